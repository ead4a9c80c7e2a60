//! What a run leaves in its folder, read as others would.

mod common;

use common::*;
use serde_json::{Value, json};

/// With p = x - 1, and u = t B with B = (y, 0) or (0, 0, y), in a box of volume 2.
fn sheared(dim: usize) -> String {
    let (mesh, u, b, f) = match dim {
        2 => ("cells = [4, 3], max = [2, 1]", "['t*y', 0]", "['y', 0]", "['y + 1', 'y']"),
        _ => (
            "cells = [3, 3, 3], max = [2, 1, 1], periodic = ['z']",
            "[0, 0, 't*y']",
            "[0, 0, 'y']",
            "[1, 'y', 'y']",
        ),
    };
    format!(
        "mesh = {{ {mesh} }}\nphysics = {{ Re = 1, Rm = 1, Sc = 1 }}\ntime = {{ step = 0.1, end = 0.5, scheme = 'backward-euler' }}\n\
         solver.tolerance = 1e-12\ninitial.B = {b}\nsource.f = {f}\nboundary = [{{ on = 'all', velocity = {u}, magnetic = {b} }}]"
    )
}

#[test]
fn paraview_reads_a_restarted_series_with_both_readers() {
    for (dim, cell_type) in [(2, 22), (3, 24)] {
        let sandbox = Sandbox::with_case(&sheared(dim));
        sandbox.run(3, "case.toml", &["output.every=2", "time.end=0.2"]);
        sandbox.try_run(2, "case.toml", &["output.every=2"], &["--restart"]).succeeded();
        let python = std::env::var("PARAVIEW_PYTHON").unwrap_or("/usr/bin/python3".into());
        let mut read = sandbox.launch(0, &python);
        read.arg(repository("tests/read_with_paraview.py"))
            .arg(sandbox.path("out/solution.xdmf"))
            .arg("found.json");
        Finished::from(read.output().unwrap()).succeeded();

        let found: Vec<Vec<Value>> =
            serde_json::from_slice(&std::fs::read(sandbox.path("found.json")).unwrap()).unwrap();
        assert_eq!(found.len(), 2);
        for snapshots in found {
            assert_eq!(snapshots.len(), 4);
            for (snapshot, time) in snapshots.iter().zip([0.0, 0.2, 0.4, 0.5]) {
                assert_close(snapshot["time"].as_f64().unwrap(), time, 1e-7);
                assert_close(snapshot["volume"].as_f64().unwrap(), 2.0, 1e-6);
                assert_eq!(snapshot["cell_type"], cell_type);
                let points: Vec<[f64; 3]> = serde_json::from_value(snapshot["points"].clone()).unwrap();
                assert_eq!(points.len(), if dim == 2 { 9 * 7 } else { 7 * 7 * 7 });
                for (node, [x, y, _]) in points.into_iter().enumerate() {
                    let near = |found: &Value, expected: f64| {
                        assert!((found.as_f64().unwrap() - expected).abs() < 1e-6, "{found} {expected}")
                    };
                    near(&snapshot["pressure"][node], if time == 0.0 { 0.0 } else { x - 1.0 });
                    let (field, current) = if dim == 2 {
                        ([y, 0.0, 0.0], [0.0, 0.0, -1.0])
                    } else {
                        ([0.0, 0.0, y], [1.0, 0.0, 0.0])
                    };
                    for (name, vector) in [
                        ("velocity", field.map(|b| time * b)),
                        ("magnetic_field", field),
                        ("current_density", current),
                    ] {
                        (0..3).for_each(|axis| near(&snapshot[name][node][axis], vector[axis]));
                    }
                }
            }
        }
    }
}

#[test]
fn the_folder_and_the_log_hold_what_the_interface_promises() {
    let sandbox = Sandbox::new();
    let words = "run cavity --set mesh.cells=[4,4,4] --set time.end=0.4 -- -ksp_view -ksp_mispelt 3";
    let finished = sandbox.alfven(3, &words.split(' ').collect::<Vec<_>>()).succeeded();
    for text in [
        "384 tetrahedra",
        "viscosity 0.01",
        "Ha 31.6",
        "remaining",
        "min      mean       max",
        "type: fieldsplit",
    ] {
        assert!(finished.stdout.contains(text), "{text} is not in {}", finished.stdout);
    }
    assert_eq!(finished.stdout.matches("unknowns  ").count(), 1);
    assert!(!finished.stdout.contains(['\r', '\x1b']));
    assert_eq!(finished.stderr.matches("was not used").collect::<Vec<_>>().len(), 1, "{}", finished.stderr);
    assert!(finished.stderr.contains("-ksp_mispelt"));

    std::fs::rename(sandbox.path("results/cavity"), sandbox.path("out")).unwrap();
    let (summary, diagnostics) = (sandbox.summary(), sandbox.table("diagnostics.csv"));
    let expected = json!({ "status": "completed", "ranks": 3, "cells": 384, "steps": 40, "dofs": { "u": 2187, "p": 125, "B": 2936 } });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&summary[key], value));
    assert_close(
        summary["mean_iterations"].as_f64().unwrap(),
        diagnostics.column("iterations").iter().sum::<f64>() / 40.0,
        1e-12,
    );
    assert_close(
        summary["seconds_per_step"].as_f64().unwrap(),
        diagnostics.column("step_seconds")[2..].iter().sum::<f64>() / 39.0,
        1e-9,
    );
    assert_eq!(sandbox.series("velocity").len(), 21);

    let forecast = sandbox.alfven(0, &["check", "out/case.toml", "--ranks", "3", "--json"]).json();
    assert_eq!(forecast["dofs"], summary["dofs"]);
    assert!(
        sandbox
            .alfven(2, &["report", "out", "--plane", "z=0.5", "--time", "0.2"])
            .succeeded()
            .stdout
            .contains("out/report.html")
    );
    assert!(std::fs::read_to_string(sandbox.path("out/report.html")).unwrap().contains("data:image/png"));

    std::fs::copy(sandbox.path("out/case.toml"), sandbox.path("again.toml")).unwrap();
    sandbox.run(0, "again.toml", &[]).assert_matches(&diagnostics, &NORMS, 1e-4);
    assert!(!sandbox.path("out/solution.xdmf").exists() && !sandbox.path("out/report.html").exists());
}

#[test]
fn the_forecast_is_near_the_measured_peak() {
    let sandbox = Sandbox::new();
    for (case, sets, bound) in [
        ("cavity", &["mesh.cells=[20,20,20]", "time.end=0.1"][..], 0.1),
        ("cavity", &["mesh.cells=[24,24,24]", "time.end=0.1", "physics.model=hydrodynamic"], 0.15),
        ("manufactured", &["mesh.cells=[16,16,16]", "time.end=0.125"], 0.15),
        ("shercliff", &["mesh.cells=[14,16,3]", "time.end=1"], 0.15),
    ] {
        let words: Vec<&str> = ["check", case, "--ranks", "2", "--json"]
            .into_iter()
            .chain(sets.iter().flat_map(|set| ["--set", set]))
            .collect();
        let forecast = sandbox.alfven(0, &words).json()["estimated_memory_bytes"].as_f64().unwrap();
        sandbox.run(2, case, sets);
        assert_close(forecast, sandbox.summary()["peak_memory_bytes"].as_f64().unwrap(), bound);
    }
}
