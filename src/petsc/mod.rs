//! Safe owners of the few PETSc objects that the solver uses.
//!
//! No maintained crate binds a current PETSc with nested matrices and AMS, so `build/` generates the raw
//! bindings from the installed headers. No constant or type of PETSc's is written here by hand: several
//! have changed between releases.

/// Calls a PETSc function and turns its error code into a `Result`.
///
/// The safety argument is the same at every use: a handle comes from an owner that keeps it alive, and a
/// pointer from a reference, slice or C string that outlives the call and has the length that is passed.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        // SAFETY: see the macro's description.
        $crate::petsc::runtime::check(unsafe { $crate::petsc::ffi::$function($($argument),*) })
    };
}

/// Calls a destructor, unless PETSc has failed: destructors are collective, and the other ranks may never come.
macro_rules! destroy {
    ($($call:tt)*) => {
        if !$crate::petsc::runtime::HAS_FAILED.get() {
            let _ = call!($($call)*);
        }
    };
}

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, unsafe_op_in_unsafe_fn)]
mod ffi {
    use mpi::ffi::MPI_Comm;
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}
mod callback;
mod krylov;
mod matrix;
pub mod options;
mod origins;
mod preconditioner;
mod runtime;
mod vector;

pub use krylov::{Brake, Krylov, Outcome, Stage};
pub use matrix::{Matrix, Splits};
pub use preconditioner::Preconditioner;
pub use runtime::{Petsc, recover, version};
pub use vector::Vector;

/// PETSc's index type: 32 or 64 bits.
pub type Index = ffi::PetscInt;

pub const HAS_HYPRE: bool = cfg!(petsc_hypre);
pub const HAS_MUMPS: bool = cfg!(petsc_mumps);

fn c_string(text: &str) -> std::ffi::CString {
    std::ffi::CString::new(text.replace('\0', "")).expect("it has no null")
}
