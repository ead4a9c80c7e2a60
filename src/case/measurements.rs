//! `[[probe]]`, `[[line]]`, `[[flow_rate]]` and `[[force]]`.

use std::collections::HashSet;

use crate::case::keys::{self, CaseFile};
use crate::case::scope::{Range, Scope};
use crate::case::values::Name;
use crate::error::Result;
use crate::field::Samples;
use crate::mhd::problem::{Measurements, Surface};

/// Over all lines together.
const MAX_LINE_POINTS: usize = 1_000_000;

pub fn resolve(scope: &Scope, file: &mut CaseFile) -> Result<Measurements> {
    Ok(Measurements {
        probes: probes(scope, &mut file.probe)?,
        lines: lines(scope, &mut file.line)?,
        flow_rates: surfaces(scope, "flow_rate", &mut file.flow_rate)?,
        forces: surfaces(scope, "force", &mut file.force)?,
    })
}

fn probes(scope: &Scope, entries: &mut [keys::Probe]) -> Result<Vec<Samples>> {
    let mut names = UniqueNames::new(scope, "probe", entries.iter().map(|entry| &entry.name))?;
    let probe = |(index, entry): (usize, &mut keys::Probe)| {
        let key = format!("probe.{index}.at");
        Ok(Samples {
            name: names.fill(&mut entry.name, format!("probe{index}"), index),
            points: vec![scope.per_axis(&key, &entry.at, Range::Finite)?],
            origin: scope.origin(&key),
        })
    };
    entries.iter_mut().enumerate().map(probe).collect()
}

fn lines(scope: &Scope, entries: &mut [keys::Line]) -> Result<Vec<Samples>> {
    let mut names = UniqueNames::new(scope, "line", entries.iter().map(|entry| &entry.name))?;
    let mut points_left = MAX_LINE_POINTS;
    let line = |(index, entry): (usize, &mut keys::Line)| {
        let key = format!("line.{index}");
        let from = scope.per_axis(&format!("{key}.from"), &entry.from, Range::Finite)?;
        let to = scope.per_axis(&format!("{key}.to"), &entry.to, Range::Finite)?;
        if from == to {
            return Err(
                scope.error(&format!("{key}.to"), "is the same point as `from`. For one point use [[probe]]")
            );
        }
        points_left = points_left.checked_sub(entry.points).ok_or_else(|| {
            scope.error(
                &format!("{key}.points"),
                format!("all lines together may have {MAX_LINE_POINTS} points. Use fewer"),
            )
        })?;
        let last = entry.points - 1;
        // Exact at both ends and in a coordinate that does not change, so a line on a wall stays on it.
        let point = |i: usize| match i == last {
            true => to,
            false => {
                std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * (i as f64 / last as f64))
            }
        };
        Ok(Samples {
            name: names.fill(&mut entry.name, format!("line{index}"), index),
            points: (0..=last).map(point).collect(),
            origin: scope.origin(&key),
        })
    };
    entries.iter_mut().enumerate().map(line).collect()
}

fn surfaces(scope: &Scope, kind: &str, entries: &mut [keys::Surface]) -> Result<Vec<Surface>> {
    let mut names = UniqueNames::new(scope, kind, entries.iter().map(|entry| &entry.name))?;
    let surface = |(index, entry): (usize, &mut keys::Surface)| {
        let on = scope.names(&format!("{kind}.{index}.on"), &entry.on)?;
        Ok(Surface { name: names.fill(&mut entry.name, on.names.join("+"), index), on })
    };
    entries.iter_mut().enumerate().map(surface).collect()
}

/// The names in use among measurements of one kind.
struct UniqueNames(HashSet<String>);

impl UniqueNames {
    fn new<'a>(scope: &Scope, kind: &str, given: impl Iterator<Item = &'a Option<Name>>) -> Result<Self> {
        let mut taken = HashSet::new();
        for (index, name) in given.enumerate() {
            let Some(name) = name.as_ref().map(Name::to_string) else { continue };
            let key = format!("{kind}.{index}.name");
            if name.is_empty() {
                return Err(scope.error(&key, "is empty. Give a name, or leave the key out"));
            }
            if !taken.insert(name) {
                return Err(scope.error(&key, format!("an earlier [[{kind}]] has this name. Choose another")));
            }
        }
        Ok(Self(taken))
    }

    /// The given name, or else `default`, made unique with the entry's index and written back.
    fn fill(&mut self, name: &mut Option<Name>, mut default: String, index: usize) -> String {
        let unique = || {
            while default.is_empty() || !self.0.insert(default.clone()) {
                default = format!("{default}_{index}");
            }
            Name::Text(default)
        };
        name.get_or_insert_with(unique).to_string()
    }
}
