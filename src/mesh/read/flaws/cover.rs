//! Finds the boundary facets that lie in or against another cell.

use super::boundary::Boundary;
use super::facet::{Facet, envelope};
use super::grid::{Bin, Grid};
use super::sheet::Sheets;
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
    let sheets: Vec<Sheets> = boundary.facets.iter().map(Sheets::new).collect();
    let mut cell_facets = Vec::new();
    for cell in cells_near_boundary(mesh, boundary) {
        let corners = mesh.cells[cell].map(|node| position(&mesh.points, node));
        cell_facets.clear();
        for index in boundary.near(envelope(&corners[..=dim], 0.0)) {
            let facet = &boundary.facets[index];
            let heights = corners[..=dim].iter().map(|&corner| facet.height_of(corner));
            let highest = heights.fold(f64::MIN, f64::max);
            let sheets = &sheets[index];
            if facet.cell == cell || highest < sheets.inside.height {
                continue;
            }
            if cell_facets.is_empty() {
                cell_facets.extend((0..=dim).map(|opposite| Facet::new(mesh, Side { cell, opposite })));
            }
            covers[index].inside.add(cell, sheets.inside.share_in(&cell_facets));
            if highest >= sheets.outside.height {
                covers[index].outside.add(cell, sheets.outside.share_in(&cell_facets));
            }
        }
    }
    covers
}

/// In the order of their places, so that one cell finds in the cache what the last one used.
fn cells_near_boundary(mesh: &SerialMesh, boundary: &Boundary) -> impl Iterator<Item = usize> {
    let grid = Grid::new(&mesh.points, boundary.envelopes());
    let bins: Vec<Bin> = mesh.points.iter().map(|&point| grid.bin(point)).collect();
    let mut near = Vec::new();
    for (cell, nodes) in mesh.cells.iter().enumerate() {
        let corners = nodes[..=mesh.dim].iter().map(|&node| bins[node as usize]);
        let first = corners.clone().fold(Bin::repeat(u8::MAX), |first, bin| first.inf(&bin));
        let last = corners.fold(Bin::zeros(), |last, bin| last.sup(&bin));
        if grid.is_marked_between(first, last) {
            near.push(([first.z, first.y, first.x], cell));
        }
    }
    near.sort_unstable();
    near.into_iter().map(|(_, cell)| cell)
}
