//! From a case to a discretisation, refusing early what cannot run.

use std::path::Path;
use std::rc::Rc;

use super::log::Log;
use crate::case::{Case, Settings};
use crate::error::{Error, Result};
use crate::mesh::{CoarseMesh, Counts, Mesh, MeshSource, Shape};
use crate::mhd::shaping::{Layering, add_sheets, cut_layers};
use crate::mhd::{Discretization, Forecast};
use crate::output::Checkpointer;
use crate::output::files::CASE;
use crate::output::schedule::Snapshots;
use crate::parallel::timers::{self, Phase};
use crate::parallel::{Comm, available_memory};
use crate::petsc::Index;
use crate::text::{bytes, count};

/// Refuses to build a `coarse` mesh on these ranks, for a command that takes so many `bytes_per_cell`. Collective.
pub fn check_room(comm: Comm, source: &MeshSource, coarse: &CoarseMesh, bytes_per_cell: f64) -> Result<()> {
    let subject = if let Shape::File { path, .. } = &source.shape {
        &path.display().to_string()
    } else {
        &source.origin
    };
    let cells = coarse.counts().cells();
    let available = available_memory(comm)?;
    if bytes_per_cell * cells <= available {
        return Ok(());
    }
    Err(Error::input(format!(
        "{subject}: this command needs about {} of memory for {} cells, and its ranks have {}. Start it under mpirun or srun \
         on more nodes, or give it a coarser mesh",
        bytes(bytes_per_cell * cells),
        count(cells),
        bytes(available)
    )))
}

/// A case, and the size of its problem.
pub struct Task {
    case: Case,
    pub source: MeshSource,
    pub settings: Settings,
    ranks: usize,
    /// Until the mesh is built, it lacks the layers and sheets.
    pub counts: Counts,
    pub forecast: Forecast,
    pub layering: Option<Layering>,
}

fn forecast(counts: Counts, settings: &Settings, ranks: usize) -> Forecast {
    let forecast = Forecast::new(counts, &settings.problem, ranks);
    let measurements = &settings.measurements;
    let derives = settings.snapshots != Snapshots::Never
        || measurements.follow_potential()
        || !measurements.lines.is_empty();
    if derives { forecast.with_derived(&settings.problem) } else { forecast }
}

impl Task {
    /// Validates the case and reads its coarse mesh, for a run on `ranks`. Collective.
    pub fn open(comm: Comm, case: &Case, ranks: usize) -> Result<(Self, CoarseMesh)> {
        let _timer = timers::time(Phase::Mesh);
        let source = comm.agree(case.mesh_source())?;
        let coarse = CoarseMesh::open(comm, &source)?;
        let settings = comm.agree(case.resolve(coarse.outline.dim))?;
        let counts = coarse.counts();
        let forecast = forecast(counts, &settings, ranks);
        Ok((Self { case: case.clone(), source, settings, ranks, counts, forecast, layering: None }, coarse))
    }

    pub fn name(&self) -> &str {
        self.case.name()
    }

    /// Makes it that of a run whose modes are sought.
    pub fn prepare_for_modes(&mut self) -> Result<()> {
        self.settings.problem.prepare_for_modes(self.case.name())?;
        self.forecast = forecast(self.counts, &self.settings, self.ranks);
        Ok(())
    }

    /// Notes in the record of the case what was chosen for the user, so that it gives the same mesh again.
    fn record(&mut self, assignments: &[String]) -> Result<()> {
        assignments.iter().try_for_each(|assignment| self.case.set(assignment))?;
        self.settings.toml = self.case.resolve(self.counts.dim)?.toml;
        Ok(())
    }

    /// Takes what the case leaves open of its mesh from the run that has a checkpoint in a `folder`: whether the cells are curved, and
    /// the layers' sizes. Collective.
    pub fn follow_checkpoint(&mut self, comm: Comm, coarse: &mut CoarseMesh, folder: &Path) -> Result<()> {
        let may_straighten = coarse.outline.map_degree > 1 && !self.case.has("mesh.curved");
        if !may_straighten && self.source.layers.is_none() {
            return Ok(());
        }
        let Some(was_curved) = Checkpointer::is_curved(comm, folder)? else { return Ok(()) };
        if may_straighten && !was_curved {
            coarse.straighten();
            self.counts = coarse.counts();
            self.forecast = forecast(self.counts, &self.settings, self.ranks);
            comm.agree(self.record(&["mesh.curved=false".into()]))?;
        }
        let saved = || Case::load(&folder.join(CASE).to_string_lossy(), &[]).and_then(|case| case.layers());
        let sizes = comm.on_root(|| Ok(saved().ok().flatten().map(|layers| (layers.first, layers.count))))?;
        if let Some((layers, (first, count))) = self.source.layers.as_mut().zip(sizes) {
            layers.first = layers.first.or(first);
            layers.count = layers.count.or(count);
        }
        Ok(())
    }

    /// The mesh as it is solved on, for which the forecast is made anew. Collective.
    pub fn build_mesh(&mut self, comm: Comm, coarse: CoarseMesh) -> Result<Mesh> {
        let _timer = timers::time(Phase::Mesh);
        let mut mesh = coarse.distribute(comm)?;
        let uncut = mesh.counts();
        if let Some(layers) = &self.source.layers {
            let layering;
            (mesh, layering) = cut_layers(mesh, &self.settings.problem, layers, self.settings.timing.end)?;
            let Layering { first, count } = *self.layering.insert(layering);
            comm.agree(
                self.record(&[format!("mesh.layers.first={first:e}"), format!("mesh.layers.count={count}")]),
            )?;
        }
        let mesh = add_sheets(mesh, &self.settings.problem, &self.source.origin)?;
        self.counts = self.counts.cut_like(uncut, mesh.counts());
        self.forecast = forecast(self.counts, &self.settings, self.ranks);
        Ok(mesh)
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
    pub fn discretize(&self, mesh: Mesh, log: &Log) -> Result<Rc<Discretization>> {
        let _timer = timers::time(Phase::Spaces);
        let discretization = Discretization::new(mesh, self.settings.problem.clone(), &self.source.origin)?;
        discretization.warnings.iter().for_each(|warning| log.warn(warning));
        let findings = discretization.input_findings(
            &self.source.origin,
            self.settings.start_from.is_none(),
            &self.settings.timing,
        );
        self.settings.remarks.findings.iter().cloned().chain(findings).for_each(|finding| log.find(finding));

        discretization.check_wave_number(&self.settings.wave_number)?;
        let timing = &self.settings.timing;
        discretization.check_net_flows(timing.step.min(timing.end), timing.end)?;
        Ok(Rc::new(discretization))
    }
}
