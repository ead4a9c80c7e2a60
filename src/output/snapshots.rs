//! The fields at the nodes of quadratic cells, one HDF5 file a snapshot.
//!
//! Nodes and cells stand in an order that does not depend on the partition, so one mesh file serves a run
//! that is restarted on other ranks.

use std::path::PathBuf;

use super::atomic::{PARTIAL, remove, remove_where, write_atomically};
use super::files::{FIELDS, MESH_FILE, SERIES, is_field_file, step_file};
use super::folder::Folder;
use super::hdf5_file::Hdf5File;
use super::xdmf::{self, Dataset, Snapshot};
use crate::element::Element;
use crate::element::simplex::{Barycentric, Entity};
use crate::error::{Error, Result};
use crate::field::{Layout, Means, Scene};
use crate::parallel::Blocks;
use crate::space::Space;

/// The edges of a quadratic cell in VTK's order. A triangle has the first three.
pub const VTK_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

/// A named value for each own cell.
pub struct CellData<'a> {
    pub name: &'static str,
    pub values: &'a [f64],
}

/// The quadratic nodes of the mesh, with periodic images apart.
struct Nodes {
    space: Space,
    places: Vec<Barycentric>,
    blocks: Blocks,
    cells: Blocks,
}

pub struct Series {
    folder: PathBuf,
    nodes: Option<Nodes>,
    pub snapshots: Vec<Snapshot>,
}

impl Nodes {
    /// Collective.
    fn new(layout: Layout) -> Self {
        let mesh = layout.mesh;
        let space = Space::new(&mesh.unwrapped(), mesh.cells.len(), Element::lagrange(mesh.dim, 2), 1);
        let blocks = Blocks::new(mesh.comm, &space.nodes.numbers[..space.nodes.owned]);
        let cells = Blocks::new(mesh.comm, &mesh.entities[mesh.dim].map.numbers[..mesh.owned_cells]);
        Self {
            places: space.node_entities.iter().map(|entity| entity.centroid()).collect(),
            space,
            blocks,
            cells,
        }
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
    fn write_mesh(&self, layout: Layout, path: &std::path::Path) -> Result<()> {
        let (mesh, width) = (layout.mesh, self.space.nodes_per_cell);
        let (mut points, mut connectivity) = (vec![[0.0; 3]; self.space.nodes.owned], Vec::new());
        for cell in 0..mesh.owned_cells {
            self.own(cell)
                .for_each(|(place, node)| points[node] = mesh.geometry(cell).position(&self.places[place]));
            let order =
                if mesh.geometry(cell).straight.determinant > 0.0 { [0, 1, 2, 3] } else { [1, 0, 2, 3] };
            let edges =
                VTK_EDGES.iter().map(|ends| mesh.dim + 1 + Entity::edge(ends.map(|end| order[end])).index());
            let places = order[..=mesh.dim].iter().copied().chain(edges).take(width);
            connectivity.extend(
                places
                    .map(|place| self.space.nodes.numbers[self.space.nodes_of(cell)[place] as usize] as i64),
            );
        }
        let solid: Vec<u8> = layout.fluid[..mesh.owned_cells].iter().map(|&fluid| u8::from(!fluid)).collect();
        let cells = &self.cells;

        let file =
            Hdf5File::create(mesh.comm, path, 24 * self.blocks.total + (8 * width as u64 + 1) * cells.total)?;
        file.write_blocks("points", &self.blocks, 3, points.as_flattened())?;
        file.write_blocks("cells", cells, width, &connectivity)?;
        file.write_blocks("solid", cells, 1, &solid)?;
        file.publish()
    }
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
            let (nodes, fields) = (Nodes::new(layout), self.folder.join(FIELDS));
            layout.mesh.comm.on_root(|| {
                std::fs::create_dir_all(&fields).map_err(|cause| Error::writing(&fields, cause))
            })?;
            nodes.write_mesh(layout, &self.folder.join(MESH_FILE))?;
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
        let index =
            || xdmf::index(mesh.dim, points, mesh.entities[mesh.dim].map.total, &datasets, &self.snapshots);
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
                means.add(node, cell, &reading, fields.geometry.straight.volume);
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
