//! Whole reports of made-up folders.

use std::env;
use std::process::Command;

use nalgebra::Vector3;
use tempfile::TempDir;

use super::fixture::{Grid, vortex, write_series, write_tables};
use super::*;
use crate::error::ErrorKind;

fn cavity(name: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    write_tables(folder.path(), 40, name);
    write_series(folder.path(), &Grid::cube(4).snapshot(vortex), &[0.0, 1.0, 2.0]);
    folder
}

fn of_fields(grid: Grid, fields: impl Fn(Vector3<f64>) -> [Vector3<f64>; 4]) -> TempDir {
    let folder = TempDir::new().unwrap();
    write_series(folder.path(), &grid.snapshot(fields), &[1.0]);
    folder
}

fn report(folder: &TempDir, plane: Option<&str>, time: Option<f64>) -> Result<String> {
    let options = Options { plane: plane.map(|text| text.parse().unwrap()), time };
    let page = fs::read_to_string(write(folder.path(), &options)?.path).unwrap();
    let mut outside_images = page.split("base64,").map(|part| part.split_once('"').unwrap().1);
    assert!(!outside_images.any(|part| part.contains("NaN") || part.contains("inf")));
    Ok(page)
}

#[track_caller]
fn assert_holds(page: &str, texts: &[&str]) {
    for text in texts {
        assert!(page.contains(text), "`{text}` is missing");
    }
}

#[track_caller]
fn assert_refused(outcome: Result<String>, texts: &[&str]) {
    let Err(error) = outcome else { panic!("a report was written") };
    assert_eq!(error.kind(), ErrorKind::Input);
    assert_holds(&error.to_string(), texts);
}

