//! Terms that only some cases have. Each is a unit of its own, which states its integrand at one point.
//!
//! That one statement gives the residual, the linearisation with frozen fields, and Newton's: it is written for
//! `Dual` numbers, which carry a derivative along. `integrated` turns it into element matrices.

mod backflow;
mod dual;
mod integrated;
mod slip;
mod standard;
mod thin_wall;
mod transfer;

pub(super) use backflow::Backflow;
pub use dual::{Dual, dot};
pub(super) use integrated::Integrated;
pub(super) use slip::{Sealing, StressFree};
pub(super) use standard::{Diffusion, Mass};
pub(super) use thin_wall::ThinWall;
pub(super) use transfer::Transfer;

use crate::element::vector::Vector;
use crate::field::Layout;
use crate::formula::Formula;
use crate::mesh::Facet;

/// The part of a `Form` that a term belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Mass,
    /// Symmetric, and constant in time.
    Diffusion,
    /// A part of the pressure's force.
    Multiplier,
    /// A part of the divergence that the pressure constrains.
    Constraint,
    /// Any other.
    Transport,
}

/// A term's kind and fields, by their names.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub kind: Kind,
    /// The field in whose equation it stands.
    pub tests: &'static str,
    /// The field in which it is linear.
    pub acts_on: &'static str,
    /// The field that it depends on beside that, and which the paper's schemes freeze.
    pub frozen: Option<&'static str>,
}

/// Where a term is integrated. On a facet it sees only the fields' traces: a Nédélec field's tangential part, and a Lagrange
/// field's derivatives along the facet.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    Cell(usize),
    Facet(Facet),
}

/// A field at a point, or what multiplies a test function's value and derivative there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Local {
    /// A scalar is the first entry.
    pub value: [Dual; 3],
    /// The gradient of each component; or, as the first entry, the curl.
    pub derivative: [[Dual; 3]; 3],
}

pub trait Term: std::fmt::Debug {
    fn signature(&self) -> Signature;

    /// Among the local cells, by ascending cell, while the fields are `frozen` at a local vector. By default, the
    /// cells that the tested field lives in. Collective.
    fn places(&self, layout: Layout, _frozen: &[f64]) -> Vec<Place> {
        let field = layout.position(self.signature().tests);
        (0..layout.mesh.cells.len()).filter(|&cell| layout.lives_in(field, cell)).map(Place::Cell).collect()
    }

    /// The integrand, which must be linear in `state`. On a facet, `normal` is the outward unit normal.
    fn integrand(&self, normal: Vector, frozen: &Local, state: &Local) -> Local;

    /// If there is one, the term acts on the field less this.
    fn reference(&self) -> Option<&Formula> {
        None
    }
}

impl Place {
    fn cell(self) -> usize {
        match self {
            Self::Cell(cell) | Self::Facet(Facet { cell, .. }) => cell,
        }
    }
}
