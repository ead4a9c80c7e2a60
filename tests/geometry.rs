//! Curved cells, layers, walls that slip and baffles, on meshes that Gmsh makes from `tests/data/geometry`.

mod common;

use std::f64::consts::PI;

use common::*;

fn ball(case: &str, dim: usize, order: usize, size: f64) -> Sandbox {
    meshed(
        case,
        "tests/data/geometry/ball.geo",
        &[("dim", dim as f64), ("order", order as f64), ("size", size)],
    )
}

fn pipe(numbers: &[(&str, f64)]) -> Sandbox {
    let case = std::fs::read_to_string(repository("tests/data/geometry/pipe.toml")).unwrap();
    meshed(&case, "tests/data/geometry/pipe.geo", numbers)
}

/// A flow and a field of the size r cos(πr²/2) round the axis, which do not act on each other. They vanish on the true circle alone, so a
/// polygon loses an order.
const SWIRL: &str = r#"
mesh.file = "mesh.msh"
physics = { viscosity = 1, lorentz = 0, resistivity = 1, induction = 0 }
time = { scheme = "backward-euler", step = 0.1, end = 0.1 }
solver.tolerance = 1e-12
initial.u = ["-y*cos(pi*(x^2 + y^2)/2)", "x*cos(pi*(x^2 + y^2)/2)"]
initial.B = ["-y*cos(pi*(x^2 + y^2)/2)", "x*cos(pi*(x^2 + y^2)/2)"]
exact.u = ["-y*cos(pi*(x^2 + y^2)/2)", "x*cos(pi*(x^2 + y^2)/2)"]
exact.B = ["-y*cos(pi*(x^2 + y^2)/2)", "x*cos(pi*(x^2 + y^2)/2)"]
exact.p = 0
source.f = [
  "-y*(4*pi*sin(pi*(x^2 + y^2)/2) + pi^2*(x^2 + y^2)*cos(pi*(x^2 + y^2)/2)) - x*cos(pi*(x^2 + y^2)/2)^2",
  "x*(4*pi*sin(pi*(x^2 + y^2)/2) + pi^2*(x^2 + y^2)*cos(pi*(x^2 + y^2)/2)) - y*cos(pi*(x^2 + y^2)/2)^2",
]
source.g = [
  "-y*(4*pi*sin(pi*(x^2 + y^2)/2) + pi^2*(x^2 + y^2)*cos(pi*(x^2 + y^2)/2))",
  "x*(4*pi*sin(pi*(x^2 + y^2)/2) + pi^2*(x^2 + y^2)*cos(pi*(x^2 + y^2)/2))",
]
boundary = [{ on = "all", magnetic = "pseudo-vacuum" }]
"#;

/// The orders of u and B in L2, from a coarse 2D mesh to a fine one.
fn orders(meshes: &[Sandbox; 2], sets: &[&str]) -> [f64; 2] {
    let [coarse, fine] = meshes.each_ref().map(|sandbox| sandbox.run(2, "case.toml", sets));
    let [few, many] = meshes.each_ref().map(|sandbox| sandbox.summary()["cells"].as_f64().unwrap());
    let ratio = (many / few).sqrt();
    ["error_u_l2", "error_B_l2"].map(|name| (coarse.last(name) / fine.last(name)).log(ratio))
}

#[test]
fn curved_cells_reach_the_elements_full_orders() {
    let quadratic = [0.2, 0.05].map(|size| ball(SWIRL, 2, 2, size));
    let [u, b] = orders(&quadratic, &[]);
    assert!(u > 2.8 && b > 1.9, "{u} {b}");
    let [faceted, _] = orders(&quadratic, &["mesh.curved=false"]);
    assert!(faceted < 2.2, "{faceted}");
    let cubic = [0.2, 0.05].map(|size| ball(SWIRL, 2, 3, size));
    let [u, b] = orders(&cubic, &["elements={velocity=3, magnetic=3}"]);
    assert!(u > 3.7 && b > 2.8, "{u} {b}");
}

const STIRRED: &str = r#"
mesh.file = "mesh.msh"
physics = { Re = 20, Rm = 5, Sc = 1 }
time = { step = 0.05, end = 0.1 }
solver.tolerance = 1e-12
initial = { u = ["-y*(1 + z)", "x*(1 + z)", 0], B = ["1 + y", "z", "0.5"] }
source.f = ["y*z", 0, "x - 1"]
boundary = [{ on = "all", velocity = "stress-free" }]
"#;

