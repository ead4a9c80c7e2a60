//! What the entries add up to on each boundary, and signs that it is not what the user meant.

use std::collections::BTreeMap;

use super::{Wall, Walls};
use crate::element::vector::{cross, norm, sub};
use crate::formula::Formula;
use crate::mesh::{ALL, Chosen, Mesh, Names};
use crate::mhd::fields::MAGNETIC;
use crate::mhd::heat::HeatCondition;
use crate::mhd::problem::{MagneticCondition, Problem, VelocityCondition};

/// The last lies inside the mesh, and has only a condition for heat.
const VELOCITY_KINDS: [&str; 8] = [
    "no-slip",
    "given velocity",
    "slip",
    "outflow",
    "given pressure",
    "given flow rate",
    "stress-free",
    "against an insulator",
];
const INNER: usize = VELOCITY_KINDS.len() - 1;
const MAGNETIC_KINDS: [&str; 6] =
    ["conducting", "pseudo-vacuum", "given field", "thin wall", "insulating", "electrode"];
const HEAT_KINDS: [&str; 4] = ["adiabatic", "given temperature", "given heat flux", "heat transfer"];
const COMBINATIONS: usize = VELOCITY_KINDS.len() * MAGNETIC_KINDS.len() * HEAT_KINDS.len();

/// A wall's tangential field may differ from the initial one by this share of the strongest field at the walls,
/// which leaves room for an induced field.
const FIELD_MISMATCH: f64 = 0.2;

impl Walls {
    /// The index of a wall's combination of kinds.
    fn combination(&self, mesh: &Mesh, problem: &Problem, wall: &Wall) -> usize {
        let velocity = match self.velocity(wall) {
            None if !mesh.is_exterior(wall.facet) => INNER,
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
        let heat =
            match problem.heat.as_ref().zip(wall.heat).map(|(heat, entry)| &heat.walls[entry].condition) {
                None => 0,
                Some(HeatCondition::Given(_)) => 1,
                Some(HeatCondition::Flux(flux)) => 2 * usize::from(!flux.is_zero()),
                Some(HeatCondition::Transfer { .. }) => 3,
            };
        (velocity * MAGNETIC_KINDS.len() + magnetic) * HEAT_KINDS.len() + heat
    }

    /// Each combination of conditions that is in force, with the boundaries that have it somewhere. `None` stands for
    /// the facets without a name. Collective.
    pub fn conditions<'a>(&self, mesh: &'a Mesh, problem: &Problem) -> Vec<(String, Vec<Option<&'a str>>)> {
        let mut by_tag = BTreeMap::<u32, [u8; COMBINATIONS]>::new();
        let is_thermal =
            |wall: &&Wall| self.thermal.binary_search_by_key(&wall.facet, |other| other.facet).is_ok();
        self.facets.iter().filter(|wall| !is_thermal(wall)).chain(&self.thermal).for_each(|wall| {
            by_tag.entry(mesh.tag(wall.facet)).or_insert([0; COMBINATIONS])
                [self.combination(mesh, problem, wall)] = 1
        });
        let named = mesh.outline.surfaces.iter().map(|group| (Some(group.name.as_str()), &group.tags[..]));
        let groups: Vec<_> = named.chain([(None, &[0][..])]).collect();
        let has = |tags: &[u32], combination| {
            tags.iter().any(|tag| by_tag.get(tag).is_some_and(|found| found[combination] == 1))
        };
        let mut found: Vec<[u8; COMBINATIONS]> = groups
            .iter()
            .map(|(_, tags)| std::array::from_fn(|combination| has(tags, combination).into()))
            .collect();
        mesh.comm.max_each(found.as_flattened_mut());

        let describe = |combination: usize| {
            let names = groups.iter().zip(&found).filter(|(_, found)| found[combination] == 1);
            let of_flow = combination / HEAT_KINDS.len();
            let magnetic = problem
                .field(MAGNETIC)
                .filter(|_| of_flow / MAGNETIC_KINDS.len() != INNER)
                .map(|_| MAGNETIC_KINDS[of_flow % MAGNETIC_KINDS.len()]);
            let heat = problem.heat.as_ref().map(|_| HEAT_KINDS[combination % HEAT_KINDS.len()]);
            let kinds = [VELOCITY_KINDS[of_flow / MAGNETIC_KINDS.len()]]
                .into_iter()
                .chain(magnetic)
                .chain(heat)
                .collect::<Vec<_>>()
                .join(", ");
            (kinds, names.map(|((name, _), _)| *name).collect::<Vec<_>>())
        };
        (0..COMBINATIONS).map(describe).filter(|(_, names)| !names.is_empty()).collect()
    }

    /// A warning for each condition that later entries override everywhere. One on the whole boundary is a
    /// default, and gets none. Collective.
    pub fn override_warnings(&self, mesh: &Mesh, problem: &Problem) -> Vec<String> {
        let velocity = self.velocity_entries.iter().map(|entry| ("velocity", &entry.on));
        let magnetic = self.magnetic_entries.iter().map(|entry| ("magnetic", &entry.on));
        let heat = problem.heat.iter().flat_map(|heat| &heat.walls).map(|entry| ("temperature", &entry.on));
        let entries: Vec<_> = velocity.chain(magnetic).chain(heat).collect();
        let mut applies = vec![0u8; entries.len()];
        for wall in self.facets.iter().chain(&self.thermal) {
            wall.velocity.inspect(|&entry| applies[entry] = 1);
            wall.magnetic.inspect(|&entry| applies[self.velocity_entries.len() + entry] = 1);
            wall.heat.inspect(|&entry| {
                applies[self.velocity_entries.len() + self.magnetic_entries.len() + entry] = 1
            });
        }
        mesh.comm.max_each(&mut applies);
        let names_sheet = |on: &Names| Chosen::interior(mesh, on).is_ok_and(|chosen| !chosen.is_empty());
        let idle = entries.into_iter().zip(applies).filter(|((_, on), applies)| {
            *applies == 0 && !names_sheet(on) && !on.names.iter().any(|name| name == ALL)
        });
        idle.map(|((key, on), _)| {
            let cause = match key == "temperature" && problem.has_insulators() {
                true => ". Heat ends where an insulator begins, so name the metal's surface, or give the insulator a `heat` table. \
                         Or else later",
                false => ", since later",
            };
            format!(
                "{}: this entry's `{key}` applies nowhere{cause} entries cover all its facets. Move it after them, or take its \
                 surfaces out of their groups",
                on.origin
            )
        })
        .collect()
    }

    /// A warning if currents in an applied field meet an inlet or an outlet that conducts only by default. Collective.
    pub fn opening_warning(&self, mesh: &Mesh, problem: &Problem) -> Option<String> {
        problem.field(MAGNETIC).filter(|_| problem.applied.is_some() && problem.components() == 3)?;
        let is_open = |wall: &&Wall| {
            matches!(
                self.velocity(wall),
                Some(VelocityCondition::Outflow(_) | VelocityCondition::FlowRate(_))
            )
        };
        let shorted = self.facets.iter().filter(is_open).filter(|wall| !wall.has_magnetic_entry());
        let names = mesh.names_covering(&shorted.map(|wall| mesh.tag(wall.facet)).collect::<Vec<_>>());
        (!names.is_empty()).then(|| {
            format!(
                "no entry gives {names:?} a `magnetic` condition, so the current is shorted there as by a perfect conductor, which \
                 raises the pressure drop. Write magnetic = \"insulating\" for an open end, or \"conducting\" if that is meant"
            )
        })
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
