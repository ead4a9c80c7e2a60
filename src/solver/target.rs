//! How small a step's residual must get.
//!
//! `solver.tolerance` is relative to what a step changes, for each group of fields on its own. So the errors of a
//! run sum to that share of the solution's whole variation, and a field that changes minutely is solved for as well
//! as any other.

use super::equations::{Equations, Unknowns};
use super::system::{System, inverse};
use crate::space::sum;

/// Near a steady state, a step's change counts as at least this share of the diffusion term.
const STEADY_SHARE: f64 = 1e-3;
/// However good the guess, its residual is cut to this share, so that a steady state is reached in full.
const LEAST_GAIN: f64 = 0.3;
/// No residual needs to fall below this share of what rounding the solution gives.
const NOISE_SHARE: f64 = 0.1;
/// A flow that has come to rest goes on fading, and PETSc takes a tenth of this for zero.
const NOTHING: f64 = 1e-49;
/// In common units, no group is solved for more than this many times more finely than the first, or less.
const SPREAD: f64 = 100.0;

/// A group's squared norms, in scaled rows and unknowns.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Squares {
    residual: f64,
    solution: f64,
    change: f64,
    diffusion: f64,
}

impl Squares {
    /// What the tolerance is relative to.
    fn reference(&self) -> f64 {
        self.residual.max(self.change).sqrt().max(STEADY_SHARE * self.diffusion.sqrt())
    }
}

pub struct Target {
    /// See `System::balance`.
    pub balance: Vec<f64>,
    /// The balanced residual's norm now, and where it may stop.
    pub first: f64,
    pub last: f64,
    /// The norm that rounding the solution would give.
    pub noise: f64,
}

/// The balance of a group of this `weight`, whose reference the first group's exceeds by `ratio`.
fn balance(weight: f64, ratio: f64) -> f64 {
    match weight {
        0.0 if ratio.is_normal() => ratio,
        0.0 => 1.0,
        _ if ratio.is_nan() => weight,
        _ => ratio.clamp(weight / SPREAD, weight * SPREAD),
    }
}

impl Target {
    /// For the scaled `residual` of a guess. Collective.
    pub fn new(
        system: &System,
        equations: &dyn Equations,
        residual: &[f64],
        solution: &[f64],
        tolerance: f64,
    ) -> Self {
        let Unknowns { mesh, space, .. } = system.unknowns();
        let scale = system.scale();
        let groups = equations.groups();
        let mut squares = vec![Squares::default(); groups.len()];
        for (squares, group) in squares.iter_mut().zip(&groups) {
            [squares.residual, squares.solution] =
                sum([residual, solution, &scale], space.span(&group.fields), |[r, x, s]| {
                    [r * r, (x * inverse(s)).powi(2)]
                });
            squares.residual += system.scalar_square(residual, &group.fields);
            for variation in group.fields.clone().map(|field| equations.variation(field, &scale)) {
                squares.change += variation.change;
                squares.diffusion += variation.diffusion;
            }
        }
        mesh.comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut squares));

        let mut target = Self { balance: Vec::new(), first: 0.0, last: 0.0, noise: 0.0 };
        for (group, own) in groups.iter().zip(&squares) {
            // A passive group must not sink into the rounding of a first group that does not change.
            let least =
                f64::from(group.weight == 0.0) * f64::EPSILON * squares[0].solution.sqrt() / tolerance;
            let balance = balance(group.weight, squares[0].reference().max(least) / own.reference());
            target.balance.extend(group.fields.clone().map(|_| balance));
            target.first = target.first.hypot(balance * own.residual.sqrt());
            target.noise = target.noise.hypot(f64::EPSILON * balance * own.solution.sqrt());
            target.last = target.last.max(tolerance * balance * own.reference());
        }
        target.last = target.last.min(LEAST_GAIN * target.first).max(NOISE_SHARE * target.noise).max(NOTHING);
        target
    }
}
