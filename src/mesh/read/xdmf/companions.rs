//! The names under which FEniCS users keep a mesh's tags in a second file.

use std::path::{Path, PathBuf};

/// What stands before or after the mesh's name, for facet tags and for cell tags.
#[rustfmt::skip]
const AFFIXES: [&[&str]; 2] = [
    &["facets", "facet", "boundaries", "boundary", "facet_region", "facet_tags", "facet_markers",
      "facet_mesh", "mf", "mt", "ft", "surface", "surfaces", "line", "lines"],
    &["cells", "subdomains", "physical_region", "cell_tags", "cell_markers", "domains", "cf", "ct"],
];

/// Words in a mesh's name that its companion has another word in place of.
const MESH_WORDS: [&str; 5] = ["mesh", "domain", "volume", "tetra", "triangle"];

/// The files beside `mesh` that may hold its facet tags, or its cell tags, the likeliest first.
pub fn candidates(mesh: &Path, of_cells: bool) -> Vec<PathBuf> {
    let affixes = AFFIXES[usize::from(of_cells)];
    let stem = mesh.file_stem().unwrap_or_default().to_string_lossy();
    let shortened = MESH_WORDS
        .iter()
        .filter_map(|word| stem.strip_suffix(&format!("_{word}")).or(stem.strip_prefix(&format!("{word}_"))));
    let mut names = Vec::new();
    for name in std::iter::once(&*stem).chain(shortened) {
        for affix in affixes {
            names.extend([format!("{name}_{affix}"), format!("{name}-{affix}"), format!("{affix}_{name}")]);
        }
    }
    names.extend(affixes.iter().map(|&affix| affix.to_owned()));
    let mut paths = Vec::new();
    for path in
        names.iter().filter(|&name| *name != stem).map(|name| mesh.with_file_name(format!("{name}.xdmf")))
    {
        if path.is_file() && !paths.contains(&path) {
            paths.push(path);
        }
    }
    paths
}
