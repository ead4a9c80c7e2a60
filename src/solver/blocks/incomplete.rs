//! Block ILU(0) in single precision, on a rank's own cells and the ring of its ghost cells.
//!
//! The ring (restricted additive Schwarz) keeps the iterations from growing with the number of ranks.
//! PETSc's ILU would hold doubles, a copy of the matrix, and a factor for each of a vector's components: three
//! times the memory traffic of this, which is what bounds its speed.

use super::{Block, Inverse};
use crate::cache::prefetch;
use crate::error::Result;
use crate::parallel::{Comm, Halo, noise};
use crate::space::Pattern;

type Entry<const K: usize> = [[f32; K]; K];

/// A pivot that has lost more than this share of its size is taken for a breakdown.
const LEAST_PIVOT: f32 = 1e-5;
/// The shares by which the diagonal is raised: none, then this, then twice as much each time, so often.
const FIRST_SHIFT: f32 = 0.01;
const SHIFTS: i32 = 20;
/// Factors that amplify the matrix's product by more than this would make a smoother diverge.
const MOST_GROWTH: f32 = 2.0;
const POWER_STEPS: usize = 6;

/// How many entries ahead a substitution asks for its factors, which come from main memory.
const AHEAD: isize = 256;

/// The row of a node that is fixed.
const ABSENT: u32 = u32::MAX;

struct Triangle<const K: usize> {
    pattern: Pattern,
    entries: Vec<Entry<K>>,
}

/// For `K` rows a node, and `R` right sides at once.
pub struct Incomplete<const K: usize, const R: usize> {
    lower: Triangle<K>,
    upper: Triangle<K>,
    /// The diagonal blocks; once it is factored, the pivots' inverses.
    diagonal: Vec<Entry<K>>,
    /// Each local node's row.
    rows: Vec<u32>,
    ring: Halo,
    work: Vec<[[f32; R]; K]>,
}

#[inline]
fn product<const K: usize, const R: usize>(a: &Entry<K>, b: &[[f32; R]; K]) -> [[f32; R]; K] {
    std::array::from_fn(|i| {
        std::array::from_fn(|r| (1..K).fold(a[i][0] * b[0][r], |sum, j| sum + a[i][j] * b[j][r]))
    })
}

/// The inverse by elimination without exchanges, unless a pivot falls below its `least`.
fn invert<const K: usize>(block: &Entry<K>, least: [f32; K]) -> Option<Entry<K>> {
    let mut a = block.map(|row| row.map(f64::from));
    for pivot in 0..K {
        if a[pivot][pivot].is_nan() || a[pivot][pivot] <= f64::from(least[pivot]) {
            return None;
        }
        let inverse = 1.0 / std::mem::replace(&mut a[pivot][pivot], 1.0);
        a[pivot] = a[pivot].map(|entry| entry * inverse);
        for row in (0..K).filter(|&row| row != pivot) {
            let factor = std::mem::take(&mut a[row][pivot]);
            a[row] = std::array::from_fn(|column| a[row][column] - factor * a[pivot][column]);
        }
    }
    Some(a.map(|row| row.map(|entry| entry as f32)))
}

/// `start` less the products of `entries` with the `x` of their columns.
#[inline(always)]
fn less_products<'a, const K: usize, const R: usize>(
    start: [[f32; R]; K],
    entries: impl Iterator<Item = (&'a u32, &'a Entry<K>)>,
    x: &[[[f32; R]; K]],
) -> [[f32; R]; K] {
    let mut sums = [[[0.0; R]; K]; K];
    for (&column, entry) in entries {
        let x = &x[column as usize];
        for i in 0..K {
            for j in 0..K {
                (0..R).for_each(|r| sums[i][j][r] += entry[i][j] * x[j][r]);
            }
        }
    }
    std::array::from_fn(|i| std::array::from_fn(|r| (0..K).fold(start[i][r], |rest, j| rest - sums[i][j][r])))
}

impl<const K: usize> Triangle<K> {
    fn new(pattern: Pattern) -> Self {
        Self { entries: vec![[[0.0; K]; K]; pattern.columns.len()], pattern }
    }

    /// Asks for the entries that lie so many places `ahead` of a row's.
    #[inline(always)]
    fn prefetch(&self, row: usize, ahead: isize) {
        let at = self.pattern.offsets[row] as isize + ahead;
        let entries = self.entries.as_ptr().wrapping_offset(at).cast::<u8>();
        (0..K * K).for_each(|line| prefetch(entries.wrapping_add(64 * line)));
        prefetch(self.pattern.columns.as_ptr().wrapping_offset(at));
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = (&u32, &Entry<K>)> {
        self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)])
    }
}

