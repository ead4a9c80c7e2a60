//! The force and the torque of the fluid's stress on surfaces.
//!
//! At a wall's node, what the momentum equation leaves over is the force on that node, to a higher order than the stress
//! gives. So each facet takes the integral of the stress, and its share by area of what those integrals miss at its nodes.
//! The forces on several surfaces then add up to the whole reaction.

use std::collections::BTreeMap;

use super::pieces::check_wet;
use super::{Force, Record};
use crate::element::vector::{Vector, add_scaled, cross, dot, norm, scale, sub};
use crate::error::Result;
use crate::field::{Bases, Scene};
use crate::mesh::{Chosen, Facet};
use crate::mhd::Discretization;
use crate::mhd::energy::transposed_traction;
use crate::mhd::problem::VelocityCondition;
use crate::space::Sparse;

const COLUMNS: [&str; 6] = ["force_x", "force_y", "force_z", "torque_x", "torque_y", "torque_z"];

/// A facet of a local fluid cell.
struct Side {
    facet: Facet,
    /// Whether it holds the fluid, and so has a reaction.
    is_wall: bool,
    /// The forces that it counts for.
    surfaces: Vec<usize>,
}

/// What a facet's stress gives to one of its nodes.
struct Load {
    node: usize,
    position: Vector,
    /// The part that the weak form has, and the rest.
    weak: Vector,
    rest: Vector,
}

#[derive(Default)]
pub struct Forces {
    wanted: Vec<Force>,
    sides: Vec<Side>,
    rules: Vec<Vec<(Bases, f64)>>,
    /// Where the velocity's nodes lie in a cell.
    nodes: Vec<[f64; 4]>,
}

impl Forces {
    /// A surface inside the fluid is seen from both sides. Collective.
    pub fn new(discretization: &Discretization, wanted: &[Force]) -> Result<Self> {
        let layout = discretization.layout();
        let mesh = layout.mesh;
        if wanted.is_empty() {
            return Ok(Self::default());
        }
        let walls =
            discretization.wet_walls(|condition| !matches!(condition, Some(VelocityCondition::Outflow(_))));
        let side = |facet: Facet, is_wall| Side { facet, is_wall, surfaces: Vec::new() };
        let mut sides: BTreeMap<_, _> =
            walls.into_iter().map(|facet| ((facet.cell, facet.opposite), side(facet, true))).collect();
        for (index, force) in wanted.iter().enumerate() {
            let chosen = Chosen::surfaces(mesh, &force.on)?;
            let facets: Vec<Facet> = mesh
                .facets()
                .filter(|&facet| layout.fluid[facet.cell] && chosen.has_facet(mesh, facet))
                .collect();
            check_wet(layout, &force.on, &facets)?;
            for facet in facets {
                sides
                    .entry((facet.cell, facet.opposite))
                    .or_insert_with(|| side(facet, false))
                    .surfaces
                    .push(index);
            }
        }
        let element = &layout.space.fields[discretization.index.velocity].element;
        Ok(Self {
            wanted: wanted.to_vec(),
            sides: sides.into_values().collect(),
            rules: layout.facet_rules(2 * element.degree),
            nodes: element.points(),
        })
    }

