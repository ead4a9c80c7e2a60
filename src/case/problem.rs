//! The problem's data: fields, sources, boundary conditions and regions.

use crate::case::keys::{self, CaseFile, Magnetic, MagneticKind, Velocity, VelocityKind};
use crate::case::physics::{self, Medium};
use crate::case::remarks::Remarks;
use crate::case::scope::{Range, Scope};
use crate::case::values::Vector;
use crate::error::{Error, Result};
use crate::field::{Entry, Field};
use crate::mhd::fields;
use crate::mhd::problem::{MagneticCondition, Model, Problem, Region, Scheme, Selection, VelocityCondition};

pub fn resolve(scope: &Scope, file: &mut CaseFile) -> Result<(Problem, Remarks)> {
    let medium = physics::resolve(scope, &mut file.physics)?;
    let mut velocity_walls = Vec::new();
    let mut magnetic_walls = Vec::new();
    for (index, entry) in file.boundary.iter().enumerate() {
        let key = format!("boundary.{index}");
        let on = scope.names(&format!("{key}.on"), &entry.on)?;
        if let Some(value) = &entry.velocity {
            velocity_walls.push(Entry {
                on: on.clone(),
                condition: velocity(scope, &format!("{key}.velocity"), value)?,
            });
        }
        if let Some(value) = &entry.magnetic {
            magnetic_walls
                .push(Entry { on, condition: magnetic(scope, &format!("{key}.magnetic"), value, &medium)? });
        }
    }

    let per_mass = 1.0 / medium.units.density;
    let exact = file.exact.as_ref();
    let vector = |key, value: Option<&Vector>| value.map(|value| scope.vector(key, value)).transpose();
    let exact_pressure =
        exact.and_then(|exact| exact.p.as_ref()).map(|p| scope.scalar("exact.p", p)).transpose()?;
    let fields = vec![
        Field {
            initial: Some(scope.vector("initial.u", &file.initial.u)?),
            source: Some(scope.vector("source.f", &file.source.f)?.scaled(per_mass)),
            exact: vector("exact.u", exact.and_then(|exact| exact.u.as_ref()))?,
            ..fields::velocity(file.elements.velocity, &medium.physics, &velocity_walls)
        },
        Field {
            exact: exact_pressure.map(|pressure| pressure.scaled(per_mass)),
            ..fields::pressure(file.elements.velocity - 1, &medium.units)
        },
        Field {
            initial: Some(scope.vector("initial.B", &file.initial.magnetic)?),
            source: Some(scope.vector("source.g", &file.source.g)?),
            exact: vector("exact.B", exact.and_then(|exact| exact.magnetic.as_ref()))?,
            ..fields::magnetic(file.elements.magnetic, &medium.physics, &medium.units, &magnetic_walls)
        },
    ];
    let model = file.physics.model;
    let scheme = *file.time.scheme.get_or_insert(model.default_scheme());
    let regions = file.region.iter().enumerate();
    let mut problem = Problem {
        physics: medium.physics,
        units: medium.units,
        scales: medium.scales,
        fields,
        terms: Vec::new(),
        scheme,
        is_implicit: scheme == Scheme::Steady
            || *file.time.implicit.get_or_insert(model.is_implicit_by_default()),
        project_initial: file.initial.project,
        velocity_walls,
        magnetic_walls,
        regions: regions
            .map(|(index, entry)| region(scope, &format!("region.{index}"), entry, &medium))
            .collect::<Result<_>>()?,
    };
    let remarks = Remarks::of(scope, &problem, model);
    if model == Model::Hydrodynamic {
        problem.fields.retain(|field| field.name != fields::MAGNETIC);
        problem.magnetic_walls.clear();
    }
    if scheme == Scheme::Steady {
        check_steady(scope, &problem)?;
    }
    Ok((problem, remarks))
}

/// Refuses a problem whose steady state is not defined.
fn check_steady(scope: &Scope, problem: &Problem) -> Result<()> {
    if let Some(formula) = problem.data().find(|formula| formula.depends_on_time()) {
        return Err(Error::input(format!(
            "{}: cannot use t with time.scheme = \"steady\". Write the value that it tends to, or choose a scheme in time",
            formula.origin()
        )));
    }
    let lacking = match (problem.physics.viscosity, problem.physics.resistivity) {
        (0.0, _) => "viscosity",
        (_, 0.0) if problem.has_field() => "resistivity",
        _ => return Ok(()),
    };
    Err(scope.error("time.scheme", format!("\"steady\" needs a {lacking} above 0, without which there are many steady states. Give one, or choose a scheme in time")))
}

