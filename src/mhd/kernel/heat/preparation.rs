//! What the temperature's form reads of the frozen fields and of earlier states, and the buoyancy's work.

use bytemuck::{cast_slice, cast_slice_mut};

use super::super::Workspace;
use super::super::algebra::{add_scaled, dot, scale, take};
use super::super::fields::{self, Cells, current_density, prefetch_next, prefetch_share};
use super::super::simd::Lanes;
use super::super::tables::{Sizes, Tables};
use super::lift::Lift;
use super::{Evaluator, HeatBatch, Past, Preparation, Temperature, splat, split};

/// Half the sum of the squares of a `vector`'s products with the `gradients` of all barycentric coordinates, in a mesh of `dim` dimensions.
#[inline(always)]
fn across<V: Lanes, const D: usize>(vector: &[V; D], gradients: &[[V; D]; D], dim: usize) -> V {
    let [mut squares, mut last] = [V::zeroed(); 2];
    for axis in 0..D {
        if axis < dim {
            let product = dot(vector, &gradients[axis]);
            squares = product.mul_add(product, squares);
            last = last + product;
        }
    }
    V::splat(0.5) * last.mul_add(last, squares)
}

/// Half the sum of the squares of those `gradients`.
#[inline(always)]
fn fineness_of<V: Lanes, const D: usize>(gradients: &[[V; D]; D], dim: usize) -> V {
    let mut squares = V::zeroed();
    let mut last = [V::zeroed(); D];
    for gradient in &gradients[..dim] {
        squares = squares + dot(gradient, gradient);
        add_scaled(&mut last, V::splat(1.0), gradient);
    }
    V::splat(0.5) * (squares + dot(&last, &last))
}

impl<'a, V: Lanes<Real = f64>, const D: usize> Evaluator<'a, V, D> {
    #[inline(always)]
    fn temperature<'b>(&mut self, nodes: &'b [[V; 1]]) -> Temperature<'b, V, D>
    where
        'a: 'b,
    {
        Temperature { nodes, values: self.values(nodes), gradient: self.gradient(nodes) }
    }

    #[inline(always)]
    fn freeze(&mut self, u: &[[V; D]], temperature: &[[V; 1]], mut carrier: &mut [V], mut carried: &mut [V]) {
        let n = self.n;
        if carried.is_empty() {
            take::<V, D>(&mut carrier, n.velocity_nodes).copy_from_slice(u);
            take::<V, 1>(&mut carrier, n.gradient_modes).copy_from_slice(self.divergence(u));
        } else {
            let state = self.temperature(temperature);
            take::<V, D>(&mut carried, n.gradient_modes).copy_from_slice(state.gradient);
            for point in 0..n.points {
                carried[point] = self.surplus(&state, point);
            }
        }
    }

    /// The work that a `temperature` does on the velocity `u` per unit time.
    #[inline(always)]
    fn power(&mut self, lift: &Lift<V, D>, u: &[[V; D]], temperature: &[[V; 1]]) -> V {
        let state = self.temperature(temperature);
        let velocities = self.values(u);
        let divergence = self.divergence(u);
        let mut sum = V::zeroed();
        for point in 0..self.n.points {
            let here = lift.at(point, state.values[point][0], &self.at_point(point, state.gradient));
            let [swelling] = self.at_point(point, divergence);
            let pressure = here.excess - lift.bulk_rate * self.cells.spacing_squared * swelling;
            let work = here.warmth * dot(&here.buoyancy, &velocities[point]) + pressure * swelling;
            sum = self.weight(point).mul_add(work, sum);
        }
        self.cells.fluid * sum
    }

    /// Adds the Joule heat of the magnetic unknowns `b`, times `factor`.
    #[inline(always)]
    fn add_joule_heat(&mut self, b: &[[V; 1]], factor: f64, load: &mut [V]) {
        let n = self.tables.sizes;
        let reference = self.zeros::<1>(n.current_modes * n.curl_components());
        let modes = self.zeros::<3>(n.current_modes);
        let current = self.zeros::<3>(n.points);
        current_density(n, self.tables, &self.cells, b, reference, modes);
        self.tables.current_modes.evaluate(n, modes, current);
        for point in 0..n.points {
            load[point] = (V::splat(factor) * self.cells.resistivity)
                .mul_add(dot(&current[point], &current[point]), load[point]);
        }
    }

    /// `now` and `before` are the temperatures of the last two states.
    #[inline(always)]
    fn survey(
        &mut self,
        (batch, velocity): (HeatBatch, &[[V; D]]),
        [now, before]: [&[[V; 1]]; 2],
        past: Past,
        dim: usize,
        load: &mut [V],
        means: &mut [V],
    ) {
        let n = self.n;
        let [capacity, conductivity] = cast_slice::<f64, V>(batch.material).as_chunks::<2>().0[0];
        prefetch_next(batch.material, 1);
        // What the mass term has of those states, and the rate at which heat was stored between them.
        let earlier = take::<V, 2>(&mut self.memory, n.velocity_nodes);
        let surveyed = take::<V, 1>(&mut self.memory, n.velocity_nodes);
        for node in 0..n.velocity_nodes {
            let change = now[node][0] - before[node][0];
            let anchor = V::splat(past.memory).mul_add(change, now[node][0]);
            earlier[node] =
                scale(capacity, &[V::splat(past.rate) * anchor, V::splat(past.inverse_step) * change]);
            surveyed[node] = [V::splat(-past.back).mul_add(change, now[node][0])];
        }
        let mean_gradient = splat::<V, D>(&past.mean_gradient);
        let u = self.values(velocity);
        let earlier = self.values(earlier);
        let gradient = self.gradient(surveyed);
        let flux = self.flux(conductivity, gradient, &mean_gradient);
        let conducted = self.conducted(flux);

        let [mut residual, mut speed, mut crossing] = [V::zeroed(); 3];
        let mut mean_velocity = [V::zeroed(); D];
        for point in 0..n.points {
            // The next batch is frozen and surveyed in the same pass, which writes all of these.
            for written in [cast_slice(batch.carrier), cast_slice(batch.carried), &*load] {
                prefetch_share(written, point, n.points);
            }
            let map = self.cells.map(point);
            let weight = V::broadcast(self.tables.weights[point]);
            let [anchor, stored] = earlier[point];
            let mut slope = self.at_point(point, gradient);
            add_scaled(&mut slope, V::splat(1.0), &mean_gradient);
            let rate = stored + dot(&u[point], &slope) - load[point];
            let left = map.volume * rate - self.at_point(point, conducted)[0];
            load[point] = load[point] + anchor;
            residual = (weight * left).mul_add(left, residual);
            for axis in 0..D {
                if axis < dim {
                    speed = (weight * u[point][axis]).mul_add(u[point][axis], speed);
                }
            }
            crossing = weight.mul_add(across(&u[point], &map.gradients, dim), crossing);
            add_scaled(&mut mean_velocity, weight, &u[point]);
        }

        // The modes are orthonormal, so the mean of a square is the sum of theirs.
        let [mut volume, mut slope, mut fineness, mut steepness, mut swelling] = [V::zeroed(); 5];
        let mut mean_slope = [V::zeroed(); D];
        for mode in 0..n.gradient_modes {
            let map = self.cells.map(mode);
            let unit = V::broadcast(self.tables.unit[mode]);
            volume = (unit * map.volume).mul_add(unit * map.volume, volume);
            slope = slope + dot(&gradient[mode], &gradient[mode]);
            steepness = steepness + across(&gradient[mode], &map.gradients, dim);
            add_scaled(&mut mean_slope, unit, &gradient[mode]);
            if n.is_curved || mode == 0 {
                fineness = (unit * unit).mul_add(fineness_of(&map.gradients, dim), fineness);
            }
        }
        if !batch.carried.is_empty() {
            for [divergence] in self.divergence(velocity) {
                swelling = divergence.mul_add(*divergence, swelling);
            }
        }
        let sums = [residual, volume, slope, speed, crossing, fineness, steepness, swelling];
        means[..sums.len()].copy_from_slice(&sums);
        means[sums.len()..][..D].copy_from_slice(&mean_velocity);
        means[sums.len() + 3..][..D].copy_from_slice(&mean_slope);
    }
}

