//! What release 0.1.0 offered and stored goes on working.

mod common;

use common::*;

/// That release's example program, word for word.
mod example {
    include!("data/released/hartmann_sweep.rs");

    pub fn run() {
        main().unwrap();
    }
}

#[test]
fn its_example_program_builds_and_runs() {
    if std::env::var_os("ALFVEN_TEST_RANK").is_some() {
        return example::run();
    }
    let sandbox = Sandbox::new();
    let mut command = sandbox.launch(2, std::env::current_exe().unwrap().to_str().unwrap());
    command
        .args(["--exact", "its_example_program_builds_and_runs", "--nocapture"])
        .env("ALFVEN_TEST_RANK", "1");
    let finished = Finished::from(command.output().unwrap()).succeeded();
    assert_eq!(finished.stdout.matches("mean velocity").count(), 3, "{}", finished.stdout);
}

#[test]
fn its_folder_reports_before_and_after_a_restart() {
    let sandbox = Sandbox::with_results("format-1");
    for time in ["0.2", "0.4"] {
        let end = format!("time.end={time}");
        if time != "0.2" {
            sandbox.try_run(3, "out/case.toml", &[&end, "output.every=2"], &["--restart"]).succeeded();
        }
        assert_eq!(sandbox.alfven(0, &["report", "out"]).succeeded().stderr, "");
        let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
        for text in [&format!("At t = {time}."), "Magnetic field", "Kinetic energy", "probe0"] {
            assert!(page.contains(text), "{text} is missing");
        }
        assert!(!page.contains("cannot read"));
    }
}
