//! The weak form on a rank's cells: its action on a vector, and its element matrices.

use std::cell::RefCell;

use super::kernel::{Aligned, Batch, Isa, Kernel, Terms, Workspace};
use super::materials::Materials;
use super::walls::ThinWalls;
use super::{MAGNETIC, PRESSURE, VELOCITY};
use crate::mesh::Mesh;
use crate::parallel::Halo;
use crate::space::MixedSpace;

/// Moves one field between a local vector and the lanes of a batch.
#[derive(Clone, Copy)]
struct Mover {
    nodes: usize,
    block: usize,
    gather: fn(&[u32], &[f64], &mut [f64]),
    scatter: fn(&[u32], &[f64], &mut [f64]),
}

fn gather<const WIDTH: usize, const BLOCK: usize>(offsets: &[u32], vector: &[f64], lanes: &mut [f64]) {
    let nodes = lanes.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<BLOCK>().0;
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        let values = offsets.map(|offset| &vector[offset as usize..offset as usize + BLOCK]);
        *node = std::array::from_fn(|component| values.map(|values| values[component]));
    }
}

fn scatter<const WIDTH: usize, const BLOCK: usize>(offsets: &[u32], lanes: &[f64], vector: &mut [f64]) {
    let nodes = lanes.as_chunks::<WIDTH>().0.as_chunks::<BLOCK>().0;
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        for (lane, &offset) in offsets.iter().enumerate() {
            let values = &mut vector[offset as usize..offset as usize + BLOCK];
            (0..BLOCK).for_each(|component| values[component] += node[component][lane]);
        }
    }
}

impl Mover {
    fn new(width: usize, nodes: usize, block: usize) -> Self {
        macro_rules! choose {
            ($(($width:literal, $block:literal))*) => {
                match (width, block) {
                    $(($width, $block) => Self { nodes, block, gather: gather::<$width, $block>, scatter: scatter::<$width, $block> },)*
                    _ => unreachable!("no instruction set or element has these sizes"),
                }
            };
        }
        choose!((2, 1)(2, 2)(2, 3)(4, 1)(4, 2)(4, 3)(8, 1)(8, 2)(8, 3))
    }
}

pub struct Operator {
    kernel: Kernel,
    movers: [Mover; 3],
    /// The cells of each batch. Own cells and ghosts never share one.
    batches: Vec<std::ops::Range<usize>>,
    /// For each batch, node and lane, where the node's unknowns lie in a local vector.
    offsets: Vec<u32>,
    cells: Aligned,
    frozen: RefCell<Aligned>,
    /// The batches of own cells that touch no ghost, and those that do.
    interior: Vec<usize>,
    border: Vec<usize>,
    pub thin_walls: ThinWalls,
}

