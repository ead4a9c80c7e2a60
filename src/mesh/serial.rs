//! A whole mesh on one rank, as a reader hands it over for distribution.

use std::collections::BTreeMap;

/// A named set of facets or of cells: a Gmsh physical group, or a side of a box.
///
/// A facet or cell carries one tag, which stands for the set of groups that it belongs to.
/// Tag 0 means none.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Group {
    /// The physical name, or the number in decimal where the file gives none.
    pub name: String,
    /// The physical number, by which the group can also be addressed.
    pub number: Option<i64>,
    /// The tags of its members.
    pub tags: Vec<u32>,
}

/// Triangles or tetrahedra, none flat or repeated, with every point in use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SerialMesh {
    /// 2 or 3.
    pub dim: usize,
    /// In 2D the third coordinate is 0.
    pub points: Vec<[f64; 3]>,
    /// The first `dim + 1` entries index `points`, in any order. The rest are 0.
    pub cells: Vec<[u32; 4]>,
    /// For each curved cell, how far the nodes of `Element::lagrange` lie from their places in the straight one, with the
    /// vertices in the order of `cells`. The degree is 2 or 3, and cells agree on the edges and faces that they share.
    pub bends: BTreeMap<usize, Vec<[f64; 3]>>,
    /// One tag a cell; see `regions`.
    pub cell_tags: Vec<u32>,
    /// `facet_tags[c][i]` is the tag of the facet of cell `c` opposite its vertex `i`; see
    /// `surfaces`. A tagged interior facet has its tag in both of its cells.
    pub facet_tags: Vec<[u32; 4]>,
    /// Groups of cells.
    pub regions: Vec<Group>,
    /// Groups of facets, on the boundary or inside.
    pub surfaces: Vec<Group>,
    /// For each point, the lowest-numbered point that periodicity identifies it with (often
    /// itself). Empty unless periodicity was asked for.
    pub identified: Vec<u32>,
    /// Whether the file links sides of the boundary, though periodicity was not asked for.
    pub has_unused_periodicity: bool,
    /// What the reader wants the user to know.
    pub warnings: Vec<String>,
    /// Where parts overlap, or touch without being joined. Each message begins with the file's path.
    pub flaws: Vec<String>,
}
