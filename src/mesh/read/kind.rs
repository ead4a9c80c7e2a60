//! Kinds of elements: a shape, an order, and the sequence in which a format lists the nodes.

use super::shape::Shape;

/// Gmsh has no higher one.
const MAX_ORDER: usize = 10;

/// Whose sequence of nodes an element follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Numbering {
    Gmsh,
    /// Also XDMF's.
    Vtk,
    /// Of Lagrange hexahedra in VTU files before version 2.1.
    OldVtk,
    Exodus,
    Med,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub shape: Shape,
    numbering: Numbering,
    order: u8,
    nodes: u32,
}

/// A node inside an edge or a face.
pub struct Site {
    /// Its place among the element's nodes.
    pub index: usize,
    /// The corners of that edge or face.
    pub corners: Vec<usize>,
    /// It lies so many steps of 1/order from the first of them, towards the second and towards the last.
    pub steps: [usize; 2],
}

impl Numbering {
    /// The edges and faces whose nodes follow the corners, each by its corners in the direction of its nodes.
    /// A star stands for a node inside the cell.
    fn sequence(self, shape: Shape) -> &'static str {
        match (self, shape) {
            (_, Shape::Point | Shape::Line) => "",
            (_, Shape::Triangle) => "01 12 20 012",
            (Self::Gmsh, Shape::Quadrilateral) => "01 12 23 30 0123",
            (Self::Gmsh, Shape::Tetrahedron) => "01 12 20 30 32 31 021 013 032 312",
            (Self::Gmsh, Shape::Pyramid) => "01 03 04 12 14 23 24 34 014 304 124 234 0321",
            (Self::Gmsh, Shape::Prism) => "01 02 03 12 14 25 34 35 45 021 345 0143 0352 1254",
            (Self::Gmsh, Shape::Hexahedron) => {
                "01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567"
            }
            (Self::OldVtk, Shape::Hexahedron) => {
                "01 12 32 03 45 56 76 47 04 15 37 26 0374 1265 0154 3267 0123 4567"
            }
            (Self::Exodus, Shape::Prism) => "01 12 20 03 14 25 34 45 53 0143 1254 2035",
            (Self::Exodus, Shape::Hexahedron) => {
                "01 12 23 30 04 15 26 37 45 56 67 74 * 0123 4567 0374 1265 0154 3267"
            }
            (Self::Med, Shape::Hexahedron) => {
                "01 12 23 30 45 56 67 74 04 15 26 37 0123 0154 1265 2376 3047 4567"
            }
            (_, Shape::Quadrilateral) => "01 12 32 03 0123",
            (_, Shape::Tetrahedron) => "01 12 20 03 13 23 013 231 032 021",
            (_, Shape::Pyramid) => "01 12 23 30 04 14 24 34 0123",
            (_, Shape::Prism) => "01 12 20 34 45 53 03 14 25 012 345 0143 1254 2035",
            (_, Shape::Hexahedron) => "01 12 32 03 45 56 76 47 04 15 26 37 0374 1265 0154 3267 0123 4567",
        }
    }

    /// The highest order that `sequence` is right for.
    fn highest_order(self, shape: Shape) -> usize {
        match (self, shape) {
            (Self::Exodus | Self::Med, _) | (Self::Vtk, Shape::Pyramid) => 2,
            (Self::Vtk, Shape::Prism) => 3,
            _ => MAX_ORDER,
        }
    }
}

/// The nodes of an element that has them on its edges, on its faces and inside.
fn complete_count(shape: Shape, order: usize) -> usize {
    let row = order + 1;
    match shape {
        Shape::Point => 1,
        Shape::Line => row,
        Shape::Triangle => row * (row + 1) / 2,
        Shape::Quadrilateral => row * row,
        Shape::Tetrahedron => row * (row + 1) * (row + 2) / 6,
        Shape::Pyramid => row * (row + 1) * (2 * row + 1) / 6,
        Shape::Prism => row * row * (row + 1) / 2,
        Shape::Hexahedron => row * row * row,
    }
}

