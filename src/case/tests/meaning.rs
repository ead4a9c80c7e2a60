//! What good cases come to.

use super::*;
use crate::case::builtin;
use crate::mesh::BoxMesh;
use crate::mhd::problem::{MagneticCondition, Physics, Scheme, Selection, VelocityCondition};
use crate::mhd::timing::Adaptive;
use crate::output::schedule::{Checkpoints, Snapshots};

fn assert_close(value: f64, expected: f64) {
    assert!((value / expected - 1.0).abs() < 1e-9, "{value} is not {expected}");
}

#[test]
fn defaults_are_the_documented_ones() {
    let Settings { problem, timing, snapshots, checkpoints, .. } = settings(SMALL, &[]);
    assert_eq!(problem.physics, Physics { viscosity: 0.1, lorentz: 2.0, resistivity: 0.5, induction: 2.0 });
    assert_eq!(
        (problem.fields.iter().map(|field| field.degree).collect(), problem.scheme),
        (vec![2, 1, 2], Scheme::GaoQiu)
    );
    assert!(problem.project_initial && problem.field("u").unwrap().source.as_ref().unwrap().is_zero());
    assert_eq!(values(problem.field("B").unwrap().initial.as_ref().unwrap()), [0.0, 0.0]);
    assert_eq!((timing.steady_tolerance, timing.adaptive), (None, None));
    assert_eq!((snapshots, checkpoints), (Snapshots::EverySteps(5), Checkpoints::WallSeconds(900.0)));

    let adaptive = settings(SMALL, &["time.adaptive=true"]);
    assert_eq!(adaptive.timing.adaptive, Some(Adaptive { tolerance: 1e-3, min_step: 1e-4, max_step: 1.0 }));
    assert_eq!(adaptive.snapshots, Snapshots::Interval(0.5));
    let still = settings(SMALL, &["time.adaptive=true", "time.end=0"]);
    assert_eq!((still.timing.adaptive.unwrap().max_step, still.snapshots), (0.1, Snapshots::EverySteps(1)));
}

#[test]
fn ideal_and_uncoupled_flows_are_allowed() {
    let ideal = settings(SMALL, &["physics.Re=inf", "physics.Rm=inf"]).problem.physics;
    assert_eq!((ideal.viscosity, ideal.resistivity), (0.0, 0.0));
    assert_eq!(settings(SMALL, &["physics.Sc=0"]).problem.physics.induction, 0.0);
}

#[test]
fn si_units_become_the_equations_own() {
    let problem = settings(DUCT, &[]).problem;
    assert_close(problem.physics.viscosity, 2e-7);
    assert_close(problem.physics.lorentz, 79.577_471_546);
    assert_close(problem.physics.resistivity, 0.994_718_394_3);
    assert_eq!((problem.physics.induction, problem.units.density), (1.0, 1e4));
    assert_close(problem.units.permeability, 1.256_637_061_4e-6);
    assert_close(values(problem.field("u").unwrap().source.as_ref().unwrap())[2], 0.06);
    assert_close(values(problem.field("p").unwrap().exact.as_ref().unwrap())[0], 1.0);
    assert_close(problem.regions[0].resistivity.unwrap(), 0.497_359_197_2);
    assert!(matches!(&problem.regions[0].cells, Selection::Where(formula) if values(formula) == [1.0]));
    assert_eq!(settings(DUCT, &["physics.viscosity=3e-7"]).problem.physics.viscosity, 3e-7);
}

#[test]
fn a_thin_wall_has_both_limits() {
    let wall = |conductance: &str| {
        let set = format!("boundary[0].magnetic.conductance={conductance}");
        settings(DUCT, &[&set]).problem.magnetic_walls.remove(0).condition
    };
    let MagneticCondition::ThinWall { thickness, outside } = wall("0.1") else { panic!("not a thin wall") };
    assert_close(thickness, 0.005);
    assert_eq!(values(&outside), [0.0, 0.5, 0.0]);
    assert!(matches!(wall("0"), MagneticCondition::Tangential(field) if values(&field) == [0.0, 0.5, 0.0]));
    assert!(matches!(wall("inf"), MagneticCondition::Conducting));
}

