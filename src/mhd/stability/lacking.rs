//! The terms of a disturbance's equations that Newton's Jacobian lacks: those with a derivative along z in 2D, which is ik; and the
//! change of the Joule heat, which steps take from the state before.
//!
//! With the state's U, B₀ and J₀, the curl of a disturbance b is j + j' with j' = ik e_z×b. Test functions are conjugated.

use crate::element::Rule;
use crate::element::vector::{Vector, cross, dot};
use crate::error::Result;
use crate::field::{Bases, Scene};
use crate::mhd::Discretization;
use crate::solver::Complex;

const AXIS: Vector = [0.0, 0.0, 1.0];

pub struct Lacking<'a> {
    discretization: &'a Discretization,
    scene: Scene<'a>,
    /// k
    axial: f64,
    /// The rate of heating, over the resistivity times J².
    joule: f64,
    points: Vec<Bases>,
    weights: Vec<f64>,
}

/// One of a cell's basis functions at a point.
struct Function {
    place: usize,
    value: Vector,
    curl: Vector,
    /// Of a velocity, in the plane.
    divergence: f64,
}

impl<'a> Lacking<'a> {
    /// At the local vector `values`.
    pub fn new(discretization: &'a Discretization, values: &'a [f64], axial: f64) -> Self {
        let Discretization { mesh, problem, .. } = discretization;
        let layout = discretization.layout();
        let degree = problem.fields.iter().map(|field| field.degree).max().unwrap_or(0);
        let Rule { points, weights } = Rule::new(mesh.dim, 3 * degree + mesh.volume_degree());
        let joule = problem
            .heat
            .as_ref()
            .filter(|_| problem.has_field())
            .map_or(0.0, |heat| heat.joule * problem.physics.magnetic_weight());
        let scene = Scene::new(layout, values, 0.0);
        Self {
            discretization,
            scene,
            axial,
            joule,
            points: points.iter().map(|at| layout.bases(at)).collect(),
            weights,
        }
    }

    /// Those of a `field`, if the model has it.
    fn functions(&self, field: Option<usize>, cell: usize, bases: &Bases) -> Vec<Function> {
        let Discretization { mesh, space, .. } = self.discretization;
        let Some(field) = field.filter(|&field| self.scene.layout.lives_in(field, cell)) else {
            return Vec::new();
        };
        let geometry = mesh.geometry(cell);
        let jacobian = geometry.at(&bases.at);
        let (family, components) = (space.fields[field].element.family(), space.fields[field].components());
        let function = |(at, place): (usize, usize)| {
            let shape = bases.shapes[field][at / components];
            let mut value = family.push_value(&jacobian, shape.value);
            value.swap(0, at % components);
            let derivative = family.push_derivative(&jacobian, shape.derivative);
            Function { place, value, curl: derivative, divergence: derivative[at % components] }
        };
        space.places(field).enumerate().map(function).collect()
    }

    /// Adds them to a cell's `matrix` of this `size`.
    pub fn add_to(&self, cell: usize, size: usize, matrix: &mut [Complex]) -> Result<()> {
        let Self {
            discretization: Discretization { mesh, problem, materials, index, .. },
            axial: k,
            joule,
            ..
        } = *self;
        if k == 0.0 && joule == 0.0 {
            return Ok(());
        }
        let physics = problem.physics;
        let resistivity = materials.resistivity[cell];
        let feels_induced = f64::from(!problem.is_inductionless());
        let state = self.scene.cell(cell);
        let bulk_viscosity = problem.bulk_viscosity(mesh.dim, state.geometry.central.volume);
        for (bases, weight) in self.points.iter().zip(&self.weights) {
            let volume = weight * state.geometry.at(&bases.at).volume;
            let flow = state.value(index.velocity, bases);
            let field = index.magnetic.map_or(Ok([0.0; 3]), |field| {
                self.scene.whole(field, &state, &[bases]).map(|whole| whole[0])
            })?;
            let current = index.magnetic.map_or([0.0; 3], |field| state.curl(field, bases));
            let [u, p, b, t] =
                [Some(index.velocity), Some(index.pressure), index.magnetic, index.temperature]
                    .map(|field| self.functions(field, cell, bases));
            // Each term is given its test function and its trial function, and returns its factors on 1, ik and k².
            let mut add =
                |tests: &[Function], trials: &[Function], term: &dyn Fn(&Function, &Function) -> [f64; 3]| {
                    for (test, trial) in
                        tests.iter().flat_map(|test| trials.iter().map(move |trial| (test, trial)))
                    {
                        let [plain, first, second] = term(test, trial);
                        matrix[test.place * size + trial.place] +=
                            volume * Complex::new(plain + k * k * second, k * first);
                    }
                };
            add(&u, &u, &|v, u| {
                let mass = dot(u.value, v.value);
                [0.0, flow[2] * mass + 0.5 * u.value[2] * dot(flow, v.value), physics.viscosity * mass]
            });
            add(&u, &u, &|v, u| {
                let mixed = u.value[2] * v.divergence - u.divergence * v.value[2];
                [0.0, bulk_viscosity * mixed, bulk_viscosity * u.value[2] * v.value[2]]
            });
            add(&u, &p, &|v, p| [0.0, p.value[0] * v.value[2], 0.0]);
            add(&p, &u, &|q, u| [0.0, -u.value[2] * q.value[0], 0.0]);
            add(&u, &b, &|v, b| {
                [0.0, -physics.lorentz * dot(cross(cross(AXIS, b.value), field), v.value), 0.0]
            });
            add(&b, &u, &|c, u| {
                [0.0, physics.induction * dot(cross(u.value, field), cross(AXIS, c.value)), 0.0]
            });
            add(&b, &b, &|c, b| {
                let [of_test, of_trial] = [c, b].map(|function| cross(AXIS, function.value));
                let carried = feels_induced * physics.induction * dot(cross(flow, b.value), of_test);
                [
                    0.0,
                    resistivity * (dot(of_trial, c.curl) - dot(b.curl, of_test)) + carried,
                    resistivity * dot(of_trial, of_test),
                ]
            });
            add(&t, &t, &|w, t| {
                let mass = w.value[0] * t.value[0];
                [0.0, flow[2] * mass, materials.conductivity[cell] * mass]
            });
            add(&t, &b, &|w, b| {
                let heat = -2.0 * joule * resistivity * w.value[0];
                [heat * dot(current, b.curl), heat * dot(current, cross(AXIS, b.value)), 0.0]
            });
        }
        Ok(())
    }
}
