//! A tree made real: a KSP, its matrices, and the inverses at the leaves.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::assembled;
use super::blocks::{Inverse, Method, SaddleInverse};
use super::factored::Factored;
use super::frontal::{Subdomains, Whole};
use super::plan::{Advisor, Plan};
use super::settings::OperatorKind;
use super::system::{System, inverse};
use super::tree::{Leaf, Tree};
use super::watch::Watch;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Brake, Krylov, Matrix, Splits, Stage, options};

/// All parts are rebuilt when a mass term has changed by this factor since they were built.
const STALE_SHIFT: f64 = 1.5;
/// About what it costs to rebuild the parts of a field split that follow the state, in iterations.
const REBUILD_ITERATIONS: f64 = 15.0;
/// The Krylov vectors that are kept. Where the mass term dominates, convergence is linear, and a long basis would
/// only take memory.
const SHORT_BASIS: usize = 10;
const LONG_BASIS: usize = 100;

/// A leaf's inverse.
#[derive(Default)]
enum Part {
    /// Gives no correction.
    #[default]
    Empty,
    Block(Box<dyn Inverse>, Phase),
    Saddle(Box<SaddleInverse>),
    Factored(Factored),
    Whole(Whole),
    Subdomains(Subdomains),
}

impl Part {
    /// What is `old` goes before its successor is built, to keep the peak of memory down. Unless `is_stale`, what does
    /// not follow the state is kept. Gives nothing if it cannot be built. Collective.
    fn build(
        leaf: &Leaf,
        system: &System,
        old: Self,
        is_stale: bool,
        prefix: &str,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        Ok(match (leaf, old) {
            (Leaf::Idle { .. }, _) => Some(Self::Empty),
            (Leaf::Block(block), old @ Self::Block(..)) if !is_stale && !block.follows_state => Some(old),
            (Leaf::Block(block), old) => {
                drop(old);
                block.invert(prefix)?.map(|inverse| Self::Block(inverse, block.phase()))
            }
            (Leaf::Saddle(saddle), old) => {
                let old = if let Self::Saddle(old) = old { Some(*old).filter(|_| !is_stale) } else { None };
                SaddleInverse::new(saddle, system.unknowns(), old, prefix)?
                    .map(|new| Self::Saddle(Box::new(new)))
            }
            (Leaf::Factored { .. }, old) => {
                let old = if let Self::Factored(old) = old { Some(old) } else { None };
                Factored::new(system, old, prefix)?.map(Self::Factored)
            }
            (Leaf::Symmetric(matrix), old) => {
                drop(old);
                Whole::new(system, matrix, watch)?.map(Self::Whole)
            }
            (Leaf::Subdomains { matrix, directions, count }, old) => {
                drop(old);
                Subdomains::new(system, matrix, &directions(), *count, watch)?.map(Self::Subdomains)
            }
        })
    }

    /// On the scaled system's own unknowns of `fields`. Collective.
    fn apply(
        &mut self,
        system: &System,
        fields: &Range<usize>,
        residual: &[f64],
        unscaled: &mut Vec<f64>,
        correction: &mut [f64],
    ) -> Result<()> {
        let _timer = timers::time(match self {
            Self::Empty => {
                correction.fill(0.0);
                return Ok(());
            }
            Self::Block(_, phase) => *phase,
            Self::Saddle(saddle) => saddle.primal_phase,
            Self::Factored(_) | Self::Whole(_) | Self::Subdomains(_) => Phase::Factors,
        });
        // Factors undo the scaling themselves.
        let scale = &system.scale()[system.unknowns().space.span(fields)];
        let is_block = matches!(self, Self::Block(..) | Self::Saddle(_));
        if is_block {
            unscaled.clear();
            unscaled.extend(residual.iter().zip(scale).map(|(value, &scale)| value * inverse(scale)));
        }
        match self {
            Self::Empty => (),
            Self::Block(block, _) => block.apply(unscaled, correction)?,
            Self::Saddle(saddle) => saddle.apply(system.unknowns().constraints, unscaled, correction)?,
            Self::Factored(factors) => factors.apply(system, residual, correction)?,
            Self::Whole(factors) => factors.apply(system, residual, correction),
            Self::Subdomains(factors) => factors.apply(system, residual, correction),
        }
        if is_block {
            correction.iter_mut().zip(scale).for_each(|(value, &scale)| *value *= inverse(scale));
        }
        Ok(())
    }
}

/// What the shells share.
#[derive(Default)]
struct Parts {
    /// In the order of `Tree::leaves`.
    leaves: Vec<Part>,
    unscaled: Vec<f64>,
}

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

