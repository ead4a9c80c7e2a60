//! Exodus II, MED and VTU files.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::io::Write;

use super::curved::curved_volume;
use super::cut::{MIXED_GROUPS, assert_fills_the_box};
use super::*;
use crate::mesh::read::format::find;

fn by_name(mesh: &SerialMesh) -> BTreeMap<&str, f64> {
    measures(mesh).into_iter().collect()
}

/// Reads a copy of an HDF5 file after an `edit`.
fn edited_hdf5(name: &str, edit: impl Fn(&hdf5_metno::File) -> hdf5_metno::Result<()>) -> Result<SerialMesh> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::copy(data(name), &path).unwrap();
    edit(&hdf5_metno::File::open_rw(&path).unwrap()).unwrap();
    read(&path, false)
}

#[test]
fn the_curved_tube_is_the_same_in_every_format() {
    let expected = mesh("tube-order2.msh");
    for name in ["meshio-tube.vtu", "meshio-tube.xdmf", "meshio-tube.exo", "meshio-tube.med"] {
        let found = mesh(name);
        assert_eq!(
            (&found.points, &found.cells, &found.bends),
            (&expected.points, &expected.cells, &expected.bends)
        );
        assert_eq!((found.facet_tags, found.warnings), (expected.facet_tags.clone(), vec![]), "{name}");
    }
}

/// The cells are straight, so any node out of its sequence would show as a bend.
#[test]
fn the_nodes_of_every_shape_are_in_their_places() {
    let quadratic = [1.0 / 6.0, 1.0 / 3.0, 0.5, 1.0, 1.0, 0.5];
    let files: [(&str, &[f64]); 5] = [
        ("vtk-quadratic.vtu", &quadratic),
        ("vtk-quadratic.exo", &quadratic[..4]),
        ("quadratic.exo", &[3.5, 3.5, 7.0, 7.0]),
        ("vtk-lagrange.vtu", &[1.0 / 6.0, 1.0 / 6.0, 0.5, 1.0, 1.0]),
        ("vtk-plane.vtu", &[0.5, 1.0, 1.0]),
    ];
    for (name, sizes) in files {
        let found = mesh(name);
        assert_eq!((found.bends.len(), &found.warnings), (0, &vec![]), "{name}");
        assert_eq!(found.regions.len(), sizes.len(), "{name}");
        assert!(
            measures(&found).iter().zip(sizes).all(|((_, found), size)| (found - size).abs() < 1e-6),
            "{name}"
        );
    }
    let slab = mesh("meshio-slab.exo");
    assert_eq!((slab.bends.len(), measures(&slab)), (0, vec![("0", 0.64)]));
}

#[test]
fn old_vtu_files_exchange_two_edges_of_the_lagrange_hexahedron() {
    let new = text("vtk-lagrange.vtu");
    let start = new.find("Name=\"connectivity\"").unwrap();
    let start = start + new[start..].find('>').unwrap() + 1;
    let end = start + new[start..].find('<').unwrap();
    let mut nodes: Vec<&str> = new[start..end].split_whitespace().collect();
    // The hexahedron follows cells of 20, 35 and 40 nodes, and these edges follow its corners and ten others.
    nodes[95 + 8 + 20..][..4].rotate_left(2);
    let exchanged = [&new[..start], &nodes.join(" "), &new[end..]].concat();
    assert!(!from_bytes(&exchanged, false).unwrap().bends.is_empty());
    assert_same(
        &from_bytes(exchanged.replace("version=\"2.2\"", "version=\"1.0\""), false).unwrap(),
        &mesh("vtk-lagrange.vtu"),
    );
}

#[test]
fn vtu_is_read_in_every_encoding() {
    let expected = mesh("square-41-quadrilaterals.msh");
    for variant in ["ascii", "inline", "inline-zlib", "base64", "base64-zlib", "raw", "raw-zlib"] {
        let found = mesh(&format!("vtk-square-{variant}.vtu"));
        assert_same(&found, &expected);
        assert_eq!(found.warnings, [""; 0]);
    }
    for name in ["meshio-square-ascii.vtu", "meshio-square-plain.vtu"] {
        let found = mesh(name);
        assert_eq!(
            (&found.cells, measures(&found)),
            (&expected.cells, vec![("3", 1.0), ("1", 2.0), ("2", 1.0)])
        );
    }
}

