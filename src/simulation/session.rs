//! The libraries' lifetimes.

use std::time::Instant;

use super::{Outcome, RunOptions, run};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::parallel::{Comm, Finale};
use crate::petsc::Petsc;

/// MPI, and PETSc once it is started, run while this lives.
pub(crate) struct World {
    pub comm: Comm,
    pub started: Instant,
    petsc: Option<Petsc>,
    _universe: mpi::environment::Universe,
}

impl World {
    pub fn start() -> Result<Self> {
        let started = Instant::now();
        let universe = mpi::initialize()
            .ok_or_else(|| Error::run("MPI was started before. Keep one Session for the whole program"))?;
        Ok(Self { comm: Comm::world(), started, petsc: None, _universe: universe })
    }

    /// Collective.
    pub fn start_petsc(&mut self, options: &[String]) -> Result<()> {
        self.petsc = Some(self.together(|comm| Petsc::start(comm, options))?);
        Ok(())
    }

    /// Does collective `work`, and gives all ranks the same result even if one alone fails.
    pub fn together<T>(&self, work: impl FnOnce(Comm) -> Result<T>) -> Result<T> {
        together(self.comm, work)
    }
}

/// As `World::together`. Collective.
pub(super) fn together<T>(comm: Comm, work: impl FnOnce(Comm) -> Result<T>) -> Result<T> {
    let finale = Finale::new(comm);
    let result = finale.conclude(work(comm));
    crate::petsc::recover();
    result
}

/// MPI and PETSc, ready to run cases. A program starts one, once, on every rank.
///
/// ```no_run
/// let session = alfven::Session::start(&[])?;
/// let case = alfven::Case::load("cavity", &["mesh.cells=[8,8,8]".into()])?;
/// let outcome = session.run(&case, &alfven::RunOptions::default())?;
/// println!("{:?}", outcome.diagnostic("kinetic_energy"));
/// # Ok::<(), alfven::Error>(())
/// ```
pub struct Session {
    world: World,
}

impl Session {
    /// Starts the libraries, with the words that the command line takes after `--`.
    ///
    /// # Errors
    /// If MPI was started before, or PETSc refuses the options.
    pub fn start(petsc_options: &[String]) -> Result<Self> {
        let mut world = World::start()?;
        world.start_petsc(petsc_options)?;
        Ok(Self { world })
    }

    /// Whether this is rank 0, which should do the program's printing.
    pub fn is_root(&self) -> bool {
        self.world.comm.is_root()
    }

    /// Runs a case, as `alfven run` does. Every rank must call it with the same arguments. Signals and panics are
    /// left to the calling program.
    ///
    /// # Errors
    /// The same on all ranks: bad input, a failed solve, or results that cannot be written.
    pub fn run(&self, case: &Case, options: &RunOptions) -> Result<Outcome> {
        self.world.together(|comm| run(comm, case, options, Instant::now()).map(|(outcome, _)| outcome))
    }
}
