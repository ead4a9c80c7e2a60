//! The eigenvalues λ and modes x of (K + λM) x = 0, for a stiffness K and a mass M with constraints.
//!
//! `pencil` holds the two matrices, and `inverse` factors them for one shift. `nearest` finds all eigenvalues in a disc around
//! that. `search` chooses the shifts.

mod inverse;
mod nearest;
mod pencil;
mod search;

pub use num_complex::Complex64 as Complex;
pub use pencil::{Assembly, Pencil};
pub use search::Search;

pub struct Mode {
    /// It goes as e^(λt).
    pub eigenvalue: Complex,
    /// What it leaves of the equations, as a share of the sizes of their terms.
    pub residual: f64,
    /// The own part of a vector.
    pub values: Vec<Complex>,
}
