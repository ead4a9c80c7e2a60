//! The cutting plane: as the user names it, and with coordinates of its own.

use std::str::FromStr;

use nalgebra::Vector3;

use super::html::number;
use super::snapshot::Snapshot;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A plane, read from `y=0.5`, from `y` (through the middle of the mesh), or from `nx,ny,nz=d`
/// (the points with nx x + ny y + nz z = d).
#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    /// Of unit length.
    normal: Vector3<f64>,
    /// Along the normal; the middle of the mesh if absent.
    offset: Option<f64>,
}

impl FromStr for Plane {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refusal = |fault: &str| format!("{fault}. Write y=0.5, or y for the middle, or nx,ny,nz=d");
        let finite = |word: &str| {
            let value = word.trim().parse().ok().filter(|value: &f64| value.is_finite());
            value.ok_or_else(|| refusal(&format!("`{}` is not a finite number", word.trim())))
        };
        let (direction, offset) = match text.split_once('=') {
            Some((direction, offset)) => (direction.trim(), Some(finite(offset)?)),
            None => (text.trim(), None),
        };
        if let Some(axis) = AXES.iter().position(|name| name.eq_ignore_ascii_case(direction)) {
            return Ok(Self::across(axis, offset));
        }
        let [x, y, z] = direction.split(',').collect::<Vec<_>>()[..] else {
            return Err(refusal(&format!("`{direction}` is neither an axis nor a normal of three numbers")));
        };
        let normal = Vector3::new(finite(x)?, finite(y)?, finite(z)?);
        let largest = normal.amax();
        if largest == 0.0 {
            return Err(refusal("the normal is zero"));
        }
        // Scaled first, so that the squares in the norm cannot overflow.
        let normal = normal / largest;
        let offset = offset.map(|offset| offset / largest / normal.norm());
        if normal.iter().filter(|&&component| component != 0.0).count() == 1 {
            let axis = normal.iamax();
            return Ok(Self::across(axis, offset.map(|offset| offset * normal[axis])));
        }
        Ok(Self { normal: normal.normalize(), offset })
    }
}

impl Plane {
    pub(super) fn across(axis: usize, offset: Option<f64>) -> Self {
        Self { normal: Vector3::ith(axis, 1.0), offset }
    }

    pub(super) fn frame(&self, snapshot: &Snapshot) -> Frame {
        let normal = self.normal;
        let (low, high) = snapshot.extent(&normal);
        let axis = (0..3).find(|&axis| normal == Vector3::ith(axis, 1.0));
        let tangents = match axis {
            Some(axis) => [[1, 2], [0, 2], [0, 1]][axis].map(|other| Vector3::ith(other, 1.0)),
            None => {
                // The last axis points up, unless the plane is nearly level.
                let up = if normal.z.abs() < 0.9 { Vector3::z() } else { Vector3::y() };
                let right = up.cross(&normal).normalize();
                [right, normal.cross(&right)]
            }
        };
        Frame { normal, offset: self.offset.unwrap_or((low + high) / 2.0), tangents, axis }
    }
}

/// A plane placed in a mesh.
#[derive(Clone, Debug)]
pub struct Frame {
    pub normal: Vector3<f64>,
    pub offset: f64,
    /// The directions to the right and upwards in a picture.
    pub tangents: [Vector3<f64>; 2],
    /// The coordinate axis along the normal, if there is one.
    pub axis: Option<usize>,
}

impl Frame {
    /// Components to the right, upwards and along the normal.
    pub fn components(&self, vector: &Vector3<f64>) -> Vector3<f64> {
        Vector3::new(self.tangents[0].dot(vector), self.tangents[1].dot(vector), self.normal.dot(vector))
    }

    /// The names of the three `components`.
    pub fn names(&self) -> [&'static str; 3] {
        match self.axis {
            Some(axis) => [["y", "z", "x"], ["x", "z", "y"], AXES][axis],
            None => ["a", "b", "n"],
        }
    }

    pub fn description(&self) -> String {
        let triple = |v: &Vector3<f64>| format!("({}, {}, {})", number(v.x), number(v.y), number(v.z));
        let offset = crate::text::rounded(self.offset, 7);
        match self.axis {
            Some(axis) => format!("{} = {offset}", AXES[axis]),
            None => format!(
                "n·x = {offset} with n = {}, a along {} and b along {}",
                triple(&self.normal),
                triple(&self.tangents[0]),
                triple(&self.tangents[1])
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_is_read() {
        assert_eq!("y=0.5".parse(), Ok(Plane::across(1, Some(0.5))));
        assert_eq!(" Z ".parse(), Ok(Plane::across(2, None)));
        assert_eq!("-2, 0, 0 = 1".parse(), Ok(Plane::across(0, Some(-0.5))));
        let oblique: Plane = "3e200,0,4e200=1e201".parse().unwrap();
        assert!((oblique.normal - Vector3::new(0.6, 0.0, 0.8)).norm() < 1e-15);
        assert!((oblique.offset.unwrap() - 2.0).abs() < 1e-15);
    }

    #[test]
    fn nonsense_is_refused_with_the_forms() {
        for text in ["", "w=1", "y=", "y=nan", "y=1=2", "1,0=1", "0,0,0=1", "1,inf,0=1", "1,2,3,4=0"] {
            assert!(text.parse::<Plane>().unwrap_err().contains("nx,ny,nz=d"), "{text}");
        }
    }
}
