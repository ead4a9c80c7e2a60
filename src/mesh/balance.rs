//! New owners for the cells of a mesh that is shared out already, so that each rank gets the same weight.

use super::{Mesh, partition_graph};
use crate::error::Result;

/// Rank 0 partitions a graph of at most about so many nodes. Each stands for cells in a row, which are near in space.
const MOST_NODES: u64 = 1 << 20;
/// METIS adds weights in 32 bits.
const MOST_WEIGHT: f64 = (1 << 30) as f64;

impl Mesh {
    /// For each own cell, given its `weights`. Collective.
    pub(super) fn balanced_owners(&self, weights: &[usize]) -> Result<Vec<usize>> {
        let comm = self.comm;
        let cells = &self.entities[self.dim].map;
        let row = cells.total.div_ceil(MOST_NODES) as usize;
        let (first, nodes) = comm.offset_and_total(self.owned_cells.div_ceil(row));
        let mut node_of: Vec<u32> =
            (0..self.cells.len()).map(|cell| (first as usize + cell / row) as u32).collect();
        cells.halo.update(&mut node_of, 1);

        let own_sides = self.shared_facets().flat_map(|[a, b]| [[a.cell, b.cell], [b.cell, a.cell]]);
        let mut links: Vec<[u32; 2]> = own_sides
            .filter(|pair| pair[0] < self.owned_cells)
            .map(|pair| pair.map(|cell| node_of[cell]))
            .collect();
        links.retain(|[from, to]| from != to);
        links.sort_unstable();
        links.dedup();
        // The ranks' nodes ascend, so the links arrive sorted.
        let links = comm.gather(links);
        let weights = comm.gather(weights.chunks(row).map(|row| row.iter().sum::<usize>() as f64).collect());
        let owners: Vec<usize> = comm.on_root(|| {
            let offsets: Vec<i32> =
                (0..=nodes as u32).map(|node| links.partition_point(|link| link[0] < node) as i32).collect();
            let neighbours: Vec<i32> = links.iter().map(|link| link[1] as i32).collect();
            let unit = (weights.iter().sum::<f64>() / MOST_WEIGHT).max(1.0);
            let weights: Vec<i32> = weights.iter().map(|weight| (weight / unit).ceil() as i32).collect();
            partition_graph(&offsets, &neighbours, Some(&weights), comm.size)
        })?;
        Ok(node_of[..self.owned_cells].iter().map(|&node| owners[node as usize]).collect())
    }
}
