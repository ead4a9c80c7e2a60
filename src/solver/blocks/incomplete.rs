//! Block ILU(0) in single precision, on a rank's own cells and the ring of its ghost cells.
//!
//! The ring (restricted additive Schwarz) keeps the iterations from growing with the number of ranks.
//! PETSc's ILU would hold doubles, a copy of the matrix, and a factor for each of a vector's components: several
//! times the memory traffic of this, which is what bounds its speed.

use super::sweep::{Candidate, Entry, Node, Sweep};
use super::{Apply, Block};
use crate::error::Result;
use crate::hash::noise;
use crate::parallel::Halo;
use crate::real::Real;
use crate::space::Pattern;

/// A pivot that has lost more than this share of its size is taken for a breakdown.
const LEAST_PIVOT: f32 = 1e-5;
/// The shares by which the diagonal is raised: none, then this, then twice as much each time, so often.
const FIRST_SHIFT: f32 = 0.01;
const SHIFTS: i32 = 20;
/// Factors that amplify the matrix's product by more than this would make a smoother diverge.
const MOST_GROWTH: f32 = 2.0;
const POWER_STEPS: usize = 6;

/// A ghost costs a message too, and so must have this many times the influence of an entry.
const GHOST_MARKUP: f32 = 2.0;

/// The row of a node that is fixed.
const ABSENT: u32 = u32::MAX;

struct Triangle<const K: usize> {
    pattern: Pattern,
    entries: Vec<Entry<K>>,
}

/// A matrix with `K` rows a node, in the order of its elimination.
pub struct Assembly<const K: usize> {
    lower: Triangle<K>,
    /// It goes by local nodes.
    diagonal: Vec<Entry<K>>,
    upper: Triangle<K>,
    /// Each local node's row, and each row's node.
    rows: Vec<u32>,
    nodes: Vec<u32>,
    ring: Halo,
}

/// L U D, with unit diagonals in L and U. It goes by local nodes.
struct Factors<const K: usize> {
    sweeps: [Sweep<K>; 2],
    /// The inverses of D's blocks, or 0 for a fixed node.
    pivots: Vec<Entry<K>>,
}

/// For `R` right sides at once.
pub struct Incomplete<const K: usize, const R: usize> {
    factors: Factors<K>,
    /// Of the single numbers in `work`.
    ring: Halo,
    work: Vec<Node<K, R>>,
}

#[inline(always)]
fn product<const K: usize, const R: usize>(a: &Entry<K>, b: &Node<K, R>) -> Node<K, R> {
    let mut product = [[0.0; R]; K];
    for i in 0..K {
        for r in 0..R {
            product[i][r] = a[i][0] * b[0][r];
            for j in 1..K {
                product[i][r] += a[i][j] * b[j][r];
            }
        }
    }
    product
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

/// The `entry` of a triangle in the `column` of this inverse `pivot`. That of its row is `own`.
fn candidate<const K: usize>(
    own: &Entry<K>,
    entry: &Entry<K>,
    column: u32,
    pivot: &Entry<K>,
) -> Candidate<K> {
    let [left, right] = [product(own, entry), product(entry, pivot)];
    let size: f32 =
        left.as_flattened().iter().zip(right.as_flattened()).map(|(left, right)| left * right).sum();
    Candidate { column, entry: right, size: size.abs() }
}

impl<const K: usize> Triangle<K> {
    fn new(pattern: Pattern) -> Self {
        Self { entries: vec![[[0.0; K]; K]; pattern.columns.len()], pattern }
    }

    /// The columns of a `row`, with its part of these `entries`.
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, entries: &'a [Entry<K>]) -> impl Iterator<Item = (usize, &'a Entry<K>)> {
        self.pattern.row(row).iter().map(|&column| column as usize).zip(&entries[self.pattern.span(row)])
    }
}

impl<const K: usize> Assembly<K> {
    /// All zeros. Collective.
    pub fn new(block: &Block) -> Self {
        let cells = block.mesh.cells.len();
        // A node is eliminated once its last cell has been seen, faces before edges before vertices. Most
        // of its fill then lies in the pattern: in the opposite order the iterations triple.
        let mut is_left_out = block.fixed.clone();
        let reached = (0..cells).rev().flat_map(|cell| block.space.nodes_of(cell)).copied();
        let mut nodes: Vec<u32> =
            reached.filter(|&node| !std::mem::replace(&mut is_left_out[node as usize], true)).collect();
        nodes.reverse();
        let mut rows = vec![ABSENT; block.space.nodes.len()];
        nodes.iter().zip(0..).for_each(|(&node, row)| rows[node as usize] = row);

        let rows_of = |cell| {
            block.space.nodes_of(cell).iter().map(|&node| rows[node as usize]).filter(|&row| row != ABSENT)
        };
        let pattern = Pattern::from_cells([nodes.len(); 2], cells, rows_of, rows_of);
        let [lower, upper] =
            [pattern.filtered(|row, column| column < row), pattern.filtered(|row, column| column > row)];
        drop(pattern);
        Self {
            lower: Triangle::new(lower),
            diagonal: vec![[[0.0; K]; K]; rows.len()],
            upper: Triangle::new(upper),
            ring: block.space.nodes.halo.subset(block.mesh.comm, |node| rows[node as usize] != ABSENT),
            rows,
            nodes,
        }
    }

