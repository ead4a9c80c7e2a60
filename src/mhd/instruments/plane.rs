//! The cut of the mesh by a plane.
//!
//! In a curved cell the cut is flat in the cell's own coordinates, and meets the plane at the edges that are straight.

use super::pieces::{Extent, Piece, points};
use super::sheets::Rim;
use crate::element::Rule;
use crate::element::simplex::{Barycentric, Entity, reference_edge, reference_gradient};
use crate::element::vector::{Vector, add_scaled, cross, dot, largest, norm, scale, sub};
use crate::field::Layout;
use crate::mesh::Facet;

/// A vertex lies in a plane if it is nearer than this share of the mesh's largest coordinate.
const ROUNDING: f64 = 1e-12;

pub struct Plane<'a> {
    layout: Layout<'a>,
    normal: Vector,
    /// The degree that integrals are exact to.
    degree: usize,
    /// For each own cell, how far its vertices lie in front.
    heights: Vec<Vec<f64>>,
    /// Whether any vertex lies behind. If none does, those in the plane count as behind it.
    has_back: bool,
}

/// Where the edge from a vertex below 0 to one that is not reaches 0.
fn crossing(heights: &[f64], low: usize, high: usize) -> Barycentric {
    let mut at = [0.0; 4];
    at[low] = heights[high] / (heights[high] - heights[low]);
    at[high] = 1.0 - at[low];
    at
}

/// The corners, in turn, of the polygon in which a cell whose vertices have these `heights` passes from below 0 to the rest.
fn cut(heights: &[f64]) -> Vec<Barycentric> {
    let (below, above): (Vec<usize>, Vec<usize>) =
        (0..heights.len()).partition(|&vertex| heights[vertex] < 0.0);
    let mut corners: Vec<Barycentric> =
        below.iter().flat_map(|&low| above.iter().map(move |&high| crossing(heights, low, high))).collect();
    if let [_, _, third, fourth] = &mut corners[..] {
        std::mem::swap(third, fourth);
    }
    corners
}

/// The same of the part of a `side` that lies below 0, or of all of it if it lies at 0.
fn clipped(heights: &[f64], side: Entity) -> Vec<Barycentric> {
    let vertices: Vec<usize> = side.vertices().collect();
    let is_level = vertices.iter().all(|&vertex| heights[vertex] == 0.0);
    let mut corners = Vec::new();
    for (place, &vertex) in vertices.iter().enumerate() {
        corners.extend(
            (heights[vertex] < 0.0 || is_level).then(|| std::array::from_fn(|i| f64::from(i == vertex))),
        );
        // A segment has one edge, not two.
        let Some(&next) = vertices.get((place + 1) % 3) else { break };
        let [low, high] = if heights[vertex] < heights[next] { [vertex, next] } else { [next, vertex] };
        corners.extend((heights[low] < 0.0 && heights[high] >= 0.0).then(|| crossing(heights, low, high)));
    }
    corners
}

impl<'a> Plane<'a> {
    /// Through `point`, with a `normal` of length 1. Collective.
    pub fn new(layout: Layout<'a>, point: Vector, normal: Vector, degree: usize) -> Self {
        let mesh = layout.mesh;
        let rounding = ROUNDING * largest(mesh.bounds.as_flattened());
        let height = |corner: &Vector| {
            Some(dot(sub(*corner, point), normal)).filter(|height| height.abs() > rounding).unwrap_or(0.0)
        };
        let own = mesh.cells[..mesh.owned_cells].iter();
        let heights: Vec<Vec<f64>> =
            own.map(|cell| cell.corners[..=mesh.dim].iter().map(height).collect()).collect();
        let has_back = mesh.comm.any(heights.iter().flatten().any(|&height| height < 0.0));
        Self { layout, normal, degree, heights, has_back }
    }

    /// The simplices of a flat polygon in a cell, which face along the unit `normal`.
    fn fan(&self, cell: usize, polygon: &[Barycentric], normal: Vector) -> Vec<Piece> {
        let dim = self.layout.mesh.dim;
        let simplex = |last: usize| {
            let corners = [&polygon[..1], &polygon[last + 2 - dim..=last]].concat();
            let side = |corner: &Barycentric| reference_edge(&corners[0], corner);
            let area = cross(
                side(&corners[1]),
                corners.get(2).map_or([0.0, 0.0, 1.0], |corner| scale(0.5, side(corner))),
            );
            let facing = dot(self.layout.mesh.geometry(cell).at(&corners[0]).area_vector(area), normal);
            let rule = Rule::between(&corners, self.degree);
            (facing != 0.0).then(|| Piece {
                cell,
                extent: Extent::Cut(scale(facing.signum(), area)),
                points: points(self.layout, &rule),
            })
        };
        (dim - 1..polygon.len()).filter_map(simplex).collect()
    }

