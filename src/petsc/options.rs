//! PETSc's options database.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char};
use std::ptr::{null, null_mut};

pub use super::origins::Given;
use super::origins::{Source, trace};
use super::{c_string, ffi};
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// Signals are ours to handle.
pub(super) const NO_SIGNAL_HANDLER: &str = "-no_signal_handler";

/// What `PetscFinalize` is the first to read.
const READ_AT_THE_END: [&str; 6] =
    ["-citations", "-get_total_flops", "-mpidump", "-nox", "-options_left", "-options_view"];

thread_local! {
    static DEFAULTS: RefCell<BTreeSet<String>> = RefCell::default();
    static GIVEN: RefCell<Vec<Given>> = RefCell::default();
    /// The names of the sources that may be at fault.
    static ORIGINS: RefCell<BTreeSet<String>> = RefCell::default();
}

/// Notes the options that PETSc takes in while it does its `start`, with these `arguments`. Collective.
pub(super) fn note_given(comm: Comm, arguments: &[String], start: impl FnOnce() -> Result<()>) -> Result<()> {
    let sources = Source::all(comm, arguments)?;
    ORIGINS.set(sources.iter().map(|source| source.name().into()).collect());
    let given = start().and_then(|()| trace(comm, &sources)).map_err(blame)?;
    ORIGINS.set(given.iter().map(|option| option.origin.clone()).collect());
    GIVEN.set(given);
    Ok(())
}

/// The user's options that are in force.
pub fn given() -> Vec<Given> {
    GIVEN.with_borrow(Vec::clone)
}

/// Whether the user set the option `name`, written without its dash.
pub fn is_given(name: &str) -> Result<bool> {
    let mut found = ffi::PetscBool::from(false);
    call!(PetscOptionsHasName(null_mut(), null(), c_string(&format!("-{name}")).as_ptr(), &mut found))?;
    Ok(found != ffi::PetscBool::from(false) && !DEFAULTS.with_borrow(|defaults| defaults.contains(name)))
}

/// Whether the user has set any option of the Krylov solver that has this `prefix`, or of its preconditioner.
pub fn address_solver(prefix: &str) -> bool {
    let starts = ["ksp_", "pc_", "fieldsplit_"].map(|start| format!("-{prefix}{start}"));
    given().iter().any(|option| starts.iter().any(|start| option.name.to_lowercase().starts_with(start)))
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

/// The names, with their dashes, and the values of the options in a `database` that nothing has read so far. Null
/// stands for the one in force.
pub(super) fn unread(database: ffi::PetscOptions) -> Result<Vec<(String, Option<String>)>> {
    let (mut count, mut names, mut values) = (0, null_mut(), null_mut());
    call!(PetscOptionsLeftGet(database, &mut count, &mut names, &mut values))?;
    let text = |texts: *mut *mut c_char, index| {
        // SAFETY: each array holds `count` entries until it is restored, and each of those is null or a C string.
        unsafe {
            (*texts.add(index)).as_ref().map(|text| CStr::from_ptr(text).to_string_lossy().into_owned())
        }
    };
    let entry = |index| (format!("-{}", text(names, index).unwrap_or_default()), text(values, index));
    let entries = (0..count as usize).map(entry).filter(|(name, _)| name != NO_SIGNAL_HANDLER).collect();
    call!(PetscOptionsLeftRestore(database, &mut count, &mut names, &mut values))?;
    Ok(entries)
}

/// The user's options that nothing has read so far, and that PETSc will not read when it ends.
pub fn unused() -> Result<Vec<Given>> {
    let unread = unread(null_mut())?;
    let is_unused = |option: &Given| {
        unread.iter().any(|(name, _)| name.eq_ignore_ascii_case(&option.name))
            && !READ_AT_THE_END.iter().any(|name| name.eq_ignore_ascii_case(&option.name))
    };
    Ok(given().into_iter().filter(is_unused).collect())
}

/// Makes an error that may have arisen from reading options the input's fault, if the user gave any.
pub fn blame(error: Error) -> Error {
    let origins = ORIGINS.with_borrow(|origins| origins.iter().cloned().collect::<Vec<_>>().join(" and "));
    if origins.is_empty() {
        return error;
    }
    error.into_input().with_note(&format!(
        "Check the PETSc options from {origins}. Those that need a matrix's entries need --set solver.operator=assembled"
    ))
}
