//! The block LU factorisation of a saddle point [A G; Gᵀ 0], with approximate inverses.
//!
//! A triangular one would save a solve with A, but turns an error δ in that solve into one of √δ.

use super::gradient::Gradient;
use super::{Block, Inverse};
use crate::error::Result;
use crate::parallel::noise;
use crate::parallel::timers::{self, Phase};
use crate::solver::equations::{Matrices, Unknowns};
use crate::space::Constraints;

/// The multipliers are few, so Chebyshev steps on the Schur complement cost far less than outer iterations.
/// One step more than this saves about as much as it costs.
const SCHUR_STEPS: usize = 2;
/// Where most eigenvalues of the preconditioned Schur complement lie.
const SPECTRUM: [f64; 2] = [0.3, 1.1];
/// Past the sum of those bounds, the steps would change an eigenvalue's sign. So the bounds are scaled up
/// if the largest is found to lie above this.
const SAFE_EIGENVALUE: f64 = 1.2;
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

/// The inverse of the Schur complement -Gᵀ A⁻¹ G.
struct Schur {
    parts: Vec<Box<dyn Inverse>>,
    part: Vec<f64>,
}

impl Inverse for Schur {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        correction.fill(0.0);
        for inverse in &mut self.parts {
            inverse.apply(residual, &mut self.part)?;
            correction.iter_mut().zip(&self.part).for_each(|(sum, part)| *sum -= part);
        }
        Ok(())
    }
}

pub struct SaddleInverse {
    primal: Box<dyn Inverse>,
    schur: Schur,
    gradient: Gradient,
    pub primal_phase: Phase,
    schur_phase: Phase,
    /// The primal field's first own unknown.
    start: usize,
    /// The factor on `SPECTRUM`.
    stretch: f64,
    force: Vec<f64>,
    primal_change: Vec<f64>,
    multiplier_change: Vec<f64>,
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
                let parts = saddle.schur.iter().map(|block| block.invert(prefix));
                let Some(parts) = parts.collect::<Result<_>>()? else { return Ok(None) };
                Schur { parts, part: vec![0.0; multiplier.owned_dofs()] }
            }
        };
        let gradient = gradient.unwrap_or_else(|| Gradient::new(primal, multiplier, &saddle.gradient));
        let Some(inverse) = saddle.primal.invert(prefix)? else { return Ok(None) };
        let mut new = Self {
            primal: inverse,
            schur,
            gradient,
            primal_phase: saddle.primal.phase(),
            schur_phase: saddle.schur[0].phase(),
            start: unknowns.space.range(saddle.primal.field).start,
            stretch: 1.0,
            force: vec![0.0; primal.owned_dofs()],
            primal_change: vec![0.0; primal.owned_dofs()],
            multiplier_change: multiplier.nodes.numbers[..multiplier.nodes.owned]
                .iter()
                .map(|&n| noise(n))
                .collect(),
        };
        new.stretch = (new.largest_eigenvalue(unknowns)? / SAFE_EIGENVALUE).max(1.0);
        Ok(Some(new))
    }

    /// Sets `primal_change` to A⁻¹ G `multiplier_change`. Collective.
    fn respond(&mut self, constraints: &Constraints) -> Result<()> {
        self.gradient.multiply(&self.multiplier_change, &mut self.force);
        constraints.slide(self.start, &mut self.force);
        self.primal.apply(&self.force, &mut self.primal_change)?;
        constraints.slide(self.start, &mut self.primal_change);
        Ok(())
    }

    /// Of the preconditioned Schur complement, by the power method from `multiplier_change`. Collective.
    fn largest_eigenvalue(&mut self, unknowns: Unknowns) -> Result<f64> {
        let mut rows = self.multiplier_change.clone();
        let mut estimate = 0.0;
        for _ in 0..POWER_STEPS {
            self.respond(unknowns.constraints)?;
            rows.fill(0.0);
            self.gradient.subtract_transposed(&self.primal_change, &mut rows);
            let product =
                |values: &[f64]| values.iter().zip(&rows).map(|(value, row)| value * row).sum::<f64>();
            let before = product(&self.multiplier_change);
            self.schur.apply(&rows, &mut self.multiplier_change)?;
            let mut products = [before, product(&self.multiplier_change)];
            unknowns.mesh.comm.sum_each(&mut products);
            estimate = products[1] / products[0];
        }
        Ok(estimate)
    }

    /// On the own unknowns of both fields, unscaled. It uses up `residual`. Collective.
    pub fn apply(
        &mut self,
        constraints: &Constraints,
        residual: &mut [f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (force, constraint) = residual.split_at_mut(self.force.len());
        let (primal, multiplier) = correction.split_at_mut(force.len());
        self.primal.apply(force, primal)?;
        constraints.slide(self.start, primal);
        multiplier.fill(0.0);
        let [low, high] = SPECTRUM;
        for step in 0..SCHUR_STEPS {
            let timer = timers::time(self.schur_phase);
            let angle = std::f64::consts::PI * (step as f64 + 0.5) / SCHUR_STEPS as f64;
            let length = 2.0 / (self.stretch * (high + low + (high - low) * angle.cos()));
            self.gradient
                .subtract_transposed(if step == 0 { primal } else { &self.primal_change }, constraint);
            self.schur.apply(constraint, &mut self.multiplier_change)?;
            for (multiplier, change) in multiplier.iter_mut().zip(&mut self.multiplier_change) {
                *change *= -length;
                *multiplier -= *change;
            }
            drop(timer);
            self.respond(constraints)?;
            primal.iter_mut().zip(&self.primal_change).for_each(|(value, change)| *value += change);
        }
        Ok(())
    }
}
