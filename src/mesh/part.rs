//! Cells with their bends, before they are a mesh: how they are cut, numbered and sent to other ranks.

use std::collections::{BTreeMap, HashMap};

use super::{Cell, Outline};
use crate::element::bend;
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::Vector;
use crate::parallel::{Comm, Key, number_keys};

/// A corner of a new cell, in the cell that it is cut from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corner {
    pub at: Barycentric,
    /// As `Cell` has them.
    pub vertex: u64,
    pub point: u64,
}

/// A cell to be cut.
#[derive(Clone, Copy)]
pub struct Parent<'a> {
    pub dim: usize,
    pub cell: &'a Cell,
    pub bend: &'a [Vector],
}

impl Parent<'_> {
    pub fn corner(&self, local: usize) -> Corner {
        let at = Entity::vertex(local).centroid();
        Corner { at, vertex: self.cell.vertices[local], point: self.cell.points[local] }
    }

    /// A coordinate that the corners around a point share is kept exactly, so that flat walls stay flat.
    fn position(&self, at: &Barycentric) -> Vector {
        let offset = bend::offset(self.dim, self.bend, at);
        std::array::from_fn(|axis| {
            let around = || (0..=self.dim).filter(|&local| at[local] != 0.0);
            let of = |local: usize| self.cell.corners[local][axis];
            let shared = around().map(of).next().filter(|&first| around().all(|local| of(local) == first));
            offset[axis] + shared.unwrap_or_else(|| around().map(|local| at[local] * of(local)).sum())
        })
    }

    /// The cell that has these `corners`, which are put in its order, and its bend. It keeps the tags.
    pub fn child(&self, corners: &mut [Corner]) -> (Cell, Vec<Vector>) {
        corners.sort_unstable_by_key(|corner| corner.vertex);
        let mut child = Cell { tag: self.cell.tag, ..Cell::default() };
        let mut places = [[0.0; 4]; 4];
        for (local, corner) in corners.iter().enumerate() {
            places[local] = corner.at;
            child.vertices[local] = corner.vertex;
            child.points[local] = corner.point;
            child.corners[local] = self.position(&corner.at);
            // A facet lies in the parent's facet opposite a vertex that none of its corners involves.
            let involves =
                |old: usize| (0..=self.dim).any(|other| other != local && corners[other].at[old] != 0.0);
            child.facet_tags[local] =
                (0..=self.dim).find(|&old| !involves(old)).map_or(0, |old| self.cell.facet_tags[old]);
        }
        (child, bend::restricted(self.dim, self.bend, &places[..=self.dim]))
    }
}

/// The cells that one rank holds.
#[derive(Default)]
pub struct Part {
    pub cells: Vec<Cell>,
    /// By the cells' `points`.
    pub bends: HashMap<[u64; 4], Vec<Vector>>,
}

impl From<Vec<Cell>> for Part {
    fn from(cells: Vec<Cell>) -> Self {
        Self { cells, bends: HashMap::new() }
    }
}

impl FromIterator<(Cell, Vec<Vector>)> for Part {
    fn from_iter<I: IntoIterator<Item = (Cell, Vec<Vector>)>>(cells: I) -> Self {
        let mut part = Self::default();
        cells.into_iter().for_each(|cell| part.push(cell));
        part
    }
}

impl Part {
    pub fn push(&mut self, (cell, bend): (Cell, Vec<Vector>)) {
        self.cells.push(cell);
        if !bend.is_empty() {
            self.bends.insert(cell.points, bend);
        }
    }

    pub fn append(&mut self, other: Self) {
        self.cells.extend(other.cells);
        self.bends.extend(other.bends);
    }

    pub fn bend(&self, cell: &Cell) -> &[Vector] {
        self.bends.get(&cell.points).map_or(&[], Vec::as_slice)
    }

    /// Sends a copy for each pair of a rank and a cell's index, and returns what arrives. Collective.
    pub fn send(&self, comm: Comm, copies: impl Iterator<Item = (usize, usize)>) -> Self {
        // A bend travels as its cell's points, its length, and its offsets.
        let mut words = BTreeMap::<usize, Vec<u64>>::new();
        let cells = comm.route(copies.map(|(rank, index)| {
            let cell = self.cells[index];
            if let Some(bend) = self.bends.get(&cell.points) {
                let offsets = bend.as_flattened().iter().map(|offset| offset.to_bits());
                words
                    .entry(rank)
                    .or_default()
                    .extend(cell.points.into_iter().chain([bend.len() as u64]).chain(offsets));
            }
            (rank, cell)
        }));
        let mut part = Self::from(cells.into_iter().flat_map(|(_, cells)| cells).collect::<Vec<Cell>>());
        for (_, words) in comm.exchange(words) {
            let mut rest = &words[..];
            while let Some((&[a, b, c, d, length], tail)) = rest.split_first_chunk() {
                let offsets;
                (offsets, rest) = tail.split_at(3 * length as usize);
                part.bends.insert([a, b, c, d], bytemuck::cast_slice(offsets).to_vec());
            }
        }
        part
    }
}

/// Numbers for new vertices, which do not depend on the partition.
pub struct NewNumbers {
    points: Vec<u64>,
    /// Only in a periodic mesh.
    vertices: Option<Vec<u64>>,
}

impl NewNumbers {
    /// Gives so many numbers to `each` key, and raises the outline's bound past them. `keys` lists them, made of the cells' vertices
    /// or of their points, whichever it is given. Collective.
    pub fn new(
        comm: Comm,
        outline: &mut Outline,
        each: u64,
        keys: impl Fn(fn(&Cell) -> &[u64; 4]) -> Vec<Key>,
    ) -> Self {
        let bound = outline.point_bound;
        let number = |keys: Vec<Key>| {
            let mut distinct = keys.clone();
            distinct.sort_unstable();
            distinct.dedup();
            let (answers, total) = number_keys(comm, distinct.iter().map(|&key| (key, true)), bound);
            let first =
                |key| bound + each * answers[distinct.binary_search(key).expect("it was inserted")][0];
            (keys.iter().map(first).collect(), total)
        };
        let (points, total) = number(keys(|cell| &cell.points));
        outline.point_bound += each * total;
        Self { points, vertices: outline.periodic.then(|| number(keys(|cell| &cell.vertices)).0) }
    }

    /// With the `nth` number of the key at `index`.
    pub fn corner(&self, index: usize, nth: usize, at: Barycentric) -> Corner {
        let vertex = self.vertices.as_ref().unwrap_or(&self.points)[index];
        Corner { at, vertex: vertex + nth as u64, point: self.points[index] + nth as u64 }
    }
}
