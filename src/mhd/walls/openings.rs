//! The pressure on open boundaries.
//!
//! A uniform force along an opening, such as gravity along an upright outlet, needs the pressure of a fluid at rest there, or
//! it drives a flow out at the bottom and in at the top. So a pressure that does not depend on position is an opening's
//! mean, and the hydrostatic part is added to it.

use std::rc::Rc;

use crate::element::Rule;
use crate::element::vector::{Vector, across, add_scaled, dot, norm, scale, sub};
use crate::error::Result;
use crate::field::Layout;
use crate::formula::Formula;
use crate::mesh::{Facet, Mesh};
use crate::mhd::fields::VELOCITY;
use crate::mhd::terms::{Backflow, Term};

#[derive(Default)]
pub struct Openings {
    /// Each with the connected opening that it belongs to, and its pressure.
    facets: Vec<(Facet, usize, Formula)>,
    centroids: Vec<Vector>,
    /// Those of all entries, on every rank.
    pressures: Vec<Formula>,
    periodic: Vec<Vector>,
}

impl Openings {
    /// From the open facets of the local cells with their pressures, which are among `pressures`. Collective.
    pub fn new(mesh: &Mesh, open: Vec<(Facet, Formula)>, pressures: Vec<Formula>) -> Self {
        if pressures.is_empty() {
            return Self::default();
        }
        let (openings, count) = mesh.patches(&open.iter().map(|(facet, _)| *facet).collect::<Vec<_>>());
        let facets: Vec<_> = open
            .into_iter()
            .zip(openings)
            .map(|((facet, pressure), opening)| (facet, opening, pressure))
            .collect();
        let mut moments = vec![[0.0; 3]; count];
        let mut areas = vec![0.0; count];
        for &(facet, opening, _) in facets.iter().filter(|(facet, ..)| facet.cell < mesh.owned_cells) {
            add_scaled(&mut moments[opening], norm(mesh.area_vector(facet)), mesh.centre(facet));
            areas[opening] += norm(mesh.area_vector(facet));
        }
        mesh.comm.sum_each(moments.as_flattened_mut());
        mesh.comm.sum_each(&mut areas);
        let centroids =
            moments.into_iter().zip(areas).map(|(moment, area)| scale(1.0 / area, moment)).collect();
        Self { facets, centroids, pressures, periodic: mesh.periodic_directions() }
    }

    /// On any rank.
    pub fn exist(&self) -> bool {
        !self.centroids.is_empty()
    }

    pub fn facets(&self) -> impl Iterator<Item = Facet> {
        self.facets.iter().map(|(facet, ..)| *facet)
    }

    pub fn pressures(&self) -> impl Iterator<Item = &Formula> {
        self.pressures.iter()
    }

    pub fn term(&self) -> Option<Rc<dyn Term>> {
        let facets = self.facets.iter().map(|(facet, opening, _)| (*facet, *opening)).collect();
        self.exist().then(|| Rc::new(Backflow { facets, openings: self.centroids.len() }) as _)
    }

    /// Adds -∮ p n·v on the own cells' facets to a local vector.
    pub fn add_load(&self, layout: Layout, time: f64, load: &mut [f64]) -> Result<()> {
        let mesh = layout.mesh;
        let field = layout.position(VELOCITY);
        let space = &layout.space.fields[field];
        let source = layout.fields[field].source.as_ref().filter(|_| self.exist());
        let uniform = source.map_or(Ok([0.0; 3]), |source| source.uniform_part().at_time(time))?;
        // No pressure can balance a force along a periodic direction.
        let gravity = self.periodic.iter().fold(uniform, |force, &direction| across(force, direction));
        let on_facet = |opposite| {
            let rule = Rule::on(mesh.side(Facet { cell: 0, opposite }), 2 * space.element.degree + 1);
            (space.element.tabulate(&rule.points), rule)
        };
        let rules: Vec<_> = (0..=mesh.dim).filter(|_| self.exist()).map(on_facet).collect();
        for (facet, opening, pressure) in
            self.facets.iter().filter(|(facet, ..)| facet.cell < mesh.owned_cells)
        {
            let geometry = mesh.geometry(facet.cell);
            let (table, rule) = &rules[facet.opposite];
            let points: Vec<Vector> = rule.points.iter().map(|at| geometry.position(at)).collect();
            let slope = if pressure.depends_on_position() { [0.0; 3] } else { gravity };
            let mut integrals = vec![0.0; space.dofs_per_cell()];
            for (index, [given, ..]) in pressure.vectors(&points, time)?.into_iter().enumerate() {
                let jacobian = geometry.at(&rule.points[index]);
                let pressure = given + dot(slope, sub(points[index], self.centroids[*opening]));
                let force =
                    scale(-rule.weights[index] * pressure, jacobian.facet_area_vector(facet.opposite));
                space.test(&jacobian, &table[index], force, &mut integrals);
            }
            layout
                .space
                .cell_dofs(field, facet.cell)
                .zip(integrals)
                .for_each(|(dof, integral)| load[dof] += integral);
        }
        Ok(())
    }
}
