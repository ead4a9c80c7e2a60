//! Starting from another run.

mod common;

use common::*;

/// Hartmann flow, which has settled by its end.
const CHANNEL: &str = r#"
mesh = { cells = [3, 16], min = [0, -1], max = [1, 1], periodic = ["x"] }
physics = { Re = 1, Rm = 1, S = 1 }
time = { scheme = "backward-euler", step = 10, end = 50 }
initial.B = [0, 3]
source.f = [1, 0]
boundary = [{ on = "all", magnetic = [0, 3] }]
"#;
const FROM: &str = "initial.from=first";

/// With a finished run in `first`, and its diagnostics.
fn after(ranks: usize, case: &str, sets: &[&str]) -> (Sandbox, Table) {
    let sandbox = Sandbox::with_case(CHANNEL);
    let table = sandbox.run(ranks, case, sets);
    std::fs::rename(sandbox.path("out"), sandbox.path("first")).unwrap();
    (sandbox, table)
}

#[test]
fn a_run_goes_on_as_a_restart_would() {
    let sets = [TIGHT, "time.scheme=backward-euler", "mesh.cells=[3,3,3]", "time.end=0.05"];
    let (sandbox, _) = after(2, "cavity", &sets);
    let whole = sandbox.run(1, "cavity", &[&sets[..], &["time.end=0.1"]].concat());
    let second = sandbox.run(3, "cavity", &[&sets[..], &[FROM]].concat());
    NORMS.iter().for_each(|name| assert_close(second.last(name), whole.last(name), 1e-7));
}

#[test]
fn another_mesh_and_degree_start_near_their_own_solution_and_keep_its_flux() {
    let (sandbox, _) = after(3, "case.toml", &[]);
    let other = ["mesh.cells=[4,21]", "mesh.stretch=[0,1]", "elements={velocity=3, magnetic=3}", TIGHT];
    let own = sandbox.run(1, "case.toml", &other);
    let taken = sandbox.run(2, "case.toml", &[&other[..], &[FROM]].concat());
    sandbox.assert_trusted();
    for name in ["kinetic_energy", "magnetic_energy", "current_l2"] {
        assert_close(taken.column(name)[0], own.last(name), 0.01);
        assert_close(taken.last(name), own.last(name), 1e-8);
    }

    let stronger = ["initial.B=[0,5]", "boundary.0.magnetic=[0,5]", "time.scheme=steady", "mesh.refine=1"];
    let flow = sandbox.run(2, "case.toml", &[&stronger[..], &[FROM]].concat()).last("mean_u_x");
    assert_close(flow, (1.0 / 5f64.tanh() - 0.2) / 5.0, 1e-4);
    sandbox.assert_trusted();
}

#[test]
fn a_flow_without_a_field_starts_one_with_a_field_and_the_reverse() {
    let plain = ["physics.model=hydrodynamic", "initial={}", "boundary=[]"];
    let (sandbox, first) = after(2, "case.toml", &plain);
    let table = sandbox.run(3, "case.toml", &[FROM]);
    assert_close(table.column("mean_u_x")[0], first.last("mean_u_x"), 1e-9);
    assert_close(table.column("magnetic_energy")[0], 9.0, 1e-9);

    let (sandbox, first) = after(2, "case.toml", &[]);
    let table = sandbox.run(3, "case.toml", &[&plain[..], &[FROM]].concat());
    assert_close(table.column("mean_u_x")[0], first.last("mean_u_x"), 1e-9);
}

#[test]
fn a_run_of_the_first_release_serves() {
    let sandbox = Sandbox::with_results("format-1");
    std::fs::rename(sandbox.path("out"), sandbox.path("first")).unwrap();
    let old = Table::read(sandbox.path("first/diagnostics.csv"));
    let new = sandbox.run(2, "first/case.toml", &[FROM, "time.end=0"]);
    assert_close(new.last("kinetic_energy"), old.last("kinetic_energy"), 1e-5);
    assert_close(new.last("magnetic_energy"), old.last("magnetic_energy"), 1e-5);
}

#[test]
fn what_cannot_serve_is_refused_or_told() {
    let (sandbox, _) = after(0, "case.toml", &[]);
    let refused = |case, sets: &[&str], words: &[&str]| {
        sandbox.try_run(2, case, sets, &["--overwrite"]).failed(2, words)
    };
    refused("case.toml", &["initial.from=nowhere"], &["initial.from", "nowhere"]);
    refused("cavity", &[FROM, "mesh.cells=[2,2,2]"], &["initial.from", "2D"]);
    refused("case.toml", &[FROM, "mesh.min=[5,-1]", "mesh.max=[6,1]"], &["initial.from", "outside"]);
    sandbox.run(2, "case.toml", &[FROM, "mesh.max=[1,3]"]);
    sandbox.objection("data", &["initial.from", "does not cover"]);
    refused("case.toml", &["initial.from=out"], &["own output folder"]);
    assert!(sandbox.path("out/checkpoint.h5").exists());
}
