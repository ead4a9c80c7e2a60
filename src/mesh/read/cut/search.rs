//! Chooses a diagonal for every quadrilateral so that every cell has a cut to match.
//!
//! A cell that has none turns some of its diagonals, which may pass the trouble on to its neighbours, until it leaves through
//! the boundary or reaches a cell that can take it. A diagonal costs more each time it is turned, so the search cannot
//! circle for long.

use std::collections::VecDeque;

use super::table::Pattern;
use crate::mesh::classes::Classes;

/// A cell that has had to act so often accepts any cut that does not fold.
const PATIENCE: u16 = 16;
/// After so many times the search fails, which bounds its work.
const MOST_VISITS: u16 = 256;
/// Upsetting a neighbour costs as much as turning so many fresh diagonals.
const UPSET: usize = 3;

/// Twice the index of a face, and one more for the diagonal from its second node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal(pub u32);

impl Diagonal {
    pub fn new(face: usize, is_second: bool) -> Self {
        Self(2 * face as u32 + u32::from(is_second))
    }

    pub fn face(self) -> usize {
        self.0 as usize / 2
    }

    fn is_second(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn other(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// What a cell asks of its faces.
pub struct Demand {
    /// For each of its quadrilaterals, the diagonal from its first corner. A collapsed one has none.
    pub diagonals: [Option<Diagonal>; 6],
    /// A bit for each `Pattern` that has a cut without a fold, and for each that has one nearly as good as the cell's best.
    pub sound: u64,
    pub good: u64,
}

pub struct Choices {
    /// For each diagonal, the one that decides for it and its periodic images.
    leaders: Vec<u32>,
    /// These are by face, and count only for those that decide.
    is_second: Vec<bool>,
    is_fixed: Vec<bool>,
}

impl Choices {
    pub fn new(is_second: Vec<bool>, ties: Classes) -> Self {
        Self { leaders: ties.flatten(), is_fixed: vec![false; is_second.len()], is_second }
    }

    fn leader(&self, diagonal: Diagonal) -> Diagonal {
        Diagonal(self.leaders[diagonal.0 as usize])
    }

    pub fn is_chosen(&self, diagonal: Diagonal) -> bool {
        let leader = self.leader(diagonal);
        self.is_second[leader.face()] == leader.is_second()
    }

    /// Chooses a diagonal for good.
    pub fn fix(&mut self, diagonal: Diagonal) {
        let leader = self.leader(diagonal);
        self.is_second[leader.face()] = leader.is_second();
        self.is_fixed[leader.face()] = true;
    }

    pub fn pattern(&self, demand: &Demand) -> Pattern {
        let is_second = |diagonal: &Option<Diagonal>| diagonal.is_some_and(|first| !self.is_chosen(first));
        demand
            .diagonals
            .iter()
            .rev()
            .fold(0, |pattern, diagonal| pattern << 1 | Pattern::from(is_second(diagonal)))
    }

    /// The faces that decide for a cell's.
    fn deciders(&self, demand: &Demand) -> impl Iterator<Item = usize> {
        demand.diagonals.iter().flatten().map(|&diagonal| self.leader(diagonal).face())
    }

    /// Turns diagonals until all `demands` are met, or gives the index of one that stays unmet.
    pub fn settle(&mut self, demands: &[Demand]) -> Result<(), usize> {
        let visits = vec![0; demands.len()];
        let mut search = Search { choices: self, demands, users: Vec::new(), turns: Vec::new(), visits };
        let mut queue: VecDeque<usize> =
            (0..demands.len()).filter(|&cell| !search.is_content(cell)).collect();
        if !queue.is_empty() {
            search.prepare();
        }
        while let Some(cell) = queue.pop_front() {
            if search.is_content(cell) {
                continue;
            }
            search.visits[cell] += 1;
            match search.cheapest_turns(cell) {
                Some(faces) if search.visits[cell] < MOST_VISITS => {
                    search.turn(&faces);
                    for face in faces {
                        search.turns[face] += 1;
                        queue.extend(search.users_of(face));
                    }
                }
                None if search.visits[cell] < PATIENCE => {
                    search.visits[cell] = PATIENCE;
                    queue.push_front(cell);
                }
                _ => return Err(cell),
            }
        }
        Ok(())
    }
}

struct Search<'a> {
    choices: &'a mut Choices,
    demands: &'a [Demand],
    /// Each deciding face with each cell that it decides for, sorted.
    users: Vec<[u32; 2]>,
    /// By face.
    turns: Vec<usize>,
    /// By cell.
    visits: Vec<u16>,
}

impl Search<'_> {
    fn prepare(&mut self) {
        for (cell, demand) in (0..).zip(self.demands) {
            self.users.extend(self.choices.deciders(demand).map(|face| [face as u32, cell]));
        }
        self.users.sort_unstable();
        self.turns = vec![0; self.choices.is_second.len()];
    }

    fn users_of(&self, face: usize) -> impl Iterator<Item = usize> {
        let start = self.users.partition_point(|user| (user[0] as usize) < face);
        self.users[start..]
            .iter()
            .take_while(move |user| user[0] as usize == face)
            .map(|user| user[1] as usize)
    }

    fn is_content(&self, cell: usize) -> bool {
        let demand = &self.demands[cell];
        let accepted = if self.visits[cell] < PATIENCE { demand.good } else { demand.sound };
        accepted >> self.choices.pattern(demand) & 1 == 1
    }

    fn turn(&mut self, faces: &[usize]) {
        faces.iter().for_each(|&face| self.choices.is_second[face] ^= true);
    }

    /// The faces whose turning contents a cell at the least cost.
    fn cheapest_turns(&mut self, cell: usize) -> Option<Vec<usize>> {
        let mut free: Vec<usize> = self.choices.deciders(&self.demands[cell]).collect();
        free.retain(|&face| !self.choices.is_fixed[face]);
        free.sort_unstable();
        free.dedup();
        let offers = (0..1_u8 << free.len()).filter_map(|subset| {
            let faces: Vec<usize> =
                (0..free.len()).filter(|i| subset >> i & 1 == 1).map(|i| free[i]).collect();
            self.turn(&faces);
            let upset = |face: usize| self.users_of(face).filter(|&user| !self.is_content(user)).count();
            let cost = |&face: &usize| 1 + self.turns[face] + UPSET * upset(face);
            let total = self.is_content(cell).then(|| faces.iter().map(cost).sum::<usize>());
            self.turn(&faces);
            Some((total?, faces))
        });
        offers.min().map(|(_, faces)| faces)
    }
}
