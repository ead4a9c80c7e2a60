//! Finding and decoding case files and their meshes.

use std::fs;
use std::path::Path;

use super::*;

fn load(folder: &Path, bytes: &[u8], sets: &[&str]) -> Result<Case> {
    let path = folder.join("duct.toml");
    fs::write(&path, bytes).unwrap();
    Case::load(path.to_str().unwrap(), &sets.iter().map(|word| word.to_string()).collect::<Vec<_>>())
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let folder = tempfile::tempdir().unwrap();
    let windows = DUCT.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{windows}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    for bytes in [
        marked.clone().into_bytes(),
        DUCT.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        [b"# 300 \xB0C", DUCT.as_bytes()].concat(),
    ] {
        let case = load(folder.path(), &bytes, &[]).unwrap();
        assert_eq!(case.name(), "duct");
        assert_eq!(resolve(&case).unwrap().toml, settings(DUCT, &[]).toml);
        assert!(case.mesh_source().unwrap().origin.ends_with("duct.toml:7: mesh.cells"));
    }
}

#[test]
fn what_cannot_be_read_names_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (bytes, cause) in [
        (&b"[[probe]]\nname = 'gr\xF6\xDFe'"[..], "duct.toml:2: this line is not valid UTF-8"),
        (b"\xFF\xFE\0\0[\0\0\0", "Save the case as UTF-8"),
        (b"$MeshFormat\n4.1 0 8\n", "this is a mesh"),
        (b"", "mesh: is required"),
        (&vec![b' '; 2 << 20], "limit of 1 MiB"),
    ] {
        let message = refusal(load(folder.path(), bytes, &[]));
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal(Case::load(folder.path().to_str().unwrap(), &[])).contains("is a folder"));
    assert!(refusal(Case::load(folder.path().join("duct").to_str().unwrap(), &[])).contains("duct.toml`?"));
    assert!(refusal(Case::load("hartman", &[])).contains("Did you mean `hartmann`?"));
}

#[test]
fn mesh_paths_start_from_where_they_were_written() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join("grids")).unwrap();
    let mesh = folder.join("grids/torus.msh");
    // Tests run in the package's folder, which has a Cargo.toml too.
    for path in [&mesh, &folder.join("Cargo.toml")] {
        fs::write(path, "").unwrap();
    }
    let with_file = |file: &str| SMALL.replace("cells = [4, 4]", &format!("file = '{file}'"));
    let shape = |text: &str, sets| load(folder, text.as_bytes(), sets).unwrap().mesh_source().unwrap().shape;
    let file = |path: &Path, periodic| Shape::File {
        path: std::path::absolute(path).unwrap(),
        periodic,
        scale: 1.0,
    };

    assert_eq!(shape(&with_file(r"grids\torus.msh"), &[]), file(&mesh, false));
    assert_eq!(shape(&with_file("Cargo.toml"), &[]), file(&folder.join("Cargo.toml"), false));
    assert_eq!(shape(SMALL, &["mesh.file=Cargo.toml"]), file(Path::new("Cargo.toml"), false));
    assert_eq!(shape(DUCT, &["mesh.file=grids/torus.msh"]), file(&mesh, true));
    assert!(matches!(shape(&with_file("absent.msh"), &["mesh.cells=[2,2]"]), Shape::Box(_)));

    let on_file = load(folder, with_file("grids/torus.msh").as_bytes(), &["initial.u=[1,0]"]).unwrap();
    assert!(on_file.mesh_source().is_ok());
    assert!(on_file.resolve(3).unwrap_err().to_string().contains("initial.u: needs 3 entries"));
    let recorded = on_file.resolve(2).unwrap();
    assert!(recorded.toml.contains(r#"file = "inputs/mesh.file/torus.msh""#), "{}", recorded.toml);
    assert_eq!(recorded.inputs[0].source, mesh);
}
