//! The block LU factorisation of the flow's saddle point, with approximate inverses.
//!
//! A triangular one would save a velocity solve, but turns an error δ in that solve into one of √δ.

use super::gradient::Gradient;
use super::{Inverse, Method, fields};
use crate::error::Result;
use crate::mhd::{Discretization, PRESSURE, Terms, VELOCITY};
use crate::parallel::noise;
use crate::parallel::timers::{self, Phase};

/// The pressures are few, so Chebyshev steps on the Schur complement cost far less than outer iterations.
/// One step more than this saves about as much as it costs.
const PRESSURE_STEPS: usize = 2;
/// Where most eigenvalues of the preconditioned Schur complement lie.
const SPECTRUM: [f64; 2] = [0.3, 1.1];
/// Past the sum of those bounds, the steps would change an eigenvalue's sign. So the bounds are scaled up
/// if the largest is found to lie above this.
const SAFE_EIGENVALUE: f64 = 1.2;
const POWER_STEPS: usize = 8;

pub struct Flow {
    velocity: Box<dyn Inverse>,
    schur: Box<dyn Inverse>,
    gradient: Gradient,
    /// The factor on `SPECTRUM`.
    stretch: f64,
    force: Vec<f64>,
    velocity_change: Vec<f64>,
    pressure_change: Vec<f64>,
}

impl Flow {
    /// Takes over from `old` what does not depend on the advecting velocity. Collective.
    pub fn new(
        discretization: &Discretization,
        terms: &Terms,
        method: Method,
        fields: &[f64],
        old: Option<Self>,
        prefix: &str,
    ) -> Result<Self> {
        let (schur, gradient) = match old.map(|old| (old.schur, old.gradient)) {
            Some(kept) => kept,
            None => (fields::pressure(discretization, terms, fields, prefix)?, Gradient::new(discretization)),
        };
        let zeros = |field| vec![0.0; discretization.space.range(field).len()];
        let mut flow = Self {
            velocity: fields::velocity(discretization, terms, method, prefix)?,
            schur,
            gradient,
            stretch: 1.0,
            force: zeros(VELOCITY),
            velocity_change: zeros(VELOCITY),
            pressure_change: zeros(PRESSURE),
        };
        flow.stretch = (flow.largest_eigenvalue(discretization)? / SAFE_EIGENVALUE).max(1.0);
        Ok(flow)
    }

    /// Sets `velocity_change` to the velocity solve of the gradient of `pressure_change`. Collective.
    fn respond(&mut self, discretization: &Discretization) -> Result<()> {
        self.gradient.multiply(&self.pressure_change, &mut self.force);
        discretization.constraints.slide(&mut self.force);
        self.velocity.apply(&self.force, &mut self.velocity_change)?;
        discretization.constraints.slide(&mut self.velocity_change);
        Ok(())
    }

    /// Of the preconditioned Schur complement, by the power method. Collective.
    fn largest_eigenvalue(&mut self, discretization: &Discretization) -> Result<f64> {
        let numbers = &discretization.space.fields[PRESSURE].nodes.numbers;
        self.pressure_change.iter_mut().zip(numbers).for_each(|(p, &number)| *p = noise(number));
        let (mut continuity, mut estimate) = (self.pressure_change.clone(), 0.0);
        for _ in 0..POWER_STEPS {
            self.respond(discretization)?;
            continuity.fill(0.0);
            self.gradient.subtract_transposed(&self.velocity_change, &mut continuity);
            let product =
                |pressure: &[f64]| pressure.iter().zip(&continuity).map(|(p, row)| p * row).sum::<f64>();
            let before = product(&self.pressure_change);
            self.schur.apply(&continuity, &mut self.pressure_change)?;
            let mut products = [before, product(&self.pressure_change)];
            discretization.comm.sum_each(&mut products);
            estimate = products[1] / products[0];
        }
        Ok(estimate)
    }

    /// On the own velocities and pressures, unscaled. It uses up `residual`. Collective.
    pub fn apply(
        &mut self,
        discretization: &Discretization,
        residual: &mut [f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (force, continuity) = residual.split_at_mut(self.force.len());
        let (velocity, pressure) = correction.split_at_mut(force.len());
        self.velocity.apply(force, velocity)?;
        discretization.constraints.slide(velocity);
        pressure.fill(0.0);
        for step in 0..PRESSURE_STEPS {
            let timer = timers::time(Phase::PressurePreconditioner);
            let ([low, high], angle) =
                (SPECTRUM, std::f64::consts::PI * (step as f64 + 0.5) / PRESSURE_STEPS as f64);
            let length = 2.0 / (self.stretch * (high + low + (high - low) * angle.cos()));
            self.gradient
                .subtract_transposed(if step == 0 { velocity } else { &self.velocity_change }, continuity);
            self.schur.apply(continuity, &mut self.pressure_change)?;
            for (pressure, change) in pressure.iter_mut().zip(&mut self.pressure_change) {
                *change *= -length;
                *pressure -= *change;
            }
            drop(timer);
            self.respond(discretization)?;
            velocity.iter_mut().zip(&self.velocity_change).for_each(|(velocity, change)| *velocity += change);
        }
        Ok(())
    }
}
