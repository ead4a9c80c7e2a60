//! PETSc's KSP, with a field split or a shell as its preconditioner.

use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::{null, null_mut};
use std::rc::Rc;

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

/// A preconditioner, or a part of one.
pub enum Stage {
    Shell {
        description: String,
        action: Action,
    },
    /// A field split, additive unless each part is to see the corrections before it. The parts have their names in
    /// options, and stand in the order of the `splits`.
    Split {
        in_turn: bool,
        splits: Splits,
        parts: Vec<(&'static str, Stage)>,
    },
}

fn set_limits(ksp: ffi::KSP, relative: Option<f64>, most_iterations: Option<usize>) -> Result<()> {
    let (mut old, mut absolute, mut divergence, mut most) = (0.0, 0.0, 0.0, 0);
    call!(KSPGetTolerances(ksp, &mut old, &mut absolute, &mut divergence, &mut most))?;
    let most = most_iterations.map_or(most, |most| Index::try_from(most).unwrap_or(Index::MAX));
    call!(KSPSetTolerances(ksp, relative.unwrap_or(old), absolute, divergence, most))
}

/// Ends a solve from inside a callback. It is null while no living solver is attached.
#[derive(Clone, Default)]
pub struct Brake(Rc<Cell<ffi::KSP>>);

impl Brake {
    /// How far the solve has come, for the log.
    pub fn progress(&self) -> String {
        let (mut iterations, mut residual) = (0, 0.0);
        if !self.0.get().is_null() {
            let _ = call!(KSPGetIterationNumber(self.0.get(), &mut iterations))
                .and(call!(KSPGetResidualNorm(self.0.get(), &mut residual)));
        }
        format!("solving: iteration {iterations}, residual {residual:.1e}")
    }

    /// Makes the present iteration the last, whatever test of convergence the user has chosen. Collective.
    pub fn pull(&self) -> Result<()> {
        if self.0.get().is_null() { Ok(()) } else { set_limits(self.0.get(), None, Some(1)) }
    }
}

pub struct Krylov {
    raw: ffi::KSP,
    contexts: Vec<Context>,
    brake: Brake,
    pub operator: Matrix,
    /// The matrix that a field split takes its blocks from, if that is not the operator.
    blocks: Option<Matrix>,
}

impl Krylov {
    /// Flexible GMRES, whose options begin with `prefix`. Collective.
    pub fn new(
        comm: Comm,
        prefix: &str,
        operator: Matrix,
        blocks: Option<Matrix>,
        restart: usize,
    ) -> Result<Self> {
        let mut krylov =
            Self { raw: null_mut(), contexts: Vec::new(), brake: Brake::default(), operator, blocks };
        let operator = &krylov.operator;
        call!(KSPCreate(comm.raw(), &mut krylov.raw))?;
        if !prefix.is_empty() {
            call!(KSPSetOptionsPrefix(krylov.raw, c_string(prefix).as_ptr()))?;
        }
        call!(KSPSetOperators(krylov.raw, operator.raw, krylov.blocks.as_ref().unwrap_or(operator).raw))?;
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

    /// Collective.
    pub fn set_preconditioner(&mut self, stage: Stage) -> Result<()> {
        self.set_stage(self.raw, stage)
    }

    fn set_stage(&mut self, ksp: ffi::KSP, stage: Stage) -> Result<()> {
        let (in_turn, splits, parts) = match stage {
            Stage::Shell { description, action } => return self.make_shell(ksp, &description, action),
            Stage::Split { in_turn, splits, parts } => (in_turn, splits, parts),
        };
        let pc = Self::preconditioner(ksp)?;
        call!(PCSetType(pc, c"fieldsplit".as_ptr()))?;
        call!(PCFieldSplitSetType(
            pc,
            if in_turn { ffi::PC_COMPOSITE_MULTIPLICATIVE } else { ffi::PC_COMPOSITE_ADDITIVE }
        ))?;
        for ((name, _), set) in parts.iter().zip(&splits.0) {
            call!(PCFieldSplitSetIS(pc, c_string(name).as_ptr(), *set))?;
        }
        let (mut count, mut array) = (0, null_mut());
        call!(PCFieldSplitGetSubKSP(pc, &mut count, &mut array))?;
        // SAFETY: the array has `count` handles, and is ours to free with PETSc's deallocator.
        let solvers = unsafe {
            let solvers = std::slice::from_raw_parts(array, count as usize).to_vec();
            ffi::PetscTrFree.map(|free| free(array.cast(), 0, null(), null()));
            solvers
        };
        solvers.into_iter().zip(parts).try_for_each(|(ksp, (_, stage))| self.set_stage(ksp, stage))
    }

    /// Lets `brake` end this solver's solves.
    pub fn attach(&mut self, brake: &Brake) {
        brake.0.set(self.raw);
        self.brake = brake.clone();
    }

    /// Stops at a residual of `relative` times the first, or after `most_iterations`. What is not given stays.
    pub fn set_limits(&mut self, relative: Option<f64>, most_iterations: Option<usize>) -> Result<()> {
        set_limits(self.raw, relative, most_iterations)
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
        self.brake.0.set(null_mut());
        destroy!(KSPDestroy(&mut self.raw));
    }
}
