//! The problem's data: fields, sources, boundary conditions and regions.

use std::path::Path;
use std::rc::Rc;

use crate::case::applied;
use crate::case::boundaries::{self, Boundaries};
use crate::case::heat;
use crate::case::keys::{self, CaseFile};
use crate::case::physics::{self, Medium};
use crate::case::remarks::Remarks;
use crate::case::scope::{Range, Scope};
use crate::case::values::Vector;
use crate::error::{Error, Result};
use crate::field::Field;
use crate::formula::Formula;
use crate::mhd::applied::Applied;
use crate::mhd::fields;
use crate::mhd::problem::{MagneticCondition, Model, Problem, Region, Scheme, Selection, VelocityCondition};

/// `folder` is the case file's.
pub fn resolve(scope: &Scope, file: &mut CaseFile, folder: &Path) -> Result<(Problem, Remarks)> {
    let model = file.physics.model;
    if scope.dim.is_some_and(|dim| scope.components() < dim) {
        return Err(scope.error("physics.components", "must be 3 on a 3D mesh"));
    }
    let medium = physics::resolve(scope, &mut file.physics)?;
    let initial = scope.vector("initial.B", &file.initial.magnetic)?;
    let mut walls = boundaries::resolve(scope, &file.boundary, &medium, &initial)?;
    let mut applied = file
        .applied
        .as_mut()
        .map_or(Ok(None), |keys| applied::resolve(scope, keys, &medium.units, folder))?;
    if model == Model::Inductionless && !initial.is_zero() {
        applied = Some(take_as_applied(&initial, applied.is_some(), &mut walls)?);
    }
    let applied = applied.map(Rc::new);

    let heat = heat::resolve(scope, file, &medium)?;
    let per_mass = 1.0 / medium.units.density;
    let exact = file.exact.as_ref();
    let vector = |key, value: Option<&Vector>| value.map(|value| scope.vector(key, value)).transpose();
    let exact_pressure =
        exact.and_then(|exact| exact.p.as_ref()).map(|p| scope.scalar("exact.p", p)).transpose()?;
    let magnetic = Field {
        initial: Some(initial),
        source: Some(scope.vector("source.g", &file.source.g)?),
        exact: vector("exact.B", exact.and_then(|exact| exact.magnetic.as_ref()))?,
        background: applied.clone().map(|applied| applied as _),
        ..fields::magnetic(
            file.elements.magnetic,
            scope.components(),
            &medium.physics,
            &medium.units,
            &walls.magnetic,
        )
    };
    let force = scope.vector("source.f", &file.source.f)?.scaled(per_mass);
    let given_flow = vector("applied.u", file.applied.as_ref().and_then(|applied| applied.u.as_ref()))?;
    let is_given = given_flow.is_some();
    let fields = vec![
        Field {
            initial: Some(given_flow.clone().unwrap_or(scope.vector("initial.u", &file.initial.u)?)),
            imposed: given_flow,
            source: Some(force.clone()),
            exact: vector("exact.u", exact.and_then(|exact| exact.u.as_ref()))?,
            ..fields::velocity(file.elements.velocity, scope.components(), &medium.physics, &walls.velocity)
        },
        Field {
            exact: exact_pressure.map(|pressure| pressure.scaled(per_mass)),
            slope: Some(force).filter(|force| !force.is_zero()),
            ..fields::pressure(file.elements.velocity - 1, &medium.units)
        },
        if model == Model::Inductionless { fields::inductionless(magnetic) } else { magnetic },
    ];
    let mean_velocity = vector("source.mean_velocity", file.source.mean_velocity.as_ref())?;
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
            || *file.time.implicit.get_or_insert(model.is_implicit_by_default() || is_given),
        rotation: physics::rotation(scope, &file.physics)?,
        heat: None,
        project_initial: file.initial.project,
        seeks_modes: false,
        velocity_walls: walls.velocity,
        magnetic_walls: walls.magnetic,
        applied,
        mean_velocity: mean_velocity
            .map(|formula| scope.uniform("source.mean_velocity", formula))
            .transpose()?,
        regions: regions
            .map(|(index, entry)| region(scope, &format!("region.{index}"), entry, &medium))
            .collect::<Result<_>>()?,
    };
    if let Some(heat::Resolved { field, heat, regions }) = heat {
        problem.fields.push(field);
        problem.heat = Some(heat);
        problem.regions.iter_mut().zip(regions).for_each(|(region, heat)| region.heat = heat);
    }
    if is_given {
        check_given_flow(scope, file, &problem)?;
    }
    let remarks = Remarks::of(scope, &problem, model);
    if model == Model::Hydrodynamic {
        problem.fields.retain(|field| field.name != fields::MAGNETIC);
        problem.magnetic_walls.clear();
        problem.applied = None;
    }
    check_diffusion(scope, &problem)?;
    if scheme == Scheme::Steady {
        check_steady(scope, &problem)?;
    }
    Ok((problem, remarks))
}

