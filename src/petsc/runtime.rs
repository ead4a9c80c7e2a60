//! Starting and ending PETSc, and turning its errors into ours.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use super::{c_string, ffi, options};
use crate::error::{Error, Result};
use crate::parallel::Comm;

thread_local! {
    /// The first cause of the error that is passing up through PETSc.
    pub(super) static CAUSE: RefCell<Option<Error>> = const { RefCell::new(None) };
    /// Whether PETSc has failed since `recover`.
    pub(super) static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn check(code: ffi::PetscErrorCode) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    HAS_FAILED.set(true);
    Err(CAUSE.take().unwrap_or_else(|| Error::library(format!("PETSc failed with code {code}"))))
}

/// Lets objects be destroyed again, once all ranks have met after a failure.
pub fn recover() {
    HAS_FAILED.set(false);
}

/// Keeps PETSc's message in place of the traceback that each rank would print.
unsafe extern "C" fn record_error(
    _: mpi::ffi::MPI_Comm,
    _: c_int,
    function: *const c_char,
    _: *const c_char,
    code: ffi::PetscErrorCode,
    _: ffi::PetscErrorType,
    message: *const c_char,
    _: *mut c_void,
) -> ffi::PetscErrorCode {
    let text = |text: *const c_char| {
        // SAFETY: PETSc passes null or a C string.
        if text.is_null() { "".into() } else { unsafe { CStr::from_ptr(text) }.to_string_lossy() }
    };
    CAUSE.with_borrow_mut(|cause| {
        cause.get_or_insert_with(|| {
            Error::library(format!("PETSc failed in {}: {}", text(function), text(message).trim()))
        });
    });
    code
}

pub fn version() -> String {
    format!("{}.{}.{}", ffi::PETSC_VERSION_MAJOR, ffi::PETSC_VERSION_MINOR, ffi::PETSC_VERSION_SUBMINOR)
}

/// PETSc runs while this lives. MPI must outlive it.
pub struct Petsc(());

impl Petsc {
    /// With the user's options, which prevail over all defaults. Collective.
    pub fn start(comm: Comm, arguments: &[String]) -> Result<Self> {
        call!(PetscPushErrorHandler(Some(record_error), null_mut()))?;
        let words =
            ["alfven", options::NO_SIGNAL_HANDLER].into_iter().chain(arguments.iter().map(String::as_str));
        // PETSc keeps these pointers until the process ends.
        let words =
            words.map(|word| c_string(word).into_raw()).chain([null_mut()]).collect::<Vec<_>>().leak();
        let (mut count, mut words) = (words.len() as c_int - 1, words.as_mut_ptr());
        options::note_given(comm, arguments, || {
            call!(PetscInitialize(&mut count, &mut words, null(), null()))
        })?;
        Ok(Self(()))
    }
}

impl Drop for Petsc {
    fn drop(&mut self) {
        // Nothing is left to do about a failure here.
        let _ = call!(PetscFinalize());
    }
}
