//! Ducts, conducting walls, SI units, periodic waves and adaptive steps.

mod common;

use common::*;

/// Enough for Ha = 20.
const SMALL_DUCT: [&str; 3] = ["constants.Ha=20", "mesh.cells=[10,10,3]", "mesh.stretch=[1.5,2.2,0]"];
/// The flow rates at Ha = 20 from Hunt's series, by the Hartmann walls' conductance ratio.
const FLOW_RATES: [(&str, f64); 4] =
    [("0", 1.532871e-1), ("0.01", 1.332673e-1), ("0.1", 6.860022e-2), ("inf", 2.101248e-2)];

#[test]
fn ducts_with_each_kind_of_wall() {
    let sandbox = Sandbox::new();
    for (conductance, expected) in FLOW_RATES {
        let wall = format!("boundary.0.magnetic={{conductance={conductance}, outside=[0,Ha,0]}}");
        assert_close(
            4.0 * sandbox.run(2, "hunt", &[&SMALL_DUCT[..], &[&wall]].concat()).last("mean_u_z"),
            expected,
            0.002,
        );
    }
}

#[test]
fn the_built_in_duct_takes_few_iterations() {
    let table = Sandbox::new().run(2, "shercliff", &["mesh.cells=[14,16,3]"]);
    assert_close(4.0 * table.last("mean_u_z"), 3.621760e-2, 0.002);
    assert!(table.largest("iterations") <= 4.0, "{:?}", table.column("iterations"));
}

#[test]
fn short_steps_on_a_stretched_mesh_take_few_iterations() {
    let physics = "physics={viscosity=1, lorentz=0.01, resistivity=0.01, induction=1}";
    let table = Sandbox::new().run(
        2,
        "shercliff",
        &["mesh.cells=[10,12,3]", physics, "time.step=1e-3", "time.end=3e-3"],
    );
    assert!(table.largest("iterations") <= 13.0, "{:?}", table.column("iterations"));
}

#[test]
fn the_field_split_solves_a_strongly_coupled_duct() {
    let sandbox = Sandbox::new();
    let table = sandbox.run(2, "hunt", &[&SMALL_DUCT[..], &["solver.preconditioner=coupled"]].concat());
    assert!(sandbox.summary()["preconditioner"].as_str().unwrap().starts_with("coupled"));
    assert_close(4.0 * table.last("mean_u_z"), FLOW_RATES[3].1, 0.002);
    // A guard against decay, not a target: `auto` factors a duct of this size.
    assert!(table.largest("iterations") <= 100.0, "{:?}", table.column("iterations"));
}

/// Lead-lithium in a duct 10 cm wide along x, with the field along z, at Ha = 20 and Pm = 2e-7.
const LEAD_LITHIUM: &str = r#"
constants = { a = 0.05, mu = 1.9e-3, sigma = 7.6e5, rho = 9800, G = 0.4, B0 = "20/(a*sqrt(sigma/mu))", T = "rho*a^2/mu" }
mesh = { cells = [3, 10, 10], min = [0, "-a", "-a"], max = ["1.5*a", "a", "a"], stretch = [0, 1.5, 2.2], periodic = ["x"] }
physics = { density = "rho", dynamic_viscosity = "mu", conductivity = "sigma", length = "a" }
time = { scheme = "backward-euler", step = "100*T", end = "300*T" }
initial.B = [0, 0, "B0"]
source.f = ["G", 0, 0]
boundary = [{ on = "all", magnetic = [0, 0, "B0"] }, { on = ["zmin", "zmax"], magnetic = { conductance = 0.1, outside = [0, 0, "B0"] } }]
force = [{ on = "all" }]
"#;

