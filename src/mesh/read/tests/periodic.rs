//! `$Periodic`, in the many ways that it is written.

use super::*;

/// Checks against the coordinates of a unit square or cube that is periodic along `axes`.
#[track_caller]
pub fn assert_periodic(mesh: &SerialMesh, axes: &[usize]) {
    let coincide = |p: &[f64; 3], q: &[f64; 3]| {
        (0..3).all(|axis| {
            let distance = (p[axis] - q[axis]).abs();
            distance < 1e-9 || (axes.contains(&axis) && distance > 1.0 - 1e-9)
        })
    };
    let lowest = |p| mesh.points.iter().position(|q| coincide(p, q)).unwrap() as u32;
    assert_eq!(mesh.identified, mesh.points.iter().map(lowest).collect::<Vec<_>>());
}

/// The test square with these links. Its nodes are,
/// row by row from the bottom: 1 5 6 2, 11 13 15 7, 12 14 16 8, 4 9 10 3.
fn square_with(name: &str, links: &[&str]) -> String {
    let text = text(name);
    let mesh = text.split("$Periodic").next().unwrap();
    format!("{mesh}$Periodic\n{}\n{}\n$EndPeriodic\n", links.len(), links.join("\n"))
}

/// Also without any facets, so that only the pairs show where the sides are.
fn bare_square_with(links: &[&str]) -> String {
    let square = mesh("square-41.msh");
    let cells: Vec<[u32; 3]> = square.cells.iter().map(|&[a, b, c, _]| [a + 1, b + 1, c + 1]).collect();
    let elements: Vec<_> = cells.iter().map(|cell| (2, 0, &cell[..])).collect();
    format!(
        "{}$Periodic\n{}\n{}\n$EndPeriodic\n",
        msh2(&square.points, &elements),
        links.len(),
        links.join("\n")
    )
}

#[test]
fn what_gmsh_writes_is_honoured() {
    for name in ["40", "41", "41-binary", "41-all", "41-order2", "40-partitioned", "41-partitioned"] {
        let found = read(&data(&format!("cube-{name}.msh")), true).unwrap();
        assert_periodic(&found, &[0, 1, 2]);
        assert!(!found.warnings.iter().any(|warning| warning.contains("periodic")), "{name}");
    }
    // MSH 2 lacks the links of the sides that are in no physical group.
    for name in ["cube-22.msh", "cube-22-binary.msh"] {
        let found = read(&data(name), true).unwrap();
        assert_periodic(&found, &[0, 2]);
        assert_warns(&found, "MSH 2 does not record");
    }
    for name in ["41", "41-order5", "41-ungrouped", "22-all"] {
        assert_periodic(&read(&data(&format!("square-{name}.msh")), true).unwrap(), &[0, 1]);
    }
}

#[test]
fn the_section_is_skipped_unless_asked_for() {
    assert_eq!(from_bytes(square_with("square-41.msh", &["rubbish"]), false).unwrap().identified, [0; 0]);
}

#[test]
fn periodicity_that_is_not_asked_for_is_noted() {
    for name in ["22", "22-binary", "40", "41", "41-binary", "41-order2", "41-partitioned"] {
        let path = data(&format!("cube-{name}.msh"));
        assert!(read(&path, false).unwrap().has_unused_periodicity, "{name}");
        assert!(!read(&path, true).unwrap().has_unused_periodicity, "{name}");
    }
    for name in ["square-41-ungrouped.msh", "square-41-turned.msh", "../faults/periodic-ignored/m.msh"] {
        assert!(mesh(name).has_unused_periodicity, "{name}");
    }
    assert!(!mesh("dolfinx.xdmf").has_unused_periodicity);
}

#[test]
fn only_links_between_sides_make_a_file_periodic() {
    let is_noted =
        |links: &[&str]| from_bytes(bare_square_with(links), false).unwrap().has_unused_periodicity;
    let sides = "1 2 4\n2\n7 11\n8 12";
    let corners = "0 4 1\n1\n4 1";
    let inside = "1 2 4\n2\n15 13\n16 14";
    assert!(is_noted(&[sides]));
    assert!(is_noted(&[sides, "rubbish"]));
    for links in [&[][..], &[corners], &[inside], &["rubbish"]] {
        assert!(!is_noted(links), "{links:?}");
    }
}

#[test]
fn pairs_and_matrices_may_be_left_out() {
    let (along_x, along_y) = ("1 2 4\n2\n7 11\n8 12", "1 3 1\n2\n9 5\n10 6");
    let chained = ["0 2 1\n1\n2 1", "0 3 2\n1\n3 2", "0 4 1\n1\n4 1", along_x, along_y];
    assert_periodic(&from_bytes(bare_square_with(&chained), true).unwrap(), &[0, 1]);
    assert_periodic(&from_bytes(bare_square_with(&[along_y]), true).unwrap(), &[1]);
    for link in ["1 2 4\n0", "1 2 4\nAffine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n0"] {
        assert_periodic(&from_bytes(square_with("square-22-all.msh", &[link]), true).unwrap(), &[0]);
    }
}

#[test]
fn links_of_points_alone_identify_nothing() {
    let corner = "0 4 1\n1\n4 1";
    assert_refused(from_bytes(square_with("square-22-all.msh", &[corner]), true), &["links no two sides"]);
    let found = from_bytes(square_with("square-22-all.msh", &[corner, "1 2 4\n1\n7 11"]), true).unwrap();
    assert_periodic(&found, &[0]);
    assert_warns(&found, "identify nothing: 1");
}

#[test]
fn rotations_and_reflections_are_refused() {
    assert_refused(read(&data("square-41-turned.msh"), true), &["not a translation"]);
    let flipped = "1 2 4\n4\n2 4\n7 12\n8 11\n3 1";
    let mirrored = "1 2 4\nAffine -1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n2\n7 11\n8 12";
    for link in [flipped, mirrored] {
        assert_refused(
            from_bytes(bare_square_with(&[link]), true),
            &["curve 4 to curve 2 is not a translation"],
        );
    }
}

#[test]
fn files_without_periodicity_are_refused() {
    assert_refused(from_bytes(msh2(&SQUARE, &[(2, 0, &[1, 2, 3])]), true), &["no $Periodic", "Translate"]);
    assert_refused(read(&data("dolfinx.xdmf"), true), &["XDMF", "mesh.periodic"]);
}

#[test]
fn sides_must_match_and_be_boundaries() {
    let moved = square_with("square-22-all.msh", &["1 2 4\n1\n7 11"]).replace("\n8 1 0.6", "\n8 1 0.7");
    assert_refused(from_bytes(moved, true), &["do not match one to one"]);
    let inside = bare_square_with(&["1 2 4\n2\n15 13\n16 14"]);
    assert_refused(from_bytes(inside, true), &["do not match one to one"]);

    // A cube of five tetrahedra has crossed diagonals on opposite sides.
    let corners: Vec<[f64; 3]> = (0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2].map(f64::from)).collect();
    let cells = [[1, 2, 3, 5], [4, 2, 3, 8], [6, 2, 5, 8], [7, 3, 5, 8], [2, 3, 5, 8]];
    let cube = msh2(&corners, &cells.each_ref().map(|cell| (4, 0, &cell[..])));
    let crossed = cube + "$Periodic\n1\n2 2 1\n4\n2 1\n4 3\n6 5\n8 7\n$EndPeriodic\n";
    assert_refused(from_bytes(crossed, true), &["do not match one to one"]);
}
