use super::*;
use crate::solver::{Advisor, Forecast, Solver};
use crate::testing::{discretize, on_ranks};

#[test]
fn a_disturbed_state_shows_in_the_energy_defect_and_the_drift() {
    on_ranks(&[1, 2], |comm| {
        let (discretization, settings) = discretize(comm, 3, "manufactured", &["solver.tolerance=1e-12"]);
        let history = discretization.start(discretization.initial_values().unwrap());
        let mut step =
            discretization.begin_step(&history, &mut Loads::new(&discretization), 0.1, 0.1).unwrap();
        let forecast = Forecast::new(discretization.mesh.counts(), &settings.problem, comm.size);
        let mut solver =
            Solver::new(&discretization, Advisor::new(&discretization, settings.solver, forecast, 0.0))
                .unwrap();
        solver.solve(&mut step.linear, Some(&history), 1.0).unwrap();

        let monitor = Monitor::new(&discretization);
        let measure = |field: usize, disturbance: f64| {
            let mut fields = discretization.end_step(&history, &step);
            let free =
                discretization.space.range(field).filter(|&dof| !discretization.constraints.fixed[dof]);
            free.for_each(|dof| fields.values[dof] += disturbance);
            let diagnostics = monitor
                .measure(&discretization, &discretization.state(fields), Some((&history, &step)))
                .unwrap();
            (diagnostics.energy_defect, diagnostics.divergence_drift)
        };
        let (sound, flow, field) = (measure(VELOCITY, 0.0), measure(VELOCITY, 1e-3), measure(MAGNETIC, 1e-3));
        assert!(sound.0 < 1e-10 && sound.1 < 1e-10, "{sound:?}");
        assert!(flow.0 > 1e-4 && flow.1 < 1e-10, "{flow:?}");
        assert!(field.0 > 1e-5 && field.1 > 1e-4, "{field:?}");
    });
}
