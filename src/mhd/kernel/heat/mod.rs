//! The temperature's kernels. They work on the flow's batches, with the velocity's element and tables.

mod form;
mod lift;
mod preparation;

pub(super) use form::apply;
pub use lift::Lifting;
pub(super) use preparation::prepare;

use bytemuck::cast_slice_mut;

use super::algebra::{combine, dot, scale, take};
use super::fields::Cells;
use super::simd::Lanes;
use super::tables::{Sizes, Tables};

/// Which terms to apply, and their coefficients.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeatTerms {
    pub mass: f64,
    pub conduction: bool,
    /// By the frozen velocity, with the upwinding.
    pub advection: bool,
    /// The buoyancy, and the advection of the frozen temperature by the state's velocity. They need `Terms::is_buoyant`.
    pub couples: bool,
    /// Whether those come with the counterpart of the hydrostatic excess.
    pub counterpart: bool,
    /// Adds what does not depend on the state: the load, and what the reference, the mean gradient and the frozen fields give.
    pub affine: bool,
    pub leaves_out_solids: bool,
    pub reference: f64,
    pub mean_gradient: [f64; 3],
    /// The force per unit temperature, unless `HeatBatch::lift` has it at each point.
    pub uniform_buoyancy: Option<[f64; 3]>,
}

/// What the form reads of a batch beside the unknowns.
#[derive(Clone, Copy, Default)]
pub struct HeatBatch<'a, T = f64> {
    pub cells: &'a [T],
    /// The heat capacity and the conductivity, both over the fluid's capacity.
    pub material: &'a [T],
    /// Of a passive temperature: û at the nodes, and the modes of div û.
    pub carrier: &'a [T],
    /// What a buoyant one has in its place: `Batch::frozen`; and the modes of grad T̂, then T̂ - ΠT̂ at the points.
    pub frozen: &'a [T],
    pub carried: &'a [T],
    /// The added conductivity; the share that is dropped of `Lifting::reach`; 1 where the stratification is stable, or
    /// else 0; the stratification's `Terms::bulk_rate`; and the vector by which the test functions lean upstream.
    pub upwind: &'a [T],
    /// At each point, as much of its `Lifting` as `Sizes::lift_per_point` says.
    pub lift: &'a [T],
    /// At each point: the sources, and what the mass term has of earlier states. Only `HeatTerms::affine` reads it.
    pub load: &'a [T],
}

/// The states that a step begins from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Past {
    /// Of the stencil.
    pub rate: f64,
    pub memory: f64,
    /// The inverse of the time between the last two states, or 0.
    pub inverse_step: f64,
    /// The temperature is surveyed this share of the way back from the last state to the one before.
    pub back: f64,
    pub mean_gradient: [f64; 3],
}

/// Means over a cell, in the order in which `Preparation::Survey` gives them. Three components of û's follow, and three of grad T's.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Means {
    /// Of the squares of the equation's residual times the volume, and of the volume.
    pub residual: f64,
    pub volume: f64,
    /// Of |grad T|² and |û|².
    pub slope: f64,
    pub speed: f64,
    /// Of half the sums of (û·grad λ)² and of |grad λ|² over the barycentric coordinates λ: about |û|²/h² and 1/h².
    pub crossing: f64,
    pub fineness: f64,
    /// Of half the sum of (grad T·grad λ)²: about |grad T|²/h², with h the size of the cell along grad T.
    pub steepness: f64,
    /// Of (div û)², in a buoyant flow.
    pub swelling: f64,
}

/// Work that is done in double precision, before or after a solve.
pub enum Preparation<'a> {
    /// Sets `HeatBatch::carrier` or `HeatBatch::carried` from the input. The other is empty.
    Freeze { cells: &'a [f64], carrier: &'a mut [f64], carried: &'a mut [f64] },
    /// Adds the work that the input's buoyancy does per unit time to the lanes of `sum`.
    Power { terms: &'a HeatTerms, batch: HeatBatch<'a>, sum: &'a mut [f64] },
    /// Adds the input's Joule heat times `joule` to the sources in `load`, and their integrals to the lanes of `sum`.
    Sources { cells: &'a [f64], joule: f64, load: &'a mut [f64], sum: &'a mut [f64] },
    /// Adds the earlier states' part to `load`, and sets the `means`. The input has û and the last temperature. `dim` is the mesh's.
    Survey {
        batch: HeatBatch<'a>,
        before: &'a [f64],
        past: Past,
        dim: usize,
        load: &'a mut [f64],
        means: &'a mut [f64],
    },
}

impl Sizes {
    /// The numbers in `HeatBatch::carrier`.
    pub const fn carrier(&self) -> usize {
        self.dim * self.velocity_nodes + self.gradient_modes
    }

    /// The numbers in `HeatBatch::carried`.
    pub const fn carried(&self) -> usize {
        self.dim * self.gradient_modes + self.points
    }

    /// The numbers in `HeatBatch::lift` for a point. A buoyancy that `is_uniform` has no `Lifting::shift` in straight cells.
    pub const fn lift_per_point(&self, is_uniform: bool) -> usize {
        if is_uniform { 1 + self.is_curved as usize } else { 2 + self.dim }
    }

    /// Those that the heat kernels need of `Workspace::scratch`.
    pub(super) const fn heat_scratch(&self) -> usize {
        12 * self.points + 24 * self.gradient_modes + 3 * self.velocity_nodes + 6 * self.current_modes
    }
}

/// Velocity nodes and temperature nodes. The latter come `after` so many of a cell's unknowns.
#[inline(always)]
fn split<V: Lanes, const D: usize>(
    n: Sizes,
    after: usize,
    coefficients: &mut [V::Real],
) -> (&mut [[V; D]], &mut [[V; 1]]) {
    let (mut flow, mut heat) = cast_slice_mut::<V::Real, V>(coefficients).split_at_mut(after);
    (take(&mut flow, n.velocity_nodes), take(&mut heat, n.velocity_nodes))
}

/// A temperature on a batch.
struct Temperature<'a, V, const D: usize> {
    nodes: &'a [[V; 1]],
    /// At the points.
    values: &'a [[V; 1]],
    /// Its modes.
    gradient: &'a [[V; D]],
}

/// A batch's geometry and tables, and room to work. Each method takes its result from that room.
struct Evaluator<'a, V: Lanes, const D: usize> {
    n: Sizes,
    tables: &'a Tables<V::Real>,
    cells: Cells<'a, V, D>,
    memory: &'a mut [V],
}

