//! Boundary layers, cut into the cells at a wall.
//!
//! Each edge that leaves the wall becomes a *ladder*: it gets a point, a *rung*, for each cut. A cell is sliced through the rungs of
//! its ladders. A slice is the product of three simplices: that of the cell's vertices on the wall, that of the ladders' *tops*,
//! and the step from one rung to the next. Each path through that product, along which no index falls, is a new cell. Neighbours
//! order their vertices alike, so they cut what they share alike.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use super::part::{Corner, NewNumbers, Part};
use super::{Facet, Marks, Mesh, Outline};
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, dot, sub, unit};
use crate::element::{Geometry, binomial, nearest};
use crate::error::Result;

/// A vertex lies over a facet, and not beside it, if its height above the facet's plane is this share of its distance.
const OVER: f64 = 0.7;
/// The logarithms of depths are added as whole multiples of this, so that their sum does not depend on the partition.
const LOG_UNIT: f64 = 1e-3;

/// How far a vertex is from the nearest facet of the wall, and from the wall as that facet continues it.
#[derive(Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(C)]
struct Depth {
    distance: f64,
    height: f64,
}

/// Keeps the nearer.
impl AddAssign for Depth {
    fn add_assign(&mut self, other: Self) {
        if other < *self {
            *self = other;
        }
    }
}

/// A facet of the wall, with one of its vertices as the origin.
struct Patch {
    corners: [Vector; 4],
    side: Entity,
    normal: Vector,
}

impl Patch {
    fn depth(&self, point: Vector) -> Depth {
        let distance = nearest(&self.corners, self.side, point).1;
        let height = dot(point, self.normal).abs();
        Depth { distance, height: if height > OVER * distance { height } else { distance } }
    }
}

/// The shares of a ladder at which its rungs lie, for `count` layers that grow by a constant factor from the share `first`. If that
/// is too thick for growth, all are equal.
fn rungs(first: f64, count: usize) -> Vec<f64> {
    let ends =
        |growth: f64| std::iter::successors(Some(1.0), move |end| Some(end * growth + 1.0)).take(count);
    let whole = |growth: f64| ends(growth).last().expect("there is a layer");
    let [mut low, mut high] = [1.0, first.recip().max(1.0)];
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = (low * high).sqrt();
        *if first * whole(middle) < 1.0 { &mut low } else { &mut high } = middle;
    }
    ends(low).take(count - 1).map(|end| end / whole(low)).collect()
}

/// Calls `visit` with each way to go on with a `path` to `to`, on which one index rises by 1 at a time.
fn for_each_path(path: &mut Vec<[usize; 3]>, to: [usize; 3], visit: &mut impl FnMut(&[[usize; 3]])) {
    let last = path[path.len() - 1];
    if last == to {
        return visit(path);
    }
    for index in (0..3).filter(|&index| last[index] < to[index]) {
        path.push(std::array::from_fn(|other| last[other] + usize::from(other == index)));
        for_each_path(path, to, visit);
        path.pop();
    }
}

/// A mesh that is ready to have layers cut at a wall.
pub struct Ladders {
    mesh: Mesh,
    wall: Marks,
    /// For each local vertex that is the top of ladders, its distance from the wall. Infinite for the others.
    depths: Vec<f64>,
}

impl Ladders {
    /// The `wall` is made of facets of the local cells that are `included`, and has no chords among those. Other cells are cut only
    /// where they share an edge with these. Collective.
    pub fn new(mesh: Mesh, included: &[bool], wall: &[Facet]) -> Self {
        let marks = Marks::of_facets(&mesh, wall);
        let vertices = &mesh.entities[0];
        // Only the owner of a vertex is sure to see all that is around it.
        let own = |cell: usize, local: usize| {
            Some(vertices.of(cell)[local]).filter(|&vertex| (vertex as usize) < vertices.map.owned)
        };
        let seen_from = |cell: usize, local: usize| {
            mesh.cells[cell].corners.map(|corner| sub(corner, mesh.cells[cell].corners[local]))
        };
        let mut patches = BTreeMap::<u32, Vec<Patch>>::new();
        for &facet in wall {
            let side = mesh.side(facet);
            let straight = Geometry::new(mesh.dim, &mesh.cells[facet.cell].corners, &[]);
            let normal = unit(straight.central.barycentric_gradient(facet.opposite));
            for (local, vertex) in side.vertices().filter_map(|local| Some((local, own(facet.cell, local)?)))
            {
                patches.entry(vertex).or_default().push(Patch {
                    corners: seen_from(facet.cell, local),
                    side,
                    normal,
                });
            }
        }
        let mut depths = vec![Depth { distance: f64::INFINITY, height: f64::INFINITY }; vertices.map.len()];
        for cell in (0..mesh.cells.len()).filter(|&cell| included[cell]) {
            for foot in marks.vertices(&mesh, cell) {
                let around =
                    own(cell, foot).and_then(|vertex| patches.get(&vertex)).map_or(&[][..], Vec::as_slice);
                for top in (0..=mesh.dim).filter(|&local| !marks.has(&mesh, cell, Entity::vertex(local))) {
                    let point = seen_from(cell, foot)[top];
                    around
                        .iter()
                        .for_each(|patch| depths[vertices.of(cell)[top] as usize] += patch.depth(point));
                }
            }
        }
        vertices.map.halo.accumulate(&mut depths, 1);
        let mut depths: Vec<f64> = depths.into_iter().map(|depth| depth.height).collect();
        vertices.map.halo.update(&mut depths, 1);
        Self { mesh, wall: marks, depths }
    }

