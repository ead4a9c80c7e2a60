//! A dry run: everything that a run validates, on a small stand-in for a large mesh, and a forecast.

use serde_json::{Value, json};

use super::description::{describe_options, describe_task};
use super::log::Log;
use super::setup::{Task, check_room};
use super::start::open_source;
use crate::case::Case;
use crate::error::Result;
use crate::mhd::{Chooser, Data, Instruments, Loads, Monitor};
use crate::parallel::{Comm, available_memory};
use crate::text::bytes;
use crate::verdict::{self, Check};

/// A box or a refined mesh with more cells than this is checked on a coarser one.
const MOST_CELLS: f64 = 50_000.0;
/// The peak of a check. Fitted to the default elements on 1.6 million tetrahedra.
const BYTES_PER_UNKNOWN: f64 = 190.0;
/// The data are looked at between so many of the first steps.
const MOST_STEPS: usize = 1000;

/// Checks a case for a run on `ranks` that have so much `memory` or else this machine's, and returns the
/// forecast. Collective.
pub fn check(comm: Comm, case: &Case, ranks: usize, memory: Option<f64>, log: &Log) -> Result<Value> {
    let (mut task, coarse) = Task::open(comm, case, ranks)?;
    let memory = memory.map_or_else(|| available_memory(comm), Ok)?;
    let coarse = coarse.coarsened(MOST_CELLS);
    check_room(
        comm,
        &task.source,
        &coarse,
        BYTES_PER_UNKNOWN * task.forecast.unknowns() / task.forecast.cells(),
    )?;
    let mesh = task.build_mesh(comm, coarse)?;
    let settings = &task.settings;
    let discretization = task.discretize(mesh, log)?;
    Instruments::new(&discretization, &settings.measurements)?;
    settings.start_from.as_ref().map(|from| open_source(from, &discretization)).transpose()?;
    if settings.timing.adaptive.is_none() {
        let data = Data::new(&discretization, settings.timing.end);
        let after = |[_, time]: [f64; 2]| {
            (!settings.timing.is_over(time)).then(|| [time, settings.timing.fixed_stride(time).0])
        };
        let steps = std::iter::successors(after([0.0; 2]), |&times| after(times));
        steps
            .take(MOST_STEPS)
            .find_map(|times| data.review(times, false))
            .into_iter()
            .for_each(|finding| log.find(finding));
    }
    let history = discretization.start(discretization.initial_values()?);
    let diagnostics = Monitor::new(&discretization).measure(&discretization, history.now(), None, &[])?;
    let size = settings.timing.step;
    let step =
        discretization.begin_step(&history, &diagnostics, &mut Loads::new(&discretization), size, size)?;
    let chooser = Chooser::new(&discretization, settings.solver, task.forecast.clone(), memory);
    let outlook = chooser.foresee(&discretization, &step.statement);
    let needed = outlook.bytes_with_fallback;

    let values = &history.now().solution.values;
    let numbers = discretization.numbers(values, &diagnostics);
    if !discretization.mesh.outline.is_stand_in {
        discretization.hartmann_warning(values, &task.source.shape).inspect(|warning| log.warn(warning));
    }
    // It may be meant for another machine, or another build.
    for refusal in [task.check_memory(outlook.bytes, memory), task.check_indices(ranks)]
        .into_iter()
        .filter_map(Result::err)
    {
        log.warn(&format!("a run would be refused: {refusal}"));
    }
    log.line(&format!("{} is a valid case", case.name()));
    describe_task(log, &task, &discretization);
    log.fact("numbers", &numbers.to_string());
    describe_options(log);
    log.fact("preconditioner", &format!("{}, given {} of memory", outlook.preconditioner, bytes(memory)));
    let least = (needed > outlook.bytes)
        .then(|| format!("; {} if it need not fall back on stronger factors", bytes(outlook.bytes)));
    let each = bytes(needed / ranks as f64);
    log.fact(
        "memory",
        &format!("about {} on {ranks} rank(s), {each} each{}", bytes(needed), least.unwrap_or_default()),
    );
    Ok(json!({
        "case": case.name(),
        "dimension": discretization.mesh.dim,
        "cells": task.forecast.cells() as u64,
        "dofs": settings.problem.named_dofs(&if discretization.mesh.outline.is_stand_in { task.forecast.dofs() } else { discretization.unknown_counts() }),
        "checks": verdict::to_json(&Check::OF_INPUT, &log.findings()),
        "ranks": ranks,
        "numbers": numbers,
        "applied_field": discretization.applied_facts(),
        "preconditioner": outlook.preconditioner,
        "estimated_memory_bytes": needed as u64,
    }))
}
