//! Charts of `diagnostics.csv` against time.

use super::chart::{Chart, Curve};
use super::html::{Page, grid, note};
use super::overview::Summary;
use super::table::Table;
use super::units::Units;
use crate::error::Result;

struct History {
    title: &'static str,
    y_title: &'static str,
    /// In 3D and in 2D, where integrals are per metre.
    si_units: Option<[&'static str; 2]>,
    /// With their names in the legend.
    columns: &'static [(&'static str, &'static str)],
    logarithmic: bool,
    /// Whether it belongs to a step, not to a state, and so has no meaning at step 0.
    of_step: bool,
    /// Whether only a model with a magnetic field has it.
    is_magnetic: bool,
    remark: &'static str,
}

const STATE: History = History {
    title: "",
    y_title: "",
    si_units: None,
    columns: &[],
    logarithmic: false,
    of_step: false,
    is_magnetic: false,
    remark: "",
};
const STEP: History = History { of_step: true, ..STATE };
const SMALL: History = History { logarithmic: true, ..STEP };

const SOLUTION: &[History] = &[
    History {
        title: "Kinetic energy",
        y_title: "energy",
        si_units: Some(["J", "J/m"]),
        columns: &[("kinetic_energy", "")],
        ..STATE
    },
    History {
        title: "Magnetic energy",
        y_title: "energy",
        si_units: Some(["J", "J/m"]),
        columns: &[("magnetic_energy", "")],
        is_magnetic: true,
        ..STATE
    },
    History {
        title: "Pressure norm",
        y_title: "‖p‖",
        si_units: Some(["Pa m^1.5", "Pa m"]),
        columns: &[("pressure_l2", "")],
        ..STEP
    },
    History {
        title: "Current norm",
        y_title: "‖J‖",
        si_units: Some(["A/m^0.5", "A/m"]),
        columns: &[("current_l2", "")],
        is_magnetic: true,
        ..STATE
    },
    History {
        title: "Mean velocity",
        y_title: "mean of u",
        si_units: Some(["m/s"; 2]),
        columns: &[("mean_u_x", "u_x"), ("mean_u_y", "u_y"), ("mean_u_z", "u_z")],
        ..STATE
    },
    History {
        title: "Mean temperature",
        y_title: "mean of T",
        si_units: Some(["K"; 2]),
        columns: &[("mean_temperature", "")],
        ..STATE
    },
    History {
        title: "Heat",
        y_title: "power",
        si_units: Some(["W", "W/m"]),
        columns: &[("heat_source", "released inside"), ("heat_loss", "leaving, net")],
        remark: "The two meet as the temperature becomes steady.",
        ..STEP
    },
    History {
        title: "Relative change",
        y_title: "change in a step",
        columns: &[
            ("relative_change", "sum"),
            ("relative_change_u", "u"),
            ("relative_change_p", "p"),
            ("relative_change_B", "B"),
            ("relative_change_T", "T"),
        ],
        remark: "It falls towards zero as the flow becomes steady.",
        ..SMALL
    },
];

const SOLVER: &[History] = &[
    History {
        title: "Energy defect",
        y_title: "|defect| / energy",
        columns: &[("energy_defect", "")],
        remark: "What the discrete energy law leaves over in each step.",
        ..SMALL
    },
    History {
        title: "Heat defect",
        y_title: "|defect| / the balance's terms",
        columns: &[("heat_defect", "")],
        remark: "What the heat balance leaves over in each step.",
        ..SMALL
    },
    History {
        title: "Divergence drift",
        y_title: "drift, relative to B",
        columns: &[("divergence_drift", "")],
        is_magnetic: true,
        remark: "How far the weak divergence of B has moved since step 0.",
        ..SMALL
    },
    History {
        title: "Error against the exact solution",
        y_title: "L2 error",
        columns: &[("error_u_l2", "u"), ("error_p_l2", "p"), ("error_B_l2", "B"), ("error_T_l2", "T")],
        ..SMALL
    },
    History { title: "Linear iterations", y_title: "iterations", columns: &[("iterations", "")], ..STEP },
    History { title: "Wall time of a step", y_title: "seconds", columns: &[("step_seconds", "")], ..STEP },
];

/// The steady scheme has no time, and its steps show only how the solver fared.
pub fn add(page: &mut Page, diagnostics: &Table, summary: &Summary) -> Result<()> {
    let (units, has_time) = (summary.units(), summary.has_time());
    let charts = |histories: &[History]| {
        let shown = histories.iter().filter(|history| summary.has_magnetic_field() || !history.is_magnetic);
        let shown = shown.filter(|history| has_time || history.logarithmic || history.si_units.is_none());
        shown.map(|history| chart(history, diagnostics, units, has_time)).collect::<Result<String>>()
    };
    if !has_time {
        page.section("solver", "Accuracy and cost", &grid(&(charts(SOLUTION)? + &charts(SOLVER)?)));
        return Ok(());
    }
    let solution = match grid(&(energy(diagnostics, summary)? + &charts(SOLUTION)?)) {
        none if none.is_empty() => note("diagnostics.csv holds no values yet."),
        charts => charts,
    };
    page.section("history", "History", &solution);
    page.section("solver", "Accuracy and cost", &grid(&(charts(SOLVER)? + &step_sizes(diagnostics, units)?)));
    Ok(())
}

/// The total energy, and its budget.
fn energy(diagnostics: &Table, summary: &Summary) -> Result<String> {
    let units = summary.units();
    let sum = |[first, second]: [&str; 2]| -> Vec<[f64; 2]> {
        let others = diagnostics.column(second).iter().chain(std::iter::repeat(&0.0));
        diagnostics
            .pairs("time", first)
            .into_iter()
            .zip(others)
            .map(|([time, value], other)| [time, value + other])
            .collect()
    };
    let total = sum(["kinetic_energy", "magnetic_energy"]);
    let gain: Vec<_> = total
        .windows(2)
        .map(|pair| [pair[1][0], (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])])
        .collect();
    let losses = sum(["viscous_dissipation", "joule_dissipation"]).into_iter().skip(1);
    let supply = gain.iter().zip(losses).map(|([time, gain], [_, loss])| [*time, gain + loss]).collect();
    let loss = |column: &str| {
        diagnostics
            .pairs("time", column)
            .into_iter()
            .skip(1)
            .filter(|_| diagnostics.has_signal(column))
            .collect()
    };
    let parts = [
        ("supplied", supply),
        ("viscous loss", loss("viscous_dissipation")),
        ("Joule loss", loss("joule_dissipation")),
        ("stored", gain),
    ];
    let parts: Vec<_> = parts
        .into_iter()
        .filter(|(_, points)| !points.is_empty())
        .map(|(name, points)| Curve { name: name.into(), points })
        .collect();

