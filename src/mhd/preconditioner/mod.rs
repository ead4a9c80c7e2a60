//! Which preconditioner suits a system, within the memory at hand. `tree` describes it to the solver.

mod forecast;
mod heat;
mod regime;
mod tree;

pub use forecast::Forecast;
use regime::{MeshScales, Regime, skewness};

use super::Discretization;
use super::equations::Statement;
use super::form::Form;
use super::problem::Scheme;
use crate::solver::settings::{PreconditionerKind, SolverSettings};
use crate::solver::{Advisor, Method, Plan, Tree, repays};

/// A factorisation is chosen only if it is forecast to take at most this share of the memory.
const MEMORY_SHARE: f64 = 0.6;
/// The same for the factors of the temperature's block, which come on top of the others.
const HEAT_MEMORY_SHARE: f64 = 0.2;
/// A fallback takes this many times its own memory, since not all of the first choice's is given back.
const FALLBACK_MARKUP: f64 = 1.1;
/// Above this `Regime::diffusion`, multigrid pays.
const DIFFUSIVE: f64 = 3.5;
/// Above this `Regime::coupling`, the preconditioner must know of the coupling.
const COUPLED: f64 = 2.0;
/// A failed solve may be due to a number that is this share of its threshold.
const SUSPECT: f64 = 0.1;
/// Above this `MeshScales::aspect`, ILU(0) does too little for the magnetic field, alone or as AMS's smoother.
const STRETCHED: f64 = 15.0;
/// The coupled field split takes this many iterations times the fourth root of `Regime::coupling`, and so many times
/// more on stretched cells. Both are fitted to ducts from Ha = 20 to 500.
const COUPLED_ITERATIONS: f64 = 15.0;
const STRETCHED_SLOWDOWN: f64 = 4.0;
/// With no mass term to outweigh convection, a field split takes about this many iterations or more.
const STEADY_ITERATIONS: f64 = 100.0;
/// Factors for a steady state serve only a few solves, and so count as this many times as dear.
const STEADY_MARKUP: f64 = 10.0;

/// The iterations with multigrid that factors save in a rough solve.
const ROUGH_ITERATIONS: f64 = 6.0;

/// Below this `Regime::coupling`, subdomains take few iterations even where the mesh leaves the layers out.
const EASY_FOR_SUBDOMAINS: f64 = 1e6;

/// Up to this `skewness`, symmetric factors take less time than those that know of convection. Below the second they surely
/// serve.
const MOST_SKEWNESS: f64 = 60.0;
const SLIGHT_SKEWNESS: f64 = 5.0;

/// What the choice rests on that stays the same throughout a run.
#[derive(Clone)]
pub struct Chooser {
    pub settings: SolverSettings,
    scales: MeshScales,
    forecast: Forecast,
    /// The kinds of factors of all fields that fit in memory, the weakest first; and whether those of the magnetic field's
    /// block do, and of the temperature's.
    fitting: Vec<Plan>,
    field_fits: bool,
    heat_fits: bool,
}

pub struct Outlook {
    pub preconditioner: String,
    /// The peak memory, summed over the ranks; and the same if the run falls back on the factors that it may well need.
    pub bytes: f64,
    pub bytes_with_fallback: f64,
}

/// The choice for one system.
pub(super) struct Advice<'a> {
    chooser: &'a Chooser,
    discretization: &'a Discretization,
    form: Form,
    regime: Regime,
    /// As `Statement` has them, or the speed that the buoyancy may drive.
    speed: f64,
    field_squared: f64,
    /// A local vector near the solution.
    values: &'a [f64],
}

/// A field split with `method` for every field, but for the `magnetic` one.
fn split(discretization: &Discretization, method: Method, magnetic: Method, is_coupled: bool) -> Plan {
    let of_field = |field: usize| match discretization.problem.fields[field].evolves() {
        true if Some(field) == discretization.index.magnetic => magnetic,
        true => method,
        false => Method::Incomplete,
    };
    Plan::Split { methods: (0..discretization.problem.fields.len()).map(of_field).collect(), is_coupled }
}

