//! Approximate inverses of one field's matrix, and of a saddle point.

mod coarse;
mod gradient;
mod incomplete;
mod saddle;
mod sweep;
mod two_level;

pub use saddle::{Saddle, SaddleInverse};

use super::equations::{Matrices, Unknowns};
use crate::element::Family;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::timers::Phase;
use crate::petsc::HAS_HYPRE;
use crate::space::Space;

/// The usual `Block::least_influence`. On the cavity it halves the velocity's factors and costs 1% more iterations; half as much
/// again costs 7%. A smoother keeps all.
const LEAST_INFLUENCE: f32 = 0.04;

/// An approximate inverse, on the own unknowns of one field, unscaled.
pub trait Apply<T> {
    /// Collective.
    fn apply(&mut self, residual: &[T], correction: &mut [T]) -> Result<()>;
}

/// One that takes vectors of either precision.
pub trait Inverse: Apply<f32> + Apply<f64> {}

impl<A: Apply<f32> + Apply<f64>> Inverse for A {}

/// How to invert a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// ILU(0): enough while the mass term dominates.
    Incomplete,
    /// ILU(0) as a smoother, and algebraic multigrid on the lowest-order part.
    Multigrid,
    /// A sparse factorisation, for cells so stretched that no point smoother works.
    Direct,
}

impl Method {
    pub fn or_stronger(self, other: Self) -> Self {
        match (self, other) {
            (Self::Direct, _) | (_, Self::Direct) => Self::Direct,
            (Self::Multigrid, _) | (_, Self::Multigrid) => Self::Multigrid,
            _ => Self::Incomplete,
        }
    }
}

/// A positive matrix on one field's space, and how to invert it.
pub struct Block<'a> {
    pub field: usize,
    /// The field's. The options of its multigrid begin with it.
    pub name: &'static str,
    pub method: Method,
    /// The rows that it has for a node: the space's block, or 1 if one matrix serves each component.
    pub rows_per_node: usize,
    /// Whether it changes with the state that the operator is linearised at.
    pub follows_state: bool,
    /// Where ILU(0) works alone, it drops entries below this share of their pivots, for each row of a node.
    pub least_influence: f32,
    mesh: &'a Mesh,
    space: &'a Space,
    /// For each local node, whether it takes no part.
    fixed: Vec<bool>,
    matrices: Matrices<'a>,
}

impl<'a> Block<'a> {
    /// One that has a row for each unknown, and does not follow the state.
    pub fn new(
        unknowns: Unknowns<'a>,
        field: usize,
        name: &'static str,
        method: Method,
        matrices: Matrices<'a>,
    ) -> Self {
        let space = &unknowns.space.fields[field];
        let is_fixed = |node| unknowns.constraints.fixed[unknowns.space.dofs(field, node).start];
        Self {
            field,
            name,
            // AMS knows nothing of a third component, and in 2D factors are cheap.
            method: if method == Method::Multigrid && space.element.is_axial() {
                Method::Direct
            } else {
                method
            },
            rows_per_node: space.block,
            follows_state: false,
            least_influence: LEAST_INFLUENCE,
            mesh: unknowns.mesh,
            space,
            fixed: (0..space.nodes.len()).map(is_fixed).collect(),
            matrices,
        }
    }

    pub(super) fn phase(&self) -> Phase {
        Phase::Block { field: self.field, name: self.name }
    }

    pub(super) fn describe(&self) -> String {
        let method = match (self.method, self.space.element.family(), HAS_HYPRE) {
            (Method::Incomplete, ..) => "ILU(0)",
            (Method::Direct, ..) => "sparse LU",
            (Method::Multigrid, Family::Lagrange, true) => "BoomerAMG + ILU(0)",
            (Method::Multigrid, Family::Lagrange, false) => "GAMG + ILU(0)",
            (Method::Multigrid, Family::Nedelec, true) => "AMS + ILU(0)",
            (Method::Multigrid, Family::Nedelec, false) => "sparse LU + ILU(0)",
        };
        format!("{}: {method}", self.name)
    }

    /// Gives nothing if the method breaks down on any rank. Collective.
    pub(super) fn invert(&self, prefix: &str) -> Result<Option<Box<dyn Inverse>>> {
        self.invert_by(self.method, prefix)
    }

    /// The same with another `method`. Collective.
    fn invert_by(&self, method: Method, prefix: &str) -> Result<Option<Box<dyn Inverse>>> {
        let prefix = &format!("{prefix}{}_", self.name);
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
    ) -> Result<Option<Box<dyn Inverse>>> {
        fn boxed(inverse: impl Inverse + 'static) -> Box<dyn Inverse> {
            Box::new(inverse)
        }
        let is_linear = self.space.element.degree == 1 && self.space.element.per_entity[0] == 1;
        Ok(match method {
            Method::Incomplete => {
                let mut assembly = incomplete::Assembly::<K>::new(self);
                (self.matrices)(&mut |cell, matrix| assembly.add(self, cell, matrix));
                assembly.factored::<R>(self, K as f32 * self.least_influence).map(boxed)
            }
            Method::Multigrid if !is_linear => two_level::TwoLevel::<K, R>::new(self, prefix)?.map(boxed),
            Method::Multigrid | Method::Direct => {
                let mut coarse = coarse::Coarse::new(self, method)?;
                (self.matrices)(&mut |cell, matrix| coarse.add(self, cell, matrix));
                coarse.finish(self, prefix)?.map(boxed)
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
