//! The commands beside `run`, and what bad input gets.

mod common;

use common::*;

const SMALL: [&str; 2] = ["mesh.cells=[2,2,2]", "time.end=0.02"];

fn contents(sandbox: &Sandbox) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let files =
        ["out", "out/fields"].into_iter().flat_map(|folder| std::fs::read_dir(sandbox.path(folder)).unwrap());
    let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    files.sort();
    files.into_iter().map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

#[test]
fn bad_input_gets_one_message_and_leaves_results_alone() {
    let sandbox = Sandbox::new();
    sandbox.run(0, "cavity", &[SMALL[0], SMALL[1], "output.every=1"]);
    sandbox.write("cut.msh", &meshes::irregular_box(3, 2, |point| point)[..900]);
    let before = contents(&sandbox);
    let faults: [(&str, &[&str]); 14] = [
        ("time.stpe=1", &["time.stpe", "time.step"]),
        ("time.step=-1", &["time.step"]),
        ("initial.B=[1,0]", &["initial.B"]),
        ("source.f=['1 +',0,0]", &["source.f"]),
        ("initial.u=['sqrt(x + y + z - 0.1)',0,0]", &["initial.u"]),
        ("source.g=['log(0.9 - z)',0,0]", &["source.g"]),
        ("exact.p='sqrt(x - 0.5)'", &["exact.p"]),
        ("boundary.0.on=lid", &["lid", "\"xmin\"", "\"zmax\""]),
        ("probe=[{at=[2,2,2]}]", &["outside the mesh"]),
        ("boundary.0.magnetic=insulated", &["boundary.0.magnetic", "Did you mean \"insulating\""]),
        ("mesh.scale=0.001", &["mesh.scale", "mesh.max"]),
        ("mesh.file=absent.msh", &["absent.msh"]),
        ("mesh.file=cut.msh", &["cut.msh"]),
        ("mesh.cells=[2000,2000,2000]", &["mesh.cells", "memory"]),
    ];
    for (index, (fault, words)) in faults.into_iter().enumerate() {
        sandbox
            .try_run([3, 0, 2][index % 3], "cavity", &[SMALL[0], SMALL[1], fault], &["--overwrite"])
            .failed(2, words);
    }
    sandbox
        .try_run(3, "cavity", &SMALL, &["--overwrite", "--", "-ksp_type", "nonsense"])
        .failed(2, &["nonsense"]);
    sandbox
        .try_run(2, "cavity", &SMALL, &["--overwrite", "--", "-pc_type", "lu"])
        .failed(2, &["solver.operator=assembled"]);
    sandbox.try_run(3, "cavity", &SMALL, &["--overwrte"]).failed(2, &["--overwrite"]);
    sandbox.try_run(3, "cavity", &SMALL, &[]).failed(2, &["already holds results", "--restart"]);
    let mut in_other_units = sandbox.run_command(2, "cavity", &SMALL, &["--overwrite"]);
    Finished::from(in_other_units.env("ALFVEN_NODE_MEMORY", "64G").output().unwrap())
        .failed(2, &["number of GiB"]);
    assert!(contents(&sandbox) == before);
}

#[test]
fn files_of_the_users_own_are_never_replaced() {
    let sandbox = Sandbox::new();
    let case = sandbox.alfven(0, &["example", "cavity"]).succeeded().stdout;
    assert_eq!(case, std::fs::read_to_string(repository("cases/cavity.toml")).unwrap());
    std::fs::create_dir(sandbox.path("out")).unwrap();
    sandbox.write("out/case.toml", &case);
    sandbox.try_run(0, "out/case.toml", &SMALL, &["--overwrite"]).failed(2, &["case.toml of yours"]);

    std::fs::rename(sandbox.path("out/case.toml"), sandbox.path("out/mine.toml")).unwrap();
    (0..2).for_each(|_| drop(sandbox.run(0, "out/mine.toml", &SMALL)));
    assert_eq!(std::fs::read_to_string(sandbox.path("out/mine.toml")).unwrap(), case);

    for (name, is_ours) in [("mesh.h5", true), ("step-000007.h5", true), ("step-by-step.h5", false)] {
        let (sandbox, path) = (Sandbox::new(), format!("out/fields/{name}"));
        std::fs::create_dir_all(sandbox.path("out/fields")).unwrap();
        sandbox.write(&path, "mine");
        assert_eq!(sandbox.try_run(0, "cavity", &SMALL, &[]).status, if is_ours { 2 } else { 0 }, "{name}");
        assert_eq!(std::fs::read_to_string(sandbox.path(&path)).unwrap(), "mine");
    }
}

