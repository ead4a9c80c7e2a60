//! One self-contained HTML page about an output folder, finished or not.
//!
//! Files are read by `table` and `snapshot`; `section` cuts a snapshot along a `plane`; `chart` and
//! `picture` draw; `overview`, `slices`, `histories` and `samples` each write their part of the page.

mod axis;
mod chart;
mod contours;
mod default_plane;
mod histories;
mod html;
mod overview;
mod picture;
mod plane;
mod samples;
mod section;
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
    DIAGNOSTICS, EIGENVALUES, FLOW_RATES, FORCES, LINES, PROBES, REPORT, SECTIONS, SERIES, SUMMARY, SWEEP,
};
use html::Page;
use overview::Summary;
pub use plane::Plane;
use table::Table;

/// What the slice shows.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Chosen from the flow if absent.
    pub plane: Option<Plane>,
    /// The nearest snapshot is shown; the last if absent.
    pub time: Option<f64>,
}

/// Writes `report.html` into the output folder `folder`, and returns its path.
pub fn write(folder: &Path, options: &Options) -> Result<PathBuf> {
    if let Some(time) = options.time.filter(|time| !time.is_finite()) {
        return Err(Error::input(format!("--time {time} is not a time. Give a finite number")));
    }
    let path = folder.join(REPORT);
    if folder.join(SWEEP).is_file() {
        return replace(&path, &sweep::page(folder)?).map(|()| path);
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
    let [probes, lines, sections, flow_rates, forces] =
        [PROBES, LINES, SECTIONS, FLOW_RATES, FORCES].map(read);

    overview::add_facts(&mut page, &summary, &diagnostics);
    spectrum::add(&mut page, folder, &eigenvalues, options, units)?;
    slices::add(&mut page, folder, options, units)?;
    histories::add(&mut page, &diagnostics, units, summary.has_magnetic_field())?;
    samples::add_probes(&mut page, &probes, units)?;
    samples::add_lines(&mut page, &lines, options.time, units)?;
    samples::add_sections(&mut page, &sections, units)?;
    samples::add_boundary_integrals(&mut page, &flow_rates, &forces, units)?;
    overview::add_phases(&mut page, &summary);
    overview::add_case(&mut page, folder, &summary);

    replace(&path, &page.finish(&summary.title(folder), summary.status()))?;
    Ok(path)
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
