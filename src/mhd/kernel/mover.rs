//! Moving a field between a local vector and the lanes of a batch.
//!
//! A batch in single precision is moved in two *parts*, each of which has the cells of one batch in double precision.

use crate::real::Real;

#[derive(Clone, Copy)]
pub struct Mover<T> {
    pub nodes: usize,
    pub block: usize,
    /// They take the offsets of a part's nodes, and which part that is.
    pub gather: fn(&[u32], usize, &[T], &mut [T]),
    pub scatter: fn(&[u32], usize, &[T], &mut [T]),
}

/// Of a batch.
pub const fn parts<T>() -> usize {
    size_of::<f64>() / size_of::<T>()
}

fn gather<T: Real, const WIDTH: usize, const BLOCK: usize>(
    offsets: &[u32],
    part: usize,
    vector: &[T],
    lanes: &mut [T],
) {
    let nodes = lanes.as_chunks_mut::<WIDTH>().0.chunks_exact_mut(BLOCK * parts::<T>());
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        let mut values = [[T::default(); WIDTH]; BLOCK];
        for lane in 0..WIDTH {
            let from = &vector[offsets[lane] as usize..offsets[lane] as usize + BLOCK];
            for component in 0..BLOCK {
                values[component][lane] = from[component];
            }
        }
        for component in 0..BLOCK {
            node[component * parts::<T>() + part % parts::<T>()] = values[component];
        }
    }
}

fn scatter<T: Real, const WIDTH: usize, const BLOCK: usize>(
    offsets: &[u32],
    part: usize,
    lanes: &[T],
    vector: &mut [T],
) {
    let nodes = lanes.as_chunks::<WIDTH>().0.chunks_exact(BLOCK * parts::<T>());
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        for lane in 0..WIDTH {
            let into = &mut vector[offsets[lane] as usize..offsets[lane] as usize + BLOCK];
            for component in 0..BLOCK {
                into[component] += node[component * parts::<T>() + part % parts::<T>()][lane];
            }
        }
    }
}

impl<T: Real> Mover<T> {
    /// For parts of this `width`.
    pub fn new(width: usize, nodes: usize, block: usize) -> Self {
        macro_rules! choose {
            ($(($width:literal, $block:literal))*) => {
                match (width, block) {
                    $(($width, $block) => Self { nodes, block, gather: gather::<T, $width, $block>, scatter: scatter::<T, $width, $block> },)*
                    _ => unreachable!("no instruction set or element has these sizes"),
                }
            };
        }
        choose!((2, 1)(2, 2)(2, 3)(4, 1)(4, 2)(4, 3)(8, 1)(8, 2)(8, 3))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn move_there_and_back<T: Real>(random: &mut fastrand::Rng, width: usize, block: usize) {
        let mover = Mover::new(width, 3, block);
        let vector: Vec<T> = (0..5 * block).map(|dof| T::of(dof as f64)).collect();
        let offsets: Vec<u32> = (0..3 * width).map(|_| random.u32(..5) * block as u32).collect();
        let part = random.usize(..parts::<T>());
        let mut lanes = vec![T::default(); 3 * width * block * parts::<T>()];
        (mover.gather)(&offsets, part, &vector, &mut lanes);
        let of_part = lanes.chunks_exact(width).skip(part).step_by(parts::<T>()).flatten();
        for (at, &value) in of_part.enumerate() {
            let (node, component, lane) = (at / width / block, at / width % block, at % width);
            assert_eq!(value.into(), (offsets[node * width + lane] as usize + component) as f64);
        }
        let mut sums = vec![T::default(); vector.len()];
        (mover.scatter)(&offsets, part, &lanes, &mut sums);
        for (dof, &sum) in sums.iter().enumerate() {
            let uses = offsets.iter().filter(|&&offset| offset as usize / block == dof / block).count();
            assert_eq!(sum.into(), (uses * dof) as f64);
        }
    }

    /// Also at the widths that this processor has no instructions for.
    #[test]
    fn scattering_adds_back_what_was_gathered() {
        let mut random = fastrand::Rng::with_seed(5);
        for (width, block) in [2, 4, 8].into_iter().flat_map(|width| (1..=3).map(move |block| (width, block)))
        {
            move_there_and_back::<f64>(&mut random, width, block);
            move_there_and_back::<f32>(&mut random, width, block);
        }
    }
}
