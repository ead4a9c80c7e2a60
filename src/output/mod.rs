//! The output folder: snapshots, checkpoints and tables.

pub mod schedule;
