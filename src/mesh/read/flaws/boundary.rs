//! The boundary facets of a mesh, to be found by place.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};

use super::facet::{Envelope, Facet, envelope};
use super::sheet::OUTER_DISTANCE;
use crate::mesh::SerialMesh;
use crate::mesh::read::listing::Side;

pub struct Boundary {
    pub facets: Vec<Facet>,
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
}

impl Boundary {
    pub fn new(mesh: &SerialMesh, sides: &[Side]) -> Self {
        let facets: Vec<Facet> = sides.iter().map(|&side| Facet::new(mesh, side)).collect();
        let entries = facets.iter().enumerate().map(|(index, facet)| {
            let bounds = envelope(facet.corners(), OUTER_DISTANCE * facet.width);
            GeomWithData::new(Rectangle::from_aabb(bounds), index)
        });
        let tree = RTree::bulk_load(entries.collect());
        Self { facets, tree }
    }

    pub fn envelopes(&self) -> impl Iterator<Item = Envelope> {
        self.tree.iter().map(RTreeObject::envelope)
    }

    /// The indices of the facets whose bounding boxes meet this one.
    pub fn near(&self, bounds: Envelope) -> impl Iterator<Item = usize> {
        self.tree.locate_in_envelope_intersecting(bounds).map(|entry| entry.data)
    }
}
