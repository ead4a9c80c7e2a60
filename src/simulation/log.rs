//! What rank 0 prints.

use std::cell::{Cell, RefCell};
use std::io::{IsTerminal, Write};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::parallel::Comm;
use crate::parallel::timers::PhaseTimes;
use crate::verdict::{Check, Finding};

/// A batch log gets a line for each of the first steps, and then one for this share of the run or after
/// this many seconds.
const FIRST_LINES: u64 = 5;
const SHARE_PER_LINE: f64 = 0.05;
const SECONDS_PER_LINE: f64 = 30.0;
const BAR_TICKS: u64 = 1000;

/// Open MPI gives each rank a terminal of its own, so it is the launcher's output that tells.
fn on_terminal() -> bool {
    let launcher = std::fs::read_link(format!("/proc/{}/fd/1", std::os::unix::process::parent_id()));
    let launcher_on_terminal = launcher.is_ok_and(|file| {
        ["/dev/pts/", "/dev/tty"].iter().any(|start| file.to_string_lossy().starts_with(start))
    });
    std::io::stdout().is_terminal()
        && (std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none() || launcher_on_terminal)
}

pub struct Log {
    is_root: bool,
    quiet: bool,
    warnings: RefCell<Vec<String>>,
    findings: RefCell<Vec<Finding>>,
    bar: RefCell<Option<ProgressBar>>,
    /// How many steps have been reported; and when, and at what share of the run, the last line was.
    last_line: Cell<(u64, Instant, f64)>,
}

impl Log {
    pub fn new(comm: Comm, quiet: bool) -> Self {
        Self {
            is_root: comm.is_root(),
            quiet,
            warnings: RefCell::default(),
            findings: RefCell::default(),
            bar: RefCell::default(),
            last_line: Cell::new((0, Instant::now(), 0.0)),
        }
    }

    /// A closed pipe must not end a run, so a failure to print is let pass.
    fn print(&self, mut stream: impl Write, text: &str) {
        let mut write = || drop(writeln!(stream, "{text}"));
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(write),
            None if self.is_root => write(),
            None => (),
        }
    }

    pub fn line(&self, text: &str) {
        if !self.quiet {
            self.print(std::io::stdout(), text);
        }
    }

    /// A line of the opening description.
    pub fn fact(&self, label: &str, text: &str) {
        self.line(&format!("{label:<15} {text}"));
    }

    pub fn warn(&self, text: &str) {
        self.print(std::io::stderr(), &format!("warning: {text}"));
        self.warnings.borrow_mut().push(text.into());
    }

    /// Warns of a finding at once, and keeps it for the verdict.
    pub fn find(&self, finding: Finding) {
        self.warn(&finding.message);
        self.findings.borrow_mut().push(finding);
    }

    /// Keeps the findings that are new for the verdict. A quiet log does not end with that, and so warns of them.
    pub fn conclude(&self, findings: Vec<Finding>) {
        for finding in findings {
            if !self.findings.borrow().contains(&finding) {
                if self.quiet {
                    self.print(
                        std::io::stderr(),
                        &format!("warning: {}: {}", finding.check.name(), finding.message),
                    );
                }
                self.findings.borrow_mut().push(finding);
            }
        }
    }

    /// Keeps a run that has failed from passing all checks. Its error says why.
    pub fn note_failure(&self) {
        let mut findings = self.findings.borrow_mut();
        if findings.is_empty() {
            findings.push(
                Check::TimeStep.finds(
                    "the run failed, so its last state is no result. The end of its log has the cause",
                ),
            );
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.findings.borrow().clone()
    }

    /// The checks that are not ok.
    pub fn failed_checks(&self) -> Vec<Check> {
        Check::ALL.into_iter().filter(|check| check.objection(&self.findings.borrow()).is_some()).collect()
    }

    /// For a run that `is_over`, or else has been stopped.
    pub fn verdict(&self, is_over: bool) {
        let failed = self.failed_checks();
        self.line(if failed.is_empty() {
            if is_over { "All checks are ok." } else { "No check objects so far." }
        } else {
            "\nDo not trust the result as it stands. These checks are not ok:"
        });
        for check in failed {
            self.fact(check.name(), &check.objection(&self.findings.borrow()).unwrap_or_default());
        }
    }

    /// Those so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.borrow().clone()
    }

    /// Reports a step that has brought the run to the share `done`.
    pub fn progress(&self, done: f64, text: &str) {
        if self.quiet || !self.is_root {
            return;
        }
        let (steps, printed, share) = self.last_line.get();
        if steps == 0 && on_terminal() {
            let style = ProgressStyle::with_template("{bar:16} {percent:>3}% {wide_msg}")
                .expect("the template is valid");
            self.bar.replace(Some(
                ProgressBar::with_draw_target(Some(BAR_TICKS), ProgressDrawTarget::stdout())
                    .with_style(style),
            ));
        }
        self.last_line.set((steps + 1, printed, share));
        if let Some(bar) = &*self.bar.borrow() {
            bar.set_message(text.to_owned());
            bar.set_position((done * BAR_TICKS as f64) as u64);
        } else if steps < FIRST_LINES
            || done >= 1.0
            || done - share >= SHARE_PER_LINE
            || printed.elapsed().as_secs_f64() >= SECONDS_PER_LINE
        {
            self.line(&format!("{:3.0}% {text}", 100.0 * done));
            self.last_line.set((steps + 1, Instant::now(), done));
        }
    }

    pub fn end_progress(&self) {
        self.bar.take().inspect(|bar| bar.abandon());
    }

    pub fn phases(&self, phases: &[PhaseTimes]) {
        self.line(&format!(
            "\n{:<26}{:>8}{:>10}{:>10}{:>10}",
            "seconds over ranks", "calls", "min", "mean", "max"
        ));
        for PhaseTimes { name, depth, calls, seconds } in phases {
            let name = format!("{}{name}", "  ".repeat(*depth));
            self.line(&format!(
                "{name:<26}{calls:>8}{:>10.3}{:>10.3}{:>10.3}",
                seconds.min, seconds.mean, seconds.max
            ));
        }
    }
}
