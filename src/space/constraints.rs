//! The unknowns, and directions of nodes, that boundary conditions take out of a system.

use std::collections::BTreeMap;

use crate::element::vector::{Vector, combine, padded};
use crate::real::Real;

/// The symmetric matrix that removes a node's constrained directions.
pub type Projector = [Vector; 3];

/// The orthogonal projection P from a local vector onto what is free to vary. It covers ghosts too.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constraints {
    pub fixed: Vec<bool>,
    /// Nodes that may move in some directions only, by their first unknown.
    pub sliding: BTreeMap<usize, Projector>,
    /// The number of unknowns in a sliding node.
    pub block: usize,
}

impl Constraints {
    /// Applies P to a local vector, or to its own part.
    pub fn project(&self, vector: &mut [f64]) {
        for (value, &fixed) in vector.iter_mut().zip(&self.fixed) {
            *value = if fixed { 0.0 } else { *value };
        }
        self.slide(0, vector);
    }

    /// The part of `project` that concerns sliding nodes, on the `entries` of a vector from the unknown `start` on.
    pub fn slide<T: Real>(&self, start: usize, entries: &mut [T]) {
        for (&first, projector) in self.sliding.range(start..start + entries.len()) {
            let node = &mut entries[first - start..][..self.block];
            let free =
                combine(std::array::from_fn(|i| node.get(i).map_or(0.0, |&value| value.into())), projector);
            node.iter_mut().zip(free).for_each(|(value, free)| *value = T::of(free));
        }
    }

    /// Calls `each` with the place among `entries`, and the value, of all that `slide` would take away.
    pub fn blocked(&self, start: usize, entries: &[f64], mut each: impl FnMut(usize, f64)) {
        for (&first, projector) in self.sliding.range(start..start + entries.len()) {
            let node = &entries[first - start..][..self.block];
            let free = combine(padded(node), projector);
            (0..self.block).for_each(|i| each(first - start + i, node[i] - free[i]));
        }
    }

    /// Turns a square element `matrix` on the unknowns `dofs` into P `matrix` P.
    pub fn project_matrix(&self, dofs: &[usize], matrix: &mut [f64]) {
        let size = dofs.len();
        for (i, dof) in dofs.iter().enumerate() {
            if self.fixed[*dof] {
                matrix[i * size..][..size].fill(0.0);
                matrix[i..].iter_mut().step_by(size).for_each(|entry| *entry = 0.0);
            } else if let Some(projector) = self.sliding.get(dof) {
                for (along, across) in [(size, 1), (1, size)] {
                    for other in 0..size {
                        let at = |component: usize| (i + component) * along + other * across;
                        let node = std::array::from_fn(|c| if c < self.block { matrix[at(c)] } else { 0.0 });
                        let free = combine(node, projector);
                        (0..self.block).for_each(|component| matrix[at(component)] = free[component]);
                    }
                }
            }
        }
    }
}
