//! The velocity's equation on a batch, before it is integrated.
//!
//! In a buoyant flow the flow's kernel leaves it so, at the front of the workspace's scratch. The temperature's kernel reads the
//! velocity there, adds its force, and integrates. So neither evaluates or integrates what the other has.

use super::algebra::take;
use super::simd::Lanes;
use super::tables::{Sizes, Tables};

pub struct Momentum<'a, V, const D: usize> {
    /// At the points, with their weights.
    pub forces: &'a mut [[V; D]],
    /// The modes of grad u, and later those of the stress, as they meet the reference gradients of the test functions.
    pub stress: &'a mut [[[V; D]; D]],
    /// u at the points, and the modes of div u. They are set only where something reads them.
    pub velocities: &'a mut [[V; D]],
    pub divergence: &'a mut [[V; 1]],
}

impl<'a, V: Lanes, const D: usize> Momentum<'a, V, D> {
    /// Off the front of `memory`.
    #[inline(always)]
    pub fn take(n: Sizes, memory: &mut &'a mut [V]) -> Self {
        Self {
            forces: take(memory, n.points),
            stress: take::<V, D>(memory, n.gradient_modes * D).as_chunks_mut::<D>().0,
            velocities: take(memory, n.points),
            divergence: take(memory, n.gradient_modes),
        }
    }

    /// Adds it to the velocity's `rows`.
    #[inline(always)]
    pub fn integrate(&self, tables: &Tables<V::Real>, rows: &mut [[V; D]]) {
        tables.velocity.integrate(self.forces, rows);
        tables.gradient.integrate(self.stress.as_flattened(), rows);
    }
}
