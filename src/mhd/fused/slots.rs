//! A rank's cells in *slots*. A slot has two halves: each is a batch in double precision, and together they are one in single.

use std::ops::Range;

use crate::mesh::Mesh;
use crate::mhd::fields::Indices;
use crate::mhd::kernel::{Degrees, Isa, Kernel, Mover, Precision, Sizes, Workspace, parts};
use crate::processor::prefetch;
use crate::space::MixedSpace;

pub struct Slot {
    /// Its place among all, and how many of those before it are curved.
    pub index: usize,
    curved_before: usize,
    pub cells: Range<usize>,
    pub is_curved: bool,
}

/// The numbers that an array has for a straight slot and for a curved one, in either precision. A slot's place is worked out from
/// these, since a table of places would miss the cache in every pass.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    straight: usize,
    curved: usize,
}

impl Extent {
    #[inline]
    pub fn of(self, slot: &Slot) -> Range<usize> {
        let start = (slot.index - slot.curved_before) * self.straight + slot.curved_before * self.curved;
        start..start + if slot.is_curved { self.curved } else { self.straight }
    }

    #[inline]
    pub fn half(self, slot: &Slot, half: usize) -> Range<usize> {
        half_of(&self.of(slot), half)
    }

    /// The length of the array.
    pub fn total(self, slots: &[Slot]) -> usize {
        slots.last().map_or(0, |slot| self.of(slot).end)
    }

    /// Of any one slot.
    pub fn most(self) -> usize {
        self.straight.max(self.curved)
    }
}

/// The first or second half of a `range`.
pub fn half_of(range: &Range<usize>, half: usize) -> Range<usize> {
    let start = range.start + half * range.len() / 2;
    start..start + range.len() / 2
}

/// The kernels and movers of one precision.
pub struct Kernels<T> {
    straight: Kernel<T>,
    /// Only if some cell is curved.
    curved: Option<Kernel<T>>,
    /// Those of the fields in `Indices::all`, and how many of them the flow's kernel has.
    movers: Vec<Mover<T>>,
    flow_fields: usize,
}

impl<T: Precision> Kernels<T> {
    /// Its place among the fields that are moved.
    pub const VELOCITY: Range<usize> = 0..1;

    pub fn new(mesh: &Mesh, space: &MixedSpace, index: Indices, degrees: Degrees, isa: Isa) -> Self {
        let mover = |field: usize| {
            Mover::new(isa.width, space.fields[field].nodes_per_cell, space.fields[field].block)
        };
        Self {
            straight: Kernel::new(degrees, 1, isa),
            curved: (!mesh.bends.is_empty()).then(|| Kernel::new(degrees, mesh.outline.map_degree, isa)),
            movers: index.all().map(mover).collect(),
            flow_fields: 2 + usize::from(index.magnetic.is_some()),
        }
    }

    /// Those of the flow's kernel.
    #[inline]
    pub fn flow(&self) -> Range<usize> {
        0..self.flow_fields
    }

    /// The temperature's.
    #[inline]
    pub fn heat(&self) -> Range<usize> {
        self.flow_fields..self.movers.len()
    }

    #[inline]
    pub fn of(&self, is_curved: bool) -> &Kernel<T> {
        self.curved.as_ref().filter(|_| is_curved).unwrap_or(&self.straight)
    }

    /// It serves every batch.
    pub fn workspace(&self) -> Workspace<T> {
        self.of(true).workspace()
    }

