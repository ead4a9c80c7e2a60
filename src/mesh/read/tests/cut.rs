//! Quadrilaterals, pyramids, prisms and hexahedra.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use nalgebra::Vector3;

use super::curved::{assert_bends_agree, curved_volume, in_cell, offsets};
use super::periodic::assert_periodic;
use super::*;
use crate::element::Rule;
use crate::mesh::read::listing::facet_key;

pub const MIXED_GROUPS: [(&str, f64); 4] =
    [("layer", 0.25), ("core", 0.75), ("floor", 1.0), ("side wall", 1.0)];

/// Checks that no facet has over two cells, and that two lie on opposite sides of it. Returns those that have one.
#[track_caller]
fn boundary(mesh: &SerialMesh) -> Vec<[u32; 3]> {
    let mut sides = BTreeMap::<[u32; 3], Vec<bool>>::new();
    for cell in mesh.cells.iter().map(|cell| &cell[..=mesh.dim]) {
        for (opposite, &apex) in cell.iter().enumerate() {
            let facet = facet_key(cell, opposite);
            let edge = |node: u32| position(&mesh.points, node) - position(&mesh.points, facet[0]);
            let across = if mesh.dim == 2 { Vector3::z() } else { edge(facet[2]) };
            sides.entry(facet).or_default().push(edge(facet[1]).cross(&across).dot(&edge(apex)) > 0.0);
        }
    }
    assert!(sides.values().all(|sides| matches!(sides[..], [_] | [true, false] | [false, true])));
    sides.into_iter().filter(|(_, sides)| sides.len() == 1).map(|(facet, _)| facet).collect()
}

/// Checks that the cells fill the unit square or cube, and conform.
#[track_caller]
pub fn assert_fills_the_box(mesh: &SerialMesh) {
    let surface: f64 = boundary(mesh).iter().map(|facet| measure(mesh, &facet[..mesh.dim])).sum();
    assert!((surface - 2.0 * mesh.dim as f64).abs() < 1e-9, "{surface}");
    assert!((volume(mesh) - 1.0).abs() < 1e-9, "{}", volume(mesh));
    assert_eq!((&mesh.flaws, &mesh.warnings), (&vec![], &vec![]));
}

#[track_caller]
fn assert_not_inverted(mesh: &SerialMesh) {
    let rule = Rule::new(mesh.dim, 3);
    for &cell in mesh.bends.keys() {
        let ratios = in_cell(mesh, cell, |geometry| {
            rule.points
                .iter()
                .map(|at| geometry.at(at).determinant / geometry.central.determinant)
                .collect::<Vec<_>>()
        });
        assert!(ratios.iter().all(|&ratio| ratio > 0.5), "{ratios:?}");
    }
}

/// The corners of a hexahedron, as steps along the axes.
const BRICK: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const BRICK_FACES: [[usize; 4]; 6] =
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];

/// The unit cube in `count` bricks each way, to be filled with cells.
struct Block {
    count: usize,
    points: Vec<[f64; 3]>,
    /// Gmsh's type, the group and the nodes, from 0.
    elements: Vec<(u32, i64, Vec<u32>)>,
}

impl Block {
    fn new(count: usize) -> Self {
        let row = count + 1;
        let point = |index: usize| {
            [index % row, index / row % row, index / row / row].map(|i| i as f64 / count as f64)
        };
        Self { count, points: (0..row.pow(3)).map(point).collect(), elements: Vec::new() }
    }

    fn bricks(&self) -> Vec<[u32; 8]> {
        let count = self.count;
        let brick = |index: usize| {
            let [x, y, z] = [index % count, index / count % count, index / count / count];
            BRICK.map(|[i, j, k]| (x + i + (count + 1) * (y + j + (count + 1) * (z + k))) as u32)
        };
        (0..count.pow(3)).map(brick).collect()
    }

    fn add(&mut self, kind: u32, group: i64, corners: &[u32], picks: &[usize]) {
        self.elements.push((kind, group, picks.iter().map(|&pick| corners[pick]).collect()));
    }

