//! The equations of a small disturbance of a steady state, as a pencil for the solver.
//!
//! The stiffness is Newton's Jacobian, and the mass is its part in the rates. A disturbance with the wave vector k goes as
//! e^(λt - ik·x). Along a periodic axis that is a phase on each unknown; along z in 2D it adds the terms of `lacking`.

mod gradients;
mod lacking;
mod modes;
mod scales;

use gradients::Gradients;
use lacking::Lacking;

use super::form::Form;
use super::{Diagnostics, Discretization, History, Loads};
use crate::element::vector::{Vector, across, cross, dot, norm, padded, sub};
use crate::error::{Error, Result};
use crate::field::phases;
use crate::formula::Formula;
use crate::mhd::equations::LEAST_FACTORED_MASS;
use crate::mhd::problem::{MagneticCondition, Problem};
use crate::solver::{Assembly, Complex, Pencil};
use crate::space::{Constraints, MixedSpace, Scalar, Space};

/// At this rate, the mass term leaves no digit of the others.
const OVERWHELMING: f64 = 1e40;

/// `stability.wave_number`
#[derive(Clone, Debug, Default)]
pub struct WaveNumber {
    pub vector: Vector,
    pub origin: String,
}

impl Problem {
    /// Makes it ready for `Discretization::linearised`, or refuses it.
    pub fn prepare_for_modes(&mut self, case: &str) -> Result<()> {
        let is_thin = |condition: &_| matches!(condition, &MagneticCondition::ThinWall { .. });
        let has_thin_walls = self.magnetic_walls.iter().any(|wall| is_thin(&wall.condition));
        if has_thin_walls && self.is_buoyant() && self.heat.as_ref().is_some_and(|heat| heat.joule > 0.0) {
            return Err(Error::input(format!(
                "{case}: modes cannot follow the Joule heat of thin walls. Mesh the walls as solid regions, or set heat.joule = false"
            )));
        }
        self.seeks_modes = true;
        // Only a buoyant temperature has the term by which a disturbed flow carries it.
        let none = Formula::constant(&vec![0.0; self.components()]);
        let is_solved = self.given_flow().is_none();
        if let Some(heat) = self.heat.as_mut().filter(|_| is_solved) {
            heat.buoyancy.get_or_insert(none);
        }
        Ok(())
    }
}

pub struct Linearised<'a> {
    discretization: &'a Discretization,
    /// A disturbance has the factor e^(i `wave`·x).
    wave: Vector,
    /// For each field, what turns it into a speed; 0 if it has no mass or is left out.
    weights: Vec<f64>,
    pub pencil: Pencil,
    /// The sizes that the eigenvalues of the least stable modes may have.
    pub rates: std::ops::Range<f64>,
}

impl Discretization {
    /// The part of a `vector` that lies along no period of the mesh. Collective.
    fn across_periods(&self, vector: Vector) -> Vector {
        self.mesh.periodic_directions(&vec![true; self.mesh.cells.len()]).into_iter().fold(vector, across)
    }

    /// Collective.
    pub fn check_wave_number(&self, WaveNumber { vector, origin }: &WaveNumber) -> Result<()> {
        if *vector != [0.0; 3]
            && norm(padded(&self.across_periods(*vector)[..self.mesh.dim])) > 1e-6 * norm(*vector)
        {
            return Err(Error::input(format!(
                "{origin}: must lie along a periodic axis, or along z in 2D. Set mesh.periodic, or write 0 for the other axes"
            )));
        }
        Ok(())
    }

    /// Freezes the fields at the newest state of the `history`, and gives the Jacobian's form. Collective.
    fn jacobian(&self, history: &History, last: &Diagnostics) -> Result<Form> {
        let values = &history.now().solution.values;
        let mut step = self.begin_step(history, last, &mut Loads::new(self), history.time() + 1.0, 1.0)?;
        if let Some(heated) = self.heated.as_ref().filter(|_| self.passive_field().is_some()) {
            heated.carry(self, history, last, &mut step, values)?;
        }
        let fields = self.problem.fields.len();
        let mut form = Form { mass: vec![0.0; fields], ..step.statement.linearised(self, 0.0) };
        // A field that the state lacks may grow all the same.
        form.active =
            self.problem.fields.iter().map(|field| !field.evolves() || field.diffusivity() > 0.0).collect();
        Ok(form)
    }

