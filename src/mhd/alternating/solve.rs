//! The induced field in the frequency domain.
//!
//! With the stiffness K and the mass M, its parts x and y in sin ωt and cos ωt obey K x - ωM y = f and K y + ωM x = g. Adding 2ωM y to
//! both sides of the second gives a system that takes two real solves with K + ωM, as a time step does. Iterating with it converges
//! whatever the frequency and the mesh, since it leaves at most half of any error (Axelsson and Kucherov).

use std::rc::Rc;

use super::Alternating;
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::mhd::equations::Statement;
use crate::mhd::form::Form;
use crate::mhd::problem::{Problem, Scheme};
use crate::mhd::{Chooser, Discretization, Forecast};
use crate::solver::Guess;
use crate::solver::settings::{OperatorKind, SolverSettings};

/// Going this much further in each iteration leaves at most a third.
const RELAXATION: f64 = 4.0 / 3.0;
/// Each solve leaves this share of its first residual.
const SOLVE_TOLERANCE: f64 = 0.01;
/// The iteration ends at this share of `solver.tolerance`, or at the second of these.
const TOLERANCE: [f64; 2] = [0.1, 1e-10];
/// A part that is this small beside the other has its rounding.
const NEGLIGIBLE: f64 = 1e-4;
const MOST_ITERATIONS: usize = 60;
/// About the solves that it takes.
const SOLVES: f64 = 26.0;
/// Without a skin effect, the mass term is this share of the stiffness of the longest wave.
const TRACE: f64 = 1e-7;

pub struct Induced {
    /// As `Eddies` has them.
    pub parts: [Vec<f64>; 2],
    pub felt: f64,
    /// Of all linear solves.
    pub iterations: usize,
}

/// The right side of one equation.
struct Load {
    rows: Vec<f64>,
    targets: Vec<f64>,
}

impl Discretization {
    /// The same mesh, materials and walls, with a magnetic field that evolves and nothing else. Collective.
    fn field_alone(&self, field: usize, origin: &str) -> Result<Self> {
        let mut fields = self.problem.fields[..=field].to_vec();
        fields[self.index.velocity].imposed = Some(Formula::constant(&vec![0.0; self.problem.components()]));
        fields[field].is_instant = false;
        fields[field].background = None;
        let problem = Problem {
            fields,
            terms: Vec::new(),
            scheme: Scheme::BackwardEuler,
            is_implicit: false,
            applied: None,
            mean_velocity: None,
            rotation: None,
            heat: None,
            ..self.problem.clone()
        };
        Self::new(self.mesh.clone(), problem, origin)
    }

