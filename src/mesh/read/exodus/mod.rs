//! Exodus II files, as Cubit writes them: blocks of elements, and sets of their sides, in netCDF variables.

mod classic;
mod variables;

use std::fmt::Display;
use std::path::Path;

use super::arrays::{Collector, length, points_by_axis, whole};
use super::format::padded_name;
use super::geometry::Vector;
use super::kind::{Kind, Numbering, Site};
use super::listing::{Listing, Origin, Positions};
use super::refusal;
use super::room::Room;
use super::shape::Shape;
use crate::error::{Error, Result};
use classic::Classic;
use variables::Variables;

/// By the first three letters of an element type, which are all that count.
#[rustfmt::skip]
const SHAPES: [(&str, Shape); 15] = [
    ("SPH", Shape::Point), ("CIR", Shape::Point), ("POI", Shape::Point),
    ("BAR", Shape::Line), ("BEA", Shape::Line), ("TRU", Shape::Line), ("EDG", Shape::Line), ("ROD", Shape::Line),
    ("TRI", Shape::Triangle), ("QUA", Shape::Quadrilateral), ("SHE", Shape::Quadrilateral),
    ("TET", Shape::Tetrahedron), ("PYR", Shape::Pyramid), ("WED", Shape::Prism), ("HEX", Shape::Hexahedron),
];

/// A block or a side set.
struct Set {
    /// Its place among the others, from 1, with which the names of its variables end.
    index: usize,
    number: i64,
    name: String,
}

struct Block {
    set: Set,
    kind: Kind,
    /// Whether its plane elements may have two faces before their edges among their sides.
    is_shell: bool,
    /// The elements are numbered from 1, block after block.
    first: usize,
    count: usize,
}

/// One entry of a side set.
struct Side {
    element: usize,
    side: usize,
    /// An index into the side sets.
    set: usize,
}

struct Reader<'a> {
    path: &'a Path,
    file: &'a dyn Variables,
    room: Room,
}

pub fn parse_classic<'a>(path: &'a Path, bytes: &[u8], room: Room) -> Result<(Listing, Origin<'a>)> {
    let file = Classic::parse(bytes).map_err(|position| {
        let origin = Origin { path, positions: Positions::Bytes };
        origin.error(position, "the netCDF header is damaged or cut short. Export or copy the mesh again")
    })?;
    parse(path, &file, room)
}

pub fn is_exodus(file: &impl Variables) -> bool {
    ["coord", "coordx", "eb_prop1"].iter().any(|name| file.has(name))
}

pub fn parse<'a>(path: &'a Path, file: &impl Variables, room: Room) -> Result<(Listing, Origin<'a>)> {
    if !is_exodus(file) {
        return Err(refusal(
            path,
            "this is a netCDF file, but it has no Exodus II mesh. Export the mesh as Exodus II",
        ));
    }
    let reader = Reader { path, file, room };
    let origin = Origin { path, positions: Positions::Elements };
    let (points, axes) = reader.points()?;
    let mut collector = Collector::new(points, 1, origin)?;
    let mut blocks = reader.blocks(axes)?;
    let dim = blocks.iter().map(|block| block.kind.shape.dim()).max().unwrap_or(0).max(2);
    let listed = blocks.iter().map(|block| block.count).sum();
    reader.refuse_part(listed)?;
    let side_sets = reader.sets("ss")?;
    let sides = reader.sides(&side_sets, listed)?;
    let elements = listed + sides.len();
    let largest = blocks.iter().map(|block| block.count * block.kind.nodes()).max().unwrap_or(0);
    let held =
        file.held() + size_of_val(&collector.listing.points[..]) + largest.saturating_mul(size_of::<f64>());
    room.admit_elements(path, elements, held)?;

    // A block of facets is a boundary, and must not pass for the side set of the same number.
    let mut unused =
        blocks.iter().map(|block| &block.set).chain(&side_sets).map(|set| set.number).max().unwrap_or(0);
    for block in blocks.iter_mut().filter(|block| block.kind.shape.dim() + 1 == dim) {
        if side_sets.iter().any(|set| set.number == block.set.number) {
            unused = unused.saturating_add(1);
            block.set.number = unused;
        }
    }
    let named = blocks.iter().map(|block| (block.kind.shape.dim(), &block.set));
    let filled = side_sets.iter().filter(|set| file.has(&format!("elem_ss{}", set.index)));
    for (dim, set) in named.chain(filled.map(|set| (dim - 1, set))).filter(|(_, set)| !set.name.is_empty()) {
        collector.listing.names.insert((dim, set.number), set.name.clone());
    }
    // Cubit counts a plane element in space as a shell, and others do not. Only they can name its sides 1 and 2 in a 2D mesh.
    let has_shells = dim == 3 || sides.iter().all(|side| side.side > 2);
    for block in &mut blocks {
        block.is_shell &= has_shells;
        reader.add_block(block, &sides, &side_sets, &mut collector)?;
    }
    if sides.is_empty() && file.has("node_ns1") {
        let warning = "the file has node sets, which are left out, and no side sets. To name a boundary, put it in a side set";
        collector.listing.warnings.push(warning.into());
    }
    Ok((collector.listing, origin))
}

