//! The XDMF index of the snapshots.
//!
//! Each grid names its own topology and geometry: ParaView's two readers do not agree on XInclude.

use super::files::MESH_FILE;
use super::snapshots::{DATASETS, Snapshot};

fn item(file: &str, dataset: &str, rows: u64, width: usize, (kind, precision): (&str, u8)) -> String {
    let dimensions = if width == 1 { rows.to_string() } else { format!("{rows} {width}") };
    format!(
        r#"<DataItem Format="HDF" NumberType="{kind}" Precision="{precision}" Dimensions="{dimensions}">{file}:/{dataset}</DataItem>"#
    )
}

pub fn index(dim: usize, points: u64, cells: u64, snapshots: &[Snapshot]) -> String {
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
        for (name, components) in DATASETS {
            let (kind, data) = (
                if components.len() == 1 { "Scalar" } else { "Vector" },
                item(&snapshot.file(), name, points, components.len(), REAL),
            );
            lines.push(format!(
                r#"    <Attribute Name="{name}" AttributeType="{kind}" Center="Node">{data}</Attribute>"#
            ));
        }
        lines.push("   </Grid>".into());
    }
    lines.push("  </Grid>\n </Domain>\n</Xdmf>\n".into());
    lines.join("\n")
}
