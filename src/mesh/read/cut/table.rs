//! All the ways to cut a shape into simplices without new points, and how good each is for a given cell.

use std::sync::OnceLock;

use crate::mesh::read::geometry::{Vector, position};
use crate::mesh::read::shape::{MAX_CORNERS, Shape};

/// A bit for each of a shape's quadrilaterals: 0 if its diagonal starts at its first corner, and 1 if at its second.
pub type Pattern = u8;

pub struct Cut {
    pub pattern: Pattern,
    /// Indices into `Table::simplices`.
    pieces: Vec<usize>,
}

pub struct Table {
    dim: usize,
    /// By their corners, in positive orientation.
    simplices: Vec<[usize; 4]>,
    pub cuts: Vec<Cut>,
}

/// The triangles on either side of a diagonal, which is given as in a `Pattern`. They keep the orientation.
pub fn halves<T: Copy>([a, b, c, d]: [T; 4], diagonal: bool) -> [[T; 3]; 2] {
    if diagonal { [[b, c, d], [b, d, a]] } else { [[a, b, c], [a, c, d]] }
}

fn lowest_first(mut triangle: [usize; 3]) -> [usize; 3] {
    let lowest = (0..3).min_by_key(|&i| triangle[i]).unwrap_or(0);
    triangle.rotate_left(lowest);
    triangle
}

/// Six times the signed volume.
fn determinant([a, b, c, d]: [Vector; 4]) -> f64 {
    (b - a).cross(&(c - a)).dot(&(d - a))
}

/// Adds to `found` each way to fill the space inside `front`, of which `left` is six times the volume, after the tetrahedra
/// that are `placed`. The front's triangles face outwards.
fn fill(
    shape: Shape,
    front: &[[usize; 3]],
    left: f64,
    placed: &[[usize; 4]],
    found: &mut Vec<Vec<[usize; 4]>>,
) {
    let Some((&[a, b, c], rest)) = front.split_last() else { return found.push(placed.to_vec()) };
    for apex in 0..shape.corners() {
        let simplex = [a, c, b, apex];
        let volume = determinant(simplex.map(|corner| shape.place(corner)));
        if volume <= 0.0 || volume > left {
            continue;
        }
        let mut front = rest.to_vec();
        for [from, to] in [[a, b], [b, c], [c, a]] {
            match front.iter().position(|&open| open == lowest_first([from, apex, to])) {
                Some(index) => drop(front.remove(index)),
                None => front.push(lowest_first([from, to, apex])),
            }
        }
        fill(shape, &front, left - volume, &[placed, &[simplex]].concat(), found);
    }
}

/// The cuts of the reference cell that have this `pattern`.
fn cuts_with(shape: Shape, pattern: Pattern) -> Vec<Vec<[usize; 4]>> {
    let split = shape.quadrilaterals().enumerate().flat_map(|(i, face)| halves(face, pattern >> i & 1 == 1));
    if shape.dim() == 2 {
        return vec![split.map(|[a, b, c]| [a, b, c, a]).collect()];
    }
    let triangles = shape.faces().iter().filter_map(|&face| face.try_into().ok());
    let front: Vec<[usize; 3]> = triangles.chain(split).map(lowest_first).collect();
    let volume =
        front.iter().map(|&[a, b, c]| determinant([0, a, b, c].map(|corner| shape.place(corner)))).sum();
    let mut found = Vec::new();
    fill(shape, &front, volume, &[], &mut found);
    found
}

