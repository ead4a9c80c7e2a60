//! A discrete field's values at points, and the integrals of given values against its basis.
//!
//! Each function takes the basis at one point, and the cell's Jacobian there.

use super::Space;
use crate::element::vector::{Vector, add_scaled, dot};
use crate::element::{Family, Jacobian, Shape};

impl Space {
    /// The value of the field that has `coefficients` on a cell. A scalar is the first entry.
    #[inline]
    pub fn value(&self, jacobian: &Jacobian, shapes: &[Shape], coefficients: &[f64]) -> Vector {
        let mut sum = [0.0; 3];
        match (self.element.family(), self.block) {
            (Family::Nedelec, _) => {
                shapes.iter().zip(coefficients).for_each(|(shape, &c)| add_scaled(&mut sum, c, shape.value));
            }
            (Family::Lagrange, 3) => {
                for (shape, &node) in shapes.iter().zip(coefficients.as_chunks().0) {
                    add_scaled(&mut sum, shape.value[0], node);
                }
            }
            (Family::Lagrange, block) => {
                for (component, sum) in sum[..block].iter_mut().enumerate() {
                    let nodes = coefficients.chunks_exact(block);
                    *sum =
                        shapes.iter().zip(nodes).map(|(shape, node)| shape.value[0] * node[component]).sum();
                }
            }
        }
        self.element.family().push_value(jacobian, sum)
    }

    /// The gradient of each component of a Lagrange field. Of a Nédélec field, the curl, as the first entry.
    #[inline]
    pub fn derivative(&self, jacobian: &Jacobian, shapes: &[Shape], coefficients: &[f64]) -> [Vector; 3] {
        let mut sums = [[0.0; 3]; 3];
        for (component, sum) in sums[..self.components()].iter_mut().enumerate() {
            for (shape, node) in shapes.iter().zip(coefficients.chunks_exact(self.components())) {
                add_scaled(sum, node[component], shape.derivative);
            }
            *sum = self.element.family().push_derivative(jacobian, *sum);
        }
        sums
    }

    /// The transpose of `value`: adds the product of `value` with each basis function to `integrals`.
    #[inline]
    pub fn test(&self, jacobian: &Jacobian, shapes: &[Shape], value: Vector, integrals: &mut [f64]) {
        let value = self.element.family().pull_load(jacobian, value);
        match self.element.family() {
            Family::Nedelec => {
                integrals.iter_mut().zip(shapes).for_each(|(sum, shape)| *sum += dot(shape.value, value));
            }
            Family::Lagrange => {
                for (node, shape) in integrals.chunks_exact_mut(self.block).zip(shapes) {
                    node.iter_mut().zip(value).for_each(|(sum, value)| *sum += shape.value[0] * value);
                }
            }
        }
    }
}
