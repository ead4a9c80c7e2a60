//! METIS partitions.

use super::Cell;
use crate::error::{Error, Result};
use crate::parallel::Comm;

fn metis_failed(cause: impl std::fmt::Display) -> Error {
    Error::run(format!("METIS could not partition the mesh: {cause}. Try a coarser mesh with mesh.refine"))
}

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
    let mut graph = metis::Graph::new(1, parts as i32, offsets, neighbours).map_err(metis_failed)?;
    if let Some(weights) = weights {
        graph = graph.set_vwgt(weights);
    }
    let mut owners = vec![0; nodes];
    graph.part_recursive(&mut owners).map_err(metis_failed)?;
    Ok(owners.into_iter().map(|owner| owner as usize).collect())
}

fn partition_cells(dim: usize, cells: &[Cell], parts: usize) -> Result<Vec<usize>> {
    if parts == 1 || cells.len() < 2 {
        return Ok(vec![0; cells.len()]);
    }
    let corners =
        i32::try_from(cells.len() * (dim + 1)).map_err(|_| metis_failed("it has too many cells"))?;
    let offsets: Vec<i32> = (0..=corners).step_by(dim + 1).collect();
    let vertices: Vec<i32> =
        cells.iter().flat_map(|cell| &cell.vertices[..=dim]).map(|&v| v as i32).collect();
    let dual = metis::mesh_to_dual(&offsets, &vertices, dim as i32).map_err(metis_failed)?;
    partition_graph(dual.xadj(), dual.adjncy(), None, parts)
}

/// Shares out the `cells` that rank 0 has, and returns this rank's. Collective.
pub fn scatter(comm: Comm, dim: usize, cells: Vec<Cell>) -> Result<Vec<Cell>> {
    let owners = comm.agree(partition_cells(dim, &cells, comm.size))?;
    Ok(comm.route(owners.into_iter().zip(cells)).pop().map_or(Vec::new(), |(_, mine)| mine))
}
