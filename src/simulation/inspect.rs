//! What a mesh file holds, or the mesh that a case is solved on.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::description::describe_cuts;
use super::log::Log;
use super::quality::{Quality, thicknesses};
use super::setup::{Task, check_room};
use crate::case::{Case, builtin};
use crate::element::Geometry;
use crate::error::Result;
use crate::mesh::{CoarseMesh, Facet, Group, Mesh, MeshSource, Shape};
use crate::mhd::Materials;
use crate::output::{CellData, check_export, export};
use crate::parallel::Comm;
use crate::text::{count, rounded};

/// The peak of building a mesh. Fitted to 1.6 million tetrahedra, with some room for ghost cells.
const BYTES_PER_CELL: f64 = 600.0;
/// What a mesh file needs beside itself to be a case, whose keys can be set.
const LEAST_CASE: &str = "physics = { model = 'hydrodynamic', Re = 1 }\ntime.scheme = 'steady'";

pub struct Inspection<'a> {
    /// A mesh file, a case file, or a built-in case's name.
    pub subject: &'a Path,
    pub sets: &'a [String],
    /// Where to write the mesh.
    pub output: Option<&'a Path>,
    pub overwrite: bool,
}

impl Inspection<'_> {
    /// The subject as a case, unless it is a mesh file to be taken as it is.
    fn case(&self) -> Result<Option<Case>> {
        let name = self.subject.to_string_lossy();
        let is_builtin = builtin::text(&name).is_some() && !self.subject.exists();
        if is_builtin
            || self.subject.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            return Case::load(&name, self.sets).map(Some);
        }
        if self.sets.is_empty() {
            return Ok(None);
        }
        let mut case = Case::from_toml(&format!("mesh.file = {}\n{LEAST_CASE}", toml::Value::from(&*name)))?;
        self.sets.iter().try_for_each(|set| case.set(set))?;
        Ok(Some(case))
    }

    /// The mesh, and which of its cells are fluid. Collective.
    fn build(&self, comm: Comm, log: &Log) -> Result<(Mesh, Vec<bool>)> {
        let Some(case) = comm.agree(self.case())? else {
            let shape = Shape::File { path: self.subject.to_owned(), periodic: false, scale: 1.0 };
            let source = MeshSource::plain(shape, self.subject.display().to_string());
            let coarse = CoarseMesh::open(comm, &source)?;
            check_room(comm, &source, &coarse, BYTES_PER_CELL)?;
            let mesh = coarse.distribute(comm)?;
            describe_cuts(log, mesh.counts(), None);
            let fluid = vec![true; mesh.cells.len()];
            return Ok((mesh, fluid));
        };
        let (mut task, coarse) = Task::open(comm, &case, comm.size)?;
        check_room(comm, &task.source, &coarse, BYTES_PER_CELL)?;
        let mesh = task.build_mesh(comm, coarse)?;
        describe_cuts(log, task.counts, task.layering);
        let fluid = Materials::new(&mesh, &task.settings.problem)?.fluid;
        Ok((mesh, fluid))
    }

    /// Logs a description of the mesh, and returns it. Collective.
    pub fn perform(&self, comm: Comm, log: &Log) -> Result<Value> {
        self.output.map(|path| comm.on_root(|| check_export(path, self.overwrite))).transpose()?;
        let (mesh, fluid) = self.build(comm, log)?;
        mesh.outline.warnings.iter().chain(&mesh.outline.flaws).for_each(|message| log.warn(message));
        let mut description = describe_whole(&mesh, log);
        let quality = Quality::new(&mesh);
        [description["longest_edge"], description["quality"]] = quality.describe(log);
        describe_groups(&mesh, log, &mut description);
        if let Some(path) = self.output {
            let [regions, surfaces] = group_numbers(&mesh);
            let groups = [
                CellData { name: "region", values: &regions },
                CellData { name: "surface", values: &surfaces },
            ];
            export(&mesh, &fluid, &groups.into_iter().chain(quality.of_cells()).collect::<Vec<_>>(), path)?;
            log.fact("output", &path.display().to_string());
        }
        Ok(description)
    }
}

/// For each own cell, the highest number of a region that it is in, and of a surface that it has a facet on; or 0. A group without a
/// number counts by its place in the list.
fn group_numbers(mesh: &Mesh) -> [Vec<f64>; 2] {
    let highest = |groups: &[Group], tags: &[u32]| {
        let members =
            groups.iter().zip(1..).filter(|(group, _)| tags.iter().any(|tag| group.tags.contains(tag)));
        members.map(|(group, place)| group.number.unwrap_or(place)).max().unwrap_or(0) as f64
    };
    let own = || mesh.cells[..mesh.owned_cells].iter();
    [
        own().map(|cell| highest(&mesh.outline.regions, &[cell.tag])).collect(),
        own().map(|cell| highest(&mesh.outline.surfaces, &cell.facet_tags)).collect(),
    ]
}

