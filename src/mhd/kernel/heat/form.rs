//! The temperature's weak form, and the buoyancy.
//!
//! With the capacity c, the conductivity k, the mean gradient G, and test functions w and v:
//!
//! ```text
//! R = a c T + A(û, T) + A(u - û, T̂) - load,  where  A(u, T) = u·(grad T + G) + (div u)(T - ΠT)
//! (R, w) + (k (grad T + G), grad w) + (R - div(k grad T), s·grad w) + (k₊ grad T, grad w)
//! - (b (T - reference), v) + (γ div u - excess, div v) + (L (div u)(b·grad T)/|b|², b·grad w)
//! ```
//!
//! Π interpolates at the vertices. Since div u is orthogonal to ΠT, the advection A conserves heat, and it leaves a uniform
//! temperature alone. s and k₊ are the upwinding. The excess is the part of the hydrostatic pressure that the pressure's element lacks:
//! a multiple of T - reference, plus L b·grad T. The last term takes from the temperature the work that this does on the flow. Without
//! it, internal waves would grow. Where the stratification is unstable there are none, and it is left out, since it would
//! overturn single cells. It may act as a negative conductivity, so where div u is large a share of L is dropped.
//! The bulk viscosity γ holds back the flow that the rest of the hydrostatic pressure would drive.

use bytemuck::{cast_slice, cast_slice_mut};

use super::super::Workspace;
use super::super::algebra::{add_scaled, dot, resized, scale, take};
use super::super::fields::{Cells, prefetch_next, prefetch_share};
use super::super::momentum::Momentum;
use super::super::simd::Lanes;
use super::super::tables::{Sizes, Tables};
use super::lift::Lift;
use super::{Evaluator, HeatBatch, HeatTerms, Temperature, splat, split};

/// A temperature at a point.
struct Carried<V, const D: usize> {
    slope: [V; D],
    /// T - ΠT
    surplus: V,
}

/// A velocity at a point.
struct Carrying<V, const D: usize> {
    velocity: [V; D],
    divergence: V,
}

/// Adds A(u, T) to a `rate`, with this `mean` gradient.
#[inline(always)]
fn advection<V: Lanes, const D: usize>(u: &Carrying<V, D>, t: &Carried<V, D>, mean: &[V; D], rate: V) -> V {
    let mut rate = u.divergence.mul_add(t.surplus, rate);
    for axis in 0..D {
        rate = u.velocity[axis].mul_add(t.slope[axis] + mean[axis], rate);
    }
    rate
}

