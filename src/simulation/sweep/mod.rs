//! Runs of one case over the values of some keys, each from the state before: `alfven sweep`, and the search for an onset.

mod grid;
mod onset;
mod record;

use std::path::PathBuf;
use std::time::Instant;

pub use grid::Grid;
use grid::Point;
pub use onset::Bracket;
use record::Record;

use super::log::Log;
use super::run::Extras;
use super::session::together;
use super::setup::Task;
use super::stability::{Request, run_point};
use super::start::Predecessor;
use super::stop::Watch;
use super::{RunOptions, Status};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::mhd::problem::Scheme;
use crate::output::files::SWEEP;
use crate::output::{Existing, Folder, text_checksum};
use crate::parallel::Comm;
use crate::text::duration;

/// On the way to one point, the step is halved at most so often.
const MOST_HALVINGS: usize = 6;
/// The folder for the points in between.
const BETWEEN: &str = "between";

pub struct Sweep {
    comm: Comm,
    case: Case,
    keys: Vec<String>,
    /// Those of each point's run, but for its folder.
    options: RunOptions,
    folder: PathBuf,
    started: Instant,
    log: Log,
    watch: Watch,
    /// Of the case's mesh.
    dim: usize,
    is_steady: bool,
    /// Whether each point starts from the case's own initial state.
    pub is_cold: bool,
    pub modes: Option<Request>,
    /// The newest point that has a result.
    last: Option<(Point, Predecessor)>,
}

impl Sweep {
    /// `first` is any of its points. Without an output folder in the `options`, it has the case's name and this `suffix`. Collective.
    fn new(
        comm: Comm,
        case: &Case,
        keys: &[String],
        first: &Point,
        options: &RunOptions,
        suffix: &str,
    ) -> Result<Self> {
        let started = Instant::now();
        let is_unused =
            |key: &&String| key.starts_with("constants.") && !case.has(key) && case.mesh_source().is_ok();
        if let Some(key) = keys.iter().find(is_unused) {
            return Err(Error::input(format!(
                "{key}: the case has no such constant, so all points would be alike. Name one of its [constants]"
            )));
        }
        let task = Task::open(comm, &first.applied_to(case, keys)?, comm.size)?.0;
        let folder = options
            .output
            .clone()
            .unwrap_or_else(|| PathBuf::from("results").join(format!("{}-{suffix}", case.name())));
        Ok(Self {
            comm,
            case: case.clone(),
            keys: keys.to_vec(),
            log: Log::new(comm, options.quiet),
            watch: Watch::new(comm, started, options.wall_time),
            options: RunOptions { quiet: true, strict: false, ..options.clone() },
            folder,
            started,
            dim: task.counts.dim,
            is_steady: task.settings.problem.scheme == Scheme::Steady,
            is_cold: false,
            modes: None,
            last: None,
        })
    }

    /// A checksum of all that decides a `point`'s results. It refuses a point whose case is not valid.
    fn checksum(&self, point: &Point) -> Result<u64> {
        let case = point.applied_to(&self.case, &self.keys)?;
        case.mesh_source()?;
        Ok(text_checksum(
            format!("{}{:?}", case.resolve(self.dim)?.toml, self.modes.map(|modes| modes.near)).as_bytes(),
        ))
    }

    /// Refuses or deletes what the folder holds of these `points`, as the user has asked. Collective.
    fn make_way(&self, points: &[Point], is_whole: bool) -> Result<()> {
        let shown = self.folder.display();
        let is_taken = || {
            (is_whole && self.folder.join(SWEEP).exists())
                || points.iter().any(|point| Record::exists(&self.folder.join(&point.name)))
        };
        if self.comm.on_root(|| Ok(self.folder.exists() && !self.folder.is_dir()))? {
            return Err(Error::input(format!("{shown} is a file, not a folder. Choose another --output")));
        }
        match self.options.existing {
            Existing::Refuse if self.comm.on_root(|| Ok(is_taken()))? => Err(Error::input(format!(
                "{shown} already holds a sweep. Continue it with --restart, replace it with --overwrite, or choose another --output"
            ))),
            Existing::Overwrite => {
                points.iter().try_for_each(|point| self.clear(&self.folder.join(&point.name)))
            }
            _ => Ok(()),
        }
    }

