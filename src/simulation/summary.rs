//! `summary.json`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::log::Log;
use super::stepper::Stepper;
use crate::mhd::Numbers;
use crate::parallel::peak_memory;
use crate::parallel::timers::{self, Spread, Traffic};
use crate::petsc;
use crate::verdict::{self, Check};

const FORMAT_VERSION: u32 = 1;

/// What a summary says beside what the stepper knows.
pub struct Facts {
    pub case: String,
    pub setup_seconds: f64,
    pub estimated_memory: f64,
    pub numbers: Numbers,
    /// This process's steps, and what it sent during them.
    pub steps: u64,
    pub traffic: Traffic,
}

/// `last` is the last row of the diagnostics. Collective.
pub fn summary(
    status: &str,
    log: &Log,
    facts: &Facts,
    stepper: &Stepper,
    last: &BTreeMap<String, f64>,
) -> Value {
    let Stepper { discretization, history, progress, .. } = stepper;
    let dofs = discretization.unknown_counts();
    let (comm, mesh) = (discretization.comm, &discretization.mesh);
    let per_step = |count: u64| Spread::of(comm, count as f64 / facts.steps.max(1) as f64);
    let (major, minor, patch) = hdf5_metno::library_version();
    let mpi = mpi::environment::library_version().unwrap_or_default();
    let made = if status == "running" { &Check::OF_INPUT[..] } else { &Check::ALL };
    let options = petsc::options::given();
    let earlier: Vec<_> = progress.petsc_options.iter().filter(|option| !options.contains(option)).collect();
    json!({
        "format_version": FORMAT_VERSION,
        "status": status,
        "checks": verdict::to_json(made, &log.findings()),
        "warnings": log.warnings(),
        "case": facts.case,
        "ranks": comm.size,
        "dimension": mesh.dim,
        "cells": mesh.entities[mesh.dim].map.total,
        "dofs": discretization.problem.named_dofs(&dofs),
        "units": if discretization.problem.units.are_si { "SI" } else { "dimensionless" },
        "numbers": facts.numbers,
        "steps": history.step,
        "rejected_steps": stepper.rejected_steps,
        "time": history.time(),
        "negligible": stepper.diagnostics.negligible(&discretization.problem),
        "steady_scheme": stepper.seeks_steady_state(),
        "diagnostics": (status != "running").then_some(last),
        "setup_seconds": facts.setup_seconds,
        "seconds_per_step": progress.seconds_per_step(),
        "mean_iterations": progress.iterations as f64 / history.step.max(1) as f64,
        "preconditioner": stepper.solver.description(),
        "petsc_options": options,
        "earlier_petsc_options": earlier,
        "instruction_set": discretization.instruction_set(),
        "peak_memory_bytes": comm.sum(peak_memory()),
        "estimated_memory_bytes": facts.estimated_memory as u64,
        "per_rank": {
            "cells": Spread::of(comm, mesh.owned_cells as f64),
            "ghost_cells": Spread::of(comm, (mesh.cells.len() - mesh.owned_cells) as f64),
            "dofs": Spread::of(comm, discretization.space.owned as f64),
            "neighbours": Spread::of(comm, discretization.space.halo.neighbours() as f64),
            "peak_memory_bytes": Spread::of(comm, peak_memory() as f64),
            "messages_per_step": per_step(facts.traffic.messages),
            "bytes_per_step": per_step(facts.traffic.bytes),
            "reductions_per_step": per_step(facts.traffic.reductions),
        },
        "phases": timers::table(comm),
        "versions": {
            "alfven": env!("CARGO_PKG_VERSION"),
            "petsc": format!("{} ({}-bit indices)", petsc::version(), petsc::Index::BITS),
            "hdf5": format!("{major}.{minor}.{patch}"),
            "mpi": mpi.split([',', '\n', '\0']).next(),
        },
    })
}
