//! The cut of a mesh by a plane, as triangles on which the fields can be evaluated.
//!
//! A quadratic on a cell stays a quadratic on any plane through it, so the cut loses nothing.

use std::collections::{BTreeMap, HashSet};

use nalgebra::{Matrix2, Vector2, Vector3, Vector4};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::axis::bounds;
use super::plane::Frame;
use super::snapshot::Snapshot;
use super::units::{Field, Matter};
use crate::output::VTK_EDGES;

pub type Point = Vector2<f64>;

/// A vertex this near the plane, relative to the mesh, lies in it.
const SNAP: f64 = 1e-10;

/// A point this far outside a triangle, in barycentric coordinates, still belongs to it.
const SLACK: f64 = 1e-7;

/// Relative to the conductors' extent.
const MARGIN: f64 = 0.3;

struct Triangle<'a> {
    corners: [Point; 3],
    /// From the offset to corner 0 to the barycentric coordinates of corners 1 and 2.
    inverse: Matrix2<f64>,
    /// The corners' barycentric coordinates in the cell.
    in_cell: [Vector4<f64>; 3],
    nodes: &'a [usize],
    matter: Matter,
}

impl Triangle<'_> {
    fn place(&self, point: Point) -> Option<Vector4<f64>> {
        let local = self.inverse * (point - self.corners[0]);
        let [a, b, c] = self.in_cell;
        (local.min() >= -SLACK && local.sum() <= 1.0 + SLACK)
            .then(|| a + (b - a) * local.x + (c - a) * local.y)
    }
}

/// A point of the section: its triangle, and its barycentric coordinates in the cell.
#[derive(Clone, Copy)]
pub struct Place {
    triangle: usize,
    in_cell: Vector4<f64>,
}

pub struct Section<'a> {
    pub snapshot: &'a Snapshot,
    pub frame: Frame,
    triangles: Vec<Triangle<'a>>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// Neighbouring points are asked for in turn, and mostly share a triangle.
    last_found: std::cell::Cell<usize>,
}

impl<'a> Section<'a> {
    /// Nothing if the plane misses the mesh, or only touches an edge.
    pub fn cut(snapshot: &'a Snapshot, frame: Frame) -> Option<Self> {
        let (low, high) = snapshot.extent(&frame.normal);
        let tolerance = SNAP * low.abs().max(high.abs());
        // A face that lies in the plane comes from both of its cells.
        let mut covered = HashSet::new();
        let mut triangles = Vec::new();
        for (nodes, matter) in snapshot.cells() {
            let vertices = &nodes[..=snapshot.dimension];
            let mut heights = [f64::NAN; 4];
            for (height, &vertex) in heights.iter_mut().zip(vertices) {
                let exact = frame.normal.dot(&snapshot.points[vertex]) - frame.offset;
                *height = if exact.abs() <= tolerance { 0.0 } else { exact };
            }
            let polygon = polygon(&heights);
            if polygon.len() < 3 {
                continue;
            }
            // Each corner sums two non-zero terms at most, so the cells that share it agree on every bit.
            let position = |weights: Vector4<f64>| {
                let terms = vertices.iter().zip(&weights).map(|(&vertex, &w)| snapshot.points[vertex] * w);
                frame.components(&terms.sum()).xy()
            };
            for second in 1..polygon.len() - 1 {
                let in_cell = [polygon[0], polygon[second], polygon[second + 1]];
                let corners = in_cell.map(position);
                let mut face = corners.map(key);
                face.sort_unstable();
                let sides = Matrix2::from_columns(&[corners[1] - corners[0], corners[2] - corners[0]]);
                if let Some(inverse) = sides.try_inverse().filter(|_| covered.insert(face)) {
                    triangles.push(Triangle { corners, inverse, in_cell, nodes, matter });
                }
            }
        }
        let boxes = triangles.iter().enumerate().map(|(index, Triangle { corners: [a, b, c], .. })| {
            let (low, high) = (a.inf(b).inf(c), a.sup(b).sup(c));
            let margin = (high - low) * SLACK;
            GeomWithData::new(Rectangle::from_corners((low - margin).into(), (high + margin).into()), index)
        });
        let boxes = RTree::bulk_load(boxes.collect());
        (!triangles.is_empty()).then(|| Self { snapshot, frame, triangles, boxes, last_found: 0.into() })
    }

    pub fn locate(&self, point: Point) -> Option<Place> {
        let within =
            |triangle: usize| Some(Place { triangle, in_cell: self.triangles[triangle].place(point)? });
        let place = within(self.last_found.get())
            .or_else(|| self.boxes.locate_all_at_point(point.into()).find_map(|found| within(found.data)))?;
        self.last_found.set(place.triangle);
        Some(place)
    }

