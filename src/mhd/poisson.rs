//! Poisson's equation on the whole mesh.

use super::Discretization;
use crate::element::vector::{Vector, dot, scale};
use crate::error::Result;
use crate::solver::{Approach, Auxiliary, Elements};
use crate::space::{Part, ReferenceForm, Space};

/// The mass matrix times this over the domain's size squared decides the constant, and is about the relative error.
const SHIFT: f64 = 1e-9;
/// In 3D, multigrid is faster than factors above so many unknowns, unless the cells are this stretched on the mean.
const MOST_FACTORED: u64 = 30_000;
const STRETCHED: f64 = 15.0;

/// The matrix of a cell. A curved one takes the kernel's rule, so that it equals the magnetic mass matrix on gradients.
pub fn laplacian<'a>(
    discretization: &'a Discretization,
    space: &Space,
) -> impl Fn(usize) -> Vec<f64> + use<'a> {
    let mesh = &discretization.mesh;
    let [mass, stiffness] =
        [Part::Value, Part::Derivative].map(|part| ReferenceForm::new(&space.element, part));
    let shift = SHIFT / mesh.extents().iter().map(|extent| extent * extent).sum::<f64>();
    let rule = discretization.problem.degrees(mesh.dim).quadrature(mesh.outline.map_degree);
    let table = space.element.tabulate(&rule.points);
    move |cell| {
        let geometry = mesh.geometry(cell);
        let mut matrix: Vec<f64> = mass.matrix(&geometry.central, |value| scale(shift, value)).collect();
        if !geometry.is_curved() {
            matrix
                .iter_mut()
                .zip(stiffness.matrix(&geometry.central, |slope| slope))
                .for_each(|(sum, part)| *sum += part);
            return matrix;
        }
        for ((at, weight), shapes) in rule.points.iter().zip(&rule.weights).zip(&table) {
            let jacobian = geometry.at(at);
            let slopes: Vec<Vector> =
                shapes.iter().map(|shape| jacobian.covariant(shape.derivative)).collect();
            let products = slopes.iter().flat_map(|&test| slopes.iter().map(move |&trial| dot(test, trial)));
            matrix
                .iter_mut()
                .zip(products)
                .for_each(|(sum, product)| *sum += weight * jacobian.volume * product);
        }
        matrix
    }
}

/// On a scalar Lagrange `space`, with zero at the own nodes that are fixed. Gives nothing if all are. Collective.
pub fn solver(
    discretization: &Discretization,
    space: &Space,
    name: &'static str,
    is_fixed: &dyn Fn(usize) -> bool,
) -> Result<Option<Auxiliary>> {
    let mesh = &discretization.mesh;
    let aspect = |cell: usize| {
        let jacobian = mesh.geometry(cell).central;
        jacobian.longest_edge() / jacobian.least_height()
    };
    let aspect = mesh.comm.sum((0..mesh.owned_cells).map(aspect).sum::<f64>()) / mesh.counts().cells();
    let is_large = mesh.dim == 3 && space.total_dofs() > MOST_FACTORED && aspect < STRETCHED;
    let elements = Elements {
        nodes: &space.nodes,
        block: 1,
        count: mesh.cells.len(),
        unknowns: &|cell| space.nodes_of(cell).iter().map(|&node| node as usize).collect(),
        matrix: &laplacian(discretization, space),
        is_fixed,
    };
    Auxiliary::new(mesh.comm, name, if is_large { Approach::Multigrid } else { Approach::Cholesky }, elements)
}
