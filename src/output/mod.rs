//! The output folder: snapshots, checkpoints and tables.
//!
//! A file is written under a temporary name, synced and renamed, or else only appended to. So a kill at
//! any moment leaves every named file whole.

mod atomic;
mod averages;
mod checkpoint;
pub mod files;
mod folder;
mod hdf5_file;
mod header;
mod inputs;
mod mpi_path;
mod nodes;
mod records;
pub mod schedule;
mod snapshots;
mod table;
mod trial;
mod xdmf;

pub use atomic::{remove, write_atomically};
pub use averages::{Averages, Kept};
pub use checkpoint::{Checkpointer, Restored};
pub use folder::{Existing, Folder};
pub use hdf5_file::open_unlocked;
pub use header::text_checksum;
pub use inputs::Input;
pub use nodes::{CellData, VTK_EDGES, check_export, export};
pub use records::{Records, Row, sample_rows, write_rows};
pub use snapshots::Series;
pub use xdmf::Snapshot;
