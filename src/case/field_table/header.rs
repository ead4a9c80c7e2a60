//! Finds the header of a table, and in it the columns and their units.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::Checked;
use super::cells::{Line, SEPARATORS, number, quoted};

/// A quantity is an index into these.
pub const NAMES: [&str; 6] = ["x", "y", "z", "B_x", "B_y", "B_z"];

/// Each with how many of it make the SI unit, which is first.
type Units = &'static [(&'static str, f64)];
const LENGTH_UNITS: Units = &[("m", 1.0), ("cm", 1e2), ("mm", 1e3)];
const FIELD_UNITS: Units = &[("T", 1.0), ("mT", 1e3), ("G", 1e4), ("kG", 10.0)];

/// How far down the header may be, not counting empty lines.
const MAX_TITLE_LINES: usize = 1000;

#[derive(Clone)]
pub struct Column {
    pub position: usize,
    pub quantity: usize,
    /// As written, with the line that gives it.
    unit: Option<(usize, String)>,
}

impl Column {
    /// What to divide the values by.
    pub fn divisor(&self, are_si: bool) -> Checked<f64> {
        let Some((line, unit)) = &self.unit else { return Ok(1.0) };
        let units = if self.quantity < 3 { LENGTH_UNITS } else { FIELD_UNITS };
        let fault = format!("line {line}: {} has the unit {}", NAMES[self.quantity], quoted(unit));
        match units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)) {
            Some(&(_, divisor)) if are_si || divisor == 1.0 => Ok(divisor),
            _ if are_si => {
                let names: Vec<&str> = units.iter().map(|&(name, _)| name).collect();
                Err(format!("{fault}, which is not one of {}. Convert it to one of them", names.join(", ")))
            }
            _ => Err(format!(
                "{fault}, but the case is not in SI units. Give the values in the units of the case, and name no unit"
            )),
        }
    }
}

#[derive(Clone)]
pub struct Header {
    pub line: usize,
    /// That of the rows.
    pub separator: char,
    /// The number of cells, those of ignored columns included.
    pub width: usize,
    pub columns: Vec<Column>,
    is_comment: bool,
}

impl Header {
    /// A title such as "B_y along x" reads as a header too. The true one is that which fits the first row.
    pub fn find<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Checked<Self> {
        let mut candidates: Vec<Self> = Vec::new();
        let mut first_row = None;
        // Of a repeated header, the first counts.
        let mut seen = HashSet::new();
        for line in lines.clone().take(MAX_TITLE_LINES).filter(|line| seen.insert(line.text)) {
            if !line.is_comment && candidates.iter().any(|header| header.is_complete() && header.fit(line).0)
            {
                first_row = Some(line);
                break;
            }
            for header in SEPARATORS.into_iter().filter_map(|separator| Self::parse(line, separator)) {
                // NumPy writes the header as it was given, whatever separates the numbers.
                let others = SEPARATORS.map(|separator| Self { separator, ..header.clone() });
                candidates.push(header);
                candidates.extend(others.into_iter().filter(|_| line.is_comment));
            }
        }
        let rank = |header: &Self| {
            let fit = first_row.map(|row| header.fit(row));
            let ignored = header.width - header.columns.len();
            // Titles stand above a header, but comments on either side of it.
            let depth = if header.is_comment { 0 } else { header.line };
            Reverse((header.is_complete(), fit, !header.is_comment, Reverse(ignored), depth))
        };
        let best = candidates.into_iter().min_by_key(rank);
        let mut header =
            best.ok_or("it has no header. Name the columns above the numbers, as in x,y,z,B_x,B_y,B_z")?;
        header.check()?;
        if let Some(unit) = lines.take_while(|line| line.number < header.line).find_map(length_unit) {
            for column in header.columns.iter_mut().filter(|column| column.quantity < 3) {
                column.unit.get_or_insert_with(|| unit.clone());
            }
        }
        Ok(header)
    }

    /// If the line names any column.
    fn parse(line: Line, separator: char) -> Option<Self> {
        let mut labels: Vec<String> = Vec::new();
        for cell in line.cells(separator) {
            match labels.last_mut() {
                Some(label) if separator == ' ' && continues(label, cell) => *label += &format!(" {cell}"),
                _ => labels.push(cell.into()),
            }
        }
        let column = |(position, label): (usize, &String)| {
            let (quantity, unit) = quantity_and_unit(label)?;
            Some(Column { position, quantity, unit: unit.map(|unit| (line.number, unit.into())) })
        };
        let columns: Vec<Column> = labels.iter().enumerate().filter_map(column).collect();
        let Line { number, is_comment, .. } = line;
        (!columns.is_empty()).then_some(Self {
            line: number,
            separator,
            width: labels.len(),
            columns,
            is_comment,
        })
    }

    fn has(&self, quantities: std::ops::Range<usize>) -> bool {
        self.columns.iter().any(|column| quantities.contains(&column.quantity))
    }

    fn is_complete(&self) -> bool {
        self.has(0..3) && self.has(3..6)
    }

