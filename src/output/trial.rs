//! Proving that the ranks can write to a folder together.

use std::path::Path;

use super::atomic::{partial, remove_where};
use super::hdf5_file::Hdf5File;
use super::header;
use crate::error::{Error, Result};
use crate::parallel::Comm;

const TRIAL: &str = ".alfven-trial.h5";

/// Writes a small file in `folder` as a checkpoint is written, reads it back, and deletes it. Collective.
pub fn try_writing(comm: Comm, folder: &Path) -> Result<()> {
    let path = folder.join(TRIAL);
    let (rank, ranks) = (comm.rank as u64, comm.size as u64);
    // A kill may have left one, and MPI-IO's helper files beside it.
    comm.on_root(|| remove_where(folder, |name| name.starts_with(TRIAL)))?;
    let mut file = Hdf5File::create(comm, &path, 8 * ranks)?;
    file.write("ranks", [ranks, 1], rank..rank + 1, &[rank])?;
    file.close()?;
    comm.on_root(|| {
        let file = header::open(&partial(&path)).map_err(|cause| Error::writing(&path, cause))?;
        match file.dataset("ranks").and_then(|dataset| dataset.read_raw::<u64>()) {
            Ok(found) if found.iter().copied().eq(0..ranks) => Ok(()),
            _ => Err(Error::run(format!(
                "{} loses what several ranks write to one file. It must be on a parallel file system",
                folder.display()
            ))),
        }
    })
}
