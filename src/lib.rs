//! A parallel finite element solver for time-dependent incompressible magnetohydrodynamics.
//!
//! Most work is done with the `alfven` program and a case file. From Rust, start a [`Session`], load or
//! write a [`Case`], and run it; `examples/` has a parameter sweep.

#![warn(missing_docs)]

mod arpack;
mod case;
mod cli;
mod element;
mod error;
mod field;
mod formula;
mod hash;
mod mesh;
mod mhd;
mod output;
mod parallel;
mod petsc;
mod processor;
mod real;
mod report;
mod simulation;
mod solver;
mod space;
#[cfg(test)]
mod testing;
mod text;
mod verdict;

pub use case::Case;
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use output::Existing;
pub use simulation::{Outcome, RunOptions, Session, Status};
