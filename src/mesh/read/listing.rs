//! What a file lists, whatever its format, before any check of the mesh.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use super::cell_map::{Basis, CellMap};
use super::geometry::{Vector, position};
use super::kind::Kind;
use super::refusal;
use super::rounding::Rounding;
use super::shape::Shape;
use crate::error::Error;

/// Most nodes, and most elements of one dimension. Four facets a cell must fit a `u32`.
pub const MAX_COUNT: usize = 1 << 30;

/// Pads sorted lists of nodes, and stands for a node that is not there.
pub const ABSENT: u32 = u32::MAX;

/// A simplex, by its corners.
#[derive(Clone, Copy)]
pub struct Element {
    /// Indices into `Listing::points`, then zeros.
    pub nodes: [u32; 4],
    /// An index into `Listing::labels`.
    pub label: u32,
    /// See `Origin`.
    pub position: usize,
}

/// An element that is more than a straight simplex: one that is curved, or has to be cut.
pub struct Whole {
    pub kind: Kind,
    /// Where its nodes begin in `Listing::nodes`.
    first: usize,
    pub label: u32,
    pub position: usize,
    /// Its simplices in `Listing::elements`, once it has been cut.
    pub pieces: Range<u32>,
    /// A bit for each of its quadrilaterals that lies on the boundary or between regions.
    pub surfaces: u8,
}

impl Whole {
    /// One of the simplices that it is cut into.
    pub fn piece(&self, nodes: [u32; 4]) -> Element {
        Element { nodes, label: self.label, position: self.position }
    }
}

/// What the file says of an element besides its nodes.
#[derive(Default)]
pub struct Label {
    /// The geometric entity, by which periodic links name their sides.
    pub entity: i64,
    /// The numbers of its physical groups.
    pub groups: Vec<i64>,
}

/// An entry of `$Periodic`: one entity is the image of another.
pub struct Link {
    pub dim: usize,
    /// The image, then the source.
    pub entities: [i64; 2],
    /// A 4 by 4 matrix by rows, from source to image.
    pub affine: Option<[f64; 16]>,
    /// Indices into `Listing::points`, in the order of `entities`.
    pub pairs: Vec<[u32; 2]>,
    pub position: usize,
}

impl Link {
    /// The translation from the source to the image, as its first pair or else its matrix gives it.
    pub fn stated_shift(&self, points: &[[f64; 3]]) -> Option<Vector> {
        let of_pair =
            self.pairs.first().map(|&[image, source]| position(points, image) - position(points, source));
        of_pair.or(self.affine.map(|matrix| Vector::new(matrix[3], matrix[7], matrix[11])))
    }
}

#[derive(Default)]
pub struct Listing {
    pub points: Vec<[f64; 3]>,
    /// By dimension.
    pub elements: [Vec<Element>; 4],
    /// By dimension.
    pub wholes: [Vec<Whole>; 4],
    nodes: Vec<u32>,
    /// Of the kinds of higher order.
    bases: BTreeMap<Kind, Basis>,
    rounding: OnceCell<Rounding>,
    /// By dimension: a kind with nodes whose places are not known.
    pub unknown_kinds: [Option<Kind>; 4],
    pub labels: Vec<Label>,
    /// By dimension and physical number.
    pub names: BTreeMap<(usize, i64), String>,
    /// By physical number alone, as MSH 2.0 and MED give them.
    pub names_in_any_dimension: BTreeMap<i64, String>,
    /// Whether the numbers of the groups are the reader's own, and mean nothing to the user.
    pub has_names_alone: bool,
    pub links: Vec<Link>,
    /// Whether the format loses the links of sides that are in no physical group.
    pub links_need_groups: bool,
    /// Tagged facets that cutting has left out, since they belong to no cell.
    pub stray_facets: usize,
    pub warnings: Vec<String>,
}

impl Listing {
    /// That of the cells: 2 or 3.
    pub fn dim(&self) -> usize {
        if self.elements[3].is_empty() && self.wholes[3].is_empty() { 2 } else { 3 }
    }

    /// Adds an element, whose `nodes` must index `points`.
    pub fn add(&mut self, kind: Kind, nodes: &[u32], label: u32, position: usize) {
        let shape = kind.shape;
        let dim = shape.dim();
        let start = self.elements[dim].len() as u32;
        if shape.is_simplex() {
            let nodes = std::array::from_fn(|i| if i <= dim { nodes[i] } else { 0 });
            self.elements[dim].push(Element { nodes, label, position });
        }
        let has_map = dim > 1 && kind.order() > 1;
        if has_map {
            self.bases.entry(kind).or_insert_with(|| Basis::new(kind));
        } else if nodes.len() > shape.corners() {
            self.unknown_kinds[dim] = Some(kind);
        }
        if !shape.is_simplex() || has_map && self.map_of(kind, nodes).is_curved() {
            let pieces = start..self.elements[dim].len() as u32;
            self.wholes[dim].push(Whole {
                kind,
                first: self.nodes.len(),
                label,
                position,
                pieces,
                surfaces: 0,
            });
            self.nodes.extend(nodes);
        }
    }

