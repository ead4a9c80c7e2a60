//! The nodal basis on equally spaced points.

use super::Shape;
use super::simplex::{Barycentric, all_entities, multi_indices, reference_gradient};
use super::vector::add_scaled;

/// A node's barycentric coordinates, times the degree.
pub type Node = [usize; 4];

pub fn nodes(dim: usize, degree: usize) -> Vec<Node> {
    let mut nodes = Vec::new();
    for entity in all_entities(dim).filter(|entity| entity.dim() < degree) {
        for interior in multi_indices(entity.dim() + 1, degree - entity.dim() - 1) {
            let mut node = [0; 4];
            for (vertex, steps) in entity.vertices().zip(interior) {
                node[vertex] = steps + 1;
            }
            nodes.push(node);
        }
    }
    nodes
}

pub fn point(node: &Node) -> Barycentric {
    let degree: usize = node.iter().sum();
    node.map(|steps| steps as f64 / degree as f64)
}

/// The product, over vertices i and j < node[i], of (degree λᵢ - j)/(j + 1).
pub fn shape(dim: usize, node: &Node, at: &Barycentric) -> Shape {
    let degree = node.iter().sum::<usize>() as f64;
    let (mut value, mut gradient) = (1.0, [0.0; 3]);
    for vertex in 0..=dim {
        for j in 0..node[vertex] {
            let factor = (degree * at[vertex] - j as f64) / (j + 1) as f64;
            gradient = gradient.map(|component| component * factor);
            add_scaled(&mut gradient, value * degree / (j + 1) as f64, reference_gradient(dim, vertex));
            value *= factor;
        }
    }
    Shape { value: [value, 0.0, 0.0], derivative: gradient }
}
