//! Nested dissection: halving a set of cells again and again, with as few facets between the halves as can be.

use crate::element::vector::{Vector, dot};
use crate::mesh::{Mesh, partition_graph};

/// A set of at most so many cells is one front. Smaller ones would save little memory, and take longer to add up.
const LEAF: usize = 14;
/// METIS is tried on sets of more cells than this, unless a plane did this much better on a set that holds them.
const FEW_FOR_METIS: usize = 60;
const CLEAR_LEAD: f64 = 1.02;
/// The smaller half has at least this share of the cells.
const LEAST_SHARE: f64 = 0.3;
const NONE: u32 = u32::MAX;

/// What is needed of a cell to order it, on any rank.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Site {
    pub centroid: Vector,
    /// Their global numbers, ascending. A triangle has its last twice.
    pub vertices: [u64; 4],
}

impl Site {
    pub fn new(mesh: &Mesh, cell: usize) -> Self {
        let cell = &mesh.cells[cell];
        Self {
            centroid: cell.centroid(mesh.dim),
            vertices: [0, 1, 2, mesh.dim].map(|vertex| cell.vertices[vertex]),
        }
    }
}

pub enum Dissection {
    Cells(Vec<u32>),
    Halves(Box<[Dissection; 2]>),
}

/// Two halves of some cells.
pub struct Cut {
    /// The first half, then the second.
    pub cells: Vec<u32>,
    pub first: usize,
    /// The facets between them, with a surcharge for unequal halves.
    pub cost: f64,
}

/// Cells, and which of them share facets.
pub struct Graph<'a> {
    sites: &'a [Site],
    neighbours: Vec<[u32; 4]>,
    /// For each cell, its place among those that are being cut.
    places: Vec<u32>,
}

fn cost(facets: f64, first: usize, all: usize) -> f64 {
    facets * (all * all) as f64 / (4 * first * (all - first)) as f64
}

