//! Slip walls: the directions in which a node may not move.
//!
//! A node's normal is the mean of its facets' normals, weighted by area. That is the direction in which
//! the node adds to the flux through the wall, so a curved wall is exactly watertight.

use std::collections::BTreeMap;

use super::Walls;
use crate::element::simplex::reference_vertex;
use crate::element::vector::{Vector, add_scaled, combine, dot, norm, scale};
use crate::mesh::Mesh;
use crate::mhd::problem::VelocityCondition;
use crate::space::{Constraints, MixedSpace, Projector};

/// Facets whose normals differ by more than this meet in an edge of the domain, and each blocks its own
/// direction. Below it they are taken for one curved wall.
const EDGE_DEGREES: f64 = 40.0;

/// The projector that blocks flow through facets with the given area vectors, and how many directions
/// it blocks.
fn projector(mut areas: Vec<Vector>) -> (Projector, usize) {
    // The order of the facets depends on the partition, and the grouping must not.
    areas.sort_by(|a, b| a.partial_cmp(b).expect("areas are finite"));
    let mut sides: Vec<Vector> = Vec::new();
    for area in areas {
        match sides
            .iter_mut()
            .find(|side| dot(**side, area) > EDGE_DEGREES.to_radians().cos() * norm(**side) * norm(area))
        {
            Some(side) => add_scaled(side, 1.0, area),
            None => sides.push(area),
        }
    }
    let (mut projector, mut blocked) = ([1, 2, 3].map(reference_vertex), 0);
    for side in sides {
        let new = combine(scale(1.0 / norm(side), side), &projector);
        if norm(new) > 1e-6 {
            (0..3).for_each(|i| add_scaled(&mut projector[i], -new[i] / dot(new, new), new));
            blocked += 1;
        }
    }
    (projector, blocked)
}

/// Adds the sliding nodes to `constraints`. Returns the same for the nodes whose velocity is `given` by
/// an entry that comes before their slip wall's. Collective.
pub fn constrain(
    mesh: &Mesh,
    space: &MixedSpace,
    field: usize,
    walls: &Walls,
    given: &BTreeMap<usize, Option<usize>>,
    constraints: &mut Constraints,
) -> Constraints {
    let velocity = &space.fields[field];
    let mut areas = BTreeMap::<usize, Vec<Vector>>::new();
    for wall in
        walls.facets.iter().filter(|wall| matches!(walls.velocity(wall), Some(VelocityCondition::Slip)))
    {
        let centre = mesh.side(wall.facet).centroid();
        let area = mesh.geometry(wall.facet.cell).at(&centre).facet_area_vector(wall.facet.opposite);
        for (_, node) in velocity.nodes_on(wall.facet.cell, mesh.side(wall.facet)) {
            if node < velocity.nodes.owned && given.get(&node).is_none_or(|entry| *entry < wall.velocity) {
                areas.entry(node).or_default().push(area);
            }
        }
    }
    let mut sealed = Constraints { block: velocity.block, ..Constraints::default() };
    if !mesh.comm.any(!areas.is_empty()) {
        return sealed;
    }
    let mut projectors = vec![Projector::default(); velocity.nodes.len()];
    for (node, areas) in areas {
        let (dofs, (projector, blocked)) = (space.dofs(field, node), projector(areas));
        if given.contains_key(&node) {
            sealed.sliding.insert(dofs.start, projector);
        } else if blocked >= velocity.block {
            constraints.fixed[dofs.clone()].fill(true);
            sealed.sliding.insert(dofs.start, Projector::default());
        } else {
            projectors[node] = projector;
        }
    }
    velocity.nodes.halo.update(&mut projectors, 1);
    let sliding =
        projectors.into_iter().enumerate().filter(|(_, projector)| *projector != Projector::default());
    constraints.sliding.extend(sliding.map(|(node, projector)| (space.dofs(field, node).start, projector)));
    sealed
}
