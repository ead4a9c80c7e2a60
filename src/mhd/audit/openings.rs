//! Whether the pressure on each opening balances the buoyancy and the Coriolis force along it. Only their mean is added to it.

use super::time_error::roughly;
use crate::element::vector::{Vector, across, dot, padded, sub, unit};
use crate::field::{CellFields, Solution};
use crate::mesh::Facet;
use crate::mhd::diagnostics::ratio;
use crate::mhd::{Diagnostics, Discretization};
use crate::verdict::{Check, Finding};

/// The most that the rest may change the flow by.
const MOST_BENDING: f64 = 0.04;
/// It bends the flow to a depth of this share of the opening's width. That is fitted to a rotating channel.
const DEPTH: f64 = 0.5;

impl Discretization {
    /// Of the `solution` that has these `diagnostics`. Collective.
    pub(super) fn review_openings(&self, solution: &Solution, diagnostics: &Diagnostics) -> Option<Finding> {
        let Self { mesh, problem, walls, index, .. } = self;
        let force = self.force_on_openings(&solution.values, solution.time)?;
        let means = walls.openings.means(mesh, |facet, _| force(facet)).ok()?;
        let rules = self.layout().facet_rules(2 * problem.fields[index.velocity].degree);
        // The squares of that rest and of the velocity, both along the opening.
        let squares = |facet: Facet, opening: usize| {
            let along = |vector: Vector| across(padded(&vector[..mesh.dim]), unit(mesh.area_vector(facet)));
            let square = |vector: Vector| dot(along(vector), along(vector));
            let cell = CellFields::new(self.layout(), &solution.values, facet.cell);
            let speeds = rules[facet.opposite]
                .iter()
                .map(|(bases, weight)| weight * square(cell.value(index.velocity, bases)));
            Ok([square(walls.openings.balanced(sub(force(facet)?, means[opening]))), speeds.sum()])
        };
        let squares = walls.openings.means(mesh, squares).ok()?;

        // The bent flow is an error of its own, and its work changes the drop in pressure. These are its squared norm and its power.
        let bending = |([force, speed], area): ([f64; 2], &f64)| {
            // A flow along the opening may have other causes, and the force may be too weak to drive one.
            let speed = speed.sqrt().min(self.buoyant_speed(force.sqrt(), diagnostics.field_squared));
            let volume = DEPTH * area * area.powf(1.0 / (mesh.dim - 1) as f64);
            [speed * speed * volume, force.sqrt() * speed * volume]
        };
        let bendings: Vec<[f64; 2]> = squares.into_iter().zip(walls.openings.areas()).map(bending).collect();
        let [square, power] = [0, 1].map(|part| bendings.iter().map(|bending| bending[part]).sum::<f64>());
        let flow = diagnostics.fields[index.velocity];
        let size = flow.norm.max(flow.floor);
        let dissipation: f64 = self
            .evolving()
            .map(|(field, row)| row.energy_weight() * diagnostics.fields[field].dissipation)
            .sum();
        let share = ratio(square.sqrt(), size)
            .hypot(ratio(power, dissipation.max(self.least_dissipation(size * size))));
        let opening = (0..bendings.len()).max_by(|&a, &b| bendings[a][0].total_cmp(&bendings[b][0]))?;
        (share > MOST_BENDING).then(|| {
            let cause = match (problem.is_buoyant(), problem.rotation) {
                (true, Some(_)) => "the buoyancy or the Coriolis force",
                (true, None) => "the buoyancy",
                _ => "the Coriolis force",
            };
            Check::Data.finds(format!(
                "{cause} varies over the opening {:?}, and the pressure there does not balance it. That bends the flow, and changes \
                 it by {}. Give the opening's `pressure` as a formula of the position that does, or give the velocity there, or move \
                 the opening further away",
                mesh.names_covering(&walls.openings.tags(mesh, opening)),
                roughly(share)
            ))
        })
    }
}
