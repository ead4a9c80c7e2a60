//! How small a step's residual must get.
//!
//! `solver.tolerance` is relative to what a step changes, for the flow and for the field each. So the
//! errors of a run sum to that share of the solution's whole variation, and a minute induced field is
//! solved for as well as a large one.

use super::system::{System, inverse};
use crate::mhd::{History, MAGNETIC, VELOCITY};
use crate::space::sum;

/// Near a steady state, a step's change counts as at least this share of the diffusion term.
const STEADY_SHARE: f64 = 1e-3;
/// However good the guess, its residual is cut to this share, so that a steady state is reached in full.
const LEAST_GAIN: f64 = 0.3;
/// No residual needs to fall below this share of what rounding the solution gives.
const NOISE_SHARE: f64 = 0.1;
/// In units of energy, neither field is solved for more than this many times more finely than the other.
const SPREAD: f64 = 100.0;

pub struct Target {
    /// See `System::balance`.
    pub balance: f64,
    /// The balanced residual's norm now, and where it may stop.
    pub first: f64,
    pub last: f64,
    /// The norm that rounding the solution would give.
    pub noise: f64,
}

impl Target {
    /// For the scaled `residual` of a guess. Collective.
    pub fn new(
        system: &System,
        residual: &[f64],
        solution: &[f64],
        history: Option<&History>,
        tolerance: f64,
    ) -> Self {
        let (scale, rate, field) = (system.scale(), system.terms().velocity_mass, system.range(MAGNETIC));
        // For the flow and the field, the squares of: the residual, the solution, the last change, and diffusion.
        let mut squares = [[0.0; 4]; 2];
        for (squares, range) in squares.iter_mut().zip([0..field.start, field.clone()]) {
            let own = sum([residual, solution, &scale], range, |[r, x, s]| [r * r, (x * inverse(s)).powi(2)]);
            squares[..2].copy_from_slice(&own);
        }
        if let Some((now, before)) = history.map(|history| (history.now(), history.before())) {
            for (squares, range) in squares.iter_mut().zip([system.range(VELOCITY), field]) {
                let vectors = [&scale[..], &now.mass, &before.mass, &now.diffusion, &before.diffusion];
                let past = sum(vectors, range, |[s, m, old_m, k, old_k]| {
                    [(s * (rate * (m - old_m) + k - old_k)).powi(2), (s * k).powi(2)]
                });
                squares[2..].copy_from_slice(&past);
            }
        }
        system.discretization.comm.sum_each(squares.as_flattened_mut());
        let norms = squares.map(|squares| squares.map(f64::sqrt));

        let [flow, field] =
            norms.map(|[residual, _, change, diffusion]| residual.max(change).max(STEADY_SHARE * diffusion));
        let weight = system.discretization.problem.physics.magnetic_weight().sqrt();
        let balance = match (weight, flow / field) {
            (0.0, ratio) => {
                if ratio.is_normal() {
                    ratio
                } else {
                    1.0
                }
            }
            (_, ratio) if ratio.is_nan() => weight,
            (_, ratio) => ratio.clamp(weight / SPREAD, weight * SPREAD),
        };
        let both = |which: usize| norms[0][which].hypot(balance * norms[1][which]);
        let (first, noise) = (both(0), f64::EPSILON * both(1));
        let last = (tolerance * flow.max(balance * field)).min(LEAST_GAIN * first).max(NOISE_SHARE * noise);
        Self { balance, first, last, noise }
    }
}
