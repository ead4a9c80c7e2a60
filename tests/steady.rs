//! When a run counts as steady, and when it does not; and the steady scheme.

mod common;

use common::*;

#[test]
fn the_indicator_is_the_sum_of_each_fields_change() {
    // u = (1 + t, 0), p = t (x - 1/2) and B = (1 + 3t, 0) are in the spaces, and linear in time.
    let sandbox = Sandbox::with_case(
        r#"
        mesh.cells = [3, 3]
        physics = { Re = 1, Rm = 1, Sc = 1 }
        time = { scheme = "backward-euler", step = 0.5, end = 1 }
        initial = { u = [1, 0], B = [1, 0] }
        source = { f = ["1 + t", 0], g = [3, 0] }
        boundary = [{ on = "all", velocity = ["1 + t", 0] }]
        "#,
    );
    let table = sandbox.run(2, "case.toml", &[TIGHT]);
    for (field, change) in [("_u", 0.25), ("_p", 0.5), ("_B", 0.375), ("", 1.125)] {
        assert_close(table.last(&format!("relative_change{field}")), change, 1e-9);
    }
}

#[test]
fn a_tiny_first_adaptive_step_is_not_a_steady_state() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh.cells = [4, 4]
        physics = { Re = 1, Rm = 1, Sc = 1 }
        time = { scheme = "bdf2", step = 1e-7, end = 100, steady_tolerance = 1e-4, adaptive = true }
        initial.u = ["y*(1 - y)", 0]
        source.f = [4, 1]
        "#,
    );
    let table = sandbox.run(2, "case.toml", &["mesh.periodic=[x]"]);
    assert!(table.column("relative_change")[2] < 1e-4);
    assert_eq!(sandbox.summary()["status"], "steady");
    assert_close(table.last("mean_u_x"), 1.0 / 3.0, 1e-3);

    // The last step is told from the one before it even if a restart lies between them.
    let steps = table.last("step");
    let sets = ["mesh.periodic=[x]", "checkpoint.every=1"];
    sandbox.run(2, "case.toml", &sets);
    std::fs::remove_file(sandbox.path("out/checkpoint.h5")).unwrap();
    sandbox.try_run(2, "case.toml", &sets, &["--restart"]).succeeded();
    assert_eq!(sandbox.summary()["steps"], steps);
}

#[test]
fn fluid_at_rest_under_gravity_is_steady_and_takes_long_steps() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh.cells = [5, 5]
        physics = { Re = 100, Rm = 1, Sc = 1 }
        time = { scheme = "bdf2", step = 0.01, end = 10 }
        source.f = [0, -9.81]
        "#,
    );
    assert!(sandbox.run(2, "case.toml", &["time.adaptive=true"]).last("step") < 100.0);
    assert!(sandbox.run(2, "case.toml", &["time.steady_tolerance=1e-3"]).last("step") < 100.0);
}

const STEADY: &str = "time.scheme=steady";

#[test]
fn ghias_cavity_at_re_1000_from_rest() {
    // Ghia, Ghia and Shin (1982): u along x = 1/2, and v along y = 1/2.
    let u = [
        (0.0547, -0.18109),
        (0.1719, -0.38289),
        (0.2813, -0.27805),
        (0.5, -0.0608),
        (0.7344, 0.18719),
        (0.9531, 0.46604),
    ];
    let v = [
        (0.0625, 0.27485),
        (0.1563, 0.37095),
        (0.5, 0.02526),
        (0.8047, -0.31966),
        (0.9063, -0.5155),
        (0.9688, -0.21388),
    ];
    let settings = "mesh = { cells = [32, 32], stretch = [1.5, 1.5] }\nphysics = { model = 'hydrodynamic', Re = 1000 }\n\
                    time.scheme = 'steady'";
    assert_meets_ghia(settings, &u, &v);
}

