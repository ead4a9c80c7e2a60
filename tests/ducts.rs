//! Ducts as an engineer drives and measures them.

mod common;

use common::*;

/// A square duct's cross-section.
const SECTION: &str = "constants.Ha = 100
mesh = { cells = [24, 24], min = [-1, -1], max = [1, 1], stretch = 'auto' }
physics = { model = 'inductionless', Re = 1, Ha = 'Ha', components = 3 }
time.scheme = 'steady'
applied.B = [0, 1, 0]
source.f = [0, 0, 1]
boundary = [{ on = 'all', magnetic = 'insulating' }, { on = ['ymin', 'ymax'], magnetic = 'insulating' }]
";
const THIN: &str = "boundary.1.magnetic={ conductance = 0.01 }";

#[test]
fn developed_flow_rates_to_a_hartmann_number_of_ten_thousand() {
    let sandbox = Sandbox::with_case(SECTION);
    let insulating = "boundary.1.magnetic=insulating";
    let rows = [
        (100, insulating, 3.621760e-2),
        (500, "boundary.1.magnetic=conducting", 1.224101e-4),
        (5000, THIN, 1.907361e-5),
        (10_000, insulating, 3.965559e-4),
        (10_000, THIN, 5.169297e-6),
    ];
    let solid = "mesh={ cells = [16, 16, 3], min = [-1, -1, 0], max = [1, 1, 1.5], stretch = 'auto', periodic = ['z'] }";
    for (index, (hartmann, wall, rate)) in rows.into_iter().enumerate() {
        let sets = [&*format!("constants.Ha={hartmann}"), wall];
        assert_close(4.0 * sandbox.run(1 + 2 * (index % 2), "case.toml", &sets).last("mean_u_z"), rate, 2e-4);
        sandbox.assert_trusted();
        if hartmann == 10_000 {
            assert_close(
                4.0 * sandbox
                    .run(3 - 2 * (index % 2), "case.toml", &[&sets[..], &[solid]].concat())
                    .last("mean_u_z"),
                rate,
                5e-3,
            );
        }
    }
    let induction = [
        "physics={ viscosity = 1, lorentz = 1, resistivity = 1, induction = 1, components = 3 }",
        "applied.B=[0, 100, 0]",
        THIN,
    ];
    for elements in ["elements={ velocity = 2, magnetic = 2 }", "elements={ velocity = 3, magnetic = 3 }"] {
        assert_close(
            4.0 * sandbox.run(3, "case.toml", &[&induction[..], &[elements]].concat()).last("mean_u_z"),
            1.930959e-2,
            1e-4,
        );
    }
}

#[test]
fn three_components_converge_on_a_manufactured_solution() {
    // With no flow in the plane, u_z and B_z are two waves along the applied field.
    let sandbox = Sandbox::with_case(
        "mesh.cells = [4, 4]
        physics = { viscosity = 0.1, lorentz = 1, resistivity = 0.1, induction = 1, components = 3 }
        time = { scheme = 'crank-nicolson', step = 0.002, end = 0.1 }
        applied.B = [1, 2, 0]
        initial = { u = [0, 0, 'sin(x + 2*y)'], B = [0, 0, 'sin(x + 2*y)'] }
        exact = { u = [0, 0, 'exp(-t/2)*sin(x + 2*y + 5*t)'], B = [1, 2, 'exp(-t/2)*sin(x + 2*y + 5*t)'] }
        boundary = [{ on = 'all', velocity = [0, 0, 'exp(-t/2)*sin(x + 2*y + 5*t)'], magnetic = [0, 0, 'exp(-t/2)*sin(x + 2*y + 5*t)'] }]",
    );
    let [coarse, fine] = [(1, "mesh.refine=0"), (3, "mesh.refine=1")]
        .map(|(ranks, set)| sandbox.run(ranks, "case.toml", &[set, TIGHT]));
    for error in ["error_u_l2", "error_B_l2"] {
        assert!(
            coarse.last(error) > 6.5 * fine.last(error) && fine.last(error) < 3e-4,
            "{} and {}",
            coarse.last(error),
            fine.last(error)
        );
    }
    assert!(fine.largest("energy_defect") < 1e-10 && fine.largest("divergence_drift") < 1e-10);
}

