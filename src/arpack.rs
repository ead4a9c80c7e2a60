//! Arnoldi's method on distributed complex vectors, by ARPACK's parallel routines.
//!
//! SLEPc takes its numbers from PETSc, which is real here, whereas a shift or a wave number makes an operator complex.

use num_complex::Complex64 as Complex;

use crate::error::{Error, Result};
use crate::parallel::Comm;

/// Refuses what needs ARPACK, in a build without it.
pub fn check_available() -> Result<()> {
    cfg!(arpack).then_some(()).ok_or_else(|| {
        Error::input(
            "this alfven was built without ARPACK, which eigenvalues need. Install libarpack2-dev and libparpack2-dev, or set ARPACK_DIR as in \
             docs/cluster.md; then run `cargo clean --release -p alfven`, and build again",
        )
    })
}

/// What is asked of one run.
#[derive(Clone, Copy)]
#[cfg_attr(not(arpack), allow(dead_code))]
pub struct Task {
    /// The eigenvalues of the greatest size that are to converge. It must be at least 2 below `basis`.
    pub wanted: usize,
    pub basis: usize,
    pub most_restarts: usize,
    pub tolerance: f64,
}

/// An approximate eigenvalue.
#[derive(Clone, Copy, Debug)]
pub struct Ritz {
    pub value: Complex,
    pub residual: f64,
}

pub struct Outcome {
    /// As many as the basis has vectors.
    pub values: Vec<Ritz>,
    /// Schur vectors of those that have converged: they are orthonormal, and the operator is upper triangular in them.
    pub vectors: Vec<Vec<Complex>>,
}

/// Gives this rank's part of a product, from that of a vector.
pub type Product<'a> = &'a mut dyn FnMut(&[Complex]) -> Result<Vec<Complex>>;

#[cfg(not(arpack))]
pub fn iterate(_: Comm, _: Task, _: Vec<Complex>, _: Product) -> Result<Outcome> {
    check_available().map(|()| Outcome { values: Vec::new(), vectors: Vec::new() })
}

/// Runs from this rank's part of a `start` vector. Collective.
#[cfg(arpack)]
pub fn iterate(comm: Comm, task: Task, start: Vec<Complex>, product: Product) -> Result<Outcome> {
    let len = start.len();
    let mut run = ffi::Run::new(comm, task, start);
    while let Some([input, output]) = run.advance()? {
        let result = product(&run.vectors[input..][..len])?;
        run.vectors[output..][..run.rows].fill(Complex::ZERO);
        run.vectors[output..][..len].copy_from_slice(&result);
    }
    let values = run.ritz_values();
    let vectors = run.schur_vectors()?.chunks_exact(run.rows).map(|vector| vector[..len].to_vec()).collect();
    Ok(Outcome { values, vectors })
}

#[cfg(arpack)]
mod ffi {
    use std::ffi::{c_char, c_int};

    use super::*;

    // Fortran passes everything by reference, and after that the length of each string.
    unsafe extern "C" {
        fn pznaupd_(
            comm: &c_int,
            request: &mut c_int,
            metric: *const c_char,
            rows: &c_int,
            which: *const c_char,
            wanted: &c_int,
            tolerance: &mut f64,
            residual: *mut Complex,
            columns: &c_int,
            basis: *mut Complex,
            stride: &c_int,
            parameters: &mut [c_int; 11],
            pointers: &mut [c_int; 14],
            vectors: *mut Complex,
            work: *mut Complex,
            work_len: &c_int,
            real_work: *mut f64,
            info: &mut c_int,
            metric_len: usize,
            which_len: usize,
        );

        fn pzneupd_(
            comm: &c_int,
            wants_vectors: &c_int,
            kind: *const c_char,
            selection: *mut c_int,
            values: *mut Complex,
            result: *mut Complex,
            result_stride: &c_int,
            shift: &Complex,
            more_work: *mut Complex,
            metric: *const c_char,
            rows: &c_int,
            which: *const c_char,
            wanted: &c_int,
            tolerance: &mut f64,
            residual: *mut Complex,
            columns: &c_int,
            basis: *mut Complex,
            stride: &c_int,
            parameters: &mut [c_int; 11],
            pointers: &mut [c_int; 14],
            vectors: *mut Complex,
            work: *mut Complex,
            work_len: &c_int,
            real_work: *mut f64,
            info: &mut c_int,
            kind_len: usize,
            metric_len: usize,
            which_len: usize,
        );
    }

