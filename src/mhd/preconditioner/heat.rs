//! How to invert the temperature's block: beside the flow's, or alone where the temperature is passive.

use super::{Chooser, DIFFUSIVE, STRETCHED};
use crate::mhd::Discretization;
use crate::mhd::form::Form;
use crate::mhd::problem::Scheme;
use crate::solver::{Advisor, Block, Leaf, Method, Plan, Tree, Unknowns};

/// The temperature's `Block::least_influence`. Its factors cost little beside an iteration, so they keep more. On the cavity that saves a
/// third of a passive temperature's iterations.
pub(super) const LEAST_INFLUENCE: f32 = 0.012;

impl Chooser {
    /// For the temperature's `field` in a `form`.
    pub(super) fn heat_method(&self, discretization: &Discretization, field: usize, form: &Form) -> Method {
        let is_steady = discretization.problem.scheme == Scheme::Steady;
        if !is_steady && self.scales.diffusion(discretization, form, field) <= DIFFUSIVE {
            Method::Incomplete
        } else if self.heat_fits && (is_steady || self.scales.aspect > STRETCHED) {
            Method::Direct
        } else {
            Method::Multigrid
        }
    }

    /// For a system that has only the temperature's `unknowns`, and this `form`.
    pub(in crate::mhd) fn passive_advice<'a>(
        &'a self,
        discretization: &'a Discretization,
        unknowns: Unknowns<'a>,
        form: Form,
    ) -> impl Advisor + 'a {
        let field = discretization.passive_field().expect("the temperature is passive");
        PassiveAdvice { chooser: self, discretization, unknowns, field, form }
    }
}

struct PassiveAdvice<'a> {
    chooser: &'a Chooser,
    discretization: &'a Discretization,
    unknowns: Unknowns<'a>,
    /// The temperature's place in the whole table.
    field: usize,
    form: Form,
}

fn alone(method: Method) -> Plan {
    Plan::Split { methods: vec![method], is_coupled: false }
}

impl Advisor for PassiveAdvice<'_> {
    fn choose(&self, may_factor: bool) -> Plan {
        match self.chooser.heat_method(self.discretization, self.field, &self.form) {
            Method::Direct if may_factor => Plan::Factored,
            Method::Direct => alone(Method::Multigrid),
            method => alone(method),
        }
    }

    fn reason(&self) -> String {
        format!(
            "for diffusivity·τ/h² = {:.2e}",
            self.chooser.scales.diffusion(self.discretization, &self.form, self.field)
        )
    }

    fn fallbacks(&self, may_factor: bool) -> Vec<Plan> {
        [alone(Method::Multigrid)]
            .into_iter()
            .chain((may_factor && self.chooser.heat_fits).then_some(Plan::Factored))
            .collect()
    }

    fn cost(&self, plan: &Plan) -> f64 {
        f64::from(plan.is_factored())
            * self.chooser.forecast.block_factoring_cost(self.field, &self.chooser.scales)
    }

    fn tree(&self, plan: &Plan) -> Tree<'_> {
        let Plan::Split { methods, .. } = plan else { return Tree::Leaf(Leaf::Factored { fields: 1 }) };
        let matrices = Box::new(|visit: crate::solver::Visitor| {
            self.discretization.field_matrices(&self.form, self.field, visit)
        });
        let mut block = Block::new(
            self.unknowns,
            0,
            self.discretization.problem.fields[self.field].name,
            methods[0],
            matrices,
        );
        block.follows_state = true;
        block.least_influence = LEAST_INFLUENCE;
        Tree::Leaf(Leaf::Block(block))
    }

    fn describe(&self, plan: &Plan) -> String {
        let name = self.discretization.problem.fields[self.field].name;
        format!("{} for {name}, which is solved for after the flow", plan.name())
    }
}
