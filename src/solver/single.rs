//! Flexible GMRES in single precision, for systems that a mass term keeps well conditioned.
//!
//! A solve is for a correction, to a few digits, so the vectors and the operator need no more than that. Where rounding
//! could hide a part of the residual, that is taken again in double precision, and solved for in another round. PETSc has
//! one precision a build, and so cannot do this.
//!
//! The vectors are not scaled. The inner product has the weights that make the iteration that of the scaled system.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::system::{System, inverse};
use super::watch::Watch;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};
use crate::petsc::Outcome;
use crate::processor::with_wide_vectors;

/// The iterations between restarts. Convergence is linear, so a longer basis would only take memory and time.
const BASIS: usize = 6;
/// A round aims at no less than this share of its residual.
const REACH: f64 = 2e-6;
/// What rounding leaves in the scaled residual, over the scaled correction. It is twice what the cavity shows.
const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// A residual is taken again if rounding may be this share of its target.
const DOUBT: f64 = 0.3;
/// A round that leaves more than this share of its residual has failed.
const STALL: f64 = 0.5;
/// Below this share of the square that it is taken from, a difference of squares may be rounding.
const CANCELLATION: f64 = 1e-5;
/// So many entries of each vector are worked on at a time, in the first cache.
const CHUNK: usize = 1024;

/// Sets the own part of a correction from that of a residual. Collective.
pub type Precondition<'a> = &'a mut dyn FnMut(&[f32], &mut [f32]) -> Result<()>;

#[derive(Default)]
pub struct Single {
    /// Local vectors: the orthonormal ones, and what the preconditioner makes of them.
    basis: Vec<Vec<f32>>,
    directions: Vec<Vec<f32>>,
    /// For each own unknown, its scale times its balance.
    weights: Vec<f32>,
    /// Those that have none.
    held: Vec<u32>,
    /// The correction of a round, over its first residual.
    change: Vec<f32>,
}

/// One solve.
pub struct Task<'a> {
    pub system: &'a System,
    pub precondition: Precondition<'a>,
    pub watch: &'a Watch,
    /// The share of the residual that may be left.
    pub tolerance: f64,
    pub most_iterations: usize,
}

fn chunks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(CHUNK).map(move |start| start..len.min(start + CHUNK))
}

/// In sixteen strands, which lets the compiler vectorise it.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|i| sums[i] += a[i] * b[i]));
    f64::from(sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>())
}

/// Sets `sum` to `own` times itself, plus the `vectors` with their `factors`.
fn combine(own: f64, sum: &mut [f32], factors: &[f64], vectors: &[Vec<f32>]) {
    with_wide_vectors(
        #[inline(always)]
        || {
            for chunk in chunks(sum.len()) {
                let sum = &mut sum[chunk.clone()];
                sum.iter_mut().for_each(|sum| *sum *= own as f32);
                for (&factor, vector) in factors.iter().zip(vectors) {
                    sum.iter_mut()
                        .zip(&vector[chunk.clone()])
                        .for_each(|(sum, value)| *sum += factor as f32 * value);
                }
            }
        },
    );
}

impl Single {
    fn weigh(&mut self, system: &System) {
        let scale = system.scale();
        self.weights.clear();
        for (field, balance) in system.balance.borrow().iter().enumerate() {
            self.weights.extend(
                scale[system.unknowns().space.range(field)].iter().map(|scale| (balance * scale) as f32),
            );
        }
        self.held.clear();
        self.held.extend((0..).zip(&self.weights).filter(|(_, weight)| **weight == 0.0).map(|(dof, _)| dof));
    }

