//! Running the program as a user does, and reading what it writes.

// Each test file uses a part of this.
#![allow(dead_code)]

mod launch;
pub mod meshes;

use std::path::{Path, PathBuf};
use std::process::Command;

pub const SCHEMES: [&str; 4] = ["gao-qiu", "crank-nicolson", "bdf2", "backward-euler"];
pub const TIGHT: &str = "solver.tolerance=1e-12";
pub const NORMS: [&str; 4] = ["kinetic_energy", "magnetic_energy", "pressure_l2", "current_l2"];

/// A file of the repository.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found:e} is not within {relative:e} of {expected:e}"
    );
}

/// A CSV file.
pub struct Table {
    header: Vec<String>,
    rows: Vec<csv::StringRecord>,
}

impl Table {
    pub fn read(path: impl AsRef<Path>) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap();
        let header = reader.headers().unwrap().iter().map(str::to_owned).collect();
        Self { header, rows: reader.records().map(Result::unwrap).collect() }
    }

    pub fn text(&self, name: &str) -> Vec<&str> {
        let column = self
            .header
            .iter()
            .position(|column| column == name)
            .unwrap_or_else(|| panic!("no column {name}"));
        self.rows.iter().map(|row| &row[column]).collect()
    }

    /// An empty cell is not a number.
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.text(name)
            .iter()
            .map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() })
            .collect()
    }

    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }

    /// A column's value in the last row of the measurement that has this `name`.
    pub fn of(&self, name: &str, column: &str) -> f64 {
        self.column(column)[self.text("name").iter().rposition(|other| *other == name).unwrap()]
    }

    pub fn largest(&self, name: &str) -> f64 {
        let column = self.column(name);
        assert!(column.iter().all(|value| value.is_finite()), "{name}: {column:?}");
        column.into_iter().fold(f64::MIN, f64::max)
    }

    /// Both have the same rows, and their `columns` differ by at most `relative` of the largest value.
    #[track_caller]
    pub fn assert_matches(&self, other: &Self, columns: &[&str], relative: f64) {
        assert_eq!(self.column("step"), other.column("step"));
        for name in columns {
            let (mine, theirs) = (self.column(name), other.column(name));
            let scale = theirs.iter().fold(0.0, |scale: f64, value| scale.max(value.abs()));
            for (row, (a, b)) in mine.iter().zip(&theirs).enumerate() {
                assert!((a - b).abs() <= relative * scale, "{name}, row {row}: {a:e} and {b:e}");
            }
        }
    }
}

/// How a command ended.
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Finished {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

impl Finished {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, 0, "{}{}", self.stdout, self.stderr);
        self
    }

    /// It ended with `status` and one message, which has all the `words`.
    #[track_caller]
    pub fn failed(&self, status: i32, words: &[&str]) {
        assert_eq!(
            (self.status, self.stderr.matches("error: ").count()),
            (status, 1),
            "{}{}",
            self.stdout,
            self.stderr
        );
        for word in words {
            assert!(self.stderr.contains(word), "{word:?} is not in: {}", self.stderr);
        }
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.succeeded().stdout).unwrap()
    }
}

