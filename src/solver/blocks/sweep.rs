//! One triangle's substitution, as a stream of equal steps.
//!
//! Rows are short and uneven, and each waits for the one before it. Row by row, a processor would mispredict the end of
//! most and idle in between. So rows are cut into steps of four entries, and steps that do not wait for each other are put
//! side by side. What then bounds the speed is the memory's, so entries keep only the upper 16 of their 32 bits. That changes
//! them by far less than the fill that an incomplete factorisation leaves out.

use bytemuck::{Pod, Zeroable, bytes_of, cast, pod_read_unaligned};
use wide::{f32x4, u32x4, u64x2};

use crate::processor::prefetch;

pub type Entry<const K: usize> = [[f32; K]; K];
/// A node's `K` rows, for `R` right sides.
pub type Node<const K: usize, const R: usize> = [[f32; R]; K];

const ENTRIES: usize = 4;
/// So many steps are put in order together. More would scatter them over the cache.
const WINDOW: usize = 512;
/// How many bytes ahead it asks for its steps, which come from main memory.
const AHEAD: usize = 2048;

/// Takes the products of its entries with the nodes at their columns from the node `row`.
#[derive(Clone, Copy)]
struct Step<const K: usize> {
    entries: [[Halves; K]; K],
    columns: [u32; ENTRIES],
    row: u32,
}

#[derive(Default)]
pub struct Sweep<const K: usize> {
    steps: Vec<Step<K>>,
    /// Until it is pruned, the sizes of each step's entries.
    sizes: Vec<Halves>,
}

/// An entry on its way into a sweep.
pub struct Candidate<const K: usize> {
    pub column: u32,
    pub entry: Entry<K>,
    /// The square of what it would be if all pivots were the identity.
    pub size: f32,
}

/// The upper halves of four numbers. Each word has one of the last two in its upper half, and one of the first two in its lower.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Halves([u32; 2]);

impl Halves {
    const UPPER: u32 = 0xffff_0000;

    fn new(values: [f32; ENTRIES]) -> Self {
        let [a, b, c, d] = values.map(|value| value.to_bits().saturating_add(1 << 15) & Self::UPPER);
        Self([c | a >> 16, d | b >> 16])
    }

    #[inline(always)]
    fn get(self) -> f32x4 {
        let words: u64 = cast(self.0);
        let both: u32x4 = cast(u64x2::new([words << 16, words]));
        cast(both & u32x4::splat(Self::UPPER))
    }
}

/// Two `numbers` in the first lanes.
#[inline(always)]
fn pair(numbers: &impl Pod) -> f32x4 {
    cast(u64x2::new([pod_read_unaligned(bytes_of(numbers)), 0]))
}

impl<const K: usize> Step<K> {
    /// It has no closures, which the compiler does not always inline.
    #[inline(always)]
    fn apply<const R: usize>(&self, x: &mut [Node<K, R>]) {
        let [a, b, c, d] = self.columns;
        let [a, b, c, d] = [x[a as usize], x[b as usize], x[c as usize], x[d as usize]];
        let node = &mut x[self.row as usize];
        if K == 1 && R == 4 {
            // The right sides are the lanes.
            let lanes = pod_read_unaligned::<f32x4>;
            let [ea, eb, ec, ed] = self.entries[0][0].get().to_array();
            let first = ea * lanes(bytes_of(&a)) + eb * lanes(bytes_of(&b));
            let second = ec * lanes(bytes_of(&c)) + ed * lanes(bytes_of(&d));
            let rest = lanes(bytes_of(node)) - (first + second);
            return node[0].copy_from_slice(&rest.to_array()[..R]);
        }
        if K == 2 && R == 1 {
            // The lanes are two entries' first columns, and then their second.
            let first = pair(&a).unpack_lo(pair(&b));
            let second = pair(&c).unpack_lo(pair(&d));
            let mut sums = [f32x4::ZERO; 2];
            for i in 0..2 {
                let words: u32x4 = pod_read_unaligned(bytes_of(&self.entries[i % K]));
                sums[i] = f32x4::from_bits(words << 16) * first
                    + f32x4::from_bits(words & u32x4::splat(Halves::UPPER)) * second;
            }
            let halves = sums[0].unpack_lo(sums[1]) + sums[0].unpack_hi(sums[1]);
            let [_, upper]: [u64; 2] = cast(halves);
            let rest = pair(node) - (halves + pair(&upper));
            return node.as_flattened_mut().copy_from_slice(&rest.to_array()[..K * R]);
        }
        for r in 0..R {
            let mut sums = [f32x4::ZERO; K];
            for j in 0..K {
                let others = f32x4::new([a[j][r], b[j][r], c[j][r], d[j][r]]);
                for i in 0..K {
                    let product = self.entries[i][j].get() * others;
                    sums[i] = if j == 0 { product } else { sums[i] + product };
                }
            }
            for i in 0..K {
                let [a, b, c, d] = sums[i].to_array();
                node[i][r] -= (a + c) + (b + d);
            }
        }
    }
}

