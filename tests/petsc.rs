//! PETSc's options, and its errors.

mod common;

use common::*;
use serde_json::json;

const SMALL: [&str; 3] = ["mesh.cells=[2,2,2]", "physics.viscosity=10", "time.end=0.02"];

/// A run whose home folder is `home` in the sandbox.
fn run(sandbox: &Sandbox, ranks: usize, variable: &str, sets: &[&str], flags: &[&str]) -> Finished {
    let mut command = sandbox.run_command(ranks, "cavity", sets, flags);
    command.env("HOME", sandbox.path("home")).env("PETSC_OPTIONS", variable).output().unwrap().into()
}

#[test]
fn options_are_logged_and_saved_with_their_origins() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("home")).unwrap();
    sandbox.write("home/.petscrc", "# Left over\n-ksp_rtol 0.5\n-ksp_max_it 70\n-ksp_atol 1e-40\n");
    sandbox.write(".petscrc", "-KSP_MAX_IT 80\n");
    sandbox.write("petscrc", "-ksp_divtol 1e9\n-ksp_atol 1e-41\n");
    let flags = ["--", "-ksp_divtol", "1e9", "-odd", "a \"b\" -c", "-options_left", "-options_view"];
    let finished = run(&sandbox, 2, "-ksp_atol 1e-42", &SMALL, &flags).succeeded();

    let home = sandbox.path("home/.petscrc").display().to_string();
    let here = sandbox.path(".petscrc").canonicalize().unwrap().display().to_string();
    let stray = json!({ "name": "-ksp_rtol", "value": "0.5", "origin": home });
    let options = json!([
        { "name": "-ksp_atol", "value": "1e-42", "origin": "PETSC_OPTIONS" },
        { "name": "-ksp_divtol", "value": "1e9", "origin": "the command line" },
        { "name": "-KSP_MAX_IT", "value": "80", "origin": here },
        stray,
        { "name": "-odd", "value": "a \"b\" -c", "origin": "the command line" },
        { "name": "-options_left", "value": null, "origin": "the command line" },
        { "name": "-options_view", "value": null, "origin": "the command line" },
    ]);
    assert_eq!(sandbox.summary()["petsc_options"], options);
    assert_eq!(finished.stdout.matches("\nPETSc option  ").count(), 7, "{}", finished.stdout);
    assert!(finished.stdout.contains(&format!("-ksp_rtol 0.5, from {home}\n")), "{}", finished.stdout);
    let warnings = [&format!("{home} sets PETSc options"), &format!("{here} sets"), "-odd was not used"];
    assert_eq!(finished.stderr.matches("warning: ").count(), warnings.len(), "{}", finished.stderr);
    assert!(warnings.iter().all(|words| finished.stderr.contains(words)), "{}", finished.stderr);

    // A file that is skipped is not even parsed, and the results remember what their first steps had.
    sandbox.write("petscrc", "nonsense");
    let longer = [SMALL[0], SMALL[1], "time.end=0.03"];
    let finished = run(&sandbox, 0, "", &longer, &["--restart", "--", "-skip_petscrc"]);
    assert_eq!(finished.succeeded().stderr, "");
    let skip = json!([{ "name": "-skip_petscrc", "value": null, "origin": "the command line" }]);
    assert_eq!(sandbox.summary()["petsc_options"], skip);
    assert_eq!(sandbox.summary()["earlier_petsc_options"], options);
}

#[test]
fn a_bad_option_in_a_file_is_traced_to_it() {
    let sandbox = Sandbox::new();
    for text in ["-ksp_type nonsense\n", "nonsense\n"] {
        sandbox.write("petscrc", text);
        run(&sandbox, 0, "", &SMALL, &[]).failed(2, &["nonsense", "/petscrc"]);
    }
}

/// At rest until a force sets in during step 3, which is the first that needs a solve.
const KICKED: &str = r#"
mesh.cells = [2, 2, 2]
physics = { Re = 10, Rm = 1, Sc = 1 }
time = { step = 0.1, end = 0.4 }
initial.project = false
source.f = ["max(0, t - 0.21) * y", "max(0, t - 0.21) * x^2", 0]
source.g = ["max(0, t - 0.21) * y", 0, "max(0, t - 0.21) * x * y"]
probe = [{ at = [0.3, 0.4, 0.2] }]
"#;

/// Fails with these `options` after `saved` steps, and must then go on to the results of an unbroken run.
fn assert_saves(options: &[&str], saved: u64) {
    let sandbox = Sandbox::with_case(KICKED);
    let whole = sandbox.run(0, "case.toml", &[TIGHT]);
    let probes = sandbox.table("probes.csv");
    let failure = sandbox.try_run(2, "case.toml", &[TIGHT], &[&["--overwrite", "--"], options].concat());
    failure.failed(1, &["PETSc failed", &format!("Step {saved} is saved")]);
    assert_eq!(sandbox.summary()["status"], "failed");

    let log = sandbox.try_run(0, "case.toml", &[TIGHT], &["--restart"]).succeeded().stdout;
    assert!(log.contains(&format!("from step {saved} ")), "{log}");
    sandbox.table("diagnostics.csv").assert_matches(&whole, &["kinetic_energy", "relative_change_u"], 1e-7);
    sandbox.table("probes.csv").assert_matches(&probes, &["u_x", "phi"], 1e-7);
}

#[test]
fn an_error_in_a_step_on_all_ranks_saves_the_step_before() {
    assert_saves(&["-ksp_max_it", "1", "-ksp_error_if_not_converged"], 2);
}

#[test]
fn an_error_in_a_measurement_saves_its_step_and_a_restart_makes_up_for_it() {
    assert_saves(&["-potential_direct_pc_type", "shell"], 3);
}

/// Only rank 0 writes a viewer's file, which is on a full disk.
#[test]
fn an_error_on_one_rank_ends_the_job_and_keeps_the_last_checkpoint() {
    let sandbox = Sandbox::with_case(KICKED);
    std::os::unix::fs::symlink("/dev/full", sandbox.path("full")).unwrap();
    let flags = ["--", "-ksp_view_solution", "binary:full"];
    sandbox
        .try_run(2, "case.toml", &["checkpoint.every=2"], &flags)
        .failed(1, &["PETSc failed", "Not all ranks"]);
    let log = sandbox.try_run(0, "case.toml", &[], &["--restart"]).succeeded().stdout;
    assert!(log.contains("from step 2 "), "{log}");
}
