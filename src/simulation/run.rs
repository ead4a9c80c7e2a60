//! A run: set-up, the time loop, and its end.

use std::path::Path;
use std::time::Instant;

use super::description::{describe_options, describe_task};
use super::log::Log;
use super::progress::Cost;
use super::recorder::Recorder;
use super::setup::Task;
use super::stability::{Analysis, Request};
use super::start::{Origin, Predecessor, Start};
use super::stepper::Stepper;
use super::stop::{self, Watch};
use super::summary::{Facts, summary};
use super::{Outcome, RunOptions, Status};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::field::Scene;
use crate::mesh::{CoarseMesh, Shape};
use crate::mhd::timing::Timing;
use crate::mhd::{Auditor, Chooser, Instruments, State};
use crate::output::files::SUMMARY;
use crate::output::{Averages, Checkpointer, Existing, Folder, Records};
use crate::parallel::timers::{self, Phase};
use crate::parallel::{Comm, Finale, available_memory, peak_memory};
use crate::petsc;
use crate::text::{bytes, duration, percent, short};

/// Each step to a steady state leaves a small part of the error, so one that this many do not reach is not there.
const MOST_STEADY_STEPS: u64 = 30;

struct Run {
    comm: Comm,
    log: Log,
    folder: Folder,
    timing: Timing,
    shape: Shape,
    stepper: Stepper,
    recorder: Recorder,
    watch: Watch,
    facts: Facts,
    analysis: Option<Analysis>,
}

/// What a run has to do with others.
#[derive(Default)]
pub(super) struct Extras<'a> {
    pub predecessor: Option<&'a mut Predecessor>,
    /// Those to find once the state is steady.
    pub modes: Option<Request>,
}

pub(super) struct Finished {
    pub outcome: Outcome,
    pub stepper: Stepper,
}

