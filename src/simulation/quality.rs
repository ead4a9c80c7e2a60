//! The measures of a mesh's cells that bear on a solution.

use serde_json::{Value, json};

use super::log::Log;
use crate::element::Jacobian;
use crate::mesh::{Facet, Mesh};
use crate::output::CellData;
use crate::text::{count, rounded, short};

/// Cells below this quality are counted apart.
const POOR: f64 = 0.1;
/// So are those with a wider angle, in degrees.
const WIDE: f64 = 175.0;

/// For each own cell.
pub struct Quality<'a> {
    mesh: &'a Mesh,
    regularity: Vec<f64>,
    longest_edge: Vec<f64>,
    aspect: Vec<f64>,
    angle: Vec<f64>,
    evenness: Vec<f64>,
}

/// The least and the greatest of all ranks' `values`. Collective.
fn range(mesh: &Mesh, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut extremes =
        values.fold([f64::MIN; 2], |[least, most], value| [least.max(-value), most.max(value)]);
    mesh.comm.max_each(&mut extremes);
    [-extremes[0], extremes[1]]
}

/// The thinnest and the thickest cell on some own `facets`, of which some rank must have one. Collective.
pub fn thicknesses(mesh: &Mesh, facets: impl Iterator<Item = Facet>) -> [f64; 2] {
    range(mesh, facets.map(|facet| mesh.thickness(facet)))
}

impl<'a> Quality<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let own = || (0..mesh.owned_cells).map(|cell| mesh.geometry(cell));
        let of = |measure: fn(&Jacobian) -> f64| own().map(|geometry| measure(&geometry.central)).collect();
        Self {
            mesh,
            regularity: of(Jacobian::quality),
            longest_edge: of(Jacobian::longest_edge),
            aspect: of(|jacobian| jacobian.longest_edge() / jacobian.least_height()),
            angle: of(Jacobian::widest_angle),
            evenness: own().map(|geometry| geometry.evenness()).collect(),
        }
    }

    pub fn of_cells(&self) -> [CellData<'_>; 4] {
        [
            ("quality", &self.regularity),
            ("aspect", &self.aspect),
            ("widest_angle", &self.angle),
            ("jacobian_ratio", &self.evenness),
        ]
        .map(|(name, values)| CellData { name, values })
    }

    /// Logs them, and returns the entries `longest_edge` and `quality`. Sheets are thin by design, and are left out. Collective.
    pub fn describe(&self, log: &Log) -> [Value; 2] {
        let (mesh, comm) = (self.mesh, self.mesh.comm);
        let is_judged = |cell: &usize| !mesh.is_in_sheet(*cell);
        let judged = |values: &[f64]| {
            (0..mesh.owned_cells).filter(is_judged).map(|cell| values[cell]).collect::<Vec<_>>()
        };
        let span = |values: &[f64]| range(mesh, values.iter().copied());
        let [regularity, longest_edge, aspect, angle, evenness] =
            [&self.regularity, &self.longest_edge, &self.aspect, &self.angle, &self.evenness]
                .map(|values| judged(values));
        let [shortest, longest] = span(&longest_edge);
        log.fact("longest edges", &format!("{} to {}", short(shortest), short(longest)));

        let [worst, _] = span(&regularity);
        let mean = comm.sum(regularity.iter().sum::<f64>()) / comm.sum(regularity.len() as f64);
        let poor = comm.sum(regularity.iter().filter(|&&quality| quality < POOR).count() as u64);
        log.fact(
            "quality",
            &format!("least {worst:.3}, mean {mean:.3}, {poor} cells under {POOR} (1 is a regular simplex)"),
        );
        let [_, most_aspect] = span(&aspect);
        log.fact(
            "aspect ratio",
            &format!("up to {} (thin cells along a wall do no harm)", rounded(most_aspect, 3)),
        );

        let [_, widest] = span(&angle);
        let wide = comm.sum(angle.iter().filter(|&&angle| angle > WIDE).count() as u64);
        let place = |values: &[f64], extreme: f64| {
            let cells = (0..mesh.owned_cells).filter(is_judged).filter(|&cell| values[cell] == extreme);
            mesh.show_one(cells.map(|cell| mesh.middle(cell))).unwrap_or_default()
        };
        let at = place(&self.angle, widest);
        log.fact(
            "widest angle",
            &format!("{widest:.1}° at {at}; {} cells over {WIDE}°, which lose accuracy", count(wide as f64)),
        );
        let [least_evenness, _] = span(&evenness);
        if mesh.outline.map_degree > 1 {
            let at = place(&self.evenness, least_evenness);
            log.fact(
                "Jacobian ratio",
                &format!("least {least_evenness:.3} at {at} (1 is a straight cell, 0 one that folds)"),
            );
        }
        let quality = json!({
            "min": worst,
            "mean": mean,
            "poor_cells": poor,
            "max_aspect": most_aspect,
            "widest_angle": widest,
            "wide_cells": wide,
            "min_jacobian_ratio": least_evenness,
        });
        [json!({ "min": shortest, "max": longest }), quality]
    }
}
