//! From a batch's coefficients to its fields, as modes or at quadrature points.

use bytemuck::{cast_slice, cast_slice_mut};

use super::algebra::{add_scaled, combine, cross, product, resized, take, trace, transposed};
use super::simd::Lanes;
use super::tables::{Sizes, Tables};
use super::{Freezing, Workspace};
use crate::processor::prefetch;

/// The map from the reference cell at one point, or all over a straight cell.
#[derive(Clone, Copy)]
pub struct Map<V, const D: usize> {
    /// The gradients of the reference coordinates.
    pub gradients: [[V; D]; D],
    pub volume: V,
}

/// A batch's materials and geometry, in the order of `Kernel::set_cell`.
pub struct Cells<'a, V, const D: usize> {
    pub resistivity: V,
    pub permeability: V,
    /// 1 in the fluid, 0 in a solid.
    pub fluid: V,
    /// As `Degrees::spacing_squared` in the fluid, 0 in a solid.
    pub spacing_squared: V,
    first: Map<V, D>,
    /// In curved cells, the maps at all points.
    curved: Option<&'a [V]>,
}

impl<'a, V: Lanes, const D: usize> Cells<'a, V, D> {
    #[inline(always)]
    pub fn load(n: Sizes, data: &'a [V::Real]) -> Self {
        prefetch_next(data, 1);
        let (materials, maps) = cast_slice::<V::Real, V>(data).split_at(4);
        Self {
            resistivity: materials[0],
            permeability: materials[1],
            fluid: materials[2],
            spacing_squared: materials[3],
            first: Map::load(maps),
            curved: n.is_curved.then_some(maps),
        }
    }

    /// The map that belongs to a mode or a point.
    #[inline(always)]
    pub fn map(&self, at: usize) -> Map<V, D> {
        match self.curved {
            Some(maps) => Map::load(&maps[at * (D * D + 1)..]),
            None => self.first,
        }
    }
}

impl<V: Lanes, const D: usize> Map<V, D> {
    #[inline(always)]
    fn load(data: &[V]) -> Self {
        let (gradients, rest) = data.split_at(D * D);
        Self { gradients: gradients.as_chunks().0.as_chunks().0[0], volume: rest[0] }
    }

    /// The images of the reference curl's components: the Jacobian's columns over its determinant.
    #[inline(always)]
    pub fn curl_map(&self) -> [[V; 3]; 3] {
        let mut g = [[V::zeroed(), V::zeroed(), V::splat(1.0)]; 3];
        for a in 0..D {
            g[a] = resized(&self.gradients[a]);
        }
        [cross(&g[1], &g[2]), cross(&g[2], &g[0]), cross(&g[0], &g[1])]
    }
}

/// Velocity nodes, pressure nodes and magnetic unknowns.
pub type Split<'a, V, const D: usize> = (&'a mut [[V; D]], &'a mut [[V; 1]], &'a mut [[V; 1]]);

#[inline(always)]
pub fn split<V: Lanes, const D: usize>(n: Sizes, coefficients: &mut [V::Real]) -> Split<'_, V, D> {
    let memory = &mut cast_slice_mut(coefficients);
    (take(memory, n.velocity_nodes), take(memory, n.pressure_nodes), take(memory, n.magnetic_dofs))
}

/// Asks for what the next batch has in place of `here`, which is one of so many `parts` of an array. That comes
/// from main memory, and a batch is too short to hide it.
#[inline(always)]
pub fn prefetch_next<V>(here: &[V], parts: usize) {
    for line in (0..size_of_val(here)).step_by(64) {
        prefetch(here.as_ptr().cast::<u8>().wrapping_add(parts * size_of_val(here) + line));
    }
}

/// Asks for one of so many `shares` of what the next batch has in place of `here`. Asked for all at once, it would stall the kernel.
#[inline(always)]
pub fn prefetch_share<V>(here: &[V], share: usize, shares: usize) {
    let lines = size_of_val(here).div_ceil(64 * shares);
    for line in share * lines..(share + 1) * lines {
        prefetch(here.as_ptr().cast::<u8>().wrapping_add(size_of_val(here) + 64 * line));
    }
}

