//! Wall time by phase, and counts of this crate's own communication.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;

use super::Comm;

/// A phase of a run, in the order of the table. A part belongs to the last whole before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Setup,
    Mesh,
    Spaces,
    Step,
    RightHandSide,
    Assembly,
    PreconditionerSetup,
    Operator,
    /// The preconditioner of the field that has this place in its table, and this name.
    Block {
        field: usize,
        name: &'static str,
    },
    Factors,
    Krylov,
    Diagnostics,
    Checks,
    /// Quantities that take a solve of their own.
    Derived,
    Snapshots,
    Checkpoints,
    /// The search for eigenvalues.
    Modes,
}

impl Phase {
    /// The phase that it is a part of, or itself.
    fn whole(self) -> Self {
        match self {
            Self::Setup | Self::Mesh | Self::Spaces => Self::Setup,
            Self::Derived | Self::Snapshots | Self::Checkpoints | Self::Modes => self,
            _ => Self::Step,
        }
    }

    fn name(self) -> String {
        String::from(match self {
            Self::Setup => "set-up",
            Self::Mesh => "mesh",
            Self::Spaces => "spaces",
            Self::Step => "steps",
            Self::RightHandSide => "right-hand side",
            Self::Assembly => "assembly",
            Self::PreconditionerSetup => "preconditioner set-up",
            Self::Operator => "operator",
            Self::Block { name, .. } => return format!("preconditioner {name}"),
            Self::Factors => "factored solves",
            Self::Krylov => "Krylov vectors",
            Self::Diagnostics => "diagnostics",
            Self::Checks => "checks",
            Self::Derived => "derived output",
            Self::Snapshots => "snapshots",
            Self::Checkpoints => "checkpoints",
            Self::Modes => "modes",
        })
    }
}

/// What a rank has sent through `Halo` and reduced through `Comm`. PETSc's own traffic is not in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
}

impl Traffic {
    /// Adds what has been sent since `traffic()` gave `earlier`.
    pub fn add_since(&mut self, earlier: Self) {
        let now = traffic();
        self.messages += now.messages - earlier.messages;
        self.bytes += now.bytes - earlier.bytes;
        self.reductions += now.reductions - earlier.reductions;
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    seconds: f64,
    calls: u64,
}

#[derive(Default)]
struct Ledger {
    accounts: BTreeMap<Phase, Account>,
    running: Vec<Phase>,
    traffic: Traffic,
}

thread_local!(static LEDGER: RefCell<Ledger> = RefCell::default());

/// Charges the time until it is dropped to its phase.
pub struct Timer(Option<(Phase, Instant)>);

/// Starts timing `phase`. A part counts only within its own whole, and not the parts nested in it.
pub fn time(phase: Phase) -> Timer {
    LEDGER.with_borrow_mut(|ledger| {
        let counts = ledger.running.first().copied().unwrap_or(phase) == phase.whole();
        ledger.running.extend(counts.then_some(phase));
        Timer(counts.then(|| (phase, Instant::now())))
    })
}

impl Drop for Timer {
    fn drop(&mut self) {
        let Some((phase, start)) = self.0 else { return };
        let seconds = start.elapsed().as_secs_f64();
        LEDGER.with_borrow_mut(|ledger| {
            ledger.running.pop();
            let account = ledger.accounts.entry(phase).or_default();
            account.seconds += seconds;
            account.calls += 1;
            if let [_, .., outer] = ledger.running[..] {
                ledger.accounts.entry(outer).or_default().seconds -= seconds;
            }
        });
    }
}

pub(super) fn count_message(bytes: usize) {
    LEDGER.with_borrow_mut(|ledger| {
        ledger.traffic.messages += 1;
        ledger.traffic.bytes += bytes as u64;
    });
}

pub(super) fn count_reduction() {
    LEDGER.with_borrow_mut(|ledger| ledger.traffic.reductions += 1);
}

pub fn traffic() -> Traffic {
    LEDGER.with_borrow(|ledger| ledger.traffic)
}

/// Forgets earlier runs of this process.
pub fn reset() {
    LEDGER.take();
}

/// The least, mean and greatest of a quantity over the ranks.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

impl Spread {
    /// Collective.
    pub fn of(comm: Comm, value: f64) -> Self {
        Self { min: comm.min(value), mean: comm.sum(value) / comm.size as f64, max: comm.max(value) }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct PhaseTimes {
    pub name: String,
    pub depth: usize,
    pub calls: u64,
    #[serde(flatten)]
    pub seconds: Spread,
}

/// The phases that have run. They are collective, so every rank has the same. Collective.
pub fn table(comm: Comm) -> Vec<PhaseTimes> {
    let row = |(phase, account): (Phase, Account)| PhaseTimes {
        name: phase.name(),
        depth: usize::from(phase != phase.whole()),
        calls: account.calls,
        seconds: Spread::of(comm, account.seconds),
    };
    LEDGER.with_borrow(|ledger| ledger.accounts.clone()).into_iter().map(row).collect()
}
