//! Currents that are fed through the walls.

mod common;

use common::*;

/// A brick of metal at rest between two electrodes. The field across the current raises a pressure along x.
const BRICK: &str = "mesh = { cells = [3, 3, 4], max = [0.3, 0.1, 0.2] }
physics = { model = 'inductionless', density = 6360, viscosity = 1e-2, conductivity = 1e6, length = 0.1 }
time.scheme = 'steady'
applied.B = [0, 0.5, 0]
boundary = [
    { on = 'all', magnetic = 'insulating' },
    { on = 'zmin', magnetic = { current = 60 } },
    { on = 'zmax', magnetic = { potential = 1 } },
]
section = [
    { on = 'xmin' }, { on = 'xmax' }, { on = 'ymin' }, { on = 'ymax' }, { on = 'zmin' }, { on = 'zmax' },
    { name = 'tilted', point = [0.15, 0.05, 0.1], normal = [0.3, 0.2, 1] },
]
";
/// Of the brick, in Ω.
const RESISTANCE: f64 = 0.2 / (1e6 * 0.03);

fn drop(sandbox: &Sandbox, column: &str, [from, to]: [&str; 2]) -> f64 {
    let table = sandbox.table("sections.csv");
    table.of(from, column) - table.of(to, column)
}

#[test]
fn a_current_across_a_field_raises_a_pressure() {
    let sandbox = Sandbox::with_case(BRICK);
    let voltage = format!("boundary.1.magnetic={{ potential = {} }}", 1.0 + 60.0 * RESISTANCE);
    let runs = [
        (1, "physics.model=inductionless"),
        (3, &voltage),
        (3, "boundary.2.magnetic={ current = -60 }"),
        (2, "physics.model=induction"),
    ];
    for (ranks, set) in runs {
        let table = sandbox.run(ranks, "case.toml", &[set, "solver.tolerance=1e-9"]);
        // The current's own field is 4e-4 of the magnet's.
        let tolerance = if set == "physics.model=induction" { 1e-3 } else { 1e-7 };
        assert_close(drop(&sandbox, "mean_pressure", ["xmin", "xmax"]), 60.0 * 0.5 / 0.1, tolerance);
        assert_close(drop(&sandbox, "mean_potential", ["zmin", "zmax"]), 60.0 * RESISTANCE, tolerance);
        assert_close(sandbox.table("sections.csv").of("tilted", "current"), 60.0, tolerance);
        assert_close(table.last("joule_dissipation"), 3600.0 * RESISTANCE, tolerance);
        sandbox.assert_trusted();
    }
}

#[test]
fn thin_walls_take_their_share_of_a_current() {
    let sandbox = Sandbox::with_case(BRICK);
    // Each of the two walls conducts as 0.05 m of the metal, and ends on the insulating ones.
    let walls = "boundary.3={ on = ['ymin', 'ymax'], magnetic = { conductance = 0.5 } }";
    for ranks in [1, 3] {
        let table = sandbox.run(ranks, "case.toml", &[walls, "solver.tolerance=1e-9"]);
        for (section, current) in [("zmin", -60.0), ("tilted", 60.0), ("zmax", 60.0)] {
            assert_close(sandbox.table("sections.csv").of(section, "current"), current, 1e-12);
        }
        assert_close(table.last("joule_dissipation"), 1800.0 * RESISTANCE, 1e-7);
    }
    let meshed =
        ["region=[{ where = 'x > 0.2', solid = true, conductivity = 4e6 }]", "solver.tolerance=1e-9"];
    assert_close(sandbox.run(3, "case.toml", &meshed).last("joule_dissipation"), 1800.0 * RESISTANCE, 1e-7);
}

/// An electromagnetic pump: a periodic duct whose side walls are electrodes. At Ha = 0.01 the current is uniform.
#[test]
fn a_pump_drives_the_flow_that_its_force_would() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [8, 8], min = [-1, -1], max = [1, 1] }
        physics = { model = 'inductionless', Re = 1, Ha = 0.01, components = 3 }
        time.scheme = 'steady'
        applied.B = [0, 1, 0]
        boundary = [
            { on = 'all', magnetic = 'insulating' },
            { on = 'xmin', magnetic = { potential = 2e4 } },
            { on = 'xmax', magnetic = { potential = 0 } },
        ]",
    );
    let solid = "mesh={ cells = [8, 8, 3], min = [-1, -1, 0], max = [1, 1, 1], periodic = ['z'] }";
    for (ranks, sets) in [(1, vec![]), (3, vec!["boundary.1.magnetic={ current = 2e4 }"]), (3, vec![solid])] {
        assert_close(sandbox.run(ranks, "case.toml", &sets).last("mean_u_z"), 0.140577, 1e-3);
        sandbox.assert_trusted();
    }
}

