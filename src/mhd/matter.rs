//! The magnetic field in insulators and in permeable solids. Its unknown is the field strength H, in the units that B has in the fluid.
//!
//! In an insulator, H is the gradient of a potential plus the circuits' fields. Its unknowns there are fixed, so the solver does not see
//! them. The equations say of the curl-free part of H only that its flux has no sources. So that part follows from the rest, by a solve
//! for the potential, and each product with the operator adds it first.

use std::rc::Rc;

use super::form::Form;
use super::problem::MagneticCondition;
use super::{Chooser, Discretization};
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, dot, norm, unit};
use crate::error::{Error, Result};
use crate::field::{CellFields, Scene};
use crate::formula::Formula;
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// A curl below this share of the field over a cell's height is rounding.
const NO_CURL: f64 = 1e-7;
/// The most of the field in the conductors that may reach the mesh's edge, as a share of it. The error is about as large.
const MOST_AT_EDGE: f64 = 0.03;

impl Discretization {
    /// The magnetic field, if a `form` has a part of it that follows from a potential.
    pub(super) fn following_field(&self, form: &Form) -> Option<usize> {
        self.index
            .magnetic
            .filter(|&field| self.materials.has_insulators && form.active[field] && form.mass[field] > 0.0)
    }

    /// Gives the magnetic `field` in the own part of a local vector the curl-free part that has these `products` with its basis.
    /// Collective.
    pub(super) fn set_curl_free_part(
        &self,
        field: usize,
        products: impl Iterator<Item = f64>,
        values: &mut [f64],
    ) -> Result<()> {
        let own = &mut values[self.space.range(field)];
        let missing: Vec<f64> =
            products.zip(self.field_mass(field, own)).map(|(wanted, product)| wanted - product).collect();
        own.iter_mut().zip(self.curl_free_part(field, &missing)?).for_each(|(value, part)| *value += part);
        Ok(())
    }

    fn insulators(&self) -> impl Iterator<Item = usize> {
        (0..self.mesh.cells.len()).filter(|&cell| self.materials.insulates[cell])
    }

    /// Whether a current flows in an insulator, in the own part of a local vector. Collective.
    fn leaks(&self, field: usize, values: &[f64]) -> bool {
        let mut values = values.to_vec();
        self.space.halo.update(&mut values, 1);
        let dim = self.mesh.dim;
        let points: Vec<_> =
            (0..=dim).map(|vertex| self.layout().bases(&Entity::facet(dim, vertex).centroid())).collect();
        let mut most = [0.0f64; 2];
        for cell in self.insulators().map(|cell| CellFields::new(self.layout(), &values, cell)) {
            for bases in &points {
                let sizes = [
                    norm(cell.curl(field, bases)) * cell.geometry.central.least_height(),
                    norm(cell.value(field, bases)),
                ];
                most = [most[0].max(sizes[0]), most[1].max(sizes[1])];
            }
        }
        self.comm.max_each(&mut most);
        most[0] > NO_CURL * most[1]
    }

    /// The local vector `values` with no field in the insulators but that which their walls hold. Refuses walls whose fields would need
    /// a current there. Collective.
    pub(super) fn with_empty_insulators(&self, field: usize, mut values: Vec<f64>) -> Result<Vec<f64>> {
        let is_outer = |entry: &usize| {
            self.comm
                .any(self.walls.magnetic_facets(*entry).any(|facet| self.materials.insulates[facet.cell]))
        };
        let entries = (0..self.problem.magnetic_walls.len())
            .filter(is_outer)
            .map(|entry| &self.problem.magnetic_walls[entry]);
        let given: Vec<&Formula> =
            entries.filter_map(|wall| wall.condition.field()).filter(|field| !field.is_zero()).collect();
        let mut outside = self.space.zeros();
        given.first().map_or(Ok(()), |formula| self.interpolate(field, formula, &mut outside))?;
        self.insulators()
            .flat_map(|cell| self.space.cell_dofs(field, cell))
            .for_each(|dof| values[dof] = outside[dof]);
        values[self.space.scalars.clone()].fill(0.0);
        self.comm.agree(self.walls.impose_on(&self.mesh, &self.space, field, 0.0, &mut values))?;
        let mut held = self
            .problem
            .magnetic_walls
            .iter()
            .filter_map(|wall| wall.condition.field())
            .filter(|field| !field.is_zero());
        let changing = given.iter().copied().find(|formula| formula.depends_on_time());
        let faulty =
            if self.leaks(field, &values) { given.first().copied().or(held.next()) } else { changing };
        faulty.map_or(Ok(values), |formula| {
            Err(Error::input(format!(
                "{}: the walls of an insulator must all hold one field, which has no curl and does not change in time. Give a magnet's \
                 field as applied.B, and make the walls \"insulating\"",
                formula.origin()
            )))
        })
    }

