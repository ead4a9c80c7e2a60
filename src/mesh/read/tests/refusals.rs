//! Files that must be refused, each with its place, cause and remedy.

use super::*;

#[test]
fn other_files_are_recognised() {
    let files: [(&[u8], &str); 9] = [
        (b" \n", "empty"),
        (b"$NOD\n1\n1 0 0 0\n$ENDNOD\n", "MSH 1"),
        (b"$MeshFormat\n3 0 8\n$EndMeshFormat\n", "test.msh:2: MSH version 3"),
        (b"(0 \"Grid\")\n(2 3)\n", "Fluent"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"<VTKFile type='PolyData'/>", "Clean to Grid"),
        (b"version https://git-lfs", "git lfs pull"),
        (b"<!DOCTYPE html>", "web page"),
        (b"# vtk DataFile Version 2.0\n", "meshio convert"),
    ];
    for (bytes, phrase) in files {
        assert_refused(from_bytes(bytes, false), &["test.msh", phrase]);
    }
    assert_refused(from_bytes(text("square.geo"), false), &["geometry script", "gmsh -3"]);
    assert_refused(read(&data("dolfinx.h5"), false), &["dolfinx.h5", "Name the .xdmf"]);
    assert_refused(read(&data("absent.msh"), false), &["absent.msh", "cannot read"]);
    assert_refused(read(&data(""), false), &["folder"]);
}

#[test]
fn one_part_of_a_split_mesh() {
    assert_refused(from_bytes(text("square-41-split_1.msh"), false), &["only partition 1"]);
    assert_refused(read(&data("square-22-split_2.msh"), false), &["only partition 2"]);
    assert_warns(&from_bytes(text("square-22-split_2.msh"), false).unwrap(), "one part of a split mesh");
}

#[test]
fn elements_of_unknown_types() {
    let file = msh2(&TETRAHEDRON, &[(4, 1, &[1, 2, 3, 4]), (999, 1, &[1])]);
    assert_refused(from_bytes(file, false), &["test.msh:14:", "type 999"]);
}

#[test]
fn a_boundary_without_its_domain() {
    let surface = msh2(&TETRAHEDRON, &[(2, 1, &[1, 2, 3]), (2, 1, &[1, 2, 4])]);
    assert_refused(from_bytes(surface, false), &["surface in space", "Physical Volume"]);
    assert_refused(from_bytes(msh2(&SQUARE, &[(1, 1, &[1, 2])]), false), &["Physical Surface"]);
}

#[test]
fn flat_cells() {
    let turn = nalgebra::Rotation3::from_euler_angles(0.3, 0.7, 1.1);
    let line = [0.0, 0.3, 0.7, 1.0].map(|x| [x, 0.0, 0.0]);
    for points in [SQUARE, line] {
        for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1.0, 1e8)] {
            let place = |p: [f64; 3]| (turn * nalgebra::Vector3::from(p) * scale).add_scalar(offset).into();
            let file = msh2(&points.map(place), &[(4, 0, &[1, 2, 3, 4])]);
            assert_refused(from_bytes(file, false), &["test.msh:13:", "flat"]);
        }
    }
    for nodes in [[1, 2, 3], [1, 2, 2], [1, 1, 1]] {
        assert_refused(from_bytes(msh2(&line, &[(2, 0, &nodes)]), false), &["no area"]);
    }
}

#[test]
fn bad_nodes() {
    assert_refused(from_bytes(msh2(&SQUARE, &[(2, 0, &[1, 2, 9])]), false), &["test.msh:13:", "node 9"]);
    let triangle = |x: f64| msh2(&[SQUARE[0], [x, 0.0, 0.0], SQUARE[2]], &[(2, 0, &[1, 2, 3])]);
    for x in [f64::NAN, f64::INFINITY] {
        assert_refused(from_bytes(triangle(x), false), &["test.msh:7:", "not finite"]);
    }
    assert_refused(from_bytes(triangle(1e300), false), &["1e300 across"]);
    assert_refused(
        from_bytes(triangle(1.0).replace("\n2 1e0", "\n1 1e0"), false),
        &["node 1 is given twice"],
    );
    assert_refused(from_bytes(triangle(0.5).replace("5e-1", "0,5"), false), &["test.msh:7:", "`0,5`"]);
}

#[test]
fn a_facet_of_three_cells() {
    let points = [&SQUARE[..], &[[0.5, -1.0, 0.0]]].concat();
    let file = msh2(&points, &[(2, 0, &[1, 2, 3]), (2, 0, &[1, 2, 4]), (2, 0, &[1, 2, 5])]);
    assert_refused(from_bytes(file, false), &["test.msh:16:", "(0.5, 0.0) is shared by 3 cells"]);
}

#[test]
fn wrong_counts() {
    let file = msh2(&SQUARE, &[(2, 0, &[1, 2, 3])]);
    for (count, place) in [("3", ":9:"), ("9000000000000000000", ":10:"), ("-1", ":5:")] {
        let wrong = file.replace("$Nodes\n4", &format!("$Nodes\n{count}"));
        assert_refused(from_bytes(wrong, false), &[place, "$Nodes", "damaged"]);
    }
}

#[test]
fn cut_files() {
    for (name, place) in [("cube-41.msh", "test.msh:"), ("cube-41-binary.msh", "test.msh, byte ")] {
        let bytes = std::fs::read(data(name)).unwrap();
        let end = super::super::format::find(&bytes, b"$EndNodes").unwrap();
        assert_refused(from_bytes(&bytes[..end - 20], false), &[place, "inside $Nodes", "cut short"]);
        assert_refused(from_bytes(&bytes[..end + 10], false), &["no $Elements", "cut short"]);
    }
}

#[test]
fn a_file_that_would_not_fit_the_memory_is_refused() {
    let within = |name: &str, memory: u64| crate::mesh::read::read(&data(name), false, memory as f64);
    for name in ["cube-22.msh", "cube-40.msh", "cube-41-binary.msh", "meshio-pair.xdmf", "meshio-inline.xdmf"]
    {
        let length = data(name).metadata().unwrap().len();
        assert_refused(within(name, length - 1), &[name, "file alone", "mesh.refine"]);
        assert_refused(within(name, length), &[name, " elements, where its node has"]);
        assert!(within(name, 1 << 20).is_ok());
    }
    let tetrahedron = msh2(&TETRAHEDRON, &[(4, 1, &[1, 2, 3, 4])]).into();
    let refusal = crate::mesh::read::parse(Path::new("one.msh"), tetrahedron, false, Room(1000.0));
    assert_refused(refusal, &["one.msh", "4 boundary facets"]);
}
