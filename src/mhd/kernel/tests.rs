use super::*;
use crate::element::vector::{Vector, add_scaled, cross, dot, padded, scale};
use crate::element::{Element, Jacobian, Rule, Shape};

const TERMS: Terms = Terms {
    velocity_mass: 1.3,
    viscosity: 0.7,
    bulk_rate: 3.1,
    convection: true,
    rotation: Some(ROTATION),
    pressure_gradient: true,
    continuity: true,
    pressure_mass: 0.0,
    magnetic_mass: 1.9,
    resistive: true,
    lorentz: 0.4,
    induction: 2.3,
    newton: false,
    feels_induced: true,
    braking: 0.0,
    braking_floor: 0.0,
    is_buoyant: false,
};
const ROTATION: Vector = [0.2, -0.5, 0.8];
const RESISTIVITY: f64 = 0.6;

/// The fields at a point.
#[derive(Default)]
struct Local {
    u: Vector,
    /// By component.
    gradient: [Vector; 3],
    p: f64,
    b: Vector,
    curl: Vector,
}

impl Local {
    fn new(components: usize, jacobian: &Jacobian, shapes: &[Vec<Shape>; 3], coefficients: &[f64]) -> Self {
        let (velocity, rest) = coefficients.split_at(components * shapes[0].len());
        let (pressure, magnetic) = rest.split_at(shapes[1].len());
        let p = shapes[1].iter().zip(pressure).map(|(shape, c)| shape.value[0] * c).sum();
        let mut local = Self { p, ..Self::default() };
        for (shape, node) in shapes[0].iter().zip(velocity.chunks(components)) {
            add_scaled(&mut local.u, shape.value[0], padded(node));
            for (gradient, &c) in local.gradient.iter_mut().zip(node) {
                add_scaled(gradient, c, jacobian.covariant(shape.derivative));
            }
        }
        for (shape, &c) in shapes[2].iter().zip(magnetic) {
            add_scaled(&mut local.b, c, jacobian.covariant(shape.value));
            add_scaled(&mut local.curl, c, jacobian.contravariant(shape.derivative));
        }
        local
    }

    fn divergence(&self) -> f64 {
        self.gradient[0][0] + self.gradient[1][1] + self.gradient[2][2]
    }
}

/// The weak form, written out, by `rule`.
fn plain_form(degrees: Degrees, geometry: &Geometry, rule: &Rule, vectors: [&[f64]; 3]) -> f64 {
    let Degrees { dim, components, velocity: k, .. } = degrees;
    let elements = [Element::lagrange(dim, k), Element::lagrange(dim, k - 1), degrees.nedelec()];
    let bulk_viscosity = TERMS.bulk_rate * degrees.spacing_squared(geometry.central.volume);
    let at_point = |(at, weight): (_, &f64)| {
        let shapes = elements.each_ref().map(|element| element.shapes(at));
        let jacobian = geometry.at(at);
        let [frozen, trial, test] = vectors.map(|vector| Local::new(components, &jacobian, &shapes, vector));
        let momentum = (TERMS.velocity_mass + 0.5 * frozen.divergence()) * dot(trial.u, test.u)
            + dot(trial.gradient.map(|row| dot(row, frozen.u)), test.u)
            + TERMS.viscosity * (0..3).map(|i| dot(trial.gradient[i], test.gradient[i])).sum::<f64>()
            + 2.0 * dot(cross(ROTATION, trial.u), test.u)
            + (bulk_viscosity * trial.divergence() - trial.p) * test.divergence()
            - TERMS.lorentz * dot(cross(trial.curl, frozen.b), test.u);
        let mut electric = scale(RESISTIVITY, trial.curl);
        add_scaled(&mut electric, -TERMS.induction, cross(trial.u, frozen.b));
        let induction = TERMS.magnetic_mass * dot(trial.b, test.b) + dot(electric, test.curl);
        weight * jacobian.volume * (momentum - test.p * trial.divergence() + induction)
    };
    rule.points.iter().zip(&rule.weights).map(at_point).sum()
}

