//! What the terms that keep a solution smooth have cost it: a rotating flow's bulk viscosity, and the temperature's upwinding.
//!
//! Both vanish on a mesh that is fine enough. On a coarser one they leave a result whose derivatives hardly jump, and that is wrong.

use serde::{Deserialize, Serialize};

use super::resolution::UNIFORM;
use super::time_error::{SLIGHT, roughly};
use crate::element::Rule;
use crate::element::vector::dot;
use crate::field::Scene;
use crate::mhd::diagnostics::ratio;
use crate::mhd::{Diagnostics, Discretization};
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// The most that the bulk viscosity may have taken of a flow. It is fitted to the onset of rotating convection and to a rigid
/// rotation in a disc, which are then within 5%.
const MOST_BULK: f64 = 0.015;
/// The most that upwinding may have changed a temperature by.
const MOST_SMEARING: f64 = 0.04;
/// That change, over its estimate. It is fitted to fronts and pulses in a plug flow that are about 5% off.
const SMEARED: f64 = 0.55;

/// The squared L2 error that upwinding has left in the temperature.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Smearing(f64);

impl Smearing {
    /// Enters a step of this `size`, which is infinite on the way to a steady state. Old errors fade as the temperature's own
    /// differences do, and leave with the flow.
    pub fn add(&mut self, discretization: &Discretization, diagnostics: &Diagnostics, size: f64) {
        let Discretization { mesh, walls, index, fluid_volume, .. } = discretization;
        let Some((field, report)) = index.temperature.zip(diagnostics.heat.as_ref()) else { return };
        let measure = diagnostics.fields[field];
        let speed = ratio(diagnostics.fields[index.velocity].norm, fluid_volume.sqrt());
        let length = mesh.extents().into_iter().fold(0.0, f64::max);
        let fading =
            ratio(2.0 * measure.dissipation + report.smearing, measure.norm.max(measure.floor).powi(2))
                + f64::from(walls.openings.exist()) * speed / length;
        self.0 = ratio(self.0 / size + report.smearing, size.recip() + fading);
    }

    /// Of the state that has these `diagnostics`, in a run in which each field has had one of the `peaks`.
    pub fn review(
        &self,
        discretization: &Discretization,
        diagnostics: &Diagnostics,
        peaks: &[f64],
    ) -> Option<Finding> {
        let field = discretization.index.temperature?;
        let measure = diagnostics.fields[field];
        let share =
            ratio(SMEARED * self.0.sqrt(), measure.norm.max(measure.floor).max(SLIGHT * peaks[field]));
        (share > MOST_SMEARING).then(|| {
            Check::Resolution.finds(format!(
                "the mesh is too coarse for T: upwinding has spread a front or a layer that is thinner than the cells, and so \
                 changed T by about {}. Refine the mesh along its path, or add 1 to mesh.refine and compare what you measure",
                percent(share)
            ))
        })
    }
}

impl Discretization {
    /// That of a flow of this squared norm which is as good as uniform.
    pub(super) fn least_dissipation(&self, square: f64) -> f64 {
        self.problem.physics.viscosity * self.longest_wave() * UNIFORM.powi(2) * square
    }

    /// The power of the bulk viscosity in a `scene`, that of friction and the current, and ‖u‖². Collective.
    fn powers(&self, scene: Scene) -> [f64; 3] {
        let Self { mesh, problem, materials, index, .. } = self;
        let degrees = problem.degrees(mesh.dim);
        let rule = Rule::new(mesh.dim, 2 * degrees.velocity.max(degrees.magnetic));
        let points: Vec<_> = rule.points.iter().map(|at| self.layout().bases(at)).collect();
        let mut sums = [0.0; 3];
        for cell in 0..mesh.owned_cells {
            let fields = scene.cell(cell);
            let bulk_viscosity = problem.bulk_viscosity(mesh.dim, fields.geometry.central.volume);
            for (bases, weight) in points.iter().zip(&rule.weights) {
                let volume = weight * fields.geometry.at(&bases.at).volume;
                if let Some(current) = index.magnetic.map(|field| fields.curl(field, bases)) {
                    let resistance = problem.physics.magnetic_weight() * materials.resistivity[cell];
                    sums[1] += volume * resistance * dot(current, current);
                }
                if materials.fluid[cell] {
                    let u = fields.value(index.velocity, bases);
                    let gradient = fields.gradient(index.velocity, bases);
                    let divergence: f64 = (0..3).map(|axis| gradient[axis][axis]).sum();
                    let shear: f64 = gradient.iter().map(|&row| dot(row, row)).sum();
                    sums[0] += volume * bulk_viscosity * divergence * divergence;
                    sums[1] += volume * problem.physics.viscosity * shear;
                    sums[2] += volume * dot(u, u);
                }
            }
        }
        self.comm.sum_each(&mut sums);
        sums
    }

    /// Whether the pressure has balanced the Coriolis force in a `scene`, which is called `name`. What it has not is held back by the bulk
    /// viscosity, and that has acted for this `duration`, or until friction has made up for it. A flow below its `floor` is not judged.
    /// Collective.
    pub(in crate::mhd) fn review_rotation(
        &self,
        scene: Scene,
        name: &str,
        duration: f64,
        floor: f64,
    ) -> Option<Finding> {
        if self.problem.bulk_rate() == 0.0 || self.problem.given_flow().is_some() {
            return None;
        }
        let [bulk, dissipation, square] = self.powers(scene);
        let least = self.least_dissipation(square).max(square / duration);
        let share = ratio(bulk, dissipation.max(least)) * ratio(square, square.max(floor * floor));
        (share > MOST_BULK).then(|| {
            Check::Resolution.finds(format!(
                "the mesh is too coarse for the rotation in {name}: the pressure's element misses a part of the Coriolis force, \
                 which changes the flow by {}. Refine the mesh across the axis, or raise elements.velocity",
                roughly(share)
            ))
        })
    }
}
