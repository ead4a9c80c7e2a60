//! A rank's part of the mesh.

use std::collections::BTreeMap;

use super::layout::{ghost_cells, order_by_locality};
use super::part::{Parent, Part};
use super::{Cell, Counts, Entities, Group, Outline};
use crate::hash::mix;
use crate::parallel::{Comm, release_memory};

/// A rank's own cells, then its ghosts: every cell that shares a vertex with one of its own. So a rank
/// sees all cells around any entity that it owns, and can assemble its rows without communication.
#[derive(Clone)]
pub struct Mesh {
    pub comm: Comm,
    pub dim: usize,
    pub outline: Outline,
    pub cells: Vec<Cell>,
    pub owned_cells: usize,
    /// For each curved cell, how far the nodes of a Lagrange element lie from their places in the straight one.
    pub bends: BTreeMap<usize, Vec<[f64; 3]>>,
    /// On all ranks.
    curved_cells: u64,
    /// By dimension, from the vertices to the cells themselves.
    pub entities: Vec<Entities>,
    /// For each cell, a bit for each vertex whose opposite facet lies on the boundary.
    exterior: Vec<u8>,
    /// The corners of the bounding box.
    pub bounds: [[f64; 3]; 2],
}

/// A facet, as one of its cells sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facet {
    pub cell: usize,
    /// The cell's vertex that is not in the facet.
    pub opposite: usize,
}

impl Mesh {
    /// Collective.
    pub(super) fn new(comm: Comm, outline: Outline, mut mine: Part) -> Self {
        let dim = outline.dim;
        mine.cells = order_by_locality(dim, &mine);
        release_memory();
        mine.cells.iter_mut().for_each(|cell| cell.owner = comm.rank as u32);
        let owned_cells = mine.cells.len();
        let mut ghosts = ghost_cells(comm, dim, &mine, outline.point_bound);
        ghosts.cells = order_by_locality(dim, &ghosts);
        mine.cells.reserve_exact(ghosts.cells.len());
        mine.append(ghosts);
        let Part { cells, mut bends } = mine;
        let bends: BTreeMap<_, _> = cells
            .iter()
            .enumerate()
            .filter_map(|(index, cell)| Some((index, bends.remove(&cell.points)?)))
            .collect();

        let vertices: Vec<[u64; 4]> = cells.iter().map(|cell| cell.vertices).collect();
        let entities = |d| Entities::new(comm, (dim, d), &vertices, owned_cells, outline.point_bound);
        let entities: Vec<Entities> = (0..=dim).map(entities).collect();

        let facets = &entities[dim - 1];
        let mut sides = vec![0u8; facets.map.len()];
        (0..cells.len()).flat_map(|cell| facets.of(cell)).for_each(|&facet| sides[facet as usize] += 1);
        let flags =
            |cell| (0..=dim).map(|v| u8::from(sides[facets.of(cell)[dim - v] as usize] == 1) << v).sum();
        let mut exterior: Vec<u8> = (0..cells.len()).map(flags).collect();
        entities[dim].map.halo.update(&mut exterior, 1);

        let curved_cells = comm.sum(bends.range(..owned_cells).count() as u64);
        let bounds = Default::default();
        let mut mesh =
            Self { comm, dim, outline, cells, owned_cells, bends, curved_cells, entities, exterior, bounds };
        mesh.bounds = mesh.find_bounds();
        mesh
    }

    pub fn counts(&self) -> Counts {
        let entities =
            [0, 1, 2, 3].map(|d| self.entities.get(d).map_or(0.0, |entities| entities.map.total as f64));
        Counts {
            dim: self.dim,
            entities,
            curved: self.curved_cells as f64,
            map_degree: self.outline.map_degree,
        }
    }