    /// Deletes a point's results. Collective.
    fn clear(&self, folder: &std::path::Path) -> Result<()> {
        Folder::claim(self.comm, folder, Existing::Overwrite)?.clear()
    }

    /// One run, unless its result is there. One that is only on the way to a point has no modes. Collective.
    fn attempt(&mut self, point: &Point, is_between: bool) -> Result<Record> {
        let comm = self.comm;
        let folder =
            if is_between { self.folder.join(BETWEEN) } else { self.folder.clone() }.join(&point.name);
        let modes = self.modes.filter(|_| !is_between);
        let checksum = comm.agree(self.checksum(point))?;
        let earlier = comm.on_root(|| Ok(Record::read(&folder)))?;
        let resumes = self.options.existing == Existing::Restart
            && earlier.as_ref().is_some_and(|earlier| earlier.error.is_none());
        let resumes = match earlier.filter(|_| resumes) {
            Some(earlier) if earlier.case != checksum && !is_between => {
                return Err(Error::input(format!(
                    "{} holds the results of another case. Give the case and the flags of that sweep, or use --overwrite or another --output",
                    folder.display()
                )));
            }
            Some(earlier)
                if earlier.case == checksum
                    && earlier.has_result()
                    && earlier.modes >= modes.map_or(0, |modes| modes.count) =>
            {
                self.last = Some((point.clone(), Predecessor { folder, kept: None }));
                return Ok(earlier);
            }
            earlier => earlier.is_some_and(|earlier| earlier.case == checksum),
        };
        let mut record = Record::new(checksum, modes.map_or(0, |modes| modes.count));
        if comm.any(self.watch.reason() > 0) {
            return Ok(record);
        }
        if !resumes {
            self.clear(&folder)?;
        }
        comm.on_root(|| record.write(&folder))?;
        self.log.line(&format!("{} ...", point.describe(&self.keys)));

        let start = Instant::now();
        let case = point.applied_to(&self.case, &self.keys)?;
        let existing = if resumes { Existing::Restart } else { Existing::Overwrite };
        let options = RunOptions { output: Some(folder.clone()), existing, ..self.options.clone() };
        let predecessor = self.last.as_mut().filter(|_| !self.is_cold).map(|(_, predecessor)| predecessor);
        match together(comm, |comm| {
            run_point(comm, &case, &options, self.started, Extras { modes, predecessor })
        }) {
            Ok(finished) if finished.outcome.status == Status::Stopped => return Ok(record),
            Ok(finished) => {
                record = comm.on_root(|| record.with_results(&folder))?;
                self.last = Some((
                    point.clone(),
                    Predecessor { folder: folder.clone(), kept: Some(finished.stepper.into_kept()) },
                ));
            }
            // A signal may end a search for modes.
            Err(_) if comm.any(super::stop::signal() > 0) => return Ok(record),
            Err(error) => record.fail(&error),
        }
        comm.on_root(|| record.write(&folder))?;
        self.watch.note_step(start.elapsed().as_secs_f64() / 3.0);
        let on_the_way = if is_between { "on the way, " } else { "" };
        self.log.line(&format!(
            "{on_the_way}{}: {} ({})",
            point.describe(&self.keys),
            record.describe(),
            duration(start.elapsed().as_secs_f64())
        ));
        Ok(record)
    }

