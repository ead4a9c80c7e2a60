//! A block's lowest-order part, which PETSc inverts: linear Lagrange functions by one cycle of
//! BoomerAMG, and Whitney functions by one of AMS. For a direct solve, that part is the whole.

use super::{Apply, Block, Method};
use crate::element::simplex::entities;
use crate::element::vector::sub;
use crate::element::{Element, Family};
use crate::error::Result;
use crate::parallel::{Comm, Halo};
use crate::petsc::{HAS_HYPRE, Index, Matrix, Preconditioner, Vector};
use crate::real::Real;
use crate::solver::factored::DIRECT;
use crate::space::{Pattern, Space};

type Options = &'static [(&'static str, &'static str)];

/// The coarsening and interpolation that hypre recommends in 3D, which keep the coarse levels sparse.
const BOOMER: Options = &[
    ("pc_type", "hypre"),
    ("pc_hypre_type", "boomeramg"),
    ("pc_hypre_boomeramg_coarsen_type", "HMIS"),
    ("pc_hypre_boomeramg_interp_type", "ext+i"),
    ("pc_hypre_boomeramg_P_max", "4"),
    ("pc_hypre_boomeramg_strong_threshold", "0.35"),
    ("pc_hypre_boomeramg_no_CF", "true"),
    ("pc_hypre_boomeramg_relax_type_down", "l1scaled-SOR/Jacobi"),
    ("pc_hypre_boomeramg_relax_type_up", "l1scaled-SOR/Jacobi"),
];
const AMS: Options = &[("pc_type", "hypre"), ("pc_hypre_type", "ams")];
const SMOOTHED_AGGREGATION: Options = &[("pc_type", "gamg")];
/// Multigrid has nothing to coarsen below this many unknowns. A mesh so small that a rank has none is
/// solved directly too.
const FEWEST_FOR_MULTIGRID: u64 = 64;

/// The coarse matrix while it is assembled.
pub struct Coarse {
    space: Space,
    /// The coarse functions of a cell in terms of its fine ones: fine row, coarse row, weight.
    embedding: Vec<(usize, usize, f64)>,
    /// For each local coarse row, its index in the matrix, or -1 if it takes no part.
    indices: Vec<Index>,
    first_index: Index,
    matrix: Matrix,
    method: Method,
    result: Result<()>,
}

/// The correction from the coarse space.
pub struct CoarseCorrection {
    inverse: Preconditioner,
    /// For own fine rows: each with a local coarse row and its weight.
    transfer: Vec<(u32, u32, f64)>,
    halo: Halo,
    /// The right sides that the matrix serves.
    sides: usize,
    block: usize,
    owned: usize,
    work: Vec<f64>,
}

fn rows_of(space: &Space, rows_per_node: usize, cell: usize) -> impl Iterator<Item = usize> {
    space
        .nodes_of(cell)
        .iter()
        .flat_map(move |&node| node as usize * rows_per_node..(node as usize + 1) * rows_per_node)
}

impl Coarse {
    /// Collective.
    pub fn new(block: &Block, method: Method) -> Result<Self> {
        let (mesh, fine, k) = (block.mesh, &block.space.element, block.rows_per_node);
        let (element, embedding): (_, Vec<_>) = match fine.family() {
            _ if method == Method::Direct => {
                (fine.clone(), (0..block.space.nodes_per_cell * k).map(|row| (row, row, 1.0)).collect())
            }
            Family::Lagrange => {
                let points = fine.interpolations().into_iter().flat_map(|rule| rule.points).enumerate();
                let pairs = points.flat_map(|(node, at)| {
                    (0..4).filter(move |&v| at[v] != 0.0).map(move |v| (node, v, at[v]))
                });
                (
                    Element::lagrange(mesh.dim, 1),
                    pairs
                        .flat_map(|(node, v, weight)| (0..k).map(move |c| (node * k + c, v * k + c, weight)))
                        .collect(),
                )
            }
            Family::Nedelec => (
                Element::nedelec(mesh.dim, 1),
                (0..entities(mesh.dim, 1).count()).map(|edge| (edge * k, edge, 1.0)).collect(),
            ),
        };
        let space = Space::new(&mesh.entities, mesh.cells.len(), element, k);

        let nodes = space.rank_major_indices(mesh.comm);
        let mut indices: Vec<Index> = nodes
            .iter()
            .flat_map(|&node| (0..space.block).map(move |c| (node as usize * space.block + c) as Index))
            .collect();
        let first_index = indices.first().copied().unwrap_or(0);
        // A cell's first fine nodes lie on the entities that its coarse nodes lie on.
        for cell in 0..mesh.cells.len() {
            for (&coarse, _) in space
                .nodes_of(cell)
                .iter()
                .zip(block.space.nodes_of(cell))
                .filter(|(_, fine)| block.fixed[**fine as usize])
            {
                indices[coarse as usize * space.block..][..space.block].fill(-1);
            }
        }
        let pattern = Pattern::new(&space, &space);
        let counts: Vec<_> = (0..space.owned_dofs())
            .map(|row| pattern.own_and_other(row / space.block, &space).map(|n| n as Index))
            .collect();
        let matrix = Matrix::sparse(mesh.comm, counts.len(), &counts, space.block)?;
        Ok(Self { space, embedding, indices, first_index, matrix, method, result: Ok(()) })
    }

