//! Insulators, permeable solids and alternating fields, beside exact solutions.

mod common;

use std::f64::consts::PI;

use common::*;

fn case(name: &str) -> String {
    repository(&format!("tests/data/vacuum/{name}.toml"))
}

#[test]
fn a_rotating_field_stirs_an_endless_cylinder() {
    let sandbox = Sandbox::new();
    // SI: the same numbers, with a viscosity of 2 and a conductivity of 3. A steady axial field does not brake the flow.
    let si = [
        "physics={ model = inductionless, components = 3, density = 5, dynamic_viscosity = 2, conductivity = 3 }",
        "alternating={ frequency = 'omega/(2*pi)', cos = [B, 0, 0], sin = [0, B, 0] }",
        "applied.B=[0, 0, 1]",
    ];
    for (ranks, sets, factor) in [(1, &[][..], 1.0), (3, &si, 1.5)] {
        let table = sandbox.run(ranks, &case("disc"), sets);
        assert_close(sandbox.table("probes.csv").last("u_y"), factor * 1.2e-5, 1e-3);
        let regions = sandbox.table("regions.csv");
        assert_close(regions.of("fluid", "torque_z"), regions.of("fluid", "power") / 0.05, 1e-4);
        assert_close(table.last("joule_dissipation"), regions.of("all", "power"), 1e-4);
        sandbox.assert_trusted();
    }
}

#[test]
fn a_ball_has_the_joule_heat_of_its_skin_depth() {
    let sandbox = Sandbox::new();
    let x = 3.0f64;
    sandbox.run(2, &case("ball"), &["alternating={ frequency = '9/pi', cos = [0, 0, 1] }"]);
    let exact =
        3.0 * PI * (x * ((2.0 * x).sinh() + (2.0 * x).sin()) / ((2.0 * x).cosh() - (2.0 * x).cos()) - 1.0);
    assert_close(sandbox.table("regions.csv").of("ball", "power"), exact, 0.01);
    sandbox.assert_trusted();
}

/// A thin square tube around an insulator, between perfect magnetic walls, in an axial field.
const TUBE: &str = "mesh = { x = [-1.5, -1.01, -1, -0.8, -0.4, 0, 0.4, 0.8, 1, 1.01, 1.5], y = [-1.5, -1.01, -1, -0.8, -0.4, 0, 0.4, 0.8, 1, 1.01, 1.5] }
physics = { components = 3, viscosity = 1, lorentz = 1, resistivity = 0.005, induction = 1 }
time.scheme = 'steady'
applied.u = [0, 0, 0]
region = [{ where = 'abs(max(abs(x), abs(y)) - 1.005) > 0.005', resistivity = 'inf' }]
probe = [{ at = [0.1, 0.2] }]";

#[test]
fn a_closed_conductor_carries_the_current_of_its_resistance_and_inductance() {
    let sandbox = Sandbox::with_case(TUBE);
    // L/R is the area over the circumference, times the thickness over the resistivity: 1.
    sandbox.run(3, "case.toml", &["alternating={ frequency = '1/pi', cos = [0, 0, 1] }"]);
    assert_close(sandbox.table("probes.csv").last("Bac_z"), 5f64.sqrt().recip(), 0.01);

    let switched_on = ["applied.B=[0, 0, t]", "time={ scheme = bdf2, step = 0.1, end = 1 }"];
    sandbox.assert_restarts("case.toml", &switched_on, 0.5, "probes.csv", &["B_z"]);
    assert_close(sandbox.table("probes.csv").last("B_z"), (-1f64).exp(), 0.02);
}

#[test]
fn a_permeable_body_has_the_exact_field_inside() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &case("ball"), &["region.1={ on = ball, permeability = 10 }", "applied.B=[0, 0, 1]"]);
    assert_close(sandbox.table("probes.csv").last("B_z"), 30.0 / 12.0, 0.01);

    let core = [
        "region.1={ on = core, permeability = 1000, resistivity = inf }",
        "probe.0.at=[0.1, 0.2]",
        "applied.B=[0, 0.01]",
    ];
    sandbox.run(3, &case("disc"), &core);
    let probes = sandbox.table("probes.csv");
    assert_close(probes.last("B_y"), 0.02 * 1000.0 / 1001.0, 2e-3);
    assert_close(probes.last("Bac_x"), 0.2 * 1000.0 / 1001.0, 2e-3);
}

/// A layer in a field that travels along it, with a skin depth of 0.45.
const PUMP: &str = "mesh = { cells = [8, 6], max = [2, 1], periodic = ['x'] }
physics = { viscosity = 1, lorentz = 1e-3, resistivity = 1, induction = 1 }
time.scheme = 'steady'
formulas = { a = ['exp(-pi*y)*sin(pi*x)', 'exp(-pi*y)*cos(pi*x)'], b = ['-a_y', 'a_x'] }
boundary = [{ on = 'all', magnetic = 'insulating' }]
heat = { diffusivity = 1, capacity = 1, joule = true }
section = [{ on = 'ymax' }]";