impl Chooser {
    /// The forecast may be for a finer mesh than the discretisation's. `memory` is what all ranks may use.
    /// Collective.
    pub fn new(
        discretization: &Discretization,
        settings: SolverSettings,
        forecast: Forecast,
        memory: f64,
    ) -> Self {
        let dim = discretization.mesh.dim;
        let refinement = (forecast.cells() / discretization.mesh.counts().cells()).powf(1.0 / dim as f64);
        let conductors = discretization.materials.insulates[..discretization.mesh.owned_cells]
            .iter()
            .filter(|&&insulates| !insulates);
        let forecast = forecast.solved_in(
            discretization.comm.sum(conductors.count() as f64) / discretization.mesh.counts().cells(),
        );
        let scales = MeshScales::new(discretization).refined(dim, refinement);
        let fits = |plan: &Plan| {
            forecast.bytes(plan, settings.operator, &scales) < MEMORY_SHARE * memory
                && (plan.is_symmetric() || forecast.fits_indices())
        };
        // In 2D all factors are cheap. A field that is carried and exerts no force makes the coupling one-sided.
        let physics = discretization.problem.physics;
        let has_symmetry = dim == 3
            && (physics.lorentz > 0.0 || physics.induction == 0.0 || !discretization.problem.has_field());
        let subdomains = Some(forecast.subdomains()).filter(|&count| count > 1).map(Plan::Subdomains);
        let symmetric = subdomains.into_iter().chain([Plan::Symmetric]).filter(|_| has_symmetry);
        Self {
            fitting: symmetric.chain([Plan::Factored]).filter(fits).collect(),
            field_fits: fits(&split(discretization, Method::Multigrid, Method::Direct, true)),
            heat_fits: discretization.index.temperature.is_some_and(|field| {
                forecast.block_bytes_with_factors(field, Method::Direct, &scales) < HEAT_MEMORY_SHARE * memory
            }),
            settings,
            scales,
            forecast,
        }
    }

    pub(super) fn with_settings(&self, settings: SolverSettings) -> Self {
        Self { settings, ..self.clone() }
    }

    /// The same, but with factors if it is left to choose and they repay so many `solves` with one matrix.
    pub(super) fn for_solves(mut self, solves: f64) -> Self {
        let repays = |plan: &&Plan| {
            !matches!(plan, Plan::Subdomains(_))
                && self.forecast.factoring_cost(plan, &self.scales) < ROUGH_ITERATIONS * solves
        };
        self.settings.preconditioner = match self
            .fitting
            .iter()
            .find(repays)
            .filter(|_| self.settings.preconditioner == PreconditionerKind::Auto)
        {
            Some(Plan::Factored) => PreconditionerKind::Factored,
            Some(_) => PreconditionerKind::Symmetric,
            None => self.settings.preconditioner,
        };
        self
    }

    /// For a projection of the velocity. On stretched cells its Schur complement is far from a Laplacian.
    pub(super) fn for_projection(&self) -> PreconditionerKind {
        match self.fitting.first().filter(|_| self.scales.aspect > STRETCHED) {
            Some(Plan::Symmetric) => PreconditionerKind::Symmetric,
            Some(Plan::Subdomains(_)) => PreconditionerKind::Subdomains,
            _ => PreconditionerKind::Incomplete,
        }
    }

    /// For a `statement` with this `damping`, near the local vector `values`.
    pub(super) fn advice<'a>(
        &'a self,
        discretization: &'a Discretization,
        statement: &Statement,
        damping: f64,
        values: &'a [f64],
    ) -> Advice<'a> {
        let Statement { speed, field_squared, stirring, .. } = *statement;
        let speed = speed.max(discretization.buoyant_speed(stirring.acceleration, field_squared));
        let form = statement.linearised(discretization, damping);
        let regime = Regime::new(discretization, &self.scales, &form, statement);
        Advice { chooser: self, discretization, form, regime, speed, field_squared, values }
    }

    /// What the search for so many `modes` takes, with `width` real numbers for each of its factors'.
    pub fn bytes_for_modes(&self, modes: usize, width: usize) -> f64 {
        self.forecast.bytes_for_modes(modes, width, &self.scales)
    }

    /// For a run that begins with `statement`. Collective.
    pub fn foresee(&self, discretization: &Discretization, statement: &Statement) -> Outlook {
        let advice = self.advice(discretization, statement, 0.0, &[]);
        let plan = advice.choose(true);
        let bytes = |plan: &Plan| {
            let apart = discretization
                .index
                .temperature
                .filter(|&field| plan.is_symmetric() || !advice.form.active[field]);
            let of_heat = |field| {
                self.forecast.block_bytes_with_factors(
                    field,
                    self.heat_method(discretization, field, &advice.form),
                    &self.scales,
                )
            };
            self.forecast.bytes(plan, self.settings.operator, &self.scales) + apart.map_or(0.0, of_heat)
        };
        let fallback = match plan {
            Plan::Split { .. } => advice.factors().filter(|_| advice.is_hard()),
            _ => self.fitting.last().cloned().filter(|_| advice.skewness() > SLIGHT_SKEWNESS),
        };
        Outlook {
            preconditioner: advice.describe(&plan),
            bytes: bytes(&plan),
            bytes_with_fallback: fallback
                .filter(|other| *other != plan)
                .map_or(0.0, |other| FALLBACK_MARKUP * bytes(&other))
                .max(bytes(&plan)),
        }
    }
}

