//! `[alternating]`: a field that is solved for in the frequency domain.

use std::path::Path;

use crate::case::physics::Medium;
use crate::case::scope::{Range, Scope};
use crate::case::{applied, keys};
use crate::error::Result;
use crate::formula::Formula;
use crate::mhd::alternating::Alternating;
use crate::mhd::applied::{Applied, Coil};
use crate::mhd::problem::{MagneticCondition, Model, Problem};

/// `folder` is the case file's.
pub fn resolve(
    scope: &Scope,
    keys: &mut keys::Alternating,
    medium: &Medium,
    folder: &Path,
) -> Result<Alternating> {
    let constant = |key: &str, formula: Formula| match formula.depends_on_time() {
        true => Err(scope.error(
            key,
            "is an amplitude, so it cannot use t. Give a field that changes slowly as applied.B",
        )),
        false => Ok(formula),
    };
    let mut parts = [(); 2].map(|()| Applied::default());
    let given = [("cos", &keys.cos, &mut keys.cos_file), ("sin", &keys.sin, &mut keys.sin_file)];
    for (part, (name, formula, file)) in parts.iter_mut().zip(given) {
        let key = format!("alternating.{name}");
        let formula = formula.as_ref().map(|value| constant(&key, scope.vector(&key, value)?)).transpose()?;
        part.formula = formula.filter(|formula| !formula.is_zero());
        part.table = file
            .as_mut()
            .map(|file| applied::table(scope, &format!("{key}_file"), file, &medium.units, folder))
            .transpose()?;
    }
    for (index, entry) in keys.coil.iter().enumerate() {
        let key = format!("alternating.coil.{index}");
        let Coil { winding, current, origin } = applied::coil(scope, &key, entry, &medium.units)?;
        let current = constant(&format!("{key}.current"), current)?;
        let phase = scope
            .optional_real(&format!("{key}.phase"), &entry.phase, Range::Finite)?
            .unwrap_or(0.0)
            .to_radians();
        for (part, share) in
            parts.iter_mut().zip([phase.cos(), phase.sin()]).filter(|(_, share)| share.abs() > 1e-12)
        {
            part.coils.push(Coil {
                winding: winding.clone(),
                current: current.scaled(share),
                origin: origin.clone(),
            });
        }
    }
    Ok(Alternating {
        frequency: std::f64::consts::TAU
            * scope.real("alternating.frequency", &keys.frequency, Range::Positive)?,
        parts,
        knows_induced: !scope.has("physics.Ha"),
        origin: scope.origin("alternating"),
    })
}

/// Refuses what an alternating field cannot work with.
pub fn check(scope: &Scope, problem: &Problem, model: Model) -> Result<()> {
    let Some(alternating) = &problem.alternating else { return Ok(()) };
    let resistivities =
        problem.regions.iter().filter_map(|region| region.resistivity).chain([problem.physics.resistivity]);
    let has_outside = |condition: &_| matches!(condition, MagneticCondition::ThinWall { outside, .. } if !outside.is_zero());
    let fault = if model == Model::Hydrodynamic {
        "needs the fluid's conductivity, which the hydrodynamic model lacks. Set physics.model = \"inductionless\""
    } else if resistivities.into_iter().any(|resistivity| resistivity == 0.0) {
        "has no place for a perfect conductor inside the mesh. Give every part a finite conductivity"
    } else if problem.magnetic_walls.iter().any(|wall| has_outside(&wall.condition)) {
        "cannot be combined with a thin wall that has a field `outside`. Give the magnet's field as applied.B"
    } else if !alternating.knows_induced && problem.regions.iter().any(|region| region.permeability.is_some())
    {
        "with physics.Ha, nothing says what field a permeable solid adds. Give [physics] in SI units, or with Rm"
    } else {
        return Ok(());
    };
    Err(scope.error("alternating", fault))
}
