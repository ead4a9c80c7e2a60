//! Finds parts of a mesh that overlap, or that touch without being joined.
//!
//! Either fault leaves boundary facets where the domain does not end. So each boundary facet is
//! asked whether it has its own cell alone behind it, and open space before it.

mod boundary;
mod cover;
mod facet;
mod grid;
mod sheet;
mod sliver;

use std::collections::BTreeSet;

use super::geometry::{Bounds, show};
use super::listing::Side;
use crate::mesh::SerialMesh;
use boundary::Boundary;
use facet::Facet;

/// A boundary facet, and a cell that should not be so close to it.
struct Contact<'a> {
    facet: &'a Facet,
    other_cell: usize,
}

/// One message for each kind of fault that the mesh with this boundary has.
pub fn find(mesh: &SerialMesh, sides: &[Side]) -> Vec<String> {
    let boundary = Boundary::new(mesh, sides);
    let bounds = Bounds::of(&mesh.points);
    let mut overlapping = Vec::new();
    let mut touching = Vec::new();
    for (facet, covers) in boundary.facets.iter().zip(cover::covers(mesh, &boundary)) {
        let across = || sliver::cell_across(facet, &boundary, &bounds);
        if let Some(other_cell) = covers.inside.culprit() {
            overlapping.push(Contact { facet, other_cell });
        } else if let Some(other_cell) = covers.outside.culprit().or_else(across) {
            touching.push(Contact { facet, other_cell });
        }
    }
    let overlap = describe(mesh, &overlapping, "overlap, so some space is counted twice");
    let touch = describe(mesh, &touching, "touch without sharing their nodes, so a wall separates them");
    overlap.into_iter().chain(touch).collect()
}

fn describe(mesh: &SerialMesh, contacts: &[Contact], fault: &str) -> Option<String> {
    let place = show(contacts.first()?.facet.centroid(), mesh.dim);
    let facets = match contacts.len() {
        1 => format!("1 boundary facet, near {place}"),
        count => format!("{count} boundary facets, one of them near {place}"),
    };
    let regions = name_regions(mesh, contacts);
    let part = if mesh.dim == 2 { "Surface" } else { "Volume" };
    Some(format!(
        "parts of the mesh {fault}. This shows at {facets}{regions}. In Gmsh, join the parts with \
         `BooleanFragments{{ {part}{{:}}; Delete; }}{{}}` before the physical groups, and mesh again. \
         Without OpenCASCADE, draw each interface once, or merge equal ones with `Coherence`"
    ))
}

/// A clause on the regions at either side of the contacts. Empty if they are in none.
fn name_regions(mesh: &SerialMesh, contacts: &[Contact]) -> String {
    let cells = contacts.iter().flat_map(|contact| [contact.facet.cell, contact.other_cell]);
    let tags: BTreeSet<u32> = cells.map(|cell| mesh.cell_tags[cell]).collect();
    let involved = mesh.regions.iter().filter(|region| region.tags.iter().any(|tag| tags.contains(tag)));
    let names: Vec<String> = involved.map(|region| format!("{:?}", region.name)).collect();
    match names.as_slice() {
        [] => String::new(),
        [only] => format!(", in the region {only}"),
        [others @ .., last] => format!(", in the regions {} and {last}", others.join(", ")),
    }
}
