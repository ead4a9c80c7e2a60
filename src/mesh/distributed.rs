//! A rank's part of the mesh.

use std::collections::BTreeMap;

use super::layout::{ghost_cells, order_by_locality};
use super::{Cell, Counts, Entities, Group, Outline};
use crate::parallel::{Comm, mix, release_memory};

/// A rank's own cells, then its ghosts: every cell that shares a vertex with one of its own. So a rank
/// sees all cells around any entity that it owns, and can assemble its rows without communication.
pub struct Mesh {
    pub comm: Comm,
    pub dim: usize,
    pub outline: Outline,
    pub cells: Vec<Cell>,
    pub owned_cells: usize,
    /// For each curved cell, how far the nodes of a Lagrange element lie from their places in the straight one.
    pub bends: BTreeMap<usize, Vec<[f64; 3]>>,
    /// By dimension, from the vertices to the cells themselves.
    pub entities: Vec<Entities>,
    /// For each cell, a bit for each vertex whose opposite facet lies on the boundary.
    exterior: Vec<u8>,
    /// The corners of the bounding box.
    pub bounds: [[f64; 3]; 2],
}

/// A facet, as one of its cells sees it.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub cell: usize,
    /// The cell's vertex that is not in the facet.
    pub opposite: usize,
}

impl Mesh {
    /// Collective.
    pub(super) fn new(comm: Comm, outline: Outline, mine: Vec<Cell>) -> Self {
        let dim = outline.dim;
        let mut cells = order_by_locality(dim, &mine);
        drop(mine);
        release_memory();
        cells.iter_mut().for_each(|cell| cell.owner = comm.rank as u32);
        let owned_cells = cells.len();
        let ghosts = order_by_locality(dim, &ghost_cells(comm, dim, &cells, outline.point_bound));
        cells.reserve_exact(ghosts.len());
        cells.extend(ghosts);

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

        let mut extremes = [f64::MIN; 6];
        for corner in cells.iter().flat_map(|cell| &cell.corners[..=dim]) {
            for axis in 0..3 {
                extremes[axis] = extremes[axis].max(-corner[axis]);
                extremes[3 + axis] = extremes[3 + axis].max(corner[axis]);
            }
        }
        comm.max_each(&mut extremes);
        let bounds = [[0, 1, 2].map(|axis| -extremes[axis]), [3, 4, 5].map(|at| extremes[at])];
        Self { comm, dim, outline, cells, owned_cells, bends: BTreeMap::new(), entities, exterior, bounds }
    }

    pub fn counts(&self) -> Counts {
        let entities =
            [0, 1, 2, 3].map(|d| self.entities.get(d).map_or(0.0, |entities| entities.map.total as f64));
        Counts { dim: self.dim, entities }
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
        let hash = |cell: &Cell| {
            let coordinates =
                cell.corners.as_flattened().iter().map(|&x| u64::from((x as f32 + 0.0).to_bits()));
            cell.vertices.into_iter().chain(coordinates).fold(0, |hash, word| mix(hash ^ word))
        };
        self.comm.digest(self.cells[..self.owned_cells].iter().map(hash))
    }
}