    let draw = |title, y_title: String, remark, curves: &[Curve]| {
        Chart { title, x_title: &units.time(), y_title: &y_title, logarithmic: false, remark }.draw(curves)
    };
    let mut charts = String::new();
    if summary.has_magnetic_field() {
        let curve = Curve { name: String::new(), points: total };
        charts +=
            &draw("Total energy", units.integral("energy", ["J", "J/m"]), "Kinetic and magnetic.", &[curve])?;
    }
    if diagnostics.last("viscous_dissipation").is_some() {
        let remark = "What is supplied is the sum of the others: the work of walls, inlets and forces, less what the time scheme damps.";
        charts += &draw("Energy budget", units.integral("power", ["W", "W/m"]), remark, &parts)?;
    }
    Ok(charts)
}

fn chart(history: &History, diagnostics: &Table, units: Units, has_time: bool) -> Result<String> {
    let (x, x_title) = if has_time { ("time", units.time()) } else { ("step", "step".into()) };
    let &History { title, y_title, si_units, logarithmic, remark, .. } = history;
    let y_title = &si_units.map_or(y_title.into(), |si_units| units.integral(y_title, si_units));
    let skipped = usize::from(history.of_step && diagnostics.column("step").first() == Some(&0.0));
    let curve = |&(column, name): &(&str, &str)| Curve {
        name: name.to_owned(),
        points: diagnostics.pairs(x, column).into_iter().skip(skipped).collect(),
    };
    let curves: Vec<_> = history.columns.iter().map(curve).collect();
    Chart { title, x_title: &x_title, y_title, logarithmic, remark }.draw(&curves)
}

/// Shown only if they vary. The last step may be shortened to meet the end, and does not count as varying.
fn step_sizes(diagnostics: &Table, units: Units) -> Result<String> {
    let points: Vec<_> =
        diagnostics.column("time").windows(2).map(|pair| [pair[1], pair[1] - pair[0]]).collect();
    if !points.iter().rev().skip(1).any(|point| (point[1] / points[0][1] - 1.0).abs() > 0.01) {
        return Ok(String::new());
    }
    let y_title = &units.label("step", "s");
    Chart { title: "Time step", x_title: &units.time(), y_title, logarithmic: true, remark: "" }
        .draw(&[Curve { name: String::new(), points }])
}
