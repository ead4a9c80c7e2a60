//! The HDF5 files behind XDMF, MED and netCDF-4. The `hdf5-metno` crate turns off the library's own printing of errors.

use hdf5_metno::{Dataset, Group, Result};

use super::arrays::{MAX_COMPRESSION, length};

/// A dataset with its shape, unless it announces more than its file can hold. A value takes at least a byte.
pub fn dataset(group: &Group, name: &str) -> Result<(Dataset, Vec<usize>)> {
    let dataset = group.dataset(name)?;
    let shape = dataset.space()?.shape();
    let count = length(&shape);
    if count > (dataset.storage_size().min(group.file()?.size()) as usize).saturating_mul(MAX_COMPRESSION) {
        return Err(format!("it announces {count} values that it does not hold").into());
    }
    Ok((dataset, shape))
}
