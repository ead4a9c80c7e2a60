//! Parts that overlap or touch, and sound meshes that come close to it.

use std::f64::consts::TAU;

use nalgebra::Rotation3;

use super::*;
use crate::mesh::read::geometry::Vector;

const OVERLAP: &str = "overlap";
const TOUCH: &str = "touch without sharing";

type Triangle = [[f64; 2]; 3];

/// The triangles of one part share the corners that coincide. Different parts share none.
type Part = Vec<Triangle>;

/// The image of a grid on the unit square.
fn grid([columns, rows]: [u32; 2], map: impl Fn(f64, f64) -> [f64; 2]) -> Part {
    let mut triangles = Vec::new();
    for (i, j) in (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j))) {
        let corner =
            |di, dj| map(f64::from(i + di) / f64::from(columns), f64::from(j + dj) / f64::from(rows));
        triangles.push([corner(0, 0), corner(1, 0), corner(1, 1)]);
        triangles.push([corner(0, 0), corner(1, 1), corner(0, 1)]);
    }
    triangles
}

fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2], cells: [u32; 2]) -> Part {
    grid(cells, |s, t| [left + s * (right - left), bottom + t * (top - bottom)])
}

fn unit_square() -> Part {
    rectangle([0.0, 1.0], [0.0, 1.0], [4, 4])
}

fn ring([inner, outer]: [f64; 2], sectors: u32, turn: f64) -> Part {
    grid([sectors, 1], |s, t| {
        let angle = TAU * s.fract() + turn;
        let radius = inner + t * (outer - inner);
        [radius * angle.cos(), radius * angle.sin()]
    })
}

fn beside_square(part: Part) -> Vec<Part> {
    vec![unit_square(), part]
}

fn joined_to_square(part: Part) -> Vec<Part> {
    vec![[unit_square(), part].concat()]
}

/// In 3D, each triangle is extruded to three tetrahedra. The group of a cell is its part's number.
fn cells_of(parts: &[Part], dim: usize) -> (Vec<Vector>, Vec<(i64, Vec<usize>)>) {
    let mut points = Vec::new();
    let mut cells = Vec::new();
    for (group, part) in (1..).zip(parts) {
        let first = points.len();
        for triangle in part {
            let mut below = triangle.map(|[x, y]| {
                let point = Vector::new(x, y, 0.0);
                let known = points[first..].iter().position(|&other| other == point);
                known.map(|index| first + index).unwrap_or_else(|| {
                    points.extend([point, point + 0.5 * Vector::z()]);
                    points.len() - 2
                })
            });
            below.sort_unstable();
            let prism = [below, below.map(|node| node + 1)].concat();
            match dim {
                2 => cells.push((group, below.to_vec())),
                _ => cells.extend(prism.windows(4).map(|cell| (group, cell.to_vec()))),
            }
        }
    }
    (points, cells)
}

/// The flaws of the parts at a random scale, place and turn, with nodes and cells in random order.
fn flaws_of(parts: &[Part], dim: usize, rng: &mut fastrand::Rng) -> Vec<String> {
    let (points, mut cells) = cells_of(parts, dim);
    let tilt = if dim == 2 { 0.0 } else { TAU };
    let rotation = Rotation3::from_euler_angles(tilt * rng.f64(), tilt * rng.f64(), TAU * rng.f64());
    let scale = 10f64.powi(rng.i32(-12..=12));
    let shift = Vector::new(rng.f64(), rng.f64(), 0.0) * 10f64.powi(rng.i32(0..4));
    let mut order: Vec<usize> = (0..points.len()).collect();
    rng.shuffle(&mut order);
    let mut moved = vec![[0.0; 3]; points.len()];
    for (point, &place) in points.iter().zip(&order) {
        moved[place] = (scale * (rotation * point + shift)).into();
    }
    rng.shuffle(&mut cells);
    let mut listed = Vec::new();
    for (group, mut nodes) in cells {
        rng.shuffle(&mut nodes);
        listed.push((group, nodes.iter().map(|&node| order[node] as u32 + 1).collect::<Vec<_>>()));
    }
    let kind = if dim == 2 { 2 } else { 4 };
    let elements: Vec<_> = listed.iter().map(|(group, nodes)| (kind, *group, &nodes[..])).collect();
    from_bytes(msh2(&moved, &elements), false).unwrap().flaws
}

/// Asserts that a flaw has the phrase, or without one that there is no flaw.
#[track_caller]
fn assert_verdict(phrase: Option<&str>, meshes: &[(&str, Vec<Part>)]) {
    let mut rng = fastrand::Rng::with_seed(3);
    for (name, parts) in meshes {
        for dim in [2, 3].repeat(20) {
            let flaws = flaws_of(parts, dim, &mut rng);
            let is_right = phrase.map_or(flaws.is_empty(), |phrase| flaws.iter().any(|f| f.contains(phrase)));
            assert!(is_right, "{name} in {dim}D: {flaws:?}");
        }
    }
}

