//! The size, divergence and curl of a given vector field, by differences at the cells' centroids.

use super::loads::{CELLS_AT_ONCE, Function};
use crate::element::vector::{Vector, add_scaled, dot, norm, scale, sub};
use crate::error::Result;
use crate::mesh::Mesh;

/// The differences' step is this share of the domain's width, unless that would leave the cell.
const STEP: f64 = 1e-5;
/// A divergence or curl below this share of the gradient, or of the field over the width, is the differences' error.
const NOISE: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Survey {
    /// Of its length.
    pub least: f64,
    pub greatest: f64,
    /// The greatest size of its z component.
    pub axial: f64,
    /// These three are the means of their sizes.
    pub divergence: f64,
    pub curl: f64,
    gradient: f64,
    noise: f64,
}

impl Survey {
    /// Over the `included` cells. Collective.
    pub fn new(mesh: &Mesh, included: impl Fn(usize) -> bool, field: Function) -> Result<Self> {
        let cells: Vec<usize> = (0..mesh.owned_cells).filter(|&cell| included(cell)).collect();
        let step = |cell: usize| (STEP * mesh.width()).min(0.1 * mesh.geometry(cell).central.least_height());
        let stencil = |&cell: &usize| {
            let (centre, step) = (mesh.middle(cell), step(cell));
            (0..2 * mesh.dim).map(move |i| {
                let mut point = centre;
                point[i / 2] += if i % 2 == 0 { step } else { -step };
                point
            })
        };
        // The volume, and the integrals of the three sizes.
        let mut sums = [0.0; 4];
        let mut extremes = [f64::MIN, 0.0, 0.0];
        mesh.comm.agree(cells.chunks(CELLS_AT_ONCE).try_for_each(|cells| {
            let values = field(&cells.iter().flat_map(stencil).collect::<Vec<_>>())?;
            for (&cell, values) in cells.iter().zip(values.chunks_exact(2 * mesh.dim)) {
                let slope = |axis: usize| -> Vector {
                    if axis < mesh.dim {
                        scale(0.5 / step(cell), sub(values[2 * axis], values[2 * axis + 1]))
                    } else {
                        [0.0; 3]
                    }
                };
                let [x, y, z] = [0, 1, 2].map(slope);
                let curl = [y[2] - z[1], z[0] - x[2], x[1] - y[0]];
                let sizes =
                    [1.0, (x[0] + y[1] + z[2]).abs(), norm(curl), (dot(x, x) + dot(y, y) + dot(z, z)).sqrt()];
                sums.iter_mut()
                    .zip(sizes)
                    .for_each(|(sum, size)| *sum += mesh.geometry(cell).central.volume * size);
                let mut value = scale(0.5, values[0]);
                add_scaled(&mut value, 0.5, values[1]);
                extremes
                    .iter_mut()
                    .zip([-norm(value), norm(value), value[2].abs()])
                    .for_each(|(most, size)| *most = most.max(size));
            }
            Ok(())
        }))?;
        mesh.comm.sum_each(&mut sums);
        mesh.comm.max_each(&mut extremes);
        let [_, divergence, curl, gradient] = sums.map(|sum| sum / sums[0].max(f64::MIN_POSITIVE));
        let [least, greatest, axial] = extremes;
        let noise = NOISE * gradient.max(1e-2 * greatest / mesh.width());
        Ok(Self { least: greatest.min(-least), greatest, axial, divergence, curl, gradient, noise })
    }

    /// The `mean` of the divergence or of the curl, over the gradient's. It is 0 if the differences cannot tell it from that.
    pub fn share(&self, mean: f64) -> f64 {
        if mean > self.noise { mean / self.gradient } else { 0.0 }
    }
}
