//! Boundary conditions, users' meshes and measurements, against exact and published values.

mod common;

use common::*;

const POISEUILLE: &str = r#"
mesh.file = "mesh.msh"
physics = { viscosity = 0.5, lorentz = 0, resistivity = 1, induction = 0 }
time = { scheme = "backward-euler", step = 10, end = 50 }
solver.tolerance = 1e-10
exact = { u = ["6*y*(1 - y)", 0, 0], p = "6*(2 - x)" }
boundary = [
  { on = ["zmin", "zmax"], velocity = "slip" },
  { on = "xmin", velocity = ["6*y*(1 - y)", 0, 0] },
  { on = "xmax", velocity = "outflow" },
]
probe = [{ name = "a, \"b\"", at = [0.5, 0.25, 0.5] }, { at = [2, 0.5, 1] }]
line = [{ from = [1, -0.5, 0.3], to = [1, 1, 0.3], points = 7 }]
flow_rate = [{ on = "xmin" }, { on = "xmax" }]
force = [{ on = "ymin" }]
"#;

#[test]
fn poiseuille_flow_is_exact_and_so_are_its_measurements() {
    let sandbox = Sandbox::with_case(POISEUILLE);
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, |[x, y, z]| [2.0 * x, y, z]));
    for (ranks, operator) in [
        (1, "solver.operator=matrix-free"),
        (3, "solver.operator=matrix-free"),
        (2, "solver.operator=assembled"),
    ] {
        let table = sandbox.run(ranks, "case.toml", &[operator]);
        assert!(table.last("error_u_l2") < 1e-8 && table.last("error_p_l2") < 1e-7);
        assert_close(table.last("mean_u_x"), 1.0, 1e-8);

        let (probes, lines, rates, forces) = (
            sandbox.table("probes.csv"),
            sandbox.table("lines.csv"),
            sandbox.table("flow_rates.csv"),
            sandbox.table("forces.csv"),
        );
        assert_eq!(probes.text("name")[10], "a, \"b\"");
        [(10, "u_x", 1.125), (10, "p", 9.0), (11, "u_x", 1.5)]
            .iter()
            .for_each(|(row, name, value)| assert_close(probes.column(name)[*row], *value, 1e-7));
        let profile = &lines.column("u_x")[7..];
        assert!(profile[0].is_nan() && profile[1].is_nan() && profile[2].abs() < 1e-12);
        assert_close(profile[4], 1.5, 1e-7);
        assert_close(rates.column("flow_rate")[10], -1.0, 1e-8);
        assert_close(rates.last("flow_rate"), 1.0, 1e-8);
        assert_close(forces.last("force_x"), 6.0, 1e-7);
        assert_close(forces.last("force_y"), -12.0, 1e-7);
    }
}

#[test]
fn plug_flow_slips_along_oblique_walls() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh.file = "mesh.msh"
        physics = { Re = 10, Rm = 1, Sc = 1 }
        time = { step = 0.1, end = 0.5, scheme = "crank-nicolson" }
        solver.tolerance = 1e-11
        source.f = ["2/3 + 1/3", "2/3 - 2/3", "-1/3 - 2/3"]
        exact.u = ["2*t/3", "2*t/3", "-t/3"]
        boundary = [{ on = "all", velocity = "slip" }, { on = ["xmin", "xmax"], velocity = ["2*t/3", "2*t/3", "-t/3"] }]
        "#,
    );
    // The channel runs along (2, 2, -1)/3. The force has a part across it, which the pressure takes up.
    let turned = |[x, y, z]: [f64; 3]| {
        [2.0 * x - y + 2.0 * z, 2.0 * x + 2.0 * y - z, -x + 2.0 * y + 2.0 * z].map(|c| c / 3.0)
    };
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, turned));
    for operator in ["solver.operator=matrix-free", "solver.operator=assembled"] {
        let table = sandbox.run(3, "case.toml", &[operator]);
        assert!(table.largest("error_u_l2") < 1e-9);
        assert_close(table.last("pressure_l2"), (1.0f64 / 12.0).sqrt(), 1e-8);
    }
}

#[test]
fn curved_slip_walls_are_watertight() {
    let (sandbox, case) = (Sandbox::new(), repository("meshes/pipe.toml"));
    let walls = r#"boundary=[{on="all", velocity="outflow"}, {on="wall", velocity="slip"}]"#;
    let rates = r#"flow_rate=[{on="wall"}, {on="outlet"}]"#;
    sandbox.run(
        3,
        &case,
        &[walls, rates, "initial.u=0", "initial.B=0", "source.f=[1,1,1]", "time.step=0.05", "time.end=0.1"],
    );
    let rates = sandbox.table("flow_rates.csv").column("flow_rate");
    assert!(rates[4].abs() < 1e-12 * rates[5].abs(), "{rates:?}");
}

