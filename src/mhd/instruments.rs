//! Probes, lines, flow rates and forces, in the user's units.

use super::Discretization;
use super::problem::Measurements;
use crate::element::vector::{Vector, add_scaled, combine, dot, scale};
use crate::error::{Error, Result};
use crate::field::{Bases, CellFields, Sampler};
use crate::mesh::{Chosen, Facet};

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
        let area = |facet: &Facet| mesh.geometry(facet.cell).straight.facet_area_vector(facet.opposite);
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
        integrand: impl Fn(&CellFields, &Bases, Vector) -> Vector,
    ) -> Vec<(&str, Vector)> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let rules = discretization
            .layout()
            .facet_rules(discretization.problem.fields[discretization.index.velocity].degree);
        let mut sums = vec![[0.0; 3]; self.0.len()];
        for ((_, facets), sum) in self.0.iter().zip(&mut sums) {
            for facet in facets {
                let fields = CellFields::new(discretization.layout(), values, facet.cell);
                for &(ref bases, weight) in &rules[facet.opposite] {
                    add_scaled(
                        sum,
                        weight,
                        integrand(
                            &fields,
                            bases,
                            fields.geometry.at(&bases.at).facet_area_vector(facet.opposite),
                        ),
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
            probes: Sampler::new(discretization.layout(), &wanted.probes)?,
            lines: Sampler::new(discretization.layout(), &wanted.lines)?,
            flow_rates: Surfaces::new(discretization, &wanted.flow_rates, true)?,
            forces: Surfaces::new(discretization, &wanted.forces, false)?,
        })
    }

    /// The volume that leaves through each surface per unit time. Collective.
    pub fn flow_rates(&self, discretization: &Discretization, values: &[f64]) -> Vec<(&str, f64)> {
        let through = |fields: &CellFields, bases: &_, area| {
            [dot(fields.value(discretization.index.velocity, bases), area), 0.0, 0.0]
        };
        self.flow_rates
            .integrate(discretization, values, through)
            .into_iter()
            .map(|(name, [rate, ..])| (name, rate))
            .collect()
    }

    /// The force of the fluid's pressure and viscous stress on each surface. Collective.
    pub fn forces(&self, discretization: &Discretization, values: &[f64]) -> Vec<(&str, Vector)> {
        let Discretization { problem, index, .. } = discretization;
        let viscosity = problem.units.density * problem.physics.viscosity;
        self.forces.integrate(discretization, values, |fields, bases, area| {
            let gradient = fields.derivative(index.velocity, bases);
            let mut force = scale(problem.units.density * fields.value(index.pressure, bases)[0], area);
            add_scaled(&mut force, -viscosity, gradient.map(|row| dot(row, area)));
            add_scaled(&mut force, -viscosity, combine(area, &gradient));
            force
        })
    }
}
