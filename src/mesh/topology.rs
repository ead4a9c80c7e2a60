//! The vertices, edges and faces of a rank's cells, numbered across ranks.

use super::cell::key;
use crate::parallel::{Comm, Halo, IndexMap, number_keys, release_memory};

/// The entities of one dimension.
#[derive(Clone, Debug, Default)]
pub struct Entities {
    per_cell: usize,
    of_cells: Vec<u32>,
    pub map: IndexMap,
}

impl Entities {
    /// A cell's entities, ordered by their sets of local vertices read as binary numbers.
    pub fn of(&self, cell: usize) -> &[u32] {
        &self.of_cells[cell * self.per_cell..][..self.per_cell]
    }

    /// Finds the entities of dimension `entity_dim` in cells with the given vertex numbers, which lie
    /// below `bound`. The first `owned_cells` are this rank's. Collective.
    pub fn new(
        comm: Comm,
        (dim, entity_dim): (usize, usize),
        cells: &[[u64; 4]],
        owned_cells: usize,
        bound: u64,
    ) -> Self {
        let sets: Vec<u8> =
            (1..1u8 << (dim + 1)).filter(|set| set.count_ones() as usize == entity_dim + 1).collect();
        let per_cell = sets.len();
        let key_of = |slot: usize| {
            key(&cells[slot / per_cell], (0..4).filter(|v| sets[slot % per_cell] >> v & 1 == 1))
        };
        let mut slots: Vec<_> = (0..cells.len() * per_cell).map(|slot| (key_of(slot), slot as u32)).collect();
        slots.sort_unstable();

        let mut of_cells = vec![0; slots.len()];
        for (entity, same) in slots.chunk_by(|a, b| a.0 == b.0).enumerate() {
            same.iter().for_each(|&(_, slot)| of_cells[slot as usize] = entity as u32);
        }
        slots.dedup_by_key(|(key, _)| *key);
        slots.shrink_to_fit();
        release_memory();
        let in_own_cell = |slot: u32| (slot as usize) < owned_cells * per_cell;
        let (answers, total) =
            number_keys(comm, slots.into_iter().map(|(key, slot)| (key, in_own_cell(slot))), bound);

        // Own entities before ghosts, each in the order in which the cells reach them.
        let is_mine = |entity: usize| answers[entity][1] as usize == comm.rank;
        let owned = (0..answers.len()).filter(|&entity| is_mine(entity)).count();
        let (mut local, mut numbers) = (vec![u32::MAX; answers.len()], vec![0; answers.len()]);
        let mut next = [owned as u32, 0];
        for entry in &mut of_cells {
            let entity = *entry as usize;
            if local[entity] == u32::MAX {
                let next = &mut next[usize::from(is_mine(entity))];
                local[entity] = *next;
                numbers[*next as usize] = answers[entity][0];
                *next += 1;
            }
            *entry = local[entity];
        }
        let ghosts = (0..answers.len()).filter(|&entity| !is_mine(entity));
        let ghosts = ghosts.map(|entity| (local[entity], answers[entity][1] as usize, answers[entity][0]));
        let find = |number| {
            local[answers.binary_search_by_key(&number, |answer| answer[0]).expect("the owner has it")]
        };
        Self {
            per_cell,
            of_cells,
            map: IndexMap { owned, total, numbers, halo: Halo::new(comm, ghosts, find) },
        }
    }
}
