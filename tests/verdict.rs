//! The checks: that they object to wrong results, and only to those.

mod common;

use common::*;

fn known(name: &str) -> String {
    repository(&format!("tests/data/known/{name}.toml"))
}

/// The larger of the last errors of u and B, each over its field's norm.
fn relative_error(table: &Table, has_field: bool) -> f64 {
    let of = |field, energy| table.last(&format!("error_{field}_l2")) / (2.0 * table.last(energy)).sqrt();
    of("u", "kinetic_energy").max(if has_field { of("B", "magnetic_energy") } else { 0.0 })
}

#[test]
fn every_run_is_within_five_percent_or_says_that_it_may_not_be() {
    let problems = ["vortices", "wave", "carried-field", "stirred", "shaken", "hartmann", "kovasznay"];
    let mut random = fastrand::Rng::with_seed(1);
    let sandbox = Sandbox::new();
    let [mut trusted, mut caught, mut false_alarms] = [0; 3];
    for (run, problem) in problems.iter().cycle().take(105).enumerate() {
        let mut sets =
            ["a", "b", "c", "d"].map(|name| format!("constants.{name}={:.3}", random.f64())).to_vec();
        sets.push(format!("mesh.refine={}", random.usize(0..4).min(2)));
        sets.push(format!("time.scheme={}", random.choice(SCHEMES).unwrap()));
        sets.push(format!("time.implicit={}", random.bool()));
        sets.push(format!("time.adaptive={}", random.f64() < 0.2));
        let sets: Vec<&str> = sets.iter().map(String::as_str).collect();
        let finished =
            sandbox.try_run(if run % 10 == 0 { 2 } else { 0 }, &known(problem), &sets, &["--overwrite"]);
        if finished.status != 0 {
            finished.failed(1, &["time.step"]);
            continue;
        }
        let error = relative_error(&sandbox.table("diagnostics.csv"), sandbox.summary()["dofs"]["B"] != 0);
        if sandbox.objections().is_empty() {
            assert!(error < 0.05, "{problem} {sets:?} is {error} off");
            trusted += 1;
        } else {
            caught += usize::from(error > 0.05);
            false_alarms += usize::from(error < 0.01);
        }
    }
    assert!(trusted >= 40 && caught >= 20 && false_alarms <= 4, "{trusted}, {caught}, {false_alarms}");
}

#[test]
fn the_examples_raise_no_alarm() {
    let sandbox = Sandbox::new();
    for (case, sets) in [
        ("manufactured", &[][..]),
        ("manufactured", &["elements.magnetic=1", "mesh.cells=[8,8,8]"]),
        ("hartmann", &["mesh.cells=[16,16]"]),
        ("orszag-tang", &["time.end=0.5"]),
    ] {
        sandbox.run(2, case, sets);
        sandbox.assert_trusted();
    }
    for name in ["bend", "cylinder", "expansion", "fichera", "lshape", "pipe", "shell", "torus"] {
        sandbox.run(2, &repository(&format!("meshes/{name}.toml")), &[]);
        sandbox.assert_trusted();
    }
    sandbox.run(2, "cavity", &["mesh.cells=[4,4,4]", "time.end=1"]);
    assert!(sandbox.objections().iter().all(|(check, _)| check == "resolution"));
}

#[test]
fn a_forced_oscillation_does_not_add_up_its_errors() {
    let sandbox = Sandbox::new();
    let sets = [
        "constants.nu=0.05",
        "constants.w=20",
        "constants.T=2*pi",
        "time.step=0.005",
        "time.scheme=crank-nicolson",
        "mesh.refine=1",
    ];
    assert!(relative_error(&sandbox.run(0, &known("stirred"), &sets), false) < 0.01);
    sandbox.assert_trusted();
}

const COARSE: [&str; 3] = ["constants.Ha=100", "constants.eta=1", "time.scheme=steady"];

#[test]
fn an_objection_ends_the_log_begins_the_report_and_fails_a_strict_run() {
    let sandbox = Sandbox::new();
    let log = sandbox.try_run(3, &known("hartmann"), &COARSE, &[]).succeeded().stdout;
    let message = sandbox.objection("resolution", &["Hartmann layer"]);
    assert!(log.trim_end().ends_with(&message), "{log}");
    sandbox.alfven(0, &["report", "out"]).succeeded();
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.find("resolution is not ok").unwrap() < page.find("<section").unwrap());

    sandbox
        .try_run(2, &known("hartmann"), &COARSE, &["--overwrite", "--strict"])
        .failed(1, &["--strict", "resolution"]);
    assert_eq!(sandbox.summary()["status"], "steady");
    let graded = [&COARSE[..], &["mesh.cells=[3,32]", "mesh.stretch=[0,3]"]].concat();
    sandbox.try_run(2, &known("hartmann"), &graded, &["--overwrite", "--strict"]).succeeded();
    assert!(relative_error(&sandbox.table("diagnostics.csv"), true) < 1e-3);
}

#[test]
fn the_snapshots_show_where_the_mesh_is_too_coarse_on_any_ranks() {
    let sandbox = Sandbox::new();
    let sets = [&COARSE[..], &["constants.Ha=30", "mesh.cells=[3,24]", "output.every=100"]].concat();
    let [serial, parallel] = [0, 3].map(|ranks| {
        sandbox.run(ranks, &known("hartmann"), &sets);
        let mut jumps = sandbox.series("resolution").pop().unwrap().1;
        jumps.sort_by(f64::total_cmp);
        jumps
    });
    let largest = serial[serial.len() - 1];
    assert!(largest > 0.3 && serial[serial.len() / 2] < 0.1 * largest, "{serial:?}");
    assert!(serial.iter().zip(parallel).all(|(serial, parallel)| (serial - parallel).abs() < 1e-4 * largest));
}

