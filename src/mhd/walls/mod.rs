//! Boundary conditions: which unknowns they fix, and to what.

mod circuits;
mod flux;
mod inlet;
mod insulators;
mod interpolators;
mod openings;
mod review;
mod skin;
mod slip;
mod thermal;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use circuits::{Circuits, Path};
use inlet::Inlet;
pub use interpolators::Interpolators;
use openings::Openings;
use slip::Uneven;

use super::fields::Indices;
use super::problem::{MagneticCondition, Physics, Problem, VelocityCondition};
use super::terms::{Sealing, StressFree, Term, ThinWall};
use crate::element::simplex::Entity;
use crate::error::Result;
use crate::field::{Entry, Layout};
use crate::formula::Formula;
use crate::mesh::{Chosen, Facet, Mesh};
use crate::space::{Constraints, MixedSpace, Site};

/// A boundary facet of a local cell, with the last entries that set its conditions.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    pub facet: Facet,
    velocity: Option<usize>,
    magnetic: Option<usize>,
    pub heat: Option<usize>,
}

impl Wall {
    pub fn has_magnetic_entry(&self) -> bool {
        self.magnetic.is_some()
    }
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
    /// Those of the temperature. Only these have an entry for heat.
    pub thermal: Vec<Wall>,
    pub interpolators: Interpolators,
    pub openings: Openings,
    pub uneven: Uneven,
    /// On any rank.
    pub has_perfect_conductor: bool,
    inlets: Vec<Inlet>,
    given: Vec<Given>,
    /// Takes the normal part out of given velocities where a later entry sets a slip wall.
    pub sealed: Constraints,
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

    /// Whether fluid may cross a `wall`.
    pub fn lets_through(&self, wall: &Wall) -> bool {
        match self.velocity(wall) {
            Some(VelocityCondition::Given(formula)) => !formula.is_zero(),
            Some(VelocityCondition::Outflow(_) | VelocityCondition::FlowRate(_)) => true,
            _ => false,
        }
    }

    /// The facets whose magnetic condition is of some `kind`.
    pub fn where_magnetic(&self, kind: impl Fn(&MagneticCondition) -> bool) -> Vec<Facet> {
        self.facets.iter().filter(|wall| kind(self.magnetic(wall))).map(|wall| wall.facet).collect()
    }

    /// Those on which an entry of the magnetic walls is in force.
    pub fn magnetic_facets(&self, entry: usize) -> impl Iterator<Item = Facet> {
        self.facets.iter().filter(move |wall| wall.magnetic == Some(entry)).map(|wall| wall.facet)
    }

    /// Whether any given velocity depends on time.
    pub fn velocity_varies(&self) -> bool {
        self.inflows().any(Formula::depends_on_time)
    }

    /// The formulas of given velocities and flow rates.
    fn inflows(&self) -> impl DoubleEndedIterator<Item = &Formula> {
        let conditions = self.velocity_entries.iter().map(|entry| &entry.condition);
        conditions
            .filter(|condition| !matches!(condition, VelocityCondition::Outflow(_)))
            .filter_map(VelocityCondition::formula)
    }

    pub fn magnetic(&self, wall: &Wall) -> &MagneticCondition {
        wall.magnetic.map_or(&MagneticCondition::Conducting, |entry| &self.magnetic_entries[entry].condition)
    }

