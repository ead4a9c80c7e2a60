//! Several fields in one vector.

use std::ops::Range;

use super::Space;
use crate::mesh::Mesh;
use crate::parallel::Halo;

/// A *local* vector holds the own unknowns of each field in turn, then the ghosts of each. So its first
/// `owned` entries are the rank's part of the distributed vector. Last come any `Scalar`s, which every rank has.
pub struct MixedSpace {
    pub fields: Vec<Space>,
    /// For each field, where its own unknowns start, and where its ghosts do.
    starts: Vec<[usize; 2]>,
    pub owned: usize,
    /// The length of a local vector.
    pub len: usize,
    /// Where the scalars lie in it.
    pub scalars: Range<usize>,
    /// All ghosts.
    pub halo: Halo,
    /// Only the ghosts in the rank's own cells: all that a loop over those needs.
    pub near_halo: Halo,
}

impl MixedSpace {
    /// Collective.
    pub fn new(mesh: &Mesh, fields: Vec<Space>) -> Self {
        let owned = fields.iter().map(Space::owned_dofs).sum();
        let (mut starts, mut next) = (Vec::new(), [0, owned]);
        for field in &fields {
            starts.push(next);
            next = [
                next[0] + field.owned_dofs(),
                next[1] + (field.nodes.len() - field.nodes.owned) * field.block,
            ];
        }
        let mut space = Self {
            fields,
            starts,
            owned,
            len: next[1],
            scalars: next[1]..next[1],
            halo: Halo::default(),
            near_halo: Halo::default(),
        };

        let mut halo = Halo::default();
        for (index, field) in space.fields.iter().enumerate() {
            halo.extend(&field.nodes.halo, |node| space.dofs(index, node as usize).map(|dof| dof as u32));
        }
        let mut near = vec![false; space.len];
        for cell in 0..mesh.owned_cells {
            (0..space.fields.len())
                .flat_map(|field| space.cell_dofs(field, cell))
                .for_each(|dof| near[dof] = true);
        }
        space.near_halo = halo.subset(mesh.comm, |dof| near[dof as usize]);
        space.halo = halo;
        space
    }

    /// Whether it has the same unknowns as an `other` one, on this rank.
    pub fn is_like(&self, other: &Self) -> bool {
        self.fields.len() == other.fields.len()
            && self.fields.iter().zip(&other.fields).all(|(a, b)| a.is_like(b))
    }

    /// Makes room for so many scalars.
    pub fn add_scalars(&mut self, count: usize) {
        self.scalars.end += count;
        self.len += count;
    }

    /// Where a node's unknowns lie in a local vector.
    #[inline]
    pub fn dofs(&self, field: usize, node: usize) -> Range<usize> {
        let Space { block, nodes, .. } = &self.fields[field];
        let start = match node.checked_sub(nodes.owned) {
            None => self.starts[field][0] + node * block,
            Some(ghost) => self.starts[field][1] + ghost * block,
        };
        start..start + block
    }

    #[inline]
    pub fn cell_dofs(&self, field: usize, cell: usize) -> impl Iterator<Item = usize> {
        self.fields[field].nodes_of(cell).iter().flat_map(move |&node| self.dofs(field, node as usize))
    }

    /// The places of a field's unknowns among all those of a cell.
    pub fn places(&self, field: usize) -> Range<usize> {
        let start = self.fields[..field].iter().map(Space::dofs_per_cell).sum();
        start..start + self.fields[field].dofs_per_cell()
    }

    /// Where the own unknowns of some neighbouring `fields` lie.
    pub fn span(&self, fields: &Range<usize>) -> Range<usize> {
        self.range(fields.start).start..self.range(fields.end - 1).end
    }

    /// Where a field's own unknowns lie.
    pub fn range(&self, field: usize) -> Range<usize> {
        self.starts[field][0]..self.starts[field][0] + self.fields[field].owned_dofs()
    }

    /// Where its ghosts lie.
    pub fn ghost_range(&self, field: usize) -> Range<usize> {
        self.starts[field][1]..self.starts.get(field + 1).map_or(self.scalars.start, |next| next[1])
    }

    /// Replaces `coefficients` with those of `field` on `cell`.
    #[inline]
    pub fn gather(&self, field: usize, cell: usize, vector: &[f64], coefficients: &mut Vec<f64>) {
        coefficients.clear();
        self.cell_dofs(field, cell).for_each(|dof| coefficients.push(vector[dof]));
    }

    /// The same as a new vector.
    pub fn on_cell(&self, field: usize, cell: usize, vector: &[f64]) -> Vec<f64> {
        let mut coefficients = Vec::with_capacity(self.fields[field].dofs_per_cell());
        self.gather(field, cell, vector, &mut coefficients);
        coefficients
    }

    /// Adds a `cell`'s `integrals` against the basis of `field` to a local vector.
    pub fn scatter(&self, field: usize, cell: usize, integrals: &[f64], vector: &mut [f64]) {
        self.cell_dofs(field, cell).zip(integrals).for_each(|(dof, integral)| vector[dof] += integral);
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.len]
    }
}
