//! The terms that every case has, fused into one pass over a batch of cells.
//!
//! With û and B̂ frozen, J = curl B, and test functions v, q and C:
//!
//! ```text
//! (a u + û·grad u + ½ (div û) u + 2Ω×u - lorentz J×B̂, v) + (viscosity grad u - p I, grad v)
//! + (bulk viscosity div u, div v) - (div u, q)
//! (a permeability B, C) + (resistivity J - induction u×B̂, curl C)
//! ```
//!
//! The convection term is the paper's skew one plus ½∮(û·n) u·v, which vanishes on walls and is the
//! term that an outflow needs.

use bytemuck::{cast_slice, cast_slice_mut};

use super::algebra::{add_scaled, combine, dot, product, resized, scale, take, trace, transposed};
use super::fields::{Cells, current_density, magnetic_field, prefetch_next, split, velocity_gradient};
use super::momentum::Momentum;
use super::simd::Lanes;
use super::tables::{Sizes, Tables};
use super::transport::{Carrier, braking, convection, coriolis, lorentz_force, motional_field};
use super::{Batch, Terms, Workspace};

/// The modes of a state's derivatives.
struct Slopes<'a, V, const D: usize> {
    gradient: &'a [[[V; D]; D]],
    current: &'a [[V; 3]],
}

/// The form on one batch.
struct Form<'a, V: Lanes, const D: usize> {
    n: Sizes,
    tables: &'a Tables<V::Real>,
    terms: &'a Terms,
    cells: Cells<'a, V, D>,
    frozen: &'a [V],
}

