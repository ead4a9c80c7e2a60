//! Norms of a state, and the two theorems checked on the fields of each step.

use super::drift::WeakDivergence;
use super::state::{History, State};
use super::step::Step;
use super::{Discretization, MAGNETIC, PRESSURE, VELOCITY};
use crate::element::simplex::Entity;
use crate::element::vector::dot;
use crate::element::{Rule, Shape};
use crate::error::Result;
use crate::space::sum;

/// A pressure below this share of the dynamic one, or a velocity below it of the one that the pressure could drive,
/// counts as that large: its own relative change would be rounding's.
const NEGLIGIBLE: f64 = 1e-6;

/// The columns of `diagnostics.csv` that come from the fields, in the equations' units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Diagnostics {
    /// The L2 norms of u, p and B.
    pub norms: [f64; 3],
    /// The norm below which the velocity is negligible beside the pressure.
    pub least_velocity: f64,
    /// The mean of |B|².
    pub field_squared: f64,
    pub current: f64,
    pub energy_defect: f64,
    pub divergence_drift: f64,
    /// ‖new - old‖/‖new‖ of u, p and B.
    pub changes: [f64; 3],
    pub mean_velocity: [f64; 3],
    /// Of u, p and B, where the solution is known.
    pub errors: [Option<f64>; 3],
}

impl Diagnostics {
    /// The paper's indicator of a steady state.
    pub fn relative_change(&self) -> f64 {
        self.changes.iter().sum()
    }
}

/// This rank's share of the integrals that all diagnostics are made of, so that one reduction serves.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Integrals {
    /// For each field: ‖new‖², ‖old‖² and ‖new - old‖².
    squares: [[f64; 3]; 3],
    momentum: [f64; 3],
    current_squared: f64,
    drift_squared: f64,
    /// What the energy law holds beside the change of energy, per unit time.
    power: f64,
}

pub struct Monitor {
    divergence: WeakDivergence,
    /// The own unknowns that have given values, and the batches of cells around them.
    given: Vec<usize>,
    wall_batches: Vec<usize>,
    facet_rule: Rule,
    /// The velocity's basis at the rule's points on each facet.
    facet_tables: Vec<Vec<Vec<Shape>>>,
    fluid_volume: f64,
    volume: f64,
}

