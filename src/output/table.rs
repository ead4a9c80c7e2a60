//! A CSV file that grows by whole rows, the first column of which is the step.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::atomic::write_atomically;
use crate::error::{Error, Result};

/// A row's cells, each with its column's name.
pub type Cells = Vec<(String, String)>;

pub fn encode<Row: IntoIterator<Item = impl AsRef<[u8]>>>(rows: impl Iterator<Item = Row>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    rows.for_each(|row| writer.write_record(row).expect("memory takes any row"));
    writer.into_inner().expect("memory takes any row")
}

pub struct Table {
    path: PathBuf,
    columns: Vec<String>,
    file: Option<File>,
    last_row: Vec<String>,
}

impl Table {
    /// Refuses a file that rows cannot be added to.
    pub fn check(path: &Path) -> Result<()> {
        let mut start = Vec::new();
        let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
        let mut reader = csv::Reader::from_reader(&start[..]);
        match reader.byte_headers().ok().and_then(|header| header.get(0)) {
            Some(first) if first != b"step" => Err(Error::input(format!(
                "{} does not begin with the column `step`, as if it was saved anew. Restore it, or move it away",
                path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Keeps the rows that the file, if there is one, has up to `last_step`.
    pub fn open(path: &Path, last_step: u64) -> Result<Self> {
        let mut table = Self { path: path.to_owned(), columns: Vec::new(), file: None, last_row: Vec::new() };
        if path.exists() {
            table.rewrite(&[], last_step)?;
        }
        Ok(table)
    }

    /// Drops the rows after `last_step`, and any that a kill cut short, and adds `more` columns.
    fn rewrite(&mut self, more: &[&str], last_step: u64) -> Result<()> {
        let mut text = if self.path.exists() {
            std::fs::read(&self.path).map_err(|cause| Error::writing(&self.path, cause))?
        } else {
            Vec::new()
        };
        text.truncate(text.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        let mut rows = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(&text[..])
            .into_records()
            .flatten();
        self.columns = rows.next().iter().flatten().map(str::to_owned).collect();
        let width = self.columns.len();
        self.columns.extend(more.iter().map(|&name| name.to_owned()));

        let is_kept = |row: &csv::StringRecord| {
            row.len() == width && row[0].parse().is_ok_and(|step: u64| step <= last_step)
        };
        let rows = rows
            .filter(is_kept)
            .map(|row| row.iter().chain(more.iter().map(|_| "")).map(str::to_owned).collect::<Vec<_>>())
            .inspect(|row| self.last_row.clone_from(row));
        let header = Some(self.columns.clone()).filter(|columns| !columns.is_empty());
        write_atomically(&self.path, &encode(header.into_iter().chain(rows)))?;
        self.file = Some(
            File::options()
                .append(true)
                .open(&self.path)
                .map_err(|cause| Error::writing(&self.path, cause))?,
        );
        Ok(())
    }

    /// Writes the rows through to the system, whole or not at all.
    pub fn append(&mut self, rows: &[Cells]) -> Result<()> {
        let Some(first) = rows.first() else { return Ok(()) };
        let new: Vec<&str> = first
            .iter()
            .map(|(name, _)| name.as_str())
            .filter(|name| !self.columns.iter().any(|column| column == name))
            .collect();
        if !new.is_empty() {
            self.rewrite(&new, u64::MAX)?;
        }
        let cell = |row: &Cells, column: &str| {
            row.iter().find(|(name, _)| name == column).map_or(String::new(), |(_, cell)| cell.clone())
        };
        let cells = |row| self.columns.iter().map(move |column| cell(row, column));
        let (text, last_row) = (encode(rows.iter().map(cells)), cells(&rows[rows.len() - 1]).collect());
        let file = self.file.as_mut().expect("it has columns");
        let appended = file
            .metadata()
            .and_then(|before| file.write_all(&text).inspect_err(|_| drop(file.set_len(before.len()))));
        appended.map_err(|cause| Error::writing(&self.path, cause))?;
        self.last_row = last_row;
        Ok(())
    }

    /// Its cells, by their columns' names.
    pub fn last_row(&self) -> BTreeMap<String, String> {
        self.columns.iter().cloned().zip(self.last_row.iter().cloned()).collect()
    }

    /// Makes the rows so far survive a crash of the node.
    pub fn sync(&self) -> Result<()> {
        self.file.iter().try_for_each(File::sync_all).map_err(|cause| Error::writing(&self.path, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reopening_drops_later_and_cut_rows_and_takes_new_columns() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        std::fs::write(&path, "step,name\n0,\"a,\"\"b\"\"\"\n1,c\n2,d\n1").unwrap();
        let mut table = Table::open(&path, 1).unwrap();
        table.append(&[vec![("step".into(), "2".into()), ("error".into(), "0.5".into())]]).unwrap();
        assert_eq!(
            std::fs::read_to_string(&path).unwrap(),
            "step,name,error\n0,\"a,\"\"b\"\"\",\n1,c,\n2,,0.5\n"
        );
    }
}
