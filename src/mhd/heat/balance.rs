//! The heat balance of each step: what is stored and what leaves, against what is generated.

use std::collections::BTreeSet;

use super::Heated;
use crate::element::vector::{Vector, dot, sub};
use crate::element::{Jacobian, Shape};
use crate::mhd::diagnostics::{Measure, ratio};
use crate::mhd::energy::{EnergyLaw, Level};
use crate::mhd::form::Form;
use crate::mhd::{Discretization, History, State, Step};
use crate::space::{Sparse, sum};

/// The heat that enters at own nodes, as the equations leave it over in their rows.
#[derive(Clone, Debug)]
pub struct Reactions {
    /// Through walls with a given temperature.
    pub held: Sparse,
    /// Into the fluid, from solids.
    pub wetted: Sparse,
}

/// Heat's part of the diagnostics. A state that no step has led to has only its mean.
#[derive(Clone, Debug, Default)]
pub struct HeatReport {
    /// Weighted with the heat capacity.
    pub mean: f64,
    pub generated: f64,
    /// By conduction and with the flow.
    pub loss: f64,
    /// What is left over of the balance, as a share of its terms.
    pub defect: f64,
    /// As `Heating` has it, over all ranks.
    pub smearing: f64,
    pub gradient: Vector,
    pub reactions: Option<Reactions>,
}

/// This rank's share of the balance's terms.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Sums {
    content: f64,
    stored: f64,
    /// What the transfer coefficients take, without what the ambient temperatures give.
    transferred: f64,
    advected: f64,
    /// The reactions, and their sizes.
    entering: f64,
    exchanged: f64,
    smearing: f64,
}

pub struct HeatBalance {
    /// The own nodes between fluid and solid, and the slots of cells around those of any rank; or nothing if no rank has one.
    wetted: Option<(Vec<usize>, Vec<usize>)>,
}

impl HeatBalance {
    /// Collective.
    pub fn new(discretization: &Discretization, heated: &Heated) -> Self {
        let Discretization { mesh, space, materials, operator, .. } = discretization;
        let mut sides = vec![0u8; space.len];
        for (cell, &is_fluid) in materials.fluid.iter().enumerate() {
            space.cell_dofs(heated.field, cell).for_each(|dof| sides[dof] |= 1 << u8::from(is_fluid));
        }
        space.halo.update(&mut sides, 1);
        let range = space.range(heated.field);
        let nodes: BTreeSet<usize> =
            range.clone().filter(|&dof| sides[dof] == 3).map(|dof| dof - range.start).collect();
        let exist = mesh.comm.any(!nodes.is_empty());
        Self {
            wetted: exist
                .then(|| (nodes.into_iter().collect(), operator.fused.slots_with(|dof| sides[dof] == 3))),
        }
    }

    /// Collective.
    fn wetted(&self, discretization: &Discretization, heated: &Heated, step: &Step, level: &Level) -> Sparse {
        let Some((nodes, slots)) = &self.wetted else { return Sparse::default() };
        let Discretization { space, operator, .. } = discretization;
        let fields = if discretization.problem.is_buoyant() {
            &[heated.field, discretization.index.velocity][..]
        } else {
            &[heated.field]
        };
        let form = Form { leaves_out_solids: true, ..step.statement.form.only(fields) };
        let mut products = space.zeros();
        operator.apply_in(slots, space, &form, &level.values, &mut products);
        Sparse(nodes.iter().map(|&node| (node, products[space.range(heated.field).start + node])).collect())
    }

