//! A case as a tree of TOML values, each of which knows where the user wrote it.

use std::fmt::Display;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use crate::case::encoding::{self, UNDECODABLE};
use crate::error::{Error, Result};
use crate::formula::spelling::abridged;

/// No key lies nearly this deep. It bounds every recursion over the tree.
pub const MAX_DEPTH: usize = 16;

#[derive(Clone, Debug)]
pub enum Origin {
    File(Arc<str>),
    Line(Arc<str>, usize),
    /// The word after `--set`.
    Set(Arc<str>),
}

impl Origin {
    /// Such as `case.toml:12: initial.u`.
    pub fn with_key(&self, key: &str) -> String {
        format!("{self}: {}", abridged(key))
    }

    pub fn error(&self, key: &str, message: impl Display) -> Error {
        Error::input(format!("{}: {message}", self.with_key(key)))
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(file) => f.write_str(file),
            Self::Line(file, line) => write!(f, "{file}:{line}"),
            Self::Set(word) => write!(f, "--set {}", abridged(word)),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Content {
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    Array(Vec<Node>),
    /// In the order written.
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub content: Content,
    pub origin: Origin,
}

impl Node {
    /// The tree of a whole case file, which messages call `label`.
    pub fn parse(text: &str, label: &str) -> Result<Self> {
        let text = encoding::normalise(text);
        if text.starts_with("$MeshFormat") || text.starts_with("<?xml") || text.starts_with("<Xdmf") {
            return Err(Error::input(format!(
                "{label}: this is a mesh, not a case. Name it as mesh.file in a case"
            )));
        }
        if text.contains('\0') {
            return Err(Error::input(format!(
                "{label}: not text in UTF-8 or UTF-16. Save the case as UTF-8"
            )));
        }
        let label: Arc<str> = label.into();
        let line_ends: Vec<_> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line_at = |offset: usize| line_ends.partition_point(|&end| end < offset);
        let origin_at = |offset: usize| Origin::Line(label.clone(), line_at(offset) + 1);
        let table = DeTable::parse(&text).map_err(|error| match error.span() {
            Some(span) => {
                let line = text.split('\n').nth(line_at(span.start)).unwrap_or_default();
                Error::input(format!("{}: {}", origin_at(span.start), explain_syntax(error.message(), line)))
            }
            None => Error::input(format!("{label}: not valid TOML: {}", error.message())),
        })?;
        Self::convert(&DeValue::Table(table.into_inner()), Origin::File(label.clone()), &origin_at, 0)
    }

    /// `origin_at` turns the byte offsets of nested values into their origins.
    pub fn convert(
        value: &DeValue,
        origin: Origin,
        origin_at: &dyn Fn(usize) -> Origin,
        depth: usize,
    ) -> Result<Self> {
        let refuse = |message: &str| Error::input(format!("{origin}: {message}"));
        if depth > MAX_DEPTH {
            return Err(refuse(&format!("tables and arrays nest deeper than the limit of {MAX_DEPTH}")));
        }
        let child = |value: &DeValue, offset| Self::convert(value, origin_at(offset), origin_at, depth + 1);
        let content = match value {
            DeValue::Boolean(value) => Content::Boolean(*value),
            DeValue::Integer(value) => i64::from_str_radix(value.as_str(), value.radix())
                .map(Content::Integer)
                .map_err(|_| refuse("the integer is too large. Write a large real number as 1e20"))?,
            DeValue::Float(value) => match value.as_str().parse::<f64>() {
                Ok(number) if !number.is_infinite() || value.as_str().ends_with("inf") => {
                    Content::Float(number)
                }
                _ => return Err(refuse("the number is too large for double precision")),
            },
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(refuse(UNDECODABLE));
            }
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Datetime(date) => {
                return Err(refuse(&format!("TOML reads {date} as a date. Put it in quotes")));
            }
            DeValue::Array(items) => Content::Array(
                items.iter().map(|item| child(item.get_ref(), item.span().start)).collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let entries = entries.into_iter().map(|(key, value)| {
                    child(value.get_ref(), key.span().start).map(|node| (key.get_ref().to_string(), node))
                });
                Content::Table(entries.collect::<Result<_>>()?)
            }
        };
        Ok(Self { content, origin })
    }

    /// A table's entry by name, or an array's by index.
    pub fn child(&self, name: &str) -> Option<&Self> {
        match &self.content {
            Content::Table(entries) => entries.iter().find(|(key, _)| key == name).map(|(_, node)| node),
            Content::Array(items) => items.get(name.parse::<usize>().ok()?),
            _ => None,
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        key.split('.').try_fold(self, Self::child)
    }

    /// Where the dotted key was written, or else the nearest table around it.
    pub fn origin_of(&self, key: &str) -> &Origin {
        let (Ok(node) | Err(node)) = key.split('.').try_fold(self, |node, name| node.child(name).ok_or(node));
        &node.origin
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.content {
            Content::Boolean(value) => (*value).into(),
            Content::Integer(value) => (*value).into(),
            Content::Float(value) => (*value).into(),
            Content::Text(text) => text.as_str().into(),
            Content::Array(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Content::Table(entries) => {
                toml::Value::Table(entries.iter().map(|(key, node)| (key.clone(), node.to_toml())).collect())
            }
        }
    }
}

/// The TOML parser's complaint about `line`, with the likely cause where the line shows one.
fn explain_syntax(complaint: &str, line: &str) -> String {
    let code = line.split('#').next().unwrap_or_default();
    if code.contains(char::REPLACEMENT_CHARACTER) {
        return UNDECODABLE.to_owned();
    }
    let value = code.split_once('=').map_or("", |(_, value)| value.trim());
    let cause = if code.contains('\\') {
        ". Between double quotes a backslash begins an escape: write a path with / or in single quotes"
    } else if code.contains(['“', '”', '„', '‘', '’']) {
        ". Replace the typographic quotes with straight ones"
    } else if code.contains(|c: char| !c.is_ascii() && (c.is_whitespace() || "\u{200B}\u{FEFF}".contains(c)))
    {
        ". The line holds a no-break or invisible space: retype it"
    } else if code.trim_start().starts_with("```") {
        ". Remove the Markdown fence around the case"
    } else if complaint.contains("duplicate") {
        ". A key or [table] may appear only once; repeated entries take double brackets, as [[boundary]]"
    } else if value.starts_with(|c: char| c.is_ascii_digit())
        && value.replacen(',', ".", 1).parse::<f64>().is_ok()
        || value.parse::<f64>().is_ok()
    {
        ". Write numbers as 0.5 or 1.0e-3, with a point and a digit on each side of it"
    } else if !value.is_empty()
        && !value.contains(['"', '\''])
        && value.contains(|c: char| c.is_alphabetic() || "*/^".contains(c))
    {
        ". Words and formulas go in quotes; true and false are in lower case"
    } else {
        ""
    };
    let shown = abridged(line.trim()).replace(char::is_control, " ");
    format!("not valid TOML: {complaint}{cause}\n    {shown}")
}
