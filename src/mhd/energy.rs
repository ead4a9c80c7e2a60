//! The terms of the discrete energy law beside the change of energy, from the fields of a step.

use super::Discretization;
use super::state::{History, State};
use super::step::Step;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, combine, dot};
use crate::element::{Jacobian, Rule, Shape};
use crate::mesh::Facet;
use crate::space::{Sparse, sum};

/// Energy per unit time.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Power {
    /// Dissipation and outflow, less the work of sources and walls.
    pub total: f64,
    /// The part of it that the separate transport terms take.
    pub backflow: f64,
}

/// The state at which a step's implicit terms stand.
pub struct Level {
    /// A local vector, with its ghosts.
    pub values: Vec<f64>,
    /// The step's left side there, in the rows that walls take out.
    products: Vec<f64>,
}

impl Level {
    /// A wall's reaction is what the equations of the `step` leave over in such a row.
    pub fn reaction(&self, step: &Step, dof: usize) -> f64 {
        self.products[dof] - step.statement.right_side[dof]
    }
}

pub struct EnergyLaw {
    /// For each field, the own unknowns that have given values; and the slots of cells around them.
    pub given: Vec<Vec<usize>>,
    wall_slots: Vec<usize>,
    /// Those around the given unknowns of a passive field, which has them apart.
    passive_slots: Vec<usize>,
    /// The walls' facets on own cells, and for each in turn the first unknown of each of its velocity's nodes.
    facets: Vec<Facet>,
    facet_nodes: Vec<u32>,
    /// On each facet of the reference cell: a rule, and the velocity's basis at its points.
    facet_tables: Vec<(Rule, Vec<Vec<Shape>>)>,
}

