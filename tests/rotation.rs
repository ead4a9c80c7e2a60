//! The Coriolis force.

mod common;

use common::*;

/// Ekman's spiral under a plate that is dragged along, with a layer of thickness 1/4.
const SPIRAL: &str = "constants.k = 4
mesh = { cells = [3, 16], periodic = ['x'] }
physics = { model = 'hydrodynamic', components = 3, viscosity = 0.5, rotation = [0, 8, 0] }
time.scheme = 'steady'
boundary = [{ on = 'all', velocity = ['exp(-k*y)*cos(k*y)', 0, 'exp(-k*y)*sin(k*y)'] }]
exact.u = ['exp(-k*y)*cos(k*y)', 0, 'exp(-k*y)*sin(k*y)']
";

#[test]
fn an_ekman_layer_turns_the_right_way() {
    let sandbox = Sandbox::with_case(SPIRAL);
    for ranks in [1, 3] {
        let table = sandbox.run(ranks, "case.toml", &[]);
        assert!(table.last("error_u_l2") < 2e-4 && table.last("energy_defect") < 1e-8);
        assert_close(sandbox.summary()["numbers"]["Ek"].as_f64().unwrap(), 0.5 / 8.0, 1e-12);
        sandbox.assert_trusted();
    }
}

#[test]
fn an_inertial_oscillation_keeps_its_energy() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 3], periodic = true }
        physics = { model = 'hydrodynamic', viscosity = 0, rotation = 2 }
        time = { scheme = 'crank-nicolson', step = 0.01, end = 1 }
        initial.u = [1, 0]
        exact.u = ['cos(4*t)', '-sin(4*t)']",
    );
    let table = sandbox.run(2, "case.toml", &[TIGHT]);
    assert_close(table.last("kinetic_energy"), 0.5, 1e-10);
    assert!(table.last("error_u_l2") < 1e-3);
}

/// In 2D a pressure takes up the whole force, and an outlet must allow for it.
#[test]
fn a_plug_flow_leaves_a_rotating_channel_undisturbed() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [6, 4], max = [2, 1] }
        physics = { model = 'hydrodynamic', viscosity = 0.1, rotation = 5 }
        time.scheme = 'steady'
        boundary = [{ on = 'all', velocity = 'slip' }, { on = 'xmin', velocity = [1, 0] }, { on = 'xmax', velocity = 'outflow' }]
        exact = { u = [1, 0], p = '5 - 10*y' }",
    );
    let table = sandbox.run(2, "case.toml", &[]);
    assert!(table.last("error_u_l2") < 1e-6 && table.last("error_p_l2") < 1e-5);
}

#[test]
fn the_coupled_preconditioner_knows_of_the_rotation() {
    let sandbox = Sandbox::new();
    let physics = "physics={ model = 'hydrodynamic', Re = 100, rotation = [0, 0, 500] }";
    let iterations = ["coupled", "multigrid"].map(|name| {
        let sets = [
            "mesh.cells=[6,6,6]",
            physics,
            "initial.B=0",
            "time={ step = 0.01, end = 0.03, implicit = false }",
            &format!("solver.preconditioner={name}"),
        ];
        sandbox.run(2, "cavity", &sets).last("iterations")
    });
    assert!(iterations[0] <= 40.0 && 2.0 * iterations[0] < iterations[1], "{iterations:?}");
}

#[test]
fn a_rotation_that_does_not_fit_the_mesh_is_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .try_run(0, "cavity", &["physics.rotation=1"], &[])
        .failed(2, &["physics.rotation", "[0, 0, rate]"]);
    sandbox.try_run(0, "hartmann", &["physics.rotation=[0, 1, 0]"], &[]).failed(2, &["physics.components"]);
    sandbox
        .try_run(0, "cavity", &["physics.rotation=[0, 0, 't']"], &[])
        .failed(2, &["physics.rotation", "constant"]);
}