/// The document as Chromium has parsed it.
fn dom(page: &Path) -> String {
    let profile = TempDir::new().unwrap();
    // SAFETY: geteuid has no preconditions.
    let is_root = unsafe { libc::geteuid() } == 0;
    let programs = match env::var("CHROMIUM") {
        Ok(program) => vec![program],
        Err(_) => ["chromium", "chromium-browser", "google-chrome"].map(String::from).to_vec(),
    };
    let run = |program: &String| {
        Command::new(program)
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
            .args(["--disable-background-networking", "--disable-component-update", "--dump-dom"])
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg(page)
            .output()
            .ok()
    };
    let output = programs.iter().find_map(run).expect("no Chromium: install it, or set CHROMIUM to its path");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn chromium_finds_every_part_and_the_users_text_as_text() {
    let folder = cavity("</pre></title></svg><b id=\"mine\">a, b & c</b>");
    let dom = dom(&write(folder.path(), &Options::default()).unwrap().path);
    for id in [
        "results",
        "overview",
        "fields",
        "film",
        "history",
        "solver",
        "probes",
        "lines",
        "boundaries",
        "timings",
        "case",
    ] {
        assert_holds(&dom, &[&format!("<section id=\"{id}\">"), &format!("href=\"#{id}\"")]);
    }
    let text = "&lt;/pre&gt;&lt;/title&gt;&lt;/svg&gt;&lt;b id=\"mine\"&gt;a, b &amp; c&lt;/b&gt;";
    for before in ["<title>", "<h1>", "<dd>", "<dt>", "</i>", "<h3>", "<td>", "<pre># "] {
        assert_holds(&dom, &[&format!("{before}{text}")]);
    }
    assert!(!dom.contains("<b ") && !dom.contains("<script") && !dom.contains("src="));
    assert!(
        dom.split("href=\"").skip(1).all(|link| link.starts_with('#') || link.starts_with("data:image/png"))
    );
    assert_eq!(dom.matches("<svg").count(), dom.matches("<figure>").count());
    assert_eq!(dom.matches("class=\"outline\"").count() * 2, dom.matches("<image").count());
    assert_holds(
        &dom,
        &["t = 2, on the plane y = 0.5", "\"streamlines\"", "\"contours\"", "J_y", "2,135,908"],
    );
}

#[test]
fn the_plane_and_the_time_can_be_chosen() {
    let folder = TempDir::new().unwrap();
    write_series(folder.path(), &Grid::cube(2).snapshot(|p| [p; 4]), &[1.0, 2.0, 4.0]);
    let page = report(&folder, Some("x=0.25"), Some(2.9)).unwrap();
    assert_holds(&page, &["t = 2, on the plane x = 0.25", "p is 0.5 throughout"]);
    let page = report(&folder, Some("0,3,4=3.5"), Some(1e300)).unwrap();
    assert_holds(&page, &["is past the last snapshot", "id=\"play\"", "<h3>t = 2</h3>"]);
    assert_holds(&page, &["t = 4, on the plane n·x = 0.7 with n = (0, 0.6, 0.8)", "p runs from 0 to 4."]);
}

#[test]
fn bad_requests_are_refused_and_keep_the_old_page() {
    let folder = cavity("cavity");
    fs::write(folder.path().join("report.html"), "old").unwrap();
    assert_refused(report(&folder, Some("y=2"), None), &["y = 2 misses", "y from 0 to 1", "--plane"]);
    assert_refused(report(&folder, None, Some(f64::NAN)), &["--time"]);
    assert_eq!(fs::read_to_string(folder.path().join("report.html")).unwrap(), "old");
    assert_refused(report(&TempDir::new().unwrap(), None, None), &["no results", "alfven run"]);
    assert_refused(report(&of_fields(Grid::square(2), vortex), Some("y"), None), &["two-dimensional"]);
}

#[test]
fn a_killed_run_shows_what_it_wrote() {
    let folder = cavity("cavity");
    for (file, lost) in [("fields/2.h5", 2000), ("diagnostics.csv", 3), ("summary.json", 9)] {
        let bytes = fs::read(folder.path().join(file)).unwrap();
        fs::write(folder.path().join(file), &bytes[..bytes.len() - lost]).unwrap();
    }
    let page = report(&folder, None, None).unwrap();
    assert_holds(
        &page,
        &["t = 2 is left out", "At t = 1, on", "<dd>39</dd>", "summary.json", "status unknown"],
    );

    fs::remove_file(folder.path().join("mesh.h5")).unwrap();
    assert_holds(&report(&folder, None, None).unwrap(), &["cannot be read", "mesh.h5", "Kinetic energy"]);
    assert_refused(report(&folder, Some("y"), None), &["mesh.h5"]);
}

#[test]
fn a_locked_mesh_file_is_read() {
    let folder = of_fields(Grid::square(2), vortex);
    let mesh = fs::File::open(folder.path().join("mesh.h5")).unwrap();
    mesh.lock().unwrap();
    assert_holds(&report(&folder, None, None).unwrap(), &["At t = 1."]);
}

#[test]
fn a_mesh_that_does_not_fit_its_fields_is_refused() {
    let mut snapshot = Grid::square(2).snapshot(vortex);
    let folder = TempDir::new().unwrap();
    snapshot.fields[0].pop();
    write_series(folder.path(), &snapshot, &[1.0]);
    assert_refused(report(&folder, None, Some(1.0)), &["/velocity has the shape [24, 3]"]);
    snapshot.nodes[0] = 25;
    write_series(folder.path(), &snapshot, &[1.0]);
    assert_refused(report(&folder, None, Some(1.0)), &["a point that does not exist"]);
}

#[test]
fn one_row_and_no_snapshots_make_a_page() {
    let folder = TempDir::new().unwrap();
    write_tables(folder.path(), 0, "start");
    let page = report(&folder, None, None).unwrap();
    assert_holds(&page, &["output.every", "<figcaption>Kinetic energy", "<circle"]);
    assert!(!page.contains("Linear iterations"));
}

#[test]
fn uniform_zero_and_diverged_fields_are_told_as_such() {
    let rounding = |p: Vector3<f64>| Vector3::z() * 1e-15 * (40.0 * p.x).sin();
    let fields = |p| [Vector3::zeros(), Vector3::repeat(f64::NAN), Vector3::x() * 3.0, rounding(p)];
    let page = report(&of_fields(Grid::square(3), fields), None, None).unwrap();
    assert_holds(
        &page,
        &["|u| is 0 throughout", "no finite values", "|B| is 3 throughout", "J_z is 0 throughout"],
    );
    assert!(!page.contains("Induced") && !page.contains("\"contours\""));
}

#[test]
fn a_duct_shows_its_layers_induced_field_and_current_lines() {
    let fields = |p: Vector3<f64>| {
        let layer = |s: f64| 1.0 - (-500.0 * s).exp() - (500.0 * (s - 1.0)).exp();
        let (u, b) = (layer(p.y) * layer(p.z), 1e-3 * (p.y - 0.5));
        [Vector3::x() * u, p, Vector3::new(b * u, 1.0, 0.0), Vector3::new(0.0, p.z - 0.5, 0.5 - p.y)]
    };
    let page = report(&of_fields(Grid { stretch: 4.0, ..Grid::cube(8) }, fields), None, None).unwrap();
    assert_holds(
        &page,
        &[
            "plane x = 0.5",
            "thin layers magnified",
            "Induced field",
            "b_x",
            "current lines",
            "|B| is about 1,",
        ],
    );
    assert!(!page.contains("The streamlines"));
}

#[test]
fn noise_is_flat_and_has_no_lines() {
    let noise = |p: Vector3<f64>, seed: u64| {
        let mut random =
            fastrand::Rng::with_seed(crate::hash::mix(p.x.to_bits() ^ seed) ^ p.y.to_bits().rotate_left(20));
        Vector3::from_fn(|_, _| random.f64() - 0.5)
    };
    let fields = |p: Vector3<f64>| {
        [1e-7 * noise(p, 1), p, Vector3::z() * (p.x - 0.5) + 0.05 * noise(p, 2), 1e-3 * noise(p, 3)]
    };
    let page = report(&of_fields(Grid::square(12), fields), None, None).unwrap();
    assert_eq!(page.matches("shown as flat").count(), 2);
    assert_holds(&page, &["B_z runs from -0.5", "p runs from 0 to 1. Contours"]);
    assert!(!page.contains("\"streamlines\""));
}