#[test]
fn a_duct_in_si_units_is_its_dimensionless_twin() {
    let (a, viscosity, conductivity, density, permeability) =
        (0.05f64, 1.9e-3f64, 7.6e5, 9800.0, 4e-7 * std::f64::consts::PI);
    let (speed, field) = (viscosity / (density * a), (viscosity / conductivity).sqrt() / a);
    let inverse_prandtl = density / (viscosity * conductivity * permeability);
    let sandbox = Sandbox::with_case(LEAD_LITHIUM);
    // The first has Re = 2300, so the factors from the fluid at rest are of no use in the second step.
    for (preconditioner, gradient) in [("factored", 0.4), ("coupled", 4e-4)] {
        let force = gradient * a / (density * speed * speed);
        let twin = [
            "mesh={cells=[3,10,10], min=[0,-1,-1], max=[1.5,1,1], stretch=[0,1.5,2.2], periodic=[x]}",
            &format!("constants={{a=1, G={force}, B0=20, T=1}}"),
            &format!(
                "physics={{viscosity=1, lorentz={inverse_prandtl}, resistivity={inverse_prandtl}, induction=1}}"
            ),
        ];
        let (twin, twin_force) =
            (sandbox.run(2, "case.toml", &twin), sandbox.table("forces.csv").last("force_x"));
        assert_close(4.0 * twin.last("mean_u_x") / force, FLOW_RATES[2].1, 0.002);
        assert!(twin.largest("iterations") <= 60.0, "{:?}", twin.column("iterations"));

        let sets = [format!("solver.preconditioner={preconditioner}"), format!("constants.G={gradient}")];
        let log = sandbox.try_run(2, "case.toml", &[&sets[0], &sets[1]], &["--overwrite"]).succeeded().stdout;
        assert!(log.contains("Ha 20,") && log.contains("Rm "), "{log}");
        assert!(sandbox.summary()["preconditioner"].as_str().unwrap().starts_with(preconditioner));
        let (si, unit_force) = (sandbox.table("diagnostics.csv"), density * (speed * a).powi(2));
        assert_close(si.last("mean_u_x"), speed * twin.last("mean_u_x"), 1e-4);
        assert_close(si.last("kinetic_energy"), unit_force * a * twin.last("kinetic_energy"), 1e-4);
        assert_close(si.last("current_l2"), field / permeability * a.sqrt() * twin.last("current_l2"), 1e-4);
        assert_close(sandbox.table("forces.csv").last("force_x"), unit_force * twin_force, 1e-4);
    }
}

#[test]
fn a_meshed_wall_tends_to_the_thin_one() {
    let sandbox = Sandbox::new();
    for ranks in [1, 3] {
        // The outermost bricks are the wall: the box is so tall that the fluid ends at y = ±1.
        let error = |stretch: f64| {
            let height = stretch.tanh() / (stretch * (1.0 - 2.0 / 14.0)).tanh();
            let sets = [
                format!(
                    "mesh={{cells=[10,14,3], min=[-1,{},0], max=[1,{height},1.5], stretch=[1.5,{stretch},0], periodic=[z]}}",
                    -height
                ),
                format!("region=[{{where='abs(y) > 1', solid=true, resistivity={}}}]", (height - 1.0) / 0.1),
            ];
            let table = sandbox.run(ranks, "shercliff", &["constants.Ha=20", &sets[0], &sets[1]]);
            (4.0 * table.last("mean_u_z") / FLOW_RATES[2].1 - 1.0).abs()
        };
        let (thick, thin) = (error(1.5), error(3.0));
        assert!(thin < 0.5 * thick && thin < 0.003, "{thick} {thin}");
    }
}

#[test]
fn an_unresolved_hartmann_layer_gets_a_remedy_that_works() {
    let sandbox = Sandbox::new();
    let check = |stretch: &str| {
        sandbox
            .alfven(0, &["check", "hunt", "--set", &format!("mesh.stretch=[0,{stretch},0]")])
            .succeeded()
            .stderr
    };
    let warning = check("0");
    let remedy = warning.split_once("set mesh.stretch to ").unwrap().1.split_once(" along y").unwrap().0;
    assert_eq!(check(remedy), "");
}

/// A circularly polarised wave along (1, 1, 0), at the speed 2/√2 and with the damping 0.01 k².
const WAVE: &str = r#"
constants = { k = "2*pi", w = "2*k", d = "0.01*2*k^2", s = "sqrt(0.5)" }
mesh = { cells = [4, 4, 3], max = [1, 1, 0.5], periodic = ["x", "y", "z"] }
physics = { viscosity = 0.01, lorentz = 2, resistivity = 0.01, induction = 2 }
time = { scheme = "crank-nicolson", step = 0.005, end = 0.1 }
initial.u = ["s*sin(k*(x + y))", "-s*sin(k*(x + y))", "cos(k*(x + y))"]
initial.B = ["1 - s*sin(k*(x + y))", "s*sin(k*(x + y))", "-cos(k*(x + y))"]
exact.u = ["s*exp(-d*t)*sin(k*(x + y) - w*t)", "-s*exp(-d*t)*sin(k*(x + y) - w*t)", "exp(-d*t)*cos(k*(x + y) - w*t)"]
exact.B = ["1 - s*exp(-d*t)*sin(k*(x + y) - w*t)", "s*exp(-d*t)*sin(k*(x + y) - w*t)", "-exp(-d*t)*cos(k*(x + y) - w*t)"]
probe = [{ at = [0, 0, 0.1] }]
"#;