    pub fn add(&mut self, block: &Block, cell: usize, matrix: &[f64]) {
        block.for_each_entry::<K>(cell, matrix, |node, other, entry| {
            let [row, column] = [self.rows[node], self.rows[other as usize]];
            let triangle = if column < row { &mut self.lower } else { &mut self.upper };
            let sum = if row == column {
                &mut self.diagonal[node]
            } else {
                &mut triangle.entries[triangle.pattern.position(row as usize, column)]
            };
            sum.as_flattened_mut()
                .iter_mut()
                .zip(entry.as_flattened())
                .for_each(|(sum, &part)| *sum += part as f32);
        });
    }

    /// Its factors, without the entries and the ghosts whose influence is below the share `least`. On stretched cells, or with strong convection,
    /// ILU(0) breaks down or is unstable; then the diagonal is raised by the least share that cures it. Gives nothing if none
    /// does on some rank. Collective.
    pub fn factored<const R: usize>(mut self, block: &Block, least: f32) -> Option<Incomplete<K, R>> {
        let comm = block.mesh.comm;
        // The ring's rows lack the cells beyond it. With their owners' diagonals they act as a wall would.
        self.ring.update(&mut self.diagonal, 1);
        let mut shifts =
            std::iter::once(0.0).chain((0..SHIFTS).map(|doublings| FIRST_SHIFT * 2f32.powi(doublings)));
        let stable = shifts.find_map(|shift| {
            self.eliminate(shift, least).filter(|factors| self.growth(factors) < MOST_GROWTH)
        });
        let has_failed = comm.any(stable.is_none());
        let mut factors = stable.filter(|_| !has_failed)?;

        let nodes = &block.space.nodes;
        let mut influence: Vec<f32> = (0..nodes.len()).map(|node| f32::from(node < nodes.owned)).collect();
        let least = (GHOST_MARKUP * least).powi(2);
        for sweep in factors.sweeps.iter_mut().rev() {
            sweep.prune(&mut influence, least);
            sweep.interleave(nodes.len());
        }
        let mut ring = Halo::default();
        let needed = self.ring.subset(comm, |node| influence[node as usize] >= least);
        ring.extend(&needed, |node| (node * (K * R) as u32..).take(Incomplete::<K, R>::BLOCK));
        Some(Incomplete { factors, ring, work: vec![[[0.0; R]; K]; nodes.len()] })
    }

    /// An estimate, by the power method, of the largest eigenvalue of the `factors`' inverse times the matrix.
    fn growth(&self, factors: &Factors<K>) -> f32 {
        let diagonal = |row: usize| &self.diagonal[self.nodes[row] as usize];
        let size = |x: &[Node<K, 1>]| {
            let square = |row: usize| {
                (0..K).map(|i| x[row][i][0] * product(diagonal(row), &x[row])[i][0]).sum::<f32>()
            };
            let larger =
                |most: f32, square: f32| if square.is_nan() { f32::INFINITY } else { most.max(square) };
            (0..x.len()).map(square).fold(f32::MIN_POSITIVE, larger).sqrt()
        };
        let start = |row: usize, i: usize| noise((row * K + i) as u64) as f32 / diagonal(row)[i][i].sqrt();
        let mut x: Vec<Node<K, 1>> =
            (0..self.nodes.len()).map(|row| std::array::from_fn(|i| [start(row, i)])).collect();
        let mut work = vec![[[0.0]; K]; self.rows.len()];
        let mut sizes = Vec::new();
        for _ in 0..POWER_STEPS {
            for (row, &node) in self.nodes.iter().enumerate() {
                let entries = [&self.lower, &self.upper]
                    .into_iter()
                    .flat_map(|triangle| triangle.row(row, &triangle.entries));
                work[node as usize] =
                    entries.fold(product(diagonal(row), &x[row]), |sum, (column, entry)| {
                        let part = product(entry, &x[column]);
                        std::array::from_fn(|i| [sum[i][0] + part[i][0]])
                    });
            }
            factors.sweeps.iter().for_each(|sweep| sweep.substitute(&mut work));
            for (x, &node) in x.iter_mut().zip(&self.nodes) {
                *x = product(&factors.pivots[node as usize], &work[node as usize]);
            }
            sizes.push(size(&x));
        }
        (sizes[POWER_STEPS - 1] / sizes[POWER_STEPS - 3]).sqrt()
    }

