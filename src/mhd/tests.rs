use std::rc::Rc;

use super::*;
use crate::case::Settings;
use crate::element::Element;
use crate::element::vector::{Vector, scale};
use crate::mesh::Mesh;
use crate::solver::{Equations, Guess};
use crate::testing::{discretize, irregular_mesh, on_ranks};

/// A problem whose first step is set up.
pub struct FirstStep {
    pub discretization: Rc<Discretization>,
    pub chooser: Chooser,
    pub history: History,
    pub step: Step,
}

impl FirstStep {
    /// Collective.
    pub fn new((discretization, settings): (Rc<Discretization>, Settings)) -> Self {
        let forecast =
            Forecast::new(discretization.mesh.counts(), &settings.problem, discretization.comm.size);
        let chooser = Chooser::new(&discretization, settings.solver, forecast, 0.0);
        let history = discretization.start(discretization.initial_values().unwrap());
        let last = Monitor::new(&discretization).measure(&discretization, history.now(), None, &[]).unwrap();
        let step =
            discretization.begin_step(&history, &last, &mut Loads::new(&discretization), 0.1, 0.1).unwrap();
        Self { discretization, chooser, history, step }
    }

    /// Returns the iterations. Collective.
    fn solve(&mut self) -> usize {
        let mut solver = self.discretization.solver(self.chooser.settings, "");
        let equations =
            self.discretization.equations(&self.chooser, &self.step.statement, Some(&self.history));
        assert!(solver.solve(&equations, &mut self.step.unknown, Guess::Given, &mut drop).unwrap().is_none());
        solver.iterations()
    }

    /// Of the step's end, with a `disturbance` added to the free unknowns of `field`. Collective.
    fn measure(&self, field: &str, disturbance: f64) -> Diagnostics {
        let Self { discretization, history, step, .. } = self;
        let mut solution = discretization.end_step(history, step);
        let range = discretization.space.range(discretization.layout().position(field));
        range
            .filter(|&dof| !discretization.constraints.fixed[dof])
            .for_each(|dof| solution.values[dof] += disturbance);
        Monitor::new(discretization)
            .measure(discretization, &discretization.state(solution), Some((history, step)), &[])
            .unwrap()
    }
}

const TIGHT: &str = "solver.tolerance=1e-12";

#[test]
fn a_disturbed_state_shows_in_the_energy_defect_and_the_drift() {
    on_ranks(&[1, 2], |comm| {
        let mut first = FirstStep::new(discretize(irregular_mesh(comm, 3, 3, 0), "manufactured", &[TIGHT]));
        first.solve();
        let [sound, flow, field] =
            [("u", 0.0), ("u", 1e-3), ("B", 1e-3)].map(|(field, by)| first.measure(field, by));
        assert!(sound.energy_defect < 1e-10 && sound.divergence_drift < 1e-10, "{sound:?}");
        assert!(flow.energy_defect > 1e-4 && flow.divergence_drift < 1e-10, "{flow:?}");
        assert!(field.energy_defect > 1e-5 && field.divergence_drift > 1e-4, "{field:?}");
    });
}

/// Bends the cells that reach above y = 1/2, the boundary's too, by a smooth map's quadratic interpolant.
fn bent(mut mesh: Mesh) -> Mesh {
    let dim = mesh.dim;
    let offset = |[x, y, z]: Vector| {
        scale(0.3 * (y - 0.5).max(0.0).powi(2), [(3.0 * y + z).sin(), (3.0 * x).cos(), x * (dim - 2) as f64])
    };
    let nodes = Element::lagrange(dim, 2).points();
    mesh.outline.map_degree = 2;
    for cell in 0..mesh.cells.len() {
        let bend: Vec<Vector> = nodes.iter().map(|at| offset(mesh.geometry(cell).position(at))).collect();
        if bend.iter().any(|offset| *offset != [0.0; 3]) {
            mesh.bends.insert(cell, bend);
        }
    }
    mesh
}

