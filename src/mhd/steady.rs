//! Steady states, as the end of a few implicit steps of backward Euler, each far longer than any field takes to diffuse
//! through the domain.
//!
//! So the first is Newton's method on the steady equations but for a trace of the mass term. That trace keeps what
//! the equations in time keep, and the steady ones leave open: B's fluxes and weak divergence, or a periodic box's
//! momentum. Each field has a rate of its own, since their diffusivities may lie many decades apart.

use std::f64::consts::PI;

use super::Discretization;
use crate::error::Error;

/// A field's rate is this share of its slowest mode's, which is about the share of its error that a step leaves.
const RATE_SHARE: f64 = 1e-3;
/// Below this share of the fastest mode's rate, rounding would outweigh the mass term.
const ROUNDING_SHARE: f64 = 1e-13;

pub(super) fn no_steady_state(cause: &str) -> Error {
    Error::run(format!(
        "no steady state was found: {cause}. There may be none, or none on this mesh. Start from the steady state of a \
         slower flow with initial.from, or follow this one in time with time.scheme = \"bdf2\""
    ))
}

impl Discretization {
    /// The error of a search whose steps go on changing the solution, as the `evidence` says. Collective.
    pub fn unsettled(&self, evidence: &str) -> Error {
        let reason = if self.heat_is_trapped() {
            "No wall has a temperature or a transfer coefficient, so the heat that enters cannot leave. Give a wall one of those"
        } else if self.has_force_on_openings() {
            "The pressure along an opening follows the buoyancy and the Coriolis force of the step before, which may settle slowly. \
             Give the inlet a flow_rate, or each opening its pressure as a formula of the position; or follow the flow in time with \
             time.scheme = \"bdf2\""
        } else {
            return no_steady_state(evidence);
        };
        Error::run(format!("no steady state was found: {evidence}. {reason}"))
    }

    /// The square of the least wave number that fits the domain.
    pub(super) fn longest_wave(&self) -> f64 {
        self.mesh.extents().iter().map(|extent| (PI / extent).powi(2)).fold(f64::MAX, f64::min)
    }

    /// The factor on an evolving field's mass matrix. Collective.
    pub(super) fn steady_rate(&self, field: usize) -> f64 {
        let mut least = f64::INFINITY;
        let mut fastest = 0.0f64;
        for cell in (0..self.mesh.owned_cells).filter(|&cell| self.layout().lives_in(field, cell)) {
            let diffusivity = self.diffusivity(field, cell);
            least = if diffusivity > 0.0 { least.min(diffusivity) } else { least };
            fastest = fastest.max(diffusivity / self.mesh.geometry(cell).central.least_height().powi(2));
        }
        // Walls that pass little heat cool the whole far more slowly than it diffuses.
        let heated = self.heated.as_ref().filter(|heated| heated.field == field && heated.cooling > 0.0);
        let slowest = (self.comm.min(least) * self.longest_wave())
            .min(heated.map_or(f64::INFINITY, |heated| heated.cooling));
        // A field that diffuses nowhere is not solved for, and any rate serves.
        if slowest.is_finite() {
            (ROUNDING_SHARE * self.comm.max(fastest)).clamp(RATE_SHARE * slowest, slowest)
        } else {
            1.0
        }
    }
}
