//! The fields that carry, at the quadrature points. A slot's are evaluated when a pass first needs them.
//!
//! A step that is solved in single precision makes one pass in double. So in double precision they are kept only once
//! that has paid.

use std::ops::Range;

use super::Fused;
use super::slots::{Slot, half_of};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mhd::kernel::{Aligned, Batch, Freezing, Terms, Workspace};
use crate::processor::prefetch;
use crate::real::Real;

/// They are kept from when so many passes in double precision have had the same fields.
const PASSES_TO_KEEP: usize = 5;

#[derive(Default)]
struct Store<T> {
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
    /// Empty without an applied field.
    applied: Aligned,
    has_slopes: bool,
    passes: usize,
    double: Store<f64>,
    single: Store<f32>,
}

impl<T: Real> Store<T> {
    /// With room for all `slots` if it `keeps` them, and else for any one.
    fn new(slots: &[Slot], keeps: bool, has_slopes: bool) -> Self {
        let room = |part: fn(&Slot) -> &Range<usize>| {
            let needs = slots.iter().map(|slot| if keeps { part(slot).end } else { part(slot).len() });
            Aligned::zeros(needs.max().unwrap_or(0))
        };
        Self {
            values: room(|slot| &slot.frozen),
            slopes: if has_slopes { room(|slot| &slot.slopes) } else { Aligned::default() },
            is_current: vec![false; if keeps { slots.len() } else { 0 }],
        }
    }

    fn keeps(&self) -> bool {
        !self.is_current.is_empty()
    }

    /// Where a `slot`'s values and slopes lie.
    #[inline]
    fn ranges(&self, slot: &Slot) -> [Range<usize>; 2] {
        let place = |range: &Range<usize>| if self.keeps() { range.clone() } else { 0..range.len() };
        [place(&slot.frozen), if self.slopes.is_empty() { 0..0 } else { place(&slot.slopes) }]
    }
}

/// Turns a slot's two batches of this `width` into one.
pub fn narrow(width: usize, double: &[f64], single: &mut [f32]) {
    fn of_width<const WIDTH: usize>(double: &[f64], single: &mut [f32]) {
        let (first, second) = double.as_chunks::<WIDTH>().0.split_at(double.len() / WIDTH / 2);
        let pairs = single.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<2>().0;
        for (pair, (first, second)) in pairs.iter_mut().zip(first.iter().zip(second)) {
            for lane in 0..WIDTH {
                pair[0][lane] = first[lane] as f32;
                pair[1][lane] = second[lane] as f32;
            }
        }
    }
    match width {
        2 => of_width::<2>(double, single),
        4 => of_width::<4>(double, single),
        _ => of_width::<8>(double, single),
    }
}

impl Frozen {
    pub fn new(slots: &[Slot], carrier: Vec<f64>) -> Self {
        Self { carrier, double: Store::new(slots, false, false), ..Self::default() }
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

    /// Makes room for what a pass with these `terms` needs, in single precision or in double.
    pub fn make_room(&mut self, slots: &[Slot], terms: &Terms, is_single: bool) {
        let is_short = terms.newton && !self.has_slopes;
        self.has_slopes |= terms.newton;
        let keeps = self.double.keeps() || self.passes >= PASSES_TO_KEEP;
        if is_short || keeps != self.double.keeps() {
            self.double = Store::new(slots, keeps, self.has_slopes);
        }
        if if self.single.keeps() { is_short } else { is_single } {
            self.single = Store::new(slots, true, self.has_slopes);
        }
    }

    #[inline]
    pub fn has_single(&self, slot: usize) -> bool {
        self.single.is_current[slot]
    }
}

impl Fused {
    /// Sets the applied field, for `freeze` to take.
    pub fn set_applied(&self, mesh: &Mesh, field: impl Fn(&[Vector]) -> Result<Vec<Vector>>) -> Result<()> {
        let applied = &mut self.frozen.borrow_mut().applied;
        if applied.is_empty() {
            *applied = Aligned::zeros(self.slots.len(|slot| &slot.applied));
        }
        for slot in &self.slots.all {
            let kernel = self.double.of(slot.is_curved);
            let mut points = Vec::new();
            for geometry in slot.cells.clone().map(|cell| mesh.geometry(cell)) {
                points.extend(kernel.points().iter().map(|at| geometry.position(at)));
            }
            for (place, values) in field(&points)?.chunks_exact(kernel.points().len()).enumerate() {
                let entries = values.iter().flat_map(|value| &value[..kernel.sizes().dim]);
                applied[half_of(&slot.applied, place / kernel.width())][place % kernel.width()..]
                    .iter_mut()
                    .step_by(kernel.width())
                    .zip(entries)
                    .for_each(|(to, from)| *to = *from);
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
    pub(super) fn count_pass(&self, terms: &Terms) {
        self.frozen.borrow_mut().passes += usize::from(terms.are_carried());
    }

    /// Makes the slot of this `index` ready in double precision, and in single if that is kept. It uses up `work.input`.
    #[inline]
    pub(super) fn evaluate(&self, frozen: &mut Frozen, index: usize, work: &mut Workspace) {
        let Frozen { carrier, applied, double, single, .. } = frozen;
        let slot = &self.slots.all[index];
        let [values, slopes] = double.ranges(slot);
        if single.is_current.get(index) == Some(&false) {
            // They come from main memory while the fields are evaluated.
            single.values[slot.frozen.clone()]
                .iter()
                .step_by(64 / size_of::<f32>())
                .for_each(|value| prefetch(value));
        }
        if !double.is_current.get_mut(index).is_some_and(|is_current| std::mem::replace(is_current, true)) {
            for half in 0..2 {
                self.double.gather(self.double.flow(), self.slots.offsets(slot, half), half, carrier, work);
                let into = Freezing {
                    cells: &self.geometry[half_of(&slot.geometry, half)],
                    applied: applied.get(half_of(&slot.applied, half)).unwrap_or_default(),
                    feels_induced: self.feels_induced,
                    frozen: &mut double.values[half_of(&values, half)],
                    slopes: &mut double.slopes[half_of(&slopes, half)],
                };
                self.double.of(slot.is_curved).freeze(work, into);
            }
        }
        if single.is_current.get_mut(index).is_some_and(|is_current| !std::mem::replace(is_current, true)) {
            let [narrow_values, narrow_slopes] = single.ranges(slot);
            narrow(self.isa().width, &double.values[values], &mut single.values[narrow_values]);
            narrow(self.isa().width, &double.slopes[slopes], &mut single.slopes[narrow_slopes]);
        }
    }
}
