//! The CSV files of a run, in the user's units.

use std::collections::BTreeMap;

use super::files::{DIAGNOSTICS, FLOW_RATES, FORCES, LINES, PROBES, TABLES};
use super::folder::Folder;
use super::table::{Cells, Table};
use crate::element::vector::{norm, sub};
use crate::error::Result;
use crate::mhd::problem::Problem;
use crate::mhd::{Diagnostics, Discretization, History, Instruments, MAGNETIC, PRESSURE, Sampler, VELOCITY};
use crate::parallel::Comm;

/// The real-valued columns of `diagnostics.csv`.
type Row = Vec<(&'static str, f64)>;

const READING: [&str; 10] = ["u_x", "u_y", "u_z", "p", "B_x", "B_y", "B_z", "J_x", "J_y", "J_z"];

fn diagnostics_row(problem: &Problem, diagnostics: &Diagnostics) -> Row {
    let (density, Diagnostics { norms, mean_velocity, .. }) = (problem.units.density, diagnostics);
    let mut row = vec![
        ("kinetic_energy", 0.5 * density * norms[VELOCITY].powi(2)),
        ("magnetic_energy", 0.5 * density * problem.physics.magnetic_weight() * norms[MAGNETIC].powi(2)),
        ("pressure_l2", density * norms[PRESSURE]),
        ("current_l2", diagnostics.current / problem.units.permeability),
        ("energy_defect", diagnostics.energy_defect),
        ("divergence_drift", diagnostics.divergence_drift),
        ("relative_change", diagnostics.relative_change()),
    ];
    row.extend(
        ["relative_change_u", "relative_change_p", "relative_change_B"].into_iter().zip(diagnostics.changes),
    );
    row.extend(["mean_u_x", "mean_u_y", "mean_u_z"].into_iter().zip(*mean_velocity));
    row.extend(error_columns(problem, diagnostics));
    row
}

fn error_columns(problem: &Problem, diagnostics: &Diagnostics) -> impl Iterator<Item = (&'static str, f64)> {
    let units = [("error_u_l2", 1.0), ("error_p_l2", problem.units.density), ("error_B_l2", 1.0)];
    units.into_iter().zip(diagnostics.errors).filter_map(|((name, unit), error)| Some((name, unit * error?)))
}

/// Sixteen digits: all that a double is sure to hold, and one more.
fn real((name, value): (&'static str, f64)) -> (&'static str, String) {
    (name, format!("{value:.15e}"))
}

fn sample_rows(
    sampler: &Sampler,
    discretization: &Discretization,
    history: &History,
    with_distance: bool,
) -> Vec<Cells> {
    let mut readings = sampler.read(discretization, &history.now().fields.values).into_iter();
    let mut rows = Vec::new();
    for group in &sampler.groups {
        for (point, reading) in group.points.iter().zip(&mut readings) {
            let mut row = vec![("name", group.name.clone())];
            row.extend(with_distance.then(|| real(("distance", norm(sub(*point, group.points[0]))))));
            row.extend(["x", "y", "z"].into_iter().zip(*point).map(real));
            row.extend((0..READING.len()).map(|i| {
                reading.map_or((READING[i], String::new()), |reading| real((READING[i], reading[i])))
            }));
            rows.push(row);
        }
    }
    rows
}

pub struct Records {
    comm: Comm,
    /// By their files' names, on rank 0.
    tables: BTreeMap<&'static str, Table>,
}

impl Records {
    /// Refuses tables that a restart could not add to. Collective.
    pub fn check(folder: &Folder) -> Result<()> {
        folder.comm.on_root(|| TABLES.into_iter().try_for_each(|name| Table::check(&folder.path.join(name))))
    }

    /// Keeps what the folder's tables hold up to `last_step`. Collective.
    pub fn open(folder: &Folder, last_step: u64) -> Result<Self> {
        let names = TABLES.into_iter().filter(|_| folder.comm.is_root());
        let open = |name| Ok((name, Table::open(&folder.path.join(name), last_step)?));
        let tables = folder.comm.agree(names.map(open).collect())?;
        Ok(Self { comm: folder.comm, tables })
    }

    /// Appends `rows` of the newest state to the table of that `name`, on rank 0.
    fn append(&mut self, name: &str, history: &History, mut rows: Vec<Cells>) -> Result<()> {
        for row in &mut rows {
            row.splice(..0, [("step", history.step.to_string()), ("time", history.time().to_string())]);
        }
        self.tables.get_mut(name).map_or(Ok(()), |table| table.append(&rows))
    }

    /// Adds the newest state's line samples, unless they are there. Collective.
    pub fn add_lines(
        &mut self,
        discretization: &Discretization,
        history: &History,
        instruments: &Instruments,
    ) -> Result<()> {
        let mut rows = sample_rows(&instruments.lines, discretization, history, true);
        if self
            .tables
            .get(LINES)
            .is_some_and(|table| table.last_row().get("step") == Some(&history.step.to_string()))
        {
            rows.clear();
        }
        self.comm.agree(self.append(LINES, history, rows))
    }

    /// Adds the rows that every state gets. Its step took the given iterations and seconds. Collective.
    pub fn add(
        &mut self,
        discretization: &Discretization,
        history: &History,
        instruments: &Instruments,
        diagnostics: &Diagnostics,
        (iterations, seconds): (usize, f64),
    ) -> Result<()> {
        let values = &history.now().fields.values;
        let named = |name: &str, columns: &[&'static str], values: &[f64]| -> Cells {
            [("name", name.to_owned())]
                .into_iter()
                .chain(columns.iter().copied().zip(values.iter().copied()).map(real))
                .collect()
        };
        let reals = [("step_seconds", seconds), ("step_size", history.now().fields.step_size)]
            .into_iter()
            .chain(diagnostics_row(&discretization.problem, diagnostics));
        let diagnostics = [("iterations", iterations.to_string())].into_iter().chain(reals.map(real));
        let (rates, forces) =
            (instruments.flow_rates(discretization, values), instruments.forces(discretization, values));
        let tables = [
            (DIAGNOSTICS, vec![diagnostics.collect()]),
            (PROBES, sample_rows(&instruments.probes, discretization, history, false)),
            (FLOW_RATES, rates.iter().map(|(name, rate)| named(name, &["flow_rate"], &[*rate])).collect()),
            (
                FORCES,
                forces
                    .iter()
                    .map(|(name, force)| named(name, &["force_x", "force_y", "force_z"], force))
                    .collect(),
            ),
        ];
        self.comm.agree(tables.into_iter().try_for_each(|(name, rows)| self.append(name, history, rows)))
    }

    /// The last row of the diagnostics, on all ranks. Its errors are those of the `newest` ones, since a restart
    /// may have brought another exact solution. Collective.
    pub fn last_diagnostics(&self, problem: &Problem, newest: &Diagnostics) -> Result<BTreeMap<String, f64>> {
        let row = self.comm.on_root(|| Ok(self.tables[DIAGNOSTICS].last_row()))?;
        let stored = row.into_iter().filter(|(name, _)| !name.starts_with("error_"));
        let errors = error_columns(problem, newest).map(|(name, error)| (name.into(), error));
        Ok(stored.filter_map(|(name, cell)| Some((name, cell.parse().ok()?))).chain(errors).collect())
    }

    /// Collective.
    pub fn sync(&self) -> Result<()> {
        self.comm.agree(self.tables.values().try_for_each(Table::sync))
    }
}
