//! How many entities a mesh has or will have.

/// Vertices, edges, triangles and tetrahedra. They are reals so that forecasts cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counts {
    pub dim: usize,
    pub entities: [f64; 4],
}

impl Counts {
    pub fn cells(&self) -> f64 {
        self.entities[self.dim]
    }

    /// After uniform refinements.
    pub fn refined(self, times: u32) -> Self {
        let once = |[vertices, edges, triangles, tetrahedra]: [f64; 4], _| {
            [
                vertices + edges,
                2.0 * edges + 3.0 * triangles + tetrahedra,
                4.0 * triangles + 8.0 * tetrahedra,
                8.0 * tetrahedra,
            ]
        };
        Self { dim: self.dim, entities: (0..times).fold(self.entities, once) }
    }

    /// The number of functions in a space that has `per_entity` on each kind of entity.
    pub fn functions(&self, per_entity: [usize; 4]) -> f64 {
        self.entities.iter().zip(per_entity).map(|(count, each)| count * each as f64).sum()
    }
}
