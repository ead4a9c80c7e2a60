//! Global numbers and owners for entities that several ranks know.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::{Comm, Halo};
use crate::hash::mix;

/// An entity's global vertex numbers in descending order, filled up with zeros.
pub type Key = [u64; 4];

/// The entities of one kind that a rank knows: its own first, then its ghosts.
#[derive(Clone, Debug, Default)]
pub struct IndexMap {
    pub owned: usize,
    /// The number of entities on all ranks.
    pub total: u64,
    /// Each entity's place in the order of all keys, which does not depend on the partition.
    pub numbers: Vec<u64>,
    pub halo: Halo,
}

impl IndexMap {
    /// Own entities and ghosts.
    pub fn len(&self) -> usize {
        self.numbers.len()
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Question {
    key: Key,
    may_own: u64,
}

/// Numbers the distinct keys of all ranks in their order, and gives each an owner among the ranks that
/// may own it. `keys` must ascend, and their vertices lie below `vertex_bound`.
///
/// Returns each key's `[number, owner]`, and the number of distinct keys. Ranks meet at the rank
/// whose range of vertices holds the key's first, so none sees more than a share. Collective.
pub fn number_keys(
    comm: Comm,
    keys: impl Iterator<Item = (Key, bool)>,
    vertex_bound: u64,
) -> (Vec<[u64; 2]>, u64) {
    let share = vertex_bound.div_ceil(comm.size as u64).max(1);
    let question =
        |(key, may_own): (Key, bool)| ((key[0] / share) as usize, Question { key, may_own: may_own.into() });
    let questions = comm.route(keys.map(question));

    let mut order: Vec<(u32, u32)> = Vec::new();
    for (sender, (_, list)) in questions.iter().enumerate() {
        order.extend((0..list.len() as u32).map(|position| (sender as u32, position)));
    }
    let asked = |&(sender, position): &(u32, u32)| &questions[sender as usize].1[position as usize];
    order.sort_by_key(|asker| asked(asker).key);
    let same_key = |a: &(u32, u32), b: &(u32, u32)| asked(a).key == asked(b).key;
    let (first, total) = comm.offset_and_total(order.chunk_by(same_key).count());

    let mut answers: Vec<Vec<[u64; 2]>> =
        questions.iter().map(|(_, list)| vec![[0; 2]; list.len()]).collect();
    for (number, askers) in (first..).zip(order.chunk_by(same_key)) {
        let candidates = askers.iter().filter(|asker| asked(asker).may_own == 1);
        let candidates = candidates.map(|asker| questions[asker.0 as usize].0 as u64);
        // The same ranks always make the same choice, so a whole interface goes to one side.
        let seed = candidates.clone().fold(0, |seed, rank| mix(seed ^ rank));
        let owner =
            candidates.max_by_key(|&rank| mix(seed ^ rank)).expect("every entity lies in an owned cell");
        for &(sender, position) in askers {
            answers[sender as usize][position as usize] = [number, owner];
        }
    }
    let answers: BTreeMap<_, _> = questions.into_iter().map(|(rank, _)| rank).zip(answers).collect();
    (comm.exchange(answers).into_iter().flat_map(|(_, list)| list).collect(), total)
}
