//! METIS partitions.

use super::part::Part;
use super::{Cell, metis};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::parallel::{Comm, release_memory};

/// A `Cell` is several times larger than what rank 0 makes it from, so only this many are made and sent at a time.
pub(super) const CELLS_PER_ROUND: usize = 1 << 15;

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

fn partition_cells(
    dim: usize,
    count: usize,
    cell: impl Fn(usize) -> Cell,
    parts: usize,
) -> Result<Vec<usize>> {
    if parts == 1 || count < 2 {
        return Ok(vec![0; count]);
    }
    let vertices = (0..count).flat_map(|index| cell(index).vertices.into_iter().take(dim + 1));
    let dual = metis::dual_graph(dim, &vertices.map(|vertex| vertex as i32).collect::<Vec<_>>())?;
    release_memory();
    partition_graph(dual.xadj(), dual.adjncy(), None, parts)
}

/// Shares out the `count` cells that rank 0 can make, and returns this rank's. The count is 0 on the others. Collective.
pub fn scatter(
    comm: Comm,
    dim: usize,
    count: usize,
    cell: impl Fn(usize) -> Cell,
    bend: impl Fn(usize) -> Vec<Vector>,
) -> Result<Part> {
    let owners = comm.agree(partition_cells(dim, count, &cell, comm.size))?;
    // In the order of their owners, the cells of a round go to few ranks.
    let mut order: Vec<u32> = (0..count as u32).collect();
    order.sort_by_key(|&index| owners[index as usize]);
    let mut rounds = order.chunks(CELLS_PER_ROUND);
    let shares = order.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]);
    let share = comm.route(shares.map(|share| (owners[share[0] as usize], share.len())));
    release_memory();
    let mut mine = Part::from(Vec::with_capacity(share.first().map_or(0, |(_, sizes)| sizes[0])));
    for _ in 0..comm.max(rounds.len() as u64) {
        let indices = rounds.next().into_iter().flatten().map(|&index| index as usize);
        let round: Part = indices.clone().map(|index| (cell(index), bend(index))).collect();
        mine.append(round.send(comm, indices.map(|index| owners[index]).zip(0..)));
    }
    Ok(mine)
}
