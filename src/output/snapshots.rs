//! The fields at the nodes of quadratic cells, one HDF5 file a snapshot.
//!
//! One mesh file serves them all, also in a run that is restarted on other ranks.

use std::path::PathBuf;

use super::atomic::{PARTIAL, remove, remove_where, write_atomically};
use super::files::{FIELDS, MESH_FILE, MODE_SERIES, SERIES, is_field_file, mode_file, step_file};
use super::folder::Folder;
use super::hdf5_file::Hdf5File;
use super::nodes::{CellData, NodeData, Nodes};
use super::xdmf::{self, Dataset, Size, Snapshot};
use crate::error::{Error, Result};
use crate::field::{Layout, Scene};

pub struct Series {
    folder: PathBuf,
    /// The name of its index, and that of a snapshot.
    index: &'static str,
    file: fn(u64) -> String,
    nodes: Option<Nodes>,
    pub snapshots: Vec<Snapshot>,
}

impl Series {
    /// Goes on from those of the `snapshots` whose files are there, and deletes any others. Collective.
    pub fn open(folder: &Folder, layout: Layout, mut snapshots: Vec<Snapshot>) -> Result<Self> {
        let snapshots = folder.comm.on_root(|| {
            snapshots.retain(|snapshot| folder.path.join(step_file(snapshot.step)).exists());
            Ok(snapshots)
        })?;
        let mut series =
            Self { folder: folder.path.clone(), index: SERIES, file: step_file, nodes: None, snapshots };
        if series.snapshots.is_empty() {
            folder.comm.on_root(|| remove(&series.folder.join(SERIES)))?;
        } else {
            series.write_index(layout)?;
        }
        folder.comm.on_root(|| {
            let kept: std::collections::BTreeSet<String> =
                series.snapshots.iter().map(|snapshot| step_file(snapshot.step)).collect();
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

    /// A new one, in which each mode stands for a step.
    pub fn of_modes(folder: &Folder) -> Self {
        Self {
            folder: folder.path.clone(),
            index: MODE_SERIES,
            file: mode_file,
            nodes: None,
            snapshots: Vec::new(),
        }
    }

    /// Numbers the nodes and writes the mesh, the first time that they are needed. Collective.
    fn nodes(&mut self, layout: Layout) -> Result<&Nodes> {
        if self.nodes.is_none() {
            let (nodes, fields) = (Nodes::new(layout.mesh), self.folder.join(FIELDS));
            layout.mesh.comm.on_root(|| {
                std::fs::create_dir_all(&fields).map_err(|cause| Error::writing(&fields, cause))
            })?;
            nodes.write_mesh(layout.mesh, layout.fluid, &[], &self.folder.join(MESH_FILE))?;
            self.nodes = Some(nodes);
        }
        Ok(self.nodes.as_ref().expect("they were just made"))
    }

    /// Collective.
    fn write_index(&mut self, layout: Layout) -> Result<()> {
        let mesh = layout.mesh;
        let points = self.nodes(layout)?.blocks.total;
        let datasets = layout.fields.iter().flat_map(|field| {
            field.quantities.iter().map(|quantity| Dataset { name: quantity.dataset, width: field.width() })
        });
        let datasets: Vec<_> = datasets.collect();
        let size = Size { dim: mesh.dim, points, cells: mesh.entities[mesh.dim].map.total };
        let index = || xdmf::index(size, &datasets, &self.snapshots, self.file);
        mesh.comm.on_root(|| write_atomically(&self.folder.join(self.index), index().as_bytes()))
    }

    /// Adds a step's `scenes`, each with the suffix of its datasets. The first has none, and gives the time. Collective.
    pub fn add(
        &mut self,
        step: u64,
        scenes: &[(Scene, &str)],
        of_nodes: &[NodeData],
        of_cells: &[CellData],
    ) -> Result<()> {
        let Scene { layout, time, .. } = scenes[0].0;
        let path = self.folder.join((self.file)(step));
        let nodes = self.nodes(layout)?;
        let columns: usize = scenes
            .iter()
            .map(|(scene, _)| scene.columns().len())
            .chain(of_nodes.iter().map(|data| data.width))
            .sum();
        let numbers = columns as u64 * nodes.blocks.total + of_cells.len() as u64 * nodes.cells.total;
        let means = scenes.iter().map(|(scene, _)| nodes.read(*scene)).collect::<Result<Vec<_>>>()?;
        let file = Hdf5File::create(layout.mesh.comm, &path, 8 * numbers)?;
        let names = of_cells.iter().map(|data| data.name.to_owned()).collect();
        let mut snapshot = Snapshot { step, time, derived: Vec::new(), vectors: Vec::new(), of_cells: names };
        for ((scene, suffix), means) in scenes.iter().zip(means) {
            for (index, part) in scene.parts().iter().enumerate() {
                let name = format!("{}{suffix}", part.quantity.dataset);
                let values: Vec<f64> =
                    (0..nodes.space.nodes.owned).flat_map(|node| means.get(node, index)).collect();
                file.write_blocks(&name, &nodes.blocks, part.numbers.len(), &values)?;
                if part.field.is_none() || !suffix.is_empty() {
                    if part.numbers.len() == 1 { &mut snapshot.derived } else { &mut snapshot.vectors }
                        .push(name);
                }
            }
        }
        for NodeData { name, width, values } in of_nodes {
            file.write_blocks(name, &nodes.blocks, *width, values)?;
            if *width == 1 { &mut snapshot.derived } else { &mut snapshot.vectors }.push(name.clone());
        }
        file.write_small("time", &[time])?;
        of_cells.iter().try_for_each(|data| file.write_blocks(data.name, &nodes.cells, 1, data.values))?;
        file.publish()?;
        self.snapshots.push(snapshot);
        self.write_index(layout)
    }
}