    /// Adds the Galerkin product of a cell's fine `matrix`.
    pub fn add(&mut self, block: &Block, cell: usize, matrix: &[f64]) {
        let (size, fine_size) =
            (self.space.dofs_per_cell(), block.space.nodes_per_cell * block.rows_per_node);
        let is_active = |(row, ..): &&(usize, usize, f64)| {
            !block.fixed[block.space.nodes_of(cell)[row / block.rows_per_node] as usize]
        };
        let active: Vec<_> = self.embedding.iter().filter(is_active).copied().collect();
        let (mut values, mut rows, mut columns) = (vec![0.0; size * size], vec![0; size], vec![0; size]);
        for &(row, i, left) in &active {
            active.iter().for_each(|&(column, j, right)| {
                values[i * size + j] += left * matrix[row * fine_size + column] * right
            });
        }
        for (i, row) in rows_of(&self.space, self.space.block, cell).enumerate() {
            columns[i] = self.indices[row];
            rows[i] = if row < self.space.owned_dofs() { columns[i] } else { -1 };
        }
        if self.result.is_ok() {
            self.result = self.matrix.add(&rows, &columns, &values);
        }
    }

    /// The edges' incidence with the vertices, and the components of their vectors. Collective.
    fn edges(&self, block: &Block) -> Result<(Matrix, Vec<Vector>)> {
        let (mesh, edges) = (block.mesh, self.space.nodes.owned);
        let vertices = Space::new(&mesh.entities, mesh.cells.len(), Element::lagrange(mesh.dim, 1), 1);
        let numbers = vertices.rank_major_indices(mesh.comm);
        let mut ends = vec![([0; 2], [0.0; 3]); edges];
        for cell in 0..mesh.owned_cells {
            for (edge, &node) in entities(mesh.dim, 1)
                .zip(self.space.nodes_of(cell))
                .filter(|(_, node)| (**node as usize) < edges)
            {
                let [tail, head] = [edge.vertices().next(), edge.vertices().last()]
                    .map(|end| end.expect("an edge has ends"));
                let corners = &mesh.cells[cell].corners;
                ends[node as usize] = (
                    [tail, head].map(|end| numbers[vertices.nodes_of(cell)[end] as usize] as Index),
                    sub(corners[head], corners[tail]),
                );
            }
        }
        let room = [
            vertices.nodes.owned.min(2) as Index,
            (vertices.nodes.total - vertices.nodes.owned as u64).min(2) as Index,
        ];
        let mut gradient = Matrix::sparse(mesh.comm, vertices.nodes.owned, &vec![room; edges], 1)?;
        (self.first_index..)
            .zip(&ends)
            .try_for_each(|(row, (columns, _))| gradient.add(&[row], columns, &[-1.0, 1.0]))?;
        gradient.assemble()?;
        let component = |axis: usize| {
            let mut vector = Vector::new(mesh.comm, edges)?;
            vector.write(|values| {
                values.iter_mut().zip(&ends).for_each(|(value, (_, along))| *value = along[axis])
            })?;
            Ok(vector)
        };
        Ok((gradient, (0..mesh.dim).map(component).collect::<Result<_>>()?))
    }

