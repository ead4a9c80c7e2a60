//! Each module imports only from those before it, as `docs/architecture.md` says.

use std::path::{Path, PathBuf};

const ORDER: [&str; 15] = [
    "error",
    "text",
    "formula",
    "element",
    "parallel",
    "petsc",
    "mesh",
    "space",
    "mhd",
    "solver",
    "output",
    "case",
    "simulation",
    "report",
    "cli",
];
/// Earlier modules that a module must not know of either.
const STRANGERS: [(&str, &[&str]); 7] = [
    ("parallel", &["element"]),
    ("petsc", &["element", "formula"]),
    ("mesh", &["element", "petsc"]),
    ("mhd", &["petsc"]),
    ("output", &["solver", "petsc"]),
    ("report", &["solver", "petsc", "parallel"]),
    ("cli", &["solver", "petsc"]),
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn modules_import_in_order() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut imports = 0;
    for path in sources(&root) {
        let relative = path.strip_prefix(&root).unwrap().with_extension("");
        let module = relative.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main", "testing"].contains(&module) || relative.iter().any(|part| part == "tests") {
            continue;
        }
        let place = ORDER
            .iter()
            .position(|name| *name == module)
            .unwrap_or_else(|| panic!("{module} has no place in the order"));
        let strangers = STRANGERS.iter().find(|entry| entry.0 == module).map_or(&[][..], |entry| entry.1);
        for rest in std::fs::read_to_string(&path).unwrap().split("crate::").skip(1) {
            let imported: String = rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
            assert!(
                ORDER[..=place].contains(&&*imported) && !strangers.contains(&&*imported),
                "{} imports `{imported}`",
                path.display()
            );
            imports += 1;
        }
    }
    assert!(imports > 100);
}