    /// `is_unheated` is that of the materials. Collective.
    pub fn new(layout: Layout, problem: &Problem, is_unheated: &[bool]) -> Result<(Self, Constraints)> {
        let Layout { mesh, space, .. } = layout;
        let index = Indices::of(layout.fields);
        let facets: Vec<Facet> = mesh.facets().filter(|&facet| mesh.is_exterior(facet)).collect();
        let entries =
            layout.fields.iter().enumerate().map(|(field, row)| match Some(field) == index.temperature {
                true => Ok(Vec::new()),
                false => last_entries(mesh, &facets, &row.held),
            });
        let mut entries = entries.collect::<Result<Vec<_>>>()?;
        if let Some(field) = index.magnetic.filter(|_| problem.has_insulators()) {
            for (entry, facet) in entries[field].iter_mut().zip(&facets) {
                *entry = entry.filter(|&entry| entry > 0 || layout.lacks_curl[facet.cell]);
            }
        }
        let wall = |(at, &facet): (usize, &Facet)| Wall {
            facet,
            velocity: entries[index.velocity][at],
            magnetic: index.magnetic.and_then(|field| entries[field][at]),
            heat: None,
        };
        let mut walls = Self {
            velocity_entries: problem.velocity_walls.clone(),
            magnetic_entries: problem.magnetic_walls.clone(),
            facets: facets.iter().enumerate().map(wall).collect(),
            thermal: Vec::new(),
            interpolators: Interpolators::new(layout, problem),
            openings: Openings::default(),
            uneven: Uneven::default(),
            has_perfect_conductor: false,
            inlets: Vec::new(),
            given: Vec::new(),
            sealed: Constraints::default(),
        };
        let mut constraints = Constraints {
            fixed: vec![false; space.len],
            sliding: BTreeMap::new(),
            block: problem.components(),
        };
        if let Some(field) = index.temperature {
            walls.thermal =
                thermal::thermal_walls(mesh, &walls.facets, is_unheated, &layout.fields[field].held)?;
        }
        for (field, entries) in entries.into_iter().enumerate() {
            let entries: Vec<_> = match Some(field) == index.temperature {
                true => walls.thermal.iter().map(|wall| (wall.facet, wall.heat)).collect(),
                false => facets.iter().copied().zip(entries).collect(),
            };
            let deciding = walls.fix(layout, field, &entries, &mut constraints.fixed);
            if field == index.velocity {
                walls.sealed = slip::constrain(mesh, space, field, &walls, &deciding, &mut constraints);
                walls.uneven = Uneven::new(mesh, space, field, &walls, &constraints);
                walls.inlets = walls.find_inlets(mesh, &deciding);
            }
        }
        let pressure = |condition: &VelocityCondition| match condition {
            VelocityCondition::Outflow(pressure) => Some(pressure.clone()),
            _ => None,
        };
        let open =
            walls.facets.iter().filter_map(|wall| Some((wall.facet, pressure(walls.velocity(wall)?)?)));
        let pressures = problem.velocity_walls.iter().filter_map(|entry| pressure(&entry.condition));
        walls.openings = Openings::new(mesh, open.collect(), pressures.collect());
        walls.has_perfect_conductor =
            mesh.comm.any(!walls.where_magnetic(|condition| condition.field().is_none()).is_empty());
        walls.fix_gradients(layout, &mut constraints.fixed);
        for cell in (0..mesh.cells.len()).filter(|&cell| layout.lacks_curl[cell]) {
            index
                .magnetic
                .into_iter()
                .flat_map(|field| space.cell_dofs(field, cell))
                .for_each(|dof| constraints.fixed[dof] = true);
        }
        Ok((walls, constraints))
    }

    /// Those that are in force somewhere. `deciding` is as `fix` returns it. Collective.
    fn find_inlets(&self, mesh: &Mesh, deciding: &BTreeMap<usize, Option<usize>>) -> Vec<Inlet> {
        let inlet = |(entry, wall): (usize, &Entry<VelocityCondition>)| {
            let VelocityCondition::FlowRate(rate) = &wall.condition else { return None };
            let nodes =
                deciding.iter().filter(|(_, other)| **other == Some(entry)).map(|(node, _)| *node).collect();
            let applies = mesh.comm.any(self.facets.iter().any(|wall| wall.velocity == Some(entry)));
            applies.then(|| Inlet { entry, rate: rate.clone(), nodes, profile: Default::default() })
        };
        self.velocity_entries.iter().enumerate().filter_map(inlet).collect()
    }

    /// Marks the basis functions of an instant field that are gradients, which no term sees but a thin wall's.
    fn fix_gradients(&self, layout: Layout, fixed: &mut [bool]) {
        let Layout { mesh, space, .. } = layout;
        for field in (0..layout.fields.len()).filter(|&field| layout.fields[field].is_instant) {
            let is_gradient = space.fields[field].element.gradient_functions();
            let mut is_seen = vec![false; space.len];
            for facet in
                self.where_magnetic(|condition| matches!(condition, MagneticCondition::ThinWall { .. }))
            {
                let nodes = space.fields[field].nodes_on(facet.cell, mesh.side(facet));
                nodes.for_each(|(_, node)| is_seen[space.dofs(field, node)].fill(true));
            }
            for cell in 0..mesh.owned_cells {
                space
                    .cell_dofs(field, cell)
                    .zip(&is_gradient)
                    .for_each(|(dof, is_gradient)| fixed[dof] |= is_gradient & !is_seen[dof]);
            }
        }
    }