impl<V: Lanes, const D: usize> Evaluator<'_, V, D> {
    #[inline(always)]
    fn carried(&self, state: &Temperature<V, D>, point: usize) -> Carried<V, D> {
        Carried { slope: self.at_point(point, state.gradient), surplus: self.surplus(state, point) }
    }

    /// From `HeatBatch::frozen`.
    #[inline(always)]
    fn frozen_flow(&self, frozen: &[V], point: usize) -> Carrying<V, D> {
        let stride = self.tables.sizes.frozen_per_point();
        let frozen = &frozen[point * stride..][..stride];
        Carrying {
            velocity: frozen.as_chunks::<D>().0[0],
            divergence: frozen[stride - 1] + frozen[stride - 1],
        }
    }

    /// Adds A(û, T) to the `rates`.
    #[inline(always)]
    fn carry(
        &mut self,
        batch: HeatBatch<V::Real>,
        state: &Temperature<V, D>,
        mean: &[V; D],
        rates: &mut [[V; 1]],
    ) {
        let n = self.n;
        let carrier = cast_slice::<V::Real, V>(batch.carrier);
        let Some((velocity, divergence)) = carrier.split_at_checked(n.velocity_nodes * D) else {
            for point in 0..n.points {
                let flow = self.frozen_flow(cast_slice(batch.frozen), point);
                rates[point] = [advection(&flow, &self.carried(state, point), mean, rates[point][0])];
            }
            return;
        };
        let velocities = self.values(velocity.as_chunks().0);
        for point in 0..n.points {
            prefetch_share(carrier, point, n.points);
            let [divergence] = self.at_point(point, divergence.as_chunks().0);
            let flow = Carrying { velocity: velocities[point], divergence };
            rates[point] = [advection(&flow, &self.carried(state, point), mean, rates[point][0])];
        }
    }

    /// Adds both parts of the advection to the `rates`, the buoyancy and the excess to the `momentum`, and the excess's counterpart to
    /// the modes of the `flux`.
    #[inline(always)]
    fn couple(
        &mut self,
        (terms, batch): (&HeatTerms, HeatBatch<V::Real>),
        state: &Temperature<V, D>,
        momentum: &mut Momentum<V, D>,
        rates: &mut [[V; 1]],
        flux: &mut [[V; D]],
    ) {
        let Self { n, tables, .. } = *self;
        let [frozen, carried] = [batch.frozen, batch.carried].map(cast_slice::<V::Real, V>);
        let (frozen_gradient, frozen_surplus) = carried.split_at(n.gradient_modes * D);
        let lift = Lift::<V, D>::load(n, terms, batch);
        let counts = V::splat(f64::from(terms.counterpart)) * cast_slice::<V::Real, V>(batch.upwind)[2];
        let affine = V::splat(f64::from(terms.affine));
        let mean = splat::<V, D>(&terms.mean_gradient);
        let own_mean = scale(affine, &mean);
        // The counterpart's flux, and in the last place the excess.
        let pulls = take::<V, 4>(&mut self.memory, n.points);
        for point in 0..n.points {
            prefetch_share(carried, point, n.points);
            let old_flow = self.frozen_flow(frozen, point);
            let mut change = Carrying {
                velocity: momentum.velocities[point],
                divergence: self.at_point(point, momentum.divergence)[0] - affine * old_flow.divergence,
            };
            add_scaled(&mut change.velocity, V::zeroed() - affine, &old_flow.velocity);
            let new = self.carried(state, point);
            let old = Carried {
                slope: self.at_point(point, frozen_gradient.as_chunks::<D>().0),
                surplus: frozen_surplus[point],
            };
            let rate = advection(&old_flow, &new, &own_mean, rates[point][0]);
            rates[point] = [advection(&change, &old, &mean, rate)];

            let here = lift.at(point, state.values[point][0], &new.slope);
            let weight = self.weight(point);
            let against = V::zeroed() - self.cells.fluid * weight;
            add_scaled(&mut momentum.forces[point], against * here.warmth, &here.buoyancy);
            let swelling =
                change.divergence.mul_add(dot(&here.buoyancy, &old.slope), old_flow.divergence * here.rise);
            let square = dot(&here.buoyancy, &here.buoyancy) + V::splat(f32::MIN_POSITIVE.into());
            pulls[point] = resized(&scale(counts * weight * here.reach * swelling / square, &here.buoyancy));
            pulls[point][3] = against * here.excess;
        }
        let bulk_viscosity = lift.bulk_rate * self.cells.spacing_squared;
        let modes = self.zeros::<4>(n.gradient_modes);
        tables.gradient_modes.integrate(n, pulls, modes);
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            let normal = (bulk_viscosity * map.volume).mul_add(momentum.divergence[mode][0], modes[mode][3]);
            for axis in 0..D {
                flux[mode][axis] = flux[mode][axis] + dot(&map.gradients[axis], &resized(&modes[mode]));
                add_scaled(&mut momentum.stress[mode][axis], normal, &map.gradients[axis]);
            }
        }
    }

    /// Adds the upwinding to the modes of the `flux`. The `rates` come with their points' weights.
    #[inline(always)]
    fn upwinding(
        &mut self,
        upwind: &[V],
        gradient: &[[V; D]],
        rates: &[[V; 1]],
        conducted: &[[V; 1]],
        flux: &mut [[V; D]],
    ) {
        let Self { n, tables, .. } = *self;
        let lean = &upwind[4..].as_chunks::<D>().0[0];
        let modes = self.zeros::<1>(n.gradient_modes);
        tables.gradient_modes.integrate(n, rates, modes);
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            let mut added = scale(upwind[0] * map.volume, &gradient[mode]);
            add_scaled(&mut added, modes[mode][0] - conducted[mode][0], lean);
            for axis in 0..D {
                flux[mode][axis] = flux[mode][axis] + dot(&map.gradients[axis], &added);
            }
        }
    }

    /// Adds (T, w) times a `factor` to the `rows`, on straight cells where no other term needs the points.
    #[inline(always)]
    fn mass(&mut self, factor: V, nodes: &[[V; 1]], rows: &mut [[V; 1]]) {
        let weighted = take::<V, 1>(&mut self.memory, nodes.len());
        for node in 0..nodes.len() {
            weighted[node] = scale(factor * self.cells.map(0).volume, &nodes[node]);
        }
        self.tables.velocity_mass.integrate(weighted, rows);
    }
}

