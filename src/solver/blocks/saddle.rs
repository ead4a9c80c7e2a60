//! The block LU factorisation of a saddle point [A G; Gᵀ 0], with approximate inverses.
//!
//! A triangular one would save a solve with A, but turns an error δ in that solve into one of √δ.

use super::gradient::Gradient;
use super::{Apply, Block, Inverse, Method};
use crate::error::Result;
use crate::hash::noise;
use crate::parallel::timers::{self, Phase};
use crate::real::Real;
use crate::solver::equations::{Matrices, Unknowns};
use crate::space::Constraints;

/// The multipliers are few, so steps on the Schur complement cost far less than outer iterations. These are the lengths of
/// Chebyshev's two for eigenvalues from 0.3 to 1.1, where most lie. One step more saves about as much as it costs.
const LENGTHS: [f64; 2] = [1.017, 2.397];
/// Far above that range, the steps would change an eigenvalue's sign. So the range is scaled up if the largest is found to
/// lie above the first of these. Below the second it is scaled down, by no more than the third.
const SAFE_EIGENVALUE: f64 = 1.2;
const USUAL_EIGENVALUE: f64 = 1.05;
const LEAST_STRETCH: f64 = 0.8;
const POWER_STEPS: usize = 8;

/// A vector field, and the multiplier that follows it in the table.
pub struct Saddle<'a> {
    /// A.
    pub primal: Block<'a>,
    /// G.
    pub gradient: Matrices<'a>,
    /// Blocks of the multiplier, the sum of whose inverses stands for that of Gᵀ A⁻¹ G. There is at least one.
    pub schur: Vec<Block<'a>>,
    /// What that approximation is called.
    pub schur_name: &'static str,
}

impl Saddle<'_> {
    pub(in crate::solver) fn describe(&self) -> String {
        format!("{}; {}: {}", self.primal.describe(), self.schur[0].name, self.schur_name)
    }
}

struct SchurPart {
    inverse: Box<dyn Inverse>,
    /// What the second step takes in its place, if anything. That step is there for the short waves. Where A needs no multigrid,
    /// ILU(0) does as well for them, in less time and without the coarse levels' messages.
    for_short_waves: Option<Box<dyn Inverse>>,
}

impl SchurPart {
    /// Gives nothing if it breaks down. Collective.
    fn new(saddle: &Saddle, block: &Block, prefix: &str) -> Result<Option<Self>> {
        let Some(inverse) = block.invert(prefix)? else { return Ok(None) };
        let is_spared = saddle.primal.method == Method::Incomplete && block.method != Method::Incomplete;
        let for_short_waves = if is_spared { block.invert_by(Method::Incomplete, prefix)? } else { None };
        Ok(Some(Self { inverse, for_short_waves }))
    }
}

pub struct SaddleInverse {
    primal: Box<dyn Inverse>,
    /// Their sum stands for the inverse of Gᵀ A⁻¹ G.
    schur: Vec<SchurPart>,
    gradient: Gradient,
    pub primal_phase: Phase,
    schur_phase: Phase,
    /// The primal field's first own unknown.
    start: usize,
    /// The own unknowns of both fields.
    sizes: [usize; 2],
    lengths: [f64; 2],
    /// For a `Work` in either precision.
    room: Vec<f64>,
}

struct Work<'a, T> {
    force: &'a mut [T],
    primal_change: &'a mut [T],
    /// What is left of the multiplier's rows.
    rows: &'a mut [T],
    multiplier_change: &'a mut [T],
    part: &'a mut [T],
}

impl<'a, T: Real> Work<'a, T> {
    fn new(room: &'a mut Vec<f64>, [primal, multiplier]: [usize; 2]) -> Self {
        let len = ((2 * primal + 3 * multiplier) * size_of::<T>()).div_ceil(size_of::<f64>());
        room.resize(len.max(room.len()), 0.0);
        let mut rest = bytemuck::cast_slice_mut(room);
        let [force, primal_change, rows, multiplier_change, part] =
            [primal, primal, multiplier, multiplier, multiplier]
                .map(|len| rest.split_off_mut(..len).expect("there is room"));
        Self { force, primal_change, rows, multiplier_change, part }
    }
}

