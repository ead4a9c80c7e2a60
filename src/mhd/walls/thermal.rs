//! The facets at which heat ends: those of the mesh's boundary, and those against insulators that take no part in it.

use super::Wall;
use crate::error::Result;
use crate::field::Entry;
use crate::mesh::{ALL, Chosen, Facet, Mesh, Names};

/// They have the last of the temperature's `entries` that covers them, and the other conditions of the `outer` walls. Collective.
pub fn thermal_walls<T>(
    mesh: &Mesh,
    outer: &[Wall],
    is_unheated: &[bool],
    entries: &[Entry<T>],
) -> Result<Vec<Wall>> {
    let is_heated = |facet: &Facet| !is_unheated[facet.cell];
    let inner: Vec<Facet> = mesh
        .shared_facets()
        .filter(|[a, b]| is_heated(a) != is_heated(b))
        .flatten()
        .filter(is_heated)
        .collect();
    let mut walls: Vec<Wall> = outer.iter().copied().filter(|wall| is_heated(&wall.facet)).collect();
    walls.extend(inner.iter().map(|&facet| Wall { facet, velocity: None, magnetic: None, heat: None }));
    walls.sort_by_key(|wall| wall.facet);
    for (index, Entry { on, .. }) in entries.iter().enumerate() {
        for name in &on.names {
            let alone = Names { names: vec![name.clone()], ..on.clone() };
            let chosen = Chosen::surfaces(mesh, &alone)?;
            if !mesh.comm.any(inner.iter().any(|&facet| chosen.has_facet(mesh, facet))) {
                Chosen::boundaries(mesh, &alone)?;
            }
            for wall in walls.iter_mut().filter(|wall| name == ALL || chosen.has_facet(mesh, wall.facet)) {
                wall.heat = Some(index);
            }
        }
    }
    Ok(walls)
}