#[test]
fn curved_cells_keep_the_laws_and_a_linear_solution() {
    on_ranks(&[1, 3], |comm| {
        for (dim, case, rest) in [(2, "hartmann", ""), (3, "manufactured", ", 0")] {
            let walls = "boundary.1={on=ymax, magnetic={conductance=0.3}}";
            let mut first =
                FirstStep::new(discretize(bent(irregular_mesh(comm, dim, 3, 0)), case, &[TIGHT, walls]));
            assert!(comm.any(!first.discretization.mesh.bends.is_empty()));
            first.solve();
            let found = first.measure("u", 0.0);
            assert!(found.energy_defect < 1e-10 && found.divergence_drift < 1e-10, "{found:?}");

            // A shear flow along a uniform field. Quadratic cells hold both exactly.
            let fields = format!("u=[y, 0{rest}], B=[1, 0{rest}]");
            let sets = [
                TIGHT,
                "source={}",
                &format!("initial={{{fields}}}"),
                &format!("exact={{{fields}, p=0}}"),
                &format!("boundary=[{{on=all, velocity=[y, 0{rest}]}}]"),
                "physics={viscosity=1, lorentz=1, resistivity=1, induction=1}",
            ];
            let mut first = FirstStep::new(discretize(bent(irregular_mesh(comm, dim, 3, 0)), case, &sets));
            first.solve();
            let found = first.measure("u", 0.0);
            assert!(found.fields.iter().all(|field| field.error.unwrap() < 1e-9), "{found:?}");
        }
    });
}

#[test]
fn a_flow_is_solved_without_a_mass_term() {
    on_ranks(&[1, 3], |comm| {
        for preconditioner in ["auto", "factored"] {
            let sets = [
                TIGHT,
                "physics={model=hydrodynamic, viscosity=0.5}",
                "time.scheme=backward-euler",
                "initial={}",
                "source={}",
                "boundary=[{on=all, velocity=[y*(1 - y), 0, 0]}]",
                "exact={u=[y*(1 - y), 0, 0], p=-x}",
                &format!("solver.preconditioner={preconditioner}"),
            ];
            let mut first = FirstStep::new(discretize(irregular_mesh(comm, 3, 4, 0), "manufactured", &sets));
            first.step.statement.form.mass.fill(0.0);
            let iterations = first.solve();
            let found = first.measure("u", 0.0);
            assert!(found.fields.iter().all(|field| field.error.unwrap() < 1e-9), "{found:?}");
            assert!(iterations < 60, "{iterations}");
        }
    });
}

#[test]
fn newtons_operator_is_the_derivative_of_the_residual() {
    on_ranks(&[1, 3], |comm| {
        for (dim, case) in [(2, "hartmann"), (3, "manufactured")] {
            let walls = "boundary=[{on=xmax, velocity=outflow}, {on=ymax, velocity=slip, magnetic={conductance=0.3}}]";
            let first = FirstStep::new(discretize(
                irregular_mesh(comm, dim, 3, 0),
                case,
                &["time.implicit=true", walls],
            ));
            let space = &first.discretization.space;
            let equations = first.discretization.equations(&first.chooser, &first.step.statement, None);
            let mut random = fastrand::Rng::with_seed(comm.rank as u64);
            let [state, mut direction] =
                [(); 2].map(|()| (0..space.len).map(|_| random.f64() - 0.5).collect::<Vec<f64>>());
            let residual = |along: f64| {
                equations.residual(
                    &mut state
                        .iter()
                        .zip(&direction)
                        .map(|(state, direction)| state + along * direction)
                        .collect::<Vec<_>>(),
                )
            };
            let [ahead, behind, _] = [1e-6, -1e-6, 0.0].map(residual);
            let mut product = space.zeros();
            equations.operator(0.0).apply(&mut direction, &mut product);
            first.discretization.constraints.project(&mut product);
            let size =
                comm.max(product[..space.owned].iter().fold(0.0, |size: f64, row| size.max(row.abs())));
            for dof in 0..space.owned {
                let difference = (behind[dof] - ahead[dof]) / 2e-6;
                assert!(
                    (product[dof] - difference).abs() < 1e-8 * size,
                    "{dim}D: {} and {difference}",
                    product[dof]
                );
            }
        }
    });
}
