//! The `alfven` program.

mod arguments;
mod example;

use std::io::Write;
use std::process::ExitCode;
use std::time::Instant;

use arguments::{
    Arguments, CaseArguments, Command, ConductArguments, ModeArguments, RunArguments, SerialCommand, WallTime,
};
use clap::{CommandFactory, Parser};

use crate::case::{self, Case};
use crate::error::Result;
use crate::parallel::{Comm, abort_on_panic};
use crate::report;
use crate::simulation::converge::{Sequence, Study};
use crate::simulation::stability::{Request, stability};
use crate::simulation::sweep::{Bracket, Grid, Manner, sweep};
use crate::simulation::{self, Log, RunOptions, Status, World, check::check, inspect::Inspection, stop};

/// The exit status of a run that stopped early: EX_TEMPFAIL.
const STOPPED: u8 = 75;
const DEFAULT_MODES: u32 = 6;

/// A closed pipe is the reader's choice, not an error.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

fn is_launched() -> bool {
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"].iter().any(|name| std::env::var_os(name).is_some())
}

/// Keeps Open MPI from guarding each file's shared pointer, which HDF5 never uses, by a semaphore. That is
/// named after the file alone, so runs in different folders share it, and a kill can leave it locked.
fn avoid_file_semaphores() {
    if std::env::var_os("OMPI_MCA_sharedfp").is_none() {
        // SAFETY: the program has not started any thread yet.
        unsafe { std::env::set_var("OMPI_MCA_sharedfp", "^sm") };
    }
}

fn serial(command: &SerialCommand) -> Result<()> {
    print(&match command {
        SerialCommand::Example { name: None, .. } => example::list(),
        SerialCommand::Example { name: Some(name), output: None } => example::text(name)?.to_owned(),
        SerialCommand::Example { name: Some(name), output: Some(folder) } => example::write(name, folder)?,
        SerialCommand::Report { dir, plane, time } => {
            let written = report::write(dir, &report::Options { plane: plane.clone(), time: *time })?;
            if let Some(warning) = written.warning {
                let _ = writeln!(std::io::stderr(), "warning: {warning}");
            }
            format!("The report is {}\n", written.path.display())
        }
        SerialCommand::Schema => case::schema(),
        SerialCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "alfven", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    });
    Ok(())
}

fn run_options(comm: Comm, run: &RunArguments, conduct: &ConductArguments) -> RunOptions {
    if let Some(WallTime { warning: Some(warning), .. }) = &conduct.wall_time {
        Log::new(comm, conduct.quiet).warn(warning);
    }
    RunOptions {
        output: run.output.clone(),
        existing: run.existing(),
        wall_time: conduct.wall_time.as_ref().map(|time| time.limit),
        quiet: conduct.quiet,
        strict: conduct.strict,
    }
}

fn request(modes: &ModeArguments, default_count: u32) -> Request {
    Request { count: modes.modes.unwrap_or(default_count) as usize, near: modes.near }
}

/// Collective.
fn parallel(comm: Comm, started: Instant, command: &Command) -> Result<Status> {
    let load = |case: &CaseArguments| comm.agree(Case::load(&case.case, &case.set));
    let describe = |json: bool, work: &dyn Fn(&Log) -> Result<serde_json::Value>| {
        let description = work(&Log::new(comm, json))?;
        if json && comm.is_root() {
            print(&format!("{description:#}\n"));
        }
        Ok(Status::Completed)
    };
    match command {
        Command::Run { case, run, conduct } => {
            let options = run_options(comm, run, conduct);
            Ok(simulation::run(comm, &load(case)?, &options, started)?.0.status)
        }
        Command::Sweep { case, vary, together, cold, point, stability, modes, run, conduct } => {
            let has_modes = *stability || modes.modes.is_some() || modes.near.is_some();
            let manner = Manner { is_cold: *cold, modes: has_modes.then(|| request(modes, 1)), only: *point };
            sweep(comm, &load(case)?, &Grid::new(vary, *together)?, manner, &run_options(comm, run, conduct))
        }
        Command::Stability { case, modes, onset, run, conduct } => {
            let options = run_options(comm, run, conduct);
            match onset {
                Some(word) => {
                    Bracket::parse(word)?.search(comm, &load(case)?, request(modes, DEFAULT_MODES), &options)
                }
                None => stability(comm, &load(case)?, &options, started, request(modes, DEFAULT_MODES)),
            }
        }
        Command::Converge { case, sequence, step, run } => {
            let sequence = match (sequence.cells.clone(), sequence.refine.clone()) {
                (Some(cells), _) => Sequence::Cells(cells),
                (_, Some(levels)) => Sequence::Refinements(levels),
                _ => Sequence::Steps(sequence.steps.clone().unwrap_or_default()),
            };
            Study { sequence, step: step.clone(), output: run.output.clone(), existing: run.existing() }
                .perform(comm, &load(case)?)
        }
        Command::Check { case, ranks, memory, json } => describe(*json, &|log| {
            check(comm, &load(case)?, ranks.map_or(comm.size, |ranks| ranks as usize), *memory, log)
        }),
        Command::Mesh { file, set, output, overwrite, json } => {
            let inspection =
                Inspection { subject: file, sets: set, output: output.as_deref(), overwrite: *overwrite };
            describe(*json, &|log| inspection.perform(comm, log))
        }
        Command::Serial(command) => comm.on_root(|| serial(command)).map(|()| Status::Completed),
    }
}

fn exit_code(result: Result<Status>, speaks: bool) -> ExitCode {
    match result {
        Ok(Status::Stopped) => STOPPED.into(),
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            if speaks {
                let _ = writeln!(std::io::stderr(), "error: {error}");
            }
            (error.exit_status() as u8).into()
        }
    }
}

/// Runs the `alfven` program on the process's arguments. It must be called before any thread is started.
pub fn main() -> ExitCode {
    avoid_file_semaphores();
    let parsed = Arguments::try_parse();
    let petsc_options = match parsed.as_ref().map(|arguments| &arguments.command) {
        Ok(Command::Check { .. }) => Some(&[][..]),
        Ok(Command::Serial(command)) if !is_launched() => {
            return exit_code(serial(command).map(|()| Status::Completed), true);
        }
        Ok(command) => command.run_arguments().map(|run| &run.petsc[..]),
        Err(usage) if !is_launched() => usage.exit(),
        Err(_) => None,
    };
    if parsed.as_ref().is_ok_and(|arguments| arguments.command.run_arguments().is_some()) {
        stop::catch_signals();
    }
    let mut world = match World::start() {
        Ok(world) => world,
        Err(error) => return exit_code(Err(error), true),
    };
    abort_on_panic(world.comm);
    // Rank 0 prints before MPI ends, since a launcher kills the others once any has exited with an error.
    match &parsed {
        Ok(arguments) => {
            let started = petsc_options.map_or(Ok(()), |options| world.start_petsc(options));
            exit_code(
                started
                    .and_then(|()| world.together(|comm| parallel(comm, world.started, &arguments.command))),
                world.comm.is_root(),
            )
        }
        Err(usage) => {
            let _ = world.comm.is_root().then(|| usage.print());
            (usage.exit_code() as u8).into()
        }
    }
}