    /// The arguments that both routines share.
    pub struct Run {
        comm: c_int,
        task: Task,
        /// A vector's entries. A rank that has few is given zeros, since ARPACK takes none for an error.
        pub rows: usize,
        request: c_int,
        info: c_int,
        parameters: [c_int; 11],
        pointers: [c_int; 14],
        residual: Vec<Complex>,
        basis: Vec<Complex>,
        /// Where it hands over a vector, and takes its product.
        pub vectors: Vec<Complex>,
        work: Vec<Complex>,
        real_work: Vec<f64>,
    }

    fn failure(info: c_int) -> Error {
        Error::run(format!("ARPACK failed with the code {info}. Try other --modes, or give --near"))
    }

    impl Run {
        pub fn new(comm: Comm, task: Task, mut start: Vec<Complex>) -> Self {
            let rows = start.len().max(task.basis + 1);
            start.resize(rows, Complex::ZERO);
            Self {
                // SAFETY: the communicator is alive.
                comm: unsafe { mpi::ffi::RSMPI_Comm_c2f(comm.raw()) },
                task,
                rows,
                request: 0,
                // The start vector is given.
                info: 1,
                // ARPACK's own shifts, blocks of one vector, and a plain eigenvalue problem.
                parameters: [1, 0, task.most_restarts as c_int, 1, 0, 0, 1, 0, 0, 0, 0],
                pointers: [0; 14],
                residual: start,
                basis: vec![Complex::ZERO; rows * task.basis],
                vectors: vec![Complex::ZERO; 3 * rows],
                work: vec![Complex::ZERO; task.basis * (3 * task.basis + 5)],
                real_work: vec![0.0; task.basis],
            }
        }

        /// Where in `vectors` the next vector lies and its product belongs, unless the run is over. Collective.
        pub fn advance(&mut self) -> Result<Option<[usize; 2]>> {
            // SAFETY: `new` has given each array the length that the routine's description asks for.
            unsafe {
                pznaupd_(
                    &self.comm,
                    &mut self.request,
                    c"I".as_ptr(),
                    &(self.rows as c_int),
                    c"LM".as_ptr(),
                    &(self.task.wanted as c_int),
                    &mut self.task.tolerance,
                    self.residual.as_mut_ptr(),
                    &(self.task.basis as c_int),
                    self.basis.as_mut_ptr(),
                    &(self.rows as c_int),
                    &mut self.parameters,
                    &mut self.pointers,
                    self.vectors.as_mut_ptr(),
                    self.work.as_mut_ptr(),
                    &(self.work.len() as c_int),
                    self.real_work.as_mut_ptr(),
                    &mut self.info,
                    1,
                    2,
                );
            }
            match self.request {
                -1 | 1 => Ok(Some([0, 1].map(|at| self.pointers[at] as usize - 1))),
                _ if self.info < 0 => Err(failure(self.info)),
                _ => Ok(None),
            }
        }

        pub fn ritz_values(&self) -> Vec<Ritz> {
            let [values, residuals] =
                [5, 7].map(|at| &self.work[self.pointers[at] as usize - 1..][..self.task.basis]);
            values
                .iter()
                .zip(residuals)
                .map(|(&value, residual)| Ritz { value, residual: residual.norm() })
                .collect()
        }

        /// End to end. Collective.
        pub fn schur_vectors(&mut self) -> Result<Vec<Complex>> {
            let converged = self.parameters[4] as usize;
            if converged == 0 {
                return Ok(Vec::new());
            }
            let mut result = vec![Complex::ZERO; self.rows * converged.max(self.task.wanted)];
            let mut selection = vec![0; self.task.basis];
            let [mut values, mut more_work] = [(); 2].map(|()| vec![Complex::ZERO; 2 * self.task.basis]);
            // SAFETY: as in `advance`, and likewise for the four arrays above.
            unsafe {
                pzneupd_(
                    &self.comm,
                    &1,
                    c"P".as_ptr(),
                    selection.as_mut_ptr(),
                    values.as_mut_ptr(),
                    result.as_mut_ptr(),
                    &(self.rows as c_int),
                    &Complex::ZERO,
                    more_work.as_mut_ptr(),
                    c"I".as_ptr(),
                    &(self.rows as c_int),
                    c"LM".as_ptr(),
                    &(self.task.wanted as c_int),
                    &mut self.task.tolerance,
                    self.residual.as_mut_ptr(),
                    &(self.task.basis as c_int),
                    self.basis.as_mut_ptr(),
                    &(self.rows as c_int),
                    &mut self.parameters,
                    &mut self.pointers,
                    self.vectors.as_mut_ptr(),
                    self.work.as_mut_ptr(),
                    &(self.work.len() as c_int),
                    self.real_work.as_mut_ptr(),
                    &mut self.info,
                    1,
                    1,
                    2,
                );
            }
            result.truncate(self.rows * converged);
            if self.info == 0 { Ok(result) } else { Err(failure(self.info)) }
        }
    }
}
