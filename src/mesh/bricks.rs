//! The box generator. Any rank can make any brick, so no rank needs the whole box.

use super::partition::partition_graph;
use super::{BoxMesh, Cell, Counts, Group};
use crate::error::Result;
use crate::parallel::Comm;

pub(super) const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
/// Each simplex is a path along the axes from a brick's min corner to its max corner.
const PATHS_2D: [[usize; 3]; 2] = [[0, 1, 2], [1, 0, 2]];
const PATHS_3D: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
/// METIS gets at least this many blocks of bricks a rank, to balance the parts well.
const BLOCKS_PER_RANK: usize = 64;
/// And with few ranks, up to this many in all, to give the parts smooth borders.
const FEW_BLOCKS: usize = 1 << 15;

type Index = [usize; 3];

fn indices(from: Index, to: Index) -> impl Iterator<Item = Index> {
    (from[2]..to[2])
        .flat_map(move |k| (from[1]..to[1]).flat_map(move |j| (from[0]..to[0]).map(move |i| [i, j, k])))
}

impl BoxMesh {
    fn bricks(&self) -> Index {
        [0, 1, 2].map(|axis| if axis < self.dim { self.cells[axis] } else { 1 })
    }

    /// That of the plane with this `index` along `axis`.
    pub fn coordinate(&self, axis: usize, index: usize) -> f64 {
        if index == self.cells[axis] {
            return self.max[axis];
        }
        if let Some(intervals) = self.nodes[axis].len().checked_sub(1) {
            let below = &self.nodes[axis][index * intervals / self.cells[axis]..];
            let share = (index * intervals % self.cells[axis]) as f64 / self.cells[axis] as f64;
            return below[0] + share * (below[1] - below[0]);
        }
        let (uniform, stretch) = (index as f64 / self.cells[axis] as f64, self.stretch[axis]);
        let fraction = match stretch {
            0.0 => uniform,
            _ => 0.5 * (1.0 + (stretch * (2.0 * uniform - 1.0)).tanh() / stretch.tanh()),
        };
        self.min[axis] + fraction * (self.max[axis] - self.min[axis])
    }

    /// The least stretch, in tenths, that makes the first brick along `axis` at most `thickness` thick.
    pub fn stretch_for(&self, axis: usize, thickness: f64) -> Option<f64> {
        if !self.nodes[axis].is_empty() {
            return None;
        }
        let fits = |&stretch: &f64| {
            Self { stretch: [stretch; 3], ..self.clone() }.coordinate(axis, 1) - self.min[axis] <= thickness
        };
        (1..=70).map(|tenths| f64::from(tenths) / 10.0).find(fits)
    }

    fn point_number(&self, at: Index) -> u64 {
        (0..self.dim).rev().fold(0, |number, axis| number * (self.cells[axis] as u64 + 1) + at[axis] as u64)
    }

    /// Every point's number lies below this.
    pub(super) fn point_bound(&self) -> u64 {
        self.point_number(self.cells) + 1
    }

    fn simplex(&self, brick: Index, path: &[usize; 3]) -> Cell {
        let mut at = [brick; 4];
        for step in 0..self.dim {
            at[step + 1] = at[step];
            at[step + 1][path[step]] += 1;
        }
        let mut cell = Cell::default();
        for vertex in 0..=self.dim {
            let mut wrapped = at[vertex];
            for axis in 0..self.dim {
                cell.corners[vertex][axis] = self.coordinate(axis, at[vertex][axis]);
                if self.periodic[axis] {
                    wrapped[axis] %= self.cells[axis];
                    continue;
                }
                for (side, plane) in [0, self.cells[axis]].into_iter().enumerate() {
                    if (0..=self.dim).all(|other| other == vertex || at[other][axis] == plane) {
                        cell.facet_tags[vertex] = (2 * axis + side + 1) as u32;
                    }
                }
            }
            cell.points[vertex] = self.point_number(at[vertex]);
            cell.vertices[vertex] = self.point_number(wrapped);
        }
        cell.sorted(self.dim)
    }

