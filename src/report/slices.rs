//! The part of the page that shows the fields on a plane.

use std::path::Path;

use super::html::{Page, note, number};
use super::overview::Summary;
use super::panels::{largest, panels};
use super::plane::Plane;
use super::section::Section;
use super::sheet::Sheet;
use super::snapshot::Snapshot;
use super::units::{Field, Units};
use super::view::View;
use super::{Options, default_plane, film};
use crate::error::{Error, Result};

/// A mode's leading field has the size 1, and one below this is left out.
const FAINT_IN_MODE: f64 = 1e-9;

pub fn add(page: &mut Page, folder: &Path, options: &Options, summary: &Summary) -> Result<()> {
    let (units, has_time) = (summary.units(), summary.has_time());
    let xdmf = folder.join(crate::output::files::SERIES);
    let snapshot = match xdmf.is_file() {
        true => Snapshot::read(&xdmf, options.time, |text| page.warn(text)),
        false => Ok(None),
    };
    let body = match snapshot {
        Ok(Some(snapshot)) => {
            let section = cut(&snapshot, options.plane.as_ref())?;
            let across = default_plane::across(&section).filter(|_| options.plane.is_none());
            let mut body = describe(&section, summary)?;
            if let Some(across) = across {
                body += &format!("<h3>Across the flow</h3>\n{}", describe(&across, summary)?);
            }
            page.section("fields", "Fields", &body);
            if has_time {
                page.section(
                    "film",
                    "Snapshots",
                    &film::of(
                        &xdmf,
                        &section,
                        &View::even(&section),
                        &panels(&section, &summary.negligible(snapshot.time)),
                        units,
                    )?,
                );
            }
            return Ok(());
        }
        Ok(None) => note(
            "There is no slice, because solution.xdmf is missing or lists no snapshot. Either the run has \
             not written one yet, or output.every is 0: set it to a number of steps to get snapshots.",
        ),
        Err(error) if options.plane.is_some() || options.time.is_some() => return Err(error),
        Err(error) => {
            page.warn(&error.to_string());
            note("There is no slice, because the snapshots cannot be read.")
        }
    };
    page.section("fields", "Fields", &body);
    Ok(())
}

/// Pictures of the real part of the mode of that `number` in the series `xdmf`, if it can be read.
pub fn of_mode(page: &mut Page, xdmf: &Path, number: usize, options: &Options) -> Result<String> {
    let Ok(Some(snapshot)) = Snapshot::read(xdmf, Some(number as f64), |text| page.warn(text)) else {
        return Ok(String::new());
    };
    let section = cut(&snapshot, options.plane.as_ref())?;
    let mut panels = panels(&section, &[]);
    panels.retain(|panel| panel.field != Field::Pressure && largest(&section, panel.field) > FAINT_IN_MODE);
    Sheet::new(&section, &View::even(&section), Units::Dimensionless).draw(&panels)
}

fn cut<'a>(snapshot: &'a Snapshot, plane: Option<&Plane>) -> Result<Section<'a>> {
    let Some(plane) = plane else {
        return default_plane::section(snapshot)
            .ok_or_else(|| Error::input("the cells of solution.xdmf have no volume. Run the case again"));
    };
    let frame = plane.frame(snapshot);
    Section::cut(snapshot, frame.clone()).ok_or_else(|| {
        if snapshot.dimension == 2 {
            return Error::input("this run is two-dimensional, and is shown whole. Leave out --plane");
        }
        let (low, high) = snapshot.extent(&frame.normal);
        Error::input(format!(
            "the plane {} misses the mesh or only grazes it. The mesh spans {} from {} to {}. \
             Give a --plane that passes through cells, or leave it out",
            frame.description(),
            if frame.axis.is_some() { frame.names()[2] } else { "n·x" },
            number(low),
            number(high)
        ))
    })
}

fn describe(section: &Section, summary: &Summary) -> Result<String> {
    let (units, has_time) = (summary.units(), summary.has_time());
    let view = View::even(section);
    let when = if has_time {
        format!("At t = {}", units.amount(section.snapshot.time, "s"))
    } else {
        "After the last step".into()
    };
    let mut text = match section.snapshot.dimension {
        2 => format!("{when}."),
        _ => format!(
            "{when}, on the plane {}. Lines follow the components in that plane.",
            section.frame.description()
        ),
    };
    if !view.to_scale {
        text += " The axes have different scales.";
    }
    if section.has_solids() {
        text += " Solids are grey where a field does not exist in them.";
    }
    let panels = panels(section, &summary.negligible(section.snapshot.time));
    let mut body = note(&text) + &Sheet::new(section, &view, units).draw(&panels)?;
    if let Some(magnified) = view.magnifying_layers(section) {
        body += "<h3>With thin layers magnified</h3>\n";
        body += &note("The same slice, on axes that are stretched where the mesh is fine.");
        body += &Sheet::new(section, &magnified, units).draw(&panels)?;
    }
    Ok(body)
}
