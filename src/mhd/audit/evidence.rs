//! What one step shows of its own error, from its change and the one before.

use serde::{Deserialize, Serialize};

use super::Taken;
use super::data::Drive;
use crate::mhd::diagnostics::ratio;
use crate::mhd::problem::Scheme;
use crate::mhd::{Diagnostics, Discretization, History, State};
use crate::space::sum;

/// A field with more than this share of a change's energy is damped at the rate of the whole, as braked flow is.
const COUPLED_SHARE: f64 = 0.01;
/// A field that varies by less than this share of itself across the domain has no derivative to speak of.
const UNIFORM_FLOW: f64 = 1e-3;
const UNIFORM_FIELD: f64 = 1e-8;
/// The mesh's error in a current drives a flow of up to this share of its field's Alfvén speed, which is no result.
const STRAY: f64 = 1e-3;

/// The products, in one matrix, of a step's change and of the change before it.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Products {
    new: f64,
    mixed: f64,
    old: f64,
}

impl Products {
    fn add(&mut self, weight: f64, other: Self) {
        self.new += weight * other.new;
        self.mixed += weight * other.mixed;
        self.old += weight * other.old;
    }

    /// The squared norm of the new change plus `factor` times the old one.
    fn square(&self, factor: f64) -> f64 {
        (self.new + 2.0 * factor * self.mixed + factor * factor * self.old).abs()
    }

    /// The squared amplitude of what changes sign from step to step, if that outweighs the rest.
    fn flip(&self) -> f64 {
        (-0.25 * self.mixed).max(0.0)
    }
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Changes {
    mass: Products,
    diffusion: Products,
}

/// Of one field. Errors are L2 norms, of what this step adds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct FieldEvidence {
    /// The field's, or its floor.
    pub norm: f64,
    pub change: f64,
    /// The error that the implicit scheme makes.
    pub truncation: f64,
    /// In the second step, the error of the first, which has no second difference of its own.
    pub inherited: f64,
    /// A bound on the error of freezing the fields that carry, and of taking sources late.
    pub lag: f64,
    /// The step times the rate at which diffusion damps the change.
    pub damping: f64,
    /// The rate of change, over that of the step before.
    pub growth: f64,
    /// How far the change keeps its shape: 1 for a single exponential, 0 for a wave.
    pub coherence: f64,
    /// The amplitude of what changes sign in every step.
    pub flip: f64,
    /// The second difference, over the norm.
    pub roughness: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    /// For each field of the table. A multiplier's is empty.
    pub fields: Vec<FieldEvidence>,
    /// Whether the data have changed in this step or the one before.
    pub is_driven: bool,
    /// The share of the errors that this step cancels, as those of a forced oscillation do from one half period to the
    /// next.
    pub cancelling: f64,
    /// Whether the scheme damps waves which could not have left the domain.
    pub damps_waves: bool,
    /// The amplitude of the derivatives that change sign in every step, over all derivatives.
    pub flip: f64,
}

/// The error of a step with this `theta` in a mode that decays by e^-`z`, over the step's change.
fn modal_error(theta: f64, z: f64) -> f64 {
    let change = z / (1.0 + theta * z);
    ratio((change + (-z).exp_m1()).abs(), change)
}

