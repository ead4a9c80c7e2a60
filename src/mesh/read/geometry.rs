//! Geometric judgements that depend neither on the unit of length nor on the origin.

use nalgebra::Vector3;

pub type Vector = Vector3<f64>;

/// A cell is flat when a height is below this fraction of its longest edge.
const FLAT: f64 = 1e-10;

/// A bound on the rounding error of a few operations on numbers of size 1.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Beyond this size and its inverse, the products of lengths that make up a cell's matrices leave the range of f64.
pub const LARGEST_SIZE: f64 = 1e50;

/// Coordinates of seven digits put one place within this fraction of the domain's size.
pub const SAME_PLACE: f64 = 1e-5;

pub fn position(points: &[[f64; 3]], node: u32) -> Vector {
    points[node as usize].into()
}

pub fn centroid(points: &[[f64; 3]], nodes: &[u32]) -> Vector {
    nodes.iter().map(|&node| position(points, node)).sum::<Vector>() / nodes.len() as f64
}

/// A point for a message, to six significant digits.
pub fn show(point: Vector, dim: usize) -> String {
    let rounded = |x: &f64| format!("{:?}", format!("{x:.5e}").parse().unwrap_or(*x) + 0.0);
    format!("({})", point.iter().take(dim).map(rounded).collect::<Vec<_>>().join(", "))
}

/// A bounding box.
pub struct Bounds {
    pub size: Vector,
    /// The uncertainty of a coordinate that is due to its magnitude.
    pub noise: f64,
}

impl Bounds {
    pub fn of(points: &[[f64; 3]]) -> Self {
        let (mut min, mut max) = (Vector::repeat(f64::MAX), Vector::repeat(f64::MIN));
        for &point in points {
            (min, max) = (min.inf(&point.into()), max.sup(&point.into()));
        }
        Self { size: max - min, noise: ROUNDING * min.amax().max(max.amax()) }
    }

    pub fn is_thin_along(&self, axis: usize) -> bool {
        self.size[axis] <= 1e-7 * self.size.max() + self.noise
    }
}

/// Whether a triangle in the plane z = 0, or a tetrahedron, has no measure to speak of.
///
/// The least height is judged, not the volume: a needle in the corner of two boundary layers
/// has a volume that falls with the square of its aspect ratio.
pub fn is_flat(points: &[[f64; 3]], cell: &[u32]) -> bool {
    let first = position(points, cell[0]);
    let edge = |i: usize| cell.get(i).map_or(Vector::zeros(), |&node| position(points, node) - first);
    let edges = [edge(1), edge(2), edge(3)];
    let length = edges.iter().map(|edge| edge.amax()).fold(0.0, f64::max);
    if length == 0.0 {
        return true;
    }
    let [a, b, c] = edges.map(|edge| edge / length);
    let least = FLAT + ROUNDING * first.amax() / length;
    let normal = a.cross(&b);
    if cell.len() == 3 {
        return normal.norm() <= least;
    }
    let faces = [normal, b.cross(&c), c.cross(&a), (b - a).cross(&(c - a))];
    let largest_face = faces.iter().map(|face| face.norm_squared()).fold(0.0, f64::max).sqrt();
    normal.dot(&c).abs() <= least * largest_face + ROUNDING
}

/// The distance within which two places on the boundary are the same: wide enough for
/// coordinates of seven digits, yet well inside the thinnest boundary layer.
pub fn boundary_tolerance(points: &[[f64; 3]], facets: &[[u32; 3]], dim: usize) -> f64 {
    let mut shortest = f64::MAX;
    for facet in facets {
        for i in 0..dim {
            let edge = position(points, facet[i]) - position(points, facet[(i + 1) % dim]);
            shortest = shortest.min(edge.amax());
        }
    }
    let bounds = Bounds::of(points);
    (SAME_PLACE * bounds.size.max()).min(0.02 * shortest).max(bounds.noise)
}
