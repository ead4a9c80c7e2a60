//! The temperature's part of a step.

use super::Heated;
use crate::element::simplex::Barycentric;
use crate::element::vector::{Vector, dot, norm, scale, sub};
use crate::error::Result;
use crate::formula::Formula;
use crate::mhd::fused::Upwinding;
use crate::mhd::kernel::Past;
use crate::mhd::problem::Scheme;
use crate::mhd::{Diagnostics, Discretization, History, Step};

/// A temperature is flat where it changes across a cell by less than the first of these shares of its spread, plus the second of
/// its size.
const FLAT: [f64; 2] = [1e-3, 1e-9];
/// A temperature's differences count as at least this share of its size, so that its rounding does not outweigh the flow's residual.
const LEAST_SPREAD: f64 = 1e-6;
/// On the way to a steady state, the upwinding is chosen anew at least and at most so often; and in between for as long as a step
/// changes the fields by this share. It must stop at some point, since it would only creep towards its limit.
const RENEWALS: [usize; 2] = [3, 12];
const SETTLED: f64 = 1e-4;

/// What a step puts into the temperature's equation, per unit time and over all ranks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heating {
    /// By the sources and the currents.
    pub generated: f64,
    /// By the walls' fluxes and ambient temperatures.
    pub supplied: f64,
    pub gradient: Vector,
    /// This rank's share of the rate at which upwinding adds to the temperature's squared error.
    pub smearing: f64,
}

impl Heated {
    /// Evaluates the formulas at `time`, unless they have given the same before. Collective.
    pub(in crate::mhd) fn sample(&self, discretization: &Discretization, time: f64) -> Result<()> {
        let Discretization { comm, mesh, problem, materials, operator, .. } = discretization;
        let heat = discretization.heat_data();
        let last = self.sampled_at.take();
        let is_due = |formula: &Formula| last.is_none_or(|last| last != time && formula.depends_on_time());
        if let Some(buoyancy) = heat.buoyancy.as_ref().filter(|buoyancy| is_due(buoyancy)) {
            self.lift.set(comm.max(comm.agree(discretization.sample_lift(buoyancy, time))?));
        }
        let own = problem.fields[self.field].source.as_ref();
        let of_regions = problem.regions.iter().filter_map(|region| region.heat.source.as_ref());
        let eddies = discretization.eddies().filter(|_| heat.joule > 0.0);
        if own.into_iter().chain(of_regions).any(|source| !source.is_zero() && is_due(source))
            || eddies.is_some() && last.is_none()
        {
            let layout = discretization.layout();
            let mut bases = Vec::new();
            let mut sources = |cell: usize, points: &[Barycentric]| {
                let geometry = mesh.geometry(cell);
                let places: Vec<Vector> = points.iter().map(|at| geometry.position(at)).collect();
                let mut values = vec![0.0; points.len()];
                if materials.is_unheated[cell] {
                    return Ok(values);
                }
                let source = materials.heated_by[cell]
                    .map_or(own, |region| problem.regions[region as usize].heat.source.as_ref());
                source.map_or(Ok(()), |source| source.evaluate(&places, time, &mut values))?;
                if let Some(eddies) = eddies {
                    if bases.len() != points.len() {
                        bases = points.iter().map(|at| layout.bases(at)).collect();
                    }
                    values
                        .iter_mut()
                        .zip(eddies.heat(layout, cell, &bases))
                        .for_each(|(value, more)| *value += heat.joule * more);
                }
                Ok(values)
            };
            comm.agree(operator.fused.set_heat_sources(&mut sources))?;
        }
        if last.is_none() || heat.walls.iter().any(|wall| is_due(wall.condition.formula())) {
            self.wall_load.replace(discretization.wall_supply(self.field, time)?);
        }
        self.sampled_at.set(Some(time));
        Ok(())
    }

    /// The mean gradient with which the velocity in the local vector `carrier` takes away so much `heat`, unless one is given. Collective.
    fn gradient(
        &self,
        discretization: &Discretization,
        heat: f64,
        carrier: &[f64],
        time: f64,
    ) -> Result<Vector> {
        let Some(gradient) = &discretization.heat_data().gradient else { return Ok([0.0; 3]) };
        if let Some(given) = gradient.given {
            return Ok(given);
        }
        let mut momentum = self.momentum(discretization, carrier);
        discretization.comm.sum_each(&mut momentum);
        if discretization.problem.is_buoyant() && discretization.problem.mean_velocity.is_some() {
            momentum = scale(discretization.fluid_volume, discretization.wanted_mean(time)?);
        }
        let along = sub(momentum, self.across(momentum));
        Ok(if norm(along) > 0.0 { scale(heat / dot(along, along), along) } else { [0.0; 3] })
    }