    /// Marks the own unknowns of `field` that have given values or lie outside its cells, and records where the values
    /// come from. `entries` has each of its facets with the last one there. Returns for each node with a given value the entry that
    /// decides it, if one does.
    fn fix(
        &mut self,
        layout: Layout,
        field: usize,
        entries: &[(Facet, Option<usize>)],
        fixed: &mut [bool],
    ) -> BTreeMap<usize, Option<usize>> {
        const SOLID: Option<usize> = Some(usize::MAX);
        const IMPOSED: Option<usize> = Some(usize::MAX - 1);
        // A flow that is given may slip along an insulator, in which it induces nothing.
        const INSULATOR: Option<usize> = Some(usize::MAX - 2);
        let Layout { mesh, space, .. } = layout;
        let row = &layout.fields[field];
        fixed[space.range(field)].fill(true);
        for cell in (0..mesh.cells.len()).filter(|&cell| layout.lives_in(field, cell)) {
            space.cell_dofs(field, cell).for_each(|dof| fixed[dof] = false);
        }

        let formula = |entry: Option<usize>| {
            if entry == IMPOSED { row.imposed.as_ref() } else { row.held.get(entry?)?.condition.as_ref() }
        };
        let on_wall = |&(facet, entry): &(Facet, Option<usize>)| {
            (row.sticks && entry.is_none() || formula(entry).is_some())
                .then(|| (facet.cell, mesh.side(facet), entry))
        };
        let as_whole = |cell: usize| {
            let solid = if layout.lacks_curl[cell] { INSULATOR } else { SOLID };
            let entry =
                if row.sticks && !layout.fluid[cell] { solid } else { row.imposed.as_ref().and(IMPOSED) };
            entry.map(|_| (cell, Entity::cell(mesh.dim), entry))
        };
        let on_walls = entries.iter().filter_map(on_wall);

        let unknowns = &space.fields[field];
        let mut deciding = BTreeMap::new();
        let mut sites = BTreeMap::new();
        for (cell, entity, entry) in on_walls.chain((0..mesh.cells.len()).filter_map(as_whole)) {
            for (_, node) in unknowns.nodes_on(cell, entity).filter(|&(_, node)| node < unknowns.nodes.owned)
            {
                fixed[space.dofs(field, node)].fill(true);
                let latest: &mut Option<usize> = deciding.entry(node).or_default();
                *latest = entry.max(*latest);
            }
            sites.extend(self.interpolators.plain(field).sites(unknowns, cell, entity));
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

    /// The walls' facet integrals.
    pub fn terms(&self, physics: &Physics) -> Vec<Rc<dyn Term>> {
        let mut terms: Vec<Rc<dyn Term>> = self.openings.term().into_iter().collect();
        if self.uneven.exist {
            terms.extend(Sealing::both(&self.uneven.facets));
            terms.push(Rc::new(StressFree {
                facets: self.uneven.stress_free.clone(),
                viscosity: physics.viscosity,
            }));
        }
        for (index, entry) in self.magnetic_entries.iter().enumerate() {
            let MagneticCondition::ThinWall { thickness, outside } = &entry.condition else { continue };
            let facets = self.magnetic_facets(index).collect();
            terms.push(Rc::new(ThinWall {
                facets,
                resistance: physics.resistivity / thickness,
                outside: outside.clone(),
            }));
        }
        terms
    }

    /// Sets the own unknowns that have given values to their formulas', for each field at its own time.
    pub fn impose(&self, mesh: &Mesh, space: &MixedSpace, times: &[f64], fields: &mut [f64]) -> Result<()> {
        times
            .iter()
            .enumerate()
            .try_for_each(|(field, &time)| self.impose_on(mesh, space, field, time, fields))
    }

    /// The same for one `field`.
    pub fn impose_on(
        &self,
        mesh: &Mesh,
        space: &MixedSpace,
        field: usize,
        time: f64,
        fields: &mut [f64],
    ) -> Result<()> {
        self.given.iter().filter(|given| given.field == field).try_for_each(
            |Given { formula, sites, .. }| {
                let values = &mut fields[space.range(field)];
                self.interpolators.of(field, formula).interpolate(
                    mesh,
                    &space.fields[field],
                    sites,
                    formula,
                    time,
                    values,
                )
            },
        )
    }
}