/// The last checks before the folder changes, so that no results are lost that the user may want. Collective.
fn make_way(folder: &Folder, existing: Existing, resumes: bool, log: &Log) -> Result<()> {
    let (path, signal) = (folder.path.display(), folder.comm.max(stop::signal()));
    match existing {
        _ if resumes => Records::check(folder),
        Existing::Overwrite if folder.had_results && signal > 0 => Err(Error::run(format!(
            "{} came during the set-up, so {path} has not been overwritten",
            Watch::describe(signal)
        ))),
        Existing::Restart => {
            let beginning = format!("{path} has no checkpoint, so the run starts from the beginning");
            match folder.set_aside()? {
                Some(aside) => log.warn(&format!("{beginning}. Its results are now in {}", aside.display())),
                None if folder.had_results => {
                    log.warn(&format!("{beginning}, and replaces the steps that are there"))
                }
                None => log.fact("restart", &beginning),
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

/// Gives what is to be run. Collective.
pub(super) type OpenTask<'a> = &'a dyn Fn() -> Result<(Task, CoarseMesh)>;

impl Run {
    /// The folder changes only after everything that can be bad input has been tried. Collective.
    fn set_up(
        comm: Comm,
        open: OpenTask,
        options: &RunOptions,
        started: Instant,
        extras: Extras,
    ) -> Result<Self> {
        let timer = timers::time(Phase::Setup);
        let log = Log::new(comm, options.quiet);
        let (mut task, mut coarse) = open()?;
        let memory = available_memory(comm)?;
        let check_size = |task: &Task| {
            task.check_memory(task.forecast.least_bytes(), memory)?;
            task.check_indices(comm.size)
        };
        check_size(&task)?;
        let path = options.output.clone().unwrap_or_else(|| Path::new("results").join(task.name()));
        let mut folder = Folder::claim(comm, &path, options.existing)?;
        if options.existing == Existing::Restart {
            task.follow_checkpoint(comm, &mut coarse, &folder.path)?;
        }
        let mesh = task.build_mesh(comm, coarse)?;
        check_size(&task)?;

        let settings = &task.settings;
        let discretization = task.discretize(mesh, &log)?;
        let eddies = discretization.alternate(settings.solver, memory)?;
        eddies
            .iter()
            .flat_map(|eddies| &eddies.findings)
            .for_each(|finding| log.conclude(vec![finding.clone()]));
        let instruments = Instruments::new(&discretization, &settings.measurements)?;
        let checkpointer = Checkpointer::new(&folder.path, discretization.layout());
        let restored = if options.existing == Existing::Restart { checkpointer.restore()? } else { None };
        let resumes = restored.is_some();
        let damage = restored.as_ref().and_then(|restored| restored.warning.clone());
        let checkpoint = restored.as_ref().map(|restored| restored.path.clone());
        let chooser = Chooser::new(&discretization, settings.solver, task.forecast.clone(), memory);
        let origin = Origin { folder: &path, predecessor: extras.predecessor.as_deref() };
        let start = Start::new(&discretization, settings, &chooser, restored, origin, &log)?;
        let mut stepper = Stepper::new(discretization.clone(), settings, chooser, start)?;
        if let Some(old) = extras.predecessor.and_then(|before| before.kept.as_mut()?.solver.take()) {
            stepper.solver.inherit(old);
        }
        let averages = settings.average_from.map(|from| {
            let now = &stepper.history.now().solution;
            let kept = checkpoint.as_deref().map(|path| (path, stepper.progress.averages));
            Averages::open(from, Scene::new(discretization.layout(), &now.values, now.time), kept)
        });
        let averages = averages.transpose()?;
        let analysis =
            extras.modes.map(|request| Analysis { request, wave_number: settings.wave_number.clone() });
        let for_modes = extras.modes.map_or(0.0, |modes| {
            stepper.chooser.bytes_for_modes(modes.count, modes.width(&settings.wave_number))
        });

        let values = &stepper.history.now().solution.values;
        let numbers = discretization.numbers(values, &stepper.diagnostics);
        discretization.hartmann_warning(values, &task.source.shape).inspect(|warning| log.warn(warning));
        if !petsc::HAS_HYPRE {
            log.warn("this PETSc has no hypre for CPUs, so GAMG and sparse LU stand in for BoomerAMG and AMS, which is slower on large problems. Configure PETSc with --download-hypre, and without GPU support");
        }
        let mut estimated_memory = task.forecast.least_bytes();
        if !settings.timing.is_over(stepper.history.time()) {
            let step = stepper.begin_step()?;
            let outlook = stepper.chooser.foresee(&discretization, &step.statement);
            estimated_memory = outlook.bytes_with_fallback + for_modes;
            task.check_memory(outlook.bytes + for_modes, memory)?;
            stepper.prepare(&step)?;
        }

        let (version, ranks) = (env!("CARGO_PKG_VERSION"), if comm.size == 1 { "rank" } else { "ranks" });
        log.line(&format!(
            "alfven {version} runs {} on {} {ranks} ({})",
            task.name(),
            comm.size,
            discretization.instruction_set()
        ));
        describe_task(&log, &task, &discretization);
        log.fact("numbers", &numbers.to_string());
        eddies.inspect(|eddies| {
            log.fact(
                "eddy currents",
                &format!(
                    "a mean power of {}, in {} iterations",
                    short(eddies.total_power()),
                    eddies.iterations
                ),
            )
        });
        describe_options(&log);
        stepper.log_news(&log);
        log.fact("output", &path.display().to_string());

        folder.open()?;
        make_way(&folder, options.existing, resumes, &log)?;
        for file in folder.keep(&settings.inputs, resumes)? {
            log.warn(&format!(
                "the mesh needs {}, which is not copied with it, so the output folder will not run elsewhere. Put that file beside the mesh",
                file.display()
            ));
        }
        folder.begin(resumes, &settings.toml)?;
        if let Some(damage) = damage {
            log.warn(&damage);
            checkpointer.set_aside()?;
        }
        if resumes {
            log.fact(
                "restart",
                &format!("from step {} at t = {}", stepper.history.step, short(stepper.history.time())),
            );
        }
        let recorder =
            Recorder::open(&folder, settings, &stepper, instruments, averages, checkpointer, resumes)?;
        drop(timer);
        let setup_seconds = comm.max(started.elapsed().as_secs_f64());
        let facts = Facts {
            case: task.name().into(),
            setup_seconds,
            estimated_memory,
            numbers,
            steps: 0,
            traffic: Default::default(),
        };
        for solver in stepper.solvers() {
            solver.call_off_when(stop::is_urgent);
            let aside = Log::new(comm, options.quiet);
            solver.report_to(Box::new(move |news| aside.line(&format!("     {news}"))));
        }
        let watch = Watch::new(comm, started, options.wall_time);
        Ok(Self {
            comm,
            log,
            folder,
            timing: settings.timing,
            shape: task.source.shape.clone(),
            stepper,
            recorder,
            watch,
            facts,
            analysis,
        })
    }

    /// Why the run is over, if it is.
    fn ending(&self) -> Option<Status> {
        self.stepper
            .is_steady()
            .then_some(Status::Steady)
            .or(self.timing.is_over(self.stepper.history.time()).then_some(Status::Completed))
    }

    /// Takes a step, records it, and returns its iterations, unless it is called off. If the step fails, the
    /// state before it is saved. Collective.
    fn step(&mut self) -> Result<Option<usize>> {
        let start = Instant::now();
        let traffic = timers::traffic();
        let earlier_iterations = self.stepper.iterations();
        match self.stepper.advance(&self.log) {
            Ok(()) => (),
            Err(error) if error.is_from_library() => return Err(error),
            Err(_) if self.comm.any(stop::is_urgent()) => return Ok(None),
            Err(error) => {
                let step = self.stepper.history.step + 1;
                return Err(error.with_note(&format!("That was step {step}. {}", self.save_after_failure())));
            }
        }
        let iterations = self.stepper.iterations() - earlier_iterations;
        let cost = Cost { iterations, seconds: start.elapsed().as_secs_f64() };
        self.facts.traffic.add_since(traffic);
        self.facts.steps += 1;
        self.stepper.progress.add(self.stepper.history.step, cost);
        self.stepper.progress.add_options(petsc::options::given());
        self.recorder.record(&self.stepper, cost, self.ending().is_some())?;
        self.watch.note_step(start.elapsed().as_secs_f64());
        Ok(Some(iterations))
    }

    /// Saves the last good state after a failure that all ranks know of, and says how that went. Collective.
    fn save_after_failure(&mut self) -> String {
        match self.recorder.checkpoint(&mut self.stepper) {
            Ok(()) => format!("Step {} is saved, and --restart goes on from it", self.stepper.history.step),
            Err(second) => format!("The state before it could not be saved: {second}"),
        }
    }

    /// `march`, with the same result on all ranks. After an error inside a library, the last good state is saved if all
    /// ranks come back from it. If some stay in the library, they cannot write their part, and the job ends. Collective.
    fn march_together(&mut self) -> Result<(Status, u64)> {
        let finale = Finale::new(self.comm);
        let marched = self.march();
        self.log.end_progress();
        let is_unsaved = marched.as_ref().is_err_and(Error::is_from_library);
        let if_alone = |error: Error| {
            error.with_note(
                "Not all ranks met this, so the state could not be saved. --restart goes on from the last checkpoint, if there is one",
            )
        };
        finale.conclude_or(marched, if_alone).map_err(|error| match self.comm.any(is_unsaved) {
            true => error.with_note(&self.save_after_failure()),
            false => error,
        })
    }

    /// Steps until the run is over or has to stop, and returns why. Collective.
    fn march(&mut self) -> Result<(Status, u64)> {
        if !self.recorder.has_recorded(self.stepper.history.step) {
            self.recorder.record(&self.stepper, Cost::default(), self.ending().is_some())?;
        } else if self.ending().is_some() {
            self.recorder.complete(&self.stepper)?;
        }
        let (start, first_time) = (Instant::now(), self.stepper.history.time());
        loop {
            let is_due = self.recorder.checkpoint_is_due(self.stepper.history.step);
            let mut of_any_rank = [self.watch.reason(), is_due.into()];
            self.comm.max_each(&mut of_any_rank);
            let [reason, checkpoints_due] = of_any_rank;
            let ending = self.ending().or((reason > 0).then_some(Status::Stopped));
            if ending.is_some() || checkpoints_due > 0 {
                self.recorder.checkpoint(&mut self.stepper)?;
            }
            if let Some(status) = ending {
                if let Some(analysis) = self.analysis.as_ref().filter(|_| status == Status::Steady) {
                    analysis.perform(&self.stepper, &self.folder, &self.shape, &self.log)?;
                }
                return Ok((status, reason));
            }
            let Some(iterations) = self.step()? else { continue };
            if self.facts.steps == 1 {
                for option in petsc::options::unused()? {
                    self.log.warn(&format!("the PETSc option {} was not used. It is from {}. Check its spelling and prefix against docs/solver.md", option.name, option.origin));
                }
            }
            self.report_step(iterations, start.elapsed().as_secs_f64(), first_time);
            if let Some(error) = self.hopelessness() {
                self.recorder.complete(&self.stepper)?;
                self.recorder.checkpoint(&mut self.stepper)?;
                return Err(error.with_note(&format!(
                    "The run has stopped, and step {} is saved",
                    self.stepper.history.step
                )));
            }
        }
    }

    /// Tells of the newest step, which ended so many `seconds` after this process began to step from `first_time`.
    fn report_step(&self, iterations: usize, seconds: f64, first_time: f64) {
        let step = self.stepper.history.step;
        let time = self.stepper.history.time();
        if self.stepper.seeks_steady_state() {
            let change = self.stepper.progress.relative_change.unwrap_or_default();
            return self
                .log
                .line(&format!("step {step}: {iterations} iterations, relative change {change:.1e}"));
        }
        let left = duration(seconds * (self.timing.end - time) / (time - first_time));
        let text = format!("step {step}, t = {}, {iterations} iterations, {left} remaining", short(time));
        self.log.progress(time / self.timing.end, &text);
    }

    /// Why it is no use to go on, if it is not.
    fn hopelessness(&self) -> Option<Error> {
        let Stepper { discretization, auditor, progress, .. } = &self.stepper;
        if self.ending().is_some() {
            return None;
        }
        if self.stepper.seeks_steady_state() && self.facts.steps >= MOST_STEADY_STEPS {
            let change = percent(progress.relative_change.unwrap_or_default());
            return Some(discretization.unsettled(&format!(
                "after {MOST_STEADY_STEPS} very long steps, one still changes the solution by {change}"
            )));
        }
        auditor.loss(discretization, &progress.ledger).map(|finding| Error::run(finding.message))
    }

    /// Makes the checks that look at the last state. Collective.
    fn judge(&self) {
        let Stepper { discretization, auditor, progress, history, diagnostics, .. } = &self.stepper;
        Auditor::backflow_warning(diagnostics).inspect(|warning| self.log.warn(warning));
        let mut findings =
            auditor.conclude(discretization, &progress.ledger, history, diagnostics, &self.shape);
        if self.stepper.is_steady() {
            findings.extend(Auditor::false_rest(discretization, &progress.ledger));
        }
        self.log.conclude(findings);
    }

    /// Collective.
    fn write_summary(&self, status: &str) -> Result<()> {
        let last = self.recorder.last_diagnostics(&self.stepper)?;
        self.folder.write_summary(&summary(status, &self.log, &self.facts, &self.stepper, &last))
    }

    /// Collective.
    fn finish(&mut self, status: Status, reason: u64) -> Result<()> {
        let Self { log, stepper, .. } = &*self;
        let (name, ending) = match status {
            Status::Completed => ("completed", "Completed".into()),
            Status::Steady => ("steady", "Steady".into()),
            Status::Stopped => (
                "stopped",
                format!("Stopped by {}, with a checkpoint for --restart,", Watch::describe(reason)),
            ),
        };
        let numbers =
            stepper.discretization.numbers(&stepper.history.now().solution.values, &stepper.diagnostics);
        if numbers.follow_state(stepper.discretization.problem.units) {
            log.fact("numbers", &numbers.to_string());
            self.facts.numbers = numbers;
        }
        self.write_summary(name)?;

        let (progress, steps) = (&self.stepper.progress, self.stepper.history.step);
        let per_step = progress.seconds_per_step();
        let unknowns = self.comm.sum(self.stepper.discretization.space.owned as f64);
        self.log.phases(&timers::table(self.comm));
        self.log.line(&format!(
            "\n{ending} at step {steps}, t = {}.\nA step took {:.1} iterations and {per_step:.3} s, or {:.3} µs an unknown. Peak memory: {}.",
            short(self.stepper.history.time()),
            progress.iterations as f64 / steps.max(1) as f64,
            1e6 * per_step / unknowns,
            bytes(self.comm.sum(peak_memory()) as f64),
        ));
        self.log.verdict(status != Status::Stopped);
        Ok(())
    }
}

/// Runs a case in a process that began at `started`, and returns how it ended and its last state. Collective.
pub fn run(comm: Comm, case: &Case, options: &RunOptions, started: Instant) -> Result<(Outcome, State)> {
    let open = || Task::open(comm, case, comm.size);
    let Finished { outcome, mut stepper } = run_task(comm, &open, options, started, Extras::default())?;
    Ok((outcome, stepper.history.states.swap_remove(0)))
}

/// Collective.
pub(super) fn run_task(
    comm: Comm,
    open: OpenTask,
    options: &RunOptions,
    started: Instant,
    extras: Extras,
) -> Result<Finished> {
    timers::reset();
    let mut run = Run::set_up(comm, open, options, started, extras)?;
    run.write_summary("running")?;
    let marched = run.march_together();
    run.judge();
    let (status, reason) = match marched {
        Ok(ending) => ending,
        // The first error is the one to tell.
        Err(error) => {
            run.log.note_failure();
            let _ = run.write_summary("failed");
            return Err(error);
        }
    };
    run.finish(status, reason)?;
    let failed: Vec<&str> = run.log.failed_checks().iter().map(|check| check.name()).collect();
    if options.strict && status != Status::Stopped && !failed.is_empty() {
        let summary = run.folder.path.join(SUMMARY);
        return Err(Error::run(format!(
            "--strict, and not ok: {}. {} has the reasons and remedies",
            failed.join(", "),
            summary.display()
        )));
    }
    let row = run.recorder.last_diagnostics(&run.stepper)?;
    let unknowns = comm.sum(run.stepper.discretization.space.owned as u64);
    let history = &run.stepper.history;
    Ok(Finished {
        outcome: Outcome { status, steps: history.step, time: history.time(), unknowns, row },
        stepper: run.stepper,
    })
}
