//! A parallel finite element solver for time-dependent incompressible magnetohydrodynamics.

mod error;
mod formula;
mod mesh;
mod mhd;
mod output;
mod solver;

pub use error::{Error, ErrorKind, Result};
