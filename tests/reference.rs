//! Agreement with another code on the same meshes, within the limits in `tests/data/reference/README.md`.

mod common;

use common::*;

const DEFAULT_LIMITS: [f64; 4] = [1e-5, 1e-5, 1e-3, 1e-3];
const TIGHT_LIMITS: [f64; 4] = [1e-7; 4];
const SMALL: &str = "mesh.cells=[4,4,4]";

#[track_caller]
fn assert_meets(found: &Table, reference: &str, steps: usize, limits: [f64; 4]) {
    let expected = Table::read(repository(&format!("tests/data/reference/{reference}.csv")));
    assert_eq!(found.column("step").len(), steps + 1);
    for (name, limit) in
        NORMS.into_iter().zip(limits).chain([("time", 1e-12), ("relative_change", 10.0 * limits[2])])
    {
        let (found, expected) = (found.column(name), expected.column(name));
        (0..steps).for_each(|step| assert_close(found[step + 1], expected[step], limit));
    }
}

fn cavity_on_all_rank_counts(operator: &str) {
    let sandbox = Sandbox::new();
    for ranks in [1, 2, 3, 7] {
        assert_meets(
            &sandbox.run(ranks, "cavity", &[operator, SMALL, "time.end=0.5"]),
            "cavity-4-gao-qiu",
            50,
            DEFAULT_LIMITS,
        );
        let lowest = sandbox.run(ranks, "cavity", &[operator, SMALL, "time.end=0.5", "elements.magnetic=1"]);
        assert_meets(&lowest, "cavity-4-magnetic1", 50, DEFAULT_LIMITS);
        assert_meets(
            &sandbox.run(ranks, "cavity", &[operator, "mesh.cells=[8,8,8]", "time.end=0.06"]),
            "cavity-8-gao-qiu",
            6,
            DEFAULT_LIMITS,
        );
    }
}

#[test]
fn matrix_free_cavity() {
    cavity_on_all_rank_counts("solver.operator=matrix-free");
}

#[test]
fn assembled_cavity() {
    cavity_on_all_rank_counts("solver.operator=assembled");
}

#[test]
fn every_scheme() {
    let sandbox = Sandbox::new();
    for scheme in SCHEMES {
        let (reference, set) = (format!("cavity-4-{scheme}"), format!("time.scheme={scheme}"));
        assert_meets(
            &sandbox.run(3, "cavity", &[SMALL, "time.end=0.5", &set]),
            &reference,
            50,
            DEFAULT_LIMITS,
        );
        assert_meets(
            &sandbox.run(2, "cavity", &[SMALL, "time.end=0.5", &set, TIGHT]),
            &reference,
            50,
            TIGHT_LIMITS,
        );
    }
}

#[test]
fn every_preconditioner_and_the_portable_kernel() {
    let sandbox = Sandbox::new();
    for name in ["incomplete", "multigrid", "coupled", "subdomains", "symmetric", "factored"] {
        let found =
            sandbox.run(2, "cavity", &[SMALL, "time.end=0.1", &format!("solver.preconditioner={name}")]);
        assert_meets(&found, "cavity-4-gao-qiu", 10, DEFAULT_LIMITS);
        assert!(sandbox.summary()["preconditioner"].as_str().unwrap().starts_with(name));
    }
    let mut portable = sandbox.run_command(2, "cavity", &[SMALL, "time.end=0.1", TIGHT], &["--overwrite"]);
    Finished::from(portable.env("ALFVEN_SIMD", "portable").output().unwrap()).succeeded();
    assert_eq!(sandbox.summary()["instruction_set"], "portable");
    assert_meets(&sandbox.table("diagnostics.csv"), "cavity-4-gao-qiu", 10, TIGHT_LIMITS);
}

#[test]
#[cfg(petsc_mumps)]
fn a_direct_solve_by_petsc_options() {
    let (sandbox, options) = (
        Sandbox::new(),
        "-- -ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100",
    );
    sandbox
        .try_run(
            2,
            "cavity",
            &[SMALL, "time.end=0.05", "solver.operator=assembled"],
            &options.split(' ').collect::<Vec<_>>(),
        )
        .succeeded();
    assert_meets(&sandbox.table("diagnostics.csv"), "cavity-4-gao-qiu", 5, TIGHT_LIMITS);
    assert_eq!(sandbox.summary()["mean_iterations"], 1.0);
}

#[test]
fn the_solves_errors_leave_no_alternating_pressure() {
    let (sandbox, sets) = (Sandbox::new(), [SMALL, "time.step=0.04", "time.end=8"]);
    let (default, tight) =
        (sandbox.run(0, "cavity", &sets), sandbox.run(0, "cavity", &[sets[0], sets[1], sets[2], TIGHT]));
    assert_close(default.last("pressure_l2"), tight.last("pressure_l2"), 1e-6);
    assert_close(default.last("relative_change"), tight.last("relative_change"), 1e-3);
}

#[test]
fn fichera_corner() {
    let (sandbox, case) = (Sandbox::new(), repository("tests/data/cases/fichera.toml"));
    for ranks in [1, 3] {
        assert_meets(&sandbox.run(ranks, &case, &[]), "fichera", 20, DEFAULT_LIMITS);
    }
    assert_meets(&sandbox.run(2, &case, &[TIGHT]), "fichera", 20, TIGHT_LIMITS);
}

#[test]
fn fewer_cells_than_ranks() {
    let sandbox = Sandbox::new();
    for (case, cells, ranks) in [("hartmann", "mesh.cells=[2,2]", 9), ("cavity", "mesh.cells=[1,1,1]", 7)] {
        let sets = [cells, "time.end=0.03", "output.every=1", "solver.tolerance=1e-10"];
        let serial = sandbox.run(0, case, &sets);
        sandbox.run(ranks, case, &sets).assert_matches(&serial, &["kinetic_energy", "magnetic_energy"], 1e-8);
        assert_eq!(sandbox.summary()["per_rank"]["cells"]["min"], 0.0);
    }
}
