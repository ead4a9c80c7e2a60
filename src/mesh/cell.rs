//! A cell that carries all that is known of it but its bend, so that it can travel between ranks alone.

use bytemuck::{Pod, Zeroable};

use super::SerialMesh;
use crate::element::bend;
use crate::element::simplex::Entity;
use crate::element::vector::Vector;
use crate::parallel::Key;

/// A triangle or tetrahedron. In a triangle the last entry of each array is 0.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Cell {
    /// Global vertex numbers, ascending. Periodic images of a vertex share its number.
    pub vertices: [u64; 4],
    /// Global numbers that tell periodic images apart.
    pub points: [u64; 4],
    pub corners: [[f64; 3]; 4],
    /// The tag of the facet opposite each vertex.
    pub facet_tags: [u32; 4],
    pub tag: u32,
    pub owner: u32,
}

impl Cell {
    /// The same cell with its vertices in ascending order.
    pub fn sorted(self, dim: usize) -> Self {
        let mut order = [0, 1, 2, 3];
        order[..=dim].sort_by_key(|&vertex| self.vertices[vertex]);
        Self {
            vertices: order.map(|vertex| self.vertices[vertex]),
            points: order.map(|vertex| self.points[vertex]),
            corners: order.map(|vertex| self.corners[vertex]),
            facet_tags: order.map(|vertex| self.facet_tags[vertex]),
            ..self
        }
    }

    /// Of its corners.
    pub fn centroid(&self, dim: usize) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            self.corners[..=dim].iter().map(|corner| corner[axis]).sum::<f64>() / (dim + 1) as f64
        })
    }
}

/// The key of the entity that has the `local` ones of a cell's vertices `numbers`.
pub fn key(numbers: &[u64; 4], local: impl Iterator<Item = usize>) -> Key {
    let mut key = [0; 4];
    for (slot, vertex) in key.iter_mut().zip(local) {
        *slot = numbers[vertex];
    }
    key.sort_unstable_by(|a, b| b.cmp(a));
    key
}

impl SerialMesh {
    /// Those of a cell, in the order of its points. Periodic images of a vertex share its number.
    pub(super) fn vertices(&self, cell: usize) -> impl Iterator<Item = u32> {
        let vertex = |&point: &u32| self.identified.get(point as usize).copied().unwrap_or(point);
        self.cells[cell][..=self.dim].iter().map(vertex)
    }

    pub(super) fn cell(&self, index: usize) -> Cell {
        let mut cell =
            Cell { facet_tags: self.facet_tags[index], tag: self.cell_tags[index], ..Cell::default() };
        for (local, (vertex, point)) in self.vertices(index).zip(self.cells[index]).enumerate() {
            cell.points[local] = point.into();
            cell.vertices[local] = vertex.into();
            cell.corners[local] = self.points[point as usize];
        }
        cell.sorted(self.dim)
    }

    /// In the order of vertices that `cell` gives.
    pub(super) fn bend(&self, index: usize) -> Vec<Vector> {
        let Some(bend) = self.bends.get(&index) else { return Vec::new() };
        let mut order: Vec<(u32, usize)> = self.vertices(index).zip(0..).collect();
        order.sort_unstable();
        let corners: Vec<_> = order.into_iter().map(|(_, local)| Entity::vertex(local).centroid()).collect();
        bend::restricted(self.dim, bend, &corners)
    }
}
