//! Boundary conditions: which unknowns they fix, and to what.

mod flux;
mod review;
mod slip;
mod thin;

use std::collections::BTreeMap;

pub use thin::ThinWalls;

use super::materials::Materials;
use super::names::Chosen;
use super::problem::{Boundary, MagneticCondition, Problem, VelocityCondition};
use super::{MAGNETIC, VELOCITY};
use crate::element::simplex::Entity;
use crate::error::Result;
use crate::formula::Formula;
use crate::mesh::{Facet, Mesh};
use crate::space::{Constraints, Interpolator, MixedSpace, Site};

/// A boundary facet of a local cell, with the last entries that set its conditions.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    pub facet: Facet,
    velocity: Option<usize>,
    magnetic: Option<usize>,
}

/// Own unknowns that take their values from one formula.
struct Given {
    field: usize,
    formula: Formula,
    sites: Vec<Site>,
}

pub struct Walls {
    entries: Vec<Boundary>,
    pub facets: Vec<Wall>,
    pub interpolators: Vec<Interpolator>,
    given: Vec<Given>,
    /// Takes the normal part out of given velocities where a later entry sets a slip wall.
    sealed: Constraints,
}

impl Walls {
    pub fn velocity(&self, wall: &Wall) -> Option<&VelocityCondition> {
        self.entries[wall.velocity?].velocity.as_ref()
    }

    /// Whether any given velocity depends on time.
    pub fn velocity_varies(&self) -> bool {
        self.entries.iter().any(|entry| matches!(&entry.velocity, Some(VelocityCondition::Given(formula)) if formula.depends_on_time()))
    }

    pub fn magnetic(&self, wall: &Wall) -> &MagneticCondition {
        wall.magnetic
            .and_then(|entry| self.entries[entry].magnetic.as_ref())
            .unwrap_or(&MagneticCondition::Conducting)
    }

    /// Collective.
    pub fn new(
        mesh: &Mesh,
        space: &MixedSpace,
        materials: &Materials,
        problem: &Problem,
    ) -> Result<(Self, Constraints)> {
        let entries = problem.boundaries.clone();
        let chosen =
            entries.iter().map(|entry| Chosen::boundaries(mesh, &entry.on)).collect::<Result<Vec<_>>>()?;
        let wall = |facet| {
            let last = |sets: fn(&Boundary) -> bool| {
                (0..entries.len()).rfind(|&i| sets(&entries[i]) && chosen[i].has_facet(mesh, facet))
            };
            Wall {
                facet,
                velocity: last(|entry| entry.velocity.is_some()),
                magnetic: last(|entry| entry.magnetic.is_some()),
            }
        };
        let facets = mesh.facets().filter(|&facet| mesh.is_exterior(facet)).map(wall).collect();
        let interpolators = space.fields.iter().map(Interpolator::new).collect();
        let mut walls =
            Self { entries, facets, interpolators, given: Vec::new(), sealed: Constraints::default() };

        let mut constraints =
            Constraints { fixed: vec![false; space.len], sliding: BTreeMap::new(), block: mesh.dim };
        let velocity_entries = walls.fix(mesh, space, materials, VELOCITY, &mut constraints.fixed);
        walls.fix(mesh, space, materials, MAGNETIC, &mut constraints.fixed);
        walls.sealed = slip::constrain(mesh, space, &walls, &velocity_entries, &mut constraints);
        Ok((walls, constraints))
    }

    /// Marks the own unknowns of `field` that have given values, and records where those come from.
    /// Returns for each such node the entry that decides it, if one does.
    fn fix(
        &mut self,
        mesh: &Mesh,
        space: &MixedSpace,
        materials: &Materials,
        field: usize,
        fixed: &mut [bool],
    ) -> BTreeMap<usize, Option<usize>> {
        const SOLID: Option<usize> = Some(usize::MAX);
        let formula = |entry: Option<usize>| {
            let entry = self.entries.get(entry?)?;
            match (field, &entry.velocity, &entry.magnetic) {
                (VELOCITY, Some(VelocityCondition::Given(formula)), _) => Some(formula),
                (MAGNETIC, _, Some(MagneticCondition::Tangential(formula))) => Some(formula),
                _ => None,
            }
        };
        let on_wall = |wall: &Wall| {
            let entry = if field == VELOCITY { wall.velocity } else { wall.magnetic };
            let no_slip_by_default = field == VELOCITY && entry.is_none();
            (no_slip_by_default || formula(entry).is_some())
                .then(|| (wall.facet.cell, Entity::facet(mesh.dim, wall.facet.opposite), entry))
        };
        let solids = (0..mesh.cells.len()).filter(|&cell| field == VELOCITY && !materials.fluid[cell]);
        let places = self
            .facets
            .iter()
            .filter_map(on_wall)
            .chain(solids.map(|cell| (cell, Entity::cell(mesh.dim), SOLID)));

        let unknowns = &space.fields[field];
        let (mut deciding, mut sites) = (BTreeMap::new(), BTreeMap::new());
        for (cell, entity, entry) in places {
            for (_, node) in unknowns.nodes_on(cell, entity).filter(|&(_, node)| node < unknowns.nodes.owned)
            {
                fixed[space.dofs(field, node)].fill(true);
                let latest: &mut Option<usize> = deciding.entry(node).or_default();
                *latest = entry.max(*latest);
            }
            sites.extend(self.interpolators[field].sites(unknowns, cell, entity));
        }
        let mut by_entry = BTreeMap::<Option<usize>, Vec<Site>>::new();
        for (node, site) in sites.range(..unknowns.nodes.owned) {
            by_entry.entry(deciding[node]).or_default().push(*site);
        }
        let zero = Formula::constant(&vec![0.0; mesh.dim]);
        let given = by_entry.into_iter().map(|(entry, sites)| Given {
            field,
            formula: formula(entry).unwrap_or(&zero).clone(),
            sites,
        });
        let given: Vec<Given> = given.collect();
        self.given.extend(given);
        deciding
    }

    /// Sets the own unknowns that have given values to those at `time`.
    pub fn impose(&self, mesh: &Mesh, space: &MixedSpace, time: f64, fields: &mut [f64]) -> Result<()> {
        for Given { field, formula, sites } in &self.given {
            let values = &mut fields[space.range(*field)];
            self.interpolators[*field].interpolate(
                mesh,
                &space.fields[*field],
                sites,
                formula,
                time,
                values,
            )?;
        }
        self.sealed.slide(fields);
        Ok(())
    }
}
