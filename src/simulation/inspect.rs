//! What a mesh file holds.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::log::Log;
use super::setup::check_room;
use crate::error::Result;
use crate::mesh::{CoarseMesh, MeshSource, Shape};
use crate::parallel::Comm;
use crate::text::{count, short};

/// Cells below this quality are counted apart.
const POOR: f64 = 0.1;
/// The peak of building a mesh. Fitted to 1.6 million tetrahedra, with some room for ghost cells.
const BYTES_PER_CELL: f64 = 600.0;

/// Logs a description of the mesh, and returns it. Collective.
pub fn inspect(comm: Comm, path: &Path, log: &Log) -> Result<Value> {
    let source = MeshSource {
        shape: Shape::File { path: path.to_owned(), periodic: false, scale: 1.0 },
        refine: 0,
        origin: path.display().to_string(),
    };
    let coarse = CoarseMesh::open(comm, &source)?;
    check_room(comm, &source, &coarse, BYTES_PER_CELL)?;
    let mesh = coarse.distribute(comm)?;
    mesh.outline.warnings.iter().chain(&mesh.outline.flaws).for_each(|message| log.warn(message));
    let ([vertices, edges, ..], cells, own) =
        (mesh.counts().entities, mesh.counts().cells(), || 0..mesh.owned_cells);
    let volume = comm.sum(own().map(|cell| mesh.geometry(cell).straight.volume).sum::<f64>());
    let (qualities, sizes): (Vec<f64>, Vec<f64>) = own()
        .map(|cell| mesh.geometry(cell).straight)
        .map(|cell| (cell.quality(), cell.longest_edge()))
        .unzip();
    let least = |values: &[f64]| comm.min(values.iter().copied().fold(f64::MAX, f64::min));
    let (worst, mean) = (least(&qualities), comm.sum(qualities.iter().sum::<f64>()) / cells);
    let poor = comm.sum(qualities.iter().filter(|&&quality| quality < POOR).count() as u64);
    let size = [least(&sizes), comm.max(sizes.iter().copied().fold(0.0, f64::max))];
    let pieces = mesh.pieces(&vec![true; mesh.cells.len()]).1;
    let bounds = mesh.bounds.map(|corner| corner[..mesh.dim].to_vec());

    log.fact("dimension", &mesh.dim.to_string());
    log.fact(
        "size",
        &format!("{} cells, {} vertices, {} edges", count(cells), count(vertices), count(edges)),
    );
    log.fact("volume", &format!("{volume:.9e}"));
    log.fact("pieces", &pieces.to_string());
    if mesh.outline.has_unused_periodicity {
        log.fact("periodic", "the file links sides, which are walls unless the case sets mesh.periodic");
    }
    log.fact("bounds", &format!("{:?} to {:?}", bounds[0], bounds[1]));
    log.fact("longest edges", &format!("{} to {}", short(size[0]), short(size[1])));
    log.fact(
        "quality",
        &format!("least {worst:.3}, mean {mean:.3}, {poor} cells under {POOR} (1 is a regular simplex)"),
    );
    let label = |group: &crate::mesh::Group| {
        format!("{:?}{}", group.name, group.number.map_or(String::new(), |number| format!(" ({number})")))
    };
    let (mut regions, mut surfaces) = (Map::new(), [Map::new(), Map::new()]);
    for group in &mesh.outline.regions {
        let members =
            comm.sum(own().filter(|&cell| group.tags.contains(&mesh.cells[cell].tag)).count() as u64);
        log.fact("region", &format!("{}: {members} cells", label(group)));
        regions.insert(group.name.clone(), members.into());
    }
    for (group, sizes) in mesh.surface_sizes() {
        for side in (0..2).filter(|&side| sizes[side] > 0) {
            log.fact(
                ["boundary", "interior surface"][side],
                &format!("{}: {} facets", label(group), sizes[side]),
            );
            surfaces[side].insert(group.name.clone(), sizes[side].into());
        }
    }
    let exterior: Vec<_> =
        mesh.facets().filter(|&facet| facet.cell < mesh.owned_cells && mesh.is_exterior(facet)).collect();
    let (boundary, untagged) = (
        comm.sum(exterior.len() as u64),
        comm.sum(exterior.iter().filter(|&&facet| mesh.tag(facet) == 0).count() as u64),
    );
    log.fact("boundary", &format!("\"all\": {boundary} facets, of which {untagged} are in no group"));
    Ok(json!({
        "dimension": mesh.dim,
        "vertices": vertices as u64,
        "edges": edges as u64,
        "cells": cells as u64,
        "volume": volume,
        "pieces": pieces,
        "periodic": mesh.outline.has_unused_periodicity,
        "bounds": bounds,
        "regions": regions,
        "boundaries": surfaces[0],
        "interior_surfaces": surfaces[1],
        "boundary_facets": boundary,
        "untagged_boundary_facets": untagged,
        "longest_edge": { "min": size[0], "max": size[1] },
        "quality": { "min": worst, "mean": mean, "poor_cells": poor },
        "flaws": mesh.outline.flaws,
    }))
}