    /// Sets the next direction, and the vector that follows the one at `last` to its product with the operator. Collective.
    fn extend(&mut self, task: &mut Task, last: usize) -> Result<()> {
        let unknowns = task.system.unknowns();
        let owned = unknowns.space.owned;
        for (vectors, count) in [(&mut self.basis, last + 2), (&mut self.directions, last + 1)] {
            vectors.resize_with(count.max(vectors.len()), || vec![0.0; unknowns.space.len]);
        }
        let project = |vector: &mut [f32]| {
            self.held.iter().for_each(|&dof| vector[dof as usize] = 0.0);
            unknowns.constraints.slide(0, &mut vector[..owned]);
        };
        let direction = &mut self.directions[last];
        (task.precondition)(&self.basis[last][..owned], &mut direction[..owned])?;
        let _timer = timers::time(Phase::Operator);
        project(direction);
        task.system.operator().apply_single(direction, &mut self.basis[last + 1]);
        project(&mut self.basis[last + 1]);
        Ok(())
    }

    /// This rank's share of the products of the vector that follows `last`, less that one, with the basis and with itself.
    /// The two are alike, and without that difference the basis would soon lose its orthogonality.
    fn products(&self, last: usize) -> Vec<f64> {
        let mut products = vec![0.0; last + 2];
        let mut room = [0.0; CHUNK];
        with_wide_vectors(
            #[inline(always)]
            || {
                for chunk in chunks(self.weights.len()) {
                    let weighted = &mut room[..chunk.len()];
                    let weights = &self.weights[chunk.clone()];
                    let pairs =
                        self.basis[last + 1][chunk.clone()].iter().zip(&self.basis[last][chunk.clone()]);
                    for ((weighted, weight), (new, old)) in weighted.iter_mut().zip(weights).zip(pairs) {
                        *weighted = weight * (new - old);
                    }
                    products[last + 1] += dot(weighted, weighted);
                    weighted.iter_mut().zip(weights).for_each(|(weighted, weight)| *weighted *= weight);
                    for old in 0..=last {
                        products[old] += dot(weighted, &self.basis[old][chunk.clone()]);
                    }
                }
            },
        );
        products
    }

    /// Sets `change` for the first vector of the basis, whose norm is 1. Returns the norm that is left, once that is below the
    /// `aim` or the `iterations` are used up. Collective.
    fn iterate(&mut self, task: &mut Task, aim: f64, iterations: &mut usize) -> Result<f64> {
        let comm = task.system.unknowns().mesh.comm;
        let owned = self.weights.len();
        self.change.clear();
        self.change.resize(owned, 0.0);
        let mut first = 1.0;
        let mut hessenberg = DMatrix::zeros(BASIS + 1, BASIS);
        for last in (0..BASIS).cycle() {
            self.extend(task, last)?;
            *iterations += 1;
            let mut products = self.products(last);
            products.push(f64::from(task.watch.is_called_off()));
            comm.sum_each(&mut products);
            let is_called_off = products.pop() != Some(0.0);
            let square = products[last + 1];
            let known: f64 = products[..=last].iter().map(|product| product * product).sum();
            let length = (square - known).max(CANCELLATION * square).sqrt();
            products[last] += 1.0;
            products[last + 1] = length;
            hessenberg.column_mut(last).rows_mut(0, last + 2).copy_from_slice(&products);

            let matrix = hessenberg.view((0, 0), (last + 2, last + 1));
            let Some(factors) = matrix.tr_mul(&matrix).cholesky() else { return Ok(f64::NAN) };
            let steps = factors.solve(&(first * matrix.row(0).transpose()));
            let left =
                DVector::from_fn(last + 2, |row, _| if row == 0 { first } else { 0.0 }) - matrix * &steps;
            let norm = left.norm();
            task.watch.tell(|| format!("solving: iteration {iterations}, residual {norm:.1e}"));
            let is_over =
                norm <= aim || norm.is_nan() || *iterations >= task.most_iterations || is_called_off;
            if is_over || last + 1 == BASIS {
                combine(1.0, &mut self.change, steps.as_slice(), &self.directions);
            }
            if is_over {
                return Ok(norm);
            }

            let (old, new) = self.basis.split_at_mut(last + 1);
            let parts: Vec<f64> = products[..=last].iter().map(|product| -product / length).collect();
            combine(1.0 / length, &mut new[0][..owned], &parts, old);
            if last + 1 == BASIS {
                let (start, others) = self.basis.split_at_mut(1);
                let left = left / norm;
                combine(left[0], &mut start[0][..owned], &left.as_slice()[1..], others);
                first = norm;
            }
        }
        unreachable!("the cycle has no end")
    }

