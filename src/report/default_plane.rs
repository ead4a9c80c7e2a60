//! Chooses the plane that tells most about a flow.

use nalgebra::{Matrix3, Vector3};

use super::plane::Plane;
use super::section::Section;
use super::snapshot::Snapshot;
use super::units::Field;

/// An axis is idle if the solution varies along it by less than this part of the most.
const IDLE: f64 = 0.1;
/// The y plane hides the flow if that varies along y this many times as much as along another axis.
const BUSY: f64 = 2.0;
/// A slice that is so many times as long as wide may be that of a duct.
const LONG: f64 = 2.2;

/// The middle y plane, unless it hides the flow; then the middle plane across the axis along which least
/// varies. Nothing only if no cell has a volume.
pub fn section(snapshot: &Snapshot) -> Option<Section<'_>> {
    let cut = |axis, offset| Section::cut(snapshot, Plane::across(axis, offset).frame(snapshot));
    if snapshot.dimension == 2 {
        return cut(2, None);
    }
    let variation = [Field::Velocity, Field::Magnetic]
        .into_iter()
        .find_map(|field| relative_variation(snapshot, field))
        .unwrap_or(Vector3::repeat(1.0));
    let idle = |axis: usize| variation[axis] < IDLE;
    let rank = |axis: usize, section: &Section| {
        let crossed = section.share_in_plane(Field::Velocity, Vector3::zeros()).powi(2) < 0.5;
        match (idle(axis), crossed) {
            (true, false) => 0.0,
            // The cross-section of a duct.
            (true, true) => 1.0,
            (false, false) if axis == 1 && variation[1] < BUSY * variation.min() => 2.0,
            (false, _) => 3.0 + variation[axis],
        }
    };
    let middles = [1, 2, 0].into_iter().filter_map(|axis| cut(axis, None).map(|cut| (rank(axis, &cut), cut)));
    middles.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, section)| section).or_else(|| {
        // A mesh of separate parts may have nothing in its middle.
        let (nodes, _) = snapshot.cells().next()?;
        cut(1, Some(nodes[..4].iter().map(|&node| snapshot.points[node].y / 4.0).sum()))
    })
}

/// If a `section` runs along a duct in 3D, the middle plane across that.
pub fn across<'a>(section: &Section<'a>) -> Option<Section<'a>> {
    let lengths = [0, 1].map(|axis| section.extent(axis)).map(|(low, high)| high - low);
    let long =
        (0..2).find(|&axis| lengths[axis] > LONG * lengths[1 - axis] && section.snapshot.dimension == 3)?;
    let plane = Plane::across(section.frame.tangents[long].iamax(), None);
    let across = Section::cut(section.snapshot, plane.frame(section.snapshot))?;
    (across.share_in_plane(Field::Velocity, Vector3::zeros()).powi(2) < 0.5).then_some(across)
}

/// For each axis i, the mesh's length along it times ∫|∂field/∂xᵢ|, relative to the greatest of the three.
/// Nothing if the field is uniform.
fn relative_variation(snapshot: &Snapshot, field: Field) -> Option<Vector3<f64>> {
    let values = Some(snapshot.field(field)).filter(|values| !values.is_empty())?;
    let mut variation = Vector3::zeros();
    let mut size = 0.0;
    for (nodes, _) in snapshot.cells() {
        let differences =
            |of: &[Vector3<f64>]| Matrix3::from_columns(&[1, 2, 3].map(|i| of[nodes[i]] - of[nodes[0]]));
        let jacobian = differences(&snapshot.points);
        if let Some(inverse) = jacobian.try_inverse() {
            let (gradient, volume) = (differences(values) * inverse, jacobian.determinant().abs());
            variation += Vector3::from_fn(|axis, _| volume * gradient.column(axis).norm());
            size += volume * values[nodes[0]].norm();
        }
    }
    for axis in 0..3 {
        let (low, high) = snapshot.extent(&Vector3::ith(axis, 1.0));
        variation[axis] *= high - low;
    }
    (variation.max() > 1e-9 * size).then(|| variation / variation.max())
}

#[cfg(test)]
mod tests {
    use super::super::fixture::{Grid, vortex};
    use super::*;

    fn chosen(grid: Grid, velocity: fn(Vector3<f64>) -> Vector3<f64>) -> String {
        let snapshot = grid.snapshot(|p| [velocity(p), p, Vector3::x(), Vector3::zeros()]);
        section(&snapshot).unwrap().frame.description()
    }

    fn bump(s: f64) -> f64 {
        s * (1.0 - s)
    }

    #[test]
    fn the_plane_suits_the_flow() {
        let cube = Grid::cube(4);
        assert_eq!(chosen(cube, |p| vortex(p)[0]), "y = 0.5");
        assert_eq!(chosen(cube, |_| Vector3::zeros()), "y = 0.5");
        assert_eq!(chosen(cube, |p| Vector3::x() * bump(p.y) * bump(p.z)), "x = 0.5", "a duct along x");
        assert_eq!(chosen(cube, |p| Vector3::y() * bump(p.x) * bump(p.z)), "y = 0.5", "a duct along y");
        assert_eq!(chosen(cube, |p| Vector3::x() * bump(p.y)), "z = 0.5", "a channel between y walls");
        let branches = |p: Vector3<f64>| Vector3::new(0.3 * p.x + 0.2 * p.z, p.y - 0.5, 0.0);
        assert_eq!(chosen(cube, branches), "z = 0.5", "a flow that turns away from the y plane");
    }

    #[test]
    fn a_mesh_with_an_empty_middle_is_still_cut() {
        let corners = Grid { hole: |p| p.iter().any(|s| (s - 0.5).abs() < 0.1), ..Grid::cube(5) };
        assert_ne!(chosen(corners, |p| p), "y = 0.5");
    }
}