    /// Collective.
    pub(super) fn induced_by(
        &self,
        alternating: &Alternating,
        settings: SolverSettings,
        memory: f64,
    ) -> Result<Induced> {
        let field = self.index.magnetic.expect("the model has one");
        let alone = Rc::new(self.field_alone(field, &alternating.origin)?);
        let range = alone.space.range(field);
        let frequency = alternating.frequency;
        let rate = if alternating.knows_induced {
            frequency
        } else {
            TRACE * self.problem.physics.resistivity * self.longest_wave()
        };

        let load = |part: usize, factor: f64| -> Result<Load> {
            let applied = &alternating.parts[part];
            let rows = alone.inducing(field, &[(factor, &alone.flux(field, applied, 0.0)?)])?;
            Ok(Load {
                rows,
                targets: alone
                    .fluxes_through_holes(applied, 0.0, 0.5)?
                    .iter()
                    .map(|flux| -factor * flux)
                    .collect(),
            })
        };
        let [f, g] = [load(0, frequency)?, load(1, -frequency)?];
        let both = Load {
            rows: f.rows.iter().zip(&g.rows).map(|(f, g)| f + g).collect(),
            targets: f.targets.iter().zip(&g.targets).map(|(f, g)| f + g).collect(),
        };

        let mut form = Form { diffusion: true, scalars: true, ..Form::empty(field + 1).only(&[field]) };
        form.mass[field] = rate;
        let forecast = Forecast::new(alone.mesh.counts(), &alone.problem, self.comm.size);
        let rough =
            SolverSettings { tolerance: SOLVE_TOLERANCE, operator: OperatorKind::MatrixFree, ..settings };
        let chooser = Chooser::new(&alone, rough, forecast, memory).for_solves(SOLVES);
        let mut solver = alone.solver(chooser.settings, "alternating_");
        // Solves (K + ωM) solution = load + ωM massive.
        let mut solve = |load: &Load, massive: &[f64], solution: &mut [f64]| {
            let mut right_side = vec![0.0; alone.space.owned];
            let sums =
                load.rows.iter().zip(alone.field_mass(field, massive)).map(|(load, mass)| load + rate * mass);
            right_side[range.clone()].iter_mut().zip(sums).for_each(|(row, sum)| *row = sum);
            let statement = Statement::linear(form.clone(), right_side, load.targets.clone());
            let failure = solver.solve(
                &alone.equations(&chooser, &statement, None).gauged(),
                solution,
                Guess::Given,
                &mut drop,
            )?;
            failure.map_or(Ok(()), |failure| {
                Err(alone.explain(&failure).with_note("That was the solve for the alternating field"))
            })
        };
        let size = |values: &[f64]| {
            let own = &values[range.clone()];
            self.comm
                .sum(
                    own.iter()
                        .zip(alone.field_mass(field, own))
                        .map(|(value, mass)| value * mass)
                        .sum::<f64>(),
                )
                .abs()
                .sqrt()
        };

        let tolerance = (TOLERANCE[0] * settings.tolerance).max(TOLERANCE[1]);
        let [mut sum, mut next, mut x, mut y] = [(); 4].map(|()| alone.space.zeros());
        for iteration in 0..MOST_ITERATIONS {
            let mut massive: Vec<f64> = y[range.clone()].iter().map(|y| 2.0 * y).collect();
            solve(&both, &massive, &mut sum)?;
            massive.iter_mut().zip(&sum[range.clone()]).for_each(|(massive, sum)| *massive -= sum);
            solve(&g, &massive, &mut next)?;

            let of_x: Vec<f64> = (0..x.len()).map(|at| sum[at] - next[at] - x[at]).collect();
            let of_y: Vec<f64> = next.iter().zip(&y).map(|(next, y)| next - y).collect();
            let relaxation = if iteration == 0 { 1.0 } else { RELAXATION };
            let [of_x, of_y] = [(&mut x, of_x), (&mut y, of_y)].map(|(part, change)| {
                part.iter_mut().zip(&change).for_each(|(value, change)| *value += relaxation * change);
                [size(&change), size(part)]
            });
            if [of_x, of_y]
                .iter()
                .all(|[change, own]| *change <= tolerance * own.max(NEGLIGIBLE * (of_x[1] + of_y[1])))
            {
                let parts = [y, x].map(|part| self.adopted(field, &alone, &part));
                return Ok(Induced { parts, felt: rate / frequency, iterations: solver.iterations() });
            }
        }
        Err(Error::run(format!(
            "{}: the induced field has not converged in {MOST_ITERATIONS} iterations. Raise solver.tolerance",
            alternating.origin
        )))
    }

    /// The local vector with the magnetic `field` and the circuits that `values` has in an `other` discretisation. Collective.
    fn adopted(&self, field: usize, other: &Self, values: &[f64]) -> Vec<f64> {
        let mut adopted = self.space.zeros();
        adopted[self.space.range(field)].copy_from_slice(&values[other.space.range(field)]);
        adopted[self.space.scalars.start..][..other.scalars.len()]
            .copy_from_slice(&values[other.space.scalars.clone()]);
        self.space.halo.update(&mut adopted, 1);
        adopted
    }
}
