//! Slip walls: the directions in which a node may not move.
//!
//! A node's normal is the mean of its facets' normals there, weighted by area. On a wall that is not flat, the fluid then
//! crosses each facet a little between its nodes. `terms::Sealing` keeps that from counting as a flow.

use std::collections::BTreeMap;

use super::{Wall, Walls};
use crate::element::simplex::reference_vertex;
use crate::element::vector::{Vector, add_scaled, combine, dot, norm, scale, unit};
use crate::mesh::{Facet, Mesh};
use crate::mhd::problem::VelocityCondition;
use crate::space::{Constraints, MixedSpace, Projector};

/// Facets whose normals differ by more than this meet in an edge of the domain, and each blocks its own
/// direction. Below it they are taken for one curved wall.
const EDGE_DEGREES: f64 = 40.0;
/// A facet lies in a flat wall if its normal is this near to those of its nodes.
const FLAT: f64 = 1e-9;

/// The local cells' facets on walls that slip and are not flat, in ascending order.
#[derive(Default)]
pub struct Uneven {
    pub facets: Vec<Facet>,
    /// Those of them that are stress-free.
    pub stress_free: Vec<Facet>,
    /// Whether any rank has one.
    pub exist: bool,
}

impl Uneven {
    /// For the velocity `field`, whose sliding nodes are in `constraints`. Collective.
    pub fn new(
        mesh: &Mesh,
        space: &MixedSpace,
        field: usize,
        walls: &Walls,
        constraints: &Constraints,
    ) -> Self {
        let velocity = &space.fields[field];
        let points = velocity.element.points();
        let is_crossed = |&&Wall { facet, .. }: &&Wall| {
            let geometry = mesh.geometry(facet.cell);
            let nodes = || velocity.nodes_on(facet.cell, mesh.side(facet));
            let normals: Vec<Vector> = nodes()
                .map(|(place, _)| unit(geometry.at(&points[place]).facet_area_vector(facet.opposite)))
                .collect();
            let mut projectors =
                nodes().filter_map(|(_, node)| constraints.sliding.get(&space.dofs(field, node).start));
            projectors.any(|projector| normals.iter().any(|&normal| norm(combine(normal, projector)) > FLAT))
        };
        let crossed: Vec<&Wall> = walls.slipping().filter(is_crossed).collect();
        let is_stress_free =
            |wall: &&&Wall| matches!(walls.velocity(wall), Some(VelocityCondition::StressFree));
        Self {
            facets: crossed.iter().map(|wall| wall.facet).collect(),
            stress_free: crossed.iter().filter(is_stress_free).map(|wall| wall.facet).collect(),
            exist: mesh.comm.any(!crossed.is_empty()),
        }
    }

    pub fn has(&self, facet: Facet) -> bool {
        self.facets.binary_search(&facet).is_ok()
    }

    pub fn is_stress_free(&self, facet: Facet) -> bool {
        self.stress_free.binary_search(&facet).is_ok()
    }
}

impl Walls {
    fn slipping(&self) -> impl Iterator<Item = &Wall> {
        let slips = |wall: &&Wall| {
            matches!(self.velocity(wall), Some(VelocityCondition::Slip | VelocityCondition::StressFree))
        };
        self.facets.iter().filter(slips)
    }
}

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
    let points = velocity.element.points();
    for wall in walls.slipping() {
        let geometry = mesh.geometry(wall.facet.cell);
        for (place, node) in velocity.nodes_on(wall.facet.cell, mesh.side(wall.facet)) {
            if node < velocity.nodes.owned && given.get(&node).is_none_or(|entry| *entry < wall.velocity) {
                areas
                    .entry(node)
                    .or_default()
                    .push(geometry.at(&points[place]).facet_area_vector(wall.facet.opposite));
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