impl<'a> Graph<'a> {
    pub fn new(sites: &'a [Site]) -> Self {
        let mut facets = Vec::new();
        for (site, cell) in sites.iter().zip(0u32..) {
            let corners = if site.vertices[2] == site.vertices[3] { 3 } else { 4 };
            let facet = |opposite: usize| {
                [0, 1, 2]
                    .map(|i| if i + 1 < corners { site.vertices[i + usize::from(i >= opposite)] } else { 0 })
            };
            facets.extend((0..corners).map(|opposite| (facet(opposite), cell, opposite as u8)));
        }
        facets.sort_unstable();
        let mut neighbours = vec![[NONE; 4]; sites.len()];
        for pair in facets.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            [(pair[0], pair[1]), (pair[1], pair[0])].into_iter().for_each(
                |((_, cell, side), (_, other, _))| neighbours[cell as usize][side as usize] = other,
            );
        }
        Self { sites, neighbours, places: vec![NONE; sites.len()] }
    }

    /// For each of the `cells`, the places among them of its neighbours, as compressed rows.
    fn among(&mut self, cells: &[u32]) -> [Vec<i32>; 2] {
        cells.iter().zip(0..).for_each(|(&cell, place)| self.places[cell as usize] = place);
        let [mut offsets, mut others] = [vec![0], Vec::new()];
        for &cell in cells {
            let places = self.neighbours[cell as usize]
                .into_iter()
                .filter_map(|other| self.places.get(other as usize));
            others.extend(places.filter(|&&place| place != NONE).map(|&place| place as i32));
            offsets.push(others.len() as i32);
        }
        cells.iter().for_each(|&cell| self.places[cell as usize] = NONE);
        [offsets, others]
    }

    /// The best cut of two or more `cells` by a plane with this `normal`, of which the first half has one of these `shares`.
    pub fn cut_by_plane(&mut self, cells: &[u32], normal: Vector, shares: [f64; 2]) -> Cut {
        let mut sorted: Vec<(f64, u32)> =
            cells.iter().map(|&cell| (dot(self.sites[cell as usize].centroid, normal), cell)).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let cells: Vec<u32> = sorted.into_iter().map(|(_, cell)| cell).collect();
        let [offsets, others] = self.among(&cells);
        let [least, most] =
            shares.map(|share| ((share * cells.len() as f64).round() as usize).clamp(1, cells.len() - 1));
        let mut best = (f64::INFINITY, 1);
        let mut facets = 0.0;
        for (row, first) in offsets.windows(2).zip(1..=most) {
            facets += others[row[0] as usize..row[1] as usize]
                .iter()
                .map(|&other| if other as usize >= first { 1.0 } else { -1.0 })
                .sum::<f64>();
            if first >= least && cost(facets, first, cells.len()) < best.0 {
                best = (cost(facets, first, cells.len()), first);
            }
        }
        Cut { cells, first: best.1, cost: best.0 }
    }

    pub fn extends_along(&self, cells: &[u32], direction: Vector) -> bool {
        let place = |cell: u32| dot(self.sites[cell as usize].centroid, direction);
        cells.iter().any(|&cell| place(cell) != place(cells[0]))
    }

    fn cut_by_metis(&mut self, cells: &[u32]) -> Option<Cut> {
        let [offsets, others] = self.among(cells);
        let halves = partition_graph(&offsets, &others, None, 2).ok()?;
        let leaving = |place: usize| {
            others[offsets[place] as usize..offsets[place + 1] as usize]
                .iter()
                .filter(|&&other| halves[other as usize] == 1)
                .count()
        };
        let (first, second): (Vec<usize>, Vec<usize>) =
            (0..cells.len()).partition(|&place| halves[place] == 0);
        let facets = first.iter().map(|&place| leaving(place)).sum::<usize>() as f64;
        let cells: Vec<u32> = first.iter().chain(&second).map(|&place| cells[place]).collect();
        (!first.is_empty() && !second.is_empty()).then(|| Cut {
            cost: cost(facets, first.len(), cells.len()),
            first: first.len(),
            cells,
        })
    }

    /// A mesh in layers has cuts along them, which METIS only comes near.
    fn dissect(&mut self, cells: &[u32], tries_metis: bool) -> Dissection {
        if cells.len() <= LEAF {
            return Dissection::Cells(cells.to_vec());
        }
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let planes = axes.map(|normal| self.cut_by_plane(cells, normal, [LEAST_SHARE, 1.0 - LEAST_SHARE]));
        let plane = planes.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("there are axes");
        let metis = (tries_metis && cells.len() > FEW_FOR_METIS).then(|| self.cut_by_metis(cells)).flatten();
        let tries_metis = metis.as_ref().is_some_and(|metis| metis.cost < CLEAR_LEAD * plane.cost);
        let Cut { cells, first, .. } = metis.filter(|metis| metis.cost < plane.cost).unwrap_or(plane);
        Dissection::Halves(Box::new(
            [&cells[..first], &cells[first..]].map(|half| self.dissect(half, tries_metis)),
        ))
    }
}

impl Dissection {
    pub fn new(sites: &[Site]) -> Self {
        Graph::new(sites).dissect(&(0..sites.len() as u32).collect::<Vec<_>>(), true)
    }

    /// Makes something of each cell, and `merge`s those up the tree. Gives nothing as soon as that does.
    pub fn fold<T>(
        &self,
        of_cell: &mut impl FnMut(usize) -> T,
        merge: &mut impl FnMut(Vec<T>) -> Option<T>,
    ) -> Option<T> {
        let parts = match self {
            Self::Cells(cells) => cells.iter().map(|&cell| of_cell(cell as usize)).collect(),
            Self::Halves(halves) => {
                halves.iter().map(|half| half.fold(of_cell, merge)).collect::<Option<_>>()?
            }
        };
        merge(parts)
    }
}
