//! How precisely a file gives its coordinates, as told from the coordinates themselves.
//!
//! The format does not tell: a file of doubles may have been converted from one of six digits.

use super::geometry::{Bounds, Vector};

/// C's `%g` writes so many. Coordinates that all need fewer are taken to be round numbers.
const FEWEST_DIGITS: i32 = 6;
/// Single precision is printed with up to so many digits.
const SINGLE_DIGITS: i32 = 9;
/// With so many digits, the arithmetic that made a coordinate matters more than its printing.
const FULL_DIGITS: i32 = 15;

/// Gmsh spaces the nodes along an edge by iteration, and misses by up to 1e-9 of the cell's size.
const MESHING_ERROR: f64 = 1e-8;
/// An offset of more than this share of the cell's size is meant, however few digits it has.
const SURELY_MEANT: f64 = 0.01;

/// A unit in the last place of a coordinate x is at most the larger of `relative` |x| and `absolute`.
#[derive(Clone, Copy)]
pub struct Rounding {
    relative: f64,
    absolute: f64,
}

impl Rounding {
    pub fn of(points: &[[f64; 3]]) -> Self {
        let coordinates = || points.as_flattened().iter().map(|x| x.abs()).filter(|&x| x > 0.0);
        let mut digits = FEWEST_DIGITS;
        // The powers of ten of the highest and of the lowest digit in the file.
        let mut highest = f64::MIN_10_EXP;
        let mut lowest = f64::MAX_10_EXP;
        for x in coordinates() {
            let text = format!("{x:e}");
            let Some((mantissa, Ok(power))) = text.split_once('e').map(|(m, e)| (m, e.parse::<i32>())) else {
                continue;
            };
            let own = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
            digits = digits.max(own);
            highest = highest.max(power);
            lowest = lowest.min(power + 1 - own);
            if digits >= FULL_DIGITS {
                lowest = f64::MIN_10_EXP;
                break;
            }
        }
        let printed = 10_f64.powi(1 - digits);
        let is_single = digits <= SINGLE_DIGITS
            || coordinates().all(|x| (x - f64::from(x as f32)).abs() <= printed.max(f64::EPSILON) * x);
        Self {
            relative: if is_single { printed.max(f32::EPSILON.into()) } else { printed },
            absolute: 10_f64.powi(lowest.min(highest + 1 - FEWEST_DIGITS)).max(Bounds::of(points).noise),
        }
    }

    /// Along each axis, how far rounding alone may put a node from its place in a straight cell with these `corners`.
    pub fn noise(self, corners: &[Vector]) -> Vector {
        let magnitude = corners.iter().fold(Vector::zeros(), |most, corner| most.sup(&corner.abs()));
        let size = corners.iter().map(|corner| (corner - corners[0]).amax()).fold(0.0, f64::max);
        // The node and the corners are each out by half a unit, and by as much again if they were computed in that precision.
        magnitude.map(|x| {
            (2.0 * self.absolute.max(self.relative * x) + MESHING_ERROR * size).min(SURELY_MEANT * size)
        })
    }
}

/// Sets the components that are within the `noise` to zero.
pub fn without_noise(offset: Vector, noise: Vector) -> Vector {
    offset.zip_map(&noise, |x, noise| if x.abs() <= noise { 0.0 } else { x })
}
