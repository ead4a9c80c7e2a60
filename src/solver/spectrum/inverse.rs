//! The inverse of K + σM, for a shift σ. A complex matrix is factored as a real one of twice the size.
//!
//! Scalars are solved for by block elimination, as in `border`. An invariant is held at zero by a scalar of its own.

use nalgebra::{DMatrix, DVector};

use super::{Complex, Pencil};
use crate::error::{Error, Result};
use crate::petsc::{Index, Matrix, Preconditioner};
use crate::solver::factored::DIRECT;
use crate::space::{Scalar, Sparse};

/// A multiplier's scaled diagonal is minus this, which decides what the equations leave open of it.
const REGULARISATION: f64 = 1e-13;
/// An amount is kept if it changes at less than the first of these shares of the least rate, plus the second of the shift.
const KEPT: [f64; 2] = [1e-5, 1e-9];
/// The unknowns cannot make up a vector of which they miss this share.
const LACKING: f64 = 1e-3;

/// A scalar, with the state in which it is 1 and the fields' equations hold.
struct Border {
    scalar: Scalar,
    response: Vec<Complex>,
    /// What its equation takes of each own unknown.
    row: Vec<Complex>,
}

pub struct Inverse<'a> {
    pub pencil: &'a Pencil,
    pub shift: Complex,
    factors: Preconditioner,
    /// The real numbers that stand for one of the matrix.
    width: usize,
    /// The own unknowns that are solved for.
    free: Vec<usize>,
    /// For each local unknown, what brings the diagonal to 1; for a multiplier, that of its Schur complement.
    scale: Vec<f64>,
    borders: Vec<Border>,
    /// Of the scalars' own system.
    corner: DMatrix<Complex>,
}

fn dot(entries: &Sparse, vector: &[Complex]) -> Complex {
    entries.0.iter().map(|&(dof, entry)| entry * vector[dof]).sum()
}