impl Table {
    /// Of a shape that is no simplex.
    pub fn of(shape: Shape) -> &'static Self {
        static TABLES: [OnceLock<Table>; Shape::Hexahedron as usize + 1] = [const { OnceLock::new() }; _];
        TABLES[shape as usize].get_or_init(|| {
            let mut table = Self { dim: shape.dim(), simplices: Vec::new(), cuts: Vec::new() };
            for pattern in 0..1 << shape.quadrilaterals().count() {
                for simplices in cuts_with(shape, pattern) {
                    let pieces = simplices.into_iter().map(|simplex| table.index_of(simplex)).collect();
                    table.cuts.push(Cut { pattern, pieces });
                }
            }
            table
        })
    }

    fn index_of(&mut self, simplex: [usize; 4]) -> usize {
        let is_same = |other: &[usize; 4]| other.iter().all(|corner| simplex.contains(corner));
        self.simplices.iter().position(is_same).unwrap_or_else(|| {
            self.simplices.push(simplex);
            self.simplices.len() - 1
        })
    }

    pub fn most_pieces(&self) -> usize {
        self.cuts.iter().map(|cut| cut.pieces.len()).max().unwrap_or(0)
    }

    /// The nodes of a simplex in a cell with these `corners`, unless two are equal.
    fn nodes(&self, simplex: usize, corners: &[u32]) -> Option<[u32; 4]> {
        let mut nodes = self.simplices[simplex].map(|corner| corners[corner]);
        nodes[self.dim + 1..].fill(0);
        (1..=self.dim).all(|i| !nodes[..i].contains(&nodes[i])).then_some(nodes)
    }

    /// The simplices of a `cut`. Those that a collapsed cell reduces to a face or an edge are left out.
    pub fn pieces(&self, cut: &Cut, corners: &[u32]) -> impl Iterator<Item = [u32; 4]> {
        cut.pieces.iter().filter_map(|&simplex| self.nodes(simplex, corners))
    }

    /// For each cut, the quality of its worst simplex: at most 1, and negative if it is turned inside out.
    ///
    /// The quality is the determinant of the unit vectors along the shortest edges that join all corners. It is small only
    /// if an angle nears 180°, which spoils interpolation, and not for the thin cells of a boundary layer. It is
    /// lowered in proportion if the cut has more volume than the cell, as a thin and warped one may have many times over.
    pub fn qualities(&self, points: &[[f64; 3]], corners: &[u32]) -> Vec<f64> {
        let at: [Vector; MAX_CORNERS] =
            std::array::from_fn(|i| position(points, *corners.get(i).unwrap_or(&corners[0])));
        let lengths = at.map(|from| at.map(|to| (to - from).norm()));
        // A quadrilateral that is out of the plane is refused later, with a better message than a fold's.
        let normal = (at[2] - at[0]).cross(&(at[3] - at[1])).normalize();
        let volume = |simplex: &[usize; 4]| match simplex.map(|corner| at[corner]) {
            [a, b, c, _] if self.dim == 2 => (b - a).cross(&(c - a)).dot(&normal),
            tetrahedron => determinant(tetrahedron),
        };
        let volumes: Vec<f64> = self.simplices.iter().map(volume).collect();
        // One cut of a warped cell may have any volume, but the mean of all has that of the cell.
        let total: f64 = self.cuts.iter().flat_map(|cut| &cut.pieces).map(|&simplex| volumes[simplex]).sum();
        let quality = |simplex: usize| {
            self.nodes(simplex, corners)?;
            let span = shortest_span(&self.simplices[simplex][..=self.dim], &lengths);
            let quality = total.signum() * volumes[simplex] / span;
            Some(if quality.is_finite() { quality } else { 0.0 })
        };
        let each: Vec<Option<f64>> = (0..volumes.len()).map(quality).collect();
        let rate = |cut: &Cut| {
            let worst = cut.pieces.iter().filter_map(|&simplex| each[simplex]).reduce(f64::min)?;
            let own: f64 = cut.pieces.iter().map(|&simplex| volumes[simplex]).sum();
            Some(worst * (total / self.cuts.len() as f64 / own).abs().min(1.0))
        };
        self.cuts.iter().map(|cut| rate(cut).unwrap_or(0.0)).collect()
    }
}

/// The product of the lengths in the shortest tree that joins the corners of a `simplex`, by Prim's method.
fn shortest_span(simplex: &[usize], lengths: &[[f64; MAX_CORNERS]; MAX_CORNERS]) -> f64 {
    let mut order = [0; 4];
    order[..simplex.len()].copy_from_slice(simplex);
    let mut product = 1.0;
    for joined in 1..simplex.len() {
        let mut nearest = (f64::INFINITY, joined);
        for next in joined..simplex.len() {
            for &inside in &order[..joined] {
                if lengths[inside][order[next]] < nearest.0 {
                    nearest = (lengths[inside][order[next]], next);
                }
            }
        }
        product *= nearest.0;
        order.swap(joined, nearest.1);
    }
    product
}
