//! The lines that describe a problem, at the start of a run or a check.

use super::log::Log;
use super::setup::Task;
use crate::mhd::{Discretization, Numbers};
use crate::text::{count, short};

/// The boundaries that a line names.
const MOST_NAMES: usize = 12;

/// Collective.
pub fn describe_task(log: &Log, task: &Task, discretization: &Discretization) {
    let (mesh, dim) = (&discretization.mesh, discretization.mesh.dim);
    let (problem, timing, [u, p, b]) =
        (&task.settings.problem, &task.settings.timing, task.forecast.dofs().map(count));
    let (degree, physics) = (problem.velocity_degree, problem.physics);
    let extents: Vec<String> = mesh.extents().into_iter().map(short).collect();
    let (cells, kind) = (count(task.forecast.cells()), if dim == 2 { "triangles" } else { "tetrahedra" });
    log.fact(
        "mesh",
        &format!(
            "{cells} {kind}, in {}{}",
            extents.join(" × "),
            if problem.units.are_si { " m" } else { "" }
        ),
    );
    for (conditions, names) in discretization.walls.conditions(mesh) {
        let show = |name: &Option<&str>| name.map_or("unnamed facets".into(), |name| format!("{name:?}"));
        let more = (names.len() > MOST_NAMES).then(|| format!("{} more", names.len() - MOST_NAMES));
        let names: Vec<String> = names.iter().take(MOST_NAMES).map(show).chain(more).collect();
        log.fact("boundary", &format!("{}: {}", conditions.join(", "), names.join(", ")));
    }
    log.fact(
        "elements",
        &format!("Taylor-Hood P{degree}/P{}, Nédélec of order {}", degree - 1, problem.magnetic_order),
    );
    log.fact("unknowns", &format!("{} (u {u}; p {p}; B {b})", count(task.unknowns())));
    let coefficients = [
        ("viscosity", physics.viscosity),
        ("lorentz", physics.lorentz),
        ("resistivity", physics.resistivity),
        ("induction", physics.induction),
    ];
    let units = if problem.units.are_si { " (SI)" } else { "" };
    log.fact(
        "coefficients",
        &(coefficients.map(|(name, value)| format!("{name} {}", short(value))).join(", ") + units),
    );
    let steps = if timing.adaptive.is_some() { "adaptive steps from" } else { "step" };
    log.fact(
        "time",
        &format!("{}, {steps} {}, end {}", problem.scheme.name(), short(timing.step), short(timing.end)),
    );
}

pub fn describe_numbers(log: &Log, numbers: &Numbers) {
    let named = [
        ("Re", numbers.reynolds),
        ("Rm", numbers.magnetic_reynolds),
        ("Hartmann number Ha", numbers.hartmann),
        ("interaction parameter N", numbers.interaction),
    ];
    let [length, speed, field] = numbers.scales.map(short);
    // Without a speed, as in an SI case that starts from rest, only Ha means anything.
    let shown = if numbers.scales[1] == 0.0 { &named[2..3] } else { &named[..] };
    let show = |(name, value): &(&str, f64)| {
        format!("{name} {}", if value.is_nan() { "undefined".into() } else { short(*value) })
    };
    let named: Vec<String> = shown.iter().map(show).collect();
    log.fact("numbers", &format!("{} (length {length}, speed {speed}, field {field})", named.join(", ")));
}
