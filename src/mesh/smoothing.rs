//! The nodes in the middle of cubic triangles, where no surface decides them.
//!
//! Elements keep their order on curved cells only if the map's third derivatives are as small as the wall's. Meshers place these nodes
//! less carefully, which costs half an order. So each is moved to where a quadratic map through the triangle's edges would have it.

use super::SerialMesh;
use super::stars::Stars;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled};
use crate::element::{Element, Geometry, bend};

impl SerialMesh {
    /// Whether a `triangle` of a cell is that cell itself, or a facet inside one region and on no surface.
    fn is_free(&self, stars: &Stars, cell: usize, triangle: Entity) -> bool {
        let Some(opposite) = (0..=self.dim).find(|&vertex| !triangle.contains(Entity::vertex(vertex))) else {
            return true;
        };
        let points: Vec<u32> = triangle.vertices().map(|vertex| self.cells[cell][vertex]).collect();
        let is_alike = |other: usize| {
            other != cell
                && self.cell_tags[other] == self.cell_tags[cell]
                && points.iter().all(|point| self.cells[other].contains(point))
        };
        let vertex = self.vertices(cell).nth(usize::from(opposite == 0)).expect("a cell has vertices");
        self.facet_tags[cell][opposite] == 0 && stars.around(vertex).any(is_alike)
    }

    /// Leaves all as it is if a cell would fold, since the mesher may have placed the nodes to prevent that.
    pub(super) fn smooth_cubic_cells(&mut self, stars: &Stars) {
        let entities = Element::lagrange(self.dim, 3).entities();
        let mut smoothed = Vec::new();
        for (&cell, old) in self.bends.iter().filter(|(_, old)| bend::degree(self.dim, old) == 3) {
            let mut new = old.clone();
            for (triangle, middle) in
                entities.iter().filter(|(entity, _)| entity.dim() == 2 && self.is_free(stars, cell, *entity))
            {
                let edges = entities.iter().filter(|(edge, _)| edge.dim() == 1 && triangle.contains(*edge));
                let mut offset: Vector = [0.0; 3];
                edges
                    .flat_map(|(_, nodes)| &old[nodes.clone()])
                    .for_each(|node| add_scaled(&mut offset, 0.25, *node));
                new[middle.start] = offset;
            }
            let corners = self.cells[cell].map(|point| self.points[point as usize]);
            if Geometry::new(self.dim, &corners, &new).evenness() <= 0.0 {
                return;
            }
            smoothed.push((cell, new));
        }
        self.bends.extend(smoothed);
    }
}