fn plain_product(a: &[Complex], b: &[Complex]) -> Complex {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Pencil {
    /// Collective.
    fn scaling(&self, shift: Complex) -> Vec<f64> {
        let is_free = |dof: &usize| !self.constraints.fixed[*dof];
        let of_square = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let mut scale = vec![0.0; self.space.len];
        let own = || (0..self.space.owned).filter(is_free);
        for dof in own() {
            let [stiffness, mass] = self.diagonal(dof);
            scale[dof] = of_square(stiffness.norm() + (shift * mass).norm());
        }
        // A node's blocked direction may have no diagonal, or one of rounding.
        for (&first, _) in self.constraints.sliding.range(..self.space.owned) {
            let node = &mut scale[first..first + self.constraints.block];
            node.fill(node.iter().copied().filter(|&scale| scale > 0.0).reduce(f64::min).unwrap_or(0.0));
        }
        self.space.halo.update(&mut scale, 1);
        let of_fields = scale.clone();
        for dof in own().filter(|&dof| of_fields[dof] == 0.0) {
            scale[dof] = of_square(
                self.row(dof, 1.0, shift).map(|(column, entry)| (entry * of_fields[column]).norm_sqr()).sum(),
            );
        }
        self.space.halo.update(&mut scale, 1);
        scale
    }

    /// The scaled matrix of the `free` unknowns, with `width` real numbers for each. Collective.
    fn matrix(&self, shift: Complex, scale: &[f64], free: &[usize], width: usize) -> Result<Matrix> {
        let mut indices: Vec<Index> = vec![-1; self.space.len];
        let first = self.comm.offset_and_total(free.len()).0 as Index;
        free.iter().zip(first..).for_each(|(&dof, index)| indices[dof] = index * width as Index);
        self.space.halo.update(&mut indices, 1);
        let entries = |row: usize| self.row(row, 1.0, shift).filter(|&(column, _)| indices[column] >= 0);
        let room = |&row: &usize| {
            let count =
                |is_own| entries(row).filter(|&(column, _)| (column < self.space.owned) == is_own).count();
            std::iter::repeat_n([true, false].map(|is_own| (width * count(is_own)) as Index), width)
        };
        let mut matrix = Matrix::sparse(
            self.comm,
            width * free.len(),
            &free.iter().flat_map(room).collect::<Vec<_>>(),
            1,
        )?;
        let parts = |dof: usize| indices[dof]..indices[dof] + width as Index;
        let mut add = |row: usize, entries: &[(usize, Complex)]| {
            let columns: Vec<Index> = entries.iter().flat_map(|&(column, _)| parts(column)).collect();
            let of_part = |part: usize| {
                entries
                    .iter()
                    .flat_map(move |(_, z)| [[z.re, -z.im], [z.im, z.re]][part].into_iter().take(width))
            };
            matrix.add(
                &parts(row).collect::<Vec<_>>(),
                &columns,
                &(0..width).flat_map(of_part).collect::<Vec<_>>(),
            )
        };
        for &row in free {
            add(
                row,
                &entries(row)
                    .map(|(column, entry)| (column, scale[row] * scale[column] * entry))
                    .collect::<Vec<_>>(),
            )?;
            if self.diagonal(row) == [Complex::ZERO; 2] {
                add(row, &[(row, (-REGULARISATION).into())])?;
            }
        }
        for (&first, projector) in
            self.constraints.sliding.range(..self.space.owned).filter(|(first, _)| indices[**first] >= 0)
        {
            for i in 0..self.constraints.block {
                let blocked = |j: usize| (first + j, Complex::from(f64::from(i == j) - projector[i][j]));
                add(first + i, &(0..self.constraints.block).map(blocked).collect::<Vec<_>>())?;
            }
        }
        matrix.assemble()?;
        Ok(matrix)
    }
}

impl<'a> Inverse<'a> {
    /// Collective.
    pub fn new(pencil: &'a Pencil, shift: Complex) -> Result<Self> {
        let width = if pencil.is_real && shift.im == 0.0 { 1 } else { 2 };
        let scale = pencil.scaling(shift);
        let free: Vec<usize> = (0..pencil.space.owned).filter(|&dof| scale[dof] > 0.0).collect();
        let matrix = pencil.matrix(shift, &scale, &free, width)?;
        let mut factors = Preconditioner::new(pencil.comm, "stability_", DIRECT, matrix, width * free.len())?;
        if pencil.comm.any(!factors.set_up()?) {
            return Err(Error::run(format!(
                "the linearised equations could not be factored at {shift:.4}. Use more memory, or give another --near"
            )));
        }
        let mut new = Self {
            pencil,
            shift,
            factors,
            width,
            free,
            scale,
            borders: Vec::new(),
            corner: DMatrix::zeros(0, 0),
        };
        new.add_borders(pencil.scalars.clone())?;
        for vector in pencil.invariants.iter().filter(|_| pencil.comm.any(!pencil.givers.is_empty())) {
            let lacking = new.carrier(vector)?;
            new.add_borders(lacking.into_iter().collect())?;
        }
        let kept = pencil
            .invariants
            .iter()
            .filter_map(|vector| new.holder(vector).transpose())
            .collect::<Result<_>>()?;
        new.add_borders(kept)?;
        Ok(new)
    }

    /// The scalar that moves a `vector`, if the other unknowns cannot make it up. Collective.
    fn carrier(&mut self, vector: &[f64]) -> Result<Option<Scalar>> {
        let pencil = self.pencil;
        let mut whole: Vec<Complex> = vector.iter().map(Complex::from).collect();
        whole.resize(pencil.space.owned, Complex::ZERO);
        let made = self.solve(&pencil.product(1.0, self.shift, &whole))?.0;
        let [whole, made] = [whole, made].map(|own| pencil.shortened(&own));
        let mut squares = whole
            .iter()
            .zip(made)
            .fold([0.0; 2], |sums, (a, b)| [sums[0] + (a - b).norm_sqr(), sums[1] + a.norm_sqr()]);
        pencil.comm.sum_each(&mut squares);
        let motion = Sparse::of(vector);
        Ok((squares[0] > LACKING.powi(2) * squares[1]).then(|| Scalar {
            field: 0,
            is_given: false,
            is_multiplier: false,
            motion,
            column: Sparse::default(),
            corner: Vec::new(),
        }))
    }

    /// The scalar that holds the amount of a `vector` at zero, if the equations keep that amount. Collective.
    fn holder(&mut self, vector: &[f64]) -> Result<Option<Scalar>> {
        let mut vector: Vec<Complex> = vector.iter().map(Complex::from).collect();
        vector.resize(self.pencil.space.owned, Complex::ZERO);
        let load = self.pencil.product(0.0, Complex::ONE, &vector);
        let response = self.solve(&load)?.0;
        let amounts = self.pencil.sums(vec![plain_product(&load, &vector), plain_product(&load, &response)]);
        let rate = (amounts[0] / amounts[1] - self.shift).norm();
        let column = Sparse::of(&load.iter().map(|entry| entry.re).collect::<Vec<_>>());
        Ok((rate < KEPT[0] * self.pencil.least_rate + KEPT[1] * self.shift.norm()).then(|| Scalar {
            field: 0,
            is_given: false,
            is_multiplier: true,
            motion: Sparse::default(),
            column,
            corner: Vec::new(),
        }))
    }

    /// Collective.
    fn add_borders(&mut self, scalars: Vec<Scalar>) -> Result<()> {
        let Self { pencil, shift, .. } = *self;
        for scalar in scalars {
            let mut response = vec![Complex::ZERO; pencil.space.owned];
            let mut row = vec![Complex::ZERO; pencil.space.len];
            for &(dof, share) in &scalar.motion.0 {
                response[dof] = share.into();
                pencil.row(dof, 1.0, shift).for_each(|(column, entry)| row[column] += share * entry);
            }
            pencil.space.halo.accumulate(&mut row, 1);
            let mut load = pencil.product(1.0, shift, &response);
            for &(dof, entry) in &scalar.column.0 {
                load[dof] += entry;
                row[dof] += entry;
            }
            response.iter_mut().zip(self.solve_fields(&load)?).for_each(|(value, part)| *value -= part);
            self.borders.push(Border { scalar, response, row });
        }
        let count = self.borders.len();
        let columns: Vec<Vec<Complex>> =
            self.borders.iter().map(|border| self.column(&border.scalar)).collect();
        let entry = |at: usize| {
            let Border { scalar, row, .. } = &self.borders[at % count];
            plain_product(row, &self.borders[at / count].response) + dot(&scalar.motion, &columns[at / count])
        };
        let mut corner =
            DMatrix::from_vec(count, count, pencil.sums((0..count * count).map(entry).collect()));
        for (i, border) in self.borders.iter().enumerate() {
            border.scalar.corner.iter().enumerate().for_each(|(j, entry)| corner[(i, j)] += entry);
        }
        self.corner = corner.try_inverse().ok_or_else(|| {
            Error::run("nothing responds to a current or a mean velocity in the linearised equations. Give another --near")
        })?;
        Ok(())
    }

    fn column(&self, scalar: &Scalar) -> Vec<Complex> {
        let mut column = vec![Complex::ZERO; self.pencil.space.owned];
        scalar.column.0.iter().for_each(|&(dof, entry)| column[dof] = entry.into());
        column
    }

    /// Takes out of the own part of a `vector` the directions that sliding nodes lack.
    fn slide(&self, vector: &mut [Complex]) {
        let [mut real, mut imaginary]: [Vec<f64>; 2] =
            [vector.iter().map(|entry| entry.re).collect(), vector.iter().map(|entry| entry.im).collect()];
        self.pencil.constraints.slide(0, &mut real);
        self.pencil.constraints.slide(0, &mut imaginary);
        vector
            .iter_mut()
            .zip(real.into_iter().zip(imaginary))
            .for_each(|(entry, (re, im))| *entry = Complex::new(re, im));
    }

    /// With the scalars held at zero. Collective.
    fn solve_fields(&mut self, load: &[Complex]) -> Result<Vec<Complex>> {
        let mut load = load.to_vec();
        self.slide(&mut load);
        let Self { pencil, factors, width, free, scale, .. } = self;
        let mut solution = vec![Complex::ZERO; pencil.space.owned];
        // A real matrix takes the load's two parts in turn.
        let turns = 1 + usize::from(*width == 1 && pencil.comm.any(load.iter().any(|entry| entry.im != 0.0)));
        for turn in [Complex::ONE, Complex::I].into_iter().take(turns) {
            let fill = |input: &mut [f64]| {
                for (parts, &dof) in input.chunks_exact_mut(*width).zip(&*free) {
                    let entry = scale[dof] * turn.conj() * load[dof];
                    parts.copy_from_slice(&[entry.re, entry.im][..*width]);
                }
            };
            let take = |output: &[f64]| {
                for (parts, &dof) in output.chunks_exact(*width).zip(&*free) {
                    solution[dof] +=
                        scale[dof] * turn * Complex::new(parts[0], parts.get(1).copied().unwrap_or(0.0));
                }
            };
            factors.apply(fill, take)?;
        }
        pencil.hand_on(&mut solution);
        Ok(solution)
    }

    /// The own part of the solution for that of a `load`, and the scalars. Collective.
    pub fn solve(&mut self, load: &[Complex]) -> Result<(Vec<Complex>, DVector<Complex>)> {
        let mut solution = self.solve_fields(load)?;
        let left = |border: &Border| dot(&border.scalar.motion, load) - plain_product(&border.row, &solution);
        let sizes =
            &self.corner * DVector::from_vec(self.pencil.sums(self.borders.iter().map(left).collect()));
        for (border, size) in self.borders.iter().zip(&sizes) {
            solution.iter_mut().zip(&border.response).for_each(|(value, part)| *value += size * part);
        }
        Ok((solution, sizes))
    }

    /// (K + σM)⁻¹ M times a `short` vector. Its eigenvalues are 1/(σ - λ). Collective.
    pub fn apply(&mut self, short: &[Complex]) -> Result<Vec<Complex>> {
        let load = self.pencil.product(0.0, Complex::ONE, &self.pencil.lengthened(short));
        Ok(self.pencil.shortened(&self.solve(&load)?.0))
    }

    /// What a solution with these `scalars` leaves of the equations of an `eigenvalue`, as a share of their terms. Collective.
    pub fn residual(&self, eigenvalue: Complex, solution: &[Complex], scalars: &DVector<Complex>) -> f64 {
        let pencil = self.pencil;
        let mut left = pencil.product(1.0, eigenvalue, solution);
        for (border, size) in self.borders.iter().zip(scalars) {
            border.scalar.column.0.iter().for_each(|&(dof, entry)| left[dof] += size * entry);
        }
        self.slide(&mut left);
        let local = pencil.with_ghosts(solution);
        let mut squares = [0.0; 2];
        for &row in &self.free {
            let terms: f64 = pencil
                .row(row, 1.0, eigenvalue)
                .map(|(column, entry)| (entry * local[column]).l1_norm())
                .sum();
            squares[0] += (self.scale[row] * left[row]).norm_sqr();
            squares[1] += (self.scale[row] * terms).powi(2);
        }
        pencil.comm.sum_each(&mut squares);
        (squares[0] / squares[1]).sqrt()
    }
}
