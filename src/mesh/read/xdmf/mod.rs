//! XDMF meshes, as DOLFINx, legacy FEniCS and meshio write them.
//!
//! One grid is the mesh. The others, in the same file or beside it, can only tag its cells and
//! facets. So `xi:include` and `Reference` need not be followed: a grid without points of its
//! own must fit the mesh's.

mod companions;
mod document;
mod grid;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::format::{self, from_windows_1252};
use super::geometry::{Bounds, Vector};
use super::listing::{ABSENT, Element, Label, Listing, Origin, Positions, key};
use super::locator::Locator;
use super::refusal;
use super::room::Room;
use crate::error::Result;
use document::{Document, has};
use grid::{Grid, Simplex, own};

/// Each grid costs a pass over the mesh. A time series counts as one.
const MAX_GRIDS: usize = 64;

pub fn parse<'a>(path: &'a Path, bytes: &[u8], room: Room) -> Result<(Listing, Origin<'a>)> {
    let origin = Origin { path, positions: Positions::Cells };
    let mut grids = read_grids(path, bytes, room)?;
    let with_points = (0..grids.len()).rev().filter(|&i| grids[i].points.is_some());
    let main = with_points.max_by_key(|&i| grids[i].dim()).ok_or_else(|| {
        origin.refusal(
            "no Grid has both a Topology and a Geometry of its own. Name the file that holds the mesh itself",
        )
    })?;
    let mut builder = Builder::new(grids.remove(main), &origin)?;
    let dim = builder.listing.dim();
    for grid in grids {
        if builder.add_tags(&[grid], &[dim - 1, dim]).is_none() {
            builder
                .listing
                .warnings
                .push("a further Grid does not fit the first mesh in the file and is left out".into());
        }
    }
    let facet_file = builder.add_companion(companions::candidates(path, false), dim - 1, room);
    // A file of facet tags may hold the cell tags as well.
    builder.add_companion(
        facet_file.into_iter().chain(companions::candidates(path, true)).collect(),
        dim,
        room,
    );
    Ok((builder.listing, origin))
}

fn read_grids(path: &Path, bytes: &[u8], room: Room) -> Result<Vec<Grid>> {
    let text =
        std::str::from_utf8(bytes).map_or_else(|_| Cow::Owned(from_windows_1252(bytes)), Cow::Borrowed);
    let document = Document::parse(path, &text, room)?;
    let mut grids = Vec::new();
    for node in document.xml.descendants().filter(|node| node.tag_name().name() == "Grid") {
        let Some(topology) = own(node, "Topology") else { continue };
        let in_collection = |kind| node.parent().is_some_and(|parent| has(parent, "CollectionType", kind));
        let follows = || node.prev_siblings().skip(1).any(|sibling| own(sibling, "Topology").is_some());
        if in_collection("Temporal") && follows() {
            continue;
        }
        if in_collection("Spatial") && own(node, "Geometry").is_some() && follows() {
            return Err(document
                .error(node, "the mesh is a collection of pieces. Merge them and write a single Grid"));
        }
        if grids.len() == MAX_GRIDS {
            return Err(refusal(
                path,
                format!("there are over {MAX_GRIDS} Grids. Write the mesh and its tags alone"),
            ));
        }
        grids.push(Grid::read(&document, node, topology)?);
    }
    Ok(grids)
}

struct Builder {
    listing: Listing,
    /// Indices into `listing.labels`, by group.
    labels: BTreeMap<Option<i64>, u32>,
    /// How many of the listed cells are those of the mesh. The rest repeat them with tags.
    cell_count: usize,
    /// By dimension: whether any element is in a group.
    tagged: [bool; 4],
}

impl Builder {
    fn new(mesh: Grid, origin: &Origin) -> Result<Self> {
        let listing = Listing {
            points: mesh.points.unwrap_or_default(),
            quadrilateral: mesh.quadrilateral,
            higher_order: mesh.higher_order,
            warnings: mesh.warning.into_iter().collect(),
            ..Listing::default()
        };
        let count = listing.points.len();
        let mut builder = Self { listing, labels: BTreeMap::new(), cell_count: 0, tagged: [false; 4] };
        for simplex in mesh.simplices {
            if simplex.nodes.iter().any(|&node| node as usize >= count) {
                let message = format!(
                    "the cell uses a node that is missing: the Geometry has {count}, numbered from 0. Write the mesh again"
                );
                return Err(origin.error(simplex.index, message));
            }
            builder.push(simplex);
        }
        builder.cell_count = builder.listing.elements[builder.listing.dim()].len();
        Ok(builder)
    }

