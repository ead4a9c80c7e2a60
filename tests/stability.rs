//! Eigenvalues, modes and onsets, beside published ones.

#![cfg(arpack)]

mod common;

use common::*;

fn case(name: &str) -> String {
    repository(&format!("tests/data/stability/{name}.toml"))
}

fn layer() -> String {
    repository("docs/onset/layer.toml")
}

/// The growth rate and the frequency of each mode.
#[track_caller]
fn spectrum(sandbox: &Sandbox, ranks: usize, case: &str, sets: &[&str], modes: usize) -> Vec<[f64; 2]> {
    let count = modes.to_string();
    let mut words = vec!["stability", case, "-o", "out", "--overwrite", "--modes", &count];
    words.extend(sets.iter().flat_map(|set| ["--set", set]));
    sandbox.alfven(ranks, &words).succeeded();
    let table = sandbox.table("eigenvalues.csv");
    assert!(table.largest("residual") < 1e-7);
    table.column("growth_rate").into_iter().zip(table.column("frequency")).map(<[f64; 2]>::from).collect()
}

#[test]
fn orszags_mode_is_the_least_stable() {
    let [growth, frequency] = spectrum(&Sandbox::new(), 1, &case("orszag"), &[], 1)[0];
    assert_close(growth, 0.00373967, 1e-5);
    assert_close(frequency, 0.23752649, 1e-6);
}

#[test]
fn hartmann_flow_is_neutral_where_it_should_be() {
    let [growth, frequency] = spectrum(&Sandbox::new(), 2, &case("hartmann"), &[], 1)[0];
    assert!(growth.abs() < 1e-6, "{growth}");
    assert_close(frequency.abs(), 0.9718 * 0.235519, 1e-4);
}

/// It has half a wave between the walls, and the wave number 2 along z. The first mode is a jet that only decays.
#[test]
fn an_inertial_wave_has_its_frequency() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 12], max = [0.25, 1], periodic = ['x'] }
        physics = { model = 'hydrodynamic', components = 3, viscosity = 0.01, rotation = [0, 5, 0] }
        time.scheme = 'steady'
        boundary = [{ on = 'all', velocity = 'slip' }]
        stability.wave_number = 2",
    );
    let [growth, frequency] = spectrum(&sandbox, 2, "case.toml", &[], 3)[1];
    let [across, whole] = [std::f64::consts::PI, std::f64::consts::PI.hypot(2.0)];
    assert_close(growth, -0.01 * whole * whole, 2e-4);
    assert_close(frequency.abs(), 10.0 * across / whole, 1e-5);
}

/// Between free walls at a Taylor number of 1e8, with Pr = 1, rolls have a growth rate in closed form.
#[test]
fn rotating_convection_has_its_growth_rate_or_the_mesh_is_blamed() {
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [3, 24], max = [0.03, 1], periodic = ['x'] }
        physics = { model = 'hydrodynamic', components = 3, viscosity = 1, rotation = [0, 5000, 0] }
        heat = { diffusivity = 1, buoyancy = [0, 1.85e6, 0] }
        time.scheme = 'steady'
        initial.T = '1 - y'
        stability.wave_number = [28, 0]
        boundary = [{ on = 'all', velocity = 'stress-free', temperature = '1 - y' }]",
    );
    let [across, along] = [std::f64::consts::PI.powi(2), 28.0f64.powi(2)];
    let growth = ((1.85e6 * along - 1e8 * across) / (across + along)).sqrt() - (across + along);
    for sets in [&[][..], &["stability.wave_number=[0, 0, 28]"]] {
        assert_close(spectrum(&sandbox, 2, "case.toml", sets, 1)[0][0], growth, 5e-3);
        sandbox.assert_trusted();
    }
    assert!(spectrum(&sandbox, 1, "case.toml", &["mesh.max=[0.15, 1]"], 1)[0][0] > 0.0);
    sandbox.objection("resolution", &["too coarse for the rotation in the least stable mode"]);
}

#[test]
fn roberts_flow_is_a_dynamo() {
    let [growth, frequency] = spectrum(&Sandbox::new(), 1, &case("roberts"), &["mesh.cells=[10,10]"], 1)[0];
    assert_close(growth, 0.10048, 2e-3);
    assert!(frequency.abs() < 1e-6);
}

#[test]
fn a_field_in_a_vacuum_decays_at_its_rates_and_no_constraint_has_a_mode() {
    let sandbox = Sandbox::with_case(&format!(
        "mesh.file = '{}'
        physics = {{ viscosity = 10, lorentz = 1, resistivity = 1, induction = 1 }}
        region = [{{ on = 'air', resistivity = 'inf' }}]
        boundary = [{{ on = 'far', magnetic = 'pseudo-vacuum' }}]
        time.scheme = 'steady'",
        repository("tests/data/vacuum/disc.geo")
    ));
    // The squares of the first zeros of J₀ and J₁.
    let expected = [5.78319, 5.78319, 14.68197, 14.68197];
    let found = spectrum(&sandbox, 2, "case.toml", &[], 4);
    found.iter().zip(expected).for_each(|([growth, _], rate)| assert_close(-growth, rate, 2e-3));
}

