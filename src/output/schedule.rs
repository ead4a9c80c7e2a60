//! When snapshots and checkpoints are due.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Snapshots {
    Never,
    EverySteps(u64),
    /// At the multiples of this time.
    Interval(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Checkpoints {
    /// Only when the run ends or is stopped.
    AtEnd,
    EverySteps(u64),
    /// After this many seconds of wall time.
    WallSeconds(f64),
}

/// A time within this share of an interval before one of its multiples has reached it.
const ROUNDING: f64 = 1e-9;

impl Snapshots {
    /// The first time after `time` at which one is asked for, if they are asked for by time.
    pub fn next_time(self, time: f64) -> Option<f64> {
        let Self::Interval(interval) = self else { return None };
        Some(crate::text::plain(((time / interval + ROUNDING).floor() + 1.0) * interval))
    }

    /// Whether one is due after `step`, which went from the time `from` to the time `to`.
    pub fn is_due(self, step: u64, from: f64, to: f64) -> bool {
        match self {
            Self::Never => false,
            Self::EverySteps(steps) => step.is_multiple_of(steps),
            Self::Interval(_) => self.next_time(from) != self.next_time(to),
        }
    }
}

impl Checkpoints {
    /// Whether one is due after `step`, `seconds` after the last.
    pub fn is_due(self, step: u64, seconds: f64) -> bool {
        match self {
            Self::AtEnd => false,
            Self::EverySteps(steps) => step > 0 && step.is_multiple_of(steps),
            Self::WallSeconds(between) => seconds >= between,
        }
    }
}