    /// Whether the row has a number in every column that is read, and whether it is as wide as the header.
    fn fit(&self, row: Line) -> (bool, bool) {
        let cells = row.cells(self.separator);
        let has_number = |column: &Column| cells.get(column.position).copied().and_then(number).is_some();
        (self.columns.iter().all(has_number), cells.len() == self.width)
    }

    fn check(&self) -> Checked<()> {
        let count = |quantity| self.columns.iter().filter(|column| column.quantity == quantity).count();
        let fault = if !self.has(0..3) {
            "no coordinate. Name one to three columns x, y and z".into()
        } else if !self.has(3..6) {
            "no component of the field. Name one to three columns B_x, B_y and B_z".into()
        } else if let Some(twice) = (0..NAMES.len()).find(|&quantity| count(quantity) > 1) {
            format!("{} twice. Remove or rename one of the two columns", NAMES[twice])
        } else {
            return Ok(());
        };
        Err(format!("line {}: the header has {fault}", self.line))
    }

    /// Whether the line is a row of units or the header once more. Units are taken only `above_rows`.
    pub fn absorb(&mut self, line: Line, above_rows: bool) -> Checked<bool> {
        let Some(columns) = self.repeated(line).or_else(|| self.units_row(line)) else { return Ok(false) };
        for (old, new) in self.columns.iter_mut().zip(columns) {
            if above_rows && old.unit.is_none() {
                old.unit.clone_from(&new.unit);
            }
            let has_same_unit = new.unit.is_none_or(|(_, new)| {
                old.unit.as_ref().is_some_and(|(_, old)| old.eq_ignore_ascii_case(&new))
            });
            if (old.position, old.quantity) != (new.position, new.quantity) || !has_same_unit {
                return Err(format!(
                    "line {}: the columns or units differ from those given above. Use the same throughout",
                    line.number
                ));
            }
        }
        Ok(true)
    }

    fn repeated(&self, line: Line) -> Option<Vec<Column>> {
        let is_alike = |other: &Self| other.width == self.width && other.columns.len() == self.columns.len();
        let mut others = SEPARATORS.into_iter().filter_map(|separator| Self::parse(line, separator));
        others.find(is_alike).map(|other| other.columns)
    }

    fn units_row(&self, line: Line) -> Option<Vec<Column>> {
        let cells = line.cells(self.separator);
        let with_unit = |column: &Column| {
            let cell = cells.get(column.position).copied().unwrap_or("");
            let name = unbracketed(cell);
            let unit = (!name.is_empty()).then(|| (line.number, name.into()));
            let is_bracketed = cell.starts_with(['(', '[']) && name.starts_with(char::is_alphabetic);
            let is_unit = looks_like_unit(name) || is_bracketed && !line.is_comment;
            (name.is_empty() || is_unit).then_some(Column { unit, ..*column })
        };
        let columns: Vec<Column> = self.columns.iter().map(with_unit).collect::<Option<_>>()?;
        columns.iter().any(|column| column.unit.is_some()).then_some(columns)
    }
}

/// Where blanks separate the columns, "B x (mT)" is still one label.
fn continues(label: &str, word: &str) -> bool {
    word.starts_with(['(', '[', '/'])
        || label.ends_with(['(', '[', '/'])
        || [")", "]"].contains(&word)
        || label.eq_ignore_ascii_case("B")
            && quantity_and_unit(word).is_some_and(|(quantity, _)| quantity < 3)
}

fn quantity_and_unit(label: &str) -> Option<(usize, Option<&str>)> {
    let (name, unit) = match label.find(['(', '[', '/']) {
        Some(start) => (&label[..start], unbracketed(&label[start..])),
        None => {
            label.rsplit_once(['_', ' ']).filter(|(_, last)| looks_like_unit(last)).unwrap_or((label, ""))
        }
    };
    let name = name.to_ascii_lowercase();
    // COMSOL puts the physics first, as in mf.Bx.
    let name = name.find(".b").map_or(&name[..], |dot| &name[dot + 1..]);
    let letters = name.replace(|c: char| c.is_whitespace() || "_.-".contains(c), "");
    let quantity = ["x", "y", "z", "bx", "by", "bz"].iter().position(|&known| known == letters)?;
    Some((quantity, Some(unit).filter(|unit| !unit.is_empty())))
}

/// A dash stands for no unit.
fn unbracketed(unit: &str) -> &str {
    let inside = unit.trim_start_matches(['(', '[', '/', ' ']).split([')', ']']).next().unwrap_or("").trim();
    if inside == "-" { "" } else { inside }
}

/// It includes units that are not read, so that B_x_uT is refused, where B_x_error is ignored.
fn looks_like_unit(word: &str) -> bool {
    let units = "m cm mm t mt g kg km dm um µm μm nm in inch ft ut µt μt nt mg gs oe tesla gauss";
    units.split(' ').any(|unit| unit.eq_ignore_ascii_case(word))
}

/// COMSOL gives the unit of the coordinates only above the header, as "% Length unit: mm".
fn length_unit(line: Line) -> Option<(usize, String)> {
    let unit =
        line.text.trim_start().strip_prefix("Length unit")?.trim_matches(|c: char| !c.is_alphanumeric());
    (!unit.is_empty()).then(|| (line.number, unit.into()))
}
