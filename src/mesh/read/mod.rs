//! Mesh files. Each format's parser yields a `Listing`, which is checked and made a `SerialMesh`.

mod assemble;
mod flaws;
mod format;
mod geometry;
mod gmsh;
mod groups;
mod linked_sides;
mod listing;
mod locator;
mod periodic;
#[cfg(test)]
mod tests;
mod xdmf;

use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::SerialMesh;
use format::Format;

/// Reads a Gmsh or XDMF mesh on this rank alone. With `periodic`, fills `identified` from the
/// file's `$Periodic` section.
pub fn read(path: &Path, periodic: bool) -> Result<SerialMesh> {
    parse(path, &format::load(path)?, periodic)
}

fn parse(path: &Path, bytes: &[u8], periodic: bool) -> Result<SerialMesh> {
    let (listing, origin) = match format::detect(path, bytes)? {
        Format::Gmsh => gmsh::parse(path, bytes, periodic)?,
        Format::Xdmf if periodic => {
            return Err(refusal(
                path,
                "an XDMF file does not record periodicity. Give a Gmsh file with a $Periodic section, \
                 or remove mesh.periodic",
            ));
        }
        Format::Xdmf => xdmf::parse(path, bytes)?,
    };
    let (mut mesh, topology) = assemble::assemble(&listing, &origin)?;
    if periodic {
        periodic::identify(&mut mesh, &topology, &listing, &origin)?;
    } else {
        mesh.has_unused_periodicity = linked_sides::has_linked_sides(&listing, &topology);
    }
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
