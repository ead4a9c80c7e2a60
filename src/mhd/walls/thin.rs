//! Thin conducting walls.
//!
//! The jump of tangential B across such a wall is a current sheet, and Ohm's law in the wall gives the
//! electric field on it. That adds (resistivity / thickness) ∮ (B - outside)ₜ·Cₜ to the weak form.

use super::Walls;
use crate::element::Rule;
use crate::element::simplex::Entity;
use crate::element::vector::{cross, dot, norm};
use crate::error::Result;
use crate::mesh::{Facet, Mesh};
use crate::mhd::MAGNETIC;
use crate::mhd::problem::MagneticCondition;
use crate::space::MixedSpace;

struct Sheet {
    facet: Facet,
    /// Its position in `Walls::facets`.
    wall: usize,
    /// The cell's magnetic unknowns that have a tangential part on the facet: their places in the cell,
    /// and in a local vector.
    dofs: Vec<(usize, usize)>,
    matrix: Vec<f64>,
}

impl Sheet {
    fn add_product(&self, x: impl Fn(usize) -> f64, y: &mut [f64]) {
        for (row, &(_, dof)) in self.matrix.chunks_exact(self.dofs.len()).zip(&self.dofs) {
            y[dof] += row.iter().enumerate().map(|(column, entry)| entry * x(column)).sum::<f64>();
        }
    }
}

/// The thin-wall facets of the local cells, by ascending cell.
pub struct ThinWalls {
    sheets: Vec<Sheet>,
    /// How many of them belong to own cells.
    owned: usize,
}

impl ThinWalls {
    pub fn new(mesh: &Mesh, space: &MixedSpace, walls: &Walls, resistivity: f64) -> Self {
        let magnetic = &space.fields[MAGNETIC];
        let rule = Rule::new(mesh.dim - 1, 2 * magnetic.element.degree);
        let mut sheets = Vec::new();
        for (index, wall) in walls.facets.iter().enumerate() {
            let MagneticCondition::ThinWall { thickness, .. } = walls.magnetic(wall) else { continue };
            let (geometry, side) =
                (mesh.geometry(wall.facet.cell), Entity::facet(mesh.dim, wall.facet.opposite));
            let area = geometry.facet_area_vector(wall.facet.opposite);
            let unknowns =
                |(place, node): (usize, usize)| (place * magnetic.block..).zip(space.dofs(MAGNETIC, node));
            let dofs: Vec<(usize, usize)> =
                magnetic.nodes_on(wall.facet.cell, side).flat_map(unknowns).collect();
            let mut matrix = vec![0.0; dofs.len() * dofs.len()];
            for (at, weight) in rule.points.iter().zip(&rule.weights) {
                let shapes = magnetic.element.shapes(&side.embed(at));
                let turned: Vec<_> = dofs
                    .iter()
                    .map(|&(place, _)| cross(area, geometry.covariant(shapes[place].value)))
                    .collect();
                for (pair, entry) in matrix.iter_mut().enumerate() {
                    let product = dot(turned[pair / dofs.len()], turned[pair % dofs.len()]);
                    *entry += resistivity / thickness * weight * product / norm(area);
                }
            }
            sheets.push(Sheet { facet: wall.facet, wall: index, dofs, matrix });
        }
        Self { owned: sheets.partition_point(|sheet| sheet.facet.cell < mesh.owned_cells), sheets }
    }

    /// Adds the term at `x` on the own cells' facets to `y`.
    pub fn add(&self, x: &[f64], y: &mut [f64]) {
        self.sheets[..self.owned]
            .iter()
            .for_each(|sheet| sheet.add_product(|column| x[sheet.dofs[column].1], y));
    }

    /// Adds the term's diagonal on the own cells' facets to a local vector.
    pub fn add_diagonal(&self, diagonal: &mut [f64]) {
        for sheet in &self.sheets[..self.owned] {
            sheet
                .dofs
                .iter()
                .enumerate()
                .for_each(|(i, &(_, dof))| diagonal[dof] += sheet.matrix[i * (sheet.dofs.len() + 1)]);
        }
    }

    /// Adds the term to a cell's `matrix`, of which each row has the given place among the cell's
    /// magnetic unknowns, or none.
    pub fn add_matrix(
        &self,
        cell: usize,
        places: impl ExactSizeIterator<Item = Option<usize>> + Clone,
        matrix: &mut [f64],
    ) {
        let first = self.sheets.partition_point(|sheet| sheet.facet.cell < cell);
        for sheet in self.sheets[first..].iter().take_while(|sheet| sheet.facet.cell == cell) {
            let rows: Vec<_> = sheet
                .dofs
                .iter()
                .map(|&(place, _)| places.clone().position(|row| row == Some(place)))
                .collect();
            for (pair, entry) in sheet.matrix.iter().enumerate() {
                if let (Some(row), Some(column)) = (rows[pair / rows.len()], rows[pair % rows.len()]) {
                    matrix[row * places.len() + column] += entry;
                }
            }
        }
    }

    /// Adds the outside field's term at `time`, on the own cells' facets, to a local vector. The field is
    /// interpolated, so that B equal to it drives no current.
    pub fn add_load(
        &self,
        mesh: &Mesh,
        space: &MixedSpace,
        walls: &Walls,
        time: f64,
        load: &mut [f64],
    ) -> Result<()> {
        let (magnetic, interpolator) = (&space.fields[MAGNETIC], &walls.interpolators[MAGNETIC]);
        let mut values = vec![0.0; if self.owned > 0 { magnetic.nodes.len() * magnetic.block } else { 0 }];
        for sheet in &self.sheets[..self.owned] {
            let MagneticCondition::ThinWall { outside, .. } = walls.magnetic(&walls.facets[sheet.wall])
            else {
                continue;
            };
            let (cell, side) = (sheet.facet.cell, Entity::facet(mesh.dim, sheet.facet.opposite));
            let sites: Vec<_> = interpolator.sites(magnetic, cell, side).map(|(_, site)| site).collect();
            interpolator.interpolate(mesh, magnetic, &sites, outside, time, &mut values)?;
            let value = |place: usize| {
                values[magnetic.nodes_of(cell)[place / magnetic.block] as usize * magnetic.block
                    + place % magnetic.block]
            };
            sheet.add_product(|column| value(sheet.dofs[column].0), load);
        }
        Ok(())
    }
}
