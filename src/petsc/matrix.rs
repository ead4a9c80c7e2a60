//! Distributed matrices: assembled, matrix-free, and nested.

use std::ops::Range;
use std::ptr::null_mut;

use super::callback::{Action, Context, multiply};
use super::{Index, ffi};
use crate::error::Result;
use crate::parallel::Comm;

/// Index sets that cut each rank's entries into ranges.
pub struct Splits(pub(super) Vec<ffi::IS>);

impl Splits {
    /// From this rank's `ranges`, which cover its entries. Collective.
    pub fn new(comm: Comm, ranges: &[Range<usize>]) -> Result<Self> {
        let first = comm.offset_and_total(ranges.iter().map(Range::len).sum()).0 as Index;
        let mut splits = Self(vec![null_mut(); ranges.len()]);
        for (set, range) in splits.0.iter_mut().zip(ranges) {
            call!(ISCreateStride(comm.raw(), range.len() as Index, first + range.start as Index, 1, set))?;
        }
        Ok(splits)
    }
}

impl Drop for Splits {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|set| destroy!(ISDestroy(set)));
    }
}

/// It must outlive any solver that it is given to.
pub struct Matrix {
    pub(super) raw: ffi::Mat,
    context: Option<Context>,
    blocks: Vec<Matrix>,
}

impl Matrix {
    /// With this rank's numbers of rows and columns. Collective.
    fn sized(comm: Comm, shape: [usize; 2], kind: &std::ffi::CStr) -> Result<Self> {
        let mut matrix = Self { raw: null_mut(), context: None, blocks: Vec::new() };
        let mut totals = shape.map(|count| count as u64);
        comm.sum_each(&mut totals);
        call!(MatCreate(comm.raw(), &mut matrix.raw))?;
        call!(MatSetSizes(
            matrix.raw,
            shape[0] as Index,
            shape[1] as Index,
            totals[0] as Index,
            totals[1] as Index
        ))?;
        call!(MatSetType(matrix.raw, kind.as_ptr()))?;
        Ok(matrix)
    }

    /// With room in each own row for `counts` entries in own columns and in others'. Ranks add to their
    /// own rows only. Nodes of `block` unknowns are made known to multigrid. Collective.
    pub fn sparse(comm: Comm, own_columns: usize, counts: &[[Index; 2]], block: usize) -> Result<Self> {
        let matrix = Self::sized(comm, [counts.len(), own_columns], c"aij")?;
        let [own, others] = [0, 1].map(|side| counts.iter().map(|count| count[side]).collect::<Vec<Index>>());
        call!(MatSetBlockSize(matrix.raw, block as Index))?;
        call!(MatSeqAIJSetPreallocation(matrix.raw, 0, own.as_ptr()))?;
        call!(MatMPIAIJSetPreallocation(matrix.raw, 0, own.as_ptr(), 0, others.as_ptr()))?;
        call!(MatSetOption(matrix.raw, ffi::MAT_NO_OFF_PROC_ENTRIES, ffi::PetscBool::from(true)))?;
        Ok(matrix)
    }

    /// A matrix that is known by its product alone. Collective.
    pub fn shell(comm: Comm, shape: [usize; 2], action: Action) -> Result<Self> {
        type Product = unsafe extern "C" fn(ffi::Mat, ffi::Vec, ffi::Vec) -> ffi::PetscErrorCode;
        let mut matrix = Self::sized(comm, shape, c"shell")?;
        let context = matrix.context.insert(Context::new(action)).pointer();
        call!(MatShellSetContext(matrix.raw, context))?;
        // PETSc stores every operation under one function type, which its releases spell differently, and
        // casts this one back to `Product`.
        #[allow(clippy::missing_transmute_annotations)]
        call!(MatShellSetOperation(matrix.raw, ffi::MATOP_MULT, std::mem::transmute(multiply as Product)))?;
        call!(MatSetUp(matrix.raw))?;
        matrix.assemble()?;
        Ok(matrix)
    }

    /// A square matrix of `blocks`, by rows. Collective.
    pub fn nested(comm: Comm, splits: &Splits, blocks: Vec<Matrix>) -> Result<Self> {
        let raw_blocks: Vec<ffi::Mat> = blocks.iter().map(|block| block.raw).collect();
        let (count, mut matrix) = (splits.0.len() as Index, Self { raw: null_mut(), context: None, blocks });
        assert_eq!(matrix.blocks.len(), splits.0.len().pow(2));
        call!(MatCreateNest(
            comm.raw(),
            count,
            splits.0.as_ptr(),
            count,
            splits.0.as_ptr(),
            raw_blocks.as_ptr(),
            &mut matrix.raw
        ))?;
        Ok(matrix)
    }

    /// Adds a dense block, by rows. Negative indices are skipped.
    pub fn add(&mut self, rows: &[Index], columns: &[Index], values: &[f64]) -> Result<()> {
        assert_eq!(values.len(), rows.len() * columns.len());
        let (height, width) = (rows.len() as Index, columns.len() as Index);
        call!(MatSetValues(
            self.raw,
            height,
            rows.as_ptr(),
            width,
            columns.as_ptr(),
            values.as_ptr(),
            ffi::ADD_VALUES
        ))
    }

    /// Ends a round of `add`. Collective.
    pub fn assemble(&mut self) -> Result<()> {
        call!(MatAssemblyBegin(self.raw, ffi::MAT_FINAL_ASSEMBLY))?;
        call!(MatAssemblyEnd(self.raw, ffi::MAT_FINAL_ASSEMBLY))
    }

    /// Collective.
    pub fn multiply(&self, input: &super::Vector, output: &mut super::Vector) -> Result<()> {
        call!(MatMult(self.raw, input.0, output.0))
    }

    /// Keeps the entries' places. Collective.
    pub fn clear(&mut self) -> Result<()> {
        call!(MatZeroEntries(self.raw))
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        destroy!(MatDestroy(&mut self.raw));
    }
}
