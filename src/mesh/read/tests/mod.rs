//! The files come from `tests/data/meshes/remake.sh`, or from the writers here.

mod curved;
mod cut;
mod flaws;
mod formats;
mod gmsh;
mod mutation;
mod periodic;
mod refusals;
mod script;
mod xdmf;

use std::path::{Path, PathBuf};

use super::geometry::position;
use super::room::Room;
use crate::error::{ErrorKind, Result};
use crate::mesh::{Group, SerialMesh};

fn read(path: &Path, periodic: bool) -> Result<SerialMesh> {
    super::read(path, periodic, f64::INFINITY)
}

fn parse(path: &Path, bytes: &[u8], periodic: bool) -> Result<SerialMesh> {
    super::parse(path, bytes.into(), periodic, Room(f64::INFINITY))
}

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/meshes").join(name)
}

fn mesh(name: &str) -> SerialMesh {
    read(&data(name), false).unwrap()
}

fn text(name: &str) -> String {
    std::fs::read_to_string(data(name)).unwrap()
}

/// What Gmsh makes of a test script with these options.
fn meshed(script: &str, options: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.msh");
    let mut gmsh = std::process::Command::new("gmsh");
    gmsh.args(["-v", "1", "-3"]).arg(data(script)).args(options.split_whitespace()).arg("-o").arg(&path);
    let output = gmsh.output().expect("the tests need Gmsh");
    assert!(output.status.success(), "{output:?}");
    std::fs::read_to_string(path).unwrap()
}

/// An MSH 2 file with each node's coordinates rewritten.
fn with_nodes(file: &str, rewrite: impl Fn([f64; 3]) -> [String; 3]) -> String {
    let (head, rest) = file.split_once("$Nodes\n").unwrap();
    let (nodes, tail) = rest.split_once("$EndNodes").unwrap();
    let line = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [tag, x, y, z] => {
            format!("{tag} {}\n", rewrite([x, y, z].map(|word| word.parse().unwrap())).join(" "))
        }
        _ => format!("{line}\n"),
    };
    format!("{head}$Nodes\n{}$EndNodes{tail}", nodes.lines().map(line).collect::<String>())
}

/// A test file with the first `from` replaced.
fn edited(name: &str, from: &str, to: &str) -> String {
    let text = text(name);
    assert!(text.contains(from), "{name} lacks {from:?}");
    text.replacen(from, to, 1)
}

/// Reads bytes as if they were the file `test.msh`.
fn from_bytes(bytes: impl AsRef<[u8]>, periodic: bool) -> Result<SerialMesh> {
    parse(Path::new("test.msh"), bytes.as_ref(), periodic)
}

/// An MSH 2.2 file with nodes numbered from 1. An element is its type, group and nodes. Element
/// `k`, counted from 1, is on line `8 + points.len() + k`.
fn msh2(points: &[[f64; 3]], elements: &[(u32, i64, &[u32])]) -> String {
    let mut file = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", points.len());
    for (tag, [x, y, z]) in (1..).zip(points) {
        file += &format!("{tag} {x:e} {y:e} {z:e}\n");
    }
    file += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    for (tag, (kind, group, nodes)) in (1..).zip(elements) {
        let nodes: Vec<String> = nodes.iter().map(u32::to_string).collect();
        file += &format!("{tag} {kind} 2 {group} 1 {}\n", nodes.join(" "));
    }
    file + "$EndElements\n"
}

const SQUARE: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
const TETRAHEDRON: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

#[track_caller]
fn assert_refused(outcome: Result<SerialMesh>, phrases: &[&str]) {
    let error = outcome.map(drop).expect_err("the mesh should be refused");
    assert_eq!(error.kind(), ErrorKind::Input);
    for phrase in phrases {
        assert!(error.to_string().contains(phrase), "no {phrase:?} in: {error}");
    }
}

#[track_caller]
fn assert_warns(mesh: &SerialMesh, phrase: &str) {
    assert!(mesh.warnings.iter().any(|w| w.contains(phrase)), "no {phrase:?} in {:?}", mesh.warnings);
}

/// Equal but for the warnings, for unused periodicity, and for the last digit that text drops from a coordinate.
#[track_caller]
fn assert_same(found: &SerialMesh, expected: &SerialMesh) {
    assert_eq!(found.points.len(), expected.points.len());
    let mut coordinates = found.points.as_flattened().iter().zip(expected.points.as_flattened());
    assert!(coordinates.all(|(a, b)| (a - b).abs() < 1e-15));
    let (points, warnings) = (expected.points.clone(), expected.warnings.clone());
    let has_unused_periodicity = expected.has_unused_periodicity;
    assert_eq!(&SerialMesh { points, warnings, has_unused_periodicity, ..found.clone() }, expected);
}