#[test]
fn a_loose_solve_breaks_the_laws() {
    let sandbox = Sandbox::new();
    sandbox.run(2, "manufactured", &["solver.tolerance=0.3"]);
    sandbox.objection("conservation", &["solver.tolerance"]);
}

#[test]
fn a_lost_solution_stops_early_with_its_state_saved() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let growing = [
        "constants={eta=0.007, U=19, B0=0.019, T=2}",
        "time={scheme=backward-euler, step=0.009, end=2}",
        "mesh.refine=2",
    ];
    let flipping = ["time={scheme=gao-qiu, step=1e4, end=1e7}"];
    for (case, sets, evidence, most_steps) in [
        (&*known("carried-field"), &growing[..], "B has grown", 30.0),
        ("case.toml", &flipping, "changed sign", 310.0),
    ] {
        sandbox
            .try_run(2, case, sets, &["--overwrite"])
            .failed(1, &["lost", evidence, "time.implicit = true", "is saved"]);
        assert!(
            sandbox.table("diagnostics.csv").last("step") < most_steps
                && sandbox.path("out/checkpoint.h5").exists()
        );
        sandbox.objection("time_step", &["lost"]);
    }
}

const CHANNEL: &str = r#"
mesh = { cells = [3, 4], periodic = ["x"] }
physics = { Re = 1, Rm = 1, S = 1 }
time = { scheme = "backward-euler", step = 1, end = 5 }
source.f = [12, 0]
"#;

#[test]
fn short_steps_are_not_taken_for_a_steady_state() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let table = sandbox.run(2, "case.toml", &["time.step=1e-4", "time.steady_tolerance=0.02"]);
    assert!(table.last("mean_u_x") < 0.5);
    sandbox.objection("time_step", &["steady_tolerance", "\"steady\""]);
    assert_close(sandbox.run(2, "case.toml", &["time.steady_tolerance=0.02"]).last("mean_u_x"), 1.0, 0.01);
    sandbox.assert_trusted();
}

#[test]
fn a_restart_keeps_the_evidence_and_tells_of_changed_coefficients() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let slow = ["physics.Re=50", "time.step=2", "time.end=6"];
    sandbox.run(2, "case.toml", &slow);
    let whole = sandbox.objection("time_step", &[]);
    sandbox.run(2, "case.toml", &[slow[0], slow[1], "time.end=4"]);
    sandbox.try_run(3, "case.toml", &slow, &["--restart"]).succeeded();
    assert_eq!(sandbox.objections(), [("time_step".into(), whole)]);

    for end in ["time.end=8", "time.end=10"] {
        sandbox.try_run(2, "case.toml", &[end], &["--restart"]).succeeded();
        sandbox.objection("data", &["after step 3", "viscosity from 0.02 to 1", "initial.from"]);
    }
    sandbox
        .try_run(2, "case.toml", &["time.scheme=steady"], &["--restart"])
        .failed(2, &["time.scheme", "initial.from"]);
}

#[test]
fn a_wave_that_the_steps_have_damped_away_is_not_forgotten() {
    let sandbox = Sandbox::new();
    for (case, scheme) in [("vortices", "time.scheme=backward-euler"), ("wave", "time.scheme=bdf2")] {
        let sets = [
            scheme,
            "time.implicit=true",
            "constants={nu=0.002, U=1, V=1, T=120}",
            "time.step=2",
            "mesh.refine=1",
        ];
        assert!(relative_error(&sandbox.run(0, &known(case), &sets), false) > 0.2);
        sandbox.objection("time_step", &["too long"]);
    }
}

#[test]
fn a_standing_wave_is_trusted_in_every_phase() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 16], max = [0.2, 1], periodic = true }\nphysics = { Re = 1000, Rm = 1000, S = 1 }\n\
         time = { scheme = 'bdf2', step = 0.005, end = 1 }\ninitial = { u = ['0.01*sin(2*pi*y)', 0], B = [0, 1] }",
    );
    for end in ["time.end=1", "time.end=1.12", "time.end=1.25"] {
        sandbox.run(0, "case.toml", &[end]);
        sandbox.assert_trusted();
    }
}

#[test]
fn a_source_that_is_narrower_than_the_cells() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let band = ["time.scheme=steady", "source.f=['if(abs(y - 0.5) < 0.07, 1, 0)', 0]"];
    sandbox.run(2, "case.toml", &[band[0], band[1], "mesh.cells=[3,16]"]);
    sandbox.objection("resolution", &["source.f"]);
    let flow = sandbox.run(2, "case.toml", &[band[0], band[1], "mesh.cells=[3,100]"]).last("mean_u_x");
    assert_close(flow, 0.14 * (0.125 - 0.07 * 0.07 / 6.0), 1e-5);
    sandbox.assert_trusted();
}

#[test]
fn an_outflow_that_is_the_inlet() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let sets = ["mesh={cells=[8,8]}", "source={}", "physics.Re=50", "time.scheme=steady"];
    let ends = |given, open| {
        format!("boundary=[{{on={given}, velocity=['4*y*(1 - y)', 0]}}, {{on={open}, velocity=outflow}}]")
    };
    sandbox.run(2, "case.toml", &[&sets[..], &[&ends("xmax", "xmin")]].concat());
    sandbox.objection("data", &["flows back in", "if it is the inlet"]);
    assert_close(
        sandbox.run(2, "case.toml", &[&sets[..], &[&ends("xmin", "xmax")]].concat()).last("kinetic_energy"),
        4.0 / 15.0,
        1e-6,
    );
    sandbox.assert_trusted();
}