#[test]
fn a_held_mean_velocity_takes_the_force_that_would_give_it() {
    let sandbox = Sandbox::with_case(SECTION);
    let held = ["source={ mean_velocity = [0, 0, 2] }", THIN];
    let table = sandbox.run(3, "case.toml", &held);
    assert_close(table.last("mean_u_z"), 2.0, 1e-12);
    assert_close(table.last("drive_z"), 8.0 / 1.930959e-2, 1e-4);
    assert_close(
        table.last("viscous_dissipation") + table.last("joule_dissipation"),
        8.0 * table.last("drive_z"),
        1e-8,
    );

    // Plane Poiseuille flow in SI, whose mean rises in time.
    let channel = [
        "mesh={ cells = [3, 8], min = [0, -1], max = [1, 1], periodic = ['x'] }",
        "physics={ model = 'hydrodynamic', density = 1000, viscosity = 1 }",
        "applied={}",
        "source={ mean_velocity = ['min(t, 1)', 0] }",
    ];
    for scheme in ["bdf2", "crank-nicolson"] {
        let time = format!("time={{ scheme = '{scheme}', step = 0.05, end = 3 }}");
        sandbox.assert_restarts(
            "case.toml",
            &[&channel[..], &[&time]].concat(),
            0.5,
            "diagnostics.csv",
            &["drive_x", "kinetic_energy"],
        );
        let table = sandbox.table("diagnostics.csv");
        table
            .column("time")
            .iter()
            .zip(table.column("mean_u_x"))
            .for_each(|(time, mean)| assert!((mean - time.min(1.0)).abs() < 1e-11));
        assert_close(table.last("drive_x"), 3000.0, 1e-3);
        assert!(table.largest("energy_defect") < 1e-9);
    }
    sandbox
        .try_run(2, "case.toml", &["source.mean_velocity=[1, 0, 1]"], &["--overwrite"])
        .failed(2, &["source.mean_velocity", "not periodic"]);
}

/// A short duct in a uniform field, in which the flow that enters must already be the developed one.
const SHORT: &str = "mesh = { cells = [3, 10, 10], min = [0, -1, -1], max = [3, 1, 1], stretch = 'auto' }
physics = { model = 'inductionless', Re = 1, Ha = 20 }
time.scheme = 'steady'
applied.B = [0, 1, 0]
boundary = [
    { on = 'all', magnetic = 'insulating' },
    { on = ['ymin', 'ymax'], magnetic = { conductance = 0.1 } },
    { on = 'xmin', velocity = { flow_rate = 2 } },
    { on = 'xmax', velocity = { pressure = 5 } },
]
section = [{ on = 'xmin' }, { on = 'xmax' }, { name = 'tilted', point = [1.4, 0, 0], normal = [1, 0.4, -0.3] }]
force = [{ name = 'walls', on = ['ymin', 'ymax', 'zmin', 'zmax'] }]
integral = [{ name = 'braking', of = '400*J_z*B_y' }, { name = 'across', of = 'sqrt(u_y^2 + u_z^2)' }]
";

#[test]
fn an_inlet_has_the_developed_profile() {
    let sandbox = Sandbox::with_case(SHORT);
    let walls =
        [("{ conductance = 0.1 }", 6.860022e-2), ("insulating", 1.532871e-1), ("conducting", 2.101248e-2)];
    for (ranks, (wall, rate)) in (1..).zip(walls) {
        let table = sandbox.run(ranks, "case.toml", &[&format!("boundary.1.magnetic={wall}")]);
        let sections = sandbox.table("sections.csv");
        let drop = sections.of("xmin", "mean_pressure") - 5.0;
        assert_close(drop, 3.0 * 2.0 / rate, 3e-3);
        assert_close(sections.of("xmin", "flow_rate"), -2.0, 1e-13);
        assert_close(sections.of("tilted", "flow_rate"), 2.0, 1e-7);
        assert_close(sections.of("tilted", "area"), 4.0 * 1.25f64.sqrt(), 1e-13);
        assert_close(table.last("viscous_dissipation") + table.last("joule_dissipation"), 2.0 * drop, 2e-3);
        let integrals = sandbox.table("integrals.csv");
        assert_close(
            sandbox.table("forces.csv").last("force_x") + integrals.of("braking", "value"),
            4.0 * drop,
            3e-3,
        );
        assert!(integrals.of("across", "value") < 0.02 * 6.0, "{}", integrals.of("across", "value"));
        sandbox.assert_trusted();
    }
}

