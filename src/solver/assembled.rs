//! The whole system as one distributed sparse matrix.

use super::system::System;
use crate::element::simplex::reference_vertex;
use crate::error::Result;
use crate::mhd::{Discretization, MAGNETIC, PRESSURE, Terms, VELOCITY};
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Index, Matrix};
use crate::space::Pattern;

/// The scaled pressure diagonal is minus this. It lets a factorisation pass the constant that a closed
/// domain leaves open, and changes a correction by about as much, relatively.
const REGULARISATION: f64 = 1e-13;

/// The blocks that the weak form fills.
const COUPLED: [[usize; 2]; 6] = [
    [VELOCITY, VELOCITY],
    [VELOCITY, PRESSURE],
    [PRESSURE, VELOCITY],
    [VELOCITY, MAGNETIC],
    [MAGNETIC, VELOCITY],
    [MAGNETIC, MAGNETIC],
];

/// Without a field, the magnetic rows are the identity's.
fn blocks(system: &System) -> &'static [[usize; 2]] {
    if system.has_field() { &COUPLED } else { &COUPLED[..3] }
}

/// An empty matrix with room for exactly the system's entries. Collective.
pub fn allocate(system: &System) -> Result<Matrix> {
    let Discretization { comm, space, .. } = &*system.discretization;

    let mut counts = vec![[0 as Index; 2]; space.owned];
    for &[row_field, column_field] in blocks(system) {
        let (rows, columns) = (&space.fields[row_field], &space.fields[column_field]);
        let pattern = Pattern::new(rows, columns);
        for node in 0..rows.nodes.owned {
            for count in &mut counts[space.dofs(row_field, node)] {
                let more = pattern.own_and_other(node, columns);
                *count = [count[0] + more[0] as Index, count[1] + more[1] as Index];
            }
        }
    }
    for field in (0..3).filter(|&field| !blocks(system).contains(&[field, field])) {
        counts[space.range(field)].iter_mut().for_each(|count| count[0] += 1);
    }
    Matrix::sparse(*comm, space.owned, &counts, 1)
}

/// Sets `matrix` to the scaled system of `terms`. Each rank adds its own rows, from its own cells and its
/// ghosts. Collective.
pub fn fill(system: &System, terms: &Terms, matrix: &mut Matrix) -> Result<()> {
    let _timer = timers::time(Phase::Assembly);
    let Discretization { comm, space, operator, constraints, .. } = &*system.discretization;
    let mut indices: Vec<Index> = (comm.offset_and_total(space.owned).0 as Index..).take(space.len).collect();
    let mut scale = system.scale().clone();
    scale.resize(space.len, 0.0);
    space.halo.update(&mut indices, 1);
    space.halo.update(&mut scale, 1);

    matrix.clear()?;
    let fields = if system.has_field() { 3 } else { 2 };
    let places: Vec<usize> = (0..operator.places(fields - 1).end).collect();
    let (mut dofs, mut rows, mut columns, mut values, mut result) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Ok(()));
    operator.for_each_matrix(terms, [&places, &places], |cell, entries| {
        dofs.clear();
        dofs.extend((0..fields).flat_map(|field| space.cell_dofs(field, cell)));
        constraints.project_matrix(&dofs, entries);
        // Fixed unknowns get no entries, which keeps them out of a factorisation's fill.
        let index = |&dof: &usize| if constraints.fixed[dof] { -1 } else { indices[dof] };
        for block in blocks(system) {
            let [tests, trials] = block.map(|field| operator.places(field));
            rows.clear();
            rows.extend(
                dofs[tests.clone()].iter().map(|dof| if *dof < space.owned { index(dof) } else { -1 }),
            );
            columns.clear();
            columns.extend(dofs[trials.clone()].iter().map(index));
            values.clear();
            for i in tests {
                values.extend(
                    trials.clone().map(|j| scale[dofs[i]] * entries[i * dofs.len() + j] * scale[dofs[j]]),
                );
            }
            if result.is_ok() {
                result = matrix.add(&rows, &columns, &values);
            }
        }
    });
    result?;

    for dof in 0..space.owned {
        let is_idle = constraints.fixed[dof] || !system.has_field() && space.range(MAGNETIC).contains(&dof);
        let diagonal =
            if is_idle { 1.0 } else { -REGULARISATION * f64::from(space.range(PRESSURE).contains(&dof)) };
        matrix.add(&indices[dof..=dof], &indices[dof..=dof], &[diagonal])?;
    }
    for (&first, projector) in constraints.sliding.range(..space.owned) {
        let (node, dim) = (&indices[first..first + constraints.block], constraints.block);
        let blocked: Vec<f64> = (0..dim * dim)
            .map(|at| reference_vertex(at / dim + 1)[at % dim] - projector[at / dim][at % dim])
            .collect();
        matrix.add(node, node, &blocked)?;
    }
    matrix.assemble()
}
