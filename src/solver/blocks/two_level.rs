//! A multigrid cycle in the polynomial degree: algebraic multigrid on a block's lowest-order part, then
//! ILU(0) on what that leaves. Smoothing before as well saves a tenth of the iterations and costs more.

use super::coarse::{Coarse, CoarseCorrection};
use super::incomplete::{Assembly, Incomplete};
use super::{Apply, Block, Method};
use crate::element::Family;
use crate::error::Result;
use crate::parallel::Halo;
use crate::real::Real;
use crate::space::Pattern;

pub struct TwoLevel<const K: usize, const R: usize> {
    /// The own rows, in double precision: where diffusion dominates, single would lose the mass term,
    /// which alone acts on gradients.
    pattern: Pattern,
    entries: Vec<[[f64; K]; K]>,
    smoother: Incomplete<K, R>,
    coarse: CoarseCorrection,
    ring: Halo,
    ghosted: Vec<[[f64; R]; K]>,
    /// The smoother takes it in single precision.
    remainder: Vec<f32>,
}

impl<const K: usize, const R: usize> TwoLevel<K, R> {
    /// Gives nothing if a level breaks down. Collective.
    pub fn new(block: &Block, prefix: &str) -> Result<Option<Self>> {
        let nodes = &block.space.nodes;
        // Only the nodes that a coarse correction reaches are needed as columns: for Nédélec, the edges'.
        let mut is_reached = vec![block.space.element.family() == Family::Lagrange; nodes.len()];
        for cell in 0..block.mesh.cells.len() {
            let places = block.space.nodes_of(cell).iter().zip(&block.space.node_entities);
            places
                .filter(|(_, entity)| entity.dim() == 1)
                .for_each(|(&node, _)| is_reached[node as usize] = true);
        }
        let pattern = Pattern::new(block.space, block.space)
            .filtered(|row, column| !block.fixed[row] && !block.fixed[column] && is_reached[column]);
        let mut entries = vec![[[0.0; K]; K]; pattern.columns.len()];
        let (mut smoother, mut coarse) = (Assembly::new(block), Coarse::new(block, Method::Multigrid)?);
        (block.matrices)(&mut |cell, matrix| {
            smoother.add(block, cell, matrix);
            coarse.add(block, cell, matrix);
            block.for_each_entry::<K>(cell, matrix, |row, column, entry| {
                if row < nodes.owned && is_reached[column as usize] {
                    let sum = entries[pattern.position(row, column)].as_flattened_mut();
                    sum.iter_mut().zip(entry.as_flattened()).for_each(|(sum, part)| *sum += part);
                }
            });
        });

        let Some(smoother) = smoother.factored(block, 0.0) else { return Ok(None) };
        let Some(coarse) = coarse.finish(block, prefix)? else { return Ok(None) };
        let mut is_used = vec![false; nodes.len()];
        pattern.columns.iter().for_each(|&column| is_used[column as usize] = true);
        Ok(Some(Self {
            ring: nodes.halo.subset(block.mesh.comm, |node| is_used[node as usize]),
            pattern,
            entries,
            smoother,
            coarse,
            ghosted: vec![[[0.0; R]; K]; nodes.len()],
            remainder: vec![0.0; block.space.owned_dofs()],
        }))
    }

    /// Sets `self.remainder` to what `correction` leaves of `residual`. Collective.
    fn update_remainder<T: Real>(&mut self, residual: &[T], correction: &[T]) {
        let block = Incomplete::<K, R>::BLOCK;
        for (ghosted, node) in self.ghosted.iter_mut().zip(correction.chunks_exact(block)) {
            (0..K * R).for_each(|i| ghosted[i / R][i % R] = node.get(i).map_or(0.0, |&value| value.into()));
        }
        self.ring.update(&mut self.ghosted, 1);
        let nodes = self.remainder.chunks_exact_mut(block).zip(residual.chunks_exact(block));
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
                *remainder =
                    (0..K).fold((*residual).into(), |rest: f64, j| rest - sums[at / R][j][at % R]) as f32;
            }
        }
    }
}

impl<T: Real, const K: usize, const R: usize> Apply<T> for TwoLevel<K, R> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) -> Result<()> {
        self.coarse.apply(residual, correction)?;
        self.update_remainder(residual, correction);
        self.smoother.solve(&self.remainder, correction, |entry, value| *entry += value);
        Ok(())
    }
}