#[test]
fn both_laws_hold_on_curved_layered_cells_on_any_ranks_and_over_a_restart() {
    for (order, size, layers) in
        [(2, 0.9, "mesh.layers={on=all, first=0.03, count=2}"), (3, 0.6, "mesh.refine=0")]
    {
        let sandbox = ball(STIRRED, 3, order, size);
        let table = sandbox.run(2, "case.toml", &[layers]);
        assert!(table.largest("energy_defect") < 1e-10 && table.largest("divergence_drift") < 1e-10);
        sandbox.assert_restarts("case.toml", &[layers], 0.05, "diagnostics.csv", &NORMS);
    }
}

#[test]
fn a_run_on_straight_cells_goes_on_with_them() {
    let sandbox = ball(SWIRL, 2, 2, 0.4);
    let whole = sandbox.run(2, "case.toml", &["mesh.curved=false", "time.end=0.3"]);
    sandbox.run(2, "case.toml", &["mesh.curved=false"]);
    sandbox.try_run(2, "case.toml", &["mesh.curved=true"], &["--restart"]).failed(2, &["straight cells"]);
    for end in ["time.end=0.2", "time.end=0.3"] {
        sandbox.try_run(3, "case.toml", &[end], &["--restart"]).succeeded();
    }
    sandbox.table("diagnostics.csv").assert_matches(&whole, &["kinetic_energy", "magnetic_energy"], 1e-9);
    assert!(std::fs::read_to_string(sandbox.path("out/case.toml")).unwrap().contains("curved = false"));
}

#[test]
fn an_inverted_cell_is_refused_with_its_place() {
    let sandbox = Sandbox::with_case(SWIRL);
    sandbox.write(
        "mesh.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 3 0 0\n3 0 3 0\n4 1.5 1.2 0\n5 1.5 1.5 0\n6 0 1.5 0\n$EndNodes\n\
         $Elements\n1\n1 9 2 1 1 1 2 3 4 5 6\n$EndElements\n",
    );
    let words = ["mesh.msh", "at (1, 1) is inverted", "mesh.curved = false"];
    sandbox.try_run(2, "case.toml", &[], &[]).failed(2, &words);
    sandbox.alfven(0, &["mesh", "mesh.msh"]).failed(2, &words);
    assert_eq!(
        sandbox.alfven(0, &["mesh", "mesh.msh", "--set", "mesh.curved=false", "--json"]).json()["volume"],
        4.5
    );
}

#[test]
fn layers_give_golds_mean_velocity_in_a_pipe() {
    let sandbox = pipe(&[]);
    for (ha, mean) in [(20, 0.0353467), (1000, 8.451091e-4)] {
        assert_close(
            sandbox.run(2, "case.toml", &[&format!("constants.Ha={ha}")]).last("mean_u_z"),
            mean,
            0.003,
        );
        sandbox.assert_trusted();
    }
    sandbox.try_run(3, "case.toml", &["constants.Ha=700"], &["--restart"]).succeeded();
    // The record of the case has what was chosen, and `check` counts the same unknowns.
    let dofs = &sandbox.summary()["dofs"];
    assert_eq!(
        &sandbox.alfven(3, &["check", "out/case.toml", "--set", "constants.Ha=1", "--json"]).json()["dofs"],
        dofs
    );
}

#[test]
fn a_pipe_without_layers_is_told_which_to_cut() {
    let sandbox = pipe(&[]);
    sandbox.run(2, "case.toml", &["mesh={file='mesh.msh', periodic=true}"]);
    sandbox.objection("resolution", &["mesh.layers = { on = [\"wall\"], first = 1."]);
}

#[test]
fn layers_that_cannot_be_cut_are_refused() {
    let sandbox = Sandbox::new();
    let refused = |sets: &[&str], words: &[&str]| {
        sandbox.try_run(2, "hartmann", &[&["mesh.cells=[4,4]"], sets].concat(), &[]).failed(2, words)
    };
    refused(&["mesh.layers.on=lid"], &["mesh.layers.on", "no boundary \"lid\""]);
    refused(&["mesh.layers.on=ymin", "physics.model=hydrodynamic"], &["mesh.layers.first"]);
    refused(&["mesh.layers={on=ymin, first=1e-9}"], &["too thin"]);
    refused(&["mesh.layers={on=ymin, count=41}"], &["mesh.layers.count"]);
    refused(
        &["mesh.layers.on=xmin", "region=[{where='x < 0.3', solid=true}]"],
        &["no fluid touches \"xmin\""],
    );
    assert!(!sandbox.path("out").exists());
}

