//! The fields at one time, and the few times that a scheme remembers.

use std::ops::Range;

use super::kernel::Terms;
use super::{Discretization, MAGNETIC, PRESSURE, VELOCITY};
use crate::error::Result;
use crate::parallel::{Comm, Halo};
use crate::space::sum;

/// What defines a state: all that a checkpoint has to keep of it.
#[derive(Clone, Debug)]
pub struct Fields {
    pub time: f64,
    /// The size of the step that led here; 0 at the start.
    pub step_size: f64,
    /// A local vector.
    pub values: Vec<f64>,
    /// The own part of what the scheme's two constraints would be after exact solves: -(div u, q), which
    /// starts from u⁰'s and changes sign or vanishes; and (B, C) as the sources alone change it, since on a
    /// gradient C nothing else acts.
    pub ideal: [Vec<f64>; 2],
}

/// Fields with their ghosts set, and their products with the two symmetric matrices. Those give every
/// norm, and the next step's right-hand side, for the price of a dot product.
#[derive(Clone, Debug)]
pub struct State {
    pub fields: Fields,
    pub mass: Vec<f64>,
    /// With viscosity, resistivity and thin walls. The pressure's rows hold -(div u, q).
    pub diffusion: Vec<f64>,
    /// This rank's share of ‖curl B‖².
    pub current_squared: f64,
    /// Where each field's own unknowns lie.
    ranges: [Range<usize>; 3],
}

impl State {
    /// The L2 distance of each field from that of another state on the same partition. Collective.
    pub fn distances(&self, comm: Comm, other: &Self) -> [f64; 3] {
        let vectors = [&self.fields.values[..], &self.mass, &other.fields.values, &other.mass];
        self.ranges.clone().map(|range| {
            comm.sum(sum(vectors, range, |[x, mx, y, my]| [(x - y) * (mx - my)])[0]).abs().sqrt()
        })
    }
}

/// The latest states.
pub struct History {
    pub step: u64,
    /// The newest comes first.
    pub states: Vec<State>,
}

impl History {
    pub fn now(&self) -> &State {
        &self.states[0]
    }

    /// The state before the newest; at the start, the newest itself.
    pub fn before(&self) -> &State {
        self.states.get(1).unwrap_or(self.now())
    }

    pub fn time(&self) -> f64 {
        self.now().fields.time
    }

    /// Adds a state, and keeps `depth` in all.
    pub fn push(&mut self, state: State, depth: usize) {
        self.step += 1;
        self.states.insert(0, state);
        self.states.truncate(depth);
    }
}

impl Discretization {
    /// Only the own part of `fields.values` needs to be set. Collective.
    pub fn state(&self, mut fields: Fields) -> State {
        let mut product = |stale: &Halo, terms: Terms| {
            let mut product = self.space.zeros();
            let current_squared =
                self.operator.apply_updating(stale, &self.space, &terms, &mut fields.values, &mut product);
            product.truncate(self.space.owned);
            (product, current_squared)
        };
        let mass = Terms { velocity_mass: 1.0, pressure_mass: 1.0, magnetic_mass: 1.0, ..Terms::default() };
        let viscosity = self.problem.physics.viscosity;
        let diffusion = Terms { viscosity, continuity: true, resistive: true, ..Terms::default() };
        let (mass, _) = product(&self.space.halo, mass);
        let (diffusion, current_squared) = product(&Halo::default(), diffusion);
        State {
            fields,
            mass,
            diffusion,
            current_squared,
            ranges: [0, 1, 2].map(|field| self.space.range(field)),
        }
    }

    /// The interpolants of the initial formulas, at rest in solids, as a local vector. Collective.
    pub fn initial_values(&self) -> Result<Vec<f64>> {
        let mut values = self.space.zeros();
        for (field, formula) in
            [(VELOCITY, &self.problem.initial_velocity), (MAGNETIC, &self.problem.initial_magnetic)]
        {
            let (space, interpolator) = (&self.space.fields[field], &self.walls.interpolators[field]);
            let sites =
                if formula.is_zero() { Vec::new() } else { interpolator.own_sites(&self.mesh, space) };
            let values = &mut values[self.space.range(field)];
            self.comm.agree(interpolator.interpolate(&self.mesh, space, &sites, formula, 0.0, values))?;
        }
        for cell in (0..self.mesh.cells.len()).filter(|&cell| !self.materials.fluid[cell]) {
            self.space.cell_dofs(VELOCITY, cell).for_each(|dof| values[dof] = 0.0);
        }
        Ok(values)
    }

    /// The history that starts from `values`. Collective.
    pub fn start(&self, values: Vec<f64>) -> History {
        let mut state = self.state(Fields { time: 0.0, step_size: 0.0, values, ideal: Default::default() });
        state.fields.ideal =
            [&state.diffusion[self.space.range(PRESSURE)], &state.mass[self.space.range(MAGNETIC)]]
                .map(<[f64]>::to_vec);
        History { step: 0, states: vec![state] }
    }
}
