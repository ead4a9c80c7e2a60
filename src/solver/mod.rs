//! The linear system of a step, its preconditioners and its initial guess.

mod assembled;
mod blocks;
mod driver;
mod factored;
mod forecast;
mod plan;
mod predictor;
pub mod settings;
mod stack;
mod system;
mod target;

pub use driver::{Advisor, Solver};
pub use forecast::Forecast;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(format!("K_{name}")).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}
