//! The gradients among the magnetic field's functions. The equations keep B's products with them, so each would be a neutral mode.
//! A multiplier, the *potential*, holds those products at zero.

use std::ops::Range;

use crate::element::Interpolation;
use crate::mhd::Discretization;
use crate::mhd::curl_free::reference_gradients;
use crate::solver::Complex;
use crate::space::Space;

pub struct Gradients {
    pub potential: Space,
    /// For each of its local nodes, whether a wall holds it at zero.
    is_held: Vec<bool>,
    /// Among a cell's unknowns: the magnetic field's places, and the potential's first.
    places: Range<usize>,
    first: usize,
    /// A function of the field, one of the potential, and the coefficient of the former in the latter's gradient.
    entries: Vec<(usize, usize, Complex)>,
}

impl Gradients {
    /// Of the magnetic `field`, where the derivative along z is i times `axial`. Collective.
    pub fn new(discretization: &Discretization, field: usize, axial: f64) -> Self {
        let space = &discretization.space;
        let element = &space.fields[field].element;
        let (potential, is_held) = discretization.potential_space(field);
        let in_plane = reference_gradients(element, &potential.element).into_iter();
        let mut entries: Vec<_> =
            in_plane.map(|(function, node, weight)| (function, node, Complex::from(weight))).collect();
        let rules = element.entities().into_iter().zip(element.interpolations()).filter(|_| axial != 0.0);
        for ((_, functions), Interpolation { points, weights }) in rules {
            let table = potential.element.tabulate(&points);
            for (function, weights) in functions.zip(weights) {
                for node in 0..potential.element.size() {
                    let weight: f64 = weights
                        .iter()
                        .zip(&table)
                        .map(|(weight, shapes)| weight[2] * shapes[node].value[0])
                        .sum();
                    entries.extend((weight.abs() > 1e-9).then_some((
                        function,
                        node,
                        Complex::I * axial * weight,
                    )));
                }
            }
        }
        Self {
            potential,
            is_held,
            places: space.places(field),
            first: space.places(space.fields.len() - 1).end,
            entries,
        }
    }

    /// For each own node.
    pub fn held(&self) -> &[bool] {
        &self.is_held[..self.potential.nodes.owned]
    }

    /// The constraint's rows and the multiplier's columns, from a cell's `mass` matrix of this `size`.
    pub fn constraint(&self, size: usize, mass: &[Complex]) -> Vec<Complex> {
        let mut matrix = vec![Complex::ZERO; size * size];
        for &(function, node, weight) in &self.entries {
            for place in self.places.clone() {
                let entry = mass[place * size + self.places.start + function] * weight;
                matrix[place * size + self.first + node] += entry;
                matrix[(self.first + node) * size + place] += entry.conj();
            }
        }
        matrix
    }
}
