//! Temperatures: their accuracy, their walls, their balance, and the input that is refused.

mod common;

use std::f64::consts::PI;

use common::meshes::irregular_box;
use common::*;

fn data(name: &str) -> String {
    repository(&format!("tests/data/heat/{name}.toml"))
}

fn heat_flow(sandbox: &Sandbox, section: &str) -> f64 {
    sandbox.table("sections.csv").of(section, "heat_flow")
}

#[test]
fn all_terms_together_keep_the_elements_orders() {
    let sandbox = Sandbox::new();
    for (dim, ranks, sizes) in [(2, 1, [4, 8]), (3, 2, [2, 4])] {
        let [coarse, fine] = sizes.map(|m| {
            sandbox.run(
                ranks,
                &data(&format!("manufactured-{dim}d")),
                &[&format!("mesh.cells={:?}", vec![m; dim])],
            )
        });
        for (column, order) in
            [("error_u_l2", 3.0), ("error_p_l2", 2.0), ("error_B_l2", 3.0), ("error_T_l2", 3.0)]
        {
            let found = (coarse.last(column) / fine.last(column)).log2();
            assert!(found > order - 0.3, "{dim}D, {column}: {found}");
        }
        assert!(fine.largest("heat_defect") < 1e-7 && fine.largest("energy_defect") < 1e-9);
    }
}

#[test]
fn every_scheme_keeps_its_order_with_heat() {
    let sandbox = Sandbox::new();
    let case = data("manufactured-2d");
    for (scheme, order) in SCHEMES.into_iter().zip([1.0, 2.0, 2.0, 1.0]) {
        for variant in ["time.implicit=false", "time.implicit=true", "heat.buoyancy=0"] {
            let values = [0.04, 0.02, 0.01].map(|step| {
                let sets =
                    [&format!("time.scheme={scheme}"), &format!("time.step={step}"), "time.end=0.4", variant];
                let table = sandbox.run(0, &case, &sets);
                assert!(table.largest("heat_defect") < 1e-4, "{scheme}, {variant}");
                table.last("mean_temperature")
            });
            let found = ((values[0] - values[1]) / (values[1] - values[2])).log2();
            assert!(found > order - 0.25, "{scheme}, {variant}: {found}");
        }
    }
}

#[test]
fn heat_restarts_on_other_ranks_and_with_any_solver() {
    let sandbox = Sandbox::new();
    let case = data("manufactured-3d");
    let columns = ["kinetic_energy", "mean_temperature", "heat_source", "heat_loss"];
    for variant in ["time.scheme=bdf2", "heat.buoyancy=0"] {
        let sets = [variant, "elements.magnetic=1", "time.step=0.05", "time.end=0.2"];
        sandbox.assert_restarts(&case, &sets, 0.1, "diagnostics.csv", &columns);
        let usual = sandbox.table("diagnostics.csv");
        for solver in [
            "operator=assembled",
            "preconditioner=coupled",
            "preconditioner=symmetric",
            "preconditioner=subdomains",
            "preconditioner=factored",
        ] {
            sandbox
                .run(2, &case, &[&sets[..], &[&format!("solver.{solver}")]].concat())
                .assert_matches(&usual, &columns, 1e-7);
        }
    }
}

#[test]
fn the_heated_square_has_its_nusselt_numbers() {
    let sandbox = Sandbox::new();
    for (rayleigh, cells, nusselt) in [(1e3, 8, 1.118), (1e4, 12, 2.243), (1e6, 24, 8.825)] {
        sandbox.run(
            2,
            "heated-cavity",
            &[&format!("constants.Ra={rayleigh}"), &format!("mesh.cells=[{cells},{cells}]")],
        );
        assert_close(heat_flow(&sandbox, "cold"), nusselt, 3e-3);
        assert_close(-heat_flow(&sandbox, "hot"), heat_flow(&sandbox, "cold"), 1e-6);
        assert_close(sandbox.summary()["numbers"]["Ra"].as_f64().unwrap(), rayleigh, 0.01);
        sandbox.assert_trusted();
    }
}

