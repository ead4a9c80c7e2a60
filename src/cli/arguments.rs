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
        /// Stop with a checkpoint before this much time has passed: 90s, 45m, 1h30m or 12:00:00. A bare number is seconds
        #[arg(long, value_name = "TIME", value_parser = WallTime::parse)]
        wall_time: Option<WallTime>,
        /// Print warnings and errors only
        #[arg(long, short)]
        quiet: bool,
        /// Exit with status 1 if any of the checks in summary.json is not ok
        #[arg(long)]
        strict: bool,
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

/// The commands that need no MPI.
#[derive(Subcommand)]
pub enum SerialCommand {
    /// List the built-in cases, or print one
    Example {
        /// The case to print
        name: Option<String>,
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
