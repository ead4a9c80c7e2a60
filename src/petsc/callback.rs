//! Rust closures as PETSc's shell matrices and preconditioners.
//!
//! A panic cannot unwind into PETSc: it ends the job in its hook, or else at the `extern "C"` boundary.

use std::ffi::c_void;
use std::ptr::null_mut;

use super::runtime::CAUSE;
use super::{ffi, vector};
use crate::error::Result;

/// Sets its second argument from its first: this rank's parts of two vectors.
pub type Action = Box<dyn Fn(&[f64], &mut [f64]) -> Result<()>>;

/// An action at an address that PETSc may keep. It must outlive the object that it is given to.
pub(super) struct Context(Box<Action>);

impl Context {
    pub fn new(action: Action) -> Self {
        Self(Box::new(action))
    }

    pub fn pointer(&self) -> *mut c_void {
        std::ptr::from_ref::<Action>(&self.0).cast_mut().cast()
    }
}

fn perform(
    fetch: impl FnOnce(*mut c_void) -> Result<()>,
    input: ffi::Vec,
    output: ffi::Vec,
) -> ffi::PetscErrorCode {
    let mut action: *mut Action = null_mut();
    let result = fetch((&raw mut action).cast()).and_then(|()| {
        // SAFETY: the context came from `Context::pointer`, and its owner is alive while PETSc calls back.
        let action = unsafe { &*action };
        vector::read(input, |input| vector::write(output, |output| action(input, output)))??
    });
    match result {
        Ok(()) => 0,
        Err(error) => {
            CAUSE.set(Some(error));
            ffi::PETSC_ERR_LIB as ffi::PetscErrorCode
        }
    }
}

pub(super) unsafe extern "C" fn multiply(
    matrix: ffi::Mat,
    input: ffi::Vec,
    output: ffi::Vec,
) -> ffi::PetscErrorCode {
    perform(|context| call!(MatShellGetContext(matrix, context)), input, output)
}

pub(super) unsafe extern "C" fn precondition(
    pc: ffi::PC,
    input: ffi::Vec,
    output: ffi::Vec,
) -> ffi::PetscErrorCode {
    perform(|context| call!(PCShellGetContext(pc, context)), input, output)
}
