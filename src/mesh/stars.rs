//! The cells around each vertex of a whole mesh.
//!
//! Equal edges or facets have the same lowest vertex, so they can be matched star by star. That takes a quarter of the
//! memory of one sorted list of all facets.

use super::SerialMesh;

pub struct Stars {
    /// Where each vertex's cells begin, and where the last one's end.
    starts: Vec<usize>,
    cells: Vec<u32>,
}

impl Stars {
    /// Periodic images count as one vertex, if the mesh has identified them.
    pub fn new(mesh: &SerialMesh) -> Self {
        let mut starts = vec![0; mesh.points.len() + 1];
        for vertex in (0..mesh.cells.len()).flat_map(|cell| mesh.vertices(cell)) {
            starts[vertex as usize] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        // Each star is filled from its end, which brings its entry of `starts` down to its beginning.
        let mut cells = vec![0; total];
        for cell in (0..mesh.cells.len()).rev() {
            for vertex in mesh.vertices(cell) {
                starts[vertex as usize] -= 1;
                cells[starts[vertex as usize]] = cell as u32;
            }
        }
        Self { starts, cells }
    }

    /// In ascending order. A number that is no vertex has none.
    pub fn around(&self, vertex: u32) -> impl Iterator<Item = usize> {
        let range = match self.starts.get(vertex as usize..) {
            Some(&[start, end, ..]) => start..end,
            _ => 0..0,
        };
        self.cells[range].iter().map(|&cell| cell as usize)
    }

    /// The numbers of the mesh's vertices, edges, triangles and tetrahedra.
    pub fn entities(&self, mesh: &SerialMesh) -> [f64; 4] {
        let mut counts = [0.0; 4];
        // The entities whose lowest vertex is the one at hand, by their other vertices. None of those is 0, so they
        // can be the 32-bit digits of one number.
        let mut keys: Vec<u128> = Vec::new();
        for vertex in 0..mesh.points.len() as u32 {
            keys.clear();
            for cell in self.around(vertex) {
                let mut vertices = [0; 4];
                vertices.iter_mut().zip(mesh.vertices(cell)).for_each(|(slot, own)| *slot = own);
                vertices.sort_unstable();
                let first = keys.len();
                keys.push(0);
                for &higher in vertices.iter().filter(|&&other| other > vertex) {
                    for without in first..keys.len() {
                        keys.push(keys[without] << 32 | u128::from(higher));
                    }
                }
            }
            keys.sort_unstable();
            keys.dedup();
            keys.iter().for_each(|key| counts[4 - key.leading_zeros() as usize / 32] += 1.0);
        }
        counts
    }

    /// Whether an edge joins a vertex to its own periodic image, or two different edges join the same vertices.
    pub fn has_ambiguous_edges(&self, mesh: &SerialMesh) -> bool {
        let differ = |a: [f64; 3], b: [f64; 3]| {
            (0..3).map(|i| (a[i] - b[i]).powi(2) - 1e-4 * a[i] * a[i]).sum::<f64>() > 0.0
        };
        (0..mesh.points.len() as u32).any(|vertex| {
            let mut edges = Vec::new();
            for cell in self.around(vertex).map(|cell| mesh.cell(cell)) {
                let from = cell
                    .vertices
                    .iter()
                    .position(|&own| own == u64::from(vertex))
                    .expect("it is in its star");
                edges.extend((from + 1..=mesh.dim).map(|to| {
                    (
                        cell.vertices[to],
                        [0, 1, 2].map(|axis| cell.corners[to][axis] - cell.corners[from][axis]),
                    )
                }));
            }
            edges.sort_by_key(|edge| edge.0);
            edges.iter().any(|edge| edge.0 == u64::from(vertex))
                || edges.windows(2).any(|pair| pair[0].0 == pair[1].0 && differ(pair[0].1, pair[1].1))
        })
    }
}
