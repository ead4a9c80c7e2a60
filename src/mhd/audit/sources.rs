//! Whether the mesh resolves the sources. One that it does not is integrated wrongly, and leaves a solution that is
//! smooth and wrong.

use crate::element::Rule;
use crate::element::vector::{Vector, add_scaled, norm, sub};
use crate::error::Result;
use crate::field::Background;
use crate::mhd::Discretization;
use crate::mhd::loads::Function;
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// The degree of the rule that the loads' own is held against, in 2D and 3D.
const FINE_DEGREES: [usize; 2] = [20, 10];
/// The most by which the two may differ, over all cells.
const MOST_DIFFERENCE: f64 = 0.025;

impl Discretization {
    /// The integrals of a `function` and of its size, over each own cell. Collective.
    fn cell_integrals(&self, function: Function, rule: &Rule) -> Result<Vec<(Vector, f64)>> {
        let mut integrals = vec![([0.0; 3], 0.0); self.mesh.owned_cells];
        self.comm.agree(self.for_each_sampled(function, rule, |cell, values| {
            let volume = self.mesh.geometry(cell).central.volume;
            for (&value, weight) in values.iter().zip(&rule.weights) {
                add_scaled(&mut integrals[cell].0, weight * volume, value);
                integrals[cell].1 += weight * volume * norm(value);
            }
        }))?;
        Ok(integrals)
    }

    /// Of a `function` that acts on a `field`, in the cells where it `applies`. The user gave it at `origin`, as this `kind` of thing.
    /// Collective.
    fn review_function(
        &self,
        field: usize,
        function: Function,
        applies: &dyn Fn(usize) -> bool,
        origin: &str,
        kind: &str,
    ) -> Option<Finding> {
        let taken = self.cell_integrals(function, &self.load_rule(field)).ok()?;
        let finer =
            self.cell_integrals(function, &Rule::new(self.mesh.dim, FINE_DEGREES[self.mesh.dim - 2])).ok()?;
        let [mut difference, mut size] = [0.0; 2];
        for cell in
            (0..self.mesh.owned_cells).filter(|&cell| self.layout().lives_in(field, cell) && applies(cell))
        {
            difference += norm(sub(taken[cell].0, finer[cell].0));
            size += finer[cell].1.max(taken[cell].1);
        }
        let share = self.comm.sum(difference) / self.comm.sum(size);
        (share > MOST_DIFFERENCE).then(|| {
            Check::Resolution.finds(format!(
                "{origin}: the mesh is too coarse for this {kind}, whose integrals over the cells are {} off. Refine the mesh \
                 where the {kind} is narrow, and let cells end where it jumps",
                percent(share)
            ))
        })
    }

    /// Of the sources and the applied field as they are at `time`. Collective.
    pub(super) fn review_sources(&self, time: f64) -> Option<Finding> {
        let of_fields =
            self.problem.fields.iter().enumerate().map(|(field, row)| (Some(field), &row.source, None));
        let of_regions = self
            .problem
            .regions
            .iter()
            .zip(0..)
            .map(|(region, index)| (self.index.temperature, &region.heat.source, Some(index)));
        let of_sources = of_fields.chain(of_regions).find_map(|(field, source, region)| {
            let source = source.as_ref().filter(|source| source.depends_on_position())?;
            let applies =
                |cell: usize| field != self.index.temperature || self.materials.heated_by[cell] == region;
            self.review_function(
                field?,
                &|points| source.vectors(points, time),
                &applies,
                source.origin(),
                "source",
            )
        });
        of_sources.or_else(|| {
            let applied = self.problem.applied.as_ref()?;
            self.review_function(
                self.index.velocity,
                &|points| applied.at(points, time),
                &|_| true,
                applied.origin(),
                "field",
            )
        })
    }
}
