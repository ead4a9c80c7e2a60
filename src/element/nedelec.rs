//! A hierarchical basis for first-kind Nédélec elements of orders 1 to 3.
//!
//! An edge's first function is Whitney's, and every higher-order gradient is a basis function of
//! its own. A smoother then treats the high-order kernel of the curl, and AMS only the Whitney part.

use nalgebra::DMatrix;

use super::simplex::{
    Barycentric, Entity, all_entities, monomial, multi_indices, reference_gradient, reference_vertex,
};
use super::vector::{Vector, add_scaled, cross, dot, scale, sub};
use super::{Element, Interpolation, Rule, Shape};

/// The degree of a rule that integrates a smooth field along an edge to rounding, also on a coarse mesh.
const EXACT_EDGE_DEGREE: usize = 39;
/// A triangle's reference gradient of this index is the unit vector along z.
const AXIS: usize = 3;

/// coefficient · λ^powers · grad λ_direction
#[derive(Clone, Debug)]
struct Term {
    coefficient: f64,
    powers: [usize; 4],
    direction: usize,
}

#[derive(Clone, Debug)]
pub struct Function {
    terms: Vec<Term>,
    pub is_gradient: bool,
}

fn powers(factors: &[usize]) -> [usize; 4] {
    [0, 1, 2, 3].map(|vertex| factors.iter().filter(|&&factor| factor == vertex).count())
}

/// The terms of coefficient · grad(λ^powers).
fn differentiate(coefficient: f64, powers: [usize; 4]) -> impl Iterator<Item = Term> {
    (0..4).filter(move |&vertex| powers[vertex] > 0).map(move |direction| {
        let mut lowered = powers;
        lowered[direction] -= 1;
        Term { coefficient: coefficient * powers[direction] as f64, powers: lowered, direction }
    })
}

impl Function {
    /// The product of the coordinates `factors` with λᵢ grad λⱼ - λⱼ grad λᵢ.
    fn whitney(factors: &[usize], i: usize, j: usize) -> Self {
        let term = |coefficient, factor, direction| Term {
            coefficient,
            powers: powers(&[factors, &[factor]].concat()),
            direction,
        };
        Self { terms: vec![term(1.0, i, j), term(-1.0, j, i)], is_gradient: false }
    }

    /// The gradient of a sum of products of coordinates.
    fn gradient(products: &[(f64, &[usize])]) -> Self {
        let terms = products.iter().flat_map(|(sign, factors)| differentiate(*sign, powers(factors)));
        Self { terms: terms.collect(), is_gradient: true }
    }

    /// A sum of products of coordinates, along z.
    fn axial(products: &[(f64, &[usize])]) -> Self {
        let term = |&(coefficient, factors): &(f64, &[usize])| Term {
            coefficient,
            powers: powers(factors),
            direction: AXIS,
        };
        Self { terms: products.iter().map(term).collect(), is_gradient: false }
    }

    pub fn shape(&self, dim: usize, at: &Barycentric) -> Shape {
        let mut shape = Shape::default();
        for term in &self.terms {
            let direction = reference_gradient(dim, term.direction);
            add_scaled(&mut shape.value, term.coefficient * monomial(&term.powers, at), direction);
            for slope in differentiate(term.coefficient, term.powers).filter(|_| !self.is_gradient) {
                let axis = cross(reference_gradient(dim, slope.direction), direction);
                add_scaled(&mut shape.derivative, slope.coefficient * monomial(&slope.powers, at), axis);
            }
        }
        shape
    }
}

/// An entity's functions for a third component in 2D, each with the first order that has it.
fn axial_functions(entity: Entity) -> Vec<(usize, Function)> {
    match entity.vertices().collect::<Vec<_>>()[..] {
        [i, j] => vec![
            (2, Function::axial(&[(1.0, &[i, j])])),
            (3, Function::axial(&[(1.0, &[i, i, j]), (-1.0, &[i, j, j])])),
        ],
        ref all => vec![(all.len(), Function::axial(&[(1.0, all)]))],
    }
}