#[test]
fn rolls_grow_above_chandrasekhars_onset_and_fade_below_it() {
    let sandbox = Sandbox::new();
    for (share, grows) in [(0.97, false), (1.03, true)] {
        let rayleigh = format!("constants.Ra={}", share * 3757.23);
        let start = "initial.T=1 - y + 1e-4*sin(pi*y)*cos(4.012*x)";
        let sets = [&rayleigh, "mesh.cells=[12,10]", "time={ step = 0.1, end = 3 }", start];
        let energy = sandbox.run(1, "magnetoconvection", &sets).column("kinetic_energy");
        assert_eq!(energy[30] > energy[20], grows, "{energy:?}");
    }
}

#[test]
fn a_periodic_duct_has_its_nusselt_numbers() {
    let sandbox = Sandbox::new();
    for (ranks, hartmann, nusselt) in [(1, 10, 4.5221), (3, 100, 6.0616)] {
        sandbox.run(ranks, &data("developed"), &[&format!("constants.Ha={hartmann}")]);
        assert_close(-1.0 / sandbox.table("integrals.csv").last("value"), nusselt, 2e-3);
        assert_close(heat_flow(&sandbox, "all"), -4.0, 1e-6);
        sandbox.assert_trusted();
    }
}

/// Between plates with one flux, the wall is 17/35 of the flux times the half-width over the conductivity above the bulk.
#[test]
fn the_flow_carries_off_a_flux_along_a_periodic_channel() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 16], min = [0, -1], max = [1, 1], periodic = ['x'] }
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time.scheme = 'steady'
        source.f = [6, 0]
        heat = { diffusivity = 0.5, gradient = 'auto' }
        boundary = [{ on = 'all', temperature = { flux = 3 } }]
        section = [{ on = 'ymin' }, { name = 'across', point = [0.4, 0], normal = [1, 0] }]",
    );
    let table = sandbox.run(2, "case.toml", &[]);
    assert_close(table.last("heat_gradient_x"), 1.5, 1e-7);
    let sections = sandbox.table("sections.csv");
    assert_close(
        sections.of("ymin", "mean_temperature") - sections.of("across", "bulk_temperature"),
        17.0 / 35.0 * 6.0,
        1e-3,
    );
    sandbox.assert_trusted();
}

/// In a level channel, the mean gradient G drives u = b G (y³ - y)/(6 viscosity) against itself.
#[test]
fn a_mean_gradient_across_gravity_drives_a_flow() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 16], min = [0, 4], max = [1, 6], periodic = ['x'] }
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time.scheme = 'steady'
        heat = { diffusivity = 1, gradient = [2, 0], buoyancy = [0, 3] }
        exact.u = ['(y - 5)^3 - (y - 5)', 0]",
    );
    assert!(sandbox.run(2, "case.toml", &[]).last("error_u_l2") < 1e-3);
    sandbox.assert_trusted();
}

/// A wall of steel and a layer of resting metal, in series with a transfer coefficient.
const LAYERS: &str = "mesh = { cells = [10, 2], max = [0.05, 0.02] }
physics = { model = 'hydrodynamic', density = 9800, viscosity = 2e-7 }
time.scheme = 'steady'
heat = { conductivity = 20, capacity = 190, reference = 573 }
region = [{ where = 'x < 0.01', solid = true, heat = { conductivity = 5, capacity = 500, density = 7900 } }]
boundary = [{ on = 'xmin', temperature = 600 }, { on = 'xmax', temperature = { transfer = 250, ambient = 560 } }]
section = [{ on = 'xmin' }, { on = 'xmax' }, { on = 'ymin' }, { name = 'inside', point = [0.033, 0], normal = [1, 0] }]
";

#[test]
fn heat_passes_through_solids_and_walls_in_si_units() {
    let sandbox = Sandbox::with_case(LAYERS);
    let flow = 0.02 * 40.0 / (0.01 / 5.0 + 0.04 / 20.0 + 1.0 / 250.0);
    sandbox.run(3, "case.toml", &[]);
    for (section, share) in [("xmin", -1.0), ("inside", 1.0), ("xmax", 1.0), ("ymin", 0.0)] {
        assert_close(heat_flow(&sandbox, section), share * flow, 1e-6);
    }
    sandbox.assert_trusted();

    // Insulated, it stores what the flux and the steel's own source give.
    let walls = "boundary=[{ on = 'xmin', temperature = { flux = '1e4*t' } }]";
    let table = sandbox.run(
        2,
        "case.toml",
        &[walls, "region.0.heat.source=1e6", "time={ scheme = 'gao-qiu', step = 0.5, end = 4 }", TIGHT],
    );
    let capacity = 0.02 * (0.01 * 500.0 * 7900.0 + 0.04 * 190.0 * 9800.0);
    assert_close(table.last("mean_temperature") - 573.0, (0.02 * 1e4 * 8.0 + 200.0 * 4.0) / capacity, 1e-9);
    assert_close(table.last("heat_source"), 200.0, 1e-12);

    let closed = ["boundary.0.temperature={ flux = 1e4 }", "boundary.1.temperature.transfer=0"];
    sandbox
        .try_run(2, "case.toml", &closed, &["--overwrite"])
        .failed(1, &["the heat that enters cannot leave"]);
}

