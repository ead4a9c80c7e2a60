//! `[stability]`, and a start from a mode.

use crate::case::scope::{Range, Scope};
use crate::case::values::OneOrMany;
use crate::case::{AddedMode, keys};
use crate::error::Result;
use crate::mhd::stability::WaveNumber;

pub fn wave_number(scope: &Scope, keys: Option<&keys::Stability>) -> Result<WaveNumber> {
    const KEY: &str = "stability.wave_number";
    let mut vector = [0.0; 3];
    match keys.map(|keys| &keys.wave_number) {
        None => return Ok(WaveNumber::default()),
        Some(OneOrMany::One(_)) if scope.dim == Some(3) => {
            return Err(scope.error(
                KEY,
                "needs 3 entries, since the mesh is 3D, such as [0, 0, 1.5] for a wave along z",
            ));
        }
        Some(OneOrMany::One(number)) => vector[2] = scope.real(KEY, number, Range::Finite)?,
        Some(OneOrMany::Many(entries)) => {
            if entries.len() != 3 {
                scope.check_length(KEY, entries.len())?;
            }
            for (axis, (entry, number)) in vector.iter_mut().zip(entries).enumerate() {
                *entry = scope.real(&format!("{KEY}.{axis}"), number, Range::Finite)?;
            }
        }
    }
    if vector[2] != 0.0 && scope.components() == 2 {
        return Err(scope.error(
            KEY,
            "a wave along z needs physics.components = 3. For one along the periodic axis x, write a vector such as [1.5, 0]",
        ));
    }
    Ok(WaveNumber { vector, origin: scope.origin(KEY) })
}

pub fn added_mode(scope: &Scope, initial: &keys::Initial) -> Result<Option<AddedMode>> {
    let amplitude = scope.optional_real("initial.amplitude", &initial.amplitude, Range::Finite)?;
    match (initial.mode, amplitude) {
        (None, None) => Ok(None),
        (None, Some(_)) => {
            Err(scope.error("initial.amplitude", "is that of a mode. Give its number as initial.mode"))
        }
        (Some(_), _) if initial.from.is_none() => {
            Err(scope.error("initial.mode", "needs initial.from, with the folder of `alfven stability`"))
        }
        (Some(_), None) => Err(scope.error(
            "initial.mode",
            "needs initial.amplitude, the root mean square of the mode's leading field",
        )),
        (Some(number), Some(amplitude)) => {
            Ok(Some(AddedMode { number, amplitude, origin: scope.origin("initial.mode") }))
        }
    }
}