    /// The factors with the diagonal raised by `shift`, unless a pivot breaks down.
    fn eliminate(&self, shift: f32, least: f32) -> Option<Factors<K>> {
        let Self { lower, upper, nodes, .. } = self;
        let mut pivots = vec![[[0.0; K]; K]; self.rows.len()];
        let mut eliminated = upper.entries.clone();
        let [mut forward, mut backward] = [(); 2].map(|()| Sweep::default());
        let mut candidates = Vec::new();
        let mut push =
            |sweep: &mut Sweep<K>, row: usize, columns: &[u32], entries: &[Entry<K>], pivots: &[Entry<K>]| {
                let others = columns.iter().map(|&column| nodes[column as usize]).zip(entries);
                let own = &pivots[nodes[row] as usize];
                candidates.clear();
                candidates
                    .extend(others.map(|(node, entry)| candidate(own, entry, node, &pivots[node as usize])));
                sweep.push(nodes[row], &mut candidates, least * least);
            };
        let mut places = vec![0u32; nodes.len()];
        // The row at work: a spare slot for the fill that is dropped, then the lower part, the diagonal and the upper part.
        let mut line: Vec<Entry<K>> = Vec::new();
        for (row, &node) in nodes.iter().enumerate() {
            let original = self.diagonal[node as usize].map(|row| row.map(|entry| entry * (1.0 + shift)));
            let (before, after) = (lower.pattern.row(row), upper.pattern.row(row));
            let this = [row as u32];
            let columns = || before.iter().chain(&this).chain(after).map(|&column| column as usize);
            columns().zip(1..).for_each(|(column, place)| places[column] = place);
            line.clear();
            line.push([[0.0; K]; K]);
            line.extend(&lower.entries[lower.pattern.span(row)]);
            line.push(original);
            line.extend(&upper.entries[upper.pattern.span(row)]);
            for (&earlier, place) in before.iter().zip(1..) {
                let factor = product(&line[place], &pivots[nodes[earlier as usize] as usize]);
                for (column, entry) in upper.row(earlier as usize, &eliminated) {
                    let target = line[places[column] as usize].as_flattened_mut();
                    target
                        .iter_mut()
                        .zip(product(&factor, entry).as_flattened())
                        .for_each(|(target, part)| *target -= part);
                }
            }
            columns().for_each(|column| places[column] = 0);

            let (left, rest) = line[1..].split_at(before.len());
            pivots[node as usize] = invert(&rest[0], std::array::from_fn(|i| LEAST_PIVOT * original[i][i]))?;
            eliminated[upper.pattern.span(row)].copy_from_slice(&rest[1..]);
            push(&mut forward, row, before, left, &pivots);
        }
        for row in (0..nodes.len()).rev() {
            push(&mut backward, row, upper.pattern.row(row), &eliminated[upper.pattern.span(row)], &pivots);
        }
        Some(Factors { sweeps: [forward, backward], pivots })
    }
}

impl<const K: usize, const R: usize> Incomplete<K, R> {
    /// The unknowns of a node in the vectors that it is applied to. A fourth right side is only padding.
    pub const BLOCK: usize = if R == 4 { 3 } else { K * R };

    /// Solves for the own `residual`, and calls `take` with each own unknown's entry of `correction` and
    /// its value. Collective.
    pub fn solve<T: Real>(&mut self, residual: &[impl Real], correction: &mut [T], take: impl Fn(&mut T, T)) {
        for (x, node) in self.work.iter_mut().zip(residual.chunks_exact(Self::BLOCK)) {
            for at in 0..Self::BLOCK {
                x[at / R][at % R] = node[at].single();
            }
        }
        self.work[residual.len() / Self::BLOCK..].fill([[0.0; R]; K]);
        self.ring.update(self.work.as_flattened_mut().as_flattened_mut(), 1);
        self.factors.sweeps.iter().for_each(|sweep| sweep.substitute(&mut self.work));
        for ((x, pivot), node) in
            self.work.iter().zip(&self.factors.pivots).zip(correction.chunks_exact_mut(Self::BLOCK))
        {
            node.iter_mut()
                .zip(product(pivot, x).as_flattened())
                .for_each(|(entry, &value)| take(entry, value.into()));
        }
    }
}

impl<T: Real, const K: usize, const R: usize> Apply<T> for Incomplete<K, R> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) -> Result<()> {
        self.solve(residual, correction, |entry, value| *entry = value);
        Ok(())
    }
}