/// A temporary working folder. Runs write to `out` in it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a case file, `case.toml`.
    pub fn with_case(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("case.toml", text);
        sandbox
    }

    /// With a copy of stored results from `tests/data` as `out`.
    pub fn with_results(name: &str) -> Self {
        let sandbox = Self::new();
        let stored = repository(&format!("tests/data/{name}"));
        assert!(
            Command::new("cp").args(["-r", &stored]).arg(sandbox.path("out")).status().unwrap().success()
        );
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    /// Any program, here. No ranks means no launcher.
    pub fn launch(&self, ranks: usize, program: &str) -> Command {
        let mut command = launch::launch(ranks, program, self.0.path());
        command.current_dir(self.0.path());
        command
    }

    pub fn alfven(&self, ranks: usize, words: &[&str]) -> Finished {
        self.launch(ranks, env!("CARGO_BIN_EXE_alfven")).args(words).output().unwrap().into()
    }

    /// `alfven run`, with no snapshots unless `sets` asks for them.
    pub fn run_command(&self, ranks: usize, case: &str, sets: &[&str], flags: &[&str]) -> Command {
        let mut command = self.launch(ranks, env!("CARGO_BIN_EXE_alfven"));
        command.args(["run", case, "--output", "out", "--set", "output.every=0"]);
        command.args(sets.iter().flat_map(|set| ["--set", set])).args(flags);
        command
    }

    pub fn try_run(&self, ranks: usize, case: &str, sets: &[&str], flags: &[&str]) -> Finished {
        self.run_command(ranks, case, sets, flags).output().unwrap().into()
    }

    /// Runs from the beginning, and returns the diagnostics.
    #[track_caller]
    pub fn run(&self, ranks: usize, case: &str, sets: &[&str]) -> Table {
        self.try_run(ranks, case, sets, &["--overwrite"]).succeeded();
        self.table("diagnostics.csv")
    }

    /// Runs to the time `middle` on 3 ranks and from there to the end on 1, which must give the `columns` of the table in
    /// `file` that one run on 2 ranks does.
    #[track_caller]
    pub fn assert_restarts(&self, case: &str, sets: &[&str], middle: f64, file: &str, columns: &[&str]) {
        let sets = [sets, &[TIGHT]].concat();
        self.run(2, case, &sets);
        let whole = self.table(file);
        self.run(3, case, &[&sets[..], &[&format!("time.end={middle}")]].concat());
        self.try_run(1, case, &sets, &["--restart"]).succeeded();
        self.table(file).assert_matches(&whole, columns, 1e-7);
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(self.path("out").join(name))
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_slice(&std::fs::read(self.path("out/summary.json")).unwrap()).unwrap()
    }

    /// The checks that are not ok, with their messages.
    pub fn objections(&self) -> Vec<(String, String)> {
        let summary = self.summary();
        let checks = summary["checks"].as_object().unwrap();
        assert_eq!(checks.len(), 5);
        let all = checks.iter().map(|(name, text)| (name.clone(), text.as_str().unwrap().to_owned()));
        all.filter(|(_, text)| text != "ok").collect()
    }

    /// The message of a `check` that must not be ok, and must have all the `words`.
    #[track_caller]
    pub fn objection(&self, check: &str, words: &[&str]) -> String {
        let objections = self.objections();
        let (_, text) = objections
            .iter()
            .find(|(name, _)| name == check)
            .unwrap_or_else(|| panic!("{check} is ok: {objections:?}"));
        words.iter().for_each(|word| assert!(text.contains(word), "{word:?} is not in: {text}"));
        text.clone()
    }

    #[track_caller]
    pub fn assert_trusted(&self) {
        assert_eq!(self.objections(), []);
    }

    /// The times of the XDMF series, each with one of its datasets.
    pub fn series(&self, dataset: &str) -> Vec<(f64, Vec<f64>)> {
        let text = std::fs::read_to_string(self.path("out/solution.xdmf")).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let snapshot = |time: roxmltree::Node| {
            let attribute =
                time.next_siblings().find(|node| node.attribute("Name") == Some(dataset)).unwrap();
            let (file, name) =
                attribute.first_element_child().unwrap().text().unwrap().split_once(':').unwrap();
            let values = hdf5_metno::File::open(self.path("out").join(file))
                .unwrap()
                .dataset(name)
                .unwrap()
                .read_raw()
                .unwrap();
            (time.attribute("Value").unwrap().parse().unwrap(), values)
        };
        document.descendants().filter(|node| node.has_tag_name("Time")).map(snapshot).collect()
    }
}

/// Runs Ghia, Ghia and Shin's cavity with the other `settings`. It must end steady and within 0.02 of their `u` along
/// x = 1/2 and `v` along y = 1/2, each a coordinate and a value. Returns the diagnostics.
#[track_caller]
pub fn assert_meets_ghia(settings: &str, u: &[(f64, f64)], v: &[(f64, f64)]) -> Table {
    let across = v.iter().map(|(x, _)| format!("{{ at = [{x}, 0.5] }}"));
    let probes: Vec<String> = u.iter().map(|(y, _)| format!("{{ at = [0.5, {y}] }}")).chain(across).collect();
    let sandbox = Sandbox::with_case(&format!(
        "{settings}\nboundary = [{{ on = 'ymax', velocity = [1, 0] }}, {{ on = ['xmin', 'xmax'], velocity = 'no-slip' }}]\nprobe = [{}]",
        probes.join(", ")
    ));
    let diagnostics = sandbox.run(2, "case.toml", &[]);
    assert_eq!(sandbox.summary()["status"], "steady");
    let table = sandbox.table("probes.csv");
    let expected = u.iter().map(|point| ("u_x", point.1)).chain(v.iter().map(|point| ("u_y", point.1)));
    for (row, (name, expected)) in (table.column("step").len() - probes.len()..).zip(expected) {
        let found = table.column(name)[row];
        assert!((found - expected).abs() < 0.02, "{name}: {found} and {expected}");
    }
    diagnostics
}

/// The process and those below it, the deepest last.
pub fn family(process: u32) -> Vec<u32> {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    let children: String =
        threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok()).collect();
    [process]
        .into_iter()
        .chain(children.split_whitespace().flat_map(|child| family(child.parse().unwrap())))
        .collect()
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: it only sends a signal, to a process that this test started.
    unsafe { libc::kill(process as i32, signal) };
}

/// With `mesh.msh` made from a script, and some of its numbers set.
pub fn meshed(case: &str, script: &str, numbers: &[(&str, f64)]) -> Sandbox {
    let sandbox = Sandbox::with_case(case);
    let mut gmsh = sandbox.launch(0, "gmsh");
    gmsh.args(["-3", &repository(script), "-o", "mesh.msh"]);
    for (name, value) in numbers {
        gmsh.args(["-setnumber", name, &value.to_string()]);
    }
    Finished::from(gmsh.output().unwrap()).succeeded();
    sandbox
}
