//! The job files and time limits, with stand-ins for SLURM's commands. `scripts/test-slurm.sh` uses the real ones.

mod common;

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use common::*;

const SMALL: [&str; 2] = ["mesh.cells=[2,2,2]", "time.end=0.03"];
const LAST_TASK: [(&str, &str); 3] =
    [("SLURM_JOB_ID", "70"), ("SLURM_ARRAY_JOB_ID", "70"), ("SLURM_ARRAY_TASK_ID", "3")];

/// Makes `command` find a shell `script` under this `name`, and no real job.
fn stand_in(sandbox: &Sandbox, command: &mut Command, name: &str, script: &str) {
    sandbox.write(name, &format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    command.env("PATH", format!("{}:{}", sandbox.path("").display(), std::env::var("PATH").unwrap()));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("SLURM_")) {
        command.env_remove(name);
    }
}

#[test]
fn nodes_times_tasks_per_node_are_the_ranks() {
    let (sandbox, job) = (Sandbox::new(), repository("slurm/cavity.sbatch"));
    let submit = |site: &str, options: &str| {
        let mut command = sandbox.launch(0, &repository("slurm/submit.sh"));
        stand_in(&sandbox, &mut command, "sbatch", r#"printf '%s\n' "$@""#);
        command.env("ALFVEN", "true").env("ALFVEN_SBATCH_OPTIONS", site);
        command.args(options.split_whitespace()).args([&job, "--output", "-N 9 $HOME; *", "--nodes=9"]);
        Finished::from(command.output().unwrap())
    };
    for (site, options, ranks) in [
        ("", "--nodes=4 --ntasks-per-node=128", Some("512")),
        ("", "-N 3 --ntasks-per-node 8", Some("24")),
        ("--ntasks-per-node=96 --ntasks=96", "-N2", Some("192")),
        ("", "--ntasks=100 --nodes=4 --ntasks-per-node=128", Some("100")),
        ("--nodes=2 --ntasks-per-node=8 --ntasks=12", "--time=5", Some("12")),
        ("", "--ntasks-per-node=16", None),
    ] {
        let words = submit(site, options).succeeded().stdout;
        assert_eq!(words.lines().rev().find_map(|word| word.strip_prefix("--ntasks=")), ranks, "{words}");
        assert!(words.ends_with("--output\n-N 9 $HOME; *\n--nodes=9\n"), "{words}");
    }
    submit("", "--nodes=2-4 --ntasks-per-node=8").failed(2, &["--nodes=2-4", "add --ntasks"]);
}

#[test]
fn a_task_of_an_array_requeues_itself_alone() {
    let sandbox = Sandbox::new();
    for (variables, job) in [(&LAST_TASK[..], "70_3"), (&LAST_TASK[..1], "70")] {
        let mut command = sandbox.launch(0, "bash");
        stand_in(&sandbox, &mut command, "scontrol", r#"echo "scontrol $*""#);
        stand_in(&sandbox, &mut command, "stopped", "exit 75");
        command.arg(repository("slurm/cavity.sbatch")).envs(variables.iter().copied());
        command.env("ALFVEN_ROOT", repository("")).env("ALFVEN_LAUNCHER", "stopped").env("SLURM_NTASKS", "1");
        let log = Finished::from(command.output().unwrap()).succeeded().stdout;
        assert!(log.ends_with(&format!("scontrol requeue {job}\n")), "{log}");
    }
}

#[test]
fn a_task_of_an_array_asks_for_its_own_time_limit() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.run_command(0, "cavity", &SMALL, &[]);
    // The array's number gives a line for each task.
    stand_in(&sandbox, &mut command, "squeue", r#"[ "$4" = 70_3 ] || echo 9:00:00; echo 0:00"#);
    assert_eq!(command.envs(LAST_TASK).output().unwrap().status.code(), Some(75));
}

#[test]
fn a_wall_time_without_a_unit_is_seconds_and_gets_a_warning() {
    let sandbox = Sandbox::new();
    for (ranks, time, warnings) in [(2, "0.001", 1), (0, "0.001s", 0)] {
        let finished = sandbox.try_run(ranks, "cavity", &SMALL, &["--overwrite", "--wall-time", time]);
        assert_eq!(finished.status, 75);
        assert_eq!(finished.stderr.matches("means seconds").count(), warnings, "{}", finished.stderr);
    }
}

#[test]
fn the_tasks_of_an_array_fill_one_sweep() {
    let sandbox = Sandbox::new();
    let start = |task: &str| {
        let mut command = sandbox.launch(0, "bash");
        stand_in(&sandbox, &mut command, "launcher", r#"shift 2; exec "$@""#);
        command.arg(repository("slurm/sweep.sbatch")).args([
            "cavity",
            "--vary",
            "physics.viscosity=1,2,3",
            "-q",
            "-o",
            "out",
        ]);
        command.args(SMALL.iter().flat_map(|set| ["--set", set])).env("ALFVEN", env!("CARGO_BIN_EXE_alfven"));
        command.envs([("ALFVEN_LAUNCHER", "launcher"), ("SLURM_NTASKS", "1"), ("SLURM_ARRAY_TASK_ID", task)]);
        command.env("ALFVEN_ROOT", repository("")).spawn().unwrap()
    };
    for mut task in ["2", "0"].map(start) {
        assert!(task.wait().unwrap().success());
    }
    assert_eq!(sandbox.table("sweep.csv").text("status"), ["completed", "pending", "completed"]);
}
