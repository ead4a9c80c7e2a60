//! From a batch's coefficients to its fields, as modes or at quadrature points.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Workspace;
use super::algebra::{add_scaled, combine, cross, product, resized, take, trace, transposed};
use super::simd::{Lanes, prefetch};
use super::tables::{Sizes, Tables};

/// A batch's geometry and materials, in the order of `Kernel::set_cell`.
pub struct Cells<V, const D: usize> {
    /// The gradients of the reference coordinates.
    pub gradients: [[V; D]; D],
    pub volume: V,
    pub resistivity: V,
    /// 1 in the fluid, 0 in a solid.
    pub fluid: V,
}

impl<V: Lanes, const D: usize> Cells<V, D> {
    #[inline(always)]
    pub fn load(data: &[f64]) -> Self {
        prefetch_next(data, 1);
        let (gradients, rest) = cast_slice::<f64, V>(data).split_at(D * D);
        let gradients = gradients.as_chunks().0.as_chunks().0[0];
        Self { gradients, volume: rest[0], resistivity: rest[1], fluid: rest[2] }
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
pub fn split<V: Lanes, const D: usize>(n: Sizes, coefficients: &mut [f64]) -> Split<'_, V, D> {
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

/// The modes of grad u: entry `[i][c]` is the derivative of component c along axis i.
#[inline(always)]
pub fn velocity_gradient<V: Lanes, const D: usize>(
    tables: &Tables,
    cells: &Cells<V, D>,
    u: &[[V; D]],
    modes: &mut [[[V; D]; D]],
) {
    tables.gradient.evaluate(u, modes.as_flattened_mut());
    let to_cell = transposed(&cells.gradients);
    for mode in modes {
        *mode = product(&to_cell, mode);
    }
}

/// The modes of B.
#[inline(always)]
fn magnetic_field<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables,
    cells: &Cells<V, D>,
    b: &[[V; 1]],
    modes: &mut [[V; D]],
) {
    tables.field.evaluate(n.edge_field(), b, modes.as_flattened_mut().as_chunks_mut().0);
    for mode in modes {
        *mode = combine(mode, &cells.gradients);
    }
}

/// The modes of J = curl B.
#[inline(always)]
pub fn current_density<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables,
    cells: &Cells<V, D>,
    b: &[[V; 1]],
    reference: &mut [[V; 1]],
    modes: &mut [[V; 3]],
) {
    let (curl_map, components) = (cells.curl_map(), n.curl_components());
    tables.curl.evaluate(n.edge_curl(), b, reference);
    for mode in 0..n.current_modes {
        modes[mode] = [V::zeroed(); 3];
        for a in 0..components {
            add_scaled(&mut modes[mode], reference[mode * components + a][0], &curl_map[3 - components + a]);
        }
    }
}

/// Sets `frozen` to û, B̂ and ½ div û at each quadrature point, from the fields in `work.input`.
#[inline(always)]
pub fn freeze<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables,
    cells: &[f64],
    work: &mut Workspace,
    frozen: &mut [f64],
) {
    let cells = Cells::<V, D>::load(cells);
    let (u, _, b) = split::<V, D>(n, &mut work.input);
    let memory = &mut cast_slice_mut::<f64, V>(&mut work.scratch);
    let (advecting, applied) = (take::<V, D>(memory, n.points), take::<V, D>(memory, n.points));
    let (divergence, half_divergence) =
        (take::<V, 1>(memory, n.pressure_nodes), take::<V, 1>(memory, n.points));
    let gradient = take::<V, D>(memory, n.pressure_nodes * D).as_chunks_mut::<D>().0;
    let field = take::<V, D>(memory, n.field_modes);

    tables.velocity.evaluate(u, advecting);
    magnetic_field(n, tables, &cells, b, field);
    tables.field_modes.evaluate(field, applied);
    velocity_gradient(tables, &cells, u, gradient);
    for mode in 0..n.pressure_nodes {
        divergence[mode] = [V::splat(0.5) * trace(&gradient[mode])];
    }
    tables.gradient_modes.evaluate(divergence, half_divergence);

    let frozen = &mut cast_slice_mut::<f64, V>(frozen)[..n.points * (2 * D + 1)];
    for point in 0..n.points {
        let frozen = &mut frozen[point * (2 * D + 1)..][..2 * D + 1];
        prefetch_next(frozen, n.points);
        let (vectors, scalar) = frozen.as_chunks_mut::<D>();
        (vectors[0], vectors[1], scalar[0]) = (advecting[point], applied[point], half_divergence[point][0]);
    }
}
