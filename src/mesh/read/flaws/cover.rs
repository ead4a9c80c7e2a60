//! Finds the boundary facets that lie in or against another cell.

use super::boundary::Boundary;
use super::facet::{Facet, envelope};
use super::sheet::Sheet;
use crate::mesh::SerialMesh;
use crate::mesh::read::geometry::position;
use crate::mesh::read::listing::Side;

/// A smaller share of a sheet is put down to a sharp wedge of void, or to parts that meet in a
/// point or an edge.
const LEAST_SHARE: f64 = 0.01;

/// What other cells cover of a sheet.
#[derive(Clone, Copy, Default)]
pub struct Cover {
    share: f64,
    /// The most that one cell covers, and that cell.
    largest_share: f64,
    cell: usize,
}

impl Cover {
    fn add(&mut self, cell: usize, share: f64) {
        self.share += share;
        if share > self.largest_share {
            self.largest_share = share;
            self.cell = cell;
        }
    }

    /// The cell that covers most, if enough is covered to count.
    pub fn culprit(&self) -> Option<usize> {
        (self.share > LEAST_SHARE).then_some(self.cell)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Covers {
    pub inside: Cover,
    pub outside: Cover,
}

/// For each boundary facet. The cells look for the facets, since a tree of all cells would cost
/// as much as reading them.
pub fn covers(mesh: &SerialMesh, boundary: &Boundary) -> Vec<Covers> {
    let dim = mesh.dim;
    let mut covers = vec![Covers::default(); boundary.facets.len()];
    let mut cell_facets = Vec::new();
    for (cell, nodes) in mesh.cells.iter().enumerate() {
        let corners = nodes.map(|node| position(&mesh.points, node));
        cell_facets.clear();
        for index in boundary.near(envelope(&corners[..=dim], 0.0)) {
            let facet = &boundary.facets[index];
            if facet.cell == cell {
                continue;
            }
            if cell_facets.is_empty() {
                cell_facets.extend((0..=dim).map(|opposite| Facet::new(mesh, Side { cell, opposite })));
            }
            covers[index].inside.add(cell, Sheet::inside(facet).share_in(&cell_facets));
            covers[index].outside.add(cell, Sheet::outside(facet).share_in(&cell_facets));
        }
    }
    covers
}
