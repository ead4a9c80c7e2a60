//! PETSc's KSP, with a field split or a shell as its preconditioner.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use super::callback::{Action, Context, precondition};
use super::{Index, Matrix, Splits, Vector, c_string, ffi, options};
use crate::error::Result;
use crate::parallel::Comm;

/// How a solve ended.
pub struct Outcome {
    pub iterations: usize,
    pub residual: f64,
    /// PETSc's reason, if it did not converge.
    pub failure: Option<String>,
}

pub struct Krylov {
    raw: ffi::KSP,
    contexts: Vec<Context>,
    /// The operator, and the matrix that the preconditioner is made from if that is another.
    pub matrices: (Matrix, Option<Matrix>),
}

impl Krylov {
    /// Flexible GMRES, whose options begin with `prefix`. Collective.
    pub fn new(comm: Comm, prefix: &str, matrices: (Matrix, Option<Matrix>), restart: usize) -> Result<Self> {
        let mut krylov = Self { raw: null_mut(), contexts: Vec::new(), matrices };
        let (operator, approximation) = &krylov.matrices;
        call!(KSPCreate(comm.raw(), &mut krylov.raw))?;
        if !prefix.is_empty() {
            call!(KSPSetOptionsPrefix(krylov.raw, c_string(prefix).as_ptr()))?;
        }
        call!(KSPSetOperators(krylov.raw, operator.raw, approximation.as_ref().unwrap_or(operator).raw))?;
        call!(KSPSetType(krylov.raw, c"fgmres".as_ptr()))?;
        call!(KSPGMRESSetRestart(krylov.raw, restart as Index))?;
        Ok(krylov)
    }

    fn preconditioner(ksp: ffi::KSP) -> Result<ffi::PC> {
        let mut pc = null_mut();
        call!(KSPGetPC(ksp, &mut pc))?;
        Ok(pc)
    }

    fn make_shell(&mut self, ksp: ffi::KSP, name: &str, action: Action) -> Result<()> {
        let (pc, context) = (Self::preconditioner(ksp)?, Context::new(action));
        call!(PCSetType(pc, c"shell".as_ptr()))?;
        call!(PCShellSetContext(pc, context.pointer()))?;
        self.contexts.push(context);
        call!(PCShellSetApply(pc, Some(precondition)))?;
        call!(PCShellSetName(pc, c_string(name).as_ptr()))
    }

    /// Makes `action` the whole preconditioner.
    pub fn set_shell(&mut self, name: &str, action: Action) -> Result<()> {
        self.make_shell(self.raw, name, action)
    }

    /// Makes the preconditioner a field split, additive unless each stage is to see the corrections before it.
    /// Each stage, in order, has the index of its split, its name in options, a description, and its action. Collective.
    pub fn set_field_split(
        &mut self,
        splits: &Splits,
        stages: Vec<(usize, &str, String, Action)>,
        in_turn: bool,
    ) -> Result<()> {
        let pc = Self::preconditioner(self.raw)?;
        call!(PCSetType(pc, c"fieldsplit".as_ptr()))?;
        call!(PCFieldSplitSetType(
            pc,
            if in_turn { ffi::PC_COMPOSITE_MULTIPLICATIVE } else { ffi::PC_COMPOSITE_ADDITIVE }
        ))?;
        for (split, name, ..) in &stages {
            call!(PCFieldSplitSetIS(pc, c_string(name).as_ptr(), splits.0[*split]))?;
        }
        let (mut count, mut array) = (0, null_mut());
        call!(PCFieldSplitGetSubKSP(pc, &mut count, &mut array))?;
        // SAFETY: the array has `count` handles, and is ours to free with PETSc's deallocator.
        let solvers = unsafe {
            let solvers = std::slice::from_raw_parts(array, count as usize).to_vec();
            ffi::PetscTrFree.map(|free| free(array.cast(), 0, null(), null()));
            solvers
        };
        solvers
            .into_iter()
            .zip(stages)
            .try_for_each(|(ksp, (_, _, description, action))| self.make_shell(ksp, &description, action))
    }

    /// Stops at a residual of `relative` times the first, or after `most_iterations`. What is not given stays.
    pub fn set_limits(&mut self, relative: Option<f64>, most_iterations: Option<usize>) -> Result<()> {
        let (mut old, mut absolute, mut divergence, mut most) = (0.0, 0.0, 0.0, 0);
        call!(KSPGetTolerances(self.raw, &mut old, &mut absolute, &mut divergence, &mut most))?;
        let most = most_iterations.map_or(most, |most| Index::try_from(most).unwrap_or(Index::MAX));
        call!(KSPSetTolerances(self.raw, relative.unwrap_or(old), absolute, divergence, most))
    }

    /// Applies the user's options. Returns whether the preconditioner kept its type. Collective.
    pub fn read_options(&mut self) -> Result<bool> {
        let kind = |ksp| {
            let mut kind = null();
            call!(PCGetType(Self::preconditioner(ksp)?, &mut kind))?;
            // SAFETY: a type has been set, so this is a C string.
            Ok(unsafe { CStr::from_ptr(kind) }.to_owned())
        };
        let ours = kind(self.raw)?;
        call!(KSPSetFromOptions(self.raw)).map_err(options::blame)?;
        Ok(kind(self.raw)? == ours)
    }

    /// Builds the preconditioner, whose parts read their options only now. Collective.
    pub fn set_up(&mut self) -> Result<()> {
        call!(KSPSetUp(self.raw)).and_then(|()| call!(KSPSetUpOnBlocks(self.raw)))
    }

    /// Starts from zero. Collective.
    pub fn solve(&mut self, right_side: &Vector, solution: &mut Vector) -> Result<Outcome> {
        let (mut iterations, mut residual, mut reason, mut name) = (0, 0.0, 0, null::<std::ffi::c_char>());
        call!(KSPSolve(self.raw, right_side.0, solution.0))?;
        call!(KSPGetIterationNumber(self.raw, &mut iterations))?;
        call!(KSPGetResidualNorm(self.raw, &mut residual))?;
        call!(KSPGetConvergedReason(self.raw, &mut reason))?;
        call!(KSPGetConvergedReasonString(self.raw, (&raw mut name).cast()))?;
        // SAFETY: PETSc gave one of its static C strings.
        let failure = (reason < 0).then(|| unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned());
        Ok(Outcome { iterations: iterations as usize, residual, failure })
    }
}

impl Drop for Krylov {
    fn drop(&mut self) {
        destroy!(KSPDestroy(&mut self.raw));
    }
}
