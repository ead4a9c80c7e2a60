use fastrand::Rng;

use super::*;
use crate::mesh::{BoxMesh, CoarseMesh, MeshSource, Shape};
use crate::testing::{irregular_mesh, on_ranks};

/// A unit square or cube with thin cells at the walls y = 0 and y = 1. Collective.
fn layered_mesh(comm: Comm, dim: usize, cells: [usize; 3]) -> Mesh {
    let shape =
        BoxMesh { dim, cells, min: [0.0; 3], max: [1.0; 3], stretch: [0.0, 5.0, 0.0], ..BoxMesh::default() };
    let source = MeshSource::plain(Shape::Box(shape), String::new());
    CoarseMesh::open(comm, &source).unwrap().distribute(comm).unwrap()
}

/// Where the lookup takes each of `points` to be. Collective.
fn positions(lookup: &Lookup, points: &[Vector]) -> Vec<Option<Vector>> {
    lookup.fetch(points, |cell, at| {
        assert!(cell < lookup.mesh.owned_cells && at.iter().all(|&coordinate| coordinate >= 0.0));
        lookup.mesh.geometry(cell).position(at)
    })
}

fn random_points(rng: &mut Rng, dim: usize, count: usize, margin: f64) -> Vec<Vector> {
    let mut coordinate = || (1.0 + 2.0 * margin) * rng.f64() - margin;
    (0..count).map(|_| padded(&[coordinate(), coordinate(), coordinate()][..dim])).collect()
}

#[test]
fn points_in_and_near_the_mesh_get_its_nearest_point() {
    on_ranks(&[1, 3], |comm| {
        let mut rng = Rng::with_seed(comm.rank as u64);
        for dim in [2, 3] {
            // A single square has too few cells for three ranks.
            let meshes = [
                irregular_mesh(comm, dim, 3, 0),
                layered_mesh(comm, dim, [4, 12, 4]),
                layered_mesh(comm, dim, [1; 3]),
            ];
            for mesh in &meshes {
                let lookup = Lookup::new(mesh, |_| true);
                for chunk in 0..3 {
                    let count = if chunk == comm.rank { 0 } else { 500 };
                    let points = random_points(&mut rng, dim, count, 0.05);
                    for (point, found) in points.iter().zip(positions(&lookup, &points)) {
                        let nearest = point.map(|coordinate| coordinate.clamp(0.0, 1.0));
                        assert!(norm(sub(found.unwrap(), nearest)) < 1e-7, "{point:?} gave {found:?}");
                    }
                }
            }
        }
    });
}

#[test]
fn points_far_from_the_included_cells_get_nothing() {
    on_ranks(&[1, 3], |comm| {
        for dim in [2, 3] {
            let mesh = layered_mesh(comm, dim, [4, 12, 4]);
            let points = [[0.3, 0.4, 0.0], [0.7, 0.4, 0.0], [0.1, -0.2, 0.0], [9.0; 3], [f64::NAN; 3]];
            let left = Lookup::new(&mesh, |cell| mesh.cells[cell].centroid(dim)[0] < 0.25);
            let found = positions(&left, &points);
            assert!(norm(sub(found[0].unwrap(), [0.25, 0.4, 0.0])) < 1e-12);
            assert_eq!(found[1..], [None; 4]);
            assert_eq!(positions(&Lookup::new(&mesh, |_| false), &points), [None; 5]);
        }
    });
}

#[test]
fn a_vertex_gets_the_cell_with_the_lowest_number() {
    on_ranks(&[1, 3], |comm| {
        for dim in [2, 3] {
            let mesh = irregular_mesh(comm, dim, 3, 0);
            let lookup = Lookup::new(&mesh, |_| true);
            let own = &mesh.cells[..mesh.owned_cells];
            let vertices: Vec<Vector> = own.iter().flat_map(|cell| cell.corners[..=dim].to_vec()).collect();
            let found = lookup.fetch(&vertices, |cell, _| [lookup.number(cell) as f64; 3]);
            for (vertex, found) in vertices.iter().zip(found) {
                let around =
                    (0..mesh.cells.len()).filter(|&cell| mesh.cells[cell].corners[..=dim].contains(vertex));
                let lowest = around.map(|cell| lookup.number(cell)).min();
                assert_eq!(found.map(|value| value[0] as u64), lowest);
            }
        }
    });
}
