//! The command line's grammar and help.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueHint};

use crate::output::Existing;
use crate::parallel::parse_gibibytes;
use crate::report::Plane;
use crate::simulation::stop::parse_duration;

const EXAMPLES: &str = "\
Examples:
  alfven run cavity --set 'mesh.cells=[8,8,8]' --set time.end=1
  alfven report results/cavity
  alfven example hunt > duct.toml
  alfven check duct.toml --ranks 64
  mpirun -n 64 alfven run duct.toml --output duct --restart

Exit status: 0 done; 1 the run failed, or with --strict a check; 2 bad input; 75 stopped early, with a checkpoint.";

const RUN_EXAMPLES: &str = "\
Examples:
  alfven run cavity --set 'mesh.cells=[8,8,8]' --set time.scheme=bdf2
  mpirun -n 4 alfven run pipe.toml --output pipe --restart --wall-time 2h
  alfven run hartmann --set 'mesh.cells=[16,16]' -- -ksp_converged_reason";

const MESH_EXAMPLES: &str = "\
Examples:
  alfven mesh pipe.msh
  alfven mesh pipe.msh --set 'mesh.layers={ on = wall, first = 0.001 }'
  alfven mesh pipe.toml --output look.xdmf";

const CONVERGE_EXAMPLES: &str = "\
Examples:
  alfven converge manufactured --cells 4,8,16 --step '1/M^2'
  alfven converge cavity --set 'mesh.cells=[4,4,4]' --set time.end=0.4 --steps 0.04,0.02,0.01";

const SWEEP_EXAMPLES: &str = "\
Examples:
  alfven sweep heated-cavity --vary constants.Ra=1e4,1e5,1e6
  alfven sweep shercliff --vary constants.Ha=10,20 --vary physics.viscosity=1,2
  alfven sweep layer.toml --vary stability.wave_number=3,4,5 --stability";

const STABILITY_EXAMPLES: &str = "\
Examples:
  alfven stability magnetoconvection --modes 4
  alfven stability wake.toml --near 0,0.75
  alfven stability magnetoconvection --onset constants.Ra=2000,8000";

