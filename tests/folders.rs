//! An output folder that stands alone: its inputs, its averages, and the formulas and examples that lead to it.

mod common;

use std::f64::consts::FRAC_1_SQRT_2;
use std::fs;

use common::*;

#[test]
fn a_moved_folder_runs_without_the_files_that_it_came_from() {
    let sandbox = Sandbox::with_case(
        "mesh.file = 'in/main.geo'
        physics = { model = 'inductionless', Re = 1, Ha = 3 }
        time = { step = 0.1, end = 0.2 }
        applied.file = 'in/field.csv'
        source.f = ['y', 0]",
    );
    fs::create_dir_all(sandbox.path("in/parts")).unwrap();
    sandbox
        .write("in/main.geo", "Include \"parts/shape.geo\";\nMeshSize{ PointsOf{ Surface{1}; } } = 0.3;\n");
    sandbox.write("in/parts/shape.geo", "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 1};\n");
    sandbox.write("in/field.csv", "x,y,Bx,By\n0,0,0,1\n1,0,0,1\n0,1,0,1\n1,1,0,1\n");
    sandbox.alfven(0, &["run", "case.toml", "-o", "first"]).succeeded();
    let table = sandbox.run(2, "case.toml", &["initial.from=first", TIGHT]);
    assert_eq!(sandbox.summary()["diagnostics"]["kinetic_energy"], table.last("kinetic_energy"));

    let elsewhere = Sandbox::new();
    fs::rename(sandbox.path("out"), elsewhere.path("copy")).unwrap();
    drop(sandbox);
    elsewhere.run(3, "copy/case.toml", &[]).assert_matches(&table, &["kinetic_energy", "current_l2"], 1e-9);
    elsewhere.try_run(0, "out/case.toml", &["time.end=0.3", "output.every=1"], &["--restart"]).succeeded();
    let last = hdf5_metno::File::open(elsewhere.path("out/fields/step-000003.h5")).unwrap();
    assert_eq!(last.dataset("time").unwrap().read_raw::<f64>().unwrap(), [0.3]);
}

/// The whole fluid moves at 5 + sin t.
const SWAYING: &str = "mesh = { cells = [3, 3], periodic = true }
physics = { model = 'hydrodynamic', viscosity = 1 }
time = { step = 0.125, end = 8 }
formulas = { speed = '5 + sin(t)', flow = ['speed', 0] }
initial.u = [5, 0]
source.mean_velocity = 'flow'
output.average_from = '8 - 2*pi'";

#[test]
fn averages_are_right_and_survive_restarts() {
    let sandbox = Sandbox::with_case(SWAYING);
    let sets = ["output.every=1000", TIGHT];
    let last = || {
        let file = hdf5_metno::File::open(sandbox.path("out/fields/step-000064.h5")).unwrap();
        ["mean_velocity", "fluctuation_velocity"]
            .map(|name| file.dataset(name).unwrap().read_raw::<f64>().unwrap())
    };
    sandbox.run(2, "case.toml", &sets);
    let whole = last();
    whole[0].iter().step_by(3).for_each(|&mean| assert_close(mean, 5.0, 1e-4));
    whole[1].iter().step_by(3).for_each(|&fluctuation| assert_close(fluctuation, FRAC_1_SQRT_2, 1e-3));

    sandbox.run(3, "case.toml", &[sets[0], sets[1], "time.end=4"]);
    sandbox
        .try_run(0, "case.toml", &[sets[0], "output.average_from=1"], &["--restart"])
        .failed(2, &["has reached t = 4"]);
    sandbox.try_run(0, "case.toml", &sets, &["--restart"]).succeeded();
    for (found, expected) in last().concat().iter().zip(whole.concat()) {
        assert!((found - expected).abs() < 1e-9, "{found} and {expected}");
    }
    sandbox
        .try_run(0, "case.toml", &[], &["--overwrite"])
        .failed(2, &["output.average_from", "output.every"]);
}

#[test]
fn stored_averages_go_on() {
    let sandbox = Sandbox::with_results("averages");
    sandbox.try_run(2, "out/case.toml", &["time.end=8", "output.every=1000"], &["--restart"]).succeeded();
    let file = hdf5_metno::File::open(sandbox.path("out/fields/step-000064.h5")).unwrap();
    assert_close(file.dataset("mean_velocity").unwrap().read_raw::<f64>().unwrap()[0], 5.0, 1e-4);
}

#[test]
fn noise_is_that_of_its_seed_on_any_ranks() {
    let sandbox = Sandbox::with_case(
        "constants = { noise = 2, seed = 7 }
        formulas.n = 'noise(seed, 0.05)'
        mesh = { cells = [24, 24], periodic = ['x'] }
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time = { step = 1, end = 0 }
        integral = [{ name = 'n', of = 'n' }, { name = 'square', of = 'n^noise' }, { name = 'pair', of = 'n*noise(seed + 1, 0.05)' }]",
    );
    let run = |ranks: usize, seed: &str| {
        sandbox.run(ranks, "case.toml", &[seed]);
        let table = sandbox.table("integrals.csv");
        assert!((0.8..=1.0).contains(&table.of("n", "max")) && (0.8..=1.0).contains(&-table.of("n", "min")));
        ["n", "square", "pair"].map(|name| table.of(name, "value"))
    };
    let [mean, square, pair] = run(1, "constants.seed=7");
    assert!(mean.abs() < 0.08 && square > 0.1 && pair.abs() < 0.2 * square, "{mean}, {square}, {pair}");
    assert_close(run(3, "constants.seed=7")[0], mean, 1e-10);
    assert!((run(1, "constants.seed=8")[0] - mean).abs() > 1e-4);
}

#[test]
fn an_example_is_written_with_its_mesh() {
    let sandbox = Sandbox::new();
    sandbox.alfven(0, &["example", "crucible", "--output", "mine"]).succeeded();
    let cells = |case: &str| sandbox.alfven(0, &["mesh", case, "--json"]).json()["cells"].clone();
    assert_eq!(cells("mine/crucible.toml"), cells("crucible"));
    assert!(fs::read_to_string(sandbox.path("mine/crucible.toml")).unwrap().contains("\"crucible.msh\""));
    assert!(sandbox.path("mine/crucible.geo").is_file());
    sandbox.alfven(0, &["example", "crucible", "--output", "mine"]).failed(2, &["crucible.toml exists"]);
}

#[test]
fn a_periodic_side_is_told_to_be_one() {
    let sandbox = Sandbox::with_case(SWAYING);
    sandbox
        .alfven(2, &["check", "case.toml", "--set", "flow_rate=[{ on = xmax }]"])
        .failed(2, &["\"xmax\" is periodic", "[[section]]"]);
}
