use super::simplex::{monomial, multi_indices};
use super::vector::{add_scaled, dot, norm, sub};
use super::*;

fn random_point(dim: usize, random: &mut fastrand::Rng) -> Barycentric {
    let raw: Barycentric = std::array::from_fn(|vertex| if vertex <= dim { 0.1 + random.f64() } else { 0.0 });
    raw.map(|coordinate| coordinate / raw.iter().sum::<f64>())
}

fn all_elements() -> impl Iterator<Item = Element> {
    [2, 3].into_iter().flat_map(|dim| {
        (1..=4).map(move |k| Element::lagrange(dim, k)).chain((1..=3).map(move |k| Element::nedelec(dim, k)))
    })
}

#[test]
fn rules_integrate_monomials_exactly() {
    let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
    for dim in 1..=3 {
        for degree in 0..=12 {
            let rule = Rule::new(dim, degree);
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            for powers in multi_indices(dim + 1, degree) {
                let exact =
                    powers.map(factorial).iter().product::<f64>() * factorial(dim) / factorial(dim + degree);
                let sum: f64 =
                    rule.points.iter().zip(&rule.weights).map(|(at, w)| w * monomial(&powers, at)).sum();
                assert!((sum / exact - 1.0).abs() < 1e-12, "dim {dim}, powers {powers:?}");
            }
        }
    }
}

#[test]
fn elements_have_their_textbook_sizes() {
    let sizes: Vec<usize> = all_elements().map(|element| element.size()).collect();
    assert_eq!(sizes, [3, 6, 10, 15, 3, 8, 15, 4, 10, 20, 35, 6, 20, 45]);
    for element in all_elements() {
        assert_eq!(element.entities().last().unwrap().1.end, element.size());
    }
}

#[test]
fn interpolation_is_dual_to_the_basis() {
    for element in all_elements() {
        for ((_, functions), interpolation) in element.entities().into_iter().zip(element.interpolations()) {
            let table = element.tabulate(&interpolation.points);
            for (i, function) in functions.enumerate() {
                for other in 0..element.size() {
                    let coefficient = match element.family() {
                        Family::Lagrange => table[i][other].value[0],
                        Family::Nedelec => table
                            .iter()
                            .zip(&interpolation.weights[i])
                            .map(|(s, w)| dot(s[other].value, *w))
                            .sum(),
                    };
                    assert!((coefficient - f64::from(other == function)).abs() < 1e-11);
                }
            }
        }
    }
}

#[test]
fn derivatives_match_differences() {
    let mut random = fastrand::Rng::with_seed(1);
    for element in all_elements() {
        let at = random_point(element.dim, &mut random);
        let shifted = |axis: usize, step: f64| {
            let mut at = at;
            at[0] -= step;
            at[axis + 1] += step;
            element.shapes(&at)
        };
        for (function, shape) in element.shapes(&at).iter().enumerate() {
            let mut derivative = [0.0; 3];
            for axis in 0..element.dim {
                let change = sub(shifted(axis, 1e-5)[function].value, shifted(axis, -1e-5)[function].value);
                let direction = simplex::reference_vertex(axis + 1);
                match element.family() {
                    Family::Lagrange => add_scaled(&mut derivative, change[0] / 2e-5, direction),
                    Family::Nedelec => {
                        add_scaled(&mut derivative, 1.0 / 2e-5, vector::cross(direction, change))
                    }
                }
            }
            assert!(norm(sub(derivative, shape.derivative)) < 1e-6);
        }
    }
}

#[test]
fn locating_inverts_the_map_and_the_jacobian_is_its_derivative() {
    let mut random = fastrand::Rng::with_seed(2);
    for (dim, degree) in [2, 3].into_iter().flat_map(|dim| (1..=3).map(move |degree| (dim, degree))) {
        let mut offset = |size: f64| [0, 1, 2].map(|axis| if axis < dim { size * random.f64() } else { 0.0 });
        let corners = [0, 1, 2, 3].map(|vertex| sub(simplex::reference_vertex(vertex), offset(0.3)));
        let nodes = if degree == 1 { 0 } else { Element::lagrange(dim, degree).size() };
        let bend: Vec<Vector> = (0..nodes).map(|_| offset(0.04)).collect();
        let geometry = Geometry::new(dim, &corners, &bend);
        let at = random_point(dim, &mut random);
        let found = geometry.locate(geometry.position(&at));
        assert!(at.iter().zip(found).all(|(a, b)| (a - b).abs() < 1e-13));
        for axis in 0..dim {
            let shifted = |step: f64| {
                let mut at = at;
                at[0] -= step;
                at[axis + 1] += step;
                geometry.position(&at)
            };
            let slope = vector::scale(1.0 / 2e-5, sub(shifted(1e-5), shifted(-1e-5)));
            assert!(norm(sub(slope, geometry.at(&at).edges[axis])) < 1e-9);
        }
    }
}
