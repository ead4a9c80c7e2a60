//! The current that thin walls carry through a section.
//!
//! The current through the mesh is the circulation of B round the section's rim. Where that rim lies on a thin wall, the sheet
//! adds the circulation of the field outside less B.

use std::collections::BTreeMap;

use super::pieces::{Extent, Piece, points};
use crate::element::Rule;
use crate::element::simplex::{Barycentric, reference_edge};
use crate::element::vector::{Vector, cross, dot, scale, sub};
use crate::error::Result;
use crate::field::{CellFields, Scene};
use crate::formula::Formula;
use crate::mesh::Facet;
use crate::mhd::Discretization;
use crate::mhd::problem::MagneticCondition;

/// A part of a section's rim: a segment, or in 2D a point that stands for a unit length along z.
pub struct Rim {
    pub cell: usize,
    pub ends: Vec<Barycentric>,
    /// About the way that leads anticlockwise round the section's normal.
    pub along: Vector,
}

/// Each with the field outside its wall.
#[derive(Default)]
pub struct Sheets(Vec<(Piece, Formula)>);

/// The local cells' facets on thin walls, each with the field outside.
fn thin_walls(discretization: &Discretization) -> impl Iterator<Item = (Facet, &Formula)> {
    let walls = &discretization.walls;
    walls.facets.iter().filter_map(|wall| match walls.magnetic(wall) {
        MagneticCondition::ThinWall { outside, .. } => Some((wall.facet, outside)),
        _ => None,
    })
}

impl Sheets {
    fn new<'a>(discretization: &Discretization, rims: impl Iterator<Item = (Rim, &'a Formula)>) -> Self {
        let layout = discretization.layout();
        let degree = discretization.index.magnetic.map_or(0, |field| layout.fields[field].degree);
        let piece = |(Rim { cell, ends, along }, outside): (Rim, &Formula)| {
            let edge = ends.get(1).map_or([0.0, 0.0, 1.0], |last| reference_edge(&ends[0], last));
            let tangent = layout.mesh.geometry(cell).at(&ends[0]).tangent(edge);
            let rule = Rule::between(&ends, 2 * degree + 2);
            let extent = Extent::Line(scale(dot(tangent, along).signum(), edge));
            (Piece { cell, extent, points: points(layout, &rule) }, outside.clone())
        };
        Self(rims.map(piece).collect())
    }

    /// Of a plane, whose `rim` on each facet is given.
    pub fn of_plane(discretization: &Discretization, rim: impl Fn(Facet) -> Option<Rim>) -> Self {
        let own =
            thin_walls(discretization).filter(|(facet, _)| facet.cell < discretization.mesh.owned_cells);
        Self::new(discretization, own.filter_map(|(facet, outside)| Some((rim(facet)?, outside))))
    }

    /// Of a section made of the own cells' `facets`. The edges between two of them cancel.
    pub fn of_facets(discretization: &Discretization, facets: &[Facet]) -> Self {
        let mesh = &discretization.mesh;
        let edges = |facet: Facet| mesh.side(facet).parts(mesh.dim - 2).map(move |edge| (facet, edge));
        let of_walls = thin_walls(discretization).flat_map(|(facet, outside)| {
            edges(facet).map(move |(_, edge)| (mesh.index(facet.cell, edge), outside))
        });
        let outsides: BTreeMap<usize, &Formula> = of_walls.collect();
        let rims = facets.iter().flat_map(|&facet| edges(facet)).filter_map(|(facet, edge)| {
            let outside = outsides.get(&mesh.index(facet.cell, edge))?;
            let outwards = sub(mesh.geometry(facet.cell).position(&edge.centroid()), mesh.centre(facet));
            let ends =
                edge.vertices().map(|vertex| std::array::from_fn(|i| f64::from(i == vertex))).collect();
            Some((Rim { cell: facet.cell, ends, along: cross(mesh.area_vector(facet), outwards) }, *outside))
        });
        Self::new(discretization, rims)
    }

    /// This rank's share, in the user's units.
    pub fn current(&self, discretization: &Discretization, scene: Scene) -> Result<f64> {
        let Some(field) = discretization.index.magnetic.filter(|_| !self.0.is_empty()) else {
            return Ok(0.0);
        };
        let values = discretization.less_circuits(scene.values);
        let mut circulation = 0.0;
        for (piece, outside) in &self.0 {
            let cell = CellFields::new(scene.layout, &values, piece.cell);
            let places: Vec<Vector> =
                piece.bases().iter().map(|bases| cell.geometry.position(&bases.at)).collect();
            for ((bases, tangent), outside) in piece
                .bases()
                .into_iter()
                .zip(piece.measures(cell.geometry))
                .zip(outside.vectors(&places, scene.time)?)
            {
                circulation += dot(sub(outside, cell.value(field, bases)), tangent);
            }
        }
        Ok(circulation / discretization.problem.units.permeability)
    }
}