/// Hartmann flow between meshed walls that conduct as the fluid does and are half as thick as its half-width.
#[test]
fn layers_on_an_interface_resolve_hartmann_flow() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh = { cells = [3, 6], min = [0, -1.5], max = [1, 1.5], periodic = ["x"], layers.on = "all" }
        physics = { model = "inductionless", Re = 1, Ha = 200 }
        time.scheme = "steady"
        applied.B = [0, 1]
        source.f = [1, 0]
        region = [{ where = "abs(y) > 1", solid = true }]
        boundary = [{ on = "all", magnetic = "insulating" }]
        "#,
    );
    assert_close(sandbox.run(3, "case.toml", &[]).last("mean_u_x"), hartmann_mean(200.0, 0.5), 1e-3);
}

/// Of a unit force and viscosity, between walls at ±1 with the conductance ratio `c`.
fn hartmann_mean(ha: f64, c: f64) -> f64 {
    (c + 1.0) / (ha * (c * ha + ha.tanh())) * (1.0 - ha.tanh() / ha)
}

#[test]
fn measurements_follow_a_curved_wall() {
    let sandbox = pipe(&[("size", 0.45)]);
    let sets = [
        "mesh={file='mesh.msh', periodic=true, layers={on=wall, first=0.01, count=2}}",
        "physics={model=hydrodynamic, Re=1}",
        "source.f=[0, -3, 4]",
        "section=[{name=across, point=[0,0,0.7], normal=[0,0,1]}, {name=along, point=[0,0,0], normal=[1,0,0]}, {name=wall, on=wall}]",
        "force=[{on=wall}]",
        "integral=[{of='x^2'}]",
        "line=[{from=[-0.6,-0.8,0.4], to=[0.6,0.8,0.9], points=5}]",
    ];
    assert_close(sandbox.run(3, "case.toml", &sets).last("mean_u_z"), 0.5, 5e-4);
    let sections = sandbox.table("sections.csv");
    assert_close(sections.of("across", "area"), PI, 5e-4);
    assert_close(sections.of("across", "flow_rate"), PI / 2.0, 5e-4);
    assert_close(sections.of("along", "area"), 3.0, 2e-3);
    assert_close(sections.of("wall", "area"), 3.0 * PI, 5e-4);
    let forces = sandbox.table("forces.csv");
    assert_close(forces.last("force_z"), 6.0 * PI, 5e-4);
    assert_close(forces.last("force_y"), -4.5 * PI, 5e-4);
    assert_close(sandbox.table("integrals.csv").last("value"), 1.5 * PI / 4.0, 5e-4);
    for (found, expected) in
        sandbox.table("lines.csv").column("u_z").iter().rev().zip([0.0, 0.75, 1.0, 0.75, 0.0])
    {
        assert!((found - expected).abs() < 2e-3, "{found} and {expected}");
    }
}

#[test]
fn gravity_leaves_a_fluid_at_rest_in_curved_cells_whatever_the_wall() {
    let case = r#"
        mesh = { file = "mesh.msh", scale = 0.05 }
        physics = { model = "hydrodynamic", density = 6360, dynamic_viscosity = 2.4e-3 }
        time = { step = 0.1, end = 0.2 }
        solver.tolerance = 1e-12
        source.f = [0, 0, -62400]
        force = [{ on = "all" }]
        exact.p = "-62400*z"
        probe = [{ at = [0.0294, 0, 0.0392] }, { at = [0, 0.0392, -0.0294] }]
        "#;
    for order in [2, 3] {
        let sandbox = ball(case, 3, order, 0.6);
        let volume =
            sandbox.alfven(0, &["mesh", "case.toml", "--json"]).json()["curved_volume"].as_f64().unwrap();
        for wall in ["no-slip", "slip", "stress-free"] {
            let table = sandbox.run(3, "case.toml", &[&format!("boundary=[{{on=all, velocity='{wall}'}}]")]);
            let speed = (2.0 * table.largest("kinetic_energy") / (6360.0 * volume)).sqrt();
            assert!(speed < 1e-9, "{wall}, order {order}: {speed}");
            assert_close(sandbox.table("forces.csv").last("force_z"), -62400.0 * volume, 1e-8);
            let probes = sandbox.table("probes.csv");
            assert_close(probes.of("probe1", "p") - probes.of("probe0", "p"), 62400.0 * 0.0686, 1e-8);
            assert!(table.last("error_p_l2") < 1e-7, "{}", table.last("error_p_l2"));
        }
    }
}