    /// That of a `step`. `last` are the diagnostics of the newest state.
    fn upwinding(
        &self,
        discretization: &Discretization,
        history: &History,
        last: &Diagnostics,
        step: &Step,
    ) -> Result<Upwinding> {
        let Discretization { problem, index, .. } = discretization;
        let is_steady = problem.scheme == Scheme::Steady;
        let renewals = self.renewals.get();
        let change = last.fields[self.field].change + last.fields[index.velocity].change;
        let is_kept = is_steady && renewals >= RENEWALS[0] && (renewals >= RENEWALS[1] || change < SETTLED);
        self.renewals.set(renewals + usize::from(history.step > 0 && !is_kept));
        let stirring = step.statement.stirring;
        let is_first = history.step == 0;
        // Newton's method sets out from rest, where no cell asks for upwinding. So its first step is more diffusive throughout.
        let is_blind = is_steady && is_first && problem.is_buoyant();
        Ok(Upwinding {
            is_kept,
            degree: problem.fields[self.field].degree,
            lift: self.lift.get(),
            rate: f64::from(!is_steady && problem.physics.viscosity > 0.0)
                * step.statement.form.mass[index.velocity],
            least_difference: if is_first {
                f64::INFINITY
            } else {
                FLAT[0] * stirring.spread + FLAT[1] * stirring.level
            },
            expected_speed: if is_blind {
                stirring.speed.max(norm(discretization.wanted_mean(step.time)?))
            } else {
                0.0
            },
        })
    }

    /// Completes the temperature's equation in a `step`, for the frozen velocity and the current of the local vector `carrier`. Collective.
    pub(in crate::mhd) fn carry(
        &self,
        discretization: &Discretization,
        history: &History,
        last: &Diagnostics,
        step: &mut Step,
        carrier: &[f64],
    ) -> Result<()> {
        let Discretization { comm, mesh, space, problem, operator, index, .. } = discretization;
        let heat = discretization.heat_data();
        let time = step.level_time();
        let joule = index.magnetic.map_or(0.0, |_| heat.joule * problem.physics.magnetic_weight());
        let rows = &mut step.statement.right_side[space.range(self.field)];
        rows.copy_from_slice(&self.wall_load.borrow());
        let mut sums = [operator.fused.begin_load(joule, carrier), rows.iter().sum()];
        let cycle =
            discretization.eddies().into_iter().flat_map(|eddies| &eddies.parts).map(|part| (0.5, &part[..]));
        for (share, values) in [(1.0, carrier)].into_iter().chain(cycle) {
            for (row, more) in rows
                .iter_mut()
                .zip(discretization.thin_wall_heat(self.field, values, time)?.into_iter().flatten())
            {
                *row += share * more;
                sums[0] += share * more;
            }
        }
        comm.sum_each(&mut sums);
        let [generated, supplied] = sums;
        let gradient = self.gradient(discretization, generated + supplied, carrier, time)?;

        let rate = step.statement.form.mass[self.field];
        let states = [history.now(), history.before()].map(|state| &state.solution);
        let is_steady = problem.scheme == Scheme::Steady;
        let past = Past {
            rate,
            memory: step.stencil.memory,
            inverse_step: if is_steady || states[0].step_size == 0.0 {
                0.0
            } else {
                states[0].step_size.recip()
            },
            back: if is_steady && history.step < 2 { 0.0 } else { 0.5 },
            mean_gradient: gradient,
        };
        let upwinding = self.upwinding(discretization, history, last, step)?;
        let smearing = operator.fused.end_load(
            carrier,
            states.map(|state| &state.values[..]),
            past,
            discretization.layout(),
            upwinding,
        );
        // The first step has no earlier change to take the residual with.
        let smearing = if history.step > 0 { smearing } else { 0.0 };
        step.heating = Heating { generated, supplied, gradient, smearing };

        let Some(buoyancy) = &heat.buoyancy else { return Ok(()) };
        // A temperature that starts uniform takes its scale from the heat that is put in.
        let stirring = step.statement.stirring;
        let escape = rate
            + problem.fields[self.field].diffusivity() * discretization.longest_wave()
            + stirring.speed / mesh.width();
        let input = generated.abs() + (supplied - self.cooling * self.capacity * self.datum).abs();
        step.statement.stirring = stirring.with_spread(
            (input / (self.capacity * escape))
                .max(norm(gradient) * mesh.width())
                .max(LEAST_SPREAD * stirring.level),
            self,
        );
        if gradient != [0.0; 3] {
            step.add_load(
                space.range(index.velocity),
                &discretization.gradient_force(self, buoyancy.at_time(time)?, gradient)?,
            );
        }
        Ok(())
    }
}
