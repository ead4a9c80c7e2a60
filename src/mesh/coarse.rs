//! A mesh before it is shared out: enough to tell its dimension and its size.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::part::Part;
use super::read::read;
use super::stars::Stars;
use super::{BoxMesh, Counts, Group, Mesh, MeshSource, SerialMesh, Shape, Sheets, partition, refine::refine};
use crate::element::bend;
use crate::error::{Error, Result};
use crate::parallel::{Comm, node_memory};

/// A mesh is refined on rank 0 until each rank can get this many cells, so that the parts balance.
const CELLS_PER_RANK: f64 = 200.0;

/// What all ranks know of a mesh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outline {
    pub dim: usize,
    pub periodic: bool,
    /// Those of a box.
    pub periodic_axes: [bool; 3],
    /// The highest degree of any cell's map: 1 if all are straight.
    pub map_degree: usize,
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
    /// The names of the walls that have layers.
    pub layered: Vec<String>,
    pub sheets: Option<Sheets>,
}

enum Cells {
    Box(BoxMesh),
    /// The `serial` mesh is empty but on rank 0.
    Read {
        serial: SerialMesh,
        path: PathBuf,
        scale: f64,
    },
}

pub struct CoarseMesh {
    pub outline: Outline,
    cells: Cells,
    counts: Counts,
    refine: u32,
}

/// The outline of the mesh in the file at `path`, and its size.
fn survey(path: &Path, serial: &SerialMesh, stars: &Stars) -> Result<(Outline, Counts)> {
    let periodic = !serial.identified.is_empty();
    // Entities are known by their vertices, so no two edges may join the same pair of them.
    if periodic && stars.has_ambiguous_edges(serial) {
        return Err(Error::input(format!(
            "{}: too few cells across the period: edges meet their own periodic images. Mesh it with at least \
             3 cells along every periodic direction",
            path.display()
        )));
    }
    let map_degree = serial.bends.values().map(|bend| bend::degree(serial.dim, bend)).max().unwrap_or(1);
    let outline = Outline {
        dim: serial.dim,
        periodic,
        periodic_axes: [false; 3],
        map_degree,
        layered: Vec::new(),
        sheets: None,
        has_unused_periodicity: serial.has_unused_periodicity,
        regions: serial.regions.clone(),
        surfaces: serial.surfaces.clone(),
        warnings: serial.warnings.clone(),
        flaws: serial.flaws.clone(),
        point_bound: serial.points.len() as u64,
        is_stand_in: false,
    };
    let straight = Counts::new(serial.dim, stars.entities(serial));
    Ok((outline, Counts { curved: serial.bends.len() as f64, map_degree, ..straight }))
}

impl CoarseMesh {
    /// Reads a file on rank 0. A box costs nothing yet. Collective.
    pub fn open(comm: Comm, source: &MeshSource) -> Result<Self> {
        match &source.shape {
            Shape::Box(shape) => Ok(Self::from_box(shape.clone(), source.refine)),
            Shape::File { path, periodic, scale } => {
                let mut serial = SerialMesh::default();
                let (outline, counts) = comm.on_root(|| {
                    serial = read(path, *periodic, node_memory()?)?;
                    let lengths = serial.points.iter_mut().chain(serial.bends.values_mut().flatten());
                    lengths.flatten().for_each(|length| *length *= scale);
                    let stars = Stars::new(&serial);
                    serial.smooth_cubic_cells(&stars);
                    survey(path, &serial, &stars)
                })?;
                let cells = Cells::Read { serial, path: path.clone(), scale: *scale };
                let mut coarse = Self { outline, cells, counts, refine: source.refine };
                if !source.curved {
                    coarse.straighten();
                }
                Ok(coarse)
            }
        }
    }

    /// Keeps only the corners of curved cells.
    pub fn straighten(&mut self) {
        if let Cells::Read { serial, .. } = &mut self.cells {
            serial.bends.clear();
        }
        self.outline.map_degree = 1;
        self.counts = Counts::new(self.counts.dim, self.counts.entities);
    }

    fn from_box(shape: BoxMesh, refine: u32) -> Self {
        let outline = Outline {
            dim: shape.dim,
            periodic: shape.periodic.contains(&true),
            periodic_axes: shape.periodic,
            map_degree: 1,
            layered: Vec::new(),
            sheets: None,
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
        let dim = outline.dim;
        let curved_file = match &cells {
            Cells::Read { path, scale, .. } if outline.map_degree > 1 => Some((path.clone(), *scale)),
            _ => None,
        };
        let mut refined = |part: Part, _| refine(comm, &mut outline, &part);
        let too_few = |level: &u32| counts.refined(*level).cells() < CELLS_PER_RANK * comm.size as f64;
        let early = (0..levels).take_while(too_few).count() as u32;
        let mine = match cells {
            Cells::Box(shape) if shape.can_generate_in_parts(comm) => shape.generate_part(comm)?.into(),
            Cells::Read { serial, .. } if early == 0 => partition::scatter(
                comm,
                dim,
                serial.cells.len(),
                |index| serial.cell(index),
                |index| serial.bend(index),
            )?,
            small => {
                let all = match small {
                    Cells::Box(shape) if comm.is_root() => shape.all_cells().into(),
                    Cells::Box(_) => Part::default(),
                    Cells::Read { serial, .. } => (0..serial.cells.len())
                        .map(|index| (serial.cell(index), serial.bend(index)))
                        .collect(),
                };
                let all = (0..early).fold(all, &mut refined);
                let bend = |index: usize| all.bend(&all.cells[index]).to_vec();
                partition::scatter(comm, dim, all.cells.len(), |index| all.cells[index], bend)?
            }
        };
        let mine = (early..levels).fold(mine, refined);
        let mesh = Mesh::new(comm, outline, mine);
        curved_file.map(|(path, scale)| mesh.check_folds(&path, scale)).transpose()?;
        Ok(mesh)
    }
}
