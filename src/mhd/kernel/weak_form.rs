//! The weak form, on a batch of cells. Every operator, matrix and preconditioner is made from it.
//!
//! With û and B̂ frozen, J = curl B, and test functions v, q and C:
//!
//! ```text
//! (a u + û·grad u + ½ (div û) u - lorentz J×B̂, v) + (viscosity grad u - p I, grad v)
//! - (div u, q)
//! (a B, C) + (resistivity J - induction u×B̂, curl C)
//! ```
//!
//! The convection term is the paper's skew one plus ½∮(û·n) u·v, which vanishes on walls and is the
//! term that an outflow needs.

use bytemuck::{cast_slice, cast_slice_mut};

use super::algebra::{add_scaled, combine, cross, dot, product, resized, scale, take, trace, transposed};
use super::simd::{Lanes, prefetch};
use super::tables::{Sizes, Tables};
use super::{Batch, Terms, Workspace};

/// A batch's geometry and materials, in the order of `Kernel::set_cell`.
struct Cells<V, const D: usize> {
    /// The gradients of the reference coordinates.
    gradients: [[V; D]; D],
    volume: V,
    resistivity: V,
    /// 1 in the fluid, 0 in a solid.
    fluid: V,
}

impl<V: Lanes, const D: usize> Cells<V, D> {
    #[inline(always)]
    fn load(data: &[f64]) -> Self {
        let (gradients, rest) = cast_slice::<f64, V>(data).split_at(D * D);
        let gradients = gradients.as_chunks().0.as_chunks().0[0];
        Self { gradients, volume: rest[0], resistivity: rest[1], fluid: rest[2] }
    }

    /// The images of the reference curl's components: the Jacobian's columns over its determinant.
    #[inline(always)]
    fn curl_map(&self) -> [[V; 3]; 3] {
        let mut g = [[V::zeroed(), V::zeroed(), V::splat(1.0)]; 3];
        for a in 0..D {
            g[a] = resized(&self.gradients[a]);
        }
        [cross(&g[1], &g[2]), cross(&g[2], &g[0]), cross(&g[0], &g[1])]
    }
}

/// Velocity nodes, pressure nodes and magnetic unknowns.
type Split<'a, V, const D: usize> = (&'a mut [[V; D]], &'a mut [[V; 1]], &'a mut [[V; 1]]);

#[inline(always)]
fn split<V: Lanes, const D: usize>(n: Sizes, coefficients: &mut [f64]) -> Split<'_, V, D> {
    let memory = &mut cast_slice_mut(coefficients);
    (take(memory, n.velocity_nodes), take(memory, n.pressure_nodes), take(memory, n.magnetic_dofs))
}

/// The modes of grad u: entry `[i][c]` is the derivative of component c along axis i.
#[inline(always)]
fn velocity_gradient<V: Lanes, const D: usize>(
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
    tables: &Tables,
    cells: &Cells<V, D>,
    b: &[[V; 1]],
    modes: &mut [[V; D]],
) {
    tables.field.evaluate(b, modes.as_flattened_mut().as_chunks_mut().0);
    for mode in modes {
        *mode = combine(mode, &cells.gradients);
    }
}

