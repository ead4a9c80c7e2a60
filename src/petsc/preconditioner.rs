//! PETSc's own preconditioners, applied from inside ours.

use std::ptr::null_mut;

use super::{Matrix, Vector, c_string, ffi, options};
use crate::error::Result;
use crate::parallel::Comm;

pub struct Preconditioner {
    raw: ffi::PC,
    pub matrix: Matrix,
    input: Vector,
    output: Vector,
}

impl Preconditioner {
    /// For a square matrix with `rows` on this rank. Its type and settings are the options under `prefix`,
    /// with the given defaults. Collective.
    pub fn new(
        comm: Comm,
        prefix: &str,
        defaults: &[(&str, &str)],
        matrix: Matrix,
        rows: usize,
    ) -> Result<Self> {
        let mut pc = Self {
            raw: null_mut(),
            matrix,
            input: Vector::new(comm, rows)?,
            output: Vector::new(comm, rows)?,
        };
        options::set_defaults(prefix, defaults)?;
        call!(PCCreate(comm.raw(), &mut pc.raw))?;
        call!(PCSetOptionsPrefix(pc.raw, c_string(prefix).as_ptr()))?;
        call!(MatSetOptionsPrefix(pc.matrix.raw, c_string(prefix).as_ptr()))?;
        call!(PCSetOperators(pc.raw, pc.matrix.raw, pc.matrix.raw))?;
        call!(PCSetFromOptions(pc.raw)).map_err(options::blame)?;
        Ok(pc)
    }

    /// Gives AMS the edges' incidence with the vertices, and each component of their vectors. Other types
    /// ignore them. Collective.
    pub fn set_edges(&mut self, gradient: &Matrix, components: &[Vector]) -> Result<()> {
        let [x, y, z] = [0, 1, 2].map(|axis| components.get(axis).map_or(null_mut(), |vector| vector.0));
        let arguments = (self.raw, gradient.raw, x, y, z);
        #[cfg(petsc_hypre)]
        {
            call!(PCHYPRESetDiscreteGradient(arguments.0, arguments.1))?;
            call!(PCHYPRESetEdgeConstantVectors(arguments.0, arguments.2, arguments.3, arguments.4))?;
        }
        let _ = arguments;
        Ok(())
    }

    /// Builds it from the matrix's present entries. Returns whether that succeeded here. Collective.
    pub fn set_up(&mut self) -> Result<bool> {
        let mut reason = ffi::PC_NOERROR;
        call!(PCSetUp(self.raw))?;
        call!(PCGetFailedReason(self.raw, &mut reason))?;
        Ok(reason == ffi::PC_NOERROR)
    }

    /// Applies it to what `fill` writes, and lends the result to `take`. Collective.
    pub fn apply(&mut self, fill: impl FnOnce(&mut [f64]), take: impl FnOnce(&[f64])) -> Result<()> {
        self.input.write(fill)?;
        call!(PCApply(self.raw, self.input.0, self.output.0))?;
        self.output.read(take)
    }

    /// Lends `take` the matrix's product with the last result of `apply`. Collective.
    pub fn reapply(&mut self, take: impl FnOnce(&[f64])) -> Result<()> {
        self.matrix.multiply(&self.output, &mut self.input)?;
        self.input.read(take)
    }
}

impl Drop for Preconditioner {
    fn drop(&mut self) {
        destroy!(PCDestroy(&mut self.raw));
    }
}
