//! Refusing a file that the reading rank has no memory for, as soon as its size is known.

use std::path::Path;

use super::refusal;
use crate::error::Result;
use crate::mesh::SerialMesh;
use crate::text::{bytes, count};

/// Rank 0's peak for each element, which it reaches in METIS. Fitted to Gmsh and XDMF files of 1.6 million tetrahedra.
const PER_ELEMENT: f64 = 210.0;
/// What parsing adds for each element to the data that it reads: the element as it is listed, and its nodes' share.
const PER_PARSED_ELEMENT: f64 = 64.0;
/// What a curved cell adds, and what it adds for each of its nodes: its bend, and its share of the table that this is made from.
const PER_CURVED_CELL: f64 = 100.0;
const PER_CURVED_NODE: f64 = 44.0;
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

    /// Before an array of this `name` is unpacked into so many `bytes`.
    pub fn admit_array(self, path: &Path, name: &str, bytes: usize) -> Result<()> {
        self.admit(path, &format!("array {name:.200}"), bytes as f64)
    }

    /// Before so many `elements` are parsed from `data` bytes, which are held meanwhile.
    pub fn admit_elements(self, path: &Path, elements: usize, data: usize) -> Result<()> {
        let elements = elements as f64;
        let needed = (PER_ELEMENT * elements).max(data as f64 + PER_PARSED_ELEMENT * elements);
        self.admit(path, &format!("{} elements", count(elements)), needed)
    }

    /// Before so many `cells` are made, of which some are `curved` and have so many `nodes` each.
    pub fn admit_cells(self, path: &Path, cells: usize, curved: usize, nodes: usize) -> Result<()> {
        let bends = curved as f64 * (PER_CURVED_CELL + PER_CURVED_NODE * nodes as f64);
        let share =
            if curved > 0 { format!(", {} of them curved", count(curved as f64)) } else { String::new() };
        self.admit(path, &format!("{} cells{share}", count(cells as f64)), PER_ELEMENT * cells as f64 + bends)
    }

    /// Before the search for flaws, which is the peak of a mesh with much boundary.
    pub fn admit_boundary(self, path: &Path, mesh: &SerialMesh, facets: usize) -> Result<()> {
        let bends: f64 =
            mesh.bends.values().map(|bend| PER_CURVED_CELL + size_of_val(&bend[..]) as f64).sum();
        let needed = PER_SEARCHED_CELL * mesh.cells.len() as f64 + bends + PER_BOUNDARY_FACET * facets as f64;
        self.admit(path, &format!("{} boundary facets", count(facets as f64)), needed)
    }
}
