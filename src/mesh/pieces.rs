//! The connected pieces of a part of the mesh.

use super::Mesh;
use super::classes::Classes;

impl Mesh {
    /// Numbers the pieces that the `included` cells form, joined at vertices. Returns each local cell's
    /// piece, if it is included, and the number of pieces. Collective.
    pub fn pieces(&self, included: &[bool]) -> (Vec<Option<u32>>, usize) {
        let vertices = &self.entities[0];
        let mut classes = Classes::new(vertices.map.len());
        let mut labels = vec![u64::MAX; vertices.map.len()];
        for cell in (0..self.cells.len()).filter(|&cell| included[cell]) {
            for &vertex in vertices.of(cell) {
                labels[vertex as usize] = vertices.map.numbers[vertex as usize];
                classes.unite([vertex, vertices.of(cell)[0]]);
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
        let gathered = self.comm.route(mine.map(|vertex| (0, labels[vertex])));
        let mut firsts: Vec<u64> = gathered.into_iter().flat_map(|(_, labels)| labels).collect();
        firsts.sort_unstable();
        let firsts: Vec<u64> = self.comm.broadcast(0, Some(&firsts));
        let piece = |cell: usize| firsts.binary_search(&labels[vertices.of(cell)[0] as usize]).ok();
        let pieces = (0..self.cells.len())
            .map(|cell| piece(cell).filter(|_| included[cell]).map(|piece| piece as u32));
        (pieces.collect(), firsts.len())
    }
}
