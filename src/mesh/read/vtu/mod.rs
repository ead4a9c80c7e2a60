//! VTK's XML files of unstructured grids, as ParaView and meshio write them.
//!
//! The `vtkio` crate unpacks every array, fields included, with no limit on its size, hence this reader.

mod data;

use std::borrow::Cow;
use std::path::Path;

use roxmltree::Node;

use super::arrays::{Collector, whole};
use super::format::{self, find};
use super::kind::{Kind, Numbering};
use super::listing::{Listing, Origin, Positions};
use super::room::Room;
use super::shape::Shape;
use super::tags::Tags;
use super::xml::{Xml, children, has};
use crate::error::Result;
use data::{Arrays, is_numeric};

/// VTK's numbers of the types of cells.
const TYPES: [(Shape, &[u32]); 8] = [
    (Shape::Tetrahedron, &[10, 24, 71]),
    (Shape::Triangle, &[5, 22, 34, 69]),
    (Shape::Hexahedron, &[VOXEL, 12, 25, 29, 33, LAGRANGE_HEXAHEDRON]),
    (Shape::Prism, &[13, 26, 31, 32, 73]),
    (Shape::Pyramid, &[14, 27, 37]),
    (Shape::Quadrilateral, &[PIXEL, 9, 23, 28, 30, LAGRANGE_QUADRILATERAL]),
    (Shape::Line, &[3, 4, 21, 35, 68]),
    (Shape::Point, &[1, 2]),
];
const EMPTY: u32 = 0;
const POLYGON: u32 = 7;
/// These two list their corners row by row.
const PIXEL: u32 = 8;
const VOXEL: u32 = 11;
/// These two may have another order along each axis.
const LAGRANGE_QUADRILATERAL: u32 = 70;
const LAGRANGE_HEXAHEDRON: u32 = 72;

/// Raw appended data are no XML. Returns the text without them, and the data.
fn split(bytes: &[u8]) -> (Cow<'_, str>, &[u8]) {
    let start = find(bytes, b"<AppendedData").and_then(|tag| Some(tag + find(&bytes[tag..], b"_")?));
    match start {
        Some(start) => (format::decode(&bytes[..start]) + "</AppendedData></VTKFile>", &bytes[start + 1..]),
        None => (format::decode(bytes), &[]),
    }
}

pub fn parse<'a>(path: &'a Path, bytes: &[u8], room: Room) -> Result<(Listing, Origin<'a>)> {
    let (text, appended) = split(bytes);
    let xml = Xml::parse(path, &text)?;
    let arrays = Arrays::new(&xml, appended, room);
    let piece = only_piece(&xml)?;
    let count = |name: &str| {
        let count = piece.attribute(name).and_then(|count| count.trim().parse::<u32>().ok());
        count
            .map(|count| count as usize)
            .ok_or_else(|| arrays.damaged(piece, format!("{name} is not a count")))
    };
    let coordinates = arrays.values(array(&arrays, piece, "Points", None)?, 3 * count("NumberOfPoints")?)?;
    let origin = Origin { path, positions: Positions::Cells };
    let mut collector = Collector::new(coordinates.as_chunks().0.to_vec(), 0, origin)?;
    drop(coordinates);

    let cells = count("NumberOfCells")?;
    let of_cells =
        |name: &str, count: usize| arrays.values(array(&arrays, piece, "Cells", Some(name))?, count);
    let ends = of_cells("offsets", cells)?;
    let listed = ends.last().map_or(0, |&end| end as usize);
    let held = size_of::<f64>().saturating_mul(listed.saturating_add(4 * cells));
    room.admit_elements(
        path,
        cells,
        held.saturating_add(bytes.len() + size_of_val(&collector.listing.points[..])),
    )?;
    let types = of_cells("types", cells)?;
    let mut numbers = of_cells("connectivity", listed)?;
    let mut tags = Tags::choose(cell_scalars(piece), true, |array| arrays.values(array, cells))?;
    collector.listing.warnings.extend(tags.warning.take());

    // Version 2.1 of the format exchanged two edges of the Lagrange hexahedron.
    let version = xml.tree.root_element().attribute("version").and_then(|version| version.parse().ok());
    let is_old = version.is_none_or(|version: f64| version < 2.1);
    let mut start = 0;
    for (index, (&end, &code)) in ends.iter().zip(&types).enumerate() {
        let nodes = numbers.get_mut(std::mem::replace(&mut start, end as usize)..end as usize);
        let nodes =
            nodes.ok_or_else(|| origin.error(index, "the offsets do not ascend. Write the mesh again"))?;
        let code = whole(code).unwrap_or(u32::MAX);
        if code != EMPTY {
            let kind = kind_of(code, nodes.len(), is_old).map_err(|message| origin.error(index, message))?;
            if matches!(code, PIXEL | VOXEL) {
                nodes.chunks_exact_mut(4).for_each(|layer| layer.swap(2, 3));
            }
            collector.add(kind, nodes.iter().copied(), tags.group(index).as_slice(), index)?;
        }
    }
    read_names(&arrays, piece, &mut collector.listing);
    Ok((collector.listing, origin))
}