/// The model has no magnetic field, and yet no heat enters an electrical insulator.
#[test]
fn heat_ends_at_an_insulator_and_a_diffusivity_alone_gets_a_warning() {
    let sandbox = Sandbox::with_case(LAYERS);
    sandbox.run(2, "case.toml", &["region=[{ where = 'x < 0.01', conductivity = 0 }]", "section=[]"]);
    sandbox.objection("data", &["boundary.0.on", "Heat ends where an insulator begins"]);
    sandbox.run(1, "case.toml", &["region.0.heat={ diffusivity = 4e-6 }"]);
    let warnings = sandbox.summary()["warnings"].to_string();
    assert!(warnings.contains("region.0.heat.diffusivity") && warnings.contains("fluid's heat capacity"));
}

/// Its own gradient would give an error of several percent on so few cells.
#[test]
fn the_heat_flow_into_a_solid_comes_from_the_reaction() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'mesh.geo'
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time.scheme = 'steady'
        heat = { diffusivity = 1, source = '12*x^2' }
        region = [{ where = 'x > 0.5', solid = true, heat = { diffusivity = 3, source = 0 } }]
        boundary = [{ on = 'xmax', temperature = 0 }]
        section = [{ on = 'patch' }, { on = 'xmax' }]",
    );
    sandbox.write(
        "mesh.geo",
        r#"SetFactory("OpenCASCADE");
        Rectangle(1) = {0, 0, 0, 0.5, 1}; Rectangle(2) = {0.5, 0, 0, 0.5, 1}; Coherence; MeshSize{:} = 0.4;
        Physical Curve("patch") = Curve In BoundingBox{0.4, -1, -1, 0.6, 2, 1};
        Physical Curve("xmax") = Curve In BoundingBox{0.9, -1, -1, 1.1, 2, 1};
        Physical Surface("both") = {1, 2};
        "#,
    );
    for ranks in [1, 3] {
        sandbox.run(ranks, "case.toml", &[]);
        assert_close(heat_flow(&sandbox, "patch"), 0.5, 1e-7);
        assert_close(heat_flow(&sandbox, "xmax"), 0.5, 1e-7);
    }
}

#[test]
fn the_joule_heat_of_the_fluid_and_of_thin_walls_leaves_through_the_walls() {
    let sandbox = Sandbox::new();
    let heat = "heat={ conductivity = 20, capacity = 190, joule = true }";
    for model in ["inductionless", "induction"] {
        let sets =
            [heat, "boundary.0.temperature=0", "section=[{ on = 'all' }]", &format!("physics.model={model}")];
        let table = sandbox.run(2, &repository("docs/duct/section.toml"), &sets);
        assert_close(table.last("heat_source"), table.last("joule_dissipation"), 1e-6);
        assert_close(heat_flow(&sandbox, "all"), table.last("joule_dissipation"), 1e-6);
    }
}

/// A step in the inlet's temperature, carried aslant through an irregular mesh against a cold wall.
const FRONT: &str = "mesh.file = 'mesh.msh'
physics = { model = 'hydrodynamic', viscosity = 1 }
time.scheme = 'steady'
heat.diffusivity = 1e-4
boundary = [
    { on = 'all', velocity = [1, 0.5], temperature = 0 },
    { on = 'xmin', temperature = 'y > 0.2' },
    { on = 'ymax', temperature = 'adiabatic' },
]
integral = [{ of = 'T' }]
probe = [{ name = 'warm', at = [0.5, 0.8] }, { name = 'cold', at = [0.5, 0.15] }]
";

