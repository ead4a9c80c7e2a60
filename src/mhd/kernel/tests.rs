use super::*;
use crate::element::vector::{Vector, add_scaled, cross, dot, padded, scale};
use crate::element::{Rule, Shape};

const TERMS: Terms = Terms {
    velocity_mass: 1.3,
    viscosity: 0.7,
    convection: true,
    pressure_gradient: true,
    continuity: true,
    pressure_mass: 0.0,
    magnetic_mass: 1.9,
    resistive: true,
    lorentz: 0.4,
    induction: 2.3,
    braking: 0.0,
    braking_floor: 0.0,
};
const RESISTIVITY: f64 = 0.6;

/// The fields with the given coefficients, at a point: u, its gradient by component, p, B and curl B.
fn fields(
    geometry: &Geometry,
    dim: usize,
    shapes: &[Vec<Shape>; 3],
    x: &[f64],
) -> (Vector, [Vector; 3], f64, Vector, Vector) {
    let (velocity, rest) = x.split_at(dim * shapes[0].len());
    let (pressure, magnetic) = rest.split_at(shapes[1].len());
    let (mut u, mut gradient, mut b, mut j) = ([0.0; 3], [[0.0; 3]; 3], [0.0; 3], [0.0; 3]);
    for (shape, node) in shapes[0].iter().zip(velocity.chunks(dim)) {
        add_scaled(&mut u, shape.value[0], padded(node));
        (0..dim).for_each(|c| add_scaled(&mut gradient[c], node[c], geometry.covariant(shape.derivative)));
    }
    for (shape, &c) in shapes[2].iter().zip(magnetic) {
        add_scaled(&mut b, c, geometry.covariant(shape.value));
        add_scaled(&mut j, c, geometry.curl(shape.derivative));
    }
    (u, gradient, shapes[1].iter().zip(pressure).map(|(shape, c)| shape.value[0] * c).sum(), b, j)
}

/// The weak form by plain quadrature of a higher degree than the kernel's.
fn plain_form(elements: &[Element; 3], geometry: &Geometry, [frozen, trial, test]: &[Vec<f64>; 3]) -> f64 {
    let (dim, rule) = (elements[0].dim, Rule::new(elements[0].dim, 12));
    let trace = |m: [Vector; 3]| m[0][0] + m[1][1] + m[2][2];
    let at_point = |(at, weight): (_, &f64)| {
        let shapes = elements.each_ref().map(|element| element.shapes(at));
        let (advecting, advecting_gradient, _, applied, _) = fields(geometry, dim, &shapes, frozen);
        let (u, grad_u, p, b, j) = fields(geometry, dim, &shapes, trial);
        let (v, grad_v, q, c, curl_c) = fields(geometry, dim, &shapes, test);
        let momentum = (TERMS.velocity_mass + 0.5 * trace(advecting_gradient)) * dot(u, v)
            + dot(grad_u.map(|row| dot(row, advecting)), v)
            + TERMS.viscosity * (0..3).map(|i| dot(grad_u[i], grad_v[i])).sum::<f64>()
            - p * trace(grad_v)
            - TERMS.lorentz * dot(cross(j, applied), v);
        let mut electric = scale(RESISTIVITY, j);
        add_scaled(&mut electric, -TERMS.induction, cross(u, applied));
        weight
            * geometry.volume
            * (momentum - q * trace(grad_u) + TERMS.magnetic_mass * dot(b, c) + dot(electric, curl_c))
    };
    rule.points.iter().zip(&rule.weights).map(at_point).sum()
}

#[test]
fn every_instruction_set_and_order_gives_the_weak_form() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut specialised = 0;
    for (dim, k, m) in (2..=3).flat_map(|dim| (2..=4).flat_map(move |k| (1..=3).map(move |m| (dim, k, m)))) {
        let elements = [Element::lagrange(dim, k), Element::lagrange(dim, k - 1), Element::nedelec(dim, m)];
        let corner = |vertex: usize| {
            std::array::from_fn(
                |axis| if axis < dim { f64::from(axis == vertex) + 0.3 * random.f64() } else { 0.0 },
            )
        };
        let geometry = Geometry::new(dim, &[0, 1, 2, 3].map(corner));
        let sizes = Tables::new(elements.each_ref()).sizes;
        specialised += usize::from(COMMON.contains(&sizes));
        let vectors = [(); 3].map(|()| (0..sizes.dofs()).map(|_| random.f64() - 0.5).collect::<Vec<f64>>());
        let expected = plain_form(&elements, &geometry, &vectors);

        for isa in Isa::available() {
            let kernel = Kernel::new(elements.each_ref(), isa);
            let lane = random.usize(..isa.width);
            let (mut cells, mut frozen) =
                (Aligned::zeros(kernel.cells_len()), Aligned::zeros(kernel.frozen_len()));
            let mut work = kernel.workspace();
            let fill = |input: &mut [f64], values: &[f64]| {
                (0..values.len()).for_each(|i| input[i * isa.width + lane] = values[i])
            };
            kernel.set_cell(&mut cells, lane, &geometry, RESISTIVITY, true);
            fill(&mut work.input, &vectors[0]);
            kernel.freeze(&cells, &mut work, &mut frozen);
            fill(&mut work.input, &vectors[1]);
            kernel.apply(&TERMS, Batch { cells: &cells, frozen: &frozen }, &mut work);
            let found: f64 =
                work.output[lane..].iter().step_by(isa.width).zip(&vectors[2]).map(|(a, b)| a * b).sum();
            assert!(
                (found - expected).abs() < 1e-12 * (1.0 + expected.abs()),
                "{isa:?} {dim} {k} {m}: {found} {expected}"
            );
        }
    }
    assert_eq!(specialised, COMMON.len());
}
