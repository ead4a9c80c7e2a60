//! Cuts quadrilaterals, pyramids, prisms and hexahedra into simplices that conform, without new points.
//!
//! Neighbours conform if they cut their common quadrilateral along the same diagonal. So the diagonals are chosen first,
//! and each cell then takes its best cut among those that have them.

mod faces;
mod search;
mod table;

use super::geometry::{centroid, show};
use super::listing::{Element, Listing, MAX_COUNT, Origin, Whole, key};
use super::room::Room;
use super::shape::MAX_CORNERS;
use crate::error::{Error, Result};
use faces::{Faces, Image, Mention};
use search::{Choices, Demand, Diagonal};
use table::{Pattern, Table, halves};

/// A cut of a lower quality than this is folded, or flat but for rounding.
const LEAST_QUALITY: f64 = 1e-9;
/// A cut is good if it has this share of the quality of the cell's best. All cuts of a cube have over 0.7 of it, and a thin
/// cell whose two large faces are cut crosswise has about its thickness over its width.
const GOOD_SHARE: f64 = 0.3;
/// Cuts whose qualities differ by less than this share are equal, so that the rounding of a format does not choose among them.
const EQUAL_QUALITY: f64 = 0.01;

/// Adds the simplices of all other shapes to `listing.elements`. With `periodic`, linked sides are cut alike.
pub fn cut(listing: &mut Listing, periodic: bool, origin: &Origin, room: Room) -> Result<()> {
    let dim = listing.dim();
    let uncut = |dim: usize| -> Vec<usize> {
        (0..listing.wholes[dim].len()).filter(|&i| !listing.wholes[dim][i].kind.shape.is_simplex()).collect()
    };
    let cells = uncut(dim);
    let facets = uncut(dim - 1);
    let most_pieces = |&cell: &usize| Table::of(listing.wholes[dim][cell].kind.shape).most_pieces();
    let count = listing.elements[dim].len() + cells.iter().map(most_pieces).sum::<usize>();
    check_counts(listing, count, origin)?;
    if cells.is_empty() && facets.is_empty() {
        return Ok(());
    }
    room.admit_cells(origin.path, count, 0, 0)?;

    let copies = copies(listing, cells);
    let originals = || {
        copies.iter().filter(|copy| copy.cell == copy.original).map(|copy| &listing.wholes[dim][copy.cell])
    };
    let mentions =
        |whole: &Whole, cell| quadrilaterals(listing, whole).map(move |nodes| Mention { nodes, cell });
    let of_cells = originals().flat_map(|whole| mentions(whole, Some(whole.label)));
    let of_facets = facets.iter().flat_map(|&facet| mentions(&listing.wholes[dim - 1][facet], None));
    let faces = Faces::new(of_cells.chain(of_facets), listing);

    let images = if periodic && dim == 3 { faces.images(listing) } else { Vec::new() };
    let mut choices = faces.first_choices(listing, &images);
    let contested = follow_triangles(&faces, &images, &mut choices, listing, origin)?;
    let demands =
        originals().map(|whole| demand(whole, &faces, listing, origin)).collect::<Result<Vec<_>>>()?;
    if let Err(index) = choices.settle(&demands) {
        let whole = originals().nth(index).expect("each demand is a cell's");
        let cause = "cannot be cut so as to match its neighbours without folding over. It is too warped for its thickness, \
                     or the triangles beside it run the wrong ways. Mesh it finer along its long edges, or with tetrahedra";
        return Err(refuse(whole, cause, listing, origin));
    }

    listing.elements[dim].reserve_exact(count - listing.elements[dim].len());
    let mut demands = demands.iter();
    for Listed { cell, original } in copies {
        if cell == original {
            cut_cell(listing, cell, demands.next().expect("each cell has a demand"), &faces, &choices);
        } else {
            repeat_cell(listing, cell, original);
        }
    }
    for facet in facets {
        cut_facet(listing, facet, &faces, &choices, &contested);
    }
    Ok(())
}

fn check_counts(listing: &Listing, cells: usize, origin: &Origin) -> Result<()> {
    if cells == 0 {
        return Err(origin.refusal(
            "the file has no cells: neither surfaces nor volumes are meshed. Mesh with `gmsh -2` or `gmsh -3`. Once there \
             is a physical group, Gmsh saves only what is in one: add a Physical Surface (2D) or Physical Volume (3D) for \
             the domain",
        ));
    }
    let facets = listing.elements[listing.dim() - 1].len() + 2 * listing.wholes[listing.dim() - 1].len();
    if listing.points.len().max(cells).max(facets) > MAX_COUNT {
        return Err(origin.refusal(format!(
            "the file has more than {MAX_COUNT} nodes or cells. Save a coarser mesh and use mesh.refine"
        )));
    }
    Ok(())
}

/// A file may list a cell once for each of its groups. All copies must be cut as the first is.
struct Listed {
    cell: usize,
    original: usize,
}

/// In the order of `cells`.
fn copies(listing: &Listing, mut cells: Vec<usize>) -> Vec<Listed> {
    let wholes = &listing.wholes[listing.dim()];
    let key_of = |cell: usize| key::<MAX_CORNERS>(listing.corners(&wholes[cell]).iter().copied());
    cells.sort_by_cached_key(|&cell| key_of(cell));
    let runs = cells.chunk_by(|&a, &b| key_of(a) == key_of(b));
    let mut copies: Vec<Listed> =
        runs.flat_map(|run| run.iter().map(|&cell| Listed { cell, original: run[0] })).collect();
    copies.sort_unstable_by_key(|copy| copy.cell);
    copies
}

