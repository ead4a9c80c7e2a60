//! The stretch that fits a box to its Hartmann and side layers.

use crate::element::vector::Vector;
use crate::error::Result;
use crate::mesh::{ALL, BoxMesh};
use crate::mhd::problem::{Problem, VelocityCondition};

/// A layer of thickness δ in a box of half-width L takes the stretch a·log(b·L/δ). These are a and b, fitted to ducts with
/// 10 to 14 bricks across from Ha = 100 to 10,000. They do not depend on the bricks, so that more of those converge.
const HARTMANN_LAYER: [f64; 2] = [0.6, 1.5];
const SIDE_LAYER: [f64; 2] = [0.625, 3.4];
/// That of Ha = 10⁷.
const MOST_STRETCH: f64 = 10.0;
/// The field is looked at in so many places along each axis.
const SAMPLES: usize = 15;

/// Whether the fluid sticks to the `side` at one end of `axis`, and does not pass through it.
fn is_wall(shape: &BoxMesh, axis: usize, side: &str, problem: &Problem, points: &[Vector]) -> bool {
    let name = format!("{}{side}", ["x", "y", "z"][axis]);
    let entry =
        problem.velocity_walls.iter().rfind(|entry| entry.on.names.iter().any(|on| *on == name || on == ALL));
    !shape.periodic[axis]
        && match entry.map(|entry| &entry.condition) {
            None => true,
            Some(VelocityCondition::Given(formula)) => {
                !formula.depends_on_time()
                    && formula
                        .vectors(points, 0.0)
                        .is_ok_and(|values| values.iter().all(|value| value[axis] == 0.0))
            }
            Some(_) => false,
        }
}

/// Along one `axis`, for the strongest field that the `problem` has up to the time `end`.
pub fn stretch(shape: &BoxMesh, axis: usize, problem: &Problem, end: f64) -> Result<f64> {
    let half = |axis: usize| 0.5 * (shape.max[axis] - shape.min[axis]);
    let point = |index: usize| -> Vector {
        let share = |axis: usize| (index / SAMPLES.pow(axis as u32) % SAMPLES) as f64 + 0.5;
        std::array::from_fn(|axis| {
            if axis < shape.dim {
                shape.min[axis] + 2.0 * half(axis) * share(axis) / SAMPLES as f64
            } else {
                0.0
            }
        })
    };
    let points: Vec<Vector> = (0..SAMPLES.pow(shape.dim as u32)).map(point).collect();
    let has_wall =
        |axis: usize| ["min", "max"].into_iter().any(|side| is_wall(shape, axis, side, problem, &points));
    if !has_wall(axis) {
        return Ok(0.0);
    }
    let fields = problem.foreseen_fields(&points, end)?;
    let steepness = |axis: usize| {
        problem.physics.steepness(fields.iter().map(|field| field[axis].abs()).fold(0.0, f64::max))
    };
    let fitted = |[a, b]: [f64; 2], steepness: f64| a * (b * half(axis) * steepness).ln();
    let others = (0..shape.dim).filter(|&other| other != axis && has_wall(other));
    let of_sides = others.map(|other| fitted(SIDE_LAYER, (steepness(other) / half(other)).sqrt()));
    let stretch = of_sides
        .chain([fitted(HARTMANN_LAYER, steepness(axis))])
        .filter(|stretch| stretch.is_finite())
        .fold(0.0, f64::max);
    // Rounded, so that every machine makes the same mesh.
    Ok((100.0 * stretch.min(MOST_STRETCH)).round() / 100.0)
}
