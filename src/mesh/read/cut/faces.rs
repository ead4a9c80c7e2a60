//! The quadrilaterals of a mesh, each once, and what ties or fixes their diagonals.

use std::collections::HashMap;

use super::search::{Choices, Diagonal};
use super::table::halves;
use crate::mesh::classes::Classes;
use crate::mesh::read::geometry::{Vector, boundary_tolerance, position};
use crate::mesh::read::listing::{Listing, key};
use crate::mesh::read::locator::Locator;
use crate::mesh::read::periodic::MAX_TRANSLATIONS;

/// A face is first cut from its lowest corner along this direction, which no mesh is likely to be square to.
///
/// Any one order of the points lets every cell be cut. This one also cuts periodic images alike, and the two faces of a
/// thin cell, whatever the file's numbering.
const UPWARDS: Vector = Vector::new(1.0, 0.754_877_666, 0.569_840_291);

/// Diagonals whose lengths differ by less than this share are equally long.
const EQUAL_LENGTH: f64 = 1e-3;

pub struct Face {
    /// From the lowest, on to the lower of its neighbours.
    pub nodes: [u32; 4],
    /// How many cells it bounds.
    pub cells: u32,
    /// Whether the file lists it as a facet, or it parts two regions.
    pub is_marked: bool,
}

/// One mention of a quadrilateral.
pub struct Mention {
    pub nodes: [u32; 4],
    /// The label of the cell that it bounds, or `None` if it is a facet in its own right.
    pub cell: Option<u32>,
}

/// The nodes that a periodic translation takes those of a face to, in their order.
pub struct Image {
    face: usize,
    nodes: [u32; 4],
}

/// Sorted by their nodes.
pub struct Faces(pub Vec<Face>);

/// The nodes as in a `Face`, and whether that exchanges the diagonals. Fails for a collapsed quadrilateral.
fn standard(mut nodes: [u32; 4]) -> Option<([u32; 4], bool)> {
    let lowest = (0..4).min_by_key(|&i| nodes[i])?;
    nodes.rotate_left(lowest);
    if nodes[1] > nodes[3] {
        nodes.swap(1, 3);
    }
    (1..4).all(|i| !nodes[..i].contains(&nodes[i])).then_some((nodes, lowest % 2 == 1))
}

impl Faces {
    pub fn new(mentions: impl Iterator<Item = Mention>, listing: &Listing) -> Self {
        let mut sorted: Vec<_> =
            mentions.filter_map(|mention| Some((standard(mention.nodes)?.0, mention.cell))).collect();
        sorted.sort_unstable();
        let groups = |label: Option<u32>| label.map(|label| &listing.labels[label as usize].groups);
        let faces = sorted.chunk_by(|a, b| a.0 == b.0).map(|same| Face {
            nodes: same[0].0,
            cells: same.iter().filter(|(_, cell)| cell.is_some()).count() as u32,
            is_marked: same.iter().any(|&(_, cell)| cell.is_none() || groups(cell) != groups(same[0].1)),
        });
        Self(faces.collect())
    }

    /// The diagonal from the first of these `nodes`, if they are those of a face.
    pub fn diagonal(&self, nodes: [u32; 4]) -> Option<Diagonal> {
        let (nodes, is_second) = standard(nodes)?;
        Some(Diagonal::new(self.0.binary_search_by_key(&nodes, |face| face.nodes).ok()?, is_second))
    }

    /// Those with a cell that is to be cut on at most one side.
    fn open(&self) -> impl Iterator<Item = (usize, &Face)> {
        self.0.iter().enumerate().filter(|(_, face)| face.cells < 2)
    }