    /// The constraints on a `space` that has the same fields and perhaps a potential, which is fixed at the own nodes that are `held`.
    /// Collective.
    fn constraints_on(&self, space: &MixedSpace, form: &Form, held: &[bool]) -> Constraints {
        let mut fixed: Vec<u8> = self.constraints.fixed[..self.space.owned]
            .iter()
            .chain(held)
            .map(|&fixed| fixed.into())
            .collect();
        fixed.resize(space.len, 0);
        (0..form.active.len())
            .filter(|&field| !form.active[field])
            .for_each(|field| fixed[space.range(field)].fill(1));
        space.halo.update(&mut fixed, 1);
        let moved =
            |dof: usize| if dof < self.space.owned { dof } else { dof + space.owned - self.space.owned };
        Constraints {
            fixed: fixed.into_iter().map(|flag| flag == 1).collect(),
            sliding: self
                .constraints
                .sliding
                .iter()
                .map(|(&dof, projector)| (moved(dof), *projector))
                .collect(),
            block: self.constraints.block,
        }
    }

    /// The scalars that a disturbance without a wave number has.
    fn free_scalars(&self, form: &Form) -> Vec<Scalar> {
        let is_free =
            |index: &usize| !self.scalars[*index].is_given && form.active[self.scalars[*index].field];
        let free = |index: usize| {
            let scalar = &self.scalars[index];
            let corner = (0..scalar.corner.len()).filter(is_free).map(|other| scalar.corner[other]).collect();
            Scalar { corner, ..scalar.clone() }
        };
        (0..self.scalars.len()).filter(is_free).map(free).collect()
    }

    /// The own parts of the states whose amounts may be kept: rigid motions, a uniform temperature, and B's fluxes. Collective.
    fn invariants(&self, weights: &[f64]) -> Result<Vec<Vec<f64>>> {
        let Self { comm, mesh, space, index, .. } = self;
        let [low, high] = mesh.bounds;
        let centre: Vector = std::array::from_fn(|axis| 0.5 * (low[axis] + high[axis]));
        let nodal = |field: usize, value: &dyn Fn(Vector) -> Vector| {
            let mut values = space.zeros();
            let (element, block) = (&space.fields[field].element, space.fields[field].block);
            let nodes = element.points();
            for cell in 0..mesh.cells.len() {
                let entries = nodes.iter().flat_map(|at| {
                    value(sub(mesh.geometry(cell).position(at), centre)).into_iter().take(block)
                });
                space.cell_dofs(field, cell).zip(entries).for_each(|(dof, entry)| values[dof] = entry);
            }
            values.truncate(space.owned);
            values
        };
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let mut states: Vec<Vec<f64>> = axes.iter().map(|&axis| nodal(index.velocity, &|_| axis)).collect();
        let turns = axes.iter().skip(if mesh.dim == 2 { 2 } else { 0 }).filter(|_| !mesh.outline.periodic);
        states.extend(turns.map(|&axis| nodal(index.velocity, &|arm| cross(axis, arm))));
        states.extend(index.temperature.map(|field| nodal(field, &|_| [1.0; 3])));
        states.retain_mut(|state| {
            let square = |values: &[f64]| comm.sum(values.iter().map(|value| value * value).sum::<f64>());
            let whole = square(state);
            self.constraints.project(state);
            square(state) > (1.0 - 1e-4) * whole
        });
        if let Some(field) = index.magnetic.filter(|&field| weights[field] > 0.0) {
            for harmonic in self.harmonic_fields(field)? {
                let mut state = vec![0.0; space.owned];
                state[space.range(field)].copy_from_slice(&harmonic);
                states.push(state);
            }
        }
        Ok(states)
    }

