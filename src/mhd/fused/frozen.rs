//! The fields that carry, at the quadrature points. A slot's are evaluated when a pass first needs them.
//!
//! A step that is solved in single precision makes one pass in double. So in double precision they are kept only once
//! that has paid.

use std::ops::Range;

use super::lanes::{PerCell, narrow};
use super::slots::{Extent, Kernels, Slot, half_of};
use super::{Fused, Selection};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mhd::kernel::{Aligned, Batch, Freezing, Workspace};
use crate::processor::prefetch;
use crate::real::Real;

/// They are kept from when so many passes in double precision have had the same fields.
const PASSES_TO_KEEP: usize = 5;

#[derive(Default)]
struct Store<T> {
    /// Of the values and of the slopes.
    extents: [Extent; 2],
    values: Aligned<T>,
    /// Empty until Newton's terms are first asked for.
    slopes: Aligned<T>,
    /// For each slot. It is empty if the arrays hold only the slot at work.
    is_current: Vec<bool>,
}

#[derive(Default)]
pub struct Frozen {
    /// The local vector of û and B̂.
    carrier: Vec<f64>,
    applied: Option<PerCell>,
    has_slopes: bool,
    passes: usize,
    double: Store<f64>,
    single: Store<f32>,
}

impl<T: Real> Store<T> {
    /// With room for all `slots` if it `keeps` them, and else for any one.
    fn new(slots: &[Slot], kernels: &Kernels<f64>, keeps: bool, has_slopes: bool) -> Self {
        let extents =
            [kernels.extent(|n| n.frozen()), kernels.extent(|n| usize::from(has_slopes) * n.slopes())];
        let [values, slopes] =
            extents.map(|extent| Aligned::zeros(if keeps { extent.total(slots) } else { extent.most() }));
        Self { extents, values, slopes, is_current: vec![false; if keeps { slots.len() } else { 0 }] }
    }

    fn keeps(&self) -> bool {
        !self.is_current.is_empty()
    }

    /// Where a `slot`'s values and slopes lie.
    #[inline]
    fn ranges(&self, slot: &Slot) -> [Range<usize>; 2] {
        let place = |range: Range<usize>| if self.keeps() { range } else { 0..range.len() };
        let [values, slopes] = self.extents;
        [place(values.of(slot)), place(slopes.of(slot))]
    }
}

impl Frozen {
    pub fn new(slots: &[Slot], kernels: &Kernels<f64>, carrier: Vec<f64>) -> Self {
        Self { carrier, double: Store::new(slots, kernels, false, false), ..Self::default() }
    }

    /// A slot's `half`, whose geometry is `cells`.
    #[inline]
    pub fn double<'a>(&'a self, slot: &Slot, half: usize, cells: &'a [f64]) -> Batch<'a> {
        let [values, slopes] = self.double.ranges(slot).map(|range| half_of(&range, half));
        Batch { cells, frozen: &self.double.values[values], slopes: &self.double.slopes[slopes] }
    }

    #[inline]
    pub fn single<'a>(&'a self, slot: &Slot, cells: &'a [f32]) -> Batch<'a, f32> {
        let [values, slopes] = self.single.ranges(slot);
        Batch { cells, frozen: &self.single.values[values], slopes: &self.single.slopes[slopes] }
    }

    #[inline]
    pub fn has_single(&self, slot: &Slot) -> bool {
        self.single.is_current[slot.index]
    }
}

impl Fused {
    /// Sets the applied field, for `freeze` to take.
    pub fn set_applied(&self, mesh: &Mesh, field: impl Fn(&[Vector]) -> Result<Vec<Vector>>) -> Result<()> {
        let applied = &mut self.frozen.borrow_mut().applied;
        let applied =
            applied.get_or_insert_with(|| PerCell::new(&self.slots, &self.double, |n| n.points * n.dim));
        for slot in &self.slots.all {
            let kernel = self.double.of(slot.is_curved);
            let mut points = Vec::new();
            for geometry in slot.cells.clone().map(|cell| mesh.geometry(cell)) {
                points.extend(kernel.points().iter().map(|at| geometry.position(at)));
            }
            for (place, values) in field(&points)?.chunks_exact(kernel.points().len()).enumerate() {
                let entries = values.iter().flat_map(|value| &value[..kernel.sizes().dim]);
                applied.set(slot, place, entries.copied());
            }
        }
        Ok(())
    }

    /// Takes û and B̂ from a local vector whose ghosts are up to date.
    pub fn freeze(&self, values: &[f64]) {
        let frozen = &mut *self.frozen.borrow_mut();
        values.clone_into(&mut frozen.carrier);
        frozen.passes = 0;
        frozen.double.is_current.fill(false);
        frozen.single.is_current.fill(false);
    }

    /// Notes a pass over all cells in double precision.
    pub(super) fn count_pass(&self, terms: &Selection) {
        self.frozen.borrow_mut().passes += usize::from(terms.are_carried);
    }

    /// Makes room for what a pass with these `terms` needs, in single precision or in double.
    pub(super) fn make_room(&self, frozen: &mut Frozen, terms: &Selection, is_single: bool) {
        let is_short = terms.flow.newton && !frozen.has_slopes;
        frozen.has_slopes |= terms.flow.newton;
        let keeps = frozen.double.keeps() || frozen.passes >= PASSES_TO_KEEP;
        if is_short || keeps != frozen.double.keeps() {
            frozen.double = Store::new(&self.slots.all, &self.double, keeps, frozen.has_slopes);
        }
        if if frozen.single.keeps() { is_short } else { is_single } {
            frozen.single = Store::new(&self.slots.all, &self.double, true, frozen.has_slopes);
        }
    }

    /// Makes a `slot` ready in double precision, and in single if that is kept. It uses up `work.input`.
    #[inline]
    pub(super) fn evaluate(&self, frozen: &mut Frozen, slot: &Slot, work: &mut Workspace) {
        let Frozen { carrier, applied, double, single, .. } = frozen;
        let [values, slopes] = double.ranges(slot);
        if single.is_current.get(slot.index) == Some(&false) {
            // They come from main memory while the fields are evaluated.
            single.values[single.extents[0].of(slot)]
                .iter()
                .step_by(64 / size_of::<f32>())
                .for_each(|value| prefetch(value));
        }
        if !double
            .is_current
            .get_mut(slot.index)
            .is_some_and(|is_current| std::mem::replace(is_current, true))
        {
            for half in 0..2 {
                self.double.gather(self.double.flow(), self.slots.offsets(slot, half), half, carrier, work);
                let into = Freezing {
                    cells: self.geometry.half(slot, half),
                    applied: applied.as_ref().map_or(&[], |applied| applied.half(slot, half)),
                    feels_induced: self.feels_induced,
                    frozen: &mut double.values[half_of(&values, half)],
                    slopes: &mut double.slopes[half_of(&slopes, half)],
                };
                self.double.of(slot.is_curved).freeze(work, into);
            }
        }
        if single
            .is_current
            .get_mut(slot.index)
            .is_some_and(|is_current| !std::mem::replace(is_current, true))
        {
            let [narrow_values, narrow_slopes] = single.ranges(slot);
            narrow(self.isa().width, &double.values[values], &mut single.values[narrow_values]);
            narrow(self.isa().width, &double.slopes[slopes], &mut single.slopes[narrow_slopes]);
        }
    }
}