#[test]
fn inlets_of_other_shapes() {
    let sandbox = Sandbox::with_case(SHORT);
    let drop = |ranks: usize, sets: &[&str], ends: [&str; 2]| {
        let sections = format!("section=[{{ on = '{}' }}, {{ on = '{}' }}]", ends[0], ends[1]);
        sandbox.run(ranks, "case.toml", &[sets, &[&sections, "force=[]"]].concat());
        let table = sandbox.table("sections.csv");
        (table.of(ends[0], "mean_pressure") - table.of(ends[1], "mean_pressure")) * table.of(ends[0], "area")
    };
    // A pipe of radius 0.5 at Ha = 10, whose mean velocity is 0.0601035 times a² and the pressure's slope.
    let pipe = [
        &*format!("mesh={{ file = '{}' }}", repository("meshes/pipe.msh")),
        "boundary=[{ on = 'all', magnetic = 'insulating' }, { on = 'inlet', velocity = { flow_rate = 1 } }, { on = 'outlet', velocity = 'outflow' }]",
    ];
    assert_close(drop(3, &pipe, ["inlet", "outlet"]), 3.0 / (0.25 * 0.0601035), 0.03);

    // Meshed walls 0.1 thick, across the field, conduct as the thin ones do.
    let meshed = [
        "mesh={ x = [0, 1, 2, 3], y = [-1.1, -1, -0.97, -0.91, -0.8, -0.5, 0, 0.5, 0.8, 0.91, 0.97, 1, 1.1], z = [-1, -0.92, -0.8, -0.6, -0.3, 0, 0.3, 0.6, 0.8, 0.92, 1] }",
        "region=[{ where = 'abs(y) > 1', solid = true }]",
        "boundary.1.magnetic=insulating",
    ];
    assert_close(drop(2, &meshed, ["xmin", "xmax"]), 4.0 * 3.0 * 2.0 / 6.860022e-2, 0.01);

    // Hartmann's layer in 2D.
    let flat = [
        "mesh={ cells = [6, 24], min = [0, -1], max = [3, 1], stretch = 'auto' }",
        "applied.B=[0, 1]",
        "boundary.1.magnetic=insulating",
    ];
    assert_close(drop(3, &flat, ["xmin", "xmax"]), 2.0 * 3.0 * 400.0 / 19.0, 1e-3);

    // An annulus in a radial field, in which the current runs round the hole.
    let text = std::fs::read_to_string(repository("tests/data/faults/annulus/m.msh")).unwrap();
    sandbox.write("annulus.msh", &meshes::with_patch(&text, |[.., z]| z < 1e-9));
    let annulus = [
        "mesh={ file = 'annulus.msh' }",
        "physics.Ha=15",
        "applied.B=['x/(x^2 + y^2)', 'y/(x^2 + y^2)', 0]",
        "boundary=[{ on = 'all', magnetic = 'insulating' }, { on = 'patch', velocity = { flow_rate = 1 } }, { on = 'ends', velocity = 'outflow' }]",
    ];
    assert_close(drop(3, &annulus, ["patch", "ends"]), 1.5 / 0.008241, 0.01);
}

#[test]
fn pressures_drive_a_flow_and_gravity_along_an_outlet_does_not() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [2, 4], min = [0, -1], max = [3, 1] }
        physics = { model = 'hydrodynamic', density = 1000, dynamic_viscosity = 500 }
        time.scheme = 'steady'
        source.f = [0, -9810]
        boundary = [{ on = 'xmin', velocity = { pressure = 0 } }, { on = 'xmax', velocity = 'outflow' }]
        section = [{ on = 'xmax' }]
        integral = [{ of = 'p + 9810*y' }, { of = 'abs(u_y)' }]",
    );
    for (ranks, pressure, rate) in [(1, "0", 0.0), (3, "900", 0.4), (2, "'900 - 9810*y'", 0.4)] {
        sandbox.run(ranks, "case.toml", &[&format!("boundary.0.velocity.pressure={pressure}"), TIGHT]);
        assert!((sandbox.table("sections.csv").last("flow_rate") - rate).abs() < 1e-9);
        assert!(sandbox.table("integrals.csv").last("max") < 1e-9);
        assert!((sandbox.table("integrals.csv").of("integral0", "max") - 2250.0 * rate).abs() < 1e-6);
        sandbox.assert_trusted();
    }
    sandbox
        .try_run(
            2,
            "case.toml",
            &["boundary=[{ on = 'xmin', velocity = { flow_rate = 1 } }]"],
            &["--overwrite"],
        )
        .failed(2, &["flow_rate", "no way out"]);
}

