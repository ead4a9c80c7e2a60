//! The linear system of a step, its preconditioners and its initial guess.

mod advisor;
mod assembled;
mod blocks;
mod driver;
mod factored;
mod forecast;
mod plan;
mod predictor;
mod regime;
pub mod settings;
mod stack;
mod system;
mod target;

pub use advisor::Advisor;
pub use driver::Solver;
pub use forecast::Forecast;

#[cfg(test)]
mod tests;
