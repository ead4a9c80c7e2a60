//! A discrete field's values at points, and the integrals of given values against its basis.

use super::Space;
use crate::element::vector::{Vector, add_scaled, dot};
use crate::element::{Family, Geometry, Shape};

/// A basis tabulated at one point.
pub type Sample = [Shape];

impl Space {
    /// The value of the field that has `coefficients` on a cell. A scalar is the first entry.
    #[inline]
    pub fn value(&self, geometry: &Geometry, shapes: &Sample, coefficients: &[f64]) -> Vector {
        let mut sum = [0.0; 3];
        match (self.element.family(), self.block) {
            (Family::Nedelec, _) => {
                shapes.iter().zip(coefficients).for_each(|(shape, &c)| add_scaled(&mut sum, c, shape.value));
                return geometry.covariant(sum);
            }
            (Family::Lagrange, 3) => {
                let nodes = coefficients.as_chunks().0;
                shapes
                    .iter()
                    .zip(nodes)
                    .for_each(|(shape, &node)| add_scaled(&mut sum, shape.value[0], node));
            }
            (Family::Lagrange, block) => {
                for (component, sum) in sum[..block].iter_mut().enumerate() {
                    let nodes = coefficients.chunks_exact(block);
                    *sum =
                        shapes.iter().zip(nodes).map(|(shape, node)| shape.value[0] * node[component]).sum();
                }
            }
        }
        sum
    }

    /// The curl of a Nédélec field.
    #[inline]
    pub fn curl(&self, geometry: &Geometry, shapes: &Sample, coefficients: &[f64]) -> Vector {
        let mut sum = [0.0; 3];
        shapes.iter().zip(coefficients).for_each(|(shape, &c)| add_scaled(&mut sum, c, shape.derivative));
        geometry.curl(sum)
    }

    /// The gradient of each component of a Lagrange field.
    pub fn gradient(&self, geometry: &Geometry, shapes: &Sample, coefficients: &[f64]) -> [Vector; 3] {
        let mut sums = [[0.0; 3]; 3];
        for (shape, node) in shapes.iter().zip(coefficients.chunks_exact(self.block)) {
            sums.iter_mut().zip(node).for_each(|(sum, &c)| add_scaled(sum, c, shape.derivative));
        }
        sums.map(|sum| geometry.covariant(sum))
    }

    /// The transpose of `value`: adds the product of `value` with each basis function to `integrals`.
    #[inline]
    pub fn test(&self, geometry: &Geometry, shapes: &Sample, value: Vector, integrals: &mut [f64]) {
        match self.element.family() {
            Family::Nedelec => {
                let reference = geometry.gradients.map(|gradient| dot(gradient, value));
                integrals.iter_mut().zip(shapes).for_each(|(sum, shape)| *sum += dot(shape.value, reference));
            }
            Family::Lagrange => {
                for (node, shape) in integrals.chunks_exact_mut(self.block).zip(shapes) {
                    node.iter_mut().zip(value).for_each(|(sum, value)| *sum += shape.value[0] * value);
                }
            }
        }
    }
}
