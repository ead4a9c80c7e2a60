//! Wall time by phase, and counts of this crate's own communication.

use std::cell::RefCell;
use std::time::Instant;

use serde::Serialize;

use super::Comm;

/// A phase of a run. Those of depth 1 are parts of the one of depth 0 before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Setup,
    Mesh,
    Spaces,
    Step,
    RightHandSide,
    Assembly,
    PreconditionerSetup,
    Operator,
    VelocityPreconditioner,
    PressurePreconditioner,
    MagneticPreconditioner,
    Factors,
    Krylov,
    Diagnostics,
    Snapshots,
    Checkpoints,
}

const PHASES: [(Phase, &str, usize); 16] = [
    (Phase::Setup, "set-up", 0),
    (Phase::Mesh, "mesh", 1),
    (Phase::Spaces, "spaces", 1),
    (Phase::Step, "steps", 0),
    (Phase::RightHandSide, "right-hand side", 1),
    (Phase::Assembly, "assembly", 1),
    (Phase::PreconditionerSetup, "preconditioner set-up", 1),
    (Phase::Operator, "operator", 1),
    (Phase::VelocityPreconditioner, "preconditioner u", 1),
    (Phase::PressurePreconditioner, "preconditioner p", 1),
    (Phase::MagneticPreconditioner, "preconditioner B", 1),
    (Phase::Factors, "factored solves", 1),
    (Phase::Krylov, "Krylov vectors", 1),
    (Phase::Diagnostics, "diagnostics", 1),
    (Phase::Snapshots, "snapshots", 0),
    (Phase::Checkpoints, "checkpoints", 0),
];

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

#[derive(Default)]
struct Ledger {
    seconds: [f64; PHASES.len()],
    calls: [u64; PHASES.len()],
    running: Vec<Phase>,
    traffic: Traffic,
}

thread_local!(static LEDGER: RefCell<Ledger> = RefCell::default());

/// Charges the time until it is dropped to its phase.
pub struct Timer(Option<(Phase, Instant)>);

/// Starts timing `phase`. A part counts only within its own whole, and not the parts nested in it.
pub fn time(phase: Phase) -> Timer {
    let whole = PHASES[..=phase as usize].iter().rev().find(|(_, _, depth)| *depth == 0).map(|entry| entry.0);
    LEDGER.with_borrow_mut(|ledger| {
        let counts = ledger.running.first().copied().or(Some(phase)) == whole;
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
            ledger.seconds[phase as usize] += seconds;
            ledger.calls[phase as usize] += 1;
            if let [_, .., outer] = ledger.running[..] {
                ledger.seconds[outer as usize] -= seconds;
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
    pub name: &'static str,
    pub depth: usize,
    pub calls: u64,
    #[serde(flatten)]
    pub seconds: Spread,
}

/// The phases that have run. Collective.
pub fn table(comm: Comm) -> Vec<PhaseTimes> {
    let (seconds, mut calls) = LEDGER.with_borrow(|ledger| (ledger.seconds, ledger.calls));
    comm.max_each(&mut calls);
    let row = |&(phase, name, depth): &(Phase, &'static str, usize)| PhaseTimes {
        name,
        depth,
        calls: calls[phase as usize],
        seconds: Spread::of(comm, seconds[phase as usize]),
    };
    PHASES.iter().filter(|entry| calls[entry.0 as usize] > 0).map(row).collect()
}
