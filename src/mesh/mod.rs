//! Simplicial meshes: generation, reading, partitioning, refinement, layers, sheets and topology.

mod balance;
mod bricks;
mod builtin;
mod cell;
mod classes;
mod coarse;
mod counts;
mod distributed;
mod geometry;
mod layers;
mod layout;
mod marks;
mod metis;
mod names;
mod part;
mod partition;
mod pieces;
mod read;
mod refine;
mod sectors;
mod serial;
mod sheets;
mod smoothing;
mod source;
mod stars;
mod topology;

pub use builtin::{BUILT_IN, built_in, is_built_in, script_of_built_in};
pub use cell::Cell;
pub use coarse::{CoarseMesh, Outline};
pub use counts::Counts;
pub use distributed::{Facet, Mesh};
pub use layers::Ladders;
pub use marks::Marks;
pub use names::{ALL, Chosen, Names};
pub use partition::partition_graph;
pub use read::files_beside;
pub use serial::{Group, SerialMesh};
pub use sheets::Sheets;
pub use source::{BoxMesh, Layers, MeshSource, Shape};
pub use topology::Entities;

#[cfg(test)]
mod tests;
