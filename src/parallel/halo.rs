//! Ghost exchange: owners' values to their copies, and the copies' sums back.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use bytemuck::Pod;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::{Comm, timers};

const HALO_TAG: i32 = 102;

/// For each neighbouring rank, local indices in an order that both sides share.
type Lists = BTreeMap<usize, Vec<u32>>;

/// Who holds copies of whose entries. An entry is `block` consecutive values.
#[derive(Clone, Debug, Default)]
pub struct Halo {
    /// Entries of this rank that a neighbour has as ghosts.
    shared: Lists,
    /// This rank's ghosts, by owner.
    ghosts: Lists,
}

/// Sends the entries `from`, runs `meanwhile`, and combines what arrives into the entries `into`.
fn transfer<T: Pod>(
    (from, into): (&Lists, &Lists),
    (values, block): (&mut [T], usize),
    combine: impl Fn(&mut T, T),
    meanwhile: impl FnOnce(&mut [T]),
) {
    let pack = |entries: &Vec<u32>| -> Vec<T> {
        entries.iter().flat_map(|&entry| &values[entry as usize * block..][..block]).copied().collect()
    };
    let outgoing: Vec<Vec<T>> = from.values().map(pack).collect();
    let mut incoming: Vec<Vec<T>> =
        into.values().map(|entries| vec![T::zeroed(); entries.len() * block]).collect();
    let world = SimpleCommunicator::world();
    mpi::request::scope(|scope| {
        let mut requests = Vec::with_capacity(from.len() + into.len());
        for (&rank, buffer) in into.keys().zip(&mut incoming) {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(buffer);
            requests.push(
                world.process_at_rank(rank as i32).immediate_receive_into_with_tag(scope, bytes, HALO_TAG),
            );
        }
        for (&rank, buffer) in from.keys().zip(&outgoing) {
            let bytes: &[u8] = bytemuck::cast_slice(buffer);
            timers::count_message(bytes.len());
            requests.push(world.process_at_rank(rank as i32).immediate_send_with_tag(scope, bytes, HALO_TAG));
        }
        meanwhile(values);
        requests.into_iter().for_each(|request| request.wait_without_status());
    });
    for (entries, buffer) in into.values().zip(&incoming) {
        for (&entry, arrived) in entries.iter().zip(buffer.chunks_exact(block)) {
            for (value, &arrived) in values[entry as usize * block..][..block].iter_mut().zip(arrived) {
                combine(value, arrived);
            }
        }
    }
}

impl Halo {
    /// From each ghost's `(local index, owner, name)`, where the owner can `find` its own local index
    /// by the name. Collective.
    pub fn new(
        comm: Comm,
        ghosts: impl Iterator<Item = (u32, usize, u64)>,
        find: impl Fn(u64) -> u32,
    ) -> Self {
        let mut halo = Self::default();
        let requests = comm.route(ghosts.map(|(local, owner, name)| {
            halo.ghosts.entry(owner).or_default().push(local);
            (owner, name)
        }));
        halo.shared = requests
            .into_iter()
            .map(|(rank, names)| (rank, names.into_iter().map(&find).collect()))
            .collect();
        halo
    }

    /// Adds the entries of `other`, each standing for the entries `expand` gives.
    pub fn extend<I: Iterator<Item = u32>>(&mut self, other: &Self, expand: impl Fn(u32) -> I) {
        for (mine, theirs) in [(&mut self.shared, &other.shared), (&mut self.ghosts, &other.ghosts)] {
            for (&rank, entries) in theirs {
                mine.entry(rank).or_default().extend(entries.iter().flat_map(|&entry| expand(entry)));
            }
        }
    }

    /// The halo of the ghosts that are `wanted`. Collective.
    pub fn subset(&self, comm: Comm, wanted: impl Fn(u32) -> bool) -> Self {
        let mut subset = Self::default();
        let mut positions = Vec::new();
        for (&owner, entries) in &self.ghosts {
            for (position, &entry) in entries.iter().enumerate().filter(|(_, entry)| wanted(**entry)) {
                subset.ghosts.entry(owner).or_default().push(entry);
                positions.push((owner, position as u32));
            }
        }
        for (rank, positions) in comm.route(positions) {
            subset.shared.insert(rank, positions.iter().map(|&at| self.shared[&rank][at as usize]).collect());
        }
        subset
    }

    pub fn neighbours(&self) -> usize {
        self.shared.len().max(self.ghosts.len())
    }

    /// Copies owners' values to the ghosts. Collective.
    pub fn update<T: Pod>(&self, values: &mut [T], block: usize) {
        self.update_during(values, block, |_| ());
    }

    /// `update`, with work that needs no ghosts done while the messages travel. Collective.
    pub fn update_during<T: Pod>(&self, values: &mut [T], block: usize, work: impl FnOnce(&mut [T])) {
        transfer((&self.shared, &self.ghosts), (values, block), |value, arrived| *value = arrived, work);
    }

    /// Adds the ghosts' values to their owners'. Collective.
    pub fn accumulate<T: Pod + AddAssign>(&self, values: &mut [T], block: usize) {
        self.accumulate_during(values, block, |_| ());
    }

    /// `accumulate`, with work that adds to no ghost done while the messages travel. Collective.
    pub fn accumulate_during<T: Pod + AddAssign>(
        &self,
        values: &mut [T],
        block: usize,
        work: impl FnOnce(&mut [T]),
    ) {
        transfer((&self.ghosts, &self.shared), (values, block), |value, arrived| *value += arrived, work);
    }
}
