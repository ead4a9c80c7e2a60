//! What a sweep keeps in each point's folder, and the table that it makes of those.

use std::fs::{self, File};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::grid::Point;
use crate::error::{Error, Result};
use crate::output::files::{
    DIAGNOSTICS, EIGENVALUES, LINES, PLACES, POINT, SUMMARY, SWEEP, SWEEP_KEYS, TABLES,
};
use crate::output::{Row, write_atomically, write_rows};

const FORMAT_VERSION: u32 = 1;

type Cells = Vec<(String, String)>;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    format_version: u32,
    /// A checksum of the case.
    pub case: u64,
    /// How many modes were asked for.
    pub modes: usize,
    /// The summary's, once the run has a result.
    status: Option<String>,
    /// The checks that are not ok.
    pub doubts: Vec<String>,
    pub error: Option<String>,
    /// Whether that came from a solve, which a shorter step may mend.
    pub is_numerical: bool,
    /// The last values of the run's tables.
    cells: Cells,
}

/// The rows of a CSV file; none if it is not there.
fn rows(path: &Path) -> Vec<Cells> {
    let Ok(mut reader) = csv::Reader::from_path(path) else { return Vec::new() };
    let columns = reader.headers().cloned().unwrap_or_default();
    let named = |row: csv::StringRecord| {
        columns.iter().zip(&row).map(|(column, cell)| (column.into(), cell.into())).collect()
    };
    reader.records().flatten().map(named).collect()
}

impl Record {
    pub fn new(case: u64, modes: usize) -> Self {
        Self { format_version: FORMAT_VERSION, case, modes, ..Self::default() }
    }

    pub fn exists(folder: &Path) -> bool {
        [POINT, SUMMARY].iter().any(|name| folder.join(name).exists())
    }

    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(folder.join(POINT)).ok()?).ok()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause).into_input())?;
        write_atomically(
            &folder.join(POINT),
            serde_json::to_string(self).expect("it is plain data").as_bytes(),
        )
    }

    pub fn has_result(&self) -> bool {
        self.status.is_some()
    }

    pub fn number(&self, column: &str) -> Option<f64> {
        self.cells.iter().find(|(name, _)| name == column)?.1.parse().ok()
    }

    /// With those of the run that has ended in a `folder`. A measurement's columns are named `table.name.column`.
    pub fn with_results(&self, folder: &Path) -> Result<Self> {
        let path = folder.join(SUMMARY);
        let summary: Value =
            fs::read(&path).ok().and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default();
        let checks = summary["checks"].as_object().into_iter().flatten();
        let mut cells: Cells = rows(&folder.join(EIGENVALUES)).into_iter().take(1).flatten().collect();
        cells.retain(|(column, _)| ["growth_rate", "frequency"].contains(&column.as_str()));
        for table in TABLES.into_iter().filter(|&table| table != LINES) {
            let rows = rows(&folder.join(table));
            for row in rows.iter().filter(|row| row.first() == rows[rows.len() - 1].first()) {
                if table == DIAGNOSTICS {
                    cells.extend(row.iter().cloned());
                    continue;
                }
                let name = row.iter().find(|(column, _)| column == "name").map_or("", |(_, name)| name);
                let values = row.iter().filter(|(column, _)| !PLACES.contains(&column.as_str()));
                let stem = table.trim_end_matches(".csv");
                cells.extend(values.map(|(column, cell)| (format!("{stem}.{name}.{column}"), cell.clone())));
            }
        }
        Ok(Self {
            status: Some(
                summary["status"]
                    .as_str()
                    .ok_or_else(|| Error::writing(&path, "it cannot be read back"))?
                    .into(),
            ),
            doubts: checks.filter(|(_, text)| *text != "ok").map(|(name, _)| name.clone()).collect(),
            cells,
            ..self.clone()
        })
    }

    /// For the log.
    pub fn describe(&self) -> String {
        let Some(status) = &self.status else { return "failed".into() };
        let mode = self.number("growth_rate").zip(self.number("frequency"));
        let mode =
            mode.map(|(growth, frequency)| format!(", growth rate {growth:.6e}, frequency {frequency:.6e}"));
        let doubts = (!self.doubts.is_empty()).then(|| format!(", not ok: {}", self.doubts.join(", ")));
        format!("{status}{}{}", mode.unwrap_or_default(), doubts.unwrap_or_default())
    }
}

/// Writes the table of the `points` into the `folder` of a sweep of the `case` over these `keys`.
pub fn tabulate(folder: &Path, case: &str, keys: &[String], points: &[Point]) -> Result<()> {
    // The tasks of a job array take turns. A file system without locks lets them pass.
    let lock = fs::create_dir_all(folder)
        .and_then(|()| File::options().create(true).append(true).open(folder.join(".sweep-lock")));
    let lock = lock.map_err(|cause| Error::writing(folder, cause).into_input())?;
    let _ = lock.lock();
    let row = |point: &Point| {
        let record = Record::read(&folder.join(&point.name)).unwrap_or_default();
        let status =
            record.status.as_deref().unwrap_or(if record.error.is_some() { "failed" } else { "pending" });
        let checks = if record.has_result() && record.doubts.is_empty() {
            "ok".into()
        } else {
            record.doubts.join(" ")
        };
        let given =
            keys.iter().zip(&point.values).fold(Row::default(), |row, (key, value)| row.text(key, value));
        let start = given
            .text("status", status)
            .text("checks", checks)
            .text("folder", &point.name)
            .text("error", record.error.unwrap_or_default());
        record.cells.iter().fold(start, |row, (column, cell)| row.text(column, cell))
    };
    let description = json!({ "format_version": FORMAT_VERSION, "case": case, "keys": keys });
    write_atomically(&folder.join(SWEEP_KEYS), format!("{description:#}\n").as_bytes())?;
    write_rows(&folder.join(SWEEP), &points.iter().map(row).collect::<Vec<_>>())
}
