//! The terms of the discrete energy law beside the change of energy, from the fields of a step.

use super::Discretization;
use super::state::{History, State};
use super::step::Step;
use crate::element::simplex::Entity;
use crate::element::vector::dot;
use crate::element::{Rule, Shape};
use crate::space::sum;

/// Energy per unit time.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Power {
    /// Dissipation and outflow, less the work of sources and walls.
    pub total: f64,
    /// The part of it that the separate transport terms take.
    pub backflow: f64,
}

pub struct EnergyLaw {
    /// For each field, the own unknowns that have given values; and the batches of cells around them.
    given: Vec<Vec<usize>>,
    wall_batches: Vec<usize>,
    /// On each facet of the reference cell: a rule, and the velocity's basis at its points.
    facet_tables: Vec<(Rule, Vec<Vec<Shape>>)>,
}

impl EnergyLaw {
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, space, constraints, operator, index, .. } = discretization;
        let element = &space.fields[index.velocity].element;
        let on_facet = |opposite| {
            let bend = if mesh.bends.is_empty() { 0 } else { 2 * (mesh.dim - 1) };
            let rule = Rule::on(Entity::facet(mesh.dim, opposite), 3 * element.degree + bend);
            let table = element.tabulate(&rule.points);
            (rule, table)
        };
        let given = |field: usize| space.range(field).filter(|&dof| constraints.fixed[dof]).collect();
        Self {
            given: (0..space.fields.len()).map(given).collect(),
            wall_batches: operator
                .fused
                .batches_with(|dof| constraints.fixed[dof] || constraints.sliding.contains_key(&dof)),
            facet_tables: (0..=mesh.dim).map(on_facet).collect(),
        }
    }

    /// The kinetic energy that leaves through the boundary per unit time: ½∮(û·n)|u|².
    fn outflow(&self, discretization: &Discretization, advecting: &[f64], mean: &[f64]) -> f64 {
        let Discretization { mesh, space, walls, index, .. } = discretization;
        let velocity = &space.fields[index.velocity];
        let mut carrier = Vec::new();
        let mut carried = Vec::new();
        let mut outflow = 0.0;
        for facet in walls.facets.iter().map(|wall| wall.facet).filter(|facet| facet.cell < mesh.owned_cells)
        {
            let mut nodes = velocity.nodes_on(facet.cell, Entity::facet(mesh.dim, facet.opposite));
            if nodes.all(|(_, node)| {
                advecting[space.dofs(index.velocity, node)].iter().all(|&value| value == 0.0)
            }) {
                continue;
            }
            let geometry = mesh.geometry(facet.cell);
            space.gather(index.velocity, facet.cell, advecting, &mut carrier);
            space.gather(index.velocity, facet.cell, mean, &mut carried);
            let (rule, table) = &self.facet_tables[facet.opposite];
            for ((at, weight), shapes) in rule.points.iter().zip(&rule.weights).zip(table) {
                let jacobian = geometry.at(at);
                let flux = dot(
                    velocity.value(&jacobian, shapes, &carrier),
                    jacobian.facet_area_vector(facet.opposite),
                );
                let u = velocity.value(&jacobian, shapes, &carried);
                outflow += 0.5 * weight * flux * dot(u, u);
            }
        }
        outflow
    }

    /// This rank's share. Collective.
    pub fn power(
        &self,
        discretization: &Discretization,
        history: &History,
        step: &Step,
        new: &State,
    ) -> Power {
        let Discretization { space, operator, constraints, problem, index, .. } = discretization;
        let Step { stencil, statement, .. } = step;
        let old = history.now();
        let blend = |new: f64, old: f64| old + stencil.theta * (new - old);
        let mut mean: Vec<f64> = new
            .solution
            .values
            .iter()
            .zip(&old.solution.values)
            .map(|(&new, &old)| blend(new, old))
            .collect();
        for dof in
            (0..space.fields[index.pressure].nodes.len()).map(|node| space.dofs(index.pressure, node).start)
        {
            mean[dof] = new.solution.values[dof];
        }

        let mut power = 0.0;
        for (index, field) in discretization.evolving() {
            let vectors = [&mean[..], &new.diffusion, &old.diffusion, &step.load];
            let [mut own] =
                sum(vectors, space.range(index), |[mean, new, old, load]| [mean * (blend(new, old) - load)]);
            if stencil.memory != 0.0 {
                let vectors = [&mean[..], &old.mass, &history.before().mass];
                let [remembered] =
                    sum(vectors, space.range(index), |[mean, old, older]| [mean * (old - older)]);
                own -= statement.form.mass[index] * stencil.memory * remembered;
            }
            power += field.energy_weight() * own;
        }
        // A wall's reaction is what the equations leave over in the rows that it takes out.
        let mut reaction = space.zeros();
        operator.apply_in(&self.wall_batches, space, &statement.form, &mean, &mut reaction);
        for (field, given) in problem.fields.iter().zip(&self.given) {
            let weight = if field.evolves() { field.energy_weight() } else { -1.0 };
            power -= weight
                * given
                    .iter()
                    .map(|&dof| mean[dof] * (reaction[dof] - statement.right_side[dof]))
                    .sum::<f64>();
        }
        constraints.blocked(0, &mean[..space.owned], |dof, normal| {
            power -= normal * (reaction[dof] - statement.right_side[dof])
        });

        let frozen = step.extrapolated.as_ref().unwrap_or(&old.solution.values);
        let outflow = self.outflow(discretization, if statement.is_implicit { &mean } else { frozen }, &mean);
        let backflow: f64 =
            operator.terms.iter().map(|term| term.power(discretization.layout(), &mean)).sum();
        Power { total: power + backflow + outflow, backflow }
    }
}
