//! Mesh files. Each format's parser yields a `Listing`, which is checked and made a `SerialMesh`.

mod assemble;
mod bends;
mod cell_map;
mod cut;
mod flaws;
mod format;
mod geometry;
mod gmsh;
mod groups;
mod kind;
mod linked_sides;
mod listing;
mod locator;
mod periodic;
mod room;
mod rounding;
mod shape;
#[cfg(test)]
mod tests;
mod xdmf;

use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::SerialMesh;
use crate::parallel::release_memory;
use bends::Bends;
use format::Format;
use room::Room;

/// Reads a Gmsh or XDMF mesh on this rank alone. With `periodic`, fills `identified` from the
/// file's `$Periodic` section. A mesh is refused if reading and partitioning it would take more than `memory` bytes.
pub fn read(path: &Path, periodic: bool, memory: f64) -> Result<SerialMesh> {
    let room = Room(memory);
    parse(path, format::load(path, room)?, periodic, room)
}

fn parse(path: &Path, bytes: Vec<u8>, periodic: bool, room: Room) -> Result<SerialMesh> {
    let (mut listing, origin) = match format::detect(path, &bytes)? {
        Format::Gmsh => gmsh::parse(path, &bytes, periodic, room)?,
        Format::Xdmf if periodic => {
            return Err(refusal(
                path,
                "an XDMF file does not record periodicity. Give a Gmsh file with a $Periodic section, \
                 or remove mesh.periodic",
            ));
        }
        Format::Xdmf => xdmf::parse(path, &bytes, room)?,
    };
    drop(bytes);
    release_memory();
    cut::cut(&mut listing, periodic, &origin, room)?;
    let mut bends = Bends::find(&mut listing, &origin, room)?;
    let (mut mesh, topology) = assemble::assemble(&mut listing, &origin)?;
    bends.renumber(&topology);
    if periodic {
        let twins = periodic::identify(&mut mesh, &topology, &listing, &origin)?;
        bends.match_twins(&twins, &mut mesh, topology.tolerance);
    } else {
        mesh.has_unused_periodicity = linked_sides::has_linked_sides(mesh.dim, &listing, &topology);
    }
    drop(listing);
    bends.apply(&mut mesh);
    release_memory();
    room.admit_boundary(path, &mesh, topology.boundary.len())?;
    mesh.flaws = flaws::find(&mesh, &topology.boundary_sides);
    for message in mesh.warnings.iter_mut().chain(&mut mesh.flaws) {
        *message = format!("{}: {message}", path.display());
    }
    Ok(mesh)
}

/// A fault of the file as a whole.
fn refusal(path: &Path, message: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: {message}", path.display()))
}
