//! Gmsh's MSH files, versions 2 and 4, ASCII and binary.
//!
//! The `mshio` crate reads only version 4.1 and drops physical names, hence this parser.

mod cursor;
mod msh2;
mod msh4;
mod partitions;
mod records;

use std::collections::BTreeMap;
use std::path::Path;

use super::format::from_windows_1252;
use super::listing::{Link, Listing, Origin, Positions};
use super::room::Room;
use crate::error::Result;
use cursor::{Binary, Cursor, excerpt};
use partitions::Partitions;
use records::NodeIndex;

/// The bytes of a triangle whose tag and nodes have one digit each.
const SHORTEST_ELEMENT: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Msh2,
    Msh40,
    Msh41,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    version: Version,
    listing: Listing,
    nodes: NodeIndex,
    /// Those of the element at hand.
    element_nodes: Vec<u32>,
    /// Indices into `listing.labels`, by dimension, entity and (in MSH 2) physical tag.
    labels: BTreeMap<(usize, i64, i64), u32>,
    partitions: Partitions,
    /// Whether the geometry has volumes, meshed or not.
    has_volumes: bool,
    room: Room,
}

/// A damaged `$Periodic` is an error only if `periodic`.
pub fn parse<'a>(path: &'a Path, bytes: &[u8], periodic: bool, room: Room) -> Result<(Listing, Origin<'a>)> {
    let mut parser = Parser::new(path, bytes, room)?;
    let outcome = parser.sections(periodic);
    // Binary MSH 4.0 counts in `long`s without stating their width, which on Windows is 4.
    if let (Err(_), Version::Msh40, Some(binary)) = (&outcome, parser.version, parser.cursor.encoding) {
        parser = Parser::new(path, bytes, room)?;
        parser.cursor.encoding = Some(Binary { size_width: 4, ..binary });
        parser.sections(periodic).or(outcome)?;
    } else {
        outcome?;
    }
    if parser.cursor.encoding.is_some() {
        return Ok((parser.listing, Origin { path, positions: Positions::Bytes }));
    }
    parser.listing.number_lines(bytes);
    Ok((parser.listing, Origin { path, positions: Positions::Lines }))
}

/// The sign of a physical tag is an orientation, and 0 means no group.
fn group_number(tag: i64) -> Option<i64> {
    (tag != 0).then_some(tag.saturating_abs())
}

/// Reads up to the end of `$MeshFormat`.
fn header(cursor: &mut Cursor) -> Result<Version> {
    loop {
        match cursor.next_section() {
            Some(b"MeshFormat") => break,
            None | Some(b"Nodes" | b"Elements" | b"Entities") => {
                return Err(cursor
                    .origin()
                    .refusal("the file does not begin with $MeshFormat. Save it from Gmsh as MSH 4.1"));
            }
            Some(_) => cursor.skip_section()?,
        }
    }
    let word = cursor.word()?;
    let version = match cursor::parse::<f64>(word) {
        Some(2.0..3.0) => Version::Msh2,
        Some(4.0) => Version::Msh40,
        Some(4.1) => Version::Msh41,
        _ => {
            return Err(cursor.error(format!(
                "MSH version {} cannot be read; 2.0 to 2.2, 4.0 and 4.1 can. Convert the file with \
                 `gmsh FILE -save -format msh41 -o new.msh`",
                excerpt(word)
            )));
        }
    };
    let (binary, width) = (cursor.int()? != 0, cursor.int()?);
    if binary {
        if width != 8 && (width != 4 || version == Version::Msh2) {
            return Err(cursor.damaged(format!("{width} cannot be the data size")));
        }
        let size_width = width as usize;
        cursor.encoding = Some(Binary { big_endian: false, size_width });
        cursor.begin_data();
        match cursor.int()? {
            1 => {}
            0x0100_0000 => cursor.encoding = Some(Binary { big_endian: true, size_width }),
            _ => return Err(cursor.damaged("the binary 1 that shows the byte order is missing")),
        }
    }
    cursor.end_section()?;
    Ok(version)
}

impl<'a> Parser<'a> {
    fn new(path: &'a Path, bytes: &'a [u8], room: Room) -> Result<Self> {
        let mut cursor = Cursor::new(path, bytes);
        let version = header(&mut cursor)?;
        Ok(Self {
            cursor,
            version,
            listing: Listing::default(),
            nodes: NodeIndex::new(bytes.len()),
            element_nodes: Vec::new(),
            labels: BTreeMap::new(),
            partitions: Partitions::default(),
            has_volumes: false,
            room,
        })
    }

