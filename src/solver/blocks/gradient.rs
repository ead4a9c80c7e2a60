//! A multiplier's column of a vector field's rows, assembled in single precision for the preconditioner.

use crate::parallel::{Comm, Halo};
use crate::real::Real;
use crate::solver::equations::Matrices;
use crate::space::{Pattern, Space};

pub struct Gradient {
    pattern: Pattern,
    /// A primal node's components, filled up to one vector instruction.
    entries: Vec<[f32; 4]>,
    halo: Halo,
    dim: usize,
    /// For each local multiplier node.
    work: Vec<f32>,
    parts: Vec<[f32; 4]>,
}

impl Gradient {
    /// From the element `matrices` with the rows of `primal` and the columns of `multiplier`. Collective.
    pub fn new(comm: Comm, primal: &Space, multiplier: &Space, matrices: &Matrices) -> Self {
        let pattern = Pattern::new(primal, multiplier);
        let mut entries = vec![[0.0; 4]; pattern.columns.len()];
        let columns = multiplier.nodes_per_cell;
        matrices(&mut |cell, matrix| {
            let nodes = primal.nodes_of(cell).iter().zip(matrix.chunks_exact(primal.block * columns));
            for (&row, values) in nodes.filter(|(row, _)| (**row as usize) < primal.nodes.owned) {
                for (j, &column) in multiplier.nodes_of(cell).iter().enumerate() {
                    let entry = &mut entries[pattern.position(row as usize, column)];
                    (0..primal.block).for_each(|c| entry[c] += values[c * columns + j] as f32);
                }
            }
        });
        let mut is_used = vec![false; multiplier.nodes.len()];
        pattern.columns.iter().for_each(|&column| is_used[column as usize] = true);
        Self {
            pattern,
            entries,
            halo: multiplier.nodes.halo.subset(comm, |node| is_used[node as usize]),
            dim: primal.block,
            work: vec![0.0; multiplier.nodes.len()],
            parts: vec![[0.0; 4]; multiplier.nodes.len()],
        }
    }

    /// Sets the own `force` to the product with the own `multiplier`. Collective.
    pub fn multiply<T: Real>(&mut self, multiplier: &[T], force: &mut [T]) {
        self.work.iter_mut().zip(multiplier).for_each(|(work, &value)| *work = value.single());
        self.halo.update(&mut self.work, 1);
        if self.dim == 2 { self.multiply_rows::<T, 2>(force) } else { self.multiply_rows::<T, 3>(force) }
    }

    fn multiply_rows<T: Real, const D: usize>(&self, force: &mut [T]) {
        for (row, node) in force.as_chunks_mut::<D>().0.iter_mut().enumerate() {
            let mut sums = [0.0; 4];
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                (0..4).for_each(|c| sums[c] += entry[c] * self.work[column as usize]);
            }
            node.iter_mut().zip(sums).for_each(|(force, sum)| *force = sum.into());
        }
    }

    /// Subtracts the transpose's product with the own `primal` from the own `constraint` rows. Collective.
    pub fn subtract_transposed<T: Real>(&mut self, primal: &[T], constraint: &mut [T]) {
        self.parts.fill([0.0; 4]);
        if self.dim == 2 {
            self.add_columns::<T, 2>(primal)
        } else {
            self.add_columns::<T, 3>(primal)
        }
        self.work.iter_mut().zip(&self.parts).for_each(|(sum, parts)| *sum = parts.iter().sum());
        self.halo.accumulate(&mut self.work, 1);
        constraint.iter_mut().zip(&self.work).for_each(|(row, &sum)| *row -= T::from(sum));
    }

    fn add_columns<T: Real, const D: usize>(&mut self, primal: &[T]) {
        let parts = &mut self.parts[..];
        for (row, node) in primal.as_chunks::<D>().0.iter().enumerate() {
            let node: [f32; 4] = std::array::from_fn(|c| node.get(c).map_or(0.0, |value| value.single()));
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                let sums = &mut parts[column as usize];
                *sums = std::array::from_fn(|c| sums[c] + entry[c] * node[c]);
            }
        }
    }
}
