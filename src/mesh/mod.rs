//! Simplicial meshes: generation, reading, partitioning, refinement and topology.

mod bricks;
mod cell;
mod classes;
mod coarse;
mod counts;
mod distributed;
mod layout;
mod metis;
mod names;
mod partition;
mod pieces;
mod read;
mod refine;
mod serial;
mod source;
mod stars;
mod topology;

pub use cell::Cell;
pub use coarse::{CoarseMesh, Outline};
pub use counts::Counts;
pub use distributed::{Facet, Mesh};
pub use names::{ALL, Chosen, Names};
pub use partition::partition_graph;
pub use serial::{Group, SerialMesh};
pub use source::{BoxMesh, MeshSource, Shape};
pub use topology::Entities;

#[cfg(test)]
mod tests;