#[test]
fn schaefer_and_tureks_cylinder_from_rest_with_quadratic_convergence() {
    let sandbox = Sandbox::new();
    let sets = [STEADY, "physics.model=hydrodynamic", "mesh.refine=1", "solver.tolerance=1e-11"];
    let log = sandbox.try_run(2, &repository("meshes/cylinder.toml"), &sets, &[]).succeeded().stdout;
    sandbox.assert_trusted();
    let forces = sandbox.table("forces.csv");
    assert_close(500.0 * forces.last("force_x"), 5.57953523384, 0.0005);
    assert_close(500.0 * forces.last("force_y"), 0.010618948146, 0.01);
    let pressure = sandbox.table("probes.csv").column("p");
    assert_close(pressure[pressure.len() - 2] - pressure[pressure.len() - 1], 0.11752016697, 0.003);

    let first_step =
        log.split("step 1:").next().unwrap().lines().filter(|line| line.contains("of the first residual"));
    let residuals: Vec<f64> =
        first_step.map(|line| line.split_whitespace().nth(2).unwrap().parse().unwrap()).collect();
    let orders = residuals.windows(3).map(|three| (three[2] / three[1]).ln() / (three[1] / three[0]).ln());
    assert!(residuals.len() <= 7 && orders.filter(|&order| order > 1.6).count() >= 2, "{residuals:?}");
}

#[test]
fn the_steady_cavity_is_the_end_of_a_long_run_and_keeps_its_flux() {
    let sandbox = Sandbox::new();
    let cells = "mesh.cells=[4,4,4]";
    let long = sandbox.run(
        2,
        "cavity",
        &[cells, "time={scheme=backward-euler, implicit=true, step=1, end=2000, steady_tolerance=1e-9}"],
    );
    for (ranks, more) in [(1, "solver.operator=matrix-free"), (3, "solver.operator=assembled")] {
        let steady = sandbox.run(ranks, "cavity", &[cells, STEADY, more]);
        NORMS.iter().for_each(|name| assert_close(steady.last(name), long.last(name), 1e-6));
        assert!(steady.last("divergence_drift") < 1e-6 && steady.last("step") <= 5.0);
    }
}

#[test]
fn a_duct_in_si_units_is_found_steady_and_a_stopped_search_goes_on() {
    let sandbox = Sandbox::new();
    let duct = repository("tests/data/faults/step-flips/case.toml");
    sandbox.run(2, &duct, &[STEADY, "time.steady_tolerance=0.5"]);
    sandbox.try_run(1, &duct, &[STEADY], &["--restart", "--strict"]).succeeded();
    assert_close(sandbox.table("diagnostics.csv").last("mean_u_z"), 9.01e-4, 1e-3);
}

#[test]
fn what_has_no_steady_state_says_so() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 3], periodic = true }\nphysics = { model = 'hydrodynamic', Re = 1 }\ntime.scheme = 'steady'\nsource.f = [1, 0]",
    );
    sandbox.try_run(2, "case.toml", &[], &[]).failed(1, &["no steady state"]);
    assert_eq!(sandbox.summary()["status"], "failed");
    sandbox.objection("time_step", &["failed"]);
    sandbox
        .try_run(2, "case.toml", &["source.f=[t, 0]"], &["--overwrite"])
        .failed(2, &["source.f", "steady"]);
    sandbox.try_run(2, "case.toml", &["physics.Re=inf"], &["--overwrite"]).failed(2, &["viscosity"]);
    sandbox.alfven(0, &["converge", "case.toml", "--steps", "1,0.5"]).failed(2, &["--steps", "steady"]);
}

#[test]
fn rest_in_a_field_is_a_steady_state() {
    let sandbox = Sandbox::with_case(
        "mesh.cells = [6, 6]\nphysics = { Re = 10, Rm = 1, S = 1 }\ninitial = { u = ['sin(pi*y)*x', 0], B = [0, 1] }",
    );
    assert!(sandbox.run(2, "case.toml", &[STEADY]).last("kinetic_energy") < 1e-20);
    sandbox.assert_trusted();
}

/// Newton's own steps fail here. The start has the inflow but no flow inside, so the first step in pseudo-time is long at any damping.
#[test]
fn a_fast_flow_through_a_channel_is_found_from_rest() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh = { cells = [12, 8], max = [2, 1] }
        physics = { model = "hydrodynamic", Re = 1000 }
        time.scheme = "steady"
        boundary = [{ on = "xmin", velocity = { flow_rate = 1 } }, { on = "xmax", velocity = "outflow" }]
        exact.u = ["6*y*(1 - y)", 0]
        "#,
    );
    assert!(sandbox.run(2, "case.toml", &[]).last("error_u_l2") < 1e-6);
}
