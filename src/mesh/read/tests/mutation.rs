//! Whatever is done to a file, the outcome is a message or a mesh that keeps its promises.

use std::collections::BTreeSet;

use super::curved::assert_bends_agree;
use super::*;
use crate::mesh::read::format::find;

fn samples() -> Vec<Vec<u8>> {
    let names = [
        "cube-22-partitioned.msh",
        "cube-22-binary.msh",
        "cube-40-partitioned.msh",
        "cube-41.msh",
        "cube-41-partitioned.msh",
        "tube-order2.msh",
        "mixed-order2.msh",
        "square-41-quadrilaterals.msh",
        "square-22-all.msh",
        "square-41.msh",
        "meshio-inline.xdmf",
        "dolfinx.xdmf",
        "sides-cdf1.exo",
        "sides-cdf5.exo",
        "vtk-quadratic.exo",
        "vtk-lagrange.vtu",
        "vtk-square-ascii.vtu",
        "vtk-square-inline.vtu",
        "vtk-square-base64-zlib.vtu",
        "vtk-square-raw.vtu",
        "vtk-square-raw-zlib.vtu",
    ];
    let mut samples: Vec<_> = names.iter().map(|name| std::fs::read(data(name)).unwrap()).collect();
    samples.push(to_binary(&mesh("square-41.msh"), "4", 4, true));
    samples
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    const WORDS: [&str; 12] = [
        "0",
        "1",
        "2",
        "3",
        "-1",
        "4294967295",
        "9223372036854775807",
        "-9223372036854775808",
        "1e308",
        "1e-320",
        "nan",
        "",
    ];
    let at = rng.usize(..bytes.len());
    let end = bytes.len().min(at + rng.usize(1..40));
    match rng.u8(..6) {
        0 => bytes[at] = rng.u8(..),
        1 => bytes[at..end.min(at + 8)].fill([0, 0x7f, 0xff][rng.usize(..3)]),
        2 => drop(bytes.drain(at..end)),
        3 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        _ => {
            let start = bytes[..at].iter().rposition(u8::is_ascii_whitespace).map_or(0, |i| i + 1);
            let end = bytes[at..end].iter().position(u8::is_ascii_whitespace).map_or(end, |i| at + i);
            bytes.splice(start..end, WORDS[rng.usize(..WORDS.len())].bytes());
        }
    }
}

fn assert_valid(mesh: &SerialMesh, periodic: bool) {
    assert!(mesh.points.as_flattened().iter().all(|x| x.is_finite()));
    let used: BTreeSet<u32> = mesh.cells.iter().flat_map(|cell| &cell[..=mesh.dim]).copied().collect();
    assert!(used.into_iter().eq(0..mesh.points.len() as u32));
    assert!(mesh.cells.iter().all(|cell| measure(mesh, &cell[..=mesh.dim]) > 0.0));
    assert_eq!((mesh.cell_tags.len(), mesh.facet_tags.len()), (mesh.cells.len(), mesh.cells.len()));
    for (tags, groups) in
        [(&mesh.cell_tags[..], &mesh.regions), (mesh.facet_tags.as_flattened(), &mesh.surfaces)]
    {
        let carried: BTreeSet<_> = tags.iter().filter(|&&tag| tag != 0).collect();
        assert_eq!(carried, groups.iter().flat_map(|group| &group.tags).collect());
    }
    assert!(mesh.bends.values().flatten().flatten().all(|x| x.is_finite()));
    assert_bends_agree(mesh);
    assert_eq!(mesh.identified.len(), if periodic { mesh.points.len() } else { 0 });
    for (point, &lowest) in (0..).zip(&mesh.identified) {
        assert!(lowest <= point && mesh.identified[lowest as usize] == lowest);
    }
}

/// Gives so many mutants of a `sample` to the `reader`, which must accept some and refuse some.
fn try_mutants(
    sample: &[u8],
    count: usize,
    rng: &mut fastrand::Rng,
    reader: impl Fn(&[u8], bool) -> Result<SerialMesh>,
) {
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..count {
        let mut bytes = sample.to_vec();
        (0..rng.u8(1..3)).for_each(|_| mutate(&mut bytes, rng));
        let periodic = sample[0] == b'$' && rng.bool();
        match reader(&bytes, periodic) {
            Ok(mesh) => {
                assert_valid(&mesh, periodic);
                accepted += 1;
            }
            error => {
                assert_refused(error, &["mutant"]);
                refused += 1;
            }
        }
    }
    assert!(accepted > 0 && refused > 0);
}

#[test]
fn mutated_files_give_a_valid_mesh_or_a_message() {
    let mut rng = fastrand::Rng::with_seed(1);
    for sample in samples() {
        try_mutants(&sample, 1000, &mut rng, |bytes, periodic| parse(&data("mutant"), bytes, periodic));
    }
}

#[test]
fn mutated_hdf5_files_give_a_valid_mesh_or_a_message() {
    let mut rng = fastrand::Rng::with_seed(3);
    let folder = tempfile::tempdir().unwrap();
    for name in ["gmsh-mixed.med", "sides-hdf5.exo", "meshio-tube.exo"] {
        let sample = std::fs::read(data(name)).unwrap();
        let path = folder.path().join(format!("mutant-{name}"));
        let reader = |bytes: &[u8], _| {
            std::fs::write(&path, bytes).unwrap();
            read(&path, false)
        };
        try_mutants(&sample, 150, &mut rng, reader);
        for _ in 0..20 {
            assert_refused(reader(&sample[..rng.usize(..sample.len())], false), &["mutant"]);
        }
    }
}

#[test]
fn a_file_cut_before_its_last_element_is_refused() {
    let mut rng = fastrand::Rng::with_seed(2);
    for sample in samples() {
        let end = [&b"$EndElements"[..], b"</Xdmf>"].iter().find_map(|mark| find(&sample, mark));
        // The others may end in an array that is not needed, and in closing tags.
        let end = end.unwrap_or(sample.len() - 400);
        for length in (0..60).chain((0..200).map(|_| rng.usize(..end))).chain(end - 20..end + 6) {
            assert_refused(parse(&data("cut"), &sample[..length], false), &["cut"]);
        }
    }
}
