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
/// The same where every iteration of a step solves it.
const MOST_FACTORED_FOR_INSULATORS: u64 = 400_000;
/// The electric potential in an insulator follows that around it, and has only this weight.
const INSULATOR: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The magnetic field's gradients, with the permeability.
    Gauge,
    /// The electric one.
    Potential,
}

/// The matrix of a cell. A curved one takes the kernel's rule, so that it equals the magnetic mass matrix on gradients.
pub fn laplacian<'a>(
    discretization: &'a Discretization,
    space: &Space,
    purpose: Purpose,
) -> impl Fn(usize) -> Vec<f64> + use<'a> {
    let mesh = &discretization.mesh;
    let [mass, stiffness] =
        [Part::Value, Part::Derivative].map(|part| ReferenceForm::new(&space.element, part));
    let shift = SHIFT / mesh.extents().iter().map(|extent| extent * extent).sum::<f64>();
    let rule = discretization.problem.degrees(mesh.dim).quadrature(mesh.outline.map_degree);
    let table = space.element.tabulate(&rule.points);
    let materials = &discretization.materials;
    let coefficient = move |cell: usize| match purpose {
        Purpose::Gauge => materials.permeability[cell],
        Purpose::Potential if materials.insulates[cell] => INSULATOR,
        Purpose::Potential => 1.0,
    };
    let plain = move |cell: usize| {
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
    };
    move |cell| plain(cell).into_iter().map(|entry| coefficient(cell) * entry).collect()
}

/// On a scalar Lagrange `space`, with zero at the own nodes that are fixed. Gives nothing if all are. Collective.
pub fn solver(
    discretization: &Discretization,
    space: &Space,
    purpose: Purpose,
    is_fixed: &dyn Fn(usize) -> bool,
) -> Result<Option<Auxiliary>> {
    let mesh = &discretization.mesh;
    let aspect = |cell: usize| {
        let jacobian = mesh.geometry(cell).central;
        jacobian.longest_edge() / jacobian.least_height()
    };
    let aspect = mesh.comm.sum((0..mesh.owned_cells).map(aspect).sum::<f64>()) / mesh.counts().cells();
    let is_constant_work = purpose == Purpose::Gauge && discretization.materials.has_insulators;
    let name = if purpose == Purpose::Gauge { "gauge" } else { "potential" };
    let is_large = mesh.dim == 3
        && space.total_dofs() > if is_constant_work { MOST_FACTORED_FOR_INSULATORS } else { MOST_FACTORED }
        && aspect < STRETCHED;
    let elements = Elements {
        nodes: &space.nodes,
        block: 1,
        count: mesh.cells.len(),
        unknowns: &|cell| space.nodes_of(cell).iter().map(|&node| node as usize).collect(),
        matrix: &laplacian(discretization, space, purpose),
        is_fixed,
    };
    Auxiliary::new(mesh.comm, name, if is_large { Approach::Multigrid } else { Approach::Cholesky }, elements)
}