    pub(super) fn parent(&self, cell: usize) -> Parent<'_> {
        Parent {
            dim: self.dim,
            cell: &self.cells[cell],
            bend: self.bends.get(&cell).map_or(&[], Vec::as_slice),
        }
    }

    /// The mesh of other cells. Collective.
    pub(super) fn replaced(self, outline: Outline, mine: Part) -> Self {
        let comm = self.comm;
        drop(self);
        Self::new(comm, outline, mine)
    }

    /// The sides of the bounding box.
    pub fn extents(&self) -> Vec<f64> {
        (0..self.dim).map(|axis| self.bounds[1][axis] - self.bounds[0][axis]).collect()
    }

    /// The least of them.
    pub fn width(&self) -> f64 {
        self.extents().into_iter().fold(f64::MAX, f64::min)
    }

    /// Every facet of every local cell. An interior one comes twice.
    pub fn facets(&self) -> impl Iterator<Item = Facet> {
        (0..self.cells.len()).flat_map(|cell| (0..=self.dim).map(move |opposite| Facet { cell, opposite }))
    }

    pub fn is_exterior(&self, facet: Facet) -> bool {
        self.exterior[facet.cell] >> facet.opposite & 1 == 1
    }

    pub fn tag(&self, facet: Facet) -> u32 {
        self.cells[facet.cell].facet_tags[facet.opposite]
    }

    /// The facet's index among the local entities of its dimension.
    pub fn facet_index(&self, facet: Facet) -> usize {
        self.entities[self.dim - 1].of(facet.cell)[self.dim - facet.opposite] as usize
    }

    /// The facets that two local cells share, as each of them sees it. An own cell's comes first.
    pub fn shared_facets(&self) -> impl Iterator<Item = [Facet; 2]> {
        let mut first_sides = vec![None; self.entities[self.dim - 1].map.len()];
        self.facets()
            .filter_map(move |facet| Some([first_sides[self.facet_index(facet)].replace(facet)?, facet]))
    }

    /// How many facets of each surface lie on the boundary, and how many inside. Collective.
    pub fn surface_sizes(&self) -> Vec<(&Group, [u64; 2])> {
        let tags = self
            .outline
            .surfaces
            .iter()
            .flat_map(|group| &group.tags)
            .max()
            .map_or(1, |&tag| tag as usize + 1);
        let mut seen = vec![0u64; 2 * tags];
        for facet in
            self.facets().filter(|facet| facet.cell < self.owned_cells && (self.tag(*facet) as usize) < tags)
        {
            seen[2 * self.tag(facet) as usize + usize::from(!self.is_exterior(facet))] += 1;
        }
        self.comm.sum_each(&mut seen);
        let count = |group: &Group, side: usize| {
            group.tags.iter().map(|&tag| seen[2 * tag as usize + side]).sum::<u64>()
        };
        self.outline
            .surfaces
            .iter()
            .map(|group| (group, [count(group, 0), count(group, 1).div_ceil(2)]))
            .collect()
    }

    /// The vertices and edges of the mesh with its periodic images kept apart. Collective.
    pub fn unwrapped(&self) -> std::borrow::Cow<'_, [Entities]> {
        if !self.outline.periodic {
            return self.entities[..2].into();
        }
        let points: Vec<[u64; 4]> = self.cells.iter().map(|cell| cell.points).collect();
        let entities =
            |d| Entities::new(self.comm, (self.dim, d), &points, self.owned_cells, self.outline.point_bound);
        vec![entities(0), entities(1)].into()
    }

    /// Tells meshes apart, whatever their partition. Coordinates count to single precision, since another
    /// machine's tanh may differ in the last bit. Collective.
    pub fn fingerprint(&self) -> u64 {
        let hash = |index: usize| {
            let Parent { cell, bend, .. } = self.parent(index);
            let numbers = cell.corners.iter().chain(bend).flatten();
            let coordinates = numbers.map(|&x| u64::from((x as f32 + 0.0).to_bits()));
            cell.vertices.into_iter().chain(coordinates).fold(0, |hash, word| mix(hash ^ word))
        };
        self.comm.digest((0..self.owned_cells).map(hash))
    }
}