/// Sets `work.output` to the form's `terms` at `work.input`, and adds ‖curl B‖² to `work.current_squared`.
#[inline(always)]
pub fn apply<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables,
    terms: &Terms,
    batch: Batch,
    work: &mut Workspace,
) {
    let cells = Cells::<V, D>::load(batch.cells);
    let frozen = &cast_slice::<f64, V>(batch.frozen)[..n.points * (2 * D + 1)];
    let (u, p, b) = split::<V, D>(n, &mut work.input);
    let (momentum, continuity, induction) = split::<V, D>(n, &mut work.output);
    momentum.fill([V::zeroed(); D]);
    continuity.fill([V::zeroed()]);
    induction.fill([V::zeroed()]);

    let memory = &mut cast_slice_mut::<f64, V>(&mut work.scratch);
    let at_points = take::<V, D>(memory, n.points);
    let gradient = take::<V, D>(memory, n.pressure_nodes * D).as_chunks_mut::<D>().0;
    let pressure = take::<V, 1>(memory, n.pressure_nodes);
    let field = take::<V, D>(memory, n.field_modes);
    let reference_curl = take::<V, 1>(memory, n.current_modes * n.curl_components());
    let current = take::<V, 3>(memory, n.current_modes);
    let electric = take::<V, 3>(memory, n.current_modes);
    let (curl_map, first_curl) = (cells.curl_map(), 3 - n.curl_components());

    if terms.convection || terms.has_stress() {
        velocity_gradient(tables, &cells, u, gradient);
    }
    if terms.has_curl() {
        tables.curl.evaluate(b, reference_curl);
        let resistivity = if terms.resistive { cells.resistivity } else { V::zeroed() };
        let squared = &mut cast_slice_mut::<f64, V>(&mut work.current_squared)[0];
        for mode in 0..n.current_modes {
            current[mode] = [V::zeroed(); 3];
            for a in first_curl..3 {
                add_scaled(
                    &mut current[mode],
                    reference_curl[mode * n.curl_components() + a - first_curl][0],
                    &curl_map[a],
                );
            }
            electric[mode] = scale(resistivity, &current[mode]);
            *squared = cells.volume.mul_add(dot(&current[mode], &current[mode]), *squared);
        }
    }

    // The terms with frozen fields, at quadrature points.
    if terms.convection || terms.couples() || terms.braking != 0.0 {
        let (gradient_here, current_here) =
            (take::<V, D>(memory, n.points * D), take::<V, 3>(memory, n.points));
        tables.velocity.evaluate(u, at_points);
        for axis in 0..D * usize::from(terms.convection) {
            let along = take::<V, D>(memory, n.pressure_nodes);
            for mode in 0..n.pressure_nodes {
                along[mode] = gradient[mode][axis];
            }
            tables.gradient_modes.evaluate(along, &mut gradient_here[axis * n.points..][..n.points]);
        }
        if terms.couples() {
            tables.current_modes.evaluate(current, current_here);
        }
        for point in 0..n.points {
            let frozen = &frozen[point * (2 * D + 1)..][..2 * D + 1];
            // The next batch's fields come from main memory, and the loop is too short to hide that.
            for line in (0..size_of_val(frozen)).step_by(64) {
                prefetch(frozen.as_ptr().cast::<u8>().wrapping_add(size_of_val(batch.frozen) + line));
            }
            let (frozen, half_divergence) = frozen.as_chunks::<D>();
            let (advecting, applied) = (&frozen[0], &resized::<V, D, 3>(&frozen[1]));
            let (u, weight) = (at_points[point], V::splat(tables.weights[point]));

            let mut force = scale(V::splat(terms.velocity_mass), &u);
            if terms.convection {
                add_scaled(&mut force, half_divergence[0], &u);
                for axis in 0..D {
                    add_scaled(&mut force, advecting[axis], &gradient_here[axis * n.points + point]);
                }
            }
            let motional = cross(&resized(&u), applied);
            if terms.couples() {
                add_scaled(
                    &mut force,
                    V::splat(-terms.lorentz),
                    &resized(&cross(&current_here[point], applied)),
                );
                current_here[point] = scale(V::splat(-terms.induction) * weight, &motional);
            }
            if terms.braking != 0.0 {
                let strength = V::splat(terms.braking) / (cells.resistivity + V::splat(terms.braking_floor));
                add_scaled(&mut force, strength, &resized(&cross(applied, &motional)));
            }
            at_points[point] = scale(cells.volume * weight, &force);
        }
        tables.velocity.integrate(at_points, momentum);
        if terms.couples() {
            tables.current_modes.integrate(current_here, electric);
        }
    } else if terms.velocity_mass != 0.0 {
        let weighted = &mut at_points[..n.velocity_nodes];
        for node in 0..n.velocity_nodes {
            weighted[node] = scale(V::splat(terms.velocity_mass) * cells.volume, &u[node]);
        }
        tables.velocity_mass.integrate(weighted, momentum);
    }

    // The terms with constant coefficients, mode by mode.
    if terms.has_stress() {
        tables.pressure.evaluate(p, pressure);
        let fluid_volume = cells.fluid * cells.volume;
        let on_pressure = V::splat(-f64::from(terms.pressure_gradient)) * fluid_volume;
        let on_divergence = V::splat(-f64::from(terms.continuity)) * fluid_volume;
        for mode in 0..n.pressure_nodes {
            let [p] = pressure[mode];
            let mut stress = gradient[mode];
            for i in 0..D {
                stress[i] = scale(V::splat(terms.viscosity) * cells.volume, &stress[i]);
                stress[i][i] = on_pressure.mul_add(p, stress[i][i]);
            }
            pressure[mode] = [on_divergence * trace(&gradient[mode])];
            gradient[mode] = product(&cells.gradients, &stress);
        }
        tables.gradient.integrate(gradient.as_flattened(), momentum);
        tables.pressure.integrate(pressure, continuity);
    }
    if terms.pressure_mass != 0.0 {
        tables.pressure.evaluate(p, pressure);
        for mode in pressure.iter_mut() {
            *mode = scale(V::splat(terms.pressure_mass) * cells.fluid * cells.volume, mode);
        }
        tables.pressure.integrate(pressure, continuity);
    }
    if terms.magnetic_mass != 0.0 {
        magnetic_field(tables, &cells, b, field);
        let mut to_reference = transposed(&cells.gradients);
        for row in &mut to_reference {
            *row = scale(V::splat(terms.magnetic_mass) * cells.volume, row);
        }
        for mode in field.iter_mut() {
            *mode = combine(mode, &to_reference);
        }
        tables.field.integrate(field.as_flattened().as_chunks().0, induction);
    }
    if terms.has_curl() {
        for mode in 0..n.current_modes {
            for a in first_curl..3 {
                reference_curl[mode * n.curl_components() + a - first_curl] =
                    [cells.volume * dot(&electric[mode], &curl_map[a])];
            }
        }
        tables.curl.integrate(reference_curl, induction);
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
    magnetic_field(tables, &cells, b, field);
    tables.field_modes.evaluate(field, applied);
    velocity_gradient(tables, &cells, u, gradient);
    for mode in 0..n.pressure_nodes {
        divergence[mode] = [V::splat(0.5) * trace(&gradient[mode])];
    }
    tables.gradient_modes.evaluate(divergence, half_divergence);

    let frozen = &mut cast_slice_mut::<f64, V>(frozen)[..n.points * (2 * D + 1)];
    for point in 0..n.points {
        let (vectors, scalar) = frozen[point * (2 * D + 1)..][..2 * D + 1].as_chunks_mut::<D>();
        (vectors[0], vectors[1], scalar[0]) = (advecting[point], applied[point], half_divergence[point][0]);
    }
}