impl<const K: usize> Sweep<K> {
    /// Adds a `row` whose columns have all been added. It takes the `candidates` of the `least` size or more, and the
    /// largest others that there is then room for.
    pub fn push(&mut self, row: u32, candidates: &mut [Candidate<K>], least: f32) {
        let large =
            candidates.iter().filter(|candidate| candidate.size >= least || candidate.size.is_nan()).count();
        let kept = large.next_multiple_of(ENTRIES).min(candidates.len());
        if kept < candidates.len() {
            candidates.select_nth_unstable_by(kept, |a, b| b.size.total_cmp(&a.size));
        }
        for chunk in candidates[..kept].chunks(ENTRIES) {
            let halves = |of: &dyn Fn(&Candidate<K>) -> f32| {
                Halves::new(std::array::from_fn(|at| chunk.get(at).map_or(0.0, of)))
            };
            self.steps.push(Step {
                entries: std::array::from_fn(|i| {
                    std::array::from_fn(|j| halves(&|candidate| candidate.entry[i][j]))
                }),
                columns: std::array::from_fn(|at| chunk.get(at).unwrap_or(&chunk[0]).column),
                row,
            });
            self.sizes.push(halves(&|candidate| candidate.size));
        }
    }

    /// Drops the steps that have less than the `least` influence on the result. For each node, `influence` is the square of
    /// that of its value: after the sweep when it is given, and before it when it is returned.
    pub fn prune(&mut self, influence: &mut [f32], least: f32) {
        let mut counts = vec![false; self.steps.len()];
        for ((step, sizes), counts) in
            self.steps.iter().zip(std::mem::take(&mut self.sizes)).zip(&mut counts).rev()
        {
            let own = influence[step.row as usize];
            *counts = own >= least;
            for (&column, size) in step.columns.iter().zip(sizes.get().to_array()) {
                influence[column as usize] = (influence[column as usize] + own * size).min(1.0);
            }
        }
        let mut counts = counts.into_iter();
        self.steps.retain(|_| counts.next() == Some(true));
        self.steps.shrink_to_fit();
    }

    /// Orders the steps of each window by the longest chain of steps that they wait for. There are so many `nodes`.
    pub fn interleave(&mut self, nodes: usize) {
        let mut depths = vec![0u16; nodes];
        let mut ranked = Vec::with_capacity(WINDOW);
        for window in self.steps.chunks_mut(WINDOW) {
            ranked.extend(window.iter().map(|step| {
                let awaited = step.columns.iter().chain([&step.row]).map(|&node| depths[node as usize]);
                depths[step.row as usize] = 1 + awaited.max().unwrap_or(0);
                (depths[step.row as usize], *step)
            }));
            ranked.sort_by_key(|(depth, _)| *depth);
            for (place, (_, step)) in window.iter_mut().zip(ranked.drain(..)) {
                depths[step.row as usize] = 0;
                *place = step;
            }
        }
    }

    pub fn substitute<const R: usize>(&self, x: &mut [Node<K, R>]) {
        for step in &self.steps {
            let here = std::ptr::from_ref(step).cast::<u8>();
            (0..size_of::<Step<K>>()).step_by(64).for_each(|line| prefetch(here.wrapping_add(AHEAD + line)));
            step.apply(x);
        }
    }
}
