//! The XDMF index of the snapshots.
//!
//! Each grid names its own topology and geometry: ParaView's two readers do not agree on XInclude.

use serde::{Deserialize, Serialize};

use super::files::{MESH_FILE, step_file};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub step: u64,
    pub time: f64,
    /// The scalars that it has for each point, beside the fields' quantities.
    #[serde(default)]
    pub derived: Vec<String>,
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

pub fn index(dim: usize, points: u64, cells: u64, datasets: &[Dataset], snapshots: &[Snapshot]) -> String {
    const REAL: (&str, u8) = ("Float", 8);
    let (topology, nodes) = if dim == 2 { ("Triangle_6", 6) } else { ("Tetrahedron_10", 10) };
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        r#"<Xdmf Version="3.0">"#.into(),
        r#" <Domain>"#.into(),
        r#"  <Information Name="alfven_format" Value="1"/>"#.into(),
        r#"  <Grid Name="solution" GridType="Collection" CollectionType="Temporal">"#.into(),
    ];
    for snapshot in snapshots {
        lines.extend([
            r#"   <Grid Name="mesh" GridType="Uniform">"#.into(),
            format!(r#"    <Time Value="{}"/>"#, snapshot.time),
            format!(
                r#"    <Topology TopologyType="{topology}" NumberOfElements="{cells}">{}</Topology>"#,
                item(MESH_FILE, "cells", cells, nodes, ("Int", 8))
            ),
            format!(
                r#"    <Geometry GeometryType="XYZ">{}</Geometry>"#,
                item(MESH_FILE, "points", points, 3, REAL)
            ),
            format!(
                r#"    <Attribute Name="solid" AttributeType="Scalar" Center="Cell">{}</Attribute>"#,
                item(MESH_FILE, "solid", cells, 1, ("UChar", 1))
            ),
        ]);
        let of_points = datasets.iter().map(|dataset| (dataset.name, "Node", points, dataset.width));
        let derived = snapshot.derived.iter().map(|name| (name.as_str(), "Node", points, 1));
        let of_cells = snapshot.of_cells.iter().map(|name| (name.as_str(), "Cell", cells, 1));
        for (name, centre, rows, width) in of_points.chain(derived).chain(of_cells) {
            let kind = if width == 1 { "Scalar" } else { "Vector" };
            let data = item(&step_file(snapshot.step), name, rows, width, REAL);
            lines.push(format!(
                r#"    <Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">{data}</Attribute>"#
            ));
        }
        lines.push("   </Grid>".into());
    }
    lines.push("  </Grid>\n </Domain>\n</Xdmf>\n".into());
    lines.join("\n")
}
