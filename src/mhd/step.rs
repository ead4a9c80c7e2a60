//! The equations of one time step, and the solution that they lead to.

use std::ops::Range;
use std::rc::Rc;

use super::equations::Statement;
use super::form::Form;
use super::heat::{Heating, Stirring};
use super::loads::Loads;
use super::problem::Scheme;
use super::scheme::Stencil;
use super::state::History;
use super::{Diagnostics, Discretization};
use crate::error::Result;
use crate::field::{Field, Solution};
use crate::space::Scalar;

pub struct Step {
    pub time: f64,
    pub size: f64,
    pub(super) stencil: Stencil,
    pub(super) sources: Rc<Vec<f64>>,
    /// Those, with what a changing applied field induces.
    pub(super) load: Rc<Vec<f64>>,
    /// The local vector of û and B̂, where they are not the last state's.
    pub(super) extrapolated: Option<Vec<f64>>,
    pub statement: Statement,
    /// The local vector to solve for: the state at which the scheme's implicit terms stand.
    pub unknown: Vec<f64>,
    pub(super) heating: Heating,
}

impl Step {
    /// That of `unknown`.
    pub(super) fn level_time(&self) -> f64 {
        self.time - (1.0 - self.stencil.theta) * self.size
    }

    /// The local vector of the fields that a linear step from this `history` freezes.
    pub(super) fn carrier<'a>(&'a self, history: &'a History) -> &'a [f64] {
        self.extrapolated.as_ref().unwrap_or(&history.now().solution.values)
    }

    /// Adds to the load in some own `rows`.
    pub(super) fn add_load(&mut self, rows: Range<usize>, more: &[f64]) {
        for sums in [Rc::make_mut(&mut self.load), &mut self.statement.right_side] {
            sums[rows.clone()].iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
    }
}

/// `now + factor (now - before)`
fn extrapolate<'a>(now: &'a [f64], before: &'a [f64], factor: f64) -> impl Iterator<Item = f64> + 'a {
    now.iter().zip(before).map(move |(now, before)| now + factor * (now - before))
}

impl Discretization {
    /// The local vector `from`, which is of the first of the `times`, with its constrained part moved the share `theta` of the
    /// way to the boundary values at the second. Collective.
    pub(super) fn towards_boundary_values(
        &self,
        from: &[f64],
        [start, end]: [f64; 2],
        theta: f64,
    ) -> Result<Vec<f64>> {
        let Self { space, problem, .. } = self;
        let time_of =
            |field: &Field| if field.is_instant { end - (1.0 - theta) * (end - start) } else { end };
        let times: Vec<f64> = problem.fields.iter().map(time_of).collect();
        let mut values = from.to_vec();
        // The walls' values are set anew, but those in insulators are not.
        for (scalar, at) in self.scalars.iter().zip(space.scalars.clone()) {
            scalar.motion.add_to(-values[at], &mut values);
        }
        self.comm.agree(self.walls.impose(&self.mesh, space, &times, &mut values))?;
        self.add_inflows(end, &mut values)?;
        self.walls.sealed.slide(0, &mut values);
        self.constraints.slide(0, &mut values);
        for (scalar, size) in
            self.circuits.given_sizes(self.index.magnetic.map_or(end, |field| times[field]))?
        {
            values[space.scalars.start + scalar] = size;
        }
        for (scalar, at) in self.scalars.iter().zip(space.scalars.clone()) {
            scalar.motion.add_to(values[at], &mut values);
        }
        let ranges = self.parts().filter(|(field, _)| field.has_mass());
        ranges
            .flat_map(|(_, range)| range)
            .for_each(|at| values[at] += (1.0 - theta) * (from[at] - values[at]));
        Ok(values)
    }

    /// The parts of a local vector, each with the field that it behaves as in time.
    pub(super) fn parts(&self) -> impl Iterator<Item = (&Field, Range<usize>)> {
        let Self { space, problem, index, .. } = self;
        let of_fields = (0..space.fields.len())
            .flat_map(|field| [(field, space.range(field)), (field, space.ghost_range(field))]);
        let of_scalar = |(scalar, at): (&Scalar, usize)| {
            (if scalar.is_multiplier { index.pressure } else { scalar.field }, at..at + 1)
        };
        let of_scalars = self.scalars.iter().zip(space.scalars.clone()).map(of_scalar);
        of_fields.chain(of_scalars).map(|(field, range)| (&problem.fields[field], range))
    }

