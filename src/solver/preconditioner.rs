//! A tree made real: a Krylov method, its matrices, and the parts that it applies.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::assembled;
use super::linear::Goal;
use super::parts::{Parts, Renewal};
use super::plan::{Advisor, Plan};
use super::settings::OperatorKind;
use super::single::{Single, Task};
use super::system::System;
use super::tree::Tree;
use super::watch::Watch;
use crate::error::Result;
use crate::parallel::release_memory;
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Brake, Krylov, Matrix, Outcome, Splits, Stage, Vector, options};

/// All parts are rebuilt when a mass term has changed by this factor since they were built.
const STALE_SHIFT: f64 = 1.5;
/// About what it costs to rebuild the parts of a field split that follow the state, in iterations.
const REBUILD_ITERATIONS: f64 = 15.0;
/// The Krylov vectors that are kept. Where the mass term dominates, convergence is linear, and a long basis would
/// only take memory.
const SHORT_BASIS: usize = 10;
const LONG_BASIS: usize = 100;

/// A block of the matrix-free operator, for the fields `rows` and `columns`. Collective.
fn shell(system: &Rc<System>, rows: Range<usize>, columns: Range<usize>) -> Result<Matrix> {
    let unknowns = system.unknowns();
    let shape = [&rows, &columns].map(|fields| unknowns.space.span(fields).len());
    let shared = system.clone();
    let action = move |input: &[f64], output: &mut [f64]| {
        shared.multiply(&rows, &columns, input, output);
        Ok(())
    };
    Matrix::shell(unknowns.mesh.comm, shape, Box::new(action))
}

/// The whole matrix-free operator, which pulls the `brake` when any rank wants an interruption. Collective.
fn whole_shell(system: &Rc<System>, watch: Rc<Watch>, brake: Brake) -> Result<Matrix> {
    let comm = system.unknowns().mesh.comm;
    let shared = system.clone();
    let action = move |input: &[f64], output: &mut [f64]| {
        let multiply = || shared.multiply(&shared.fields(), &shared.fields(), input, output);
        watch.tell(|| brake.progress());
        if comm.any_during(watch.is_called_off(), multiply) { brake.pull() } else { Ok(()) }
    };
    Matrix::shell(comm, [system.unknowns().space.owned; 2], Box::new(action))
}

/// Where the `parts` of `tree` lie among its own unknowns. Collective.
fn splits(system: &System, tree: &Tree, parts: &[(&str, Tree)]) -> Result<Splits> {
    let unknowns = system.unknowns();
    let start = unknowns.space.span(&tree.fields()).start;
    let spans = parts.iter().map(|(_, part)| unknowns.space.span(&part.fields()));
    Splits::new(
        unknowns.mesh.comm,
        &spans.map(|span| span.start - start..span.end - start).collect::<Vec<_>>(),
    )
}

/// The operator's diagonal block for `tree`, nested as its field splits need it. Collective.
fn nested(system: &Rc<System>, tree: &Tree) -> Result<Matrix> {
    let Tree::Split { parts, .. } = tree else { return shell(system, tree.fields(), tree.fields()) };
    let mut blocks = Vec::new();
    for (_, row) in parts {
        for (_, column) in parts {
            let is_diagonal = row.fields() == column.fields();
            blocks.push(if is_diagonal {
                nested(system, row)?
            } else {
                shell(system, row.fields(), column.fields())?
            });
        }
    }
    Matrix::nested(system.unknowns().mesh.comm, &splits(system, tree, parts)?, blocks)
}

/// What applies the parts of `tree`. Collective.
fn stage(system: &Rc<System>, tree: &Tree, shared: &Rc<RefCell<Parts>>) -> Result<Stage> {
    match tree {
        Tree::Split { parts, in_turn } => Ok(Stage::Split {
            in_turn: *in_turn,
            splits: splits(system, tree, parts)?,
            parts: parts
                .iter()
                .map(|(name, part)| Ok((*name, stage(system, part, shared)?)))
                .collect::<Result<_>>()?,
        }),
        Tree::Leaf(leaf) => {
            let system = system.clone();
            let shared = shared.clone();
            let fields = leaf.fields();
            let action = move |residual: &[f64], correction: &mut [f64]| {
                shared.borrow_mut().apply(&system, &fields, residual, correction)
            };
            Ok(Stage::Shell { description: leaf.describe(), action: Box::new(action) })
        }
    }
}

