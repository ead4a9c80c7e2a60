//! Whether what flows in can get out.

use super::Walls;
use crate::element::Rule;
use crate::element::vector::{dot, norm};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::mhd::gauge::Gauge;
use crate::mhd::problem::VelocityCondition;

/// The net flow allowed into a closed piece, as a share of all flow through its walls. It leaves room for
/// a curved inlet's polygon and for quadrature of a profile with kinks.
const MISMATCH: f64 = 0.03;
/// Likewise as a share of the integral of the speed, for walls that move along themselves.
const GRAZING: f64 = 1e-3;

impl Walls {
    /// Refuses given velocities whose net flow into a piece without an outflow is not zero at `time`. The
    /// formulas are judged, not their interpolants, whose mismatch the solver spreads out. Collective.
    pub fn check_net_flow(&self, mesh: &Mesh, gauge: &Gauge, time: f64) -> Result<()> {
        let rule = Rule::new(mesh.dim - 1, 8);
        // For each piece: the net flow, the gross flow, and the integral of the speed.
        let mut sums = vec![[0.0; 3]; gauge.pieces()];
        let integrated =
            self.facets.iter().filter(|wall| wall.facet.cell < mesh.owned_cells).try_for_each(|wall| {
                let (cell, side) = (wall.facet.cell, mesh.side(wall.facet));
                let (Some(VelocityCondition::Given(formula)), Some(piece)) =
                    (self.velocity(wall), gauge.closed_piece(cell))
                else {
                    return Ok(());
                };
                let geometry = mesh.geometry(cell);
                let points: Vec<_> =
                    rule.points.iter().map(|at| geometry.position(&side.embed(at))).collect();
                for (velocity, (at, weight)) in
                    formula.vectors(&points, time)?.into_iter().zip(rule.points.iter().zip(&rule.weights))
                {
                    let area = geometry.at(&side.embed(at)).facet_area_vector(wall.facet.opposite);
                    let parts =
                        [-dot(velocity, area), dot(velocity, area).abs(), norm(velocity) * norm(area)];
                    (0..3).for_each(|i| sums[piece][i] += weight * parts[i]);
                }
                Ok(())
            });
        mesh.comm.agree(integrated)?;
        mesh.comm.sum_each(sums.as_flattened_mut());
        for inlet in &self.inlets {
            let facets = self.facets.iter().filter(|wall| wall.velocity == Some(inlet.entry));
            let piece = facets.filter_map(|wall| gauge.closed_piece(wall.facet.cell)).max();
            let Some(piece) = mesh.comm.max(piece.map_or(0, |piece| piece + 1)).checked_sub(1) else {
                continue;
            };
            let [rate, ..] = inlet.rate.at_time(time)?;
            sums[piece][0] += rate;
            sums[piece][1] += rate.abs();
        }

        let Some([net, gross, _]) =
            sums.iter().find(|[net, gross, speed]| net.abs() > MISMATCH * gross + GRAZING * speed)
        else {
            return Ok(());
        };
        let origin = self.inflows().rfind(|formula| !formula.is_zero()).map(|formula| formula.origin());
        let pieces = match gauge.pieces() {
            1 => String::new(),
            pieces => format!(
                ". The fluid is in {pieces} unconnected pieces: if they should be one, look for a solid region or a baffle that blocks it, or join the volumes in Gmsh with BooleanFragments"
            ),
        };
        Err(Error::input(format!(
            "{}: at t = {time} the boundary velocities give an inflow of {:.4e} and an outflow of {:.4e}, but the fluid \
             is incompressible and the difference has no way out. Set velocity = \"outflow\" on the outlet, or balance \
             the given velocities{pieces}",
            origin.unwrap_or("boundary.velocity"),
            0.5 * (gross + net),
            0.5 * (gross - net),
        )))
    }
}
