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
