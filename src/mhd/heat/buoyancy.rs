//! What the buoyancy needs beside its kernel: the hydrostatic excess, the force of a mean gradient, and its scales.

use super::Heated;
use crate::element::simplex::Barycentric;
use crate::element::vector::{Vector, add_scaled, dot, norm, scale, sub};
use crate::error::Result;
use crate::formula::Formula;
use crate::mhd::Discretization;
use crate::mhd::kernel::Lifting;

/// The scales of a state with heat, over all ranks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stirring {
    /// The greatest difference of temperature, and the greatest size of one.
    pub spread: f64,
    pub level: f64,
    /// The greatest difference of buoyancy that this makes.
    pub acceleration: f64,
    pub speed: f64,
}

impl Stirring {
    /// What turns the temperature into a speed, in a domain of this `width`; or 0 if it does not act on the flow.
    pub fn weight(&self, width: f64) -> f64 {
        if self.acceleration > 0.0 {
            (self.acceleration * width).sqrt().max(self.speed) / self.spread
        } else {
            0.0
        }
    }

    /// The factor on the square of a disturbance of the temperature in an internal wave's energy: the buoyancy over the gradient.
    pub fn wave_weight(&self, width: f64) -> f64 {
        if self.acceleration > 0.0 { self.acceleration * width / self.spread.powi(2) } else { 0.0 }
    }

    /// Those of a state whose `spread` is at least this.
    pub(super) fn with_spread(self, spread: f64, heated: &Heated) -> Self {
        let spread = self.spread.max(spread);
        Self { spread, acceleration: heated.lift.get() * spread, ..self }
    }
}

impl Discretization {
    /// Of the own part of a local vector. They are zero without heat. Collective.
    pub(in crate::mhd) fn stirring(&self, values: &[f64]) -> Stirring {
        let Some(heated) = &self.heated else { return Stirring::default() };
        let temperatures = values[self.space.range(heated.field)].iter();
        let [high, low] =
            temperatures.fold([f64::MIN; 2], |[high, low], &value| [high.max(value), low.max(-value)]);
        let mut most = [high, low, self.own_speed(values)];
        self.comm.max_each(&mut most);
        let [high, low, speed] = most;
        Stirring { level: high.max(low), speed, ..Stirring::default() }.with_spread(high + low, heated)
    }

    /// About the speed to which a buoyancy of this `acceleration` can drive the fluid: against its inertia, its viscosity, the
    /// rotation, and a field of this mean square.
    pub(in crate::mhd) fn buoyant_speed(&self, acceleration: f64, field_squared: f64) -> f64 {
        let physics = self.problem.physics;
        let braking = (physics.lorentz * physics.induction * field_squared / physics.resistivity).max(0.0);
        let resistance = (acceleration / self.mesh.width()).sqrt()
            + physics.viscosity * self.longest_wave()
            + self.problem.coriolis()
            + braking;
        if acceleration > 0.0 { acceleration / resistance } else { 0.0 }
    }

    /// Sets `HeatBatch::lift` for the `buoyancy` b at `time`, and returns this rank's greatest |b|.
    ///
    /// A fluid at rest has the pressure P with grad P = b (T - reference), and grad T along b. What the pressure's interpolant misses
    /// of P at x is a Taylor series in the ways d from x to the nodes, weighted with their basis functions at x:
    /// -½ (b + b at the node)·d (T - reference) - ½ (d along b)² b·grad T.
    pub(super) fn sample_lift(&self, buoyancy: &Formula, time: f64) -> Result<f64> {
        let element = &self.space.fields[self.index.pressure].element;
        let nodes = element.points();
        let uniform = (!buoyancy.depends_on_position()).then(|| buoyancy.at_time(time)).transpose()?;
        let mut greatest = 0.0f64;
        let mut shapes = Vec::new();
        let mut lifts = |cell: usize, points: &[Barycentric]| {
            if shapes.len() != points.len() {
                shapes = element.tabulate(points);
            }
            let geometry = self.mesh.geometry(cell);
            let places: Vec<Vector> = nodes.iter().chain(points).map(|at| geometry.position(at)).collect();
            let values = match uniform {
                Some(uniform) => vec![uniform; places.len()],
                None if self.materials.fluid[cell] => buoyancy.vectors(&places, time)?,
                None => vec![[0.0; 3]; places.len()],
            };
            let mut liftings = Vec::with_capacity(points.len());
            for ((&place, &here), shapes) in places.iter().zip(&values).skip(nodes.len()).zip(&shapes) {
                let mut lifting = Lifting { buoyancy: here, ..Lifting::default() };
                for ((&node, &there), shape) in places.iter().zip(&values).zip(shapes) {
                    let way = sub(node, place);
                    lifting.shift -= 0.5 * shape.value[0] * (dot(here, way) + dot(there, way));
                    lifting.reach -= 0.5 * shape.value[0] * dot(here, way).powi(2)
                        / dot(here, here).max(f64::MIN_POSITIVE);
                }
                liftings.push(lifting);
                greatest = greatest.max(norm(here));
            }
            Ok(liftings)
        };
        self.operator.fused.set_lift(uniform, &mut lifts)?;
        Ok(greatest)
    }

    /// The velocity's own rows of the force that a uniform `buoyancy` b gives with the mean `gradient` G.
    ///
    /// That is b (G·x), which is not periodic. A pressure takes it up, but for -G (b·x) with the part of b across the duct. Collective.
    pub(super) fn gradient_force(
        &self,
        heated: &Heated,
        buoyancy: Vector,
        gradient: Vector,
    ) -> Result<Vec<f64>> {
        let upwards = heated.across(buoyancy);
        let mut moment = [0.0; 3];
        for cell in (0..self.mesh.owned_cells).filter(|&cell| self.materials.fluid[cell]) {
            add_scaled(
                &mut moment,
                self.mesh.geometry(cell).volume() / self.fluid_volume,
                self.mesh.middle(cell),
            );
        }
        self.comm.sum_each(&mut moment);
        let force = |points: &[Vector]| {
            Ok(points.iter().map(|&point| scale(-dot(upwards, sub(point, moment)), gradient)).collect())
        };
        Ok(self.moments(self.index.velocity, &force)?.products)
    }
}