    fn simplices(&self, from: Index, to: Index) -> impl Iterator<Item = Cell> {
        let paths: &[[usize; 3]] = if self.dim == 2 { &PATHS_2D } else { &PATHS_3D };
        indices(from, to).flat_map(move |brick| paths.iter().map(move |path| self.simplex(brick, path)))
    }

    pub(super) fn all_cells(&self) -> Vec<Cell> {
        self.simplices([0; 3], self.bricks()).collect()
    }

    pub(super) fn sides(&self) -> Vec<Group> {
        let group =
            |side: usize| Group { name: SIDES[side].into(), number: None, tags: vec![side as u32 + 1] };
        (0..2 * self.dim).filter(|side| !self.periodic[side / 2]).map(group).collect()
    }

    /// Whether whole bricks are fine enough to share out.
    pub(super) fn can_generate_in_parts(&self, comm: Comm) -> bool {
        self.bricks().iter().product::<usize>() >= 8 * BLOCKS_PER_RANK * comm.size
    }

    /// This rank's cells, from a METIS partition of blocks of bricks. Collective.
    pub(super) fn generate_part(&self, comm: Comm) -> Result<Vec<Cell>> {
        let bricks = self.bricks();
        let blocks_of = |side: usize| bricks.map(|count| count.div_ceil(side));
        let most = FEW_BLOCKS.max(8 * BLOCKS_PER_RANK * comm.size);
        let side =
            (1..).find(|&side| blocks_of(side).iter().product::<usize>() <= most).expect("one block is few");
        let blocks = blocks_of(side);
        let extent = |block: Index| {
            (block.map(|i| i * side), [0, 1, 2].map(|a| ((block[a] + 1) * side).min(bricks[a])))
        };

        let partition = || {
            let (mut offsets, mut neighbours, mut weights) = (vec![0], Vec::new(), Vec::new());
            for block in indices([0; 3], blocks) {
                for (axis, forwards) in (0..self.dim).flat_map(|axis| [(axis, false), (axis, true)]) {
                    let mut next = block;
                    next[axis] = (block[axis] + if forwards { 1 } else { blocks[axis] - 1 }) % blocks[axis];
                    let wraps = (next[axis] > block[axis]) != forwards;
                    if next != block && (!wraps || self.periodic[axis] && blocks[axis] > 2) {
                        neighbours.push((next[0] + blocks[0] * (next[1] + blocks[1] * next[2])) as i32);
                    }
                }
                offsets.push(neighbours.len() as i32);
                let (from, to) = extent(block);
                let filled: f64 =
                    (0..self.dim).map(|axis| (to[axis] - from[axis]) as f64 / side as f64).product();
                weights.push((64.0 * filled).ceil() as i32);
            }
            partition_graph(&offsets, &neighbours, Some(&weights), comm.size)
        };
        let owners = comm.agree(if comm.is_root() { partition() } else { Ok(Vec::new()) })?;
        let mine = comm.route(owners.into_iter().zip(indices([0; 3], blocks)));
        let mine = mine.into_iter().flat_map(|(_, blocks)| blocks).map(extent);
        Ok(mine.flat_map(|(from, to)| self.simplices(from, to)).collect())
    }

    /// The numbers of entities, without making them.
    pub fn counts(&self) -> Counts {
        // An entity is a chain of corners that advances along a set of axes. With n axes in the set,
        // CHAINS[n][d] chains of d steps end at the far corner.
        const CHAINS: [[f64; 4]; 4] =
            [[1., 0., 0., 0.], [0., 1., 0., 0.], [0., 1., 2., 0.], [0., 1., 6., 6.]];
        let mut entities = [0.0; 4];
        for axes in 0..1usize << self.dim {
            let starts = |axis: usize| {
                self.cells[axis] as f64 + f64::from(axes >> axis & 1 == 0 && !self.periodic[axis])
            };
            let starts: f64 = (0..self.dim).map(starts).product();
            for (count, chains) in entities.iter_mut().zip(CHAINS[axes.count_ones() as usize]) {
                *count += starts * chains;
            }
        }
        Counts::new(self.dim, entities)
    }
}
