//! Several sums over several vectors, in one pass.

use crate::processor::with_wide_vectors;

/// The sums over `range` of what `term` makes of the vectors' entries. They run in four strands, which lets
/// the compiler vectorise them.
#[inline]
pub fn sum<const N: usize, const K: usize>(
    vectors: [&[f64]; K],
    range: std::ops::Range<usize>,
    term: impl Fn([f64; K]) -> [f64; N],
) -> [f64; N] {
    let parts = vectors.map(|vector| vector[range.clone()].as_chunks::<4>());
    let mut strands = [[0.0; 4]; N];
    with_wide_vectors(
        #[inline(always)]
        || {
            for chunk in 0..range.len() / 4 {
                let values = parts.map(|part| part.0[chunk]);
                for lane in 0..4 {
                    let terms = term(values.map(|values| values[lane]));
                    (0..N).for_each(|i| strands[i][lane] += terms[i]);
                }
            }
        },
    );
    for rest in 0..range.len() % 4 {
        let terms = term(parts.map(|part| part.1[rest]));
        (0..N).for_each(|i| strands[i][0] += terms[i]);
    }
    strands.map(|strand| strand.iter().sum())
}
