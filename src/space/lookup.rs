//! Fetching values at any rank's points from the ranks that own the cells there.

use std::f64::consts::FRAC_1_SQRT_2;

use bytemuck::{Pod, Zeroable};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::element::nearest;
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::{Vector, add_scaled, norm, padded, sub};
use crate::mesh::Mesh;
use crate::parallel::Comm;

/// A point outside the cells gets the nearest one, up to this part of that cell's longest edge away.
const REACH: f64 = 0.5;
/// A cell holds a point whose barycentric coordinates are negative by at most this.
const ROUNDING: f64 = 1e-10;
/// A curved cell is taken for straight around the best point so far, this many times.
const CURVED_PASSES: usize = 3;

/// The bounding boxes of cells or of ranks, each with its index.
type Boxes = RTree<GeomWithData<Rectangle<Vector>, usize>>;

/// Finds the cells of a distributed mesh at points that any rank may ask for.
pub struct Lookup<'a> {
    mesh: &'a Mesh,
    cells: Boxes,
    ranks: Boxes,
    /// The largest reach of any rank's cell.
    longest_reach: f64,
}

/// A cell's point that is nearest to a given one.
#[derive(Clone, Copy)]
struct Candidate {
    cell: usize,
    at: Barycentric,
    distance: f64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Question {
    /// The point's place in the list of the rank that asks.
    index: usize,
    point: Vector,
}

/// One rank's best cell for a point.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Answer {
    index: usize,
    cell_number: u64,
    distance: f64,
    reach: f64,
    /// Zero if the distance is beyond the reach.
    value: Vector,
}

impl<'a> Lookup<'a> {
    /// Among the own cells for which `included` holds. Collective.
    pub fn new(mesh: &'a Mesh, included: impl Fn(usize) -> bool) -> Self {
        let cells: Vec<usize> = (0..mesh.owned_cells).filter(|&cell| included(cell)).collect();
        let longest_reach = mesh.comm.max(cells.iter().map(|&cell| reach(mesh, cell)).fold(0.0, f64::max));
        let boxes = cells.into_iter().map(|cell| GeomWithData::new(bounding_box(mesh, cell), cell));
        let cells = Boxes::bulk_load(boxes.collect());
        let ranks = boxes_of_ranks(mesh.comm, &cells);
        Self { mesh, cells, ranks, longest_reach }
    }

    /// For each of this rank's points, what `value` gives on the rank that owns the cell which holds it;
    /// None for a point that is far from every included cell. Collective.
    ///
    /// A point a little outside gets the nearest point of the nearest cell. Among equally good cells, the
    /// one with the lowest global number is taken, though `value` may be called for the others too.
    pub fn fetch(
        &self,
        points: &[Vector],
        value: impl Fn(usize, &Barycentric) -> Vector,
    ) -> Vec<Option<Vector>> {
        let mut answers = vec![None; points.len()];
        self.ask(points, 0.0, |point| self.holding_cell(point), &value, &mut answers);
        // Distances cost more and involve more ranks, so they are taken only for the points that are left.
        self.ask(points, self.longest_reach, |point| self.nearest_cell(point), &value, &mut answers);
        let reached = |answer: Answer| (answer.distance <= answer.reach).then_some(answer.value);
        answers.into_iter().map(|answer| answer.and_then(reached)).collect()
    }

    /// Has the ranks within `radius` of each unanswered point `find` a cell, and keeps the best. Collective.
    fn ask(
        &self,
        points: &[Vector],
        radius: f64,
        find: impl Fn(Vector) -> Option<Candidate>,
        value: impl Fn(usize, &Barycentric) -> Vector,
        answers: &mut [Option<Answer>],
    ) {
        let Mesh { comm, dim, .. } = *self.mesh;
        let questions = (0..points.len()).filter(|&index| answers[index].is_none()).flat_map(|index| {
            let point = padded(&points[index][..dim]);
            let ranks = self.ranks.locate_within_distance(tree_point(dim, point), radius * radius);
            ranks.map(move |rank| (rank.data, Question { index, point }))
        });
        let questions = comm.route(questions.filter(|(_, question)| norm(question.point).is_finite()));

        let answer = |Question { index, point }| {
            let Candidate { cell, at, distance } = find(point)?;
            let reach = reach(self.mesh, cell);
            let value = if distance <= reach { value(cell, &at) } else { [0.0; 3] };
            Some(Answer { index, cell_number: self.number(cell), distance, reach, value })
        };
        let replies =
            questions.into_iter().map(|(rank, asked)| (rank, asked.into_iter().filter_map(answer).collect()));

        let precedence = |answer: Answer| (answer.distance, answer.cell_number);
        for reply in comm.exchange::<Answer>(replies).into_iter().flat_map(|(_, replies)| replies) {
            if answers[reply.index].is_none_or(|best| precedence(reply) < precedence(best)) {
                answers[reply.index] = Some(reply);
            }
        }
    }