#[test]
fn a_front_at_a_cell_peclet_number_of_300_has_no_wiggles() {
    let sandbox = Sandbox::with_case(FRONT);
    sandbox.write("mesh.msh", &irregular_box(2, 16, |point| point));
    for time in ["time.scheme=steady", "time={ scheme = 'bdf2', step = 0.02, end = 2 }"] {
        sandbox.run(2, "case.toml", &[time, "output.every=1000"]);
        let (_, values) = sandbox.series("temperature").pop().unwrap();
        assert!(
            values.iter().all(|value| (-0.08..1.08).contains(value)),
            "{:?}",
            values.iter().fold((0.0f64, 0.0f64), |(low, high), &value| (low.min(value), high.max(value)))
        );
        let probes = sandbox.table("probes.csv");
        assert!((probes.of("warm", "T") - 1.0).abs() < 0.01 && probes.of("cold", "T").abs() < 0.01);
    }
}

/// The front's derivative hardly jumps once it is spread over a few cells. ‖T‖ is 1.4 at the end.
#[test]
fn a_front_that_upwinding_has_spread_is_not_trusted() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [40, 2], max = [4, 1] }
        physics = { model = 'hydrodynamic', viscosity = 1 }
        heat.diffusivity = 2e-4
        time = { step = 0.005, end = 2 }
        initial.u = [1, 0]
        exact.T = '0.5*erfc((x - t)/sqrt(8e-4*t + 1e-12))'
        boundary = [
            { on = 'all', velocity = 'slip' },
            { on = 'xmin', velocity = [1, 0], temperature = 1 },
            { on = 'xmax', velocity = 'outflow' },
        ]",
    );
    assert!(sandbox.run(2, "case.toml", &[]).last("error_T_l2") > 0.05 * 1.4);
    let finding = sandbox.objection("resolution", &["upwinding has spread"]);
    sandbox.run(1, "case.toml", &["time.end=1.9"]);
    sandbox.try_run(3, "case.toml", &[], &["--restart"]).succeeded();
    assert_eq!(sandbox.objection("resolution", &[]), finding);

    let sets = ["heat.diffusivity=3e-3", "exact.T=0.5*erfc((x - t)/sqrt(12e-3*t + 1e-12))"];
    assert!(sandbox.run(1, "case.toml", &sets).last("error_T_l2") < 0.02 * 1.4);
    sandbox.assert_trusted();
}

/// The wave's energy passes to and fro between u and T. The velocity's norm is at most 7.1e-4.
#[test]
fn an_internal_wave_is_followed_or_its_loss_is_reported() {
    let sandbox = Sandbox::with_case(
        "constants.w = 'sqrt(0.5)'
        formulas.a = '1e-3*exp(-2e-4*pi^2*t)'
        formulas.warmth = 'y - a/w*cos(pi*x)*sin(pi*y)*cos(w*t)'
        mesh.cells = [8, 8]
        physics = { model = 'hydrodynamic', viscosity = 1e-4 }
        heat = { diffusivity = 1e-4, buoyancy = [0, 1] }
        time = { step = 0.03, end = 29, implicit = false }
        initial.T = 'warmth'
        exact = { u = ['a*sin(pi*x)*cos(pi*y)*sin(w*t)', '-a*cos(pi*x)*sin(pi*y)*sin(w*t)'], T = 'warmth' }
        boundary = [{ on = 'all', velocity = 'slip' }, { on = ['ymin', 'ymax'], temperature = 'y' }]",
    );
    assert!(sandbox.run(2, "case.toml", &[]).last("error_u_l2") < 0.02 * 7.1e-4);
    sandbox.assert_trusted();
    assert!(sandbox.run(1, "case.toml", &["time.scheme=backward-euler"]).last("error_u_l2") > 0.1 * 7.1e-4);
    sandbox.objection("time_step", &["in u"]);
}

#[test]
fn a_smooth_temperature_keeps_its_order_at_a_high_peclet_number() {
    let exact = "sin(3*(y - x/2))";
    let sandbox = Sandbox::with_case(FRONT);
    let errors = [8, 16].map(|m| {
        sandbox.write("mesh.msh", &irregular_box(2, m, |point| point));
        let sets = [
            format!("boundary=[{{ on = 'all', velocity = [1, 0.5], temperature = '{exact}' }}]"),
            format!("exact.T={exact}"),
            format!("heat.source=1e-4*11.25*{exact}"),
        ];
        sandbox.run(1, "case.toml", &sets.each_ref().map(String::as_str)).last("error_T_l2")
    });
    assert!((errors[0] / errors[1]).log2() > 2.5, "{errors:?}");
}