#[test]
fn inflow_without_a_way_out_is_refused_and_a_small_mismatch_is_not() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh.cells = [5, 5]
        physics = { Re = 10, Rm = 1, Sc = 1 }
        time = { step = 0.1, end = 1 }
        boundary = [{ on = "xmin", velocity = ["sin(pi*y)*max(t - 0.3, 0)", 0] }]
        "#,
    );
    sandbox.try_run(2, "case.toml", &[], &[]).failed(2, &["case.toml:5", "no way out", "outflow"]);
    assert!(!sandbox.path("out").exists());
    let pulse = r#"boundary=[{on="xmin", velocity=["if(abs(t - 0.5) < 0.01, sin(pi*y), 0)", 0]}]"#;
    sandbox.try_run(2, "case.toml", &[pulse], &[]).failed(2, &["at t = 0.5", "Step 4 is saved"]);
    let balanced =
        r#"boundary=[{on="xmin", velocity=["sin(pi*y)", 0]}, {on="xmax", velocity=["12/pi*y*(1 - y)", 0]}]"#;
    let table = sandbox.run(2, "case.toml", &[balanced, TIGHT]);
    assert_close(table.last("mean_u_x"), 2.0 / std::f64::consts::PI, 1e-3);
    assert!(table.largest("energy_defect") < 1e-10);
}

#[test]
fn each_piece_of_fluid_has_its_own_pressure() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh.cells = [10, 4]
        physics = { Re = 10, Rm = 1, Sc = 1 }
        time = { step = 0.1, end = 0.2 }
        solver.tolerance = 1e-11
        source.f = [1, 0]
        region = [{ where = "abs(x - 0.5) < 0.1", solid = true }]
        boundary = [{ on = "xmax", velocity = "outflow" }]
        probe = [{ at = [0.1, 0.5] }, { at = [0.7, 0.5] }]
        "#,
    );
    for ranks in [1, 4] {
        assert!(sandbox.run(ranks, "case.toml", &[]).last("kinetic_energy") < 1e-20);
        let pressure = sandbox.table("probes.csv").column("p");
        assert_close(pressure[4], 0.1 - 0.2, 1e-8);
        assert_close(pressure[5], 0.7 - 1.0, 1e-8);
    }
}

#[test]
fn a_mesh_too_coarse_is_called_so() {
    let sandbox = Sandbox::new();
    sandbox.write("one.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n$EndNodes\n$Elements\n1\n1 4 0 1 2 3 4\n$EndElements\n");
    sandbox.try_run(3, "cavity", &["mesh.file=one.msh"], &[]).failed(2, &["too coarse", "mesh.refine"]);
    // Refined, its corners hold pressures that no equation decides.
    let stirred = [
        "mesh.file=one.msh",
        "mesh.refine=2",
        "time.end=0.03",
        "boundary.0.velocity=no-slip",
        "initial.u=0",
        "source.f=[y,0,0]",
        TIGHT,
    ];
    let serial = sandbox.run(1, "cavity", &stirred);
    assert!(serial.last("kinetic_energy") > 0.0 && serial.largest("energy_defect") < 1e-10);
    sandbox.run(3, "cavity", &stirred).assert_matches(&serial, &NORMS, 1e-8);
}

#[test]
fn the_example_meshes_run_alike_on_any_partition() {
    let sandbox = Sandbox::new();
    for name in ["torus", "pipe"] {
        let (case, sets) = (
            repository(&format!("meshes/{name}.toml")),
            ["time.step=0.05", "time.end=0.1", "solver.tolerance=1e-10"],
        );
        let serial = sandbox.run(1, &case, &sets);
        assert!(serial.last("kinetic_energy") > 0.0 && serial.last("current_l2") > 0.0);
        sandbox.run(3, &case, &sets).assert_matches(&serial, &NORMS, 1e-7);
    }
}

#[test]
fn ghias_cavity() {
    // Ghia, Ghia and Shin (1982), Re = 100: u along x = 1/2, and v along y = 1/2.
    let u = [
        (0.0547, -0.03717),
        (0.1719, -0.10150),
        (0.2813, -0.15662),
        (0.4531, -0.21090),
        (0.6172, -0.13641),
        (0.7344, 0.00332),
        (0.8516, 0.23151),
        (0.9531, 0.68717),
        (0.9766, 0.84123),
    ];
    let v = [
        (0.0625, 0.09233),
        (0.1563, 0.16077),
        (0.2344, 0.17527),
        (0.5, 0.05454),
        (0.8047, -0.24533),
        (0.8594, -0.22445),
        (0.9063, -0.16914),
        (0.9688, -0.05906),
    ];
    let settings = "mesh.cells = [24, 24]\nphysics = { Re = 100, Rm = 1, Sc = 1 }\n\
                    time = { scheme = 'backward-euler', step = 2, end = 200, steady_tolerance = 1e-6 }";
    assert!(assert_meets_ghia(settings, &u, &v).last("time") < 200.0);
}

#[test]
fn schaefer_and_tureks_cylinder() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &repository("meshes/cylinder.toml"), &[]);
    assert_close(500.0 * sandbox.table("forces.csv").last("force_x"), 5.57953523384, 0.0005);
    assert_close(500.0 * sandbox.table("forces.csv").last("force_y"), 0.010618948146, 0.01);
    let pressure = sandbox.table("probes.csv").column("p");
    assert_close(pressure[pressure.len() - 2] - pressure[pressure.len() - 1], 0.11752016697, 0.001);
}
