//! Gmsh files that must be read.

use std::f64::consts::PI;

use super::*;

const CUBE_GROUPS: [(&str, f64); 6] =
    [("lower", 0.5), ("fluid", 1.0), ("moving lid", 1.0), ("крышка и дно", 2.0), ("middle", 2.0), ("4", 2.0)];

#[test]
fn every_format_gives_the_same_mesh() {
    let expected = mesh("cube-41.msh");
    assert_eq!(measures(&expected), CUBE_GROUPS);
    assert_eq!(expected.surfaces[2].number, Some(3));
    for name in ["22", "22-binary", "22-parametric", "40", "41-binary", "41-all"] {
        let found = mesh(&format!("cube-{name}.msh"));
        assert_same(&found, &expected);
        assert_eq!(found.warnings, [""; 0], "{name}");
    }
    for version in ["2", "2.0", "2.1"] {
        assert_same(&from_bytes(edited("cube-22.msh", "2.2", version), false).unwrap(), &expected);
    }
    assert_same(&from_bytes(edited("cube-40.msh", "4 0 8", "4.0 0 8"), false).unwrap(), &expected);
}

#[test]
fn binary_is_read_in_every_width_and_byte_order() {
    let expected = mesh("square-41-ungrouped.msh");
    for (version, width) in [("2.2", 8), ("4", 4), ("4", 8), ("4.1", 4), ("4.1", 8)] {
        for big_endian in [false, true] {
            let mut found = from_bytes(to_binary(&expected, version, width, big_endian), true).unwrap();
            assert_eq!(std::mem::take(&mut found.identified)[..8], [0, 0, 2, 2, 4, 5, 6, 7]);
            assert_same(&found, &expected);
        }
    }
}

#[test]
fn partitions_leave_no_trace() {
    for name in ["22", "22-regrouped", "40", "41"] {
        let found = mesh(&format!("cube-{name}-partitioned.msh"));
        assert_eq!(measures(&found), CUBE_GROUPS, "{name}");
        assert_eq!(found.cells.len(), mesh("cube-41.msh").cells.len());
        assert_eq!(found.warnings, [""; 0]);
    }
}

#[test]
fn straight_cells_of_higher_order_have_no_bends() {
    for (higher, linear) in [("cube-41-order2.msh", "cube-41.msh"), ("square-41-order5.msh", "square-41.msh")]
    {
        assert_same(&mesh(higher), &mesh(linear));
        assert_eq!(mesh(higher).warnings, [""; 0]);
    }
}

#[test]
fn the_sign_of_a_physical_tag_is_ignored() {
    assert_eq!(measures(&mesh("square-41.msh")), [("fluid", 1.0), ("walls", 2.0), ("inlet", 1.0)]);
}

#[test]
fn only_physical_groups_with_elements_are_groups() {
    assert_eq!(measures(&mesh("square-41-ungrouped.msh")), []);
    let saved_all = mesh("square-22-all.msh");
    assert_eq!(measures(&saved_all), []);
    assert_warns(&saved_all, "Mesh.SaveAll");
}