#[test]
fn magnetoconvection_sets_in_at_chandrasekhars_number() {
    let sandbox = Sandbox::new();
    let words = [
        "stability",
        &layer(),
        "--set",
        "constants.k=4.012",
        "--onset",
        "constants.Ra=2000,8000",
        "-o",
        "out",
    ];
    sandbox.alfven(0, &words).succeeded();
    let onset: serde_json::Value =
        serde_json::from_slice(&std::fs::read(sandbox.path("out/onset.json")).unwrap()).unwrap();
    assert_close(onset["value"].as_f64().unwrap(), 3757.23, 1e-4);
    let folder = format!("out/{}", onset["folder"].as_str().unwrap());
    sandbox.alfven(0, &["report", &folder]).succeeded();
    let page = std::fs::read_to_string(sandbox.path(&folder).join("report.html")).unwrap();
    assert!(page.contains("Spectrum") && page.contains("Mode 1: growth rate"));

    let stable = ["stability", &layer(), "--onset", "constants.Ra=3000,3500", "-o", "other"];
    sandbox.alfven(0, &stable).failed(1, &["stable at both ends"]);
}

#[test]
fn the_spectrum_is_the_same_on_any_ranks_and_for_a_wave_along_z() {
    let sandbox = Sandbox::new();
    let serial = spectrum(&sandbox, 1, &layer(), &[], 4);
    let along_z = [
        "physics.components=3",
        "applied.B=[0,1,0]",
        "heat.buoyancy=[0,'Ra*Pr',0]",
        "stability.wave_number=k",
    ];
    for (ranks, sets, tolerance) in [(3, &[][..], 1e-8), (2, &along_z, 2e-3)] {
        let other = spectrum(&sandbox, ranks, &layer(), sets, if sets.is_empty() { 4 } else { 1 });
        other
            .iter()
            .zip(&serial)
            .for_each(|(found, expected)| assert_close(found[0], expected[0], tolerance));
    }
}

#[test]
fn a_run_from_a_mode_grows_and_turns_as_its_eigenvalue_says() {
    // The mean flow carries the mode along, which gives it a frequency.
    let sandbox = Sandbox::with_case(
        "mesh = { cells = [8, 6], max = [2, 1], periodic = ['x'] }
        physics = { viscosity = 1, lorentz = 1, resistivity = 1, induction = 1 }
        heat = { diffusivity = 1, buoyancy = [0, 3000], reference = 0.5 }
        time.scheme = 'steady'
        initial.T = '1 - y'
        applied.B = [0, 2]
        source.f = [30, 0]
        boundary = [{ on = 'ymin', temperature = 1 }, { on = 'ymax', temperature = 0 }, { on = 'all', magnetic = 'pseudo-vacuum' }]
        integral = [{ name = 'cos', of = 'u_y*cos(pi*x)' }, { name = 'sin', of = 'u_y*sin(pi*x)' }]",
    );
    let [growth, frequency] = spectrum(&sandbox, 2, "case.toml", &[], 1)[0];
    assert!(growth > 1.0 && frequency > 1.0, "{growth} and {frequency}");
    std::fs::rename(sandbox.path("out"), sandbox.path("modes")).unwrap();
    let start = "initial={ from = modes, mode = 1, amplitude = 1e-4 }";
    sandbox.run(
        3,
        "case.toml",
        &[start, "time={ scheme = crank-nicolson, implicit = true, step = 0.005, end = 0.1 }", TIGHT],
    );
    let values = sandbox.table("integrals.csv").column("value");
    let ([a, b], [c, d]) = ([values[0], values[1]], [values[40], values[41]]);
    assert_close((c.hypot(d) / a.hypot(b)).ln() / 0.1, growth, 5e-3);
    assert_close((a * d - b * c).atan2(a * c + b * d) / 0.1, frequency, 5e-3);
}

#[test]
fn a_mode_of_the_temperature_is_not_judged_by_its_trace_of_a_flow() {
    let sandbox = Sandbox::new();
    let sets = ["mesh.cells=[6,6]", "constants={ Ra = 1e-3, Pr = 100 }"];
    assert_close(spectrum(&sandbox, 1, "heated-cavity", &sets, 1)[0][0], -std::f64::consts::PI.powi(2), 2e-3);
    assert!(sandbox.objections().iter().all(|(_, text)| !text.contains("mode")));
}

#[test]
fn stored_modes_can_be_started_from() {
    let sandbox = Sandbox::with_results("modes");
    let start = [
        "--set",
        "initial={ from = out, mode = 1, amplitude = 0.01 }",
        "--set",
        "time={ step = 0.01, end = 0 }",
    ];
    sandbox.alfven(2, &[&["run", "out/case.toml", "-o", "new"], &start[..]].concat()).succeeded();
    assert_close(Table::read(sandbox.path("new/diagnostics.csv")).last("kinetic_energy"), 0.5e-4, 1e-3);
}

#[test]
fn what_has_no_modes_is_refused() {
    let sandbox = Sandbox::new();
    for (set, words) in [
        ("stability.wave_number=[0, 1]", "periodic axis"),
        ("stability.wave_number=1", "physics.components = 3"),
        ("initial.mode=1", "initial.from"),
        ("source.f=[t, 0]", "source.f"),
    ] {
        sandbox.alfven(2, &["stability", &layer(), "--set", set]).failed(2, &[words]);
    }
}