/// A parallel finite element solver for time-dependent incompressible magnetohydrodynamics
#[derive(Parser)]
#[command(name = "alfven", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Args)]
pub struct CaseArguments {
    /// A TOML case file, or the name of a built-in case
    #[arg(value_hint = ValueHint::FilePath)]
    pub case: String,
    /// Change a key of the case: a dotted key and a TOML value, in which a bare word is a string
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub struct RunArguments {
    /// The folder for the results [default: results/ and the case's name]
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output: Option<PathBuf>,
    /// Go on from the folder's checkpoint, or from the beginning if it has none
    #[arg(long, conflicts_with = "overwrite")]
    restart: bool,
    /// Replace the results in the folder
    #[arg(long)]
    overwrite: bool,
    /// Options for PETSc, which prevail over the defaults
    #[arg(last = true, value_name = "PETSC_OPTIONS")]
    pub petsc: Vec<String>,
}

impl RunArguments {
    pub fn existing(&self) -> Existing {
        match (self.restart, self.overwrite) {
            (true, _) => Existing::Restart,
            (_, true) => Existing::Overwrite,
            _ => Existing::Refuse,
        }
    }
}

/// How a command that solves ends, and what it prints.
#[derive(Args)]
pub struct ConductArguments {
    /// Stop with a checkpoint before this much time has passed: 90s, 45m, 1h30m or 12:00:00. A bare number is seconds
    #[arg(long, value_name = "TIME", value_parser = WallTime::parse)]
    pub wall_time: Option<WallTime>,
    /// Print warnings and errors only
    #[arg(long, short)]
    pub quiet: bool,
    /// Exit with status 1 if any of the checks in summary.json is not ok
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct ModeArguments {
    /// How many modes to find, of which a conjugate pair is one [default: 6, or 1 in a sweep]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=200))]
    pub modes: Option<u32>,
    /// Find the modes nearest to this growth rate and angular frequency [default: the least stable]
    #[arg(long, value_name = "RE,IM", allow_hyphen_values = true, value_parser = parse_point)]
    pub near: Option<[f64; 2]>,
}

fn parse_point(text: &str) -> Result<[f64; 2], String> {
    let number = |word: &str| word.trim().parse().ok().filter(|number: &f64| number.abs() < 1e30);
    let (growth, frequency) = text.split_once(',').unwrap_or((text, "0"));
    number(growth)
        .zip(number(frequency))
        .map(Into::into)
        .ok_or_else(|| "write a growth rate and a frequency, such as 0,0.75".into())
}

/// The value of `--wall-time`.
#[derive(Clone)]
pub struct WallTime {
    pub limit: Duration,
    /// Of a bare number, which SLURM would read as minutes.
    pub warning: Option<String>,
}

impl WallTime {
    fn parse(text: &str) -> Result<Self, String> {
        let limit = parse_duration(text)?;
        let warning = (text.parse::<f64>().is_ok() && !limit.is_zero()).then(|| {
            format!("--wall-time {text} has no unit and means seconds, where SLURM means minutes. Write {text}s or {text}m")
        });
        Ok(Self { limit, warning })
    }
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct SequenceArguments {
    /// Bricks along a box's first axis, M; the other axes keep their proportion
    #[arg(long, value_delimiter = ',', value_name = "M,...")]
    pub cells: Option<Vec<u32>>,
    /// Values of mesh.refine; each doubles M, which is 1 for a mesh file
    #[arg(long, value_delimiter = ',', value_name = "N,...")]
    pub refine: Option<Vec<u32>>,
    /// Time steps, on one mesh; without [exact], each run is compared with the one before
    #[arg(long, value_delimiter = ',', value_name = "STEP,...", conflicts_with = "step")]
    pub steps: Option<Vec<f64>>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a case, with or without mpirun
    #[command(after_help = RUN_EXAMPLES)]
    Run {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        run: RunArguments,
        #[command(flatten)]
        conduct: ConductArguments,
    },
    /// Run a case for several values of its keys, each from the state before, and write one table
    #[command(after_help = SWEEP_EXAMPLES)]
    Sweep {
        #[command(flatten)]
        case: CaseArguments,
        /// A dotted key and its values. Several keys give every combination
        #[arg(long, required = true, value_name = "KEY=V1,V2,...")]
        vary: Vec<String>,
        /// Change all keys at once, in place of combining their values
        #[arg(long)]
        together: bool,
        /// Start every point from the case's own initial state
        #[arg(long)]
        cold: bool,
        /// Run only this point, counted from 0, as a task of a job array does
        #[arg(long, value_name = "N")]
        point: Option<usize>,
        /// Find each point's steady state and its leading growth rate; --modes and --near do so too
        #[arg(long)]
        stability: bool,
        #[command(flatten)]
        modes: ModeArguments,
        #[command(flatten)]
        run: RunArguments,
        #[command(flatten)]
        conduct: ConductArguments,
    },
    /// Find a case's steady state, and the growth rates and modes of small disturbances
    #[command(after_help = STABILITY_EXAMPLES)]
    Stability {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        modes: ModeArguments,
        /// Find the value of a key, between two, at which the leading growth rate is zero
        #[arg(long, value_name = "KEY=LOW,HIGH")]
        onset: Option<String>,
        #[command(flatten)]
        run: RunArguments,
        #[command(flatten)]
        conduct: ConductArguments,
    },
    /// Validate a case without solving it, and forecast its memory
    Check {
        #[command(flatten)]
        case: CaseArguments,
        /// The ranks to forecast for [default: those of this command]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        ranks: Option<u32>,
        /// The GiB that they will have in all, which the preconditioner depends on [default: this machine's]
        #[arg(long, value_name = "GIB", value_parser = |text: &str| parse_gibibytes(text).ok_or("write a number above 0"))]
        memory: Option<f64>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Describe a mesh: counts, volume, regions, boundaries and quality
    #[command(after_help = MESH_EXAMPLES)]
    Mesh {
        /// A mesh file; or a case, for the mesh as it is solved on, with its refinements, layers and baffles
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        /// Change a key of the case, or give a mesh file one of [mesh]
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
        /// Write the mesh for ParaView, with its data in a .h5 file of the same name
        #[arg(long, short, value_name = "FILE.xdmf", value_hint = ValueHint::FilePath)]
        output: Option<PathBuf>,
        /// Replace those files
        #[arg(long, requires = "output")]
        overwrite: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Run a case on finer and finer meshes or time steps, and give errors and orders
    #[command(after_help = CONVERGE_EXAMPLES)]
    Converge {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        sequence: SequenceArguments,
        /// Tie the time step to the mesh by a formula in M, such as '1/(2*M)'
        #[arg(long, value_name = "FORMULA")]
        step: Option<String>,
        #[command(flatten)]
        run: RunArguments,
    },
    #[command(flatten)]
    Serial(SerialCommand),
}

impl Command {
    /// Those of a command that solves.
    pub fn run_arguments(&self) -> Option<&RunArguments> {
        match self {
            Self::Run { run, .. }
            | Self::Sweep { run, .. }
            | Self::Stability { run, .. }
            | Self::Converge { run, .. } => Some(run),
            _ => None,
        }
    }
}

/// The commands that need no MPI.
#[derive(Subcommand)]
pub enum SerialCommand {
    /// List the built-in cases, print one, or write one into a folder
    Example {
        /// The case
        name: Option<String>,
        /// The folder to write it into, with its mesh and the mesh's Gmsh script
        #[arg(short, long, requires = "name", value_name = "DIR", value_hint = ValueHint::DirPath)]
        output: Option<PathBuf>,
    },
    /// Write DIR/report.html, a self-contained page of a run's plots and fields
    Report {
        /// The run's output folder
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
        /// The plane of the slice: y=0.5, y for the middle, or nx,ny,nz=d
        #[arg(long, allow_hyphen_values = true)]
        plane: Option<Plane>,
        /// Show the snapshot nearest to this time [default: the last]
        #[arg(long)]
        time: Option<f64>,
    },
    /// Print the JSON Schema of case files, for editors
    Schema,
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}