#[test]
fn text_is_read_however_it_was_saved() {
    let clean = text("cube-41.msh");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let comment = "$Comments\n$Nodes\n$EndComments\n";
    let variants: [Vec<u8>; 8] = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
        marked.into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', " \t\n\n").trim_end().into(),
        format!("by hand\n{comment}{clean}$NodeData\n1\n$EndNodeData\n").into(),
        clean.replace("$Entities", &format!("// note\n{comment}$Entities")).into(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.txt");
    for bytes in variants {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(read(&path, false).unwrap(), mesh("cube-41.msh"));
    }
}

#[test]
fn names_may_be_in_a_legacy_code_page_or_lack_a_dimension() {
    let bytes: Vec<u8> = edited("square-41.msh", "inlet", "entr#e")
        .bytes()
        .map(|b| if b == b'#' { 0xe9 } else { b })
        .collect();
    let found = from_bytes(bytes, false).unwrap();
    assert_eq!(found.surfaces[1].name, "entrée");
    assert_warns(&found, "Windows-1252");

    let old =
        msh2(&SQUARE, &[(2, 7, &[1, 2, 3])]) + "$PhysicalNames\n1\n7 \"old style\"\n$EndPhysicalNames\n";
    assert_eq!(measures(&from_bytes(old, false).unwrap()), [("old style", 0.5)]);
}

#[test]
fn a_shared_name_means_all_its_groups() {
    let found = from_bytes(edited("square-41.msh", "inlet", "walls"), false).unwrap();
    assert_eq!(measures(&found)[1..], [("1", 2.0), ("2", 1.0), ("walls", 3.0)]);
}

#[test]
fn node_tags_may_be_sparse_unordered_or_unused() {
    let file = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n9000000000000 1.0D+00 0 0\n5 9 9 9\n0 0 0 0\n\
                3 0 1 0\n$EndNodes\n$Elements\n1\n1 2 0 3 9000000000000 0\n$EndElements";
    let found = from_bytes(file, false).unwrap();
    assert_eq!(found.points, [[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
    assert_eq!(found.cells, [[2, 0, 1, 0]]);
}

#[test]
fn repeats_and_leftovers_are_dropped() {
    let elements: [(u32, i64, &[u32]); 6] = [
        (15, 1, &[1]),
        (1, 5, &[2, 4]),
        (1, 6, &[3, 2]),
        (2, 1, &[1, 3, 2]),
        (2, 1, &[1, 3, 4]),
        (2, 1, &[2, 3, 1]),
    ];
    let found = from_bytes(msh2(&SQUARE, &elements), false).unwrap();
    assert_eq!(found.cells, [[0, 2, 1, 0], [0, 2, 3, 0]]);
    assert_eq!(found.facet_tags, [[1, 0, 0, 0], [0; 4]]);
    assert_warns(&found, "repeated cells are left out: 1");
    assert_warns(&found, "belong to no cell are left out: 1");

    let beside_a_quadrilateral = msh2(&TETRAHEDRON, &[(3, 1, &[1, 2, 3, 4]), (4, 1, &[1, 2, 3, 4])]);
    assert_eq!(from_bytes(beside_a_quadrilateral, false).unwrap().cells.len(), 1);
}

#[test]
fn a_plane_mesh_may_lie_at_any_height() {
    let raised = SQUARE.map(|[x, y, _]| [x, y, 2.5]);
    let found = from_bytes(msh2(&raised, &[(2, 0, &[1, 2, 3]), (2, 0, &[1, 3, 4])]), false).unwrap();
    assert_eq!((found.dim, &found.points[..]), (2, &SQUARE[..]));
}

#[test]
fn thin_small_and_distant_cells_are_not_flat() {
    let turn = nalgebra::Rotation3::from_euler_angles(0.3, 0.7, 1.1);
    for [y, z] in [[1.0, 1.0], [1.0, 1e-5], [1e-5, 1e-5]] {
        for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e9, 0.0), (1.0, 1e7)] {
            let place = |p: [f64; 3]| {
                (turn * nalgebra::Vector3::new(p[0], p[1] * y, p[2] * z) * scale).add_scalar(offset).into()
            };
            let found = from_bytes(msh2(&TETRAHEDRON.map(place), &[(4, 0, &[1, 2, 3, 4])]), false).unwrap();
            assert_eq!(found.warnings, [""; 0]);
        }
    }
}

#[test]
fn unmerged_nodes_are_a_flaw() {
    let points = [&SQUARE[..], &[[0.0, 1e-13, 0.0], [1.0, 1.0, 0.0]]].concat();
    let found = from_bytes(msh2(&points, &[(2, 0, &[1, 2, 3]), (2, 0, &[5, 6, 4])]), false).unwrap();
    assert!(found.flaws[0].contains("2 boundary facets, one of them near (0.5, 0.5)"), "{:?}", found.flaws);
    assert_eq!(found.warnings, [""; 0]);
}

#[test]
fn the_example_meshes_have_their_shapes_and_names() {
    let examples: [(&str, f64, f64, &[&str]); 5] = [
        ("lshape", 3.0, 1e-12, &["notch", "outer"]),
        ("fichera", 7.0, 1e-12, &["notch", "outer"]),
        ("torus", 2.0 * PI * PI * 0.16, 0.05, &["wall"]),
        ("pipe", 0.75 * PI, 0.03, &["inlet", "outlet", "wall"]),
        ("cylinder", 2.2 * 0.41 - 0.0025 * PI, 1e-5, &["inlet", "outlet", "walls", "cylinder"]),
    ];
    for (name, exact, tolerance, boundaries) in examples {
        let found = mesh(&format!("../../../meshes/{name}.msh"));
        assert!((volume(&found) / exact - 1.0).abs() < tolerance, "{name}: {}", volume(&found));
        assert_eq!(found.surfaces.iter().map(|group| &group.name).collect::<Vec<_>>(), boundaries);
        assert_eq!(found.warnings, [""; 0]);
    }
}