    /// Makes the magnetic field in the initial `values` one that insulators and permeable solids can have. It keeps the current in the
    /// conductors as far as that closes there, and has the fluxes of the formula that it `started` from. Collective.
    pub(super) fn fit_to_matter(
        self: &Rc<Self>,
        chooser: &Chooser,
        started: Option<&Formula>,
        values: &mut [f64],
    ) -> Result<()> {
        let Self { materials, problem, space, .. } = &**self;
        let is_needed = (materials.has_insulators || materials.is_permeable)
            && problem.has_field()
            && !problem.is_inductionless();
        let Some(field) = self.index.magnetic.filter(|_| is_needed) else { return Ok(()) };
        if materials.has_insulators
            && self.leaks(field, &self.towards_boundary_values(values, [0.0; 2], 1.0)?)
        {
            let empty = self.with_empty_insulators(field, values.to_vec())?;
            let mut confined = self.towards_boundary_values(&empty, [0.0; 2], 1.0)?;
            self.project_field(chooser, field, values, &mut confined)?;
            [space.range(field), space.scalars.clone()]
                .into_iter()
                .for_each(|part| values[part.clone()].copy_from_slice(&confined[part]));
        }
        let flux = |points: &[Vector]| {
            started.map_or(Ok(vec![[0.0; 3]; points.len()]), |formula| formula.vectors(points, 0.0))
        };
        let mut products = self.moments(field, &flux)?.products;
        if self.cleans_initial_field() {
            products = self.field_mass(field, &self.harmonic_part(field, &products)?);
        }
        if let Some(applied) = self.applied_moments(0.0)? {
            products.iter_mut().zip(&applied.magnetised).for_each(|(product, more)| *product -= more);
        }
        self.set_curl_free_part(field, products.into_iter(), values)
    }

    /// The same for the `values` of the initial formulas. Collective.
    pub fn fit_formulas_to_matter(self: &Rc<Self>, chooser: &Chooser, values: &mut [f64]) -> Result<()> {
        self.fit_to_matter(
            chooser,
            self.index.magnetic.and_then(|field| self.problem.fields[field].initial.as_ref()),
            values,
        )
    }

    /// Whether the initial field loses any divergence. Beside insulators it does, since a formula seldom fits them; but not where a
    /// perfect conductor keeps its flux.
    pub(super) fn cleans_initial_field(&self) -> bool {
        self.materials.has_insulators && !self.walls.has_perfect_conductor
    }

    /// For each field, the unknowns that it has on all ranks. In insulators the magnetic field has those of its potential alone. Collective.
    pub fn unknown_counts(&self) -> Vec<f64> {
        let mut counts: Vec<f64> = self.space.fields.iter().map(|field| field.total_dofs() as f64).collect();
        if let Some(field) = self.index.magnetic.filter(|_| self.materials.has_insulators) {
            let potential = self.potential_space(field).0;
            let [edges, nodes] = [&self.space.fields[field], &potential].map(|space| {
                let mut is_inside = vec![false; space.nodes.len()];
                self.insulators()
                    .flat_map(|cell| space.nodes_of(cell))
                    .for_each(|&node| is_inside[node as usize] = true);
                self.comm.sum(
                    (space.block
                        * is_inside[..space.nodes.owned].iter().filter(|&&is_inside| is_inside).count())
                        as f64,
                )
            });
            counts[field] += f64::from(!self.problem.is_inductionless()) * nodes - edges;
        }
        counts
    }

