//! The scales of a steady state that its modes are sought with.

use std::ops::Range;

use crate::element::simplex::Entity;
use crate::element::vector::{dot, norm};
use crate::field::CellFields;
use crate::mhd::form::Form;
use crate::mhd::{Diagnostics, Discretization};

/// The slowest waves that a flow carries have about this share of its speed.
const SLOW_WAVES: f64 = 0.2;
/// The fastest rate is at least this many times the slowest.
const LEAST_SPAN: f64 = 4.0;

impl Discretization {
    /// For each field, what turns it into a speed near the local vector `values`; 0 if it has no mass, or is not solved for in a `form`.
    /// Collective.
    pub(super) fn speeds_per_unit(&self, values: &[f64], form: &Form) -> Vec<f64> {
        let of_heat = self.stirring(values).weight(self.mesh.width());
        let weight = |(field, row): (usize, &crate::field::Field)| {
            let weight =
                if Some(field) == self.index.temperature { of_heat } else { row.energy_weight().sqrt() };
            let is_solved = row.has_mass() && form.active[field] && row.imposed.is_none();
            // For a field that does no work, any factor serves.
            f64::from(is_solved) * if weight > 0.0 { weight } else { 1.0 }
        };
        self.problem.fields.iter().enumerate().map(weight).collect()
    }

    /// The rate at which the longest wave diffuses, in the slowest of the fields with these `weights`.
    pub(super) fn slowest_diffusion(&self, weights: &[f64], wave_squared: f64) -> f64 {
        let solved = self.problem.fields.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
        solved.map(|(field, _)| field.diffusivity()).fold(f64::INFINITY, f64::min)
            * (self.longest_wave() + wave_squared)
    }

    /// From the slowest to the fastest at which the local vector `values`, with the diagnostics `last`, can turn or amplify a smooth
    /// disturbance. Collective.
    pub(super) fn rates(
        &self,
        values: &[f64],
        last: &Diagnostics,
        weights: &[f64],
        wave_squared: f64,
    ) -> Range<f64> {
        let Self { mesh, problem, index, .. } = self;
        let centre = self.layout().bases(&Entity::cell(mesh.dim).centroid());
        // The greatest shear, and slope of the temperature.
        let mut most = [0.0f64; 2];
        for cell in (0..mesh.owned_cells).filter(|&cell| self.materials.fluid[cell]) {
            let fields = CellFields::new(self.layout(), values, cell);
            let shear = fields
                .derivative(index.velocity, &centre)
                .iter()
                .map(|&row| dot(row, row))
                .sum::<f64>()
                .sqrt();
            let slope = index.temperature.map_or(0.0, |field| norm(fields.derivative(field, &centre)[0]));
            most = [most[0].max(shear), most[1].max(slope)];
        }
        self.comm.max_each(&mut most);
        let stirring = self.stirring(values);
        let buoyancy = if stirring.spread > 0.0 {
            (stirring.acceleration / stirring.spread * most[1]).sqrt()
        } else {
            0.0
        };

        let wave = (self.longest_wave() + wave_squared).sqrt();
        let physics = problem.physics;
        let tension = physics.lorentz * physics.induction * last.field_squared;
        // That of Hartmann layers; and that of Alfvén waves, where they last.
        let friction = wave * (tension * physics.viscosity / physics.resistivity).sqrt();
        let waves = Some(wave * tension.sqrt())
            .filter(|&rate| !problem.is_inductionless() && rate > physics.resistivity * wave * wave);
        let carried = wave * self.greatest_speed(values);
        let slowest = self.slowest_diffusion(weights, wave_squared).max(SLOW_WAVES * carried);
        let fast = [most[0], buoyancy, problem.coriolis(), friction, waves.unwrap_or(0.0), carried];
        slowest..fast.into_iter().filter(|rate| rate.is_finite()).fold(LEAST_SPAN * slowest, f64::max)
    }
}
