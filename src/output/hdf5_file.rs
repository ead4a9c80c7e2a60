//! An HDF5 file that all ranks write together.

use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use hdf5_metno::plist::DatasetCreate;
use hdf5_metno::{Dataspace, Datatype, H5Type};
use hdf5_metno_sys::{h5d, h5p, h5s};

use super::atomic::{partial, publish};
use super::mpi_path::MpiPath;
use crate::error::{Error, Result};
use crate::parallel::{Blocks, Comm};

/// Room for HDF5's own records.
const OVERHEAD: u64 = 1 << 15;

/// Claims `bytes` of disk for a file, where the file system can. MPI-IO does not report a full disk
/// reliably, nor on all ranks alike, so it must never meet one.
fn reserve(path: &Path, bytes: u64, keep_size: bool) -> std::io::Result<()> {
    let file = File::options().create(true).append(true).open(path)?;
    #[cfg(target_os = "linux")]
    {
        let mode = if keep_size { libc::FALLOC_FL_KEEP_SIZE } else { 0 };
        // SAFETY: the descriptor is open for the length of the call.
        let failed = unsafe { libc::fallocate(file.as_raw_fd(), mode, 0, bytes as libc::off_t) } != 0;
        let cause = std::io::Error::last_os_error();
        if failed && matches!(cause.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG)) {
            return Err(cause);
        }
    }
    Ok(())
}

/// Opens a file on this rank alone, to read it. No file is written to once it has its name, so HDF5's lock, which many
/// parallel file systems lack, is left out where the release can do that.
pub fn open_unlocked(path: &Path) -> hdf5_metno::Result<hdf5_metno::File> {
    let options = &mut hdf5_metno::File::with_options();
    #[cfg(hdf5_file_locking)]
    options.with_fapl(|access| access.file_locking(false));
    options.open(path)
}

/// It has a temporary name until it is published, and is deleted if it never is.
pub struct Hdf5File {
    comm: Comm,
    path: PathBuf,
    file: Option<hdf5_metno::File>,
    /// MPI-IO uses the name until the file is closed.
    name: Option<MpiPath>,
}

impl Hdf5File {
    /// For datasets of `bytes` in all. Collective.
    pub fn create(comm: Comm, path: &Path, bytes: u64) -> Result<Self> {
        let mut this = Self { comm, path: path.to_owned(), file: None, name: None };
        let reserve = |keep_size| {
            comm.on_root(|| {
                reserve(&partial(path), bytes + OVERHEAD, keep_size)
                    .map_err(|cause| Error::writing(path, cause))
            })
        };
        reserve(false)?;
        // MPI-IO may hang if some ranks alone cannot open the file.
        let name = File::options().write(true).open(partial(path)).and_then(|_| MpiPath::new(&partial(path)));
        let name = comm.agree(name.map_err(|cause| {
            Error::run(format!(
                "rank {} cannot open {}, which rank 0 has made: {cause}. The folder must be one that all nodes share",
                comm.rank,
                partial(path).display()
            ))
        }))?;
        // The 1.8 format has checksums on its records, and every reader in use opens it.
        let file = hdf5_metno::File::with_options()
            .with_fapl(|access| access.mpio(comm.raw(), None).libver_v18())
            .create(&this.name.insert(name).name);
        this.file = Some(this.agree(file)?);
        reserve(true)?;
        Ok(this)
    }

    fn agree<T>(&self, result: hdf5_metno::Result<T>) -> Result<T> {
        self.comm.agree(result.map_err(|cause| Error::writing(&self.path, cause)))
    }

    /// Adds a dataset of `total` rows of `width` values, of which this rank has the given `rows`. With a
    /// width of 1 it is a plain list. Collective.
    pub fn write<T: H5Type>(
        &self,
        name: &str,
        [total, width]: [u64; 2],
        rows: Range<u64>,
        values: &[T],
    ) -> Result<()> {
        assert_eq!(values.len() as u64, (rows.end - rows.start) * width);
        let shape = &[total as usize, width as usize][..if width == 1 { 1 } else { 2 }];
        let write = || {
            let plain = DatasetCreate::build()
                .obj_track_times(false)
                .fill_time(hdf5_metno::dataset::FillTime::Never)
                .finish()?;
            let dataset = self
                .file
                .as_ref()
                .expect("it is open")
                .new_dataset::<T>()
                .set_dcpl(&plain)
                .shape(shape)
                .create(name)?;
            let (in_file, in_memory, datatype) =
                (dataset.space()?, Dataspace::try_new(values.len())?, Datatype::from_type::<T>()?);
            let (start, count) = ([rows.start as _, 0], [(rows.end - rows.start) as _, width as _]);
            // The safe layer has no collective transfer.
            // SAFETY: the handles are alive, `start` and `count` cover the dataset's rank, and `values` has the
            // type and the length of the memory space.
            let statuses = unsafe {
                let transfer = h5p::H5Pcreate(*h5p::H5P_CLS_DATASET_XFER);
                let null = std::ptr::null();
                [
                    h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE),
                    h5s::H5Sselect_hyperslab(
                        in_file.id(),
                        h5s::H5S_seloper_t::H5S_SELECT_SET,
                        start.as_ptr(),
                        null,
                        count.as_ptr(),
                        null,
                    ),
                    h5d::H5Dwrite(
                        dataset.id(),
                        datatype.id(),
                        in_memory.id(),
                        in_file.id(),
                        transfer,
                        values.as_ptr().cast(),
                    ),
                    h5p::H5Pclose(transfer),
                ]
            };
            if statuses.iter().any(|&status| status < 0) {
                Err(format!("HDF5 could not write {name}").into())
            } else {
                Ok(())
            }
        };
        self.agree(write())
    }

    /// Adds a dataset of the owners' `values`, `width` for each entry of `blocks`. Collective.
    pub fn write_blocks<T: H5Type + bytemuck::Pod>(
        &self,
        name: &str,
        blocks: &Blocks,
        width: usize,
        values: &[T],
    ) -> Result<()> {
        self.write(name, [blocks.total, width as u64], blocks.range.clone(), &blocks.collect(values, width))
    }

    /// Adds a list that rank 0 has. Collective.
    pub fn write_small<T: H5Type>(&self, name: &str, values: &[T]) -> Result<()> {
        let mine = if self.comm.is_root() { values } else { &[] };
        self.write(name, [self.comm.max(mine.len() as u64), 1], 0..mine.len() as u64, mine)
    }

    /// Closes it, and returns its temporary name. Collective.
    pub fn close(&mut self) -> Result<PathBuf> {
        let file = self.file.take().expect("it is open");
        let closed = file.flush().and_then(|()| file.close());
        self.agree(closed).map(|()| partial(&self.path))
    }

    /// Gives it its name. Collective.
    pub fn publish(mut self) -> Result<()> {
        if self.file.is_some() {
            self.close()?;
        }
        self.comm.on_root(|| publish(&self.path).map_err(|cause| Error::writing(&self.path, cause)))
    }
}

impl Drop for Hdf5File {
    fn drop(&mut self) {
        self.file = None;
        if self.comm.is_root() {
            let _ = std::fs::remove_file(partial(&self.path));
        }
    }
}
