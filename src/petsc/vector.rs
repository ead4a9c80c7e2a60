//! Distributed vectors.

use std::ptr::{null, null_mut};

use super::{Index, ffi};
use crate::error::Result;
use crate::parallel::Comm;

pub struct Vector(pub(super) ffi::Vec);

fn local_len(vector: ffi::Vec) -> Result<usize> {
    let mut len = 0;
    call!(VecGetLocalSize(vector, &mut len))?;
    Ok(len as usize)
}

pub(super) fn read<T>(vector: ffi::Vec, work: impl FnOnce(&[f64]) -> T) -> Result<T> {
    let (len, mut array) = (local_len(vector)?, null());
    call!(VecGetArrayRead(vector, &mut array))?;
    // SAFETY: the array has `len` entries until it is restored.
    let result = work(if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(array, len) } });
    call!(VecRestoreArrayRead(vector, &mut array))?;
    Ok(result)
}

pub(super) fn write<T>(vector: ffi::Vec, work: impl FnOnce(&mut [f64]) -> T) -> Result<T> {
    let (len, mut array) = (local_len(vector)?, null_mut());
    call!(VecGetArray(vector, &mut array))?;
    // SAFETY: the array has `len` entries until it is restored, and nothing else refers to them.
    let result = work(if len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(array, len) } });
    call!(VecRestoreArray(vector, &mut array))?;
    Ok(result)
}

impl Vector {
    /// Zeros, `len` of them on this rank. Collective.
    pub fn new(comm: Comm, len: usize) -> Result<Self> {
        let mut vector = Self(null_mut());
        call!(VecCreate(comm.raw(), &mut vector.0))?;
        call!(VecSetSizes(vector.0, len as Index, comm.sum(len as u64) as Index))?;
        call!(VecSetType(vector.0, c"standard".as_ptr()))?;
        call!(VecZeroEntries(vector.0))?;
        Ok(vector)
    }

    /// Lends this rank's entries to `work`.
    pub fn read<T>(&self, work: impl FnOnce(&[f64]) -> T) -> Result<T> {
        read(self.0, work)
    }

    /// Lends this rank's entries to `work`, to change. Every rank must, for PETSc to know of the change.
    pub fn write<T>(&mut self, work: impl FnOnce(&mut [f64]) -> T) -> Result<T> {
        write(self.0, work)
    }
}

impl Drop for Vector {
    fn drop(&mut self) {
        destroy!(VecDestroy(&mut self.0));
    }
}
