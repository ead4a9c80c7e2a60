//! Cells of higher order, judged by the geometry that the solver makes of their bends.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::*;
use crate::element::simplex::Barycentric;
use crate::element::{Element, Geometry};
use crate::mesh::read::bends::lagrange_nodes;

pub fn in_cell<T>(mesh: &SerialMesh, cell: usize, ask: impl Fn(Geometry) -> T) -> T {
    let corners = mesh.cells[cell].map(|vertex| mesh.points[vertex as usize]);
    ask(Geometry::new(mesh.dim, &corners, mesh.bends.get(&cell).map_or(&[], Vec::as_slice)))
}

pub fn curved_volume(mesh: &SerialMesh) -> f64 {
    (0..mesh.cells.len()).map(|cell| in_cell(mesh, cell, |geometry| geometry.volume())).sum()
}

fn element_nodes(dim: usize, degree: usize) -> Vec<Barycentric> {
    Element::lagrange(dim, degree).interpolations().into_iter().flat_map(|entity| entity.points).collect()
}

/// For each node of each cell: its place in the straight cell, and its offset. None if no cell is curved.
pub fn offsets(mesh: &SerialMesh) -> Vec<([f64; 3], [f64; 3])> {
    let Some(bend) = mesh.bends.values().next() else { return Vec::new() };
    let nodes =
        element_nodes(mesh.dim, if bend.len() == Element::lagrange(mesh.dim, 2).size() { 2 } else { 3 });
    let mut offsets = Vec::new();
    for (index, cell) in mesh.cells.iter().enumerate() {
        for (node, at) in nodes.iter().enumerate() {
            // Summed in the order of the vertices, so that each cell finds the same place to the last bit.
            let shares: BTreeMap<u32, f64> = cell[..=mesh.dim].iter().copied().zip(*at).collect();
            let place: nalgebra::Vector3<f64> =
                shares.iter().map(|(&vertex, &share)| position(&mesh.points, vertex) * share).sum();
            offsets.push((place.into(), mesh.bends.get(&index).map_or([0.0; 3], |bend| bend[node])));
        }
    }
    offsets
}

#[track_caller]
pub fn assert_bends_agree(mesh: &SerialMesh) {
    let mut seen = BTreeMap::new();
    let size = mesh.bends.values().next().map_or(0, Vec::len);
    let nodes = [2, 3].map(|degree| lagrange_nodes(mesh.dim, degree));
    let Some(nodes) = nodes.iter().find(|nodes| nodes.len() == size) else {
        return assert!(mesh.bends.is_empty());
    };
    for (index, cell) in mesh.cells.iter().enumerate() {
        for (node, locals) in nodes.iter().enumerate() {
            let mut vertices: Vec<u32> = locals.iter().map(|&local| cell[local]).collect();
            vertices.sort_unstable();
            let offset = mesh.bends.get(&index).map_or([0.0; 3], |bend| bend[node]).map(f64::to_bits);
            assert_eq!(*seen.entry(vertices).or_insert(offset), offset);
        }
    }
    assert!(
        mesh.bends.values().all(|bend| bend.len() == size && bend.iter().any(|offset| *offset != [0.0; 3]))
    );
}

#[test]
fn bends_list_their_nodes_as_the_element_does() {
    for (dim, degree) in [(2, 2), (2, 3), (3, 2), (3, 3)] {
        let share =
            |node: &[usize], vertex| node.iter().filter(|&&own| own == vertex).count() as f64 / degree as f64;
        let nodes = lagrange_nodes(dim, degree);
        let places: Vec<_> =
            nodes.iter().map(|node| [0, 1, 2, 3].map(|vertex| share(node, vertex))).collect();
        assert_eq!(places, element_nodes(dim, degree));
    }
}

#[test]
fn a_cylinder_and_a_disc_get_their_volumes() {
    for plane in [0, 1] {
        let of_order = |order: &str| {
            let options = format!("-setnumber plane {plane} -setnumber size 0.5 -order {order}");
            from_bytes(meshed("tube.geo", &options), false).unwrap()
        };
        let straight = of_order("1");
        assert!(volume(&straight) < 0.98 * PI);
        for (order, tolerance) in [("2", 3e-4), ("3", 1e-4), ("3 -setnumber incomplete 1", 3e-4), ("5", 1e-4)]
        {
            let found = of_order(order);
            let error = curved_volume(&found) / PI - 1.0;
            assert!(error.abs() < tolerance, "order {order}: {error}");
            assert_bends_agree(&found);
            assert!(found.bends.len() < found.cells.len());
            assert_eq!(
                found.warnings.iter().filter(|w| w.contains("interpolated by cubics")).count(),
                usize::from(order == "5")
            );
            for (place, offset) in offsets(&found) {
                assert!(
                    place[2].fract().abs() > 1e-9 && place[2] < 1.0 - 1e-9 || offset[2] == 0.0,
                    "{place:?} {offset:?}"
                );
            }
            assert_same(&SerialMesh { bends: BTreeMap::new(), ..found }, &straight);
        }
    }
}