    /// The diagonals to start from. Those of periodic `images` are tied.
    pub fn first_choices(&self, listing: &Listing, images: &[Image]) -> Choices {
        let is_second = |face: &Face| {
            let [a, b, c, d] = face.nodes.map(|node| position(&listing.points, node));
            let ratio = (d - b).norm() / (c - a).norm();
            // In the plane no neighbour cares, and the shorter diagonal gives the better angles.
            if listing.dim() == 2 && (ratio - 1.0).abs() > EQUAL_LENGTH {
                return ratio < 1.0;
            }
            let heights = [a, b, c, d].map(|corner| corner.dot(&UPWARDS));
            let lowest = (0..4)
                .min_by(|&i, &j| heights[i].total_cmp(&heights[j]).then(face.nodes[i].cmp(&face.nodes[j])));
            lowest.is_some_and(|corner| corner % 2 == 1)
        };
        let mut ties = Classes::new(2 * self.0.len());
        for image in images {
            if let Some(twin) = self.diagonal(image.nodes).filter(|twin| self.0[twin.face()].cells == 1) {
                let own = Diagonal::new(image.face, false);
                ties.unite([own.0, twin.0]);
                ties.unite([own.other().0, twin.other().0]);
            }
        }
        Choices::new(self.0.iter().map(is_second).collect(), ties)
    }

    /// Where the translations of the periodic links take the faces. Whether the links hold is judged later, on the triangles.
    pub fn images(&self, listing: &Listing) -> Vec<Image> {
        let points = &listing.points;
        let outer = || self.open().filter(|(_, face)| face.cells == 1);
        let triangles: Vec<[u32; 3]> = outer().flat_map(|(_, face)| halves(face.nodes, false)).collect();
        let tolerance = boundary_tolerance(points, &triangles, 3);
        let mut shifts: Vec<Vector> = Vec::new();
        for shift in
            listing.links.iter().filter(|link| link.dim == 2).filter_map(|link| link.stated_shift(points))
        {
            if shifts.len() < 2 * MAX_TRANSLATIONS
                && shifts.iter().all(|other| (other - shift).amax() > tolerance)
            {
                shifts.extend([shift, -shift]);
            }
        }
        let mut is_corner = vec![false; points.len()];
        listing
            .outlines(3)
            .flat_map(|(_, corners)| corners)
            .for_each(|&node| is_corner[node as usize] = true);
        let corners = (0..points.len() as u32).filter(|&node| is_corner[node as usize]);
        let locator = Locator::new(corners.map(|node| (node, position(points, node))), tolerance);
        let image = |face: usize, shift: &Vector| {
            let [a, b, c, d] =
                self.0[face].nodes.map(|node| locator.near(position(points, node) + shift).next());
            Some(Image { face, nodes: [a?, b?, c?, d?] })
        };
        shifts.iter().flat_map(|shift| outer().filter_map(move |(face, _)| image(face, shift))).collect()
    }

    /// The diagonals of which a half of the face, or of one of its `images`, is a triangle in the `listing`. Sorted.
    pub fn met_by_triangles(&self, listing: &Listing, images: &[Image]) -> Vec<Diagonal> {
        let mut wanted: HashMap<[u32; 3], Diagonal> = HashMap::new();
        let mut is_open = vec![false; listing.points.len()];
        let own = self.open().map(|(index, face)| (index, face.nodes));
        for (face, nodes) in images.iter().map(|image| (image.face, image.nodes)).chain(own) {
            nodes.iter().for_each(|&node| is_open[node as usize] = true);
            for is_second in [false, true] {
                wanted
                    .extend(halves(nodes, is_second).map(|half| (key(half), Diagonal::new(face, is_second))));
            }
        }
        let mut met = Vec::new();
        for (shape, corners) in listing.outlines(3).chain(listing.outlines(2)) {
            for face in shape.faces().iter().filter(|face| face.iter().all(|&i| is_open[corners[i] as usize]))
            {
                let mut nodes: Vec<u32> = face.iter().map(|&i| corners[i]).collect();
                nodes.sort_unstable();
                nodes.dedup();
                met.extend(<[u32; 3]>::try_from(nodes).ok().and_then(|triangle| wanted.get(&triangle)));
            }
        }
        met.sort_unstable();
        met.dedup();
        met
    }
}
