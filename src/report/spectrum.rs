//! The part of the page that shows eigenvalues and modes.

use std::path::Path;

use super::chart::{Chart, Curve, Style};
use super::html::{Page, grid, note, number};
use super::table::Table;
use super::units::Units;
use super::{Options, slices};
use crate::error::Result;
use crate::output::files::MODE_SERIES;
use crate::text::rounded;

/// So many modes get pictures.
const PICTURED: usize = 3;

pub fn add(
    page: &mut Page,
    folder: &Path,
    eigenvalues: &Table,
    options: &Options,
    units: Units,
) -> Result<()> {
    let points = eigenvalues.pairs("frequency", "growth_rate");
    let Some(&[_, leading]) = points.first() else { return Ok(()) };
    let mut body = note(if leading > 0.0 {
        "The steady state is unstable: the first mode grows."
    } else {
        "None of these modes grows."
    });
    let part = |name: &str, grows: bool| Curve {
        name: name.into(),
        points: points.iter().copied().filter(|point| (point[1] > 0.0) == grows).collect(),
    };
    let chart = Chart {
        title: "Spectrum",
        x_title: &units.label("angular frequency", "1/s"),
        y_title: &units.label("growth rate", "1/s"),
        logarithmic: false,
        remark: "",
    };
    let mut table =
        "<div class=\"card\"><table>\n<tr><th>Mode</th><th>Growth rate</th><th>Frequency</th></tr>\n"
            .to_owned();
    for ([frequency, growth], mode) in points.iter().zip(1..) {
        table += &format!(
            "<tr><td>{mode}</td><td>{}</td><td>{}</td></tr>\n",
            rounded(*growth, 6),
            rounded(*frequency, 6)
        );
    }
    body += &grid(
        &(chart.draw_as(Style::Dots, &[part("decays", false), part("grows", true)])?
            + &table
            + "</table></div>\n"),
    );
    for (&[frequency, growth], mode) in points.iter().zip(1..=PICTURED) {
        let pictures = slices::of_mode(page, &folder.join(MODE_SERIES), mode, options)?;
        if !pictures.is_empty() {
            body += &format!(
                "<h3>Mode {mode}: growth rate {}, frequency {}</h3>\n{pictures}",
                number(growth),
                number(frequency)
            );
        }
    }
    page.section("modes", "Stability", &body);
    Ok(())
}
