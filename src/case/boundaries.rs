//! `[[boundary]]`.

use crate::case::keys::{Boundary, Magnetic, MagneticKind, MagneticTable, Opening, Velocity, VelocityKind};
use crate::case::physics::Medium;
use crate::case::scope::{Range, Scope};
use crate::case::values::{Real, Vector};
use crate::error::Result;
use crate::field::Entry;
use crate::formula::Formula;
use crate::mhd::problem::{Feed, MagneticCondition, VelocityCondition};

#[derive(Default)]
pub struct Boundaries {
    pub velocity: Vec<Entry<VelocityCondition>>,
    pub magnetic: Vec<Entry<MagneticCondition>>,
}

/// An insulating wall keeps the tangential part of the `initial` field.
pub fn resolve(
    scope: &Scope,
    entries: &[Boundary],
    medium: &Medium,
    initial: &Formula,
) -> Result<Boundaries> {
    let mut boundaries = Boundaries::default();
    for (index, entry) in entries.iter().enumerate() {
        let key = format!("boundary.{index}");
        let on = scope.names(&format!("{key}.on"), &entry.on)?;
        if let Some(value) = &entry.velocity {
            let condition = velocity(scope, &format!("{key}.velocity"), value, medium)?;
            boundaries.velocity.push(Entry { on: on.clone(), condition });
        }
        if let Some(value) = &entry.magnetic {
            let condition = magnetic(scope, &format!("{key}.magnetic"), value, medium, initial)?;
            boundaries.magnetic.push(Entry { on, condition });
        }
    }
    Ok(boundaries)
}

fn velocity(scope: &Scope, key: &str, value: &Velocity, medium: &Medium) -> Result<VelocityCondition> {
    Ok(match value {
        Velocity::Kind(VelocityKind::NoSlip) => {
            VelocityCondition::Given(scope.vector(key, &Vector::default())?)
        }
        Velocity::Kind(VelocityKind::Slip) => VelocityCondition::Slip,
        Velocity::Kind(VelocityKind::StressFree) => VelocityCondition::StressFree,
        Velocity::Kind(VelocityKind::Outflow) => {
            VelocityCondition::Outflow(scope.scalar(key, &Real::Number(0.0))?)
        }
        Velocity::Given(vector) => VelocityCondition::Given(scope.vector(key, vector)?),
        Velocity::Table(table) => opening(scope, key, table, medium)?,
    })
}

fn opening(scope: &Scope, key: &str, table: &Opening, medium: &Medium) -> Result<VelocityCondition> {
    let [pressure, flow_rate] = ["pressure", "flow_rate"].map(|name| format!("{key}.{name}"));
    scope.exclusive(&pressure, &flow_rate, "A boundary has one of the two given, and the other follows")?;
    match (&table.pressure, &table.flow_rate) {
        (Some(value), _) => {
            Ok(VelocityCondition::Outflow(scope.scalar(&pressure, value)?.scaled(1.0 / medium.units.density)))
        }
        (_, Some(value)) => Ok(VelocityCondition::FlowRate(scope.signal(&flow_rate, value)?)),
        _ => Err(scope.error(key, "needs a `pressure` or a `flow_rate`")),
    }
}

fn magnetic(
    scope: &Scope,
    key: &str,
    value: &Magnetic,
    medium: &Medium,
    initial: &Formula,
) -> Result<MagneticCondition> {
    Ok(match value {
        Magnetic::Kind(MagneticKind::Conducting) => MagneticCondition::Conducting,
        Magnetic::Kind(MagneticKind::Insulating) => MagneticCondition::Insulating(initial.clone()),
        Magnetic::Kind(MagneticKind::PseudoVacuum) => {
            MagneticCondition::Tangential(scope.vector(key, &Vector::default())?)
        }
        Magnetic::Given(vector) => MagneticCondition::Tangential(scope.vector(key, vector)?),
        Magnetic::Table(table) => wall_or_electrode(scope, key, table, medium)?,
    })
}

fn wall_or_electrode(
    scope: &Scope,
    key: &str,
    table: &MagneticTable,
    medium: &Medium,
) -> Result<MagneticCondition> {
    let [conductance, outside, potential, current] =
        ["conductance", "outside", "potential", "current"].map(|name| format!("{key}.{name}"));
    scope.exclusive(&potential, &current, "An electrode has one of the two given, and the other follows")?;
    for (of_wall, of_electrode) in
        [&conductance, &outside].into_iter().flat_map(|wall| [(wall, &potential), (wall, &current)])
    {
        scope.exclusive(of_wall, of_electrode, "A boundary is a thin wall or an electrode")?;
    }
    let feed = match (&table.potential, &table.current, &table.conductance) {
        (Some(value), ..) => Feed::Potential(scope.signal(&potential, value)?),
        (_, Some(value), _) => {
            Feed::Current(scope.signal(&current, value)?.scaled(medium.units.permeability))
        }
        (.., Some(value)) => {
            let outside = scope.vector(&outside, table.outside.as_ref().unwrap_or(&Vector::default()))?;
            return thin_wall(scope, &conductance, value, outside, medium);
        }
        _ => {
            return Err(scope.error(
                &conductance,
                "is required for a thin wall. An electrode takes a `potential` or a `current`",
            ));
        }
    };
    if scope.components() == 2 {
        return Err(scope.error(
            key,
            "an electrode's current runs in the plane, which in 2D needs physics.components = 3",
        ));
    }
    Ok(MagneticCondition::Electrode(feed))
}

fn thin_wall(
    scope: &Scope,
    key: &str,
    value: &Real,
    outside: Formula,
    medium: &Medium,
) -> Result<MagneticCondition> {
    let conductance = scope.real(key, value, Range::NonNegativeOrInfinite)?;
    if medium.units.are_si && medium.scales.length.is_none() && conductance > 0.0 && conductance.is_finite() {
        return Err(scope.error(
            key,
            "in SI units this ratio needs physics.length: the length, in m, that it was formed with",
        ));
    }
    Ok(match conductance * medium.scales.length.unwrap_or(1.0) {
        0.0 if outside.is_zero() => MagneticCondition::Insulating(outside),
        0.0 => MagneticCondition::Tangential(outside),
        f64::INFINITY => MagneticCondition::Conducting,
        thickness => MagneticCondition::ThinWall { thickness, outside },
    })
}