#[test]
fn the_mean_force_and_heat_are_the_averages_of_a_run_through_the_cycles() {
    let sandbox = Sandbox::with_case(PUMP);
    let walls = "boundary.0={ on = all, magnetic = pseudo-vacuum, temperature = 0 }";
    let mean = sandbox.run(2, "case.toml", &[walls, "alternating={ frequency = '5/pi', cos = a, sin = b }"]);
    let cycles = [
        walls,
        "applied.B=['a_x*cos(10*t) + b_x*sin(10*t)', 'a_y*cos(10*t) + b_y*sin(10*t)']",
        "time={ scheme = bdf2, step = 'pi/400', end = 'pi/2' }",
    ];
    let resolved = sandbox.run(2, "case.toml", &cycles);
    for column in ["mean_u_x", "joule_dissipation", "mean_temperature"] {
        let last_cycle: f64 = resolved.column(column).iter().rev().take(80).sum();
        assert!(mean.last(column) > 1e-8, "{column}");
        assert_close(mean.last(column), last_cycle / 80.0, 5e-3);
    }
}

#[test]
fn coils_with_phases_make_a_rotating_field() {
    let sandbox = Sandbox::new();
    // Two wires at ±r give 1/(πr) between them.
    let coil = |normal: &str, phase: u32| {
        format!("{{ current = '2*pi', radius = 20, normal = {normal}, phase = {phase} }}")
    };
    let coils = format!(
        "alternating={{ frequency = 'omega/(2*pi)', coil = [{}, {}] }}",
        coil("[1, 0]", 0),
        coil("[0, 1]", 90)
    );
    sandbox.run(2, &case("disc"), &[&coils]);
    assert_close(sandbox.table("probes.csv").last("u_y"), 1.2e-5, 5e-3);
}

#[test]
fn the_checks_know_the_limits_of_an_alternating_field() {
    let sandbox = Sandbox::new();
    sandbox.run(1, &case("disc"), &["constants.omega=4000"]);
    sandbox.objection("resolution", &["skin depth"]);
    sandbox.run(1, &case("disc"), &["constants.B=2"]);
    sandbox.objection("data", &["motion", "follow its cycles"]);

    let sandbox = Sandbox::with_case(PUMP);
    let field = ["alternating={ frequency = 2, cos = a }", "boundary.0.temperature=0"];
    sandbox.run(1, "case.toml", &field);
    sandbox.objection("data", &["the mesh's edge"]);
    for (set, words) in [
        ("physics.model=hydrodynamic", "hydrodynamic model"),
        ("alternating.sin=[t, 0]", "cannot use t"),
        ("region=[{ where = 'y > 0.5', resistivity = inf, solid = false }]", "cannot flow"),
    ] {
        sandbox.try_run(2, "case.toml", &[field[0], set], &["--overwrite"]).failed(2, &[words]);
    }
}

#[test]
fn heat_ends_at_an_insulator_unless_that_conducts_it() {
    let sandbox = Sandbox::new();
    let heated = [
        "applied.u=[0, 0]",
        "heat={ conductivity = 2, source = 8 }",
        "probe.0.at=[0, 0]",
        "section=[{ on = surface }]",
    ];
    let run = |ranks: usize, sets: &[&str]| {
        sandbox.try_run(ranks, &case("disc"), &[&heated[..], sets].concat(), &["--overwrite"])
    };
    // The source makes the middle warmer than the surface by 1, and 4 leave through each unit of that.
    for (ranks, sets, middle) in [
        (1, &["boundary=[{ on = surface, temperature = 5 }]"][..], 6.0),
        (
            3,
            &[
                "boundary=[{ on = all, temperature = { transfer = 2, ambient = 5 } }]",
                "region.1={ on = tube, solid = true }",
            ],
            8.0,
        ),
        (
            2,
            &["boundary=[{ on = far, temperature = 5 }]", "region.0.heat={ conductivity = 4, source = 0 }"],
            6.0 + 60f64.ln(),
        ),
    ] {
        run(ranks, sets).succeeded();
        assert_close(sandbox.table("probes.csv").last("T"), middle, 1e-3);
        assert_close(sandbox.table("sections.csv").last("heat_flow"), 8.0 * PI, 1e-3);
        sandbox.assert_trusted();
    }
    run(1, &["boundary=[{ on = far, temperature = 5 }]"]).failed(1, &["the metal's surface", "cannot leave"]);
    run(2, &["region.0.heat.capacity=3"]).failed(2, &["region.0", "heat.conductivity of its own"]);
}

#[test]
fn values_that_were_likely_meant_otherwise_get_a_warning() {
    let sandbox = Sandbox::with_case(
        "mesh.cells = [2, 2, 2]
        physics = { model = 'inductionless', density = 1, viscosity = 1, conductivity = 1, permeability = 1 }
        heat = { conductivity = 1, capacity = 1, expansion = 1e-4, gravity = [0, 0, -10] }
        time.scheme = 'steady'
        applied.B = [0, 0, 1]
        alternating = { frequency = 1, coil = [{ current = 1, radius = 5, phase = '2*pi/3' }] }
        boundary = [{ on = 'xmax', velocity = 'outflow' }]",
    );
    let warnings = sandbox.alfven(2, &["check", "case.toml"]).succeeded().stderr;
    for words in
        ["is in H/m", "starts at the temperature 0", "is in degrees", "[\"xmax\"] a `magnetic` condition"]
    {
        assert_eq!(warnings.matches(words).count(), 1, "{words}: {warnings}");
    }
}
