//! `[time]`, `[output]` and `[checkpoint]`: when things happen.

use crate::case::keys::{self, StepBounds};
use crate::case::scope::{Range, Scope};
use crate::case::values::Real;
use crate::error::Result;
use crate::mhd::problem::Scheme;
use crate::mhd::timing::{Adaptive, Timing};
use crate::output::schedule::{Checkpoints, Snapshots};

const MAX_STEPS: f64 = 1e9;
const STEADY_TOLERANCE: f64 = 1e-6;
/// More steps than the search for a steady state takes, so that only the first and the last state are written.
const STEADY_SNAPSHOT_STEPS: u64 = 1000;
const SNAPSHOTS_PER_RUN: f64 = 20.0;
const CHECKPOINT_MINUTES: f64 = 15.0;

pub fn timing(scope: &Scope, time: &mut keys::Time) -> Result<Timing> {
    let steady_tolerance =
        scope.real_or("time.steady_tolerance", &mut time.steady_tolerance, 0.0, Range::NonNegative)?;
    if time.scheme == Some(Scheme::Steady) {
        let tolerance = if steady_tolerance > 0.0 { steady_tolerance } else { STEADY_TOLERANCE };
        return Ok(Timing {
            step: 1.0,
            end: f64::INFINITY,
            steady_tolerance: Some(tolerance),
            adaptive: None,
        });
    }
    let required = |key: &str, value: &Option<Real>, range: Range| {
        let remedy = "is required, unless time.scheme = \"steady\"";
        scope.optional_real(key, value, range)?.ok_or_else(|| scope.error(key, remedy))
    };
    let step = required("time.step", &time.step, Range::Positive)?;
    let end = required("time.end", &time.end, Range::NonNegative)?;
    if let keys::Adaptive::Switch(true) = time.adaptive {
        time.adaptive = keys::Adaptive::Bounds(StepBounds::default());
    }
    let adaptive = match &mut time.adaptive {
        keys::Adaptive::Bounds(bounds) => Some(adaptive(scope, bounds, step, end)?),
        keys::Adaptive::Switch(_) => {
            check_count(scope, "time.step", step, end)?;
            None
        }
    };
    Ok(Timing { step, end, steady_tolerance: (steady_tolerance > 0.0).then_some(steady_tolerance), adaptive })
}

fn adaptive(scope: &Scope, bounds: &mut StepBounds, step: f64, end: f64) -> Result<Adaptive> {
    let (min_key, max_key) = ("time.adaptive.min_step", "time.adaptive.max_step");
    let tolerance = scope.real("time.adaptive.tolerance", &bounds.tolerance, Range::Fraction)?;
    let min_step = scope.real_or(min_key, &mut bounds.min_step, step / 1000.0, Range::Positive)?;
    let max_step = scope.real_or(max_key, &mut bounds.max_step, step.max(end / 10.0), Range::Positive)?;
    if min_step > step {
        return Err(scope.error(
            min_key,
            format!("must be at most the first step, time.step = {step:?}, not {min_step:?}"),
        ));
    }
    if max_step < step {
        return Err(scope.error(
            max_key,
            format!("must be at least the first step, time.step = {step:?}, not {max_step:?}"),
        ));
    }
    check_count(scope, max_key, max_step, end)?;
    Ok(Adaptive { tolerance, min_step, max_step })
}

fn check_count(scope: &Scope, key: &str, stride: f64, end: f64) -> Result<()> {
    if end / stride > MAX_STEPS {
        let message = format!(
            "{stride:?} fits more than {MAX_STEPS:e} times into time.end = {end:?} ({}). Raise it, or end sooner",
            scope.root.origin_of("time.end")
        );
        return Err(scope.error(key, message));
    }
    Ok(())
}

pub fn snapshots(scope: &Scope, output: &mut keys::Output, timing: &Timing) -> Result<Snapshots> {
    scope.exclusive("output.every", "output.interval", "Space the snapshots by steps or by time")?;
    if timing.end.is_infinite() {
        // There is no time to space them by.
        return Ok(match output.every.unwrap_or(STEADY_SNAPSHOT_STEPS) {
            0 => Snapshots::Never,
            steps => Snapshots::EverySteps(steps),
        });
    }
    let default_interval = timing.end / SNAPSHOTS_PER_RUN;
    if output.every.is_none() && timing.adaptive.is_some() && default_interval > 0.0 {
        output.interval.get_or_insert(Real::Number(default_interval));
    }
    if let Some(interval) = scope.optional_real("output.interval", &output.interval, Range::Positive)? {
        check_count(scope, "output.interval", interval, timing.end)?;
        return Ok(Snapshots::Interval(interval));
    }
    Ok(match *output.every.get_or_insert((default_interval / timing.step).round().max(1.0) as u64) {
        0 => Snapshots::Never,
        steps => Snapshots::EverySteps(steps),
    })
}

pub fn average_from(scope: &Scope, output: &keys::Output, timing: &Timing) -> Result<Option<f64>> {
    const KEY: &str = "output.average_from";
    match scope.optional_real(KEY, &output.average_from, Range::NonNegative)? {
        Some(_) if timing.end.is_infinite() => {
            Err(scope.error(KEY, "the steady scheme has no time to average over. Remove this key"))
        }
        Some(_) if output.every == Some(0) => Err(scope.error(
            KEY,
            "averages are written with the snapshots, and output.every = 0 asks for none. Raise that",
        )),
        Some(from) if from >= timing.end => Err(scope.error(
            KEY,
            format!("must be before time.end = {:?}, not {from:?}. A restart can add it later", timing.end),
        )),
        from => Ok(from),
    }
}

pub fn checkpoints(scope: &Scope, checkpoint: &mut keys::Checkpoint) -> Result<Checkpoints> {
    scope.exclusive(
        "checkpoint.every",
        "checkpoint.minutes",
        "Space the checkpoints by steps or by wall time",
    )?;
    Ok(match checkpoint.every {
        Some(0) => Checkpoints::AtEnd,
        Some(steps) => Checkpoints::EverySteps(steps),
        None => {
            let minutes = scope.real_or(
                "checkpoint.minutes",
                &mut checkpoint.minutes,
                CHECKPOINT_MINUTES,
                Range::Positive,
            )?;
            Checkpoints::WallSeconds(60.0 * minutes)
        }
    })
}
