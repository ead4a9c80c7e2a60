//! The XML of an XDMF file, and the arrays that its `DataItem`s hold or point to.

use std::fmt::Display;
use std::path::Path;

use roxmltree::{Node, ParsingOptions};

use crate::error::{Error, Result};
use crate::mesh::read::listing::{Origin, Positions};
use crate::mesh::read::refusal;
use crate::mesh::read::room::Room;

/// The XML parser recurses into elements.
const MAX_DEPTH: usize = 64;

/// Deflate shrinks data about 1000 times at most, and a value takes at least a byte.
const MAX_VALUES_PER_BYTE: u64 = 1100;

/// The values of an element, where an array has no rows to tell.
const CORNERS: usize = 4;

/// Whole numbers are held as reals too, exactly up to 2^53.
pub struct Array {
    pub values: Vec<f64>,
    /// The last dimension, if there are several.
    pub columns: Option<usize>,
}

pub struct Document<'a> {
    pub path: &'a Path,
    pub xml: roxmltree::Document<'a>,
    room: Room,
}

pub fn children<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// Whether the attribute is there and equals `value` but for case.
pub fn has(node: Node, attribute: &str, value: &str) -> bool {
    node.attribute(attribute).is_some_and(|found| found.eq_ignore_ascii_case(value))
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

impl<'a> Document<'a> {
    pub fn parse(path: &'a Path, text: &'a str, room: Room) -> Result<Self> {
        if is_too_deep(text) {
            return Err(refusal(
                path,
                format!("the XML is nested over {MAX_DEPTH} deep. Write the mesh again"),
            ));
        }
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let xml = roxmltree::Document::parse_with_options(text, options).map_err(|cause| {
            let line = match cause {
                roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => text.lines().count(),
                _ => cause.pos().row as usize,
            };
            Error::input(format!(
                "{}:{line}: the XML is damaged or cut short: {cause}. Write the mesh again, and close the file",
                path.display()
            ))
        })?;
        Ok(Self { path, xml, room })
    }

    pub fn error(&self, node: Node, message: impl Display) -> Error {
        let positions = Positions::Text(self.xml.input_text().as_bytes());
        Origin { path: self.path, positions }.error(node.range().start, message)
    }

    /// A fault that no XDMF writer would commit.
    pub fn damaged(&self, node: Node, cause: impl Display) -> Error {
        self.error(node, format!("{cause}. Write the mesh again, and keep its .xdmf and .h5 files together"))
    }

    /// Refuses an `item` of so many `values`, in rows of so many `columns`, if it has more elements than there is memory for.
    fn admit(&self, item: Node, values: usize, columns: Option<usize>) -> Result<()> {
        if item.parent().is_none_or(|owner| owner.tag_name().name() != "Topology") {
            return Ok(());
        }
        let elements = values / columns.filter(|&columns| columns > 1).unwrap_or(CORNERS);
        self.room.admit_elements(self.path, elements, self.xml.input_text().len() + values * size_of::<f64>())
    }

    /// The data of a `Topology`, `Geometry` or `Attribute`.
    pub fn data(&self, owner: Node) -> Result<Array> {
        let item = children(owner, "DataItem").next();
        self.array(
            item.ok_or_else(|| {
                self.damaged(owner, format!("the {} has no DataItem", owner.tag_name().name()))
            })?,
        )
    }

    pub fn array(&self, item: Node) -> Result<Array> {
        let is_plain = !item.has_attribute("Reference") && children(item, "DataItem").next().is_none();
        let texts = || item.children().filter(Node::is_text).filter_map(|text| text.text());
        if is_plain && has(item, "Format", "HDF") {
            return self.hdf5_array(item, texts().collect::<String>().trim());
        }
        if !is_plain || (item.has_attribute("Format") && !has(item, "Format", "XML")) {
            return Err(self.error(
                item,
                "only a plain DataItem of Format HDF or XML can be read. Write the mesh in one of these, \
                 for instance with `meshio convert FILE new.xdmf`",
            ));
        }
        let number = |word: &str| {
            word.parse().map_err(|_| self.damaged(item, format!("`{word:.32}` is not a number")))
        };
        let values =
            texts().flat_map(str::split_ascii_whitespace).map(number).collect::<Result<Vec<f64>>>()?;
        let dimensions = item.attribute("Dimensions").unwrap_or_default().split_ascii_whitespace();
        let shape: Vec<usize> = dimensions.map_while(|word| word.parse().ok()).collect();
        let announced = shape.iter().fold(1_usize, |product, &length| product.saturating_mul(length));
        if !shape.is_empty() && announced != values.len() {
            let found = values.len();
            return Err(self.damaged(
                item,
                format!("the DataItem has {found} numbers, but its Dimensions say {announced}"),
            ));
        }
        let columns = shape.iter().skip(1).next_back().copied();
        self.admit(item, values.len(), columns)?;
        Ok(Array { values, columns })
    }

    /// The `hdf5-metno` crate turns off the library's own printing of errors.
    fn hdf5_array(&self, item: Node, address: &str) -> Result<Array> {
        let Some((file, name)) =
            address.rfind(":/").or(address.rfind(':')).map(|at| (&address[..at], &address[at + 1..]))
        else {
            return Err(self.damaged(item, format!("`{address:.80}` is not of the form FILE:/DATASET")));
        };
        // Some writers record a path that held only where they ran.
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let written = folder.join(file.replace('\\', "/"));
        let beside = folder.join(written.file_name().unwrap_or_default());
        let Some(path) = [&written, &beside].into_iter().find(|path| path.is_file()) else {
            let message = format!(
                "the data file {} is missing. Copy it along with the .xdmf file, under that name",
                written.display()
            );
            return Err(self.error(item, message));
        };
        let unreadable = |cause: hdf5_metno::Error| {
            self.damaged(item, format!("cannot read {name} in {}: {cause}", path.display()))
        };
        let file = hdf5_metno::File::open(path).map_err(unreadable)?;
        let dataset = file.dataset(name).map_err(unreadable)?;
        let shape = dataset.space().map_err(unreadable)?.shape();
        let count = shape.iter().fold(1_u64, |product, &length| product.saturating_mul(length as u64));
        if count > dataset.storage_size().min(file.size()).saturating_mul(MAX_VALUES_PER_BYTE) {
            return Err(unreadable(format!("it announces {count} values that it does not hold").into()));
        }
        let columns = shape.iter().skip(1).next_back().copied();
        self.admit(item, count as usize, columns)?;
        Ok(Array { values: dataset.read_raw().map_err(unreadable)?, columns })
    }
}
