//! Arithmetic on vectors of three components.

pub type Vector = [f64; 3];

#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub fn norm(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub fn scale(factor: f64, a: Vector) -> Vector {
    [factor * a[0], factor * a[1], factor * a[2]]
}

/// `a` with the length 1.
#[inline]
pub fn unit(a: Vector) -> Vector {
    scale(1.0 / norm(a), a)
}

/// What is left of `a` across a `direction` of length 1.
#[inline]
pub fn across(a: Vector, direction: Vector) -> Vector {
    sub(a, scale(dot(a, direction), direction))
}

/// The greatest size among any number of `values`; 0 if there are none.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// `sum += factor * a`
#[inline]
pub fn add_scaled(sum: &mut Vector, factor: f64, a: Vector) {
    for i in 0..3 {
        sum[i] += factor * a[i];
    }
}

/// The sum of `vectors` with `weights`.
#[inline]
pub fn combine(weights: Vector, vectors: &[Vector; 3]) -> Vector {
    let mut sum = scale(weights[0], vectors[0]);
    add_scaled(&mut sum, weights[1], vectors[1]);
    add_scaled(&mut sum, weights[2], vectors[2]);
    sum
}

/// Up to three components, filled up with zeros.
#[inline]
pub fn padded(components: &[f64]) -> Vector {
    std::array::from_fn(|i| components.get(i).copied().unwrap_or(0.0))
}
