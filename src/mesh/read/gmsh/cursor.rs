//! Reads the numbers of an MSH file, as text or binary, and knows where it is.

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::read::format::find;
use crate::mesh::read::listing::{Origin, Positions};

/// How numbers are stored in binary.
#[derive(Clone, Copy)]
pub struct Binary {
    pub big_endian: bool,
    /// The bytes of a `size_t`: 4 or 8.
    pub size_width: usize,
}

#[derive(Clone)]
pub struct Cursor<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    next: usize,
    /// Where the last thing read began.
    pub last: usize,
    /// The current section, without its `$`.
    section: &'a [u8],
    /// `None` in an ASCII file.
    pub encoding: Option<Binary>,
    /// Whether the numbers at hand are binary. Binary files have parts in text.
    in_binary: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self { path, bytes, next: 0, last: 0, section: b"", encoding: None, in_binary: false }
    }

    pub fn file_length(&self) -> usize {
        self.bytes.len()
    }

    pub fn origin(&self) -> Origin<'a> {
        let positions = if self.encoding.is_some() { Positions::Bytes } else { Positions::Text(self.bytes) };
        Origin { path: self.path, positions }
    }

    /// A fault of the last thing read.
    pub fn error(&self, message: impl Display) -> Error {
        self.origin().error(self.last, message)
    }

    /// A fault that no mesh generator would commit.
    pub fn damaged(&self, cause: impl Display) -> Error {
        let section = excerpt(self.section);
        self.error(format!("in ${section}, {cause}. The file is damaged: save it again from Gmsh"))
    }

    fn cut_short(&self) -> Error {
        let message = format!(
            "the file ends inside ${}, so it was cut short. Save or copy it again, and check the free space",
            excerpt(self.section)
        );
        self.origin().error(self.bytes.trim_ascii_end().len(), message)
    }

    fn unexpected(&self, expected: &str, word: &[u8]) -> Error {
        if self.next == self.bytes.len() && !word.starts_with(b"$End") {
            return self.cut_short();
        }
        self.damaged(format!("expected {expected} but found `{}`", excerpt(word)))
    }

    fn advance_while(&mut self, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.next..];
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.next += length;
        &rest[..length]
    }

    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.advance_while(|byte| byte != b'\n' && byte != b'\r').trim_ascii()
    }

    /// Enters the next section, past any other text, and returns its name.
    pub fn next_section(&mut self) -> Option<&'a [u8]> {
        self.in_binary = false;
        loop {
            let word = self.word().ok()?;
            match word.strip_prefix(b"$") {
                Some(name)
                    if name.first().is_some_and(u8::is_ascii_alphabetic) && !name.starts_with(b"End") =>
                {
                    self.section = name;
                    return Some(name);
                }
                _ => self.rest_of_line(),
            };
        }
    }

    /// Expects the end of the section.
    pub fn end_section(&mut self) -> Result<()> {
        let word = self.word()?;
        match word.strip_prefix(b"$End") {
            Some(name) if name.eq_ignore_ascii_case(self.section) => Ok(()),
            _ if self.next == self.bytes.len() => Err(self.cut_short()),
            _ => Err(self.unexpected("the end of the section", word)),
        }
    }

    pub fn skip_section(&mut self) -> Result<()> {
        let end = [b"$End", &self.section[..self.section.len().min(64)]].concat();
        self.next += find(&self.bytes[self.next..], &end).ok_or_else(|| self.cut_short())? + end.len();
        Ok(())
    }

    /// In a binary file, takes the numbers after this line as binary.
    pub fn begin_data(&mut self) {
        if self.encoding.is_some() {
            self.advance_while(|byte| byte != b'\n');
            self.next = self.bytes.len().min(self.next + 1);
            self.in_binary = true;
        }
    }

    /// In text, expects the end of a line, so that a wrong count is caught where it is.
    pub fn end_record(&mut self) -> Result<()> {
        if self.in_binary {
            return Ok(());
        }
        match self.rest_of_line() {
            [] => Ok(()),
            rest => Err(self.unexpected("the end of the line", rest)),
        }
    }

    pub fn word(&mut self) -> Result<&'a [u8]> {
        self.advance_while(|byte| byte.is_ascii_whitespace());
        self.last = self.next;
        match self.advance_while(|byte| !byte.is_ascii_whitespace()) {
            [] => Err(self.cut_short()),
            word => Ok(word),
        }
    }

    /// Consumes the next word of text if it is `keyword`.
    pub fn accept(&mut self, keyword: &[u8]) -> bool {
        self.advance_while(|byte| byte.is_ascii_whitespace());
        let found = self.bytes[self.next..].starts_with(keyword);
        self.next += if found { keyword.len() } else { 0 };
        found
    }

    /// The next `N` bytes, least significant first.
    fn little_endian<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.next..].first_chunk().ok_or_else(|| self.cut_short())?;
        self.last = self.next;
        self.next += N;
        if self.encoding.is_some_and(|binary| binary.big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// A C `int`.
    pub fn int(&mut self) -> Result<i64> {
        if self.in_binary {
            return Ok(i32::from_le_bytes(self.little_endian()?).into());
        }
        let word = self.word()?;
        parse(word).ok_or_else(|| self.unexpected("a whole number", word))
    }

    /// A C `size_t` or `long`.
    pub fn size(&mut self) -> Result<i64> {
        match self.encoding {
            Some(Binary { size_width: 8, .. }) if self.in_binary => {
                Ok(i64::from_le_bytes(self.little_endian()?))
            }
            _ => self.int(),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        if self.in_binary {
            return Ok(f64::from_le_bytes(self.little_endian()?));
        }
        let word = self.word()?;
        // Fortran writes its exponents with a D.
        let with_e =
            || word.iter().map(|&c| if c.eq_ignore_ascii_case(&b'd') { b'e' } else { c }).collect::<Vec<_>>();
        parse(word).or_else(|| parse(&with_e())).ok_or_else(|| self.unexpected("a number", word))
    }

    /// Passes over reals, which may be spelt in any way, such as `1.#INF`.
    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count)
            .try_for_each(|_| if self.in_binary { self.real().map(drop) } else { self.word().map(drop) })
    }

    /// Reads a number of things to come. Nothing is allocated from it: each of them consumes
    /// input, so a wrong count runs into the end of the section or file.
    pub fn count(&mut self, read: fn(&mut Self) -> Result<i64>) -> Result<usize> {
        let count = read(self)?;
        usize::try_from(count).map_err(|_| self.damaged(format!("{count} cannot be a count")))
    }

    /// A count, then as many `int`s.
    pub fn ints(&mut self, count: fn(&mut Self) -> Result<i64>) -> Result<Vec<i64>> {
        (0..self.count(count)?).map(|_| self.int()).collect()
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.int()? {
            dim @ 0..=3 => Ok(dim as usize),
            other => Err(self.damaged(format!("{other} cannot be a dimension"))),
        }
    }
}

pub fn parse<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    std::str::from_utf8(word).ok()?.parse().ok()
}

/// The start of some bytes, fit for a message.
pub fn excerpt(bytes: &[u8]) -> String {
    bytes[..bytes.len().min(32)].escape_ascii().to_string()
}
