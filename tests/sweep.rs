//! `alfven sweep`.

mod common;

use common::*;

const COARSE: [&str; 2] = ["--set", "mesh.cells=[12,12]"];

fn sweep(sandbox: &Sandbox, ranks: usize, values: &str, flags: &[&str]) -> Finished {
    sandbox.alfven(
        ranks,
        &[&["sweep", "heated-cavity", "-o", "out", "--vary", values], &COARSE[..], flags].concat(),
    )
}

#[test]
fn points_start_from_the_one_before_and_a_sweep_goes_on() {
    let sandbox = Sandbox::new();
    let values = "constants.Ra=1e3,1e4,1e5";
    assert_eq!(sweep(&sandbox, 2, values, &["--wall-time", "0s"]).status, 75);
    sweep(&sandbox, 0, values, &["--point", "0", "--restart"]).succeeded();
    assert_eq!(sandbox.table("sweep.csv").text("status"), ["steady", "pending", "pending"]);
    sweep(&sandbox, 0, values, &[]).failed(2, &["already holds a sweep"]);
    let log = sweep(&sandbox, 3, values, &["--restart"]).succeeded().stdout;
    assert_eq!(log.matches(": steady").count(), 2, "{log}");

    let table = sandbox.table("sweep.csv");
    for (found, nusselt) in table.column("sections.cold.heat_flow").into_iter().zip([1.118, 2.243, 4.519]) {
        assert_close(found, nusselt, 3e-3);
    }
    let start = Table::read(sandbox.path("out").join(table.text("folder")[2]).join("diagnostics.csv"));
    assert_close(start.column("kinetic_energy")[0], table.column("kinetic_energy")[1], 1e-6);
    sweep(&sandbox, 0, values, &["--restart", "--set", "constants.Pr=1"]).failed(2, &["another case"]);

    sandbox.alfven(0, &["report", "out"]).succeeded();
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.contains("heat_flow") && page.contains("<svg"));
}

#[test]
fn a_point_that_fails_is_halved_towards_and_loses_no_other() {
    // Nothing holds back a force along a periodic box with walls that slip, unless it is zero.
    let sandbox = Sandbox::with_case(
        "constants.F = 0
        mesh = { cells = [3, 3], periodic = ['x'] }
        physics = { model = 'hydrodynamic', viscosity = 1 }
        time.scheme = 'steady'
        source.f = ['max(F - 1, 0) + cos(pi*y)', 0]
        boundary = [{ on = 'all', velocity = 'slip' }]",
    );
    let finished = sandbox.alfven(2, &["sweep", "case.toml", "-o", "out", "--vary", "constants.F=0,3,0.5"]);
    finished.failed(1, &["1 of 3 points failed", "no steady state"]);
    assert!(finished.stdout.contains("on the way, constants.F = 0.75: steady"), "{}", finished.stdout);
    assert_eq!(sandbox.table("sweep.csv").text("status"), ["steady", "failed", "steady"]);
}

#[test]
fn several_keys_span_a_grid_or_go_together() {
    let sandbox = Sandbox::new();
    let more = ["--vary", "mesh.cells=[4,4],[6,6]", "--overwrite"];
    sweep(&sandbox, 0, "constants.Ra=10,100", &more).succeeded();
    assert_eq!(sandbox.table("sweep.csv").text("status"), ["steady"; 4]);
    sweep(&sandbox, 0, "constants.Ra=10,100", &[&more[..], &["--together"]].concat()).succeeded();
    assert_eq!(sandbox.table("sweep.csv").text("mesh.cells"), ["[4,4]", "[6,6]"]);
    sweep(&sandbox, 2, "physics.viscosity=1,-1", &["--overwrite"]).failed(2, &["physics.viscosity"]);
    sweep(&sandbox, 2, "constants.Rayleigh=1,2", &["--overwrite"]).failed(2, &["constants.Rayleigh"]);
}

#[test]
fn a_stored_sweep_goes_on() {
    let sandbox = Sandbox::with_results("sweep");
    let words = ["sweep", "out/input.toml", "-o", "out", "--restart", "--vary", "source.f.0=1,2"];
    let log = sandbox.alfven(0, &words).succeeded().stdout;
    assert_eq!(log.matches(": steady").count(), 1, "{log}");
    let means = sandbox.table("sweep.csv").column("mean_u_x");
    means.into_iter().zip([1.0, 2.0]).for_each(|(mean, force)| assert_close(mean, force / 12.0, 1e-6));
}