#[test]
fn an_alfven_wave_has_the_right_order_speed_and_damping() {
    let sandbox = Sandbox::with_case(WAVE);
    let coarse = sandbox.run(1, "case.toml", &["mesh.cells=[8,8,3]", "solver.tolerance=1e-9"]);
    sandbox
        .run(3, "case.toml", &["mesh.cells=[8,8,3]", "solver.tolerance=1e-9"])
        .assert_matches(&coarse, &NORMS, 1e-7);
    let fine =
        sandbox.run(2, "case.toml", &["mesh.cells=[16,16,3]", "mesh.max=[1,1,0.25]", "time.step=0.0025"]);
    for name in ["error_u_l2", "error_B_l2"] {
        // The fine box has half the volume.
        let order = (coarse.last(name) / (2f64.sqrt() * fine.last(name))).log2();
        assert!(order > 1.8, "{name}: {order}");
    }
    let (k, probes) = (2.0 * std::f64::consts::PI, sandbox.table("probes.csv"));
    let (along, across) = (probes.last("u_z"), (probes.last("u_y") - probes.last("u_x")) / 2f64.sqrt());
    assert_close(across.atan2(along) / 0.1, 2.0 * k, 0.01);
    let energy = fine.column("kinetic_energy");
    assert_close((energy[0] / energy[40]).ln() / 0.2, 0.02 * k * k, 0.02);
}

#[test]
fn a_periodic_file_refined_in_parallel_is_the_same_on_any_ranks() {
    let sandbox = Sandbox::new();
    let mesh = format!(
        "mesh={{file='{}', periodic=true, refine=1}}",
        repository("tests/data/cases/periodic-square.msh")
    );
    let sets = [
        &mesh,
        "initial={u=['sin(2*pi*y)', 0], B=[0, 'sin(2*pi*x)']}",
        "time.end=0.05",
        "solver.tolerance=1e-10",
    ];
    let serial = sandbox.run(1, "orszag-tang", &sets);
    sandbox.run(3, "orszag-tang", &sets).assert_matches(&serial, &NORMS, 1e-8);
    let sets = ["mesh={cells=[16,16], periodic=true}", sets[1], sets[2]];
    serial.assert_matches(
        &sandbox.run(2, "orszag-tang", &sets),
        &["kinetic_energy", "magnetic_energy"],
        0.01,
    );
}

#[test]
fn adaptive_steps_reach_an_accuracy_in_fewer_steps() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh = { cells = [3, 16], min = [0, -1], stretch = [0, 1.5], periodic = ["x"] }
        physics = { Re = 1, Rm = 1, Sc = 1 }
        time = { scheme = "bdf2", step = 0.0002, end = 1 }
        initial.B = [0, 3]
        source.f = ["1 + 50*exp(-50*t)", 0]
        boundary = [{ on = "all", magnetic = [0, 3] }]
        "#,
    );
    let at_marks = |table: &Table| {
        let (time, mean) = (table.column("time"), table.column("mean_u_x"));
        [0.25, 0.5, 0.75, 1.0].map(|mark| mean[time.iter().position(|&time| time == mark).unwrap()])
    };
    let truth = at_marks(&sandbox.run(0, "case.toml", &[]));
    let error = |table: &Table| {
        at_marks(table).iter().zip(truth).map(|(found, truth)| (found - truth).abs()).fold(0.0, f64::max)
    };

    let adaptive = sandbox.run(
        2,
        "case.toml",
        &["time.adaptive={tolerance=1e-4, max_step=0.05}", "output.interval=0.25"],
    );
    assert_eq!(
        sandbox.series("pressure").iter().map(|snapshot| snapshot.0).collect::<Vec<_>>(),
        [0.0, 0.25, 0.5, 0.75, 1.0]
    );
    assert!(adaptive.largest("step_size") <= 0.05);
    let fixed = sandbox.run(
        0,
        "case.toml",
        &[&format!("time.step=1/{}", 4.0 * (adaptive.last("step") / 2.0).ceil())],
    );
    assert!(
        error(&adaptive) < error(&fixed),
        "{} steps: {} and {}",
        adaptive.last("step"),
        error(&adaptive),
        error(&fixed)
    );
}
