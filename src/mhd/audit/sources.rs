//! Whether the mesh resolves the sources. One that it does not is integrated wrongly, and leaves a solution that is
//! smooth and wrong.

use crate::element::Rule;
use crate::element::vector::{Vector, add_scaled, norm, sub};
use crate::error::Result;
use crate::formula::Formula;
use crate::mhd::Discretization;
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// The degree of the rule that the loads' own is held against, in 2D and 3D.
const FINE_DEGREES: [usize; 2] = [20, 10];
/// The most by which the two may differ, over all cells.
const MOST_DIFFERENCE: f64 = 0.025;

impl Discretization {
    /// The integrals of a `formula` and of its size, over each own cell. Collective.
    fn cell_integrals(&self, formula: &Formula, time: f64, rule: &Rule) -> Result<Vec<(Vector, f64)>> {
        let mut integrals = vec![([0.0; 3], 0.0); self.mesh.owned_cells];
        self.comm.agree(self.for_each_sampled(formula, time, rule, |cell, values| {
            let volume = self.mesh.geometry(cell).straight.volume;
            for (&value, weight) in values.iter().zip(&rule.weights) {
                add_scaled(&mut integrals[cell].0, weight * volume, value);
                integrals[cell].1 += weight * volume * norm(value);
            }
        }))?;
        Ok(integrals)
    }

    /// Of the sources as they are at `time`. Collective.
    pub(super) fn review_sources(&self, time: f64) -> Option<Finding> {
        self.problem.fields.iter().enumerate().find_map(|(field, row)| {
            let source = row.source.as_ref().filter(|source| source.depends_on_position())?;
            let fine = Rule::new(self.mesh.dim, FINE_DEGREES[self.mesh.dim - 2]);
            let taken = self.cell_integrals(source, time, &self.load_rule(field)).ok()?;
            let finer = self.cell_integrals(source, time, &fine).ok()?;
            let [mut difference, mut size] = [0.0; 2];
            for cell in (0..self.mesh.owned_cells).filter(|&cell| self.layout().lives_in(field, cell)) {
                difference += norm(sub(taken[cell].0, finer[cell].0));
                size += finer[cell].1.max(taken[cell].1);
            }
            let share = self.comm.sum(difference) / self.comm.sum(size);
            (share > MOST_DIFFERENCE).then(|| {
                Check::Resolution.finds(format!(
                    "{}: the mesh is too coarse for this source, whose integrals over the cells are {} off. Refine the mesh \
                     where the source is narrow, and let cells end where it jumps",
                    source.origin(),
                    percent(share)
                ))
            })
        })
    }
}
