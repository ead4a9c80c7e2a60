//! Finds the libraries, and generates the raw bindings to PETSc.

mod libraries;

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

/// The command that the MPI compiler wrapper stands for.
fn mpi_command() -> String {
    let wrapper = env::var("MPICC").unwrap_or_else(|_| "mpicc".into());
    match Command::new(&wrapper).arg("-show").output() {
        Ok(output) if output.status.success() => String::from_utf8_lossy(&output.stdout).into_owned(),
        _ => fail(&format!(
            "MPI was not found: `{wrapper} -show` failed.\nInstall libopenmpi-dev, load your cluster's \
             MPI module, or set MPICC to the MPI compiler wrapper."
        )),
    }
}

/// The numeric value of `name` in the generated bindings, if PETSc defines it.
fn constant(bindings: &str, name: &str) -> Option<u32> {
    let start = format!("const {name}");
    let rest = bindings.split(&start).skip(1).find(|rest| rest.trim_start().starts_with(':'))?;
    rest.split_once('=')?.1.split_once(';')?.0.trim().parse().ok()
}

fn adopt(support: Result<libraries::Support, &str>) {
    let support = support.unwrap_or_else(|message| fail(message));
    support.cfgs.iter().for_each(|cfg| println!("cargo::rustc-cfg={cfg}"));
    support.warning.inspect(|warning| println!("cargo::warning={warning}"));
}

/// Links ARPACK's parallel routines, if they are there, and returns their folders. The system's go with the system's PETSc and MPI alone.
fn link_arpack() -> Vec<PathBuf> {
    let given = |name: &str| env::var_os(name).filter(|dir| !dir.is_empty()).map(PathBuf::from);
    let package = match given("ARPACK_DIR") {
        Some(dir) => {
            let files = ["lib", "lib64"].map(|folder| dir.join(folder).join("pkgconfig/parpack.pc"));
            let file = files.into_iter().find(|file| file.is_file()).unwrap_or_else(|| {
                fail(&format!(
                    "ARPACK was not found: {} has no lib/pkgconfig/parpack.pc.\nSet ARPACK_DIR to the prefix of an \
                     ARPACK that is built with MPI, or unset it.",
                    dir.display()
                ))
            });
            file.display().to_string()
        }
        None if given("PETSC_DIR").is_some() => return Vec::new(),
        None => "parpack".into(),
    };
    let Ok(library) = pkg_config::probe_library(&package) else { return Vec::new() };
    println!("cargo::rustc-cfg=arpack");
    library.link_paths
}

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH", "MPICC", "HDF5_DIR", "ARPACK_DIR"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    println!("cargo::rerun-if-changed=src/petsc/wrapper.h");
    println!("cargo::rustc-check-cfg=cfg({})", libraries::CFGS.join(", "));
    // `hdf5-metno-sys` sets a variable for each release up to the one that it has found.
    adopt(libraries::hdf5(|[major, minor, patch]| {
        env::var_os(format!("DEP_HDF5_VERSION_{major}_{minor}_{patch}")).is_some()
    }));

    let petsc = pkg_config::Config::new().atleast_version(OLDEST_PETSC).probe(&petsc_package());
    let petsc = petsc.unwrap_or_else(|cause| {
        fail(&format!(
            "PETSc {OLDEST_PETSC} or later was not found.\nInstall libpetsc-real-dev and pkg-config, or \
             load your cluster's PETSc module and set PETSC_DIR.\n{cause}"
        ))
    });
    // The binary must find the same libraries when no module has set LD_LIBRARY_PATH.
    let hdf5 = env::var_os("HDF5_DIR").map(|dir| PathBuf::from(dir).join("lib"));
    let mpi = mpi_command();
    let mpi_folders = libraries::flagged(&mpi, "-L");
    let arpack = link_arpack();
    let folders = petsc.link_paths.iter().chain(&hdf5).chain(&mpi_folders).chain(&arpack);
    for path in folders.filter(|folder| !libraries::is_system_folder(folder)) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", path.display());
    }

    let includes = petsc.include_paths.iter().cloned().chain(libraries::flagged(&mpi, "-I"));
    let bindings = bindgen::builder()
        .header("src/petsc/wrapper.h")
        .clang_args(includes.map(|path| format!("-I{}", path.display())))
        .allowlist_function(
            "Petsc(Initialize|Finalize|Options|Object|PushErrorHandler|ErrorMessage|PopSignal|Log).*",
        )
        .allowlist_function("(Vec|Mat|KSP|PC|IS)[A-Z].*")
        .allowlist_var("PETSC_(VERSION_M.*|VERSION_SUBMINOR|HAVE_(HYPRE|HYPRE_DEVICE|METIS|MUMPS))")
        .allowlist_var("PETSC_(USE_(COMPLEX|REAL_DOUBLE|SHARED_LIBRARIES)|ERR_LIB)|PetscTrFree")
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

    adopt(libraries::petsc(|name| constant(&bindings, name)));
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    std::fs::write(out.join("petsc.rs"), bindings).expect("OUT_DIR is writable");
}