#[test]
fn a_stratified_fluid_stays_at_rest_on_coarse_irregular_meshes() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'mesh.msh'
        physics = { model = 'hydrodynamic', viscosity = 1e-4 }
        time = { step = 0.5, end = 10 }
        heat = { diffusivity = 1e-4, buoyancy = [0, 0, 1], reference = -20 }
        initial.T = 'z'
        boundary = [{ on = 'all', temperature = 'z' }]",
    );
    sandbox.write("mesh.msh", &irregular_box(3, 3, |point| point));
    // What is left is the solver's error in a pressure that is 20 times the free-fall speed's.
    for (tolerance, bound) in [("solver.tolerance=1e-5", 1e-4), (TIGHT, 1e-10)] {
        let speed = (2.0 * sandbox.run(2, "case.toml", &[tolerance]).largest("kinetic_energy")).sqrt();
        assert!(speed < bound, "{speed:e}");
        sandbox.assert_trusted();
    }

    // Curved cells, and a temperature that the elements hold exactly, or nearly. The free-fall speed is about 1.
    let mesh = format!("mesh.file='{}'", repository("meshes/shell.msh"));
    let bent = [
        "mesh.curved=false",
        "initial.T=z + 0.3*z^2",
        "boundary.0.temperature=z + 0.3*z^2",
        "heat.source=-6e-5",
    ];
    let radial = [
        "heat.buoyancy=['x', 'y', 'z']",
        "initial.T=x^2 + y^2 + z^2",
        "boundary.0.temperature=x^2 + y^2 + z^2",
        "heat.source=-6e-4",
    ];
    for (sets, bound) in [(&[][..], 1e-5), (&bent, 2e-3), (&radial, 1.2e-2)] {
        let energy = sandbox
            .run(2, "case.toml", &[&[&mesh, "heat.reference=0", "time.end=4"], sets].concat())
            .largest("kinetic_energy");
        assert!((2.0 * energy / (7.0 * PI / 6.0)).sqrt() < bound, "{energy}");
    }
}

const CHANNEL: &str = "mesh = { cells = [12, 6], max = [4, 1] }
physics = { model = 'hydrodynamic', viscosity = 0.05 }
time.scheme = 'steady'
heat.diffusivity = 0.02
boundary = [
    { on = 'xmin', velocity = { flow_rate = 1 }, temperature = 10 },
    { on = 'xmax', velocity = 'outflow' },
    { on = 'ymin', temperature = { flux = 0.05 } },
]
section = [{ on = 'xmin' }, { on = 'xmax' }, { on = 'ymin' }]
";

#[test]
fn heat_leaves_through_an_outlet() {
    let sandbox = Sandbox::with_case(CHANNEL);
    for variant in ["heat.buoyancy=0", "heat.buoyancy=[0, 5]"] {
        sandbox.run(2, "case.toml", &[variant]);
        assert_close(heat_flow(&sandbox, "xmin") + heat_flow(&sandbox, "xmax"), 0.2, 1e-5);
        assert_close(heat_flow(&sandbox, "ymin"), -0.2, 1e-12);
        // The rest is conducted back through the inlet.
        let rise = sandbox.table("sections.csv").of("xmax", "bulk_temperature") - 10.0;
        assert!((0.19..0.2).contains(&rise), "{rise}");
        assert_close(heat_flow(&sandbox, "xmax"), 10.0 + rise, 1e-5);
        sandbox.assert_trusted();
    }
    // A fluid that is warmer than the reference throughout flows as any other.
    let sets = ["heat.buoyancy=[0, 5]", "boundary.2.temperature=adiabatic", "exact.u=['6*y*(1 - y)', 0]"];
    assert!(sandbox.run(2, "case.toml", &sets).last("error_u_l2") < 1e-5);
}