/// Adds an empty part for each leaf of `tree`, and returns what applies them. Collective.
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
            let index = shared.borrow().leaves.len();
            shared.borrow_mut().leaves.push(Part::Empty);
            let system = system.clone();
            let shared = shared.clone();
            let fields = leaf.fields();
            let action = move |residual: &[f64], correction: &mut [f64]| {
                let Parts { leaves, unscaled } = &mut *shared.borrow_mut();
                leaves[index].apply(&system, &fields, residual, unscaled, correction)
            };
            Ok(Stage::Shell { description: leaf.describe(), action: Box::new(action) })
        }
    }
}

pub struct Preconditioner {
    pub plan: Plan,
    pub description: String,
    pub krylov: Krylov,
    /// Whether the user's options have left the preconditioner to us.
    pub is_ours: bool,
    /// Whether the parts were built for the operator at hand.
    pub is_fresh: bool,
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
        let basis =
            if plan.name() == "incomplete" && !plan.uses(Method::Direct) { SHORT_BASIS } else { LONG_BASIS };
        let brake = Brake::default();
        let mut krylov = match operator {
            OperatorKind::MatrixFree => {
                let whole = whole_shell(system, watch.clone(), brake.clone())?;
                Krylov::new(comm, prefix, whole, Some(nested(system, &tree)?), basis)?
            }
            OperatorKind::Assembled => Krylov::new(comm, prefix, assembled::allocate(system)?, None, basis)?,
        };
        krylov.attach(&brake);
        let parts = Rc::default();
        krylov.set_preconditioner(stage(system, &tree, &parts)?)?;
        let is_ours = krylov.read_options()?;
        Ok(Self {
            description: if is_ours { advisor.describe(&plan) } else { "as the PETSc options say".into() },
            plan,
            krylov,
            is_ours,
            is_fresh: false,
            parts,
            watch: watch.clone(),
            prefix,
            operator,
            built_for: None,
            fewest: usize::MAX,
            excess: 0,
        })
    }

    /// Rebuilds the parts that have gone stale. Those that follow the state are stale when the iterations lost since
    /// they were built would have paid for that. Returns what could not be built, if anything. Collective.
    fn build(&mut self, system: &System, advisor: &dyn Advisor) -> Result<Option<String>> {
        let shifts = system.operator().shifts();
        let has_moved = |(old, new): (&f64, &f64)| old.max(*new) > STALE_SHIFT * old.min(*new);
        let is_stale = self.built_for.as_ref().is_none_or(|old| old.iter().zip(&shifts).any(has_moved));
        let cost = if self.plan.is_factored() { 0.5 * advisor.cost(&self.plan) } else { REBUILD_ITERATIONS };
        if !self.is_ours || !is_stale && (self.excess as f64) < cost {
            return Ok(None);
        }
        let _timer = timers::time(Phase::PreconditionerSetup);
        self.fewest = usize::MAX;
        self.excess = 0;
        self.is_fresh = true;
        if is_stale {
            self.built_for = Some(shifts);
        }
        let tree = advisor.tree(&self.plan);
        for (leaf, part) in tree.leaves().into_iter().zip(&mut self.parts.borrow_mut().leaves) {
            match Part::build(leaf, system, std::mem::take(part), is_stale, self.prefix, &self.watch)? {
                Some(built) => *part = built,
                None => {
                    self.built_for = None;
                    return Ok(Some(leaf.describe()));
                }
            }
        }
        Ok(None)
    }

    /// Makes it ready for the system as it is now. Returns what could not be built, if anything. Collective.
    pub fn prepare(&mut self, system: &System, advisor: &dyn Advisor) -> Result<Option<String>> {
        if self.operator == OperatorKind::Assembled {
            assembled::fill(system, &system.balance.borrow(), &mut self.krylov.operator)?;
        }
        let broken = self.build(system, advisor)?;
        self.krylov.set_up().map_err(options::blame)?;
        Ok(broken)
    }

    /// Makes the next `prepare` rebuild everything.
    pub fn expire(&mut self) {
        self.built_for = None;
    }

    /// Makes the next `prepare` rebuild the parts of a field split that follow the state, if a solve of so many
    /// `iterations` would have paid for that.
    pub fn refresh_after(&mut self, iterations: usize) {
        if !self.plan.is_factored() && iterations as f64 > REBUILD_ITERATIONS {
            self.excess = iterations;
        }
    }

    pub fn record(&mut self, iterations: usize) {
        self.fewest = self.fewest.min(iterations);
        self.excess += (iterations - self.fewest).saturating_sub(1);
    }
}