impl<V: Lanes, const D: usize> Form<'_, V, D> {
    #[inline(always)]
    fn frozen_at(&self, point: usize) -> Carrier<V, D> {
        let stride = self.n.frozen_per_point();
        let frozen = &self.frozen[point * stride..][..stride];
        prefetch_next(frozen, self.n.points);
        let (vectors, scalar) = frozen.as_chunks::<D>();
        let field = if self.n.has_field() { resized(&vectors[1]) } else { [V::zeroed(); 3] };
        Carrier { velocity: vectors[0], half_divergence: scalar[0], field }
    }

    #[inline(always)]
    fn couples(&self) -> bool {
        self.n.has_field() && self.terms.couples()
    }

    /// Replaces u at each point by the force there, a u + û·grad u + ½ (div û) u + 2Ω×u - lorentz J×B̂, and sets
    /// `motional` to -induction u×B̂. Both come with the point's weight. The force on a solid is left out, so
    /// that a wall's rows hold what the fluid alone does to it.
    #[inline(always)]
    fn at_points(&self, slopes: &Slopes<V, D>, at_points: &mut [[V; D]], motional: &mut [[V; 3]]) {
        let Self { n, tables, terms, cells, .. } = self;
        for point in 0..n.points {
            let carrier = self.frozen_at(point);
            let u = at_points[point];
            let weight = V::broadcast(tables.weights[point]);

            let mut force = scale(V::splat(terms.velocity_mass), &u);
            if terms.convection {
                convection(
                    &carrier,
                    &u,
                    &tables.gradient_modes.evaluate_row(*n, point, slopes.gradient),
                    &mut force,
                );
            }
            if let Some(rotation) = &terms.rotation {
                coriolis(rotation, &u, &mut force);
            }
            if self.couples() {
                let [current] = tables.current_modes.evaluate_row(*n, point, slopes.current.as_chunks().0);
                lorentz_force(terms, &carrier, &current, &mut force);
                motional[point] = motional_field(terms, &carrier, &u, weight);
            }
            if terms.braking != 0.0 {
                let strength = V::splat(terms.braking) / (cells.resistivity + V::splat(terms.braking_floor));
                braking(strength, &carrier, &u, &mut force);
            }
            at_points[point] = scale(cells.fluid * cells.map(point).volume * weight, &force);
        }
    }

    /// Adds Newton's terms to what `at_points` has made: the state carries, and the frozen fields are carried.
    /// The state has the values `u` at the points, and the modes `gradient` and `field`.
    #[inline(always)]
    fn exchanged_at_points(
        &self,
        frozen_slopes: &Slopes<V, D>,
        u: &[[V; D]],
        gradient: &[[[V; D]; D]],
        field: &[[V; D]],
        forces: &mut [[V; D]],
        motional: &mut [[V; 3]],
    ) {
        let Self { n, tables, terms, cells, .. } = self;
        for point in 0..n.points {
            let carried = self.frozen_at(point).velocity;
            let weight = V::broadcast(tables.weights[point]);
            let mut carrier =
                Carrier { velocity: u[point], half_divergence: V::zeroed(), field: [V::zeroed(); 3] };
            let mut force = [V::zeroed(); D];
            if terms.convection {
                carrier.half_divergence =
                    V::splat(0.5) * trace(&tables.gradient_modes.evaluate_row(*n, point, gradient));
                let gradient = tables.gradient_modes.evaluate_row(*n, point, frozen_slopes.gradient);
                convection(&carrier, &carried, &gradient, &mut force);
            }
            if self.couples() && terms.feels_induced {
                let [value] = tables.field_modes.evaluate_row(*n, point, field.as_chunks().0);
                carrier.field = resized(&value);
                let [current] =
                    tables.current_modes.evaluate_row(*n, point, frozen_slopes.current.as_chunks().0);
                lorentz_force(terms, &carrier, &current, &mut force);
                add_scaled(
                    &mut motional[point],
                    weight,
                    &motional_field(terms, &carrier, &carried, V::splat(1.0)),
                );
            }
            add_scaled(&mut forces[point], cells.map(point).volume * weight, &force);
        }
    }

    /// Adds (a u, v), on straight cells where no other term needs the points.
    #[inline(always)]
    fn velocity_mass(&self, u: &[[V; D]], scratch: &mut [[V; D]], momentum: &mut [[V; D]]) {
        let (weighted, mass) = (
            &mut scratch[..u.len()],
            V::splat(self.terms.velocity_mass) * self.cells.fluid * self.cells.map(0).volume,
        );
        for node in 0..u.len() {
            weighted[node] = scale(mass, &u[node]);
        }
        self.tables.velocity_mass.integrate(weighted, momentum);
    }

    /// Replaces the modes of grad u by those that integrate to the viscous stress and the pressure's force, and the modes of
    /// p by those of -(div u, q).
    #[inline(always)]
    fn stress(&self, gradient: &mut [[[V; D]; D]], pressure: &mut [[V; 1]]) {
        let Self { n, terms, cells, .. } = self;
        for mode in 0..n.gradient_modes {
            let map = cells.map(mode);
            let fluid_volume = cells.fluid * map.volume;
            let on_pressure = V::splat(-f64::from(terms.pressure_gradient)) * fluid_volume;
            let on_divergence = V::splat(-f64::from(terms.continuity)) * fluid_volume;
            let on_gradient = V::splat(terms.viscosity) * map.volume;
            let on_swelling = V::splat(terms.bulk_rate) * cells.spacing_squared * map.volume;
            let (mut stress, [p]) = (gradient[mode], pressure[mode]);
            let divergence = trace(&stress);
            let normal = on_swelling.mul_add(divergence, on_pressure * p);
            for i in 0..D {
                stress[i] = scale(on_gradient, &stress[i]);
                stress[i][i] = stress[i][i] + normal;
            }
            pressure[mode] = [on_divergence * divergence];
            gradient[mode] = product(&map.gradients, &stress);
        }
    }

    /// Adds (p, q), which only norms need.
    #[inline(always)]
    fn pressure_mass(&self, p: &[[V; 1]], modes: &mut [[V; 1]], continuity: &mut [[V; 1]]) {
        let mass = V::splat(self.terms.pressure_mass) * self.cells.fluid;
        self.tables.pressure.evaluate(p, modes);
        for mode in 0..self.n.gradient_modes {
            modes[mode] = scale(mass * self.cells.map(mode).volume, &modes[mode]);
        }
        self.tables.pressure.integrate(modes, continuity);
    }

    /// The products of the reference components' images, times a, the permeability and the volume.
    #[inline(always)]
    fn magnetic_metric(&self, mode: usize) -> [[V; D]; D] {
        let map = self.cells.map(mode);
        let mut metric = product(&map.gradients, &transposed(&map.gradients));
        for row in &mut metric {
            *row = scale(V::splat(self.terms.magnetic_mass) * self.cells.permeability * map.volume, row);
        }
        metric
    }

    /// Adds (a B, C).
    #[inline(always)]
    fn magnetic_mass(&self, b: &[[V; 1]], modes: &mut [[V; D]], induction: &mut [[V; 1]]) {
        let Self { n, tables, .. } = self;
        tables.field.evaluate(n.edge_field(), b, modes.as_flattened_mut().as_chunks_mut().0);
        let mut metric = self.magnetic_metric(0);
        for mode in 0..n.field_modes {
            if n.is_curved {
                metric = self.magnetic_metric(mode);
            }
            modes[mode] = combine(&modes[mode], &metric);
        }
        tables.field.integrate(n.edge_field(), modes.as_flattened().as_chunks().0, induction);
    }

    /// Adds (E, curl C), from the modes of the `electric` field.
    #[inline(always)]
    fn faraday(&self, electric: &[[V; 3]], reference: &mut [[V; 1]], induction: &mut [[V; 1]]) {
        let Self { n, tables, cells, .. } = self;
        let components = n.curl_components();
        for mode in 0..n.current_modes {
            let map = cells.map(mode);
            let curl_map = map.curl_map();
            for a in 0..components {
                reference[mode * components + a] =
                    [map.volume * dot(&electric[mode], &curl_map[3 - components + a])];
            }
        }
        tables.curl.integrate(n.edge_curl(), reference, induction);
    }
}

