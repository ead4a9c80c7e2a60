//! Refinement, layers and sheets, on seeded meshes with shuffled numbers.

use crate::element::vector::{Vector, add_scaled, norm, scale, sub};
use crate::element::{Element, Rule};
use crate::mesh::part::Part;
use crate::mesh::*;
use crate::parallel::Comm;
use crate::testing::{irregular_mesh, on_ranks};

/// Bends all cells by the interpolant of this `degree` of a smooth map.
fn bent(mesh: Mesh, degree: usize) -> Mesh {
    let dim = mesh.dim;
    let map =
        |[x, y, z]: Vector| scale(0.05, [(3.0 * y + z).sin(), (3.0 * x).cos(), x * y * (dim - 2) as f64]);
    let points = Element::lagrange(dim, degree).points();
    let bend = |cell: usize| {
        let of_node = |at: &[f64; 4]| {
            let mut offset = map(mesh.geometry(cell).position(at));
            (0..=dim).for_each(|vertex| {
                add_scaled(&mut offset, -at[vertex], map(mesh.cells[cell].corners[vertex]))
            });
            offset
        };
        (mesh.cells[cell], points.iter().map(of_node).collect())
    };
    let part: Part = (0..mesh.owned_cells).map(bend).collect();
    Mesh::new(mesh.comm, Outline { map_degree: degree, ..mesh.outline.clone() }, part)
}

/// The volume outside any sheets, and each surface's integral of the normal, in the order of their tags.
fn measures(mesh: &Mesh) -> Vec<f64> {
    let own = (0..mesh.owned_cells).filter(|&cell| !mesh.is_in_sheet(cell));
    let mut areas = vec![[0.0; 3]; 2 * mesh.dim + 1];
    for facet in mesh.facets().filter(|&facet| facet.cell < mesh.owned_cells && mesh.is_exterior(facet)) {
        let rule = Rule::on(mesh.side(facet), mesh.area_degree());
        for (at, weight) in rule.points.iter().zip(&rule.weights).filter(|_| !mesh.is_in_sheet(facet.cell)) {
            let area = mesh.geometry(facet.cell).at(at).facet_area_vector(facet.opposite);
            add_scaled(&mut areas[mesh.tag(facet) as usize], *weight, area);
        }
    }
    let mut sums = [&[own.map(|cell| mesh.geometry(cell).volume()).sum()], areas.as_flattened()].concat();
    mesh.comm.sum_each(&mut sums);
    sums
}

/// It fills the same domain with the same tags, without a crack, a fold or a change of topology.
fn assert_fills(mesh: &Mesh, expected: &[f64], euler: f64) {
    for (found, expected) in measures(mesh).iter().zip(expected) {
        assert!((found - expected).abs() < 1e-11, "{found} and {expected}");
    }
    let [vertices, edges, triangles, tetrahedra] = mesh.counts().entities;
    assert_eq!(vertices - edges + triangles - tetrahedra, euler);
    assert!(mesh.facets().all(|facet| !mesh.is_exterior(facet) || mesh.tag(facet) != 0));
    assert!((0..mesh.cells.len()).all(|cell| mesh.geometry(cell).evenness() > 0.0));
    let mut sides = vec![0; mesh.entities[mesh.dim - 1].map.len()];
    mesh.facets().for_each(|facet| sides[mesh.facet_index(facet)] += 1);
    assert!(sides.iter().all(|&cells| cells <= 2));
    let is_open = |[a, b]: &[Facet; 2]| {
        !mesh.outline.periodic && !mesh.is_in_sheet(a.cell) && !mesh.is_in_sheet(b.cell)
    };
    assert!(
        mesh.shared_facets().filter(is_open).all(|[a, b]| norm(sub(mesh.centre(a), mesh.centre(b))) < 1e-13)
    );
}

/// Cuts layers at the sides whose tags are `chosen`, in the cells that are `included`.
fn layered(mesh: Mesh, chosen: &[u32], included: impl Fn(&Cell) -> bool, first: f64, count: usize) -> Mesh {
    let select = |mesh: &Mesh| {
        let cells: Vec<bool> = mesh.cells.iter().map(&included).collect();
        let wall: Vec<Facet> =
            mesh.facets().filter(|&facet| cells[facet.cell] && chosen.contains(&mesh.tag(facet))).collect();
        (cells, wall)
    };
    let (cells, wall) = select(&mesh);
    let [marked, within] = [Marks::of_facets(&mesh, &wall), Marks::of_cells(&mesh, &cells)];
    let mesh = mesh.without_chords(&marked, &within);
    let (cells, wall) = select(&mesh);
    let ladders = Ladders::new(mesh, &cells, &wall);
    let foreseen = ladders.cells(count);
    let mesh = ladders.cut(first, count).unwrap();
    assert_eq!(mesh.counts().cells(), foreseen);
    mesh
}

/// Gives the cells whose centroid has x above 1/2 the tag 7.
fn halved(mesh: Mesh) -> Mesh {
    let tagged = |cell: usize| {
        let tag = 7 * u32::from(mesh.cells[cell].centroid(mesh.dim)[0] > 0.5);
        (Cell { tag, ..mesh.cells[cell] }, mesh.parent(cell).bend.to_vec())
    };
    Mesh::new(mesh.comm, mesh.outline.clone(), (0..mesh.owned_cells).map(tagged).collect())
}

