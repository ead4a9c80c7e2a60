//! Which preconditioner suits a step.

use std::fmt;

use super::blocks::Method;
use super::regime::Regime;
use super::settings::PreconditionerKind;

/// Above this `Regime::diffusion`, multigrid pays.
const DIFFUSIVE: f64 = 3.5;
/// Above this `Regime::coupling`, the preconditioner must know of the coupling.
const COUPLED: f64 = 2.0;
/// Above this `Regime::aspect`, ILU(0) does too little for the field, alone or as AMS's smoother.
const STRETCHED: f64 = 15.0;
/// A step of more iterations than this calls for a stronger preconditioner, if one costs little enough.
const SLOW: f64 = 50.0;
/// The steps over which a factorisation should repay its cost.
const HORIZON: f64 = 5.0;

/// The factorisations that fit in memory, each with its cost in iterations of multigrid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub whole: Option<f64>,
    pub field: Option<f64>,
}

/// A preconditioner. A later one is the stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Plan {
    /// The flow and the field apart, with these methods for the velocity and the field.
    Split([Method; 2]),
    /// The field and then the flow, with the field's Schur complement in it as a braking force.
    Coupled([Method; 2]),
    Factored,
}

impl Plan {
    pub fn choose(wanted: PreconditionerKind, regime: &Regime, budget: Budget) -> Self {
        let mut methods = regime
            .diffusion
            .map(|diffusion| if diffusion > DIFFUSIVE { Method::Multigrid } else { Method::Incomplete });
        if matches!(wanted, PreconditionerKind::Multigrid | PreconditionerKind::Coupled) {
            methods = [Method::Multigrid; 2];
        }
        if regime.has_field
            && regime.aspect > STRETCHED
            && budget.field.is_some()
            && wanted != PreconditionerKind::Multigrid
        {
            methods[1] = Method::Direct;
        }
        // As measured on ducts, with the field split at its best.
        let iterations =
            15.0 * regime.coupling.powf(0.25) * if regime.aspect > STRETCHED { 4.0 } else { 1.0 };
        match wanted {
            PreconditionerKind::Incomplete => Self::Split([Method::Incomplete; 2]),
            PreconditionerKind::Multigrid => Self::Split(methods),
            PreconditionerKind::Coupled => Self::Coupled(methods),
            PreconditionerKind::Factored => Self::Factored,
            PreconditionerKind::Auto if regime.coupling < COUPLED => Self::Split(methods),
            PreconditionerKind::Auto if Self::Factored.repays(iterations, budget) => Self::Factored,
            PreconditionerKind::Auto => Self::Coupled(methods),
        }
    }

    /// Whether it is worth changing to from steps of so many `iterations`.
    pub fn repays(self, iterations: f64, budget: Budget) -> bool {
        let cost = match self {
            Self::Factored => budget.whole,
            Self::Split([_, Method::Direct]) | Self::Coupled([_, Method::Direct]) => budget.field,
            _ => Some(0.0),
        };
        cost.is_some_and(|cost| iterations > SLOW.max(cost / HORIZON))
    }

    /// The next to try when this one fails.
    pub fn stronger(self, regime: &Regime, budget: Budget) -> Option<Self> {
        let field = |method| if regime.has_field { method } else { Method::Incomplete };
        let (multigrid, direct) =
            ([Method::Multigrid, field(Method::Multigrid)], [Method::Multigrid, field(Method::Direct)]);
        let is_coupled = regime.coupling > 0.1 * COUPLED;
        let ladder = [
            Some(Self::Split(multigrid)).filter(|_| {
                regime.diffusion.iter().any(|&diffusion| diffusion > 0.1 * DIFFUSIVE)
                    || budget.whole.is_none()
            }),
            budget.whole.map(|_| Self::Factored),
            is_coupled.then_some(Self::Coupled(multigrid)),
            budget.field.map(|_| if is_coupled { Self::Coupled(direct) } else { Self::Split(direct) }),
        ];
        ladder.into_iter().flatten().find(|&plan| plan > self)
    }

    /// What it does for the flow and for the field.
    pub fn stages([velocity, field]: [Method; 2]) -> [String; 2] {
        let name = |method, multigrid| match method {
            Method::Incomplete => "ILU(0)",
            Method::Multigrid => multigrid,
            Method::Direct => "sparse LU",
        };
        let (nodal, edge) = if crate::petsc::HAS_HYPRE {
            ("BoomerAMG + ILU(0)", "AMS + ILU(0)")
        } else {
            ("GAMG + ILU(0)", "sparse LU + ILU(0)")
        };
        [format!("u: {}; p: Cahouet-Chabard", name(velocity, nodal)), format!("B: {}", name(field, edge))]
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, methods) = match *self {
            Self::Factored => {
                return f.write_str("factored (sparse LU of the whole system, kept over steps)");
            }
            Self::Coupled(methods) => ("coupled", methods),
            Self::Split(methods) => {
                (if !methods.contains(&Method::Multigrid) { "incomplete" } else { "multigrid" }, methods)
            }
        };
        write!(f, "{name} (field split; {})", Self::stages(methods).join("; "))
    }
}
