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
