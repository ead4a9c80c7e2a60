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
    sandbox.assert_trusted();
}

/// Poiseuille's flow, whose mean is 2/3, needs a pressure that is cubic across the channel.
#[test]
fn an_opening_that_does_not_balance_the_coriolis_force_is_reported() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [24, 8], min = [0, -1], max = [8, 1] }
        physics = { model = 'hydrodynamic', viscosity = 1, rotation = 5 }
        time.scheme = 'steady'
        boundary = [{ on = 'xmin', velocity = { pressure = 16 } }, { on = 'xmax', velocity = 'outflow' }]",
    );
    assert!(sandbox.run(3, "case.toml", &[]).last("mean_u_x") < 0.95 * 2.0 / 3.0);
    sandbox.objection("data", &["the Coriolis force varies over the opening", "formula"]);
    assert_close(sandbox.run(1, "case.toml", &["physics.rotation=1"]).last("mean_u_x"), 2.0 / 3.0, 0.01);
    sandbox.assert_trusted();
    sandbox
        .try_run(2, "case.toml", &["physics.rotation=100"], &["--overwrite"])
        .failed(1, &["along an opening", "flow_rate"]);
    let balanced = ["boundary.0.velocity", "boundary.1.velocity"]
        .map(|key| format!("{key}={{ pressure = '16 - 2*x - 10*(y - y^3/3)' }}"));
    let table = sandbox.run(2, "case.toml", &balanced.each_ref().map(String::as_str));
    assert_close(table.last("mean_u_x"), 2.0 / 3.0, 1e-3);
    sandbox.assert_trusted();
}

/// The pressure is quadratic, so only a cubic velocity's element holds it. ‖u‖ is 1.25.
#[test]
fn a_rigid_rotation_is_kept_or_its_loss_is_reported() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'disc.geo'
        physics = { model = 'hydrodynamic', viscosity = 1e-3, rotation = 100 }
        time = { step = 0.25, end = 30 }
        initial.u = ['-y', 'x']
        exact.u = ['-y', 'x']
        boundary = [{ on = 'all', velocity = 'stress-free' }]",
    );
    let disc = "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.15; Mesh.ElementOrder = 2;\n";
    sandbox.write("disc.geo", disc);
    assert!(sandbox.run(2, "case.toml", &[]).last("error_u_l2") > 0.05 * 1.25);
    sandbox.objection("resolution", &["too coarse for the rotation", "elements.velocity"]);
    assert!(sandbox.run(2, "case.toml", &["elements.velocity=3"]).last("error_u_l2") < 0.01 * 1.25);
    sandbox.assert_trusted();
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
        sandbox.run(2, "cavity", &sets).largest("iterations")
    });
    assert!(iterations[0] <= 40.0 && 2.0 * iterations[0] < iterations[1], "{iterations:?}");
}

/// `coupled` takes about 33 iterations here.
#[test]
fn factors_hold_the_coriolis_force() {
    let sandbox = Sandbox::new();
    for (model, columns) in
        [("hydrodynamic", &["kinetic_energy"][..]), ("induction", &["kinetic_energy", "magnetic_energy"])]
    {
        let field = "lorentz = 1, resistivity = 1, induction = 1";
        let physics =
            format!("physics={{ model = '{model}', viscosity = 0.01, rotation = [100, 0, 500], {field} }}");
        let run = |ranks: usize, name: &str| {
            let solver = format!("solver={{ preconditioner = '{name}', tolerance = 1e-9 }}");
            let time = "time={ step = 0.01, end = 0.02, implicit = false }";
            sandbox.run(ranks, "cavity", &["mesh.cells=[5,5,5]", &physics, time, &solver])
        };
        let usual = run(1, "factored");
        for (ranks, name) in [(1, "symmetric"), (3, "symmetric"), (2, "subdomains")] {
            let table = run(ranks, name);
            table.assert_matches(&usual, columns, 1e-7);
            assert!(table.largest("iterations") <= 12.0, "{model}, {name}: {}", table.largest("iterations"));
        }
    }
}

/// In 2D a pressure takes up the whole force, so the rotation should leave a closed flow as it is. Without the bulk viscosity it
/// adds 1.1% to the energy.
#[test]
fn a_rotation_hardly_changes_a_closed_plane_flow() {
    let sandbox = Sandbox::with_case(
        "mesh.cells = [16, 16]
        physics = { model = 'hydrodynamic', viscosity = 0.01 }
        time.scheme = 'steady'
        boundary = [{ on = 'ymax', velocity = ['16*x^2*(1 - x)^2', 0] }]",
    );
    let still = sandbox.run(1, "case.toml", &[]).last("kinetic_energy");
    assert_close(sandbox.run(2, "case.toml", &["physics.rotation=10"]).last("kinetic_energy"), still, 4e-3);
    sandbox.assert_trusted();
    sandbox.run(1, "case.toml", &["physics.rotation=1000"]);
    sandbox.objection("resolution", &["too coarse"]);
}

#[test]
fn the_rotating_ball_has_its_energy_on_a_coarse_mesh() {
    let case = std::fs::read_to_string(repository("tests/data/heat/ball.toml")).unwrap();
    let sandbox = meshed(&case, "tests/data/heat/ball.geo", &[("size", 0.6), ("order", 2.0)]);
    let table = sandbox.run(2, "case.toml", &["mesh.file=mesh.msh"]);
    assert_close(table.last("kinetic_energy"), 0.06183075, 3e-3);
    sandbox.assert_trusted();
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