    /// The same brick, numbered from any corner in any direction.
    fn turned(brick: [u32; 8], rng: &mut fastrand::Rng) -> [u32; 8] {
        let mut axes = [0, 1, 2];
        rng.shuffle(&mut axes);
        let flips = axes.map(|_| rng.usize(..2));
        BRICK.map(|steps| {
            brick[BRICK.iter().position(|&other| other == axes.map(|i| steps[i] ^ flips[i])).unwrap()]
        })
    }

    /// With the nodes and the elements in a random order, and these `pairs` of nodes as the periodic links of each axis.
    fn file(mut self, pairs: &[Vec<[u32; 2]>], rng: &mut fastrand::Rng) -> String {
        let mut tags: Vec<u32> = (1..=self.points.len() as u32).collect();
        rng.shuffle(&mut tags);
        rng.shuffle(&mut self.elements);
        let mut points = self.points.clone();
        tags.iter().zip(&self.points).for_each(|(&tag, &point)| points[tag as usize - 1] = point);
        self.elements
            .iter_mut()
            .flat_map(|element| &mut element.2)
            .for_each(|node| *node = tags[*node as usize]);
        let elements: Vec<_> =
            self.elements.iter().map(|(kind, group, nodes)| (*kind, *group, &nodes[..])).collect();
        let mut file = msh2(&points, &elements) + &format!("$Periodic\n{}\n", pairs.len());
        for pairs in pairs {
            file += &format!("2 8 9\n{}\n", pairs.len());
            file.extend(
                pairs
                    .iter()
                    .map(|&[image, source]| format!("{} {}\n", tags[image as usize], tags[source as usize])),
            );
        }
        file + "$EndPeriodic\n"
    }
}

#[test]
fn shuffled_mixed_meshes_conform_and_keep_their_volume() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut block = Block::new(3);
        let is_inside = |x: f64| 0.0 < x && x < 1.0;
        block
            .points
            .as_flattened_mut()
            .iter_mut()
            .filter(|x| is_inside(**x))
            .for_each(|x| *x += 0.1 * (rng.f64() - 0.5));
        // Two cells that both split a face must agree on how, as they would in a mesher's output.
        let ranks: Vec<u32> = block.points.iter().map(|_| rng.u32(..)).collect();
        let lowest = |brick: &[u32; 8], face: &[usize; 4]| {
            (0..4).min_by_key(|&i| ranks[brick[face[i]] as usize]).unwrap()
        };
        for brick in block.bricks() {
            let brick = Block::turned(brick, &mut rng);
            let faces = BRICK_FACES.map(|mut face| {
                let start = lowest(&brick, &face);
                face.rotate_left(start);
                face
            });
            let are_parallel = faces[0][0] % 2 == faces[1][0] % 2;
            let [a, b, c, d] = faces[0];
            match rng.u8(..5) {
                0 | 1 if are_parallel => {
                    for [a, b, c] in [[a, b, c], [a, c, d]] {
                        match rng.bool() {
                            true => block.add(6, 1, &brick, &[a, b, c, a + 4, b + 4, c + 4]),
                            false => block.add(5, 1, &brick, &[a, b, c, c, a + 4, b + 4, c + 4, c + 4]),
                        }
                    }
                }
                2 => {
                    let centre = crate::mesh::read::geometry::centroid(&block.points, &brick);
                    let corners = [&brick[..], &[block.points.len() as u32]].concat();
                    block.points.push(centre.into());
                    for [a, b, c, d] in faces {
                        match rng.u8(..4) {
                            0 => block.add(7, 1, &corners, &[a, b, c, d, 8]),
                            1 => block.add(5, 1, &corners, &[a, b, c, d, 8, 8, 8, 8]),
                            _ => {
                                block.add(4, 1, &corners, &[a, b, c, 8]);
                                block.add(5, 1, &corners, &[a, c, d, d, 8, 8, 8, 8]);
                            }
                        }
                    }
                }
                _ => {
                    block.add(5, 1, &brick, &[0, 1, 2, 3, 4, 5, 6, 7]);
                    block.add(5, 2, &Block::turned(brick, &mut rng), &[0, 1, 2, 3, 4, 5, 6, 7]);
                }
            }
            for face in &faces {
                if face.iter().all(|&corner| block.points[brick[corner] as usize][2] == 0.0) {
                    block.add(3, 7, &brick, face);
                }
            }
        }
        let points = block.points.len();
        let found = from_bytes(block.file(&[], &mut rng), false)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_fills_the_box(&found);
        assert_eq!(found.points.len(), points);
        let measures = measures(&found);
        assert_eq!((measures[0], measures[measures.len() - 1]), (("1", 1.0), ("7", 1.0)));
    }
}