impl Operator {
    pub fn new(
        mesh: &Mesh,
        space: &MixedSpace,
        materials: &Materials,
        thin_walls: ThinWalls,
        isa: Isa,
    ) -> Self {
        let fields = [VELOCITY, PRESSURE, MAGNETIC].map(|field| &space.fields[field]);
        let kernel = Kernel::new(fields.map(|field| &field.element), isa);
        let in_batches = |from: usize, to: usize| {
            (from..to).step_by(isa.width).map(move |first| first..to.min(first + isa.width))
        };
        let batches: Vec<_> =
            in_batches(0, mesh.owned_cells).chain(in_batches(mesh.owned_cells, mesh.cells.len())).collect();

        let mut cells = Aligned::zeros(batches.len() * kernel.cells_len());
        let (mut offsets, mut interior, mut border) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (batch, data)) in
            batches.iter().zip(cells.chunks_exact_mut(kernel.cells_len())).enumerate()
        {
            for (lane, cell) in batch.clone().enumerate() {
                kernel.set_cell(
                    data,
                    lane,
                    &mesh.geometry(cell),
                    materials.resistivity[cell],
                    materials.fluid[cell],
                );
            }
            let first = offsets.len();
            for (field, place) in
                (0..3).flat_map(|field| (0..fields[field].nodes_per_cell).map(move |place| (field, place)))
            {
                // Spare lanes point at the last cell's unknowns, and add zero to them.
                let lanes = (0..isa.width).map(|lane| (batch.start + lane).min(batch.end - 1));
                offsets.extend(lanes.map(|cell| {
                    space.dofs(field, fields[field].nodes_of(cell)[place] as usize).start as u32
                }));
            }
            if batch.start < mesh.owned_cells {
                let has_ghosts = offsets[first..].iter().any(|&offset| offset as usize >= space.owned);
                if has_ghosts { &mut border } else { &mut interior }.push(index);
            }
        }
        offsets.shrink_to_fit();
        let frozen = RefCell::new(Aligned::zeros(batches.len() * kernel.frozen_len()));
        let movers = fields.map(|field| Mover::new(isa.width, field.nodes_per_cell, field.block));
        Self { kernel, movers, batches, offsets, cells, frozen, interior, border, thin_walls }
    }

    pub fn isa(&self) -> Isa {
        self.kernel.isa()
    }

    /// For each field: its mover, its offsets in `batch`, and where it lies in a workspace.
    fn fields(&self, batch: usize) -> impl Iterator<Item = (&Mover, &[u32], std::ops::Range<usize>)> {
        let width = self.isa().width;
        let (mut offset, mut lanes) =
            (batch * width * self.movers.iter().map(|mover| mover.nodes).sum::<usize>(), 0);
        self.movers.iter().map(move |mover| {
            let (nodes, values) = (mover.nodes * width, mover.nodes * mover.block * width);
            (offset, lanes) = (offset + nodes, lanes + values);
            (mover, &self.offsets[offset - nodes..offset], lanes - values..lanes)
        })
    }

    fn gather(&self, batch: usize, vector: &[f64], work: &mut Workspace) {
        self.fields(batch)
            .for_each(|(mover, offsets, lanes)| (mover.gather)(offsets, vector, &mut work.input[lanes]));
    }

    fn batch<'a>(&'a self, batch: usize, frozen: &'a [f64]) -> Batch<'a> {
        let (cells, values) = (self.kernel.cells_len(), self.kernel.frozen_len());
        Batch { cells: &self.cells[batch * cells..][..cells], frozen: &frozen[batch * values..][..values] }
    }

    /// Takes û and B̂ from a local vector whose ghosts are up to date.
    pub fn freeze(&self, fields: &[f64]) {
        let (mut work, mut frozen) = (self.kernel.workspace(), self.frozen.borrow_mut());
        let cells = self.cells.chunks_exact(self.kernel.cells_len());
        for (batch, (cells, frozen)) in
            cells.zip(frozen.chunks_exact_mut(self.kernel.frozen_len())).enumerate()
        {
            self.gather(batch, fields, &mut work);
            self.kernel.freeze(cells, &mut work, frozen);
        }
    }

    fn add(&self, batches: &[usize], terms: &Terms, x: &[f64], y: &mut [f64], work: &mut Workspace) {
        let frozen = self.frozen.borrow();
        for &batch in batches {
            self.gather(batch, x, work);
            self.kernel.apply(terms, self.batch(batch, &frozen), work);
            self.fields(batch)
                .for_each(|(mover, offsets, lanes)| (mover.scatter)(offsets, &work.output[lanes], y));
        }
    }

    /// Sets the own part of the local vector `y` to the form's `terms` at `x`, of which only the own part
    /// needs to be set. Messages travel while interior cells are worked on. Returns this rank's share of
    /// ‖curl B‖², if a term needs the curl. Collective.
    pub fn apply(&self, space: &MixedSpace, terms: &Terms, x: &mut [f64], y: &mut [f64]) -> f64 {
        self.apply_updating(&space.near_halo, space, terms, x, y)
    }

    /// `apply`, which updates the `stale` ghosts of `x`. Those of the own cells must be among them, or be set.
    /// Collective.
    pub fn apply_updating(
        &self,
        stale: &Halo,
        space: &MixedSpace,
        terms: &Terms,
        x: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        let work = &mut self.kernel.workspace();
        let (early, late) = self.interior.split_at(self.interior.len() / 2);
        y.fill(0.0);
        stale.update_during(x, 1, |x| self.add(early, terms, x, y, work));
        self.add(&self.border, terms, x, y, work);
        if terms.resistive {
            self.thin_walls.add(x, y);
        }
        space.near_halo.accumulate_during(y, 1, |y| self.add(late, terms, x, y, work));
        work.current_squared.iter().sum()
    }

    /// The batches of own cells that have any of the `marked` unknowns.
    pub fn batches_with(&self, marked: impl Fn(usize) -> bool) -> Vec<usize> {
        let touches = |batch: &usize| {
            self.fields(*batch).any(|(_, offsets, _)| offsets.iter().any(|&at| marked(at as usize)))
        };
        let mut batches: Vec<usize> =
            self.interior.iter().chain(&self.border).copied().filter(touches).collect();
        batches.sort_unstable();
        batches
    }

    /// `apply` with some `batches` only, for `x` with its ghosts set. Collective.
    pub fn apply_in(&self, batches: &[usize], space: &MixedSpace, terms: &Terms, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        self.add(batches, terms, x, y, &mut self.kernel.workspace());
        if terms.resistive {
            self.thin_walls.add(x, y);
        }
        space.near_halo.accumulate(y, 1);
    }

    /// The places of a field's unknowns among those of a cell.
    pub fn places(&self, field: usize) -> std::ops::Range<usize> {
        let before = |field: usize| self.movers[..field].iter().map(|mover| mover.nodes * mover.block).sum();
        before(field)..before(field + 1)
    }

    /// Calls `visit` with each local cell and its matrix of `terms`, by rows, for the unknowns at the
    /// given places. A column is the kernel's answer to a unit vector.
    pub fn for_each_matrix(
        &self,
        terms: &Terms,
        [rows, columns]: [&[usize]; 2],
        mut visit: impl FnMut(usize, &mut [f64]),
    ) {
        let (width, size) = (self.isa().width, rows.len() * columns.len());
        let first_magnetic = self.places(MAGNETIC).start;
        let (mut work, frozen) = (self.kernel.workspace(), self.frozen.borrow());
        let mut matrices = vec![0.0; width * size];
        for (batch, cells) in self.batches.iter().enumerate() {
            for (column, &trial) in columns.iter().enumerate() {
                work.input[trial * width..][..width].fill(1.0);
                self.kernel.apply(terms, self.batch(batch, &frozen), &mut work);
                work.input[trial * width..][..width].fill(0.0);
                let output = &work.output[..];
                for (lane, matrix) in matrices.chunks_exact_mut(size).enumerate() {
                    let entries = matrix[column..].iter_mut().step_by(columns.len());
                    entries.zip(rows).for_each(|(entry, &test)| *entry = output[test * width + lane]);
                }
            }
            for (cell, matrix) in cells.clone().zip(matrices.chunks_exact_mut(size)) {
                if terms.resistive && rows == columns {
                    self.thin_walls.add_matrix(
                        cell,
                        rows.iter().map(|dof| dof.checked_sub(first_magnetic)),
                        matrix,
                    );
                }
                visit(cell, matrix);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Also at the widths that this processor has no instructions for.
    #[test]
    fn scattering_adds_back_what_was_gathered() {
        let mut random = fastrand::Rng::with_seed(5);
        for (width, block) in [2, 4, 8].into_iter().flat_map(|width| (1..=3).map(move |block| (width, block)))
        {
            let (mover, vector) =
                (Mover::new(width, 3, block), (0..5 * block as u32).map(f64::from).collect::<Vec<_>>());
            let offsets: Vec<u32> = (0..3 * width).map(|_| random.u32(..5) * block as u32).collect();
            let (mut lanes, mut sums) = (vec![0.0; 3 * width * block], vec![0.0; vector.len()]);
            (mover.gather)(&offsets, &vector, &mut lanes);
            for (at, value) in lanes.iter().enumerate() {
                let (node, component, lane) = (at / width / block, at / width % block, at % width);
                assert_eq!(*value, vector[offsets[node * width + lane] as usize + component]);
            }
            (mover.scatter)(&offsets, &lanes, &mut sums);
            for (dof, sum) in sums.iter().enumerate() {
                let uses = offsets.iter().filter(|&&offset| offset as usize / block == dof / block).count();
                assert_eq!(*sum, uses as f64 * vector[dof]);
            }
        }
    }
}
