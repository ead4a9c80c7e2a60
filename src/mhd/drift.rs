//! The weak divergence of B: its products with the gradients of the admissible Lagrange functions, those
//! that vanish wherever a wall acts on tangential B.

use super::Discretization;
use crate::element::simplex::Entity;
use crate::element::vector::dot;
use crate::space::Part;

pub struct WeakDivergence {
    /// For each own edge: its Whitney function, counted within the field, and its two vertices.
    edges: Vec<[u32; 3]>,
    /// For each own vertex, 1/‖grad s‖² of its hat function s, or 0 if that is not admissible.
    vertex_weights: Vec<f64>,
    /// The admissible basis functions that are gradients themselves, with the same weight.
    gradients: Vec<(u32, f64)>,
}

impl WeakDivergence {
    /// Of the Nédélec `field`. Collective.
    pub fn new(discretization: &Discretization, field: usize) -> Self {
        let Discretization { mesh, space, walls, .. } = discretization;
        let (magnetic, vertices) = (&space.fields[field], &mesh.entities[0]);
        let (mut edges, mut squares) = (vec![None; magnetic.nodes.owned], vec![0.0; vertices.map.len()]);
        let (mut is_gradient, gradient_functions) =
            (vec![false; magnetic.owned_dofs()], magnetic.element.gradient_functions());
        for cell in 0..mesh.cells.len() {
            let geometry = mesh.geometry(cell).central;
            for (local, &vertex) in vertices.of(cell).iter().enumerate() {
                squares[vertex as usize] += geometry.volume
                    * dot(geometry.barycentric_gradient(local), geometry.barycentric_gradient(local));
            }
            for (place, node) in magnetic
                .nodes_on(cell, Entity::cell(mesh.dim))
                .filter(|&(_, node)| node < magnetic.nodes.owned)
            {
                let block = magnetic.block;
                is_gradient[node * block..][..block]
                    .copy_from_slice(&gradient_functions[place * block..][..block]);
                let mut ends = magnetic.node_entities[place].vertices().map(|local| vertices.of(cell)[local]);
                if let (Some(tail), Some(head), None) = (ends.next(), ends.next(), ends.next()) {
                    let is_whitney = node == magnetic.first_node(cell, magnetic.node_entities[place]);
                    edges[node] = is_whitney.then_some([(node * block) as u32, tail, head]);
                }
            }
        }
        let mut vertex_weights: Vec<f64> = squares.iter().map(|square| 1.0 / square).collect();
        for facet in walls.where_magnetic(|condition| condition.field().is_some()) {
            let (cell, side) = (facet.cell, mesh.side(facet));
            side.vertices().for_each(|local| vertex_weights[vertices.of(cell)[local] as usize] = 0.0);
            for (_, node) in magnetic.nodes_on(cell, side).filter(|&(_, node)| node < magnetic.nodes.owned) {
                is_gradient[node * magnetic.block..][..magnetic.block].fill(false);
            }
        }
        vertex_weights.truncate(vertices.map.owned);
        let masses = discretization.diagonal(Part::Value);
        let gradients =
            masses[space.range(field)].iter().zip(0..).filter(|(_, dof)| is_gradient[*dof as usize]);
        Self {
            edges: edges.into_iter().flatten().collect(),
            vertex_weights,
            gradients: gradients.map(|(mass, dof)| (dof, 1.0 / mass)).collect(),
        }
    }

    /// This rank's share of the sum of (B, grad s)²/‖grad s‖² over the admissible basis functions s, where
    /// `products` gives (B, C) for each own magnetic basis function C. Collective.
    pub fn squared(&self, discretization: &Discretization, products: impl Fn(usize) -> f64) -> f64 {
        let vertices = &discretization.mesh.entities[0].map;
        let mut at_vertices = vec![0.0; vertices.len()];
        for &[dof, tail, head] in &self.edges {
            at_vertices[head as usize] += products(dof as usize);
            at_vertices[tail as usize] -= products(dof as usize);
        }
        vertices.halo.accumulate(&mut at_vertices, 1);
        let lowest: f64 = at_vertices
            .iter()
            .zip(&self.vertex_weights)
            .map(|(product, weight)| weight * product * product)
            .sum();
        lowest
            + self.gradients.iter().map(|&(dof, weight)| weight * products(dof as usize).powi(2)).sum::<f64>()
    }
}
