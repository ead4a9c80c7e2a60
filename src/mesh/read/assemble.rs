//! Makes a valid mesh of what a file lists, or says why there is none.
//!
//! Equal cells and equal facets are found by sorting their nodes: all cells at once, and the facets star by star.

use super::geometry::{Bounds, LARGEST_SIZE, boundary_tolerance, centroid, is_flat, show};
use super::groups::Tagger;
use super::listing::{ABSENT, Element, Listing, Origin, Side, facet_key, key};
use crate::error::Result;
use crate::mesh::SerialMesh;
use crate::mesh::stars::Stars;

/// What assembly learns beyond the mesh, for periodicity and the search for flaws.
pub struct Topology {
    /// For each point of the listing, its index in the mesh or `ABSENT`.
    pub vertex: Vec<u32>,
    /// The keys of the facets that have one cell, sorted.
    pub boundary: Vec<[u32; 3]>,
    /// The same facets, by their cells.
    pub boundary_sides: Vec<Side>,
    /// See `boundary_tolerance`.
    pub tolerance: f64,
}

impl Topology {
    /// The key of a listed facet, in the mesh's numbering.
    pub fn key_of(&self, facet: &Element, dim: usize) -> [u32; 3] {
        key(facet.nodes[..dim].iter().map(|&node| self.vertex[node as usize]))
    }
}

/// Takes the cells out of the `listing`.
pub fn assemble(listing: &mut Listing, origin: &Origin) -> Result<(SerialMesh, Topology)> {
    let dim = listing.dim();
    let mut mesh = SerialMesh { dim, warnings: listing.warnings.clone(), ..SerialMesh::default() };
    let positions = take_cells(&mut mesh, listing);
    let vertex = take_points(&mut mesh, listing);
    check_geometry(&mut mesh, &positions, origin)?;
    let mut topology = Topology { vertex, boundary: Vec::new(), boundary_sides: Vec::new(), tolerance: 0.0 };
    topology.boundary_sides = take_facets(&mut mesh, listing, &topology, &positions, origin)?;
    let key_of = |side: &Side| facet_key(&mesh.cells[side.cell][..=dim], side.opposite);
    topology.boundary = topology.boundary_sides.iter().map(key_of).collect();
    topology.tolerance = boundary_tolerance(&mesh.points, &topology.boundary, dim);
    Ok((mesh, topology))
}

/// Keeps the first listing of each cell, with the groups of all. Returns their positions.
fn take_cells(mesh: &mut SerialMesh, listing: &mut Listing) -> Vec<usize> {
    let listed = std::mem::take(&mut listing.elements[mesh.dim]);
    let mut sorted: Vec<([u32; 4], u32)> =
        listed.iter().zip(0..).map(|(cell, i)| (key(cell.nodes[..=mesh.dim].iter().copied()), i)).collect();
    sorted.sort_unstable();

    let mut tagger = Tagger::new(listing);
    let mut tags = vec![ABSENT; listed.len()];
    let mut repeats = 0;
    for copies in sorted.chunk_by(|a, b| a.0 == b.0) {
        let labels = copies.iter().map(|&(_, i)| listed[i as usize].label);
        // MSH 2 lists a cell once for each of its groups, which deserves no warning.
        repeats += labels.clone().zip(labels.clone().skip(1)).filter(|(a, b)| a == b).count();
        tags[copies[0].1 as usize] = tagger.tag(labels);
    }
    drop(sorted);
    if repeats > 0 {
        mesh.warnings.push(format!("repeated cells are left out: {repeats}"));
    }
    let mut positions = Vec::new();
    for (cell, tag) in listed.iter().zip(tags).filter(|&(_, tag)| tag != ABSENT) {
        mesh.cells.push(cell.nodes);
        mesh.cell_tags.push(tag);
        positions.push(cell.position);
    }
    mesh.regions = tagger.finish(mesh.dim, &mut mesh.cell_tags, &mut mesh.warnings);
    positions
}

/// Keeps the corners of cells, in their order, and returns the new index of each listed point.
fn take_points(mesh: &mut SerialMesh, listing: &Listing) -> Vec<u32> {
    let mut vertex = vec![ABSENT; listing.points.len()];
    for &node in mesh.cells.iter().flat_map(|cell| &cell[..=mesh.dim]) {
        vertex[node as usize] = 0;
    }
    for (index, &point) in vertex.iter_mut().zip(&listing.points).filter(|(index, _)| **index != ABSENT) {
        *index = mesh.points.len() as u32;
        mesh.points.push(point);
    }
    for node in mesh.cells.iter_mut().flat_map(|cell| &mut cell[..=mesh.dim]) {
        *node = vertex[*node as usize];
    }
    vertex
}

