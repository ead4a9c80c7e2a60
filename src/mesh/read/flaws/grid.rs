//! A coarse grid with marks where the boundary is, which spares most cells a search of the tree.

use nalgebra::Vector3;

use super::facet::Envelope;
use crate::mesh::read::geometry::Vector;

/// Along each axis: the bits of a row.
const BINS: usize = u128::BITS as usize;

pub type Bin = Vector3<u8>;

pub struct Grid {
    lower: Vector,
    bins_per_length: Vector,
    /// A row of marks along x, for each bin in z and y.
    rows: Vec<u128>,
}

impl Grid {
    /// Spans the points, and marks the bins that the boxes reach.
    pub fn new(points: &[[f64; 3]], boxes: impl Iterator<Item = Envelope>) -> Self {
        let whole = Envelope::from_points(points);
        let lower = Vector::from(whole.lower());
        let sizes = Vector::from(whole.upper()) - lower;
        let bins_per_length = sizes.map(|size| if size > 0.0 { BINS as f64 / size } else { 0.0 });
        let mut grid = Self { lower, bins_per_length, rows: vec![0; BINS * BINS] };
        for bounds in boxes {
            let (bits, rows) = footprint(grid.bin(bounds.lower()), grid.bin(bounds.upper()));
            rows.for_each(|row| grid.rows[row] |= bits);
        }
        grid
    }

    /// The nearest bin.
    pub fn bin(&self, point: [f64; 3]) -> Bin {
        let place = (Vector::from(point) - self.lower).component_mul(&self.bins_per_length);
        place.map(|x| x.clamp(0.0, (BINS - 1) as f64) as u8)
    }

    /// Whether the block with these corners has a mark.
    pub fn is_marked_between(&self, first: Bin, last: Bin) -> bool {
        let (bits, mut rows) = footprint(first, last);
        rows.any(|row| self.rows[row] & bits != 0)
    }
}

/// The bits and the rows of a block of bins.
fn footprint(first: Bin, last: Bin) -> (u128, impl Iterator<Item = usize>) {
    let first = first.map(usize::from);
    let last = last.map(usize::from);
    let bits = (u128::MAX << first.x) & (u128::MAX >> (BINS - 1 - last.x));
    (bits, (first.z..last.z + 1).flat_map(move |z| (first.y..last.y + 1).map(move |y| BINS * z + y)))
}
