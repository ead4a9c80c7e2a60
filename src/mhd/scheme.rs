//! The time-stepping schemes, as coefficients of one system.
//!
//! Each solves `rate (y - anchor) + L y = sources` for the state `y` at which its implicit terms stand.
//! With x the last state and d its last change, `anchor = x + memory d`, the frozen fields are
//! `x + extrapolation d`, and the new state is `x + (y - x) / theta`. An implicit step freezes the fields at
//! `y` itself. `steady` takes the rates of `steady.rs`.

use super::problem::Scheme;
use super::state::History;
use crate::field::Field;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stencil {
    pub rate: f64,
    pub theta: f64,
    pub memory: f64,
    pub extrapolation: f64,
    /// How long before the step's end the sources are taken, and the pressure stands.
    pub lag: f64,
}

impl Stencil {
    /// The times and weights that give the rate of change of something known, in a step from the `history` to `time`.
    pub fn derivative(&self, history: &History, time: f64) -> impl Iterator<Item = (f64, f64)> + use<> {
        let Self { rate, theta, memory, .. } = *self;
        let terms =
            [(history.before().solution.time, memory), (history.time(), -theta - memory), (time, theta)];
        terms
            .into_iter()
            .filter(|(_, weight)| *weight != 0.0)
            .map(move |(time, weight)| (time, rate * weight))
    }

    /// `theta` for a `field`. One without a time derivative keeps the value that it has in `y`.
    pub fn theta_of(&self, field: &Field) -> f64 {
        if field.has_mass() { self.theta } else { 1.0 }
    }
}

impl Scheme {
    /// For a step of `size` that follows one of size `previous`, if any.
    pub fn stencil(self, size: f64, previous: Option<f64>) -> Stencil {
        let ratio = previous.map_or(0.0, |previous| size / previous);
        let averaged = Stencil { rate: 2.0 / size, theta: 0.5, memory: 0.0, extrapolation: 0.0, lag: 0.0 };
        match self {
            Self::GaoQiu => averaged,
            Self::Bdf2 if previous.is_none() => averaged,
            Self::CrankNicolson => Stencil { extrapolation: 0.5 * ratio, lag: 0.5 * size, ..averaged },
            Self::BackwardEuler | Self::Steady => Stencil { rate: 1.0 / size, theta: 1.0, ..averaged },
            Self::Bdf2 => Stencil {
                rate: (1.0 + 2.0 * ratio) / ((1.0 + ratio) * size),
                theta: 1.0,
                memory: ratio * ratio / (1.0 + 2.0 * ratio),
                extrapolation: ratio,
                lag: 0.0,
            },
        }
    }

    pub fn order(self) -> usize {
        match self {
            Self::GaoQiu | Self::BackwardEuler | Self::Steady => 1,
            Self::CrankNicolson | Self::Bdf2 => 2,
        }
    }

    /// A step's local error over τ to the order plus one, times that derivative.
    pub fn error_constant(self) -> f64 {
        match self {
            Self::GaoQiu | Self::BackwardEuler | Self::Steady => 0.5,
            Self::CrankNicolson => 1.0 / 12.0,
            Self::Bdf2 => 2.0 / 9.0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::GaoQiu => "gao-qiu",
            Self::CrankNicolson => "crank-nicolson",
            Self::Bdf2 => "bdf2",
            Self::BackwardEuler => "backward-euler",
            Self::Steady => "steady",
        }
    }
}
