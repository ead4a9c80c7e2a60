//! Simplicial meshes: generation, reading, partitioning, refinement and topology.

mod serial;
mod source;

pub use serial::{Group, SerialMesh};
pub use source::{BoxMesh, MeshSource, Shape};
