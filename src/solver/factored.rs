//! A sparse LU factorisation of the whole system as it was at some step, as the preconditioner of the
//! steps that follow.
//!
//! Where the operator hardly changes, one factorisation serves many steps. Its quality depends on neither the
//! strength of the coupling, nor the cells' shapes, nor jumps in the coefficients.

use super::assembled;
use super::system::{System, inverse};
use crate::error::Result;
use crate::petsc::{HAS_MUMPS, Preconditioner};

/// The options of a direct solver on all ranks.
pub const DIRECT: &[(&str, &str)] = if HAS_MUMPS {
    &[
        ("pc_type", "lu"),
        ("pc_factor_mat_solver_type", "mumps"),
        // Room for the pivots that a multiplier's zero diagonal delays, and a threshold that delays no others.
        ("mat_mumps_icntl_14", "100"),
        ("mat_mumps_cntl_1", "1e-6"),
    ]
} else {
    &[("pc_type", "redundant"), ("redundant_pc_type", "lu"), ("redundant_pc_factor_shift_type", "inblocks")]
};

pub struct Factored {
    inverse: Preconditioner,
    /// The system's scaling when it was factored.
    scale: Vec<f64>,
}

impl Factored {
    /// Factors the system as it is now, with the ordering of `old`. Gives nothing if that fails. Collective.
    pub fn new(system: &System, old: Option<Self>, prefix: &str) -> Result<Option<Self>> {
        let comm = system.unknowns().mesh.comm;
        let mut inverse = match old {
            Some(old) => old.inverse,
            None => Preconditioner::new(
                comm,
                &format!("{prefix}factored_"),
                DIRECT,
                assembled::allocate(system)?,
                system.unknowns().space.owned,
            )?,
        };
        assembled::fill(system, &vec![1.0; system.fields().len()], &mut inverse.matrix)?;
        Ok((!comm.any(!inverse.set_up()?)).then(|| Self { inverse, scale: system.scale().clone() }))
    }

    /// On vectors of the system as it is scaled now. Collective.
    pub fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let scale = system.scale();
        let rescale = |from: &[f64], into: &mut [f64], weight: fn(f64) -> f64| {
            (0..into.len()).for_each(|dof| into[dof] = from[dof] * self.scale[dof] * inverse(scale[dof]));
            system.weigh(into, weight);
        };
        self.inverse.apply(
            |input| rescale(residual, input, f64::recip),
            |output| rescale(output, correction, std::convert::identity),
        )
    }
}