impl Monitor {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, space, constraints, materials, .. } = discretization;
        let element = &space.fields[VELOCITY].element;
        let on_facet = |opposite| {
            element.tabulate(&Rule::on(Entity::facet(mesh.dim, opposite), 3 * element.degree).points)
        };
        let fluid_cells = (0..mesh.owned_cells).filter(|&cell| materials.fluid[cell]);
        Self {
            divergence: WeakDivergence::new(discretization),
            given: (0..space.owned).filter(|&dof| constraints.fixed[dof]).collect(),
            wall_batches: discretization
                .operator
                .batches_with(|dof| constraints.fixed[dof] || constraints.sliding.contains_key(&dof)),
            facet_rule: Rule::new(mesh.dim - 1, 3 * element.degree),
            facet_tables: (0..=mesh.dim).map(on_facet).collect(),
            fluid_volume: mesh.comm.sum(fluid_cells.map(|cell| mesh.geometry(cell).volume).sum()),
            volume: mesh.comm.sum((0..mesh.owned_cells).map(|cell| mesh.geometry(cell).volume).sum()),
        }
    }

    /// The kinetic energy that leaves through the boundary per unit time: ½∮(û·n)|u|².
    fn energy_outflow(&self, discretization: &Discretization, advecting: &[f64], mean: &[f64]) -> f64 {
        let Discretization { mesh, space, walls, .. } = discretization;
        let (velocity, mut carrier, mut carried, mut outflow) =
            (&space.fields[VELOCITY], Vec::new(), Vec::new(), 0.0);
        for facet in walls.facets.iter().map(|wall| wall.facet).filter(|facet| facet.cell < mesh.owned_cells)
        {
            let mut nodes = velocity.nodes_on(facet.cell, Entity::facet(mesh.dim, facet.opposite));
            if nodes.all(|(_, node)| advecting[space.dofs(VELOCITY, node)].iter().all(|&value| value == 0.0))
            {
                continue;
            }
            let geometry = mesh.geometry(facet.cell);
            space.gather(VELOCITY, facet.cell, advecting, &mut carrier);
            space.gather(VELOCITY, facet.cell, mean, &mut carried);
            for (shapes, weight) in self.facet_tables[facet.opposite].iter().zip(&self.facet_rule.weights) {
                let (carrier, u) = (
                    velocity.value(&geometry, shapes, &carrier),
                    velocity.value(&geometry, shapes, &carried),
                );
                outflow +=
                    0.5 * weight * dot(carrier, geometry.facet_area_vector(facet.opposite)) * dot(u, u);
            }
        }
        outflow
    }

    /// This rank's share of dissipation and outflow, less the work of sources and walls, per unit time.
    /// Collective.
    fn power(&self, discretization: &Discretization, history: &History, step: &Step, new: &State) -> f64 {
        let Discretization { space, operator, constraints, .. } = discretization;
        let (old, older, stencil, linear) = (history.now(), history.before(), step.stencil, &step.linear);
        let weights = [1.0, -1.0, discretization.problem.physics.magnetic_weight()];
        let blend = |new: f64, old: f64| old + stencil.theta * (new - old);
        let mut mean: Vec<f64> =
            new.fields.values.iter().zip(&old.fields.values).map(|(&new, &old)| blend(new, old)).collect();
        for dof in (0..space.fields[PRESSURE].nodes.len()).map(|node| space.dofs(PRESSURE, node).start) {
            mean[dof] = new.fields.values[dof];
        }

        let mut power = 0.0;
        for field in [VELOCITY, MAGNETIC] {
            let vectors = [&mean[..], &new.diffusion, &old.diffusion, &step.load];
            power +=
                weights[field]
                    * sum(vectors, space.range(field), |[mean, new, old, load]| {
                        [mean * (blend(new, old) - load)]
                    })[0];
            if stencil.memory != 0.0 {
                let [remembered] =
                    sum([&mean[..], &old.mass, &older.mass], space.range(field), |[mean, old, older]| {
                        [mean * (old - older)]
                    });
                power -= weights[field] * stencil.rate * stencil.memory * remembered;
            }
        }
        // A wall's reaction is what the equations leave over in the rows that it takes out.
        let mut reaction = space.zeros();
        operator.apply_in(&self.wall_batches, space, &linear.terms, &mean, &mut reaction);
        for &dof in &self.given {
            let weight =
                weights[(0..3).find(|&field| space.range(field).contains(&dof)).expect("the unknown is own")];
            power -= weight * mean[dof] * (reaction[dof] - linear.right_side[dof]);
        }
        constraints.blocked(&mean[..space.owned], |dof, normal| {
            power -= normal * (reaction[dof] - linear.right_side[dof])
        });
        power
            + self.energy_outflow(
                discretization,
                step.extrapolated.as_ref().unwrap_or(&old.fields.values),
                &mean,
            )
    }

    /// The diagnostics of `new`, which the `step`, if any, reached from its history. Collective.
    pub fn measure(
        &self,
        discretization: &Discretization,
        new: &State,
        step: Option<(&History, &Step)>,
    ) -> Result<Diagnostics> {
        let Discretization { space, problem, .. } = discretization;
        let old = step.map_or(new, |(history, _)| history.now());
        let mut integrals = Integrals { current_squared: new.current_squared, ..Integrals::default() };
        for (field, squares) in integrals.squares.iter_mut().enumerate() {
            let vectors = [&new.fields.values[..], &new.mass, &old.fields.values, &old.mass];
            *squares =
                sum(vectors, space.range(field), |[x, mx, y, my]| [x * mx, y * my, (x - y) * (mx - my)]);
        }
        for node in new.mass[space.range(VELOCITY)].chunks_exact(discretization.mesh.dim) {
            integrals.momentum.iter_mut().zip(node).for_each(|(sum, part)| *sum += part);
        }
        let products = &new.mass[space.range(MAGNETIC)];
        integrals.drift_squared =
            self.divergence.squared(discretization, |dof| products[dof] - new.fields.ideal[1][dof]);
        integrals.power = step.map_or(0.0, |(history, step)| self.power(discretization, history, step, new));
        discretization.comm.sum_each::<f64>(bytemuck::cast_slice_mut(std::slice::from_mut(&mut integrals)));

        let ratio = |top: f64, bottom: f64| if bottom == 0.0 { 0.0 } else { top / bottom };
        let root = |square: f64| square.abs().sqrt();
        let (squares, weight) = (integrals.squares, problem.physics.magnetic_weight());
        let [energy, old_energy, change_energy] =
            [0, 1, 2].map(|i| 0.5 * (squares[VELOCITY][i] + weight * squares[MAGNETIC][i]));
        let defect = step.map_or(0.0, |(_, Step { stencil, size, .. })| {
            let stored = energy - old_energy + (2.0 * stencil.theta - 1.0) * change_energy;
            size * (stencil.rate * stencil.theta * stored + integrals.power)
        });
        let norms = squares.map(|[square, ..]| root(square));
        let least_pressure = NEGLIGIBLE * ratio(squares[VELOCITY][0], self.fluid_volume.sqrt());
        let least_velocity = NEGLIGIBLE * root(norms[PRESSURE] * self.fluid_volume.sqrt());
        let sizes =
            [norms[VELOCITY].max(least_velocity), norms[PRESSURE].max(least_pressure), norms[MAGNETIC]];

        let mut errors = [None; 3];
        for (field, exact) in [&problem.exact.velocity, &problem.exact.pressure, &problem.exact.magnetic]
            .into_iter()
            .enumerate()
        {
            let lag =
                if field == PRESSURE { problem.scheme.stencil(new.fields.step_size, None).lag } else { 0.0 };
            let error = |exact| discretization.error(field, &new.fields.values, exact, new.fields.time - lag);
            errors[field] = exact.as_ref().map(error).transpose()?;
        }
        Ok(Diagnostics {
            norms,
            least_velocity,
            field_squared: squares[MAGNETIC][0].abs() / self.volume,
            current: root(integrals.current_squared),
            energy_defect: ratio(defect.abs(), energy.max(old_energy)),
            divergence_drift: ratio(root(integrals.drift_squared), norms[MAGNETIC]),
            changes: [VELOCITY, PRESSURE, MAGNETIC].map(|field| ratio(root(squares[field][2]), sizes[field])),
            mean_velocity: integrals.momentum.map(|momentum| ratio(momentum, self.fluid_volume)),
            errors,
        })
    }
}
