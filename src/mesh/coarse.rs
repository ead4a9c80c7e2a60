//! A mesh before it is shared out: enough to tell its dimension and its size.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cell::key;
use super::{
    BoxMesh, Cell, Counts, Group, Mesh, MeshSource, SerialMesh, Shape, partition, read, refine::refine,
};
use crate::error::{Error, Result};
use crate::parallel::{Comm, Key};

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
    Read(Vec<Cell>),
}

pub struct CoarseMesh {
    pub outline: Outline,
    cells: Cells,
    counts: Counts,
    refine: u32,
}

fn distinct_entities(dim: usize, cells: &[Cell]) -> [f64; 4] {
    [1, 2, 3, 4].map(|size| {
        let sets = (1..1u8 << (dim + 1)).filter(|set| set.count_ones() == size);
        let keys = sets.flat_map(|set| {
            cells.iter().map(move |cell| key(&cell.vertices, (0..4).filter(|v| set >> v & 1 == 1)))
        });
        let mut keys: Vec<Key> = keys.collect();
        keys.sort_unstable();
        keys.dedup();
        keys.len() as f64
    })
}

/// Entities are known by their vertices, so no two edges may join the same pair of them.
fn check_period(path: &Path, dim: usize, cells: &[Cell]) -> Result<()> {
    let mut edges = Vec::new();
    for cell in cells {
        for (a, b) in (0..=dim).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let along = [0, 1, 2].map(|axis| cell.corners[b][axis] - cell.corners[a][axis]);
            edges.push(([cell.vertices[a], cell.vertices[b]], along));
        }
    }
    edges.sort_by_key(|edge| edge.0);
    let differ = |a: [f64; 3], b: [f64; 3]| {
        (0..3).map(|i| (a[i] - b[i]).powi(2) - 1e-4 * a[i] * a[i]).sum::<f64>() > 0.0
    };
    let loops = edges.iter().any(|([from, to], _)| from == to);
    if loops || edges.windows(2).any(|pair| pair[0].0 == pair[1].0 && differ(pair[0].1, pair[1].1)) {
        return Err(Error::input(format!(
            "{}: too few cells across the period: edges meet their own periodic images. Mesh it with at least \
             3 cells along every periodic direction",
            path.display()
        )));
    }
    Ok(())
}

impl CoarseMesh {
    /// Reads a file on rank 0. A box costs nothing yet. Collective.
    pub fn open(comm: Comm, source: &MeshSource) -> Result<Self> {
        match &source.shape {
            Shape::Box(shape) => Ok(Self::from_box(shape.clone(), source.refine)),
            Shape::File { path, periodic, scale } => {
                let serial = comm.agree(comm.is_root().then(|| read(path, *periodic)).transpose())?;
                let mut serial = serial.unwrap_or_default();
                serial.points.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
                let coarse = Self::from_serial(comm, serial, source.refine);
                if let (true, Cells::Read(cells)) = (*periodic, &coarse.cells) {
                    comm.agree(check_period(path, coarse.outline.dim, cells))?;
                }
                Ok(coarse)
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

    /// Only rank 0's `serial` is read. Collective.
    fn from_serial(comm: Comm, serial: SerialMesh, refine: u32) -> Self {
        let cells = serial.to_cells();
        let outline = Outline {
            dim: serial.dim,
            periodic: !serial.identified.is_empty(),
            has_unused_periodicity: serial.has_unused_periodicity,
            regions: serial.regions,
            surfaces: serial.surfaces,
            warnings: serial.warnings,
            flaws: serial.flaws,
            point_bound: serial.points.len() as u64,
            is_stand_in: false,
        };
        let (outline, entities): (Outline, _) =
            comm.broadcast(0, Some(&(outline, distinct_entities(serial.dim, &cells))));
        Self { counts: Counts { dim: outline.dim, entities }, outline, cells: Cells::Read(cells), refine }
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
            whole => {
                let cells = match whole {
                    Cells::Box(shape) if comm.is_root() => shape.all_cells(),
                    Cells::Box(_) => Vec::new(),
                    Cells::Read(cells) => cells,
                };
                partition::scatter(comm, dim, (0..early).fold(cells, &mut refined))?
            }
        };
        let mine = (early..levels).fold(mine, refined);
        Ok(Mesh::new(comm, outline, mine))
    }
}
