//! The linear system of a step, its preconditioners and its initial guess.

pub mod settings;
