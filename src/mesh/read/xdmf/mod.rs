//! XDMF meshes, as DOLFINx, legacy FEniCS and meshio write them.
//!
//! One grid is the mesh. The others, in the same file or beside it, can only tag its cells and
//! facets. So `xi:include` and `Reference` need not be followed: a grid without points of its
//! own must fit the mesh's.

pub mod companions;
mod document;
mod grid;

use std::path::{Path, PathBuf};

use super::arrays::Collector;
use super::format;
use super::geometry::{Bounds, Vector};
use super::kind::Kind;
use super::listing::{ABSENT, Listing, Origin, Positions, key};
use super::locator::Locator;
use super::refusal;
use super::room::Room;
use super::shape::{MAX_CORNERS, corners_of};
use super::xml::{Xml, has};
use crate::error::Result;
use document::Document;
use grid::{Entry, Grid, own};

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
    let mut builder = Builder::new(grids.remove(main), origin)?;
    let dim = builder.collector.listing.dim();
    for grid in grids {
        if builder.add_tags(vec![grid], &[dim - 1, dim]).is_none() {
            builder
                .collector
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
    Ok((builder.collector.listing, origin))
}

fn read_grids(path: &Path, bytes: &[u8], room: Room) -> Result<Vec<Grid>> {
    let text = format::decode(bytes);
    let document = Document { xml: Xml::parse(path, &text)?, room };
    let mut grids = Vec::new();
    for node in document.xml.tree.descendants().filter(|node| node.tag_name().name() == "Grid") {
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

struct Builder<'a> {
    collector: Collector<'a>,
    /// By dimension: whether any element is in a group.
    tagged: [bool; 4],
}

impl<'a> Builder<'a> {
    fn new(mut mesh: Grid, origin: Origin<'a>) -> Result<Self> {
        let mut collector = Collector::new(mesh.points.take().unwrap_or_default(), 0, origin)?;
        collector.listing.warnings.extend(mesh.tags.warning.take());
        let mut builder = Self { collector, tagged: [false; 4] };
        mesh.entries().try_for_each(|entry| builder.push(entry))?;
        Ok(builder)
    }

    fn push(&mut self, Entry { kind, nodes, index, group }: Entry) -> Result<()> {
        self.tagged[kind.shape.dim()] |= group.is_some();
        self.collector.add(kind, nodes.iter().map(|&node| node.into()), group.as_slice(), index)
    }

    /// Takes and returns the first file that fits the mesh, unless there are tags of `dim` already.
    fn add_companion(&mut self, candidates: Vec<PathBuf>, dim: usize, room: Room) -> Option<PathBuf> {
        if self.tagged[dim] {
            return None;
        }
        let what = if dim == self.collector.listing.dim() { "cell" } else { "facet" };
        for candidate in candidates {
            let name = candidate.file_name().unwrap_or_default().display();
            let warning =
                match format::load(&candidate, room).and_then(|bytes| read_grids(&candidate, &bytes, room)) {
                    Err(error) => format!("no {what} tags are read from {error}"),
                    Ok(grids) => match self.add_tags(grids, &[dim]) {
                        None => format!("{name} does not fit this mesh, so no {what} tags are read from it"),
                        Some(0) => continue,
                        Some(_) => format!("the {what} tags are read from {name}"),
                    },
                };
            self.collector.listing.warnings.push(warning);
            if self.tagged[dim] {
                return Some(candidate);
            }
        }
        None
    }

    /// Adds the tagged elements of the dimensions `dims` and returns their number, if each is
    /// a cell or a facet of the mesh.
    fn add_tags(&mut self, mut grids: Vec<Grid>, dims: &[usize]) -> Option<usize> {
        let is_wanted = |entry: &Entry| dims.contains(&entry.kind.shape.dim());
        for grid in &mut grids {
            let Some(points) = grid.points.take().filter(|points| *points != self.collector.listing.points)
            else {
                continue;
            };
            let renumbered = self.locate(&points);
            grid.nodes.iter_mut().for_each(|node| *node = *renumbered.get(*node as usize).unwrap_or(&ABSENT));
            if grid.entries().filter(is_wanted).any(|entry| entry.corners().contains(&ABSENT)) {
                return None;
            }
        }
        let tagged =
            || grids.iter().flat_map(Grid::entries).filter(|entry| is_wanted(entry) && entry.group.is_some());
        if tagged().any(|entry| entry.corners().contains(&ABSENT))
            || !self.contains(tagged().map(|entry| key(entry.corners().iter().copied())).collect())
        {
            return None;
        }
        let count = tagged().count();
        if count > 0 {
            self.collector.listing.warnings.extend(grids.iter().filter_map(|grid| grid.tags.warning.clone()));
        }
        for entry in tagged() {
            self.push(Entry { kind: Kind::linear(entry.kind.shape), nodes: entry.corners(), ..entry })
                .ok()?;
        }
        Some(count)
    }

    /// For each of `points`, the nearest point of the mesh within single precision, or `ABSENT`.
    fn locate(&self, points: &[[f64; 3]]) -> Vec<u32> {
        let own = &self.collector.listing.points;
        // A 2D mesh and its tags may differ in whether z was kept.
        let planar = self.collector.listing.dim() == 2;
        let place = |&[x, y, z]: &[f64; 3]| Vector::new(x, y, if planar { 0.0 } else { z });
        let bounds = Bounds::of(own);
        let locator = Locator::new((0..).zip(own.iter().map(place)), 1e-7 * bounds.size.max() + bounds.noise);
        let nearest = |point: Vector| {
            let distance = |&node: &u32| (place(&own[node as usize]) - point).amax();
            locator.near(point).take(64).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(ABSENT)
        };
        points.iter().map(place).map(nearest).collect()
    }

    /// Whether each of the `keys` is that of a cell or a facet of the mesh.
    fn contains(&self, mut keys: Vec<[u32; MAX_CORNERS]>) -> bool {
        let dim = self.collector.listing.dim();
        keys.sort_unstable();
        keys.dedup();
        let mut found = vec![false; keys.len()];
        for (shape, corners) in self.collector.listing.outlines(dim) {
            for part in shape.parts().filter(|part| part.count_ones() as usize >= dim) {
                if let Ok(index) = keys.binary_search(&key(corners_of(part).map(|i| corners[i]))) {
                    found[index] = true;
                }
            }
        }
        found.into_iter().all(|found| found)
    }
}