    /// About the newest state of the `history`, which is steady and has the diagnostics `last`. No step may follow. Collective.
    pub fn linearised(
        &self,
        history: &History,
        last: &Diagnostics,
        number: &WaveNumber,
    ) -> Result<Linearised<'_>> {
        let Self { comm, mesh, problem, operator, index, .. } = self;
        let values = &history.now().solution.values;
        let wave = number.vector.map(|entry| -entry);
        let axial = if mesh.dim == 2 { wave[2] } else { 0.0 };
        let form = self.jacobian(history, last)?;
        operator.fused.expect_waves(true);
        if axial != 0.0 {
            operator.fused.drop_corrections();
        }
        let weights = self.speeds_per_unit(values, &form);
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(Error::input(
                "applied.u: with the flow given, this case has no field that could be disturbed. Add [heat], or set physics.model = \"induction\"",
            ));
        }
        let rates = self.rates(values, last, &weights, dot(wave, wave));

        let gradients = index
            .magnetic
            .filter(|&field| weights[field] > 0.0)
            .map(|field| Gradients::new(self, field, axial));
        let fields = problem.fields.iter().map(|field| (field.element(mesh.dim), field.components()));
        let spaces = fields.chain(gradients.iter().map(|gradients| (gradients.potential.element.clone(), 1)));
        let space = MixedSpace::new(
            mesh,
            spaces
                .map(|(element, block)| Space::new(&mesh.entities, mesh.cells.len(), element, block))
                .collect(),
        );
        let constraints =
            self.constraints_on(&space, &form, gradients.as_ref().map_or(&[], |gradients| gradients.held()));
        let mut assembly = Assembly::new(space, &constraints);

        let places: Vec<usize> = (0..self.space.places(problem.fields.len() - 1).end).collect();
        let size = assembly.space.places(assembly.space.fields.len() - 1).end;
        let widened = |matrix: &[f64], factor: f64| {
            let mut wide = vec![Complex::ZERO; size * size];
            for (row, entries) in wide.chunks_exact_mut(size).zip(matrix.chunks_exact(places.len())) {
                row.iter_mut().zip(entries).for_each(|(to, from)| *to = (factor * from).into());
            }
            wide
        };
        let mut add = |part: usize, cell: usize, mut matrix: Vec<Complex>| {
            gradients.iter().for_each(|gradients| gradients.widen(cell, size, &mut matrix));
            if norm(wave) > 0.0 {
                let turns: Vec<Complex> =
                    assembly.space.fields.iter().flat_map(|space| phases(mesh, space, cell, wave)).collect();
                matrix
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, entry)| *entry *= turns[at / size].conj() * turns[at % size]);
            }
            assembly.add(part, cell, &matrix);
        };

        let lacking = Lacking::new(self, values, axial);
        let mut result = Ok(());
        let least_mass = f64::from(problem.is_inductionless()) * LEAST_FACTORED_MASS;
        self.for_each_matrix(&form, &places, least_mass, &mut |cell, matrix| {
            let mut matrix = widened(matrix, 1.0);
            result = result.clone().and_then(|()| lacking.add_to(cell, size, &mut matrix));
            add(Assembly::STIFFNESS, cell, matrix);
        });
        comm.agree(result)?;
        // Upwinding tests the rate of change too, so the mass is what the whole form does at a great rate.
        let rated = Form {
            mass: weights.iter().map(|&weight| f64::from(weight > 0.0) * OVERWHELMING).collect(),
            ..form.clone()
        };
        let field_at: Vec<usize> =
            (0..weights.len()).flat_map(|field| self.space.places(field).map(move |_| field)).collect();
        operator.for_each_matrix(&rated, &places, &places, &mut |cell, matrix| {
            for (at, entry) in matrix.iter_mut().enumerate() {
                let [row, column] = [at / places.len(), at % places.len()];
                let block = self.space.fields[field_at[row]].components();
                let is_mass = field_at[row] == field_at[column]
                    && weights[field_at[row]] > 0.0
                    && row.abs_diff(column) % block == 0;
                *entry *= f64::from(is_mass);
            }
            let mass = widened(matrix, OVERWHELMING.recip());
            gradients.iter().for_each(|gradients| {
                add(Assembly::STIFFNESS, cell, gradients.constraint(cell, size, &mass))
            });
            add(Assembly::MASS, cell, mass);
        });

        let spread = gradients
            .as_ref()
            .zip(index.magnetic)
            .map(|(gradients, field)| gradients.spread(mesh, &assembly.space, field, wave));
        let mut pencil =
            assembly.finish(*comm, constraints, &weights, self.slowest_diffusion(&weights, dot(wave, wave)));
        pencil.spread = spread.unwrap_or_default();
        pencil.givers =
            gradients.iter().flat_map(Gradients::own_nodes).map(|node| self.space.owned + node).collect();
        if norm(wave) == 0.0 {
            pencil.scalars = self.free_scalars(&form);
            pencil.invariants = self.invariants(&weights)?;
        }
        Ok(Linearised { discretization: self, wave, weights, pencil, rates })
    }
}
