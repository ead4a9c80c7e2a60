//! The MHD problem: its data, weak form, schemes and diagnostics.

pub mod problem;
pub mod timing;