/// meshio and VTK write the nodes of quadratic wedges and hexahedra in VTK's sequence. That shows in the first element of
/// a block, whose nodes have these `numbers`: in the right sequence they lie nearer to the middles of their edges and faces.
fn likelier_kind(kind: Kind, numbers: &[f64], points: &[[f64; 3]]) -> Kind {
    let point = |index: usize| Some(Vector::from(*points.get(whole(numbers.get(index)? - 1.0)? as usize)?));
    let misfit = |kind: Kind| -> Option<f64> {
        let distance = |site: Site| {
            let sum: Vector = site.corners.iter().map(|&corner| point(corner)).sum::<Option<_>>()?;
            Some((point(site.index)? - sum / site.corners.len() as f64).norm())
        };
        kind.sites().into_iter().map(distance).sum()
    };
    let other =
        Kind::counted(Numbering::Vtk, kind.shape, kind.nodes()).filter(|other| other.order() == kind.order());
    other.filter(|&other| misfit(other) < misfit(kind)).unwrap_or(kind)
}

/// The shape and the corners of a side, which is numbered from 1.
fn side_corners(shape: Shape, is_shell: bool, side: usize) -> Option<(Shape, Vec<usize>)> {
    #[rustfmt::skip]
    let faces: &[&[usize]] = match shape {
        Shape::Tetrahedron => &[&[0, 1, 3], &[1, 2, 3], &[0, 3, 2], &[0, 2, 1]],
        Shape::Pyramid => &[&[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[0, 4, 3], &[0, 3, 2, 1]],
        Shape::Prism => &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2], &[0, 2, 1], &[3, 4, 5]],
        Shape::Hexahedron => &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[0, 4, 7, 3], &[0, 3, 2, 1], &[4, 5, 6, 7]],
        _ if shape.dim() < 2 || is_shell && side <= 2 => return Some((shape, (0..shape.corners()).collect())),
        _ => return Some((Shape::Line, shape.edges().nth(side - if is_shell { 3 } else { 1 })?.to_vec())),
    };
    let corners = faces.get(side - 1)?;
    Some((if corners.len() == 3 { Shape::Triangle } else { Shape::Quadrilateral }, corners.to_vec()))
}

