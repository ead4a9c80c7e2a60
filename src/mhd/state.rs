//! The fields at one time, and the few times that a scheme remembers.

use std::borrow::Cow;
use std::ops::Range;

use super::Discretization;
use super::form::Form;
use crate::error::Result;
use crate::field::Solution;
use crate::formula::Formula;
use crate::hash::noise;
use crate::parallel::{Comm, Halo};
use crate::space::{Interpolator, sum};

/// A solution with its ghosts set, and its products with the two symmetric matrices. Those give every
/// norm, and the next step's right-hand side, for the price of a dot product.
#[derive(Clone, Debug)]
pub struct State {
    pub solution: Solution,
    pub(super) mass: Vec<f64>,
    /// With the diffusion terms. The pressure's rows hold -(div u, q).
    pub(super) diffusion: Vec<f64>,
    /// This rank's share of ‖curl B‖², and of that times the resistivity.
    pub(super) currents: [f64; 2],
    /// Where each field's own unknowns lie.
    ranges: Vec<Range<usize>>,
}

impl State {
    /// The L2 distance of each field from that of another state on the same partition. Collective.
    pub fn distances(&self, comm: Comm, other: &Self) -> Vec<f64> {
        let vectors = [&self.solution.values[..], &self.mass, &other.solution.values, &other.mass];
        let square =
            |range: &Range<usize>| sum(vectors, range.clone(), |[x, mx, y, my]| [(x - y) * (mx - my)])[0];
        self.ranges.iter().map(|range| comm.sum(square(range)).abs().sqrt()).collect()
    }
}

/// A sum of an initial field's coefficients with pseudo-random weights, which tells it from others.
pub struct Signature {
    pub field: &'static str,
    pub sum: f64,
    /// The root of the sum of their squares.
    pub size: f64,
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
        self.now().solution.time
    }

    /// Adds a state, and keeps `depth` in all.
    pub fn push(&mut self, state: State, depth: usize) {
        self.step += 1;
        self.states.insert(0, state);
        self.states.truncate(depth);
    }
}

impl Discretization {
    /// Only the own part of `solution.values` needs to be set. Collective.
    pub fn state(&self, mut solution: Solution) -> State {
        let fields = self.space.fields.len();
        let mut product = |stale: &Halo, form: Form| {
            let mut product = self.space.zeros();
            let currents =
                self.operator.apply_updating(stale, &self.space, &form, &mut solution.values, &mut product);
            product.truncate(self.space.owned);
            (product, currents)
        };
        let (mass, _) = product(&self.space.halo, Form::masses(&self.problem.fields));
        let (diffusion, currents) =
            product(&Halo::default(), Form { diffusion: true, continuity: true, ..Form::empty(fields) });
        let ranges = (0..fields).map(|field| self.space.range(field)).collect();
        State { solution, mass, diffusion, currents, ranges }
    }

    /// The interpolants of the initial formulas, as a local vector. Collective.
    pub fn initial_values(&self) -> Result<Vec<f64>> {
        let mut values = self.space.zeros();
        for (index, field) in self.problem.fields.iter().enumerate() {
            let Some(formula) = field.initial.as_ref().filter(|formula| !formula.is_zero()) else { continue };
            match field.imposed {
                Some(_) => {
                    self.comm.agree(self.walls.impose_on(&self.mesh, &self.space, index, 0.0, &mut values))?
                }
                None => self.interpolate(index, formula, &mut values)?,
            }
        }
        self.stop_solids(&mut values);
        Ok(values)
    }

    /// Sets the own part of a field in a local vector to a `formula` at t = 0. Collective.
    pub(super) fn interpolate(&self, field: usize, formula: &Formula, values: &mut [f64]) -> Result<()> {
        self.interpolate_by(self.walls.interpolators.of(field, formula), field, formula, values)
    }

    fn interpolate_by(
        &self,
        interpolator: &Interpolator,
        field: usize,
        formula: &Formula,
        values: &mut [f64],
    ) -> Result<()> {
        let space = &self.space.fields[field];
        let sites = interpolator.own_sites(&self.mesh, space);
        self.comm.agree(interpolator.interpolate(
            &self.mesh,
            space,
            &sites,
            formula,
            0.0,
            &mut values[self.space.range(field)],
        ))
    }

    /// Sets the fields that stick to zero in solids.
    pub(super) fn stop_solids(&self, values: &mut [f64]) {
        for (index, _) in self
            .problem
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| field.sticks && field.imposed.is_none())
        {
            for cell in (0..self.mesh.cells.len()).filter(|&cell| !self.materials.fluid[cell]) {
                self.space.cell_dofs(index, cell).for_each(|dof| values[dof] = 0.0);
            }
        }
    }

    /// Of the field in the initial `values` whose flux through the walls a run keeps, if there is one. Collective.
    pub fn signature(&self, values: &[f64]) -> Option<Signature> {
        let field = self.index.magnetic?;
        let formula = self.problem.fields[field].initial.as_ref()?;
        // Stored signatures are of the plain interpolant.
        let plain = self.walls.interpolators.plain(field);
        let mut values = Cow::from(values);
        if !std::ptr::eq(plain, self.walls.interpolators.of(field, formula)) {
            self.interpolate_by(plain, field, formula, values.to_mut()).ok()?;
        }
        let space = &self.space.fields[field];
        let numbers = space.dof_numbers();
        let mut sums = [0.0; 2];
        for (value, number) in values[self.space.range(field)].iter().zip(numbers) {
            sums = [sums[0] + value * noise(number), sums[1] + value * value];
        }
        self.comm.sum_each(&mut sums);
        Some(Signature { field: self.problem.fields[field].name, sum: sums[0], size: sums[1].sqrt() })
    }

    /// The history that starts from `values`. Collective.
    pub fn start(&self, values: Vec<f64>) -> History {
        let mut state = self.state(Solution { time: 0.0, step_size: 0.0, values, ideal: Vec::new() });
        for (index, field) in self.problem.fields.iter().enumerate() {
            let products = if field.evolves() { &state.mass } else { &state.diffusion };
            state.solution.ideal.push(if field.has_invariant {
                products[self.space.range(index)].to_vec()
            } else {
                Vec::new()
            });
        }
        History { step: 0, states: vec![state] }
    }
}