#[test]
fn several_electrodes_conserve_charge_and_energy_through_a_restart() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'box.msh'
        physics = { viscosity = 0.1, lorentz = 2, resistivity = 0.5, induction = 1 }
        time = { step = 0.05, end = 0.3 }
        applied.B = ['0.3*y', '1 + t', '0.2*x']
        boundary = [
            { on = 'all', magnetic = { conductance = 0.1 } },
            { on = 'ymax', magnetic = 'insulating' },
            { on = 'xmin', magnetic = { current = 'sin(4*t)' } },
            { on = 'xmax', magnetic = { potential = 't' } },
        ]
        section = [{ on = 'xmin' }, { on = 'xmax' }, { on = 'ymin' }, { on = 'ymax' }, { on = 'zmin' }, { on = 'zmax' }]",
    );
    sandbox.write("box.msh", &meshes::irregular_box(3, 3, |point| point));
    for sets in [
        ["time.scheme=crank-nicolson", "physics.model=induction"],
        ["time.scheme=bdf2", "physics.model=inductionless"],
        ["time.scheme=gao-qiu", "physics.model=inductionless"],
    ] {
        sandbox.assert_restarts(
            "case.toml",
            &sets,
            0.15,
            "sections.csv",
            &["current", "mean_potential", "mean_pressure"],
        );
        let diagnostics = sandbox.table("diagnostics.csv");
        assert!(
            diagnostics.largest("energy_defect") < 1e-8 && diagnostics.largest("divergence_drift") < 1e-8,
            "{sets:?}"
        );
        let currents = sandbox.table("sections.csv").column("current");
        let last = &currents[currents.len() - 6..];
        assert!(
            last[0].abs() > 0.3 && last[3].abs() < 1e-13 && last.iter().sum::<f64>().abs() < 1e-13,
            "{last:?}"
        );
    }
}

#[test]
fn a_conducting_wall_floats_and_what_cannot_work_is_refused() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'cylinder.msh'
        physics = { model = 'inductionless', Re = 1, Ha = 0, components = 3 }
        time.scheme = 'steady'
        boundary = [
            { on = 'walls', magnetic = 'insulating' },
            { on = 'inlet', magnetic = { current = 2 } },
            { on = 'outlet', magnetic = { potential = 0 } },
            { on = 'cylinder', magnetic = 'conducting' },
        ]
        section = [{ on = 'inlet' }, { on = 'outlet' }, { on = 'cylinder' }]"
            .replace("cylinder.msh", &repository("meshes/cylinder.msh"))
            .as_str(),
    );
    sandbox.run(3, "case.toml", &[]);
    let table = sandbox.table("sections.csv");
    assert_close(table.of("outlet", "current"), 2.0, 1e-12);
    assert!(table.of("cylinder", "current").abs() < 1e-12);
    let refused = |sets: &[&str], words: &[&str]| {
        sandbox.try_run(3, "case.toml", sets, &["--overwrite"]).failed(2, words)
    };
    refused(&["boundary.3.magnetic={ current = 1 }"], &["boundary.3.magnetic.current", "closed"]);
    refused(&["boundary.0.magnetic=conducting"], &["boundary.1.magnetic.current", "shorts it"]);
    refused(&["boundary.0.magnetic=pseudo-vacuum"], &["no current can pass"]);
    refused(&["boundary.2.magnetic={ current = -1 }"], &["do not add up to zero"]);
    refused(&["physics.components=2"], &["physics.components = 3"]);
}

/// A cube with electrodes at two ends, and a third in the middle of its top.
#[test]
fn three_electrodes_share_a_current_as_they_are_told() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'bar.msh'
        physics = { model = 'inductionless', Re = 1, Ha = 0 }
        time.scheme = 'steady'
        boundary = [
            { on = 'all', magnetic = 'insulating' },
            { on = 'xmin', magnetic = { potential = 0 } },
            { on = 'xmax', magnetic = { potential = 0 } },
            { on = 'patch', magnetic = { current = 3 } },
        ]
        section = [{ on = 'xmin' }, { on = 'xmax' }, { on = 'patch' }]",
    );
    sandbox.write(
        "bar.msh",
        &meshes::with_patch(&meshes::irregular_box(3, 5, |point| point), |[x, y, z]| {
            (0.35..0.65).contains(&x) && y > 0.99 && z < 0.65
        }),
    );
    for ranks in [1, 3] {
        sandbox.run(ranks, "case.toml", &[TIGHT]);
        let table = sandbox.table("sections.csv");
        assert_close(table.of("patch", "current"), -3.0, 1e-12);
        assert_close(table.of("xmin", "current") + table.of("xmax", "current"), 3.0, 1e-12);
        assert_close(table.of("xmin", "current"), 1.5, 0.05);
    }
}