/// Sets `work.output` to the form's `terms` at `work.input`, and adds to `work.currents`.
#[inline(always)]
pub fn apply<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    terms: &Terms,
    batch: Batch<V::Real>,
    work: &mut Workspace<V::Real>,
) {
    let frozen = &cast_slice::<V::Real, V>(batch.frozen)[..n.frozen()];
    let form = Form { n, tables, terms, cells: Cells::<V, D>::load(n, batch.cells), frozen };
    let has_curl = n.has_field() && terms.has_curl();
    let (u, p, b) = split::<V, D>(n, &mut work.input);
    let (momentum, continuity, induction) = split::<V, D>(n, &mut work.output);
    momentum.fill([V::zeroed(); D]);
    continuity.fill([V::zeroed()]);
    induction.fill([V::zeroed()]);

    let memory = &mut cast_slice_mut::<V::Real, V>(&mut work.scratch);
    let Momentum { forces: at_points, stress: gradient, velocities, divergence } = Momentum::take(n, memory);
    let motional = take::<V, 3>(memory, n.points);
    let pressure = take::<V, 1>(memory, n.gradient_modes);
    let field = take::<V, D>(memory, n.field_modes);
    let reference_curl = take::<V, 1>(memory, n.current_modes * n.curl_components());
    let current = take::<V, 3>(memory, n.current_modes);
    let electric = take::<V, 3>(memory, n.current_modes);

    if terms.convection || terms.has_stress() {
        velocity_gradient(tables, &form.cells, u, gradient);
    }
    if has_curl {
        current_density(n, tables, &form.cells, b, reference_curl, current);
        let resistivity = if terms.resistive { form.cells.resistivity } else { V::zeroed() };
        let mut squared = V::zeroed();
        for mode in 0..n.current_modes {
            electric[mode] = scale(resistivity, &current[mode]);
            squared = form.cells.map(mode).volume.mul_add(dot(&current[mode], &current[mode]), squared);
        }
        let sums = cast_slice_mut::<V::Real, V>(&mut work.currents);
        sums[0] = sums[0] + squared;
        sums[1] = resistivity.mul_add(squared, sums[1]);
    }

    // The terms with frozen fields need quadrature points.
    if terms.convection || form.couples() || terms.braking != 0.0 || n.is_curved {
        tables.velocity.evaluate(u, at_points);
        if terms.newton || terms.is_buoyant {
            velocities.copy_from_slice(at_points);
        }
        form.at_points(&Slopes { gradient, current }, at_points, motional);
        if terms.newton {
            let (gradients, currents) =
                cast_slice::<V::Real, V>(batch.slopes).split_at(n.gradient_modes * D * D);
            let frozen_slopes =
                Slopes { gradient: gradients.as_chunks().0.as_chunks().0, current: currents.as_chunks().0 };
            if form.couples() && terms.feels_induced {
                magnetic_field(n, tables, &form.cells, b, field);
            }
            form.exchanged_at_points(&frozen_slopes, velocities, gradient, field, at_points, motional);
        }
        if terms.is_buoyant {
            for mode in 0..n.gradient_modes {
                divergence[mode] = [trace(&gradient[mode])];
            }
        } else {
            tables.velocity.integrate(at_points, momentum);
        }
        if form.couples() {
            tables.current_modes.integrate(n, motional, electric);
        }
    } else if terms.velocity_mass != 0.0 {
        form.velocity_mass(u, at_points, momentum);
    }

    // Those with constant coefficients go mode by mode.
    if terms.has_stress() {
        tables.pressure.evaluate(p, pressure);
        form.stress(gradient, pressure);
        if !terms.is_buoyant {
            tables.gradient.integrate(gradient.as_flattened(), momentum);
        }
        tables.pressure.integrate(pressure, continuity);
    }
    if terms.pressure_mass != 0.0 {
        form.pressure_mass(p, pressure, continuity);
    }
    if n.has_field() && terms.magnetic_mass != 0.0 {
        form.magnetic_mass(b, field, induction);
    }
    if has_curl {
        form.faraday(electric, reference_curl, induction);
    }
}
