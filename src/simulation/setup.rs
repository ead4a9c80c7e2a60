//! From a case to a discretisation, refusing early what cannot run.

use std::rc::Rc;

use super::log::Log;
use crate::case::{Case, Settings};
use crate::error::{Error, Result};
use crate::mesh::{CoarseMesh, MeshSource, Shape};
use crate::mhd::{Discretization, Forecast};
use crate::output::schedule::Snapshots;
use crate::parallel::timers::{self, Phase};
use crate::parallel::{Comm, available_memory};
use crate::petsc::Index;
use crate::text::{bytes, count};

/// Refuses to build a mesh file's `coarse` mesh on these ranks, for a command that takes so many `bytes_per_cell`. Collective.
pub fn check_room(comm: Comm, source: &MeshSource, coarse: &CoarseMesh, bytes_per_cell: f64) -> Result<()> {
    let Shape::File { path, .. } = &source.shape else { return Ok(()) };
    let cells = coarse.counts().cells();
    let available = available_memory(comm)?;
    if bytes_per_cell * cells <= available {
        return Ok(());
    }
    Err(Error::input(format!(
        "{}: this command needs about {} of memory for {} cells, and its ranks have {}. Start it under mpirun or srun \
         on more nodes, or give it a coarser mesh",
        path.display(),
        bytes(bytes_per_cell * cells),
        count(cells),
        bytes(available)
    )))
}

/// A case, and the size of its problem.
pub struct Task {
    pub name: String,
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
        Ok((Self::new(case, source, settings, &coarse, ranks), coarse))
    }

    pub fn new(
        case: &Case,
        source: MeshSource,
        settings: Settings,
        coarse: &CoarseMesh,
        ranks: usize,
    ) -> Self {
        let mut forecast = Forecast::new(coarse.counts(), &settings.problem, ranks);
        let measurements = &settings.measurements;
        if settings.snapshots != Snapshots::Never
            || measurements.follow_potential()
            || !measurements.lines.is_empty()
        {
            forecast = forecast.with_derived(&settings.problem);
        }
        Self { name: case.name().into(), source, settings, forecast }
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
            count(self.forecast.unknowns()),
            bytes(needed),
            bytes(available)
        )))
    }

    /// Refuses a problem whose unknowns PETSc, or one of the `ranks`, cannot count.
    pub fn check_indices(&self, ranks: usize) -> Result<()> {
        let (origin, unknowns) = (&self.source.origin, count(self.forecast.unknowns()));
        let is_assembled = self.settings.solver.operator == crate::solver::settings::OperatorKind::Assembled;
        if self.forecast.unknowns() > Index::MAX as f64 || is_assembled && !self.forecast.fits_indices() {
            return Err(Error::input(format!(
                "{origin}: {unknowns} unknowns are too many for this PETSc's {}-bit indices. Build alfven against a PETSc \
                 configured --with-64-bit-indices (see docs/cluster.md), or use a coarser mesh",
                Index::BITS
            )));
        }
        if self.forecast.unknowns() / ranks as f64 > f64::from(u32::MAX / 4) {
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
        discretization.warnings.iter().for_each(|warning| log.warn(warning));
        let findings = discretization.input_findings(
            &self.source.origin,
            self.settings.start_from.is_none(),
            &self.settings.timing,
        );
        self.settings.remarks.findings.iter().cloned().chain(findings).for_each(|finding| log.find(finding));

        let timing = &self.settings.timing;
        discretization.check_net_flows(timing.step.min(timing.end), timing.end)?;
        Ok(Rc::new(discretization))
    }
}
