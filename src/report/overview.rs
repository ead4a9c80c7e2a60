//! The parts of the page that come from `summary.json` and `case.toml`.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::Path;

use serde_json::Value;

use super::axis::bounds;
use super::html::{Page, escape, note, number};
use super::table::Table;
use super::units::Units;
use crate::output::files::{CASE, SUMMARY};
use crate::text::{bytes, count};
use crate::verdict::Check;

const MAX_CASE_BYTES: u64 = 1 << 19;

/// `summary.json`, of which any part may be missing.
pub struct Summary(Value);

impl Summary {
    pub fn read(folder: &Path, page: &mut Page) -> Self {
        let path = folder.join(SUMMARY);
        let parsed = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|cause| cause.to_string()),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Value::Null),
            Err(cause) => Err(cause.to_string()),
        };
        Self(parsed.unwrap_or_else(|cause| {
            page.warn(&format!("cannot read {}: {cause}", path.display()));
            Value::Null
        }))
    }

    /// The case's name, or else the folder's.
    pub fn title(&self, folder: &Path) -> String {
        let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        let name = self.0["case"].as_str().filter(|name| !name.is_empty());
        name.map_or_else(|| folder.file_name().unwrap_or_default().to_string_lossy().into(), str::to_owned)
    }

    pub fn status(&self) -> &str {
        self.0["status"].as_str().unwrap_or("status unknown")
    }

    /// The steady scheme has none.
    pub fn has_time(&self) -> bool {
        self.0["steady_scheme"] != true
    }

    /// The datasets that are only noise at a `time`. They are known of the last step alone.
    pub fn negligible(&self, time: f64) -> Vec<&str> {
        let is_last = self.0["time"].as_f64().is_some_and(|last| (last - time).abs() <= 1e-12 * last);
        self.0["negligible"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .filter(|_| is_last)
            .collect()
    }

    /// Unless the model is known to have none.
    pub fn has_magnetic_field(&self) -> bool {
        self.0["dofs"]["B"] != 0
    }

    pub fn units(&self) -> Units {
        if self.0["units"] == "SI" {
            Units::Si { is_2d: self.0["dimension"] == 2 }
        } else {
            Units::Dimensionless
        }
    }
}

/// What the run made of its own result.
pub fn add_verdict(page: &mut Page, summary: &Summary) {
    let json = &summary.0;
    let checks = json["checks"]
        .as_object()
        .into_iter()
        .flatten()
        .filter_map(|(name, text)| Some((name, text.as_str()?)));
    let failed: Vec<_> = checks.clone().filter(|(_, text)| *text != "ok").collect();
    failed.iter().for_each(|(name, text)| page.object(name, text));
    let warnings = json["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let warnings = warnings.filter(|warning| !failed.iter().any(|(_, text)| text.contains(warning)));
    warnings.for_each(|warning| page.warn(&format!("The run warned: {warning}")));
    let are_ok = checks.count() == Check::ALL.len() && failed.is_empty();
    match summary.status() {
        "running" => page.warn("The run is still going, or was killed. This page shows what it had written"),
        "stopped" => page.warn("The run stopped early. Continue it with --restart"),
        "failed" => page.warn("The run failed; its log says why. This page shows what it had written"),
        "steady" if are_ok => page.approve("The run has reached a steady state, and its checks are all ok."),
        "completed" if are_ok => page.approve("The run has reached its end, and its checks are all ok."),
        _ => (),
    }
}

pub fn add_facts(page: &mut Page, summary: &Summary, diagnostics: &Table) {
    let json = &summary.0;
    let text = |key: &str| json[key].as_str().map(str::to_owned);
    let counted = |value: &Value| value.as_f64().map(count);
    let numeric = |value: &Value| value.as_f64().map(number);
    let unknowns =
        json["dofs"].as_object().and_then(|fields| fields.values().map(Value::as_f64).sum::<Option<f64>>());
    let magnetic = |fact: Option<String>| fact.filter(|_| summary.has_magnetic_field());
    // The summary is written at the start and the end only; the table is up to date.
    let latest = |column: &str, key: &str| diagnostics.last(column).or(json[key].as_f64());
    let mean = |key: &str, column: &str| {
        let recorded = json[key].as_f64().filter(|_| summary.status() != "running");
        let skipped = if column == "step_seconds" { 2 } else { 1 };
        let values: Vec<_> =
            diagnostics.column(column).iter().skip(skipped).filter(|v| v.is_finite()).collect();
        recorded.or((!values.is_empty()).then(|| values.iter().copied().sum::<f64>() / values.len() as f64))
    };

    let problem = [
        ("Dimensions", counted(&json["dimension"])),
        ("Units", text("units")),
        ("Reynolds, Re", numeric(&json["numbers"]["Re"])),
        ("Magnetic Reynolds, Rm", magnetic(numeric(&json["numbers"]["Rm"]))),
        ("Hartmann, Ha", magnetic(numeric(&json["numbers"]["Ha"]))),
        ("Interaction, N", magnetic(numeric(&json["numbers"]["N"]))),
        ("Prandtl, Pr", numeric(&json["numbers"]["Pr"])),
        ("Péclet, Pe", numeric(&json["numbers"]["Pe"])),
        ("Rayleigh, Ra", json["numbers"]["Ra"].as_f64().filter(|&rayleigh| rayleigh > 0.0).map(number)),
        ("Ekman, Ek", numeric(&json["numbers"]["Ek"])),
    ];
    let size = [
        ("Cells", counted(&json["cells"])),
        ("Unknowns", unknowns.map(count)),
        ("Velocity unknowns", counted(&json["dofs"]["u"])),
        ("Pressure unknowns", counted(&json["dofs"]["p"])),
        ("Magnetic unknowns", magnetic(counted(&json["dofs"]["B"]))),
        ("Temperature unknowns", counted(&json["dofs"]["T"])),
        ("MPI ranks", counted(&json["ranks"])),
    ];
    let energy = |value| summary.units().amount(value, summary.units().per_dimension(["J", "J/m"]));
    let power = |value| summary.units().amount(value, summary.units().per_dimension(["W", "W/m"]));
    let state = [
        ("Steps", latest("step", "steps").map(count)),
        (
            "Time reached",
            latest("time", "time")
                .filter(|_| summary.has_time())
                .map(|time| summary.units().amount(time, "s")),
        ),
        ("Kinetic energy", diagnostics.last("kinetic_energy").map(energy)),
        ("Magnetic energy", magnetic(diagnostics.last("magnetic_energy").map(energy))),
        (
            "Mean temperature",
            diagnostics.last("mean_temperature").map(|mean| summary.units().amount(mean, "K")),
        ),
        ("Viscous dissipation", diagnostics.last("viscous_dissipation").map(power)),
        ("Joule dissipation", magnetic(diagnostics.last("joule_dissipation").map(power))),
        ("Relative change", diagnostics.last("relative_change").map(number)),
    ];
    let seconds = |value: f64| format!("{} s", number(value));
    let cost = [
        ("Set-up", json["setup_seconds"].as_f64().map(seconds)),
        ("Mean step", mean("seconds_per_step", "step_seconds").map(seconds)),
        ("Mean iterations", mean("mean_iterations", "iterations").map(number)),
        ("Peak memory", json["peak_memory_bytes"].as_f64().map(bytes)),
        ("Preconditioner", text("preconditioner")),
    ];
    let cards =
        card("Problem", problem) + &card("Size", size) + &card("Last step", state) + &card("Cost", cost);
    if !cards.is_empty() {
        page.section("overview", "Overview", &format!("<div class=\"facts\">\n{cards}</div>\n"));
    }
}

/// A list of the facts that are known; empty if none is.
pub fn card<'a>(title: &str, facts: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    let entry = |(name, value): (&str, Option<String>)| {
        Some(format!("<dt>{}</dt><dd>{}</dd>\n", escape(name), escape(&value?)))
    };
    match facts.into_iter().filter_map(entry).collect::<String>() {
        none if none.is_empty() => none,
        entries => format!("<div class=\"card\"><h3>{}</h3><dl>\n{entries}</dl></div>\n", escape(title)),
    }
}