#[inline(always)]
pub fn prepare<V: Lanes<Real = f64>, const D: usize>(
    n: Sizes,
    tables: &Tables<f64>,
    work: &mut Workspace,
    preparation: Preparation,
) {
    let (Preparation::Freeze { cells, .. }
    | Preparation::Sources { cells, .. }
    | Preparation::Power { batch: HeatBatch { cells, .. }, .. }
    | Preparation::Survey { batch: HeatBatch { cells, .. }, .. }) = preparation;
    let memory = cast_slice_mut::<f64, V>(&mut work.scratch);
    let mut at = Evaluator { n, tables, cells: Cells::<V, D>::load(n, cells), memory };
    let (u, temperature) = split::<V, D>(n, tables.sizes.dofs(), &mut work.input);
    match preparation {
        Preparation::Freeze { carrier, carried, .. } => {
            at.freeze(u, temperature, cast_slice_mut(carrier), cast_slice_mut(carried))
        }
        Preparation::Power { terms, batch, sum } => {
            prefetch_next(batch.upwind, 1);
            let sum = &mut cast_slice_mut::<f64, V>(sum)[0];
            *sum = *sum + at.power(&Lift::load(n, terms, batch), u, temperature);
        }
        Preparation::Sources { joule, load, sum, .. } => {
            let load = cast_slice_mut::<f64, V>(load);
            if joule != 0.0 {
                at.add_joule_heat(fields::split::<V, D>(tables.sizes, &mut work.input).2, joule, load);
            }
            let sum = &mut cast_slice_mut::<f64, V>(sum)[0];
            for point in 0..n.points {
                *sum = at.weight(point).mul_add(load[point], *sum);
            }
        }
        Preparation::Survey { batch, before, past, dim, load, means } => {
            let before = &cast_slice::<f64, V>(before).as_chunks::<1>().0[..n.velocity_nodes];
            at.survey(
                (batch, u),
                [temperature, before],
                past,
                dim,
                cast_slice_mut(load),
                cast_slice_mut(means),
            );
        }
    }
}
