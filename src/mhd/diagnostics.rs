//! Norms of a state, and the two theorems checked on the fields of each step.

use super::Discretization;
use super::drift::WeakDivergence;
use super::energy::{EnergyLaw, Power};
use super::fields::Indices;
use super::heat::{HeatBalance, HeatReport};
use super::problem::{Problem, Scheme};
use super::state::{History, State};
use super::step::Step;
use crate::element::vector::Vector;
use crate::error::Result;
use crate::field::{Field, Quantity, Reads, Solution};
use crate::space::{Sparse, sum};

/// A pressure below this share of the dynamic one, or a velocity below it of the one that the pressure could drive,
/// counts as that large: its own relative change would be rounding's.
const NEGLIGIBLE: f64 = 1e-6;
/// A flow with less than this share of the magnetic energy is not followed to a relative tolerance.
const NEGLIGIBLE_ENERGY: f64 = 1e-16;
/// The pressure works on at least this share of the flow that it could drive.
const TRICKLE: f64 = 1e-3;
/// The mesh's error in a buoyancy drives a flow of up to this share of what that could drive, which is no result.
const STRAY: f64 = 1e-3;

/// One field's part of the diagnostics.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    /// In L2, and for the temperature about its initial mean. For an instant field, that of the longest wave which would dissipate as much.
    pub norm: f64,
    /// The norm below which it is negligible beside the other fields.
    pub floor: f64,
    /// ‖new - old‖
    pub distance: f64,
    /// That over ‖new‖.
    pub change: f64,
    /// What diffusion takes from half its square, per unit time.
    pub dissipation: f64,
    /// Where the solution is known.
    pub error: Option<f64>,
}

/// What the columns of `diagnostics.csv` are made of, in the equations' units.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    pub(super) fields: Vec<Measure>,
    /// The mean of |B|², with the applied field.
    pub(super) field_squared: f64,
    pub(super) current: f64,
    pub(super) energy_defect: f64,
    /// Of the whole mesh.
    pub(super) volume: f64,
    /// What is left over of the energy law, as a share of its terms. Unlike the defect, that does not grow with the step.
    pub(super) imbalance: f64,
    /// The power of the backflow term, over the dissipation.
    pub(super) backflow: f64,
    pub(super) divergence_drift: f64,
    pub(super) mean_velocity: Vector,
    /// The uniform force that holds that.
    drive: Option<Vector>,
    viscous_dissipation: f64,
    /// The mean heat of an alternating field, per unit density.
    eddy_heat: f64,
    /// What the walls added to the momentum of this rank's unknowns in the step to this state, if there was one.
    pub(super) reaction: Option<Sparse>,
    pub(super) heat: Option<HeatReport>,
    /// The state's.
    pub(super) time: f64,
}

impl Diagnostics {
    /// The paper's indicator of a steady state.
    pub fn relative_change(&self) -> f64 {
        self.fields.iter().map(|field| field.change).sum()
    }

    /// The evolving fields' part of it. Unlike a multiplier's, that grows with the step.
    pub fn motion(&self, problem: &Problem) -> f64 {
        self.fields
            .iter()
            .zip(&problem.fields)
            .filter(|(_, row)| row.evolves())
            .map(|(field, _)| field.change)
            .sum()
    }

