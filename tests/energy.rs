//! The paper's theorems, in the diagnostics of real runs.

mod common;

use common::*;

/// Every kind of wall at once, with sources, moving walls and a solid.
const CHANNEL: &str = r#"
mesh.file = "mesh.msh"
physics = { viscosity = 0.05, lorentz = 0.7, resistivity = 0.1, induction = 1.3 }
time = { step = 0.05, end = 0.3 }
initial = { u = ["y", 0, "x*y"], B = ["0.3", "1 + z", "x"] }
source = { f = ["sin(t + y)", "x", 0], g = ["x*t", "cos(z)", "y*z"] }
region = [{ where = "min(x, y, z) > 0.66", solid = true, resistivity = 0.01 }]
boundary = [
  { on = "xmin", velocity = ["(1 + t)*y*(1 - y)", 0, 0], magnetic = ["0.3", "1 + z + t", 0] },
  { on = "xmax", velocity = "outflow", magnetic = "pseudo-vacuum" },
  { on = "ymin", velocity = ["t*x*(1 - x)", 0, 0], magnetic = { conductance = 0.2, outside = [0, 1, "t"] } },
  { on = ["zmin", "zmax"], velocity = "slip" },
]
"#;

#[track_caller]
fn assert_laws_hold(table: &Table) {
    assert!(table.column("step").len() > 3);
    assert!(table.largest("energy_defect") < 1e-10, "{:?}", table.column("energy_defect"));
    assert!(table.largest("divergence_drift") < 1e-10, "{:?}", table.column("divergence_drift"));
}

#[test]
fn each_scheme_keeps_its_energy_law_and_the_divergence() {
    let sandbox = Sandbox::with_case(CHANNEL);
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, |[x, y, z]| [x, y, z + 0.2 * x * x]));
    for scheme in SCHEMES.map(|scheme| format!("time.scheme={scheme}")) {
        assert_laws_hold(&sandbox.run(
            2,
            "manufactured",
            &[TIGHT, &scheme, "mesh.cells=[3,3,3]", "time.end=0.25"],
        ));
        assert_laws_hold(&sandbox.run(3, "case.toml", &[TIGHT, &scheme]));
        assert_laws_hold(&sandbox.run(2, "case.toml", &[TIGHT, &scheme, "time.implicit=true"]));
        assert_laws_hold(&sandbox.run(
            2,
            "case.toml",
            &[TIGHT, &scheme, "time.adaptive=true", "time.step=0.002", "time.end=0.04"],
        ));
    }
    assert_laws_hold(&sandbox.run(
        2,
        "case.toml",
        &[TIGHT, "elements.velocity=3", "elements.magnetic=3", "solver.operator=assembled"],
    ));
    assert_laws_hold(&sandbox.run(
        2,
        "hartmann",
        &[TIGHT, "mesh.cells=[6,6]", "time.end=0.05", "elements.velocity=4", "elements.magnetic=1"],
    ));
}

const STIRRED: &str = r#"
mesh.file = "mesh.msh"
physics = { viscosity = 0, lorentz = 0.5, resistivity = 0, induction = 2 }
time = { step = 0.01, end = 2 }
solver.tolerance = 1e-12
initial = { u = ["sin(pi*x)^2*sin(2*pi*y)", "-sin(2*pi*x)*sin(pi*y)^2", "x*y"], B = ["sin(pi*z)", "0.5", "cos(pi*x)"] }
boundary = [{ on = "ymax", velocity = "slip" }]
"#;

fn total_energy(scheme: &str, sets: &[&str]) -> Vec<f64> {
    let sandbox = Sandbox::with_case(STIRRED);
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, |point| point));
    let table = sandbox.run(2, "case.toml", &[&[format!("time.scheme={scheme}").as_str()], sets].concat());
    let (kinetic, magnetic) = (table.column("kinetic_energy"), table.column("magnetic_energy"));
    assert!(kinetic.iter().any(|energy| (energy / kinetic[0] - 1.0).abs() > 0.05), "nothing happens");
    kinetic.iter().zip(magnetic).map(|(kinetic, magnetic)| kinetic + magnetic).collect()
}

#[test]
fn ideal_flow_keeps_its_energy() {
    for scheme in ["gao-qiu", "crank-nicolson"] {
        let energy = total_energy(scheme, &[]);
        assert_eq!(energy.len(), 201);
        energy.iter().for_each(|&now| assert_close(now, energy[0], 1e-9));
    }
}

#[test]
fn ideal_flow_keeps_its_energy_in_implicit_steps() {
    let energy = total_energy("crank-nicolson", &["time.implicit=true", "time.step=0.04", "time.end=1"]);
    energy.iter().for_each(|&now| assert_close(now, energy[0], 1e-10));
}

#[test]
fn energy_never_grows_at_a_hundred_times_the_cfl_step() {
    // The nodes are 1/6 apart, and the speed is about 1.
    for scheme in ["gao-qiu", "crank-nicolson", "backward-euler"] {
        let energy = total_energy(
            scheme,
            &[
                "physics.viscosity=0.001",
                "physics.resistivity=0.001",
                "time.step=17",
                "time.end=170",
                "solver.tolerance=1e-5",
            ],
        );
        assert!(energy.windows(2).all(|pair| pair[1] < pair[0]), "{scheme}: {energy:?}");
    }
}
