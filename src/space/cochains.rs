//! The holes of a mesh: fields without a curl that are not gradients.
//!
//! Such a field is a *cochain*, a value on each *link*, whose signed sum round each *loop* is zero. The links are edges and
//! the loops triangles; or, for a third component in 2D, vertices and edges. A spanning forest's links are set to zero, which
//! takes the gradients out. Then each loop with one unknown link decides that link, and where none is left a link becomes a
//! free *seed*. All numbers are small integers, so nothing hangs on a tolerance. Rank 0 does this alone, in linear time.

use std::collections::VecDeque;

use nalgebra::DVector;

use super::Pattern;
use crate::element::simplex::Entity;
use crate::mesh::{Facet, Mesh};

/// Those of a loop's links, in the order of its cell.
const SIGNS: [f64; 3] = [1.0, -1.0, 1.0];
/// Anything shorter, made of integers, is rounding.
const ZERO: f64 = 1e-6;

/// The links that are not zero, by their entities' ascending global numbers.
pub type Cochain = Vec<(u64, f64)>;

/// An orthonormal basis. Unlike eigenvectors, it changes little with the rounding of what it is made from.
#[derive(Clone, Default)]
pub struct Subspace(pub Vec<DVector<f64>>);

impl Subspace {
    pub fn whole(size: usize) -> Self {
        Self((0..size).map(|axis| DVector::from_fn(size, |i, _| f64::from(i == axis))).collect())
    }

    pub fn spanned_by(vectors: impl IntoIterator<Item = DVector<f64>>) -> Self {
        let mut basis: Vec<DVector<f64>> = Vec::new();
        for vector in vectors {
            basis
                .extend(basis.iter().fold(vector, |new, old| &new - old * old.dot(&new)).try_normalize(ZERO));
        }
        Self(basis)
    }

    /// The part of it that is perpendicular to `row`, or all of it if it holds less than `least` of that.
    pub fn without(self, row: &DVector<f64>, least: f64) -> Self {
        let held = self.0.iter().fold(0.0 * row, |held, vector| held + vector * vector.dot(row));
        let Some(held) = held.try_normalize(least) else { return self };
        Self(Self::spanned_by([held].into_iter().chain(self.0)).0.split_off(1))
    }

    /// The part of it that is perpendicular to all `rows`.
    pub fn across<'a>(self, rows: impl IntoIterator<Item = &'a DVector<f64>>) -> Self {
        rows.into_iter().fold(self, |space, row| space.without(row, ZERO))
    }
}

/// Links and loops, on rank 0.
pub struct Complex {
    /// The links' global numbers, ascending.
    numbers: Vec<u64>,
    /// The two vertices of each link that is an edge.
    ends: Vec<[u32; 2]>,
    /// Each loop's links, so many in a row.
    loops: Vec<u32>,
    sides: usize,
    /// For each link, whether its value is given.
    is_held: Vec<bool>,
}

/// The order in which the links are decided.
#[derive(Default)]
struct Plan {
    seeds: Vec<usize>,
    /// A loop, and the place in it of the link that it decides.
    steps: Vec<(u32, u8)>,
}

