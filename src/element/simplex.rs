//! The reference simplex and its vertices, edges and faces.

use super::vector::Vector;

/// Barycentric coordinates. Entries past the simplex's last vertex are 0.
pub type Barycentric = [f64; 4];

/// A vertex, edge, face or cell of a simplex: the set of its local vertices, as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entity(u8);

impl Entity {
    pub fn vertex(vertex: usize) -> Self {
        Self(1 << vertex)
    }

    pub fn edge([from, to]: [usize; 2]) -> Self {
        Self(1 << from | 1 << to)
    }

    pub fn cell(dim: usize) -> Self {
        Self((1 << (dim + 1)) - 1)
    }

    /// The facet opposite `vertex`.
    pub fn facet(dim: usize, vertex: usize) -> Self {
        Self(Self::cell(dim).0 & !(1 << vertex))
    }

    pub fn dim(self) -> usize {
        self.0.count_ones() as usize - 1
    }

    /// In ascending order.
    pub fn vertices(self) -> impl Iterator<Item = usize> + Clone {
        (0..4).filter(move |vertex| self.0 >> vertex & 1 == 1)
    }

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Its own vertices, edges or faces, in the order of `entities`.
    pub fn parts(self, dim: usize) -> impl Iterator<Item = Self> + Clone {
        entities(3, dim).filter(move |part| self.contains(*part))
    }

    /// Itself and all its parts, by rising dimension.
    pub fn closure(self) -> impl Iterator<Item = Self> + Clone {
        (0..=self.dim()).flat_map(move |dim| self.parts(dim))
    }

    /// The position among the entities of its dimension, the same in a triangle and a tetrahedron.
    pub fn index(self) -> usize {
        (1..self.0).filter(|bits| bits.count_ones() == self.0.count_ones()).count()
    }

    /// The cell's coordinates of the point that has coordinates `within` in this entity.
    pub fn embed(self, within: &Barycentric) -> Barycentric {
        let mut point = [0.0; 4];
        for (vertex, coordinate) in self.vertices().zip(within) {
            point[vertex] = *coordinate;
        }
        point
    }

    pub fn centroid(self) -> Barycentric {
        self.embed(&[1.0 / (self.dim() + 1) as f64; 4])
    }
}

/// The entities of dimension `entity_dim` in a simplex of dimension `dim`.
pub fn entities(dim: usize, entity_dim: usize) -> impl Iterator<Item = Entity> + Clone {
    (1..=Entity::cell(dim).0).map(Entity).filter(move |entity| entity.dim() == entity_dim)
}

/// Vertices, then edges, then faces, then the cell.
pub fn all_entities(dim: usize) -> impl Iterator<Item = Entity> {
    (0..=dim).flat_map(move |entity_dim| entities(dim, entity_dim))
}

/// Vertex 0 is the origin, and vertex i lies on axis i - 1.
pub fn reference_vertex(vertex: usize) -> Vector {
    std::array::from_fn(|axis| f64::from(axis + 1 == vertex))
}

/// The gradient of a barycentric coordinate on the reference simplex.
pub fn reference_gradient(dim: usize, vertex: usize) -> Vector {
    if vertex == 0 { std::array::from_fn(|axis| -f64::from(axis < dim)) } else { reference_vertex(vertex) }
}

/// All ways to write `total` as an ordered sum of `parts` whole numbers.
pub fn multi_indices(parts: usize, total: usize) -> Vec<[usize; 4]> {
    if parts == 1 {
        return vec![[total, 0, 0, 0]];
    }
    let mut indices = Vec::new();
    for last in 0..=total {
        for mut index in multi_indices(parts - 1, total - last) {
            index[parts - 1] = last;
            indices.push(index);
        }
    }
    indices
}

/// The product of the coordinates raised to `powers`.
pub fn monomial(powers: &[usize; 4], at: &Barycentric) -> f64 {
    powers.iter().zip(at).map(|(&power, coordinate)| coordinate.powi(power as i32)).product()
}

/// The vector between two points, on the reference simplex.
pub fn reference_edge(from: &Barycentric, to: &Barycentric) -> Vector {
    std::array::from_fn(|axis| to[axis + 1] - from[axis + 1])
}
