//! The map that an element's nodes define: that of its corners, plus a polynomial that takes up the other nodes' offsets.
//!
//! The polynomial has a function for each node: the bubble of the node's edge or face, times powers of the coordinates
//! along that. So one construction serves every shape and order, complete or not.

use std::cell::OnceCell;

use nalgebra::{DMatrix, Matrix3x2, Vector2};

use super::geometry::{Vector, position};
use super::kind::Kind;
use super::rounding::{Rounding, without_noise};
use super::shape::{MAX_CORNERS, Part, PerCorner, Shape, corners_of, part_of};

/// Enough for Gauss and Newton's method to find a point on a quadrilateral to rounding.
const PROJECTION_STEPS: usize = 8;

struct Node {
    /// Its place among the element's nodes.
    index: usize,
    part: Part,
    place: Vector,
    weights: PerCorner,
    /// The coordinates in its function, each with its power.
    factors: [(PerCorner, i32); 2],
}

struct Quadrilateral {
    corners: [usize; 4],
    /// From the first corner to the second, and to the last.
    axes: [PerCorner; 2],
}

/// What all elements of a kind share.
pub struct Basis {
    shape: Shape,
    nodes: Vec<Node>,
    parts: Vec<Part>,
    quadrilaterals: Vec<Quadrilateral>,
    /// Gives the functions' coefficients from the nodes' offsets. A straight mesh never needs it.
    inverse: OnceCell<DMatrix<f64>>,
}

fn dot(a: &PerCorner, b: &PerCorner) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn mean(vectors: impl Iterator<Item = Vector> + Clone) -> Vector {
    vectors.clone().sum::<Vector>() / vectors.count() as f64
}

impl Basis {
    pub fn new(kind: Kind) -> Self {
        let shape = kind.shape;
        let mut nodes = Vec::new();
        for site in kind.sites() {
            let first = site.corners[0];
            let ends = [site.corners[1], site.corners[site.corners.len() - 1]];
            let stride = |i: usize| (shape.place(ends[i]) - shape.place(first)) * site.steps[i] as f64;
            let place = shape.place(first) + (stride(0) + stride(1)) / kind.order() as f64;
            let factors =
                [0, 1].map(|i| (shape.axis([first, ends[i]]), site.steps[i].saturating_sub(1) as i32));
            let part = part_of(&site.corners);
            nodes.push(Node { index: site.index, part, place, weights: shape.weights(place), factors });
        }
        let quadrilaterals = shape
            .quadrilaterals()
            .map(|corners| Quadrilateral {
                corners,
                axes: [1, 3].map(|i| shape.axis([corners[0], corners[i]])),
            })
            .collect();
        Self { shape, nodes, parts: shape.parts().collect(), quadrilaterals, inverse: OnceCell::new() }
    }

    fn functions(&self, at: Vector) -> impl Iterator<Item = f64> {
        let weights = self.shape.weights(at);
        self.nodes.iter().map(move |node| {
            let powers = node.factors.iter().map(|(axis, power)| dot(axis, &weights).powi(*power));
            self.shape.bubble(node.part, at) * powers.product::<f64>()
        })
    }

    fn inverse(&self) -> &DMatrix<f64> {
        self.inverse.get_or_init(|| {
            let values = self.nodes.iter().flat_map(|node| self.functions(node.place));
            let matrix = DMatrix::from_row_iterator(self.nodes.len(), self.nodes.len(), values);
            matrix.try_inverse().expect("the nodes of every kind determine its polynomial")
        })
    }

    /// The map of the element with these `nodes`, which index `points`.
    pub fn map<'a>(&'a self, points: &[[f64; 3]], nodes: &'a [u32], rounding: Rounding) -> CellMap<'a> {
        let vertices = &nodes[..self.shape.corners()];
        let corners: [Vector; MAX_CORNERS] =
            std::array::from_fn(|i| position(points, *vertices.get(i).unwrap_or(&vertices[0])));
        let noise = rounding.noise(&corners[..vertices.len()]);
        let edges = corners.map(|corner| corner - corners[0]);
        let offset = |node: &Node| {
            let straight: Vector = (1..vertices.len()).map(|i| edges[i] * node.weights[i]).sum();
            without_noise(position(points, nodes[node.index]) - corners[0] - straight, noise)
        };
        let offsets = self.nodes.iter().map(offset).collect();
        CellMap { basis: self, vertices, edges, noise, offsets, coefficients: OnceCell::new() }
    }
}

