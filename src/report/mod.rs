//! One self-contained HTML page about an output folder, finished or not.
//!
//! Files are read by `table` and `snapshot`; `section` cuts a snapshot along a `plane`; `panels` chooses what to show of it;
//! `chart`, `picture` and `sheet` draw; `overview`, `results`, `slices`, `film`, `histories` and `samples` each write their part of the page.

mod axis;
mod chart;
mod contours;
mod default_plane;
mod film;
mod histories;
mod html;
mod overview;
mod panels;
mod picture;
mod plane;
mod results;
mod samples;
mod section;
mod sheet;
mod slices;
mod snapshot;
mod spectrum;
mod streamlines;
mod sweep;
mod table;
mod units;
mod view;

#[cfg(test)]
mod fixture;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::files::{
    DIAGNOSTICS, EIGENVALUES, FLOW_RATES, FORCES, INTEGRALS, LINES, PROBES, REGIONS, REPORT, SECTIONS,
    SERIES, SUMMARY, SWEEP,
};
use crate::text::short;
use html::Page;
use overview::Summary;
pub use plane::Plane;
use snapshot::Snapshot;
use table::Table;

/// What the slice shows.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Chosen from the flow if absent.
    pub plane: Option<Plane>,
    /// The nearest snapshot is shown; the last if absent.
    pub time: Option<f64>,
}

pub struct Written {
    pub path: PathBuf,
    /// How it differs from what was asked for.
    pub warning: Option<String>,
}

/// Writes `report.html` into the output folder `folder`.
pub fn write(folder: &Path, options: &Options) -> Result<Written> {
    if let Some(time) = options.time.filter(|time| !time.is_finite()) {
        return Err(Error::input(format!("--time {time} is not a time. Give a finite number")));
    }
    let path = folder.join(REPORT);
    if folder.join(SWEEP).is_file() {
        return replace(&path, &sweep::page(folder)?).map(|()| Written { path, warning: None });
    }
    if ![DIAGNOSTICS, SUMMARY, SERIES].iter().any(|name| folder.join(name).is_file()) {
        return Err(Error::input(format!(
            "{} holds no results: there is no {DIAGNOSTICS}, {SUMMARY} or {SERIES}. \
             Name the output folder of `alfven run`",
            folder.display()
        )));
    }

    let mut page = Page::default();
    let summary = Summary::read(folder, &mut page);
    let units = summary.units();
    let mut read = |name: &str| {
        Table::read(&folder.join(name)).unwrap_or_else(|error| {
            page.warn(&error.to_string());
            Vec::new()
        })
    };
    let diagnostics = read(DIAGNOSTICS).pop().unwrap_or_default();
    let eigenvalues = read(EIGENVALUES).pop().unwrap_or_default();
    let [probes, lines, sections, flow_rates, forces, integrals, regions] =
        [PROBES, LINES, SECTIONS, FLOW_RATES, FORCES, INTEGRALS, REGIONS].map(read);
    let has_time = summary.has_time();

    overview::add_verdict(&mut page, &summary);
    let warning = options.time.and_then(|time| beyond(time, &Snapshot::times(&folder.join(SERIES))));
    warning.iter().for_each(|warning| page.warn(warning));
    spectrum::add(&mut page, folder, &eigenvalues, options, units)?;
    let kinds = [
        ("Section", &sections[..]),
        ("Flow through", &flow_rates),
        ("Force on", &forces),
        ("Integral", &integrals),
        ("Region", &regions),
        ("Probe", &probes),
    ];
    results::add(&mut page, &kinds, units);
    overview::add_facts(&mut page, &summary, &diagnostics);
    slices::add(&mut page, folder, options, &summary)?;
    samples::add_lines(&mut page, &lines, options.time, units, has_time)?;
    if has_time {
        samples::add_probes(&mut page, &probes, units)?;
        samples::add_sections(&mut page, &sections, units)?;
        samples::add_boundary_integrals(&mut page, &flow_rates, &forces, units)?;
        samples::add_integrals(&mut page, &integrals, units)?;
    }
    histories::add(&mut page, &diagnostics, &summary)?;
    overview::add_phases(&mut page, &summary);
    overview::add_case(&mut page, folder, &summary);

    replace(&path, &page.finish(&summary.title(folder), summary.status()))?;
    Ok(Written { path, warning })
}

/// What to say of a `time` that lies outside those of the `snapshots`.
fn beyond(time: f64, snapshots: &[f64]) -> Option<String> {
    let (&first, &last) = snapshots.first().zip(snapshots.last())?;
    let slack = 1e-9 * last.abs();
    let (side, shown) =
        if time > last + slack { ("past the last", last) } else { ("before the first", first) };
    (time > last + slack || time < first - slack).then(|| {
        format!(
            "--time {} is {side} snapshot, so the report shows that one, at t = {}",
            short(time),
            short(shown)
        )
    })
}

/// A browser that reloads `path` sees the old page or the new one, never a part. No lock keeps two reports apart,
/// so each has a temporary name of its own.
fn replace(path: &Path, text: &str) -> Result<()> {
    let partial = path.with_extension(format!("html.{}.partial", std::process::id()));
    fs::write(&partial, text).and_then(|()| fs::rename(&partial, path)).map_err(|cause| {
        // The first failure is the one to report.
        let _ = fs::remove_file(&partial);
        Error::writing(path, cause)
    })
}
