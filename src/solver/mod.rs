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
    static K: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_owned(), v.parse().ok()?))).collect());
    K.iter().find(|k| k.0 == name).map_or(default, |k| k.1)
}
