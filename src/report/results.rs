//! The last values of what the user asked the run to measure.

use super::chart::MAX_CURVES;
use super::html::{Page, note};
use super::overview::card;
use super::table::Table;
use super::units::Units;
use crate::output::files::PLACES;

/// Each of the `kinds` has its name and its tables.
pub fn add(page: &mut Page, kinds: &[(&str, &[Table])], units: Units) {
    let mut cards = String::new();
    for (kind, table) in
        kinds.iter().flat_map(|(kind, tables)| tables.iter().take(MAX_CURVES).map(move |table| (kind, table)))
    {
        let columns = table.column_names().filter(|column| !PLACES.contains(column));
        let facts = columns.map(|column| {
            let value = table.last(column).filter(|&value| value != 0.0);
            (column, value.map(|value| units.amount(value, units.of_column(column))))
        });
        cards += &card(&format!("{kind} {}", table.name), facts);
    }
    if !cards.is_empty() {
        let remark =
            note("After the last step, under their names in the tables. Those that are zero are left out.");
        page.section("results", "Measurements", &format!("{remark}<div class=\"facts\">\n{cards}</div>\n"));
    }
}
