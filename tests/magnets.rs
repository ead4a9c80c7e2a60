//! Applied fields from formulas, tables and coils, and the currents that their changes induce.

mod common;

use std::f64::consts::PI;

use common::*;

const MODELS: [&str; 2] = ["physics.model=induction", "physics.model=inductionless"];
const BOX: &str = "mesh = { cells = [3, 3, 3], min = [-0.1, -0.1, -0.1], max = [0.1, 0.1, 0.1] }
physics = { density = 6360, dynamic_viscosity = 2.4e-3, conductivity = 3.3e6 }
time = { step = 1, end = 0 }
probe = [{ name = 'axis', at = [0, 0, 0.06] }]
";

#[test]
fn the_field_on_a_coils_axis() {
    let sandbox = Sandbox::with_case(BOX);
    let half_permeability = 2e-7 * PI;
    let of_loop = half_permeability * 500.0 * 0.09 / (0.09f64 + 0.0676).powf(1.5);
    let of_square =
        4.0 * half_permeability * 100.0 * 0.04 / (PI * (0.04 + 0.0036) * (0.08f64 + 0.0036).sqrt());
    let round = "{ current = 500, radius = 0.3, centre = [0, 0, -0.2] }";
    let square = "{ current = 100, points = [[0.2, 0.2, 0], [-0.2, 0.2, 0], [-0.2, -0.2, 0], [0.2, -0.2, 0], [0.2, 0.2, 0]] }";
    let all = format!("applied = {{ B = [0, 0, 1e-3], coil = [{round}, {square}] }}");
    for (ranks, applied, expected) in
        [(1, format!("applied.coil=[{round}]"), of_loop), (3, all.clone(), of_loop + of_square + 1e-3)]
    {
        sandbox.run(ranks, "case.toml", &[&applied]);
        assert_close(sandbox.table("probes.csv").last("B_z"), expected, 1e-12);
        assert_eq!(sandbox.table("probes.csv").last("J_x"), 0.0);
    }
    let facts = &sandbox.alfven(2, &["check", "case.toml", "--json", "--set", &all]).json()["applied_field"];
    assert_eq!([&facts["divergence"], &facts["curl"]], [0.0, 0.0]);
    assert!(
        facts["min"].as_f64() < Some(of_loop + of_square + 1e-3)
            && facts["max"].as_f64() > Some(of_loop + of_square + 1e-3)
    );
    sandbox
        .try_run(2, "case.toml", &["applied.coil=[{ current = 1, radius = 0.05 }]"], &["--overwrite"])
        .failed(2, &["applied.coil.0", "through the fluid"]);
}

#[test]
fn a_table_gives_its_field_and_must_cover_the_fluid() {
    let sandbox = Sandbox::with_case(&format!("{BOX}applied.file = 'field.csv'"));
    let table = |reach: i32| {
        let rows = (-reach..=reach).map(|z| {
            format!(
                "{};{}\r\n",
                10 * z,
                (0.5 + 0.4 * (f64::from(z) / 5.0).tanh()).to_string().replace('.', ",")
            )
        });
        sandbox.write(
            "field.csv",
            &format!("\u{feff}Hall probe\r\n\r\nZ (mm);By (T)\r\n{}", rows.collect::<String>()),
        );
    };
    table(10);
    sandbox.run(3, "case.toml", &["probe.0.at=[0, 0, 0.043]", "integral=[{ of = 'B_y' }]"]);
    assert_close(sandbox.table("probes.csv").last("B_y"), 0.5 + 0.4 * 0.86f64.tanh(), 1e-4);
    assert_close(sandbox.table("integrals.csv").last("max"), 0.5 + 0.4 * 2f64.tanh(), 1e-12);
    let check = sandbox.alfven(0, &["check", "case.toml"]).succeeded();
    assert!(check.stdout.contains("divergence 0% and curl 100%"), "{}", check.stdout);
    table(9);
    sandbox
        .try_run(3, "case.toml", &[], &["--overwrite"])
        .failed(2, &["applied.file", "covers z from -0.09 to 0.09", "-0.1 to 0.1"]);
}

/// A layer that does not move, in a field along it that rises as t² to t = 2 and then stays.
const LAYER: &str = "mesh = { cells = [3, 8], min = [0, -1], max = [1, 1], periodic = ['x'] }
physics = { viscosity = 1, lorentz = 0, resistivity = 1e4, induction = 1 }
time = { scheme = 'bdf2', step = 0.25, end = 1.5 }
applied.B = ['min(t, 2)^2', 0]
boundary = [{ on = 'all', magnetic = 'insulating' }]
probe = [{ at = [0.5, 0.7] }]
";

#[test]
fn a_rising_field_induces_a_current_in_a_layer() {
    let sandbox = Sandbox::with_case(LAYER);
    for model in MODELS {
        sandbox.run(3, "case.toml", &[model, TIGHT]);
        // The induced field delays the current by 0.4/resistivity.
        let tolerance = if model == MODELS[0] { 1e-4 } else { 1e-8 };
        assert_close(sandbox.table("probes.csv").last("J_z"), -0.7 * 3.0 / 1e4, tolerance);
        assert_close(sandbox.table("probes.csv").last("B_x"), 2.25, tolerance);
        sandbox.assert_restarts("case.toml", &[model, "time.end=3"], 1.0, "probes.csv", &["J_z", "B_x"]);
        assert!(sandbox.table("probes.csv").last("J_z").abs() < 1e-10);
    }
    for field in ["applied.B=[0, 't']", "applied.B=['t', 0]", "applied.B=['t*y', 't']"] {
        sandbox.run(2, "case.toml", &[MODELS[1], field, "boundary=[]"]);
        sandbox.objection("data", &["applied.B", "perfectly conducting wall"]);
    }
}

#[test]
fn the_flux_through_a_hole_drives_a_current_round_it() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'ring.msh'
        physics = { viscosity = 1, lorentz = 0, resistivity = 1e3, induction = 1 }
        time = { scheme = 'bdf2', step = 0.5, end = 2 }
        applied.B = [0, 0, '2e3*t']
        boundary = [{ on = 'all', magnetic = 'insulating' }]
        integral = [{ of = '(x*J_y - y*J_x)/(x^2 + y^2)' }, { name = 'volume', of = 1 }]",
    );
    sandbox.write("ring.msh", &meshes::ring(6));
    let meshes = [
        "physics.components=3".to_owned(),
        format!("mesh.file={}", repository("tests/data/faults/annulus/m.msh")),
        format!("mesh.file={}", repository("meshes/torus.msh")),
    ];
    for (mesh, (ranks, model)) in
        meshes.iter().flat_map(|mesh| [(1, MODELS[0]), (3, MODELS[1])].map(|run| (mesh, run)))
    {
        sandbox.run(ranks, "case.toml", &[mesh, model]);
        let table = sandbox.table("integrals.csv");
        // The current density is -r.
        assert_close(table.of("integral0", "value"), -table.of("volume", "value"), 5e-3);
        assert!(sandbox.summary()["checks"]["data"] == "ok");
    }
}
