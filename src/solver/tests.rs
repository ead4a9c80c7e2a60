use std::rc::Rc;

use super::assembled;
use super::system::System;
use crate::mhd::Loads;
use crate::parallel::mix;
use crate::petsc::Vector;
use crate::testing::{discretize, on_ranks};

#[test]
fn the_two_operators_agree_to_rounding() {
    on_ranks(&[1, 3], |comm| {
        for (dim, k, m) in (2..=3)
            .flat_map(|dim| (2..=4).flat_map(move |k| (1..=3).map(move |m| (dim, k, m))))
            .filter(|&(dim, k, m)| dim == 2 || k + m != 5)
        {
            let walls = "boundary=[{on=xmin, velocity=slip, magnetic={conductance=0.3}}, {on=xmax, velocity=outflow, magnetic=pseudo-vacuum}]";
            let sets = [walls, &format!("elements={{velocity={k}, magnetic={m}}}")];
            let (discretization, _) =
                discretize(comm, dim, if dim == 2 { "hartmann" } else { "manufactured" }, &sets);
            let history = discretization.start(discretization.initial_values().unwrap());
            let step =
                discretization.begin_step(&history, &mut Loads::new(&discretization), 0.1, 0.1).unwrap();
            let (owned, system) = (discretization.space.owned, Rc::new(System::new(discretization)));
            system.set_terms(step.linear.terms);
            system.balance.set(3.0);
            let mut matrix = assembled::allocate(&system).unwrap();
            assembled::fill(&system, &system.balanced_terms(), &mut matrix).unwrap();

            let x: Vec<f64> = (0..owned).map(|dof| mix(dof as u64) as f64 / u64::MAX as f64).collect();
            let (mut input, mut output, mut matrix_free) =
                (Vector::new(comm, owned).unwrap(), Vector::new(comm, owned).unwrap(), vec![0.0; owned]);
            input.write(|input| input.copy_from_slice(&x)).unwrap();
            matrix.multiply(&input, &mut output).unwrap();
            system.multiply([0..owned, 0..owned], true, &x, &mut matrix_free);
            let product = output.read(<[f64]>::to_vec).unwrap();
            for (assembled, matrix_free) in product.iter().zip(&matrix_free) {
                assert!(
                    (assembled - matrix_free).abs() < 1e-12,
                    "{dim}D, P{k}, N{m}: {assembled} {matrix_free}"
                );
            }
            assert!(comm.any(matrix_free.iter().any(|value| value.abs() > 1.0)));
        }
    });
}
