//! The XDMF index of the snapshots, or of a mesh alone.
//!
//! Each grid names its own topology and geometry: ParaView's two readers do not agree on XInclude.

use serde::{Deserialize, Serialize};

use super::files::MESH_FILE;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub step: u64,
    pub time: f64,
    /// The scalars that it has for each point, beside the fields' quantities.
    #[serde(default)]
    pub derived: Vec<String>,
    /// The vectors likewise.
    #[serde(default)]
    pub vectors: Vec<String>,
    /// The scalars that it has for each cell.
    #[serde(default)]
    pub of_cells: Vec<String>,
}

/// A dataset that every snapshot has at the points.
pub struct Dataset {
    pub name: &'static str,
    pub width: usize,
}

fn item(file: &str, dataset: &str, rows: u64, width: usize, (kind, precision): (&str, u8)) -> String {
    let dimensions = if width == 1 { rows.to_string() } else { format!("{rows} {width}") };
    format!(
        r#"<DataItem Format="HDF" NumberType="{kind}" Precision="{precision}" Dimensions="{dimensions}">{file}:/{dataset}</DataItem>"#
    )
}

#[derive(Clone, Copy)]
pub struct Size {
    pub dim: usize,
    pub points: u64,
    pub cells: u64,
}

const REAL: (&str, u8) = ("Float", 8);

fn attribute(name: &str, centre: &str, width: usize, item: String) -> String {
    let kind = if width == 1 { "Scalar" } else { "Vector" };
    format!(r#"    <Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">{item}</Attribute>"#)
}

/// The lines of a grid that the mesh's `file` fills.
fn mesh_lines(Size { dim, points, cells }: Size, file: &str) -> [String; 3] {
    let (topology, nodes) = if dim == 2 { ("Triangle_6", 6) } else { ("Tetrahedron_10", 10) };
    [
        format!(
            r#"    <Topology TopologyType="{topology}" NumberOfElements="{cells}">{}</Topology>"#,
            item(file, "cells", cells, nodes, ("Int", 8))
        ),
        format!(r#"    <Geometry GeometryType="XYZ">{}</Geometry>"#, item(file, "points", points, 3, REAL)),
        attribute("solid", "Cell", 1, item(file, "solid", cells, 1, ("UChar", 1))),
    ]
}

fn document(grids: Vec<String>) -> String {
    let head = [r#"<?xml version="1.0" encoding="UTF-8"?>"#, r#"<Xdmf Version="3.0">"#, " <Domain>"];
    let version = r#"  <Information Name="alfven_format" Value="1"/>"#;
    format!("{}\n{version}\n{}\n </Domain>\n</Xdmf>\n", head.join("\n"), grids.join("\n"))
}

const GRID: [&str; 2] = [r#"   <Grid Name="mesh" GridType="Uniform">"#, "   </Grid>"];

/// Its `file` also has the scalars `of_cells`.
pub fn mesh_alone<'a>(size: Size, file: &str, of_cells: impl Iterator<Item = &'a str>) -> String {
    let file = file.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let attributes = of_cells.map(|name| attribute(name, "Cell", 1, item(&file, name, size.cells, 1, REAL)));
    document(
        [GRID[0].into()]
            .into_iter()
            .chain(mesh_lines(size, &file))
            .chain(attributes)
            .chain([GRID[1].into()])
            .collect(),
    )
}

/// `file` names a snapshot's.
pub fn index(size: Size, datasets: &[Dataset], snapshots: &[Snapshot], file: fn(u64) -> String) -> String {
    let mut lines =
        vec![r#"  <Grid Name="solution" GridType="Collection" CollectionType="Temporal">"#.to_owned()];
    for snapshot in snapshots {
        lines.extend([GRID[0].into(), format!(r#"    <Time Value="{}"/>"#, snapshot.time)]);
        lines.extend(mesh_lines(size, MESH_FILE));
        let of_points = datasets.iter().map(|dataset| (dataset.name, "Node", size.points, dataset.width));
        let derived = snapshot.derived.iter().map(|name| (name.as_str(), "Node", size.points, 1));
        let vectors = snapshot.vectors.iter().map(|name| (name.as_str(), "Node", size.points, 3));
        let of_cells = snapshot.of_cells.iter().map(|name| (name.as_str(), "Cell", size.cells, 1));
        for (name, centre, rows, width) in of_points.chain(derived).chain(vectors).chain(of_cells) {
            lines.push(attribute(name, centre, width, item(&file(snapshot.step), name, rows, width, REAL)));
        }
        lines.push(GRID[1].into());
    }
    lines.push("  </Grid>".into());
    document(lines)
}