impl<const K: usize, const R: usize> Incomplete<K, R> {
    /// The unknowns of a node in the vectors that it is applied to. A fourth right side is only padding.
    pub const BLOCK: usize = if R == 4 { 3 } else { K * R };

    /// All zeros. Collective.
    pub fn new(block: &Block) -> Self {
        let (nodes, cells) = (&block.space.nodes, block.mesh.cells.len());
        // A node is eliminated once its last cell has been seen, faces before edges before vertices. Most
        // of its fill then lies in the pattern: in the opposite order the iterations triple.
        let (mut rows, mut count) = (vec![ABSENT; nodes.len()], 0);
        for &node in (0..cells).rev().flat_map(|cell| block.space.nodes_of(cell)) {
            if rows[node as usize] == ABSENT && !block.fixed[node as usize] {
                rows[node as usize] = count;
                count += 1;
            }
        }
        rows.iter_mut().filter(|row| **row != ABSENT).for_each(|row| *row = count - 1 - *row);

        let rows_of = |cell| {
            block.space.nodes_of(cell).iter().map(|&node| rows[node as usize]).filter(|&row| row != ABSENT)
        };
        let pattern = Pattern::from_cells([count as usize; 2], cells, rows_of, rows_of);
        let mut ring = Halo::default();
        let used = nodes.halo.subset(block.mesh.comm, |node| rows[node as usize] != ABSENT);
        ring.extend(&used, |node| std::iter::once(rows[node as usize]));
        Self {
            lower: Triangle::new(pattern.filtered(|row, column| column < row)),
            upper: Triangle::new(pattern.filtered(|row, column| column > row)),
            diagonal: vec![[[0.0; K]; K]; count as usize],
            work: vec![[[0.0; R]; K]; count as usize],
            rows,
            ring,
        }
    }

    pub fn add(&mut self, block: &Block, cell: usize, matrix: &[f64]) {
        block.for_each_entry::<K>(cell, matrix, |row, column, entry| {
            let (row, column) = (self.rows[row] as usize, self.rows[column as usize]);
            let sum = match (column as usize).cmp(&row) {
                std::cmp::Ordering::Less => &mut self.lower.entries[self.lower.pattern.position(row, column)],
                std::cmp::Ordering::Equal => &mut self.diagonal[row],
                std::cmp::Ordering::Greater => {
                    &mut self.upper.entries[self.upper.pattern.position(row, column)]
                }
            };
            sum.as_flattened_mut()
                .iter_mut()
                .zip(entry.as_flattened())
                .for_each(|(sum, &part)| *sum += part as f32);
        });
    }

    /// Factors the matrix. On stretched cells, or with strong convection, ILU(0) breaks down or is unstable;
    /// then the diagonal is raised by the least share that cures it. Gives nothing if none does on some rank. Collective.
    pub fn factored(mut self, comm: Comm) -> Option<Self> {
        // The ring's rows lack the cells beyond it. With their owners' diagonals they act as a wall would.
        self.ring.update(&mut self.diagonal, 1);
        let matrix = [self.lower.entries.clone(), self.diagonal.clone(), self.upper.entries.clone()];
        let mut shifts =
            std::iter::once(0.0).chain((0..SHIFTS).map(|doublings| FIRST_SHIFT * 2f32.powi(doublings)));
        let is_stable =
            shifts.any(|shift| self.eliminate(&matrix, shift) && self.growth(&matrix) < MOST_GROWTH);
        (!comm.any(!is_stable)).then_some(self)
    }

    /// An estimate, by the power method, of the largest eigenvalue of the factors' inverse times `matrix`.
    fn growth(&mut self, [lower, diagonal, upper]: &[Vec<Entry<K>>; 3]) -> f32 {
        let size = |x: &[[[f32; R]; K]]| {
            let squares = x
                .iter()
                .zip(diagonal)
                .map(|(x, block)| (0..K).map(|i| x[i][0] * product(block, x)[i][0]).sum::<f32>());
            squares
                .fold(
                    f32::MIN_POSITIVE,
                    |most, square| if square.is_nan() { f32::INFINITY } else { most.max(square) },
                )
                .sqrt()
        };
        let start = |row: usize, i: usize| noise((row * K + i) as u64) as f32 / diagonal[row][i][i].sqrt();
        let mut x: Vec<[[f32; R]; K]> =
            (0..diagonal.len()).map(|row| std::array::from_fn(|i| [start(row, i); R])).collect();
        let mut sizes = Vec::new();
        for _ in 0..POWER_STEPS {
            for row in 0..x.len() {
                let [before, after] =
                    [(&self.lower, lower), (&self.upper, upper)].map(|(triangle, entries)| {
                        triangle.pattern.row(row).iter().zip(&entries[triangle.pattern.span(row)])
                    });
                let negated =
                    less_products(product(&diagonal[row], &x[row]).map(|x| x.map(|x| -x)), before, &x);
                self.work[row] = less_products(negated, after, &x);
            }
            self.substitute();
            std::mem::swap(&mut x, &mut self.work);
            sizes.push(size(&x));
        }
        (sizes[POWER_STEPS - 1] / sizes[POWER_STEPS - 3]).sqrt()
    }