/// Whether the solver whose options begin with `prefix` starts in single precision. It does not if the user has set any of them.
pub fn is_single(plan: &Plan, operator: OperatorKind, prefix: &str) -> bool {
    plan.is_incomplete() && operator == OperatorKind::MatrixFree && !options::address_solver(prefix)
}

/// The factors of a run that has ended.
pub struct Heirloom {
    plan: Plan,
    blocks: Vec<[usize; 2]>,
    parts: Parts,
    built_for: Option<Vec<f64>>,
}

impl Heirloom {
    pub fn suits(&self, plan: &Plan, system: &System) -> bool {
        self.plan == *plan && self.blocks == system.operator().blocks()
    }
}

pub struct Preconditioner {
    pub plan: Plan,
    pub description: String,
    krylov: Krylov,
    /// Its right side and its solution, once it has solved.
    vectors: Option<[Vector; 2]>,
    /// It stands in for that, for as long as single precision is enough.
    single: Option<Single>,
    /// Whether the user's options have left the preconditioner to us.
    pub is_ours: bool,
    /// Whether the parts were built for the operator at hand.
    pub is_fresh: bool,
    /// Whether they are those of another run.
    pub is_inherited: bool,
    parts: Rc<RefCell<Parts>>,
    watch: Rc<Watch>,
    prefix: &'static str,
    operator: OperatorKind,
    /// The operator's shifts when all parts were last built.
    built_for: Option<Vec<f64>>,
    /// Since the parts that follow the state were built: the fewest iterations of a solve, and the sum of the
    /// iterations beyond that.
    fewest: usize,
    excess: usize,
    /// Whether the blocks that stand beside factors have gone stale.
    are_blocks_due: bool,
}

impl Preconditioner {
    /// Its options begin with `prefix`. Nothing costly is built yet. Collective.
    pub fn new(
        system: &Rc<System>,
        advisor: &dyn Advisor,
        plan: Plan,
        operator: OperatorKind,
        watch: &Rc<Watch>,
        prefix: &'static str,
    ) -> Result<Self> {
        let comm = system.unknowns().mesh.comm;
        let tree = advisor.tree(&plan);
        let basis = if plan.is_incomplete() { SHORT_BASIS } else { LONG_BASIS };
        let single =
            (is_single(&plan, operator, prefix) && system.operator().has_single()).then(Single::default);
        let brake = Brake::default();
        let mut krylov = match operator {
            OperatorKind::MatrixFree => {
                let whole = whole_shell(system, watch.clone(), brake.clone())?;
                Krylov::new(comm, prefix, whole, Some(nested(system, &tree)?), basis)?
            }
            OperatorKind::Assembled => Krylov::new(comm, prefix, assembled::allocate(system)?, None, basis)?,
        };
        krylov.attach(&brake);
        let parts = Rc::new(RefCell::new(Parts::new(&tree)));
        krylov.set_preconditioner(stage(system, &tree, &parts)?)?;
        let is_ours = krylov.read_options()?;
        Ok(Self {
            description: if is_ours { advisor.describe(&plan) } else { "as the PETSc options say".into() },
            plan,
            krylov,
            vectors: None,
            single,
            is_ours,
            is_fresh: false,
            is_inherited: false,
            parts,
            watch: watch.clone(),
            prefix,
            operator,
            built_for: None,
            fewest: usize::MAX,
            excess: 0,
            are_blocks_due: false,
        })
    }

    /// Its parts for this `system`, if they are factors.
    pub fn bequeath(self, system: &System) -> Option<Heirloom> {
        let Self { plan, parts, built_for, krylov, is_ours, .. } = self;
        drop(krylov);
        let parts = Rc::into_inner(parts)?.into_inner();
        (is_ours && plan.is_factored()).then(|| Heirloom {
            plan,
            blocks: system.operator().blocks(),
            parts,
            built_for,
        })
    }

    pub fn inherit(&mut self, heirloom: Heirloom) {
        self.parts.replace(heirloom.parts);
        self.built_for = heirloom.built_for;
        self.is_inherited = self.is_ours;
        self.are_blocks_due = true;
    }