    /// The options that suit the matrix, and the prefix to keep them apart by. Collective.
    fn options(&self, comm: Comm) -> (Options, &'static str) {
        let is_tiny = self.space.total_dofs() < FEWEST_FOR_MULTIGRID || comm.any(self.space.nodes.owned == 0);
        match (self.space.element.family(), HAS_HYPRE) {
            _ if is_tiny || self.method == Method::Direct => (DIRECT, "direct_"),
            (Family::Lagrange, true) => (BOOMER, "amg_"),
            (Family::Lagrange, false) => (SMOOTHED_AGGREGATION, "amg_"),
            (Family::Nedelec, true) => (AMS, "ams_"),
            (Family::Nedelec, false) => (DIRECT, "direct_"),
        }
    }

    /// Gives nothing if it cannot be built. Collective.
    pub fn finish(mut self, block: &Block, prefix: &str) -> Result<Option<CoarseCorrection>> {
        let (comm, owned, k) = (block.mesh.comm, self.space.owned_dofs(), block.rows_per_node);
        self.result.clone()?;
        for (row, index) in (0..owned).zip(self.first_index..) {
            self.matrix.add(&[index], &[index], &[f64::from(self.indices[row] < 0)])?;
        }
        self.matrix.assemble()?;

        let (mut transfer, mut seen) = (Vec::new(), vec![false; block.space.nodes.owned]);
        for cell in 0..block.mesh.owned_cells {
            let (nodes, rows) = (
                block.space.nodes_of(cell),
                rows_of(&self.space, self.space.block, cell).collect::<Vec<_>>(),
            );
            for &(fine, coarse, weight) in &self.embedding {
                let node = nodes[fine / k] as usize;
                if seen.get(node) == Some(&false) && !block.fixed[node] && self.indices[rows[coarse]] >= 0 {
                    transfer.push(((node * k + fine % k) as u32, rows[coarse] as u32, weight));
                }
            }
            nodes
                .iter()
                .for_each(|&node| seen.get_mut(node as usize).into_iter().for_each(|seen| *seen = true));
        }
        let mut used = vec![false; self.space.nodes.len()];
        transfer.iter().for_each(|&(_, row, _)| used[row as usize / self.space.block] = true);
        let halo = self.space.nodes.halo.subset(comm, |node| used[node as usize]);

        let (options, name) = self.options(comm);
        let edges = (options == AMS).then(|| self.edges(block)).transpose()?;
        let mut inverse = Preconditioner::new(comm, &format!("{prefix}{name}"), options, self.matrix, owned)?;
        if let Some((gradient, components)) = &edges {
            inverse.set_edges(gradient, components)?;
        }
        if comm.any(!inverse.set_up()?) {
            return Ok(None);
        }
        let sides = block.space.block / k;
        Ok(Some(CoarseCorrection {
            inverse,
            transfer,
            halo,
            sides,
            block: self.space.block * sides,
            owned,
            work: vec![0.0; self.indices.len() * sides],
        }))
    }
}

impl CoarseCorrection {
    /// Adds the correction for the own fine `residual`. Collective.
    fn add<T: Real>(&mut self, residual: &[T], correction: &mut [T]) -> Result<()> {
        let sides = self.sides;
        self.work.fill(0.0);
        for &(fine, coarse, weight) in &self.transfer {
            (0..sides).for_each(|side| {
                self.work[coarse as usize * sides + side] +=
                    weight * residual[fine as usize * sides + side].into()
            });
        }
        self.halo.accumulate(&mut self.work, self.block);
        let work = std::cell::Cell::from_mut(&mut self.work[..self.owned * sides]).as_slice_of_cells();
        for side in 0..sides {
            let values = || work.iter().skip(side).step_by(sides);
            self.inverse.apply(
                |input| input.iter_mut().zip(values()).for_each(|(input, value)| *input = value.get()),
                |output| output.iter().zip(values()).for_each(|(&output, value)| value.set(output)),
            )?;
        }
        self.halo.update(&mut self.work, self.block);
        for &(fine, coarse, weight) in &self.transfer {
            (0..sides).for_each(|side| {
                correction[fine as usize * sides + side] +=
                    T::of(weight * self.work[coarse as usize * sides + side])
            });
        }
        Ok(())
    }
}

impl<T: Real> Apply<T> for CoarseCorrection {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) -> Result<()> {
        correction.fill(T::default());
        self.add(residual, correction)
    }
}
