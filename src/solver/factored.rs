//! A sparse LU factorisation of the whole system as it was at some step, as the preconditioner of the
//! steps that follow.
//!
//! Where the field is strong and resistivity dominates, B̂ hardly changes, so one factorisation serves many
//! steps. Its quality depends on neither the Hartmann number, nor the cells' shapes, nor jumps in resistivity.

use super::assembled;
use super::system::{System, inverse};
use crate::error::Result;
use crate::mhd::MAGNETIC;
use crate::petsc::{HAS_MUMPS, Preconditioner};

/// The options of a direct solver on all ranks.
pub const DIRECT: &[(&str, &str)] = if HAS_MUMPS {
    &[
        ("pc_type", "lu"),
        ("pc_factor_mat_solver_type", "mumps"),
        // Room for the pivots that the pressure's zero diagonal delays, and a threshold that delays no others.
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
        let (comm, rows) = (system.discretization.comm, system.discretization.space.owned);
        let mut inverse = match old {
            Some(old) => old.inverse,
            None => Preconditioner::new(
                comm,
                &format!("{prefix}factored_"),
                DIRECT,
                assembled::allocate(system)?,
                rows,
            )?,
        };
        assembled::fill(system, &system.terms(), &mut inverse.matrix)?;
        Ok((!comm.any(!inverse.set_up()?)).then(|| Self { inverse, scale: system.scale().clone() }))
    }

    /// On vectors of the system as it is scaled now. Collective.
    pub fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let (scale, first_magnetic, balance) =
            (system.scale(), system.range(MAGNETIC).start, system.balance.get());
        let ratio = |dof: usize| self.scale[dof] * inverse(scale[dof]);
        let weight = |dof: usize| if dof < first_magnetic { 1.0 } else { balance };
        self.inverse.apply(
            |input| (0..input.len()).for_each(|dof| input[dof] = residual[dof] * ratio(dof) / weight(dof)),
            |output| {
                (0..output.len()).for_each(|dof| correction[dof] = output[dof] * ratio(dof) * weight(dof))
            },
        )
    }
}
