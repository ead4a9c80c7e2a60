//! How far to step, and in what strides.

/// Bounds for steps chosen from an error estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adaptive {
    /// Of the local error of one step, relative to the solution.
    pub tolerance: f64,
    pub min_step: f64,
    pub max_step: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// The fixed step, or the first of adaptive ones.
    pub step: f64,
    pub end: f64,
    pub steady_tolerance: Option<f64>,
    pub adaptive: Option<Adaptive>,
}
