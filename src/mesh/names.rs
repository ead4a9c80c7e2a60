//! Users' names for boundaries and regions, looked up in the mesh.

use super::bricks::SIDES;
use super::{Facet, Group, Mesh, Outline};
use crate::error::{Error, Result};

/// Stands for the whole boundary, or for all cells.
pub const ALL: &str = "all";
const MOST_LISTED: usize = 40;

/// Names of boundaries or regions, not yet checked against the mesh.
#[derive(Clone, Debug, PartialEq)]
pub struct Names {
    pub names: Vec<String>,
    /// Where the user wrote them, to begin messages with.
    pub origin: String,
}

/// The facets or cells that some names stand for.
#[derive(Clone, Debug, Default)]
pub struct Chosen {
    all: bool,
    tags: Vec<u32>,
}

fn find<'a>(groups: &'a [Group], name: &str) -> Vec<&'a Group> {
    let by_name: Vec<_> = groups.iter().filter(|group| group.name == name).collect();
    let by_number = |group: &&Group| group.number.is_some() && group.number == name.parse().ok();
    if by_name.is_empty() { groups.iter().filter(by_number).collect() } else { by_name }
}

impl Group {
    /// Whether a sheet has been put into this surface.
    pub fn is_on_sheet(&self, mesh: &Mesh) -> bool {
        mesh.outline.sheets.iter().any(|sheets| self.tags.iter().any(|tag| sheets.tags.contains(tag)))
    }
}

impl Chosen {
    fn among(groups: &[Group], kind: &str, names: &Names) -> Result<Self> {
        let mut chosen = Self::default();
        for name in &names.names {
            let found = find(groups, name);
            chosen.all |= name == ALL;
            if found.is_empty() && name != ALL {
                let describe = |group: &Group| match group.number {
                    Some(number) if number.to_string() != group.name => {
                        format!("{:?} ({number})", group.name)
                    }
                    _ => format!("{:?}", group.name),
                };
                let mut known: Vec<String> = groups.iter().take(MOST_LISTED).map(describe).collect();
                known.extend(
                    (groups.len() > MOST_LISTED).then(|| format!("{} more", groups.len() - MOST_LISTED)),
                );
                known.push(format!("{ALL:?}"));
                return Err(Error::input(format!(
                    "{}: the mesh has no {kind} {name:?}. It has {}",
                    names.origin,
                    known.join(", ")
                )));
            }
            chosen.tags.extend(found.iter().flat_map(|group| &group.tags));
        }
        chosen.tags.sort_unstable();
        Ok(chosen)
    }

    pub fn regions(mesh: &Mesh, names: &Names) -> Result<Self> {
        Self::among(&mesh.outline.regions, "region", names)
    }

    /// Surfaces on the boundary or inside.
    pub fn surfaces(mesh: &Mesh, names: &Names) -> Result<Self> {
        let Outline { surfaces, periodic_axes, .. } = &mesh.outline;
        let mut periodic_sides = SIDES.iter().enumerate().filter(|(side, _)| periodic_axes[side / 2]);
        if let Some((side, name)) =
            periodic_sides.find(|(_, side)| names.names.iter().any(|name| name == *side))
        {
            return Err(Error::input(format!(
                "{}: {name:?} is periodic, so it is no boundary. To measure what crosses it, give a [[section]] a `point` and a `normal`; \
                 to make it a wall, take {} out of mesh.periodic",
                names.origin,
                ["x", "y", "z"][side / 2]
            )));
        }
        Self::among(surfaces, "boundary", names)
    }

    /// Those of the surfaces that have no facet on the boundary. Collective.
    pub fn interior(mesh: &Mesh, names: &Names) -> Result<Self> {
        Self::surfaces(mesh, names)?;
        let sizes = mesh.surface_sizes();
        let is_inside = |name: &&String| {
            let groups = find(&mesh.outline.surfaces, name);
            *name != ALL
                && !sizes.iter().any(|(group, [exterior, _])| groups.contains(group) && *exterior > 0)
        };
        Self::surfaces(
            mesh,
            &Names { names: names.names.iter().filter(is_inside).cloned().collect(), origin: String::new() },
        )
    }

    /// Surfaces that each have some facet on the boundary or on a sheet. Collective.
    pub fn boundaries(mesh: &Mesh, names: &Names) -> Result<Self> {
        let (chosen, sizes) = (Self::surfaces(mesh, names)?, mesh.surface_sizes());
        for name in names.names.iter().filter(|name| *name != ALL) {
            let groups = find(&mesh.outline.surfaces, name);
            let is_wall =
                |(group, [exterior, _]): &(&Group, [u64; 2])| *exterior > 0 || group.is_on_sheet(mesh);
            if !sizes.iter().any(|size| groups.contains(&size.0) && is_wall(size)) {
                return Err(Error::input(format!(
                    "{}: {name:?} has no facet on the boundary, and none with fluid on both sides: it is periodic, or empty, or \
                     lies on a solid, where the fluid sticks and the current and the heat pass. Remove it here; for a coating, mesh a thin [[region]] with its own conductivity",
                    names.origin
                )));
            }
        }
        Ok(chosen)
    }

    pub fn has_tag(&self, tag: u32) -> bool {
        self.tags.binary_search(&tag).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        !self.all && self.tags.is_empty()
    }

    pub fn has_cell(&self, mesh: &Mesh, cell: usize) -> bool {
        self.all || self.has_tag(mesh.cells[cell].tag)
    }

    pub fn has_facet(&self, mesh: &Mesh, facet: Facet) -> bool {
        self.all && mesh.is_exterior(facet) || self.has_tag(mesh.tag(facet))
    }
}

impl Mesh {
    /// Names of surfaces that cover the facets with any rank's `tags`. Collective.
    pub fn names_covering(&self, tags: &[u32]) -> Vec<&str> {
        let groups = &self.outline.surfaces;
        // Last come the facets that are in no group.
        let mut is_needed = vec![0u8; groups.len() + 1];
        for tag in tags {
            is_needed[groups.iter().position(|group| group.tags.contains(tag)).unwrap_or(groups.len())] = 1;
        }
        self.comm.max_each(&mut is_needed);
        let names = groups.iter().map(|group| group.name.as_str()).chain([ALL]);
        names.zip(is_needed).filter(|(_, is_needed)| *is_needed == 1).map(|(name, _)| name).collect()
    }
}
