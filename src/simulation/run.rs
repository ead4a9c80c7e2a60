//! A run: set-up, the time loop, and its end.

use std::path::Path;
use std::time::Instant;

use super::description::{describe_numbers, describe_task};
use super::log::Log;
use super::recorder::Recorder;
use super::setup::Task;
use super::stepper::Stepper;
use super::stop::{self, Watch};
use super::summary::{Facts, summary};
use super::{Outcome, RunOptions, Status};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mhd::timing::Timing;
use crate::mhd::{Instruments, State};
use crate::output::{Checkpointer, Existing, Folder, Progress, Records, check_initial_field};
use crate::parallel::timers::{self, Phase};
use crate::parallel::{Comm, available_memory, peak_memory};
use crate::petsc;
use crate::solver::Advisor;
use crate::text::{bytes, duration, short};

struct Run {
    comm: Comm,
    log: Log,
    folder: Folder,
    timing: Timing,
    stepper: Stepper,
    recorder: Recorder,
    watch: Watch,
    facts: Facts,
    resumes: bool,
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

impl Run {
    /// The folder changes only after everything that can be bad input has been tried. Collective.
    fn set_up(comm: Comm, case: &Case, options: &RunOptions, started: Instant) -> Result<Self> {
        let (timer, log) = (timers::time(Phase::Setup), Log::new(comm, options.quiet));
        let (task, coarse) = Task::open(comm, case, comm.size)?;
        let (settings, memory) = (&task.settings, available_memory(comm)?);
        task.check_memory(task.forecast.least_bytes(), memory)?;
        task.check_indices(comm.size)?;
        let path = options.output.clone().unwrap_or_else(|| Path::new("results").join(case.name()));
        let mut folder = Folder::claim(comm, &path, options.existing)?;

        let discretization = task.discretize(comm, coarse, &log)?;
        let tools = (
            Instruments::new(&discretization, &settings.measurements)?,
            Checkpointer::new(&folder, &discretization),
        );
        let restored =
            if options.existing == Existing::Restart { tools.1.restore(&discretization)? } else { None };
        let initial = discretization.initial_values()?;
        let initial_signature = check_initial_field(&discretization, &initial, restored.as_ref())?;
        let (progress, damage) =
            restored.as_ref().map(|restored| (restored.progress.clone(), restored.warning.clone())).unzip();
        let advisor = Advisor::new(&discretization, settings.solver, task.forecast.clone(), memory);
        let mut stepper = Stepper::new(discretization.clone(), settings, advisor, initial, restored)?;

        let (values, field_squared) =
            (&stepper.history.now().fields.values, stepper.diagnostics.field_squared);
        let numbers = discretization.numbers(values, field_squared);
        discretization.hartmann_warning(values, &task.source.shape).inspect(|warning| log.warn(warning));
        if !petsc::HAS_HYPRE {
            log.warn("this PETSc has no hypre, so GAMG and sparse LU stand in for BoomerAMG and AMS, which is slower on large problems. Configure PETSc with --download-hypre");
        }
        let mut estimated_memory = task.forecast.least_bytes();
        if !settings.timing.is_over(stepper.history.time()) {
            let step = stepper.begin_step()?;
            estimated_memory = stepper.solver.bytes(&step.linear, field_squared);
            task.check_memory(estimated_memory, memory)?;
            stepper.solver.prepare(&step.linear, field_squared)?;
        }

        let (version, ranks) = (env!("CARGO_PKG_VERSION"), if comm.size == 1 { "rank" } else { "ranks" });
        log.line(&format!(
            "alfven {version} runs {} on {} {ranks} ({})",
            case.name(),
            comm.size,
            discretization.operator.isa().name
        ));
        describe_task(&log, &task, &discretization);
        describe_numbers(&log, &numbers);
        stepper.solver.news.drain(..).for_each(|news| log.fact("preconditioner", &news));
        log.fact("output", &path.display().to_string());

        let resumes = progress.is_some();
        make_way(&folder, options.existing, resumes, &log)?;
        folder.begin(resumes, &settings.toml)?;
        if let Some(damage) = damage.flatten() {
            log.warn(&damage);
            tools.1.set_aside()?;
        }
        if resumes {
            log.fact(
                "restart",
                &format!("from step {} at t = {}", stepper.history.step, short(stepper.history.time())),
            );
        }
        let mut recorder = Recorder::open(&folder, settings, &stepper, tools, progress)?;
        recorder.progress.adopt(&settings.toml, initial_signature);
        drop(timer);
        let setup_seconds = comm.max(started.elapsed().as_secs_f64());
        let facts = Facts {
            case: case.name().into(),
            setup_seconds,
            estimated_memory,
            numbers,
            steps: 0,
            traffic: Default::default(),
        };
        stepper.solver.call_off_when(stop::is_urgent);
        let watch = Watch::new(comm, started, options.wall_time);
        Ok(Self { comm, log, folder, timing: settings.timing, stepper, recorder, watch, facts, resumes })
    }

    /// Why the run is over, if it is.
    fn ending(&self) -> Option<Status> {
        let Progress { relative_change, is_unsettled, .. } = self.recorder.progress;
        let is_steady = self
            .timing
            .steady_tolerance
            .zip(relative_change)
            .is_some_and(|(tolerance, change)| change < tolerance && !is_unsettled);
        is_steady
            .then_some(Status::Steady)
            .or(self.timing.is_over(self.stepper.history.time()).then_some(Status::Completed))
    }

