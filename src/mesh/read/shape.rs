//! The shapes of elements, whatever the format: their corners and faces on a reference cell.

use super::geometry::Vector;

/// The most corners that a shape has.
pub const MAX_CORNERS: usize = 8;

/// A corner, an edge, a face or the whole of a shape: the set of its corners, as bits.
pub type Part = u8;

/// A number for each corner of a shape, then zeros.
pub type PerCorner = [f64; MAX_CORNERS];

/// Every format numbers the corners alike, up to a reflection: round the base, then round the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

struct Row {
    name: &'static str,
    dim: usize,
    corners: &'static [[i8; 3]],
    /// Each runs anticlockwise as seen from outside. A plane shape is its own face.
    faces: &'static [&'static [usize]],
    /// For each facet, the coefficients of x, y, z and 1 in a function that vanishes on it.
    walls: &'static [[i8; 4]],
}

#[rustfmt::skip]
const TABLE: [Row; 8] = [
    Row { name: "point", dim: 0, corners: &[[0, 0, 0]], faces: &[], walls: &[] },
    Row { name: "line", dim: 1, corners: &[[0, 0, 0], [1, 0, 0]], faces: &[], walls: &[[1, 0, 0, 0], [-1, 0, 0, 1]] },
    Row {
        name: "triangle", dim: 2,
        corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0]],
        faces: &[&[0, 1, 2]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [-1, -1, 0, 1]],
    },
    Row {
        name: "quadrilateral", dim: 2,
        corners: &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]],
        faces: &[&[0, 1, 2, 3]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [-1, 0, 0, 1], [0, -1, 0, 1]],
    },
    Row {
        name: "tetrahedron", dim: 3,
        corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        faces: &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [-1, -1, -1, 1]],
    },
    Row {
        name: "pyramid", dim: 3,
        corners: &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]],
        faces: &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [-1, 0, -1, 1], [0, -1, -1, 1]],
    },
    Row {
        name: "prism", dim: 3,
        corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]],
        faces: &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5], &[0, 2, 1], &[3, 4, 5]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [-1, -1, 0, 1], [0, 0, 1, 0], [0, 0, -1, 1]],
    },
    Row {
        name: "hexahedron", dim: 3,
        corners: &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]],
        faces: &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7], &[0, 3, 2, 1], &[4, 5, 6, 7]],
        walls: &[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [-1, 0, 0, 1], [0, -1, 0, 1], [0, 0, -1, 1]],
    },
];

pub fn part_of(corners: &[usize]) -> Part {
    corners.iter().fold(0, |part, corner| part | 1 << corner)
}

pub fn corners_of(part: Part) -> impl Iterator<Item = usize> + Clone {
    (0..MAX_CORNERS).filter(move |corner| part >> corner & 1 == 1)
}

impl Shape {
    fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn dim(self) -> usize {
        self.row().dim
    }

    /// How many it has.
    pub fn corners(self) -> usize {
        self.row().corners.len()
    }

    pub fn is_simplex(self) -> bool {
        self.corners() == self.dim() + 1
    }

    /// Where a corner lies on the reference cell.
    pub fn place(self, corner: usize) -> Vector {
        self.row().corners[corner].map(f64::from).into()
    }

    pub fn faces(self) -> &'static [&'static [usize]] {
        self.row().faces
    }

    /// The faces that have four corners.
    pub fn quadrilaterals(self) -> impl Iterator<Item = [usize; 4]> {
        self.faces().iter().filter_map(|&face| face.try_into().ok())
    }

    /// The edges of the faces, each once.
    pub fn edges(self) -> impl Iterator<Item = [usize; 2]> {
        let round = |face: &'static &[usize]| (0..face.len()).map(|i| [face[i], face[(i + 1) % face.len()]]);
        self.faces().iter().flat_map(round).filter(move |[from, to]| self.dim() == 2 || from < to)
    }

    /// The edges, then the faces, then the whole.
    pub fn parts(self) -> impl Iterator<Item = Part> {
        let faces = self.faces().iter().map(|face| part_of(face));
        self.edges()
            .map(|edge| part_of(&edge))
            .chain(faces)
            .chain([Part::MAX >> (MAX_CORNERS - self.corners())])
    }

    /// The function of lowest degree that vanishes on every facet that does not hold all of the `part`.
    pub fn bubble(self, part: Part, at: Vector) -> f64 {
        let Row { corners, walls, .. } = self.row();
        let mut product = 1.0;
        let mut sloping = 0;
        for &[a, b, c, d] in *walls {
            if corners_of(part).map(|corner| corners[corner]).any(|[x, y, z]| a * x + b * y + c * z + d != 0)
            {
                product *= f64::from(a) * at.x + f64::from(b) * at.y + f64::from(c) * at.z + f64::from(d);
                sloping += i32::from(a != 0 || b != 0);
            }
        }
        // A pyramid's functions are rational, so as to be polynomials of the usual degree on its triangles.
        if self == Self::Pyramid && at.z < 1.0 { product / (1.0 - at.z).powi(sloping / 2) } else { product }
    }

    /// The weight of each corner in the straight-edged cell.
    pub fn weights(self, at: Vector) -> PerCorner {
        std::array::from_fn(|corner| if corner < self.corners() { self.bubble(1 << corner, at) } else { 0.0 })
    }

    /// The values at the corners of a coordinate that runs along an edge, from -1 to 1.
    pub fn axis(self, [from, to]: [usize; 2]) -> PerCorner {
        let distances = |start: usize| {
            let mut steps: PerCorner = std::array::from_fn(|corner| if corner == start { 0.0 } else { 3.0 });
            for [a, b] in self.edges().chain(self.edges()) {
                steps[a] = steps[a].min(steps[b] + 1.0);
                steps[b] = steps[b].min(steps[a] + 1.0);
            }
            steps
        };
        let [from, to] = [from, to].map(distances);
        std::array::from_fn(|corner| from[corner] - to[corner])
    }
}
