//! The mesh as ParaView reads it: quadratic cells, in an order that does not depend on the partition.

use std::path::Path;

use super::atomic::write_atomically;
use super::hdf5_file::Hdf5File;
use super::xdmf;
use crate::element::Element;
use crate::element::simplex::{Barycentric, Entity};
use crate::error::{Error, Result};
use crate::field::{Means, Scene};
use crate::mesh::Mesh;
use crate::parallel::Blocks;
use crate::space::Space;

/// The edges of a quadratic cell in VTK's order. A triangle has the first three.
pub const VTK_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

/// A named value for each own cell.
pub struct CellData<'a> {
    pub name: &'static str,
    pub values: &'a [f64],
}

/// So many named values for each own node.
pub struct NodeData {
    pub name: String,
    pub width: usize,
    pub values: Vec<f64>,
}

/// The quadratic nodes of the mesh, with periodic images apart.
pub struct Nodes {
    pub space: Space,
    pub places: Vec<Barycentric>,
    pub blocks: Blocks,
    pub cells: Blocks,
}

impl Nodes {
    /// Collective.
    pub fn new(mesh: &Mesh) -> Self {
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
    pub fn own(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        self.space
            .nodes_of(cell)
            .iter()
            .map(|&node| node as usize)
            .enumerate()
            .filter(|&(_, node)| node < self.space.nodes.owned)
    }

    /// A `scene`'s readings at the own nodes. Where a quantity jumps between cells, a node has its mean by volume. Collective.
    pub fn read<'a>(&self, scene: Scene<'a>) -> Result<Means<'a>> {
        let layout = scene.layout;
        let bases: Vec<_> = self.places.iter().map(|at| layout.bases(at)).collect();
        let mut means = Means::new(scene, self.space.nodes.owned);
        layout.mesh.comm.agree((0..layout.mesh.cells.len()).try_for_each(|cell| {
            let fields = scene.cell(cell);
            let points: Vec<_> = self.own(cell).map(|(place, _)| &bases[place]).collect();
            for ((_, node), reading) in self.own(cell).zip(scene.read(&fields, &points)?) {
                means.add(node, cell, &reading, fields.geometry.central.volume);
            }
            Ok(())
        }))?;
        Ok(means)
    }

    /// With which of its cells are `fluid`, and further values `of_cells`. Collective.
    pub fn write_mesh(&self, mesh: &Mesh, fluid: &[bool], of_cells: &[CellData], path: &Path) -> Result<()> {
        let width = self.space.nodes_per_cell;
        let (mut points, mut connectivity) = (vec![[0.0; 3]; self.space.nodes.owned], Vec::new());
        for cell in 0..mesh.owned_cells {
            self.own(cell)
                .for_each(|(place, node)| points[node] = mesh.geometry(cell).position(&self.places[place]));
            let order =
                if mesh.geometry(cell).central.determinant > 0.0 { [0, 1, 2, 3] } else { [1, 0, 2, 3] };
            let edges =
                VTK_EDGES.iter().map(|ends| mesh.dim + 1 + Entity::edge(ends.map(|end| order[end])).index());
            let places = order[..=mesh.dim].iter().copied().chain(edges).take(width);
            connectivity.extend(
                places
                    .map(|place| self.space.nodes.numbers[self.space.nodes_of(cell)[place] as usize] as i64),
            );
        }
        let solid: Vec<u8> = fluid[..mesh.owned_cells].iter().map(|&fluid| u8::from(!fluid)).collect();
        let cells = &self.cells;

        let file = Hdf5File::create(
            mesh.comm,
            path,
            24 * self.blocks.total + (8 * (width + of_cells.len()) as u64 + 1) * cells.total,
        )?;
        file.write_blocks("points", &self.blocks, 3, points.as_flattened())?;
        file.write_blocks("cells", cells, width, &connectivity)?;
        file.write_blocks("solid", cells, 1, &solid)?;
        of_cells.iter().try_for_each(|data| file.write_blocks(data.name, cells, 1, data.values))?;
        file.publish()
    }
}

/// Refuses a `path` that `export` cannot or, unless it may `overwrite`, should not write.
pub fn check_export(path: &Path, overwrite: bool) -> Result<()> {
    let refuse =
        |path: &Path, fault: &str| Err(Error::input(format!("--output {}: {fault}", path.display())));
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    if !name.ends_with(".xdmf") || name.contains(':') {
        return refuse(path, "name a file that ends in .xdmf, without a colon in its name");
    }
    if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        return refuse(path, "its folder does not exist. Make that first");
    }
    match [path.to_owned(), path.with_extension("h5")].iter().find(|path| path.exists() && !overwrite) {
        Some(taken) => {
            refuse(path, &format!("{} exists. Give another name, or --overwrite", taken.display()))
        }
        None => Ok(()),
    }
}

/// Writes a mesh alone, as the XDMF file at `path` and an HDF5 file beside it. Collective.
pub fn export(mesh: &Mesh, fluid: &[bool], of_cells: &[CellData], path: &Path) -> Result<()> {
    let nodes = Nodes::new(mesh);
    let data = path.with_extension("h5");
    nodes.write_mesh(mesh, fluid, of_cells, &data)?;
    let file = data.file_name().unwrap_or_default().to_string_lossy();
    let size = xdmf::Size { dim: mesh.dim, points: nodes.blocks.total, cells: nodes.cells.total };
    let names = of_cells.iter().map(|data| data.name);
    mesh.comm.on_root(|| write_atomically(path, xdmf::mesh_alone(size, &file, names).as_bytes()))
}
