//! The lines that describe a problem, at the start of a run or a check.

use super::log::Log;
use super::setup::Task;
use crate::case::Settings;
use crate::mesh::Counts;
use crate::mhd::Discretization;
use crate::mhd::problem::Scheme;
use crate::mhd::shaping::Layering;
use crate::petsc;
use crate::text::{count, short};

/// The boundaries that a line names.
const MOST_NAMES: usize = 12;

/// Lists the user's PETSc options. Those from a file get a warning too, since the user may not know of it.
pub fn describe_options(log: &Log) {
    let mut options = petsc::options::given();
    options.sort_by(|a, b| a.origin.cmp(&b.origin));
    for option in &options {
        log.fact("PETSc option", &format!("{option}, from {}", option.origin));
    }
    for group in options.chunk_by(|a, b| a.origin == b.origin).filter(|group| group[0].is_from_file()) {
        let words: Vec<String> = group.iter().map(ToString::to_string).collect();
        log.warn(&format!(
            "{} sets PETSc options, which prevail over the case: {}. To run without it, give the PETSc option -skip_petscrc, after `--`",
            group[0].origin,
            words.join(" ")
        ));
    }
}

/// Tells of curved cells and of layers, if the mesh has any.
pub fn describe_cuts(log: &Log, Counts { curved, map_degree, .. }: Counts, layering: Option<Layering>) {
    if curved > 0.0 {
        log.fact("curved cells", &format!("{}, of order {map_degree}", count(curved)));
    }
    match layering {
        Some(Layering { count: 1, first }) => log.fact(
            "layers",
            &format!("none: the cells at the walls stay whole, for a first layer of {}", short(first)),
        ),
        Some(Layering { count, first }) => {
            log.fact("layers", &format!("{count}, the first about {} thick", short(first)))
        }
        None => (),
    }
}

/// Collective.
pub fn describe_task(log: &Log, task: &Task, discretization: &Discretization) {
    let (mesh, dim) = (&discretization.mesh, discretization.mesh.dim);
    let Settings { problem, timing, .. } = &task.settings;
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
    describe_cuts(log, task.counts, task.layering);
    for (conditions, names) in discretization.conditions() {
        let show = |name: &Option<&str>| name.map_or("unnamed facets".into(), |name| format!("{name:?}"));
        let more = (names.len() > MOST_NAMES).then(|| format!("{} more", names.len() - MOST_NAMES));
        let names: Vec<String> = names.iter().take(MOST_NAMES).map(show).chain(more).collect();
        log.fact("boundary", &format!("{conditions}: {}", names.join(", ")));
    }
    log.fact("elements", &problem.describe_elements(dim));
    let counts =
        if mesh.outline.is_stand_in { task.forecast.dofs() } else { discretization.unknown_counts() };
    let dofs: Vec<String> = problem
        .fields
        .iter()
        .zip(&counts)
        .map(|(field, dofs)| format!("{} {}", field.name, count(*dofs)))
        .collect();
    log.fact("unknowns", &format!("{} ({})", count(counts.iter().sum()), dofs.join("; ")));
    let coefficients: Vec<_> =
        problem.coefficients().iter().map(|(name, value)| format!("{name} {}", short(*value))).collect();
    log.fact("coefficients", &(coefficients.join(", ") + if problem.units.are_si { " (SI)" } else { "" }));
    discretization.describe_applied().inspect(|text| log.fact("applied field", text));
    if let Some(alternating) = &problem.alternating {
        let depth = alternating.skin_depth(problem.physics.resistivity, 1.0);
        let skin = if depth.is_finite() {
            format!("the fluid's skin depth is {}", short(depth))
        } else {
            "there is no skin effect, since Rm is 0".into()
        };
        log.fact(
            "alternating",
            &format!(
                "at the frequency {}, with |B| up to {} in the fluid; {skin}",
                short(alternating.frequency / std::f64::consts::TAU),
                short(discretization.strongest_alternating(alternating))
            ),
        );
    }
    task.settings.remarks.notes.iter().for_each(|note| log.fact("note", note));
    let of_openings = discretization.opening_warning();
    task.settings.remarks.warnings.iter().chain(&of_openings).for_each(|warning| log.warn(warning));
    if problem.scheme == Scheme::Steady {
        return log.fact("time", "steady, by Newton's method");
    }
    let scheme = format!("{}{}", problem.scheme.name(), if problem.is_implicit { " (implicit)" } else { "" });
    let steps = if timing.adaptive.is_some() { "adaptive steps from" } else { "step" };
    log.fact("time", &format!("{scheme}, {steps} {}, end {}", short(timing.step), short(timing.end)));
}
