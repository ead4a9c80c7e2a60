//! `[physics]` in each of its spellings, reduced to the equations' four coefficients.

use crate::case::keys;
use crate::case::scope::{Range, Scope};
use crate::case::values::{OneOrMany, Real};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::mhd::problem::{Model, Physics, Scales, Units};

const SPELLINGS: &str = "[physics] takes viscosity, lorentz, resistivity and induction; or Re, Rm and S or Sc; or, in SI \
                         units, density, conductivity, and dynamic_viscosity or viscosity. The inductionless model also takes Re and Ha";

const VACUUM_PERMEABILITY: &str = "4e-7*pi";

const DIMENSIONLESS: Units = Units { density: 1.0, permeability: 1.0, are_si: false };

/// The fluid, and the units that the rest of the case is written in.
pub struct Medium {
    pub physics: Physics,
    pub units: Units,
    pub scales: Scales,
}

pub fn resolve(scope: &Scope, keys: &mut keys::Physics) -> Result<Medium> {
    let first_of =
        |names: &[&str]| names.iter().map(|name| format!("physics.{name}")).find(|key| scope.has(key));
    let coefficient = first_of(&["lorentz", "resistivity", "induction"]);
    let number = first_of(&["Re", "Rm", "Sc", "S", "Ha"]);
    let material = first_of(&["density", "dynamic_viscosity", "conductivity", "permeability"]);
    // `viscosity` belongs to two of the spellings.
    let viscosity = first_of(&["viscosity"]);
    for pair in
        [(&coefficient, &number), (&coefficient, &material), (&number, &material), (&viscosity, &number)]
    {
        if let (Some(first), Some(second)) = pair {
            scope.exclusive(first, second, SPELLINGS)?;
        }
    }
    let (physics, units) = if material.is_some() {
        from_material(scope, keys)?
    } else if number.is_some() {
        (from_numbers(scope, keys)?, DIMENSIONLESS)
    } else {
        (from_coefficients(scope, keys)?, DIMENSIONLESS)
    };
    let scales = Scales {
        length: scope.optional_real("physics.length", &keys.length, Range::Positive)?,
        velocity: scope.optional_real("physics.velocity", &keys.velocity, Range::Positive)?,
    };
    Ok(Medium { physics, units, scales })
}

/// The frame's angular velocity, unless it is zero.
pub fn rotation(scope: &Scope, keys: &keys::Physics) -> Result<Option<Vector>> {
    const KEY: &str = "physics.rotation";
    let rotation = match &keys.rotation {
        None => return Ok(None),
        Some(OneOrMany::One(_)) if scope.dim == Some(3) => {
            return Err(scope.error(
                KEY,
                "needs three entries, since the mesh is 3D. For a rotation about z, write [0, 0, rate]",
            ));
        }
        Some(OneOrMany::One(rate)) => [0.0, 0.0, scope.real(KEY, rate, Range::Finite)?],
        Some(OneOrMany::Many(_)) if scope.components() == 2 => {
            return Err(scope.error(
                KEY,
                "is one number in 2D, for a rotation about z. For another axis, set physics.components = 3",
            ));
        }
        Some(OneOrMany::Many(components)) => scope.fixed_vector(KEY, components)?,
    };
    Ok((rotation != [0.0; 3]).then_some(rotation))
}

fn required(scope: &Scope, key: &str, value: &Option<Real>, range: Range) -> Result<f64> {
    scope
        .optional_real(key, value, range)?
        .ok_or_else(|| scope.error(key, format!("is missing. {SPELLINGS}")))
}

/// A key that only a model with a magnetic field requires. Any other model takes it to be `neutral`.
fn magnetic(
    scope: &Scope,
    model: Model,
    key: &str,
    value: &Option<Real>,
    range: Range,
    neutral: f64,
) -> Result<f64> {
    match model {
        Model::Induction | Model::Inductionless => required(scope, key, value, range),
        Model::Hydrodynamic => scope.optional_real(key, value, range).map(|_| neutral),
    }
}

/// A coefficient, unless `key` makes it overflow.
pub fn quotient(scope: &Scope, key: &str, numerator: f64, denominator: f64) -> Result<f64> {
    Some(numerator / denominator).filter(|quotient| quotient.is_finite()).ok_or_else(|| {
        scope.error(key, "gives a coefficient too large for double precision. Check its exponent")
    })
}

