//! Small linear problems beside a model's own, such as a potential's or an inlet's, as assembled matrices.

use super::factored::DIRECT;
use crate::error::{Error, Result};
use crate::parallel::{Comm, Halo, IndexMap};
use crate::petsc::{HAS_HYPRE, HAS_MUMPS, Index, Matrix, Preconditioner};
use crate::space::Pattern;

type Options = &'static [(&'static str, &'static str)];

const CHOLESKY: Options =
    if HAS_MUMPS { &[("pc_type", "cholesky"), ("pc_factor_mat_solver_type", "mumps")] } else { DIRECT };
const CONJUGATE_GRADIENTS: Options = &[
    ("pc_type", "ksp"),
    ("ksp_ksp_type", "cg"),
    ("ksp_ksp_rtol", "1e-8"),
    ("ksp_ksp_max_it", "2000"),
    ("ksp_pc_type", if HAS_HYPRE { "hypre" } else { "gamg" }),
    ("ksp_pc_hypre_boomeramg_coarsen_type", "HMIS"),
    ("ksp_pc_hypre_boomeramg_interp_type", "ext+i"),
    ("ksp_pc_hypre_boomeramg_P_max", "4"),
    ("ksp_pc_hypre_boomeramg_strong_threshold", "0.5"),
];
/// An iteration that leaves more than this share of the right side has failed.
const MOST_RESIDUAL: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Approach {
    Lu,
    /// This and the next need a symmetric and positive matrix.
    Cholesky,
    Multigrid,
}

/// A matrix by its elements, on `block` unknowns for each of the `nodes`. A rank must have all elements around its own nodes.
pub struct Elements<'a> {
    pub nodes: &'a IndexMap,
    pub block: usize,
    pub count: usize,
    /// An element's local unknowns.
    pub unknowns: &'a dyn Fn(usize) -> Vec<usize>,
    /// Its matrix, by rows.
    pub matrix: &'a dyn Fn(usize) -> Vec<f64>,
    /// Whether an own unknown is zero. So are those that are in no element.
    pub is_fixed: &'a dyn Fn(usize) -> bool,
}

pub struct Auxiliary {
    comm: Comm,
    name: &'static str,
    approach: Approach,
    inverse: Preconditioner,
    /// The own unknowns that are solved for.
    rows: Vec<usize>,
    halo: Halo,
    block: usize,
    len: usize,
}

impl Auxiliary {
    /// Its options begin with its `name`. Gives nothing if it has no unknown. Collective.
    pub fn new(
        comm: Comm,
        name: &'static str,
        approach: Approach,
        elements: Elements,
    ) -> Result<Option<Self>> {
        let Elements { nodes, block, count, unknowns, matrix: entries, is_fixed } = elements;
        let [owned, len] = [nodes.owned, nodes.len()].map(|nodes| nodes * block);
        let listed = |element: usize| unknowns(element).into_iter().map(|unknown| unknown as u32);
        let pattern = Pattern::from_cells(
            [owned, len],
            count,
            |element| listed(element).filter(|&row| (row as usize) < owned),
            listed,
        );
        let rows: Vec<usize> =
            (0..owned).filter(|&row| !pattern.row(row).is_empty() && !is_fixed(row)).collect();
        let (first, total) = comm.offset_and_total(rows.len());
        if total == 0 {
            return Ok(None);
        }
        let mut indices: Vec<Index> = vec![-1; len];
        rows.iter().zip(first as Index..).for_each(|(&row, index)| indices[row] = index);
        nodes.halo.update(&mut indices, block);

        let room = |&row: &usize| {
            let free = pattern.row(row).iter().filter(|&&column| indices[column as usize] >= 0);
            [true, false].map(|is_own| {
                free.clone().filter(|&&column| ((column as usize) < owned) == is_own).count() as Index
            })
        };
        let mut matrix = Matrix::sparse(comm, rows.len(), &rows.iter().map(room).collect::<Vec<_>>(), 1)?;
        drop(pattern);
        for element in 0..count {
            let unknowns = unknowns(element);
            let columns: Vec<Index> = unknowns.iter().map(|&unknown| indices[unknown]).collect();
            let own: Vec<Index> =
                unknowns.iter().map(|&row| if row < owned { indices[row] } else { -1 }).collect();
            matrix.add(&own, &columns, &entries(element))?;
        }
        matrix.assemble()?;

        // Multigrid needs rows on every rank.
        let approach = if approach == Approach::Multigrid && comm.any(rows.is_empty()) {
            Approach::Cholesky
        } else {
            approach
        };
        let (options, kind) = match approach {
            Approach::Lu => (DIRECT, "direct"),
            Approach::Cholesky => (CHOLESKY, "direct"),
            Approach::Multigrid => (CONJUGATE_GRADIENTS, "amg"),
        };
        let mut inverse = Preconditioner::new(comm, &format!("{name}_{kind}_"), options, matrix, rows.len())?;
        if comm.any(!inverse.set_up()?) {
            return Err(Error::run(format!(
                "the matrix of the {name} could not be factored. Check the mesh for flat cells, and the memory"
            )));
        }
        Ok(Some(Self { comm, name, approach, inverse, rows, halo: nodes.halo.clone(), block, len }))
    }

    /// The solution on all local unknowns, for the own rows of `right_side`. Collective.
    pub fn solve(&mut self, right_side: &[f64]) -> Result<Vec<f64>> {
        let rows = &self.rows;
        let mut solution = vec![0.0; self.len];
        self.inverse.apply(
            |input| input.iter_mut().zip(rows).for_each(|(input, &row)| *input = right_side[row]),
            |output| output.iter().zip(rows).for_each(|(output, &row)| solution[row] = *output),
        )?;
        if self.approach == Approach::Multigrid {
            let mut squares = [0.0; 2];
            self.inverse.reapply(|products| {
                for (product, &row) in products.iter().zip(rows) {
                    squares = [
                        squares[0] + (product - right_side[row]).powi(2),
                        squares[1] + right_side[row].powi(2),
                    ];
                }
            })?;
            self.comm.sum_each(&mut squares);
            if squares[0].is_nan() || squares[0] > MOST_RESIDUAL.powi(2) * squares[1] {
                let name = self.name;
                return Err(Error::run(format!(
                    "the solve for the {name} did not converge. Give the PETSc option -{name}_amg_pc_type lu"
                )));
            }
        }
        self.halo.update(&mut solution, self.block);
        Ok(solution)
    }
}
