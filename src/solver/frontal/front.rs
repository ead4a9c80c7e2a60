//! Fronts: dense matrices that are merged, and from which the unknowns that no other front has are eliminated.

use super::dense::Panel;
use crate::processor::with_wide_vectors;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Unknown {
    /// The same on all ranks. A front eliminates by ascending key.
    pub key: u64,
    /// As `Panel::magnitudes`.
    pub magnitude: f64,
    /// Its place in this rank's work vector.
    pub slot: u32,
    /// How many cells have it: of those merged so far, and of all.
    pub seen: u16,
    pub cells: u16,
}

/// A matrix: a cell's, or what an elimination leaves.
#[derive(Default)]
pub struct Front {
    /// By ascending key.
    pub unknowns: Vec<Unknown>,
    /// Its lower triangle, and unless it is symmetric that of its transpose. Each is by columns, packed or in a square.
    pub sides: Vec<Vec<f64>>,
}

/// The part of the factors L D U that one front gave.
///
/// They are computed in double precision and kept in single. That perturbs the inverse by the root of the condition number,
/// where computing in single precision would do so by the whole. It halves the memory, and the time of a solve.
pub struct Columns {
    /// The eliminated unknowns, then the others.
    slots: Vec<u32>,
    /// Each column of L below its diagonal; and of Uᵀ, unless that is L.
    sides: Vec<Vec<f32>>,
    inverse_pivots: Vec<f64>,
}

/// The unknowns of all `lists`: those that are now complete, and the others.
pub fn join<'a>(lists: impl Iterator<Item = &'a [Unknown]>) -> [Vec<Unknown>; 2] {
    let mut all: Vec<Unknown> = lists.flatten().copied().collect();
    all.sort_by_key(|unknown| unknown.key);
    all.dedup_by(|next, first| {
        let is_same = next.key == first.key;
        if is_same {
            first.seen += next.seen;
            first.magnitude += next.magnitude;
        }
        is_same
    });
    let (complete, others) = all.into_iter().partition(|unknown| unknown.seen == unknown.cells);
    [complete, others]
}

/// The multiplications that it takes to eliminate so many `pivots` beside so many `others`.
pub fn work(pivots: usize, others: usize) -> f64 {
    (((pivots + others) as f64).powi(3) - (others as f64).powi(3)) / 6.0
}

impl Front {
    /// Takes so many packed `sides` from the `entries`.
    pub fn unpack(unknowns: Vec<Unknown>, sides: usize, entries: &mut impl Iterator<Item = f64>) -> Self {
        let len = unknowns.len() * (unknowns.len() + 1) / 2;
        let side = |_| {
            let mut side = Vec::with_capacity(len);
            side.extend(entries.take(len));
            side
        };
        Self { unknowns, sides: (0..sides).map(side).collect() }
    }

    /// From the diagonal down.
    fn column(&self, side: usize, index: usize) -> &[f64] {
        let size = self.unknowns.len();
        let is_square = self.sides[side].len() == size * size;
        let start = if is_square { index * (size + 1) } else { index * (2 * size + 1 - index) / 2 };
        &self.sides[side][start..start + size - index]
    }

    /// The part of it on the unknowns that are kept, packed.
    pub fn filtered(&self, keep: impl Fn(&Unknown) -> bool) -> Self {
        let kept: Vec<usize> =
            (0..self.unknowns.len()).filter(|&index| keep(&self.unknowns[index])).collect();
        let of_side = |side: usize| {
            let mut entries = Vec::with_capacity(kept.len() * (kept.len() + 1) / 2);
            for (place, &index) in kept.iter().enumerate() {
                let column = self.column(side, index);
                entries.extend(kept[place..].iter().map(|row| column[row - index]));
            }
            entries
        };
        Self {
            unknowns: kept.iter().map(|&index| self.unknowns[index]).collect(),
            sides: (0..self.sides.len()).map(of_side).collect(),
        }
    }

    /// Adds it to the `panels` of the `complete` unknowns and to the square `remainders` of the `others`, side by side.
    fn add_to(
        &self,
        [complete, others]: [&[Unknown]; 2],
        panels: &mut [Vec<f64>],
        remainders: &mut [Vec<f64>],
    ) {
        let rows = complete.len() + others.len();
        // The places of either kind here, each with its row there.
        let mut kinds = [Vec::new(), Vec::new()];
        for (place, unknown) in self.unknowns.iter().enumerate() {
            match complete.binary_search_by_key(&unknown.key, |other| other.key) {
                Ok(row) => kinds[0].push((place, row)),
                Err(_) => kinds[1].push((place, others.partition_point(|other| other.key < unknown.key))),
            }
        }
        for side in 0..self.sides.len() {
            let [mut of_complete, mut of_others] = kinds.each_ref().map(Vec::as_slice);
            for index in 0..self.unknowns.len() {
                let column = self.column(side, index);
                if let Some(&(_, target)) = of_complete.first().filter(|(place, _)| *place == index) {
                    let (upper, lower) = panels[side][target * rows..][..rows].split_at_mut(complete.len());
                    of_complete.iter().for_each(|&(place, row)| upper[row] += column[place - index]);
                    of_others.iter().for_each(|&(place, row)| lower[row] += column[place - index]);
                    of_complete = &of_complete[1..];
                } else {
                    let (_, target) = of_others[0];
                    let lower = &mut remainders[side][target * others.len()..][..others.len()];
                    of_others.iter().for_each(|&(place, row)| lower[row] += column[place - index]);
                    // The new order puts these entries above the diagonal.
                    let mirrored = &mut panels[self.sides.len() - 1 - side];
                    of_complete.iter().for_each(|&(place, row)| {
                        mirrored[row * rows + complete.len() + target] += column[place - index]
                    });
                    of_others = &of_others[1..];
                }
            }
        }
    }

