//! The point of a straight vertex, edge or triangle that is nearest to a given one.

use super::simplex::{Barycentric, Entity};
use super::vector::{Vector, add_scaled, cross, dot, norm, sub};

/// Among the points of a `side` of the cell that has these `corners`: its coordinates in the cell, and its distance.
///
/// Clamping the point's own coordinates would not do: in a thin cell, that moves it far along the side.
pub fn nearest(corners: &[Vector; 4], side: Entity, point: Vector) -> (Barycentric, f64) {
    let feet = side.closure().map(|part| foot(corners, part, point));
    let candidates = feet.filter(|at| at.iter().all(|&coordinate| coordinate >= 0.0)).map(|at| {
        let mut offset = [0.0; 3];
        side.vertices().for_each(|vertex| add_scaled(&mut offset, at[vertex], sub(corners[vertex], point)));
        (at, norm(offset))
    });
    candidates.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a vertex is always a candidate")
}

/// The cell's coordinates of the foot of `point` on a vertex, an edge's line or a triangle's plane.
fn foot(corners: &[Vector; 4], side: Entity, point: Vector) -> Barycentric {
    let mut vertices = side.vertices().map(|vertex| corners[vertex]);
    let origin = vertices.next().expect("an entity has a vertex");
    let offset = sub(point, origin);
    let mut edges = vertices.map(|corner| sub(corner, origin));
    let [along_first, along_second] = match [edges.next(), edges.next()] {
        [Some(first), Some(second)] => {
            let normal = cross(first, second);
            [cross(offset, second), cross(first, offset)].map(|area| dot(area, normal) / dot(normal, normal))
        }
        [Some(edge), None] => [dot(offset, edge) / dot(edge, edge), 0.0],
        [None, _] => [0.0, 0.0],
    };
    side.embed(&[1.0 - along_first - along_second, along_first, along_second, 0.0])
}