    /// Replaces `work` by the factors' inverse times it.
    fn substitute(&mut self) {
        let x = &mut self.work[..];
        for row in 0..x.len() {
            self.lower.prefetch(row, AHEAD);
            x[row] = less_products(x[row], self.lower.row(row), x);
        }
        for row in (0..x.len()).rev() {
            self.upper.prefetch(row, -AHEAD);
            x[row] = product(&self.diagonal[row], &less_products(x[row], self.upper.row(row).rev(), x));
        }
    }

    /// Sets the factors to those of `matrix` with its diagonal raised by `shift`, unless a pivot breaks down.
    fn eliminate(&mut self, [lower, diagonal, upper]: &[Vec<Entry<K>>; 3], shift: f32) -> bool {
        let mut places = vec![0u32; self.diagonal.len()];
        // The row at work: a spare slot for the fill that is dropped, then the lower part, the diagonal and the upper part.
        let mut line: Vec<Entry<K>> = Vec::new();
        for row in 0..self.diagonal.len() {
            let original = diagonal[row].map(|row| row.map(|entry| entry * (1.0 + shift)));
            let (before, after) = (self.lower.pattern.row(row), self.upper.pattern.row(row));
            let this = [row as u32];
            let columns = || before.iter().chain(&this).chain(after).map(|&column| column as usize);
            columns().zip(1..).for_each(|(column, place)| places[column] = place);
            line.clear();
            line.push([[0.0; K]; K]);
            line.extend(&lower[self.lower.pattern.span(row)]);
            line.push(original);
            line.extend(&upper[self.upper.pattern.span(row)]);
            for (&earlier, place) in before.iter().zip(1..) {
                let factor = product(&line[place], &self.diagonal[earlier as usize]);
                line[place] = factor;
                for (&column, entry) in self.upper.row(earlier as usize) {
                    let (target, update) =
                        (&mut line[places[column as usize] as usize], product(&factor, entry));
                    target
                        .as_flattened_mut()
                        .iter_mut()
                        .zip(update.as_flattened())
                        .for_each(|(target, part)| *target -= part);
                }
            }
            columns().for_each(|column| places[column] = 0);

            let (lower, rest) = line[1..].split_at(before.len());
            self.lower.entries[self.lower.pattern.span(row)].copy_from_slice(lower);
            self.upper.entries[self.upper.pattern.span(row)].copy_from_slice(&rest[1..]);
            let Some(pivot) = invert(&rest[0], std::array::from_fn(|i| LEAST_PIVOT * original[i][i])) else {
                return false;
            };
            self.diagonal[row] = pivot;
        }
        true
    }

    /// Solves for the own `residual`, and calls `take` with each own unknown's entry of `correction` and
    /// its value. Collective.
    pub fn solve(&mut self, residual: &[f64], correction: &mut [f64], take: impl Fn(&mut f64, f64)) {
        let x = &mut self.work[..];
        for (&row, node) in self.rows.iter().zip(residual.chunks_exact(Self::BLOCK)) {
            let Some(x) = x.get_mut(row as usize) else { continue };
            let mut values = [[0.0; R]; K];
            (0..K * R).for_each(|i| values[i / R][i % R] = node.get(i).map_or(0.0, |&value| value as f32));
            *x = values;
        }
        self.ring.update(x, 1);
        self.substitute();
        for (&row, node) in self.rows.iter().zip(correction.chunks_exact_mut(Self::BLOCK)) {
            let x = self.work.get(row as usize).unwrap_or(&[[0.0; R]; K]);
            node.iter_mut().zip(x.as_flattened()).for_each(|(entry, &value)| take(entry, value.into()));
        }
    }
}

impl<const K: usize, const R: usize> Inverse for Incomplete<K, R> {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.solve(residual, correction, |entry, value| *entry = value);
        Ok(())
    }
}
