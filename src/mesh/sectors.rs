//! How a surface inside the fluid parts it. A *sector* of a vertex is a group of cells around it that neither the surface nor a
//! solid separates.

use std::collections::BTreeMap;

use super::classes::Classes;
use super::{Facet, Marks, Mesh};
use crate::element::simplex::Entity;

/// What lies across a facet.
#[derive(Clone, Copy, PartialEq)]
pub enum Across {
    Same,
    Sheet,
    /// Fluid meets solid.
    Interface,
}

pub struct Sectors<'a> {
    mesh: &'a Mesh,
    fluid: &'a [bool],
    pub surface: Marks,
    /// By the facets' local indices.
    across: Vec<Across>,
    /// For each vertex of each local cell, the least number of a cell in its sector. It is right for the own cells' vertices.
    labels: Vec<u64>,
}

impl<'a> Sectors<'a> {
    /// The surface is made of the `immersed` facets. Collective.
    pub fn new(mesh: &'a Mesh, fluid: &'a [bool], immersed: &[Facet]) -> Self {
        let mut across = vec![Across::Same; mesh.entities[mesh.dim - 1].map.len()];
        for [facet, _] in mesh.shared_facets().filter(|[a, b]| fluid[a.cell] != fluid[b.cell]) {
            across[mesh.facet_index(facet)] = Across::Interface;
        }
        immersed.iter().for_each(|&facet| across[mesh.facet_index(facet)] = Across::Sheet);

        let slot = |cell: usize, local: usize| (4 * cell + local) as u32;
        let mut classes = Classes::new(4 * mesh.cells.len());
        for [a, b] in mesh.shared_facets().filter(|[a, _]| across[mesh.facet_index(*a)] == Across::Same) {
            for (in_a, in_b) in mesh.side(a).vertices().zip(mesh.side(b).vertices()) {
                classes.unite([slot(a.cell, in_a), slot(b.cell, in_b)]);
            }
        }
        let roots = classes.flatten();
        let mut least = vec![u64::MAX; roots.len()];
        for (slot, &root) in roots.iter().enumerate() {
            least[root as usize] = least[root as usize].min(mesh.number(slot / 4, Entity::cell(mesh.dim)));
        }
        let labels = roots.iter().map(|&root| least[root as usize]).collect();
        Self { mesh, fluid, surface: Marks::of_facets(mesh, immersed), across, labels }
    }

    /// Of a cell's vertex.
    pub fn of(&self, cell: usize, local: usize) -> u64 {
        self.labels[4 * cell + local]
    }

    pub fn across(&self, facet: Facet) -> Across {
        self.across[self.mesh.facet_index(facet)]
    }

    /// Whether a facet's two cells come apart, once the surface's vertices have a copy for each sector.
    pub fn needs_prism(&self, facet: Facet) -> bool {
        self.across(facet) != Across::Same
            && self.surface.vertices(self.mesh, facet.cell).any(|local| local != facet.opposite)
    }

    /// An entity as a cell sees it then: its local index, and the sector of its last vertex on the surface. Of all copies, only that
    /// vertex's is in each simplex over the entity.
    pub fn seen(&self, cell: usize, entity: Entity) -> (usize, Option<u64>) {
        let copied =
            self.surface.vertices(self.mesh, cell).filter(|&local| entity.contains(Entity::vertex(local)));
        (self.mesh.index(cell, entity), copied.last().map(|local| self.of(cell, local)))
    }

    /// The own cells' edges and facets that the copies would not tell apart from their other sides.
    pub fn tangles(&self) -> Vec<(usize, Entity)> {
        let mesh = self.mesh;
        // A facet may have one prism in each of its sectors, and the fluid around an edge may be bounded by two.
        let mut room = BTreeMap::new();
        let mut is_tangled: Vec<Vec<bool>> =
            mesh.entities.iter().map(|kind| vec![false; kind.map.len()]).collect();
        for facet in mesh.facets().filter(|&facet| self.fluid[facet.cell] && self.needs_prism(facet)) {
            let parts = mesh.side(facet).closure().filter(|part| part.dim() > 0);
            for (dim, seen) in parts
                .map(|part| (part.dim(), self.seen(facet.cell, part)))
                .filter(|(_, seen)| seen.1.is_some())
            {
                let index = seen.0;
                let left = room.entry((dim, seen)).or_insert((mesh.dim - dim) as isize);
                *left -= 1;
                is_tangled[dim][index] |= *left < 0;
            }
        }
        let near = (0..mesh.owned_cells).filter(|&cell| self.surface.vertices(mesh, cell).next().is_some());
        let entities =
            near.flat_map(|cell| Entity::cell(mesh.dim).closure().map(move |entity| (cell, entity)));
        entities.filter(|&(cell, entity)| is_tangled[entity.dim()][mesh.index(cell, entity)]).collect()
    }
}
