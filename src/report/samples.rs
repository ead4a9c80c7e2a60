//! Charts of what the user asked the run to sample: probes, lines, sections, flow rates and forces.

use std::ops::Range;

use super::axis::bounds;
use super::chart::{Chart, Curve, MAX_CURVES};
use super::html::{Page, escape, grid, note, number};
use super::table::Table;
use super::units::{Field, Units};
use crate::error::Result;
use crate::output::files::{FLOW_RATES, FORCES, INTEGRALS, LINES, PROBES, SECTIONS};

pub fn add_probes(page: &mut Page, probes: &[Table], units: Units) -> Result<()> {
    let (probes, mut body) = first_few(probes, PROBES);
    let mut charts = String::new();
    for field in Field::ALL {
        for column in field.columns() {
            let y_title = units.label(&column, field.si_unit());
            charts +=
                &against_time(probes, &format!("{}: {column}", field.title()), &column, &y_title, units)?;
        }
    }
    if !probes.is_empty() {
        body += &note("Components that are zero throughout are left out.");
    }
    page.section("probes", "Probes", &(body + &grid(&charts)));
    Ok(())
}

pub fn add_boundary_integrals(
    page: &mut Page,
    flow_rates: &[Table],
    forces: &[Table],
    units: Units,
) -> Result<()> {
    let (flow_rates, more_flow_rates) = first_few(flow_rates, FLOW_RATES);
    let (forces, more_forces) = first_few(forces, FORCES);
    let mut charts = against_time(
        flow_rates,
        "Flow rate",
        "flow_rate",
        &units.label("flow rate", units.of_column("flow_rate")),
        units,
    )?;
    for axis in ["x", "y", "z"] {
        charts += &against_time(
            forces,
            &format!("Force along {axis}"),
            &format!("force_{axis}"),
            &units.label("force", units.of_column("force")),
            units,
        )?;
    }
    let mut body = more_flow_rates + &more_forces;
    if !(flow_rates.is_empty() && forces.is_empty()) {
        body += &note("Those that are zero throughout are left out.");
    }
    page.section("boundaries", "Flow rates and forces", &(body + &grid(&charts)));
    Ok(())
}

pub fn add_sections(page: &mut Page, sections: &[Table], units: Units) -> Result<()> {
    let (sections, mut body) = first_few(sections, SECTIONS);
    let quantities = [
        ("Flow rate", "flow_rate"),
        ("Mean pressure", "mean_pressure"),
        ("Current", "current"),
        ("Heat flow", "heat_flow"),
        ("Mean temperature", "mean_temperature"),
        ("Bulk temperature", "bulk_temperature"),
    ];
    let chart = |(title, column): (&str, &str)| {
        let y_title = units.label(&title.to_lowercase(), units.of_column(column));
        against_time(sections, title, column, &y_title, units)
    };
    body += &grid(&quantities.into_iter().map(chart).collect::<Result<String>>()?);
    page.section("sections", "Sections", &body);
    Ok(())
}

pub fn add_integrals(page: &mut Page, integrals: &[Table], units: Units) -> Result<()> {
    let (integrals, body) = first_few(integrals, INTEGRALS);
    let chart = |one: &[Table]| against_time(one, &one[0].name, "value", "integral", units);
    page.section(
        "integrals",
        "Integrals",
        &(body + &grid(&integrals.chunks(1).map(chart).collect::<Result<String>>()?)),
    );
    Ok(())
}

