//! The connected pieces of a part of the mesh.

use super::classes::Classes;
use super::{Facet, Mesh};

impl Mesh {
    /// Numbers the pieces that the `included` cells form, joined at vertices. Returns each local cell's
    /// piece, if it is included, and the number of pieces. Collective.
    pub fn pieces(&self, included: &[bool]) -> (Vec<Option<u32>>, usize) {
        let cells = || (0..self.cells.len()).filter(|&cell| included[cell]);
        let (of_included, count) = self.connect(cells().map(|cell| (cell, None)));
        let mut pieces = vec![None; self.cells.len()];
        cells().zip(of_included).for_each(|(cell, piece)| pieces[cell] = Some(piece as u32));
        (pieces, count)
    }

    /// The same for some `facets` of the local cells. Collective.
    pub fn patches(&self, facets: &[Facet]) -> (Vec<usize>, usize) {
        self.connect(facets.iter().map(|facet| (facet.cell, Some(facet.opposite))))
    }

    /// Each of the `parts` is a cell, less one of its vertices or none. Collective.
    fn connect(&self, parts: impl Iterator<Item = (usize, Option<usize>)> + Clone) -> (Vec<usize>, usize) {
        let vertices = &self.entities[0];
        let first =
            |(cell, left_out): (usize, Option<usize>)| vertices.of(cell)[usize::from(left_out == Some(0))];
        let mut classes = Classes::new(vertices.map.len());
        let mut labels = vec![u64::MAX; vertices.map.len()];
        for part @ (cell, left_out) in parts.clone() {
            for (_, &vertex) in
                vertices.of(cell).iter().enumerate().filter(|(local, _)| Some(*local) != left_out)
            {
                labels[vertex as usize] = vertices.map.numbers[vertex as usize];
                classes.unite([vertex, first(part)]);
            }
        }
        let roots = classes.flatten();
        // Each piece's least vertex number spreads one rank further in each round.
        loop {
            let before = labels.clone();
            for (vertex, &root) in roots.iter().enumerate() {
                labels[root as usize] = labels[root as usize].min(labels[vertex]);
            }
            labels = roots.iter().map(|&root| labels[root as usize]).collect();
            let changed = labels[..vertices.map.owned] != before[..vertices.map.owned];
            vertices.map.halo.update(&mut labels, 1);
            if !self.comm.any(changed) {
                break;
            }
        }
        let mine = (0..vertices.map.owned).filter(|&vertex| labels[vertex] == vertices.map.numbers[vertex]);
        let mut firsts = self.comm.gather(mine.map(|vertex| labels[vertex]).collect());
        firsts.sort_unstable();
        let firsts: Vec<u64> = self.comm.broadcast(0, Some(&firsts));
        let piece = |part| firsts.partition_point(|&label| label < labels[first(part) as usize]);
        (parts.map(piece).collect(), firsts.len())
    }

    /// An orthonormal basis of the directions along which the mesh is periodic, as near to the axes as can be. Collective.
    pub fn periodic_directions(&self) -> Vec<[f64; 3]> {
        let mut spread = nalgebra::Matrix3::zeros();
        let mut images = vec![None; self.entities[0].map.len()];
        for (index, cell) in self.cells.iter().enumerate().filter(|_| self.outline.periodic) {
            for (&vertex, &corner) in self.entities[0].of(index).iter().zip(&cell.corners) {
                let corner = nalgebra::Vector3::from(corner);
                let shift = corner - *images[vertex as usize].get_or_insert(corner);
                spread += shift * shift.transpose();
            }
        }
        self.comm.sum_each(spread.as_mut_slice());
        let projector = spread * spread.pseudo_inverse(1e-12 * spread.trace()).unwrap_or_default();
        let mut directions: Vec<nalgebra::Vector3<f64>> = Vec::new();
        for image in projector.column_iter() {
            let new = directions.iter().fold(image.into_owned(), |new, old| new - old * old.dot(&new));
            directions
                .extend(new.map(|entry| if entry.abs() < 1e-9 { 0.0 } else { entry }).try_normalize(1e-3));
        }
        directions.into_iter().map(Into::into).collect()
    }
}