    /// The geometric mean of the ladders' heights. Collective.
    pub fn typical_depth(&self) -> f64 {
        let own = self.depths[..self.mesh.entities[0].map.owned].iter().filter(|depth| depth.is_finite());
        let mut sums = own
            .fold([0, 0], |[logs, count], depth| [logs + (depth.ln() / LOG_UNIT).round() as i64, count + 1]);
        self.mesh.comm.sum_each(&mut sums);
        (LOG_UNIT * sums[0] as f64 / sums[1] as f64).exp()
    }

    fn depth(&self, cell: usize, local: usize) -> f64 {
        self.depths[self.mesh.entities[0].of(cell)[local] as usize]
    }

    /// A cell's vertices on the wall and the tops of its ladders, if it has both.
    fn ends(&self, cell: usize) -> Option<[Vec<usize>; 2]> {
        let feet: Vec<usize> = self.wall.vertices(&self.mesh, cell).collect();
        let tops: Vec<usize> =
            (0..=self.mesh.dim).filter(|&local| self.depth(cell, local).is_finite()).collect();
        (!feet.is_empty() && !tops.is_empty()).then_some([feet, tops])
    }

    /// How many cells `count` layers make of one.
    fn children(&self, cell: usize, count: usize) -> usize {
        let Some([feet, tops]) = self.ends(cell) else { return 1 };
        let [feet, tops] = [feet.len(), tops.len()];
        let in_slice = (feet + tops - 1) * binomial(feet + tops - 2, feet - 1);
        (count - 2) * in_slice + binomial(feet + tops, feet)
    }

    /// The cells that the mesh will have, with 2 or more layers. Collective.
    pub fn cells(&self, count: usize) -> f64 {
        self.mesh.comm.sum((0..self.mesh.owned_cells).map(|cell| self.children(cell, count) as f64).sum())
    }

    /// The own cells' children, in their parents' order. Collective.
    fn slice(&self, outline: &mut Outline, first: f64, count: usize) -> Part {
        let mesh = &self.mesh;
        let numbers = NewNumbers::new(mesh.comm, outline, count as u64 - 1, |numbers| {
            let mut keys = Vec::new();
            for (cell, [feet, tops]) in
                (0..mesh.owned_cells).filter_map(|cell| Some((cell, self.ends(cell)?)))
            {
                let numbers = numbers(&mesh.cells[cell]);
                keys.extend(
                    feet.iter()
                        .flat_map(|&foot| tops.iter().map(move |&top| [numbers[foot], numbers[top], 0, 0])),
                );
            }
            keys
        });
        let mut shares = BTreeMap::<u64, Vec<f64>>::new();
        let mut part = Part::default();
        let mut first_ladder = 0;
        for cell in 0..mesh.owned_cells {
            let parent = mesh.parent(cell);
            let Some([feet, tops]) = self.ends(cell) else {
                part.push((*parent.cell, parent.bend.to_vec()));
                continue;
            };
            for &top in &tops {
                shares
                    .entry(parent.cell.vertices[top])
                    .or_insert_with(|| rungs(first / self.depth(cell, top), count));
            }
            let corner = |&[foot, top, level]: &[usize; 3]| match level {
                0 => parent.corner(feet[foot]),
                _ if level == count => parent.corner(tops[top]),
                _ => {
                    let mut at = [0.0; 4];
                    at[tops[top]] = shares[&parent.cell.vertices[tops[top]]][level - 1];
                    at[feet[foot]] = 1.0 - at[tops[top]];
                    numbers.corner(first_ladder + foot * tops.len() + top, level - 1, at)
                }
            };
            let others = (0..=mesh.dim).filter(|local| !feet.contains(local) && !tops.contains(local));
            for level in 0..count {
                for_each_path(
                    &mut vec![[0, 0, level]],
                    [feet.len() - 1, tops.len() - 1, level + 1],
                    &mut |path| {
                        let mut corners: Vec<Corner> = path.iter().map(corner).collect();
                        // Ladders meet on the wall and at their tops, where some paths take a step that leads nowhere.
                        if corners.windows(2).all(|step| step[0] != step[1]) {
                            corners.extend(others.clone().map(|local| parent.corner(local)));
                            part.push(parent.child(&mut corners));
                        }
                    },
                );
            }
            first_ladder += feet.len() * tops.len();
        }
        part
    }

    /// The mesh with `count` layers, of which the `first` is about that thick, shared out anew. Collective.
    pub fn cut(self, first: f64, count: usize) -> Result<Mesh> {
        if count < 2 {
            return Ok(self.mesh);
        }
        let mut outline = self.mesh.outline.clone();
        let children: Vec<usize> =
            (0..self.mesh.owned_cells).map(|cell| self.children(cell, count)).collect();
        let owners = self.mesh.balanced_owners(&children)?;
        let owners = owners
            .into_iter()
            .zip(children)
            .flat_map(|(owner, children)| std::iter::repeat_n(owner, children));
        let mine = self.slice(&mut outline, first, count).send(self.mesh.comm, owners.zip(0..));
        Ok(self.mesh.replaced(outline, mine))
    }
}