impl Reader<'_> {
    fn damaged(&self, variable: &str, cause: impl Display) -> Error {
        refusal(
            self.path,
            format!("the variable {variable} cannot be read: {cause}. Export or copy the mesh again"),
        )
    }

    /// Also refuses a variable that there is no memory for.
    fn shape(&self, name: &str) -> Result<Vec<usize>> {
        let shape = self.file.shape(name).map_err(|cause| self.damaged(name, cause))?;
        self.room.admit_array(self.path, name, length(&shape).saturating_mul(size_of::<f64>()))?;
        Ok(shape)
    }

    fn values(&self, name: &str) -> Result<Vec<f64>> {
        self.shape(name)?;
        self.file.values(name).map_err(|cause| self.damaged(name, cause))
    }

    /// Each file of a mesh that is split by rank gives the sizes of the whole blocks. This one has so many `elements`.
    fn refuse_part(&self, elements: usize) -> Result<()> {
        let name = "el_blk_cnt_global";
        let total: f64 = if self.file.has(name) { self.values(name)?.iter().sum() } else { 0.0 };
        if total > elements as f64 {
            return Err(refusal(
                self.path,
                format!(
                    "the file holds only {elements} of the {total} elements of a mesh split over several files. Join them \
                     with `epu -auto FILE`: the mesh is partitioned when it is read"
                ),
            ));
        }
        Ok(())
    }

    /// With the number of their coordinates.
    fn points(&self) -> Result<(Vec<[f64; 3]>, usize)> {
        let names: &[&str] = match ["coordx", "coordz"].map(|name| self.file.has(name)) {
            [true, true] => &["coordx", "coordy", "coordz"],
            [true, false] => &["coordx", "coordy"],
            [false, _] => &["coord"],
        };
        let shapes = names.iter().map(|name| self.shape(name)).collect::<Result<Vec<_>>>()?;
        let (axes, count) = match shapes[0][..] {
            [count] if names.len() > 1 && shapes.iter().all(|shape| *shape == shapes[0]) => {
                (names.len(), count)
            }
            [axes @ (2 | 3), count] if names.len() == 1 => (axes, count),
            _ => return Err(self.damaged(names[0], "the nodes do not each have two or three coordinates")),
        };
        let mut values = Vec::new();
        for name in names {
            values.extend(self.values(name)?);
        }
        Ok((points_by_axis(&values, count), axes))
    }

    /// The blocks for the `prefix` "eb", and the side sets for "ss".
    fn sets(&self, prefix: &str) -> Result<Vec<Set>> {
        let [numbers, names] = ["prop1", "names"].map(|suffix| format!("{prefix}_{suffix}"));
        let numbers = if self.file.has(&numbers) { self.values(&numbers)? } else { Vec::new() };
        let mut rows = Vec::new();
        if self.file.has(&names) {
            let width = self.shape(&names)?.last().map_or(1, |&width| width.max(1));
            let characters = self.file.characters(&names).map_err(|cause| self.damaged(&names, cause))?;
            rows = characters.chunks(width).take(numbers.len()).map(padded_name).collect();
        }
        let names = rows.into_iter().chain(std::iter::repeat(String::new()));
        Ok((1..)
            .zip(numbers)
            .zip(names)
            .map(|((index, number), name)| Set { index, number: number as i64, name })
            .collect())
    }

    /// Those that have elements, in a file with so many `axes`.
    fn blocks(&self, axes: usize) -> Result<Vec<Block>> {
        let status = if self.file.has("eb_status") { self.values("eb_status")? } else { Vec::new() };
        let mut blocks = Vec::new();
        let mut first = 1;
        for set in self.sets("eb")? {
            let variable = format!("connect{}", set.index);
            let faces = format!("facconn{}", set.index);
            if !self.file.has(&variable) && status.get(set.index - 1) == Some(&0.0) {
                continue;
            }
            let size = if self.file.has(&faces) { Vec::new() } else { self.shape(&variable)? };
            let name = self.file.text(&variable, "elem_type").or_else(|| self.file.text(&faces, "elem_type"));
            let name = padded_name(&name.unwrap_or_default()).to_ascii_uppercase();
            let Some(&(_, shape)) = SHAPES.iter().find(|(start, _)| name.starts_with(start)) else {
                return Err(refusal(
                    self.path,
                    format!(
                        "block {} has elements of the type `{name:.32}`, which cannot be used. Mesh it with tetrahedra, \
                         pyramids, wedges or hexahedra",
                        set.number
                    ),
                ));
            };
            let &[count, nodes] = &size[..] else { return Err(self.damaged(&variable, "it is not a table")) };
            let shape = match (name.starts_with("SHE"), axes, nodes) {
                (true, 2, 2 | 3) => Shape::Line,
                (true, _, 3 | 6) => Shape::Triangle,
                _ => shape,
            };
            let kind = Kind::counted(Numbering::Exodus, shape, nodes).ok_or_else(|| {
                self.damaged(&variable, format!("a {} cannot have {nodes} nodes", shape.name()))
            })?;
            blocks.push(Block { set, kind, is_shell: axes == 3 && !name.starts_with("QUA"), first, count });
            first += count;
        }
        Ok(blocks)
    }

    /// The entries of all side `sets`, by element. The file has so many `elements`.
    fn sides(&self, sets: &[Set], elements: usize) -> Result<Vec<Side>> {
        let mut entries = Vec::new();
        for (set, Set { index, .. }) in sets.iter().enumerate() {
            let names = [format!("elem_ss{index}"), format!("side_ss{index}")];
            if names.iter().all(|name| !self.file.has(name)) {
                continue;
            }
            let [owners, sides] = [self.values(&names[0])?, self.values(&names[1])?];
            if owners.len() != sides.len() {
                return Err(self.damaged(
                    &names[1],
                    format!("it has {} sides for {} elements", sides.len(), owners.len()),
                ));
            }
            self.room.admit_elements(self.path, entries.len() + sides.len(), self.file.held())?;
            let counted = |number: f64, most: usize| {
                whole(number).map(|n| n as usize).filter(|n| (1..=most).contains(n))
            };
            for (owner, side) in owners.into_iter().zip(sides) {
                let missing =
                    || self.damaged(&names[0], format!("there is no side {side} of element {owner}"));
                let (element, side) =
                    counted(owner, elements).zip(counted(side, usize::MAX)).ok_or_else(missing)?;
                entries.push(Side { element, side, set });
            }
        }
        entries.sort_by_key(|side| side.element);
        Ok(entries)
    }

    /// Adds the elements of a block, and those of the `sides` that are theirs.
    fn add_block(
        &self,
        block: &Block,
        sides: &[Side],
        sets: &[Set],
        collector: &mut Collector,
    ) -> Result<()> {
        let numbers = self.values(&format!("connect{}", block.set.index))?;
        let kind = likelier_kind(block.kind, &numbers, &collector.listing.points);
        let mut sides = sides[sides.partition_point(|side| side.element < block.first)..].iter().peekable();
        for (element, nodes) in (block.first..).zip(numbers.chunks_exact(block.kind.nodes())) {
            collector.add(kind, nodes.iter().copied(), &[block.set.number], element)?;
            while let Some(&Side { side, set, .. }) = sides.next_if(|side| side.element == element) {
                let (shape, corners) =
                    side_corners(block.kind.shape, block.is_shell, side).ok_or_else(|| {
                        let cause = format!(
                            "element {element} is a {}, and has no side {side}",
                            block.kind.shape.name()
                        );
                        self.damaged(&format!("side_ss{}", sets[set].index), cause)
                    })?;
                let corners = corners.into_iter().map(|corner| nodes[corner]);
                collector.add(Kind::linear(shape), corners, &[sets[set].number], element)?;
            }
        }
        Ok(())
    }
}
