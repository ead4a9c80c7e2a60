//! What a user may say about the linear solver.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The default of `solver.tolerance`.
pub const DEFAULT_TOLERANCE: f64 = 1e-5;
/// The default of `solver.max_iterations`.
pub const DEFAULT_MAX_ITERATIONS: usize = 500;

/// How the system's matrix is held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OperatorKind {
    #[default]
    MatrixFree,
    Assembled,
}

/// A preconditioner. They stand in order of strength and cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PreconditionerKind {
    #[default]
    Auto,
    Incomplete,
    Multigrid,
    Coupled,
    Subdomains,
    Symmetric,
    Factored,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SolverSettings {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub operator: OperatorKind,
    pub preconditioner: PreconditionerKind,
}
