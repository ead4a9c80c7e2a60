//! The last values of what the user asked the run to measure.

use super::chart::MAX_CURVES;
use super::html::{Page, note};
use super::overview::card;
use super::table::Table;
use super::units::{Field, Units};

/// They say where and when, not what.
const PLACES: [&str; 6] = ["step", "time", "name", "x", "y", "z"];

/// By the beginning of a column's name, its SI units in 3D and in 2D.
const UNITS: [(&str, [&str; 2]); 11] = [
    ("flow_rate", ["m³/s", "m²/s"]),
    ("area", ["m²", "m"]),
    ("force", ["N", "N/m"]),
    ("torque", ["N m", "N"]),
    ("power", ["W", "W/m"]),
    ("current", ["A", "A/m"]),
    ("heat_flow", ["W", "W/m"]),
    ("mean_pressure", ["Pa"; 2]),
    ("mean_potential", ["V"; 2]),
    ("mean_temperature", ["K"; 2]),
    ("bulk_temperature", ["K"; 2]),
];

fn unit(column: &str, units: Units) -> &str {
    let of_field = Field::ALL.into_iter().find(|field| field.columns().iter().any(|name| name == column));
    let listed = UNITS.iter().find(|(start, _)| column.starts_with(start));
    of_field.map(Field::si_unit).or(listed.map(|(_, both)| units.per_dimension(*both))).unwrap_or_default()
}

/// Each of the `kinds` has its name and its tables.
pub fn add(page: &mut Page, kinds: &[(&str, &[Table])], units: Units) {
    let mut cards = String::new();
    for (kind, table) in
        kinds.iter().flat_map(|(kind, tables)| tables.iter().take(MAX_CURVES).map(move |table| (kind, table)))
    {
        let columns = table.column_names().filter(|column| !PLACES.contains(column));
        let facts = columns.map(|column| {
            let value = table.last(column).filter(|&value| value != 0.0);
            (column, value.map(|value| units.amount(value, unit(column, units))))
        });
        cards += &card(&format!("{kind} {}", table.name), facts);
    }
    if !cards.is_empty() {
        let remark =
            note("After the last step, under their names in the tables. Those that are zero are left out.");
        page.section("results", "Measurements", &format!("{remark}<div class=\"facts\">\n{cards}</div>\n"));
    }
}
