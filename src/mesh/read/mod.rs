//! Mesh files. Each format's parser yields a `Listing`, which is checked and made a `SerialMesh`.

mod arrays;
mod assemble;
mod bends;
mod beside;
mod cell_map;
mod cut;
mod exodus;
mod flaws;
mod format;
mod geometry;
mod gmsh;
mod groups;
mod hdf5;
mod kind;
mod linked_sides;
mod listing;
mod locator;
mod med;
mod periodic;
mod room;
mod rounding;
mod script;
mod shape;
mod tags;
#[cfg(test)]
mod tests;
mod vtu;
mod xdmf;
mod xml;

use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::SerialMesh;
use crate::parallel::release_memory;
use bends::Bends;
pub use beside::files_beside;
use format::Format;
use listing::{Listing, Origin};
use room::Room;

/// Reads a mesh file of any format on this rank alone. With `periodic`, fills `identified` from a Gmsh
/// file's `$Periodic` section. A mesh is refused if reading and partitioning it would take more than `memory` bytes.
pub fn read(path: &Path, periodic: bool, memory: f64) -> Result<SerialMesh> {
    let room = Room(memory);
    let bytes = super::built_in(path).map_or_else(|| format::load(path, room), Ok)?;
    parse(path, bytes, periodic, room)
}

fn parse(path: &Path, bytes: Vec<u8>, periodic: bool, room: Room) -> Result<SerialMesh> {
    let (mut listing, origin) = list(path, bytes, periodic, room)?;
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

/// Hands the file to the parser of its format.
fn list(path: &Path, bytes: Vec<u8>, periodic: bool, room: Room) -> Result<(Listing, Origin<'_>)> {
    match format::detect(path, &bytes)? {
        Format::Gmsh => gmsh::parse(path, &bytes, periodic, room),
        Format::Script => script::parse(path, "gmsh", periodic, room),
        _ if periodic => Err(refusal(
            path,
            "Exodus II, MED, VTU and XDMF files do not record periodicity. Give a Gmsh file with a $Periodic section, \
             or remove mesh.periodic",
        )),
        Format::Xdmf => xdmf::parse(path, &bytes, room),
        Format::Vtu => vtu::parse(path, &bytes, room),
        Format::ClassicNetCdf => exodus::parse_classic(path, &bytes, room),
        Format::Hdf5 => {
            drop(bytes);
            let file = hdf5_metno::File::open(path).map_err(|cause| {
                refusal(
                    path,
                    format!("this HDF5 file cannot be opened: {cause}. Export or copy the mesh again"),
                )
            })?;
            if file.link_exists(med::MESHES) {
                med::parse(path, &file, room)
            } else if exodus::is_exodus(&file) {
                exodus::parse(path, &file, room)
            } else {
                Err(refusal(
                    path,
                    "this HDF5 file is neither Exodus II nor MED. Name the .xdmf file that describes it; convert a CGNS \
                     mesh to MSH with Gmsh",
                ))
            }
        }
    }
}

/// A fault of the file as a whole.
fn refusal(path: &Path, message: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: {message}", path.display()))
}
