//! Our own METIS, kept apart from any other in the process.
//!
//! It is linked statically. A linker exports such a symbol from a program as soon as a shared library on the link line
//! has the same name, and the loader then prefers it. So a PETSc that was built with METIS would call ours, whose
//! options have other numbers, and whose indices may have another width.
//!
//! In ELF, a symbol is hidden from the loader if any object file of the link declares it hidden. `hide_symbols` does so
//! for all of METIS. Unlike a flag for the linker, that also holds in the programs of those who use this crate.

use crate::error::{Error, Result};

/// Call it before METIS, so that its object file is part of every link that METIS is part of.
#[inline(never)]
fn hide_symbols() {
    // SAFETY: the file has only directives about symbols, and no instruction.
    #[cfg(target_os = "linux")]
    unsafe {
        std::arch::asm!(include_str!("metis_symbols.s"), options(nomem, nostack, preserves_flags));
    }
}

pub fn failed(cause: impl std::fmt::Display) -> Error {
    Error::run(format!("METIS could not partition the mesh: {cause}. Try a coarser mesh with mesh.refine"))
}

/// The part of each node of a graph in compressed rows.
pub fn partition(
    offsets: &[i32],
    neighbours: &[i32],
    weights: Option<&[i32]>,
    parts: usize,
) -> Result<Vec<i32>> {
    hide_symbols();
    let mut graph = metis::Graph::new(1, parts as i32, offsets, neighbours).map_err(failed)?;
    if let Some(weights) = weights {
        graph = graph.set_vwgt(weights);
    }
    let mut owners = vec![0; offsets.len() - 1];
    graph.part_recursive(&mut owners).map_err(failed)?;
    Ok(owners)
}

/// The graph of the cells that share a facet, from `dim + 1` vertices for each.
pub fn dual_graph(dim: usize, vertices: &[i32]) -> Result<metis::Dual> {
    hide_symbols();
    let corners = i32::try_from(vertices.len()).map_err(|_| failed("it has too many cells"))?;
    let offsets: Vec<i32> = (0..=corners).step_by(dim + 1).collect();
    metis::mesh_to_dual(&offsets, vertices, dim as i32).map_err(failed)
}
