//! The nonlinear terms at a point. Each is linear in the fields that carry, and in those that are carried.
//!
//! With the carriers frozen they give the paper's linearisation, and with the state itself the residual. Newton's
//! Jacobian adds the same terms with the two roles exchanged.

use super::Terms;
use super::algebra::{add_scaled, cross, resized, scale};
use super::simd::Lanes;

/// The fields that carry: û, ½ div û and B̂.
pub struct Carrier<V, const D: usize> {
    pub velocity: [V; D],
    pub half_divergence: V,
    pub field: [V; 3],
}

/// Adds û·grad u + ½ (div û) u to `force`.
#[inline(always)]
pub fn convection<V: Lanes, const D: usize>(
    carrier: &Carrier<V, D>,
    u: &[V; D],
    gradient: &[[V; D]; D],
    force: &mut [V; D],
) {
    add_scaled(force, carrier.half_divergence, u);
    for axis in 0..D {
        add_scaled(force, carrier.velocity[axis], &gradient[axis]);
    }
}

/// Adds 2Ω×u to `force`. It is linear, and so has no part in the exchange.
#[inline(always)]
pub fn coriolis<V: Lanes, const D: usize>(rotation: &[f64; 3], u: &[V; D], force: &mut [V; D]) {
    let rotation = [V::splat(rotation[0]), V::splat(rotation[1]), V::splat(rotation[2])];
    add_scaled(force, V::splat(2.0), &resized(&cross(&rotation, &resized(u))));
}

/// Adds -lorentz J×B̂ to `force`.
#[inline(always)]
pub fn lorentz_force<V: Lanes, const D: usize>(
    terms: &Terms,
    carrier: &Carrier<V, D>,
    current: &[V; 3],
    force: &mut [V; D],
) {
    add_scaled(force, V::splat(-terms.lorentz), &resized(&cross(current, &carrier.field)));
}

/// -induction u×B̂, times `weight`.
#[inline(always)]
pub fn motional_field<V: Lanes, const D: usize>(
    terms: &Terms,
    carrier: &Carrier<V, D>,
    u: &[V; D],
    weight: V,
) -> [V; 3] {
    scale(V::splat(-terms.induction) * weight, &cross(&resized(u), &carrier.field))
}

/// Adds B̂×(u×B̂) times `strength` to `force`: what the two terms above amount to where the current follows u at once.
#[inline(always)]
pub fn braking<V: Lanes, const D: usize>(
    strength: V,
    carrier: &Carrier<V, D>,
    u: &[V; D],
    force: &mut [V; D],
) {
    add_scaled(force, strength, &resized(&cross(&carrier.field, &cross(&resized(u), &carrier.field))));
}
