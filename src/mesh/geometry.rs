//! Where a mesh's cells and facets lie, and how their entities are found.

use super::{Facet, Mesh};
use crate::element::Geometry;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, norm};
use crate::error::{Error, Result};
use crate::text::{count, rounded};

impl Mesh {
    #[inline]
    pub fn geometry(&self, cell: usize) -> Geometry<'_> {
        Geometry::new(self.dim, &self.cells[cell].corners, self.bends.get(&cell).map_or(&[], Vec::as_slice))
    }

    /// What curved cells add to the degree of an integrand over a cell.
    pub fn volume_degree(&self) -> usize {
        self.dim * (self.outline.map_degree - 1)
    }

    /// The same for a flux through a facet.
    pub fn area_degree(&self) -> usize {
        (self.dim - 1) * (self.outline.map_degree - 1)
    }

    /// A cell's centroid. That of its corners may lie outside a thin, curved cell.
    pub fn middle(&self, cell: usize) -> Vector {
        if self.bends.contains_key(&cell) {
            self.geometry(cell).position(&Entity::cell(self.dim).centroid())
        } else {
            self.cells[cell].centroid(self.dim)
        }
    }

    /// A facet's entity in its cell.
    pub fn side(&self, facet: Facet) -> Entity {
        Entity::facet(self.dim, facet.opposite)
    }

    pub fn centre(&self, facet: Facet) -> Vector {
        self.geometry(facet.cell).position(&self.side(facet).centroid())
    }

    /// The outward normal at a facet's centre, times about its area.
    pub fn area_vector(&self, facet: Facet) -> Vector {
        self.geometry(facet.cell).at(&self.side(facet).centroid()).facet_area_vector(facet.opposite)
    }

    /// The height of a facet's cell above it.
    pub fn thickness(&self, facet: Facet) -> f64 {
        norm(self.geometry(facet.cell).central.barycentric_gradient(facet.opposite)).recip()
    }

    /// Whether the two sides of one facet lie a period apart.
    pub fn spans_period(&self, near: Facet, far: Facet) -> bool {
        let [here, there] = [near, far].map(|side| self.centre(side));
        self.outline.periodic
            && (0..3).map(|axis| (here[axis] - there[axis]).abs()).sum::<f64>() > self.thickness(near)
    }

    /// The local index of an `entity` of `cell`, among those of its dimension.
    pub fn index(&self, cell: usize, entity: Entity) -> usize {
        self.entities[entity.dim()].of(cell)[entity.index()] as usize
    }

    /// Its global number.
    pub fn number(&self, cell: usize, entity: Entity) -> u64 {
        self.entities[entity.dim()].map.numbers[self.index(cell, entity)]
    }

    /// The box around the corners, and the middles of curved edges. Collective.
    pub(super) fn find_bounds(&self) -> [Vector; 2] {
        let corners = self.cells.iter().flat_map(|cell| &cell.corners[..=self.dim]).copied();
        let middles = self.bends.keys().flat_map(|&cell| {
            let geometry = self.geometry(cell);
            Entity::cell(self.dim).parts(1).map(move |edge| geometry.position(&edge.centroid()))
        });
        let mut extremes = [[f64::MIN; 3]; 2];
        for point in corners.chain(middles) {
            for axis in 0..3 {
                extremes[0][axis] = extremes[0][axis].max(-point[axis]);
                extremes[1][axis] = extremes[1][axis].max(point[axis]);
            }
        }
        self.comm.max_each(extremes.as_flattened_mut());
        [extremes[0].map(|least| -least), extremes[1]]
    }

    /// For a message: the least of all ranks' `points`, if there is any. Collective.
    pub fn show_one(&self, points: impl Iterator<Item = Vector>) -> Option<String> {
        let order = |a: &Vector, b: &Vector| a.partial_cmp(b).expect("coordinates are finite");
        let least = self.comm.gather(points.min_by(order).into_iter().collect()).into_iter().min_by(order);
        let point = self.comm.broadcast(0, Some(&least))?;
        let coordinates: Vec<String> =
            point[..self.dim].iter().map(|&coordinate| rounded(coordinate, 4)).collect();
        Some(format!("({})", coordinates.join(", ")))
    }

    /// Refuses curved cells that fold over themselves. The `file` had its coordinates multiplied by `scale`. Collective.
    pub(super) fn check_folds(&self, file: &std::path::Path, scale: f64) -> Result<()> {
        let curved = self.bends.range(..self.owned_cells).map(|(cell, _)| *cell);
        let folded: Vec<usize> = curved.filter(|&cell| self.geometry(cell).evenness() <= 0.0).collect();
        let places = folded.iter().map(|&cell| self.cells[cell].centroid(self.dim).map(|x| x / scale));
        let Some(place) = self.show_one(places) else { return Ok(()) };
        Err(Error::input(format!(
            "{}: the curved cell at {place} is inverted: it folds over itself (such cells in all: {}). Mesh finer there, or in \
             Gmsh set Mesh.HighOrderOptimize = 2, or read the cells by their corners with mesh.curved = false. If most cells are such, the program that wrote the file has mixed up their nodes",
            file.display(),
            count(self.comm.sum(folded.len() as f64))
        )))
    }
}
