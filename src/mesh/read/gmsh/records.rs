//! Nodes and elements, which every version of MSH holds in some arrangement.

use std::collections::HashMap;

use super::Parser;
use crate::error::Result;
use crate::mesh::read::kind::{Kind, Numbering};
use crate::mesh::read::listing::ABSENT;
use crate::mesh::read::shape::Shape;

/// From the tags of nodes to their indices: a table for tags up to a bound, a map for the rest.
pub struct NodeIndex {
    table: Vec<u32>,
    bound: usize,
    others: HashMap<i64, u32>,
}

impl NodeIndex {
    /// The table never outgrows the file.
    pub fn new(file_length: usize) -> Self {
        Self { table: Vec::new(), bound: file_length / size_of::<u32>(), others: HashMap::new() }
    }

    fn slot(&self, tag: i64) -> Option<usize> {
        usize::try_from(tag).ok().filter(|&slot| slot < self.bound)
    }

    pub fn get(&self, tag: i64) -> Option<u32> {
        match self.slot(tag) {
            Some(slot) => self.table.get(slot).copied().filter(|&index| index != ABSENT),
            None => self.others.get(&tag).copied(),
        }
    }

    fn insert(&mut self, tag: i64, index: u32) {
        if let Some(slot) = self.slot(tag) {
            self.table.resize(self.table.len().max(slot + 1), ABSENT);
            self.table[slot] = index;
        } else {
            self.others.insert(tag, index);
        }
    }
}

/// Gmsh's type numbers: those of the complete elements from order 1 on, and of the incomplete ones from order 2 on.
#[rustfmt::skip]
const TYPES: [(Shape, &[i64], &[i64]); 8] = [
    (Shape::Tetrahedron, &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], &[11, 137, 32, 33, 79, 80, 81, 82, 83]),
    (Shape::Triangle, &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], &[9, 20, 22, 24, 52, 53, 54, 55, 56]),
    (Shape::Hexahedron, &[5, 12, 92, 93, 94, 95, 96, 97, 98], &[17, 99, 100, 101, 102, 103, 104, 105]),
    (Shape::Prism, &[6, 13, 90, 91, 106, 107, 108, 109, 110], &[18, 111, 112, 113, 114, 115, 116, 117]),
    (Shape::Pyramid, &[7, 14, 118, 119, 120, 121, 122, 123, 124], &[19, 125, 126, 127, 128, 129, 130, 131]),
    (Shape::Quadrilateral, &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], &[16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (Shape::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], &[]),
    (Shape::Point, &[15], &[]),
];

impl Parser<'_> {
    /// Reads the coordinates of the node `tag`.
    pub fn node(&mut self, tag: i64) -> Result<()> {
        let point = [self.cursor.real()?, self.cursor.real()?, self.cursor.real()?];
        if !point.iter().all(|x| x.is_finite()) {
            return Err(self.cursor.error(format!(
                "node {tag} has a coordinate that is not finite. Check the geometry and mesh it again"
            )));
        }
        match self.nodes.get(tag) {
            None => {
                self.nodes.insert(tag, self.listing.points.len() as u32);
                self.listing.points.push(point);
            }
            Some(index) if self.listing.points[index as usize] == point => {}
            Some(_) => {
                return Err(self.cursor.damaged(format!("node {tag} is given twice, in different places")));
            }
        }
        Ok(())
    }

    /// Reads an element type.
    pub fn kind(&mut self) -> Result<Kind> {
        let number = self.cursor.int()?;
        let find = |types: &[i64]| types.iter().position(|&other| other == number);
        let kind = TYPES.iter().find_map(|&(shape, complete, incomplete)| {
            let complete = find(complete).map(|index| Kind::complete(Numbering::Gmsh, shape, index + 1));
            complete
                .or_else(|| find(incomplete).map(|index| Kind::incomplete(Numbering::Gmsh, shape, index + 2)))
        });
        kind.ok_or_else(|| {
            self.cursor.error(format!(
                "element type {number} is unknown. Save a mesh without polygons, polyhedra and trihedra from Gmsh"
            ))
        })
    }

    /// Reads the nodes of the element `tag`.
    pub fn element(&mut self, tag: i64, kind: Kind, label: u32) -> Result<()> {
        let position = self.cursor.last;
        self.element_nodes.clear();
        for _ in 0..kind.nodes() {
            let node = self.tag()?;
            let index = self.nodes.get(node).ok_or_else(|| {
                self.cursor.error(format!(
                    "element {tag} uses node {node}, which is missing from $Nodes. Save the whole mesh again \
                     from Gmsh, in one file"
                ))
            })?;
            self.element_nodes.push(index);
        }
        self.listing.add(kind, &self.element_nodes, label, position);
        Ok(())
    }
}
