//! The pressure's column of the velocity's rows, assembled in single precision for the preconditioner.

use crate::mhd::{Discretization, PRESSURE, Terms, VELOCITY};
use crate::parallel::Halo;
use crate::solver::system::System;
use crate::space::Pattern;

pub struct Gradient {
    pattern: Pattern,
    /// A velocity node's components, filled up to one vector instruction.
    entries: Vec<[f32; 4]>,
    halo: Halo,
}

impl Gradient {
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, space, operator, .. } = discretization;
        let (velocity, pressure) = (&space.fields[VELOCITY], &space.fields[PRESSURE]);
        let pattern = Pattern::new(
            velocity,
            velocity.nodes.owned,
            pressure,
            &(0..mesh.cells.len()).collect::<Vec<_>>(),
        );
        let mut entries = vec![[0.0; 4]; pattern.columns.len()];
        let [rows, columns] = [VELOCITY, PRESSURE].map(|field| operator.places(field).collect::<Vec<_>>());
        operator.for_each_matrix(
            &Terms { incompressibility: true, ..Terms::default() },
            [&rows, &columns],
            |cell, matrix| {
                let nodes = velocity.nodes_of(cell).iter().zip(matrix.chunks_exact(mesh.dim * columns.len()));
                for (&row, values) in nodes.filter(|(row, _)| (**row as usize) < velocity.nodes.owned) {
                    for (j, &column) in pressure.nodes_of(cell).iter().enumerate() {
                        let entry = &mut entries[pattern.position(row as usize, column)];
                        (0..mesh.dim).for_each(|c| entry[c] += values[c * columns.len() + j] as f32);
                    }
                }
            },
        );
        Self { pattern, entries, halo: pressure.nodes.halo.clone() }
    }

    /// The product with the scaled system's block. Collective.
    pub fn multiply(&self, system: &System, input: &[f64], output: &mut [f64]) {
        let Discretization { mesh, space, constraints, .. } = &*system.discretization;
        let scale = system.scale();
        let mut pressure: Vec<f32> =
            input.iter().zip(&scale[space.range(PRESSURE)]).map(|(p, scale)| (scale * p) as f32).collect();
        pressure.resize(space.fields[PRESSURE].nodes.len(), 0.0);
        self.halo.update(&mut pressure, 1);
        for (row, node) in output.chunks_exact_mut(mesh.dim).enumerate() {
            let mut sums = [0.0; 4];
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                (0..4).for_each(|c| sums[c] += entry[c] * pressure[column as usize]);
            }
            node.iter_mut()
                .zip(sums)
                .for_each(|(output, sum)| *output = scale[row * mesh.dim] * f64::from(sum));
        }
        constraints.slide(output);
    }
}
