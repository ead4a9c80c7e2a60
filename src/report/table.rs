//! Reads the run's CSV files, which may be growing or cut short.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::error::{Error, Result};

/// No result in any units is as small as this.
const SQUARED_ROUNDING: f64 = 1e-30;

/// The rows of a file that share a `name`, by column. What is not a number is NaN.
#[derive(Debug, Default)]
pub struct Table {
    pub name: String,
    columns: Vec<(String, Vec<f64>)>,
}

impl Table {
    /// One table for each name, in order of appearance; a single one if there is no `name` column;
    /// none if there is no such file.
    pub fn read(path: &Path) -> Result<Vec<Self>> {
        if !path.is_file() {
            return Ok(Vec::new());
        }
        read_tables(path).map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
    }

    /// Empty if there is no such column.
    pub fn column(&self, name: &str) -> &[f64] {
        self.columns.iter().find(|(heading, _)| heading == name).map_or(&[], |(_, values)| values)
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(heading, _)| heading.as_str())
    }

    pub fn last(&self, name: &str) -> Option<f64> {
        self.column(name).last().copied().filter(|value| value.is_finite())
    }

    pub fn pairs(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        self.column(x).iter().zip(self.column(y)).map(|(&x, &y)| [x, y]).collect()
    }

    /// Whether a column holds anything but zeros and gaps.
    pub fn has_signal(&self, name: &str) -> bool {
        self.column(name).iter().any(|value| value.abs() > SQUARED_ROUNDING)
    }
}

fn read_tables(path: &Path) -> io::Result<Vec<Table>> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut last_byte = *b"\n";
    file.read_at(&mut last_byte, length.saturating_sub(1))?;
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(file.take(length));
    let headings: Vec<String> =
        reader.byte_headers()?.iter().map(|heading| String::from_utf8_lossy(heading).into()).collect();
    let name_column = headings.iter().position(|heading| heading == "name");

    let mut tables = Vec::new();
    let mut table_of_name = HashMap::new();
    let mut row = csv::ByteRecord::new();
    while reader.read_byte_record(&mut row)? {
        // A number that lost its last digits or its exponent still parses: only the line end tells.
        let unfinished = reader.position().byte() == length && last_byte != *b"\n";
        if unfinished || row.len() != headings.len() {
            continue;
        }
        let name = name_column.map_or(&[][..], |column| &row[column]);
        let index = *table_of_name.entry(name.to_vec()).or_insert_with(|| {
            let columns = headings.iter().map(|heading| (heading.clone(), Vec::new())).collect();
            tables.push(Table { name: String::from_utf8_lossy(name).into(), columns });
            tables.len() - 1
        });
        for ((_, values), text) in tables[index].columns.iter_mut().zip(&row) {
            let value = str::from_utf8(text).ok().and_then(|text| text.trim().parse().ok());
            values.push(value.unwrap_or(f64::NAN));
        }
    }
    Ok(tables)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cut_anywhere_gives_only_its_whole_rows() {
        let rows = ["time,name,p\n", "0,\"a,\n\"\"b\",1.5e-3\n", "1,\"a,\n\"\"b\",2.5e-3\n"];
        let text = rows.concat();
        let file = tempfile::NamedTempFile::new().unwrap();
        for length in 0..=text.len() {
            std::fs::write(file.path(), &text[..length]).unwrap();
            let table = Table::read(file.path()).unwrap().pop().unwrap_or_default();
            let whole = (2..=3).filter(|&count| rows[..count].concat().len() <= length).count();
            assert_eq!(table.column("p"), &[1.5e-3, 2.5e-3][..whole], "cut at {length}");
            assert!(whole == 0 || table.name == "a,\n\"b");
        }
    }
}