    /// Solves at a `point`, by way of others if Newton's method cannot get there at once. Collective.
    fn reach(&mut self, point: &Point) -> Result<Record> {
        let mut goals = vec![point.clone()];
        let mut halvings = 0;
        let mut failure = None;
        while let Some(goal) = goals.pop() {
            let record = self.attempt(&goal, !goals.is_empty())?;
            match &record.error {
                None if goals.is_empty() || !record.has_result() => return Ok(record),
                None => continue,
                Some(_) => halvings += 1,
            }
            let may_halve =
                self.is_steady && !self.is_cold && record.is_numerical && halvings <= MOST_HALVINGS;
            let middle = self
                .last
                .as_ref()
                .filter(|_| may_halve)
                .and_then(|(last, _)| last.half_way_to(&goal, &self.keys));
            failure = if goals.is_empty() { Some(record) } else { failure };
            // Keys that take whole numbers have nothing in between.
            let Some(middle) = middle.filter(|middle| self.checksum(middle).is_ok()) else { break };
            goals.extend([goal, middle]);
        }
        Ok(failure.expect("the point itself was tried first"))
    }

    /// Writes the table of all `points`, from their folders. Collective.
    fn tabulate(&self, points: &[Point]) -> Result<()> {
        self.comm.on_root(|| record::tabulate(&self.folder, self.case.name(), &self.keys, points))
    }
}

/// How `alfven sweep` treats its points.
pub struct Manner {
    pub is_cold: bool,
    pub modes: Option<Request>,
    /// The one point that is to run, counted from 0.
    pub only: Option<usize>,
}

/// `alfven sweep`. Collective.
pub fn sweep(comm: Comm, case: &Case, grid: &Grid, manner: Manner, options: &RunOptions) -> Result<Status> {
    let Grid { keys, points } = grid;
    let chosen = match manner.only {
        Some(index) => points.get(index..=index).ok_or_else(|| {
            Error::input(format!(
                "--point {index}: the sweep has {} points. Give one from 0 to {}",
                points.len(),
                points.len() - 1
            ))
        })?,
        None => points,
    };
    let case = if manner.modes.is_some() { &super::stability::steady(case)? } else { case };
    let mut sweep = Sweep {
        is_cold: manner.is_cold,
        modes: manner.modes,
        ..Sweep::new(comm, case, keys, &chosen[0], options, "sweep")?
    };
    comm.agree(chosen.iter().try_for_each(|point| sweep.checksum(point).map(drop)))?;
    sweep.make_way(chosen, manner.only.is_none())?;
    sweep.tabulate(points)?;

    let mut failures = Vec::new();
    let mut doubted = 0;
    for point in chosen {
        let record = sweep.reach(point)?;
        sweep.tabulate(points)?;
        match &record.error {
            Some(error) => failures.push(format!("{}: {error}", point.describe(keys))),
            None if record.has_result() => doubted += usize::from(!record.doubts.is_empty()),
            None => {
                sweep.log.line("Stopped early. --restart goes on.");
                return Ok(Status::Stopped);
            }
        }
    }
    let table = sweep.folder.join(SWEEP);
    sweep.log.line(&format!("Saved in {}", table.display()));
    if let Some(first) = failures.first() {
        let count = format!(
            "{} of {} points failed, and {} has the reasons",
            failures.len(),
            chosen.len(),
            table.display()
        );
        return Err(Error::run(format!("{count}. The first is at {first}")));
    }
    sweep.judge(doubted, options.strict)
}

impl Sweep {
    /// Ends a sweep with so many `doubted` points.
    fn judge(&self, doubted: usize, is_strict: bool) -> Result<Status> {
        let text = format!(
            "{doubted} of the points have checks that are not ok. The column `checks` of {SWEEP} names them"
        );
        match doubted {
            0 => self.log.line("All checks are ok."),
            _ if is_strict => return Err(Error::run(format!("--strict, and {text}"))),
            _ => self.log.warn(&text),
        }
        Ok(Status::Completed)
    }
}

impl Record {
    fn fail(&mut self, error: &Error) {
        self.error = Some(error.to_string().lines().next().unwrap_or_default().to_owned());
        self.is_numerical = error.kind() == ErrorKind::Run && !error.is_from_library();
    }
}