    /// This rank's share of what the flow carries out through the boundary, as the step's advection has it.
    fn advected(
        discretization: &Discretization,
        heated: &Heated,
        law: &EnergyLaw,
        level: &[f64],
        frozen: &[f64],
    ) -> f64 {
        let Discretization { space, walls, index, .. } = discretization;
        law.on_moving_walls(discretization, level, |facet| {
            let on_cell =
                |field: usize| [level, frozen].map(|values| space.on_cell(field, facet.cell, values));
            let [velocities, temperatures] = [index.velocity, heated.field].map(on_cell);
            let is_open = !walls.uneven.has(facet);
            move |jacobian: &Jacobian, shapes: &[Shape]| {
                let [u, carrier] = velocities
                    .each_ref()
                    .map(|values| space.fields[index.velocity].value(jacobian, shapes, values));
                let [warmth, carried] = temperatures.each_ref().map(|values| {
                    space.fields[heated.field].value(jacobian, shapes, values)[0] - heated.datum
                });
                let area = jacobian.facet_area_vector(facet.opposite);
                f64::from(is_open) * (warmth * dot(carrier, area) + carried * dot(sub(u, carrier), area))
            }
        })
    }

    /// Of the state `new`, which has these `measures`. `taken` is the step to it, if there was one. Collective.
    pub fn report(
        &self,
        discretization: &Discretization,
        law: &EnergyLaw,
        new: &State,
        taken: Option<(&History, &Step, &Level)>,
        measures: &[Measure],
    ) -> HeatReport {
        let Discretization { comm, space, problem, index, .. } = discretization;
        let heated = discretization.heated.as_ref().expect("the problem has heat");
        let range = space.range(heated.field);
        let [content] = sum([&new.mass], range.clone(), |row| row);
        let Some((history, step, level)) = taken else {
            let gradient = discretization
                .heat_data()
                .gradient
                .as_ref()
                .and_then(|gradient| gradient.given)
                .unwrap_or_default();
            return HeatReport {
                mean: comm.sum(content) / heated.capacity,
                gradient,
                ..HeatReport::default()
            };
        };
        let Step { stencil, statement, heating, .. } = step;
        let rate = statement.form.mass[heated.field];
        let [old, older] = [history.now(), history.before()];
        let [stored, transferred] = sum(
            [&new.mass, &old.mass, &older.mass, &new.diffusion, &old.diffusion],
            range.clone(),
            |[mass, old_mass, older_mass, new, old]| {
                [
                    rate * (stencil.theta * (mass - old_mass) - stencil.memory * (old_mass - older_mass)),
                    old + stencil.theta * (new - old),
                ]
            },
        );
        let held = Sparse(
            law.given[heated.field]
                .iter()
                .map(|&dof| (dof - range.start, level.reaction(step, dof)))
                .collect(),
        );
        let frozen = if problem.is_buoyant() && !statement.is_implicit {
            step.carrier(history)
        } else {
            &level.values
        };
        let mut sums = [Sums {
            content,
            stored,
            transferred,
            advected: Self::advected(discretization, heated, law, &level.values, frozen)
                + dot(heating.gradient, heated.momentum(discretization, &level.values)),
            entering: held.0.iter().map(|(_, heat)| heat).sum(),
            exchanged: held.0.iter().map(|(_, heat)| heat.abs()).sum(),
            smearing: heating.smearing,
        }];
        comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut sums));
        let [Sums { content, stored, transferred, advected, entering, exchanged, smearing }] = sums;
        let loss = advected + transferred - heating.supplied - entering;

        // A closed, insulated box has none of those terms, but it has the heat that moves about inside.
        let Measure { norm, floor, distance, .. } = measures[heated.field];
        let wave = discretization.longest_wave();
        let mixing = problem.fields[heated.field].diffusivity() * wave
            + measures[index.velocity].norm * (wave / discretization.fluid_volume).sqrt();
        let inside = heated.capacity.sqrt() * (rate * distance.max(floor) + mixing * norm.max(floor));
        let turnover = stored.abs()
            + advected.abs()
            + (transferred - heating.supplied).abs()
            + exchanged
            + heating.generated.abs()
            + inside;
        HeatReport {
            mean: content / heated.capacity,
            generated: heating.generated,
            loss,
            defect: ratio((stored + loss - heating.generated).abs(), turnover),
            smearing,
            gradient: heating.gradient,
            reactions: Some(Reactions { held, wetted: self.wetted(discretization, heated, step, level) }),
        }
    }
}