/// The first fails in ROMIO, and the second crashes Open MPI's own library.
#[test]
fn an_output_path_may_have_a_colon_or_be_long() {
    let sandbox = Sandbox::new();
    for (library, folder) in
        [("^ompio", "at-12:30".into()), ("ompio", ["x".repeat(150), "y".repeat(150)].join("/"))]
    {
        let mut run = sandbox.launch(2, env!("CARGO_BIN_EXE_alfven"));
        run.args(["run", "cavity", "--set", SMALL[0], "--set", SMALL[1], "--output", &folder]);
        Finished::from(run.env("OMPI_MCA_io", library).output().unwrap()).succeeded();
        for file in ["checkpoint.h5", "fields/step-000002.h5"] {
            assert!(sandbox.path(&folder).join(file).exists(), "{file}");
        }
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_before_its_results_change() {
    let sandbox = Sandbox::new();
    sandbox.run(0, "cavity", &[SMALL[0], SMALL[1], "output.every=1"]);
    let before = contents(&sandbox);
    let run =
        format!(r#"exec "$0" run cavity --set '{}' --set {} --output out --overwrite"#, SMALL[0], SMALL[1]);
    let run_after = |ranks, script: &str| {
        let words = ["-c", &format!("{script}; {run}"), env!("CARGO_BIN_EXE_alfven")];
        Finished::from(sandbox.launch(ranks, "sh").args(words).output().unwrap())
    };
    // Rank 1 has a folder of its own under that name, as on a node's own disk.
    std::fs::create_dir_all(sandbox.path("node/out")).unwrap();
    run_after(2, r#"[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 0 ] || cd node"#)
        .failed(2, &["rank 1", "all nodes share", "--output"]);
    // Files may be only a few KiB long, as on a disk that is nearly full.
    run_after(0, "ulimit -f 16").failed(2, &["cannot write out/", "No results have been changed"]);
    assert!(contents(&sandbox) == before);
}

/// A duct of 20 × 10 × 10 mm, meshed in millimetres.
const DUCT: &str = r#"
mesh = { file = "mesh.msh", scale = 0.001 }
physics = { density = 6360, dynamic_viscosity = 2.2e-3, conductivity = 3.3e6, length = 0.005 }
time = { step = 0.1, end = 0.1 }
initial.B = [0, 0, 0.005]
boundary = [
  { on = ["ymin", "ymax", "zmin", "zmax"], magnetic = [0, 0, 0.005] },
  { on = "xmin", velocity = [1e-3, 0, 0] },
  { on = "xmax", velocity = "outflow" },
]
flow_rate = [{ on = "xmax" }]
"#;

fn duct() -> Sandbox {
    let sandbox = Sandbox::with_case(DUCT);
    sandbox.write("mesh.msh", &meshes::irregular_box(3, 3, |[x, y, z]| [20.0 * x, 10.0 * y, 10.0 * z]));
    sandbox
}

#[test]
fn a_mesh_is_scaled_and_the_log_gives_its_size_and_conditions() {
    let sandbox = duct();
    let finished = sandbox.try_run(3, "case.toml", &[], &[]).succeeded();
    assert_eq!(finished.stderr, "");
    assert_close(sandbox.table("flow_rates.csv").last("flow_rate"), 1e-7, 1e-5);
    for line in [
        "in 0.02 × 0.01 × 0.01 m\n",
        "no-slip, given field: \"ymin\", \"ymax\", \"zmin\", \"zmax\"\n",
        "given velocity, conducting: \"xmin\"\n",
        "outflow, conducting: \"xmax\"\n",
    ] {
        assert!(finished.stdout.contains(line), "{}", finished.stdout);
    }
}

#[test]
fn likely_slips_get_one_warning_which_the_results_keep() {
    let sandbox = duct();
    for (slip, words) in [
        ("mesh.scale=1", "mesh.scale = 0.001"),
        ("initial.B=[0,0,0.01]", "differs from initial.B by 50%"),
        ("boundary.0.magnetic={conductance=0.1}", "differs from initial.B by 100%"),
        ("boundary.2.on=[xmin,xmax]", "`velocity` applies nowhere"),
    ] {
        let log = sandbox.try_run(2, "case.toml", &[slip, "time.end=0"], &["--overwrite"]).succeeded().stderr;
        assert_eq!(log.matches(words).count(), 1, "{log}");
        assert!(sandbox.summary()["warnings"].to_string().contains(words));
    }
    sandbox.alfven(0, &["report", "out"]).succeeded();
    assert!(std::fs::read_to_string(sandbox.path("out/report.html")).unwrap().contains("applies nowhere"));
    let vanishing =
        ["initial.B=['1e-3*sin(100*pi*y)', 0, 0]", "boundary=[{on=[ymin,ymax], magnetic=pseudo-vacuum}]"];
    assert_eq!(sandbox.try_run(2, "case.toml", &vanishing, &["--overwrite"]).succeeded().stderr, "");
    let dry = ["region=[{where='x < 0.005', solid=true}]", "boundary=[]", "flow_rate=[{on=xmin}]"];
    sandbox.try_run(2, "case.toml", &dry, &["--overwrite"]).failed(2, &["flow_rate", "no fluid touches"]);
}

#[test]
fn check_chooses_the_preconditioner_for_the_memory_that_it_is_told_of() {
    let choice = |memory| {
        let words =
            ["check", "hunt", "--set", "constants.Ha=500", "--ranks", "2", "--memory", memory, "--json"];
        Sandbox::new().alfven(0, &words).json()["preconditioner"].as_str().unwrap().to_owned()
    };
    assert!(choice("1000").starts_with("symmetric") && choice("0.3").starts_with("coupled"));
}

#[test]
fn a_problem_past_petscs_indices_is_refused() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.run_command(2, "cavity", &["mesh.cells=[400,400,400]"], &[]);
    Finished::from(run.env("ALFVEN_NODE_MEMORY", "1e6").output().unwrap()).failed(2, &["too many"]);
}

#[test]
fn check_counts_without_building_the_mesh() {
    let sandbox = Sandbox::new();
    let flagship = sandbox.alfven(0, &["check", "cavity", "--json"]).json();
    assert_eq!(flagship["dofs"], serde_json::json!({ "u": 823_875, "p": 35_937, "B": 1_276_096 }));
    let huge = sandbox
        .alfven(0, &["check", "cavity", "--set", "mesh.cells=[1000,1000,1000]", "--ranks", "65536", "--json"])
        .json();
    assert_eq!(huge["dofs"]["p"], 1001u64.pow(3));

    for (case, mesh) in [
        ("orszag-tang", "mesh={cells=[3,4], periodic=[x], refine=2}"),
        ("cavity", "mesh={cells=[3,2,3], periodic=[x,z], refine=1}"),
    ] {
        let sets =
            [mesh, "time.end=0", "elements.velocity=4", "elements.magnetic=3", "initial.project=false"];
        let words: Vec<&str> =
            ["check", case, "--json"].into_iter().chain(sets.iter().flat_map(|set| ["--set", set])).collect();
        sandbox.run(2, case, &sets);
        assert_eq!(sandbox.alfven(0, &words).json()["dofs"], sandbox.summary()["dofs"]);
    }
    let divergent =
        sandbox.alfven(0, &["check", "cavity", "--set", SMALL[0], "--set", "initial.B=[x,y,0]"]).succeeded();
    assert!(divergent.stderr.contains("not solenoidal"));
    assert!(!sandbox.alfven(0, &["check", "manufactured"]).succeeded().stderr.contains("solenoidal"));
}

#[test]
fn mesh_describes_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("box.msh", &meshes::irregular_box(3, 3, |[x, y, z]| [2.0 * x, y, z]));
    for ranks in [0, 3] {
        let mesh = sandbox.alfven(ranks, &["mesh", "box.msh", "--json"]).json();
        assert_eq!(
            [
                &mesh["dimension"],
                &mesh["vertices"],
                &mesh["cells"],
                &mesh["boundaries"]["ymax"],
                &mesh["regions"]["9"],
                &mesh["pieces"]
            ],
            [3, 64, 162, 18, 162, 1]
        );
        assert_close(mesh["volume"].as_f64().unwrap(), 2.0, 1e-13);
    }
}

#[test]
fn a_mesh_file_that_would_not_fit_the_memory_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("square.msh", &meshes::irregular_box(2, 40, |point| point));
    let case = ["hartmann", "--set", "mesh={file='square.msh'}"];
    for (ranks, command, gibibytes, words) in [
        (2, [&["run"], &case[..]].concat(), "3e-4", ["3,360 elements", "mesh.refine"]),
        (0, [&["check"], &case[..]].concat(), "1e-3", ["3,200 cells", "more nodes"]),
        (0, vec!["mesh", "square.msh"], "1e-3", ["3,200 cells", "more nodes"]),
    ] {
        let mut launch = sandbox.launch(ranks, env!("CARGO_BIN_EXE_alfven"));
        let output = launch.args(command).env("ALFVEN_NODE_MEMORY", gibibytes).output().unwrap();
        Finished::from(output).failed(2, &["square.msh: ", words[0], words[1]]);
    }
}

#[test]
fn help_examples_and_completions() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.alfven(2, &["--help"]).succeeded().stdout.matches("Examples:").count(), 1);
    assert!(sandbox.alfven(0, &["completions", "bash"]).succeeded().stdout.contains("--overwrite"));
    let listing = sandbox.alfven(0, &["example"]).succeeded().stdout;
    assert_eq!(listing.lines().count(), 11);
    for name in listing.lines().map(|line| line.split(' ').next().unwrap()) {
        assert_eq!(sandbox.alfven(0, &["check", name]).succeeded().stderr, "", "{name}");
    }
    sandbox.alfven(0, &["example", "cavty"]).failed(2, &["cavity"]);
}