    /// Adds the `parts` up, and eliminates the unknowns that are then complete.
    pub fn merge(parts: Vec<Self>) -> (Columns, Self) {
        let [complete, mut others] = join(parts.iter().map(|part| &part.unknowns[..]));
        let all = || complete.iter().chain(&others);
        let rows = complete.len() + others.len();
        let count = parts.iter().map(|part| part.sides.len()).fold(1, usize::max);
        let zeros = |len: usize| (0..count).map(|_| vec![0.0; len]).collect::<Vec<_>>();
        let magnitudes = all().map(|unknown| unknown.magnitude).collect();
        let mut panel = Panel { rows, sides: zeros(rows * complete.len()), magnitudes, pivots: Vec::new() };
        let mut remainders = zeros(others.len().pow(2));
        parts
            .into_iter()
            .for_each(|part| part.add_to([&complete, &others], &mut panel.sides, &mut remainders));
        panel.eliminate(0..complete.len());
        remainders.iter_mut().enumerate().for_each(|(side, remainder)| panel.update(side, remainder));

        let narrowed = |side: Vec<f64>| {
            let mut entries = Vec::with_capacity(complete.len() * (rows + others.len()) / 2);
            for index in 0..complete.len() {
                entries.extend(side[index * rows..][index + 1..rows].iter().map(|&entry| entry as f32));
            }
            entries
        };
        let sides = panel.sides.into_iter().map(narrowed).collect();
        let inverse_pivots =
            panel.pivots.iter().map(|&pivot| if pivot == 0.0 { 0.0 } else { 1.0 / pivot }).collect();
        let columns = Columns { slots: all().map(|unknown| unknown.slot).collect(), sides, inverse_pivots };
        others
            .iter_mut()
            .zip(&panel.magnitudes[complete.len()..])
            .for_each(|(unknown, magnitude)| unknown.magnitude = *magnitude);
        (columns, Self { unknowns: others, sides: remainders })
    }
}

/// In eight strands, which lets the compiler vectorise it.
#[inline(always)]
fn dot(column: &[f32], values: &[f64]) -> f64 {
    let ((column, column_rest), (values, values_rest)) = (column.as_chunks::<8>(), values.as_chunks::<8>());
    let mut sums = [0.0; 8];
    column.iter().zip(values).for_each(|(a, b)| (0..8).for_each(|i| sums[i] += f64::from(a[i]) * b[i]));
    sums.iter().sum::<f64>()
        + column_rest.iter().zip(values_rest).map(|(&a, b)| f64::from(a) * b).sum::<f64>()
}

impl Columns {
    pub fn is_finite(&self) -> bool {
        self.inverse_pivots.iter().all(|inverse| inverse.is_finite())
    }

    /// What they took.
    pub fn work(&self) -> f64 {
        work(self.inverse_pivots.len(), self.slots.len() - self.inverse_pivots.len())
    }

    fn column(&self, side: usize, index: usize) -> &[f32] {
        let rows = self.slots.len();
        &self.sides[side][index * (2 * rows - 1 - index) / 2..][..rows - 1 - index]
    }

    fn gather(&self, work: &[f64], local: &mut Vec<f64>) {
        local.clear();
        local.extend(self.slots.iter().map(|&slot| work[slot as usize]));
    }

    /// Its part of applying D⁻¹ L⁻¹ to `work`. `local` is room.
    pub fn forward(&self, work: &mut [f64], local: &mut Vec<f64>) {
        self.gather(work, local);
        with_wide_vectors(
            #[inline(always)]
            || {
                for (index, inverse) in self.inverse_pivots.iter().enumerate() {
                    let value = local[index];
                    local[index + 1..]
                        .iter_mut()
                        .zip(self.column(0, index))
                        .for_each(|(other, &entry)| *other -= f64::from(entry) * value);
                    local[index] = inverse * value;
                }
            },
        );
        self.slots.iter().zip(&*local).for_each(|(&slot, value)| work[slot as usize] = *value);
    }

    /// The same for the inverse of U.
    pub fn backward(&self, work: &mut [f64], local: &mut Vec<f64>) {
        self.gather(work, local);
        with_wide_vectors(
            #[inline(always)]
            || {
                for index in (0..self.inverse_pivots.len()).rev() {
                    local[index] -= dot(self.column(self.sides.len() - 1, index), &local[index + 1..]);
                    work[self.slots[index] as usize] = local[index];
                }
            },
        );
    }
}
