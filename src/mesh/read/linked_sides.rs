//! Tells whether a file is periodic, without judging whether its periodicity could be applied.

use std::collections::BTreeMap;

use super::assemble::Topology;
use super::listing::{ABSENT, Link, Listing};

/// Whether some link joins two sides of the boundary. Links inside the domain only copy a mesh.
pub fn has_linked_sides(dim: usize, listing: &Listing, topology: &Topology) -> bool {
    if listing.links.is_empty() {
        return false;
    }
    let mut is_boundary_entity = BTreeMap::<i64, bool>::new();
    for facet in &listing.elements[dim - 1] {
        let entity = listing.labels[facet.label as usize].entity;
        let is_on_boundary = topology.boundary.binary_search(&topology.key_of(facet, dim)).is_ok();
        *is_boundary_entity.entry(entity).or_default() |= is_on_boundary;
    }
    let mut is_boundary_vertex = vec![false; listing.points.len()];
    for &vertex in topology.boundary.iter().flat_map(|facet| &facet[..dim]) {
        is_boundary_vertex[vertex as usize] = true;
    }
    // A side in no physical group is saved without its facets, and is known by its nodes alone.
    let has_boundary_nodes = |link: &Link, end: usize| {
        let vertices = link.pairs.iter().map(|pair| topology.vertex[pair[end] as usize]);
        let mut vertices = vertices.filter(|&vertex| vertex != ABSENT).peekable();
        vertices.peek().is_some() && vertices.all(|vertex| is_boundary_vertex[vertex as usize])
    };
    let is_side = |link: &Link, end: usize| {
        is_boundary_entity.get(&link.entities[end]).copied().unwrap_or_else(|| has_boundary_nodes(link, end))
    };
    listing.links.iter().any(|link| link.dim + 1 == dim && is_side(link, 0) && is_side(link, 1))
}
