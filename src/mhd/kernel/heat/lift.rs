//! What a temperature does to the flow at a point: the buoyancy, and the hydrostatic excess.

use bytemuck::cast_slice;

use super::super::algebra::dot;
use super::super::fields::prefetch_next;
use super::super::simd::Lanes;
use super::super::tables::Sizes;
use super::{HeatBatch, HeatTerms, splat};

/// What is known of the buoyancy at a point before there is a temperature.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Lifting {
    /// The hydrostatic excess is L = `reach` times b·grad T, plus `shift` times T - reference.
    pub reach: f64,
    pub shift: f64,
    pub buoyancy: [f64; 3],
}

/// Of a batch.
pub struct Lift<'a, V, const D: usize> {
    /// As `HeatBatch::lift`.
    numbers: &'a [V],
    n: Sizes,
    uniform: Option<[V; D]>,
    /// The share of L that is not dropped.
    kept: V,
    reference: V,
    pub bulk_rate: V,
}

/// At a point.
pub struct Lifted<V, const D: usize> {
    /// b, T - reference, and b·grad T.
    pub buoyancy: [V; D],
    pub warmth: V,
    pub rise: V,
    pub excess: V,
    /// L, the excess's factor on the `rise`.
    pub reach: V,
}

impl<'a, V: Lanes, const D: usize> Lift<'a, V, D> {
    #[inline(always)]
    pub fn load(n: Sizes, terms: &HeatTerms, batch: HeatBatch<'a, V::Real>) -> Self {
        let numbers = cast_slice::<V::Real, V>(batch.lift);
        let mut uniform = None;
        if let Some(buoyancy) = &terms.uniform_buoyancy {
            uniform = Some(splat(buoyancy));
        }
        Self {
            numbers,
            n,
            uniform,
            kept: V::splat(1.0) - cast_slice::<V::Real, V>(batch.upwind)[1],
            reference: V::splat(f64::from(terms.affine) * terms.reference),
            bulk_rate: cast_slice::<V::Real, V>(batch.upwind)[3],
        }
    }

    /// For a temperature of this `value` and `slope` at a `point`.
    #[inline(always)]
    pub fn at(&self, point: usize, value: V, slope: &[V; D]) -> Lifted<V, D> {
        let stride = self.n.lift_per_point(self.uniform.is_some());
        let numbers = &self.numbers[point * stride..][..stride];
        prefetch_next(numbers, self.n.points);
        let buoyancy = match self.uniform {
            Some(uniform) => uniform,
            None => numbers[2..].as_chunks::<D>().0[0],
        };
        let warmth = value - self.reference;
        let rise = dot(&buoyancy, slope);
        let reach = self.kept * numbers[0];
        let mut excess = reach * rise;
        if let Some(shift) = numbers.get(1) {
            excess = shift.mul_add(warmth, excess);
        }
        Lifted { buoyancy, warmth, rise, excess, reach }
    }
}
