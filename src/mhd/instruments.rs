//! Probes, lines, flow rates and forces, in the user's units.

use super::names::Chosen;
use super::problem::{Measurements, Samples};
use super::{Discretization, MAGNETIC, PRESSURE, VELOCITY};
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled, combine, dot, scale};
use crate::element::{Geometry, Rule, Shape};
use crate::error::{Error, Result};
use crate::mesh::Facet;
use crate::space::{Location, locate};

/// The fields at a point: u, p, B and the current density, end to end.
pub type Reading = [f64; 10];

/// A weighted mean of readings in several cells. The pressure's is over the fluid ones alone.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Mean {
    sums: Reading,
    weight: f64,
    fluid_weight: f64,
}

impl Mean {
    const PRESSURE: usize = 3;

    pub fn add(&mut self, mut reading: Reading, weight: f64, fluid: bool) {
        reading[Self::PRESSURE] *= f64::from(fluid);
        self.sums.iter_mut().zip(reading).for_each(|(sum, value)| *sum += weight * value);
        self.weight += weight;
        self.fluid_weight += weight * f64::from(fluid);
    }

    pub fn reading(&self) -> Option<Reading> {
        let weight =
            |i| if i == Self::PRESSURE && self.fluid_weight > 0.0 { self.fluid_weight } else { self.weight };
        (self.weight > 0.0).then(|| std::array::from_fn(|i| self.sums[i] / weight(i)))
    }
}

/// Evaluates the fields of a local vector on one cell.
pub struct CellFields<'a> {
    discretization: &'a Discretization,
    pub geometry: Geometry,
    coefficients: [Vec<f64>; 3],
}

impl<'a> CellFields<'a> {
    pub fn new(discretization: &'a Discretization, values: &[f64], cell: usize) -> Self {
        let gather = |field| discretization.space.cell_dofs(field, cell).map(|dof| values[dof]).collect();
        Self {
            discretization,
            geometry: discretization.mesh.geometry(cell),
            coefficients: [VELOCITY, PRESSURE, MAGNETIC].map(gather),
        }
    }

    /// At the point where each field's basis has the given `shapes`.
    pub fn read(&self, shapes: &[Vec<Shape>; 3]) -> Reading {
        let (fields, units) = (&self.discretization.space.fields, self.discretization.problem.units);
        let [u, [p, ..], b] =
            [0, 1, 2].map(|i| fields[i].value(&self.geometry, &shapes[i], &self.coefficients[i]));
        let j = scale(
            1.0 / units.permeability,
            fields[MAGNETIC].curl(&self.geometry, &shapes[MAGNETIC], &self.coefficients[MAGNETIC]),
        );
        [u[0], u[1], u[2], units.density * p, b[0], b[1], b[2], j[0], j[1], j[2]]
    }
}

impl Discretization {
    /// Each field's basis at a point of the reference cell.
    pub fn shapes(&self, at: &[f64; 4]) -> [Vec<Shape>; 3] {
        [VELOCITY, PRESSURE, MAGNETIC].map(|field| self.space.fields[field].element.shapes(at))
    }
}

/// Named points, and the own cells that hold them.
pub struct Sampler {
    pub groups: Vec<Samples>,
    locations: Vec<Location>,
}

impl Sampler {
    /// Refuses a group with no point in the mesh. Collective.
    fn new(discretization: &Discretization, groups: &[Samples]) -> Result<Self> {
        let points: Vec<Vector> = groups.iter().flat_map(|group| &group.points).copied().collect();
        let sampler = Self { groups: groups.to_vec(), locations: locate(&discretization.mesh, &points) };
        let mut readings = sampler.read(discretization, &discretization.space.zeros()).into_iter();
        for group in groups {
            if readings.by_ref().take(group.points.len()).flatten().count() == 0 {
                let (dim, [low, high]) = (discretization.mesh.dim, discretization.mesh.bounds);
                return Err(Error::input(format!(
                    "{}: {:?} lies outside the mesh, whose bounding box is {:?} to {:?}. Move it into a cell",
                    group.origin,
                    group.name,
                    &low[..dim],
                    &high[..dim]
                )));
            }
        }
        Ok(sampler)
    }

    /// The reading at each point inside the mesh. On a face between cells it is their mean. Collective.
    pub fn read(&self, discretization: &Discretization, values: &[f64]) -> Vec<Option<Reading>> {
        if self.groups.is_empty() {
            return Vec::new();
        }
        let mut means = vec![Mean::default(); self.groups.iter().map(|group| group.points.len()).sum()];
        for &Location { point, cell, at } in &self.locations {
            let reading = CellFields::new(discretization, values, cell).read(&discretization.shapes(&at));
            means[point].add(reading, 1.0, discretization.materials.fluid[cell]);
        }
        discretization.comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut means));
        means.iter().map(Mean::reading).collect()
    }
}

/// Named surfaces, each as facets of own fluid cells.
pub struct Surfaces(Vec<(String, Vec<Facet>)>);

