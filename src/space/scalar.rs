//! Unknowns that belong to no node, such as the current round a loop or the force that holds a mean velocity.

/// Some entries of a local vector.
#[derive(Clone, Debug, Default)]
pub struct Sparse(pub Vec<(usize, f64)>);

impl Sparse {
    /// The entries of `vector` that are not zero.
    pub fn of(vector: &[f64]) -> Self {
        Self(vector.iter().copied().enumerate().filter(|(_, value)| *value != 0.0).collect())
    }

    pub fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|(at, _)| keep(*at)).collect())
    }

    pub fn dot(&self, vector: &[f64]) -> f64 {
        self.0.iter().map(|&(at, value)| value * vector[at]).sum()
    }

    /// `vector += factor * self`
    pub fn add_to(&self, factor: f64, vector: &mut [f64]) {
        self.0.iter().for_each(|&(at, value)| vector[at] += factor * value);
    }
}

/// One such unknown. Its own terms are linear and symmetric. Its equation is their row, plus the rows of the fixed unknowns
/// that move with it.
#[derive(Clone, Debug)]
pub struct Scalar {
    /// The field that it acts on.
    pub field: usize,
    /// Whether it is data, and not solved for.
    pub is_given: bool,
    /// Whether it is the multiplier of a constraint, and not a part of the field.
    pub is_multiplier: bool,
    /// The own fixed unknowns that move with it, and by how much.
    pub motion: Sparse,
    /// The own part of its column.
    pub column: Sparse,
    /// Its products with the first scalars; those with any others are 0.
    pub corner: Vec<f64>,
}