impl SaddleInverse {
    /// Takes over from `old` what does not follow the state. Gives nothing if a block breaks down. Collective.
    pub fn new(saddle: &Saddle, unknowns: Unknowns, old: Option<Self>, prefix: &str) -> Result<Option<Self>> {
        let primal = saddle.primal.space;
        let multiplier = saddle.schur[0].space;
        let (schur, gradient) = old.map(|old| (old.schur, old.gradient)).unzip();
        let schur = match schur.filter(|_| !saddle.schur.iter().any(|block| block.follows_state)) {
            Some(kept) => kept,
            None => {
                let parts = saddle.schur.iter().map(|block| SchurPart::new(saddle, block, prefix));
                let Some(parts) = parts.collect::<Result<_>>()? else { return Ok(None) };
                parts
            }
        };
        let gradient = gradient
            .unwrap_or_else(|| Gradient::new(unknowns.mesh.comm, primal, multiplier, &saddle.gradient));
        let Some(inverse) = saddle.primal.invert(prefix)? else { return Ok(None) };
        let mut new = Self {
            primal: inverse,
            schur,
            gradient,
            primal_phase: saddle.primal.phase(),
            schur_phase: saddle.schur[0].phase(),
            start: unknowns.space.range(saddle.primal.field).start,
            sizes: [primal.owned_dofs(), multiplier.owned_dofs()],
            lengths: LENGTHS,
            room: Vec::new(),
        };
        let mut largest = 0.0;
        for step in 0..LENGTHS.len() {
            if step == 0 || new.schur.iter().any(|part| part.for_short_waves.is_some()) {
                largest = new.largest_eigenvalue(step, unknowns, &multiplier.nodes.numbers)?;
            }
            new.lengths[step] /=
                (largest / USUAL_EIGENVALUE).clamp(LEAST_STRETCH, 1.0).max(largest / SAFE_EIGENVALUE);
        }
        Ok(Some(new))
    }

    /// Sets `work.primal_change` to A⁻¹ G `work.multiplier_change`. Collective.
    fn respond<T: Real>(&mut self, constraints: &Constraints, work: &mut Work<T>) -> Result<()>
    where
        dyn Inverse: Apply<T>,
    {
        self.gradient.multiply(work.multiplier_change, work.force);
        constraints.slide(self.start, work.force);
        self.primal.apply(work.force, work.primal_change)?;
        constraints.slide(self.start, work.primal_change);
        Ok(())
    }

    /// Sets `work.multiplier_change` to this `factor` times a `step`'s inverse of Gᵀ A⁻¹ G on `work.rows`. Collective.
    fn invert_schur<T: Real>(&mut self, step: usize, factor: f64, work: &mut Work<T>) -> Result<()>
    where
        dyn Inverse: Apply<T>,
    {
        work.multiplier_change.fill(T::default());
        for SchurPart { inverse, for_short_waves } in &mut self.schur {
            for_short_waves.as_mut().filter(|_| step > 0).unwrap_or(inverse).apply(work.rows, work.part)?;
            work.multiplier_change
                .iter_mut()
                .zip(&*work.part)
                .for_each(|(sum, &part)| *sum += T::of(factor) * part);
        }
        Ok(())
    }

    /// Of the Schur complement as a `step` preconditions it, by the power method. The multiplier's nodes have these `numbers`. Collective.
    fn largest_eigenvalue(&mut self, step: usize, unknowns: Unknowns, numbers: &[u64]) -> Result<f64> {
        let mut room = Vec::new();
        let work = &mut Work::<f64>::new(&mut room, self.sizes);
        work.multiplier_change.iter_mut().zip(numbers).for_each(|(value, &number)| *value = noise(number));
        let product = |work: &Work<f64>| -> f64 {
            work.multiplier_change.iter().zip(&*work.rows).map(|(value, row)| value * row).sum()
        };
        let mut estimate = 0.0;
        for _ in 0..POWER_STEPS {
            self.respond(unknowns.constraints, work)?;
            work.rows.fill(0.0);
            self.gradient.subtract_transposed(work.primal_change, work.rows);
            let before = product(work);
            self.invert_schur(step, -1.0, work)?;
            let mut products = [before, product(work)];
            unknowns.mesh.comm.sum_each(&mut products);
            estimate = products[1] / products[0];
        }
        Ok(estimate)
    }

    /// On the own unknowns of both fields, unscaled. Collective.
    pub fn apply<T: Real>(
        &mut self,
        constraints: &Constraints,
        residual: &[T],
        correction: &mut [T],
    ) -> Result<()>
    where
        dyn Inverse: Apply<T>,
    {
        let mut room = std::mem::take(&mut self.room);
        let work = &mut Work::new(&mut room, self.sizes);
        let (force, constraint) = residual.split_at(work.force.len());
        let (primal, multiplier) = correction.split_at_mut(force.len());
        self.primal.apply(force, primal)?;
        constraints.slide(self.start, primal);
        work.rows.copy_from_slice(constraint);
        multiplier.fill(T::default());
        for (step, length) in self.lengths.into_iter().enumerate() {
            let timer = timers::time(self.schur_phase);
            self.gradient.subtract_transposed(if step == 0 { primal } else { work.primal_change }, work.rows);
            self.invert_schur(step, length, work)?;
            multiplier.iter_mut().zip(&*work.multiplier_change).for_each(|(value, &change)| *value -= change);
            drop(timer);
            self.respond(constraints, work)?;
            primal.iter_mut().zip(&*work.primal_change).for_each(|(value, &change)| *value += change);
        }
        self.room = room;
        Ok(())
    }
}
