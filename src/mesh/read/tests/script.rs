//! Scripts that Gmsh meshes when they are read.

use super::*;
use crate::mesh::read::script;

#[test]
fn a_script_gives_the_mesh_that_gmsh_would_save() {
    for (name, periodic) in [("square.geo", true), ("mixed.geo", false)] {
        assert_same(&read(&data(name), periodic).unwrap(), &from_bytes(meshed(name, ""), periodic).unwrap());
        assert!(!data(name).with_extension("msh").exists());
    }
}

#[test]
fn a_script_that_fails_gives_the_words_of_gmsh() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a pipe.geo");
    let outcome = |text: &str| {
        std::fs::write(&path, text).unwrap();
        read(&path, false)
    };
    assert_refused(
        outcome("Point(1) = {0, 0, 0};\nPoint(2) = {radius, 0, 0};\n"),
        &["a pipe.geo: Gmsh", "line 2", "'radius'"],
    );
    assert_refused(outcome("Point(1) = {0, 0, 0};\n"), &["a pipe.geo: the file has no cells"]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn without_gmsh_the_message_says_so() {
    let path = data("square.geo");
    let outcome = script::parse(&path, data("absent").to_str().unwrap(), false, Room(f64::INFINITY));
    assert_refused(
        outcome.map(|_| SerialMesh::default()),
        &["square.geo", "`gmsh` is not installed", "gmsh -3 FILE"],
    );
}

#[test]
fn gmsh_does_not_inherit_the_variables_of_the_launcher() {
    let variables = ["OMPI_COMM_WORLD_RANK", "PATH", "PMIX_RANK", "PMI_FD"].map(Into::into);
    let command = script::command("gmsh", Path::new("-a.geo"), Path::new("b.msh"), variables.into_iter());
    let removed: Vec<_> =
        command.get_envs().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect();
    assert_eq!(removed, ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_FD"]);
    assert_eq!(command.get_args().collect::<Vec<_>>(), ["-3", "./-a.geo", "-o", "b.msh"]);
}
