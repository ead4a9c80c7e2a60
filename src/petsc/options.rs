//! PETSc's options database.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ffi::CStr;
use std::ptr::{null, null_mut};

use super::{c_string, ffi};
use crate::error::{Error, Result};

thread_local! {
    static DEFAULTS: RefCell<BTreeSet<String>> = RefCell::default();
    /// Whether the user has set any option.
    static ARE_GIVEN: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn note_given(arguments: &[String]) {
    ARE_GIVEN.set(!arguments.is_empty() || std::env::var_os("PETSC_OPTIONS").is_some());
}

/// Whether the user set the option `name`, written without its dash.
pub fn is_given(name: &str) -> Result<bool> {
    let mut found = ffi::PetscBool::from(false);
    call!(PetscOptionsHasName(null_mut(), null(), c_string(&format!("-{name}")).as_ptr(), &mut found))?;
    Ok(found != ffi::PetscBool::from(false) && !DEFAULTS.with_borrow(|defaults| defaults.contains(name)))
}

/// Sets each option under `prefix` that the user has not set.
pub fn set_defaults(prefix: &str, defaults: &[(&str, &str)]) -> Result<()> {
    for (name, value) in defaults {
        let name = format!("{prefix}{name}");
        if !is_given(&name)? {
            call!(PetscOptionsSetValue(
                null_mut(),
                c_string(&format!("-{name}")).as_ptr(),
                c_string(value).as_ptr()
            ))?;
            DEFAULTS.with_borrow_mut(|defaults| defaults.insert(name));
        }
    }
    Ok(())
}

/// The user's options that nothing has read so far.
pub fn unused() -> Result<Vec<String>> {
    let (mut count, mut names, mut values) = (0, null_mut(), null_mut());
    call!(PetscOptionsLeftGet(null_mut(), &mut count, &mut names, &mut values))?;
    // SAFETY: `names` holds `count` C strings until they are restored.
    let name = |i| unsafe { CStr::from_ptr(*names.add(i)) }.to_string_lossy().into_owned();
    let ours = |name: &String| {
        name == "no_signal_handler" || DEFAULTS.with_borrow(|defaults| defaults.contains(name))
    };
    let unused = (0..count as usize).map(name).filter(|name| !ours(name)).collect();
    call!(PetscOptionsLeftRestore(null_mut(), &mut count, &mut names, &mut values))?;
    Ok(unused)
}

/// Makes an error that may have arisen from reading options the input's fault, if the user gave any.
pub fn blame(error: Error) -> Error {
    if !ARE_GIVEN.get() {
        return error;
    }
    error.into_input().with_note("Check the PETSc options after `--`. Those that need a matrix's entries need --set solver.operator=assembled")
}
