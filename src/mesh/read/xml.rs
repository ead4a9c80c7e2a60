//! The XML of XDMF and VTU files.

use std::fmt::Display;
use std::path::Path;

use roxmltree::{Node, ParsingOptions};

use super::listing::{Origin, Positions};
use super::refusal;
use crate::error::{Error, Result};

/// The XML parser recurses into elements.
const MAX_DEPTH: usize = 64;

pub struct Xml<'a> {
    pub path: &'a Path,
    pub tree: roxmltree::Document<'a>,
}

pub fn children<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// Whether the attribute is there and equals `value` but for case.
pub fn has(node: Node, attribute: &str, value: &str) -> bool {
    node.attribute(attribute).is_some_and(|found| found.eq_ignore_ascii_case(value))
}

/// The text between a node's children.
pub fn texts<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = &'a str> {
    node.children().filter(Node::is_text).filter_map(|text| text.text())
}

/// The numbers in a node's text, or why there are none.
pub fn numbers(node: Node) -> std::result::Result<Vec<f64>, String> {
    let words = texts(node).flat_map(str::split_ascii_whitespace);
    words.map(|word| word.parse().map_err(|_| format!("`{word:.32}` is not a number"))).collect()
}

fn is_too_deep(text: &str) -> bool {
    let mut depth = 0_usize;
    text.split('<').skip(1).any(|tag| {
        match tag.split_once('>').map_or(tag, |(inside, _)| inside).as_bytes() {
            [b'/', ..] => depth = depth.saturating_sub(1),
            [b'!' | b'?', ..] | [.., b'/'] => {}
            _ => depth += 1,
        }
        depth > MAX_DEPTH
    })
}

impl<'a> Xml<'a> {
    pub fn parse(path: &'a Path, text: &'a str) -> Result<Self> {
        if is_too_deep(text) {
            return Err(refusal(
                path,
                format!("the XML is nested over {MAX_DEPTH} deep. Write the mesh again"),
            ));
        }
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let tree = roxmltree::Document::parse_with_options(text, options).map_err(|cause| {
            let line = match cause {
                roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => text.lines().count(),
                _ => cause.pos().row as usize,
            };
            Error::input(format!(
                "{}:{line}: the XML is damaged or cut short: {cause}. Write the mesh again, and close the file",
                path.display()
            ))
        })?;
        Ok(Self { path, tree })
    }

    pub fn error(&self, node: Node, message: impl Display) -> Error {
        let positions = Positions::Text(self.tree.input_text().as_bytes());
        Origin { path: self.path, positions }.error(node.range().start, message)
    }
}