    /// For each own node of a `facet`.
    fn loads(&self, discretization: &Discretization, scene: Scene, facet: Facet) -> Result<Vec<Load>> {
        let Discretization { mesh, space, problem, index, .. } = discretization;
        let velocity = &space.fields[index.velocity];
        let cell = scene.cell(facet.cell);
        let own: Vec<_> = velocity
            .nodes_on(facet.cell, mesh.side(facet))
            .filter(|(_, node)| *node < velocity.nodes.owned)
            .collect();
        let empty = |&(place, node): &(usize, usize)| Load {
            node,
            position: cell.geometry.position(&self.nodes[place]),
            weak: [0.0; 3],
            rest: [0.0; 3],
        };
        let mut loads: Vec<Load> = own.iter().map(empty).collect();
        let rule = &self.rules[facet.opposite];
        let points: Vec<_> = rule.iter().map(|(bases, _)| bases).collect();
        let uneven = &discretization.walls.uneven;
        for ((bases, weight), [pressure, ..]) in
            rule.iter().zip(scene.whole(index.pressure, &cell, &points)?)
        {
            let area = scale(*weight, cell.geometry.at(&bases.at).facet_area_vector(facet.opposite));
            let gradient = cell.derivative(index.velocity, bases);
            let mut weak = scale(-problem.physics.viscosity, gradient.map(|row| dot(row, area)));
            let mut rest = [0.0; 3];
            add_scaled(if uneven.has(facet) { &mut rest } else { &mut weak }, pressure, area);
            let transposed = transposed_traction(&gradient, area);
            add_scaled(
                if uneven.is_stress_free(facet) { &mut weak } else { &mut rest },
                -problem.physics.viscosity,
                transposed,
            );
            for (load, &(place, _)) in loads.iter_mut().zip(&own) {
                let [share, ..] = bases.shapes[index.velocity][place].value;
                add_scaled(&mut load.weak, share, weak);
                add_scaled(&mut load.rest, share, rest);
            }
        }
        Ok(loads)
    }

    /// The `reaction` is that of the step to the `scene`. Without one, the stress stands alone. Collective.
    pub fn measure(
        &self,
        discretization: &Discretization,
        scene: Scene,
        reaction: Option<&Sparse>,
    ) -> Result<Vec<Record<'_>>> {
        let Discretization { mesh, space, problem, index, .. } = discretization;
        if self.wanted.is_empty() {
            return Ok(Vec::new());
        }
        let loads: Vec<Vec<Load>> = mesh
            .comm
            .agree(self.sides.iter().map(|side| self.loads(discretization, scene, side.facet)).collect())?;
        let area =
            |side: &Side| f64::from(side.is_wall && reaction.is_some()) * norm(mesh.area_vector(side.facet));
        // For each node of a wall: what the stress misses, and the area around it.
        let mut missed = BTreeMap::<usize, (Vector, f64)>::new();
        for (side, load) in self
            .sides
            .iter()
            .zip(&loads)
            .filter(|(side, _)| area(side) > 0.0)
            .flat_map(|(side, loads)| loads.iter().map(move |load| (side, load)))
        {
            let (force, around) = missed.entry(load.node).or_default();
            add_scaled(force, -1.0, load.weak);
            *around += area(side);
        }
        let block = space.fields[index.velocity].block;
        for &(dof, value) in reaction.iter().flat_map(|reaction| &reaction.0) {
            let dof = dof - space.range(index.velocity).start;
            missed.entry(dof / block).and_modify(|(force, _)| force[dof % block] -= value);
        }

        let mut sums = vec![[[0.0; 3]; 2]; self.wanted.len()];
        for (side, loads) in self.sides.iter().zip(&loads) {
            for load in loads {
                let mut force = load.weak;
                add_scaled(&mut force, 1.0, load.rest);
                missed
                    .get(&load.node)
                    .inspect(|(missed, around)| add_scaled(&mut force, area(side) / around, *missed));
                for &surface in &side.surfaces {
                    add_scaled(&mut sums[surface][0], problem.units.density, force);
                    add_scaled(
                        &mut sums[surface][1],
                        problem.units.density,
                        cross(sub(load.position, self.wanted[surface].about), force),
                    );
                }
            }
        }
        mesh.comm.sum_each(sums.as_flattened_mut().as_flattened_mut());
        let columns = |sums: [Vector; 2]| COLUMNS.into_iter().zip(sums.into_iter().flatten()).collect();
        Ok(self.wanted.iter().map(|force| force.name.as_str()).zip(sums.into_iter().map(columns)).collect())
    }
}
