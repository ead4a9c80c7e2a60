//! The proof of "Adding a field" and "Adding a term" in `docs/architecture.md`: nothing outside this file knows of the dye.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

use super::run::run_task;
use super::setup::Task;
use super::{Outcome, RunOptions};
use crate::case::Case;
use crate::element::vector::Vector;
use crate::field::{Entry, Field, Role};
use crate::formula::Formula;
use crate::mesh::Names;
use crate::mhd::terms::{Kind, Local, Signature, Term, dot};
use crate::output::Existing;
use crate::parallel::Comm;
use crate::testing::on_ranks;

/// (û·grad c, v)
#[derive(Debug)]
struct Advection;

impl Term for Advection {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Transport, tests: "c", acts_on: "c", frozen: Some("u") }
    }

    fn integrand(&self, _: Vector, velocity: &Local, dye: &Local) -> Local {
        let mut integrand = Local::default();
        integrand.value[0] = dot(velocity.value, dye.derivative[0]);
        integrand
    }
}

/// In the shear flow u = (y, 0). It lies in the space and is linear in time, so the steps are exact.
fn dye() -> Field {
    let formula = |text| Some(Formula::parse(&[text], &BTreeMap::new(), "the dye").unwrap());
    let exact = formula("(1 + t)*x^2");
    let ends = Names { names: vec!["xmin".into(), "xmax".into()], origin: "the dye".into() };
    Field {
        held: vec![Entry { on: ends, condition: exact.clone() }],
        initial: exact.clone(),
        source: formula("x^2 + (1 + t)*(2*x*y - 2*0.05)"),
        exact,
        ..Field::scalar("c", "dye", 2, Role::Evolves { diffusivity: 0.05, energy_weight: 0.0 })
    }
}

const SHEAR: &str = r#"
mesh.cells = [6, 5]
physics = { Re = 10, Rm = 1, Sc = 1 }
time = { scheme = "backward-euler", step = 0.1, end = 0.2 }
solver.tolerance = 1e-11
initial = { u = ["y", 0], B = [1, 0] }
boundary = [{ on = "all", velocity = ["y", 0] }]
probe = [{ at = [0.3, 0.4] }]
output.every = 2
"#;

fn run_dyed(comm: Comm, folder: &Path, sets: &[&str]) -> Outcome {
    let mut case = Case::from_toml(SHEAR).unwrap();
    sets.iter().for_each(|set| case.set(set).unwrap());
    let open = || {
        let (mut task, coarse) = Task::open(comm, &case, comm.size)?;
        task.settings.problem.fields.push(dye());
        task.settings.problem.terms.push(Rc::new(Advection));
        Ok((task, coarse))
    };
    let options = RunOptions {
        output: Some(folder.into()),
        existing: Existing::Restart,
        wall_time: None,
        quiet: true,
        strict: false,
    };
    run_task(comm, &open, &options, Instant::now(), Default::default()).unwrap().outcome
}

#[test]
fn a_field_of_the_tests_own_is_solved_probed_written_and_restarted() {
    on_ranks(&[3], |comm| {
        for variant in
            ["solver.operator=matrix-free", "solver.preconditioner=factored", "physics.model=hydrodynamic"]
        {
            let scratch = tempfile::tempdir().unwrap();
            let folder = comm.broadcast(0, Some(&scratch.path().join("out")));
            assert_eq!(run_dyed(comm, &folder, &[variant]).steps, 2);
            let resumed = run_dyed(comm, &folder, &[variant, "time.end=0.4", "time.step=0.05"]);
            // A run from the beginning would have taken 8 steps.
            assert_eq!(resumed.steps, 6);
            assert!(resumed.diagnostic("error_c_l2").unwrap() < 1e-10, "{variant}: {resumed:?}");
            assert!((resumed.diagnostic("relative_change_c").unwrap() - 0.05 / 1.4).abs() < 1e-9);

            let mut probes = csv::Reader::from_path(folder.join("probes.csv")).unwrap();
            let rows: Vec<BTreeMap<String, String>> = probes.deserialize().map(Result::unwrap).collect();
            assert_eq!(rows.len(), 7);
            for row in rows {
                let [time, dye] = ["time", "c"].map(|column| row[column].parse::<f64>().unwrap());
                assert!((dye - (1.0 + time) * 0.09).abs() < 1e-10);
            }
            let read = |file: &str, name: &str| {
                let file = hdf5_metno::File::open(folder.join("fields").join(file)).unwrap();
                file.dataset(name).unwrap().read_raw::<f64>().unwrap()
            };
            let points = read("mesh.h5", "points");
            let dye = read("step-000006.h5", "dye");
            assert_eq!(dye.len(), 13 * 11);
            assert!(
                points.chunks(3).zip(dye).all(|(point, dye)| (dye - 1.4 * point[0].powi(2)).abs() < 1e-9)
            );
            assert_eq!(
                std::fs::read_to_string(folder.join("solution.xdmf"))
                    .unwrap()
                    .matches("Name=\"dye\"")
                    .count(),
                4
            );
            // No rank may delete its folder while another reads.
            comm.any(false);
        }
    });
}