impl EnergyLaw {
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, space, walls, constraints, operator, index, .. } = discretization;
        let element = &space.fields[index.velocity].element;
        let on_facet = |opposite| {
            let rule = Rule::on(Entity::facet(mesh.dim, opposite), 3 * element.degree + mesh.area_degree());
            let table = element.tabulate(&rule.points);
            (rule, table)
        };
        let given = |field: usize| space.range(field).filter(|&dof| constraints.fixed[dof]).collect();
        let passive =
            discretization.passive_field().map(|field| [space.range(field), space.ghost_range(field)]);
        let is_passive = |dof: usize| passive.iter().flatten().any(|range| range.contains(&dof));
        let facets: Vec<Facet> = walls
            .facets
            .iter()
            .map(|wall| wall.facet)
            .filter(|facet| facet.cell < mesh.owned_cells)
            .collect();
        let nodes = facets
            .iter()
            .flat_map(|&facet| space.fields[index.velocity].nodes_on(facet.cell, mesh.side(facet)));
        Self {
            facet_nodes: nodes.map(|(_, node)| space.dofs(index.velocity, node).start as u32).collect(),
            facets,
            given: (0..space.fields.len()).map(given).collect(),
            wall_slots: operator.fused.slots_with(|dof| {
                constraints.fixed[dof] && !is_passive(dof) || constraints.sliding.contains_key(&dof)
            }),
            passive_slots: operator.fused.slots_with(|dof| constraints.fixed[dof] && is_passive(dof)),
            facet_tables: (0..=mesh.dim).map(on_facet).collect(),
        }
    }

    /// This rank's share of an integral over the boundary, where the velocity in the local vector `moving` is not zero. The
    /// `integrand` is given a facet, and at a point the Jacobian and the velocity's basis.
    pub fn on_moving_walls<F: Fn(&Jacobian, &[Shape]) -> f64>(
        &self,
        discretization: &Discretization,
        moving: &[f64],
        integrand: impl Fn(Facet) -> F,
    ) -> f64 {
        let Discretization { mesh, space, index, .. } = discretization;
        let Some(per_facet) = self.facet_nodes.len().checked_div(self.facets.len()) else { return 0.0 };
        let block = space.fields[index.velocity].block;
        let moves = |&node: &u32| moving[node as usize..][..block].iter().any(|&value| value != 0.0);
        let integral = |facet: Facet| {
            let geometry = mesh.geometry(facet.cell);
            let (rule, table) = &self.facet_tables[facet.opposite];
            let integrand = integrand(facet);
            let points = rule.points.iter().zip(&rule.weights).zip(table);
            points.map(|((at, weight), shapes)| weight * integrand(&geometry.at(at), shapes)).sum::<f64>()
        };
        let facets = self.facets.iter().zip(self.facet_nodes.chunks_exact(per_facet));
        facets.filter(|(_, nodes)| nodes.iter().any(moves)).map(|(&facet, _)| integral(facet)).sum()
    }

    /// The kinetic energy that leaves through the boundary per unit time: ½∮(û·n)|u|².
    fn outflow(&self, discretization: &Discretization, advecting: &[f64], mean: &[f64]) -> f64 {
        let Discretization { space, index, .. } = discretization;
        self.on_moving_walls(discretization, advecting, |facet| {
            let on_cell = [advecting, mean].map(|values| space.on_cell(index.velocity, facet.cell, values));
            move |jacobian: &Jacobian, shapes: &[Shape]| {
                let [carrier, u] = on_cell
                    .each_ref()
                    .map(|values| space.fields[index.velocity].value(jacobian, shapes, values));
                0.5 * dot(carrier, jacobian.facet_area_vector(facet.opposite)) * dot(u, u)
            }
        })
    }

    /// This rank's share of what ‖grad u‖² lacks of the strain's 2‖D‖²: ∮ (u·grad u - u div u)·n. It is what makes a rigid
    /// rotation free of dissipation. On stress-free walls the weak form has it already.
    pub fn strain_excess(&self, discretization: &Discretization, values: &[f64]) -> f64 {
        let Discretization { space, index, .. } = discretization;
        let velocity = &space.fields[index.velocity];
        self.on_moving_walls(discretization, values, |facet| {
            let on_cell = space.on_cell(index.velocity, facet.cell, values);
            let is_lacking = !discretization.walls.uneven.is_stress_free(facet);
            move |jacobian: &Jacobian, shapes: &[Shape]| {
                let gradient = velocity.derivative(jacobian, shapes, &on_cell);
                f64::from(is_lacking)
                    * dot(
                        velocity.value(jacobian, shapes, &on_cell),
                        transposed_traction(&gradient, jacobian.facet_area_vector(facet.opposite)),
                    )
            }
        })
    }

    /// That of a `step` from the `history` to the state `new`. Collective.
    pub fn level(
        &self,
        discretization: &Discretization,
        history: &History,
        step: &Step,
        new: &State,
    ) -> Level {
        let Discretization { space, operator, .. } = discretization;
        let mut values = new.solution.values.clone();
        for (field, range) in discretization.parts() {
            let share = 1.0 - step.stencil.theta_of(field);
            values[range.clone()]
                .iter_mut()
                .zip(&history.now().solution.values[range])
                .for_each(|(mean, old)| *mean += share * (old - *mean));
        }
        let mut products = space.zeros();
        if let Some(field) = discretization.passive_field() {
            operator.add(&[&self.passive_slots], &step.statement.form.only(&[field]), &values, &mut products);
        }
        operator.apply_in(&self.wall_slots, space, &step.statement.form, &values, &mut products);
        discretization.unknowns().add_columns(&values, &mut products);
        Level { values, products }
    }

    /// This rank's share; and what the walls add to the momentum of each own unknown that they hold.
    pub fn power(
        &self,
        discretization: &Discretization,
        (history, step, level): (&History, &Step, &Level),
        new: &State,
    ) -> (Power, Sparse) {
        let Discretization { space, operator, constraints, problem, index, .. } = discretization;
        let Step { stencil, statement, .. } = step;
        let old = history.now();
        let mean = &level.values;
        let mut power = -operator.fused.buoyancy_power(mean);
        for (index, field) in discretization.evolving() {
            let theta = stencil.theta_of(field);
            let vectors = [&mean[..], &new.diffusion, &old.diffusion, &step.load];
            let [mut own] = sum(vectors, space.range(index), |[mean, new, old, load]| {
                [mean * (old + theta * (new - old) - load)]
            });
            if stencil.memory != 0.0 {
                let vectors = [&mean[..], &old.mass, &history.before().mass];
                let [remembered] =
                    sum(vectors, space.range(index), |[mean, old, older]| [mean * (old - older)]);
                own -= statement.form.mass[index] * stencil.memory * remembered;
            }
            power += field.energy_weight() * own;
        }
        for (scalar, size) in discretization.scalars.iter().zip(&mean[space.scalars.clone()]) {
            power += problem.fields[scalar.field].energy_weight() * size * scalar.column.dot(mean);
        }
        let reaction = |dof: usize| level.reaction(step, dof);
        for (field, given) in problem.fields.iter().zip(&self.given) {
            let weight = if field.evolves() { field.energy_weight() } else { -1.0 };
            power -= weight * given.iter().map(|&dof| mean[dof] * reaction(dof)).sum::<f64>();
        }
        let mut held = self.given[index.velocity].clone();
        constraints.blocked(0, &mean[..space.owned], |dof, normal| {
            power -= normal * reaction(dof);
            held.push(dof);
        });

        let outflow = self.outflow(
            discretization,
            if statement.is_implicit { mean } else { step.carrier(history) },
            mean,
        );
        let backflow: f64 = operator.terms.iter().map(|term| term.power(discretization.layout(), mean)).sum();
        (
            Power { total: power + backflow + outflow, backflow },
            Sparse(held.into_iter().map(|dof| (dof, reaction(dof))).collect()),
        )
    }
}

/// (grad u)ᵀ n - (div u) n, from each component's `gradient`. The weak form leaves that part of the stress out. It takes
/// only derivatives along the wall.
pub fn transposed_traction(gradient: &[Vector; 3], normal: Vector) -> Vector {
    let divergence = gradient[0][0] + gradient[1][1] + gradient[2][2];
    let transposed = combine(normal, gradient);
    [0, 1, 2].map(|axis| transposed[axis] - divergence * normal[axis])
}
