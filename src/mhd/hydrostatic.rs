//! The part of a hydrostatic pressure that curved cells cannot hold.
//!
//! Without it, gravity would stir a fluid at rest. It is `Layout::excess`, with the body force as the pressure's slope, and acts
//! through the right side.

use super::Discretization;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, scale};
use crate::element::{Jacobian, Rule, Shape};
use crate::error::Result;

impl Discretization {
    /// Adds (excess, div v) on the own cells to a local vector, less what `terms::Sealing` makes of the excess.
    pub(super) fn add_hydrostatic_load(&self, time: f64, load: &mut [f64]) -> Result<()> {
        let Self { mesh, space, walls, materials, index, .. } = self;
        let velocity = &space.fields[index.velocity];
        if self.problem.fields[index.pressure].slope.is_none() {
            return Ok(());
        }
        let tabulated = |entity: Entity| {
            let rule =
                Rule::on(entity, velocity.element.degree + mesh.outline.map_degree + mesh.area_degree());
            (velocity.element.tabulate(&rule.points), rule)
        };
        type Tabulated = (Vec<Vec<Shape>>, Rule);
        let mut add = |cell: usize, (table, rule): &Tabulated, push: &dyn Fn(&Jacobian, &Shape) -> Vector| {
            let geometry = mesh.geometry(cell);
            let mut integrals = vec![0.0; velocity.dofs_per_cell()];
            for (point, excess) in self
                .layout()
                .excess(index.pressure, cell, &rule.points, time)?
                .into_iter()
                .flatten()
                .enumerate()
            {
                let jacobian = geometry.at(&rule.points[point]);
                for (node, shape) in integrals.chunks_exact_mut(velocity.block).zip(&table[point]) {
                    let parts = scale(rule.weights[point] * excess, push(&jacobian, shape));
                    node.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
                }
            }
            space.scatter(index.velocity, cell, &integrals, load);
            Ok(())
        };
        let is_curved = |cell: &usize| {
            *cell < mesh.owned_cells && materials.fluid[*cell] && mesh.bends.contains_key(cell)
        };
        let in_cell = tabulated(Entity::cell(mesh.dim));
        for cell in mesh.bends.keys().copied().filter(is_curved) {
            add(cell, &in_cell, &|jacobian, shape| {
                scale(jacobian.volume, jacobian.covariant(shape.derivative))
            })?;
        }
        let on_facets: Vec<Tabulated> =
            (0..=mesh.dim).map(|opposite| tabulated(Entity::facet(mesh.dim, opposite))).collect();
        walls.uneven.facets.iter().filter(|facet| is_curved(&facet.cell)).try_for_each(|facet| {
            let push = |jacobian: &Jacobian, shape: &Shape| {
                scale(-shape.value[0], jacobian.facet_area_vector(facet.opposite))
            };
            add(facet.cell, &on_facets[facet.opposite], &push)
        })
    }
}