    fn map_of<'a>(&'a self, kind: Kind, nodes: &'a [u32]) -> CellMap<'a> {
        self.bases[&kind].map(&self.points, nodes, *self.rounding.get_or_init(|| Rounding::of(&self.points)))
    }

    /// Of an element of higher order.
    pub fn map(&self, whole: &Whole) -> CellMap<'_> {
        self.map_of(whole.kind, &self.nodes[whole.first..][..whole.kind.nodes()])
    }

    pub fn corners(&self, whole: &Whole) -> &[u32] {
        &self.nodes[whole.first..][..whole.kind.shape.corners()]
    }

    /// The shape and the corners of each element of a dimension, before any is cut.
    pub fn outlines(&self, dim: usize) -> impl Iterator<Item = (Shape, &[u32])> {
        let simplex = [Shape::Point, Shape::Line, Shape::Triangle, Shape::Tetrahedron][dim];
        let others = self.wholes[dim].iter().filter(|whole| !whole.kind.shape.is_simplex());
        let simplices = self.elements[dim].iter().map(move |element| (simplex, &element.nodes[..=dim]));
        simplices.chain(others.map(|whole| (whole.kind.shape, self.corners(whole))))
    }

    /// Frees what only cutting and bending need.
    pub fn drop_wholes(&mut self) {
        self.wholes = Default::default();
        self.nodes = Vec::new();
    }

    /// Turns its positions in this `text` into lines, so that messages no longer need the text.
    pub fn number_lines(&mut self, text: &[u8]) {
        for elements in &mut self.elements {
            to_lines(text, elements.iter_mut().map(|element| &mut element.position));
        }
        to_lines(text, self.links.iter_mut().map(|link| &mut link.position));
        for wholes in &mut self.wholes {
            to_lines(text, wholes.iter_mut().map(|whole| &mut whole.position));
        }
    }

    pub fn add_label(&mut self, label: Label) -> u32 {
        self.labels.push(label);
        self.labels.len() as u32 - 1
    }
}

/// Up to `N` nodes in ascending order: the same for every listing of one simplex.
pub fn key<const N: usize>(nodes: impl IntoIterator<Item = u32>) -> [u32; N] {
    let mut key = [ABSENT; N];
    key.iter_mut().zip(nodes).for_each(|(slot, node)| *slot = node);
    key.sort_unstable();
    key
}

/// The facet of a cell opposite one of its vertices.
#[derive(Clone, Copy)]
pub struct Side {
    pub cell: usize,
    pub opposite: usize,
}

/// The key of the facet of a cell opposite one of its vertices.
pub fn facet_key(cell: &[u32], opposite: usize) -> [u32; 3] {
    key((0..cell.len()).filter(|&i| i != opposite).map(|i| cell[i]))
}

/// How many lines end in this `range` of a text.
fn line_ends(text: &[u8], range: Range<usize>) -> usize {
    let ends_line = |&i: &usize| text[i] == b'\n' || (text[i] == b'\r' && text.get(i + 1) != Some(&b'\n'));
    (range.start..range.end.min(text.len())).filter(ends_line).count()
}

/// Turns ascending `positions` in a text into the numbers of their lines.
fn to_lines<'a>(text: &[u8], positions: impl IntoIterator<Item = &'a mut usize>) {
    let mut last = 0;
    let mut line = 1;
    for position in positions {
        line += line_ends(text, last..*position);
        last = std::mem::replace(position, line);
    }
}

/// What a position in a file counts.
#[derive(Clone, Copy)]
pub enum Positions<'a> {
    /// Bytes of this text, to be shown as lines.
    Text(&'a [u8]),
    Lines,
    Bytes,
    /// From 0.
    Cells,
    /// From 1.
    Elements,
    /// Places in a file that the user never sees.
    Unknown,
}

/// Turns positions into the beginnings of messages.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub path: &'a Path,
    pub positions: Positions<'a>,
}

impl Origin<'_> {
    pub fn error(&self, position: usize, message: impl Display) -> Error {
        let path = self.path.display();
        Error::input(match self.positions {
            Positions::Text(text) => format!("{path}:{}: {message}", 1 + line_ends(text, 0..position)),
            Positions::Lines => format!("{path}:{position}: {message}"),
            Positions::Bytes => format!("{path}, byte {position}: {message}"),
            Positions::Cells => format!("{path}, cell {position} (counted from 0): {message}"),
            Positions::Elements => format!("{path}, element {position}: {message}"),
            Positions::Unknown => format!("{path}: {message}"),
        })
    }

    pub fn refusal(&self, message: impl Display) -> Error {
        refusal(self.path, message)
    }
}
