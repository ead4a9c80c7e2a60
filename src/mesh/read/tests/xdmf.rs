//! XDMF files, and the files beside them.

use super::*;

/// A grid in the style of legacy FEniCS, which repeats the points for each set of tags.
fn grid(shape: &str, points: &str, topology: &str, tags: &str) -> String {
    let item = |values: &str| format!("<DataItem Format='XML'>{values}</DataItem>");
    let attribute =
        format!("<Attribute Name='f' AttributeType='Scalar' Center='Cell'>{}</Attribute>", item(tags));
    format!(
        "<Grid>\n<Topology TopologyType='{shape}'>{}</Topology>\n<Geometry GeometryType='XY'>{}</Geometry>{}</Grid>",
        item(topology),
        item(points),
        if tags.is_empty() { "" } else { &attribute }
    )
}

fn file(grids: &str) -> String {
    format!("<?xml version='1.0'?>\n<Xdmf><Domain>{grids}</Domain></Xdmf>")
}

const POINTS: &str = "0 0  2 0  2 1  0 1";

fn rectangle() -> String {
    grid("Triangle", POINTS, "0 1 2  0 2 3", "")
}

#[test]
fn meshio_files_give_the_mesh_they_were_made_from() {
    let mut expected = mesh("square-41.msh");
    for group in expected.regions.iter_mut().chain(&mut expected.surfaces) {
        group.name = group.number.unwrap().to_string();
    }
    for name in ["meshio-mixed.xdmf", "meshio-inline.xdmf", "meshio-pair.xdmf"] {
        assert_same(&mesh(name), &expected);
    }
    assert_warns(&mesh("meshio-pair.xdmf"), "facet tags are read from meshio-pair_facets.xdmf");
}

#[test]
fn dolfinx_tags_come_from_further_grids() {
    let found = mesh("dolfinx.xdmf");
    assert_eq!((found.cells.len(), measures(&found)), (48, vec![("5", 0.5), ("7", 1.0)]));
    assert_eq!(found.warnings, [""; 0]);
}

#[test]
fn dolfinx_hexahedra_and_cubic_cells_are_read() {
    let cube = mesh("dolfinx-hexahedra.xdmf");
    super::cut::assert_fills_the_box(&cube);
    assert_eq!(measures(&cube), [("5", 0.5), ("7", 1.0)]);
    let offsets = super::curved::offsets(&mesh("dolfinx-cubic.xdmf"));
    assert_eq!(offsets.len(), 20);
    for ([x, y, _], offset) in offsets {
        assert!(
            offset[..2] == [0.0; 2] && (offset[2] - x * y * (1.0 + x)).abs() < 1e-12,
            "{x} {y} {offset:?}"
        );
    }
}

#[test]
fn companions_are_matched_by_position_and_taken_only_if_they_fit() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, grids: &str| std::fs::write(folder.path().join(name), file(grids)).unwrap();
    let reread = || read(&folder.path().join("duct.xdmf"), false).unwrap();
    write("duct.xdmf", &rectangle());
    write("duct_facets.xdmf", &grid("PolyLine", POINTS, "1 3", "4"));
    write("duct_boundaries.xdmf", &grid("PolyLine", "0 0  3 0", "0 1", "4"));
    write("facet_duct.xdmf", "<Grid>");
    assert_eq!(measures(&reread()), []);
    for phrase in
        ["duct_facets.xdmf does not fit", "duct_boundaries.xdmf does not fit", "facet_duct.xdmf:2: the XML"]
    {
        assert_warns(&reread(), phrase);
    }
    let reversed = "0 1  2 1  2 0  0 0";
    write("mf.xdmf", &grid("PolyLine", reversed, "0 1  1 2  2 3  3 0", "8 9 0 18446744073709551615"));
    write("duct_physical_region.xdmf", &grid("Triangle", reversed, "3 2 1  0 1 3", "1 2"));
    assert_eq!(measures(&reread()), [("1", 1.0), ("2", 1.0), ("8", 2.0), ("9", 1.0)]);
    assert_warns(&reread(), "read from mf.xdmf");
}

#[test]
fn fields_are_not_tags() {
    let real = file(&grid("Triangle", POINTS, "0 1 2  0 2 3", "1 2.5"));
    let step = grid("Triangle", POINTS, "0 1 2  0 2 3", "1 2").replace("<Grid>", "<Grid><Time Value='0'/>");
    let series = file(&format!("<Grid CollectionType='Temporal'>{}</Grid>", step.repeat(100)));
    for text in [real, series] {
        let found = from_bytes(text, false).unwrap();
        assert_eq!((volume(&found), measures(&found)), (2.0, vec![]));
    }
}

#[test]
fn faults_are_named() {
    let faults = [
        (grid("Polygon", POINTS, "0 1 2 3", ""), "`polygon` cannot be read"),
        (grid("Mixed", POINTS, "9 0 1 2 3 0 1 2 3", ""), "the hexahedron at (1.0, 0.5, 0.0) is flat"),
        (grid("Mixed", POINTS, "2 4000000000 1", ""), ":3: the Topology does not divide"),
        (
            grid("Triangle", POINTS, "0 1 2  0 2 4", ""),
            "cell 1 (counted from 0): the cell uses a node that is missing",
        ),
        (grid("Triangle", POINTS, "0 1 -2", ""), "missing"),
        (grid("Triangle", "0 0 1 0 nan 1", "0 1 2", ""), "not finite"),
        (grid("Triangle", POINTS, "0 1 2", "1 2"), "2 values for 1 elements"),
        (rectangle().replace("'XML'", "'Binary'"), "HDF or XML"),
        (rectangle().replace("Format=", "Dimensions='99999999999 3' Format="), "Dimensions say"),
        (format!("<Grid CollectionType='Spatial'>{}</Grid>", rectangle().repeat(2)), "pieces"),
        ("<Grid>".repeat(100_000), "nested"),
        (String::new(), "no Grid"),
    ];
    for (grids, phrase) in faults {
        assert_refused(from_bytes(file(&grids), false), &[phrase]);
    }
}

#[test]
fn faults_of_the_hdf5_file_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let (xdmf, h5) = (folder.path().join("dolfinx.xdmf"), folder.path().join("dolfinx.h5"));
    std::fs::copy(data("dolfinx.xdmf"), &xdmf).unwrap();
    assert_refused(read(&xdmf, false), &["dolfinx.xdmf:10:", "dolfinx.h5 is missing"]);
    std::fs::write(&h5, &std::fs::read(data("dolfinx.h5")).unwrap()[..3000]).unwrap();
    assert_refused(read(&xdmf, false), &["cannot read /Mesh/mesh/geometry"]);

    let hollow = hdf5_metno::File::create(&h5).unwrap();
    hollow.new_dataset::<f64>().chunk([8, 3]).shape([1 << 40, 3]).create("/Mesh/mesh/geometry").unwrap();
    drop(hollow);
    assert_refused(read(&xdmf, false), &["does not hold"]);
}