impl Surfaces {
    /// An interior surface is seen from both sides, or with `one_sided` from the side that it leaves along
    /// the axis nearest to its normal. Collective.
    fn new(
        discretization: &Discretization,
        surfaces: &[super::problem::Surface],
        one_sided: bool,
    ) -> Result<Self> {
        let mesh = &discretization.mesh;
        let area = |facet: &Facet| mesh.geometry(facet.cell).facet_area_vector(facet.opposite);
        let mut found = Vec::new();
        for surface in surfaces {
            let chosen = Chosen::surfaces(mesh, &surface.on)?;
            let is_wet =
                |facet: &Facet| facet.cell < mesh.owned_cells && discretization.materials.fluid[facet.cell];
            let mut facets: Vec<Facet> =
                mesh.facets().filter(|facet| is_wet(facet) && chosen.has_facet(mesh, *facet)).collect();
            let mut shadows = [0.0; 3];
            facets.iter().for_each(|facet| add_scaled(&mut shadows, 1.0, area(facet).map(f64::abs)));
            mesh.comm.sum_each(&mut shadows);
            if shadows == [0.0; 3] && !mesh.outline.is_stand_in {
                return Err(Error::input(format!(
                    "{}: no fluid touches this surface, so there is nothing to measure. Name a surface of the fluid",
                    surface.on.origin
                )));
            }
            let axis = (1..3)
                .fold(0, |best, axis| if shadows[axis] > (1.0 + 1e-9) * shadows[best] { axis } else { best });
            facets.retain(|facet| !one_sided || mesh.is_exterior(*facet) || area(facet)[axis] > 0.0);
            found.push((surface.name.clone(), facets));
        }
        Ok(Self(found))
    }

    /// Integrates what `integrand` makes of the fields, their bases, and the area vector. Collective.
    fn integrate(
        &self,
        discretization: &Discretization,
        values: &[f64],
        integrand: impl Fn(&CellFields, &[Vec<Shape>; 3], Vector) -> Vector,
    ) -> Vec<(&str, Vector)> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let dim = discretization.mesh.dim;
        let rule = Rule::new(dim - 1, discretization.problem.velocity_degree);
        let on_facet = |opposite| {
            rule.points
                .iter()
                .map(|at| discretization.shapes(&Entity::facet(dim, opposite).embed(at)))
                .collect()
        };
        let tables: Vec<Vec<_>> = (0..=dim).map(on_facet).collect();
        let mut sums = vec![[0.0; 3]; self.0.len()];
        for ((_, facets), sum) in self.0.iter().zip(&mut sums) {
            for facet in facets {
                let fields = CellFields::new(discretization, values, facet.cell);
                for (shapes, &weight) in tables[facet.opposite].iter().zip(&rule.weights) {
                    add_scaled(
                        sum,
                        weight,
                        integrand(&fields, shapes, fields.geometry.facet_area_vector(facet.opposite)),
                    );
                }
            }
        }
        discretization.comm.sum_each(sums.as_flattened_mut());
        self.0.iter().map(|(name, _)| name.as_str()).zip(sums).collect()
    }
}

pub struct Instruments {
    pub probes: Sampler,
    pub lines: Sampler,
    flow_rates: Surfaces,
    forces: Surfaces,
}

impl Instruments {
    /// Collective.
    pub fn new(discretization: &Discretization, wanted: &Measurements) -> Result<Self> {
        Ok(Self {
            probes: Sampler::new(discretization, &wanted.probes)?,
            lines: Sampler::new(discretization, &wanted.lines)?,
            flow_rates: Surfaces::new(discretization, &wanted.flow_rates, true)?,
            forces: Surfaces::new(discretization, &wanted.forces, false)?,
        })
    }

    /// The volume that leaves through each surface per unit time. Collective.
    pub fn flow_rates(&self, discretization: &Discretization, values: &[f64]) -> Vec<(&str, f64)> {
        let through = |fields: &CellFields, shapes: &_, area| {
            let [x, y, z, ..] = fields.read(shapes);
            [dot([x, y, z], area), 0.0, 0.0]
        };
        self.flow_rates
            .integrate(discretization, values, through)
            .into_iter()
            .map(|(name, [rate, ..])| (name, rate))
            .collect()
    }

    /// The force of the fluid's pressure and viscous stress on each surface. Collective.
    pub fn forces(&self, discretization: &Discretization, values: &[f64]) -> Vec<(&str, Vector)> {
        let viscosity = discretization.problem.units.density * discretization.problem.physics.viscosity;
        self.forces.integrate(discretization, values, |fields, shapes, area| {
            let gradient = discretization.space.fields[VELOCITY].gradient(
                &fields.geometry,
                &shapes[VELOCITY],
                &fields.coefficients[VELOCITY],
            );
            let mut force = scale(fields.read(shapes)[3], area);
            add_scaled(&mut force, -viscosity, gradient.map(|row| dot(row, area)));
            add_scaled(&mut force, -viscosity, combine(area, &gradient));
            force
        })
    }
}
