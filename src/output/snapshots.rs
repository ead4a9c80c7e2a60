//! The fields at the nodes of quadratic cells, one HDF5 file a snapshot.
//!
//! One mesh file serves them all, also in a run that is restarted on other ranks.

use std::path::PathBuf;

use super::atomic::{PARTIAL, remove, remove_where, write_atomically};
use super::files::{FIELDS, MESH_FILE, SERIES, is_field_file, step_file};
use super::folder::Folder;
use super::hdf5_file::Hdf5File;
use super::nodes::{CellData, Nodes};
use super::xdmf::{self, Dataset, Size, Snapshot};
use crate::error::{Error, Result};
use crate::field::{Layout, Means, Scene};

pub struct Series {
    folder: PathBuf,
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
        let mut series = Self { folder: folder.path.clone(), nodes: None, snapshots };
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
        let index = || xdmf::index(size, &datasets, &self.snapshots);
        mesh.comm.on_root(|| write_atomically(&self.folder.join(SERIES), index().as_bytes()))
    }

    /// Adds the `scene` of a step. Where a quantity jumps between cells, a node has its mean by volume. Collective.
    pub fn add(&mut self, step: u64, scene: Scene, of_cells: &[CellData]) -> Result<()> {
        let layout = scene.layout;
        let path = self.folder.join(step_file(step));
        let nodes = self.nodes(layout)?;
        let owned = nodes.space.nodes.owned;
        let bases: Vec<_> = nodes.places.iter().map(|at| layout.bases(at)).collect();
        let mut means = Means::new(scene, owned);
        layout.mesh.comm.agree((0..layout.mesh.cells.len()).try_for_each(|cell| {
            let fields = scene.cell(cell);
            let points: Vec<_> = nodes.own(cell).map(|(place, _)| &bases[place]).collect();
            for ((_, node), reading) in nodes.own(cell).zip(scene.read(&fields, &points)?) {
                means.add(node, cell, &reading, fields.geometry.central.volume);
            }
            Ok(())
        }))?;
        let numbers =
            scene.columns().len() as u64 * nodes.blocks.total + of_cells.len() as u64 * nodes.cells.total;
        let file = Hdf5File::create(layout.mesh.comm, &path, 8 * numbers)?;
        for (index, part) in scene.parts().iter().enumerate() {
            let values: Vec<f64> = (0..owned).flat_map(|node| means.get(node, index)).collect();
            file.write_blocks(part.quantity.dataset, &nodes.blocks, part.numbers.len(), &values)?;
        }
        of_cells.iter().try_for_each(|data| file.write_blocks(data.name, &nodes.cells, 1, data.values))?;
        file.publish()?;
        let of_cells = of_cells.iter().map(|data| data.name.to_owned()).collect();
        let derived = scene.derived.iter().map(|derived| derived.quantity.dataset.to_owned()).collect();
        self.snapshots.push(Snapshot { step, time: scene.time, derived, of_cells });
        self.write_index(layout)
    }
}