#[test]
fn refinement_keeps_the_curved_domain() {
    on_ranks(&[1, 3], |comm| {
        for (dim, degree) in [(2, 2), (2, 3), (3, 2), (3, 3)] {
            let coarse = bent(irregular_mesh(comm, dim, 2, 0), degree);
            let mut outline = coarse.outline.clone();
            let part = (0..coarse.owned_cells)
                .map(|cell| (coarse.cells[cell], coarse.parent(cell).bend.to_vec()))
                .collect();
            let part = refine::refine(comm, &mut outline, &part);
            assert_fills(&Mesh::new(comm, outline, part), &measures(&coarse), 1.0);
        }
    });
}

#[test]
fn layers_fill_the_domain_at_any_walls() {
    on_ranks(&[1, 3], |comm| {
        let mut random = fastrand::Rng::with_seed(17);
        for _ in 0..24 {
            let (dim, degree) = (random.usize(2..=3), random.usize(1..=3));
            let mesh = halved(irregular_mesh(comm, dim, random.usize(1..=3), 0));
            let mesh = if degree > 1 { bent(mesh, degree) } else { mesh };
            let chosen: Vec<u32> = (1..=2 * dim as u32).filter(|&tag| tag == 1 || random.bool()).collect();
            let is_partial = random.bool();
            let whole = measures(&mesh);
            let first = 0.1f64.powi(random.i32(0..4));
            let mesh = layered(mesh, &chosen, |cell| !is_partial || cell.tag == 0, first, random.usize(2..6));
            assert_fills(&mesh, &whole, 1.0);
        }
    });
}

#[test]
fn the_first_layer_has_its_thickness_and_the_ranks_equal_shares() {
    on_ranks(&[3], |comm| {
        for dim in [2, 3] {
            let mesh = layered(irregular_mesh(comm, dim, 24 / (dim * (dim - 1)), 0), &[1], |_| true, 1e-3, 5);
            for facet in mesh.facets().filter(|&facet| mesh.tag(facet) == 1) {
                assert!((mesh.thickness(facet) / 1e-3 - 1.0).abs() < 1e-9, "{}", mesh.thickness(facet));
            }
            assert!((mesh.owned_cells as f64) < 1.1 * mesh.counts().cells() / 3.0);
        }
    });
}

fn periodic_box(comm: Comm, dim: usize) -> Mesh {
    let shape = BoxMesh {
        dim,
        cells: [4, 3, 3],
        max: [1.0; 3],
        periodic: [true, false, false],
        ..BoxMesh::default()
    };
    CoarseMesh::open(comm, &MeshSource::plain(Shape::Box(shape), String::new()))
        .unwrap()
        .distribute(comm)
        .unwrap()
}

#[test]
fn layers_keep_a_period() {
    on_ranks(&[1, 3], |comm| {
        for dim in [2, 3] {
            let mesh = periodic_box(comm, dim);
            let whole = measures(&mesh);
            let mesh = layered(mesh, &[3, 4, 5], |_| true, 0.01, 4);
            assert_fills(&mesh, &whole, 0.0);
            assert_eq!(mesh.periodic_directions(&vec![true; mesh.cells.len()]), [[1.0, 0.0, 0.0]]);
        }
    });
}

/// Any facets will do: with free rims, junctions and lone facets, and ending on the boundary or on a solid.
#[test]
fn sheets_part_the_fluid_and_leave_the_mesh_whole() {
    on_ranks(&[1, 3], |comm| {
        const SHEET: u32 = 9;
        for (seed, dim) in (0..16).zip([2, 3].into_iter().cycle()) {
            let mesh = if seed % 8 < 2 { periodic_box(comm, dim) } else { irregular_mesh(comm, dim, 4, 0) };
            let mesh = halved(if seed % 8 > 5 { bent(mesh, 2) } else { mesh });
            let tagged = |cell: usize| {
                let mut new = mesh.cells[cell];
                for facet in (0..=dim)
                    .map(|opposite| Facet { cell, opposite })
                    .filter(|&facet| !mesh.is_exterior(facet))
                {
                    let is_chosen =
                        crate::hash::mix(seed ^ mesh.number(cell, mesh.side(facet)) << 8).is_multiple_of(5);
                    new.facet_tags[facet.opposite] = SHEET * u32::from(is_chosen);
                }
                (new, mesh.parent(cell).bend.to_vec())
            };
            let mesh = Mesh::new(comm, mesh.outline.clone(), (0..mesh.owned_cells).map(tagged).collect());
            let whole = measures(&mesh);
            let select = |mesh: &Mesh| {
                let fluid: Vec<bool> = mesh.cells.iter().map(|cell| seed < 8 || cell.tag == 0).collect();
                let facets = mesh.immersed(&fluid, |facet| mesh.tag(facet) == SHEET);
                (fluid, facets)
            };
            let (fluid, facets) = select(&mesh);
            let mesh = mesh.untangled(&fluid, &facets);
            let (fluid, facets) = select(&mesh);
            let sides = comm.sum(facets.iter().filter(|facet| facet.cell < mesh.owned_cells).count());
            let mesh = mesh.with_sheets(&fluid, &facets).unwrap();

            assert_fills(&mesh, &whole, f64::from(!mesh.outline.periodic));
            let sheets = mesh.outline.sheets.as_ref().unwrap();
            let prisms = mesh.cells[..mesh.owned_cells]
                .iter()
                .filter(|cell| sheets.surface_of(cell.tag) == Some(SHEET));
            assert!(sides > 0 && comm.sum(prisms.count()) == dim * sides);
        }
    });
}