/// The length, area or volume of a simplex.
fn measure(mesh: &SerialMesh, nodes: &[u32]) -> f64 {
    let edge = |i: usize| position(&mesh.points, nodes[i]) - position(&mesh.points, nodes[0]);
    match nodes.len() {
        2 => edge(1).norm(),
        3 => edge(1).cross(&edge(2)).norm() / 2.0,
        _ => edge(1).cross(&edge(2)).dot(&edge(3)).abs() / 6.0,
    }
}

fn volume(mesh: &SerialMesh) -> f64 {
    mesh.cells.iter().map(|cell| measure(mesh, &cell[..=mesh.dim])).sum()
}

/// Each group's name and measure to six decimals, regions first. Interior facets count twice.
fn measures(mesh: &SerialMesh) -> Vec<(&str, f64)> {
    let cells = || mesh.cells.iter().map(|cell| &cell[..=mesh.dim]);
    let region = |group: &Group| -> f64 {
        let members = cells().zip(&mesh.cell_tags).filter(|(_, tag)| group.tags.contains(tag));
        members.map(|(cell, _)| measure(mesh, cell)).sum()
    };
    let surface = |group: &Group| {
        let mut sum = 0.0;
        for (cell, tags) in cells().zip(&mesh.facet_tags) {
            for i in (0..=mesh.dim).filter(|&i| group.tags.contains(&tags[i])) {
                sum += measure(mesh, &[&cell[..i], &cell[i + 1..]].concat());
            }
        }
        sum
    };
    let regions = mesh.regions.iter().map(|group| (&*group.name, region(group)));
    let surfaces = mesh.surfaces.iter().map(|group| (&*group.name, surface(group)));
    regions.chain(surfaces).map(|(name, measure)| (name, (measure * 1e6).round() / 1e6)).collect()
}

/// The test square, periodic along x, in the binary layouts that Gmsh does not write on common
/// hardware.
fn to_binary(mesh: &SerialMesh, version: &str, width: usize, big_endian: bool) -> Vec<u8> {
    let mut file =
        format!("$MeshFormat\n{version} 1 {}\n", if version == "4.1" { width } else { 8 }).into_bytes();
    // Appends numbers in the types that the letters name (int, size, double), and then text.
    let mut put = |types: &str, numbers: &[f64], text: &str| {
        for (kind, &number) in types.chars().cycle().zip(numbers) {
            let mut bytes = match kind {
                'd' => number.to_le_bytes().to_vec(),
                _ => (number as i64).to_le_bytes()[..if kind == 's' { width } else { 4 }].to_vec(),
            };
            if big_endian {
                bytes.reverse();
            }
            file.extend(bytes);
        }
        file.extend(text.bytes());
    };
    let (points, cells) = (mesh.points.len() as f64, mesh.cells.len() as f64);
    let tags: Vec<f64> = (1..=mesh.points.len() as u32).map(f64::from).collect();
    let nodes: Vec<f64> =
        tags.iter().zip(&mesh.points).flat_map(|(&tag, &[x, y, z])| [tag, x, y, z]).collect();
    let elements: Vec<f64> = mesh
        .cells
        .iter()
        .zip(0..)
        .flat_map(|(&[a, b, c, _], i)| [i, a, b, c].map(|n| f64::from(n + 1)))
        .collect();
    let affine = [1., 0., 0., 1., 0., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1.];
    let pairs = [4., 2., 1., 3., 4., 7., 11., 8., 12.];
    put("i", &[1.], "\n$EndMeshFormat\n$Nodes\n");
    match version {
        "2.2" => {
            put("", &[], &format!("{points}\n"));
            put("iddd", &nodes, &format!("\n$EndNodes\n$Elements\n{cells}\n"));
            put("i", &[2., cells, 0.], "");
            put("i", &elements, "\n$EndElements\n$Periodic\n1\n1 2 4\n4\n2 1\n3 4\n7 11\n8 12");
        }
        "4" => {
            put("ssiiis", &[1., points, 1., 2., 0., points], "");
            put("iddd", &nodes, "\n$EndNodes\n$Elements\n");
            put("ssiiis", &[1., cells, 1., 2., 2., cells], "");
            put("i", &elements, "\n$EndElements\n$Periodic\n");
            put("iiiis", &[1., 1., 2., 4., -1.], "");
            put("d", &affine, "");
            put("siiiiiiii", &pairs, "");
        }
        _ => {
            put("ssssiiis", &[1., points, 1., points, 2., 1., 0., points], "");
            put("s", &tags, "");
            put("d", mesh.points.as_flattened(), "\n$EndNodes\n$Elements\n");
            put("ssssiiis", &[1., cells, 1., cells, 2., 1., 2., cells], "");
            put("s", &elements, "\n$EndElements\n$Periodic\n");
            put("siiis", &[1., 1., 2., 4., 16.], "");
            put("d", &affine, "");
            put("s", &pairs, "");
        }
    }
    put("", &[], "\n$EndPeriodic\n");
    file
}
