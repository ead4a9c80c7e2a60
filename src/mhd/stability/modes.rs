//! A mode as the user sees it.

use super::Linearised;
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::{Vector, dot, norm, sub, unit};
use crate::error::Result;
use crate::field::{Field, Layout, Scene, Solution, Wave};
use crate::hash::noise;
use crate::mesh;
use crate::mhd::form::Form;
use crate::mhd::{Discretization, Monitor};
use crate::solver::{Complex, Mode};
use crate::verdict::{Check, Finding};

/// A field with less than this share of the leading one's weighted norm hardly changes the eigenvalue.
const MINOR: f64 = 0.02;

/// A wave number is measured between two points that lie this share of a cell's least height from its centroid.
const REACH: f64 = 0.1;

pub struct Shape {
    /// The real part, and the imaginary one. Their ghosts are set.
    pub parts: [Solution; 2],
    /// The field that has the most energy. Its root mean square is 1.
    pub leading: &'static str,
    /// For each field, whether it is too small a part of the mode to be judged.
    is_minor: Vec<bool>,
}

impl Linearised<'_> {
    /// Collective.
    fn parts(&self, values: &[Complex], factor: Complex) -> [Vec<f64>; 2] {
        let space = &self.discretization.space;
        [Complex::ONE, -Complex::I].map(|turn| {
            let mut part: Vec<f64> =
                values[..space.owned].iter().map(|value| (turn * factor * value).re).collect();
            part.resize(space.len, 0.0);
            space.halo.update(&mut part, 1);
            part
        })
    }

    /// The table of fields, without what is known of the state.
    pub fn fields(&self) -> Vec<Field> {
        let fields = self.discretization.problem.fields.iter();
        fields.map(|field| Field { background: None, slope: None, ..field.clone() }).collect()
    }

    /// Of the real part and the imaginary one, with the table of `fields`.
    pub fn scenes<'a>(&'a self, fields: &'a [Field], [real, imaginary]: [&'a [f64]; 2]) -> [Scene<'a>; 2] {
        let layout = Layout { fields, ..self.discretization.layout() };
        [Complex::ONE, -Complex::I].map(|turn| Scene {
            wave: Some(Wave { vector: self.wave, imaginary, turn }),
            ..Scene::new(layout, real, 0.0)
        })
    }

    /// Whether a `mode` has the wave number that is asked for. A periodic mesh also holds those that differ from it by whole waves in
    /// a period. Collective.
    pub fn has_wave_number(&self, mode: &Mode) -> bool {
        let Discretization { comm, mesh, problem, .. } = self.discretization;
        let along: Vector = std::array::from_fn(|axis| if axis < mesh.dim { self.wave[axis] } else { 0.0 });
        if norm(along) == 0.0 {
            return true;
        }
        let [real, imaginary] = self.parts(&mode.values, Complex::ONE);
        let scenes = self.scenes(&problem.fields, [&real, &imaginary]);
        let direction = unit(along);
        // Of the wave number times the energy, and of the energy.
        let mut sums = [0.0; 2];
        for cell in 0..mesh.owned_cells {
            let parts = scenes.map(|scene| scene.cell(cell));
            let jacobian = &parts[0].geometry.central;
            let reach = REACH * jacobian.least_height();
            let [behind, ahead] = [-reach, reach].map(|way| {
                let mut at: Barycentric = Entity::cell(mesh.dim).centroid();
                (0..=mesh.dim).for_each(|vertex| {
                    at[vertex] += way * dot(jacobian.barycentric_gradient(vertex), direction)
                });
                self.discretization.layout().bases(&at)
            });
            for (field, weight) in self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
                let [[a, b], [c, d]] =
                    [&behind, &ahead].map(|bases| parts.each_ref().map(|part| part.value(field, bases)));
                let volume = jacobian.volume * weight * weight;
                sums[0] += volume * (dot(a, d) - dot(b, c)) / (2.0 * reach);
                sums[1] += volume * (dot(a, c) + dot(b, d));
            }
        }
        comm.sum_each(&mut sums);
        let period = dot(sub(mesh.bounds[1], mesh.bounds[0]), direction.map(f64::abs));
        (sums[0] / sums[1] - norm(along)).abs() < std::f64::consts::PI / period
    }

    /// A `mode`, scaled and turned so that its real part is as large as can be. Collective.
    pub fn shape(&self, mode: &Mode) -> Shape {
        let Discretization { comm, space, problem, fluid_volume, .. } = self.discretization;
        let mut parts = self.parts(&mode.values, Complex::ONE);
        let [real, imaginary] =
            parts.each_mut().map(|part| self.discretization.product(&Form::masses(&problem.fields), part));
        // For each field: ∫|x|², ∫x², and a sum that tells x from -x.
        let integrals = |field: usize| {
            let mut sums = [Complex::ZERO; 3];
            for (dof, number) in space.range(field).zip(space.fields[field].dof_numbers()) {
                let (value, product) = (mode.values[dof], Complex::new(real[dof], imaginary[dof]));
                sums = [
                    sums[0] + value.conj() * product,
                    sums[1] + value * product,
                    sums[2] + noise(number) * product,
                ];
            }
            comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut sums));
            (field, sums)
        };
        let energy = |(field, sums): &(usize, [Complex; 3])| self.weights[*field].powi(2) * sums[0].re;
        let all: Vec<_> = (0..self.weights.len()).map(integrals).collect();
        let leading = all.iter().max_by(|a, b| energy(a).total_cmp(&energy(b))).expect("there are fields");
        let (field, [size, square, mark]) = *leading;
        let is_minor = all.iter().map(|other| energy(other) < MINOR * MINOR * energy(leading)).collect();
        // A travelling wave's parts are equally large, whatever its phase.
        let turn = if square.norm() > 1e-3 * size.re {
            Complex::cis(-0.5 * square.arg())
        } else {
            Complex::cis(-mark.arg())
        };
        let factor =
            turn * (turn * mark).re.signum() * (fluid_volume / size.re).sqrt() / problem.fields[field].unit();
        let parts = self.parts(&mode.values, factor).map(|values| {
            let ideal = |(at, row): (usize, &Field)| {
                vec![0.0; usize::from(row.has_invariant) * space.range(at).len()]
            };
            Solution {
                time: 0.0,
                step_size: 0.0,
                values,
                ideal: problem.fields.iter().enumerate().map(ideal).collect(),
            }
        });
        Shape { parts, leading: problem.fields[field].name, is_minor }
    }

    /// The finding that the mesh is too coarse for a mode of this `shape`, if it is. Collective.
    pub fn review(&self, shape: &Shape, mesh: &mesh::Shape) -> Result<Vec<Finding>> {
        let discretization = self.discretization;
        let state = discretization.state(shape.parts[0].clone());
        let mut diagnostics = Monitor::new(discretization).measure(discretization, &state, None, &[])?;
        for (field, _) in
            diagnostics.fields.iter_mut().zip(&shape.is_minor).filter(|(_, is_minor)| **is_minor)
        {
            field.floor = f64::INFINITY;
        }
        let [real, _] =
            self.scenes(&discretization.problem.fields, shape.parts.each_ref().map(|part| &part.values[..]));
        let jumps = discretization.jumps_in(real, &diagnostics);
        let finding = discretization.review_resolution(&state.solution.values, jumps, mesh);
        let reach = (shape.leading == "B").then(|| discretization.review_reach(real, true)).flatten();
        let resolution = finding.map(|finding| {
            Check::Resolution.finds(
                finding
                    .message
                    .replace("the last state", "the least stable mode")
                    .replace("where the snapshots' field `resolution` is large", "there"),
            )
        });
        let floor = diagnostics.fields[discretization.index.velocity].floor;
        let resolution = resolution
            .or_else(|| discretization.review_rotation(real, "the least stable mode", f64::INFINITY, floor));
        Ok(resolution.into_iter().chain(reach).collect())
    }
}