pub fn add_phases(page: &mut Page, summary: &Summary) {
    let Some(phases) = summary.0["phases"].as_array().filter(|phases| !phases.is_empty()) else { return };
    let longest = bounds(phases.iter().filter_map(|phase| phase["mean"].as_f64())).1;
    let mut body = note("Wall time in seconds: the least, mean and greatest over the ranks.");
    body += "<div class=\"card\"><table>\n\
             <tr><th>Phase</th><th>Calls</th><th>Min</th><th>Mean</th><th>Max</th><th></th></tr>\n";
    for phase in phases {
        let class = if phase["depth"].as_u64().unwrap_or(0) > 0 { "nested" } else { "outer" };
        let name = escape(phase["name"].as_str().unwrap_or_default());
        let calls = phase["calls"].as_f64().map(count).unwrap_or_default();
        let [min, mean, max] = ["min", "mean", "max"]
            .map(|key| phase[key].as_f64().map(|seconds| format!("{seconds:.3}")).unwrap_or_default());
        let share =
            phase["mean"].as_f64().filter(|_| longest > 0.0).map_or(0.0, |mean| 100.0 * mean / longest);
        body += &format!(
            "<tr class=\"{class}\"><td>{name}</td><td>{calls}</td><td>{min}</td><td>{mean}</td><td>{max}</td>\
             <td class=\"share\"><div style=\"width:{share:.1}%\"></div></td></tr>\n"
        );
    }
    page.section("timings", "Timings", &(body + "</table></div>\n"));
}

pub fn add_case(page: &mut Page, folder: &Path, summary: &Summary) {
    let path = folder.join(CASE);
    let mut bytes = Vec::new();
    let mut body = String::new();
    match File::open(&path).and_then(|file| file.take(MAX_CASE_BYTES).read_to_end(&mut bytes)) {
        Ok(length) => {
            if length as u64 == MAX_CASE_BYTES {
                body += &note("This is only the beginning of case.toml.");
            }
            body += &format!("<pre>\n{}</pre>\n", escape(&String::from_utf8_lossy(&bytes)));
        }
        Err(cause) if cause.kind() == ErrorKind::NotFound => {}
        Err(cause) => page.warn(&format!("cannot read {}: {cause}", path.display())),
    }
    let versions = summary.0["versions"].as_object().into_iter().flatten();
    body += &card(
        "Versions",
        versions.map(|(name, version)| (name.as_str(), version.as_str().map(str::to_owned))),
    );
    page.section("case", "Case", &body);
}
