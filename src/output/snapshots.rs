//! The fields at the nodes of quadratic cells, one HDF5 file a snapshot.
//!
//! Nodes and cells stand in an order that does not depend on the partition, so one mesh file serves a run
//! that is restarted on other ranks.

use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::files::{FIELDS, MESH_FILE, SERIES};
use super::folder::{Folder, PARTIAL, remove, remove_where, write_atomically};
use super::hdf5_file::Hdf5File;
use super::xdmf;
use crate::element::simplex::{Barycentric, Entity};
use crate::element::{Element, position};
use crate::error::{Error, Result};
use crate::mhd::{CellFields, Discretization, Mean};
use crate::parallel::Blocks;
use crate::space::Space;

/// Each with its part of a `Reading`.
pub const DATASETS: [(&str, Range<usize>); 4] =
    [("velocity", 0..3), ("pressure", 3..4), ("magnetic_field", 4..7), ("current_density", 7..10)];
/// The edges of a quadratic cell in VTK's order. A triangle has the first three.
pub const VTK_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub step: u64,
    pub time: f64,
}

impl Snapshot {
    pub(super) fn file(&self) -> String {
        format!("{FIELDS}/step-{:06}.h5", self.step)
    }
}

/// Whether a run would write a file of this `name` in `fields`.
pub(super) fn is_field_file(name: &str) -> bool {
    let step = name.strip_prefix("step-").and_then(|rest| rest.strip_suffix(".h5")?.parse().ok());
    let file = format!("{FIELDS}/{name}");
    file == MESH_FILE || step.is_some_and(|step| Snapshot { step, time: 0.0 }.file() == file)
}

/// The quadratic nodes of the mesh, with periodic images apart.
struct Nodes {
    space: Space,
    places: Vec<Barycentric>,
    blocks: Blocks,
}

pub struct Series {
    folder: PathBuf,
    nodes: Option<Nodes>,
    pub snapshots: Vec<Snapshot>,
}

impl Nodes {
    /// Collective.
    fn new(discretization: &Discretization) -> Self {
        let mesh = &discretization.mesh;
        let space = Space::new(&mesh.unwrapped(), mesh.cells.len(), Element::lagrange(mesh.dim, 2), 1);
        let blocks = Blocks::new(mesh.comm, &space.nodes.numbers[..space.nodes.owned]);
        Self { places: space.node_entities.iter().map(|entity| entity.centroid()).collect(), space, blocks }
    }

    /// The places in a cell, and the indices, of its nodes that this rank owns.
    fn own(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        self.space
            .nodes_of(cell)
            .iter()
            .map(|&node| node as usize)
            .enumerate()
            .filter(|&(_, node)| node < self.space.nodes.owned)
    }

    /// Collective.
    fn write_mesh(&self, discretization: &Discretization, path: &std::path::Path) -> Result<()> {
        let (mesh, width) = (&discretization.mesh, self.space.nodes_per_cell);
        let (mut points, mut connectivity) = (vec![[0.0; 3]; self.space.nodes.owned], Vec::new());
        for cell in 0..mesh.owned_cells {
            self.own(cell).for_each(|(place, node)| {
                points[node] = position(&mesh.cells[cell].corners, &self.places[place])
            });
            let order = if mesh.geometry(cell).determinant > 0.0 { [0, 1, 2, 3] } else { [1, 0, 2, 3] };
            let edges =
                VTK_EDGES.iter().map(|ends| mesh.dim + 1 + Entity::edge(ends.map(|end| order[end])).index());
            let places = order[..=mesh.dim].iter().copied().chain(edges).take(width);
            connectivity.extend(
                places
                    .map(|place| self.space.nodes.numbers[self.space.nodes_of(cell)[place] as usize] as i64),
            );
        }
        let solid: Vec<u8> = discretization.materials.fluid[..mesh.owned_cells]
            .iter()
            .map(|&fluid| u8::from(!fluid))
            .collect();
        let cells = Blocks::new(mesh.comm, &mesh.entities[mesh.dim].map.numbers[..mesh.owned_cells]);

        let file =
            Hdf5File::create(mesh.comm, path, 24 * self.blocks.total + (8 * width as u64 + 1) * cells.total)?;
        file.write_blocks("points", &self.blocks, 3, points.as_flattened())?;
        file.write_blocks("cells", &cells, width, &connectivity)?;
        file.write_blocks("solid", &cells, 1, &solid)?;
        file.publish()
    }
}

