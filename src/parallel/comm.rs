//! The collectives that the solver uses, on all ranks of the job.

use std::cell::Cell;

use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::timers;
use crate::error::{Error, ErrorKind, Result};

/// MPI counts are 32-bit, so longer messages go in pieces.
const LARGEST_MESSAGE: usize = 1 << 30;
/// `exchange` alternates between this tag and the next: a rank may enter one exchange while another
/// is still leaving the last.
const EXCHANGE_TAG: i32 = 100;

thread_local!(static EXCHANGES: Cell<i32> = const { Cell::new(0) });

/// The ranks of the job.
#[derive(Clone, Copy, Debug)]
pub struct Comm {
    pub rank: usize,
    pub size: usize,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Comm {
    /// MPI must be running.
    pub fn world() -> Self {
        Self { rank: world().rank() as usize, size: world().size() as usize }
    }

    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    pub fn raw(self) -> mpi::ffi::MPI_Comm {
        world().as_raw()
    }

    fn reduce<T: Equivalence + Copy>(self, values: &mut [T], operation: SystemOperation) {
        timers::count_reduction();
        if !values.is_empty() {
            let mine = values.to_vec();
            world().all_reduce_into(&mine[..], values, operation);
        }
    }

    /// Collective.
    pub fn sum_each<T: Equivalence + Copy>(self, values: &mut [T]) {
        self.reduce(values, SystemOperation::sum());
    }

    /// Collective.
    pub fn max_each<T: Equivalence + Copy>(self, values: &mut [T]) {
        self.reduce(values, SystemOperation::max());
    }

    /// Collective.
    pub fn sum<T: Equivalence + Copy>(self, value: T) -> T {
        let mut values = [value];
        self.sum_each(&mut values);
        values[0]
    }

    /// Collective.
    pub fn max<T: Equivalence + Copy>(self, value: T) -> T {
        let mut values = [value];
        self.max_each(&mut values);
        values[0]
    }

    /// Collective.
    pub fn min(self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// Collective.
    pub fn any(self, value: bool) -> bool {
        self.max(u32::from(value)) == 1
    }

    /// `any`, with `work` done while the messages travel. Collective.
    pub fn any_during(self, value: bool, work: impl FnOnce()) -> bool {
        timers::count_reduction();
        let mine = u32::from(value);
        let mut most = 0u32;
        mpi::request::scope(|scope| {
            let request = world().immediate_all_reduce_into(scope, &mine, &mut most, SystemOperation::max());
            work();
            request.wait_without_status();
        });
        most == 1
    }

    /// A digest of all ranks' `hashes` that does not depend on who holds which. Collective.
    pub fn digest(self, hashes: impl Iterator<Item = u64>) -> u64 {
        let mut digest = [hashes.fold(0, |digest, hash| digest ^ hash)];
        self.reduce(&mut digest, SystemOperation::bitwise_xor());
        digest[0]
    }

    /// The sum of `count` over the lower ranks, and over all. Collective.
    pub fn offset_and_total(self, count: usize) -> (u64, u64) {
        let (count, mut through_mine) = (count as u64, 0u64);
        world().scan_into(&count, &mut through_mine, SystemOperation::sum());
        (through_mine - count, self.sum(count))
    }

    /// How many ranks share this rank's memory. Collective.
    pub fn ranks_on_node(self) -> usize {
        world().split_shared(0).size() as usize
    }

    /// The `value` of rank `from`, which alone needs to have one. Collective.
    pub fn broadcast<T: Serialize + DeserializeOwned>(self, from: usize, value: Option<&T>) -> T {
        let mut bytes = value.map_or(Vec::new(), |value| serde_json::to_vec(value).expect("plain data"));
        let mut length = bytes.len() as u64;
        world().process_at_rank(from as i32).broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        world().process_at_rank(from as i32).broadcast_into(&mut bytes[..]);
        serde_json::from_slice(&bytes).expect("every rank runs the same program")
    }

    /// If any rank has an error, all get that of the lowest. Collective.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        let from_end = self.max(if result.is_err() { (self.size - self.rank) as u64 } else { 0 });
        if from_end == 0 {
            return result;
        }
        let mine = result.err().map(|error| (error.kind() == ErrorKind::Input, error.to_string()));
        let (is_input, message): (bool, String) =
            self.broadcast(self.size - from_end as usize, mine.as_ref());
        Err(if is_input { Error::input(message) } else { Error::run(message) })
    }

    /// Does `work` on rank 0 and gives all ranks its result. Collective.
    pub fn on_root<T: Serialize + DeserializeOwned>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let value = self.agree(self.is_root().then(work).transpose())?;
        Ok(self.broadcast(0, value.as_ref()))
    }

    /// Sends each `(rank, items)` and returns what others sent here, by ascending sender. No rank
    /// needs to know who writes to it, and none does work for the ranks that it does not talk to
    /// (the NBX protocol of Hoefler, Siebert and Lumsdaine). Collective.
    pub fn exchange<T: Pod>(
        self,
        outgoing: impl IntoIterator<Item = (usize, Vec<T>)>,
    ) -> Vec<(usize, Vec<T>)> {
        let tag = EXCHANGE_TAG + EXCHANGES.replace(1 - EXCHANGES.get());
        let (mut incoming, outgoing): (Vec<_>, Vec<_>) =
            outgoing.into_iter().filter(|(_, items)| !items.is_empty()).partition(|(to, _)| *to == self.rank);
        let world = world();
        mpi::request::scope(|scope| {
            let mut sends = Vec::new();
            for (to, items) in &outgoing {
                for piece in items.chunks(LARGEST_MESSAGE / size_of::<T>()) {
                    let bytes: &[u8] = bytemuck::cast_slice(piece);
                    let process = world.process_at_rank(*to as i32);
                    sends.push(process.immediate_synchronous_send_with_tag(scope, bytes, tag));
                }
            }
            let mut barrier = None;
            loop {
                if let Some((message, status)) = world.any_process().immediate_matched_probe_with_tag(tag) {
                    let length = status.count(u8::equivalent_datatype()) as usize;
                    let mut items = vec![T::zeroed(); length / size_of::<T>()];
                    message.matched_receive_into::<[u8]>(bytemuck::cast_slice_mut(&mut items));
                    incoming.push((status.source_rank() as usize, items));
                } else if let Some(send) = sends.pop() {
                    sends.extend(send.test().err());
                } else {
                    match barrier.take().unwrap_or_else(|| world.immediate_barrier()).test() {
                        Ok(_) => break,
                        Err(pending) => barrier = Some(pending),
                    }
                }
            }
        });
        incoming.sort_by_key(|(from, _)| *from);
        incoming.dedup_by(|(from, piece), (first_from, first)| {
            let same = from == first_from;
            if same {
                first.append(piece);
            }
            same
        });
        incoming
    }

    /// All ranks' `items` on rank 0, and none on the others. Collective.
    pub fn gather<T: Pod>(self, items: Vec<T>) -> Vec<T> {
        self.exchange([(0, items)]).into_iter().flat_map(|(_, items)| items).collect()
    }

    /// `exchange` for items that come each with its destination. Collective.
    pub fn route<T: Pod>(self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, Vec<T>)> {
        let mut outgoing = std::collections::BTreeMap::<usize, Vec<T>>::new();
        for (to, item) in items {
            outgoing.entry(to).or_default().push(item);
        }
        self.exchange(outgoing)
    }
}