    /// A vector in the frame's components, or a scalar as the first. Nothing where the field does not exist.
    pub fn value(&self, field: Field, place: Place) -> Option<Vector3<f64>> {
        let Triangle { nodes, matter, .. } = self.triangles[place.triangle];
        let values = self.snapshot.field(field);
        if values.is_empty() || !field.exists_in(matter) {
            return None;
        }
        let (vertices, midpoints) = nodes.split_at(self.snapshot.dimension + 1);
        let l = place.in_cell;
        let mut value = Vector3::zeros();
        for (i, &node) in vertices.iter().enumerate() {
            value += values[node] * (l[i] * (2.0 * l[i] - 1.0));
        }
        for ([i, j], &node) in VTK_EDGES.into_iter().zip(midpoints) {
            value += values[node] * (4.0 * l[i] * l[j]);
        }
        let value = if field.is_scalar() { value } else { self.frame.components(&value) };
        // Past this size, a diverged run's squares would overflow.
        value.iter().all(|component| component.abs() < 1e100).then_some(value)
    }

    /// A field's values with the areas that they stand for: the midpoint rule, exact for quadratics.
    pub fn quadrature(&self, field: Field) -> impl Iterator<Item = (Vector3<f64>, f64)> {
        self.triangles.iter().enumerate().flat_map(move |(triangle, Triangle { in_cell, inverse, .. })| {
            let weight = 1.0 / (6.0 * inverse.determinant().abs());
            VTK_EDGES[..3].iter().filter_map(move |&[i, j]| {
                Some((
                    self.value(field, Place { triangle, in_cell: (in_cell[i] + in_cell[j]) / 2.0 })?,
                    weight,
                ))
            })
        })
    }

    /// A field's values at the triangles' corners, among which are those on the walls.
    pub fn corner_values(&self, field: Field) -> impl Iterator<Item = Vector3<f64>> {
        self.triangles.iter().enumerate().flat_map(move |(triangle, Triangle { in_cell, .. })| {
            in_cell.iter().filter_map(move |&in_cell| self.value(field, Place { triangle, in_cell }))
        })
    }

    /// The L2 norm of the part of `field - base` that lies in the plane, relative to that of the whole.
    pub fn share_in_plane(&self, field: Field, base: Vector3<f64>) -> f64 {
        let (in_plane, whole) =
            self.quadrature(field).fold((0.0, 0.0), |(in_plane, whole), (value, area)| {
                let value = value - base;
                (in_plane + area * value.xy().norm_squared(), whole + area * value.norm_squared())
            });
        if whole > 0.0 { (in_plane / whole).sqrt() } else { 1.0 }
    }

    /// The least and greatest of the first or second coordinate that are worth showing. Of insulators, which often reach far out,
    /// that is a margin.
    pub fn extent(&self, axis: usize) -> (f64, f64) {
        let of = |with_insulators: bool| {
            let triangles = self
                .triangles
                .iter()
                .filter(|triangle| with_insulators || triangle.matter != Matter::Insulator);
            bounds(triangles.flat_map(|triangle| triangle.corners.map(|corner| corner[axis])))
        };
        let ((start, end), (low, high)) = (of(true), of(false));
        let margin = MARGIN * (high - low);
        if margin > 0.0 { (start.max(low - margin), end.min(high + margin)) } else { (start, end) }
    }

    /// For each triangle in which a `field` exists, its area and the values at its cell's nodes, as `value` gives them.
    pub fn nodal_values(&self, field: Field) -> impl Iterator<Item = (f64, Vec<Vector3<f64>>)> {
        let values = self.snapshot.field(field);
        let at = move |&node: &usize| {
            if field.is_scalar() { values[node] } else { self.frame.components(&values[node]) }
        };
        let triangles = self
            .triangles
            .iter()
            .filter(move |triangle| !values.is_empty() && field.exists_in(triangle.matter));
        triangles.map(move |Triangle { inverse, nodes, .. }| {
            (0.5 / inverse.determinant().abs(), nodes.iter().map(at).collect())
        })
    }

    /// For each triangle, the extent of its whole cell: a sliver of a cut says nothing of the mesh.
    pub fn cell_extents(&self, axis: usize) -> Vec<(f64, f64)> {
        let coordinate = |&node: &usize| self.frame.tangents[axis].dot(&self.snapshot.points[node]);
        self.triangles.iter().map(|triangle| bounds(triangle.nodes.iter().map(coordinate))).collect()
    }

    pub fn has_solids(&self) -> bool {
        self.triangles.iter().any(|triangle| triangle.matter != Matter::Fluid)
    }

