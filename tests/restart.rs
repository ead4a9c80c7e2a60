//! No run is ever lost: restarts, signals, kills, damage and full disks.

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::Duration;

use common::*;

const CASE: &str = r#"
mesh.file = "mesh.msh"
physics = { Re = 20, Rm = 5, Sc = 1 }
time = { step = 0.02, end = 0.2 }
solver.tolerance = 1e-11
initial.B = [0, 0.5, 1]
source = { f = ["-y*(1 + t)", "x", "x*y"], g = ["t*x", 0, 0] }
boundary = [{ on = "zmin", magnetic = [0, 0.5, 1] }]
probe = [{ at = [0.3, 0.4, 0.5] }]
"#;
const RESTART: &[&str] = &["--restart"];

fn irregular() -> Sandbox {
    let sandbox = Sandbox::with_case(CASE);
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, |point| point));
    sandbox
}

#[track_caller]
fn assert_same_results(found: &Sandbox, unbroken: &Sandbox) {
    let diagnostics = found.table("diagnostics.csv");
    diagnostics.assert_matches(
        &unbroken.table("diagnostics.csv"),
        &[&NORMS[..], &["time", "relative_change"]].concat(),
        1e-8,
    );
    assert!(diagnostics.largest("divergence_drift") < 1e-9 && diagnostics.largest("energy_defect") < 1e-9);
    found.table("probes.csv").assert_matches(
        &unbroken.table("probes.csv"),
        &["u_x", "p", "B_z", "J_y"],
        1e-8,
    );
    let (found, unbroken) = (found.series("magnetic_field"), unbroken.series("magnetic_field"));
    assert_eq!(found.len(), unbroken.len());
    for ((time, field), (unbroken_time, unbroken_field)) in found.iter().zip(&unbroken) {
        assert_close(*time, *unbroken_time, 1e-8);
        assert!(
            field.len() == unbroken_field.len()
                && field.iter().zip(unbroken_field).all(|(a, b)| (a - b).abs() < 1e-8)
        );
    }
}

#[test]
fn a_run_resumed_on_other_ranks_matches_the_unbroken_one() {
    let more: [&[&str]; 4] = [
        &[],
        &["mesh={cells=[3,3,3], periodic=[x]}"],
        &["elements.magnetic=3"],
        &["mesh={cells=[2,2,2], refine=1}"],
    ];
    for (scheme, more) in SCHEMES.map(|scheme| format!("time.scheme={scheme}")).iter().zip(more) {
        let (unbroken, broken, sets) =
            (irregular(), irregular(), [&[scheme.as_str(), "output.every=2"], more].concat());
        unbroken.run(1, "case.toml", &sets);
        broken.try_run(2, "case.toml", &[&sets[..], &["time.end=0.08"]].concat(), RESTART).succeeded();
        for _ in 0..2 {
            assert!(broken.try_run(3, "case.toml", &sets, RESTART).succeeded().stdout.contains("from step"));
            assert_same_results(&broken, &unbroken);
        }
    }
}

#[test]
fn adaptive_steps_survive_the_wall_time_limit() {
    let (unbroken, broken) = (irregular(), irregular());
    let sets = ["time.scheme=bdf2", "time.adaptive={tolerance=0.01, max_step=0.1}", "output.interval=0.1"];
    unbroken.run(1, "case.toml", &sets);
    for (job, ranks) in [2, 3, 0].into_iter().enumerate() {
        assert_eq!(broken.try_run(ranks, "case.toml", &sets, &["--restart", "--wall-time", "0s"]).status, 75);
        assert_eq!(
            (&broken.summary()["status"], &broken.summary()["steps"]),
            (&"stopped".into(), &(job + 1).into())
        );
    }
    broken.try_run(2, "case.toml", &sets, RESTART).succeeded();
    assert_same_results(&broken, &unbroken);
}

#[test]
fn a_least_step_that_is_stretched_to_the_end_stands() {
    let time = "time={step=0.01, end=0.020000001, adaptive={tolerance=1e-12, min_step=0.01, max_step=0.01}}";
    assert_eq!(irregular().run(0, "case.toml", &[time]).last("step"), 2.0);
}

