//! The temperature's weak form, and the buoyancy.
//!
//! With the capacity c, the conductivity k, the mean gradient G, and test functions w and v:
//!
//! ```text
//! R = a c T + A(û, T) + A(u - û, T̂) - load,  where  A(u, T) = u·(grad T + G) + (div u)(T - ΠT)
//! (R, w) + (k (grad T + G), grad w) + (R - div(k grad T), s·grad w) + (k₊ grad T, grad w)
//! - (b (T - reference), v) - (excess, div v) + (L (div u)(b·grad T)/|b|², b·grad w)
//! ```
//!
//! Π interpolates at the vertices. Since div u is orthogonal to ΠT, the advection A conserves heat, and it leaves a uniform
//! temperature alone. s and k₊ are the upwinding. The excess is the part of the hydrostatic pressure that the pressure's element lacks:
//! a multiple of T - reference, plus L b·grad T. The last term takes from the temperature the work that this does on the flow. Without
//! it, internal waves would grow. Where the stratification is unstable there are none, and it is left out, since it would
//! overturn single cells. It may act as a negative conductivity, so where div u is large a share of L is dropped.

use bytemuck::{cast_slice, cast_slice_mut};

use super::super::Workspace;
use super::super::algebra::{add_scaled, dot, scale};
use super::super::fields::{Cells, prefetch_next};
use super::super::simd::Lanes;
use super::super::tables::{Sizes, Tables};
use super::{Evaluator, HeatBatch, HeatTerms, splat, split};

/// The state's temperature.
struct Temperature<'a, V, const D: usize> {
    nodes: &'a [[V; 1]],
    /// At the points.
    values: &'a [[V; 1]],
    slopes: &'a [[V; D]],
}

/// What the advection gives at the points.
struct Advected<'a, V, const D: usize> {
    rates: &'a mut [[V; 1]],
    /// (div u) grad T. It is empty without the counterpart.
    swelling: &'a mut [[V; D]],
}

/// The buoyancy at a `point`, and the two factors of the excess there.
#[inline(always)]
fn lift_at<V: Lanes, const D: usize>(
    terms: &HeatTerms,
    batch: HeatBatch<V::Real>,
    point: usize,
) -> ([V; D], [V; 2]) {
    let [lift, upwind] = [batch.lift, batch.upwind].map(cast_slice::<V::Real, V>);
    let stride = if terms.uniform_buoyancy.is_some() { 2 } else { 2 + D };
    let lift = &lift[point * stride..][..stride];
    let buoyancy = match &terms.uniform_buoyancy {
        Some(uniform) => splat(uniform),
        None => lift[2..].as_chunks::<D>().0[0],
    };
    (buoyancy, [lift[0], lift[1] - upwind[1] * lift[1]])
}