#[test]
fn a_box_takes_constant_formulas() {
    let expected = BoxMesh {
        nodes: Default::default(),
        dim: 3,
        cells: [8, 8, 3],
        min: [-0.05, -0.05, 0.0],
        max: [0.05, 0.05, 0.1],
        stretch: [1.0, 2.0, 0.0],
        periodic: [false, false, true],
    };
    let source = case(DUCT, &[]).unwrap().mesh_source().unwrap();
    assert_eq!((source.shape, source.origin.as_str()), (Shape::Box(expected), "case:7: mesh.cells"));
}

#[test]
fn measurements_get_points_and_unique_names() {
    let measurements = settings(DUCT, &[]).measurements;
    assert_eq!([&measurements.probes[0].name, &measurements.probes[1].name], ["probe0_0", "probe0"]);
    assert_eq!(measurements.probes[0].points, [[0.0, 0.025, 0.0]]);
    assert_eq!(measurements.lines[0].name, "größe, \"<&>\"\n");
    assert_eq!(measurements.lines[0].points, [[-0.05, 0.05, 0.0], [0.0, 0.05, 0.05], [0.05, 0.05, 0.1]]);
    assert_eq!(measurements.flow_rates[0].name, "xmin+xmax");
    assert_eq!(measurements.forces[0].on.names, ["7"]);
}

#[test]
fn sets_build_entries_in_any_order_from_bare_words() {
    let problem = settings(
        SMALL,
        &[
            "initial.u=[max(x,k), .5]",
            "constants.k=3",
            "initial.u.1=-y",
            "boundary.0.velocity=outflow",
            "boundary[0].on=[xmax,\"a, b\"]",
            "boundary.1={on=ymin, magnetic=[1,k]}",
            "time.scheme = bdf2",
        ],
    )
    .problem;
    let initial = problem.field("u").unwrap().initial.as_ref().unwrap();
    assert_eq!(values(initial), [3.0, -0.25]);
    assert_eq!(initial.origin(), "--set initial.u.1=-y: initial.u");
    assert_eq!(problem.velocity_walls[0].on.names, ["xmax", "a, b"]);
    assert!(matches!(problem.velocity_walls[0].condition, VelocityCondition::Outflow(_)));
    assert_eq!(problem.magnetic_walls.len(), 1);
    let magnetic = &problem.magnetic_walls[0].condition;
    assert!(matches!(magnetic, MagneticCondition::Tangential(field) if values(field) == [1.0, 3.0]));
    assert_eq!(problem.scheme, Scheme::Bdf2);
}

#[test]
fn a_set_replaces_its_rival() {
    let text = format!("{SMALL}[output]\nevery = 2\n[checkpoint]\nminutes = 1\n");
    let changed = settings(&text, &["output.interval=0.25", "checkpoint.every=0"]);
    assert_eq!((changed.snapshots, changed.checkpoints), (Snapshots::Interval(0.25), Checkpoints::AtEnd));
    let back = settings(&changed.toml, &["output.every=0", "checkpoint.minutes=2"]);
    assert_eq!((back.snapshots, back.checkpoints), (Snapshots::Never, Checkpoints::WallSeconds(120.0)));
}

#[test]
fn a_refused_set_changes_nothing() {
    let mut case = case(SMALL, &[]).unwrap();
    assert!(case.set("mesh.file=[1]").is_err());
    assert_eq!(resolve(&case).unwrap().toml, settings(SMALL, &[]).toml);
}

#[test]
fn a_long_chain_of_constants_resolves() {
    let chain: String = (0..20_000).map(|i| format!("c{i} = \"c{} + 1\"\n", i + 1)).collect();
    let text = format!("{SMALL}[constants]\n{chain}c20000 = 0\n");
    assert_eq!(settings(&text, &["time.end=c0"]).timing.end, 20_000.0);
}

#[test]
fn the_recorded_case_gives_the_same_settings() {
    let builtins = builtin::NAMES.iter().map(|name| builtin::text(name).unwrap());
    for text in builtins.chain([SMALL, DUCT]) {
        let first = settings(text, &[]);
        assert!(first.toml.starts_with("version = 1\n") && first.toml.contains("minutes = 15.0"));
        assert_eq!(fingerprint(&settings(&first.toml, &[])), fingerprint(&first));
        let shape = |text| case(text, &[]).unwrap().mesh_source().unwrap().shape;
        assert_eq!(shape(&first.toml), shape(text));
    }
}
