//! Loads a file, undoes its text encoding and tells its format from its content.

use std::borrow::Cow;
use std::path::Path;

use super::refusal;
use super::room::Room;
use crate::error::Result;

pub enum Format {
    Gmsh,
    /// For Gmsh to mesh.
    Script,
    Xdmf,
    Vtu,
    /// Exodus II, presumably.
    ClassicNetCdf,
    /// Exodus II or MED, presumably.
    Hdf5,
}

/// How much of a file is searched for the marks of a format.
const HEAD: usize = 1 << 16;

/// The file's bytes, without a byte order mark and with UTF-16 turned into UTF-8.
pub fn load(path: &Path, room: Room) -> Result<Vec<u8>> {
    let unreadable = |cause| {
        refusal(path, format!("cannot read the mesh file: {cause}. Check its name and its permissions"))
    };
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(refusal(path, "this is a folder or a device. Name a mesh file"));
    }
    room.admit_file(path, metadata.len())?;
    let mut bytes = std::fs::read(path).map_err(unreadable)?;
    Ok(match bytes[..] {
        [0xef, 0xbb, 0xbf, ..] => {
            bytes.drain(..3);
            bytes
        }
        _ => crate::text::from_utf16(&bytes).map_or(bytes, |text| text.trim_start_matches('\u{FEFF}').into()),
    })
}

/// Reads any bytes as Windows-1252, which is Latin-1 but for the codes 128 to 159.
pub fn from_windows_1252(bytes: &[u8]) -> String {
    const BLOCK: &str = "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
    let special = |byte: u8| BLOCK.chars().nth(byte.checked_sub(128)?.into());
    bytes.iter().map(|&byte| special(byte).unwrap_or(byte.into())).collect()
}

/// Reads bytes as UTF-8, or else as Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| Cow::Owned(from_windows_1252(bytes)), Cow::Borrowed)
}

/// A name that ends at a zero byte or is padded with spaces.
pub fn padded_name(bytes: &[u8]) -> String {
    let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    decode(name.trim_ascii()).into_owned()
}

/// The offset of the first `needle`, which is not empty, in `bytes`.
pub fn find(bytes: &[u8], needle: &[u8]) -> Option<usize> {
    bytes.windows(needle.len()).position(|window| window[0] == needle[0] && window == needle)
}

pub fn detect(path: &Path, bytes: &[u8]) -> Result<Format> {
    let text = bytes.trim_ascii_start();
    let head = &text[..text.len().min(HEAD)];
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark));
    let holds = |marks: &[&str]| marks.iter().any(|mark| find(head, mark.as_bytes()).is_some());
    let named = |extension: &str| path.extension().is_some_and(|e| e.eq_ignore_ascii_case(extension));

    let cause = if text.is_empty() {
        "the file is empty. Save or copy the mesh again"
    } else if starts(&[b"<"]) && holds(&["<Xdmf"]) {
        return Ok(Format::Xdmf);
    } else if starts(&[b"<"]) && holds(&["<VTKFile"]) {
        return Ok(Format::Vtu);
    } else if [b"CDF\x01", b"CDF\x02", b"CDF\x05"].iter().any(|mark| bytes.starts_with(*mark)) {
        return Ok(Format::ClassicNetCdf);
    } else if starts(&[b"\x89HDF"]) {
        return Ok(Format::Hdf5);
    } else if starts(&[b"# vtk DataFile"]) {
        "this is VTK's legacy format. Save it from ParaView as .vtu, or use `meshio convert FILE new.vtu`"
    } else if starts(&[b"$NOD", b"$NOE"]) {
        "this is Gmsh's MSH 1 format. Convert it with `gmsh FILE -save -format msh41 -o new.msh`"
    } else if starts(&[b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"]) {
        "the file is compressed. Unpack it first"
    } else if starts(&[b"$"]) || holds(&["$MeshFormat"]) {
        return Ok(Format::Gmsh);
    } else if starts(&[b"version https://git-lfs"]) {
        "this is a Git LFS pointer, not the mesh. Fetch the mesh with `git lfs pull`"
    } else if starts(&[b"("]) {
        "this is an ANSYS Fluent mesh, not a Gmsh one. Export it as CGNS, UNV or Nastran, and convert \
         that with `gmsh FILE -save -format msh41 -o new.msh`. From meshio, ask for the format `gmsh22`"
    } else if named("geo") {
        return Ok(Format::Script);
    } else if holds(&["SetFactory", "Point(", "Point (", "Physical Surface", "Physical Volume"]) {
        "this is a Gmsh geometry script, not a mesh. Give it a name that ends in .geo to have it meshed, or mesh it \
         with `gmsh -3 FILE` and name the .msh file that this writes"
    } else if holds(&["<html", "<HTML", "<!DOCTYPE html"]) {
        "this is a web page, not a mesh. Download the raw file"
    } else {
        "this is not a Gmsh mesh (it has no $MeshFormat), nor Exodus II, MED, VTU or XDMF. Convert it with \
         `gmsh FILE -save -format msh41 -o new.msh` or `meshio convert FILE new.xdmf`"
    };
    Err(refusal(path, cause))
}