    /// Rebuilds the parts that have gone stale. Those that follow the state are stale when the iterations lost since
    /// they were built would have paid for that. Returns what could not be built, if anything. Collective.
    fn build(&mut self, system: &System, advisor: &dyn Advisor) -> Result<Option<String>> {
        let shifts = system.operator().shifts();
        let has_moved = |(old, new): (&f64, &f64)| old.max(*new) > STALE_SHIFT * old.min(*new);
        let is_stale = self.built_for.as_ref().is_none_or(|old| old.iter().zip(&shifts).any(has_moved));
        let cost = if self.plan.is_factored() { 0.5 * advisor.cost(&self.plan) } else { REBUILD_ITERATIONS };
        let are_blocks_due = std::mem::take(&mut self.are_blocks_due);
        let renewal = match self.is_ours {
            true if is_stale => Renewal::All,
            true if self.excess as f64 >= cost => Renewal::Following,
            true if are_blocks_due => Renewal::Blocks,
            _ => return Ok(None),
        };
        let _timer = timers::time(Phase::PreconditionerSetup);
        if renewal != Renewal::Blocks {
            self.fewest = usize::MAX;
            self.excess = 0;
            self.is_fresh = true;
            self.is_inherited = false;
        }
        if is_stale {
            self.built_for = Some(shifts);
        }
        let broken = self.parts.borrow_mut().build(
            &advisor.tree(&self.plan),
            system,
            renewal,
            self.prefix,
            &self.watch,
        )?;
        if is_stale {
            release_memory();
        }
        if broken.is_some() {
            self.built_for = None;
        }
        Ok(broken)
    }

    /// Makes it ready for the system as it is now. Returns what could not be built, if anything. Collective.
    pub fn prepare(&mut self, system: &System, advisor: &dyn Advisor) -> Result<Option<String>> {
        if self.operator == OperatorKind::Assembled {
            assembled::fill(system, &system.balance.borrow(), &mut self.krylov.operator)?;
        }
        let broken = self.build(system, advisor)?;
        if self.single.is_none() {
            self.krylov.set_up().map_err(options::blame)?;
        }
        Ok(broken)
    }

    /// Replaces the own `residual`, which is scaled, by the change of the unknowns, if the outcome meets the `goal`. Collective.
    pub fn solve(
        &mut self,
        system: &System,
        residual: &mut [f64],
        goal: Goal,
        most_iterations: usize,
    ) -> Result<Outcome> {
        let _timer = timers::time(Phase::Krylov);
        let tolerance = goal.last / goal.first;
        if let Some(single) = &mut self.single {
            let precondition = &mut |residual: &[f32], correction: &mut [f32]| {
                self.parts.borrow_mut().apply_single(system, residual, correction)
            };
            let task = Task { system, precondition, watch: &self.watch, tolerance, most_iterations };
            if let Some(outcome) = single.solve(task, residual, &|outcome| goal.is_met_by(outcome))? {
                return Ok(outcome);
            }
            self.single = None;
        }

        let is_open = |name: &str| options::is_given(&format!("{}{name}", self.prefix)).map(|given| !given);
        self.krylov.set_limits(
            is_open("ksp_rtol")?.then_some(tolerance),
            is_open("ksp_max_it")?.then_some(most_iterations),
        )?;
        let vector = || Vector::new(system.unknowns().mesh.comm, residual.len());
        let [right_side, correction] = match &mut self.vectors {
            Some(vectors) => vectors,
            none => none.insert([vector()?, vector()?]),
        };
        right_side.write(|right_side| {
            right_side.copy_from_slice(residual);
            system.weigh(right_side, std::convert::identity);
        })?;
        let outcome = self.krylov.solve(right_side, correction)?;
        if goal.is_met_by(&outcome) {
            correction.read(|correction| {
                let scale = system.scale();
                residual
                    .iter_mut()
                    .zip(correction)
                    .zip(scale.iter())
                    .for_each(|((row, change), scale)| *row = change * scale)
            })?;
            system.weigh(residual, f64::recip);
        }
        Ok(outcome)
    }

    pub fn is_single(&self) -> bool {
        self.single.is_some()
    }

    /// Makes the next `prepare` rebuild everything.
    pub fn expire(&mut self) {
        self.built_for = None;
    }

    /// Makes the next `prepare` rebuild the parts that follow the state, but for factors of several fields, if a solve of so many
    /// `iterations` would have paid for that.
    pub fn refresh_after(&mut self, iterations: usize) {
        let pays = iterations as f64 > REBUILD_ITERATIONS;
        if self.plan.is_factored() {
            self.are_blocks_due |= pays;
        } else if pays {
            self.excess = iterations;
        }
    }

    pub fn record(&mut self, iterations: usize) {
        self.fewest = self.fewest.min(iterations);
        self.excess += (iterations - self.fewest).saturating_sub(1);
    }
}
