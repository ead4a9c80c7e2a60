//! Values by global number, each rank holding one contiguous block: the layout of files.

use bytemuck::Pod;

use super::Comm;

/// Moves entries between the ranks that own them and the ranks whose block they fall in.
pub struct Blocks {
    comm: Comm,
    /// The number of entries on all ranks.
    pub total: u64,
    /// The global numbers of this rank's block.
    pub range: std::ops::Range<u64>,
    /// For each rank that holds a block, which of this rank's own entries lie in it.
    owned: Vec<(usize, Vec<u32>)>,
    /// For each owner, where its entries lie in this rank's block.
    held: Vec<(usize, Vec<u64>)>,
}

fn gather<T: Pod>(values: &[T], width: usize, entries: impl Iterator<Item = usize>) -> Vec<T> {
    entries.flat_map(|entry| &values[entry * width..][..width]).copied().collect()
}

fn scatter<T: Pod>(values: &mut [T], width: usize, entries: impl Iterator<Item = usize>, arrived: &[T]) {
    for (entry, arrived) in entries.zip(arrived.chunks_exact(width)) {
        values[entry * width..][..width].copy_from_slice(arrived);
    }
}

impl Blocks {
    /// `numbers` are those of this rank's own entries; over all ranks they run from 0 without gaps.
    /// Collective.
    pub fn new(comm: Comm, numbers: &[u64]) -> Self {
        let total = comm.sum(numbers.len() as u64);
        let length = total.div_ceil(comm.size as u64).max(1);
        let mut owned = std::collections::BTreeMap::<usize, Vec<u32>>::new();
        for (entry, number) in numbers.iter().enumerate() {
            owned.entry((number / length) as usize).or_default().push(entry as u32);
        }
        let places =
            |entries: &Vec<u32>| entries.iter().map(|&entry| numbers[entry as usize] % length).collect();
        let held = comm.exchange(owned.iter().map(|(&rank, entries)| (rank, places(entries))));
        let start = (comm.rank as u64 * length).min(total);
        Self {
            comm,
            total,
            range: start..(start + length).min(total),
            owned: owned.into_iter().collect(),
            held,
        }
    }

    /// This rank's block, from the owners' entries of `width` values each. Collective.
    pub fn collect<T: Pod>(&self, values: &[T], width: usize) -> Vec<T> {
        let outgoing = self
            .owned
            .iter()
            .map(|(rank, at)| (*rank, gather(values, width, at.iter().map(|&i| i as usize))));
        let mut block = vec![T::zeroed(); (self.range.end - self.range.start) as usize * width];
        for ((_, at), (_, arrived)) in self.held.iter().zip(self.comm.exchange(outgoing)) {
            scatter(&mut block, width, at.iter().map(|&i| i as usize), &arrived);
        }
        block
    }

    /// The inverse of `collect`. Collective.
    pub fn distribute<T: Pod>(&self, block: &[T], width: usize, values: &mut [T]) {
        let outgoing =
            self.held.iter().map(|(rank, at)| (*rank, gather(block, width, at.iter().map(|&i| i as usize))));
        for ((_, at), (_, arrived)) in self.owned.iter().zip(self.comm.exchange(outgoing)) {
            scatter(values, width, at.iter().map(|&i| i as usize), &arrived);
        }
    }
}
