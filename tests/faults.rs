//! The cases of `tests/data/faults`. Each gives the right value, or a check whose remedy leads to it.

mod common;

use common::*;

fn case(name: &str) -> String {
    repository(&format!("tests/data/faults/{name}/case.toml"))
}

/// The assignments `key = value` of a message's last sentence, up to an alternative.
fn remedy(message: &str) -> Vec<String> {
    let sentence = message.rsplit_once(". Set ").unwrap_or_else(|| panic!("no remedy in: {message}")).1;
    sentence.split(", or").next().unwrap().split(", ").map(|set| set.replace(" = ", "=")).collect()
}

/// Runs a case, which `check` must object to, and then runs it with that remedy.
fn mended(ranks: usize, name: &str, sets: &[&str], check: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(ranks, &case(name), sets);
    let remedy = remedy(&sandbox.objection(check, &[]));
    let sets: Vec<&str> = sets.iter().copied().chain(remedy.iter().map(String::as_str)).collect();
    sandbox.run(ranks, &case(name), &sets);
    sandbox
}

#[test]
fn a_step_that_is_unstable_in_a_liquid_metal() {
    let sandbox = mended(2, "step-liquid-metal", &[], "time_step");
    assert_close(sandbox.table("probes.csv").last("u_x"), 8.244e-3, 5e-4);
    sandbox.assert_trusted();
}

#[test]
fn stiff_modes_that_flip() {
    let sandbox = mended(2, "step-flips", &[], "time_step");
    assert_close(sandbox.table("diagnostics.csv").last("mean_u_z"), 9.01e-4, 1e-3);
    sandbox.assert_trusted();
}

#[test]
fn a_frozen_velocity_at_a_courant_number_near_one() {
    for (ranks, scheme) in [(3, "time.scheme=gao-qiu"), (0, "time.scheme=crank-nicolson")] {
        let sandbox = mended(ranks, "step-cylinder", &[scheme], "time_step");
        // From the reaction. On this mesh the stress gives 0.982, and on finer ones it tends to this.
        assert_close(sandbox.table("forces.csv").last("force_x"), 1.012, 2e-3);
        sandbox.assert_trusted();
    }
}

#[test]
fn backflow_feeds_no_energy_in() {
    let sandbox = Sandbox::new();
    let table = sandbox.run(3, &case("backflow"), &[TIGHT]);
    assert_close(table.largest("kinetic_energy"), 10.0, 0.1);
    assert!(table.largest("energy_defect") < 1e-10);
    assert!(sandbox.summary()["warnings"].to_string().contains("flows back in"));
}

#[test]
fn a_pulse_between_steps() {
    let sandbox = Sandbox::new();
    let pulse = case("missed-pulse");
    for steady in ["time.steady_tolerance=0", "time.steady_tolerance=1e-6"] {
        assert_close(sandbox.run(2, &pulse, &[steady]).last("mean_u_x"), 1.0, 0.02);
        sandbox.assert_trusted();
    }
    let fixed = ["time.adaptive=false", "time.step=10", "time.end=50"];
    let check = sandbox.alfven(0, &["check", &pulse, "--json", "--set", fixed[0], "--set", fixed[1]]);
    assert!(check.stderr.contains("does not see"), "{}", check.stderr);
    assert_eq!(sandbox.run(0, &pulse, &fixed).last("mean_u_x"), 0.0);
    let sandbox = mended(0, "missed-pulse", &fixed, "time_step");
    assert_close(sandbox.table("diagnostics.csv").last("mean_u_x"), 1.0, 0.03);
}

#[test]
fn data_that_are_faster_than_the_steps() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &case("fast-data"), &["time.step=1", "time.end=5"]);
    let step = remedy(&sandbox.objection("time_step", &["boundary.0.magnetic", "does not see"])).remove(0);
    let speed = |step: &str| {
        sandbox.run(2, &case("fast-data"), &[step, "time.end=0.01"]);
        sandbox.assert_trusted();
        sandbox.table("diagnostics.csv").last("kinetic_energy").sqrt()
    };
    assert_close(speed(&step), speed("time.step=0.0004"), 0.02);

    sandbox.run(0, &repository("tests/data/faults/fast-data/initial.toml"), &["time.end=0.002"]);
    sandbox.objection("data", &["initial.B", "t = 0 only"]);
}

