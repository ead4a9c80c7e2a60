//! Closed sets of a mesh's entities, and splits at the centroids of single ones.

use super::cell::key;
use super::part::{Corner, NewNumbers, Part};
use super::{Facet, Mesh};
use crate::element::simplex::Entity;

/// Some entities, with all their faces, edges and vertices. It has a flag for each local entity, by dimension.
pub struct Marks(Vec<Vec<u8>>);

impl Marks {
    /// Of some `entities` of the local cells. Collective.
    pub fn new(mesh: &Mesh, entities: impl Iterator<Item = (usize, Entity)>) -> Self {
        let mut flags: Vec<Vec<u8>> = mesh.entities.iter().map(|kind| vec![0; kind.map.len()]).collect();
        for (cell, entity) in entities {
            entity.closure().for_each(|part| flags[part.dim()][mesh.index(cell, part)] = 1);
        }
        mesh.entities.iter().zip(&mut flags).for_each(|(kind, flags)| kind.map.halo.update(flags, 1));
        Self(flags)
    }

    /// Collective.
    pub fn of_facets(mesh: &Mesh, facets: &[Facet]) -> Self {
        Self::new(mesh, facets.iter().map(|&facet| (facet.cell, mesh.side(facet))))
    }

    /// Of the local cells that are `included`. Collective.
    pub fn of_cells(mesh: &Mesh, included: &[bool]) -> Self {
        Self::new(
            mesh,
            (0..mesh.cells.len()).filter(|&cell| included[cell]).map(|cell| (cell, Entity::cell(mesh.dim))),
        )
    }

    pub fn has(&self, mesh: &Mesh, cell: usize, entity: Entity) -> bool {
        self.0[entity.dim()][mesh.index(cell, entity)] == 1
    }

    /// The cell's own numbers of its vertices that are marked.
    pub fn vertices(&self, mesh: &Mesh, cell: usize) -> impl Iterator<Item = usize> {
        (0..=mesh.dim).filter(move |&local| self.0[0][mesh.entities[0].of(cell)[local] as usize] == 1)
    }
}

impl Mesh {
    /// Splits at its centroid each *chord* of the `marked` set that lies `within` another: an edge, face or cell that is not
    /// marked, though its whole boundary is. After that, whatever has only marked vertices there is marked itself. Collective.
    pub fn without_chords(self, marked: &Marks, within: &Marks) -> Self {
        let is_chord = |&(cell, entity): &(usize, Entity)| {
            entity.dim() > 0
                && within.has(&self, cell, entity)
                && !marked.has(&self, cell, entity)
                && entity.parts(entity.dim() - 1).all(|part| marked.has(&self, cell, part))
        };
        let cells = (0..self.owned_cells).filter(|&cell| marked.vertices(&self, cell).count() > 1);
        let entities =
            cells.flat_map(|cell| Entity::cell(self.dim).closure().map(move |entity| (cell, entity)));
        let chords: Vec<_> = entities.filter(is_chord).collect();
        self.split_at(&chords)
    }

    /// Splits some entities at their centroids. They are listed for each own cell that has them, in the order of `Entity::closure`,
    /// so that all cells split what they share alike. Collective.
    pub(super) fn split_at(self, chords: &[(usize, Entity)]) -> Self {
        if !self.comm.any(!chords.is_empty()) {
            return self;
        }
        let mut outline = self.outline.clone();
        // A key is padded with zeros, which would make an edge look like a face that has vertex 0.
        let centroids = NewNumbers::new(self.comm, &mut outline, 1, |numbers| {
            let of_chord = |&(cell, entity): &(usize, Entity)| {
                let mut key = key(numbers(&self.cells[cell]), entity.vertices());
                key[entity.dim() + 1..].fill(u64::MAX);
                key
            };
            chords.iter().map(of_chord).collect()
        });
        let mut chords = chords.iter().enumerate().peekable();
        let mut part = Part::default();
        for cell in 0..self.owned_cells {
            let parent = self.parent(cell);
            let mut children: Vec<Vec<Corner>> =
                vec![(0..=self.dim).map(|local| parent.corner(local)).collect()];
            while let Some((index, (_, chord))) = chords.next_if(|(_, chord)| chord.0 == cell) {
                let ends: Vec<Corner> = chord.vertices().map(|local| parent.corner(local)).collect();
                let centroid = centroids.corner(index, 0, chord.centroid());
                children = children.into_iter().flat_map(|child| split(child, &ends, centroid)).collect();
            }
            children.iter_mut().for_each(|corners| part.push(parent.child(corners)));
        }
        self.replaced(outline, part)
    }
}

/// The parts of a simplex, if it has all the `ends`: in each, the `centroid` takes the place of one of them.
fn split(simplex: Vec<Corner>, ends: &[Corner], centroid: Corner) -> Vec<Vec<Corner>> {
    if !ends.iter().all(|end| simplex.contains(end)) {
        return vec![simplex];
    }
    let without =
        |end: &Corner| simplex.iter().map(|corner| if corner == end { centroid } else { *corner }).collect();
    ends.iter().map(without).collect()
}
