//! The variables of a netCDF file, whether that is a classic one or netCDF-4, which is HDF5.

use hdf5_metno::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use hdf5_metno::{Attribute, File};

use crate::mesh::read::hdf5;

/// Fails with a clause on why a variable cannot be read.
pub type Outcome<T> = Result<T, String>;

/// Of a text attribute, no more is read.
const TEXT_LENGTH: usize = 128;

pub trait Variables {
    fn has(&self, name: &str) -> bool;

    /// Fails if the file cannot hold so much.
    fn shape(&self, name: &str) -> Outcome<Vec<usize>>;

    fn values(&self, name: &str) -> Outcome<Vec<f64>>;

    fn characters(&self, name: &str) -> Outcome<Vec<u8>>;

    /// An attribute of a variable.
    fn text(&self, variable: &str, name: &str) -> Option<Vec<u8>>;

    /// The bytes of memory that the open file takes.
    fn held(&self) -> usize;
}

/// HDF5 converts neither between character sets nor between fixed and variable lengths.
fn text_of(attribute: &Attribute) -> Option<Vec<u8>> {
    (attribute.space().ok()?.shape().iter().all(|&length| length == 1)).then_some(())?;
    None.or_else(|| Some(attribute.read_raw::<FixedAscii<TEXT_LENGTH>>().ok()?.first()?.as_bytes().to_vec()))
        .or_else(|| {
            Some(attribute.read_raw::<FixedUnicode<TEXT_LENGTH>>().ok()?.first()?.as_bytes().to_vec())
        })
        .or_else(|| Some(attribute.read_raw::<VarLenUnicode>().ok()?.first()?.as_bytes().to_vec()))
        .or_else(|| Some(attribute.read_raw::<VarLenAscii>().ok()?.first()?.as_bytes().to_vec()))
}

impl Variables for File {
    /// A variable that was declared and never written takes no space.
    fn has(&self, name: &str) -> bool {
        self.link_exists(name) && self.dataset(name).map_or(true, |dataset| dataset.storage_size() > 0)
    }

    fn shape(&self, name: &str) -> Outcome<Vec<usize>> {
        hdf5::dataset(self, name).map(|(_, shape)| shape).map_err(|cause| cause.to_string())
    }

    fn values(&self, name: &str) -> Outcome<Vec<f64>> {
        hdf5::dataset(self, name)
            .and_then(|(dataset, _)| dataset.read_raw())
            .map_err(|cause| cause.to_string())
    }

    fn characters(&self, name: &str) -> Outcome<Vec<u8>> {
        let characters =
            hdf5::dataset(self, name).and_then(|(dataset, _)| dataset.read_raw::<FixedAscii<1>>());
        let byte = |character: &FixedAscii<1>| character.as_bytes().first().copied().unwrap_or(0);
        Ok(characters.map_err(|cause| cause.to_string())?.iter().map(byte).collect())
    }

    fn text(&self, variable: &str, name: &str) -> Option<Vec<u8>> {
        text_of(&self.dataset(variable).ok()?.attr(name).ok()?)
    }

    fn held(&self) -> usize {
        0
    }
}