#[test]
fn a_stress_free_ball_keeps_turning() {
    let case = r#"
        mesh.file = "mesh.msh"
        physics = { model = "hydrodynamic", viscosity = 1 }
        time = { step = 0.1, end = 0.5 }
        initial.u = ["-0.01*y", "0.01*x", 0]
        boundary = [{ on = "all", velocity = "stress-free" }]
        "#;
    let sandbox = ball(case, 3, 2, 0.45);
    let table = sandbox.run(3, "case.toml", &[]);
    assert_close(table.last("kinetic_energy"), 1e-4 * 4.0 * PI / 15.0, 2e-3);
    assert!(table.last("viscous_dissipation").abs() < 1e-3 * table.last("kinetic_energy"));
    let slipping = sandbox.run(3, "case.toml", &["boundary.0.velocity=slip"]);
    assert!(slipping.last("kinetic_energy") < 0.1 * table.last("kinetic_energy"));
}

const CHANNEL: &str = r#"
mesh.file = "mesh.msh"
physics = { model = "hydrodynamic", viscosity = 1 }
time.scheme = "steady"
solver.tolerance = 1e-10
boundary = [
  { on = "inlet", velocity = { flow_rate = 2 } },
  { on = "outlet", velocity = "outflow" },
  { on = "plate", velocity = "no-slip" },
]
section = [{ on = "inlet" }]
force = [{ on = "plate" }]
"#;

fn channel(case: &str, numbers: &[(&str, f64)]) -> Sandbox {
    meshed(case, "tests/data/geometry/baffle.geo", numbers)
}

#[test]
fn a_baffle_makes_two_channels_with_their_own_pressures() {
    for dim in [2, 3] {
        let sandbox = channel(CHANNEL, &[("dim", dim as f64), ("size", 0.5)]);
        let sides: &[&str] = if dim == 3 { &["boundary.3={on=sides, velocity=slip}"] } else { &[] };
        sandbox.run(3, "case.toml", sides);
        sandbox.assert_trusted();
        assert_close(sandbox.table("sections.csv").last("mean_pressure"), 24.0, 1e-7);
        assert_close(sandbox.table("forces.csv").last("force_x"), 24.0, 1e-7);

        // Only the upper channel is driven, and nothing leaks into the lower.
        let driven = "boundary.0.velocity={pressure='24*(y > 0)'}";
        let probes = format!("probe=[{{at=[1, -0.5{z}]}}, {{at=[1, 0.5{z}]}}]", z = ", 0.5".repeat(dim - 2));
        sandbox.run(2, "case.toml", &[sides, &[driven, &probes]].concat());
        let probes = sandbox.table("probes.csv");
        assert!(probes.of("probe0", "u_x").abs() < 1e-8);
        assert_close(probes.of("probe1", "u_x"), 1.5, 1e-7);
    }
}

#[test]
fn a_baffle_with_free_ends_restarts_on_other_ranks_and_refuses_what_it_cannot_be() {
    let sandbox = channel(CHANNEL, &[("from", 0.6), ("to", 1.4), ("size", 0.3)]);
    let sets = [
        "physics={model=induction, Re=5, Rm=1, S=4}",
        "applied.B=[0.3, 1]",
        "time={scheme=bdf2, step=0.05, end=0.2}",
        "boundary.2.magnetic={conductance=0.1}",
        "mesh.layers={on=plate, first=0.05}",
    ];
    sandbox.assert_restarts("case.toml", &sets, 0.1, "forces.csv", &["force_x"]);
    assert!(sandbox.table("diagnostics.csv").largest("energy_defect") < 1e-9);
    sandbox
        .try_run(2, "case.toml", &["boundary.2.velocity=slip"], &["--overwrite"])
        .failed(2, &["inside the fluid", "`velocity`"]);
    let insulating = ["physics={model=inductionless, Re=1, Ha=1}", "boundary.2.magnetic=insulating"];
    sandbox
        .try_run(2, "case.toml", &insulating, &["--overwrite"])
        .failed(2, &["inside the fluid", "`magnetic`"]);
}

