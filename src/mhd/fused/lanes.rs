//! Numbers for each cell, laid out as the kernels read them.

use super::slots::{Extent, Kernels, Slot, Slots};
use crate::mhd::kernel::{Aligned, Sizes};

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

/// They are set in double precision. The copy in single is made when a pass needs it.
pub struct PerCell {
    /// The cells of a batch in double precision.
    width: usize,
    pub extent: Extent,
    double: Aligned,
    single: Aligned<f32>,
    /// For each slot, whether `single` has it.
    is_narrowed: Vec<bool>,
}

impl PerCell {
    /// All zeros, with so many `numbers` for each cell.
    pub fn new(slots: &Slots, kernels: &Kernels<f64>, numbers: impl Fn(Sizes) -> usize) -> Self {
        let extent = kernels.extent(numbers);
        Self {
            width: kernels.of(false).width(),
            extent,
            double: Aligned::zeros(extent.total(&slots.all)),
            single: Aligned::default(),
            is_narrowed: vec![false; slots.all.len()],
        }
    }

    #[inline]
    pub fn half(&self, slot: &Slot, half: usize) -> &[f64] {
        &self.double[self.extent.half(slot, half)]
    }

    #[inline]
    pub fn half_mut(&mut self, slot: &Slot, half: usize) -> &mut [f64] {
        self.is_narrowed[slot.index] = false;
        &mut self.double[self.extent.half(slot, half)]
    }

    /// Those of the cell that has this `place` in a slot.
    #[inline]
    pub fn set(&mut self, slot: &Slot, place: usize, numbers: impl IntoIterator<Item = f64>) {
        let width = self.width;
        let lane = self.half_mut(slot, place / width).iter_mut().skip(place % width).step_by(width);
        lane.zip(numbers).for_each(|(to, from)| *to = from);
    }

    /// Brings a `slot` up to date in single precision, if that is kept. It is cheapest while the slot is in the cache.
    #[inline]
    pub fn renew(&mut self, slot: &Slot) {
        if !self.single.is_empty() && !std::mem::replace(&mut self.is_narrowed[slot.index], true) {
            let range = self.extent.of(slot);
            narrow(self.width, &self.double[range.clone()], &mut self.single[range]);
        }
    }

    /// A copy of all in single precision.
    pub fn narrowed(&self, slots: &Slots) -> Aligned<f32> {
        let mut single = Aligned::zeros(self.double.len());
        for range in slots.all.iter().map(|slot| self.extent.of(slot)) {
            narrow(self.width, &self.double[range.clone()], &mut single[range]);
        }
        single
    }

    /// A slot's, as one batch in single precision.
    #[inline]
    pub fn single(&mut self, slot: &Slot) -> &[f32] {
        if self.single.len() != self.double.len() {
            self.single = Aligned::zeros(self.double.len());
        }
        self.renew(slot);
        &self.single[self.extent.of(slot)]
    }
}