impl Series {
    /// Goes on from those of the `snapshots` whose files are there, and deletes any others. Collective.
    pub fn open(
        folder: &Folder,
        discretization: &Discretization,
        mut snapshots: Vec<Snapshot>,
    ) -> Result<Self> {
        let snapshots = folder.comm.on_root(|| {
            snapshots.retain(|snapshot| folder.path.join(snapshot.file()).exists());
            Ok(snapshots)
        })?;
        let mut series = Self { folder: folder.path.clone(), nodes: None, snapshots };
        if series.snapshots.is_empty() {
            folder.comm.on_root(|| remove(&series.folder.join(SERIES)))?;
        } else {
            series.write_index(discretization)?;
        }
        folder.comm.on_root(|| {
            let kept: std::collections::BTreeSet<String> =
                series.snapshots.iter().map(Snapshot::file).collect();
            remove_where(&series.folder.join(FIELDS), |name| {
                let (whole, is_partial) =
                    name.split_once(PARTIAL).map_or((name, false), |(whole, _)| (whole, true));
                let file = format!("{FIELDS}/{whole}");
                is_field_file(whole)
                    && (is_partial || kept.is_empty() || file != MESH_FILE && !kept.contains(&file))
            })
        })?;
        Ok(series)
    }

    /// Numbers the nodes and writes the mesh, the first time that they are needed. Collective.
    fn nodes(&mut self, discretization: &Discretization) -> Result<&Nodes> {
        if self.nodes.is_none() {
            let (nodes, fields) = (Nodes::new(discretization), self.folder.join(FIELDS));
            discretization.comm.on_root(|| {
                std::fs::create_dir_all(&fields).map_err(|cause| Error::writing(&fields, cause))
            })?;
            nodes.write_mesh(discretization, &self.folder.join(MESH_FILE))?;
            self.nodes = Some(nodes);
        }
        Ok(self.nodes.as_ref().expect("they were just made"))
    }

    /// Collective.
    fn write_index(&mut self, discretization: &Discretization) -> Result<()> {
        let (mesh, points) = (&discretization.mesh, self.nodes(discretization)?.blocks.total);
        let index = || xdmf::index(mesh.dim, points, mesh.entities[mesh.dim].map.total, &self.snapshots);
        mesh.comm.on_root(|| write_atomically(&self.folder.join(SERIES), index().as_bytes()))
    }

    /// Adds the local vector `values`. Where B and the current jump between cells, a node has their mean
    /// by volume. Collective.
    pub fn add(&mut self, discretization: &Discretization, snapshot: Snapshot, values: &[f64]) -> Result<()> {
        let path = self.folder.join(snapshot.file());
        let nodes = self.nodes(discretization)?;
        let shapes: Vec<_> = nodes.places.iter().map(|at| discretization.shapes(at)).collect();
        let mut means = vec![Mean::default(); nodes.space.nodes.owned];
        for cell in 0..discretization.mesh.cells.len() {
            let fields = CellFields::new(discretization, values, cell);
            for (place, node) in nodes.own(cell) {
                means[node].add(
                    fields.read(&shapes[place]),
                    fields.geometry.volume,
                    discretization.materials.fluid[cell],
                );
            }
        }
        let readings: Vec<_> = means.iter().map(|mean| mean.reading().unwrap_or_default()).collect();
        let file = Hdf5File::create(
            discretization.comm,
            &path,
            size_of::<crate::mhd::Reading>() as u64 * nodes.blocks.total,
        )?;
        for (name, components) in DATASETS {
            let values: Vec<f64> =
                readings.iter().flat_map(|reading| &reading[components.clone()]).copied().collect();
            file.write_blocks(name, &nodes.blocks, components.len(), &values)?;
        }
        file.publish()?;
        self.snapshots.push(snapshot);
        self.write_index(discretization)
    }
}