fn distinct(mut numbers: Vec<u64>) -> Vec<u64> {
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

impl Complex {
    /// Of all loops in the `parts` of the local cells. The links have the dimension `link`, and are given on the `held`
    /// facets. Collective.
    pub fn gather(
        mesh: &Mesh,
        link: usize,
        parts: impl Iterator<Item = (usize, Entity)>,
        held: &[Facet],
    ) -> Self {
        let sides = link + 2;
        let mut is_sent = vec![false; mesh.entities[link + 1].map.owned];
        // Each loop's links, and its vertices.
        let mut loops: Vec<[[u64; 3]; 2]> = Vec::new();
        for (cell, whole) in
            parts.flat_map(|(cell, part)| part.parts(link + 1).map(move |whole| (cell, whole)))
        {
            if is_sent
                .get_mut(mesh.index(cell, whole))
                .is_some_and(|is_sent| !std::mem::replace(is_sent, true))
            {
                loops.push([link, 0].map(|dim| {
                    let mut numbers = whole.parts(dim).map(|part| mesh.number(cell, part));
                    [(); 3].map(|()| numbers.next().unwrap_or_default())
                }));
            }
        }
        let mut loops = mesh.comm.gather(loops);
        loops.sort_unstable();
        let held = held
            .iter()
            .flat_map(|&facet| mesh.side(facet).parts(link).map(move |part| mesh.number(facet.cell, part)));
        let held = distinct(mesh.comm.gather(held.collect()));

        let [numbers, vertices] = [0, 1]
            .map(|kind| distinct(loops.iter().flat_map(|both| &both[kind][..sides]).copied().collect()));
        let place = |among: &[u64], number: u64| among.partition_point(|&other| other < number) as u32;
        let mut complex = Self {
            ends: vec![[0; 2]; link * numbers.len()],
            loops: loops
                .iter()
                .flat_map(|[links, _]| &links[..sides])
                .map(|&link| place(&numbers, link))
                .collect(),
            sides,
            is_held: numbers.iter().map(|number| held.binary_search(number).is_ok()).collect(),
            numbers,
        };
        for (links, [_, corners]) in complex.loops.chunks_exact(3).zip(&loops).filter(|_| link == 1) {
            let [a, b, c] = corners.map(|corner| place(&vertices, corner));
            links
                .iter()
                .zip([[a, b], [a, c], [b, c]])
                .for_each(|(&link, ends)| complex.ends[link as usize] = ends);
        }
        complex
    }

    /// Which links are held, or belong to a forest that grows breadth first from those.
    fn held_and_forest(&self) -> Vec<bool> {
        let vertices = self.ends.as_flattened().iter().max().map_or(0, |&last| last as usize + 1);
        let links = self.ends.len();
        let around = Pattern::from_cells(
            [vertices, links],
            links,
            |link| self.ends[link].into_iter(),
            |link| [link as u32].into_iter(),
        );
        let mut is_known = self.is_held.clone();
        let mut is_reached = vec![false; vertices];
        let on_held = (0..links).filter(|&link| is_known[link]).flat_map(|link| self.ends[link]);
        let mut front: VecDeque<u32> =
            on_held.filter(|&end| !std::mem::replace(&mut is_reached[end as usize], true)).collect();
        let mut roots = 0..vertices as u32;
        while let Some(vertex) = front.pop_front().or_else(|| roots.find(|&root| !is_reached[root as usize]))
        {
            is_reached[vertex as usize] = true;
            for &link in around.row(vertex as usize) {
                if let Some(end) = self.ends[link as usize].into_iter().find(|&end| !is_reached[end as usize])
                {
                    is_reached[end as usize] = true;
                    is_known[link as usize] = true;
                    front.push_back(end);
                }
            }
        }
        is_known
    }

    fn links_of(&self, whole: usize) -> &[u32] {
        &self.loops[whole * self.sides..][..self.sides]
    }

    fn plan(&self) -> Plan {
        let count = self.loops.len() / self.sides;
        let around = Pattern::from_cells(
            [self.numbers.len(), count],
            count,
            |whole| self.links_of(whole).iter().copied(),
            |whole| [whole as u32].into_iter(),
        );
        let mut is_known = self.held_and_forest();
        let mut plan = Plan::default();
        let mut waiting: VecDeque<u32> = (0..count as u32).collect();
        let mut candidates = 0..self.numbers.len();
        loop {
            let link = match waiting.pop_front() {
                Some(whole) => {
                    let mut open = self
                        .links_of(whole as usize)
                        .iter()
                        .zip(0..)
                        .filter(|(link, _)| !is_known[**link as usize]);
                    let (Some((&link, place)), None) = (open.next(), open.next()) else { continue };
                    plan.steps.push((whole, place));
                    link as usize
                }
                None => {
                    let Some(seed) = candidates.find(|&link| !is_known[link]) else { return plan };
                    plan.seeds.push(seed);
                    seed
                }
            };
            is_known[link] = true;
            waiting.extend(around.row(link));
        }
    }

    /// Continues each of the `given` values of the held links, and then each seed. Returns those cochains, and the
    /// combinations of them that close every loop.
    fn continued(&self, given: &[Cochain]) -> (Vec<Cochain>, Subspace) {
        let plan = self.plan();
        let circulation = |links: &[u32], values: &[f64]| -> f64 {
            links.iter().zip(SIGNS).map(|(&link, sign)| sign * values[link as usize]).sum()
        };
        let seeds: Vec<Cochain> = plan.seeds.iter().map(|&seed| vec![(self.numbers[seed], 1.0)]).collect();
        let size = given.len() + seeds.len();
        let mut cochains = Vec::new();
        let mut gaps = std::collections::BTreeMap::<usize, DVector<f64>>::new();
        for (index, start) in given.iter().chain(&seeds).enumerate() {
            let mut values = vec![0.0; self.numbers.len()];
            for (number, value) in start {
                self.numbers.binary_search(number).into_iter().for_each(|link| values[link] = *value);
            }
            for &(whole, place) in &plan.steps {
                let links = self.links_of(whole as usize);
                values[links[place as usize] as usize] = -SIGNS[place as usize] * circulation(links, &values);
            }
            let sums = self.loops.chunks_exact(self.sides).map(|links| circulation(links, &values));
            for (whole, gap) in sums.enumerate().filter(|(_, gap)| gap.abs() > ZERO) {
                gaps.entry(whole).or_insert_with(|| DVector::zeros(size))[index] = gap;
            }
            cochains
                .push(self.numbers.iter().copied().zip(values).filter(|(_, value)| *value != 0.0).collect());
        }
        (cochains, Subspace::whole(size).across(gaps.values()))
    }

    /// A basis of the closed cochains that are zero on the held links, but for the gradients of what is zero there.
    pub fn closed(&self) -> Vec<Cochain> {
        let (cochains, closed) = self.continued(&[]);
        closed.0.iter().map(|weights| Self::combined(&cochains, weights)).collect()
    }

    /// The sum of some `cochains` with `weights`.
    pub fn combined(cochains: &[Cochain], weights: &DVector<f64>) -> Cochain {
        let mut sum = std::collections::BTreeMap::<u64, f64>::new();
        for (cochain, weight) in cochains.iter().zip(weights).filter(|(_, weight)| weight.abs() > ZERO * ZERO)
        {
            cochain.iter().for_each(|&(number, value)| *sum.entry(number).or_default() += weight * value);
        }
        sum.into_iter().collect()
    }

    /// A closed cochain with the `given` values on the held links, which must be `extendable`.
    pub fn extension(&self, given: Cochain) -> Cochain {
        let (cochains, closed) = self.continued(&[given]);
        let weights =
            closed.0.iter().fold(DVector::zeros(cochains.len()), |sum, vector| sum + vector * vector[0]);
        Self::combined(&cochains, &(&weights / weights[0]))
    }

    /// The combinations of `given` values on the held links that some closed cochain has.
    pub fn extendable(&self, given: &[Cochain]) -> Subspace {
        Subspace::spanned_by(
            self.continued(given).1.0.iter().map(|weights| weights.rows(0, given.len()).into_owned()),
        )
    }
}
