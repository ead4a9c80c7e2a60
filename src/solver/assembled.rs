//! The whole system as one distributed sparse matrix.

use super::equations::Unknowns;
use super::system::System;
use crate::element::simplex::reference_vertex;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};
use crate::petsc::{Index, Matrix};
use crate::space::Pattern;

/// A multiplier's scaled diagonal is minus this. It lets a factorisation pass the constant that a closed domain
/// leaves open, and changes a correction by about as much, relatively.
const REGULARISATION: f64 = 1e-13;

/// An empty matrix with room for exactly the system's entries. Collective.
pub fn allocate(system: &System) -> Result<Matrix> {
    let Unknowns { mesh, space, .. } = system.unknowns();
    let blocks = system.operator().blocks();
    let mut counts = vec![[0 as Index; 2]; space.owned];
    for &[row_field, column_field] in &blocks {
        let rows = &space.fields[row_field];
        let columns = &space.fields[column_field];
        let pattern = Pattern::new(rows, columns);
        for node in 0..rows.nodes.owned {
            for count in &mut counts[space.dofs(row_field, node)] {
                let more = pattern.own_and_other(node, columns);
                *count = [count[0] + more[0] as Index, count[1] + more[1] as Index];
            }
        }
    }
    for field in system.fields().filter(|&field| !blocks.contains(&[field, field])) {
        counts[space.range(field)].iter_mut().for_each(|count| count[0] += 1);
    }
    Matrix::sparse(mesh.comm, space.owned, &counts, 1)
}

/// Sets `matrix` to the scaled system, with each field's `balance`. Each rank adds its own rows, from its own cells
/// and its ghosts. Collective.
pub fn fill(system: &System, balance: &[f64], matrix: &mut Matrix) -> Result<()> {
    let _timer = timers::time(Phase::Assembly);
    let Unknowns { mesh, space, constraints, .. } = system.unknowns();
    let operator = system.operator();
    let mut indices: Vec<Index> =
        (mesh.comm.offset_and_total(space.owned).0 as Index..).take(space.len).collect();
    let mut scale = system.scale().clone();
    scale.resize(space.len, 0.0);
    space.halo.update(&mut indices, 1);
    space.halo.update(&mut scale, 1);

    let blocks = operator.blocks();
    let fields: Vec<usize> = system.fields().filter(|field| blocks.as_flattened().contains(field)).collect();
    let places = |field: usize| {
        let before = fields.iter().take_while(|&&other| other < field);
        let start: usize = before.map(|&other| space.fields[other].dofs_per_cell()).sum();
        start..start + space.fields[field].dofs_per_cell()
    };
    // Fixed unknowns get no entries, which keeps them out of a factorisation's fill.
    let index = |&dof: &usize| if constraints.fixed[dof] { -1 } else { indices[dof] };

    matrix.clear()?;
    let mut dofs = Vec::new();
    let mut values = Vec::new();
    let mut result = Ok(());
    operator.for_each_matrix(&fields, &mut |cell, entries| {
        dofs.clear();
        dofs.extend(fields.iter().flat_map(|&field| space.cell_dofs(field, cell)));
        constraints.project_matrix(&dofs, entries);
        let columns: Vec<Index> = dofs.iter().map(index).collect();
        let rows: Vec<Index> =
            dofs.iter().map(|dof| if *dof < space.owned { index(dof) } else { -1 }).collect();
        for &[row_field, column_field] in &blocks {
            let tests = places(row_field);
            let trials = places(column_field);
            values.clear();
            for i in tests.clone() {
                let factor = balance[row_field] / balance[column_field] * scale[dofs[i]];
                values.extend(trials.clone().map(|j| factor * entries[i * dofs.len() + j] * scale[dofs[j]]));
            }
            if result.is_ok() {
                result = matrix.add(&rows[tests], &columns[trials], &values);
            }
        }
    });
    result?;

    for field in system.fields() {
        let regularisation = -REGULARISATION * f64::from(!blocks.contains(&[field, field]));
        for dof in space.range(field) {
            let diagonal = if scale[dof] == 0.0 { 1.0 } else { regularisation };
            matrix.add(&indices[dof..=dof], &indices[dof..=dof], &[diagonal])?;
        }
    }
    let dim = constraints.block;
    for (&first, projector) in
        constraints.sliding.range(..space.owned).filter(|(first, _)| scale[**first] != 0.0)
    {
        let node = &indices[first..first + dim];
        let blocked: Vec<f64> = (0..dim * dim)
            .map(|at| reference_vertex(at / dim + 1)[at % dim] - projector[at / dim][at % dim])
            .collect();
        matrix.add(node, node, &blocked)?;
    }
    matrix.assemble()
}
