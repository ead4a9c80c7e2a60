//! The elimination of a dense matrix's first unknowns, without pivoting.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use crate::processor::with_wide_vectors;

/// A pivot below this share of all that was summed into it is rounding. Its unknown is one that the matrix leaves open, such as
/// a gradient's, and is set to zero.
const NULL_PIVOT: f64 = 1e-11;
/// Any other is raised to this share. Rounding spreads up to here, and single precision would amplify it. Both are fitted to
/// ducts at Ha = 10⁴ and 10⁵.
const LEAST_PIVOT: f64 = 1e-8;
/// A multiplier in a corner may come before all the unknowns that it acts on. Its pivot is then this share of what they would
/// give it.
const EARLY_PIVOT: f64 = 1e-4;
/// So many columns are eliminated one by one; more are halved, and joined by a matrix product.
const NARROW: usize = 8;
/// The lower triangle of a remainder is updated in blocks of so many columns.
const BLOCK: usize = 128;

/// The first columns of a matrix, one after the other, each of `rows` entries. Only the lower triangle counts.
pub struct Panel {
    pub rows: usize,
    /// As `Front::sides`.
    pub sides: Vec<Vec<f64>>,
    /// For each row, the sum of the sizes of its diagonal entry's parts.
    pub magnitudes: Vec<f64>,
    /// D, so far.
    pub pivots: Vec<f64>,
}

/// Takes L D Mᵀ, of these `columns` of L and of M, from the columns `range` of a lower triangle. `target` begins at the first
/// diagonal entry of those, and its columns lie `stride` apart.
fn subtract(
    [columns, mirrored]: [&[f64]; 2],
    rows: usize,
    pivots: &[f64],
    range: Range<usize>,
    target: &mut [f64],
    stride: usize,
) {
    let scaled = DMatrix::from_fn(range.len(), pivots.len(), |row, column| {
        pivots[column] * mirrored[column * rows + range.start + row]
    });
    let scaled =
        DMatrixView::from_slice_with_strides(scaled.as_slice(), pivots.len(), range.len(), range.len(), 1);
    let below = DMatrixView::from_slice_with_strides(
        &columns[range.start..],
        rows - range.start,
        pivots.len(),
        1,
        rows,
    );
    let mut target =
        DMatrixViewMut::from_slice_with_strides_mut(target, rows - range.start, range.len(), 1, stride);
    // The library's general path, which it takes for thin products, needs columns that lie together.
    if pivots.len().min(range.len()) < NARROW {
        target.gemm(-1.0, &below, &scaled.into_owned(), 1.0);
    } else {
        target.gemm(-1.0, &below, &scaled, 1.0);
    }
}

/// Of a `column` from its diagonal down, whose rows have these `magnitudes`.
fn pivot(column: &[f64], magnitudes: &[f64]) -> f64 {
    let [diagonal, magnitude] = [column[0], magnitudes[0]];
    if diagonal.abs() > LEAST_PIVOT * magnitude || diagonal.is_nan() {
        return diagonal;
    }
    let others = column.iter().zip(magnitudes).skip(1).filter(|(_, magnitude)| **magnitude > 0.0);
    let coupling = others.map(|(entry, magnitude)| entry * entry / magnitude).fold(0.0, f64::max);
    if EARLY_PIVOT * coupling > LEAST_PIVOT * magnitude {
        return -EARLY_PIVOT * coupling;
    }
    if diagonal.abs() <= NULL_PIVOT * magnitude { 0.0 } else { (LEAST_PIVOT * magnitude).copysign(diagonal) }
}

impl Panel {
    /// The side that is this one's transpose.
    fn mirror(&self, side: usize) -> usize {
        self.sides.len() - 1 - side
    }

    /// Turns the columns `range` into those of L and of Uᵀ. The earlier ones must have been taken from them.
    pub fn eliminate(&mut self, range: Range<usize>) {
        if range.len() <= NARROW {
            return with_wide_vectors(
                #[inline(always)]
                || {
                    for index in range.clone() {
                        self.eliminate_one(index..range.end);
                    }
                },
            );
        }
        let rows = self.rows;
        let middle = range.start + (range.len() / 2).next_multiple_of(NARROW);
        self.eliminate(range.start..middle);
        let (done, rests): (Vec<_>, Vec<_>) = self
            .sides
            .iter_mut()
            .map(|side| side[range.start * rows..].split_at_mut((middle - range.start) * rows))
            .unzip();
        for ((own, mirrored), rest) in done.iter().zip(done.iter().rev()).zip(rests) {
            let pivots = &self.pivots[range.start..];
            subtract([own, mirrored], rows, pivots, middle..range.end, &mut rest[middle..], rows);
        }
        self.eliminate(middle..range.end);
    }

    /// Eliminates the first column of a narrow `range`, and takes it from the others.
    #[inline(always)]
    fn eliminate_one(&mut self, range: Range<usize>) {
        let rows = self.rows;
        let index = range.start;
        let below = index * rows + index + 1..(index + 1) * rows;
        let pivot = pivot(&self.sides[0][below.start - 1..below.end], &self.magnitudes[index..]);
        let inverse = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
        for side in &mut self.sides {
            side[below.clone()].iter_mut().for_each(|entry| *entry *= inverse);
        }
        let pairs = self.sides[0][below.clone()].iter().zip(&self.sides[self.mirror(0)][below.clone()]);
        for ((lower, upper), magnitude) in pairs.zip(&mut self.magnitudes[index + 1..]) {
            *magnitude += (pivot * lower * upper).abs();
        }
        for side in 0..self.sides.len() {
            for other in index + 1..range.end {
                let factor = pivot * self.sides[self.mirror(side)][index * rows + other];
                let (done, later) = self.sides[side].split_at_mut(other * rows);
                let column = &done[index * rows + other..below.end];
                later[other..rows].iter_mut().zip(column).for_each(|(entry, own)| *entry -= factor * own);
            }
        }
        self.pivots.push(pivot);
    }

    /// Takes what the eliminated columns leave from one `side` of the square `remainder` of the other rows.
    pub fn update(&self, side: usize, remainder: &mut [f64]) {
        let done = self.pivots.len();
        let size = self.rows - done;
        let columns = [side, self.mirror(side)].map(|side| &self.sides[side][..]);
        for first in (0..size).step_by(BLOCK).filter(|_| done > 0) {
            let range = done + first..self.rows.min(done + first + BLOCK);
            subtract(columns, self.rows, &self.pivots, range, &mut remainder[first * (size + 1)..], size);
        }
    }
}
