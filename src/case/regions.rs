//! `[[region]]`, but for its heat.

use crate::case::keys;
use crate::case::physics::{self, Medium};
use crate::case::scope::{Range, Scope};
use crate::error::Result;
use crate::mhd::problem::{Region, Selection};

/// The greatest ratio to the fluid's permeability, and the inverse of the least.
const MOST_PERMEABILITY: f64 = 1e6;

pub fn resolve(scope: &Scope, entries: &[keys::Region], medium: &Medium) -> Result<Vec<Region>> {
    entries
        .iter()
        .enumerate()
        .map(|(index, entry)| region(scope, &format!("region.{index}"), entry, medium))
        .collect()
}

fn region(scope: &Scope, key: &str, entry: &keys::Region, medium: &Medium) -> Result<Region> {
    let [on, condition] = ["on", "where"].map(|name| format!("{key}.{name}"));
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
    let resistivity = resistivity(scope, key, entry, medium)?;
    let permeability = permeability(scope, key, entry, medium)?;
    if entry.solid.is_none() && resistivity.is_none() && permeability.is_none() && entry.heat.is_none() {
        return Err(scope.error(key, "changes nothing. Set `solid`, `heat`, `permeability`, `resistivity` or, in SI units, `conductivity`"));
    }
    let is_other = resistivity == Some(f64::INFINITY) || permeability.is_some_and(|ratio| ratio != 1.0);
    if is_other && entry.solid == Some(false) {
        return Err(scope.error(
            &format!("{key}.solid"),
            "an insulator or a permeable region cannot flow, since there is only one fluid. Take this out",
        ));
    }
    let solid = entry.solid.or(is_other.then_some(true));
    Ok(Region {
        cells,
        solid,
        resistivity,
        permeability,
        heat: Default::default(),
        origin: scope.origin(key),
    })
}

/// An insulator's is infinite.
fn resistivity(scope: &Scope, key: &str, entry: &keys::Region, medium: &Medium) -> Result<Option<f64>> {
    let [resistivity, conductivity] = ["resistivity", "conductivity"].map(|name| format!("{key}.{name}"));
    scope.exclusive(
        &resistivity,
        &conductivity,
        "Give `conductivity` in SI units, and otherwise `resistivity`",
    )?;
    let given = scope.optional_real(&resistivity, &entry.resistivity, Range::NonNegativeOrInfinite)?;
    match (
        medium.units.are_si,
        given,
        scope.optional_real(&conductivity, &entry.conductivity, Range::NonNegativeOrInfinite)?,
    ) {
        // An insulator is one in any units.
        (_, Some(f64::INFINITY), _) | (_, _, Some(0.0)) => Ok(Some(f64::INFINITY)),
        (false, _, Some(_)) => {
            Err(scope.error(&conductivity, "needs [physics] in SI units. Give `resistivity` here"))
        }
        (true, Some(_), _) => {
            Err(scope
                .error(&resistivity, "in SI units this could mean Ω m or m²/s. Give `conductivity`, in S/m"))
        }
        (_, given, None) => Ok(given),
        (_, _, Some(value)) => {
            physics::quotient(scope, &conductivity, 1.0, value * medium.units.permeability).map(Some)
        }
    }
}

/// Over the fluid's.
fn permeability(scope: &Scope, key: &str, entry: &keys::Region, medium: &Medium) -> Result<Option<f64>> {
    let key = format!("{key}.permeability");
    let ratio = scope
        .optional_real(&key, &entry.permeability, Range::Positive)?
        .map(|given| given / medium.units.permeability);
    let most = if medium.units.are_si { 0.5 / medium.units.permeability } else { MOST_PERMEABILITY };
    match ratio.filter(|&ratio| ratio > most || ratio < MOST_PERMEABILITY.recip()) {
        Some(ratio) => Err(scope.error(
            &key,
            format!(
                "is {ratio:.1e} times the fluid's, which no material has. {}",
                if medium.units.are_si {
                    "It is in H/m: for a relative one of 1000, write \"1000*4e-7*pi\""
                } else {
                    "Give the ratio of the two"
                }
            ),
        )),
        None => Ok(ratio),
    }
}