#[test]
fn the_normal_part_of_a_walls_field() {
    let sandbox = Sandbox::new();
    let field = case("normal-field");
    sandbox.run(2, &field, &[]);
    sandbox.objection("data", &["boundary.0.magnetic", "flux", "applied.B"]);
    let applied = ["initial.B=0", "boundary.0.magnetic=insulating", "applied.B=[0, '1 + 9*min(t/5, 1)']"];
    for model in ["physics.model=induction", "physics.model=inductionless"] {
        assert_close(sandbox.run(3, &field, &[&applied[..], &[model]].concat()).last("mean_u_x"), 0.09, 1e-4);
        sandbox.assert_trusted();
    }
    let table = sandbox.run(2, &field, &["source.g=[0, 'if(t < 5.01, 1.8, 0)']", "time.step=0.1"]);
    assert_close(table.last("mean_u_x"), 0.09, 1e-4);
    sandbox.assert_trusted();

    let steady = "boundary.0.magnetic=[0, 10]";
    sandbox.run(0, &field, &[steady]);
    sandbox.objection("data", &["initial.B"]);
    assert_close(sandbox.run(0, &field, &[steady, "initial.B=[0, 10]"]).last("mean_u_x"), 0.09, 1e-4);
    sandbox.assert_trusted();
}

#[test]
fn a_files_periodicity() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &case("periodic-ignored"), &[]);
    assert_eq!(sandbox.objections().len(), 1);
    let sandbox = mended(2, "periodic-ignored", &[], "data");
    assert_close(sandbox.table("diagnostics.csv").last("mean_u_x"), 1.0 / 3.0, 1e-6);
    sandbox.assert_trusted();
}

#[test]
fn parts_that_are_not_joined() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &case("unjoined-wall"), &[]);
    sandbox.objection("mesh", &["\"fluid\" and \"wall\"", "BooleanFragments"]);
    let joined = format!("mesh.file={}", repository("tests/data/faults/unjoined-wall/joined.msh"));
    sandbox.run(2, &case("unjoined-wall"), &[&joined]);
    assert_close(sandbox.table("probes.csv").last("u_x"), 0.0529, 2e-3);
    sandbox.assert_trusted();
}

#[test]
fn the_two_coupling_numbers() {
    let sandbox = Sandbox::new();
    let decay = |sets: &[&str]| {
        let energy = sandbox.run(2, &case("coupling-number"), sets).column("magnetic_energy");
        (energy[0] / energy[energy.len() - 1]).ln()
    };
    assert_close(decay(&[]), 0.02, 1e-3);
    sandbox.objection("data", &["physics.Sc", "write S in place of Sc"]);
    assert_close(decay(&["physics.S=0.01"]), 2.0, 1e-3);
    sandbox.assert_trusted();
}

/// The greatest speed at the nodes, after the last step.
fn top_speed(sandbox: &Sandbox, ranks: usize, name: &str, sets: &[&str]) -> f64 {
    sandbox.run(ranks, &case(name), &[sets, &["integral=[{ of = 'sqrt(u_x^2 + u_y^2 + u_z^2)' }]"]].concat());
    sandbox.table("integrals.csv").last("max")
}

#[test]
fn the_curl_of_a_magnets_model() {
    let sandbox = Sandbox::new();
    let check = sandbox.alfven(2, &["check", &case("fringing-field"), "--json"]).json();
    assert!(check["checks"]["data"].as_str().unwrap().contains("give it as applied.B"), "{check}");
    let applied = [
        "initial.B=0",
        "boundary.0.magnetic=insulating",
        "applied.B=[0, 'B0*0.5*(1-tanh((z-0.4)/0.08))', 0]",
    ];
    assert_eq!(top_speed(&sandbox, 3, "fringing-field", &applied), 0.0);
    assert_close(sandbox.table("probes.csv").of("probe0", "B_y"), 0.1 * (1.0 + 3.75f64.tanh()), 1e-12);
    sandbox.assert_trusted();
}

#[test]
fn a_field_without_a_curl_stirs_nothing() {
    let sandbox = Sandbox::new();
    let text = std::fs::read_to_string(case("curl-free-field")).unwrap();
    let field = text.lines().find_map(|line| line.strip_prefix("B = ")).unwrap();
    let thin = format!("boundary.0.magnetic={{ conductance = 0.05, outside = {field} }}");
    for (ranks, sets) in
        [(1, vec![]), (3, vec![&*thin]), (2, vec!["boundary.0.magnetic=insulating", "elements.magnetic=1"])]
    {
        let speed = top_speed(&sandbox, ranks, "curl-free-field", &sets);
        assert!(speed < 1e-10, "{speed:e} with {sets:?}");
        sandbox.assert_trusted();
    }
}

