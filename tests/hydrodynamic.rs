//! The model without a magnetic field.

mod common;

use common::*;

const HYDRODYNAMIC: &str = "physics.model=hydrodynamic";

#[test]
fn it_has_no_magnetic_unknowns_and_gives_the_flow_of_the_induction_model_without_a_field() {
    let sandbox = Sandbox::new();
    let cylinder = repository("meshes/cylinder.toml");
    let cavity = ["mesh.cells=[4,4,4]", "time.end=0.1", "initial.B=0", "probe=[{at=[0.3,0.4,0.8]}]"];
    let in_steps = [
        "time={scheme=backward-euler, step=0.5, end=1.5}",
        "physics={viscosity=0.001, lorentz=0, resistivity=1, induction=0}",
    ];
    for (case, sets) in [("cavity", &cavity[..]), (&cylinder, &in_steps)] {
        let sets = [sets, &[TIGHT, "output.every=5"]].concat();
        let with_field = sandbox.run(1, case, &sets);
        let probes = sandbox.table("probes.csv");
        let dofs = sandbox.summary()["dofs"].clone();

        let without = sandbox.run(3, case, &[&sets[..], &[HYDRODYNAMIC, "time.implicit=false"]].concat());
        without.assert_matches(&with_field, &NORMS, 1e-10);
        sandbox.table("probes.csv").assert_matches(&probes, &["u_x", "u_y", "p"], 1e-9);
        assert_eq!(sandbox.summary()["dofs"], serde_json::json!({ "u": dofs["u"], "p": dofs["p"], "B": 0 }));
        sandbox.alfven(0, &["report", "out"]).succeeded();
        let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
        assert!(page.contains("Velocity") && !page.contains("Magnetic") && !page.contains("cannot read"));
    }
}

#[test]
fn it_needs_only_the_viscosity_in_each_spelling_and_restarts() {
    let sandbox = Sandbox::with_case(
        r#"
        mesh = { cells = [3, 4], periodic = ["x"] }
        physics = { model = "hydrodynamic", Re = 2 }
        time = { step = 1, end = 20 }
        source.f = [6, 0]
        "#,
    );
    for physics in ["Re=2", "viscosity=0.5", "density=3, dynamic_viscosity=0.5"] {
        let physics = format!("physics={{model=hydrodynamic, {physics}}}");
        sandbox.run(2, "case.toml", &[&physics, "time.end=2"]);
        let log = sandbox.try_run(3, "case.toml", &[&physics], &["--restart"]).succeeded().stdout;
        assert!(log.contains("from step 2") && log.contains("bdf2"), "{log}");
        assert_close(sandbox.table("diagnostics.csv").last("mean_u_x"), 1.0, 1e-6);
    }
}
