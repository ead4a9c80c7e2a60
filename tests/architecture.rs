//! Each module imports only from those before it, as `docs/architecture.md` says.

use std::path::{Path, PathBuf};

const ORDER: [&str; 21] = [
    "error",
    "hash",
    "processor",
    "real",
    "text",
    "verdict",
    "formula",
    "element",
    "parallel",
    "petsc",
    "arpack",
    "mesh",
    "space",
    "field",
    "solver",
    "output",
    "mhd",
    "case",
    "simulation",
    "report",
    "cli",
];
/// Earlier modules that a module must not know of either.
const STRANGERS: [(&str, &[&str]); 9] = [
    ("parallel", &["element"]),
    ("petsc", &["element", "formula"]),
    ("mesh", &["petsc"]),
    ("field", &["petsc"]),
    ("solver", &["field", "formula"]),
    ("mhd", &["petsc", "output"]),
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
        if ["lib", "main", "huge_pages", "testing"].contains(&module)
            || relative.iter().any(|part| part == "tests")
        {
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

/// The order above keeps `solver` and `output` from importing the physics. This keeps them, and the time loop, from
/// knowing its fields by name. Only the migration of version 1 has to.
#[test]
fn only_the_model_names_its_fields() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in
        ["field", "solver", "output", "simulation"].into_iter().flat_map(|module| sources(&root.join(module)))
    {
        if ["tests.rs", "header.rs"].iter().any(|name| path.ends_with(name)) {
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        for word in ["VELOCITY", "PRESSURE", "MAGNETIC", "mhd::fields", "\"u\"", "\"p\"", "\"B\""] {
            assert!(!text.contains(word), "{} has {word}", path.display());
        }
    }
}
