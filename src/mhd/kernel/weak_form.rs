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
use super::fields::{Cells, current_density, prefetch_next, split, velocity_gradient};
use super::simd::Lanes;
use super::tables::{Sizes, Tables};
use super::{Batch, Terms, Workspace};

/// The form on one batch.
struct Form<'a, V, const D: usize> {
    n: Sizes,
    tables: &'a Tables,
    terms: &'a Terms,
    cells: Cells<V, D>,
}

impl<V: Lanes, const D: usize> Form<'_, V, D> {
    /// Replaces u at each point by the force there, a u + û·grad u + ½ (div û) u - lorentz J×B̂, and sets
    /// `motional` to -induction u×B̂. Both come with the point's weight.
    #[inline(always)]
    fn at_points(
        &self,
        frozen: &[V],
        gradient: &[[[V; D]; D]],
        current: &[[V; 3]],
        at_points: &mut [[V; D]],
        motional: &mut [[V; 3]],
    ) {
        let Self { n, tables, terms, cells } = self;
        for point in 0..n.points {
            let frozen = &frozen[point * (2 * D + 1)..][..2 * D + 1];
            prefetch_next(frozen, n.points);
            let (frozen, half_divergence) = frozen.as_chunks::<D>();
            let (advecting, applied) = (&frozen[0], &resized::<V, D, 3>(&frozen[1]));
            let (u, weight) = (at_points[point], V::splat(tables.weights[point]));
            let u_cross_b = cross(&resized(&u), applied);

            let mut force = scale(V::splat(terms.velocity_mass), &u);
            if terms.convection {
                add_scaled(&mut force, half_divergence[0], &u);
                let gradient = tables.gradient_modes.evaluate_row(point, gradient);
                for axis in 0..D {
                    add_scaled(&mut force, advecting[axis], &gradient[axis]);
                }
            }
            if terms.couples() {
                let [current] = tables.current_modes.evaluate_row(point, current.as_chunks().0);
                add_scaled(&mut force, V::splat(-terms.lorentz), &resized(&cross(&current, applied)));
                motional[point] = scale(V::splat(-terms.induction) * weight, &u_cross_b);
            }
            if terms.braking != 0.0 {
                let strength = V::splat(terms.braking) / (cells.resistivity + V::splat(terms.braking_floor));
                add_scaled(&mut force, strength, &resized(&cross(applied, &u_cross_b)));
            }
            at_points[point] = scale(cells.volume * weight, &force);
        }
    }

    /// Adds (a u, v), where no other term needs the points.
    #[inline(always)]
    fn velocity_mass(&self, u: &[[V; D]], scratch: &mut [[V; D]], momentum: &mut [[V; D]]) {
        let (weighted, mass) =
            (&mut scratch[..u.len()], V::splat(self.terms.velocity_mass) * self.cells.volume);
        for node in 0..u.len() {
            weighted[node] = scale(mass, &u[node]);
        }
        self.tables.velocity_mass.integrate(weighted, momentum);
    }

    /// Replaces the modes of grad u by those that integrate to (viscosity grad u - p I, grad v), and the modes of
    /// p by those of -(div u, q).
    #[inline(always)]
    fn stress(&self, gradient: &mut [[[V; D]; D]], pressure: &mut [[V; 1]]) {
        let Self { n, terms, cells, .. } = self;
        let fluid_volume = cells.fluid * cells.volume;
        let on_pressure = V::splat(-f64::from(terms.pressure_gradient)) * fluid_volume;
        let on_divergence = V::splat(-f64::from(terms.continuity)) * fluid_volume;
        let on_gradient = V::splat(terms.viscosity) * cells.volume;
        for mode in 0..n.pressure_nodes {
            let (mut stress, [p]) = (gradient[mode], pressure[mode]);
            for i in 0..D {
                stress[i] = scale(on_gradient, &stress[i]);
                stress[i][i] = on_pressure.mul_add(p, stress[i][i]);
            }
            pressure[mode] = [on_divergence * trace(&gradient[mode])];
            gradient[mode] = product(&cells.gradients, &stress);
        }
    }

    /// Adds (p, q), which only norms need.
    #[inline(always)]
    fn pressure_mass(&self, p: &[[V; 1]], modes: &mut [[V; 1]], continuity: &mut [[V; 1]]) {
        let mass = V::splat(self.terms.pressure_mass) * self.cells.fluid * self.cells.volume;
        self.tables.pressure.evaluate(p, modes);
        for mode in modes.iter_mut() {
            *mode = scale(mass, mode);
        }
        self.tables.pressure.integrate(modes, continuity);
    }

    /// Adds (a B, C).
    #[inline(always)]
    fn magnetic_mass(&self, b: &[[V; 1]], modes: &mut [[V; D]], induction: &mut [[V; 1]]) {
        let Self { n, tables, terms, cells } = self;
        let (mut metric, mass) = (
            product(&cells.gradients, &transposed(&cells.gradients)),
            V::splat(terms.magnetic_mass) * cells.volume,
        );
        for row in &mut metric {
            *row = scale(mass, row);
        }
        tables.field.evaluate(n.edge_field(), b, modes.as_flattened_mut().as_chunks_mut().0);
        for mode in modes.iter_mut() {
            *mode = combine(mode, &metric);
        }
        tables.field.integrate(n.edge_field(), modes.as_flattened().as_chunks().0, induction);
    }

    /// Adds (E, curl C), from the modes of the `electric` field.
    #[inline(always)]
    fn faraday(&self, electric: &[[V; 3]], reference: &mut [[V; 1]], induction: &mut [[V; 1]]) {
        let Self { n, tables, cells, .. } = self;
        let (curl_map, components) = (cells.curl_map(), n.curl_components());
        for mode in 0..n.current_modes {
            for a in 0..components {
                reference[mode * components + a] =
                    [cells.volume * dot(&electric[mode], &curl_map[3 - components + a])];
            }
        }
        tables.curl.integrate(n.edge_curl(), reference, induction);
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
    let form = Form { n, tables, terms, cells: Cells::<V, D>::load(batch.cells) };
    let frozen = &cast_slice::<f64, V>(batch.frozen)[..n.points * (2 * D + 1)];
    let (u, p, b) = split::<V, D>(n, &mut work.input);
    let (momentum, continuity, induction) = split::<V, D>(n, &mut work.output);
    momentum.fill([V::zeroed(); D]);
    continuity.fill([V::zeroed()]);
    induction.fill([V::zeroed()]);

    let memory = &mut cast_slice_mut::<f64, V>(&mut work.scratch);
    let (at_points, motional) = (take::<V, D>(memory, n.points), take::<V, 3>(memory, n.points));
    let gradient = take::<V, D>(memory, n.pressure_nodes * D).as_chunks_mut::<D>().0;
    let (pressure, field) = (take::<V, 1>(memory, n.pressure_nodes), take::<V, D>(memory, n.field_modes));
    let reference_curl = take::<V, 1>(memory, n.current_modes * n.curl_components());
    let (current, electric) = (take::<V, 3>(memory, n.current_modes), take::<V, 3>(memory, n.current_modes));

    if terms.convection || terms.has_stress() {
        velocity_gradient(tables, &form.cells, u, gradient);
    }
    if terms.has_curl() {
        current_density(n, tables, &form.cells, b, reference_curl, current);
        let resistivity = if terms.resistive { form.cells.resistivity } else { V::zeroed() };
        let squared = &mut cast_slice_mut::<f64, V>(&mut work.current_squared)[0];
        for mode in 0..n.current_modes {
            electric[mode] = scale(resistivity, &current[mode]);
            *squared = form.cells.volume.mul_add(dot(&current[mode], &current[mode]), *squared);
        }
    }

    // The terms with frozen fields need quadrature points.
    if terms.convection || terms.couples() || terms.braking != 0.0 {
        tables.velocity.evaluate(u, at_points);
        form.at_points(frozen, gradient, current, at_points, motional);
        tables.velocity.integrate(at_points, momentum);
        if terms.couples() {
            tables.current_modes.integrate(motional, electric);
        }
    } else if terms.velocity_mass != 0.0 {
        form.velocity_mass(u, at_points, momentum);
    }

    // Those with constant coefficients go mode by mode.
    if terms.has_stress() {
        tables.pressure.evaluate(p, pressure);
        form.stress(gradient, pressure);
        tables.gradient.integrate(gradient.as_flattened(), momentum);
        tables.pressure.integrate(pressure, continuity);
    }
    if terms.pressure_mass != 0.0 {
        form.pressure_mass(p, pressure, continuity);
    }
    if terms.magnetic_mass != 0.0 {
        form.magnetic_mass(b, field, induction);
    }
    if terms.has_curl() {
        form.faraday(electric, reference_curl, induction);
    }
}
