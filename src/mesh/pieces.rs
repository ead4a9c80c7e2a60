//! The connected pieces of a part of the mesh, and the periods that they lead through.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use super::classes::Classes;
use super::{Facet, Mesh};

/// A loop that ends within this share of the mesh's width of its start is closed.
const ROUNDING: f64 = 1e-4;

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

    /// On rank 0, the sum of s sᵀ over the loops of edges in the `included` cells, where s is a loop's net displacement. Collective.
    fn windings(&self, included: &[bool]) -> Matrix3<f64> {
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        struct Step {
            ends: [u64; 2],
            shift: [f64; 3],
        }
        let own =
            self.cells[..self.owned_cells].iter().zip(included).filter(|(_, is_included)| **is_included);
        let steps = own.flat_map(|(cell, _)| {
            (1..=self.dim).map(|vertex| Step {
                ends: [cell.vertices[0], cell.vertices[vertex]],
                shift: [0, 1, 2].map(|axis| cell.corners[vertex][axis] - cell.corners[0][axis]),
            })
        });
        let mut steps: Vec<Step> = steps.collect();
        steps.sort_unstable_by_key(|step| step.ends);
        steps.dedup_by_key(|step| step.ends);
        let mut steps = self.comm.gather(steps);
        steps.extend(steps.clone().into_iter().map(|Step { ends: [from, to], shift }| Step {
            ends: [to, from],
            shift: shift.map(|part| -part),
        }));
        steps.sort_unstable_by_key(|step| step.ends);

        let mut places = HashMap::<u64, Vector3<f64>>::new();
        let mut spread = Matrix3::zeros();
        for root in steps.iter().map(|step| step.ends[0]) {
            let mut front: Vec<_> =
                (!places.contains_key(&root)).then_some((root, Vector3::zeros())).into_iter().collect();
            while let Some((vertex, place)) = front.pop() {
                if let Some(gap) = places.get(&vertex).map(|known| place - known) {
                    spread += gap * gap.transpose() * f64::from(gap.norm() > ROUNDING * self.width());
                    continue;
                }
                places.insert(vertex, place);
                let leaving = steps[steps.partition_point(|step| step.ends[0] < vertex)..]
                    .iter()
                    .take_while(|step| step.ends[0] == vertex);
                front.extend(leaving.map(|step| (step.ends[1], place + Vector3::from(step.shift))));
            }
        }
        spread
    }

    /// An orthonormal basis of the directions in which the `included` cells lead through a period, as near to the axes as can
    /// be. Collective.
    pub fn periodic_directions(&self, included: &[bool]) -> Vec<[f64; 3]> {
        if !self.outline.periodic {
            return Vec::new();
        }
        let mut spread = self.windings(included);
        self.comm.sum_each(spread.as_mut_slice());
        let projector = spread * spread.pseudo_inverse(1e-12 * spread.trace()).unwrap_or_default();
        let mut directions: Vec<Vector3<f64>> = Vec::new();
        for image in projector.column_iter() {
            let new = directions.iter().fold(image.into_owned(), |new, old| new - old * old.dot(&new));
            directions
                .extend(new.map(|entry| if entry.abs() < 1e-9 { 0.0 } else { entry }).try_normalize(1e-3));
        }
        directions.into_iter().map(Into::into).collect()
    }
}