/// The inductionless model has no field of its own to begin with. So a case that gives a magnet's field as `initial`, and again
/// on its `walls`, is read as if that were applied.
fn take_as_applied(initial: &Formula, has_applied: bool, walls: &mut Boundaries) -> Result<Applied> {
    let refuse = |formula: &Formula, fault: &str| {
        Error::input(format!(
            "{}: {fault}. Give the magnet's whole field in [applied], and take it out of initial.B and the walls",
            formula.origin()
        ))
    };
    if has_applied {
        return Err(refuse(initial, "the inductionless model has no induced field to start from"));
    }
    for wall in &mut walls.magnetic {
        use MagneticCondition::{Insulating, Tangential, ThinWall};
        if let Tangential(field) | Insulating(field) | ThinWall { outside: field, .. } = &mut wall.condition {
            if !field.is_same(initial) && !field.is_zero() {
                return Err(refuse(
                    field,
                    "the inductionless model takes initial.B for the applied field, and this wall's is another",
                ));
            }
            *field = Formula::constant(&vec![0.0; field.components()]);
        }
    }
    Ok(Applied { formula: Some(initial.clone()), ..Applied::default() })
}

/// Refuses what would drive a flow that is given.
fn check_given_flow(scope: &Scope, file: &CaseFile, problem: &Problem) -> Result<()> {
    let initial = scope.vector("initial.u", &file.initial.u)?;
    let forces = [
        (!initial.is_zero()).then(|| "initial.u".to_owned()),
        problem
            .field(fields::VELOCITY)
            .and_then(|field| field.source.as_ref())
            .filter(|force| !force.is_zero())
            .map(|_| "source.f".into()),
        problem.mean_velocity.as_ref().map(|_| "source.mean_velocity".into()),
        problem.rotation.map(|_| "physics.rotation".into()),
        problem
            .is_buoyant()
            .then(|| if scope.has("heat.buoyancy") { "heat.buoyancy" } else { "heat.expansion" }.into()),
        file.boundary
            .iter()
            .position(|entry| entry.velocity.is_some())
            .map(|entry| format!("boundary.{entry}.velocity")),
    ];
    forces.into_iter().flatten().try_for_each(|key| {
        scope.exclusive("applied.u", &key, "Nothing acts on a flow that is given, so take one of the two out")
    })
}

/// Refuses what is not defined without viscosity or resistivity.
fn check_diffusion(scope: &Scope, problem: &Problem) -> Result<()> {
    let physics = problem.physics;
    if problem.is_inductionless()
        && problem
            .regions
            .iter()
            .filter_map(|region| region.resistivity)
            .chain([physics.resistivity])
            .any(|value| value == 0.0)
    {
        let remedy = "Give every part a finite conductivity, or set physics.model = \"induction\"";
        return Err(scope.error(
            "physics.model",
            format!("\"inductionless\" has no place for a perfect conductor inside the mesh. {remedy}"),
        ));
    }
    let is_ideal = physics.viscosity == 0.0 || physics.resistivity == 0.0 && problem.has_field();
    problem.velocity_walls.iter().try_for_each(|wall| match &wall.condition {
        VelocityCondition::FlowRate(rate) if is_ideal => Err(Error::input(format!(
            "{}: without viscosity or resistivity no flow is developed. Give the velocity on the inlet",
            rate.origin()
        ))),
        _ => Ok(()),
    })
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
        (0.0, _) if problem.given_flow().is_none() => "viscosity",
        (_, 0.0) if problem.has_field() => "resistivity",
        _ if problem.field(fields::TEMPERATURE).is_some_and(|field| field.diffusivity() == 0.0) => {
            "thermal diffusivity"
        }
        _ => return Ok(()),
    };
    Err(scope.error("time.scheme", format!("\"steady\" needs a {lacking} above 0, without which there are many steady states. Give one, or choose a scheme in time")))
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
    if entry.solid.is_none() && resistivity.is_none() && entry.heat.is_none() {
        return Err(scope.error(
            key,
            "changes nothing. Set `solid`, `heat`, `resistivity` or, in SI units, `conductivity`",
        ));
    }
    Ok(Region { cells, solid: entry.solid, resistivity, heat: Default::default() })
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