#[test]
fn a_baffle_in_the_group_of_a_wall_is_not_dropped_in_silence() {
    let sandbox = channel(CHANNEL, &[("size", 0.5)]);
    sandbox.run(2, "case.toml", &["boundary.2.on=metal"]);
    sandbox.objection("data", &["inside the fluid", "a group of their own"]);
}

/// By symmetry, each of the two channels has half of the sheet, and an equal wall on its other side.
#[test]
fn a_conducting_sheet_brakes_as_two_thin_walls_do() {
    let sandbox = channel(CHANNEL, &[("size", 0.25)]);
    for (sheet, wall) in [("{conductance=0.2}", 0.1), ("{conductance=0.004}", 0.002)] {
        let boundary = format!(
            "boundary=[{{on=all, magnetic={{conductance={wall}}}}}, {{on=[inlet, outlet], velocity=outflow, magnetic=insulating}}, {{on=plate, magnetic={sheet}}}]"
        );
        let sets = [
            "physics={model=inductionless, Re=1, Ha=40}",
            "applied.B=[0, 1]",
            "source.f=[1, 0]",
            "mesh.layers.on=[plate, walls]",
            "probe=[{at=[0.9, 0]}, {at=[0.9, 1]}]",
            &boundary,
        ];
        // The channels' half-width is 1/2.
        assert_close(
            sandbox.run(2, "case.toml", &sets).last("mean_u_x"),
            0.25 * hartmann_mean(20.0, 2.0 * wall),
            2e-3,
        );
        // A probe on the sheet has the fluid's current, as one on the outer wall does.
        let probes = sandbox.table("probes.csv");
        assert_close(probes.of("probe0", "J_z"), probes.of("probe1", "J_z"), 0.05);
    }
}

#[test]
fn the_mesh_command_shows_and_writes_the_mesh_as_it_is_solved_on() {
    let sandbox = pipe(&[]);
    let file = sandbox.alfven(0, &["mesh", "mesh.msh", "--json"]).json();
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    assert_close(number(&file["curved_volume"]), 1.5 * PI, 5e-4);
    assert!(
        number(&file["volume"]) < 0.99 * 1.5 * PI && number(&file["quality"]["min_jacobian_ratio"]) < 0.99
    );

    let words = ["mesh", "case.toml", "--json", "--output", "a & b.xdmf"];
    let solved = sandbox.alfven(3, &words).json();
    assert_close(number(&solved["curved_volume"]), number(&file["curved_volume"]), 1e-12);
    assert!(
        number(&solved["cell_thickness"]["wall"]["max"]) < 2e-3
            && number(&solved["quality"]["max_aspect"]) > 100.0
    );
    sandbox.alfven(0, &["mesh", "mesh.msh", "--output", "no/a.xdmf"]).failed(2, &["folder does not exist"]);
    sandbox.alfven(0, &["run", "mesh.msh"]).failed(2, &["is a mesh, not a case"]);
    sandbox.alfven(2, &words).failed(2, &["a & b.xdmf exists", "--overwrite"]);
    // The reader takes it back, with its curvature.
    let written = sandbox.alfven(0, &["mesh", "a & b.xdmf", "--json"]).json();
    assert_eq!(written["cells"], solved["cells"]);
    assert_close(number(&written["curved_volume"]), number(&file["curved_volume"]), 1e-7);
}

#[test]
fn the_torque_in_a_spherical_shell_is_stokes() {
    let sandbox = Sandbox::new();
    sandbox.run(
        2,
        &repository("meshes/shell.toml"),
        &["physics={model=hydrodynamic, Re=0.01}", "mesh.layers={on=all, first=0.08}"],
    );
    let forces = sandbox.table("forces.csv");
    assert_close(forces.of("inner", "torque_z"), -100.0 * 8.0 * PI / 7.0, 3e-3);
    assert_close(forces.of("outer", "torque_z"), 100.0 * 8.0 * PI / 7.0, 3e-3);
}
