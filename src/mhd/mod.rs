//! The models: their fields, terms, schemes, preconditioners and diagnostics.

mod accuracy;
mod adaptivity;
mod advice;
mod diagnostics;
mod discretization;
mod drift;
mod energy;
mod equations;
pub mod fields;
mod form;
mod fused;
mod gauge;
mod instruments;
mod kernel;
mod loads;
mod materials;
mod operator;
mod preconditioner;
pub mod problem;
mod projection;
mod scheme;
mod state;
mod step;
pub mod terms;
pub mod timing;
mod walls;

pub use advice::Numbers;
pub use diagnostics::{Diagnostics, Monitor};
pub use discretization::Discretization;
pub use instruments::Instruments;
pub use loads::Loads;
pub use preconditioner::{Chooser, Forecast};
pub use state::{History, Signature, State};
pub use step::Step;

#[cfg(test)]
pub mod tests;
