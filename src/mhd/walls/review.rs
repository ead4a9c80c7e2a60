//! What the entries add up to on each boundary, and signs that it is not what the user meant.

use std::collections::BTreeMap;

use super::{Wall, Walls};
use crate::element::vector::{cross, norm, sub};
use crate::formula::Formula;
use crate::mesh::{ALL, Chosen, Mesh, Names};
use crate::mhd::problem::{MagneticCondition, VelocityCondition};

const VELOCITY_KINDS: [&str; 7] =
    ["no-slip", "given velocity", "slip", "outflow", "given pressure", "given flow rate", "stress-free"];
const MAGNETIC_KINDS: [&str; 6] =
    ["conducting", "pseudo-vacuum", "given field", "thin wall", "insulating", "electrode"];
const PAIRS: usize = VELOCITY_KINDS.len() * MAGNETIC_KINDS.len();

/// A wall's tangential field may differ from the initial one by this share of the strongest field at the walls,
/// which leaves room for an induced field.
const FIELD_MISMATCH: f64 = 0.2;

impl Walls {
    /// The index of a wall's pair of kinds.
    fn pair(&self, wall: &Wall) -> usize {
        let velocity = match self.velocity(wall) {
            None => 0,
            Some(VelocityCondition::Given(formula)) => usize::from(!formula.is_zero()),
            Some(VelocityCondition::Slip) => 2,
            Some(VelocityCondition::Outflow(pressure)) => 3 + usize::from(!pressure.is_zero()),
            Some(VelocityCondition::FlowRate(_)) => 5,
            Some(VelocityCondition::StressFree) => 6,
        };
        let magnetic = match self.magnetic(wall) {
            MagneticCondition::Conducting => 0,
            MagneticCondition::Tangential(formula) => 1 + usize::from(!formula.is_zero()),
            MagneticCondition::ThinWall { .. } => 3,
            MagneticCondition::Insulating(_) => 4,
            MagneticCondition::Electrode(_) => 5,
        };
        velocity * MAGNETIC_KINDS.len() + magnetic
    }

    /// Each pair of conditions that is in force, with the boundaries that have it somewhere. `None` stands for
    /// the facets without a name. Collective.
    pub fn conditions<'a>(&self, mesh: &'a Mesh) -> Vec<([&'static str; 2], Vec<Option<&'a str>>)> {
        let mut by_tag = BTreeMap::<u32, [u8; PAIRS]>::new();
        self.facets
            .iter()
            .for_each(|wall| by_tag.entry(mesh.tag(wall.facet)).or_insert([0; PAIRS])[self.pair(wall)] = 1);
        let named = mesh.outline.surfaces.iter().map(|group| (Some(group.name.as_str()), &group.tags[..]));
        let groups: Vec<_> = named.chain([(None, &[0][..])]).collect();
        let has =
            |tags: &[u32], pair| tags.iter().any(|tag| by_tag.get(tag).is_some_and(|found| found[pair] == 1));
        let mut found: Vec<[u8; PAIRS]> =
            groups.iter().map(|(_, tags)| std::array::from_fn(|pair| has(tags, pair).into())).collect();
        mesh.comm.max_each(found.as_flattened_mut());

        let describe = |pair: usize| {
            let names = groups.iter().zip(&found).filter(|(_, found)| found[pair] == 1);
            let kinds =
                [VELOCITY_KINDS[pair / MAGNETIC_KINDS.len()], MAGNETIC_KINDS[pair % MAGNETIC_KINDS.len()]];
            (kinds, names.map(|((name, _), _)| *name).collect::<Vec<_>>())
        };
        (0..PAIRS).map(describe).filter(|(_, names)| !names.is_empty()).collect()
    }

    /// A warning for each condition that later entries override everywhere. One on the whole boundary is a
    /// default, and gets none. Collective.
    pub fn override_warnings(&self, mesh: &Mesh) -> Vec<String> {
        let velocity = self.velocity_entries.iter().map(|entry| ("velocity", &entry.on));
        let magnetic = self.magnetic_entries.iter().map(|entry| ("magnetic", &entry.on));
        let entries: Vec<_> = velocity.chain(magnetic).collect();
        let mut applies = vec![0u8; entries.len()];
        for wall in &self.facets {
            wall.velocity.inspect(|&entry| applies[entry] = 1);
            wall.magnetic.inspect(|&entry| applies[self.velocity_entries.len() + entry] = 1);
        }
        mesh.comm.max_each(&mut applies);
        let names_sheet = |on: &Names| Chosen::interior(mesh, on).is_ok_and(|chosen| !chosen.is_empty());
        let idle = entries.into_iter().zip(applies).filter(|((_, on), applies)| {
            *applies == 0 && !names_sheet(on) && !on.names.iter().any(|name| name == ALL)
        });
        idle.map(|((key, on), _)| {
            format!(
                "{}: this entry's `{key}` applies nowhere, since later entries cover all its facets. Move it after them, or \
                 take its surfaces out of their groups",
                on.origin
            )
        })
        .collect()
    }

    /// A warning if a wall holds the tangential field at another value than the `initial` one. Collective.
    pub fn field_warning(&self, mesh: &Mesh, initial: &Formula) -> Option<String> {
        // The largest jump on each entry's facets, and last the strongest field.
        let mut largest = vec![0.0f64; self.magnetic_entries.len() + 1];
        for wall in &self.facets {
            let Some((entry, held)) = wall.magnetic.zip(self.magnetic(wall).field()) else { continue };
            let cell = wall.facet.cell;
            let centre = mesh.centre(wall.facet);
            let value = |formula: &Formula, at| formula.vectors(&[at], 0.0).ok()?.pop();
            let Some((inside, held)) = value(initial, centre).zip(value(held, centre)) else { continue };
            let normal = mesh.area_vector(wall.facet);
            largest[entry] = largest[entry].max(norm(cross(sub(inside, held), normal)) / norm(normal));
            // The field may vanish on the wall, where only its rounding is left.
            let nearby = value(initial, mesh.middle(cell)).unwrap_or_default();
            largest[self.magnetic_entries.len()] = [inside, held, nearby]
                .map(norm)
                .into_iter()
                .fold(largest[self.magnetic_entries.len()], f64::max);
        }
        mesh.comm.max_each(&mut largest);
        let (strongest, jumps) = largest.split_last()?;
        let (entry, jump) =
            self.magnetic_entries.iter().zip(jumps).find(|(_, jump)| **jump > FIELD_MISMATCH * strongest)?;
        Some(format!(
            "{}: the tangential field that this wall holds differs from initial.B by {:.0}% of the field, so the run \
             begins with a current sheet there. Unless that is meant, give the magnet's field as applied.B, and leave it out of \
             initial.B and the walls",
            entry.on.origin,
            100.0 * jump / strongest
        ))
    }
}
