//! The classic netCDF formats: CDF-1, CDF-2 with 64-bit offsets, and CDF-5 with 64-bit counts.
//!
//! The `netcdf` crate needs a C library, and the `netcdf3` crate lacks CDF-5, hence this parser of the header.

use std::collections::BTreeMap;

use super::variables::{Outcome, Variables};
use crate::mesh::read::arrays::{Number, length};

/// What begins the lists of dimensions, variables and attributes.
const DIMENSIONS: usize = 10;
const VARIABLES: usize = 11;
const ATTRIBUTES: usize = 12;

/// By the code of a type, from 1.
const TYPES: [Number; 11] = [
    Number::Signed(1),
    Number::Unsigned(1),
    Number::Signed(2),
    Number::Signed(4),
    Number::Single,
    Number::Double,
    Number::Unsigned(1),
    Number::Unsigned(2),
    Number::Unsigned(4),
    Number::Signed(8),
    Number::Unsigned(8),
];

type Attributes<'a> = BTreeMap<&'a [u8], &'a [u8]>;

struct Variable<'a> {
    /// A variable that grows with time has the length 0 along that.
    shape: Vec<usize>,
    attributes: Attributes<'a>,
    number: Number,
    start: usize,
}

pub struct Classic<'a> {
    bytes: &'a [u8],
    variables: BTreeMap<&'a [u8], Variable<'a>>,
}

struct Header<'a> {
    rest: &'a [u8],
    /// The bytes of a count.
    count_width: usize,
}

/// Nothing is allocated from a count: each entry consumes input, so a wrong one runs into the end of the file.
impl<'a> Header<'a> {
    /// Everything is padded to four bytes.
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        Some(&self.rest.split_off(..length.checked_next_multiple_of(4)?)?[..length])
    }

    fn integer(&mut self, width: usize) -> Option<usize> {
        Some(self.take(width)?.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)))
    }

    fn count(&mut self) -> Option<usize> {
        self.integer(self.count_width)
    }

    fn number(&mut self) -> Option<Number> {
        TYPES.get(self.integer(4)?.checked_sub(1)?).copied()
    }

    /// The entries of a list, each with its name.
    fn list<T>(&mut self, mark: usize, entry: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<(&'a [u8], T)>> {
        let found = self.integer(4)?;
        let count = self.count().filter(|&count| found == mark || (found, count) == (0, 0))?;
        let named = |_| {
            let length = self.count()?;
            Some((self.take(length)?, entry(self)?))
        };
        (0..count).map(named).collect()
    }

    fn attributes(&mut self) -> Option<Attributes<'a>> {
        let attributes = self.list(ATTRIBUTES, |header| {
            let length = header.number()?.width().checked_mul(header.count()?)?;
            header.take(length)
        });
        Some(attributes?.into_iter().collect())
    }

    fn file(&mut self, bytes: &'a [u8]) -> Option<Classic<'a>> {
        let version = self.take(4)?[3];
        self.count_width = if version == 5 { 8 } else { 4 };
        let _records = self.count()?;
        let dimensions = self.list(DIMENSIONS, Self::count)?;
        let _global = self.attributes()?;
        let variables = self.list(VARIABLES, |header| {
            let shape = (0..header.count()?)
                .map(|_| Some(dimensions.get(header.count()?)?.1))
                .collect::<Option<_>>()?;
            let attributes = header.attributes()?;
            let number = header.number()?;
            let _size = header.count()?;
            Some(Variable {
                shape,
                attributes,
                number,
                start: header.integer(if version == 1 { 4 } else { 8 })?,
            })
        })?;
        Some(Classic { bytes, variables: variables.into_iter().collect() })
    }
}

impl<'a> Classic<'a> {
    /// Fails with the offset at which the header stops making sense.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, usize> {
        let mut header = Header { rest: bytes, count_width: 4 };
        header.file(bytes).ok_or(bytes.len() - header.rest.len())
    }

    fn data(&self, name: &str) -> Outcome<(&Variable<'a>, &'a [u8])> {
        let variable = self.variables.get(name.as_bytes()).ok_or("it is missing")?;
        let size = length(&variable.shape).saturating_mul(variable.number.width());
        let data = if size == 0 {
            Some(&[][..])
        } else {
            self.bytes.get(variable.start..).and_then(|rest| rest.get(..size))
        };
        Ok((variable, data.ok_or("the file is cut short before its end")?))
    }
}

impl Variables for Classic<'_> {
    fn has(&self, name: &str) -> bool {
        self.variables.contains_key(name.as_bytes())
    }

    fn shape(&self, name: &str) -> Outcome<Vec<usize>> {
        Ok(self.data(name)?.0.shape.clone())
    }

    fn values(&self, name: &str) -> Outcome<Vec<f64>> {
        let (variable, data) = self.data(name)?;
        Ok(variable.number.decode(data, true).collect())
    }

    fn characters(&self, name: &str) -> Outcome<Vec<u8>> {
        Ok(self.data(name)?.1.to_vec())
    }

    fn text(&self, variable: &str, name: &str) -> Option<Vec<u8>> {
        self.variables.get(variable.as_bytes())?.attributes.get(name.as_bytes()).map(|text| text.to_vec())
    }

    fn held(&self) -> usize {
        self.bytes.len()
    }
}