/// Also moves a 2D mesh into the plane z = 0.
fn check_geometry(mesh: &mut SerialMesh, positions: &[usize], origin: &Origin) -> Result<()> {
    let dim = mesh.dim;
    let bounds = Bounds::of(&mesh.points);
    if bounds.size.max() != 0.0 && !(1.0 / LARGEST_SIZE..LARGEST_SIZE).contains(&bounds.size.max()) {
        return Err(origin.refusal(format!(
            "the mesh measures {:e} across, which is outside 1e-50 to 1e50. Check its coordinates and unit",
            bounds.size.max()
        )));
    }
    if dim == 2 {
        if !bounds.is_thin_along(2) {
            return Err(origin.refusal(
                "the file holds a surface in space: cells outside a plane z = constant, and no \
                 volumes. For a 3D problem, add a Physical Volume (Gmsh saves only what is in a physical \
                 group) and mesh with `gmsh -3`. For a 2D problem, draw the domain in the x-y plane",
            ));
        }
        if mesh.points[0][2].abs() > 1e-7 * bounds.size.max() {
            let z = mesh.points[0][2];
            mesh.warnings.push(format!("the 2D mesh lies in the plane z = {z:?} and is moved to z = 0"));
        }
        mesh.points.iter_mut().for_each(|point| point[2] = 0.0);
    }
    let mut flat = mesh.cells.iter().zip(positions).filter(|(cell, _)| is_flat(&mesh.points, &cell[..=dim]));
    let Some((cell, &position)) = flat.next() else { return Ok(()) };
    Err(origin.error(
        position,
        format!(
            "the cell at {} is flat: it has no {} (flat cells in all: {}). Remove tiny or doubled features \
             from the geometry and mesh it again; in Gmsh, try Coherence and Mesh.OptimizeNetgen = 1",
            show(centroid(&mesh.points, &cell[..=dim]), dim),
            if dim == 2 { "area" } else { "volume" },
            1 + flat.count()
        ),
    ))
}

/// Tags the facets of the cells, and returns those on the boundary in the order of their keys.
fn take_facets(
    mesh: &mut SerialMesh,
    listing: &Listing,
    topology: &Topology,
    positions: &[usize],
    origin: &Origin,
) -> Result<Vec<Side>> {
    let dim = mesh.dim;
    let stars = Stars::new(mesh);
    let mut boundary = Vec::new();
    let mut sides = Vec::new();
    for vertex in 0..mesh.points.len() as u32 {
        list_sides(&mut sides, &stars, &mesh.cells, dim, vertex);
        sides.sort_unstable();
        for sharing in sides.chunk_by(|a, b| a.0 == b.0) {
            match *sharing {
                [(_, slot)] => boundary.push(Side { cell: slot / 4, opposite: slot % 4 }),
                [_, _, (facet, slot), ..] => {
                    let message = format!(
                        "the facet at {} is shared by {} cells, so cells overlap. Make overlapping parts of the \
                         geometry disjoint (in Gmsh, with BooleanFragments or a hole) and mesh it again",
                        show(centroid(&mesh.points, &facet[..dim]), dim),
                        sharing.len()
                    );
                    return Err(origin.error(positions[slot / 4], message));
                }
                _ => {}
            }
        }
    }

    let mut tagged: Vec<([u32; 3], u32)> = listing.elements[dim - 1]
        .iter()
        .filter(|facet| !listing.labels[facet.label as usize].groups.is_empty())
        .map(|facet| (topology.key_of(facet, dim), facet.label))
        .collect();
    tagged.sort_unstable();
    let mut tagger = Tagger::new(listing);
    mesh.facet_tags = vec![[0; 4]; mesh.cells.len()];
    let tags = mesh.facet_tags.as_flattened_mut();
    let mut strays = listing.stray_facets;
    for copies in tagged.chunk_by(|a, b| a.0 == b.0) {
        let facet = copies[0].0;
        list_sides(&mut sides, &stars, &mesh.cells, dim, facet[0]);
        sides.retain(|side| side.0 == facet);
        if sides.is_empty() {
            strays += copies.len();
            continue;
        }
        let tag = tagger.tag(copies.iter().map(|copy| copy.1));
        sides.iter().for_each(|side| tags[side.1] = tag);
    }
    mesh.surfaces = tagger.finish(dim - 1, tags, &mut mesh.warnings);
    if strays > 0 {
        mesh.warnings.push(format!(
            "tagged facets that belong to no cell are left out: {strays}. If they should count, embed \
             them in the domain, or put the part that they bound in a physical group"
        ));
    }
    Ok(boundary)
}

/// Lists the facets of `cells` whose lowest vertex is this one, each with its index into the flattened `facet_tags`.
fn list_sides(
    sides: &mut Vec<([u32; 3], usize)>,
    stars: &Stars,
    cells: &[[u32; 4]],
    dim: usize,
    vertex: u32,
) {
    sides.clear();
    for cell in stars.around(vertex) {
        let nodes = &cells[cell][..=dim];
        let lower = nodes.iter().filter(|&&node| node < vertex).count();
        for (opposite, &node) in nodes.iter().enumerate() {
            if node != vertex && lower == usize::from(node < vertex) {
                sides.push((facet_key(nodes, opposite), 4 * cell + opposite));
            }
        }
    }
}