fn quadrilaterals<'a>(listing: &'a Listing, whole: &Whole) -> impl Iterator<Item = [u32; 4]> + use<'a> {
    let corners = listing.corners(whole);
    whole.kind.shape.quadrilaterals().map(|face| face.map(|corner| corners[corner]))
}

fn refuse(whole: &Whole, cause: &str, listing: &Listing, origin: &Origin) -> Error {
    let place = show(centroid(&listing.points, listing.corners(whole)), listing.dim());
    origin.error(whole.position, format!("the {} at {place} {cause}", whole.kind.shape.name()))
}

/// Fixes the diagonals of faces that meet triangles. Returns the faces, sorted, that meet them along both diagonals.
fn follow_triangles(
    faces: &Faces,
    images: &[Image],
    choices: &mut Choices,
    listing: &Listing,
    origin: &Origin,
) -> Result<Vec<usize>> {
    let met = if listing.dim() == 3 { faces.met_by_triangles(listing, images) } else { Vec::new() };
    met.iter().for_each(|&diagonal| choices.fix(diagonal));
    let contested: Vec<usize> =
        met.windows(2).filter(|pair| pair[0].other() == pair[1]).map(|pair| pair[0].face()).collect();
    if let Some(face) = contested.iter().map(|&face| &faces.0[face]).find(|face| face.cells > 0) {
        return Err(origin.refusal(format!(
            "the quadrilateral face at {} meets triangles along both of its diagonals, so cells overlap there. Mesh it \
             again, with pyramids between the quadrilaterals and the tetrahedra",
            show(centroid(&listing.points, &face.nodes), 3)
        )));
    }
    Ok(contested)
}

/// The part of a cut's pattern that the faces see: a collapsed one has no diagonal.
fn visible(pattern: Pattern, demand: &Demand) -> Pattern {
    pattern
        & demand
            .diagonals
            .iter()
            .rev()
            .fold(0, |mask, diagonal| mask << 1 | Pattern::from(diagonal.is_some()))
}

fn demand(whole: &Whole, faces: &Faces, listing: &Listing, origin: &Origin) -> Result<Demand> {
    let mut demand = Demand { diagonals: [None; 6], sound: 0, good: 0 };
    for (slot, nodes) in demand.diagonals.iter_mut().zip(quadrilaterals(listing, whole)) {
        *slot = faces.diagonal(nodes);
    }
    let table = Table::of(whole.kind.shape);
    let qualities = table.qualities(&listing.points, listing.corners(whole));
    let best = qualities.iter().copied().fold(0.0, f64::max);
    for (cut, quality) in table.cuts.iter().zip(qualities).filter(|&(_, quality)| quality > LEAST_QUALITY) {
        let bit = 1 << visible(cut.pattern, &demand);
        demand.sound |= bit;
        demand.good |= if quality >= GOOD_SHARE * best { bit } else { 0 };
    }
    if demand.sound == 0 {
        let cause = "is flat or tangled: every way to cut it folds over. Smooth or refine the mesh there. If the file was \
                     converted, check the order of the cell's nodes";
        return Err(refuse(whole, cause, listing, origin));
    }
    Ok(demand)
}

fn cut_cell(listing: &mut Listing, cell: usize, demand: &Demand, faces: &Faces, choices: &Choices) {
    let dim = listing.dim();
    let whole = &listing.wholes[dim][cell];
    let table = Table::of(whole.kind.shape);
    let corners = listing.corners(whole);
    let pattern = choices.pattern(demand);
    let rated = table.cuts.iter().zip(table.qualities(&listing.points, corners));
    let matching = rated.filter(|(cut, _)| visible(cut.pattern, demand) == pattern);
    let best = matching
        .reduce(|best, next| if next.1 > best.1 + EQUAL_QUALITY * best.1.abs() { next } else { best });
    let pieces = table.pieces(best.expect("the search has met the demand").0, corners);
    let pieces: Vec<Element> = pieces.map(|nodes| whole.piece(nodes)).collect();

    let is_surface = |diagonal: &Option<Diagonal>| {
        let face = diagonal.map(|diagonal| &faces.0[diagonal.face()]);
        dim == 3 && face.is_some_and(|face| face.cells == 1 || face.is_marked)
    };
    let start = listing.elements[dim].len() as u32;
    listing.elements[dim].extend(pieces);
    let whole = &mut listing.wholes[dim][cell];
    whole.pieces = start..listing.elements[dim].len() as u32;
    whole.surfaces =
        demand.diagonals.iter().rev().fold(0, |bits, diagonal| bits << 1 | u8::from(is_surface(diagonal)));
}

fn repeat_cell(listing: &mut Listing, cell: usize, original: usize) {
    let dim = listing.dim();
    for index in listing.wholes[dim][original].pieces.clone() {
        let piece = listing.wholes[dim][cell].piece(listing.elements[dim][index as usize].nodes);
        listing.elements[dim].push(piece);
    }
}

fn cut_facet(listing: &mut Listing, facet: usize, faces: &Faces, choices: &Choices, contested: &[usize]) {
    let whole = &listing.wholes[2][facet];
    let nodes = quadrilaterals(listing, whole).next().expect("a quadrilateral is its own face");
    let diagonal = faces.diagonal(nodes);
    if diagonal.is_some_and(|diagonal| contested.binary_search(&diagonal.face()).is_ok()) {
        listing.stray_facets += usize::from(!listing.labels[whole.label as usize].groups.is_empty());
        return;
    }
    for [a, b, c] in halves(nodes, diagonal.is_some_and(|first| !choices.is_chosen(first))) {
        if a != b && b != c && c != a {
            listing.elements[2].push(whole.piece([a, b, c, 0]));
        }
    }
}