fn velocity(scope: &Scope, key: &str, value: &Velocity) -> Result<VelocityCondition> {
    Ok(match value {
        Velocity::Kind(VelocityKind::NoSlip) => {
            VelocityCondition::Given(scope.vector(key, &Vector::default())?)
        }
        Velocity::Kind(VelocityKind::Slip) => VelocityCondition::Slip,
        Velocity::Kind(VelocityKind::Outflow) => VelocityCondition::Outflow,
        Velocity::Given(vector) => VelocityCondition::Given(scope.vector(key, vector)?),
    })
}

fn magnetic(scope: &Scope, key: &str, value: &Magnetic, medium: &Medium) -> Result<MagneticCondition> {
    Ok(match value {
        Magnetic::Kind(MagneticKind::Conducting) => MagneticCondition::Conducting,
        Magnetic::Kind(MagneticKind::PseudoVacuum) => {
            MagneticCondition::Tangential(scope.vector(key, &Vector::default())?)
        }
        Magnetic::Given(vector) => MagneticCondition::Tangential(scope.vector(key, vector)?),
        Magnetic::ThinWall(wall) => thin_wall(scope, key, wall, medium)?,
    })
}

fn thin_wall(scope: &Scope, key: &str, wall: &keys::ThinWall, medium: &Medium) -> Result<MagneticCondition> {
    let outside = scope.vector(&format!("{key}.outside"), &wall.outside)?;
    let key = format!("{key}.conductance");
    let conductance = scope.real(&key, &wall.conductance, Range::NonNegativeOrInfinite)?;
    if medium.units.are_si && medium.scales.length.is_none() && conductance > 0.0 && conductance.is_finite() {
        let message =
            "in SI units this ratio needs physics.length: the length, in m, that it was formed with";
        return Err(scope.error(&key, message));
    }
    Ok(match conductance * medium.scales.length.unwrap_or(1.0) {
        0.0 => MagneticCondition::Tangential(outside),
        f64::INFINITY => MagneticCondition::Conducting,
        thickness => MagneticCondition::ThinWall { thickness, outside },
    })
}

fn region(scope: &Scope, key: &str, entry: &keys::Region, medium: &Medium) -> Result<Region> {
    let (on, condition) = (format!("{key}.on"), format!("{key}.where"));
    scope.exclusive(&on, &condition, "Choose the cells in one way")?;
    let cells = match (&entry.on, &entry.condition) {
        (Some(names), _) => Selection::Named(scope.names(&on, names)?),
        (None, Some(formula)) => {
            let formula = scope.scalar(&condition, formula)?;
            if formula.depends_on_time() {
                return Err(scope.error(&condition, "cannot use t, since regions do not move"));
            }
            Selection::Where(formula)
        }
        (None, None) => {
            return Err(scope.error(key, "needs `on` with names from the mesh, or `where` with a formula"));
        }
    };
    let resistivity = region_resistivity(scope, key, entry, medium)?;
    if entry.solid.is_none() && resistivity.is_none() {
        return Err(
            scope.error(key, "changes nothing. Set `solid`, `resistivity` or, in SI units, `conductivity`")
        );
    }
    Ok(Region { cells, solid: entry.solid, resistivity })
}

fn region_resistivity(
    scope: &Scope,
    key: &str,
    entry: &keys::Region,
    medium: &Medium,
) -> Result<Option<f64>> {
    let (resistivity, conductivity) = (format!("{key}.resistivity"), format!("{key}.conductivity"));
    match medium.units.are_si {
        false if entry.conductivity.is_some() => {
            Err(scope.error(&conductivity, "needs [physics] in SI units. Give `resistivity` here"))
        }
        false => scope.optional_real(&resistivity, &entry.resistivity, Range::NonNegative),
        true if entry.resistivity.is_some() => {
            Err(scope
                .error(&resistivity, "in SI units this could mean Ω m or m²/s. Give `conductivity`, in S/m"))
        }
        true => scope
            .optional_real(&conductivity, &entry.conductivity, Range::PositiveOrInfinite)?
            .map(|value| physics::quotient(scope, &conductivity, 1.0, value * medium.units.permeability))
            .transpose(),
    }
}
