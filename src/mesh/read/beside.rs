//! The further files that a mesh file needs.

use std::path::{Path, PathBuf};

use super::xdmf::companions;

/// Those that an XDMF file or a Gmsh script names, and those in which the first may have its tags; relative to its folder, unless
/// it gives their whole path.
pub fn files_beside(mesh: &Path) -> Vec<PathBuf> {
    let folder = mesh.parent().unwrap_or(Path::new(""));
    let is = |path: &Path, kinds: [&str; 2]| {
        path.extension().is_some_and(|found| kinds.iter().any(|kind| found.eq_ignore_ascii_case(kind)))
    };
    let (xdmf, scripts) = (["xdmf", "xmf"], ["geo", "geo_unrolled"]);
    let mut files: Vec<PathBuf> = mesh.file_name().into_iter().map(PathBuf::from).collect();
    if is(mesh, xdmf) {
        let of_tags = [false, true].into_iter().flat_map(|of_cells| companions::candidates(mesh, of_cells));
        files.extend(of_tags.filter_map(|path| path.file_name().map(PathBuf::from)));
    }
    let mut next = 0;
    while let Some(file) = files.get(next).cloned() {
        next += 1;
        if !(is(&file, xdmf) || is(&file, scripts)) {
            continue;
        }
        let bytes = std::fs::read(folder.join(&file)).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let named: Vec<PathBuf> = if is(&file, scripts) {
            text.split(['"', '\'']).map(|word| file.with_file_name(word)).collect()
        } else {
            let addresses = text
                .split(['<', '>'])
                .filter_map(|item| Some(item.rsplit_once(':')?.0.trim().replace('\\', "/")));
            let as_read = |name: PathBuf| {
                if folder.join(&name).is_file() { name } else { name.file_name().unwrap_or_default().into() }
            };
            addresses.map(PathBuf::from).map(as_read).collect()
        };
        for name in named {
            let Some(found) = folder.join(&name).canonicalize().ok().filter(|found| found.is_file()) else {
                continue;
            };
            if !files.iter().any(|known| folder.join(known).canonicalize().is_ok_and(|known| known == found))
            {
                files.push(name);
            }
        }
    }
    files.into_iter().skip(1).collect()
}
