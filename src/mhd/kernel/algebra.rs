//! Small vectors and matrices of lanes.
//!
//! Everything here and in the weak form is inlined and free of closures: only then is it compiled with
//! the instruction set of the entry point that calls it.

use super::simd::Lanes;

#[inline(always)]
pub fn dot<V: Lanes, const N: usize>(a: &[V; N], b: &[V; N]) -> V {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

#[inline(always)]
pub fn cross<V: Lanes>(a: &[V; 3], b: &[V; 3]) -> [V; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub fn scale<V: Lanes, const N: usize>(factor: V, a: &[V; N]) -> [V; N] {
    let mut product = *a;
    for i in 0..N {
        product[i] = factor * a[i];
    }
    product
}

/// `sum += factor * a`
#[inline(always)]
pub fn add_scaled<V: Lanes, const N: usize>(sum: &mut [V; N], factor: V, a: &[V; N]) {
    for i in 0..N {
        sum[i] = factor.mul_add(a[i], sum[i]);
    }
}

/// The first `N` components, filled up with zeros.
#[inline(always)]
pub fn resized<V: Lanes, const M: usize, const N: usize>(a: &[V; M]) -> [V; N] {
    let mut result = [V::zeroed(); N];
    result[..M.min(N)].copy_from_slice(&a[..M.min(N)]);
    result
}

/// The sum of `rows` with `weights`.
#[inline(always)]
pub fn combine<V: Lanes, const M: usize, const N: usize>(weights: &[V; M], rows: &[[V; N]; M]) -> [V; N] {
    let mut sum = scale(weights[0], &rows[0]);
    for i in 1..M {
        add_scaled(&mut sum, weights[i], &rows[i]);
    }
    sum
}

#[inline(always)]
pub fn product<V: Lanes, const N: usize>(a: &[[V; N]; N], b: &[[V; N]; N]) -> [[V; N]; N] {
    let mut result = *a;
    for i in 0..N {
        result[i] = combine(&a[i], b);
    }
    result
}

#[inline(always)]
pub fn transposed<V: Lanes, const N: usize>(a: &[[V; N]; N]) -> [[V; N]; N] {
    let mut result = *a;
    for i in 0..N {
        for j in 0..N {
            result[i][j] = a[j][i];
        }
    }
    result
}

#[inline(always)]
pub fn trace<V: Lanes, const N: usize>(a: &[[V; N]; N]) -> V {
    let mut sum = a[0][0];
    for i in 1..N {
        sum = sum + a[i][i];
    }
    sum
}

/// Takes `count` vectors off the front of `memory`.
#[inline(always)]
pub fn take<'a, V, const N: usize>(memory: &mut &'a mut [V], count: usize) -> &'a mut [[V; N]] {
    let (front, rest) = std::mem::take(memory).split_at_mut(count * N);
    *memory = rest;
    front.as_chunks_mut().0
}
