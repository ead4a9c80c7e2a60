//! The CSV files of a run, in the user's units.

use super::folder::{Folder, TABLES};
use super::table::{Cells, Table};
use crate::element::vector::{norm, sub};
use crate::error::Result;
use crate::mhd::problem::Problem;
use crate::mhd::{Diagnostics, Discretization, History, Instruments, MAGNETIC, PRESSURE, Sampler, VELOCITY};
use crate::parallel::Comm;

/// The real-valued columns of `diagnostics.csv`.
pub type Row = Vec<(&'static str, f64)>;

const READING: [&str; 10] = ["u_x", "u_y", "u_z", "p", "B_x", "B_y", "B_z", "J_x", "J_y", "J_z"];

pub fn diagnostics_row(problem: &Problem, diagnostics: &Diagnostics) -> Row {
    let (density, Diagnostics { norms, mean_velocity, errors, .. }) = (problem.units.density, diagnostics);
    let mut row = vec![
        ("kinetic_energy", 0.5 * density * norms[VELOCITY].powi(2)),
        ("magnetic_energy", 0.5 * density * problem.physics.magnetic_weight() * norms[MAGNETIC].powi(2)),
        ("pressure_l2", density * norms[PRESSURE]),
        ("current_l2", diagnostics.current / problem.units.permeability),
        ("energy_defect", diagnostics.energy_defect),
        ("divergence_drift", diagnostics.divergence_drift),
        ("relative_change", diagnostics.relative_change),
    ];
    row.extend(["mean_u_x", "mean_u_y", "mean_u_z"].into_iter().zip(*mean_velocity));
    let errors = [("error_u_l2", 1.0), ("error_p_l2", density), ("error_B_l2", 1.0)].into_iter().zip(errors);
    row.extend(errors.filter_map(|((name, unit), error)| Some((name, unit * (*error)?))));
    row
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
    /// In the order of `TABLES`, on rank 0.
    tables: Vec<Table>,
}

impl Records {
    /// Keeps what the folder's tables hold up to `last_step`. Collective.
    pub fn open(folder: &Folder, last_step: u64) -> Result<Self> {
        let names = TABLES.iter().filter(|_| folder.comm.is_root());
        let tables =
            folder.comm.agree(names.map(|name| Table::open(&folder.path.join(name), last_step)).collect())?;
        Ok(Self { comm: folder.comm, tables })
    }

    /// Adds the newest state's rows; those of the lines only `with_lines`. Collective.
    pub fn add(
        &mut self,
        discretization: &Discretization,
        history: &History,
        instruments: &Instruments,
        (iterations, row): (usize, &Row),
        with_lines: bool,
    ) -> Result<()> {
        let values = &history.now().fields.values;
        let named = |name: &str, columns: &[&'static str], values: &[f64]| -> Cells {
            [("name", name.to_owned())]
                .into_iter()
                .chain(columns.iter().copied().zip(values.iter().copied()).map(real))
                .collect()
        };
        let mut tables: [Vec<Cells>; 5] = [
            vec![
                [("iterations", iterations.to_string())]
                    .into_iter()
                    .chain(row.iter().copied().map(real))
                    .collect(),
            ],
            sample_rows(&instruments.probes, discretization, history, false),
            if with_lines {
                sample_rows(&instruments.lines, discretization, history, true)
            } else {
                Vec::new()
            },
            instruments
                .flow_rates(discretization, values)
                .iter()
                .map(|(name, rate)| named(name, &["flow_rate"], &[*rate]))
                .collect(),
            instruments
                .forces(discretization, values)
                .iter()
                .map(|(name, force)| named(name, &["force_x", "force_y", "force_z"], force))
                .collect(),
        ];
        for row in tables.iter_mut().flatten() {
            row.splice(..0, [("step", history.step.to_string()), ("time", history.time().to_string())]);
        }
        self.comm.agree(self.tables.iter_mut().zip(&tables).try_for_each(|(table, rows)| table.append(rows)))
    }

    /// Collective.
    pub fn sync(&self) -> Result<()> {
        self.comm.agree(self.tables.iter().try_for_each(Table::sync))
    }
}