impl<V: Lanes, const D: usize> Evaluator<'_, V, D> {
    /// Adds A(u, T) at the points, from u's nodes and the modes of its `divergence`, and from T's `nodes` and `slopes`.
    #[inline(always)]
    fn advect(
        &mut self,
        u: &[[V; D]],
        divergence: &[[V; 1]],
        nodes: &[[V; 1]],
        slopes: &[[V; D]],
        mean: &[V; D],
        Advected { rates, swelling }: &mut Advected<V, D>,
    ) {
        let u = self.values(u);
        let divergence = self.at_points(divergence);
        let surplus = self.surplus(nodes);
        for point in 0..self.n.points {
            let carried = dot(&u[point], &slopes[point]) + dot(&u[point], mean);
            rates[point][0] = divergence[point][0].mul_add(surplus[point][0], rates[point][0] + carried);
        }
        for point in 0..swelling.len() {
            add_scaled(&mut swelling[point], divergence[point][0], &slopes[point]);
        }
    }

    /// Adds both parts of the advection.
    #[inline(always)]
    fn advection(
        &mut self,
        terms: &HeatTerms,
        carrier: &[V],
        u: &[[V; D]],
        state: &Temperature<V, D>,
        advected: &mut Advected<V, D>,
    ) {
        let n = self.n;
        prefetch_next(carrier, 1);
        let (frozen_flow, rest) = carrier.split_at(n.velocity_nodes * D);
        let frozen_flow = frozen_flow.as_chunks::<D>().0;
        let (divergence, frozen) = rest.as_chunks::<1>().0.split_at(n.gradient_modes);
        let mean = splat::<V, D>(&terms.mean_gradient);
        let affine = V::splat(f64::from(terms.affine));
        self.advect(frozen_flow, divergence, state.nodes, state.slopes, &scale(affine, &mean), advected);
        if terms.exchanged {
            let change = self.zeros::<D>(n.velocity_nodes);
            for node in 0..n.velocity_nodes {
                change[node] = u[node];
                add_scaled(&mut change[node], V::zeroed() - affine, &frozen_flow[node]);
            }
            let frozen = &frozen[..n.velocity_nodes];
            let divergence = self.divergence(change);
            let gradient = self.gradient(frozen);
            let slopes = self.at_points(gradient);
            self.advect(change, divergence, frozen, slopes, &mean, advected);
        }
    }

    /// Adds the upwinding to the modes of the `flux`. The `rates` come with their points' volumes and weights.
    #[inline(always)]
    fn upwinding(&mut self, upwind: &[V], gradient: &[[V; D]], rates: &[[V; 1]], flux: &mut [[V; D]]) {
        let Self { n, tables, .. } = *self;
        let lean = &upwind[3..].as_chunks::<D>().0[0];
        let residual = self.conducted(flux);
        for point in 0..n.points {
            residual[point][0] = rates[point][0] - V::broadcast(tables.weights[point]) * residual[point][0];
        }
        let modes = self.zeros::<1>(n.gradient_modes);
        tables.gradient_modes.integrate(n, residual, modes);
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            let mut added = scale(upwind[0] * map.volume, &gradient[mode]);
            add_scaled(&mut added, modes[mode][0], lean);
            for axis in 0..D {
                flux[mode][axis] = flux[mode][axis] + dot(&map.gradients[axis], &added);
            }
        }
    }

    /// Adds the counterpart of the excess to the modes of the `flux`. It uses up the `swelling`.
    #[inline(always)]
    fn counterpart(
        &mut self,
        terms: &HeatTerms,
        batch: HeatBatch<V::Real>,
        swelling: &mut [[V; D]],
        flux: &mut [[V; D]],
    ) {
        let Self { n, tables, .. } = *self;
        let is_stable = cast_slice::<V::Real, V>(batch.upwind)[2];
        for point in 0..n.points {
            let (buoyancy, [_, factor]) = lift_at::<V, D>(terms, batch, point);
            let weight = self.cells.map(point).volume * V::broadcast(tables.weights[point]) * factor;
            let along = dot(&buoyancy, &swelling[point])
                / (dot(&buoyancy, &buoyancy) + V::splat(f32::MIN_POSITIVE.into()));
            swelling[point] = scale(is_stable * weight * along, &buoyancy);
        }
        let modes = self.zeros::<D>(n.gradient_modes);
        tables.gradient_modes.integrate(n, swelling, modes);
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            for axis in 0..D {
                flux[mode][axis] = flux[mode][axis] + dot(&map.gradients[axis], &modes[mode]);
            }
        }
    }

    /// Adds the buoyancy to the `momentum`.
    #[inline(always)]
    fn buoyancy(
        &mut self,
        terms: &HeatTerms,
        batch: HeatBatch<V::Real>,
        state: &Temperature<V, D>,
        momentum: &mut [[V; D]],
    ) {
        let Self { n, tables, .. } = *self;
        prefetch_next(cast_slice::<V::Real, V>(batch.lift), 1);
        let reference = V::splat(f64::from(terms.affine) * terms.reference);
        let forces = self.zeros::<D>(n.points);
        let excess = self.zeros::<1>(n.points);
        for point in 0..n.points {
            let (buoyancy, lift) = lift_at::<V, D>(terms, batch, point);
            let weight = V::zeroed()
                - self.cells.fluid * self.cells.map(point).volume * V::broadcast(tables.weights[point]);
            let warmth = state.values[point][0] - reference;
            forces[point] = scale(weight * warmth, &buoyancy);
            excess[point] =
                [weight * lift[0].mul_add(warmth, lift[1] * dot(&buoyancy, &state.slopes[point]))];
        }
        tables.velocity.integrate(forces, momentum);
        let modes = self.zeros::<1>(n.gradient_modes);
        tables.gradient_modes.integrate(n, excess, modes);
        let stress = self.zeros::<D>(n.gradient_modes * D);
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            for axis in 0..D {
                stress[mode * D + axis] = scale(modes[mode][0], &map.gradients[axis]);
            }
        }
        tables.gradient.integrate(stress, momentum);
    }
}

