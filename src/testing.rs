//! Unit tests on several ranks.

#[path = "../tests/common/launch.rs"]
mod launch;
// The other tests use the rest.
#[allow(dead_code)]
#[path = "../tests/common/meshes.rs"]
mod meshes;

use std::process::Output;
use std::rc::Rc;

use crate::case::{Case, Settings};
use crate::mesh::{CoarseMesh, Mesh, MeshSource, Shape};
use crate::mhd::Discretization;
use crate::parallel::{Comm, abort_on_panic};
use crate::simulation::World;

/// Starts the running test anew on `ranks`, and returns how that ended. In the ranks themselves, it does
/// `work` and returns nothing.
pub fn launch(ranks: usize, work: impl Fn(&World)) -> Option<Output> {
    if std::env::var_os("ALFVEN_TEST_RANK").is_some() {
        let mut world = World::start().unwrap();
        world.start_petsc(&[]).unwrap();
        abort_on_panic(world.comm);
        work(&world);
        return None;
    }
    let (scratch, thread) = (tempfile::tempdir().unwrap(), std::thread::current());
    let mut command = launch::launch(ranks, std::env::current_exe().unwrap(), scratch.path());
    command.args(["--exact", thread.name().expect("a test's thread has its name"), "--nocapture"]);
    Some(command.env("ALFVEN_TEST_RANK", "1").output().unwrap())
}

/// Does `work` on each number of `ranks`, and fails if any rank does.
pub fn on_ranks(ranks: &[usize], work: impl Fn(Comm)) {
    for &ranks in ranks {
        let Some(output) = launch(ranks, |world| work(world.comm)) else { return };
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success() && text.contains("1 passed"), "on {ranks} ranks: {text}");
    }
}

/// A unit square or cube with shuffled numbers and moved points. Collective.
pub fn irregular_mesh(comm: Comm, dim: usize, bricks: usize, refine: u32) -> Mesh {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, meshes::irregular_box(dim, bricks, |point| point)).unwrap();
    let shape = Shape::File { path: file.path().into(), periodic: false, scale: 1.0 };
    let source = MeshSource { refine, ..MeshSource::plain(shape, String::new()) };
    CoarseMesh::open(comm, &source).unwrap().distribute(comm).unwrap()
}

/// A built-in case with changes, on `mesh`. Collective.
pub fn discretize(mesh: Mesh, case: &str, sets: &[&str]) -> (Rc<Discretization>, Settings) {
    let sets: Vec<String> = sets.iter().map(|&set| set.into()).collect();
    let settings = Case::load(case, &sets).unwrap().resolve(mesh.dim).unwrap();
    (Rc::new(Discretization::new(mesh, settings.problem.clone(), "").unwrap()), settings)
}
