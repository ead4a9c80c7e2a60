//! METIS partitions.

use super::{Cell, metis};
use crate::error::Result;
use crate::parallel::Comm;

/// The part of each node of a graph in compressed rows.
pub fn partition_graph(
    offsets: &[i32],
    neighbours: &[i32],
    weights: Option<&[i32]>,
    parts: usize,
) -> Result<Vec<usize>> {
    let nodes = offsets.len() - 1;
    // METIS complains on standard output when it runs out of nodes.
    if parts == 1 || nodes < 4 * parts || neighbours.is_empty() {
        return Ok((0..nodes).map(|node| node * parts / nodes).collect());
    }
    let owners = metis::partition(offsets, neighbours, weights, parts)?;
    Ok(owners.into_iter().map(|owner| owner as usize).collect())
}

fn partition_cells(dim: usize, cells: &[Cell], parts: usize) -> Result<Vec<usize>> {
    if parts == 1 || cells.len() < 2 {
        return Ok(vec![0; cells.len()]);
    }
    let vertices: Vec<i32> =
        cells.iter().flat_map(|cell| &cell.vertices[..=dim]).map(|&v| v as i32).collect();
    let dual = metis::dual_graph(dim, &vertices)?;
    partition_graph(dual.xadj(), dual.adjncy(), None, parts)
}

/// Shares out the `cells` that rank 0 has, and returns this rank's. Collective.
pub fn scatter(comm: Comm, dim: usize, cells: Vec<Cell>) -> Result<Vec<Cell>> {
    let owners = comm.agree(partition_cells(dim, &cells, comm.size))?;
    Ok(comm.route(owners.into_iter().zip(cells)).pop().map_or(Vec::new(), |(_, mine)| mine))
}