    /// In the user's units.
    pub fn columns(&self, problem: &Problem) -> Vec<(String, f64)> {
        let index = Indices::of(&problem.fields);
        let density = problem.units.density;
        let energy = |field: usize| {
            0.5 * density * problem.fields[field].energy_weight() * self.fields[field].norm.powi(2)
        };
        let fixed = [
            ("kinetic_energy", energy(index.velocity)),
            (
                "magnetic_energy",
                0.5 * density * problem.physics.magnetic_weight() * self.field_squared * self.volume,
            ),
            ("pressure_l2", density * self.fields[index.pressure].norm),
            ("current_l2", self.current / problem.units.permeability),
            ("energy_defect", self.energy_defect),
            ("divergence_drift", self.divergence_drift),
            ("relative_change", self.relative_change()),
        ];
        let mut columns: Vec<_> = fixed.map(|(name, value)| (name.to_owned(), value)).into();
        let fields = problem.fields.iter().zip(&self.fields);
        columns.extend(fields.map(|(row, field)| (format!("relative_change_{}", row.name), field.change)));
        columns
            .extend(["x", "y", "z"].map(|axis| format!("mean_u_{axis}")).into_iter().zip(self.mean_velocity));
        columns.extend(self.error_columns(problem));
        let joule = index
            .magnetic
            .map_or(0.0, |field| problem.fields[field].energy_weight() * self.fields[field].dissipation);
        let dissipations = [
            ("viscous_dissipation", self.viscous_dissipation),
            ("joule_dissipation", joule + self.eddy_heat),
        ];
        let drive =
            self.drive.into_iter().flat_map(|drive| ["drive_x", "drive_y", "drive_z"].into_iter().zip(drive));
        columns.extend(
            dissipations.into_iter().chain(drive).map(|(name, value)| (name.to_owned(), density * value)),
        );
        if let Some((heat, report)) = problem.heat.as_ref().zip(self.heat.as_ref()) {
            let of_heat = [
                ("mean_temperature", report.mean),
                ("heat_source", heat.unit * report.generated),
                ("heat_loss", heat.unit * report.loss),
                ("heat_defect", report.defect),
            ];
            let gradient = heat.gradient.iter().flat_map(|_| {
                ["heat_gradient_x", "heat_gradient_y", "heat_gradient_z"].into_iter().zip(report.gradient)
            });
            columns.extend(of_heat.into_iter().chain(gradient).map(|(name, value)| (name.to_owned(), value)));
        }
        columns
    }

    /// The snapshots' datasets that hold nothing but a field which is below its floor.
    pub fn negligible(&self, problem: &Problem) -> Vec<&'static str> {
        let fields = problem.fields.iter().zip(&self.fields).filter(|(_, field)| field.norm < field.floor);
        let of_field = |(row, _): (&Field, _)| -> Vec<_> {
            let is_alone = |quantity: &&Quantity| quantity.reads == Reads::Curl || row.background.is_none();
            row.quantities.iter().filter(is_alone).map(|quantity| quantity.dataset).collect()
        };
        fields.flat_map(of_field).collect()
    }

    pub fn error_columns(&self, problem: &Problem) -> impl Iterator<Item = (String, f64)> {
        let fields = problem.fields.iter().zip(&self.fields);
        fields.filter_map(|(row, field)| Some((format!("error_{}_l2", row.name), row.unit() * field.error?)))
    }
}

/// This rank's share of a field's squared norms.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Squares {
    new: f64,
    old: f64,
    change: f64,
    /// Of the new one, with the diffusion matrix.
    dissipation: f64,
}

/// This rank's share of the other integrals.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Integrals {
    momentum: [f64; 3],
    current_squared: f64,
    /// Of the resistivity times that, with the thin walls' share.
    ohmic: f64,
    strain_excess: f64,
    /// Of the magnetic field's product with the applied one.
    with_applied: f64,
    drift_squared: f64,
    /// What the energy law holds beside the change of energy, per unit time.
    power: Power,
}

/// Of sizes; 0 if the `bottom` is.
pub(super) fn ratio(top: f64, bottom: f64) -> f64 {
    if bottom > 0.0 { top / bottom } else { 0.0 }
}

fn root(square: f64) -> f64 {
    square.abs().sqrt()
}

pub struct Monitor {
    divergence: Option<WeakDivergence>,
    energy: EnergyLaw,
    heat: Option<HeatBalance>,
    volume: f64,
}

