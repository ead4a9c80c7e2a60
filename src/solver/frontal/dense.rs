//! The elimination of a dense symmetric matrix's first unknowns, without pivoting.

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

/// The first columns of a symmetric matrix, one after the other, each of `rows` entries. Only the lower triangle counts.
pub struct Panel {
    pub rows: usize,
    pub entries: Vec<f64>,
    /// For each row, the sum of the sizes of its diagonal entry's parts.
    pub magnitudes: Vec<f64>,
    /// D, so far.
    pub pivots: Vec<f64>,
}

/// Takes L D Lᵀ, of the `columns` of L with these `pivots`, from the columns `range` of a lower triangle. `target` begins at
/// the first diagonal entry of those, and its columns lie `stride` apart.
fn subtract(
    columns: &[f64],
    rows: usize,
    pivots: &[f64],
    range: Range<usize>,
    target: &mut [f64],
    stride: usize,
) {
    let scaled = DMatrix::from_fn(range.len(), pivots.len(), |row, column| {
        pivots[column] * columns[column * rows + range.start + row]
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
    /// Turns the columns `range` into those of L. The earlier ones must have been taken from them.
    pub fn eliminate(&mut self, range: Range<usize>) {
        let rows = self.rows;
        if range.len() > NARROW {
            let middle = range.start + (range.len() / 2).next_multiple_of(NARROW);
            self.eliminate(range.start..middle);
            let (done, rest) = self.entries.split_at_mut(middle * rows);
            subtract(
                &done[range.start * rows..],
                rows,
                &self.pivots[range.start..],
                middle..range.end,
                &mut rest[middle..],
                rows,
            );
            return self.eliminate(middle..range.end);
        }
        with_wide_vectors(
            #[inline(always)]
            || {
                for index in range.clone() {
                    let (column, rest) = self.entries[index * rows..range.end * rows].split_at_mut(rows);
                    let pivot = pivot(&column[index..], &self.magnitudes[index..]);
                    let inverse = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
                    for (entry, magnitude) in
                        column[index + 1..].iter_mut().zip(&mut self.magnitudes[index + 1..])
                    {
                        *entry *= inverse;
                        *magnitude += pivot.abs() * *entry * *entry;
                    }
                    for (later, other) in rest.chunks_exact_mut(rows).zip(index + 1..) {
                        let factor = pivot * column[other];
                        later[other..]
                            .iter_mut()
                            .zip(&column[other..])
                            .for_each(|(entry, own)| *entry -= factor * own);
                    }
                    self.pivots.push(pivot);
                }
            },
        );
    }

    /// Takes what the eliminated columns leave from the square `remainder` of the other rows.
    pub fn update(&self, remainder: &mut [f64]) {
        let done = self.pivots.len();
        let size = self.rows - done;
        for first in (0..size).step_by(BLOCK).filter(|_| done > 0) {
            let range = done + first..self.rows.min(done + first + BLOCK);
            subtract(
                &self.entries,
                self.rows,
                &self.pivots,
                range,
                &mut remainder[first * (size + 1)..],
                size,
            );
        }
    }
}
