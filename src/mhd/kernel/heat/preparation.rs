//! What the temperature's form reads of the frozen fields and of earlier states.

use bytemuck::{cast_slice, cast_slice_mut};

use super::super::Workspace;
use super::super::algebra::{add_scaled, dot, take};
use super::super::fields::{self, Cells, current_density};
use super::super::simd::Lanes;
use super::super::tables::{Sizes, Tables};
use super::{Evaluator, HeatBatch, Past, Preparation, splat, split};

impl<V: Lanes<Real = f64>, const D: usize> Evaluator<'_, V, D> {
    #[inline(always)]
    fn freeze(&mut self, u: &[[V; D]], temperature: &[[V; 1]], mut carrier: &mut [V]) {
        take::<V, D>(&mut carrier, self.n.velocity_nodes).copy_from_slice(u);
        take::<V, 1>(&mut carrier, self.n.gradient_modes).copy_from_slice(self.divergence(u));
        if !carrier.is_empty() {
            carrier.copy_from_slice(temperature.as_flattened());
        }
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
        batch: HeatBatch,
        [now, before]: [&[[V; 1]]; 2],
        past: Past,
        dim: usize,
        load: &mut [V],
        means: &mut [V],
    ) {
        let n = self.n;
        let [capacity, conductivity] = cast_slice::<f64, V>(batch.material).as_chunks::<2>().0[0];
        let change = self.zeros::<1>(n.velocity_nodes);
        let surveyed = self.zeros::<1>(n.velocity_nodes);
        for node in 0..n.velocity_nodes {
            change[node] = [now[node][0] - before[node][0]];
            surveyed[node] = [V::splat(-past.back).mul_add(change[node][0], now[node][0])];
        }
        let mean_gradient = splat::<V, D>(&past.mean_gradient);
        let u = self.values(&cast_slice::<f64, V>(batch.carrier).as_chunks::<D>().0[..n.velocity_nodes]);
        let divergence = &cast_slice::<f64, V>(batch.carrier)[n.velocity_nodes * D..][..n.gradient_modes];
        let divergence = self.at_points(divergence.as_chunks::<1>().0);
        let now = self.values(now);
        let change = self.values(change);
        let gradient = self.gradient(surveyed);
        let slopes = self.at_points(gradient);
        let flux = self.flux(conductivity, gradient, &mean_gradient);
        let conducted = self.conducted(flux);

        let mut sums = [V::zeroed(); 8];
        let [mut mean_velocity, mut mean_slope] = [[V::zeroed(); D]; 2];
        for point in 0..n.points {
            let map = self.cells.map(point);
            let stored = V::splat(past.inverse_step) * capacity * change[point][0];
            let rate = stored + dot(&u[point], &slopes[point]) + dot(&u[point], &mean_gradient) - load[point];
            let residual = map.volume * rate - conducted[point][0];
            let anchor = V::splat(past.memory).mul_add(change[point][0], now[point][0]);
            load[point] = (V::splat(past.rate) * capacity).mul_add(anchor, load[point]);

            let [mut speed, mut crossing, mut fineness, mut steepness] = [V::zeroed(); 4];
            let mut last_gradient = [V::zeroed(); D];
            for axis in 0..dim.min(D) {
                let across = dot(&u[point], &map.gradients[axis]);
                speed = u[point][axis].mul_add(u[point][axis], speed);
                crossing = across.mul_add(across, crossing);
                let rise = dot(&slopes[point], &map.gradients[axis]);
                steepness = rise.mul_add(rise, steepness);
                fineness = fineness + dot(&map.gradients[axis], &map.gradients[axis]);
                add_scaled(&mut last_gradient, V::splat(1.0), &map.gradients[axis]);
            }
            let across = dot(&u[point], &last_gradient);
            let rise = dot(&slopes[point], &last_gradient);
            let half = V::splat(0.5);
            let squares = [
                residual * residual,
                map.volume * map.volume,
                dot(&slopes[point], &slopes[point]),
                speed,
                half * across.mul_add(across, crossing),
                half * (fineness + dot(&last_gradient, &last_gradient)),
                half * rise.mul_add(rise, steepness),
                divergence[point][0] * divergence[point][0],
            ];
            let weight = V::broadcast(self.tables.weights[point]);
            add_scaled(&mut sums, weight, &squares);
            add_scaled(&mut mean_velocity, weight, &u[point]);
            add_scaled(&mut mean_slope, weight, &slopes[point]);
        }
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
    | Preparation::Survey { batch: HeatBatch { cells, .. }, .. }) = preparation;
    let memory = cast_slice_mut::<f64, V>(&mut work.scratch);
    let mut at = Evaluator { n, tables, cells: Cells::<V, D>::load(n, cells), memory };
    let (u, temperature) = split::<V, D>(n, tables.sizes.dofs(), &mut work.input);
    match preparation {
        Preparation::Freeze { carrier, .. } => at.freeze(u, temperature, cast_slice_mut(carrier)),
        Preparation::Sources { joule, load, sum, .. } => {
            let load = cast_slice_mut::<f64, V>(load);
            if joule != 0.0 {
                at.add_joule_heat(fields::split::<V, D>(tables.sizes, &mut work.input).2, joule, load);
            }
            let sum = &mut cast_slice_mut::<f64, V>(sum)[0];
            for point in 0..n.points {
                *sum = (at.cells.map(point).volume * V::broadcast(tables.weights[point]))
                    .mul_add(load[point], *sum);
            }
        }
        Preparation::Survey { batch, before, past, dim, load, means } => {
            let before = &cast_slice::<f64, V>(before).as_chunks::<1>().0[..n.velocity_nodes];
            at.survey(batch, [temperature, before], past, dim, cast_slice_mut(load), cast_slice_mut(means));
        }
    }
}
