//! Refusing a file that the reading rank has no memory for, as soon as its size is known.

use std::path::Path;

use super::refusal;
use crate::error::Result;
use crate::text::{bytes, count};

/// Rank 0's peak for each element, which it reaches in METIS. Fitted to Gmsh and XDMF files of 1.6 million tetrahedra.
const PER_ELEMENT: f64 = 210.0;
/// What parsing adds for each element to the data that it reads: the element as it is listed, and its nodes' share.
const PER_PARSED_ELEMENT: f64 = 64.0;
/// The mesh as it is searched for flaws, and what that adds for each facet of the boundary.
const PER_SEARCHED_CELL: f64 = 64.0;
const PER_BOUNDARY_FACET: f64 = 600.0;

/// The memory of rank 0's node, all of which it may take while the other ranks wait for their cells.
#[derive(Clone, Copy)]
pub struct Room(pub f64);

impl Room {
    fn admit(self, path: &Path, what: &str, needed: f64) -> Result<()> {
        if needed <= self.0 {
            return Ok(());
        }
        Err(refusal(
            path,
            format!(
                "one rank reads the whole mesh, and would need {} of memory for its {what}, where its node has {}. \
                 Give that node more (under SLURM, --mem=0 asks for all it has), or save a coarser mesh and use mesh.refine",
                bytes(needed),
                bytes(self.0)
            ),
        ))
    }

    /// Before a file of this `length` is loaded.
    pub fn admit_file(self, path: &Path, length: u64) -> Result<()> {
        self.admit(path, "file alone", length as f64)
    }

    /// Before so many `elements` are parsed from `data` bytes, which are held meanwhile.
    pub fn admit_elements(self, path: &Path, elements: usize, data: usize) -> Result<()> {
        let elements = elements as f64;
        let needed = (PER_ELEMENT * elements).max(data as f64 + PER_PARSED_ELEMENT * elements);
        self.admit(path, &format!("{} elements", count(elements)), needed)
    }

    /// Before the search for flaws, which is the peak of a mesh with much boundary.
    pub fn admit_boundary(self, path: &Path, cells: usize, facets: usize) -> Result<()> {
        let needed = PER_SEARCHED_CELL * cells as f64 + PER_BOUNDARY_FACET * facets as f64;
        self.admit(path, &format!("{} boundary facets", count(facets as f64)), needed)
    }
}
