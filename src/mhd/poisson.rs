//! Poisson's equation on the whole mesh.

use crate::element::vector::scale;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::solver::{Approach, Auxiliary, Elements};
use crate::space::{Part, ReferenceForm, Space};

/// The mass matrix times this over the domain's size squared decides the constant, and is about the relative error.
const SHIFT: f64 = 1e-9;
/// In 3D, multigrid is faster than factors above so many unknowns, unless the cells are this stretched on the mean.
const MOST_FACTORED: u64 = 30_000;
const STRETCHED: f64 = 15.0;

/// The matrix of a cell.
pub fn laplacian(mesh: &Mesh, space: &Space) -> impl Fn(usize) -> Vec<f64> {
    let [mass, stiffness] =
        [Part::Value, Part::Derivative].map(|part| ReferenceForm::new(&space.element, part));
    let shift = SHIFT / mesh.extents().iter().map(|extent| extent * extent).sum::<f64>();
    move |cell| {
        let jacobian = mesh.geometry(cell).straight;
        let parts = stiffness
            .matrix(&jacobian, |slope| slope)
            .zip(mass.matrix(&jacobian, |value| scale(shift, value)));
        parts.map(|(stiffness, mass)| stiffness + mass).collect()
    }
}

/// On a scalar Lagrange `space`, with zero at the own nodes that are fixed. Gives nothing if all are. Collective.
pub fn solver(
    mesh: &Mesh,
    space: &Space,
    name: &'static str,
    is_fixed: &dyn Fn(usize) -> bool,
) -> Result<Option<Auxiliary>> {
    let aspect = |cell: usize| {
        let jacobian = mesh.geometry(cell).straight;
        jacobian.longest_edge() / jacobian.least_height()
    };
    let aspect = mesh.comm.sum((0..mesh.owned_cells).map(aspect).sum::<f64>()) / mesh.counts().cells();
    let is_large = mesh.dim == 3 && space.total_dofs() > MOST_FACTORED && aspect < STRETCHED;
    let elements = Elements {
        nodes: &space.nodes,
        block: 1,
        count: mesh.cells.len(),
        unknowns: &|cell| space.nodes_of(cell).iter().map(|&node| node as usize).collect(),
        matrix: &laplacian(mesh, space),
        is_fixed,
    };
    Auxiliary::new(mesh.comm, name, if is_large { Approach::Multigrid } else { Approach::Cholesky }, elements)
}
