//! Nodes and elements, which every version of MSH holds in some arrangement.

use std::collections::HashMap;

use super::Parser;
use crate::error::Result;
use crate::mesh::read::listing::{ABSENT, Element, not_simplices};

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

/// An element type that can be read or passed over.
#[derive(Clone, Copy)]
pub struct Kind {
    pub dim: usize,
    nodes: usize,
    simplex: bool,
}

/// Gmsh's type numbers and node counts up to order 10: complete elements, then incomplete ones.
#[rustfmt::skip]
const SIMPLICES: [&[(i64, usize)]; 4] = [
    &[(15, 1)],
    &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)],
    &[(2, 3), (9, 6), (21, 10), (23, 15), (25, 21), (42, 28), (43, 36), (44, 45), (45, 55), (46, 66),
      (20, 9), (22, 12), (24, 15), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)],
    &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (71, 84), (72, 120), (73, 165), (74, 220), (75, 286),
      (137, 16), (32, 22), (33, 28), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58)],
];

#[rustfmt::skip]
const QUADRILATERALS: &[(i64, usize)] = &[
    (3, 4), (10, 9), (36, 16), (37, 25), (38, 36), (47, 49), (48, 64), (49, 81), (50, 100), (51, 121),
    (16, 8), (39, 12), (40, 16), (41, 20), (57, 24), (58, 28), (59, 32), (60, 36), (61, 40),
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
        let nodes =
            |types: &[(i64, usize)]| types.iter().find(|entry| entry.0 == number).map(|entry| entry.1);
        let simplex = |dim: usize| nodes(SIMPLICES[dim]).map(|nodes| Kind { dim, nodes, simplex: true });
        let quadrilateral = || nodes(QUADRILATERALS).map(|nodes| Kind { dim: 2, nodes, simplex: false });
        (0..4).rev().find_map(simplex).or_else(quadrilateral).ok_or_else(|| {
            self.cursor.error(match number {
                5 | 12 | 17 | 92..=105 => not_simplices("hexahedra"),
                6 | 13 | 18 | 90 | 91 | 106..=117 => not_simplices("prisms"),
                7 | 14 | 19 | 118..=131 => not_simplices("pyramids"),
                _ => format!(
                    "element type {number} is unknown. Save a mesh of triangles or tetrahedra from Gmsh"
                ),
            })
        })
    }

    /// Reads the nodes of the element `tag`. Gmsh lists the corners first.
    pub fn element(&mut self, tag: i64, kind: Kind, label: u32) -> Result<()> {
        let position = self.cursor.last;
        let mut nodes = [0; 4];
        for i in 0..kind.nodes {
            let node = self.tag()?;
            let index = self.nodes.get(node).ok_or_else(|| {
                self.cursor.error(format!(
                    "element {tag} uses node {node}, which is missing from $Nodes. Save the whole mesh again \
                     from Gmsh, in one file"
                ))
            })?;
            if i <= kind.dim {
                nodes[i] = index;
            }
        }
        if kind.simplex {
            self.listing.higher_order[kind.dim] |= kind.nodes > kind.dim + 1;
            self.listing.elements[kind.dim].push(Element { nodes, label, position });
        } else {
            self.listing.quadrilateral.get_or_insert(position);
        }
        Ok(())
    }
}