/// The modes of grad u: entry `[i][c]` is the derivative of component c along axis i.
#[inline(always)]
pub fn velocity_gradient<V: Lanes, const D: usize>(
    tables: &Tables<V::Real>,
    cells: &Cells<V, D>,
    u: &[[V; D]],
    modes: &mut [[[V; D]; D]],
) {
    tables.gradient.evaluate(u, modes.as_flattened_mut());
    for mode in 0..modes.len() {
        modes[mode] = product(&transposed(&cells.map(mode).gradients), &modes[mode]);
    }
}

/// The modes of B.
#[inline(always)]
pub fn magnetic_field<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    cells: &Cells<V, D>,
    b: &[[V; 1]],
    modes: &mut [[V; D]],
) {
    tables.field.evaluate(n.edge_field(), b, modes.as_flattened_mut().as_chunks_mut().0);
    for mode in 0..n.field_modes {
        modes[mode] = combine(&modes[mode], &cells.map(mode).gradients);
    }
}

/// The modes of J = curl B.
#[inline(always)]
pub fn current_density<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    cells: &Cells<V, D>,
    b: &[[V; 1]],
    reference: &mut [[V; 1]],
    modes: &mut [[V; 3]],
) {
    let components = n.curl_components();
    tables.curl.evaluate(n.edge_curl(), b, reference);
    for mode in 0..n.current_modes {
        let curl_map = cells.map(mode).curl_map();
        modes[mode] = [V::zeroed(); 3];
        for a in 0..components {
            add_scaled(&mut modes[mode], reference[mode * components + a][0], &curl_map[3 - components + a]);
        }
    }
}

/// Sets `into` from the fields in `work.input`.
#[inline(always)]
pub fn freeze<V: Lanes<Real = f64>, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    work: &mut Workspace,
    into: Freezing,
) {
    let cells = Cells::<V, D>::load(n, into.cells);
    let (u, _, b) = split::<V, D>(n, &mut work.input);
    let memory = &mut cast_slice_mut::<V::Real, V>(&mut work.scratch);
    let advecting = take::<V, D>(memory, n.points);
    let felt = take::<V, D>(memory, n.points);
    let divergence = take::<V, 1>(memory, n.gradient_modes);
    let half_divergence = take::<V, 1>(memory, n.points);
    let gradient = take::<V, D>(memory, n.gradient_modes * D).as_chunks_mut::<D>().0;
    let field = take::<V, D>(memory, n.field_modes);

    tables.velocity.evaluate(u, advecting);
    if n.has_field() && into.feels_induced {
        magnetic_field(n, tables, &cells, b, field);
        tables.field_modes.evaluate(n, field, felt);
    } else {
        felt.fill([V::zeroed(); D]);
    }
    if !into.applied.is_empty() {
        let applied = cast_slice::<V::Real, V>(into.applied).as_chunks::<D>().0;
        for point in 0..n.points {
            add_scaled(&mut felt[point], V::splat(1.0), &applied[point]);
        }
    }
    velocity_gradient(tables, &cells, u, gradient);
    for mode in 0..n.gradient_modes {
        divergence[mode] = [V::splat(0.5) * trace(&gradient[mode])];
    }
    tables.gradient_modes.evaluate(n, divergence, half_divergence);

    let stride = n.frozen_per_point();
    let frozen = &mut cast_slice_mut::<V::Real, V>(into.frozen)[..n.points * stride];
    for point in 0..n.points {
        let frozen = &mut frozen[point * stride..][..stride];
        prefetch_next(frozen, n.points);
        let (vectors, scalar) = frozen.as_chunks_mut::<D>();
        vectors[0] = advecting[point];
        if n.has_field() {
            vectors[1] = felt[point];
        }
        scalar[0] = half_divergence[point][0];
    }

    if !into.slopes.is_empty() {
        let slopes = &mut cast_slice_mut::<V::Real, V>(into.slopes);
        take::<V, D>(slopes, n.gradient_modes * D).copy_from_slice(gradient.as_flattened());
        if n.has_field() {
            let reference = take::<V, 1>(memory, n.current_modes * n.curl_components());
            current_density(n, tables, &cells, b, reference, take::<V, 3>(slopes, n.current_modes));
        }
    }
}