    /// The root mean square of the normal part of some `field`, over the own walls that are `chosen`. It is given a cell and a point of
    /// one of its facets. Collective.
    pub(super) fn across_walls(
        &self,
        chosen: impl Fn(usize, &MagneticCondition) -> bool,
        field: impl Fn(usize, &crate::field::Bases) -> Vector,
    ) -> f64 {
        let rules = self.layout().facet_rules(2);
        let mut sums = [0.0; 2];
        let own = self.walls.facets.iter().filter(|wall| wall.facet.cell < self.mesh.owned_cells);
        for facet in
            own.filter(|wall| chosen(wall.facet.cell, self.walls.magnetic(wall))).map(|wall| wall.facet)
        {
            for (bases, weight) in &rules[facet.opposite] {
                let area = self.mesh.geometry(facet.cell).at(&bases.at).facet_area_vector(facet.opposite);
                sums[0] += weight * norm(area) * dot(field(facet.cell, bases), unit(area)).powi(2);
                sums[1] += weight * norm(area);
            }
        }
        self.comm.sum_each(&mut sums);
        super::diagnostics::ratio(sums[0], sums[1]).sqrt()
    }

    /// The root mean square of some `field`, which is given a cell, over the conductors and the permeable solids. Collective.
    pub(super) fn in_matter(&self, field: impl Fn(usize) -> Vector) -> f64 {
        let is_matter =
            |cell: &usize| !self.materials.insulates[*cell] || self.materials.permeability[*cell] != 1.0;
        let mut sums = [0.0; 2];
        for cell in (0..self.mesh.owned_cells).filter(is_matter) {
            let volume = self.mesh.geometry(cell).volume();
            sums = [sums[0] + volume * norm(field(cell)).powi(2), sums[1] + volume];
        }
        self.comm.sum_each(&mut sums);
        super::diagnostics::ratio(sums[0], sums[1]).sqrt()
    }

    /// The finding that the insulators end too near for the field in a `scene`, if they do. A uniform initial field is not the
    /// conductors' work, and a scene that `is_mode` lacks it. Collective.
    pub(super) fn review_reach(&self, scene: Scene, is_mode: bool) -> Option<Finding> {
        let field = self
            .index
            .magnetic
            .filter(|_| self.materials.has_insulators && !self.problem.is_inductionless())?;
        let centre = self.layout().bases(&Entity::cell(self.mesh.dim).centroid());
        let inside = self.in_matter(|cell| {
            scene.whole(field, &scene.cell(cell), &[&centre]).map_or([0.0; 3], |whole| whole[0])
        });
        let initial = scene.layout.fields[field]
            .initial
            .as_ref()
            .filter(|initial| !is_mode && !initial.depends_on_position());
        let uniform = initial.and_then(|initial| initial.at_time(0.0).ok()).unwrap_or_default();
        let induced = |cell: usize, bases: &_| {
            crate::element::vector::sub(scene.cell(cell).value(field, bases), uniform)
        };
        let at_edge =
            self.across_walls(|cell, wall| self.materials.insulates[cell] && wall.is_sealed(), induced);
        review_edge(at_edge, inside, "the field")
    }
}

/// The finding that a `field` which is so strong `inside` is too strong `at_edge`, if it is.
pub(super) fn review_edge(at_edge: f64, inside: f64, field: &str) -> Option<Finding> {
    (at_edge > MOST_AT_EDGE * inside).then(|| {
        Check::Data.finds(format!(
            "what the conductors add to {field} still has {} of its size at the mesh's edge, which stands for all that lies beyond and \
             bends it. Mesh an insulator around them that reaches further out; or, if the edge is meant as iron, make it \"pseudo-vacuum\"",
            percent(at_edge / inside)
        ))
    })
}
