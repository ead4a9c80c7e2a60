//! A multigrid cycle in the polynomial degree: ILU(0) on a block, and algebraic multigrid on its
//! lowest-order part.

use super::coarse::{Coarse, CoarseCorrection};
use super::incomplete::Incomplete;
use super::{Block, Inverse};
use crate::error::Result;
use crate::parallel::Halo;
use crate::solver::knob;
use crate::space::Pattern;

pub struct TwoLevel<const K: usize, const R: usize> {
    /// The own rows, in double precision: where diffusion dominates, single would lose the mass term,
    /// which alone acts on gradients.
    pattern: Pattern,
    entries: Vec<[[f64; K]; K]>,
    smoother: Incomplete<K, R>,
    coarse: CoarseCorrection,
    ring: Halo,
    block: usize,
    ghosted: Vec<[[f64; R]; K]>,
    remainder: Vec<f64>,
    cycle: usize,
}

impl<const K: usize, const R: usize> TwoLevel<K, R> {
    /// Collective.
    pub fn new(block: &Block, prefix: &str) -> Result<Self> {
        let nodes = &block.space.nodes;
        let pattern =
            Pattern::new(block.space, nodes.owned, block.space, &block.reached_cells()).filtered(|row, column| !block.fixed[row] && !block.fixed[column]);
        let mut entries = vec![[[0.0; K]; K]; pattern.columns.len()];
        let (mut smoother, mut coarse) = (Incomplete::new(block), Coarse::new(block)?);
        (block.matrices)(&mut |cell, matrix| {
            smoother.add(block, cell, matrix);
            coarse.add(block, cell, matrix);
            block.for_each_entry::<K>(cell, matrix, |row, column, entry| {
                if row < nodes.owned {
                    let sum = entries[pattern.position(row, column)].as_flattened_mut();
                    sum.iter_mut().zip(entry.as_flattened()).for_each(|(sum, part)| *sum += part);
                }
            });
        });
        let edge = block.space.element.per_entity[0] == 0;
        smoother.factor();
        let mut is_used = vec![false; nodes.len()];
        pattern.columns.iter().for_each(|&column| is_used[column as usize] = true);
        Ok(Self {
            ring: nodes.halo.subset(block.mesh.comm, |node| is_used[node as usize]),
            pattern,
            entries,
            smoother,
            coarse: coarse.finish(block, prefix)?,
            block: block.space.block,
            ghosted: vec![[[0.0; R]; K]; nodes.len()],
            remainder: vec![0.0; block.space.owned_dofs()],
            cycle: knob(if edge { "CYCB" } else { "CYCU" }, 3.0) as usize,
        })
    }

    /// Sets `self.remainder` to what `correction` leaves of `residual`. Collective.
    fn update_remainder(&mut self, residual: &[f64], correction: &[f64]) {
        for (ghosted, node) in self.ghosted.iter_mut().zip(correction.chunks_exact(self.block)) {
            (0..K * R).for_each(|i| ghosted[i / R][i % R] = node.get(i).copied().unwrap_or(0.0));
        }
        self.ring.update(&mut self.ghosted, 1);
        let nodes = self.remainder.chunks_exact_mut(self.block).zip(residual.chunks_exact(self.block));
        for (row, (remainder, residual)) in nodes.enumerate() {
            let mut sums = [[[0.0; R]; K]; K];
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                let x = &self.ghosted[column as usize];
                for i in 0..K {
                    for j in 0..K {
                        (0..R).for_each(|r| sums[i][j][r] += entry[i][j] * x[j][r]);
                    }
                }
            }
            for (at, (remainder, residual)) in remainder.iter_mut().zip(residual).take(K * R).enumerate() {
                *remainder = (0..K).fold(*residual, |rest, j| rest - sums[at / R][j][at % R]);
            }
        }
    }
}

impl<const K: usize, const R: usize> Inverse for TwoLevel<K, R> {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        if self.cycle & 1 == 1 {
            self.smoother.apply(residual, correction)?;
            self.update_remainder(residual, correction);
            self.coarse.add(&self.remainder, correction)?;
        } else {
            self.coarse.apply(residual, correction)?;
        }
        if self.cycle & 2 == 2 {
            self.update_remainder(residual, correction);
            self.smoother.solve(&self.remainder, correction, |entry, value| *entry += value);
        }
        Ok(())
    }
}
