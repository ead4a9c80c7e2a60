//! Where a mesh comes from.

use std::path::PathBuf;

use super::Names;

/// A box of bricks, each cut into simplices around its main diagonal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BoxMesh {
    /// 2 or 3. Entries of the arrays beyond it are not read.
    pub dim: usize,
    pub cells: [usize; 3],
    pub min: [f64; 3],
    pub max: [f64; 3],
    pub stretch: [f64; 3],
    /// The coordinates along each axis, where they are given in place of a stretch. With other `cells` than they
    /// have intervals, the planes are interpolated between them.
    pub nodes: [Vec<f64>; 3],
    pub periodic: [bool; 3],
}

/// The coarse mesh.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Box(BoxMesh),
    /// Its coordinates are multiplied by `scale`.
    File {
        path: PathBuf,
        periodic: bool,
        scale: f64,
    },
}

/// `mesh.layers`. What the user leaves open is chosen once the mesh is there.
#[derive(Clone, Debug, PartialEq)]
pub struct Layers {
    pub on: Names,
    pub first: Option<f64>,
    pub count: Option<usize>,
}

/// A coarse mesh, and how to refine it.
#[derive(Clone, Debug, PartialEq)]
pub struct MeshSource {
    pub shape: Shape,
    /// Whether a file's nodes of higher order are used.
    pub curved: bool,
    pub refine: u32,
    pub layers: Option<Layers>,
    /// Where the user set `mesh.cells` or `mesh.file`, to begin messages with.
    pub origin: String,
}

impl MeshSource {
    /// The `shape` as it is.
    pub fn plain(shape: Shape, origin: String) -> Self {
        Self { shape, curved: true, refine: 0, layers: None, origin }
    }
}
