//! The matrices that stand for the three fields in the preconditioner.

use super::{Block, Inverse, Method, Visitor};
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled, dot, scale};
use crate::error::Result;
use crate::mhd::problem::VelocityCondition;
use crate::mhd::{CellFields, Discretization, MAGNETIC, PRESSURE, Terms, VELOCITY};
use crate::space::{Part, ReferenceForm};

/// The pressure's Laplacian gets the mass matrix times this over the domain's size squared: far below its
/// least eigenvalue, and enough to make it regular.
const LAPLACIAN_SHIFT: f64 = 1e-3;

/// At an outflow the Schur complement acts like the Laplacian with its diagonal this many times larger.
const OUTFLOW_PENALTY: f64 = 6.0;
/// The velocities cannot follow a pressure that changes from cell to cell, so the Laplacian overrates it. A
/// viscosity of this times h²/τ makes up for that, and keeps the mass matrix regular without viscosity.
const GRID_VISCOSITY: f64 = 0.003;

impl<'a> Block<'a> {
    fn new(
        discretization: &'a Discretization,
        field: usize,
        rows_per_node: usize,
        matrices: &'a dyn Fn(Visitor),
    ) -> Self {
        let Discretization { mesh, space, constraints, .. } = discretization;
        let fixed = (0..space.fields[field].nodes.len())
            .map(|node| constraints.fixed[space.dofs(field, node).start])
            .collect();
        Self { mesh, space: &space.fields[field], rows_per_node, fixed, matrices }
    }
}

/// Inverts the diagonal block of `terms` for `field`, on every `stride`-th unknown of a node. Collective.
fn invert_terms(
    discretization: &Discretization,
    field: usize,
    terms: &Terms,
    stride: usize,
    method: Method,
    prefix: &str,
) -> Result<Box<dyn Inverse>> {
    let places: Vec<usize> = discretization.operator.places(field).step_by(stride).collect();
    let matrices = |visit: Visitor| discretization.operator.for_each_matrix(terms, [&places, &places], visit);
    Block::new(discretization, field, discretization.space.fields[field].block / stride, &matrices)
        .invert(method, prefix)
}

/// Mass, viscosity and convection: one scalar matrix for all components, unless `terms` has braking.
/// Collective.
pub fn velocity(
    discretization: &Discretization,
    terms: &Terms,
    method: Method,
    prefix: &str,
) -> Result<Box<dyn Inverse>> {
    let Terms { velocity_mass, viscosity, convection, braking, braking_floor, .. } = *terms;
    let terms = Terms { velocity_mass, viscosity, convection, braking, braking_floor, ..Terms::default() };
    let stride = if braking == 0.0 { discretization.mesh.dim } else { 1 };
    invert_terms(discretization, VELOCITY, &terms, stride, method, &format!("{prefix}u_"))
}

/// Mass and resistivity. Collective.
pub fn magnetic(
    discretization: &Discretization,
    terms: &Terms,
    method: Method,
    prefix: &str,
) -> Result<Box<dyn Inverse>> {
    let terms = Terms { magnetic_mass: terms.magnetic_mass, resistive: true, ..Terms::default() };
    invert_terms(discretization, MAGNETIC, &terms, 1, method, &format!("{prefix}B_"))
}

/// Cahouet and Chabard's inverse of the Schur complement: -(L⁻¹ + viscosity M⁻¹).
struct Schur {
    laplacian: Box<dyn Inverse>,
    mass: Box<dyn Inverse>,
    viscous_part: Vec<f64>,
}

impl Inverse for Schur {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.laplacian.apply(residual, correction)?;
        self.mass.apply(residual, &mut self.viscous_part)?;
        correction.iter_mut().zip(&self.viscous_part).for_each(|(sum, part)| *sum = -*sum - part);
        Ok(())
    }
}

/// The Laplacian L has as its coefficient the inverse of what resists a velocity at a point: its mass term,
/// and across B any braking in `terms`. `fields` is the local vector that B is read from. Collective.
pub fn pressure(
    discretization: &Discretization,
    terms: &Terms,
    fields: &[f64],
    prefix: &str,
) -> Result<Box<dyn Inverse>> {
    let Discretization { mesh, space, materials, walls, .. } = discretization;
    let pressure = &space.fields[PRESSURE];
    let [mass, stiffness] =
        [Part::Value, Part::Derivative].map(|part| ReferenceForm::new(&pressure.element, part));
    let shift = LAPLACIAN_SHIFT / mesh.extents().iter().map(|extent| extent * extent).sum::<f64>();
    let centre = discretization.shapes(&Entity::cell(mesh.dim).centroid());
    let mut is_open = vec![false; pressure.nodes.len()];
    for wall in
        walls.facets.iter().filter(|wall| matches!(walls.velocity(wall), Some(VelocityCondition::Outflow)))
    {
        pressure
            .nodes_on(wall.facet.cell, Entity::facet(mesh.dim, wall.facet.opposite))
            .for_each(|(_, node)| is_open[node] = true);
    }
    let fluid_cells = || (0..mesh.cells.len()).filter(|&cell| materials.fluid[cell]);

    let laplacians = |visit: Visitor| {
        for cell in fluid_cells() {
            let mut field = [0.0; 3];
            if terms.braking != 0.0 {
                field.copy_from_slice(&CellFields::new(discretization, fields, cell).read(&centre)[4..7]);
            }
            let braking = if terms.braking == 0.0 {
                0.0
            } else {
                terms.braking / (materials.resistivity[cell] + terms.braking_floor)
            };
            let across = 1.0 / (terms.velocity_mass + braking * dot(field, field));
            let mobility = |force: Vector| {
                let mut velocity = scale(across, force);
                add_scaled(&mut velocity, across * braking / terms.velocity_mass * dot(field, force), field);
                velocity
            };
            let geometry = mesh.geometry(cell);
            let parts = stiffness
                .matrix(&geometry, mobility)
                .zip(mass.matrix(&geometry, |value| scale(across * shift, value)));
            let mut matrix: Vec<f64> = parts.map(|(stiffness, mass)| stiffness + mass).collect();
            for (place, _) in
                pressure.nodes_of(cell).iter().enumerate().filter(|(_, node)| is_open[**node as usize])
            {
                matrix[place * (pressure.nodes_per_cell + 1)] *= OUTFLOW_PENALTY;
            }
            visit(cell, &mut matrix);
        }
    };
    let masses = |visit: Visitor| {
        for cell in fluid_cells() {
            let geometry = mesh.geometry(cell);
            let viscosity =
                terms.viscosity + GRID_VISCOSITY * terms.velocity_mass * geometry.least_height().powi(2);
            visit(
                cell,
                &mut mass.matrix(&geometry, |value| scale(1.0 / viscosity, value)).collect::<Vec<f64>>(),
            );
        }
    };
    let prefix = format!("{prefix}p_");
    Ok(Box::new(Schur {
        laplacian: Block::new(discretization, PRESSURE, 1, &laplacians).invert(Method::Multigrid, &prefix)?,
        mass: Block::new(discretization, PRESSURE, 1, &masses).invert(Method::Incomplete, &prefix)?,
        viscous_part: vec![0.0; pressure.nodes.owned],
    }))
}
