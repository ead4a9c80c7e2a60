//! The symmetric factors, of the whole system and of subdomains, against the LU factors.

mod common;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use common::*;

const SMALL: [&str; 3] = ["mesh.cells=[8, 6, 5]", "constants.Ha=1000", "solver.tolerance=1e-8"];

/// Runs with each preconditioner and number of ranks, which must agree in the `column`. Returns the iterations of a step.
fn iterations(case: &str, sets: &[&str], column: &str, runs: &[(&str, usize)]) -> Vec<f64> {
    let sandbox = Sandbox::new();
    sandbox
        .write("box.msh", &meshes::irregular_box(3, 5, |[x, y, z]| [3.0 * x, y + 0.4 * x * x, z + 0.2 * y]));
    let mut first = None;
    let run = |&(name, ranks): &(&str, usize)| {
        let choice = format!("solver.preconditioner={name}");
        let found = sandbox.run(ranks, case, &[sets, &[&choice]].concat()).last(column);
        assert_close(found, *first.get_or_insert(found), 1e-6);
        let summary = sandbox.summary();
        assert!(summary["preconditioner"].as_str().unwrap().starts_with(name), "{summary}");
        summary["mean_iterations"].as_f64().unwrap()
    };
    runs.iter().map(run).collect()
}

#[test]
fn a_steady_duct_takes_the_same_iterations_on_any_ranks() {
    let runs = [("factored", 2), ("symmetric", 1), ("symmetric", 5), ("subdomains", 1), ("subdomains", 5)];
    let found = iterations("fringe", &SMALL, "joule_dissipation", &runs);
    assert!(
        found[1].max(found[2]) < 20.0 && found[3] < 60.0 && (found[3] - found[4]).abs() <= 2.0,
        "{found:?}"
    );
}

#[test]
fn the_induction_model_in_time_with_meshed_walls_and_an_oblique_field() {
    let sets = [
        "mesh={ file = 'box.msh' }",
        "physics={ Re = 1, Rm = 0.1, S = 1e5 }",
        "time={ scheme = 'bdf2', step = 0.001, end = 0.003 }",
        "applied.B=[0.3, 0.8, '0.5 + 0.1*x']",
        "region=[{ where = 'z - 0.2*(y - 0.4*(x/3)^2) > 0.8', solid = true, resistivity = 3 }]",
        "boundary.3={ on = 'zmin', velocity = 'slip' }",
        "section=[]",
        "solver.tolerance=1e-8",
    ];
    let found = iterations(
        "fringe",
        &sets,
        "joule_dissipation",
        &[("factored", 1), ("symmetric", 3), ("subdomains", 2)],
    );
    assert!(found[1] < 20.0 && found[2] < 60.0, "{found:?}");
}

#[test]
fn a_closed_and_periodic_duct_with_a_held_mean_velocity() {
    let sets = ["mesh.cells=[6, 6, 6]", "source={ mean_velocity = [0, 0, 1] }", "solver.tolerance=1e-8"];
    iterations("hunt", &sets, "drive_z", &[("factored", 2), ("symmetric", 3), ("subdomains", 3)]);
}

#[test]
fn convection_calls_for_factors_that_know_of_it() {
    let sandbox = Sandbox::new();
    for (reynolds, name) in [(1, "symmetric"), (300, "factored")] {
        let set = format!("physics.Re={reynolds}");
        let forecast =
            sandbox.alfven(0, &["check", "fringe", "--json", "--memory", "100", "--set", &set]).json();
        assert!(forecast["preconditioner"].as_str().unwrap().starts_with(name), "{forecast}");
    }
    let large =
        ["check", "fringe", "--json", "--ranks", "2", "--memory", "16", "--set", "mesh.cells=[44, 20, 18]"];
    assert!(sandbox.alfven(0, &large).json()["preconditioner"].as_str().unwrap().starts_with("subdomains"));
}

#[test]
fn a_stop_signal_ends_a_factorisation() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.run_command(0, "fringe", &[], &[]);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.starts_with("output")));
    while !std::fs::read_to_string(sandbox.path("out/sections.csv"))
        .is_ok_and(|text| text.contains("upstream"))
    {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    std::thread::sleep(std::time::Duration::from_millis(300));
    signal(*family(child.id()).last().unwrap(), libc::SIGTERM);
    let rest: Vec<String> = log.collect();
    assert!(
        rest.iter().any(|line| line.contains("Stopped by SIGTERM"))
            && !rest.iter().any(|line| line.contains("Newton 1")),
        "{rest:?}"
    );
    assert_eq!(child.wait().unwrap().code(), Some(75));
    sandbox.assert_trusted();
}
