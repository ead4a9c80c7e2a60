//! Gives the simplices their bends, from the maps of the elements that they are or were cut from.
//!
//! Each node's offset is stored once, under the vertices that it lies between. So the cells around an edge or a face agree
//! bit for bit.

use std::collections::HashMap;

use super::assemble::Topology;
use super::geometry::{LARGEST_SIZE, Vector, centroid, show};
use super::listing::{ABSENT, Listing, Origin, key};
use super::periodic::{Twins, describe};
use super::room::Room;
use super::shape::corners_of;
use crate::error::Result;
use crate::mesh::SerialMesh;
use crate::mesh::classes::Classes;

const MAX_DEGREE: usize = 3;

/// A Lagrange node is the mean of as many vertices as the degree, of which some may be equal. These are sorted.
type NodeKey = [u32; MAX_DEGREE];

/// The nodes of `Element::lagrange`, each as the local vertices whose mean it is.
pub fn lagrange_nodes(dim: usize, degree: usize) -> Vec<Vec<usize>> {
    let mut entities: Vec<u8> = (1..1 << (dim + 1)).collect();
    entities.sort_by_key(|entity| entity.count_ones());
    let mut nodes = Vec::new();
    for entity in entities {
        match (&corners_of(entity).collect::<Vec<_>>()[..], degree) {
            (&[vertex], _) => nodes.push(vec![vertex; degree]),
            (&[a, b], 3) => nodes.extend([vec![a, a, b], vec![a, b, b]]),
            (vertices, _) if vertices.len() == degree => nodes.push(vertices.to_vec()),
            _ => {}
        }
    }
    nodes
}

fn node_key(node: &[usize], vertices: &[u32]) -> NodeKey {
    key(node.iter().map(|&local| vertices[local]))
}

/// The offsets that are not zero.
pub struct Bends {
    degree: usize,
    offsets: HashMap<NodeKey, Vector>,
}

impl Bends {
    /// In the numbering of the `listing`, whose cells must have been cut.
    pub fn find(listing: &mut Listing, origin: &Origin, room: Room) -> Result<Self> {
        let dim = listing.dim();
        let wholes = || listing.wholes[dim].iter().filter(|whole| whole.kind.order() > 1);
        let order = wholes().map(|whole| whole.kind.order()).max().unwrap_or(2);
        let degree = order.min(MAX_DEGREE);
        let nodes = lagrange_nodes(dim, degree);
        let maps = || wholes().map(|whole| (whole, listing.map(whole)));
        let curved = maps().filter(|(_, map)| map.is_curved()).map(|(whole, _)| whole.pieces.len()).sum();
        room.admit_cells(origin.path, listing.elements[dim].len(), curved, nodes.len())?;

        let mut offsets = HashMap::new();
        for (whole, map) in maps().filter(|(whole, map)| whole.surfaces != 0 || map.is_curved()) {
            for piece in &listing.elements[dim][whole.pieces.start as usize..whole.pieces.end as usize] {
                for node in nodes[dim + 1..].iter().map(|node| node_key(node, &piece.nodes)) {
                    // A simplex that repeats a node is refused as flat, later on.
                    if node[0] == node[degree - 1] || offsets.contains_key(&node) {
                        continue;
                    }
                    let mut offset = map.offset(&node[..degree], whole.surfaces);
                    offset.as_mut_slice()[dim..].fill(0.0);
                    if !offset.iter().all(|x| x.abs() < LARGEST_SIZE) {
                        let message = format!(
                            "the cell has a node over {LARGEST_SIZE:e} away. Check its coordinates, and save the mesh again"
                        );
                        return Err(origin.error(whole.position, message));
                    }
                    if offset != Vector::zeros() {
                        offsets.insert(node, offset);
                    }
                }
            }
        }
        if order > MAX_DEGREE && !offsets.is_empty() {
            listing.warnings.push(format!(
                "the curved cells are of order {order}, and are interpolated by cubics. Order 3 gives a smaller file \
                 that is as accurate here"
            ));
        }
        if let Some(kind) = listing.unknown_kinds[dim] {
            listing.warnings.push(format!(
                "a {} of {} nodes is of no known order, so such cells are read by their corners. Save the mesh in \
                 order 2 or 3 to keep its curvature",
                kind.shape.name(),
                kind.nodes()
            ));
        }
        listing.drop_wholes();
        Ok(Self { degree, offsets })
    }

    /// Changes to the mesh's numbering, which keeps the order of the vertices.
    pub fn renumber(&mut self, topology: &Topology) {
        let vertex = |node: u32| if node == ABSENT { ABSENT } else { topology.vertex[node as usize] };
        self.offsets = self.offsets.drain().map(|(node, offset)| (node.map(vertex), offset)).collect();
    }

    fn offset(&self, node: &NodeKey) -> Vector {
        self.offsets.get(node).copied().unwrap_or_default()
    }

    /// Gives all periodic images of a node one offset, and warns if that moves one by more than the `tolerance`.
    pub fn match_twins(&mut self, twins: &[Twins], mesh: &mut SerialMesh, tolerance: f64) {
        if self.offsets.is_empty() {
            return;
        }
        let nodes = lagrange_nodes(mesh.dim - 1, self.degree);
        let pairs = || {
            twins.iter().flat_map(|twins| {
                nodes[mesh.dim..]
                    .iter()
                    .map(move |node| (twins, twins.facets.map(|facet| node_key(node, &facet))))
            })
        };
        let differ = |[a, b]: &[NodeKey; 2]| (self.offset(a) - self.offset(b)).amax() > tolerance;
        if let Some((twins, [node, _])) = pairs().find(|(_, pair)| differ(pair)) {
            mesh.warnings.push(format!(
                "the sides of {} are curved differently near {}, and one is bent to match the other. Declare them \
                 periodic before meshing, and do not alter the mesh afterwards",
                describe(twins.link),
                show(centroid(&mesh.points, &node[..self.degree]), mesh.dim)
            ));
        }
        let mut keys: Vec<NodeKey> = pairs().flat_map(|(_, pair)| pair).collect();
        keys.sort_unstable();
        keys.dedup();
        let mut classes = Classes::new(keys.len());
        for (_, pair) in pairs() {
            classes.unite(pair.map(|node| keys.partition_point(|other| *other < node) as u32));
        }
        for (&node, lowest) in keys.iter().zip(classes.flatten()) {
            match self.offsets.get(&keys[lowest as usize]) {
                Some(&offset) => self.offsets.insert(node, offset),
                None => self.offsets.remove(&node),
            };
        }
    }

    /// Fills `mesh.bends`.
    pub fn apply(self, mesh: &mut SerialMesh) {
        if self.offsets.is_empty() {
            return;
        }
        let mut is_near = vec![false; mesh.points.len()];
        self.offsets.keys().for_each(|node| is_near[node[0] as usize] = true);
        let nodes = lagrange_nodes(mesh.dim, self.degree);
        for (index, cell) in mesh.cells.iter().enumerate() {
            let keys = || nodes.iter().map(|node| node_key(node, cell));
            if keys().any(|node| is_near[node[0] as usize] && self.offsets.contains_key(&node)) {
                mesh.bends.insert(index, keys().map(|node| self.offset(&node).into()).collect());
            }
        }
    }
}
