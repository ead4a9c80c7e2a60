//! Finds PETSc and generates the raw bindings to it.

use std::env;
use std::path::PathBuf;
use std::process::{Command, exit};

const OLDEST_PETSC: &str = "3.18";

fn fail(message: &str) -> ! {
    eprintln!("{message}");
    exit(1)
}

/// The pkg-config file of the PETSc that `PETSC_DIR` and `PETSC_ARCH` name, or the system's.
fn petsc_package() -> String {
    let Some(dir) = env::var_os("PETSC_DIR").filter(|dir| !dir.is_empty()).map(PathBuf::from) else {
        return "PETSc".into();
    };
    let roots = [dir.join(env::var_os("PETSC_ARCH").unwrap_or_default()), dir];
    let files = ["lib/pkgconfig/PETSc.pc", "lib/pkgconfig/petsc.pc", "lib64/pkgconfig/PETSc.pc"];
    match roots.iter().flat_map(|root| files.map(|file| root.join(file))).find(|file| file.is_file()) {
        Some(file) => file.display().to_string(),
        None => fail(&format!(
            "PETSc was not found: {} has no lib/pkgconfig/PETSc.pc.\nSet PETSC_DIR to PETSc's install \
             prefix, or PETSC_DIR and PETSC_ARCH to its build tree, or unset both to use the system's.",
            roots[0].display()
        )),
    }
}

/// The `-I` flags of the MPI compiler wrapper, for `petscsys.h` to find `mpi.h`.
fn mpi_includes() -> Vec<String> {
    let wrapper = env::var("MPICC").unwrap_or_else(|_| "mpicc".into());
    match Command::new(&wrapper).arg("-show").output() {
        Ok(output) if output.status.success() => String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .filter(|word| word.starts_with("-I"))
            .map(|word| word.replace('"', ""))
            .collect(),
        _ => fail(&format!(
            "MPI was not found: `{wrapper} -show` failed.\nInstall libopenmpi-dev, load your cluster's \
             MPI module, or set MPICC to the MPI compiler wrapper."
        )),
    }
}

/// The numeric value of `name` in the generated bindings, if PETSc defines it.
fn constant(bindings: &str, name: &str) -> Option<u32> {
    let rest = bindings.split_once(&format!("const {name}"))?.1;
    rest.split_once('=')?.1.split_once(';')?.0.trim().parse().ok()
}

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH", "MPICC", "HDF5_DIR"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    println!("cargo::rerun-if-changed=src/petsc/wrapper.h");

    let petsc = pkg_config::Config::new().atleast_version(OLDEST_PETSC).probe(&petsc_package());
    let petsc = petsc.unwrap_or_else(|cause| {
        fail(&format!(
            "PETSc {OLDEST_PETSC} or later was not found.\nInstall libpetsc-real-dev and pkg-config, or \
             load your cluster's PETSc module and set PETSC_DIR.\n{cause}"
        ))
    });
    // The binary must find the same libraries when no module has set LD_LIBRARY_PATH.
    let hdf5 = env::var_os("HDF5_DIR").map(|dir| PathBuf::from(dir).join("lib"));
    for path in petsc.link_paths.iter().chain(&hdf5) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", path.display());
    }

    let bindings = bindgen::builder()
        .header("src/petsc/wrapper.h")
        .clang_args(petsc.include_paths.iter().map(|path| format!("-I{}", path.display())))
        .clang_args(mpi_includes())
        .allowlist_function(
            "Petsc(Initialize|Finalize|Options|Object|PushErrorHandler|ErrorMessage|PopSignal|Log).*",
        )
        .allowlist_function("(Vec|Mat|KSP|PC|IS)[A-Z].*")
        .allowlist_var("PETSC_(VERSION_M.*|VERSION_SUBMINOR|HAVE_HYPRE|HAVE_MUMPS|USE_COMPLEX)")
        .allowlist_var("PETSC_(USE_REAL_DOUBLE|ERR_LIB)|PetscTrFree")
        .allowlist_type("PetscBool|PetscErrorCode")
        .blocklist_type("MPI_Comm")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()
        .unwrap_or_else(|cause| {
            fail(&format!(
                "PETSc's headers could not be read: {cause}.\nInstall libclang-dev, or set LIBCLANG_PATH."
            ))
        })
        .to_string();

    if constant(&bindings, "PETSC_USE_COMPLEX").is_some()
        || constant(&bindings, "PETSC_USE_REAL_DOUBLE").is_none()
    {
        fail("This PETSc is not built for real double precision.\nPoint PETSC_DIR at one that is.");
    }
    for (name, cfg) in [("PETSC_HAVE_HYPRE", "petsc_hypre"), ("PETSC_HAVE_MUMPS", "petsc_mumps")] {
        println!("cargo::rustc-check-cfg=cfg({cfg})");
        if constant(&bindings, name).is_some() {
            println!("cargo::rustc-cfg={cfg}");
        }
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    std::fs::write(out.join("petsc.rs"), bindings).expect("OUT_DIR is writable");
}