pub fn functions(dim: usize, order: usize, is_axial: bool) -> Vec<Function> {
    let mut basis = Vec::new();
    for entity in all_entities(dim) {
        let mut by_order = match entity.vertices().collect::<Vec<_>>()[..] {
            [i, j] => vec![
                (1, Function::whitney(&[], i, j)),
                (2, Function::gradient(&[(1.0, &[i, j])])),
                (3, Function::gradient(&[(1.0, &[i, i, j]), (-1.0, &[i, j, j])])),
            ],
            [i, j, k] => vec![
                (2, Function::whitney(&[k], i, j)),
                (2, Function::whitney(&[j], i, k)),
                (3, Function::gradient(&[(1.0, &[i, j, k])])),
                (3, Function::whitney(&[k, k], i, j)),
                (3, Function::whitney(&[j, j], i, k)),
                (3, Function::whitney(&[i, i], j, k)),
            ],
            [i, j, k, l] => vec![
                (3, Function::whitney(&[k, l], i, j)),
                (3, Function::whitney(&[j, l], i, k)),
                (3, Function::whitney(&[j, k], i, l)),
            ],
            _ => Vec::new(),
        };
        by_order.extend(axial_functions(entity).into_iter().filter(|_| is_axial));
        basis.extend(by_order.into_iter().filter(|(first, _)| *first <= order).map(|(_, function)| function));
    }
    basis
}

/// Nédélec's moments on one entity: of each tangential component, against the polynomials of degree
/// order - dimension, and of a third component in 2D against those of one degree less. Each is a weight vector at each
/// point of `rule`.
fn moments(element: &Element, entity: Entity, rule: &Rule) -> Vec<Vec<Vector>> {
    let corners: Vec<Vector> = entity.vertices().map(reference_vertex).collect();
    let degree = element.degree - entity.dim();
    let tangents = corners[1..].iter().map(|corner| (sub(*corner, corners[0]), degree));
    let axis = (element.is_axial() && degree > 0).then(|| (reference_vertex(AXIS), degree - 1));
    let mut moments = Vec::new();
    for (direction, degree) in tangents.chain(axis) {
        for test in multi_indices(entity.dim() + 1, degree) {
            let weight = |(at, weight): (&Barycentric, &f64)| scale(weight * monomial(&test, at), direction);
            moments.push(rule.points.iter().zip(&rule.weights).map(weight).collect());
        }
    }
    moments
}

/// A gradient has no part in the functions of faces and cells that are not gradients, and its Whitney coefficients are
/// integrals along the edges.
pub fn curl_free_interpolations(element: &Element) -> Vec<Interpolation> {
    let is_gradient = element.gradient_functions();
    let mut rules = interpolations(element, EXACT_EDGE_DEGREE);
    for ((_, functions), rule) in
        element.entities().into_iter().zip(&mut rules).filter(|((entity, _), _)| entity.dim() > 1)
    {
        if !is_gradient[functions.clone()].contains(&true) {
            rule.points.clear();
        }
        functions
            .zip(&mut rule.weights)
            .filter(|(at, _)| !is_gradient[*at])
            .for_each(|(_, weights)| weights.fill([0.0; 3]));
    }
    rules
}

/// Interpolation by moments, which takes gradients to gradients as far as its rules are exact. Those on the edges have at
/// least the `edge_degree`.
pub fn interpolations(element: &Element, edge_degree: usize) -> Vec<Interpolation> {
    let entities = element.entities();
    let mut functionals = Vec::new();
    let mut matrix = DMatrix::<f64>::zeros(element.size(), element.size());
    for (entity, rows) in &entities {
        let rule = Rule::new(
            entity.dim(),
            (2 * element.degree + 2).max(if entity.dim() == 1 { edge_degree } else { 0 }),
        );
        let points: Vec<Barycentric> = rule.points.iter().map(|point| entity.embed(point)).collect();
        let moments = moments(element, *entity, &rule);
        for (point, shapes) in element.tabulate(&points).iter().enumerate() {
            for (row, moment) in rows.clone().zip(&moments) {
                for (column, shape) in shapes.iter().enumerate() {
                    matrix[(row, column)] += dot(moment[point], shape.value);
                }
            }
        }
        functionals.push((points, moments));
    }
    let inverse = matrix.try_inverse().expect("Nédélec's moments are unisolvent");

    let on_closure = |(entity, functions): &(Entity, std::ops::Range<usize>)| {
        let mut result = Interpolation { points: Vec::new(), weights: vec![Vec::new(); functions.len()] };
        for ((part, columns), (points, moments)) in entities.iter().zip(&functionals) {
            if !entity.contains(*part) {
                continue;
            }
            result.points.extend(points);
            for (function, weights) in functions.clone().zip(&mut result.weights) {
                weights.extend((0..points.len()).map(|point| {
                    let mut weight = [0.0; 3];
                    for (column, moment) in columns.clone().zip(moments) {
                        add_scaled(&mut weight, inverse[(function, column)], moment[point]);
                    }
                    weight
                }));
            }
        }
        result
    };
    entities.iter().map(on_closure).collect()
}
