//! A parallel finite element solver for time-dependent incompressible magnetohydrodynamics.

mod case;
mod error;
mod formula;
mod mesh;
mod mhd;
mod output;
mod report;
mod solver;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
