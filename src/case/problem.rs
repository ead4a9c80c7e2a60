//! The problem's data: fields, sources, boundary conditions and regions.

use std::path::Path;
use std::rc::Rc;

use crate::case::boundaries::{self, Boundaries};
use crate::case::heat;
use crate::case::keys::CaseFile;
use crate::case::physics::{self, Medium};
use crate::case::remarks::Remarks;
use crate::case::scope::Scope;
use crate::case::values::Vector;
use crate::case::{alternating, applied, regions};
use crate::error::{Error, Result};
use crate::field::{Entry, Field};
use crate::formula::Formula;
use crate::mesh::{ALL, Names};
use crate::mhd::applied::Applied;
use crate::mhd::fields;
use crate::mhd::problem::{MagneticCondition, Model, Problem, Region, Scheme, VelocityCondition};
use crate::solver::settings::OperatorKind;

/// `folder` is the case file's.
pub fn resolve(scope: &Scope, file: &mut CaseFile, folder: &Path) -> Result<(Problem, Remarks)> {
    let model = file.physics.model;
    if scope.dim.is_some_and(|dim| scope.components() < dim) {
        return Err(scope.error("physics.components", "must be 3 on a 3D mesh"));
    }
    let medium = physics::resolve(scope, &mut file.physics)?;
    let initial = scope.vector("initial.B", &file.initial.magnetic)?;
    let regions = regions::resolve(scope, &file.region, &medium)?;
    let mut walls = walls(scope, file, &medium, &initial, regions.iter().any(Region::insulates))?;
    let alternating = file
        .alternating
        .as_mut()
        .map(|keys| alternating::resolve(scope, keys, &medium, folder))
        .transpose()?;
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
        alternating: alternating.map(Rc::new),
        regions,
    };
    if let Some(heat::Resolved { field, heat, regions }) = heat {
        problem.fields.push(field);
        problem.heat = Some(heat);
        problem.regions.iter_mut().zip(regions).for_each(|(region, heat)| region.heat = heat);
    }
    if is_given {
        check_given_flow(scope, file, &problem)?;
    }
    alternating::check(scope, &problem, model)?;
    check_matter(scope, file, &problem)?;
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

/// An insulating wall keeps the tangential part of the `initial` field. Where the case has `insulators`, that is the default of their
/// walls; and a field that varies in space is then a seed, of which the walls keep nothing.
fn walls(
    scope: &Scope,
    file: &CaseFile,
    medium: &Medium,
    initial: &Formula,
    has_insulators: bool,
) -> Result<Boundaries> {
    let is_seed = has_insulators && initial.depends_on_position();
    let kept = if is_seed { &Formula::constant(&vec![0.0; initial.components()]) } else { initial };
    let mut walls = boundaries::resolve(scope, &file.boundary, medium, kept)?;
    if has_insulators {
        let on = Names { names: vec![ALL.into()], origin: scope.origin("region") };
        walls.magnetic.insert(0, Entry { on, condition: MagneticCondition::Insulating(kept.clone()) });
    }
    Ok(walls)
}

/// Refuses what insulators and permeable regions cannot work with.
fn check_matter(scope: &Scope, file: &CaseFile, problem: &Problem) -> Result<()> {
    let permeable =
        problem.regions.iter().position(|region| region.permeability.is_some_and(|ratio| ratio != 1.0));
    if let Some(index) = permeable.filter(|_| problem.is_inductionless() && problem.has_field()) {
        return Err(scope.error(
            &format!("region.{index}.permeability"),
            "the inductionless model takes the steady field as it is given. Set physics.model = \"induction\" to have this region bend it",
        ));
    }
    if problem.has_insulators()
        && file.physics.model == Model::Induction
        && file.solver.operator == OperatorKind::Assembled
    {
        return Err(
            scope.error("solver.operator", "\"assembled\" cannot hold the field in insulators. Take it out")
        );
    }
    Ok(())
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