#[test]
fn a_current_round_a_hole() {
    let sandbox = Sandbox::new();
    for (ranks, model) in [(1, "physics.model=induction"), (3, "physics.model=inductionless")] {
        let table = sandbox.run(ranks, &case("annulus"), &["boundary.0.magnetic=insulating", model]);
        // The mesh's polygons lack 0.6% of the area.
        assert_close(table.last("mean_u_z"), 0.008241, 0.008);
        sandbox.assert_trusted();
    }
}

#[test]
fn a_poor_conductor_keeps_its_field() {
    let sandbox = Sandbox::new();
    for (ranks, preconditioner) in [(1, "auto"), (3, "factored"), (2, "multigrid")] {
        for sets in [
            &["time.end=30000"][..],
            &["time.scheme=steady"],
            &["time.end=30000", "physics.model=inductionless"],
        ] {
            let choice = format!("solver.preconditioner={preconditioner}");
            let table = sandbox.run(ranks, &case("poor-conductor"), &[sets, &[&choice]].concat());
            assert_close(table.last("mean_u_x"), 8.326e-4, 2e-4);
            assert_close(sandbox.table("probes.csv").last("B_y"), 1.0, 1e-10);
            sandbox.assert_trusted();
        }
    }
}

#[test]
fn a_region_that_hardly_conducts() {
    let sandbox = Sandbox::new();
    for (ranks, conductivity) in [(1, 1.0), (3, 1e-2), (2, 1e-3), (1, 1e-9), (2, 0.0)] {
        let sets = [&*format!("region.0.conductivity={conductivity}"), "integral=[{ of = 'B_y' }]"];
        assert_close(sandbox.run(ranks, &case("insulator"), &sets).last("mean_u_x"), 1.00245e-3, 2e-4);
        // The flow induces 2e-5 of the field.
        ["min", "max"]
            .into_iter()
            .for_each(|end| assert_close(sandbox.table("integrals.csv").last(end), 0.005, 1e-5));
        sandbox.assert_trusted();
    }
}

#[test]
fn the_forecast_covers_a_fallback() {
    let sandbox = Sandbox::new();
    let words = ["check", &case("memory-forecast"), "--json", "--ranks", "2", "--set", "output.every=0"];
    let forecast = sandbox.alfven(0, &words).json()["estimated_memory_bytes"].as_f64().unwrap();
    sandbox.run(2, &case("memory-forecast"), &[]);
    let summary = sandbox.summary();
    assert!(summary["preconditioner"].as_str().unwrap().starts_with("symmetric"), "{summary}");
    let peak = summary["peak_memory_bytes"].as_f64().unwrap();
    assert!((1.0..2.0).contains(&(forecast / peak)), "{forecast} and {peak}");
}

#[test]
fn gravity_in_a_sphere_that_slips() {
    let sandbox = Sandbox::new();
    sandbox.run(3, &case("slip-sphere"), &["solver.tolerance=1e-10"]);
    sandbox.assert_trusted();
    let probes = sandbox.table("probes.csv");
    assert!(
        ["u_x", "u_y", "u_z"].iter().all(|name| probes.last(name).abs() < 1e-8),
        "{}",
        probes.last("u_z")
    );
}

#[test]
fn a_ring_whose_rim_is_free_of_stress() {
    let sandbox = Sandbox::new();
    sandbox.run(3, &case("slip-ring"), &["boundary.1.velocity=stress-free"]);
    sandbox.assert_trusted();
    let probes = sandbox.table("probes.csv");
    assert_close(probes.of("rim", "u_y"), 2.0, 1e-4);
    assert_close(probes.of("mid", "u_y"), 1.5, 1e-4);
    assert!(sandbox.table("forces.csv").last("torque_z").abs() < 1e-3);
    assert!(sandbox.table("diagnostics.csv").last("viscous_dissipation").abs() < 1e-3);
}

#[test]
fn a_field_that_crosses_the_slice_is_shown_by_its_normal_component() {
    let sandbox = Sandbox::new();
    sandbox.run(2, &case("noise-picture"), &["output.every=1000"]);
    sandbox.alfven(0, &["report", "out", "--plane", "y"]).succeeded();
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.contains("B_y runs from") && !page.contains("field lines"));
}