pub struct CellMap<'a> {
    basis: &'a Basis,
    /// The nodes at the corners. A collapsed cell repeats some.
    vertices: &'a [u32],
    /// From the first corner to each.
    edges: [Vector; MAX_CORNERS],
    noise: Vector,
    /// Of `Basis::nodes`, from their places in the straight-edged cell.
    offsets: Vec<Vector>,
    coefficients: OnceCell<Vec<Vector>>,
}

impl CellMap<'_> {
    pub fn is_curved(&self) -> bool {
        self.curves_within(Part::MAX)
    }

    fn curves_within(&self, part: Part) -> bool {
        let mut offsets = self.basis.nodes.iter().zip(&self.offsets);
        offsets.any(|(node, offset)| node.part & !part == 0 && *offset != Vector::zeros())
    }

    /// How far the map lies from that of the corners, at a place on the reference cell.
    fn bulge(&self, at: Vector) -> Vector {
        let coefficients = self.coefficients.get_or_init(|| {
            let rows = self.basis.inverse().row_iter();
            rows.map(|row| row.iter().zip(&self.offsets).map(|(&entry, offset)| offset * entry).sum())
                .collect()
        });
        self.basis.functions(at).zip(coefficients).map(|(value, coefficient)| coefficient * value).sum()
    }

    /// How far the map moves the mean of some `vertices`, which is a node of a simplex cut from this cell.
    ///
    /// A face with four straight edges may yet be warped. That is followed only on the `surfaces`, which has a bit for each
    /// of the shape's quadrilaterals: elsewhere, flat triangles serve as well and cost less.
    pub fn offset(&self, vertices: &[u32], surfaces: u8) -> Vector {
        let Basis { shape, parts, quadrilaterals, .. } = self.basis;
        let copies = |vertex: u32, part: Part| corners_of(part).filter(move |&i| self.vertices[i] == vertex);
        let holds_all = |&part: &Part| vertices.iter().all(|&vertex| copies(vertex, part).next().is_some());
        let carrier = parts.iter().copied().find(holds_all).expect("the vertices are the cell's");
        let places = vertices.iter().map(|&vertex| mean(copies(vertex, carrier).map(|i| shape.place(i))));
        let at = mean(places.clone());
        let mut offset = if self.curves_within(carrier) { self.bulge(at) } else { Vector::zeros() };
        for (index, face) in quadrilaterals.iter().enumerate() {
            let part = part_of(&face.corners);
            if part & !carrier == 0
                && (self.curves_within(part) || surfaces >> index & 1 == 1 && self.is_warped(face))
            {
                let weights = shape.weights(at);
                let nearness: f64 = face.corners.iter().map(|&corner| weights[corner]).sum();
                offset += self.onto_face(face, places.clone()) * nearness;
            }
        }
        without_noise(offset, self.noise)
    }

    fn is_warped(&self, face: &Quadrilateral) -> bool {
        let [a, b, c, d] = face.corners.map(|corner| self.edges[corner]);
        let normal = (c - a).cross(&(d - b));
        normal.dot(&(a - b + c - d)).abs() > normal.abs().dot(&self.noise)
    }

    /// What to add to the `bulge` so that the mean of some `places`, projected onto a `face`, lands on the curved face.
    ///
    /// Unless the face is a parallelogram, the middle of a diagonal is not the image of the reference diagonal's middle.
    /// Taking that image would bend the diagonal sideways, so the nearest point of the face is taken.
    fn onto_face(&self, face: &Quadrilateral, places: impl Iterator<Item = Vector> + Clone) -> Vector {
        let shape = self.basis.shape;
        let [a, b, c, d] = face.corners.map(|corner| self.edges[corner]);
        let twist = a - b + c - d;
        let bilinear = |at: Vector2<f64>| (b - a) * at.x + (d - a) * at.y + twist * (at.x * at.y);
        let projections = places.map(|place| {
            let weights = shape.weights(place);
            Vector2::from(face.axes.map(|axis| (1.0 + dot(&axis, &weights)) / 2.0))
        });
        let target = mean(projections.clone().map(bilinear));
        let start = mean(projections.map(|at| at.push(0.0))).xy();
        let mut at = start;
        for _ in 0..PROJECTION_STEPS {
            let tangents = Matrix3x2::from_columns(&[b - a + twist * at.y, d - a + twist * at.x]);
            let Some(inverse) = tangents.tr_mul(&tangents).try_inverse() else { break };
            at = (at + inverse * tangents.tr_mul(&(target - bilinear(at)))).map(|x| x.clamp(0.0, 1.0));
        }
        let [origin, along, _, across] = face.corners.map(|corner| shape.place(corner));
        let bulge =
            |at: Vector2<f64>| self.bulge(origin + (along - origin) * at.x + (across - origin) * at.y);
        bilinear(at) - target + bulge(at) - bulge(start)
    }
}
