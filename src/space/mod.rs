//! Finite element spaces on a distributed mesh: numbering, constraints, interpolation and evaluation.

mod constraints;
mod evaluate;
mod forms;
mod interpolate;
mod locate;
mod lookup;
mod mixed;
mod numbering;
mod pattern;
mod sums;

pub use constraints::{Constraints, Projector};
pub use forms::{Part, ReferenceForm};
pub use interpolate::{Interpolator, Site};
pub use locate::{Location, locate};
pub use lookup::Lookup;
pub use mixed::MixedSpace;
pub use numbering::Space;
pub use pattern::Pattern;
pub use sums::sum;

use crate::element::Geometry;
use crate::mesh::Mesh;

impl Mesh {
    #[inline]
    pub fn geometry(&self, cell: usize) -> Geometry<'_> {
        Geometry::new(self.dim, &self.cells[cell].corners, self.bends.get(&cell).map_or(&[], Vec::as_slice))
    }
}

#[cfg(test)]
mod tests;
