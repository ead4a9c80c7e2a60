//! One `Grid` of an XDMF file: its points, elements and tags.

use roxmltree::Node;

use super::document::Document;
use crate::error::Result;
use crate::mesh::read::arrays::whole;
use crate::mesh::read::kind::{Kind, Numbering};
use crate::mesh::read::listing::ABSENT;
use crate::mesh::read::shape::Shape;
use crate::mesh::read::tags::Tags;
use crate::mesh::read::xml::{children, has};

#[derive(Default)]
pub struct Grid {
    /// `None` if the grid refers to the `Geometry` of another.
    pub points: Option<Vec<[f64; 3]>>,
    kinds: Vec<Kind>,
    /// Those of each element in turn.
    pub nodes: Vec<u32>,
    pub tags: Tags,
}

pub struct Entry<'a> {
    pub kind: Kind,
    pub nodes: &'a [u32],
    /// Its place in the `Topology`.
    pub index: usize,
    pub group: Option<i64>,
}

impl Entry<'_> {
    pub fn corners(&self) -> &[u32] {
        &self.nodes[..self.kind.shape.corners()]
    }
}

/// The element of this name, unless it only refers to another.
pub fn own<'a>(grid: Node<'a, 'a>, name: &'static str) -> Option<Node<'a, 'a>> {
    children(grid, name).find(|node| !node.has_attribute("Reference"))
}

fn type_of(node: Node, attribute: &str) -> String {
    node.attribute(attribute).or(node.attribute("Type")).unwrap_or_default().to_ascii_lowercase()
}

/// The shape of a topology type.
fn shape_named(name: &str) -> Option<Shape> {
    Some(match name.split('_').next()? {
        "polyvertex" => Shape::Point,
        "polyline" | "edge" => Shape::Line,
        "triangle" | "tri" => Shape::Triangle,
        "quadrilateral" | "quad" => Shape::Quadrilateral,
        "tetrahedron" | "tet" => Shape::Tetrahedron,
        "pyramid" => Shape::Pyramid,
        "wedge" => Shape::Prism,
        "hexahedron" | "hex" => Shape::Hexahedron,
        _ => return None,
    })
}

/// The type name and node count of a code in a mixed topology. A count of 0 is given in the data.
fn mixed_type(code: f64) -> Option<(&'static str, usize)> {
    Some(match whole(code)? {
        1 => ("polyvertex", 0),
        2 => ("polyline", 0),
        3 => ("polygon", 0),
        4 => ("triangle", 3),
        5 => ("quadrilateral", 4),
        6 => ("tetrahedron", 4),
        7 => ("pyramid", 5),
        8 => ("wedge", 6),
        9 => ("hexahedron", 8),
        16 => ("polyhedron", 0),
        34 => ("edge", 3),
        35 => ("quadrilateral", 9),
        36 => ("triangle", 6),
        37 => ("quadrilateral", 8),
        38 => ("tetrahedron", 10),
        39 => ("pyramid", 13),
        40 => ("wedge", 15),
        41 => ("wedge", 18),
        48 => ("hexahedron", 20),
        49 => ("hexahedron", 24),
        50 => ("hexahedron", 27),
        _ => return None,
    })
}

impl Grid {
    pub fn read(document: &Document, node: Node, topology: Node) -> Result<Self> {
        let points = own(node, "Geometry").map(|geometry| read_points(document, geometry)).transpose()?;
        let mut grid = Self { points, ..Self::default() };
        grid.read_topology(document, topology)?;
        // The attributes of a time series are fields.
        if children(node, "Time").next().is_none() {
            grid.read_tags(document, node)?;
        }
        Ok(grid)
    }

    pub fn dim(&self) -> usize {
        self.kinds.iter().map(|kind| kind.shape.dim()).max().unwrap_or(0)
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let mut end = 0;
        self.kinds.iter().enumerate().map(move |(index, &kind)| {
            end += kind.nodes();
            let group = self.tags.group(index);
            Entry { kind, nodes: &self.nodes[end - kind.nodes()..end], index, group }
        })
    }