    /// For each of the `chosen` fields: its mover, its share of a half's `offsets`, and where it lies in a workspace.
    #[inline]
    fn fields<'a>(
        &'a self,
        chosen: Range<usize>,
        mut offsets: &'a [u32],
    ) -> impl Iterator<Item = (&'a Mover<T>, &'a [u32], Range<usize>)> {
        let width = self.straight.isa().width;
        let mut end = 0;
        let all = self.movers[..chosen.end].iter().map(move |mover| {
            let own;
            (own, offsets) = offsets.split_at(mover.nodes * width);
            let start = end;
            end += own.len() * mover.block * parts::<T>();
            (mover, own, start..end)
        });
        all.enumerate().filter(move |(field, _)| *field >= chosen.start).map(|(_, found)| found)
    }

    /// Takes the unknowns of some `fields` at the `offsets` of a slot's `half` from a local vector.
    #[inline]
    pub fn gather(
        &self,
        fields: Range<usize>,
        offsets: &[u32],
        half: usize,
        vector: &[T],
        work: &mut Workspace<T>,
    ) {
        for (mover, own, lanes) in self.fields(fields, offsets) {
            // Those of the next slot. The processor does not foresee a pass that skips the other fields' offsets.
            own.iter()
                .step_by(64 / size_of::<u32>())
                .for_each(|offset| prefetch(std::ptr::from_ref(offset).wrapping_add(2 * offsets.len())));
            (mover.gather)(own, half, vector, &mut work.input[lanes]);
        }
    }

    /// Adds the result for them to one.
    #[inline]
    pub fn scatter(
        &self,
        fields: Range<usize>,
        offsets: &[u32],
        half: usize,
        work: &Workspace<T>,
        vector: &mut [T],
    ) {
        self.fields(fields, offsets)
            .for_each(|(mover, offsets, lanes)| (mover.scatter)(offsets, half, &work.output[lanes], vector));
    }
}

impl Kernels<f64> {
    /// Of an array that has so many numbers `per_cell`.
    pub fn extent(&self, per_cell: impl Fn(Sizes) -> usize) -> Extent {
        let of_slot = |kernel: &Kernel| 2 * kernel.width() * per_cell(kernel.sizes());
        Extent { straight: of_slot(self.of(false)), curved: of_slot(self.of(true)) }
    }
}

#[derive(Default)]
pub struct Slots {
    /// Own cells and ghosts never share one.
    pub all: Vec<Slot>,
    /// For each half, node and lane, where the node's unknowns lie in a local vector.
    offsets: Vec<u32>,
    /// Those of one half.
    offsets_per_half: usize,
    /// Those of own cells that touch no ghost, and those that do.
    pub interior: Vec<usize>,
    pub border: Vec<usize>,
}

impl Slots {
    pub fn new(mesh: &Mesh, space: &MixedSpace, index: Indices, kernels: &Kernels<f64>) -> Self {
        let width = kernels.straight.width();
        let nodes: usize = index.all().map(|field| space.fields[field].nodes_per_cell).sum();
        let mut slots = Self { offsets_per_half: nodes * width, ..Self::default() };
        for cells in [0..mesh.owned_cells, mesh.owned_cells..mesh.cells.len()] {
            for first in cells.clone().step_by(2 * width) {
                let cells = first..cells.end.min(first + 2 * width);
                let is_curved = cells.clone().any(|cell| mesh.bends.contains_key(&cell));
                slots.add(space, index, cells, width, is_curved);
            }
        }
        slots.offsets.shrink_to_fit();
        let own = (0..slots.all.len()).filter(|&slot| slots.all[slot].cells.start < mesh.owned_cells);
        (slots.border, slots.interior) = own.partition(|&slot| slots.has(slot, |dof| dof >= space.owned));
        slots
    }

    fn add(
        &mut self,
        space: &MixedSpace,
        index: Indices,
        cells: Range<usize>,
        width: usize,
        is_curved: bool,
    ) {
        for first in [cells.start, cells.start + width] {
            for field in index.all() {
                for place in 0..space.fields[field].nodes_per_cell {
                    // Spare lanes point at the last cell's unknowns, and add zero to them.
                    let lanes = (first..first + width).map(|cell| cell.min(cells.end - 1));
                    let nodes = lanes.map(|cell| space.fields[field].nodes_of(cell)[place] as usize);
                    self.offsets.extend(nodes.map(|node| space.dofs(field, node).start as u32));
                }
            }
        }
        let curved_before =
            self.all.last().map_or(0, |last| last.curved_before + usize::from(last.is_curved));
        self.all.push(Slot { index: self.all.len(), curved_before, cells, is_curved });
    }

    /// Of those with own cells, which come first.
    pub fn own_count(&self) -> usize {
        self.interior.len() + self.border.len()
    }

    #[inline]
    pub fn offsets(&self, slot: &Slot, half: usize) -> &[u32] {
        &self.offsets[(2 * slot.index + half) * self.offsets_per_half..][..self.offsets_per_half]
    }

    /// Whether any node of a `slot` begins with an unknown that is `marked`.
    pub fn has(&self, slot: usize, marked: impl Fn(usize) -> bool) -> bool {
        (0..2).flat_map(|half| self.offsets(&self.all[slot], half)).any(|&dof| marked(dof as usize))
    }
}
