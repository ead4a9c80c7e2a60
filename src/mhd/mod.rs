//! The MHD problem: its data, weak form, schemes and diagnostics.

mod accuracy;
mod adaptivity;
mod advice;
mod diagnostics;
mod discretization;
mod drift;
mod gauge;
mod instruments;
mod kernel;
mod loads;
mod materials;
mod names;
mod operator;
pub mod problem;
mod scheme;
mod state;
mod step;
pub mod timing;
mod walls;

pub use advice::Numbers;
pub use diagnostics::{Diagnostics, Monitor};
pub use discretization::Discretization;
pub use instruments::{CellFields, Instruments, Mean, Reading, Sampler};
pub use kernel::{Terms, prefetch, quadrature};
pub use loads::Loads;
pub use state::{Fields, History, State};
pub use step::{LinearProblem, Step};

/// The fields, in the order in which vectors hold them.
pub const VELOCITY: usize = 0;
pub const PRESSURE: usize = 1;
pub const MAGNETIC: usize = 2;
/// Their names in options, files and the log.
pub const FIELD_NAMES: [&str; 3] = ["u", "p", "B"];

#[cfg(test)]
mod tests;
