//! Finite element spaces on a distributed mesh: numbering, constraints, interpolation and evaluation.

mod cochains;
mod constraints;
mod evaluate;
mod forms;
mod interpolate;
mod locate;
mod lookup;
mod mixed;
mod numbering;
mod pattern;
mod scalar;
mod sums;

pub use cochains::{Cochain, Complex, Subspace};
pub use constraints::{Constraints, Projector};
pub use forms::{Part, ReferenceForm};
pub use interpolate::{Interpolator, Site};
pub use locate::{Location, locate};
pub use lookup::Lookup;
pub use mixed::MixedSpace;
pub use numbering::Space;
pub use pattern::Pattern;
pub use scalar::{Scalar, Sparse};
pub use sums::sum;

#[cfg(test)]
mod tests;