fn from_coefficients(scope: &Scope, keys: &keys::Physics) -> Result<Physics> {
    let physics = Physics {
        viscosity: required(scope, "physics.viscosity", &keys.viscosity, Range::NonNegative)?,
        lorentz: magnetic(scope, keys.model, "physics.lorentz", &keys.lorentz, Range::NonNegative, 0.0)?,
        resistivity: magnetic(
            scope,
            keys.model,
            "physics.resistivity",
            &keys.resistivity,
            Range::NonNegative,
            0.0,
        )?,
        induction: magnetic(
            scope,
            keys.model,
            "physics.induction",
            &keys.induction,
            Range::NonNegative,
            0.0,
        )?,
    };
    if physics.induction == 0.0 && physics.lorentz != 0.0 {
        let message =
            "may be 0 only if physics.lorentz is, or the field would do work that it never pays for";
        return Err(scope.error("physics.induction", message));
    }
    Ok(physics)
}

fn from_numbers(scope: &Scope, keys: &keys::Physics) -> Result<Physics> {
    let reynolds = required(scope, "physics.Re", &keys.reynolds, Range::PositiveOrInfinite)?;
    if let Some(hartmann) = scope.optional_real("physics.Ha", &keys.hartmann, Range::NonNegative)? {
        for other in ["physics.Rm", "physics.S", "physics.Sc"] {
            scope.exclusive("physics.Ha", other, SPELLINGS)?;
        }
        if keys.model == Model::Induction {
            let remedy = "Set physics.model = \"inductionless\", or give Rm and S = Ha²/(Re Rm)";
            return Err(scope.error(
                "physics.Ha",
                format!("says nothing of Rm, which the induction model needs. {remedy}"),
            ));
        }
        let viscosity = quotient(scope, "physics.Re", 1.0, reynolds)?;
        let lorentz = quotient(scope, "physics.Ha", hartmann * hartmann, reynolds)?;
        return Ok(Physics { viscosity, lorentz, resistivity: 1.0, induction: 1.0 });
    }
    let magnetic_reynolds = magnetic(
        scope,
        keys.model,
        "physics.Rm",
        &keys.magnetic_reynolds,
        Range::PositiveOrInfinite,
        f64::INFINITY,
    )?;
    scope.exclusive(
        "physics.Sc",
        "physics.S",
        "S scales the Lorentz force alone, and Sc the induction equation too",
    )?;
    let usual = scope.optional_real("physics.S", &keys.lorentz_number, Range::NonNegative)?;
    let (lorentz, induction) = match usual.filter(|_| keys.model != Model::Hydrodynamic) {
        Some(lorentz) => (lorentz, 1.0),
        None => {
            let coupling =
                magnetic(scope, keys.model, "physics.Sc", &keys.coupling, Range::NonNegative, 0.0)?;
            (coupling, coupling)
        }
    };
    Ok(Physics {
        viscosity: quotient(scope, "physics.Re", 1.0, reynolds)?,
        lorentz,
        resistivity: quotient(scope, "physics.Rm", induction, magnetic_reynolds)?,
        induction,
    })
}

fn from_material(scope: &Scope, keys: &mut keys::Physics) -> Result<(Physics, Units)> {
    scope.exclusive(
        "physics.viscosity",
        "physics.dynamic_viscosity",
        "Give one: the first in m²/s, or the second in Pa s",
    )?;
    let density = required(scope, "physics.density", &keys.density, Range::Positive)?;
    // Forces and pressures are divided by it.
    quotient(scope, "physics.density", 1.0, density)?;
    let conductivity = magnetic(
        scope,
        keys.model,
        "physics.conductivity",
        &keys.conductivity,
        Range::PositiveOrInfinite,
        f64::INFINITY,
    )?;
    let permeability = keys.permeability.get_or_insert_with(|| Real::Formula(VACUUM_PERMEABILITY.to_owned()));
    let permeability = scope.real("physics.permeability", permeability, Range::Positive)?;
    let viscosity = match scope.optional_real("physics.viscosity", &keys.viscosity, Range::NonNegative)? {
        Some(kinematic) => kinematic,
        None => {
            let key = "physics.dynamic_viscosity";
            quotient(scope, key, required(scope, key, &keys.dynamic_viscosity, Range::NonNegative)?, density)?
        }
    };
    let physics = Physics {
        viscosity,
        lorentz: quotient(scope, "physics.density", 1.0, density * permeability)?,
        resistivity: quotient(scope, "physics.conductivity", 1.0, conductivity * permeability)?,
        induction: 1.0,
    };
    Ok((physics, Units { density, permeability, are_si: true }))
}