    /// The norm of `change`, as an unknown of the scaled system. Collective.
    fn scaled_change(&self, system: &System) -> f64 {
        let unknowns = system.unknowns();
        let mut room = [0.0; CHUNK];
        let mut square = 0.0;
        for (field, balance) in system.balance.borrow().iter().enumerate() {
            let range = unknowns.space.range(field);
            for (change, weights) in
                self.change[range.clone()].chunks(CHUNK).zip(self.weights[range].chunks(CHUNK))
            {
                let scaled = &mut room[..change.len()];
                for ((scaled, change), weight) in scaled.iter_mut().zip(change).zip(weights) {
                    *scaled = change / weight.max(f32::MIN_POSITIVE);
                }
                square += balance.powi(4) * dot(scaled, scaled);
            }
        }
        unknowns.mesh.comm.sum(square).sqrt()
    }

    /// Sets the first vector of the basis from a scaled `residual` of this balanced `norm`.
    fn load(&mut self, system: &System, residual: &[f64], norm: f64) {
        self.basis.resize_with(self.basis.len().max(1), || vec![0.0; system.unknowns().space.len]);
        for ((start, row), scale) in self.basis[0].iter_mut().zip(residual).zip(system.scale().iter()) {
            *start = (row * inverse(norm * scale)) as f32;
        }
    }

    /// Replaces the own `residual`, which is scaled, by the change of the unknowns, if the outcome `serves`. Gives nothing if
    /// single precision is not enough. Collective.
    pub fn solve(
        &mut self,
        mut task: Task,
        residual: &mut [f64],
        serves: &dyn Fn(&Outcome) -> bool,
    ) -> Result<Option<Outcome>> {
        let system = task.system;
        self.weigh(system);
        let mut outcome = Outcome { iterations: 0, residual: system.balanced_norm(residual), failure: None };
        let target = task.tolerance * outcome.residual;
        // After the first round: the change so far, as a local vector, and its residual.
        let mut earlier: Option<[Vec<f64>; 2]> = None;
        while outcome.residual > 0.0 {
            let first = outcome.residual;
            self.load(system, earlier.as_ref().map_or(residual, |[_, left]| left), first);
            let aim = REACH.max(target / first);
            let share = self.iterate(&mut task, aim, &mut outcome.iterations)?;
            let rounding = ROUNDING * first * self.scaled_change(system);
            if !(share + rounding).is_finite() {
                return Ok(None);
            }
            outcome.residual = share * first;
            outcome.failure = (share > aim).then(|| "no convergence".into());
            let change = self.change.iter().map(|&change| first * f64::from(change));
            if outcome.failure.is_some() || outcome.residual <= target && rounding <= DOUBT * target {
                if serves(&outcome) {
                    residual.iter_mut().zip(change).for_each(|(row, change)| *row = change);
                    earlier
                        .iter()
                        .for_each(|[sum, _]| residual.iter_mut().zip(sum).for_each(|(row, sum)| *row += sum));
                }
                break;
            }

            let mut sum = earlier.take().map_or_else(|| system.unknowns().space.zeros(), |[sum, _]| sum);
            sum.iter_mut().zip(change).for_each(|(sum, change)| *sum += change);
            let left = system.remainder(residual, &mut sum);
            outcome.residual = system.balanced_norm(&left);
            if outcome.residual > target.max(STALL * first) {
                outcome.failure = Some("a stall".into());
            }
            if outcome.residual <= target || outcome.failure.is_some() {
                let serves = serves(&outcome);
                if serves {
                    residual.copy_from_slice(&sum[..residual.len()]);
                }
                return Ok(serves.then_some(outcome));
            }
            earlier = Some([sum, left]);
        }
        Ok(Some(outcome))
    }
}
