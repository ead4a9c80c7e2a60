//! The `DataArray`s of a VTU file: text, or binary that is inline or appended, raw or in base64, and compressed or not.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::bufread::ZlibDecoder;
use roxmltree::Node;

use crate::error::{Error, Result};
use crate::mesh::read::arrays::{MAX_COMPRESSION, Number};
use crate::mesh::read::room::Room;
use crate::mesh::read::xml::{Xml, children, has, numbers, texts};

const CUT_SHORT: &str = "its data are damaged or cut short";

pub struct Arrays<'a> {
    pub xml: &'a Xml<'a>,
    /// What follows the underscore in `AppendedData`.
    appended: &'a [u8],
    is_appended_raw: bool,
    /// Of the sizes before each array's data.
    header: Number,
    big_endian: bool,
    room: Room,
}

/// Bytes that may be in base64. An array's sizes may be encoded with its data or apart, so each part is decoded as it is needed.
struct Stream<'a> {
    rest: &'a [u8],
    is_raw: bool,
    /// Decoded and not yet taken.
    ahead: Vec<u8>,
}

impl<'a> Stream<'a> {
    fn take(&mut self, length: usize) -> Option<Cow<'a, [u8]>> {
        if self.is_raw {
            return self.rest.split_off(..length).map(Cow::Borrowed);
        }
        let letters = length.saturating_sub(self.ahead.len()).div_ceil(3).checked_mul(4)?;
        let mut bytes = std::mem::take(&mut self.ahead);
        STANDARD.decode_vec(self.rest.split_off(..letters)?, &mut bytes).ok()?;
        self.ahead = bytes.get(length..)?.to_vec();
        bytes.truncate(length);
        Some(Cow::Owned(bytes))
    }
}

fn number_named(name: &str) -> Option<Number> {
    let width =
        |bits: &str| ["8", "16", "32", "64"].iter().position(|&known| known == bits).map(|power| 1 << power);
    match name {
        "Float32" => Some(Number::Single),
        "Float64" => Some(Number::Double),
        _ => match name.strip_prefix("UInt") {
            Some(bits) => width(bits).map(Number::Unsigned),
            None => width(name.strip_prefix("Int")?).map(Number::Signed),
        },
    }
}

/// Whether it holds numbers, and not strings or bits.
pub fn is_numeric(array: &Node) -> bool {
    array.attribute("type").and_then(number_named).is_some()
}

impl<'a> Arrays<'a> {
    pub fn new(xml: &'a Xml<'a>, appended: &'a [u8], room: Room) -> Self {
        let root = xml.tree.root_element();
        Self {
            xml,
            appended,
            is_appended_raw: children(root, "AppendedData").any(|node| has(node, "encoding", "raw")),
            header: Number::Unsigned(if has(root, "header_type", "UInt64") { 8 } else { 4 }),
            big_endian: has(root, "byte_order", "BigEndian"),
            room,
        }
    }

    /// A fault that no VTU writer would commit.
    pub fn damaged(&self, node: Node, cause: impl Display) -> Error {
        let name = node.attribute("Name").map_or(String::new(), |name| format!(" {name:?}"));
        let tag = node.tag_name().name();
        self.xml.error(node, format!("in the {tag}{name:.64}, {cause}. Write or copy the mesh again"))
    }

    /// The values of an `array`, which must have `count` of them.
    pub fn values(&self, array: Node, count: usize) -> Result<Vec<f64>> {
        let number = array.attribute("type").and_then(number_named);
        let number = number.ok_or_else(|| self.damaged(array, "the type is not one of numbers"))?;
        let values = match array.attribute("format").unwrap_or("ascii") {
            "ascii" => numbers(array).map_err(|cause| self.damaged(array, cause))?,
            "binary" => {
                let text: Vec<u8> =
                    texts(array).flat_map(str::bytes).filter(|byte| !byte.is_ascii_whitespace()).collect();
                self.binary(array, Stream { rest: &text, is_raw: false, ahead: Vec::new() }, number, count)?
            }
            _ => {
                let offset = array.attribute("offset").and_then(|offset| offset.trim().parse().ok());
                let rest = offset.and_then(|offset: usize| self.appended.get(offset..)).unwrap_or_default();
                self.binary(
                    array,
                    Stream { rest, is_raw: self.is_appended_raw, ahead: Vec::new() },
                    number,
                    count,
                )?
            }
        };
        if values.len() != count {
            return Err(self.damaged(array, format!("there are {} values in place of {count}", values.len())));
        }
        Ok(values)
    }

    fn sizes(&self, stream: &mut Stream, count: usize) -> Option<Vec<usize>> {
        let bytes = stream.take(count.checked_mul(self.header.width())?)?;
        Some(self.header.decode(&bytes, self.big_endian).map(|size| size as usize).collect())
    }

    fn binary(&self, array: Node, mut stream: Stream, number: Number, count: usize) -> Result<Vec<f64>> {
        let size = count.saturating_mul(number.width());
        if size / MAX_COMPRESSION > stream.rest.len() {
            return Err(self.damaged(array, format!("the file is too short to hold {count} values")));
        }
        let name = array.attribute("Name").unwrap_or("Points");
        self.room.admit_array(self.xml.path, name, size + count * size_of::<f64>())?;
        let root = self.xml.tree.root_element();
        let bytes = match root.attribute("compressor").unwrap_or_default() {
            "" => {
                self.sizes(&mut stream, 1).and_then(|sizes| stream.take(sizes[0].min(size.saturating_add(8))))
            }
            "vtkZLibDataCompressor" => self.inflate(&mut stream, size).map(Cow::Owned),
            other => {
                let message = format!(
                    "data from the {other:.32} cannot be read. Write the file with ZLib, or uncompressed"
                );
                return Err(self.xml.error(root, message));
            }
        };
        Ok(number.decode(&bytes.ok_or_else(|| self.damaged(array, CUT_SHORT))?, self.big_endian).collect())
    }

    /// Fails as soon as there are over `size` bytes. The blocks' own statements of their sizes are not needed.
    fn inflate(&self, stream: &mut Stream, size: usize) -> Option<Vec<u8>> {
        let blocks = self.sizes(stream, 3)?[0];
        let lengths = self.sizes(stream, blocks)?;
        let packed =
            stream.take(lengths.iter().try_fold(0, |sum: usize, &length| sum.checked_add(length))?)?;
        let mut packed = &packed[..];
        let mut bytes = Vec::new();
        for length in lengths {
            let allowed = (size + 1 - bytes.len()) as u64;
            ZlibDecoder::new(packed.split_off(..length)?).take(allowed).read_to_end(&mut bytes).ok()?;
            if bytes.len() > size {
                return None;
            }
        }
        Some(bytes)
    }
}