#[test]
fn periodic_images_are_cut_alike_even_where_triangles_decide() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut block = Block::new(3);
        for (index, brick) in block.bricks().into_iter().enumerate() {
            // The prisms' triangles lie on the floor, and their images are the halves of a hexahedron's face.
            let first = rng.usize(..2);
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| (first + i) % 4);
            if index < 9 {
                block.add(6, 1, &brick, &[a, b, c, a + 4, b + 4, c + 4]);
                block.add(6, 1, &brick, &[a, c, d, a + 4, c + 4, d + 4]);
            } else {
                block.add(5, 1, &Block::turned(brick, &mut rng), &[0, 1, 2, 3, 4, 5, 6, 7]);
            }
        }
        let pairs = [0, 1, 2].map(|axis| {
            let sources = (0..64).filter(|&node| block.points[node as usize][axis] == 0.0);
            sources.map(|node| [node + 3 * 4_u32.pow(axis as u32), node]).collect()
        });
        let mut found = from_bytes(block.file(&pairs, &mut rng), true)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_periodic(&found, &[0, 1, 2]);
        found.warnings.retain(|warning| !warning.contains("MSH 2"));
        assert_fills_the_box(&found);
    }
}

#[test]
fn thin_warped_layers_are_cut_without_folds() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut block = Block::new(4);
        let heights: Vec<f64> = (0..25).map(|_| 0.1 * rng.f64()).collect();
        let turn = nalgebra::Rotation3::from_euler_angles(6.0 * rng.f64(), 6.0 * rng.f64(), 6.0 * rng.f64());
        for (index, point) in block.points.iter_mut().enumerate() {
            *point = (turn * Vector3::new(point[0], point[1], heights[index % 25] + 1e-4 * point[2])).into();
        }
        for brick in block.bricks() {
            block.add(5, 1, &Block::turned(brick, &mut rng), &[0, 1, 2, 3, 4, 5, 6, 7]);
        }
        // Triangles on top of the layers run either way, and all cells below must follow.
        for brick in &block.bricks()[48..] {
            let first = rng.usize(..2);
            block.add(2, 5, brick, &[4 + first, 5 + first, 6 + first]);
        }
        let found = from_bytes(block.file(&[], &mut rng), false)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(boundary(&found).len(), 6 * 16 * 2);
        assert!((volume(&found) / 1e-4 - 1.0).abs() < 1e-9);
        assert_eq!(found.warnings, [""; 0]);
    }
}

