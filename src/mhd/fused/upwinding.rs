//! How much the temperature's equation leans upstream in a cell, and how much conductivity it adds there.
//!
//! Leaning (Brooks and Hughes's streamline upwinding) keeps an unresolved layer from spoiling what lies upstream. It leaves
//! overshoots of up to a quarter beside the layer, which the added conductivity removes. Both vanish with the equation's
//! residual, so a smooth solution keeps its order.

use crate::mhd::kernel::Means;

/// The added conductivity is at most this times |û| h, and half of that where the residual is the second of these times
/// |û| |grad T|. Both are fitted to steps and wall layers at a cell Péclet number of 300, on regular and irregular meshes.
const MOST_ADDED: f64 = 0.25;
const HALF_WAY: f64 = 0.3;
/// The counterpart of the hydrostatic excess may take away this share of the conductivity, and as much more as makes a
/// disturbance grow at the second times the buoyancy frequency. A lower limit is reached by the stray flow of a fluid at
/// rest, which then feeds itself.
const MOST_TAKEN: [f64; 2] = [0.25, 1.0];
/// A stable stratification's bulk viscosity is h² times the first of these shares of the buoyancy frequency. The preconditioners do
/// not know of it, so that rate is kept below the second share of the mass term's.
const BULK: [f64; 2] = [0.3, 0.05];
/// Upwinding that adds less than this share to the conduction smears nothing.
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Upwinding {
    /// Whether the last step's stays.
    pub is_kept: bool,
    pub degree: usize,
    /// A temperature that changes by less than this across a cell is flat. If it is infinite, no conductivity is added.
    pub least_difference: f64,
    /// Where the flow is not known yet: every cell gets the most conductivity that this speed could ask for. Otherwise it is 0.
    pub expected_speed: f64,
    /// The greatest buoyancy per unit temperature.
    pub lift: f64,
    /// The factor on the velocity's mass term in a viscous flow in time, or else 0.
    pub rate: f64,
}

impl Upwinding {
    /// The factor on the mean velocity: the time in which the flow or the `conductivity` crosses half the distance of two nodes.
    pub fn time(&self, means: &Means, conductivity: f64) -> f64 {
        let degree = self.degree as f64;
        let rates = 4.0 * degree * degree * means.crossing
            + (12.0 * degree * degree * conductivity * means.fineness).powi(2);
        if means.crossing > 0.0 && rates.is_normal() { rates.sqrt().recip() } else { 0.0 }
    }

    /// The share that is dropped of the `factor` L on the temperature's slope in the excess.
    pub fn dropped_excess(&self, means: &Means, conductivity: f64, factor: f64) -> f64 {
        let allowed =
            MOST_TAKEN[0] * conductivity + MOST_TAKEN[1] * factor * (self.lift * means.slope.sqrt()).sqrt();
        let taken = factor * means.swelling.sqrt();
        if taken > allowed { 1.0 - allowed / taken } else { 0.0 }
    }

    /// `Terms::bulk_rate` for a `stratification` b·grad T.
    pub fn bulk_rate(&self, stratification: f64) -> f64 {
        (BULK[0] * stratification.max(0.0).sqrt()).min(BULK[1] * self.rate)
    }

    pub fn added_conductivity(&self, means: &Means, conductivity: f64) -> f64 {
        let residual = means.residual / means.volume;
        let advection = means.speed * means.slope + self.least_difference.powi(2) * means.crossing;
        let share = residual / (residual + HALF_WAY.powi(2) * advection);
        // A long cell's length would smear the layers that lie along it, so h is taken along the gradient. In a cell without
        // flow or gradient, some of these are not numbers, which `max` passes over.
        let inverse_square = (means.steepness / means.slope).max(0.25 * means.crossing / means.speed);
        let expected = self.expected_speed / means.fineness.sqrt();
        let reach = ((means.speed / inverse_square).sqrt() * share).max(expected);
        if reach.is_finite() {
            (MOST_ADDED * 2.0 / self.degree as f64 * reach - conductivity).max(0.0)
        } else {
            0.0
        }
    }
}

/// The rate at which a cell's upwinding adds to the squared L2 error of the temperature. It has this `conductivity`, so much `added`,
/// and leans by this `time`.
///
/// A step in T that spreads with both conductivities loses its variance at the rate 2 (k + k₊) |grad T|². Its squared distance from
/// one that spreads with k alone is √(2 + 2q²) - 1 - q times that loss, where q² = k/(k + k₊).
pub fn smearing(means: &Means, conductivity: f64, added: f64, time: f64) -> f64 {
    let own = conductivity * means.slope;
    let whole = own + added * means.slope + time * means.residual / means.volume;
    // That factor is about (1 - q²)²/16 where upwinding adds little, which is so in most cells of a liquid metal.
    if whole > own * (1.0 + NEGLIGIBLE) {
        let share = own / whole;
        2.0 * whole * means.volume.sqrt() * ((2.0 + 2.0 * share).sqrt() - 1.0 - share.sqrt())
    } else {
        0.0
    }
}
