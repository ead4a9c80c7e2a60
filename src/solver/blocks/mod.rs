//! Approximate inverses of one field's matrix, and those of the three fields.

mod coarse;
mod fields;
mod flow;
mod gradient;
mod incomplete;
mod two_level;

pub use fields::magnetic;
pub use flow::Flow;

use crate::error::Result;
use crate::mesh::Mesh;
use crate::space::Space;

/// An approximate inverse, on the own unknowns of one field, unscaled.
pub trait Inverse {
    /// Collective.
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()>;
}

/// Is given a local cell and its matrix, by rows.
type Visitor<'a> = &'a mut dyn FnMut(usize, &mut [f64]);

/// A positive matrix on one space, given by its element matrices.
struct Block<'a> {
    mesh: &'a Mesh,
    space: &'a Space,
    /// The rows that it has for a node: the space's block, or 1 if one matrix serves each component.
    rows_per_node: usize,
    /// For each local node, whether it takes no part.
    fixed: Vec<bool>,
    /// Calls its argument for each local cell.
    matrices: &'a dyn Fn(Visitor),
}

/// How to invert a block, in order of strength.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// ILU(0): enough while the mass term dominates.
    Incomplete,
    /// ILU(0) as a smoother, and algebraic multigrid on the lowest-order part.
    Multigrid,
    /// A sparse factorisation, for the field on cells so stretched that no point smoother works.
    Direct,
}

impl Block<'_> {
    /// The options of its multigrid begin with `prefix`. Collective.
    fn invert(&self, method: Method, prefix: &str) -> Result<Box<dyn Inverse>> {
        // Three components are stored as four, which makes them one vector instruction.
        match (self.rows_per_node, self.space.block / self.rows_per_node) {
            (1, 1) => self.invert_as::<1, 1>(method, prefix),
            (1, 2) => self.invert_as::<1, 2>(method, prefix),
            (1, _) => self.invert_as::<1, 4>(method, prefix),
            (2, _) => self.invert_as::<2, 1>(method, prefix),
            _ => self.invert_as::<3, 1>(method, prefix),
        }
    }

    fn invert_as<const K: usize, const R: usize>(
        &self,
        method: Method,
        prefix: &str,
    ) -> Result<Box<dyn Inverse>> {
        let is_linear = self.space.element.degree == 1 && self.space.element.per_entity[0] == 1;
        Ok(match method {
            Method::Incomplete => {
                let mut factors = incomplete::Incomplete::<K, R>::new(self);
                (self.matrices)(&mut |cell, matrix| factors.add(self, cell, matrix));
                factors.factor();
                Box::new(factors)
            }
            Method::Multigrid if !is_linear => Box::new(two_level::TwoLevel::<K, R>::new(self, prefix)?),
            Method::Multigrid | Method::Direct => {
                let mut coarse = coarse::Coarse::new(self, method)?;
                (self.matrices)(&mut |cell, matrix| coarse.add(self, cell, matrix));
                Box::new(coarse.finish(self, prefix)?)
            }
        })
    }

    /// Calls `add` with the row, the column and the entries of each block of a cell's `matrix` whose nodes
    /// take part.
    #[inline]
    fn for_each_entry<const K: usize>(
        &self,
        cell: usize,
        matrix: &[f64],
        mut add: impl FnMut(usize, u32, [[f64; K]; K]),
    ) {
        let nodes = self.space.nodes_of(cell);
        let active = || nodes.iter().enumerate().filter(|(_, node)| !self.fixed[**node as usize]);
        for (i, &row) in active() {
            for (j, &column) in active() {
                let entry = |a: usize, b: usize| matrix[(i * K + a) * nodes.len() * K + j * K + b];
                add(row as usize, column, std::array::from_fn(|a| std::array::from_fn(|b| entry(a, b))));
            }
        }
    }
}
