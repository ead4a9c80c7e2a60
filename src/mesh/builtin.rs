//! The meshes of the built-in cases, which are part of the binary. Stored runs name them, so none may ever change.

use std::io::Read;
use std::path::Path;

/// Begins their names.
pub const BUILT_IN: &str = "built-in:";

struct Packed {
    name: &'static str,
    bytes: &'static [u8],
    script: &'static str,
}

macro_rules! packed {
    ($($name:literal),*) => {
        &[$(Packed {
            name: concat!($name, ".msh"),
            bytes: include_bytes!(concat!("../../cases/", $name, ".msh.gz")),
            script: include_str!(concat!("../../cases/", $name, ".geo")),
        }),*]
    };
}

const MESHES: &[Packed] = packed!("crucible", "dynamo");

fn find(path: &Path) -> Option<&'static Packed> {
    let name = path.to_str()?.strip_prefix(BUILT_IN)?;
    MESHES.iter().find(|mesh| mesh.name == name)
}

/// Whether a `path` names one of them.
pub fn is_built_in(path: &Path) -> bool {
    find(path).is_some()
}

/// The file that a `path` names, if it is one of them.
pub fn built_in(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(find(path)?.bytes).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// What Gmsh has made it from.
pub fn script_of_built_in(path: &Path) -> Option<&'static str> {
    find(path).map(|mesh| mesh.script)
}
