//! How each family's functions go from the reference cell to a cell, and back.

use super::vector::{Vector, dot};
use super::{Family, Jacobian};

impl Family {
    /// A function's value in the cell, from that on the reference cell.
    #[inline]
    pub fn push_value(self, jacobian: &Jacobian, reference: Vector) -> Vector {
        match self {
            Self::Lagrange => reference,
            Self::Nedelec => jacobian.covariant(reference),
        }
    }

    /// The same for its gradient or curl.
    #[inline]
    pub fn push_derivative(self, jacobian: &Jacobian, reference: Vector) -> Vector {
        match self {
            Self::Lagrange => jacobian.covariant(reference),
            Self::Nedelec => jacobian.contravariant(reference),
        }
    }

    /// The inverse of `push_value`, for interpolation.
    #[inline]
    pub fn pull_value(self, jacobian: &Jacobian, value: Vector) -> Vector {
        match self {
            Self::Lagrange => value,
            Self::Nedelec => jacobian.edges.map(|edge| dot(edge, value)),
        }
    }

    /// The transpose of `push_value`, for integrals against the basis.
    #[inline]
    pub fn pull_load(self, jacobian: &Jacobian, load: Vector) -> Vector {
        match self {
            Self::Lagrange => load,
            Self::Nedelec => jacobian.gradients.map(|gradient| dot(gradient, load)),
        }
    }
}