#[test]
fn faults_of_vtu_files_are_named() {
    let faults = [
        ("ascii", "NumberOfPoints=\"16\"", "NumberOfPoints=\"17\"", "48 values in place of 51"),
        ("ascii", "Name=\"offsets\"", "Name=\"other\"", "the array of offsets is missing"),
        ("ascii", "9 9 9", "9 42 9", "(counted from 0): cells of VTK's type 42"),
        ("ascii", "9 9 9", "9 12 9", "a hexahedron cannot have 4 nodes"),
        ("ascii", "</Piece>", "</Piece><Piece/>", "Merge Blocks"),
        ("base64-zlib", "vtkZLib", "vtkLZ4", "test.msh:2: data from the vtkLZ4DataCompressor"),
        ("base64-zlib", "NumberOfPoints=\"16\"", "NumberOfPoints=\"4000000000\"", "too short to hold"),
    ];
    for (variant, from, to, phrase) in faults {
        assert_refused(
            from_bytes(edited(&format!("vtk-square-{variant}.vtu"), from, to), false),
            &["test.msh", phrase],
        );
    }
}

#[test]
fn compressed_data_are_not_unpacked_beyond_their_size_or_the_memory() {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&vec![0; 2_400_000]).unwrap();
    let packed = encoder.finish().unwrap();
    let outcome = |points: usize| {
        let head = format!(
            "<VTKFile compressor='vtkZLibDataCompressor'><UnstructuredGrid><Piece NumberOfPoints='{points}'><Points>\
             <DataArray type='Float64' format='appended' offset='0'/></Points></Piece></UnstructuredGrid>\
             <AppendedData encoding='raw'>_"
        );
        let sizes = [1, 24, 24, packed.len() as u32].map(u32::to_le_bytes);
        crate::mesh::read::parse(
            Path::new("bomb.vtu"),
            [head.as_bytes(), sizes.as_flattened(), &packed].concat(),
            false,
            Room(1e6),
        )
    };
    assert_refused(outcome(1), &["bomb.vtu:1:", "damaged"]);
    assert_refused(outcome(100_000), &["bomb.vtu", "memory for its array Points"]);
}

#[test]
fn side_sets_hold_the_sides_that_ioss_finds_in_them() {
    let areas = text("sides.txt");
    let areas = areas
        .lines()
        .map(|line| line.split_once(' ').unwrap())
        .map(|(name, area)| (name, area.parse().unwrap()));
    let mut expected: BTreeMap<&str, f64> = areas.collect();
    expected.extend([("tetra", 1.0), ("pyramid", 2.0), ("wedge", 3.5), ("hex", 7.0)]);
    for variant in ["cdf1", "cdf2", "cdf5", "hdf5"] {
        let found = mesh(&format!("sides-{variant}.exo"));
        assert_eq!((by_name(&found), &found.warnings), (expected.clone(), &vec![]));
        assert_eq!((found.regions[1].number, found.surfaces[4].number), (Some(20), Some(21)));
    }
}

#[test]
fn the_sides_of_plane_elements_are_counted_as_their_writer_counts_them() {
    for (side, length) in [(1, 3.0), (2, 5.0), (3, 3.0), (5, 4.0)] {
        let found = edited_hdf5("triangle.exo", |file| file.dataset("side_ss1")?.write_raw(&[side])).unwrap();
        assert_eq!(measures(&found), [("tri3", 6.0), ("tri3_1", length)]);
    }
}

fn put(file: &hdf5_metno::File, name: &str, values: &[i32]) -> hdf5_metno::Result<()> {
    file.new_dataset_builder().with_data(values).create(name).map(drop)
}

#[test]
fn blocks_of_facets_and_side_sets_stay_apart_and_node_sets_are_left_out() {
    // The wall is block 0, and the fluid block 1.
    let with_side_set = edited_hdf5("meshio-tube.exo", |file| {
        [("ss_prop1", 0), ("elem_ss1", 29), ("side_ss1", 1)]
            .iter()
            .try_for_each(|&(name, value)| put(file, name, &[value]))
    });
    let found = with_side_set.unwrap();
    assert_eq!(found.surfaces.iter().map(|group| group.number).collect::<Vec<_>>(), [Some(0), Some(2)]);
    assert_eq!(by_name(&found)["2"], by_name(&mesh("tube-order2.msh"))["wall"]);
    assert_warns(&edited_hdf5("meshio-tube.exo", |file| put(file, "node_ns1", &[1])).unwrap(), "node sets");
}

