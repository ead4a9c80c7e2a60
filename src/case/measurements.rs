//! `[[probe]]`, `[[line]]`, `[[flow_rate]]`, `[[force]]`, `[[section]]` and `[[integral]]`.

use std::collections::HashSet;

use crate::case::keys::{self, CaseFile};
use crate::case::scope::{Range, Scope};
use crate::case::values::{Name, Real};
use crate::error::Result;
use crate::field::Samples;
use crate::formula::names_in;
use crate::mhd::fields::POTENTIAL;
use crate::mhd::instruments::{Cut, Force, Integral, Measurements, Section, variables};
use crate::mhd::problem::Problem;

/// Over all lines together.
const MAX_LINE_POINTS: usize = 1_000_000;

pub fn resolve(scope: &Scope, file: &mut CaseFile, problem: &Problem) -> Result<Measurements> {
    Ok(Measurements {
        probes: probes(scope, &mut file.probe)?,
        lines: lines(scope, &mut file.line)?,
        flow_rates: flow_rates(scope, &mut file.flow_rate)?,
        forces: forces(scope, &mut file.force)?,
        sections: sections(scope, &mut file.section)?,
        integrals: integrals(scope, &mut file.integral, problem)?,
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

fn flow_rates(scope: &Scope, entries: &mut [keys::Surface]) -> Result<Vec<Section>> {
    let mut names = UniqueNames::new(scope, "flow_rate", entries.iter().map(|entry| &entry.name))?;
    let surface = |(index, entry): (usize, &mut keys::Surface)| {
        let on = scope.names(&format!("flow_rate.{index}.on"), &entry.on)?;
        Ok(Section { name: names.fill(&mut entry.name, on.names.join("+"), index), cut: Cut::On(on) })
    };
    entries.iter_mut().enumerate().map(surface).collect()
}

fn forces(scope: &Scope, entries: &mut [keys::Force]) -> Result<Vec<Force>> {
    let mut names = UniqueNames::new(scope, "force", entries.iter().map(|entry| &entry.name))?;
    let force = |(index, entry): (usize, &mut keys::Force)| {
        let on = scope.names(&format!("force.{index}.on"), &entry.on)?;
        let about = entry
            .about
            .as_ref()
            .map(|about| scope.per_axis(&format!("force.{index}.about"), about, Range::Finite));
        Ok(Force {
            name: names.fill(&mut entry.name, on.names.join("+"), index),
            on,
            about: about.transpose()?.unwrap_or_default(),
        })
    };
    entries.iter_mut().enumerate().map(force).collect()
}

fn sections(scope: &Scope, entries: &mut [keys::Section]) -> Result<Vec<Section>> {
    let mut names = UniqueNames::new(scope, "section", entries.iter().map(|entry| &entry.name))?;
    let section = |(index, entry): (usize, &mut keys::Section)| {
        let key = format!("section.{index}");
        let [on, point, normal] = ["on", "point", "normal"].map(|name| format!("{key}.{name}"));
        [&point, &normal]
            .into_iter()
            .try_for_each(|other| scope.exclusive(&on, other, "A section is a named surface or a plane"))?;
        let (default, cut) = match (&entry.on, &entry.point, &entry.normal) {
            (Some(given), ..) => scope.names(&on, given).map(|on| (on.names.join("+"), Cut::On(on)))?,
            (_, Some(at), Some(across)) => {
                let point = scope.per_axis(&point, at, Range::Finite)?;
                (
                    format!("section{index}"),
                    Cut::Plane {
                        point,
                        normal: scope.direction(&normal, across)?,
                        origin: scope.origin(&key),
                    },
                )
            }
            _ => {
                return Err(scope
                    .error(&key, "needs `on` with names from the mesh, or a plane's `point` and `normal`"));
            }
        };
        Ok(Section { name: names.fill(&mut entry.name, default, index), cut })
    };
    entries.iter_mut().enumerate().map(section).collect()
}

fn integrals(scope: &Scope, entries: &mut [keys::Integral], problem: &Problem) -> Result<Vec<Integral>> {
    let mut names = UniqueNames::new(scope, "integral", entries.iter().map(|entry| &entry.name))?;
    let variables = variables(&problem.fields, problem.alternating.is_some());
    let integral = |(index, entry): (usize, &mut keys::Integral)| {
        let key = format!("integral.{index}.of");
        let used = if let Real::Formula(text) = &entry.of { names_in(text) } else { Vec::new() };
        if let Some(name) = variables.iter().find(|name| used.contains(&name.as_str()) && scope.defines(name))
        {
            return Err(scope.error(
                &key,
                format!("`{name}` is both a field and one of [constants] or [formulas]. Rename that one"),
            ));
        }
        Ok(Integral {
            of: scope.formula(&key, std::slice::from_ref(&entry.of), &variables)?,
            needs_potential: used.contains(&POTENTIAL.symbol),
            on: entry.on.as_ref().map(|on| scope.names(&format!("integral.{index}.on"), on)).transpose()?,
            name: names.fill(&mut entry.name, format!("integral{index}"), index),
        })
    };
    entries.iter_mut().enumerate().map(integral).collect()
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
