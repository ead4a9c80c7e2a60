//! Solves a model's equations, of which it sees only operators and blocks.
//!
//! A model hands over `Equations`. Their `Advisor` chooses a `Plan` and describes it as a `Tree`, which
//! `preconditioner` builds. `driver` runs the solves.

mod assembled;
mod blocks;
mod driver;
mod equations;
mod factored;
mod linear;
mod plan;
mod preconditioner;
mod predictor;
pub mod settings;
mod system;
mod target;
mod tree;

pub use blocks::{Block, Method, Saddle};
pub use driver::{Failure, Guess, Solver};
pub use equations::{Equations, Group, Matrices, Operator, Unknowns, Variation, Visitor};
pub use plan::{Advisor, Plan, repays};
pub use tree::{Leaf, Tree};

pub use crate::petsc::{HAS_MUMPS, Index};

#[cfg(test)]
mod tests;