#[test]
fn the_checks_know_of_heat() {
    let sandbox = Sandbox::with_case(CHANNEL);
    sandbox.run(2, "case.toml", &["boundary.0.temperature=adiabatic", "boundary.2.temperature=1"]);
    sandbox.objection("data", &["no given temperature", "xmin"]);
    sandbox.run(1, "case.toml", &["boundary.2.temperature={ flux = 'abs(x - 2.1) < 0.06' }"]);
    sandbox.objection("resolution", &["boundary.2.temperature.flux", "too coarse"]);
    sandbox.run(1, "case.toml", &["boundary.2.temperature=11", "heat.diffusivity=1e-6"]);
    sandbox.objection("resolution", &["the derivative of T"]);
    let layered = ["boundary.0.temperature=y", "boundary.2.temperature=adiabatic", "heat.buoyancy=[0, 20]"];
    sandbox.run(2, "case.toml", &layered);
    sandbox.objection("data", &["the buoyancy varies over the opening", "xmax"]);
    // The scale's zero does not hide an error.
    let sets = [
        "initial.T=1000",
        "boundary.0.temperature=1000 + sin(t)",
        "time={ scheme = 'backward-euler', step = 0.5, end = 5 }",
    ];
    sandbox.run(1, "case.toml", &sets);
    sandbox.objection("time_step", &["in T"]);
    sandbox.run(1, "case.toml", &[sets[0], sets[1], "time={ step = 0.5, end = 5, adaptive = true }"]);
    sandbox.objection("time_step", &["time.adaptive.tolerance", "time.step"]);
    sandbox.run(1, "case.toml", &[sets[0], sets[1], "time={ step = 0.05, end = 5, adaptive = true }"]);
    sandbox.assert_trusted();
    sandbox.run(
        1,
        "case.toml",
        &[
            "solver.tolerance=0.5",
            "solver.preconditioner=incomplete",
            "time={ step = 0.02, end = 0.1 }",
            "heat.buoyancy=[0, 1e-3]",
            "time.implicit=false",
        ],
    );
    sandbox.objection("conservation", &["unbalanced"]);
}

#[test]
fn the_report_shows_the_temperature() {
    let sandbox = Sandbox::with_case(CHANNEL);
    sandbox.run(1, "case.toml", &["output.every=100"]);
    sandbox.alfven(0, &["report", "out"]).succeeded();
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    for words in ["T runs from", "heat_flow", "bulk_temperature", "Heat defect", "Prandtl"] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn the_report_shows_a_fluid_at_rest_as_flat() {
    let sandbox = Sandbox::new();
    sandbox.run(1, &repository("docs/onset/layer.toml"), &["output.every=100"]);
    sandbox.alfven(0, &["report", "out"]).succeeded();
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.contains("shown as flat") && page.contains("T runs from 0 to 1. Contours"));
    assert!(!page.contains("The streamlines"));
}

#[test]
fn heat_that_cannot_work_is_refused() {
    let refusals: [(&str, &[&str], &[&str]); 13] = [
        ("cavity", &["initial.T=1"], &["initial.T", "[heat]"]),
        ("cavity", &["heat.joule=true"], &["heat.diffusivity", "missing"]),
        (
            "channel.toml",
            &["heat={ diffusivity = 1, conductivity = 1 }"],
            &["heat.conductivity", "heat.diffusivity"],
        ),
        ("channel.toml", &["heat.expansion=1"], &["heat.gravity"]),
        ("channel.toml", &["heat.diffusivity=0"], &["steady", "thermal diffusivity"]),
        ("channel.toml", &["heat.gradient=[1, 0]"], &["heat.gradient", "periodic"]),
        ("channel.toml", &["heat.gradient=auto"], &["heat.gradient", "as a vector"]),
        (
            "channel.toml",
            &["boundary.2.temperature={ transfer = 1 }"],
            &["boundary.2.temperature.ambient", "missing"],
        ),
        ("channel.toml", &["boundary.2.temperature={ flux = '1/(y*x)' }"], &["flux", "infinity"]),
        ("channel.toml", &["boundary.2.temperature=insulating"], &["boundary.2.temperature", "adiabatic"]),
        ("channel.toml", &["boundary.2.temperature={ flux = 't' }"], &["flux", "steady"]),
        ("layers.toml", &["region.0.solid=false"], &["region.0.heat.capacity", "solid"]),
        ("layers.toml", &["heat={ diffusivity = 1e-5 }"], &["transfer", "heat.capacity"]),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("channel.toml", CHANNEL);
    sandbox.write("layers.toml", LAYERS);
    for (index, (case, sets, words)) in refusals.into_iter().enumerate() {
        sandbox.try_run(2 * (index % 2), case, sets, &[]).failed(2, words);
    }
}