/// Shows each line at its sample nearest to `time`, or at its last.
pub fn add_lines(
    page: &mut Page,
    lines: &[Table],
    time: Option<f64>,
    units: Units,
    has_time: bool,
) -> Result<()> {
    let (lines, mut body) = first_few(lines, LINES);
    for line in lines {
        let Some(rows) = rows_nearest(line.column(if has_time { "time" } else { "step" }), time) else {
            continue;
        };
        let when = line
            .column("time")
            .get(rows.start)
            .filter(|_| has_time)
            .map(|&time| format!(", at t = {}", units.amount(time, "s")));
        let mut charts = String::new();
        for field in Field::ALL {
            let curve = |name: String| {
                let points = line.pairs("distance", &name).get(rows.clone())?.to_vec();
                Some(Curve { name, points })
            };
            let curves: Vec<_> = field.columns().into_iter().filter_map(curve).collect();
            if field != Field::Velocity
                && curves.iter().flat_map(|curve| &curve.points).all(|point| point[1] == 0.0)
            {
                continue;
            }
            for curves in curves.chunks(if flatten_each_other(&curves) { 1 } else { 3 }) {
                let symbol = if let [only] = curves { &only.name } else { field.symbol() };
                let chart = Chart {
                    title: field.title(),
                    x_title: &units.label("distance along the line", "m"),
                    y_title: &units.label(symbol, field.si_unit()),
                    logarithmic: false,
                    remark: "",
                };
                charts += &chart.draw(curves)?;
            }
        }
        let position = |row: usize| {
            let coordinates = ["x", "y", "z"].iter().filter_map(|axis| line.column(axis).get(row));
            coordinates.map(|&value| number(value)).collect::<Vec<_>>().join(", ")
        };
        body += &format!("<h3>{}</h3>\n", escape(&line.name));
        body += &note(&format!(
            "From ({}) to ({}){}.",
            position(rows.start),
            position(rows.end - 1),
            when.unwrap_or_default()
        ));
        body += &if charts.is_empty() { note("No point of it lies in the mesh.") } else { grid(&charts) };
    }
    page.section("lines", "Lines", &body);
    Ok(())
}

/// Whether all would look level in one chart, as an induced field does beside the applied one.
fn flatten_each_other(curves: &[Curve]) -> bool {
    let span = |curves: &[Curve]| {
        let (low, high) = bounds(curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]));
        high - low
    };
    let widest = bounds(curves.chunks(1).map(span)).1;
    widest > 0.0 && widest < 0.05 * span(curves)
}

/// The tables that fit in a chart, and a note of any others.
fn first_few<'a>(tables: &'a [Table], file: &str) -> (&'a [Table], String) {
    match tables.len() {
        count if count <= MAX_CURVES => (tables, String::new()),
        count => (
            &tables[..MAX_CURVES],
            note(&format!("These are the first {MAX_CURVES} of the {count} in {file}.")),
        ),
    }
}

fn against_time(tables: &[Table], title: &str, column: &str, y_title: &str, units: Units) -> Result<String> {
    if !tables.iter().any(|table| table.has_signal(column)) {
        return Ok(String::new());
    }
    let curve = |table: &Table| Curve { name: table.name.clone(), points: table.pairs("time", column) };
    Chart { title, x_title: &units.time(), y_title, logarithmic: false, remark: "" }
        .draw(&tables.iter().map(curve).collect::<Vec<_>>())
}

/// The run of equal `times` nearest to `wanted`, or the last. A last run that was cut short does not count.
fn rows_nearest(times: &[f64], wanted: Option<f64>) -> Option<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for run in times.chunk_by(|a, b| a == b) {
        let start = runs.last().map_or(0, |previous| previous.end);
        runs.push(start..start + run.len());
    }
    if matches!(&runs[..], [.., previous, last] if last.len() < previous.len()) {
        runs.pop();
    }
    let Some(wanted) = wanted else { return runs.pop() };
    let distance = |run: &Range<usize>| (times[run.start] - wanted).abs();
    runs.into_iter().rev().min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_induced_field_gets_a_chart_of_its_own() {
        let curve = |from, to| Curve { name: String::new(), points: vec![[0.0, from], [1.0, to]] };
        assert!(flatten_each_other(&[curve(-1e-6, 1e-6), curve(4.0, 4.0)]));
        assert!(!flatten_each_other(&[curve(-1.0, 1.0), curve(4.0, 4.0)]));
    }

    #[test]
    fn the_nearest_whole_sample_is_chosen() {
        let times = [0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 3.0];
        assert_eq!(rows_nearest(&times, None), Some(4..6));
        assert_eq!(rows_nearest(&times, Some(1.4)), Some(2..4));
        assert_eq!(rows_nearest(&[], None), None);
    }
}
