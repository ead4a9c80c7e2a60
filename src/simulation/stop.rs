//! Reasons to stop early: signals, and the wall-time limit.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use crate::parallel::Comm;

/// The time kept in hand beyond the next step and the checkpoint: this share of the limit, up to this many
/// seconds.
const MARGIN: (f64, f64) = (0.1, 60.0);

/// A step may go on for so long after a signal.
const PATIENCE: Duration = Duration::from_secs(10);

static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// Whether SIGTERM has come, whatever followed it.
static TERMINATED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Makes the signals ask for a stop in place of ending the process.
pub fn catch_signals() {
    // A second Ctrl-C ends the process at once. Registration fails only for signals that cannot be caught.
    let interrupted = Arc::default();
    let _ = signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&interrupted));
    let _ = signal_hook::flag::register(SIGINT, interrupted);
    for signal in [SIGTERM, SIGUSR1, SIGINT] {
        let _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
    let _ = signal_hook::flag::register(SIGTERM, TERMINATED.clone());
    // A file past the user's size limit then gives an error, as a full disk does.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// The last signal that asked this rank to stop, or 0.
pub fn signal() -> u64 {
    SIGNAL.load(Ordering::Relaxed) as u64
}

/// Whether the step at hand should be given up: a kill is about to follow, as it does a second after Open MPI's launcher has
/// sent SIGTERM, or another signal has waited long enough.
pub fn is_urgent() -> bool {
    static NOTICED: OnceLock<Instant> = OnceLock::new();
    TERMINATED.load(Ordering::Relaxed)
        || signal() > 0 && NOTICED.get_or_init(Instant::now).elapsed() > PATIENCE
}

/// Reads a time as SLURM writes it (`minutes:seconds`, `hours:minutes:seconds`, `days-hours:minutes:seconds`),
/// or with units (`90s`, `45m`, `1h30m`, `2d`), or as a number of seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| *number >= 0.0);
    let sum = |parts: &mut dyn Iterator<Item = (&str, f64)>| {
        parts.map(|(part, unit)| Some(number(part)? * unit)).sum::<Option<f64>>()
    };
    let seconds = match text.split_once('-') {
        Some((days, clock)) if clock.matches(':').count() <= 2 => {
            sum(&mut [days].into_iter().chain(clock.split(':')).zip([86400.0, 3600.0, 60.0, 1.0]))
        }
        _ if text.ends_with(['d', 'h', 'm', 's']) => {
            let unit = |part: &str| {
                [("d", 86400.0), ("h", 3600.0), ("m", 60.0)]
                    .iter()
                    .find(|unit| part.ends_with(unit.0))
                    .map_or(1.0, |unit| unit.1)
            };
            sum(&mut text
                .split_inclusive(['d', 'h', 'm', 's'])
                .map(|part| (&part[..part.len() - 1], unit(part))))
        }
        None if text.matches(':').count() <= 2 => sum(&mut text.rsplit(':').zip([1.0, 60.0, 3600.0])),
        _ => None,
    };
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "write a time such as 90s, 45m, 1h30m or 12:00:00".into())
}

/// The name by which SLURM knows this job alone. One task of an array has the whole array's number as its own.
fn slurm_job() -> Option<String> {
    match ["SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID"].map(std::env::var) {
        [Ok(array), Ok(task)] => Some(format!("{array}_{task}")),
        _ => std::env::var("SLURM_JOB_ID").ok(),
    }
}

/// The time that the SLURM job has left, if there is one and it has a limit.
fn slurm_time_left() -> Option<Duration> {
    if let Some(end) = std::env::var("SLURM_JOB_END_TIME").ok().and_then(|seconds| seconds.parse().ok()) {
        let end = SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(end))?;
        return Some(end.duration_since(SystemTime::now()).unwrap_or_default());
    }
    // Before release 23.02, only the controller knows.
    let answer = std::process::Command::new("squeue")
        .args(["--noheader", "--format=%L", "--jobs", &slurm_job()?])
        .output()
        .ok()?;
    parse_duration(String::from_utf8_lossy(&answer.stdout).lines().next()?.trim()).ok()
}

pub struct Watch {
    started: Instant,
    /// In seconds from `started`, on rank 0.
    limit: Option<f64>,
    /// The seconds of a slow recent step with its output, if there has been one.
    slow_step: Option<f64>,
}

impl Watch {
    pub fn new(comm: Comm, started: Instant, wall_time: Option<Duration>) -> Self {
        let slurm = || slurm_time_left().map(|left| left.saturating_add(started.elapsed()));
        let limit = comm.is_root().then(|| wall_time.into_iter().chain(slurm()).min()).flatten();
        Self { started, limit: limit.map(|limit| limit.as_secs_f64()), slow_step: None }
    }

    pub fn note_step(&mut self, seconds: f64) {
        self.slow_step = Some(seconds.max(0.95 * self.slow_step.unwrap_or(0.0)));
    }

    /// This rank's reason to stop as a number for `describe`, the more urgent the larger, or 0. The limit
    /// never stops a run before its first step, so that requeued jobs always get on.
    pub fn reason(&self) -> u64 {
        let out_of_time = self.limit.zip(self.slow_step).is_some_and(|(limit, step)| {
            self.started.elapsed().as_secs_f64() + 3.0 * step + (MARGIN.0 * limit).min(MARGIN.1) > limit
        });
        signal().max(out_of_time.into())
    }

    pub fn describe(reason: u64) -> &'static str {
        if reason == 1 {
            "the wall-time limit"
        } else {
            signal_hook::low_level::signal_name(reason as i32).unwrap_or("a signal")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_slurm_and_people_write_them() {
        for (text, seconds) in [
            ("90", 90),
            ("1:30", 90),
            ("2:00:05", 7205),
            ("1-02:00:00", 93600),
            ("1-2", 93600),
            ("1h30m", 5400),
            ("0.5m", 30),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        for text in ["", "UNLIMITED", "-5", "1:2:3:4", "h", "inf", "1e400s", "5x"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