#[test]
fn a_cell_that_cannot_be_cut_is_refused_with_its_place() {
    let corners = BRICK.map(|steps| steps.map(|step| step as f64));
    let hexahedron: (u32, i64, &[u32]) = (5, 1, &[1, 2, 3, 4, 5, 6, 7, 8]);
    let tangled = msh2(&corners, &[(5, 1, &[1, 2, 4, 3, 5, 6, 8, 7])]);
    assert_refused(
        from_bytes(tangled, false),
        &["test.msh:17:", "hexahedron at (0.5, 0.5, 0.5) is flat or tangled"],
    );
    assert_refused(
        from_bytes(msh2(&SQUARE, &[(3, 1, &[1, 2, 4, 3])]), false),
        &["quadrilateral at (0.5, 0.5) is flat"],
    );

    // Its floor and lid are saddles, and tetrahedra fix them crosswise so that they pass through each other.
    let saddle = corners.map(|[x, y, z]| [x, y, 0.01 * z + 0.2 * (x - y).abs()]);
    let points = [&saddle[..], &[[0.5, 0.5, -1.0], [0.5, 0.5, 1.0]]].concat();
    let crosswise = msh2(&points, &[hexahedron, (4, 1, &[1, 2, 4, 9]), (4, 1, &[5, 6, 7, 10])]);
    assert_refused(from_bytes(crosswise, false), &["test.msh:19:", "hexahedron at", "match its neighbours"]);
    let both = msh2(&points, &[hexahedron, (4, 1, &[1, 2, 4, 9]), (4, 1, &[1, 2, 3, 9])]);
    assert_refused(from_bytes(both, false), &["(0.5, 0.5, 0.1)", "both of its diagonals"]);
}

#[test]
fn quadrilaterals_are_cut_inside_and_along_the_shorter_diagonal() {
    let square = read(&data("square-41-quadrilaterals.msh"), true).unwrap();
    assert_fills_the_box(&square);
    assert_periodic(&square, &[0, 1]);
    assert_eq!(measures(&square), measures(&mesh("square-41.msh")));

    let dart = [[0.0, 0.0, 0.0], [5.0, 1.0, 0.0], [3.0, 0.0, 0.0], [5.0, -1.0, 0.0]];
    let kite = [[0.0, 0.0, 0.0], [2.0, 1.0, 0.0], [3.0, 0.0, 0.0], [2.0, -1.0, 0.0]];
    for (points, diagonal) in [(dart, [0, 2]), (kite, [1, 3])] {
        for nodes in [[1, 2, 3, 4], [2, 3, 4, 1], [4, 3, 2, 1]] {
            let found = from_bytes(msh2(&points, &[(3, 1, &nodes)]), false).unwrap();
            assert_eq!(volume(&found), 3.0);
            assert!(found.cells.iter().all(|cell| diagonal.iter().all(|node| cell[..3].contains(node))));
        }
    }
    assert_eq!(from_bytes(msh2(&SQUARE, &[(3, 1, &[1, 2, 3, 3])]), false).unwrap().cells.len(), 1);
    let warped = msh2(&TETRAHEDRON, &[(3, 1, &[1, 2, 3, 4])]);
    assert_refused(from_bytes(warped, false), &["surface in space"]);
}

#[test]
fn a_tagged_quadrilateral_may_cover_two_faces_of_tetrahedra() {
    let points = [&SQUARE[..], &[[0.0, 0.0, 1.0]]].concat();
    for [first, second] in [[[1, 2, 3, 5], [1, 3, 4, 5]], [[1, 2, 4, 5], [2, 3, 4, 5]]] {
        let file = msh2(&points, &[(3, 7, &[1, 2, 3, 4]), (4, 0, &first), (4, 0, &second)]);
        assert_eq!(measures(&from_bytes(file, false).unwrap()), [("7", 1.0)]);
    }
}

/// Any node out of its sequence would make a straight cell curved.
#[test]
fn the_nodes_of_every_order_are_in_their_places() {
    for (order, incomplete) in [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (5, 1), (6, 0), (9, 1)] {
        let options = format!("-order {order} -setnumber incomplete {incomplete}");
        let found = from_bytes(meshed("mixed.geo", &options), false).unwrap();
        assert_fills_the_box(&found);
        assert_eq!((measures(&found), found.bends.len()), (MIXED_GROUPS.to_vec(), 0), "{options}");
    }
}