const COARSE_FRINGE: [&str; 3] =
    ["constants.Ha=30", "mesh.cells=[8, 6, 4]", "mesh.x=[-9, -6, -3.5, -1.5, 0.5, 2, 3.5, 6]"];

/// The drop of a run of `fringe`, with the potential's range.
fn fringe(sandbox: &Sandbox, ranks: usize, sets: &[&str]) -> [f64; 2] {
    sandbox.run(
        ranks,
        "fringe",
        &[&COARSE_FRINGE[..], &["integral=[{ of = 'phi' }]", "solver.tolerance=1e-8"], sets].concat(),
    );
    let table = sandbox.table("sections.csv");
    [
        table.of("upstream", "mean_pressure") - table.of("downstream", "mean_pressure"),
        sandbox.table("integrals.csv").last("max"),
    ]
}

#[test]
fn the_two_models_and_an_si_twin_agree_on_a_fringing_field() {
    let sandbox = Sandbox::new();
    let [drop, potential] = fringe(&sandbox, 1, &["physics.Re=10"]);
    let power = sandbox.table("diagnostics.csv").last("joule_dissipation");
    let induction = fringe(&sandbox, 3, &["physics={ Re = 10, Rm = 1e-6, S = 9e7 }"]);
    assert_close(induction[0], drop, 1e-5);
    assert_close(induction[1], potential, 1e-5);

    // The same metre-wide duct at 2 mm/s and 0.06 T.
    let si = [
        "physics={ model = 'inductionless', density = 5000, dynamic_viscosity = 1, conductivity = 2.5e5, length = 1 }",
        "applied.B=[0, '0.03*(1 - sin(pi*max(-3, min(3, x))/6))', 0]",
        "boundary.1.velocity.flow_rate=0.008",
    ];
    let twin = fringe(&sandbox, 3, &si);
    assert_close(twin[0], drop * 5000.0 * 4e-6, 1e-6);
    assert_close(twin[1], potential * 0.002 * 0.06, 1e-6);
    assert_close(sandbox.table("diagnostics.csv").last("joule_dissipation"), power * 5000.0 * 8e-9, 1e-6);
}

#[test]
fn a_pulsing_flow_through_a_magnet_restarts() {
    let sets = [
        "time={ step = 0.01, end = 0.04 }",
        "boundary.1.velocity.flow_rate='4 + 20*t'",
        "mesh.cells=[8, 4, 3]",
    ];
    let sandbox = Sandbox::new();
    sandbox.assert_restarts(
        "fringe",
        &[&COARSE_FRINGE[..], &sets].concat(),
        0.02,
        "sections.csv",
        &["flow_rate", "mean_pressure"],
    );
    assert_close(sandbox.table("sections.csv").last("flow_rate"), 4.8, 1e-10);
    assert!(sandbox.table("diagnostics.csv").column("joule_dissipation")[0] > 0.0);
    sandbox
        .try_run(
            2,
            "fringe",
            &[&COARSE_FRINGE[..], &sets, &["physics={ Re = 1, Rm = 1, S = 900 }"]].concat(),
            &["--restart"],
        )
        .failed(2, &["another model"]);
}

#[test]
fn the_torque_and_the_dissipation_between_turning_cylinders() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'ring.msh'
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time.scheme = 'steady'
        boundary = [{ on = 'inner', velocity = ['-y', 'x'] }]
        force = [{ on = 'inner' }, { on = 'outer', about = [5, 0] }]
        integral = [{ of = 'omega_z' }, { name = 'rim', of = 'x*u_y - y*u_x', on = 'inner' }]",
    );
    sandbox.write("ring.msh", &meshes::ring(12));
    let torque = 16.0 * std::f64::consts::PI / 3.0;
    for ranks in [1, 3] {
        let table = sandbox.run(ranks, "case.toml", &[TIGHT]);
        let forces = sandbox.table("forces.csv");
        assert_close(forces.of("inner", "torque_z"), -torque, 2e-3);
        assert_close(forces.of("outer", "torque_z"), -forces.of("inner", "torque_z"), 1e-7);
        assert_close(table.last("viscous_dissipation"), -forces.of("inner", "torque_z"), 1e-7);
        let integrals = sandbox.table("integrals.csv");
        assert_close(integrals.of("integral0", "value"), -integrals.of("rim", "value"), 2e-3);
    }
    let rigid = sandbox.run(2, "case.toml", &["boundary.0.on=all", "physics.viscosity=1e3"]);
    assert!(rigid.last("viscous_dissipation").abs() < 1e-5, "{}", rigid.last("viscous_dissipation"));
}
