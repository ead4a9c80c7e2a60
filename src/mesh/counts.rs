//! How many entities a mesh has or will have.

/// Vertices, edges, triangles and tetrahedra. They are reals so that forecasts cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Counts {
    pub dim: usize,
    pub entities: [f64; 4],
    /// The cells that are curved, and the highest degree of any cell's map.
    pub curved: f64,
    pub map_degree: usize,
}

impl Counts {
    /// Of straight cells.
    pub fn new(dim: usize, entities: [f64; 4]) -> Self {
        Self { dim, entities, curved: 0.0, map_degree: 1 }
    }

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
        let curved = self.curved * f64::from(self.dim as u32 * times).exp2();
        Self { entities: (0..times).fold(self.entities, once), curved, ..self }
    }

    /// After cuts along surfaces, which took a mesh of the same domain from `before` to `after`. That mesh may be coarser.
    pub fn cut_like(self, before: Self, after: Self) -> Self {
        let surface = (self.cells() / before.cells()).powf(1.0 - 1.0 / self.dim as f64);
        Self {
            entities: std::array::from_fn(|d| {
                self.entities[d] + (surface * (after.entities[d] - before.entities[d])).round()
            }),
            curved: self.curved + surface * (after.curved - before.curved),
            ..self
        }
    }

    /// The number of functions in a space that has `per_entity` on each kind of entity.
    pub fn functions(&self, per_entity: [usize; 4]) -> f64 {
        self.entities.iter().zip(per_entity).map(|(count, each)| count * each as f64).sum()
    }
}
