//! `[applied]`: the field of magnets outside.

use std::path::Path;

use crate::case::scope::{Range, Scope};
use crate::case::values::Real;
use crate::case::{field_table, keys, path};
use crate::error::Result;
use crate::mhd::applied::{Applied, Coil, Table, Winding};
use crate::mhd::problem::Units;

/// Gives nothing if it has no part. `folder` is the case file's.
pub fn resolve(
    scope: &Scope,
    keys: &mut keys::Applied,
    units: &Units,
    folder: &Path,
) -> Result<Option<Applied>> {
    let formula = keys.magnetic.as_ref().map(|value| scope.vector("applied.B", value)).transpose()?;
    let mut applied = Applied { formula: formula.filter(|formula| !formula.is_zero()), ..Applied::default() };
    applied.table =
        keys.file.as_mut().map(|file| table(scope, "applied.file", file, units, folder)).transpose()?;
    for (index, entry) in keys.coil.iter().enumerate() {
        let key = format!("applied.coil.{index}");
        if entry.phase.is_some() {
            return Err(scope.error(
                &format!("{key}.phase"),
                "only a coil of [alternating] has a phase. Here, write the current as a formula in t",
            ));
        }
        applied.coils.push(coil(scope, &key, entry, units)?);
    }
    Ok((applied.formula.is_some() || applied.table.is_some() || !applied.coils.is_empty()).then_some(applied))
}

/// The `file` is made absolute, for the record of the case.
pub fn table(scope: &Scope, key: &str, file: &mut String, units: &Units, folder: &Path) -> Result<Table> {
    let path = path::locate(scope, key, "a CSV table", file, folder)?;
    *file = path.to_string_lossy().into_owned();
    let grid = field_table::read(&path, units.are_si).map_err(|error| scope.error(key, error))?;
    Ok(Table { grid, origin: scope.origin(key) })
}

pub fn coil(scope: &Scope, key: &str, entry: &keys::Coil, units: &Units) -> Result<Coil> {
    Ok(Coil {
        winding: winding(scope, key, entry)?,
        current: scope.signal(&format!("{key}.current"), &entry.current)?.scaled(units.permeability),
        origin: scope.origin(key),
    })
}

fn winding(scope: &Scope, key: &str, entry: &keys::Coil) -> Result<Winding> {
    let [points, radius, centre, normal] =
        ["points", "radius", "centre", "normal"].map(|name| format!("{key}.{name}"));
    for of_loop in [&radius, &centre, &normal] {
        scope.exclusive(&points, of_loop, "A coil is a polyline or a loop")?;
    }
    let is_flat = scope.dim == Some(2);
    if let Some(corners) = &entry.points {
        if is_flat {
            return Err(scope.error(&points, "a polyline's field varies along z, so it needs a 3D mesh. In 2D, a loop stands for two endless wires"));
        }
        let corner = |(index, corner): (usize, &Vec<Real>)| {
            scope.per_axis(&format!("{points}.{index}"), corner, Range::Finite)
        };
        let corners: Vec<_> = corners.iter().enumerate().map(corner).collect::<Result<_>>()?;
        return match corners.windows(2).any(|pair| pair[0] != pair[1]) {
            true => Ok(Winding::Polyline(corners)),
            false => Err(scope.error(&points, "needs at least two different points")),
        };
    }
    let radius = scope.optional_real(&radius, &entry.radius, Range::Positive)?;
    let radius =
        radius.ok_or_else(|| scope.error(key, "needs a `radius` for a loop, or `points` for a polyline"))?;
    let centre =
        entry.centre.as_ref().map_or(Ok([0.0; 3]), |given| scope.per_axis(&centre, given, Range::Finite))?;
    let last_axis = [0.0, f64::from(is_flat), f64::from(!is_flat)];
    let normal = entry.normal.as_ref().map_or(Ok(last_axis), |given| scope.direction(&normal, given))?;
    Ok(if is_flat {
        Winding::WirePair { centre, normal, radius }
    } else {
        Winding::Loop { centre, normal, radius }
    })
}