impl Monitor {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, problem, index, .. } = discretization;
        let volume = |cell| mesh.geometry(cell).volume();
        Self {
            divergence: index
                .magnetic
                .filter(|_| !problem.is_inductionless())
                .map(|field| WeakDivergence::new(discretization, field)),
            energy: EnergyLaw::new(discretization),
            heat: discretization.heated.as_ref().map(|heated| HeatBalance::new(discretization, heated)),
            volume: mesh.comm.sum((0..mesh.owned_cells).map(volume).sum()),
        }
    }

    /// This rank's share of what the thin walls take from half the square of the magnetic `field` in a local vector. Collective.
    pub(super) fn wall_dissipation(
        discretization: &Discretization,
        field: usize,
        values: &[f64],
        time: f64,
    ) -> Result<f64> {
        let Discretization { comm, operator, walls, .. } = discretization;
        if operator.terms.is_empty() {
            return Ok(0.0);
        }
        let values = discretization.less_circuits(values);
        let terms = operator.terms.iter();
        comm.agree(
            terms
                .map(|term| {
                    term.dissipation(discretization.layout(), &walls.interpolators, field, time, &values)
                })
                .sum(),
        )
    }

    /// One reduction serves for all. Collective.
    fn integrate(
        &self,
        discretization: &Discretization,
        new: &State,
        old: &State,
        power: Power,
    ) -> Result<(Integrals, Vec<Squares>)> {
        let Discretization { space, index, problem, .. } = discretization;
        let [current_squared, ohmic] = new.currents;
        let strain_excess = self.energy.strain_excess(discretization, &new.solution.values);
        let mut integrals =
            Integrals { current_squared, ohmic, strain_excess, power, ..Integrals::default() };
        if let Some(field) = index.magnetic {
            integrals.ohmic +=
                Self::wall_dissipation(discretization, field, &new.solution.values, new.solution.time)?;
            if let Some(applied) = discretization.applied_moments(new.solution.time)? {
                let with = |products: &[f64]| {
                    products
                        .iter()
                        .zip(&new.solution.values[space.range(field)])
                        .map(|(a, b)| a * b)
                        .sum::<f64>()
                };
                integrals.with_applied = with(&applied.products) + with(&applied.magnetised);
            }
        }
        for node in new.mass[space.range(index.velocity)].chunks_exact(problem.components()) {
            integrals.momentum.iter_mut().zip(node).for_each(|(sum, part)| *sum += part);
        }
        if let Some((divergence, field)) = self.divergence.as_ref().zip(index.magnetic) {
            let products = &new.mass[space.range(field)];
            let ideal = &new.solution.ideal[field];
            integrals.drift_squared = divergence.squared(discretization, |dof| products[dof] - ideal[dof]);
        }

        let mut sums: Vec<f64> = bytemuck::cast_slice(&[integrals]).to_vec();
        let first_square = sums.len();
        for (field, row) in problem.fields.iter().enumerate() {
            let [mx, my] =
                [new, old].map(|state| if row.is_instant { &state.diffusion } else { &state.mass });
            let vectors = [&new.solution.values[..], mx, &old.solution.values, my, &new.diffusion];
            let mut squares = sum(vectors, space.range(field), |[x, mx, y, my, kx]| {
                [x * mx, y * my, (x - y) * (mx - my), x * kx]
            });
            if let Some(heated) = discretization.heated.as_ref().filter(|heated| heated.field == field) {
                squares[..2].copy_from_slice(&[new, old].map(|state| heated.square(discretization, state)));
            }
            sums.extend(squares);
        }
        discretization.comm.sum_each(&mut sums);
        let (integrals, squares) = sums.split_at(first_square);
        Ok((bytemuck::cast_slice(integrals)[0], bytemuck::cast_slice(squares).to_vec()))
    }

    /// The diagnostics of `new`, which the `step`, if any, reached from its history. The fields' floors are at least `least`. Collective.
    pub fn measure(
        &self,
        discretization: &Discretization,
        new: &State,
        step: Option<(&History, &Step)>,
        least: &[f64],
    ) -> Result<Diagnostics> {
        let Discretization { problem, index, .. } = discretization;
        let level = step.map(|(history, step)| self.energy.level(discretization, history, step, new));
        let taken = step.zip(level.as_ref()).map(|((history, step), level)| (history, step, level));
        let (power, reaction) = taken.map(|taken| self.energy.power(discretization, taken, new)).unzip();
        let old = step.map_or(new, |(history, _)| history.now());
        let (integrals, mut squares) = self.integrate(discretization, new, old, power.unwrap_or_default())?;
        for (squares, row) in squares.iter_mut().zip(&problem.fields).filter(|(_, row)| row.is_instant) {
            let rate = row.diffusivity() * discretization.longest_wave();
            *squares = Squares {
                new: squares.new / rate,
                old: squares.old / rate,
                change: squares.change / rate,
                ..*squares
            };
        }
        let energy = |part: &dyn Fn(usize, Squares) -> f64| -> f64 {
            discretization
                .evolving()
                .map(|(index, field)| 0.5 * field.energy_weight() * part(index, squares[index]))
                .sum()
        };
        let defect = step.map_or(0.0, |(_, Step { stencil, statement, .. })| {
            let stored = energy(&|field, Squares { new, old, change, .. }| {
                statement.form.mass[field] * (new - old + (2.0 * stencil.theta - 1.0) * change)
            });
            stencil.theta * stored + integrals.power.total
        });

        let mut fields: Vec<Measure> = squares
            .iter()
            .map(|squares| Measure {
                norm: root(squares.new),
                distance: root(squares.change),
                dissipation: squares.dissipation.abs(),
                ..Measure::default()
            })
            .collect();
        fields[index.pressure].floor =
            NEGLIGIBLE * ratio(squares[index.velocity].new, discretization.fluid_volume.sqrt());
        fields[index.velocity].floor =
            NEGLIGIBLE * root(fields[index.pressure].norm * discretization.fluid_volume.sqrt());
        let Solution { values, time, step_size, .. } = &new.solution;
        let applied_squared = discretization.applied_moments(*time)?.map_or(0.0, |applied| applied.squared);
        let mut field_squared = applied_squared;
        if let Some(field) = index.temperature {
            let stirring =
                step.map_or_else(|| discretization.stirring(values), |(_, step)| step.statement.stirring);
            fields[field].floor = NEGLIGIBLE * stirring.level * self.volume.sqrt();
            let felt = step.map_or(applied_squared / self.volume, |(_, step)| step.statement.field_squared);
            let stray = STRAY
                * discretization.buoyant_speed(stirring.acceleration, felt)
                * discretization.fluid_volume.sqrt();
            fields[index.velocity].floor = fields[index.velocity].floor.max(stray);
        }
        if let Some(field) = index.magnetic {
            fields[field].dissipation = integrals.ohmic.abs();
            fields[field].floor =
                fields[index.velocity].floor * discretization.induced_by_flow(applied_squared / self.volume);
            field_squared +=
                f64::from(!problem.is_inductionless()) * (squares[field].new + 2.0 * integrals.with_applied);
        }
        for (at, (field, row)) in fields.iter_mut().zip(&problem.fields).enumerate() {
            field.change = ratio(root(squares[at].change), field.norm.max(field.floor));
            let lag = if row.evolves() { 0.0 } else { problem.scheme.stencil(*step_size, None).lag };
            field.error = row
                .exact
                .as_ref()
                .map(|exact| discretization.error(at, values, exact, time - lag))
                .transpose()?;
        }
        let field_norm = index.magnetic.map_or(0.0, |field| fields[field].norm);
        let beside_field = root(NEGLIGIBLE_ENERGY * problem.physics.magnetic_weight()) * field_norm;
        fields[index.velocity].floor = fields[index.velocity].floor.max(beside_field);

        fields.iter_mut().zip(least).for_each(|(field, least)| field.floor = field.floor.max(*least));

        let dissipation = 2.0 * energy(&|field, _| fields[field].dissipation);
        // A fluid at rest has no energy to hold the solver's error against, but it has its pressure.
        let pressure = fields[index.pressure].norm;
        let flow =
            fields[index.velocity].norm.max(TRICKLE * root(pressure * discretization.fluid_volume.sqrt()));
        let pressure_work = pressure * flow * discretization.longest_wave().sqrt();
        let turnover = step.map_or(0.0, |(_, step)| {
            let largest = |field: usize, squares: Squares| {
                squares.new.max(squares.old).max(fields[field].floor.powi(2))
            };
            let stored = energy(&|field, squares| step.statement.form.mass[field] * largest(field, squares));
            dissipation + stored + pressure_work
        });
        let imbalance = ratio(defect.abs(), turnover);
        let stored = |part: fn(Squares) -> f64| {
            energy(&|field, squares| f64::from(problem.fields[field].has_mass()) * part(squares))
        };
        let most_energy = stored(|squares| squares.new).max(stored(|squares| squares.old));
        Ok(Diagnostics {
            volume: self.volume,
            field_squared: field_squared.abs() / self.volume,
            current: root(integrals.current_squared),
            // The steps to a steady state have no length.
            energy_defect: if problem.scheme == Scheme::Steady {
                imbalance
            } else {
                ratio(step_size * defect.abs(), most_energy)
            },
            imbalance,
            backflow: ratio(integrals.power.backflow, dissipation),
            divergence_drift: ratio(root(integrals.drift_squared), field_norm.max(root(applied_squared))),
            mean_velocity: integrals.momentum.map(|momentum| ratio(momentum, discretization.fluid_volume)),
            drive: discretization.drive(values),
            viscous_dissipation: squares[index.velocity].dissipation
                + problem.physics.viscosity * integrals.strain_excess,
            eddy_heat: discretization.eddies().map_or(0.0, |eddies| eddies.power),
            reaction,
            heat: self
                .heat
                .as_ref()
                .map(|balance| balance.report(discretization, &self.energy, new, taken, &fields)),
            time: *time,
            fields,
        })
    }
}