impl<'a, V: Lanes, const D: usize> Evaluator<'a, V, D> {
    #[inline(always)]
    fn zeros<const C: usize>(&mut self, count: usize) -> &'a mut [[V; C]] {
        let room = take(&mut self.memory, count);
        room.fill([V::zeroed(); C]);
        room
    }

    /// At the points.
    #[inline(always)]
    fn values<const C: usize>(&mut self, nodes: &[[V; C]]) -> &'a mut [[V; C]] {
        let values = take(&mut self.memory, self.n.points);
        self.tables.velocity.evaluate(nodes, values);
        values
    }

    /// What the linear interpolant misses at a `point`.
    #[inline(always)]
    fn surplus(&self, state: &Temperature<V, D>, point: usize) -> V {
        let vertices = state.nodes[..=D].as_chunks::<1>().0;
        state.values[point][0] - self.tables.linear.evaluate_row(point, vertices)[0][0]
    }

    /// From the gradient's `modes`.
    #[inline(always)]
    fn at_point<const C: usize>(&self, point: usize, modes: &[[V; C]]) -> [V; C] {
        let modes = modes[..self.n.gradient_modes].as_chunks::<1>().0;
        self.tables.gradient_modes.evaluate_row(self.n, point, modes)[0]
    }

    /// A `point`'s share of its cell's volume.
    #[inline(always)]
    fn weight(&self, point: usize) -> V {
        self.cells.map(point).volume * V::broadcast(self.tables.weights[point])
    }

    /// Its modes.
    #[inline(always)]
    fn gradient(&mut self, nodes: &[[V; 1]]) -> &'a mut [[V; D]] {
        let modes = take::<V, D>(&mut self.memory, self.n.gradient_modes);
        self.tables.gradient.evaluate(nodes, modes.as_flattened_mut().as_chunks_mut().0);
        for mode in 0..self.n.gradient_modes {
            modes[mode] = combine(&modes[mode], &self.cells.map(mode).gradients);
        }
        modes
    }

    /// Its modes.
    #[inline(always)]
    fn divergence(&mut self, nodes: &[[V; D]]) -> &'a mut [[V; 1]] {
        let slopes = take::<V, D>(&mut self.memory, self.n.gradient_modes * D);
        self.tables.gradient.evaluate(nodes, slopes);
        let modes = self.zeros::<1>(self.n.gradient_modes);
        for mode in 0..self.n.gradient_modes {
            let map = self.cells.map(mode);
            for axis in 0..D {
                modes[mode][0] = modes[mode][0] + dot(&map.gradients[axis], &slopes[mode * D + axis]);
            }
        }
        modes
    }

    /// The modes that integrate to (`conductivity` (grad T + `mean`), grad w), from those of grad T.
    #[inline(always)]
    fn flux(&mut self, conductivity: V, gradient: &[[V; D]], mean: &[V; D]) -> &'a mut [[V; D]] {
        let modes = take::<V, D>(&mut self.memory, self.n.gradient_modes);
        for mode in 0..self.n.gradient_modes {
            let map = self.cells.map(mode);
            let mut whole = scale(V::broadcast(self.tables.unit[mode]), mean);
            for axis in 0..D {
                whole[axis] = whole[axis] + gradient[mode][axis];
            }
            for axis in 0..D {
                modes[mode][axis] = conductivity * map.volume * dot(&map.gradients[axis], &whole);
            }
        }
        modes
    }

    /// The divergence of such a `flux` in the gradient's modes, times the volume.
    #[inline(always)]
    fn conducted(&mut self, flux: &[[V; D]]) -> &'a mut [[V; 1]] {
        let modes = take(&mut self.memory, self.n.divergence_modes);
        self.tables.divergence.evaluate(flux.as_flattened().as_chunks::<1>().0, modes);
        let raised = take(&mut self.memory, self.n.gradient_modes);
        self.tables.divergence_modes.evaluate(modes, raised);
        raised
    }
}

#[inline(always)]
fn splat<V: Lanes, const D: usize>(vector: &[f64; 3]) -> [V; D] {
    let mut lanes = [V::zeroed(); D];
    for axis in 0..D {
        lanes[axis] = V::splat(vector[axis]);
    }
    lanes
}
