//! The page of a sweep, or of the search for an onset.

use std::path::Path;

use csv::StringRecord;
use serde_json::Value;

use super::axis::bounds;
use super::chart::{Chart, Curve, MAX_CURVES, Style};
use super::html::{Page, escape, grid, note, number};
use crate::error::{Error, Result};
use crate::output::files::{ONSET, SWEEP, SWEEP_KEYS};

/// Positive values that span this factor are shown by decade.
const WIDE: f64 = 50.0;
const MOST_CHARTS: usize = 60;
/// Of the diagnostics, those that are results and not a matter of the solver.
const RESULTS: [&str; 9] = [
    "kinetic_energy",
    "magnetic_energy",
    "current_l2",
    "mean_",
    "drive_",
    "viscous_",
    "joule_",
    "heat_gradient",
    "error_",
];

struct Sweep {
    keys: Vec<String>,
    columns: StringRecord,
    rows: Vec<StringRecord>,
}

fn json(path: &Path) -> Value {
    std::fs::read(path).ok().and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default()
}

impl Sweep {
    fn text<'a>(&self, row: &'a StringRecord, column: &str) -> &'a str {
        self.columns.iter().position(|name| name == column).and_then(|at| row.get(at)).unwrap_or_default()
    }

    fn number(&self, row: &StringRecord, column: &str) -> f64 {
        self.text(row, column).parse().unwrap_or(f64::NAN)
    }

    fn table(&self) -> String {
        let columns = || self.keys.iter().map(String::as_str).chain(["status", "checks", "folder"]);
        let line = |tag: &str, cells: Vec<&str>| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
            )
        };
        let rows: String = self
            .rows
            .iter()
            .map(|row| line("td", columns().map(|column| self.text(row, column)).collect()))
            .collect();
        format!("<div class=\"card\"><table>\n{}{rows}</table></div>\n", line("th", columns().collect()))
    }

    /// Of a `column` over the last key that has numbers, with a curve for each combination of the others. Empty if it does not vary.
    fn chart(&self, column: &str) -> Result<String> {
        let along =
            self.keys.iter().rev().find(|key| self.rows.iter().all(|row| self.number(row, key).is_finite()));
        let mut curves: Vec<Curve> = Vec::new();
        for (index, row) in self.rows.iter().enumerate() {
            let others = self.keys.iter().filter(|key| along.is_some_and(|along| along != *key));
            let name =
                others.map(|key| format!("{key} = {}", self.text(row, key))).collect::<Vec<_>>().join(", ");
            let point = [along.map_or(index as f64, |key| self.number(row, key)), self.number(row, column)];
            match curves.iter_mut().find(|curve| curve.name == name) {
                Some(curve) => curve.points.push(point),
                None => curves.push(Curve { name, points: vec![point] }),
            }
        }
        // Keys that change together make one curve.
        if curves.len() == self.rows.len() {
            curves = vec![Curve {
                name: String::new(),
                points: curves.into_iter().flat_map(|curve| curve.points).collect(),
            }];
        }
        curves.truncate(MAX_CURVES);
        let [(left, right), (low, high)] =
            [0, 1].map(|axis| bounds(curves.iter().flat_map(|curve| &curve.points).map(|point| point[axis])));
        if high - low <= 1e-9 * high.abs() && self.rows.len() > 1
            || self.is_noise(column, low.abs().max(high.abs()))
        {
            return Ok(String::new());
        }
        let style = if left > 0.0 && right > WIDE * left { Style::LinesByDecade } else { Style::Lines };
        let y_title = column.rsplit('.').next().unwrap_or(column);
        let x_title = along.map_or("point", String::as_str);
        Chart { title: column, x_title, y_title, logarithmic: low > 0.0 && high > WIDE * low, remark: "" }
            .draw_as(style, &curves)
    }

    /// Whether a vector's component of this `size` is nothing beside the others.
    fn is_noise(&self, column: &str, size: f64) -> bool {
        let Some(stem) = ["_x", "_y", "_z"].iter().find_map(|end| column.strip_suffix(end)) else {
            return false;
        };
        ["x", "y", "z"].iter().any(|axis| {
            self.rows.iter().any(|row| 1e-6 * self.number(row, &format!("{stem}_{axis}")).abs() > size)
        })
    }
}

/// The whole page for a `folder` that has a sweep's table.
pub fn page(folder: &Path) -> Result<String> {
    let path = folder.join(SWEEP);
    let unreadable = |cause: csv::Error| {
        Error::input(format!("cannot read {}: {cause}. --restart writes it anew", path.display()))
    };
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_path(&path).map_err(unreadable)?;
    let columns = reader.headers().map_err(unreadable)?.clone();
    let keys = columns.iter().take_while(|column| *column != "status").map(str::to_owned).collect();
    let sweep = Sweep {
        keys,
        columns,
        rows: reader.records().collect::<std::result::Result<_, _>>().map_err(unreadable)?,
    };

    let mut page = Page::default();
    let count = |status: &str| sweep.rows.iter().filter(|row| sweep.text(row, "status") == status).count();
    for row in &sweep.rows {
        match ["error", "checks", "folder"].map(|column| sweep.text(row, column)) {
            ["", "" | "ok", _] => (),
            ["", checks, point] => {
                page.object(checks, &format!("at the point {point}, whose own report has the reasons"))
            }
            [error, _, point] => page.warn(&format!("The point {point} failed: {error}")),
        }
    }
    let onset = json(&folder.join(ONSET));
    if let (Some(key), Some(value), Some(frequency)) =
        (onset["key"].as_str(), onset["value"].as_f64(), onset["frequency"].as_f64())
    {
        let text = format!(
            "The leading growth rate is zero at {key} = {}, with the frequency {}.",
            crate::text::rounded(value, 6),
            number(frequency)
        );
        page.section("onset", "Onset", &format!("<p>{}</p>\n", escape(&text)));
    }
    let results = || sweep.columns.iter().skip(sweep.keys.len());
    let is_measured = |column: &&str| column.contains('.') || ["growth_rate", "frequency"].contains(column);
    let is_result = |column: &&str| RESULTS.iter().any(|start| column.starts_with(start));
    let charts = |columns: Vec<&str>| -> Result<String> {
        let charts = columns.into_iter().map(|column| sweep.chart(column)).collect::<Result<Vec<_>>>()?;
        Ok(grid(&charts.into_iter().filter(|chart| !chart.is_empty()).take(MOST_CHARTS).collect::<String>()))
    };
    page.section("measurements", "Measurements", &charts(results().filter(is_measured).collect())?);
    page.section("diagnostics", "Diagnostics", &charts(results().filter(is_result).collect())?);
    let remark =
        note("What does not vary has no chart. `alfven report` on a point's folder shows its fields.");
    page.section("points", "Points", &(remark + &sweep.table()));

    let status = if count("failed") > 0 {
        "failed"
    } else if count("pending") > 0 {
        "stopped"
    } else {
        "completed"
    };
    Ok(page.finish(json(&folder.join(SWEEP_KEYS))["case"].as_str().unwrap_or("sweep"), status))
}
