//! Overlapping subdomains that hold whole lines of a given direction, on rank 0.
//!
//! The mesh is halved again and again by planes. Of those that lie along the direction in the cells at hand, the one that
//! cuts the fewest facets is taken. So the subdomains do not depend on the ranks.

use std::collections::BTreeSet;

use nalgebra::{Matrix3, Vector3};

use super::dissection::{Cut, Graph, Site};
use crate::element::vector::Vector;
use crate::space::Pattern;

/// A cut across the lines counts this many times as much as one along them.
const CROSSING: f64 = 30.0;
/// The planes along the lines that are tried.
const ANGLES: usize = 12;
/// A half may miss its share of the cells by this much, for the sake of a cleaner cut.
const SLACK: f64 = 0.06;

pub struct Subdomain {
    pub cells: Vec<u32>,
    /// Subdomains of one colour share no cell, and so are solved at the same time.
    pub colour: usize,
    pub rank: usize,
}

/// Adds `count` parts of the `cells` to `parts`.
fn divide(graph: &mut Graph, directions: &[Vector], cells: &[u32], count: usize, parts: &mut Vec<Vec<u32>>) {
    if count == 1 || cells.len() < 2 {
        return parts.push(cells.to_vec());
    }
    let of_cells = cells.iter().map(|&cell| Vector3::from(directions[cell as usize]));
    let spread: Matrix3<f64> = of_cells.map(|direction| direction * direction.transpose()).sum();
    let spread = spread / spread.trace().max(f64::MIN_POSITIVE);
    let eigen = spread.symmetric_eigen();
    let along = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into_owned();
    let first = along.cross(&Vector3::ith(along.iamin(), 1.0)).normalize();
    let turned = (0..ANGLES).map(|step| std::f64::consts::PI * step as f64 / ANGLES as f64);
    let normals = turned.map(|angle| angle.cos() * first + angle.sin() * along.cross(&first));
    // In 2D the plane across z parts no cells.
    let normals = (0..3).map(|axis| Vector3::ith(axis, 1.0)).chain(normals);
    let normals: Vec<_> = normals.filter(|&normal| graph.extends_along(cells, normal.into())).collect();

    let share = (count / 2) as f64 / count as f64;
    let cut = |normal: Vector3<f64>| {
        let cut = graph.cut_by_plane(cells, normal.into(), [share - SLACK, share + SLACK]);
        Cut { cost: cut.cost * (1.0 + CROSSING * normal.dot(&(spread * normal))), ..cut }
    };
    let cuts = normals.into_iter().map(cut);
    let Cut { cells, first, .. } = cuts.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("there are planes");
    divide(graph, directions, &cells[..first], count / 2, parts);
    divide(graph, directions, &cells[first..], count - count / 2, parts);
}

/// So many subdomains of the cells at the `sites`, which have these `directions`, shared out among so many `ranks`. Each is
/// grown by a layer of cells.
pub fn subdomains(sites: &[Site], directions: &[Vector], count: usize, ranks: usize) -> Vec<Subdomain> {
    let mut parts = Vec::new();
    divide(
        &mut Graph::new(sites),
        directions,
        &(0..sites.len() as u32).collect::<Vec<_>>(),
        count,
        &mut parts,
    );
    let vertices = |cell: usize| sites[cell].vertices.into_iter().map(|vertex| vertex as u32);
    let bound = (0..sites.len()).flat_map(vertices).max().map_or(0, |last| last as usize + 1);
    let around =
        Pattern::from_cells([bound, sites.len()], sites.len(), vertices, |cell| [cell as u32].into_iter());
    let grown = |cells: Vec<u32>| {
        let corners: BTreeSet<u32> = cells.into_iter().flat_map(|cell| vertices(cell as usize)).collect();
        let mut cells: Vec<u32> =
            corners.into_iter().flat_map(|vertex| around.row(vertex as usize)).copied().collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    };

    let mut colours_of_cells = vec![0u128; sites.len()];
    // The cells that each rank has of each colour.
    let mut loads = vec![[0; u128::BITS as usize]; ranks];
    let place = |part: Vec<u32>| {
        let cells = grown(part);
        let taken = cells.iter().fold(0, |taken, &cell| taken | colours_of_cells[cell as usize]);
        let colour = taken.trailing_ones().min(u128::BITS - 1) as usize;
        cells.iter().for_each(|&cell| colours_of_cells[cell as usize] |= 1 << colour);
        let rank = (0..ranks)
            .min_by_key(|&rank| (loads[rank][colour], loads[rank].iter().sum::<usize>()))
            .expect("there are ranks");
        loads[rank][colour] += cells.len();
        Subdomain { cells, colour, rank }
    };
    parts.into_iter().map(place).collect()
}