#[test]
fn a_polynomial_map_is_reproduced_in_every_shape() {
    let quadratic = |[x, y, z]: [f64; 3]| [0.1 * y * (y - 1.0), 0.2 * z * (z - 1.0), 0.1 * x * (x - 1.0)];
    let cubic =
        |[x, y, z]: [f64; 3]| [0.1 * y * y * (y - 1.0), 0.2 * z * (z * z - 1.0), 0.1 * x * x * (x - 1.0)];
    type Shift = fn([f64; 3]) -> [f64; 3];
    let cases: [(&str, Shift); 5] = [
        ("2", quadratic),
        ("2 -setnumber incomplete 1", quadratic),
        ("3 -setnumber incomplete 1", quadratic),
        ("3", cubic),
        ("4", cubic),
    ];
    let straight = from_bytes(meshed("mixed.geo", ""), false).unwrap();
    for (order, shift) in cases {
        let moved = |point: [f64; 3]| Vector3::from(point) + Vector3::from(shift(point));
        let file = meshed("mixed.geo", &format!("-format msh22 -order {order}"));
        let found = from_bytes(
            with_nodes(&file, |point| <[f64; 3]>::from(moved(point)).map(|x| x.to_string())),
            false,
        )
        .unwrap();
        assert_bends_agree(&found);
        // The same cells and nodes, before the map.
        let before = SerialMesh { points: straight.points.clone(), ..found.clone() };
        for ((place, offset), (origin, _)) in offsets(&found).into_iter().zip(offsets(&before)) {
            let error = Vector3::from(place) + Vector3::from(offset) - moved(origin);
            assert!(error.amax() < 1e-9, "order {order}: {error} at {origin:?}");
        }
        assert!(found.bends.len() > found.cells.len() / 2);
    }
}

#[test]
fn curved_hexahedra_keep_the_order_of_their_geometry() {
    let shell = |options: String| from_bytes(meshed("shell.geo", &options), false).unwrap();
    for order in [2, 3] {
        let [coarse, fine] = [2, 4].map(|cells| {
            let found = shell(format!("-order {order} -setnumber cells {cells}"));
            assert_bends_agree(&found);
            assert_not_inverted(&found);
            (curved_volume(&found) / (PI / 6.0 * (1.5_f64.powi(3) - 1.0)) - 1.0).abs()
        });
        assert!(fine < 1e-4 && coarse > 12.0 * fine, "order {order}: {coarse} {fine}");
    }
}

#[test]
fn thin_curved_layers_are_not_inverted() {
    for order in [2, 3] {
        let file = meshed("slab.geo", &format!("-order {order} -format msh22"));
        let on_a_sphere = |thickness: f64| {
            let place = |[x, y, z]: [f64; 3]| {
                <[f64; 3]>::from(Vector3::new(x, y, 1.5).normalize() * (1.0 + thickness * z))
            };
            let found =
                from_bytes(with_nodes(&file, |point| place(point).map(|x| x.to_string())), false).unwrap();
            assert_eq!(found.bends.len(), found.cells.len());
            assert_not_inverted(&found);
            curved_volume(&found) / ((1.0 + thickness).powi(3) - 1.0)
        };
        assert!((on_a_sphere(1e-5) / on_a_sphere(0.1) - 1.0).abs() < 1e-3);
    }
}

#[test]
fn a_warped_face_with_straight_edges_is_curved_only_on_a_surface() {
    let file = meshed("mixed.geo", "-order 2 -format msh22");
    let straight = from_bytes(&file, false).unwrap();
    // The floor of the hexahedron becomes a saddle. The map is linear in the other cells.
    let dip = |[x, y, z]: [f64; 3]| 0.4 * (0.5 - x).max(0.0) * y * (1.0 - 4.0 * z).max(0.0);
    let found =
        from_bytes(with_nodes(&file, |[x, y, z]| [x, y, z - dip([x, y, z])].map(|x| x.to_string())), false)
            .unwrap();
    assert!((volume(&found) - volume(&straight) - 0.025).abs() > 5e-3);
    assert!((curved_volume(&found) - volume(&straight) - 0.025).abs() < 1e-4, "{}", curved_volume(&found));
    assert!(found.bends.len() <= 6);
}