#[test]
fn parts_that_touch_are_found() {
    let joined_on_one_side =
        [rectangle([1.0, 2.0], [0.0, 1.0], [4, 4]), rectangle([0.0, 2.0], [1.0, 2.0], [7, 2])].concat();
    let meshes = [
        ("unmerged nodes", beside_square(rectangle([1.0, 2.0], [0.0, 1.0], [4, 4]))),
        ("rounded coordinates", beside_square(rectangle([1.000001, 2.0], [0.0, 1.0], [5, 5]))),
        ("other nodes", beside_square(rectangle([1.0, 1.2], [-0.13, 1.17], [1, 7]))),
        ("a small part", beside_square(rectangle([1.0, 1.001], [0.3, 0.301], [1, 1]))),
        ("a short contact", beside_square(rectangle([1.0, 2.0], [0.98, 2.0], [3, 3]))),
        ("hanging nodes", joined_to_square(rectangle([1.0, 2.0], [0.0, 1.0], [8, 8]))),
        ("joined on one side", joined_to_square(joined_on_one_side)),
        ("slivers", vec![ring([0.5, 1.0], 12, 0.0), ring([1.0, 1.5], 24, 0.0)]),
        (
            "slivers between shared nodes",
            vec![[ring([0.5, 1.0], 12, 0.0), ring([1.0, 1.5], 24, 0.0)].concat()],
        ),
    ];
    assert_verdict(Some(TOUCH), &meshes);
}

#[test]
fn parts_that_overlap_are_found() {
    let bar = rectangle([0.0, 9.0], [1.0, 1.3], [1, 1]);
    let meshes = [
        ("in part", beside_square(rectangle([0.7, 1.7], [0.4, 1.4], [3, 3]))),
        ("wholly inside", beside_square(rectangle([0.3, 0.31], [0.4, 0.41], [1, 1]))),
        ("meshed twice", beside_square(unit_square())),
        ("crossed bars", vec![bar, rectangle([1.0, 1.3], [0.0, 9.0], [1, 1])]),
        ("a coarser wall", vec![ring([0.5, 1.0], 24, 0.0), ring([1.0, 1.5], 12, 0.0)]),
        ("a finer wall", vec![ring([0.5, 1.0], 12, 0.0), ring([1.0, 1.5], 17, 0.1)]),
    ];
    assert_verdict(Some(OVERLAP), &meshes);
}

#[test]
fn sound_meshes_have_no_flaws() {
    let layer = |s: f64| s.powi(6);
    let sawtooth =
        (0..4).map(f64::from).map(|i| [[0.1 * i, 0.0], [0.1 * (i + 1.0), 0.0], [0.1 * i + 0.05, 1.0]]);
    let meshes = [
        ("joined parts", joined_to_square(rectangle([1.0, 2.0], [0.0, 1.0], [3, 4]))),
        ("boundary layers", vec![grid([8, 8], |s, t| [layer(s), layer(t)])]),
        ("a thin plate", vec![rectangle([0.0, 1.0], [0.0, 1e-6], [4, 1])]),
        ("a re-entrant corner", joined_to_square(rectangle([1.0, 2.0], [0.0, 0.5], [4, 2]))),
        ("a wedge of void", joined_to_square(grid([4, 4], |s, t| [1.0 + s + 0.002 * t, t]))),
        ("sharp teeth", vec![sawtooth.collect()]),
        ("a narrow gap", beside_square(rectangle([1.0001, 2.0], [0.0, 1.0], [5, 5]))),
        ("a narrow curved gap", vec![ring([0.5, 1.0], 12, 0.0), ring([1.001, 1.5], 12, 0.0)]),
        ("far apart", beside_square(rectangle([50.0, 51.0], [0.0, 1.0], [2, 2]))),
        ("corner to corner", beside_square(rectangle([1.0, 2.0], [1.0, 2.0], [3, 3]))),
        ("corner to side", beside_square(vec![[[1.0, 0.4], [2.0, 0.0], [2.0, 1.0]]])),
    ];
    assert_verdict(None, &meshes);
}

#[test]
fn a_flaw_gives_its_evidence_and_remedy() {
    let flaws = |name: &str| read(&data(&format!("../faults/unjoined-wall/{name}")), false).unwrap().flaws;
    assert_eq!(flaws("joined.msh"), [""; 0]);
    let [flaw] = &flaws("m.msh")[..] else { panic!("there should be one flaw") };
    for phrase in
        ["m.msh: parts", TOUCH, "facets, one of them near (", "\"fluid\" and \"wall\"", "Surface{:}"]
    {
        assert!(flaw.contains(phrase), "no {phrase:?} in: {flaw}");
    }
}
