//! When a run counts as steady, and when it does not.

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
