//! The pressure's column of the velocity's rows, assembled in single precision for the preconditioner.

use crate::mhd::{Discretization, PRESSURE, Terms, VELOCITY};
use crate::parallel::Halo;
use crate::space::Pattern;

pub struct Gradient {
    pattern: Pattern,
    /// A velocity node's components, filled up to one vector instruction.
    entries: Vec<[f32; 4]>,
    halo: Halo,
    dim: usize,
    /// For each local pressure node.
    work: Vec<f32>,
    parts: Vec<[f32; 4]>,
}

impl Gradient {
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, space, operator, .. } = discretization;
        let (velocity, pressure) = (&space.fields[VELOCITY], &space.fields[PRESSURE]);
        let pattern = Pattern::new(velocity, pressure);
        let mut entries = vec![[0.0; 4]; pattern.columns.len()];
        let [rows, columns] = [VELOCITY, PRESSURE].map(|field| operator.places(field).collect::<Vec<_>>());
        operator.for_each_matrix(
            &Terms { pressure_gradient: true, ..Terms::default() },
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
        Self {
            pattern,
            entries,
            halo: pressure.nodes.halo.clone(),
            dim: mesh.dim,
            work: vec![0.0; pressure.nodes.len()],
            parts: vec![[0.0; 4]; pressure.nodes.len()],
        }
    }

    /// Sets the own `force` to the product with the own `pressure`. Collective.
    pub fn multiply(&mut self, pressure: &[f64], force: &mut [f64]) {
        self.work.iter_mut().zip(pressure).for_each(|(work, &value)| *work = value as f32);
        self.halo.update(&mut self.work, 1);
        if self.dim == 2 { self.multiply_rows::<2>(force) } else { self.multiply_rows::<3>(force) }
    }

    fn multiply_rows<const D: usize>(&self, force: &mut [f64]) {
        for (row, node) in force.as_chunks_mut::<D>().0.iter_mut().enumerate() {
            let mut sums = [0.0; 4];
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                (0..4).for_each(|c| sums[c] += entry[c] * self.work[column as usize]);
            }
            node.iter_mut().zip(sums).for_each(|(force, sum)| *force = sum.into());
        }
    }

    /// Subtracts the transpose's product with the own `velocity` from the own `continuity` rows. Collective.
    pub fn subtract_transposed(&mut self, velocity: &[f64], continuity: &mut [f64]) {
        self.parts.fill([0.0; 4]);
        if self.dim == 2 {
            self.add_columns::<2>(velocity)
        } else {
            self.add_columns::<3>(velocity)
        }
        self.work.iter_mut().zip(&self.parts).for_each(|(sum, parts)| *sum = parts.iter().sum());
        self.halo.accumulate(&mut self.work, 1);
        continuity.iter_mut().zip(&self.work).for_each(|(row, &sum)| *row -= f64::from(sum));
    }

    fn add_columns<const D: usize>(&mut self, velocity: &[f64]) {
        let parts = &mut self.parts[..];
        for (row, node) in velocity.as_chunks::<D>().0.iter().enumerate() {
            let node: [f32; 4] = std::array::from_fn(|c| node.get(c).map_or(0.0, |&value| value as f32));
            for (&column, entry) in self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]) {
                let sums = &mut parts[column as usize];
                *sums = std::array::from_fn(|c| sums[c] + entry[c] * node[c]);
            }
        }
    }
}
