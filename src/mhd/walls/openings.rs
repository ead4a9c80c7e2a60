//! The pressure on open boundaries.
//!
//! A uniform force along an opening, such as gravity along an upright outlet, needs the pressure of a fluid at rest there, or
//! it drives a flow out at the bottom and in at the top. So a pressure that does not depend on position is an opening's
//! mean, and the hydrostatic part is added to it. The same holds for the mean of the buoyancy and of the Coriolis force.

use std::rc::Rc;

use crate::element::Rule;
use crate::element::vector::{Vector, across, add_scaled, dot, norm, scale, sub};
use crate::error::Result;
use crate::field::Layout;
use crate::formula::Formula;
use crate::mesh::{Facet, Mesh};
use crate::mhd::fields::VELOCITY;
use crate::mhd::terms::{Backflow, Term};

/// A force counts as gravity if it departs from its mean on an opening by less than this share.
const NEARLY_UNIFORM: f64 = 0.2;

#[derive(Default)]
pub struct Openings {
    /// Each with the connected opening that it belongs to, and its pressure.
    facets: Vec<(Facet, usize, Formula)>,
    /// For each opening.
    areas: Vec<f64>,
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
            moments.into_iter().zip(&areas).map(|(moment, area)| scale(1.0 / area, moment)).collect();
        Self {
            facets,
            areas,
            centroids,
            pressures,
            periodic: mesh.periodic_directions(&vec![true; mesh.cells.len()]),
        }
    }

    /// On any rank.
    pub fn exist(&self) -> bool {
        !self.centroids.is_empty()
    }

    pub fn facets(&self) -> impl Iterator<Item = Facet> {
        self.facets.iter().map(|(facet, ..)| *facet)
    }

    pub fn areas(&self) -> &[f64] {
        &self.areas
    }

    /// Those of this rank's facets of an `opening`.
    pub fn tags(&self, mesh: &Mesh, opening: usize) -> Vec<u32> {
        self.own(mesh).filter(|(_, own, _)| *own == opening).map(|(facet, ..)| mesh.tag(*facet)).collect()
    }

    pub fn pressures(&self) -> impl Iterator<Item = &Formula> {
        self.pressures.iter()
    }

    pub fn term(&self) -> Option<Rc<dyn Term>> {
        let facets = self.facets.iter().map(|(facet, opening, _)| (*facet, *opening)).collect();
        self.exist().then(|| Rc::new(Backflow { facets, openings: self.centroids.len() }) as _)
    }

    fn own(&self, mesh: &Mesh) -> impl Iterator<Item = &(Facet, usize, Formula)> {
        self.facets.iter().filter(|(facet, ..)| facet.cell < mesh.owned_cells)
    }

    /// For each opening, the mean of those components of a `force` that are nearly uniform on it. Collective.
    fn gravities(&self, mesh: &Mesh, force: &Formula, time: f64) -> Result<Vec<Vector>> {
        let centres: Vec<Vector> = self.own(mesh).map(|(facet, ..)| mesh.centre(*facet)).collect();
        // For each opening and component, the integrals of 1, of the force, and of its square.
        let mut sums = vec![[[0.0; 3]; 3]; self.centroids.len()];
        for ((facet, opening, _), value) in
            self.own(mesh).zip(mesh.comm.agree(force.vectors(&centres, time))?)
        {
            let area = norm(mesh.area_vector(*facet));
            sums[*opening]
                .iter_mut()
                .zip(value)
                .for_each(|(sums, part)| add_scaled(sums, area, [1.0, part, part * part]));
        }
        mesh.comm.sum_each(sums.as_flattened_mut().as_flattened_mut());
        let uniform = |[area, sum, squares]: Vector| {
            if squares * area <= (1.0 + NEARLY_UNIFORM.powi(2)) * sum * sum { sum / area } else { 0.0 }
        };
        Ok(sums.into_iter().map(|sums| self.balanced(sums.map(uniform))).collect())
    }

    /// The part of a `force` that a pressure can balance, which is none along a periodic direction.
    pub fn balanced(&self, force: Vector) -> Vector {
        self.periodic.iter().fold(force, |force, &direction| across(force, direction))
    }

    /// For each opening, the mean of a `function` of its facets and its number. Facets whose pressure depends on the position count as
    /// zero, since nothing is added to that. Collective.
    pub fn means<const N: usize>(
        &self,
        mesh: &Mesh,
        function: impl Fn(Facet, usize) -> Result<[f64; N]>,
    ) -> Result<Vec<[f64; N]>> {
        let mut means = vec![[0.0; N]; self.areas.len()];
        let mut level = self.own(mesh).filter(|(.., pressure)| !pressure.depends_on_position());
        mesh.comm.agree(level.try_for_each(|&(facet, opening, _)| {
            let share = norm(mesh.area_vector(facet)) / self.areas[opening];
            means[opening]
                .iter_mut()
                .zip(function(facet, opening)?)
                .for_each(|(mean, part)| *mean += share * part);
            Ok(())
        }))?;
        mesh.comm.sum_each(means.as_flattened_mut());
        Ok(means)
    }

    /// As `add_load`, for only the hydrostatic part of a further `force`, which is given for each own facet. Collective.
    pub fn add_balance(
        &self,
        layout: Layout,
        force: impl Fn(Facet) -> Result<Vector>,
        load: &mut [f64],
    ) -> Result<()> {
        let means = self.means(layout.mesh, |facet, _| Ok(self.balanced(force(facet)?)))?;
        self.add_pressures(layout, layout.position(VELOCITY), &means, None, load)
    }

    /// Adds -∮ p n·v on the own cells' facets to a local vector. Collective.
    pub fn add_load(&self, layout: Layout, time: f64, load: &mut [f64]) -> Result<()> {
        let field = layout.position(VELOCITY);
        let Some(force) = layout.fields[field].source.as_ref().filter(|_| self.exist()) else {
            return Ok(());
        };
        let gravities = self.gravities(layout.mesh, force, time)?;
        layout.mesh.comm.agree(self.add_pressures(layout, field, &gravities, Some(time), load))
    }

    /// Without a `time`, the given pressures are left out.
    fn add_pressures(
        &self,
        layout: Layout,
        field: usize,
        gravities: &[Vector],
        time: Option<f64>,
        load: &mut [f64],
    ) -> Result<()> {
        let mesh = layout.mesh;
        let space = &layout.space.fields[field];
        let on_facet = |opposite| {
            let rule = Rule::on(
                mesh.side(Facet { cell: 0, opposite }),
                2 * space.element.degree + 1 + mesh.area_degree(),
            );
            (space.element.tabulate(&rule.points), rule)
        };
        let rules: Vec<_> = (0..=mesh.dim).map(on_facet).collect();
        for (facet, opening, pressure) in self.own(mesh) {
            let geometry = mesh.geometry(facet.cell);
            let (table, rule) = &rules[facet.opposite];
            let points: Vec<Vector> = rule.points.iter().map(|at| geometry.position(at)).collect();
            let slope = if pressure.depends_on_position() { [0.0; 3] } else { gravities[*opening] };
            let mut integrals = vec![0.0; space.dofs_per_cell()];
            let given = time
                .map_or_else(|| Ok(vec![[0.0; 3]; points.len()]), |time| pressure.vectors(&points, time))?;
            for (index, [given, ..]) in given.into_iter().enumerate() {
                let jacobian = geometry.at(&rule.points[index]);
                let pressure = given + dot(slope, sub(points[index], self.centroids[*opening]));
                let force =
                    scale(-rule.weights[index] * pressure, jacobian.facet_area_vector(facet.opposite));
                space.test(&jacobian, &table[index], force, &mut integrals);
            }
            layout.space.scatter(field, facet.cell, &integrals, load);
        }
        Ok(())
    }
}
