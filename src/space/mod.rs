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

use crate::element::Geometry;
use crate::element::simplex::Entity;
use crate::element::vector::Vector;
use crate::mesh::{Facet, Mesh};

impl Mesh {
    #[inline]
    pub fn geometry(&self, cell: usize) -> Geometry<'_> {
        Geometry::new(self.dim, &self.cells[cell].corners, self.bends.get(&cell).map_or(&[], Vec::as_slice))
    }

    /// A facet's entity in its cell.
    pub fn side(&self, facet: Facet) -> Entity {
        Entity::facet(self.dim, facet.opposite)
    }

    /// The outward normal of the straight facet, times its area.
    pub fn area_vector(&self, facet: Facet) -> Vector {
        self.geometry(facet.cell).straight.facet_area_vector(facet.opposite)
    }

    pub fn centre(&self, facet: Facet) -> Vector {
        self.geometry(facet.cell).position(&self.side(facet).centroid())
    }

    /// The local index of an `entity` of `cell`, among those of its dimension.
    pub fn index(&self, cell: usize, entity: Entity) -> usize {
        self.entities[entity.dim()].of(cell)[entity.index()] as usize
    }

    /// Its global number.
    pub fn number(&self, cell: usize, entity: Entity) -> u64 {
        self.entities[entity.dim()].map.numbers[self.index(cell, entity)]
    }
}

#[cfg(test)]
mod tests;