impl Discretization {
    /// Collective.
    fn changes(&self, history: &History, new: &State) -> Vec<Changes> {
        let states = [new, history.now(), history.before()];
        let [x, y, z] = states.map(|state| &state.solution.values[..]);
        let [mx, my, mz] = states.map(|state| &state.mass[..]);
        let [kx, ky, kz] = states.map(|state| &state.diffusion[..]);
        let mut changes = vec![Changes::default(); self.space.fields.len()];
        for (field, _) in self.evolving() {
            changes[field] = bytemuck::cast(sum(
                [x, y, z, mx, my, mz, kx, ky, kz],
                self.space.range(field),
                |[x, y, z, mx, my, mz, kx, ky, kz]| {
                    let [new, old] = [x - y, y - z];
                    [
                        new * (mx - my),
                        new * (my - mz),
                        old * (my - mz),
                        new * (kx - ky),
                        new * (ky - kz),
                        old * (ky - kz),
                    ]
                },
            ));
        }
        self.comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut changes));
        changes
    }

    /// For each field, the rate at which diffusion damps a disturbance with these squared norms: in L2, and in the
    /// diffusion matrix.
    pub(super) fn damping_rates(&self, squares: &[[f64; 2]]) -> Vec<f64> {
        let weighted =
            |field: usize, part: usize| self.problem.fields[field].energy_weight() * squares[field][part];
        let [energy, dissipation] =
            [0, 1].map(|part| (0..squares.len()).map(|field| weighted(field, part)).sum::<f64>());
        let rate = |field: usize| match weighted(field, 0) > COUPLED_SHARE * energy {
            true => dissipation / energy,
            false => ratio(squares[field][1], squares[field][0]),
        };
        (0..squares.len()).map(rate).collect()
    }

    /// Half the angle by which a step of this `size` turns the solution, times the share of its change that the `drives`
    /// account for. Free waves do not cancel their errors, so it is 0 where Alfvén waves last.
    fn cancelling(
        &self,
        changes: &[Changes],
        drives: &[Drive],
        size: f64,
        stretch: f64,
        diagnostics: &Diagnostics,
    ) -> f64 {
        let physics = &self.problem.physics;
        let speed_squared = f64::from(!self.problem.is_inductionless())
            * physics.lorentz
            * physics.induction
            * diagnostics.field_squared;
        if speed_squared > (physics.viscosity + physics.resistivity).powi(2) * self.longest_wave() {
            return 0.0;
        }
        let norm = |square: &dyn Fn(usize) -> f64| {
            self.evolving().map(|(field, row)| row.energy_weight() * square(field)).sum::<f64>().sqrt()
        };
        let change =
            norm(&|field| changes[field].mass.new.abs().max(stretch.powi(2) * changes[field].mass.old));
        let turn = ratio(norm(&|field| changes[field].mass.square(-stretch)), change).min(1.0);
        let drive = norm(&|field| {
            diagnostics.volume * (size * drives[field].source + turn * drives[field].wall).powi(2)
        });
        0.5 * turn.min(ratio(drive, change))
    }

    /// The first step's error, from the `mass` products of a second step that is `stretch` times as long and has this
    /// `damping`.
    fn first_error(&self, mass: Products, stretch: f64, damping: f64, is_driven: bool) -> f64 {
        let stencil = self.problem.scheme.stencil(1.0, None);
        let change = mass.old.abs().sqrt();
        let second = mass.square(-stretch).sqrt() * 2.0 / (stretch * (1.0 + stretch));
        let is_first_order = stencil.theta == 1.0 || is_driven && stencil.lag == 0.0;
        let error =
            if is_first_order { second / 2.0 } else { ratio(second * second, change.max(second)) / 12.0 };
        error / (1.0 + stencil.theta * damping / stretch)
    }

    /// Of a step in which the data change by `drives`. Collective.
    pub(super) fn evidence(&self, taken: &Taken, drives: &[Drive], is_driven: bool) -> Evidence {
        let &Taken { history, ref step, state: new, diagnostics, is_last } = taken;
        let changes = self.changes(history, new);
        // Over two steps, what flips cancels.
        let rates = self.damping_rates(
            &changes
                .iter()
                .map(|both| [both.mass.square(1.0), both.diffusion.square(1.0)])
                .collect::<Vec<_>>(),
        );
        let is_first = history.states.len() == 1;
        let stretch = ratio(step.size, history.now().solution.step_size);
        let theta = step.stencil.theta;
        let extrapolates = step.stencil.extrapolation != 0.0;
        let is_late = is_driven && theta < 1.0 && step.stencil.lag == 0.0;
        let lags = !self.problem.is_implicit || is_late;

        let cancelling =
            if is_first { 0.0 } else { self.cancelling(&changes, drives, step.size, stretch, diagnostics) };
        let mut evidence = Evidence {
            fields: vec![FieldEvidence::default(); changes.len()],
            is_driven,
            cancelling,
            damps_waves: theta == 1.0 && !self.walls.openings.exist(),
            flip: 0.0,
        };
        // A buoyant temperature holds an internal wave's potential energy.
        let wave_weight = |field: usize| match Some(field) == self.index.temperature {
            true => step.statement.stirring.wave_weight(self.mesh.width()),
            false => self.problem.fields[field].energy_weight(),
        };
        let mut pooled = Products::default();
        self.evolving().for_each(|(field, _)| pooled.add(wave_weight(field), changes[field].mass));
        let stray_flow = STRAY
            * diagnostics.current
            * (f64::from(!self.problem.is_inductionless()) * self.problem.physics.magnetic_weight()
                / self.longest_wave())
            .sqrt();
        let [mut flipping, mut dissipation] = [0.0; 2];
        for (field, row) in self.evolving() {
            let Changes { mass, diffusion } = changes[field];
            let measure = diagnostics.fields[field];
            // An error is zero on a wall that is given, and so diffuses even where the change is uniform.
            let least_rate = f64::from(drives[field].wall > 0.0) * row.diffusivity() * self.longest_wave();
            let damping = step.size * rates[field].max(least_rate);
            let change = mass.new.abs().sqrt();
            // The second difference; and the third, as if the change had one frequency.
            let second =
                if is_first { 0.0 } else { mass.square(-stretch).sqrt() * 2.0 * stretch / (1.0 + stretch) };
            // Fields that pass a wave's energy to and fro are judged together.
            let takes_part = |part: &dyn Fn(&Products) -> f64| {
                wave_weight(field) * part(&mass) > COUPLED_SHARE * part(&pooled)
            };
            let shape = if takes_part(&|products| products.new)
                || takes_part(&|products| products.square(-stretch))
            {
                pooled
            } else {
                mass
            };
            let turn = ratio(shape.square(-stretch), shape.new.max(stretch * stretch * shape.old)).sqrt();
            let third = second * turn * 2.0 * stretch / (1.0 + stretch);
            let stiffness = 1.0 + theta * damping;
            let truncation = match self.problem.scheme {
                // No second step will tell how much of the change is a turn, so all of it may be.
                _ if is_first && is_last => {
                    let turn = ratio(change, measure.norm.max(measure.floor));
                    let waves = if theta < 1.0 { turn * turn / 12.0 } else { turn / 2.0 };
                    change * (modal_error(theta, damping) + waves / stiffness)
                }
                _ if is_first => change * modal_error(theta, damping),
                Scheme::BackwardEuler => second / 2.0 / stiffness,
                Scheme::Bdf2 => third / 3.0 / stiffness,
                _ => third / 12.0 / stiffness,
            };
            // The frozen terms may balance diffusion, or make up the whole change.
            let lag = if extrapolates { second * damping + third } else { change * damping + second };
            let norm =
                measure.norm.max(measure.floor).max(f64::from(field == self.index.velocity) * stray_flow);
            evidence.fields[field] = FieldEvidence {
                norm,
                change,
                truncation,
                inherited: if history.step == 1 {
                    self.first_error(mass, stretch, damping, is_driven)
                } else {
                    0.0
                },
                lag: f64::from(lags && Some(field) != self.passive_field()) * theta * lag / stiffness,
                damping,
                growth: if shape.old > 0.0 { (shape.new / shape.old).abs().sqrt() / stretch } else { 1.0 },
                coherence: ratio(
                    (shape.new - stretch * shape.mixed).powi(2),
                    shape.new * shape.square(-stretch),
                )
                .min(1.0),
                flip: mass.flip().sqrt(),
                roughness: ratio(second, norm),
            };
            let uniform = if field == self.index.velocity { UNIFORM_FLOW } else { UNIFORM_FIELD };
            let least =
                row.diffusivity() * self.longest_wave() * (uniform * measure.norm).max(measure.floor).powi(2);
            flipping += row.energy_weight() * diffusion.flip();
            dissipation += row.energy_weight() * measure.dissipation.max(least);
        }
        evidence.flip = ratio(flipping, dissipation).sqrt();
        evidence
    }
}
