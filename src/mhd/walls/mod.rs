//! Boundary conditions: which unknowns they fix, and to what.

mod flux;
mod review;
mod slip;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::fields::Indices;
use super::problem::{MagneticCondition, Problem, VelocityCondition};
use super::terms::{Backflow, Term, ThinWall};
use crate::element::simplex::Entity;
use crate::error::Result;
use crate::field::{Entry, Layout};
use crate::formula::Formula;
use crate::mesh::{Chosen, Facet, Mesh};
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
    velocity_entries: Vec<Entry<VelocityCondition>>,
    magnetic_entries: Vec<Entry<MagneticCondition>>,
    pub facets: Vec<Wall>,
    pub interpolators: Vec<Interpolator>,
    given: Vec<Given>,
    /// Takes the normal part out of given velocities where a later entry sets a slip wall.
    sealed: Constraints,
}

/// For each of `facets`, the last of the `entries` that covers it. Collective.
fn last_entries<T>(mesh: &Mesh, facets: &[Facet], entries: &[Entry<T>]) -> Result<Vec<Option<usize>>> {
    let chosen =
        entries.iter().map(|entry| Chosen::boundaries(mesh, &entry.on)).collect::<Result<Vec<_>>>()?;
    Ok(facets.iter().map(|&facet| chosen.iter().rposition(|chosen| chosen.has_facet(mesh, facet))).collect())
}

impl Walls {
    pub fn velocity(&self, wall: &Wall) -> Option<&VelocityCondition> {
        Some(&self.velocity_entries[wall.velocity?].condition)
    }

    pub fn open_facets(&self) -> impl Iterator<Item = Facet> {
        let open =
            self.facets.iter().filter(|wall| matches!(self.velocity(wall), Some(VelocityCondition::Outflow)));
        open.map(|wall| wall.facet)
    }

    /// Those on which an entry of the magnetic walls is in force.
    pub fn magnetic_facets(&self, entry: usize) -> impl Iterator<Item = Facet> {
        self.facets.iter().filter(move |wall| wall.magnetic == Some(entry)).map(|wall| wall.facet)
    }

    /// Whether any given velocity depends on time.
    pub fn velocity_varies(&self) -> bool {
        self.velocity_entries.iter().filter_map(|entry| entry.condition.given()).any(Formula::depends_on_time)
    }

    pub fn magnetic(&self, wall: &Wall) -> &MagneticCondition {
        wall.magnetic.map_or(&MagneticCondition::Conducting, |entry| &self.magnetic_entries[entry].condition)
    }

    /// Collective.
    pub fn new(layout: Layout, problem: &Problem) -> Result<(Self, Constraints)> {
        let Layout { mesh, space, .. } = layout;
        let index = Indices::of(layout.fields);
        let facets: Vec<Facet> = mesh.facets().filter(|&facet| mesh.is_exterior(facet)).collect();
        let entries = layout.fields.iter().map(|field| last_entries(mesh, &facets, &field.held));
        let entries = entries.collect::<Result<Vec<_>>>()?;
        let wall = |(at, &facet): (usize, &Facet)| Wall {
            facet,
            velocity: entries[index.velocity][at],
            magnetic: index.magnetic.and_then(|field| entries[field][at]),
        };
        let mut walls = Self {
            velocity_entries: problem.velocity_walls.clone(),
            magnetic_entries: problem.magnetic_walls.clone(),
            facets: facets.iter().enumerate().map(wall).collect(),
            interpolators: space.fields.iter().map(Interpolator::new).collect(),
            given: Vec::new(),
            sealed: Constraints::default(),
        };
        let mut constraints =
            Constraints { fixed: vec![false; space.len], sliding: BTreeMap::new(), block: mesh.dim };
        for (field, entries) in entries.iter().enumerate() {
            let deciding = walls.fix(layout, field, entries, &mut constraints.fixed);
            if field == index.velocity {
                walls.sealed = slip::constrain(mesh, space, field, &walls, &deciding, &mut constraints);
            }
        }
        Ok((walls, constraints))
    }

    /// Marks the own unknowns of `field` that have given values or lie outside its cells, and records where the values
    /// come from. `entries` has the last one on each facet. Returns for each node with a given value the entry that
    /// decides it, if one does.
    fn fix(
        &mut self,
        layout: Layout,
        field: usize,
        entries: &[Option<usize>],
        fixed: &mut [bool],
    ) -> BTreeMap<usize, Option<usize>> {
        const SOLID: Option<usize> = Some(usize::MAX);
        let Layout { mesh, space, .. } = layout;
        let row = &layout.fields[field];
        fixed[space.range(field)].fill(true);
        for cell in (0..mesh.cells.len()).filter(|&cell| layout.lives_in(field, cell)) {
            space.cell_dofs(field, cell).for_each(|dof| fixed[dof] = false);
        }

        let formula = |entry: Option<usize>| row.held.get(entry?)?.condition.as_ref();
        let on_wall = |(wall, &entry): (&Wall, &Option<usize>)| {
            (row.sticks && entry.is_none() || formula(entry).is_some())
                .then(|| (wall.facet.cell, Entity::facet(mesh.dim, wall.facet.opposite), entry))
        };
        let solids = (0..mesh.cells.len()).filter(|&cell| row.sticks && !layout.fluid[cell]);
        let on_walls = self.facets.iter().zip(entries).filter_map(on_wall);

        let unknowns = &space.fields[field];
        let mut deciding = BTreeMap::new();
        let mut sites = BTreeMap::new();
        for (cell, entity, entry) in on_walls.chain(solids.map(|cell| (cell, Entity::cell(mesh.dim), SOLID)))
        {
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
        let zero = Formula::constant(&[0.0; 3]);
        let given = |(entry, sites)| Given { field, formula: formula(entry).unwrap_or(&zero).clone(), sites };
        self.given.extend(by_entry.into_iter().map(given));
        deciding
    }

    /// The walls' facet integrals. Collective.
    pub fn terms(&self, mesh: &Mesh, resistivity: f64) -> Vec<Rc<dyn Term>> {
        let mut terms: Vec<Rc<dyn Term>> = Vec::new();
        let open: Vec<Facet> = self.open_facets().collect();
        if mesh.comm.any(!open.is_empty()) {
            terms.push(Rc::new(Backflow::new(mesh, &open)));
        }
        for (index, entry) in self.magnetic_entries.iter().enumerate() {
            let MagneticCondition::ThinWall { thickness, outside } = &entry.condition else { continue };
            let facets = self.magnetic_facets(index).collect();
            terms.push(Rc::new(ThinWall {
                facets,
                resistance: resistivity / thickness,
                outside: outside.clone(),
            }));
        }
        terms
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
        self.sealed.slide(0, fields);
        Ok(())
    }
}