    /// Sets up the step of `size` that ends at `time`, and freezes the fields that carry. `last` are the diagnostics of
    /// the newest state. Collective.
    pub fn begin_step(
        &self,
        history: &History,
        last: &Diagnostics,
        loads: &mut Loads,
        time: f64,
        size: f64,
    ) -> Result<Step> {
        if self.walls.velocity_varies() {
            self.walls.check_net_flow(&self.mesh, &self.gauge, time)?;
        }
        let now = history.now();
        let before = history.before();
        let stencil =
            self.problem.scheme.stencil(size, (history.states.len() > 1).then_some(now.solution.step_size));
        let unknown =
            self.towards_boundary_values(&now.solution.values, [history.time(), time], stencil.theta)?;
        let sources = loads.at(self, time - stencil.lag)?;
        let load = self.with_induction(&sources, history, stencil, time)?;
        let targets = self.step_targets(history, last.mean_velocity, stencil, time)?;
        self.feel_applied(time - (1.0 - stencil.theta) * size)?;

        let extrapolated = (stencil.extrapolation != 0.0).then(|| {
            extrapolate(&now.solution.values, &before.solution.values, stencil.extrapolation)
                .collect::<Vec<f64>>()
        });
        let is_implicit = self.problem.is_implicit;
        self.operator.freeze_flow(
            self.layout(),
            extrapolated.as_ref().unwrap_or(&now.solution.values),
            is_implicit,
        );

        let fields = &self.problem.fields;
        let mut form = Form {
            diffusion: true,
            continuity: true,
            pressure_gradient: true,
            transport: true,
            affine: true,
            scalars: true,
            ..Form::empty(fields.len())
        };
        for (field, _) in self.evolving().filter(|(_, row)| row.has_mass()) {
            form.mass[field] =
                if self.problem.scheme == Scheme::Steady { self.steady_rate(field) } else { stencil.rate };
        }
        // A field that is zero, and that nothing drives, stays so.
        self.index
            .magnetic
            .inspect(|&field| form.active[field] = self.problem.has_field() || last.field_squared > 0.0);
        self.passive_field().inspect(|&field| form.active[field] = false);

        let mut right_side = Vec::with_capacity(self.space.owned);
        for (index, field) in fields.iter().enumerate() {
            let range = self.space.range(index);
            if field.evolves() {
                let anchor =
                    extrapolate(&now.mass[range.clone()], &before.mass[range.clone()], stencil.memory);
                right_side
                    .extend(anchor.zip(&load[range]).map(|(anchor, load)| form.mass[index] * anchor + load));
            } else {
                // The constraint is on the mean of two states, so a divergence that one solve leaves would return in
                // every later step, as an alternating pressure. This takes it out, and is zero after exact solves.
                let left_over = now.diffusion[range].iter().zip(&now.solution.ideal[index]);
                right_side.extend(
                    left_over.map(|(divergence, ideal)| (1.0 - stencil.theta) * (divergence - ideal)),
                );
            }
        }
        let applied = self.applied_moments(time)?.map_or(0.0, |moments| moments.squared / last.volume);
        let field_squared = last.field_squared.max(applied);
        let statement = Statement {
            form,
            right_side,
            targets,
            field_squared,
            speed: self.own_speed(&unknown),
            stirring: Stirring::default(),
            is_implicit,
        };
        let heating = Heating::default();
        let mut step =
            Step { time, size, stencil, sources, load, extrapolated: None, statement, unknown, heating };
        self.add_lagged_terms(
            history,
            last,
            &mut step,
            extrapolated.as_ref().unwrap_or(&now.solution.values),
        )?;
        Ok(Step { extrapolated, ..step })
    }

    /// Adds to a `step` what heat and rotation take from the local vector `carrier`. Collective.
    fn add_lagged_terms(
        &self,
        history: &History,
        last: &Diagnostics,
        step: &mut Step,
        carrier: &[f64],
    ) -> Result<()> {
        if let Some(heated) = &self.heated {
            heated.sample(self, step.level_time())?;
            step.statement.stirring = self.stirring(&step.unknown);
            if self.problem.is_buoyant() {
                heated.carry(self, history, last, step, carrier)?;
            }
        }
        if let Some(load) = self.opening_load(carrier, step.level_time())? {
            step.add_load(self.space.range(self.index.velocity), &load);
        }
        Ok(())
    }

    /// The solution at the end of a step whose equations are solved.
    pub fn end_step(&self, history: &History, step: &Step) -> Solution {
        let now = &history.now().solution;
        let before = &history.before().solution;
        let Stencil { theta, memory, .. } = step.stencil;
        let mut values = Vec::with_capacity(step.unknown.len());
        let mut parts: Vec<_> = self.parts().collect();
        parts.sort_by_key(|(_, range)| range.start);
        for (field, range) in parts {
            values.extend(extrapolate(
                &step.unknown[range.clone()],
                &now.values[range],
                1.0 / step.stencil.theta_of(field) - 1.0,
            ));
        }
        let mut ideal = Vec::new();
        for (index, field) in self.problem.fields.iter().enumerate() {
            let range = self.space.range(index);
            if field.evolves() {
                let rate = step.statement.form.mass[index];
                let anchor = extrapolate(&now.ideal[index], &before.ideal[index], memory);
                ideal.push(
                    anchor
                        .zip(&step.load[range])
                        .map(|(anchor, load)| anchor + load / (rate * theta))
                        .collect(),
                );
            } else {
                ideal.push(now.ideal[index].iter().map(|old| (1.0 - 1.0 / theta) * old).collect());
            }
        }
        Solution { time: step.time, step_size: step.size, values, ideal }
    }
}