    /// A facet in the plane is seen from behind, or from the front if nothing is there.
    pub fn pieces(&self) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for (cell, heights) in self.heights.iter().enumerate() {
            let mut heights = heights.clone();
            let apart: Vec<usize> = (0..heights.len()).filter(|&vertex| heights[vertex] != 0.0).collect();
            if let [opposite] = apart[..]
                && (!self.has_back || self.layout.mesh.is_exterior(Facet { cell, opposite }))
            {
                heights[opposite] = -1.0;
            }
            pieces.extend(self.fan(cell, &cut(&heights), self.normal));
        }
        pieces
    }

    /// The segment or the point in which it cuts an own cell's boundary `facet`, if it does.
    pub fn rim(&self, facet: Facet) -> Option<Rim> {
        let mesh = self.layout.mesh;
        let vertices: Vec<usize> = mesh.side(facet).vertices().collect();
        let sign = if self.has_back { 1.0 } else { -1.0 };
        let heights: Vec<f64> =
            vertices.iter().map(|&vertex| sign * self.heights[facet.cell][vertex]).collect();
        let ends: Vec<Barycentric> = cut(&heights).iter().map(|at| mesh.side(facet).embed(at)).collect();
        (!ends.is_empty()).then(|| Rim {
            cell: facet.cell,
            ends,
            along: cross(self.normal, mesh.area_vector(facet)),
        })
    }

    /// The pieces that give the flow which the elements conserve.
    ///
    /// The velocity is solenoidal only against continuous functions. So the step from the plane's back to its front is
    /// replaced by the linear function χ that is 1 at the vertices behind, and the flow is -∫ u·grad χ: a mean over the cells
    /// that the plane touches. What the boundary lets into those cells is counted on its true side.
    pub fn conserving_pieces(&self) -> Vec<Piece> {
        let mesh = self.layout.mesh;
        let in_cell = points(self.layout, &Rule::new(mesh.dim, self.degree));
        let mut pieces = Vec::new();
        for (cell, heights) in self.heights.iter().enumerate() {
            let is_behind = |vertex: usize| heights[vertex] < 0.0 || heights[vertex] == 0.0 && !self.has_back;
            let behind: Vec<usize> = (0..=mesh.dim).filter(|&vertex| is_behind(vertex)).collect();
            if behind.len() > mesh.dim || behind.is_empty() && !heights.contains(&0.0) {
                continue;
            }
            let reference_volume = if mesh.dim == 2 { 0.5 } else { 1.0 / 6.0 };
            let mut area = [0.0; 3];
            behind.iter().for_each(|&vertex| {
                add_scaled(&mut area, -reference_volume, reference_gradient(mesh.dim, vertex))
            });
            pieces.extend((!behind.is_empty()).then(|| Piece {
                cell,
                extent: Extent::Cut(area),
                points: in_cell.clone(),
            }));

            for facet in (0..=mesh.dim)
                .map(|opposite| Facet { cell, opposite })
                .filter(|&facet| mesh.is_exterior(facet))
            {
                let side = mesh.side(facet);
                if side.vertices().all(is_behind)
                    || heights[facet.opposite] < 0.0 && side.vertices().all(|vertex| heights[vertex] == 0.0)
                {
                    continue;
                }
                let mut rule = Rule::on(side, self.degree + 1);
                rule.weights
                    .iter_mut()
                    .zip(&rule.points)
                    .for_each(|(weight, at)| *weight *= behind.iter().map(|&vertex| at[vertex]).sum::<f64>());
                pieces.push(Piece {
                    cell,
                    extent: Extent::Facet(facet.opposite),
                    points: points(self.layout, &rule),
                });
                let area = mesh.area_vector(facet);
                pieces.extend(self.fan(cell, &clipped(heights, side), scale(-1.0 / norm(area), area)));
            }
        }
        pieces
    }
}
