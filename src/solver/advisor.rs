//! The choice of a preconditioner for a problem, within the memory at hand.

use super::blocks::Method;
use super::forecast::Forecast;
use super::plan::{Budget, Plan};
use super::regime::{Regime, Resolution};
use super::settings::SolverSettings;
use crate::mhd::{Discretization, Terms};

/// A factorisation is chosen only if it is forecast to take at most this share of the memory.
const MEMORY_SHARE: f64 = 0.6;

pub struct Advisor {
    pub(super) settings: SolverSettings,
    pub(super) budget: Budget,
    resolution: Resolution,
    forecast: Forecast,
}

impl Advisor {
    /// The forecast may be for a finer mesh than the discretisation's. `memory` is what all ranks may use.
    /// Collective.
    pub fn new(
        discretization: &Discretization,
        settings: SolverSettings,
        forecast: Forecast,
        memory: f64,
    ) -> Self {
        let (dim, cells) = (discretization.mesh.dim, discretization.mesh.counts().cells());
        let resolution =
            Resolution::new(discretization).refined(dim, (forecast.cells() / cells).powf(1.0 / dim as f64));
        let cost = |plan, whole| {
            let fits = forecast.bytes(plan, settings.operator, &resolution) < MEMORY_SHARE * memory
                && forecast.fits_indices();
            fits.then(|| forecast.factoring_cost(&resolution, whole))
        };
        let budget = Budget {
            whole: cost(Plan::Factored, true),
            field: cost(Plan::Coupled([Method::Multigrid, Method::Direct]), false),
        };
        Self { settings, budget, resolution, forecast }
    }

    /// In iterations of multigrid.
    pub(super) fn factoring_cost(&self) -> f64 {
        self.forecast.factoring_cost(&self.resolution, true)
    }

    /// For a step with `terms`, in a field whose mean square is `field_squared`.
    pub fn advise(
        &self,
        discretization: &Discretization,
        terms: Terms,
        field_squared: f64,
    ) -> (Plan, Regime) {
        let terms = discretization.active_terms(terms, field_squared);
        let regime = Regime::new(discretization, &self.resolution, &terms, field_squared);
        (Plan::choose(self.settings.preconditioner, &regime, self.budget), regime)
    }

    /// The peak memory with `plan`, summed over the ranks.
    pub fn bytes(&self, plan: Plan) -> f64 {
        self.forecast.bytes(plan, self.settings.operator, &self.resolution)
    }
}
