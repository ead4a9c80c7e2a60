mod cuts;

use super::*;
use crate::testing::{irregular_mesh, on_ranks};

#[test]
fn refinement_keeps_volume_tags_and_quality() {
    on_ranks(&[1, 3], |comm| {
        for dim in [2, 3] {
            let meshes = [0, 1, 2, 3].map(|refine| irregular_mesh(comm, dim, 2, refine));
            let worst = meshes.each_ref().map(|mesh| {
                comm.min(
                    (0..mesh.owned_cells)
                        .map(|cell| mesh.geometry(cell).central.quality())
                        .fold(1.0, f64::min),
                )
            });
            assert!(worst[3] > 0.9 * worst[1] && worst[1] > 0.7 * worst[0], "{worst:?}");
            for (mesh, level) in meshes.iter().zip(0..) {
                assert_eq!(mesh.counts(), meshes[0].counts().refined(level));
                assert!(
                    (comm.sum((0..mesh.owned_cells).map(|cell| mesh.geometry(cell).volume()).sum::<f64>())
                        - 1.0)
                        .abs()
                        < 1e-12
                );
                let facets = (dim as u64 - 1) << ((level + 1) * (dim as u32 - 1));
                assert!(mesh.surface_sizes().iter().all(|(_, sizes)| *sizes == [facets, 0]));
                assert!(mesh.facets().all(|facet| mesh.is_exterior(facet) == (mesh.tag(facet) != 0)));
            }
        }
    });
}

#[test]
fn a_box_made_in_parts_is_the_whole_box() {
    on_ranks(&[3], |comm| {
        for (dim, cells) in [(3, [37, 35, 29]), (2, [50, 41, 0])] {
            let shape = BoxMesh {
                nodes: Default::default(),
                dim,
                cells,
                min: [-1.0; 3],
                max: [1.0, 2.0, 3.0],
                stretch: [0.0, 1.5, 0.0],
                periodic: [true, false, false],
            };
            assert!(shape.can_generate_in_parts(comm));
            let hash = |cell: &Cell| {
                bytemuck::cast_slice(&[*cell])
                    .iter()
                    .fold(0, |hash, word: &u64| crate::hash::mix(hash ^ word))
            };
            let (mine, whole) = (shape.generate_part(comm).unwrap(), shape.all_cells());
            assert_eq!(
                comm.digest(mine.iter().map(hash)),
                whole.iter().fold(0, |digest, cell| digest ^ hash(cell))
            );
            assert!((mine.len() as f64) < 1.03 * whole.len() as f64 / 3.0);
        }
    });
}

/// A row of squares whose last side is its first.
#[test]
fn a_period_needs_three_cells() {
    let ring = |squares: u32| {
        let points = 0..2 * (squares + 1);
        SerialMesh {
            dim: 2,
            points: points.clone().map(|point| [(point / 2).into(), (point % 2).into(), 0.0]).collect(),
            identified: points.map(|point| point % (2 * squares)).collect(),
            cells: (0..2 * squares).map(|first| [first, first + 1, first + 2, 0]).collect(),
            cell_tags: vec![0; 2 * squares as usize],
            facet_tags: vec![[0; 4]; 2 * squares as usize],
            ..SerialMesh::default()
        }
    };
    let rings = [1, 2, 3].map(ring);
    assert_eq!(
        rings.each_ref().map(|mesh| stars::Stars::new(mesh).has_ambiguous_edges(mesh)),
        [true, true, false]
    );
    assert_eq!(stars::Stars::new(&rings[2]).entities(&rings[2]), [6.0, 12.0, 6.0, 0.0]);
}

#[test]
fn a_file_that_is_sent_in_several_rounds_arrives_whole() {
    on_ranks(&[3], |comm| {
        let mesh = irregular_mesh(comm, 2, 130, 0);
        assert!(mesh.counts().cells() > partition::CELLS_PER_ROUND as f64);
        assert_eq!(mesh.counts().entities, [131 * 131, 130 * 392, 2 * 130 * 130, 0].map(f64::from));
        assert_eq!(comm.sum(mesh.owned_cells), 2 * 130 * 130);
        assert!((mesh.owned_cells as f64) < 1.03 * mesh.counts().cells() / 3.0);
    });
}