/// Sets the temperature's part of `work.output` to the `terms` at `work.input`, and adds to the velocity's.
#[inline(always)]
pub fn apply<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    terms: &HeatTerms,
    batch: HeatBatch<V::Real>,
    work: &mut Workspace<V::Real>,
) {
    let memory = cast_slice_mut::<V::Real, V>(&mut work.scratch);
    let mut at = Evaluator { n, tables, cells: Cells::<V, D>::load(n, batch.cells), memory };
    let (u, nodes) = split::<V, D>(n, tables.sizes.dofs(), &mut work.input);
    let (momentum, rows) = split::<V, D>(n, tables.sizes.dofs(), &mut work.output);
    let [capacity, conductivity] = cast_slice::<V::Real, V>(batch.material).as_chunks::<2>().0[0];
    rows.fill([V::zeroed()]);

    let has_points = terms.mass != 0.0 || terms.advection;
    let has_slopes = terms.advection || terms.buoyancy;
    let values = if has_points || terms.buoyancy { at.values(nodes) } else { &mut [] };
    let gradient = if has_slopes || terms.conduction { at.gradient(nodes) } else { &mut [] };
    let state = Temperature { nodes, values, slopes: if has_slopes { at.at_points(gradient) } else { &[] } };
    if terms.buoyancy {
        at.buoyancy(terms, batch, &state, momentum);
    }

    let rates = at.zeros::<1>(n.points);
    let swelling = if terms.exchanged && terms.counterpart { at.zeros::<D>(n.points) } else { &mut [] };
    if has_points {
        if terms.advection {
            at.advection(terms, cast_slice(batch.carrier), u, &state, &mut Advected { rates, swelling });
        }
        let mass = V::splat(terms.mass) * capacity;
        for point in 0..n.points {
            let mut rate = mass.mul_add(state.values[point][0], rates[point][0]);
            if terms.affine {
                rate = rate - cast_slice::<V::Real, V>(batch.load)[point];
            }
            rates[point] = [at.cells.map(point).volume * V::broadcast(tables.weights[point]) * rate];
        }
        tables.velocity.integrate(rates, rows);
    }
    if terms.conduction || terms.advection {
        let mean = scale(V::splat(f64::from(terms.affine)), &splat(&terms.mean_gradient));
        let flux = at.flux(V::splat(f64::from(terms.conduction)) * conductivity, gradient, &mean);
        if terms.advection {
            at.upwinding(cast_slice(batch.upwind), gradient, rates, flux);
        }
        if !swelling.is_empty() {
            at.counterpart(terms, batch, swelling, flux);
        }
        tables.gradient.integrate(flux.as_flattened().as_chunks().0, rows);
    }
    if terms.leaves_out_solids {
        for row in rows {
            row[0] = row[0] * at.cells.fluid;
        }
    }
}
