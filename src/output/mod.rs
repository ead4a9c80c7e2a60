//! The output folder: snapshots, checkpoints and tables.
//!
//! A file is written under a temporary name, synced and renamed, or else only appended to. So a kill at
//! any moment leaves every named file whole.

mod checkpoint;
pub mod files;
mod folder;
mod hdf5_file;
mod records;
pub mod schedule;
mod snapshots;
mod table;
mod xdmf;

pub use checkpoint::{Checkpointer, Progress, Restored, check_initial_field};
pub use folder::{Existing, Folder, write_atomically};
pub use records::Records;
pub use snapshots::{DATASETS, Series, Snapshot, VTK_EDGES};