    /// Takes a step, records it, and returns its iterations, unless it is called off. If the step fails, the
    /// state before it is saved. Collective.
    fn step(&mut self) -> Result<Option<usize>> {
        let (start, traffic) = (Instant::now(), timers::traffic());
        let iterations = match self.stepper.advance(&self.log) {
            Ok(iterations) => iterations,
            Err(error) if error.is_from_library() => return Err(error),
            Err(_) if self.comm.any(stop::is_urgent()) => return Ok(None),
            Err(error) => return Err(self.save_after(error)),
        };
        let (seconds, progress) = (start.elapsed().as_secs_f64(), &mut self.recorder.progress);
        self.facts.traffic.add_since(traffic);
        self.facts.steps += 1;
        progress.iterations += iterations as u64;
        progress.relative_change = Some(self.stepper.diagnostics.relative_change());
        (progress.is_unsettled, progress.motion) = (self.stepper.is_unsettled, self.stepper.motion);
        progress.next_size = self.timing.adaptive.map(|_| self.stepper.next_size);
        // The first step stands for the mean only until there is another.
        if self.stepper.history.step <= 2 {
            (progress.timed_steps, progress.timed_seconds) = (0, 0.0);
        }
        (progress.timed_steps, progress.timed_seconds) =
            (progress.timed_steps + 1, progress.timed_seconds + seconds);

        self.recorder.record(&self.stepper, (iterations, seconds), self.ending().is_some())?;
        self.watch.note_step(start.elapsed().as_secs_f64());
        Ok(Some(iterations))
    }

    /// Saves the last good state after an `error` that all ranks have met, and adds that to it. Collective.
    fn save_after(&mut self, error: Error) -> Error {
        let step = self.stepper.history.step;
        match self.recorder.checkpoint(&self.stepper) {
            Ok(()) => error.with_note(&format!(
                "That was step {}. Step {step} is saved, and --restart goes on from it",
                step + 1
            )),
            Err(second) => error.with_note(&format!("The state before it could not be saved: {second}")),
        }
    }

    /// Steps until the run is over or has to stop, and returns why. Collective.
    fn march(&mut self) -> Result<(Status, u64)> {
        if !self.resumes {
            self.recorder.record(&self.stepper, (0, 0.0), false)?;
        } else if self.ending().is_some() {
            self.recorder.complete(&self.stepper)?;
        }
        let (start, first_time) = (Instant::now(), self.stepper.history.time());
        loop {
            let mut wishes =
                [self.watch.reason(), self.recorder.checkpoint_is_due(self.stepper.history.step).into()];
            self.comm.max_each(&mut wishes);
            let ending = self.ending().or((wishes[0] > 0).then_some(Status::Stopped));
            if ending.is_some() || wishes[1] > 0 {
                self.recorder.checkpoint(&self.stepper)?;
            }
            if let Some(status) = ending {
                return Ok((status, wishes[0]));
            }
            let Some(iterations) = self.step()? else { continue };
            if self.facts.steps == 1 {
                for option in petsc::options::unused()? {
                    self.log.warn(&format!("the PETSc option -{option} was not used. Check its spelling and prefix against docs/solver.md"));
                }
            }
            let (step, time) = (self.stepper.history.step, self.stepper.history.time());
            let left =
                duration(start.elapsed().as_secs_f64() * (self.timing.end - time) / (time - first_time));
            self.log.progress(
                time / self.timing.end,
                &format!("step {step}, t = {}, {iterations} iterations, {left} remaining", short(time)),
            );
        }
    }

    /// Collective.
    fn write_summary(&self, status: &str) -> Result<()> {
        self.folder.write_summary(&summary(
            status,
            &self.log.warnings(),
            &self.facts,
            &self.stepper,
            &self.recorder.progress,
        ))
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
        let numbers = stepper
            .discretization
            .numbers(&stepper.history.now().fields.values, stepper.diagnostics.field_squared);
        if stepper.discretization.problem.units.are_si {
            describe_numbers(log, &numbers);
            self.facts.numbers = numbers;
        }
        self.write_summary(name)?;

        let (progress, steps) = (&self.recorder.progress, self.stepper.history.step);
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
        Ok(())
    }
}

/// Runs a case in a process that began at `started`, and returns how it ended and its last state. Collective.
pub fn run(comm: Comm, case: &Case, options: &RunOptions, started: Instant) -> Result<(Outcome, State)> {
    timers::reset();
    let mut run = Run::set_up(comm, case, options, started)?;
    run.write_summary("running")?;
    let marched = run.march();
    run.log.end_progress();
    let (status, reason) = match marched {
        Ok(ending) => ending,
        Err(error) if error.is_from_library() => return Err(error),
        // The first error is the one to tell.
        Err(error) => {
            let _ = run.write_summary("failed");
            return Err(error);
        }
    };
    run.finish(status, reason)?;
    let Stepper { discretization, history, diagnostics, .. } = &mut run.stepper;
    let row = run.recorder.records.last_diagnostics(&discretization.problem, diagnostics)?;
    Ok((Outcome { status, steps: history.step, time: history.time(), row }, history.states.swap_remove(0)))
}