    fn push(&mut self, Simplex { dim, nodes, index, group }: Simplex) {
        let label = *self.labels.entry(group).or_insert_with(|| {
            self.listing.add_label(Label { entity: 0, groups: group.into_iter().collect() })
        });
        self.tagged[dim] |= group.is_some();
        self.listing.elements[dim].push(Element { nodes, label, position: index });
    }

    /// Takes and returns the first file that fits the mesh, unless there are tags of `dim` already.
    fn add_companion(&mut self, candidates: Vec<PathBuf>, dim: usize, room: Room) -> Option<PathBuf> {
        if self.tagged[dim] {
            return None;
        }
        let what = if dim == self.listing.dim() { "cell" } else { "facet" };
        for candidate in candidates {
            let name = candidate.file_name().unwrap_or_default().display();
            let warning =
                match format::load(&candidate, room).and_then(|bytes| read_grids(&candidate, &bytes, room)) {
                    Err(error) => format!("no {what} tags are read from {error}"),
                    Ok(grids) => match self.add_tags(&grids, &[dim]) {
                        None => format!("{name} does not fit this mesh, so no {what} tags are read from it"),
                        Some(0) => continue,
                        Some(_) => format!("the {what} tags are read from {name}"),
                    },
                };
            self.listing.warnings.push(warning);
            if self.tagged[dim] {
                return Some(candidate);
            }
        }
        None
    }

    /// Adds the tagged simplices of the dimensions `dims` and returns their number, if each is
    /// a cell or a facet of the mesh.
    fn add_tags(&mut self, grids: &[Grid], dims: &[usize]) -> Option<usize> {
        let mut tagged = Vec::new();
        for grid in grids {
            let renumbered = grid
                .points
                .as_ref()
                .filter(|&points| *points != self.listing.points)
                .map(|points| self.locate(points));
            for simplex in grid.simplices.iter().filter(|simplex| dims.contains(&simplex.dim)) {
                let mut nodes = simplex.nodes;
                if let Some(renumbered) = &renumbered {
                    for node in &mut nodes[..=simplex.dim] {
                        *node = *renumbered.get(*node as usize).filter(|&&node| node != ABSENT)?;
                    }
                }
                if simplex.group.is_some() {
                    tagged.push(Simplex { nodes, ..*simplex });
                }
            }
        }
        if !self.contains(&tagged) {
            return None;
        }
        let count = tagged.len();
        if count > 0 {
            self.listing.warnings.extend(grids.iter().filter_map(|grid| grid.warning.clone()));
        }
        tagged.into_iter().for_each(|simplex| self.push(simplex));
        Some(count)
    }

    /// For each of `points`, the nearest point of the mesh within single precision, or `ABSENT`.
    fn locate(&self, points: &[[f64; 3]]) -> Vec<u32> {
        let own = &self.listing.points;
        // A 2D mesh and its tags may differ in whether z was kept.
        let planar = self.listing.dim() == 2;
        let place = |&[x, y, z]: &[f64; 3]| Vector::new(x, y, if planar { 0.0 } else { z });
        let bounds = Bounds::of(own);
        let locator = Locator::new((0..).zip(own.iter().map(place)), 1e-7 * bounds.size.max() + bounds.noise);
        let nearest = |point: Vector| {
            let distance = |&node: &u32| (place(&own[node as usize]) - point).amax();
            locator.near(point).take(64).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(ABSENT)
        };
        points.iter().map(place).map(nearest).collect()
    }

    /// Whether each simplex is a cell or a facet of the mesh.
    fn contains(&self, simplices: &[Simplex]) -> bool {
        if simplices.iter().any(|simplex| simplex.nodes.contains(&ABSENT)) {
            return false;
        }
        let dim = self.listing.dim();
        let mut keys: Vec<[u32; 4]> =
            simplices.iter().map(|s| key(s.nodes[..=s.dim].iter().copied())).collect();
        keys.sort_unstable();
        keys.dedup();
        let mut found = vec![false; keys.len()];
        for cell in &self.listing.elements[dim][..self.cell_count] {
            // Leaving out each vertex gives the facets, and leaving out none the cell.
            for left_out in 0..=dim + 1 {
                if let Ok(index) =
                    keys.binary_search(&key((0..=dim).filter(|&i| i != left_out).map(|i| cell.nodes[i])))
                {
                    found[index] = true;
                }
            }
        }
        found.into_iter().all(|found| found)
    }
}