#[test]
fn faults_of_exodus_files_are_named() {
    let set = |name: &'static str, values: &'static [f64]| {
        edited_hdf5("sides-hdf5.exo", move |file| file.dataset(name)?.write_raw(values))
    };
    assert_refused(
        set("connect1", &[1.0, 2.0, 3.0, 24.0]),
        &["sides-hdf5.exo, element 1:", "has 23, numbered from 1"],
    );
    assert_refused(set("connect1", &[1.0, 2.0, 3.0, 3.0]), &["element 1:", "flat"]);
    assert_refused(set("side_ss2", &[5.0]), &["side_ss2", "element 1 is a tetrahedron, and has no side 5"]);
    assert_refused(set("elem_ss2", &[5.0]), &["elem_ss2", "element 5"]);
    assert_refused(
        edited_hdf5("sides-hdf5.exo", |file| file.unlink("connect2")),
        &["connect2 cannot be read"],
    );

    let part = edited_hdf5("sides-hdf5.exo", |file| put(file, "el_blk_cnt_global", &[1, 1, 1, 2]));
    assert_refused(part, &["only 4 of the 5 elements", "epu"]);

    let mut bytes = std::fs::read(data("sides-cdf2.exo")).unwrap();
    assert_refused(from_bytes(&bytes[..300], false), &["test.msh, byte ", "cut short"]);
    let name = find(&bytes, b"WEDGE").unwrap();
    bytes[name..name + 5].copy_from_slice(b"NSIDE");
    assert_refused(from_bytes(bytes, false), &["block 30", "`NSIDE`"]);
    assert_refused(from_bytes([&b"CDF\x01"[..], &[0; 28]].concat(), false), &["no Exodus II mesh"]);
}

#[test]
fn med_groups_come_from_families() {
    let found = mesh("gmsh-mixed.med");
    assert_fills_the_box(&found);
    assert_eq!((by_name(&found), found.bends.len()), (MIXED_GROUPS.into(), 0));
    assert!(found.regions.iter().chain(&found.surfaces).all(|group| group.number.is_none()));

    let tube = mesh("meshio-tube.med");
    let names: Vec<&str> = measures(&tube).into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["everything", "fluid", "everything", "wall"]);
    let shell = curved_volume(&mesh("gmsh-shell.med"));
    assert!((shell / (PI / 6.0 * (1.5_f64.powi(3) - 1.0)) - 1.0).abs() < 1e-3, "{shell}");
}

#[test]
fn med_may_lack_time_steps_or_hold_several_meshes() {
    let found = edited_hdf5("meshio-tube.med", |file| {
        let step = "ENS_MAA/mesh/-0000000000000000001-0000000000000000001";
        ["NOE", "MAI"]
            .iter()
            .try_for_each(|name| file.relink(&format!("{step}/{name}"), &format!("ENS_MAA/mesh/{name}")))?;
        file.unlink(step)?;
        file.relink("FAS/mesh", "ENS_MAA/mesh/FAS")?;
        file.create_group("ENS_MAA/a skin")?.new_attr::<i32>().create("DIM")?.write_scalar(&2)
    });
    let found = found.unwrap();
    assert_same(&found, &mesh("meshio-tube.med"));
    assert_warns(&found, "2 meshes, \"mesh\" is read");
}

#[test]
fn faults_of_med_files_are_named() {
    let place = |end: &str| format!("ENS_MAA/mesh/-0000000000000000001-0000000000000000001/{end}");
    let edit =
        |edit: &dyn Fn(&hdf5_metno::File) -> hdf5_metno::Result<()>| edited_hdf5("meshio-tube.med", edit);
    assert_refused(edit(&|file| file.create_group(&place("MAI/POE")).map(drop)), &["MAI/POE", "polyhedra"]);
    assert_refused(
        edit(&|file| file.unlink(&place("NOE/COO"))),
        &["meshio-tube.med: at /ENS_MAA", "NOE/COO", "damaged"],
    );
    assert_refused(
        edit(&|file| file.relink(&place("MAI/TR6"), &place("MAI/TR3"))),
        &["MAI/TR3", "nodes are listed for"],
    );
    assert_refused(edit(&|file| file.group("ENS_MAA/mesh")?.attr("TYP")?.write_scalar(&1)), &["structured"]);
    let hollow = |file: &hdf5_metno::File| {
        file.unlink(&place("MAI/T10/NOD"))?;
        file.new_dataset::<i32>().chunk([8]).shape([1 << 40]).create(&*place("MAI/T10/NOD")).map(drop)
    };
    assert_refused(edit(&hollow), &["does not hold"]);
}

#[test]
fn every_format_counts_its_memory_and_has_no_periodicity() {
    for name in ["meshio-tube.vtu", "sides-cdf2.exo"] {
        let length = data(name).metadata().unwrap().len() as f64;
        assert_refused(crate::mesh::read::read(&data(name), false, length), &[name, "mesh.refine"]);
    }
    for name in ["meshio-tube.vtu", "sides-cdf2.exo", "meshio-tube.exo", "meshio-tube.med"] {
        let within = |memory: f64| {
            super::super::list(&data(name), std::fs::read(data(name)).unwrap(), false, Room(memory))
                .map(|_| SerialMesh::default())
        };
        assert_refused(within(100.0), &[name, "memory for its array"]);
        assert!(within(1e6).is_ok());
        assert_refused(read(&data(name), true), &[name, "mesh.periodic"]);
    }
}
