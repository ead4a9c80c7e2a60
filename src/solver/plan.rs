//! Choosing a preconditioner, apart from building one.

use super::blocks::Method;
use super::tree::Tree;

/// A solve of more iterations than this calls for a stronger preconditioner, if one costs little enough.
const SLOW: f64 = 50.0;
/// The solves over which a factorisation should repay its cost.
const HORIZON: f64 = 5.0;

/// A choice of preconditioner.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Plan {
    /// Groups of fields apart.
    Split {
        /// For each field.
        methods: Vec<Method>,
        /// Whether it knows of the coupling between the groups.
        is_coupled: bool,
    },
    /// The factors of a symmetric part of the system, on so many overlapping subdomains.
    Subdomains(usize),
    /// The same on the whole.
    Symmetric,
    /// A sparse LU of the whole system.
    Factored,
}

/// A model's knowledge of how to precondition the system at hand.
pub trait Advisor {
    /// The plan that suits the system best.
    fn choose(&self, may_factor: bool) -> Plan;

    /// The numbers that decide that, for the log.
    fn reason(&self) -> String;

    /// The plans to fall back on, in the order in which to try them. All fit in memory.
    fn fallbacks(&self, may_factor: bool) -> Vec<Plan>;

    /// What a plan's factorisations cost, in iterations with multigrid.
    fn cost(&self, plan: &Plan) -> f64;

    fn tree(&self, plan: &Plan) -> Tree<'_>;

    fn describe(&self, plan: &Plan) -> String {
        format!("{} ({})", plan.name(), self.tree(plan).describe())
    }
}

/// Whether a preconditioner of this `cost` is worth changing to from solves of so many `iterations`.
pub fn repays(cost: f64, iterations: f64) -> bool {
    iterations > SLOW.max(cost / HORIZON)
}

impl Plan {
    /// This plan with each part replaced by that of `other` where that is stronger, unless none is. So no part is
    /// ever traded for a weaker one. Knowing of the coupling is stronger than not, and factors are stronger than any
    /// split: in the order in which they are declared.
    pub fn strengthened_by(&self, other: &Self) -> Option<Self> {
        let joined = match (self, other) {
            (Self::Split { methods, is_coupled }, Self::Split { methods: others, is_coupled: other_is }) => {
                Self::Split {
                    methods: methods
                        .iter()
                        .zip(others)
                        .map(|(method, other)| method.or_stronger(*other))
                        .collect(),
                    is_coupled: *is_coupled || *other_is,
                }
            }
            _ if other.strength() > self.strength() => other.clone(),
            _ => self.clone(),
        };
        (joined != *self).then_some(joined)
    }

    fn strength(&self) -> u8 {
        match self {
            Self::Split { .. } => 0,
            Self::Subdomains(_) => 1,
            Self::Symmetric => 2,
            Self::Factored => 3,
        }
    }

    /// Whether it is made of factors that hold all fields together.
    pub fn is_factored(&self) -> bool {
        self.strength() > 0
    }

    pub fn is_symmetric(&self) -> bool {
        matches!(self, Self::Subdomains(_) | Self::Symmetric)
    }

    /// Whether it is a split with ILU(0) alone, which suits a system that the mass term dominates.
    pub fn is_incomplete(&self) -> bool {
        self.name() == "incomplete" && !self.uses(Method::Direct)
    }

    pub fn uses(&self, method: Method) -> bool {
        matches!(self, Self::Split { methods, .. } if methods.contains(&method))
    }

    /// As `solver.preconditioner` spells it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Factored => "factored",
            Self::Symmetric => "symmetric",
            Self::Subdomains(_) => "subdomains",
            Self::Split { is_coupled: true, .. } => "coupled",
            Self::Split { .. } if self.uses(Method::Multigrid) => "multigrid",
            Self::Split { .. } => "incomplete",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Method::{Direct, Incomplete, Multigrid};
    use super::*;

    #[test]
    fn no_part_is_traded_for_a_weaker_one() {
        let split = |methods: [Method; 2], is_coupled| Plan::Split { methods: methods.into(), is_coupled };
        let start = split([Incomplete, Direct], false);
        assert_eq!(
            start.strengthened_by(&split([Multigrid, Multigrid], true)),
            Some(split([Multigrid, Direct], true))
        );
        assert_eq!(start.strengthened_by(&split([Incomplete, Multigrid], false)), None);
        assert_eq!(start.strengthened_by(&Plan::Factored), Some(Plan::Factored));
        assert_eq!(Plan::Factored.strengthened_by(&start), None);
    }
}
