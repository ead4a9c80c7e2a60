//! Moving a field between a local vector and the lanes of a batch.

#[derive(Clone, Copy)]
pub struct Mover {
    pub nodes: usize,
    pub block: usize,
    pub gather: fn(&[u32], &[f64], &mut [f64]),
    pub scatter: fn(&[u32], &[f64], &mut [f64]),
}

fn gather<const WIDTH: usize, const BLOCK: usize>(offsets: &[u32], vector: &[f64], lanes: &mut [f64]) {
    let nodes = lanes.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<BLOCK>().0;
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        let values = offsets.map(|offset| &vector[offset as usize..offset as usize + BLOCK]);
        *node = std::array::from_fn(|component| values.map(|values| values[component]));
    }
}

fn scatter<const WIDTH: usize, const BLOCK: usize>(offsets: &[u32], lanes: &[f64], vector: &mut [f64]) {
    let nodes = lanes.as_chunks::<WIDTH>().0.as_chunks::<BLOCK>().0;
    for (offsets, node) in offsets.as_chunks::<WIDTH>().0.iter().zip(nodes) {
        for (lane, &offset) in offsets.iter().enumerate() {
            let values = &mut vector[offset as usize..offset as usize + BLOCK];
            (0..BLOCK).for_each(|component| values[component] += node[component][lane]);
        }
    }
}

impl Mover {
    pub fn new(width: usize, nodes: usize, block: usize) -> Self {
        macro_rules! choose {
            ($(($width:literal, $block:literal))*) => {
                match (width, block) {
                    $(($width, $block) => Self { nodes, block, gather: gather::<$width, $block>, scatter: scatter::<$width, $block> },)*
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

    /// Also at the widths that this processor has no instructions for.
    #[test]
    fn scattering_adds_back_what_was_gathered() {
        let mut random = fastrand::Rng::with_seed(5);
        for (width, block) in [2, 4, 8].into_iter().flat_map(|width| (1..=3).map(move |block| (width, block)))
        {
            let (mover, vector) =
                (Mover::new(width, 3, block), (0..5 * block as u32).map(f64::from).collect::<Vec<_>>());
            let offsets: Vec<u32> = (0..3 * width).map(|_| random.u32(..5) * block as u32).collect();
            let (mut lanes, mut sums) = (vec![0.0; 3 * width * block], vec![0.0; vector.len()]);
            (mover.gather)(&offsets, &vector, &mut lanes);
            for (at, value) in lanes.iter().enumerate() {
                let (node, component, lane) = (at / width / block, at / width % block, at % width);
                assert_eq!(*value, vector[offsets[node * width + lane] as usize + component]);
            }
            (mover.scatter)(&offsets, &lanes, &mut sums);
            for (dof, sum) in sums.iter().enumerate() {
                let uses = offsets.iter().filter(|&&offset| offset as usize / block == dof / block).count();
                assert_eq!(*sum, uses as f64 * vector[dof]);
            }
        }
    }
}
