//! The models: their fields, terms, schemes, preconditioners and diagnostics.

mod accuracy;
mod adaptivity;
mod advice;
pub mod alternating;
pub mod applied;
mod audit;
mod curl_free;
mod diagnostics;
mod discretization;
mod drift;
mod energy;
mod equations;
pub mod fields;
mod form;
mod fused;
mod gauge;
pub mod heat;
mod hydrostatic;
pub mod instruments;
mod kernel;
mod loads;
mod materials;
mod matter;
mod operator;
mod poisson;
mod potential;
mod preconditioner;
pub mod problem;
mod projection;
mod scalars;
mod scheme;
pub mod shaping;
pub mod stability;
mod state;
mod steady;
mod step;
mod survey;
pub mod terms;
pub mod timing;
mod transfer;
mod walls;

pub use advice::Numbers;
pub use audit::{Auditor, Data, Ledger, Taken, Tools};
pub use diagnostics::{Diagnostics, Monitor};
pub use discretization::Discretization;
pub use heat::Passive;
pub use instruments::Instruments;
pub use loads::Loads;
pub use materials::Materials;
pub use preconditioner::{Chooser, Forecast};
pub use state::{History, Signature, State};
pub use step::Step;
pub use transfer::Source;

#[cfg(test)]
pub mod tests;
