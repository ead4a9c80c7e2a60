//! Numbers for each cell, laid out as the kernels read them.

use std::ops::Range;

use super::frozen::narrow;
use super::slots::{Slot, half_of};
use crate::mhd::kernel::Aligned;

/// They are set in double precision. The copy in single is made when a pass needs it.
#[derive(Default)]
pub struct PerCell {
    /// The cells of a batch in double precision.
    width: usize,
    /// For each slot.
    ranges: Vec<Range<usize>>,
    double: Aligned,
    single: Aligned<f32>,
    /// For each slot, whether `single` has it.
    is_narrowed: Vec<bool>,
}

impl PerCell {
    /// All zeros, with so many `numbers` for each cell of a slot.
    pub fn new(slots: &[Slot], width: usize, numbers: impl Fn(&Slot) -> usize) -> Self {
        let mut end = 0;
        let next = |slot: &Slot| {
            let start = end;
            end += 2 * width * numbers(slot);
            start..end
        };
        let ranges = slots.iter().map(next).collect();
        Self {
            width,
            ranges,
            double: Aligned::zeros(end),
            single: Aligned::default(),
            is_narrowed: vec![false; slots.len()],
        }
    }

    #[inline]
    pub fn half(&self, slot: usize, half: usize) -> &[f64] {
        &self.double[half_of(&self.ranges[slot], half)]
    }

    #[inline]
    pub fn half_mut(&mut self, slot: usize, half: usize) -> &mut [f64] {
        self.is_narrowed[slot] = false;
        &mut self.double[half_of(&self.ranges[slot], half)]
    }

    /// Those of the cell that has this `place` in a slot.
    #[inline]
    pub fn set(&mut self, slot: usize, place: usize, numbers: impl IntoIterator<Item = f64>) {
        let width = self.width;
        let lane = self.half_mut(slot, place / width).iter_mut().skip(place % width).step_by(width);
        lane.zip(numbers).for_each(|(to, from)| *to = from);
    }

    /// Makes `whole` ready.
    pub fn narrow(&mut self) {
        if self.single.len() != self.double.len() {
            self.single = Aligned::zeros(self.double.len());
        }
        (0..self.ranges.len()).for_each(|slot| self.renew(slot));
    }

    /// Brings a `slot` up to date in single precision, if that is kept. It is cheapest while the slot is in the cache.
    #[inline]
    pub fn renew(&mut self, slot: usize) {
        if !self.single.is_empty() && !std::mem::replace(&mut self.is_narrowed[slot], true) {
            let range = &self.ranges[slot];
            narrow(self.width, &self.double[range.clone()], &mut self.single[range.clone()]);
        }
    }

    /// A slot's, as one batch in single precision. It is empty until `narrow` is called.
    #[inline]
    pub fn whole(&self, slot: usize) -> &[f32] {
        self.single.get(self.ranges[slot].clone()).unwrap_or_default()
    }
}