/// The kernel's form at the `frozen`, `trial` and `test` coefficients, on a cell in a random lane.
fn kernel_form<T: Precision>(
    (freezer, kernel): (&Kernel, &Kernel<T>),
    terms: &Terms,
    geometry: &Geometry,
    random: &mut fastrand::Rng,
    [frozen, trial, test]: [&[f64]; 3],
) -> f64 {
    let n = freezer.sizes();
    let [mut cells, mut values, mut slopes] =
        [n.geometry(), n.frozen(), n.slopes()].map(|numbers| Aligned::zeros(numbers * freezer.width()));
    let mut work = freezer.workspace();
    let frozen_lane = random.usize(..freezer.width());
    freezer.set_cell(&mut cells, frozen_lane, geometry, [RESISTIVITY, 1.0], true);
    work.input[frozen_lane..]
        .iter_mut()
        .step_by(freezer.width())
        .zip(frozen)
        .for_each(|(to, from)| *to = *from);
    freezer.freeze(
        &mut work,
        Freezing {
            cells: &cells,
            applied: &[],
            feels_induced: true,
            frozen: &mut values,
            slopes: &mut slopes,
        },
    );

    let lane = random.usize(..kernel.width());
    let in_lane = |numbers: Vec<f64>| {
        let mut batch = Aligned::zeros(numbers.len() * kernel.width());
        numbers
            .iter()
            .enumerate()
            .for_each(|(at, &number)| batch[at * kernel.width() + lane] = T::of(number));
        batch
    };
    let [cells, values, slopes] = [cells, values, slopes]
        .map(|batch| in_lane(batch.iter().skip(frozen_lane).step_by(freezer.width()).copied().collect()));
    let mut work = kernel.workspace();
    work.input = in_lane(trial.to_vec());
    kernel.apply(terms, Batch { cells: &cells, frozen: &values, slopes: &slopes }, &mut work);
    work.output[lane..].iter().step_by(kernel.width()).zip(test).map(|(&a, b)| a.into() * b).sum()
}

#[test]
fn every_instruction_set_precision_order_and_map_gives_the_weak_form_and_its_derivative() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut specialised = 0;
    let orders = [(2, 2), (2, 3), (3, 3)].into_iter().flat_map(|(dim, components)| {
        (2..=4).flat_map(move |velocity| {
            (0..=3).map(move |magnetic| Degrees { dim, components, velocity, magnetic })
        })
    });
    for (degrees, map_degree) in orders.flat_map(|degrees| [1, 2, 3].map(|map_degree| (degrees, map_degree)))
    {
        let is_curved = map_degree > 1;
        let dim = degrees.dim;
        let mut offset = |size: f64| [0, 1, 2].map(|axis| if axis < dim { size * random.f64() } else { 0.0 });
        let corners = [0, 1, 2, 3].map(|vertex| {
            let mut corner = offset(0.3);
            corner[vertex % 3] += f64::from(vertex < dim);
            corner
        });
        let nodes = if is_curved { Element::lagrange(dim, map_degree).size() } else { 0 };
        let bend: Vec<Vector> = (0..nodes).map(|_| offset(0.06 / map_degree.pow(2) as f64)).collect();
        let geometry = Geometry::new(dim, &corners, &bend);
        let sizes = Tables::<f64>::new(degrees, map_degree).sizes;
        specialised += usize::from(COMMON.contains(&sizes));
        let [frozen, trial, test] =
            [(); 3].map(|()| (0..sizes.dofs()).map(|_| random.f64() - 0.5).collect::<Vec<f64>>());

        // On a straight cell the kernel's rule is exact, so a finer one must agree.
        let rule = if is_curved { degrees.quadrature(map_degree) } else { Rule::new(dim, 12) };
        let expected = plain_form(degrees, &geometry, &rule, [&frozen, &trial, &test]);
        // The residual is quadratic, so its central difference is its derivative.
        let residual = |sign: f64| {
            let state: Vec<f64> = frozen.iter().zip(&trial).map(|(x, change)| x + sign * change).collect();
            plain_form(degrees, &geometry, &rule, [&state, &state, &test])
        };
        let derivative = 0.5 * (residual(1.0) - residual(-1.0));

        for isa in Isa::available() {
            let kernel = Kernel::new(degrees, map_degree, isa);
            let narrow = Kernel::<f32>::new(degrees, map_degree, isa);
            for (newton, expected) in [(false, expected), (true, derivative)] {
                let terms = Terms { newton, ..TERMS };
                let vectors = [&frozen[..], &trial, &test];
                let double = kernel_form((&kernel, &kernel), &terms, &geometry, &mut random, vectors);
                let single = kernel_form((&kernel, &narrow), &terms, &geometry, &mut random, vectors);
                for (found, bound) in [(double, 1e-12), (single, 1e-4)] {
                    assert!(
                        (found - expected).abs() < bound * (1.0 + expected.abs()),
                        "{isa:?} {degrees:?}, map of degree {map_degree}, Newton {newton}: {found} {expected}"
                    );
                }
            }
        }
    }
    assert_eq!(specialised, COMMON.len());
}
