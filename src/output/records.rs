//! The CSV files of a run.

use std::collections::BTreeMap;
use std::path::Path;

use super::atomic::write_atomically;
use super::files::TABLES;
use super::folder::Folder;
use super::table::{Cells, Table, encode};
use crate::element::vector::{norm, sub};
use crate::error::Result;
use crate::field::{Sampler, Scene};
use crate::parallel::Comm;

/// A row of a table, after its step and time.
#[derive(Clone, Default)]
pub struct Row(Cells);

impl Row {
    pub fn text(mut self, column: &str, text: impl ToString) -> Self {
        self.0.push((column.into(), text.to_string()));
        self
    }

    /// To sixteen digits: all that a double is sure to hold, and one more.
    pub fn reals(mut self, columns: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.0.extend(columns.into_iter().map(|(column, value)| (column.into(), format!("{value:.15e}"))));
        self
    }
}

/// Writes a whole table. It has the columns of all `rows`, in the order in which they first come.
pub fn write_rows(path: &Path, rows: &[Row]) -> Result<()> {
    let mut seen = std::collections::BTreeSet::new();
    let columns: Vec<&str> = rows
        .iter()
        .flat_map(|row| &row.0)
        .map(|(column, _)| column.as_str())
        .filter(|column| seen.insert(*column))
        .collect();
    let cells = rows.iter().map(|row| {
        let cells: BTreeMap<&str, &str> =
            row.0.iter().map(|(column, cell)| (column.as_str(), cell.as_str())).collect();
        columns.iter().map(|column| cells.get(column).copied().unwrap_or_default()).collect()
    });
    write_atomically(path, &encode([columns.clone()].into_iter().chain(cells)))
}

/// A row for each of a sampler's points. Collective.
pub fn sample_rows(sampler: &Sampler, scene: Scene, with_distance: bool) -> Result<Vec<Row>> {
    let columns = scene.columns();
    let mut readings = sampler.read(scene)?.into_iter();
    let mut rows = Vec::new();
    for group in &sampler.groups {
        for (point, reading) in group.points.iter().zip(&mut readings) {
            let row = Row::default()
                .text("name", &group.name)
                .reals(with_distance.then(|| ("distance", norm(sub(*point, group.points[0])))))
                .reals(["x", "y", "z"].into_iter().zip(*point));
            rows.push(match reading {
                Some(reading) => row.reals(columns.iter().zip(reading)),
                None => columns.iter().fold(row, |row, column| row.text(column, "")),
            });
        }
    }
    Ok(rows)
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

    /// Adds a step's rows to each of the named `tables`, unless it has some of that step. Collective.
    pub fn add(&mut self, step: u64, time: f64, tables: Vec<(&str, Vec<Row>)>) -> Result<()> {
        let start = Row::default().text("step", step).text("time", time).0;
        let append = |(name, rows): (&str, Vec<Row>)| match self.tables.get_mut(name) {
            Some(table) if table.last_row().get("step") != Some(&step.to_string()) => {
                table.append(&rows.into_iter().map(|row| [start.clone(), row.0].concat()).collect::<Vec<_>>())
            }
            _ => Ok(()),
        };
        self.comm.agree(tables.into_iter().try_for_each(append))
    }

    /// The numbers in the last row of a table, on all ranks. Collective.
    pub fn last_row(&self, name: &str) -> Result<BTreeMap<String, f64>> {
        let row = self.comm.on_root(|| Ok(self.tables[name].last_row()))?;
        Ok(row.into_iter().filter_map(|(column, cell)| Some((column, cell.parse().ok()?))).collect())
    }

    /// Collective.
    pub fn sync(&self) -> Result<()> {
        self.comm.agree(self.tables.values().try_for_each(Table::sync))
    }
}
