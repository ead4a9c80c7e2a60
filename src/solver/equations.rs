//! All that the solver knows of a model.

use std::ops::Range;
use std::rc::Rc;

use super::plan::Advisor;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::space::{Constraints, MixedSpace, Scalar};

/// Is given a local cell and its matrix, by rows.
pub type Visitor<'a> = &'a mut dyn FnMut(usize, &mut [f64]);

/// A matrix by its element matrices: it calls its argument for each local cell that has one.
pub type Matrices<'a> = Box<dyn Fn(Visitor) + 'a>;

#[derive(Clone, Copy)]
pub struct Unknowns<'a> {
    pub mesh: &'a Mesh,
    pub space: &'a MixedSpace,
    pub constraints: &'a Constraints,
    pub scalars: &'a [Scalar],
}

/// Neighbouring fields that are solved for to one tolerance.
#[derive(Clone, Debug)]
pub struct Group {
    pub fields: Range<usize>,
    /// The factor that brings them to the first group's units, or 0 if there is none.
    pub weight: f64,
}

/// A linear map of local vectors, without the constraints.
pub trait Operator {
    fn unknowns(&self) -> Unknowns<'_>;

    /// Sets the own part of `y` from that of `x`. Collective.
    fn apply(&self, x: &mut [f64], y: &mut [f64]);

    /// The same in single precision. Collective.
    fn apply_single(&self, x: &mut [f32], y: &mut [f32]);

    /// Whether that can be done.
    fn has_single(&self) -> bool {
        true
    }

    /// The row field and the column field of each block that has entries. A field that is in none is *idle*: the
    /// solver leaves it as it is.
    fn blocks(&self) -> Vec<[usize; 2]>;

    /// Visits the element matrices of `fields`.
    fn for_each_matrix(&self, fields: &[usize], visit: Visitor);

    /// Each field's factor on its mass matrix, which may be 0. Scalings and preconditioners last while these do.
    fn shifts(&self) -> Vec<f64>;

    /// For each own unknown, the inverse root of its diagonal entry; for a multiplier, of its Schur complement's.
    /// Collective.
    fn scaling(&self) -> Vec<f64>;

    /// Whether the scalars take part. `apply` leaves them out in any case.
    fn has_scalars(&self) -> bool {
        false
    }
}

/// This rank's share of the squared norms, in scaled rows, that a field's tolerance may be relative to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variation {
    /// Of what the last step changed.
    pub change: f64,
    /// Of the diffusion term.
    pub diffusion: f64,
}

/// A system to solve, for the free part of a local vector.
pub trait Equations {
    /// The own part of what `solution` leaves of the right side, in the free rows, and after it the scalars' rows.
    /// Nonlinear equations are from then on linearised at `solution`. Collective.
    fn residual(&self, solution: &mut [f64]) -> Vec<f64>;

    /// The derivative of the left side, with `damping` added to the shift of each field that has a time derivative.
    fn operator(&self, damping: f64) -> Rc<dyn Operator>;

    /// For that operator.
    fn advisor(&self, damping: f64) -> Box<dyn Advisor + '_>;

    fn is_linear(&self) -> bool {
        true
    }

    /// About how fast the nonlinear terms at `solution` change a state: the inverse of a safe step in pseudo-time.
    /// Collective.
    fn pace(&self, _solution: &[f64]) -> f64 {
        0.0
    }

    /// They cover the fields, in order.
    fn groups(&self) -> Vec<Group>;

    fn variation(&self, _field: usize, _scale: &[f64]) -> Variation {
        Variation::default()
    }

    /// Decides what the equations leave open of `solution`. Collective.
    fn settle(&self, _solution: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

/// Why equations were not solved.
#[derive(Debug)]
pub enum Failure {
    /// The residual is not finite.
    Overflow,
    /// With the cause in brackets, and the preconditioner.
    Linear(String),
    /// Newton's method stalled, also in pseudo-time, at this share of the first residual.
    Nonlinear { iterations: usize, residual: f64 },
}