    fn sections(&mut self, periodic: bool) -> Result<()> {
        let msh2 = self.version == Version::Msh2;
        let mut has_elements = false;
        while let Some(name) = self.cursor.next_section() {
            has_elements |= name == b"Elements";
            match name {
                b"PhysicalNames" => self.names()?,
                b"Nodes" if msh2 => self.msh2_nodes(false)?,
                b"ParametricNodes" if msh2 => self.msh2_nodes(true)?,
                b"Elements" if msh2 => self.msh2_elements()?,
                b"Entities" if !msh2 => self.entities(false)?,
                b"PartitionedEntities" if !msh2 => self.entities(true)?,
                b"Nodes" => self.msh4_nodes()?,
                b"Elements" => self.msh4_elements()?,
                b"Periodic" if periodic => self.links()?,
                b"Periodic" => {
                    self.skim_links()?;
                    continue;
                }
                _ => {
                    self.cursor.skip_section()?;
                    continue;
                }
            }
            self.cursor.end_section()?;
        }
        let origin = self.cursor.origin();
        if !has_elements {
            return Err(origin.refusal(
                "the file has no $Elements section: it was cut short, or saved before meshing. Mesh with \
                 `gmsh -2` or `gmsh -3` and save it again",
            ));
        }
        self.partitions.refuse_part(&origin)?;
        self.listing.warnings.extend(self.partitions.doubt());
        self.restore_groups();
        self.listing.links_need_groups = msh2;
        if self.has_volumes && self.listing.dim() == 2 {
            self.listing.warnings.push(
                "the geometry has volumes, but the file has no cells in them and is read as a 2D mesh. For a 3D \
                 problem, add a Physical Volume and mesh with `gmsh -3`"
                    .into(),
            );
        }
        Ok(())
    }

    /// Refuses a section that has `announced` more elements than there is memory for. A number that the file is too short
    /// for is damage, which shows later.
    fn admit(&self, announced: usize) -> Result<()> {
        let length = self.cursor.file_length();
        if announced > length / SHORTEST_ELEMENT {
            return Ok(());
        }
        self.room.admit_elements(
            self.cursor.origin().path,
            announced,
            length + size_of_val(&self.listing.points[..]),
        )
    }

    /// The tag of a node or an element.
    fn tag(&mut self) -> Result<i64> {
        if self.version == Version::Msh41 { self.cursor.size() } else { self.cursor.int() }
    }

    /// `$PhysicalNames`, which is text in every file.
    fn names(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count(Cursor::int)? {
            let first = self.cursor.int()?;
            let rest = self.cursor.rest_of_line();
            // MSH 2.0 gives no dimension.
            let (dim, tag, name) = if rest.starts_with(b"\"") {
                (None, first, rest)
            } else {
                let (word, name) =
                    rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
                let (Some(tag), 0..=3) = (cursor::parse(word), first) else {
                    return Err(self.cursor.damaged("expected a dimension, a number and a name in quotes"));
                };
                (Some(first as usize), tag, name.trim_ascii())
            };
            let name = name.strip_prefix(b"\"").map_or(name, |name| name.strip_suffix(b"\"").unwrap_or(name));
            let Some(number) = group_number(tag).filter(|_| !name.is_empty()) else { continue };
            let name = String::from_utf8(name.to_vec()).unwrap_or_else(|_| {
                let name = from_windows_1252(name);
                self.listing.warnings.push(format!(
                    "the name of physical group {number} is not UTF-8 and is read as Windows-1252: {name:?}. If \
                     that is wrong, address the group by its number"
                ));
                name
            });
            match dim {
                Some(dim) => self.listing.names.insert((dim, number), name),
                None => self.listing.names_in_any_dimension.insert(number, name),
            };
        }
        Ok(())
    }

    /// `$Periodic`, which in MSH 2 is text in every file.
    fn links(&mut self) -> Result<()> {
        if self.version != Version::Msh2 {
            self.cursor.begin_data();
        }
        let link_count = if self.version == Version::Msh41 { Cursor::size } else { Cursor::int };
        for _ in 0..self.cursor.count(link_count)? {
            let dim = self.cursor.dimension()?;
            let position = self.cursor.last;
            let entities = [self.cursor.int()?, self.cursor.int()?];
            let (affine, count) = self.affine_and_count()?;
            let mut pairs = Vec::new();
            for _ in 0..count {
                // Gmsh also lists the nodes of entities that it did not save.
                if let [Some(image), Some(source)] = [self.tag()?, self.tag()?].map(|tag| self.nodes.get(tag))
                {
                    pairs.push([image, source]);
                }
            }
            self.listing.links.push(Link { dim, entities, affine, pairs, position });
        }
        Ok(())
    }

    /// Passes over `$Periodic`, and keeps the links that come before any damage.
    fn skim_links(&mut self) -> Result<()> {
        let start = self.cursor.clone();
        // The links are not applied, so a fault in them does no harm.
        self.links().ok();
        self.cursor = start;
        self.cursor.skip_section()
    }

    /// A link's optional matrix, which each version announces in its own way, and its number of pairs.
    fn affine_and_count(&mut self) -> Result<(Option<[f64; 16]>, usize)> {
        let present = match (self.version, self.cursor.encoding) {
            (Version::Msh41, _) => match self.cursor.size()? {
                0 => false,
                16 => true,
                other => return Err(self.cursor.damaged(format!("a matrix has {other} entries, not 16"))),
            },
            (Version::Msh40, Some(_)) => match usize::try_from(self.cursor.size()?) {
                Ok(count) => return Ok((None, count)),
                Err(_) => true,
            },
            _ => self.cursor.accept(b"Affine"),
        };
        let mut matrix = [0.0; 16];
        if present {
            for entry in &mut matrix {
                *entry = self.cursor.real()?;
            }
        }
        Ok((present.then_some(matrix), self.cursor.count(Cursor::size)?))
    }
}
