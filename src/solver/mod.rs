//! Solves a model's equations, of which it sees only operators and blocks.
//!
//! A model hands over `Equations`. Their `Advisor` chooses a `Plan` and describes it as a `Tree`, which
//! `preconditioner` builds. `driver` runs a solve: one `linear` one, or several by `newton`.

mod assembled;
mod auxiliary;
mod blocks;
mod border;
mod driver;
mod equations;
mod factored;
mod frontal;
mod linear;
mod newton;
mod parts;
mod plan;
mod preconditioner;
mod predictor;
pub mod settings;
mod single;
mod spectrum;
mod system;
mod target;
mod tree;
mod watch;

pub use auxiliary::{Approach, Auxiliary, Elements};
pub use blocks::{Block, Method, Saddle};
pub use driver::{Guess, Solver};
pub use equations::{Equations, Failure, Group, Matrices, Operator, Unknowns, Variation, Visitor};
pub use frontal::Symmetric;
pub use newton::Iterate;
pub use plan::{Advisor, Plan, repays};
pub use preconditioner::is_single;
pub use spectrum::{Assembly, Complex, Mode, Pencil, Search};
pub use tree::{Leaf, Tree};

pub use crate::petsc::{HAS_MUMPS, Index};

#[cfg(test)]
mod tests;