/// Collective.
fn describe_whole(mesh: &Mesh, log: &Log) -> Value {
    let counts = mesh.counts();
    let [vertices, edges, ..] = counts.entities;
    let mut volumes = [0.0; 2];
    for cell in (0..mesh.owned_cells).filter(|&cell| !mesh.is_in_sheet(cell)) {
        volumes[0] += Geometry::new(mesh.dim, &mesh.cells[cell].corners, &[]).volume();
        volumes[1] += mesh.geometry(cell).volume();
    }
    mesh.comm.sum_each(&mut volumes);
    let [straight, curved] = volumes;
    let pieces = mesh.pieces(&vec![true; mesh.cells.len()]).1;
    let bounds = mesh.bounds.map(|corner| corner[..mesh.dim].to_vec());

    log.fact("dimension", &mesh.dim.to_string());
    log.fact(
        "size",
        &format!("{} cells, {} vertices, {} edges", count(counts.cells()), count(vertices), count(edges)),
    );
    let of_corners = (counts.curved > 0.0).then(|| format!(", and {straight:.9e} with straight sides"));
    log.fact("volume", &format!("{curved:.9e}{}", of_corners.unwrap_or_default()));
    log.fact("pieces", &pieces.to_string());
    if mesh.outline.has_unused_periodicity {
        log.fact("periodic", "the file links sides, which are walls unless the case sets mesh.periodic");
    }
    log.fact("bounds", &format!("{:?} to {:?}", bounds[0], bounds[1]));
    json!({
        "dimension": mesh.dim,
        "vertices": vertices as u64,
        "edges": edges as u64,
        "cells": counts.cells() as u64,
        "curved_cells": counts.curved as u64,
        "order": counts.map_degree,
        "volume": straight,
        "curved_volume": curved,
        "pieces": pieces,
        "periodic": mesh.outline.has_unused_periodicity || mesh.outline.periodic,
        "bounds": bounds,
        "flaws": mesh.outline.flaws,
    })
}

/// Logs the regions and surfaces, and adds them to the `description`. Collective.
fn describe_groups(mesh: &Mesh, log: &Log, description: &mut Value) {
    let comm = mesh.comm;
    let label = |group: &Group| {
        format!("{:?}{}", group.name, group.number.map_or(String::new(), |number| format!(" ({number})")))
    };
    let mut regions = Map::new();
    for group in &mesh.outline.regions {
        let members = comm
            .sum(mesh.cells[..mesh.owned_cells].iter().filter(|cell| group.tags.contains(&cell.tag)).count()
                as u64);
        log.fact("region", &format!("{}: {members} cells", label(group)));
        regions.insert(group.name.clone(), members.into());
    }
    let own = || mesh.facets().filter(|facet| facet.cell < mesh.owned_cells);
    let tagged: Vec<Facet> =
        own().filter(|&facet| mesh.tag(facet) != 0 && !mesh.is_in_sheet(facet.cell)).collect();
    let mut surfaces = [Map::new(), Map::new()];
    let mut wall_cells = Map::new();
    for (group, sizes) in mesh.surface_sizes().into_iter().filter(|(_, sizes)| *sizes != [0, 0]) {
        let [least, most] =
            thicknesses(mesh, tagged.iter().copied().filter(|&facet| group.tags.contains(&mesh.tag(facet))));
        wall_cells.insert(group.name.clone(), json!({ "min": least, "max": most }));
        for side in (0..2).filter(|&side| sizes[side] > 0) {
            let text = format!(
                "{}: {} facets, on cells {} to {} thick",
                label(group),
                sizes[side],
                rounded(least, 3),
                rounded(most, 3)
            );
            log.fact(["boundary", "interior surface"][side], &text);
            surfaces[side].insert(group.name.clone(), sizes[side].into());
        }
    }
    let exterior = || own().filter(|&facet| mesh.is_exterior(facet));
    let boundary = comm.sum(exterior().count() as u64);
    let untagged = comm.sum(exterior().filter(|&facet| mesh.tag(facet) == 0).count() as u64);
    log.fact("boundary", &format!("\"all\": {boundary} facets, of which {untagged} are in no group"));
    let [boundaries, interior] = surfaces;
    description["regions"] = regions.into();
    description["boundaries"] = boundaries.into();
    description["interior_surfaces"] = interior.into();
    description["cell_thickness"] = wall_cells.into();
    description["boundary_facets"] = boundary.into();
    description["untagged_boundary_facets"] = untagged.into();
}
