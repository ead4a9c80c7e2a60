//! What the build makes of a site's libraries. `tests/linking.rs` tries it on libraries that are not at hand.

use std::path::{Path, PathBuf};

/// How this crate is compiled for a library.
#[derive(Debug, Default, PartialEq)]
pub struct Support {
    pub cfgs: Vec<&'static str>,
    pub warning: Option<&'static str>,
}

pub const CFGS: [&str; 4] = ["arpack", "petsc_hypre", "petsc_mumps", "hdf5_file_locking"];

/// From the values of PETSc's macros. The error is a message for the user.
pub fn petsc(value: impl Fn(&str) -> Option<u32>) -> Result<Support, &'static str> {
    let has = |name: &str| value(name).is_some();
    if has("PETSC_USE_COMPLEX") || !has("PETSC_USE_REAL_DOUBLE") {
        return Err("This PETSc is not built for real double precision.\nPoint PETSC_DIR at one that is.");
    }
    // Hiding symbols keeps them only from shared libraries.
    if has("PETSC_HAVE_METIS") && !has("PETSC_USE_SHARED_LIBRARIES") {
        return Err(
            "This PETSc is a static library with a METIS of its own, which would clash with alfven's.\n\
                    Point PETSC_DIR at one that is configured --with-shared-libraries.",
        );
    }
    let mut support = Support::default();
    let version = (value("PETSC_VERSION_MAJOR"), value("PETSC_VERSION_MINOR"));
    if has("PETSC_HAVE_HYPRE_DEVICE") && version < (Some(3), Some(23)) {
        support.warning = Some(
            "This PETSc's hypre is built for GPUs, and before PETSc 3.23 it refuses vectors in the host's memory. \
             alfven is built without it, which is slower on large problems. Point PETSC_DIR at a PETSc with a hypre for CPUs.",
        );
    } else if has("PETSC_HAVE_HYPRE") {
        support.cfgs.push("petsc_hypre");
    }
    support.cfgs.extend(has("PETSC_HAVE_MUMPS").then_some("petsc_mumps"));
    Ok(support)
}

/// From whether HDF5 is at least a given release. The error is a message for the user.
pub fn hdf5(is_at_least: impl Fn([u32; 3]) -> bool) -> Result<Support, &'static str> {
    if !is_at_least([1, 10, 2]) {
        return Err(
            "This HDF5 is older than 1.10.2.\nLoad a newer parallel HDF5, and set HDF5_DIR to its prefix.",
        );
    }
    let can_skip_locks = is_at_least([1, 12, 1]) || is_at_least([1, 10, 7]) && !is_at_least([1, 12, 0]);
    Ok(Support { cfgs: can_skip_locks.then_some("hdf5_file_locking").into_iter().collect(), warning: None })
}

/// The values of a `flag` such as `-I` in what an MPI compiler wrapper has `shown`.
pub fn flagged(shown: &str, flag: &str) -> Vec<PathBuf> {
    let words = shown.split_whitespace().map(|word| word.replace('"', ""));
    words.filter_map(|word| word.strip_prefix(flag).map(PathBuf::from)).collect()
}

/// Whether the loader searches this folder anyway. If it were recorded, its libraries would come before those of a module.
pub fn is_system_folder(folder: &Path) -> bool {
    let is_multiarch = folder.file_name().is_some_and(|name| name.to_string_lossy().contains("-linux-"));
    let folder = folder.parent().filter(|_| is_multiarch).unwrap_or(folder);
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|system| folder == Path::new(system))
}
