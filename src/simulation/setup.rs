//! From a case to a discretisation, refusing early what cannot run.

use std::rc::Rc;

use super::log::Log;
use crate::case::{Case, Settings};
use crate::error::{Error, Result};
use crate::mesh::{CoarseMesh, MeshSource};
use crate::mhd::Discretization;
use crate::parallel::Comm;
use crate::parallel::timers::{self, Phase};
use crate::petsc::Index;
use crate::solver::Forecast;
use crate::text::{bytes, count};

/// Boundary velocities that change are checked for their net flow in every step. So that a fault shows before
/// the run, they are also checked at this many of its times.
const FLOW_CHECKS: usize = 7;

/// A case, and the size of its problem.
pub struct Task {
    pub source: MeshSource,
    pub settings: Settings,
    pub forecast: Forecast,
}

impl Task {
    /// Validates the case and reads its coarse mesh, for a run on `ranks`. Collective.
    pub fn open(comm: Comm, case: &Case, ranks: usize) -> Result<(Self, CoarseMesh)> {
        let _timer = timers::time(Phase::Mesh);
        let source = comm.agree(case.mesh_source())?;
        let coarse = CoarseMesh::open(comm, &source)?;
        let settings = comm.agree(case.resolve(coarse.outline.dim))?;
        let forecast = Forecast::new(coarse.counts(), &settings.problem, ranks);
        Ok((Self { source, settings, forecast }, coarse))
    }

    pub fn unknowns(&self) -> f64 {
        self.forecast.dofs().iter().sum()
    }

    /// Refuses a problem that needs more memory than is `available`.
    pub fn check_memory(&self, needed: f64, available: f64) -> Result<()> {
        if needed <= available {
            return Ok(());
        }
        Err(Error::input(format!(
            "{}: {} unknowns need about {} of memory, and these ranks have {}. Use more nodes or a coarser mesh; \
             `alfven check --ranks N` forecasts the need",
            self.source.origin,
            count(self.unknowns()),
            bytes(needed),
            bytes(available)
        )))
    }

    /// Refuses a problem whose unknowns PETSc, or one of the `ranks`, cannot count.
    pub fn check_indices(&self, ranks: usize) -> Result<()> {
        let (origin, unknowns) = (&self.source.origin, count(self.unknowns()));
        let is_assembled = self.settings.solver.operator == crate::solver::settings::OperatorKind::Assembled;
        if self.unknowns() > Index::MAX as f64 || is_assembled && !self.forecast.fits_indices() {
            return Err(Error::input(format!(
                "{origin}: {unknowns} unknowns are too many for this PETSc's {}-bit indices. Build alfven against a PETSc \
                 configured --with-64-bit-indices (see docs/cluster.md), or use a coarser mesh",
                Index::BITS
            )));
        }
        if self.unknowns() / ranks as f64 > f64::from(u32::MAX / 4) {
            return Err(Error::input(format!(
                "{origin}: {unknowns} unknowns are too many for {ranks} ranks: each can hold a billion. Use more ranks"
            )));
        }
        Ok(())
    }

    /// Collective.
    pub fn discretize(&self, comm: Comm, coarse: CoarseMesh, log: &Log) -> Result<Rc<Discretization>> {
        let timer = timers::time(Phase::Mesh);
        let mesh = coarse.distribute(comm)?;
        drop(timer);
        let _timer = timers::time(Phase::Spaces);
        let discretization = Discretization::new(mesh, self.settings.problem.clone(), &self.source.origin)?;
        discretization.warnings.iter().chain(&discretization.doubts()).for_each(|warning| log.warn(warning));

        let timing = &self.settings.timing;
        let later = (1..=FLOW_CHECKS)
            .filter(|_| discretization.walls.velocity_varies())
            .map(|i| timing.end * i as f64 / FLOW_CHECKS as f64);
        for time in [timing.step.min(timing.end)].into_iter().chain(later) {
            discretization.walls.check_net_flow(&discretization.mesh, &discretization.gauge, time)?;
        }
        Ok(Rc::new(discretization))
    }
}