fn only_piece<'a>(xml: &'a Xml) -> Result<Node<'a, 'a>> {
    let root = xml.tree.root_element();
    let pieces = children(root, "UnstructuredGrid").flat_map(|grid| children(grid, "Piece"));
    match pieces.collect::<Vec<_>>()[..] {
        [piece] => Ok(piece),
        _ => Err(xml.error(
            root,
            "this VTK file is not one piece of an unstructured grid. In ParaView on one process, apply Merge Blocks or \
             Clean to Grid, and save the result as .vtu",
        )),
    }
}

/// The array of this `name`, or the first, in a `section` of the piece.
fn array<'a>(
    arrays: &Arrays,
    piece: Node<'a, 'a>,
    section: &'static str,
    name: Option<&str>,
) -> Result<Node<'a, 'a>> {
    let mut all = children(piece, section).flat_map(|section| children(section, "DataArray"));
    all.find(|&array| name.is_none_or(|name| has(array, "Name", name)))
        .ok_or_else(|| arrays.damaged(piece, format!("the array of {} is missing", name.unwrap_or(section))))
}

/// The cell data that may be tags. Arrays that number the cells are not.
fn cell_scalars<'a>(piece: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    children(piece, "CellData").flat_map(|section| {
        children(section, "DataArray").filter(is_numeric).filter(move |array| {
            let name = array.attribute("Name").unwrap_or_default();
            matches!(array.attribute("NumberOfComponents"), None | Some("1"))
                && !["GlobalIds", "PedigreeIds"].iter().any(|role| has(section, role, name))
        })
    })
}

/// Fails with a message.
fn kind_of(code: u32, nodes: usize, is_old: bool) -> std::result::Result<Kind, String> {
    let shape = match (code, nodes) {
        (POLYGON, 3) => Some(Shape::Triangle),
        (POLYGON, 4) => Some(Shape::Quadrilateral),
        _ => TYPES.iter().find(|(_, codes)| codes.contains(&code)).map(|&(shape, _)| shape),
    };
    let shape = shape.ok_or_else(|| {
        format!("cells of VTK's type {code} cannot be used. In ParaView, apply Tetrahedralize and save the mesh again")
    })?;
    let numbering = if is_old && code == LAGRANGE_HEXAHEDRON { Numbering::OldVtk } else { Numbering::Vtk };
    let kind = Kind::counted(numbering, shape, nodes)
        .ok_or_else(|| format!("a {} cannot have {nodes} nodes. Write the mesh again", shape.name()))?;
    let is_uneven = matches!(code, LAGRANGE_QUADRILATERAL | LAGRANGE_HEXAHEDRON) && !kind.is_complete();
    Ok(if is_uneven { kind.by_corners() } else { kind })
}

/// As in meshio, an array of field data that holds a group's number and dimension gives it its name.
fn read_names(arrays: &Arrays, piece: Node, listing: &mut Listing) {
    let sections = piece.parent().into_iter().flat_map(|grid| children(grid, "FieldData"));
    for array in sections.flat_map(|section| children(section, "DataArray")) {
        if let (Some(name), Ok(&[number, dim])) =
            (array.attribute("Name"), arrays.values(array, 2).as_deref())
            && let (Some(number), Some(dim @ 0..=3)) = (whole(number), whole(dim))
        {
            listing.names.insert((dim as usize, number.into()), name.into());
        }
    }
}