/// The nodes inside a triangle or a quadrilateral, ring by ring: a ring's corners, and then its sides.
fn rings(sides: usize, order: usize) -> Vec<[usize; 2]> {
    let corners: &[[usize; 2]] =
        if sides == 3 { &[[0, 0], [1, 0], [0, 1]] } else { &[[0, 0], [1, 0], [1, 1], [0, 1]] };
    let shrinkage = if sides == 3 { 3 } else { 2 };
    let mut nodes = Vec::new();
    for ring in 1..=order / shrinkage {
        let size = order - ring * shrinkage;
        let node = |side: usize, step: usize| {
            [0, 1].map(|axis| {
                ring + (size - step) * corners[side][axis] + step * corners[(side + 1) % sides][axis]
            })
        };
        nodes.extend((0..if size == 0 { 1 } else { sides }).map(|side| node(side, 0)));
        nodes.extend((0..sides).flat_map(|side| (1..size).map(move |step| node(side, step))));
    }
    nodes
}

impl Kind {
    pub fn complete(numbering: Numbering, shape: Shape, order: usize) -> Self {
        Self { shape, numbering, order: order as u8, nodes: complete_count(shape, order) as u32 }
    }

    /// A serendipity element, which has nodes on its edges alone.
    pub fn incomplete(numbering: Numbering, shape: Shape, order: usize) -> Self {
        let nodes = shape.corners() + (order - 1) * shape.edges().count();
        Self { shape, numbering, order: order as u8, nodes: nodes as u32 }
    }

    pub fn linear(shape: Shape) -> Self {
        Self::complete(Numbering::Gmsh, shape, 1)
    }

    /// For formats that tell the order by the number of `nodes`. A number that fits none gives order 1. Fails if there are
    /// fewer nodes than corners.
    pub fn counted(numbering: Numbering, shape: Shape, nodes: usize) -> Option<Self> {
        let complete =
            (1..=numbering.highest_order(shape)).find(|&order| complete_count(shape, order) == nodes);
        let order = complete.unwrap_or_else(|| {
            // Some quadratic elements add the centres of some faces, or of the cell.
            let on_edges = Self::incomplete(numbering, shape, 2).nodes();
            let centres = shape.faces().len() + usize::from(shape.dim() == 3);
            if (on_edges..=on_edges + centres).contains(&nodes) { 2 } else { 1 }
        });
        let kind = Self { shape, numbering, order: order as u8, nodes: nodes.try_into().ok()? };
        (nodes >= shape.corners()).then_some(kind)
    }

    /// The same, if the places of its further nodes are not known.
    pub fn by_corners(self) -> Self {
        Self { order: 1, ..self }
    }

    pub fn order(self) -> usize {
        self.order.into()
    }

    /// How many a file lists.
    pub fn nodes(self) -> usize {
        self.nodes as usize
    }

    pub fn is_complete(self) -> bool {
        self.nodes() == complete_count(self.shape, self.order())
    }

    /// The nodes that give the element its outline. Those inside a solid do not, and are left out.
    pub fn sites(self) -> Vec<Site> {
        let order = self.order();
        let mut sites = Vec::new();
        let mut index = self.shape.corners();
        for word in self.numbering.sequence(self.shape).split_whitespace() {
            if word == "*" {
                index += 1;
                continue;
            }
            let corners: Vec<usize> = word.bytes().map(|digit| usize::from(digit - b'0')).collect();
            let inside = match corners.len() {
                2 => (1..order).map(|step| [step, 0]).collect(),
                _ if !self.is_complete() => break,
                4 if self.numbering != Numbering::Gmsh => {
                    (1..order).flat_map(|row| (1..order).map(move |column| [column, row])).collect()
                }
                sides => rings(sides, order),
            };
            for steps in inside {
                sites.push(Site { index, corners: corners.clone(), steps });
                index += 1;
            }
        }
        sites
    }
}