#[test]
fn rounding_is_not_curvature() {
    let turn = nalgebra::Rotation3::from_euler_angles(0.3, 0.7, 1.1);
    let styles: [fn(f64) -> String; 7] = [
        |x| format!("{x:e}"),
        |x| format!("{x:.11e}"),
        |x| format!("{x:.5e}"),
        |x| format!("{x:.6}"),
        |x| format!("{}", x as f32),
        |x| format!("{:.11e}", f64::from(x as f32)),
        |x| format!("{}", f64::from(x as f32)),
    ];
    for options in ["-order 2", "-order 3"] {
        let [cube, tube] =
            ["cube.geo", "tube.geo"].map(|script| meshed(script, &format!("{options} -format msh22")));
        let curved: Vec<usize> = from_bytes(&tube, false).unwrap().bends.into_keys().collect();
        for (style, shift) in styles.into_iter().flat_map(|style| [(style, 0.0), (style, 17.3)]) {
            let rewrite = |point: [f64; 3]| {
                <[f64; 3]>::from(turn * nalgebra::Vector3::from(point)).map(|x| style(x + shift))
            };
            let bends = |file: &str| from_bytes(with_nodes(file, rewrite), false).unwrap().bends;
            assert_eq!(bends(&cube), BTreeMap::new(), "{}", style(PI));
            assert_eq!(bends(&tube).into_keys().collect::<Vec<_>>(), curved, "{}", style(PI));
        }
    }
}

#[test]
fn a_slight_bend_in_round_numbers_is_kept_and_a_straight_neighbour_follows_it() {
    let points = [&SQUARE[..], &[[0.5, 0.0, 0.0], [1.0, 0.5, 0.0], [0.5, 0.5001, 0.0]]].concat();
    let found = from_bytes(msh2(&points, &[(9, 0, &[1, 2, 3, 5, 6, 7]), (2, 0, &[1, 3, 4])]), false).unwrap();
    assert_eq!(found.bends[&0][4], [0.0, 0.5001 - 0.5, 0.0]);
    assert_eq!(found.bends.len(), 2);
    assert_bends_agree(&found);
}

#[test]
fn periodic_sides_are_bent_alike() {
    let file = meshed("tube.geo", "-order 3 -format msh22 -save_all");
    let dented = with_nodes(&file, |[x, y, z]| {
        let is_corner = mesh("tube-order2.msh").points.iter().any(|p| (p[0] - x).hypot(p[1] - y) < 1e-9);
        [x, y, if z > 0.999 && !is_corner { 1.01 } else { z }].map(|x| x.to_string())
    });
    for (file, is_dented) in [(file, false), (dented, true)] {
        let found = from_bytes(file, true).unwrap();
        let on = |z: f64| offsets(&found).into_iter().filter(move |(place, _)| (place[2] - z).abs() < 1e-9);
        assert!(on(0.0).any(|(_, offset)| offset != [0.0; 3]));
        for (place, offset) in on(0.0) {
            let image = on(1.0).find(|(other, _)| (other[0] - place[0]).hypot(other[1] - place[1]) < 1e-9);
            assert_eq!(image.unwrap().1, offset);
        }
        let named =
            found.warnings.iter().any(|w| w.contains("surface 3 to surface 2 are curved differently"));
        assert_eq!(named, is_dented);
    }
}

#[test]
fn curved_cells_count_towards_the_memory() {
    let file = meshed("tube.geo", "-setnumber size 0.4 -order 2");
    let found = from_bytes(&file, false).unwrap();
    let within = |per_bend: usize| {
        let room = Room((210 * found.cells.len() + per_bend * found.bends.len()) as f64);
        crate::mesh::read::parse(Path::new("tube.msh"), file.clone().into(), false, room)
    };
    assert_refused(within(500), &["tube.msh", "of them curved"]);
    assert!(within(2000).is_ok());
}

#[test]
fn xdmf_lists_the_nodes_as_vtk_does() {
    let file = |topology: &str, points: &str| {
        let count = points.split_whitespace().count() / 3;
        let nodes: Vec<String> = (0..count).map(|node| node.to_string()).collect();
        let text = format!(
            "<Xdmf><Grid><Topology TopologyType='{topology}'><DataItem>{}</DataItem></Topology>\
             <Geometry><DataItem>{points}</DataItem></Geometry></Grid></Xdmf>",
            nodes.join(" ")
        );
        from_bytes(text, false).unwrap()
    };
    let tetrahedron =
        file("Tetrahedron_10", "0 0 0  2 0 0  0 2 0  0 0 2  1 0 0  1 1 0  0 1 0  0 0 1  1.25 0 1  0 1 1");
    let bent: Vec<_> = offsets(&tetrahedron).into_iter().filter(|(_, offset)| *offset != [0.0; 3]).collect();
    assert_eq!(bent, [([1.0, 0.0, 1.0], [0.25, 0.0, 0.0])]);
    let unknown = file("Triangle_4", "0 0 0  3 0 0  0 3 0  1 1 0");
    assert_warns(&unknown, "a triangle of 4 nodes is of no known order");
}