    fn read_topology(&mut self, document: &Document, topology: Node) -> Result<()> {
        let name = type_of(topology, "TopologyType");
        let shape_of = |name: &str| {
            let message =
                || format!("the topology type `{name:.32}` cannot be read. Write a mesh without such cells");
            shape_named(name).ok_or_else(|| document.error(topology, message()))
        };
        let uneven = || document.damaged(topology, "the Topology does not divide into elements of its type");
        if name != "mixed" {
            let shape = shape_of(&name)?;
            let array = document.data(topology)?;
            let width = array
                .columns
                .or_else(|| topology.attribute("NodesPerElement")?.parse().ok())
                .or_else(|| name.split_once('_')?.1.parse().ok())
                .unwrap_or(shape.corners())
                .max(1);
            if !array.values.len().is_multiple_of(width) {
                return Err(uneven());
            }
            return array
                .values
                .chunks(width)
                .try_for_each(|nodes| self.push(shape, nodes))
                .ok_or_else(uneven);
        }
        let values = document.data(topology)?.values;
        let mut rest = &values[..];
        while let Some(&code) = rest.split_off_first() {
            let (name, mut width) = mixed_type(code).ok_or_else(uneven)?;
            let shape = shape_of(name)?;
            if width == 0 {
                width = rest.split_off_first().and_then(|&count| whole(count)).ok_or_else(uneven)? as usize;
            }
            rest.split_off(..width).and_then(|nodes| self.push(shape, nodes)).ok_or_else(uneven)?;
        }
        Ok(())
    }

    /// Fails if there are too few nodes.
    fn push(&mut self, shape: Shape, listed: &[f64]) -> Option<()> {
        // XDMF has hexahedra of over 27 nodes in a sequence of its own.
        let kind = Kind::counted(Numbering::Vtk, shape, listed.len())?;
        self.kinds.push(if shape == Shape::Hexahedron && kind.order() > 2 {
            kind.by_corners()
        } else {
            kind
        });
        self.nodes.extend(listed.iter().map(|&node| whole(node).unwrap_or(ABSENT)));
        Some(())
    }

    fn read_tags(&mut self, document: &Document, node: Node) -> Result<()> {
        let scalars = children(node, "Attribute")
            .filter(|&a| has(a, "Center", "Cell") && matches!(&*type_of(a, "AttributeType"), "" | "scalar"));
        // A grid without points lists only what is tagged, so there 0 is a tag.
        self.tags = Tags::choose(scalars, self.points.is_none(), |attribute| {
            let values = document.data(attribute)?.values;
            if values.len() != self.kinds.len() {
                let cause =
                    format!("the Attribute has {} values for {} elements", values.len(), self.kinds.len());
                return Err(document.damaged(attribute, cause));
            }
            Ok(values)
        })?;
        Ok(())
    }
}

fn read_points(document: &Document, geometry: Node) -> Result<Vec<[f64; 3]>> {
    let uneven = || document.damaged(geometry, "the Geometry does not divide into points of its type");
    let padded = |coordinates: &[f64]| std::array::from_fn(|i| coordinates.get(i).copied().unwrap_or(0.0));
    let points: Vec<[f64; 3]> = match &*type_of(geometry, "GeometryType") {
        name @ ("" | "xy" | "xyz") => {
            let array = document.data(geometry)?;
            let width = array.columns.unwrap_or(if name == "xy" { 2 } else { 3 });
            if !(2..=3).contains(&width) || !array.values.len().is_multiple_of(width) {
                return Err(uneven());
            }
            array.values.chunks(width).map(padded).collect()
        }
        "x_y" | "x_y_z" => {
            let axes = children(geometry, "DataItem").take(3).map(|item| Ok(document.array(item)?.values));
            let axes = axes.collect::<Result<Vec<_>>>()?;
            if axes.len() < 2 || axes.iter().any(|axis| axis.len() != axes[0].len()) {
                return Err(uneven());
            }
            (0..axes[0].len()).map(|i| [axes[0][i], axes[1][i], axes.get(2).map_or(0.0, |z| z[i])]).collect()
        }
        other => {
            let message =
                format!("the geometry type `{other:.32}` cannot be read. Write the points as XY or XYZ");
            return Err(document.error(geometry, message));
        }
    };
    if let Some(index) = points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        let message = format!(
            "point {index} has a coordinate that is not finite. Check the geometry and mesh it again"
        );
        return Err(document.error(geometry, message));
    }
    Ok(points)
}
