//! The temperature, but for its kernels: its data in each step, its solve where it does not act on the flow, and its balance.

mod balance;
mod buoyancy;
mod passive;
mod problem;
mod step;
mod walls;

use std::cell::{Cell, RefCell};

pub use balance::{HeatBalance, HeatReport};
pub use buoyancy::Stirring;
pub use passive::Passive;
pub use problem::{Heat, HeatCondition, MeanGradient, RegionHeat};
pub use step::Heating;
pub use walls::transfer_terms;

use super::form::Form;
use super::problem::Scheme;
use super::{Discretization, State};
use crate::element::vector::{Vector, across, add_scaled, norm, padded};
use crate::error::{Error, Result};
use crate::space::sum;

/// What is known of the temperature on a mesh.
pub struct Heated {
    /// Its place in the table.
    pub field: usize,
    /// The initial mean. Norms are taken about it, so that they do not depend on where a scale has its zero.
    datum: f64,
    /// The heat capacity of each own unknown, and of the whole mesh.
    capacities: Vec<f64>,
    capacity: f64,
    /// The fluid's volume around each own node. It is empty without a mean gradient.
    volumes: Vec<f64>,
    /// Those along which the temperature can have a mean gradient.
    directions: Vec<Vector>,
    /// The rate at which the walls with a transfer coefficient would cool a uniform temperature.
    pub cooling: f64,
    /// The time for which the formulas were last evaluated, and what they gave: the greatest buoyancy per unit temperature, and
    /// what enters each own unknown through the walls.
    sampled_at: Cell<Option<f64>>,
    lift: Cell<f64>,
    wall_load: RefCell<Vec<f64>>,
    /// How often this run has chosen the upwinding.
    renewals: Cell<usize>,
}

impl Heated {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Result<Option<Self>> {
        let Discretization { comm, mesh, space, problem, materials, index, .. } = discretization;
        let Some((heat, field)) = problem.heat.as_ref().zip(index.temperature) else { return Ok(None) };
        let range = space.range(field);
        let mut values = space.zeros();
        values[range.clone()].fill(1.0);
        let masses = Form::masses(&problem.fields).only(&[field]);
        let mut rows = |form: Form| discretization.product(&form, &mut values)[range.clone()].to_vec();
        let capacities = rows(masses.clone());
        let volumes = if heat.gradient.is_some() {
            rows(Form { leaves_out_solids: true, ..masses })
        } else {
            Vec::new()
        };
        let capacity = comm.sum(capacities.iter().sum::<f64>());
        if let Some(initial) = &problem.fields[field].initial {
            discretization.interpolate(field, initial, &mut values)?;
        }
        let [content] =
            sum(
                [&capacities, &values[range.clone()]],
                0..range.len(),
                |[capacity, value]| [capacity * value],
            );

        let mut directions = mesh.periodic_directions(&materials.fluid);
        directions.extend((problem.components() > mesh.dim).then_some([0.0, 0.0, 1.0]));
        let heated = Self {
            field,
            datum: comm.sum(content) / capacity,
            capacities,
            capacity,
            volumes,
            directions,
            cooling: comm.sum(discretization.wall_conductance()) / capacity,
            sampled_at: Cell::new(None),
            lift: Cell::new(0.0),
            wall_load: RefCell::default(),
            renewals: Cell::new(0),
        };
        heat.gradient.as_ref().map_or(Ok(()), |gradient| heated.check_gradient(gradient))?;
        discretization.operator.fused.expect_waves(problem.scheme != Scheme::Steady);
        heated.sample(discretization, 0.0)?;
        Ok(Some(heated))
    }

    /// Makes the next step evaluate all sources anew.
    pub(super) fn forget_samples(&self) {
        self.sampled_at.set(None);
    }

    /// What is left of a `vector` across the periodic directions.
    fn across(&self, vector: Vector) -> Vector {
        self.directions.iter().fold(vector, |rest, &direction| across(rest, direction))
    }

    fn check_gradient(&self, MeanGradient { given, origin }: &MeanGradient) -> Result<()> {
        if given.map_or(self.directions.is_empty(), |given| norm(self.across(given)) > 1e-6 * norm(given)) {
            return Err(Error::input(format!(
                "{origin}: must lie along a periodic axis through which the fluid can pass. Set mesh.periodic, or give the \
                 temperature on an inlet"
            )));
        }
        Ok(())
    }

    /// This rank's share of the squared norm of a `state`'s temperature less the datum.
    pub fn square(&self, discretization: &Discretization, state: &State) -> f64 {
        let range = discretization.space.range(self.field);
        let vectors = [&state.solution.values[range.clone()], &state.mass[range], &self.capacities];
        sum(vectors, 0..self.capacities.len(), |[value, mass, capacity]| {
            [(value - self.datum) * (mass - self.datum * capacity)]
        })[0]
    }

    /// This rank's share of ∫u in a local vector, where there is a mean gradient.
    fn momentum(&self, discretization: &Discretization, values: &[f64]) -> Vector {
        let Discretization { space, problem, index, .. } = discretization;
        let nodes = values[space.range(index.velocity)].chunks_exact(problem.components());
        let mut momentum = [0.0; 3];
        nodes.zip(&self.volumes).for_each(|(node, &volume)| add_scaled(&mut momentum, volume, padded(node)));
        momentum
    }
}

impl Discretization {
    /// What the user has said of heat. The problem must have it.
    pub(super) fn heat_data(&self) -> &Heat {
        self.problem.heat.as_ref().expect("the problem has heat")
    }
}
