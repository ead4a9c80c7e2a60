//! A mesh before it is shared out: enough to tell its dimension and its size.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::read::read;
use super::stars::Stars;
use super::{BoxMesh, Cell, Counts, Group, Mesh, MeshSource, SerialMesh, Shape, partition, refine::refine};
use crate::error::{Error, Result};
use crate::parallel::{Comm, node_memory};

/// A mesh is refined on rank 0 until each rank can get this many cells, so that the parts balance.
const CELLS_PER_RANK: f64 = 200.0;

/// What all ranks know of a mesh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outline {
    pub dim: usize,
    pub periodic: bool,
    /// Whether the file links sides of the boundary, though periodicity was not asked for.
    pub has_unused_periodicity: bool,
    pub regions: Vec<Group>,
    pub surfaces: Vec<Group>,
    pub warnings: Vec<String>,
    /// Where parts overlap, or touch without being joined. Each message begins with the file's path.
    pub flaws: Vec<String>,
    /// All vertex and point numbers lie below this.
    pub point_bound: u64,
    /// Whether this is coarser than the mesh that the user asked for.
    pub is_stand_in: bool,
}

enum Cells {
    Box(BoxMesh),
    /// Empty but on rank 0.
    Read(SerialMesh),
}

pub struct CoarseMesh {
    pub outline: Outline,
    cells: Cells,
    counts: Counts,
    refine: u32,
}

/// The outline of the mesh in the file at `path`, and the numbers of its entities.
fn survey(path: &Path, serial: &SerialMesh) -> Result<(Outline, [f64; 4])> {
    let stars = Stars::new(serial);
    let periodic = !serial.identified.is_empty();
    // Entities are known by their vertices, so no two edges may join the same pair of them.
    if periodic && stars.has_ambiguous_edges(serial) {
        return Err(Error::input(format!(
            "{}: too few cells across the period: edges meet their own periodic images. Mesh it with at least \
             3 cells along every periodic direction",
            path.display()
        )));
    }
    let outline = Outline {
        dim: serial.dim,
        periodic,
        has_unused_periodicity: serial.has_unused_periodicity,
        regions: serial.regions.clone(),
        surfaces: serial.surfaces.clone(),
        warnings: serial.warnings.clone(),
        flaws: serial.flaws.clone(),
        point_bound: serial.points.len() as u64,
        is_stand_in: false,
    };
    Ok((outline, stars.entities(serial)))
}

impl CoarseMesh {
    /// Reads a file on rank 0. A box costs nothing yet. Collective.
    pub fn open(comm: Comm, source: &MeshSource) -> Result<Self> {
        match &source.shape {
            Shape::Box(shape) => Ok(Self::from_box(shape.clone(), source.refine)),
            Shape::File { path, periodic, scale } => {
                let mut serial = SerialMesh::default();
                let (outline, entities) = comm.on_root(|| {
                    serial = read(path, *periodic, node_memory()?)?;
                    serial.points.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
                    survey(path, &serial)
                })?;
                let counts = Counts { dim: outline.dim, entities };
                Ok(Self { outline, cells: Cells::Read(serial), counts, refine: source.refine })
            }
        }
    }

    fn from_box(shape: BoxMesh, refine: u32) -> Self {
        let outline = Outline {
            dim: shape.dim,
            periodic: shape.periodic.contains(&true),
            has_unused_periodicity: false,
            regions: Vec::new(),
            surfaces: shape.sides(),
            warnings: Vec::new(),
            flaws: Vec::new(),
            point_bound: shape.point_bound(),
            is_stand_in: false,
        };
        Self { outline, counts: shape.counts(), cells: Cells::Box(shape), refine }
    }

    /// The size of the mesh that `distribute` gives.
    pub fn counts(&self) -> Counts {
        self.counts.refined(self.refine)
    }

    /// The same domain in not many more than `most` cells, as far as it can be had without a mesher.
    pub fn coarsened(mut self, most: f64) -> Self {
        let wanted = self.counts().cells();
        while self.refine > 0 && self.counts().cells() > most {
            self.refine -= 1;
        }
        if let Cells::Box(mut shape) = self.cells {
            while shape.counts().cells() > most {
                let longest = shape.cells[..shape.dim].iter_mut().max().expect("a box has axes");
                *longest = longest.div_ceil(2);
            }
            self = Self::from_box(shape, self.refine);
        }
        self.outline.is_stand_in = self.counts().cells() < wanted;
        self
    }

    /// Partitions, refines, and gives each rank its cells and ghosts. Collective.
    pub fn distribute(self, comm: Comm) -> Result<Mesh> {
        let Self { mut outline, cells, counts, refine: levels } = self;
        let (dim, periodic) = (outline.dim, outline.periodic);
        let mut refined = |cells: Vec<Cell>, _| refine(comm, dim, &cells, &mut outline.point_bound, periodic);
        let too_few = |level: &u32| counts.refined(*level).cells() < CELLS_PER_RANK * comm.size as f64;
        let early = (0..levels).take_while(too_few).count() as u32;
        let mine = match cells {
            Cells::Box(shape) if shape.can_generate_in_parts(comm) => shape.generate_part(comm)?,
            Cells::Read(serial) if early == 0 => {
                partition::scatter(comm, dim, serial.cells.len(), |index| serial.cell(index))?
            }
            small => {
                let cells = match small {
                    Cells::Box(shape) if comm.is_root() => shape.all_cells(),
                    Cells::Box(_) => Vec::new(),
                    Cells::Read(serial) => (0..serial.cells.len()).map(|index| serial.cell(index)).collect(),
                };
                let cells = (0..early).fold(cells, &mut refined);
                partition::scatter(comm, dim, cells.len(), |index| cells[index])?
            }
        };
        let mine = (early..levels).fold(mine, refined);
        Ok(Mesh::new(comm, outline, mine))
    }
}