impl Advice<'_> {
    fn is_steady(&self) -> bool {
        self.form.newton && self.discretization.problem.scheme == Scheme::Steady
    }

    /// Whether a field split may need many iterations.
    fn is_hard(&self) -> bool {
        self.regime.coupling >= COUPLED || self.is_steady()
    }

    /// Collective.
    fn skewness(&self) -> f64 {
        skewness(
            self.discretization,
            &self.form,
            self.discretization.comm.max(self.speed),
            self.field_squared,
        )
    }

    /// The best of the factors that fit. Collective.
    fn factors(&self) -> Option<Plan> {
        let Chooser { fitting, forecast, scales, .. } = self.chooser;
        match &fitting[..] {
            [_, .., Plan::Factored] if self.skewness() > MOST_SKEWNESS => Some(Plan::Factored),
            [Plan::Subdomains(_), Plan::Symmetric, ..]
                if !forecast.prefers_subdomains(
                    scales,
                    self.is_steady(),
                    self.regime.coupling < EASY_FOR_SUBDOMAINS,
                ) =>
            {
                Some(Plan::Symmetric)
            }
            _ => fitting.first().cloned(),
        }
    }

    /// The magnetic field, if it is solved for.
    fn magnetic(&self) -> Option<usize> {
        self.discretization.index.magnetic.filter(|&field| self.form.active[field])
    }
}

impl Advisor for Advice<'_> {
    fn choose(&self, may_factor: bool) -> Plan {
        use PreconditionerKind::{Auto, Coupled, Factored, Incomplete, Multigrid, Subdomains, Symmetric};
        let Chooser { settings, scales, forecast, field_fits, .. } = self.chooser;
        let wanted = settings.preconditioner;
        let is_stretched = scales.aspect > STRETCHED;
        let method = |(field, diffusion): (usize, &Option<f64>)| match (wanted, *diffusion) {
            (Incomplete, _) | (_, None) => Method::Incomplete,
            (Auto | Coupled, _) if Some(field) == self.magnetic() && is_stretched && *field_fits => {
                Method::Direct
            }
            (Auto | Coupled, _) if Some(field) == self.discretization.index.temperature => {
                self.chooser.heat_method(self.discretization, field, &self.form)
            }
            (Auto, Some(diffusion)) if diffusion <= DIFFUSIVE => Method::Incomplete,
            _ => Method::Multigrid,
        };
        let methods = self.regime.diffusion.iter().enumerate().map(method).collect();
        let is_coupled = self.regime.coupling >= COUPLED;
        let iterations = COUPLED_ITERATIONS
            * self.regime.coupling.powf(0.25)
            * if is_stretched { STRETCHED_SLOWDOWN } else { 1.0 };
        match wanted {
            Factored => Plan::Factored,
            Symmetric => Plan::Symmetric,
            Subdomains => Plan::Subdomains(forecast.subdomains().max(2)),
            Auto => {
                let iterations = iterations.max(f64::from(self.is_steady()) * STEADY_ITERATIONS);
                let factors = (may_factor && self.is_hard()).then(|| self.factors()).flatten();
                factors
                    .filter(|plan| repays(self.cost(plan), iterations))
                    .unwrap_or(Plan::Split { methods, is_coupled })
            }
            Incomplete | Multigrid | Coupled => Plan::Split { methods, is_coupled: wanted == Coupled },
        }
    }

    fn reason(&self) -> String {
        let fields = self.regime.diffusion.iter().zip(&self.discretization.problem.fields);
        let numbers: Vec<_> = fields
            .filter_map(|(diffusion, field)| Some(format!("{:.2e} ({})", (*diffusion)?, field.name)))
            .collect();
        let coupling = if self.magnetic().is_some() || self.regime.coupling > 0.0 {
            format!(", and coupling {:.2e}", self.regime.coupling)
        } else {
            String::new()
        };
        format!("for diffusivity·τ/h² = {}{coupling}", numbers.join(" and "))
    }

    fn fallbacks(&self, may_factor: bool) -> Vec<Plan> {
        let fitting = if may_factor { &self.chooser.fitting[..] } else { &[] };
        let with = |magnetic, is_coupled| {
            split(
                self.discretization,
                Method::Multigrid,
                self.magnetic().map_or(Method::Incomplete, |_| magnetic),
                is_coupled,
            )
        };
        let is_diffusive =
            self.regime.diffusion.iter().flatten().any(|&diffusion| diffusion > SUSPECT * DIFFUSIVE);
        let is_coupled = self.regime.coupling > SUSPECT * COUPLED;
        let first = (is_diffusive || fitting.is_empty()).then(|| with(Method::Multigrid, false));
        let last = [
            is_coupled.then(|| with(Method::Multigrid, true)),
            self.chooser.field_fits.then(|| with(Method::Direct, is_coupled)),
        ];
        first.into_iter().chain(fitting.iter().cloned()).chain(last.into_iter().flatten()).collect()
    }

    fn cost(&self, plan: &Plan) -> f64 {
        self.chooser.forecast.factoring_cost(plan, &self.chooser.scales)
            * if self.is_steady() { STEADY_MARKUP } else { 1.0 }
    }

    fn tree(&self, plan: &Plan) -> Tree<'_> {
        self.describe_tree(plan)
    }
}