    /// The edges on the boundary, around holes, and between fluid, solid and insulator.
    pub fn outline(&self) -> Vec<[Point; 2]> {
        let mut unpaired = BTreeMap::new();
        for Triangle { corners, matter, .. } in &self.triangles {
            for &[i, j] in &VTK_EDGES[..3] {
                let (a, b) = (key(corners[i]), key(corners[j]));
                let edge = (a.min(b), a.max(b), *matter);
                if unpaired.remove(&edge).is_none() {
                    unpaired.insert(edge, [corners[i], corners[j]]);
                }
            }
        }
        unpaired.into_values().collect()
    }
}

fn key(point: Point) -> [u64; 2] {
    // Adding zero turns -0 into +0.
    [point.x, point.y].map(|coordinate| (coordinate + 0.0).to_bits())
}

/// The corners, in order and in barycentric coordinates, of the cut through a simplex whose vertices
/// have these heights above the plane. A triangle's fourth height is NaN.
fn polygon(heights: &[f64; 4]) -> Vec<Vector4<f64>> {
    let vertex = |i: usize| Vector4::ith(i, 1.0);
    let mut corners: Vec<_> = (0..4).filter(|&i| heights[i] == 0.0).map(vertex).collect();
    for below in (0..4).filter(|&i| heights[i] < 0.0) {
        for above in (0..4).filter(|&i| heights[i] > 0.0) {
            let fraction = heights[below] / (heights[below] - heights[above]);
            corners.push(vertex(below) * (1.0 - fraction) + vertex(above) * fraction);
        }
    }
    if corners.len() == 4 {
        // The edges ac, ad, bc, bd go round as ac, ad, bd, bc.
        corners.swap(2, 3);
    }
    corners
}

#[cfg(test)]
mod tests {
    use super::super::fixture::Grid;
    use super::super::plane::Plane;
    use super::*;

    fn cut<'a>(snapshot: &'a Snapshot, plane: &str) -> Option<Section<'a>> {
        Section::cut(snapshot, plane.parse::<Plane>().unwrap().frame(snapshot))
    }

    fn area_and_perimeter(section: &Section) -> Point {
        let area = section.quadrature(Field::Magnetic).map(|(_, area)| area).sum();
        Point::new(area, section.outline().iter().map(|[a, b]| (a - b).norm()).sum())
    }

    #[test]
    fn quadratic_fields_are_exact_on_any_plane() {
        let exact = |p: Vector3<f64>| Vector3::new(p.x * p.y, p.z * p.z - p.x, 1.0 + p.y * p.z);
        let snapshot = Grid { stretch: 2.0, ..Grid::cube(3) }.snapshot(|p| [exact(p); 4]);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let point = Vector3::from_fn(|_, _| random.f64());
            let n = Vector3::from_fn(|_, _| random.f64() - 0.5);
            let section = cut(&snapshot, &format!("{},{},{}={}", n.x, n.y, n.z, n.dot(&point))).unwrap();
            let place = section.locate(section.frame.components(&point).xy()).unwrap();
            let error =
                section.value(Field::Velocity, place).unwrap() - section.frame.components(&exact(point));
            assert!(error.norm() < 1e-12);
        }
    }

    #[test]
    fn planes_through_faces_and_vertices_are_covered_once() {
        let snapshot = Grid::cube(4).snapshot(|p| [p; 4]);
        let root2 = 2f64.sqrt();
        let square = Point::new(1.0, 4.0);
        let diagonal = Point::new(root2, 2.0 + 2.0 * root2);
        let hexagon = Point::new(0.75 * 3f64.sqrt(), 3.0 * root2);
        let planes = ["y", "y=0", "y=1", "x=0.3", "1,-1,0=0", "1,1,0=1", "1,1,1=1.5"];
        for (plane, exact) in planes.iter().zip([square, square, square, square, diagonal, diagonal, hexagon])
        {
            assert!((area_and_perimeter(&cut(&snapshot, plane).unwrap()) - exact).norm() < 1e-12, "{plane}");
        }
        assert!(cut(&snapshot, "y=1.001").is_none() && cut(&snapshot, "1,1,0=2").is_none());
    }

    #[test]
    fn holes_are_outlined_and_solids_have_no_flow() {
        let hole = |p: Vector3<f64>| (p.xy() - Point::repeat(0.5)).amax() < 0.25;
        let snapshot = Grid { hole, ..Grid::square(4) }.snapshot(|p| [p; 4]);
        let section = cut(&snapshot, "z").unwrap();
        assert!((area_and_perimeter(&section) - Point::new(0.75, 6.0)).norm() < 1e-12);
        assert!(section.locate(Point::repeat(0.5)).is_none());

        let snapshot = Grid { solid: hole, ..Grid::square(4) }.snapshot(|p| [p; 4]);
        let section = cut(&snapshot, "z").unwrap();
        let place = section.locate(Point::new(0.4, 0.6)).unwrap();
        assert!(section.value(Field::Velocity, place).is_none());
        assert!((section.value(Field::Magnetic, place).unwrap().y - 0.6).abs() < 1e-14);
    }
}
