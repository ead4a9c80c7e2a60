//! Communication between ranks: collectives, ghost exchange, index maps, failure, and timers.
//!
//! A function marked *collective* must be called by every rank, in the same order.

mod blocks;
mod comm;
mod failure;
mod halo;
mod memory;
mod numbering;
pub mod timers;

pub use blocks::Blocks;
pub use comm::Comm;
pub use failure::{Finale, abort_on_panic};
pub use halo::Halo;
pub use memory::{available_memory, node_memory, parse_gibibytes, peak_memory, release_memory};
pub use numbering::{IndexMap, Key, number_keys};

#[cfg(test)]
mod tests;
