//! The block LU factorisation of the flow's saddle point, with approximate inverses.
//!
//! A triangular one would save a velocity solve, but turns an error δ in that solve into one of √δ.

use super::gradient::Gradient;
use super::{Inverse, Method, fields};
use crate::error::Result;
use crate::mhd::{Discretization, PRESSURE, Terms, VELOCITY};
use crate::parallel::timers::{self, Phase};
use crate::solver::knob;

pub struct Flow {
    velocity: Box<dyn Inverse>,
    schur: Box<dyn Inverse>,
    gradient: Gradient,
    /// The factor on each correction of the pressure.
    weights: Vec<f64>,
    velocity_change: Vec<f64>,
    pressure_change: Vec<f64>,
}

/// The step lengths of Chebyshev's iteration for eigenvalues between `low` and `high`.
fn chebyshev(steps: usize, [low, high]: [f64; 2]) -> Vec<f64> {
    let root = |step: usize| (std::f64::consts::PI * (step as f64 + 0.5) / steps as f64).cos();
    (0..steps).map(|step| 2.0 / (high + low + (high - low) * root(step))).collect()
}

impl Flow {
    /// Takes over from `old` what does not depend on the advecting velocity. Collective.
    pub fn new(discretization: &Discretization, terms: &Terms, method: Method, fields: &[f64], old: Option<Self>, prefix: &str) -> Result<Self> {
        let (schur, gradient) = match old.map(|old| (old.schur, old.gradient)) {
            Some(kept) => kept,
            None => (fields::pressure(discretization, &Terms { braking: knob("BRAKEP", 1.0) * terms.braking, ..*terms }, fields, prefix)?, Gradient::new(discretization)),
        };
        let zeros = |field| vec![0.0; discretization.space.range(field).len()];
        Ok(Self {
            velocity: fields::velocity(discretization, terms, method, prefix)?,
            schur,
            gradient,
            weights: chebyshev(knob("INNER", 2.0) as usize, [knob("LOW", 0.3), knob("HIGH", 1.1)]),
            velocity_change: zeros(VELOCITY),
            pressure_change: zeros(PRESSURE),
        })
    }

    /// On the own velocities and pressures, unscaled. It uses up `residual`. Collective.
    pub fn apply(&mut self, discretization: &Discretization, residual: &mut [f64], correction: &mut [f64]) -> Result<()> {
        let constraints = &discretization.constraints;
        let (force, continuity) = residual.split_at_mut(self.velocity_change.len());
        let (velocity, pressure) = correction.split_at_mut(force.len());
        self.velocity.apply(force, velocity)?;
        constraints.slide(velocity);
        pressure.fill(0.0);
        for (step, &weight) in self.weights.iter().enumerate() {
            let timer = timers::time(Phase::PressurePreconditioner);
            self.gradient.subtract_transposed(if step == 0 { velocity } else { &self.velocity_change }, continuity);
            self.schur.apply(continuity, &mut self.pressure_change)?;
            for (pressure, change) in pressure.iter_mut().zip(&mut self.pressure_change) {
                *change *= -weight;
                *pressure -= *change;
            }
            self.gradient.multiply(&self.pressure_change, force);
            drop(timer);

            constraints.slide(force);
            self.velocity.apply(force, &mut self.velocity_change)?;
            constraints.slide(&mut self.velocity_change);
            velocity.iter_mut().zip(&self.velocity_change).for_each(|(velocity, change)| *velocity += change);
        }
        Ok(())
    }
}