/// Starts a run that is long enough to be met while it goes on.
fn start(sandbox: &Sandbox, ranks: usize, sets: &[&str]) -> Child {
    sandbox
        .run_command(ranks, "case.toml", sets, RESTART)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn rows(sandbox: &Sandbox) -> usize {
    std::fs::read_to_string(sandbox.path("out/diagnostics.csv")).map_or(0, |text| text.lines().count())
}

fn wait_for_rows(sandbox: &Sandbox, child: &mut Child, count: usize) {
    while rows(sandbox) < count {
        assert!(child.try_wait().unwrap().is_none(), "the run ended early");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn a_signal_to_one_rank_stops_all_with_a_checkpoint() {
    let sandbox = irregular();
    for number in [libc::SIGTERM, libc::SIGUSR1, libc::SIGINT] {
        let (before, mut child) = (rows(&sandbox), start(&sandbox, 2, &["time.end=1000"]));
        wait_for_rows(&sandbox, &mut child, before + 3);
        if number == libc::SIGTERM {
            sandbox.try_run(0, "case.toml", &[], RESTART).failed(2, &["in use by another run"]);
        }
        signal(*family(child.id()).last().unwrap(), number);
        let finished = Finished::from(child.wait_with_output().unwrap());
        assert_eq!(finished.status, 75, "{}", finished.stderr);
        assert_eq!(sandbox.summary()["steps"], rows(&sandbox) - 2);
    }
    let steps = sandbox.table("diagnostics.csv").column("step");
    assert!(steps.iter().enumerate().all(|(row, &step)| step == row as f64));
}

#[test]
fn sigterm_gives_up_a_solve_that_would_not_end() {
    let (unbroken, broken) = (irregular(), irregular());
    unbroken.run(1, "case.toml", &["output.every=2"]);
    broken.run(2, "case.toml", &["output.every=2", "time.end=0.08"]);
    let endless = "--restart -- -pc_type none -ksp_convergence_test skip -ksp_max_it 1000000000 -ksp_monitor";
    let mut command =
        broken.run_command(3, "case.toml", &["output.every=2"], &endless.split(' ').collect::<Vec<_>>());
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("KSP Residual norm")));
    // A job script may follow it with SIGUSR1.
    let rank = *family(child.id()).last().unwrap();
    [libc::SIGTERM, libc::SIGUSR1].into_iter().for_each(|number| signal(rank, number));
    assert_eq!(log.filter(|line| line.contains("Stopped by SIG")).count(), 1);
    assert_eq!((child.wait().unwrap().code(), rows(&broken)), (Some(75), 6));
    broken.try_run(2, "case.toml", &["output.every=2"], RESTART).succeeded();
    assert_same_results(&broken, &unbroken);
}

#[test]
fn a_signal_during_the_set_up_keeps_what_was_to_be_overwritten() {
    let sandbox = irregular();
    sandbox.run(0, "case.toml", &[]);
    // The run waits a while for the folder's lock, which holds it in its set-up.
    let lock = std::fs::File::open(sandbox.path("out/.lock")).unwrap();
    lock.lock().unwrap();
    let mut command = sandbox.run_command(0, "case.toml", &["time.end=0.02"], &["--overwrite"]);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let waits = |process: &u32| {
        let files = std::fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
        files.filter_map(|file| std::fs::read_link(file.path()).ok()).any(|path| path.ends_with("out/.lock"))
    };
    let started = |_| family(child.id()).into_iter().skip(1).find(waits);
    let process = (0..30_000).inspect(|_| std::thread::sleep(Duration::from_millis(2))).find_map(started);
    signal(process.unwrap(), libc::SIGINT);
    lock.unlock().unwrap();
    Finished::from(child.wait_with_output().unwrap()).failed(1, &["SIGINT", "not been overwritten"]);
    assert_eq!(rows(&sandbox), 12);
}

#[test]
fn finished_results_without_a_checkpoint_are_set_aside() {
    let sandbox = irregular();
    let restart = |end| {
        std::fs::remove_file(sandbox.path("out/checkpoint.h5")).unwrap();
        sandbox.try_run(2, "case.toml", &[end], RESTART)
    };
    let finished = sandbox.run(0, "case.toml", &["output.every=5"]);
    sandbox.write("out/fields/mine.txt", "");
    assert!(restart("time.end=0.04").succeeded().stderr.contains("superseded"));
    sandbox.table("superseded/diagnostics.csv").assert_matches(&finished, &NORMS, 0.0);
    assert!(
        sandbox.path("out/superseded/fields/step-000010.h5").exists()
            && sandbox.path("out/fields/mine.txt").exists()
    );
    restart("time.end=0.02").failed(2, &["without a checkpoint", "--overwrite"]);
    assert_eq!(rows(&sandbox), 4);
}

#[test]
fn a_stopped_run_that_is_told_to_end_gets_its_last_snapshot_and_lines() {
    let (sandbox, sets) = (irregular(), ["output.every=5", "line=[{from=[0,0,0], to=[1,1,1], points=2}]"]);
    assert_eq!(sandbox.try_run(2, "case.toml", &sets, &["--wall-time", "0s"]).status, 75);
    for ranks in [3, 0] {
        sandbox.try_run(ranks, "case.toml", &[sets[0], sets[1], "time.end=0.02"], RESTART).succeeded();
        assert_eq!(sandbox.series("velocity").iter().map(|(time, _)| *time).collect::<Vec<_>>(), [0.0, 0.02]);
        assert_eq!(sandbox.table("lines.csv").column("step"), [0.0, 0.0, 1.0, 1.0]);
    }
}

#[test]
fn kills_at_random_moments_lose_nothing() {
    let (unbroken, broken) = (irregular(), irregular());
    let sets = ["time.scheme=bdf2", "time.end=1.2", "output.every=1", "checkpoint.every=2"];
    unbroken.run(1, "case.toml", &sets);
    let mut random = fastrand::Rng::with_seed(9);
    for kill in 0..5 {
        let (before, mut child) = (rows(&broken), start(&broken, 1 + kill % 3, &sets));
        if kill > 0 {
            wait_for_rows(&broken, &mut child, (before + 3).min(40));
        }
        std::thread::sleep(Duration::from_millis(random.u64(..if kill == 0 { 600 } else { 60 })));
        family(child.id()).into_iter().rev().for_each(|process| signal(process, libc::SIGKILL));
        child.wait().unwrap();
        assert!(kill == 0 || !broken.series("velocity").is_empty());
    }
    broken.try_run(2, "case.toml", &sets, RESTART).succeeded();
    assert_same_results(&broken, &unbroken);
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_previous_one() {
    let (unbroken, sets) = (irregular(), ["output.every=2", "checkpoint.every=2"]);
    unbroken.run(1, "case.toml", &sets);
    let damages: [fn(&mut Vec<u8>); 2] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[20_000] ^= 1];
    for damage in damages {
        let broken = irregular();
        let spoil = |name: &str| {
            let mut bytes = std::fs::read(broken.path(name)).unwrap();
            damage(&mut bytes);
            std::fs::write(broken.path(name), bytes).unwrap();
        };
        broken.run(2, "case.toml", &[sets[0], sets[1], "time.end=0.12"]);
        spoil("out/checkpoint.h5");
        let finished = broken.try_run(3, "case.toml", &sets, RESTART).succeeded();
        assert!(
            finished.stderr.contains("is damaged") && finished.stdout.contains("from step 4"),
            "{}",
            finished.stderr
        );
        assert_same_results(&broken, &unbroken);

        ["out/checkpoint.h5", "out/checkpoint-previous.h5"].into_iter().for_each(spoil);
        broken.try_run(2, "case.toml", &sets, RESTART).failed(2, &["damaged", "--overwrite"]);
        assert_same_results(&broken, &unbroken);
    }
}

#[test]
fn a_steady_run_goes_on_only_if_its_case_has_changed() {
    let sandbox = irregular();
    let mut sets =
        vec!["time={scheme=backward-euler, step=5, end=500, steady_tolerance=1e-4}", "source={f=[y,0,0]}"];
    let steady = sandbox.run(2, "case.toml", &sets).last("step");
    sandbox.try_run(3, "case.toml", &sets, RESTART).succeeded();
    assert_eq!(sandbox.table("diagnostics.csv").last("step"), steady);
    sets.push("physics.Re=10");
    sandbox
        .try_run(0, "case.toml", &sets, &["--restart", "--", "-pc_type", "none", "-ksp_max_it", "1"])
        .failed(1, &[]);
    sandbox.try_run(3, "case.toml", &sets, RESTART).succeeded();
    assert!(sandbox.table("diagnostics.csv").last("step") > steady + 1.0);
    assert_eq!(sandbox.summary()["status"], "steady");
}

#[test]
fn what_does_not_fit_the_checkpoint_is_refused() {
    let sandbox = irregular();
    sandbox.run(0, "case.toml", &["time.end=0.02"]);
    sandbox.try_run(2, "case.toml", &["mesh.cells=[3,3,3]"], RESTART).failed(2, &["another mesh"]);
    sandbox.try_run(2, "case.toml", &["elements.magnetic=1"], RESTART).failed(2, &["other elements"]);
    sandbox.try_run(2, "case.toml", &["physics.model=hydrodynamic"], RESTART).failed(2, &["another model"]);
    for field in ["initial.B=[0,1,1]", "initial.B=[0,-0.5,-1]"] {
        sandbox.try_run(2, "case.toml", &[field], RESTART).failed(2, &["initial.B"]);
    }
    let case = std::fs::read(sandbox.path("out/case.toml")).unwrap();
    sandbox.write("out/probes.csv", "step;time\n0;0\n");
    sandbox.try_run(2, "case.toml", &[], RESTART).failed(2, &["probes.csv", "saved anew"]);
    assert_eq!(std::fs::read(sandbox.path("out/case.toml")).unwrap(), case);
    assert_eq!(rows(&sandbox), 3);
}

#[test]
fn results_of_every_format_version_go_on() {
    for name in ["format-1", "format-2"] {
        let (unbroken, stored) = (Sandbox::new(), Sandbox::with_results(name));
        let (case, sets) =
            (repository(&format!("tests/data/{name}/case.toml")), ["time.end=0.4", "output.every=2"]);
        unbroken.run(0, &case, &sets);
        assert!(stored.try_run(2, &case, &sets, RESTART).succeeded().stdout.contains("from step 2"));
        assert_same_results(&stored, &unbroken);
    }
}

#[test]
fn a_failed_solve_is_retried_and_then_the_last_state_is_saved() {
    let sandbox = irregular();
    let expected = sandbox.run(1, "case.toml", &[]);
    let log =
        sandbox.try_run(2, "case.toml", &["solver.max_iterations=4"], &["--overwrite"]).succeeded().stdout;
    assert!(log.contains("to retry a solve that failed"), "{log}");
    sandbox.table("diagnostics.csv").assert_matches(&expected, &NORMS, 1e-8);

    sandbox.run(2, "case.toml", &["time.end=0.06"]);
    let hopeless =
        sandbox.try_run(3, "case.toml", &[], &["--restart", "--", "-pc_type", "none", "-ksp_max_it", "3"]);
    hopeless.failed(1, &["linear solve failed", "Step 3 is saved"]);
    assert_eq!(sandbox.summary()["status"], "failed");
    sandbox
        .try_run(2, "case.toml", &["source.g=['t*x + 0*sqrt(0.13 - t)', 0, 0]"], RESTART)
        .failed(2, &["source.g", "Step 6 is saved"]);
    sandbox.try_run(2, "case.toml", &[], RESTART).succeeded();
    sandbox.table("diagnostics.csv").assert_matches(&expected, &NORMS, 1e-8);
}

#[test]
fn a_full_disk_spoils_nothing() {
    let (unbroken, broken) = (irregular(), irregular());
    unbroken.run(1, "case.toml", &["output.every=2"]);
    let mut child = start(&broken, 2, &["time.end=1000", "output.every=2", "checkpoint.every=2"]);
    wait_for_rows(&broken, &mut child, 6);
    // A limit on the size of files stands for the disk's end.
    let limit = libc::rlimit { rlim_cur: 40_000, rlim_max: 40_000 };
    for &rank in &family(child.id())[2..] {
        // SAFETY: `limit` outlives the call, and the old limit is not asked for.
        let status = unsafe { libc::prlimit(rank as i32, libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut()) };
        assert_eq!(status, 0);
    }
    Finished::from(child.wait_with_output().unwrap()).failed(1, &["cannot write", "free space"]);
    let end = format!("time.end={}", 0.04 * (rows(&broken) / 2 + 5) as f64);
    unbroken.try_run(1, "case.toml", &["output.every=2", &end], RESTART).succeeded();
    assert!(!broken.series("velocity").is_empty());
    assert!(
        broken
            .try_run(3, "case.toml", &["output.every=2", &end], RESTART)
            .succeeded()
            .stdout
            .contains("from step")
    );
    assert_same_results(&broken, &unbroken);
}