    fn holding_cell(&self, point: Vector) -> Option<Candidate> {
        let holding = self.cells.locate_all_at_point(tree_point(self.mesh.dim, point)).filter_map(|cell| {
            let at = self.mesh.geometry(cell.data).locate(point);
            let holds = at.iter().all(|&coordinate| coordinate >= -ROUNDING);
            holds.then(|| Candidate { cell: cell.data, at: clamped(at), distance: 0.0 })
        });
        holding.min_by_key(|candidate| self.number(candidate.cell))
    }

    /// For a point that no cell holds.
    fn nearest_cell(&self, point: Vector) -> Option<Candidate> {
        let precedence = |candidate: Candidate| (candidate.distance, self.number(candidate.cell));
        let boxes = self.cells.nearest_neighbor_iter_with_distance_2(tree_point(self.mesh.dim, point));
        let mut nearest = None;
        let mut radius = self.longest_reach;
        for (cell, squared_distance) in boxes {
            if squared_distance > radius * radius {
                break;
            }
            let candidate = nearest_on_boundary(self.mesh, cell.data, point);
            if candidate.distance <= radius
                && nearest.is_none_or(|best| precedence(candidate) < precedence(best))
            {
                nearest = Some(candidate);
                radius = candidate.distance;
            }
        }
        nearest
    }

    /// The cell's global number.
    fn number(&self, cell: usize) -> u64 {
        let cells = &self.mesh.entities[self.mesh.dim];
        cells.map.numbers[cells.of(cell)[0] as usize]
    }
}

/// A point as the trees see it. They split along all three axes in turn, and a split along an axis without
/// extent separates nothing. So a 2D mesh is tilted, which keeps all distances.
fn tree_point(dim: usize, point: Vector) -> Vector {
    let [x, y, _] = point;
    if dim == 2 { [FRAC_1_SQRT_2 * x, y, FRAC_1_SQRT_2 * x] } else { point }
}

/// Wide enough for the points that the cell holds only up to rounding.
fn bounding_box(mesh: &Mesh, cell: usize) -> Rectangle<Vector> {
    let corners = mesh.cells[cell].corners.map(|corner| tree_point(mesh.dim, corner));
    let tight = AABB::from_points(&corners[..=mesh.dim]);
    let margin = [mesh.dim as f64 * ROUNDING * longest_edge(mesh, cell) + mesh.geometry(cell).bulge(); 3];
    let mut upper = tight.upper();
    add_scaled(&mut upper, 1.0, margin);
    Rectangle::from_corners(sub(tight.lower(), margin), upper)
}

/// A box around the `cells` of each rank that has any. Collective.
fn boxes_of_ranks(comm: Comm, cells: &Boxes) -> Boxes {
    let mut corners = vec![[[0.0; 3]; 2]; comm.size];
    if cells.size() > 0 {
        let envelope = cells.root().envelope();
        corners[comm.rank] = [envelope.lower(), envelope.upper()];
    }
    comm.sum_each(corners.as_flattened_mut().as_flattened_mut());
    let occupied = corners.into_iter().enumerate().filter(|(_, [lower, upper])| lower != upper);
    let boxes =
        occupied.map(|(rank, [lower, upper])| GeomWithData::new(Rectangle::from_corners(lower, upper), rank));
    Boxes::bulk_load(boxes.collect())
}

fn longest_edge(mesh: &Mesh, cell: usize) -> f64 {
    let corners = &mesh.cells[cell].corners;
    let edges = (0..=mesh.dim).flat_map(|to| (0..to).map(move |from| sub(corners[to], corners[from])));
    edges.map(norm).fold(0.0, f64::max)
}

fn reach(mesh: &Mesh, cell: usize) -> f64 {
    REACH * longest_edge(mesh, cell)
}

fn clamped(at: Barycentric) -> Barycentric {
    let positive = at.map(|coordinate| coordinate.max(0.0));
    let sum: f64 = positive.iter().sum();
    positive.map(|coordinate| coordinate / sum)
}

fn nearest_on_boundary(mesh: &Mesh, cell: usize, point: Vector) -> Candidate {
    let geometry = mesh.geometry(cell);
    let mut best = (Entity::cell(mesh.dim).centroid(), 0.0);
    for _ in 0..if geometry.is_curved() { CURVED_PASSES } else { 1 } {
        let corners = geometry.tangent_corners(&best.0);
        let candidates =
            Entity::cell(mesh.dim).parts(mesh.dim - 1).map(|side| nearest(&corners, side, point));
        best = candidates.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a cell has facets");
    }
    Candidate { cell, at: best.0, distance: best.1 }
}

#[cfg(test)]
mod tests;
