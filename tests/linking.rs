//! What the program offers to other libraries, and where it looks for them.

#![cfg(target_os = "linux")]

mod common;
#[path = "../build/libraries.rs"]
mod libraries;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use common::*;

const PROGRAM: &str = env!("CARGO_BIN_EXE_alfven");
const HIDING: &str = "src/mesh/metis_symbols.s";

/// The symbols that a `file` defines, and that `nm` lists with this `flag`.
fn symbols(flag: &str, file: impl AsRef<Path>) -> BTreeSet<String> {
    let mut nm = std::process::Command::new("nm");
    let listing = Finished::from(nm.args([flag, "--defined-only"]).arg(file.as_ref()).output().unwrap());
    listing.succeeded().stdout.lines().filter_map(|line| Some(line.split(' ').nth(2)?.into())).collect()
}

/// The newest that cargo has built.
fn metis_archive() -> PathBuf {
    let builds = std::fs::read_dir(Path::new(PROGRAM).with_file_name("build")).unwrap();
    let archives = builds.map(|build| build.unwrap().path().join("out/lib/libmetis.a"));
    archives
        .filter(|path| path.exists())
        .max_by_key(|path| path.metadata().unwrap().modified().unwrap())
        .unwrap()
}

#[test]
fn the_list_of_hidden_symbols_is_all_of_metis() {
    let names: Vec<String> = symbols("--extern-only", metis_archive()).into_iter().collect();
    let stored = std::fs::read_to_string(repository(HIDING)).unwrap();
    let lines = names.chunks(5).map(|names| format!(".hidden {}\n", names.join(", ")));
    let text = format!("{}{}", &stored[..stored.find(".hidden").unwrap()], lines.collect::<String>());
    if std::env::var_os("UPDATE_SYMBOLS").is_some() {
        return std::fs::write(repository(HIDING), text).unwrap();
    }
    assert!(text == stored, "{HIDING} is out of date. Its first line has the remedy");
}

/// A linker can export only what is global. This test's own program stands for a user's, which links the library.
#[test]
fn no_program_can_export_metis() {
    std::hint::black_box(alfven::Session::run as fn(_, _, _) -> _);
    let metis = symbols("--extern-only", metis_archive());
    for program in [PROGRAM.into(), std::env::current_exe().unwrap()] {
        assert!(symbols("--no-sort", &program).contains("METIS_PartGraphRecursive"));
        for flag in ["--extern-only", "--dynamic"] {
            assert_eq!(symbols(flag, &program).intersection(&metis).next(), None, "{program:?} {flag}");
        }
    }
}

/// A stand-in for PETSc asks a stand-in for its METIS, of 64-bit indices, for the default options.
#[test]
fn another_library_reaches_its_own_metis() {
    let sandbox = Sandbox::new();
    sandbox.write("theirs.c", "int METIS_SetDefaultOptions(long *options) { *options = 64; return 1; }");
    sandbox.write(
        "solver.c",
        "int METIS_SetDefaultOptions(long *);
         int ask(void) { long options[40]; METIS_SetDefaultOptions(options); return *options; }",
    );
    sandbox.write(
        "main.c",
        r#"#include <stdio.h>
           int METIS_SetDefaultOptions(int *), ask(void);
           int main(void) { int options[40]; METIS_SetDefaultOptions(options); printf("%d %d", *options, ask()); }"#,
    );
    let script = r#"set -e
        cc -shared -fPIC theirs.c -o libtheirs.so
        cc -shared -fPIC solver.c -o libsolver.so -L. -ltheirs -Wl,-rpath,"$PWD"
        cc main.c "$@" -L. -lsolver -lm -Wl,-rpath,"$PWD" -Wl,-z,noexecstack
        ./a.out"#;
    let answers = |files: &[PathBuf]| {
        let mut command = sandbox.launch(0, "sh");
        Finished::from(command.args(["-c", script, "sh"]).args(files).output().unwrap()).succeeded().stdout
    };
    assert_eq!(answers(&[metis_archive()]), "-1 -1");
    assert_eq!(answers(&[repository(HIDING).into(), metis_archive()]), "-1 64");
}

#[test]
fn a_petsc_is_used_as_far_as_it_can_be() {
    let support = |minor, macros: &str| {
        libraries::petsc(|name| match name.strip_prefix("PETSC_").unwrap() {
            "VERSION_MAJOR" => Some(3),
            "VERSION_MINOR" => Some(minor),
            name => (name == "USE_REAL_DOUBLE" || macros.split(' ').any(|other| other == name)).then_some(1),
        })
    };
    let for_gpus = "HAVE_HYPRE HAVE_HYPRE_DEVICE HAVE_MUMPS";
    let old = support(22, for_gpus).unwrap();
    assert!(old.cfgs == ["petsc_mumps"] && old.warning.unwrap().contains("GPUs"));
    for usable in
        [support(23, for_gpus), support(18, "HAVE_HYPRE HAVE_MUMPS HAVE_METIS USE_SHARED_LIBRARIES")]
    {
        assert_eq!(usable, Ok(libraries::Support { cfgs: libraries::CFGS[1..3].to_vec(), warning: None }));
    }
    assert!(support(20, "HAVE_METIS").unwrap_err().contains("--with-shared-libraries"));
    assert!(support(20, "USE_COMPLEX").unwrap_err().contains("real double"));
}

#[test]
fn an_old_hdf5_keeps_its_locks_or_stops_the_build() {
    let support =
        |release: [u32; 3]| libraries::hdf5(|other| release >= other).map(|support| support.cfgs.len());
    let releases = [[1, 10, 2], [1, 10, 6], [1, 10, 7], [1, 12, 0], [1, 12, 1], [2, 0, 0]];
    assert_eq!(releases.map(support), [0, 0, 1, 0, 1, 1].map(Ok));
    assert!(support([1, 8, 21]).unwrap_err().contains("HDF5_DIR"));
}

#[test]
fn the_program_records_the_folders_of_mpi_but_not_the_systems() {
    let own = |shown: &str| {
        libraries::flagged(shown, "-L")
            .into_iter()
            .filter(|folder| !libraries::is_system_folder(folder))
            .collect()
    };
    let folders: Vec<PathBuf> =
        own(r#"cc -I/opt/i -L/usr/lib64 -L"/opt/mpi/lib" -L/usr/lib/x86_64-linux-gnu/ -lmpi"#);
    assert_eq!(folders, [Path::new("/opt/mpi/lib")]);

    let output = |program: &str, words: &[&str]| {
        Finished::from(std::process::Command::new(program).args(words).output().unwrap()).succeeded().stdout
    };
    let recorded = output("readelf", &["--dynamic", PROGRAM]);
    for folder in own(&output(option_env!("MPICC").unwrap_or("mpicc"), &["-show"])) {
        assert!(recorded.contains(folder.to_str().unwrap()), "{folder:?} is not in: {recorded}");
    }
}
