//! Simplicial meshes: generation, reading, partitioning, refinement and topology.

mod read;
mod serial;
mod source;

pub use read::read;
pub use serial::{Group, SerialMesh};
pub use source::{BoxMesh, MeshSource, Shape};