/// Sets the temperature's part of `work.output` to the `terms` at `work.input`. If they couple it with the flow, it finishes the
/// velocity's part too.
#[inline(always)]
pub fn apply<V: Lanes, const D: usize>(
    n: Sizes,
    tables: &Tables<V::Real>,
    terms: &HeatTerms,
    batch: HeatBatch<V::Real>,
    work: &mut Workspace<V::Real>,
) {
    let mut memory = cast_slice_mut::<V::Real, V>(&mut work.scratch);
    let mut momentum = Momentum::<V, D>::take(n, &mut memory);
    let mut at = Evaluator { n, tables, cells: Cells::<V, D>::load(n, batch.cells), memory };
    let (_, nodes) = split::<V, D>(n, tables.sizes.dofs(), &mut work.input);
    let (velocity_rows, rows) = split::<V, D>(n, tables.sizes.dofs(), &mut work.output);
    prefetch_next(batch.material, 1);
    let [capacity, conductivity] = cast_slice::<V::Real, V>(batch.material).as_chunks::<2>().0[0];
    let mass = V::splat(terms.mass) * capacity;
    let mean = scale(V::splat(f64::from(terms.affine)), &splat(&terms.mean_gradient));
    rows.fill([V::zeroed()]);

    let has_flux = terms.conduction || terms.advection;
    let gradient = if has_flux { at.gradient(nodes) } else { &mut [] };
    let conductivity = V::splat(f64::from(terms.conduction)) * conductivity;
    let flux = if has_flux { at.flux(conductivity, gradient, &mean) } else { &mut [] };
    if terms.advection || terms.mass != 0.0 && (terms.affine || n.is_curved) {
        prefetch_next(batch.upwind, 1);
        let state = Temperature { nodes, values: at.values(nodes), gradient };
        let rates = take::<V, 1>(&mut at.memory, n.points);
        for point in 0..n.points {
            rates[point] = scale(mass, &state.values[point]);
        }
        if terms.affine {
            let load = cast_slice::<V::Real, V>(batch.load);
            prefetch_next(load, 1);
            for point in 0..n.points {
                rates[point][0] = rates[point][0] - load[point];
            }
        }
        let conducted = if terms.advection { at.conducted(flux) } else { &mut [] };
        if terms.couples {
            at.couple((terms, batch), &state, &mut momentum, rates, flux);
            momentum.integrate(tables, velocity_rows);
        } else if terms.advection {
            at.carry(batch, &state, &mean, rates);
        }
        for point in 0..n.points {
            rates[point] = scale(at.weight(point), &rates[point]);
        }
        tables.velocity.integrate(rates, rows);
        if terms.advection {
            at.upwinding(cast_slice(batch.upwind), gradient, rates, conducted, flux);
        }
    } else if terms.mass != 0.0 {
        at.mass(mass, nodes, rows);
    }
    if has_flux {
        tables.gradient.integrate(flux.as_flattened().as_chunks().0, rows);
    }
    if terms.leaves_out_solids {
        for row in rows {
            row[0] = row[0] * at.cells.fluid;
        }
    }
}
