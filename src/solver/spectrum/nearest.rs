//! All eigenvalues in a disc around a shift.
//!
//! One run of Arnoldi's method sees only one mode of a multiple eigenvalue. So it is run again, from other noise and apart from the
//! modes at hand, until what is left lies outside the disc.

use super::inverse::Inverse;
use super::{Complex, Mode};
use crate::arpack::{self, Ritz, Task};
use crate::error::{Error, Result};

const TOLERANCE: f64 = 1e-10;
const MOST_RESTARTS: usize = 30;
const MOST_ROUNDS: usize = 20;
/// The vectors of a run beside twice those that are wanted; and those of a run that only looks for what is left.
const SPARE_VECTORS: usize = 24;
/// Distances that differ by less than this share are on one side of the rim.
const GAP: f64 = 2e-3;
/// Eigenvalues that differ by less than this share are one, with several modes.
const SAME: f64 = 1e-8;
/// What is this much further from the shift than the nearest eigenvalue is no eigenvalue, but the trace of a constraint.
const INFINITE: f64 = 1e11;

pub struct Disc {
    pub centre: Complex,
    pub radius: f64,
    pub modes: Vec<Mode>,
}

/// Orthonormal short vectors, in which the operator is upper triangular.
#[derive(Default)]
struct Schur {
    vectors: Vec<Vec<Complex>>,
    /// Of that matrix, down to the diagonal.
    columns: Vec<Vec<Complex>>,
}

impl Schur {
    fn eigenvalue(&self, index: usize) -> Complex {
        self.columns[index][index]
    }

    /// Collective.
    fn products(&self, inverse: &Inverse, with: &[Complex]) -> Vec<Complex> {
        let product = |vector: &Vec<Complex>| vector.iter().zip(with).map(|(a, b)| a.conj() * b).sum();
        inverse.pencil.sums(self.vectors.iter().map(product).collect())
    }

    /// Takes its vectors out of another one. Twice is enough. Collective.
    fn deflate(&self, inverse: &Inverse, other: &mut [Complex]) {
        for _ in 0..2 {
            for (vector, share) in self.vectors.iter().zip(self.products(inverse, other)) {
                other.iter_mut().zip(vector).for_each(|(entry, part)| *entry -= share * part);
            }
        }
    }

    /// Runs Arnoldi's method apart from its vectors. Collective.
    fn iterate(&self, inverse: &mut Inverse, task: Task, round: usize) -> Result<arpack::Outcome> {
        let pencil = inverse.pencil;
        let mut product = |vector: &[Complex]| {
            let mut product = inverse.apply(vector)?;
            self.deflate(inverse, &mut product);
            Ok(product)
        };
        // Noise obeys no constraint, but its products do.
        let start = product(&pencil.noise(round)).and_then(|first| product(&first))?;
        arpack::iterate(pencil.comm, task, start, &mut product)
    }

    /// Collective.
    fn push(&mut self, inverse: &mut Inverse, vector: Vec<Complex>) -> Result<()> {
        let image = inverse.apply(&vector)?;
        self.vectors.push(vector);
        self.columns.push(self.products(inverse, &image));
        Ok(())
    }

    /// Collective.
    fn mode(&self, inverse: &mut Inverse, index: usize) -> Result<Mode> {
        let value = self.eigenvalue(index);
        let mut shares = vec![Complex::ONE; index + 1];
        for row in (0..index).rev() {
            let coupling: Complex =
                (row + 1..=index).map(|column| self.columns[column][row] * shares[column]).sum();
            let gap = value - self.eigenvalue(row);
            shares[row] = if gap.norm() > SAME * value.norm() { coupling / gap } else { Complex::ZERO };
        }
        let entry =
            |at: usize| shares.iter().zip(&self.vectors).map(|(share, vector)| share * vector[at]).sum();
        let short: Vec<Complex> = (0..self.vectors[0].len()).map(entry).collect();
        // One more solve gives the unknowns that have no mass.
        let pencil = inverse.pencil;
        let (values, scalars) =
            inverse.solve(&pencil.product(0.0, value.inv(), &pencil.lengthened(&short)))?;
        let eigenvalue = inverse.shift - value.inv();
        Ok(Mode { eigenvalue, residual: inverse.residual(eigenvalue, &values, &scalars), values })
    }
}

/// The most vectors that a run may have, and that many at most. Collective.
fn room(inverse: &Inverse, vectors: usize) -> Result<usize> {
    match vectors.min(inverse.pencil.freedom() / 2) {
        0..4 => Err(Error::input("the mesh has too few unknowns for modes. Use a finer one")),
        room => Ok(room),
    }
}

/// What a single pass of so many `steps` makes of the operator's eigenvalues. Collective.
pub fn survey(inverse: &mut Inverse, steps: usize) -> Result<Vec<Ritz>> {
    let basis = room(inverse, steps)?;
    let task = Task { wanted: basis - 2, basis, most_restarts: 1, tolerance: f64::MIN_POSITIVE };
    Ok(Schur::default().iterate(inverse, task, 0)?.values)
}

/// A disc with at least `count` modes, as far as the mesh has them and they converge. Collective.
pub fn disc(inverse: &mut Inverse, count: usize) -> Result<Disc> {
    let basis = room(inverse, 2 * count + SPARE_VECTORS)?;
    let count = count.min(basis - 2);
    let mut schur = Schur::default();
    let mut radius = 0.0;
    for round in 0..MOST_ROUNDS {
        let wanted = count.saturating_sub(schur.vectors.len()).max(2);
        let task = Task { wanted, basis, most_restarts: MOST_RESTARTS, tolerance: TOLERANCE };
        let found = schur.iterate(inverse, task, round)?.vectors;
        let is_stuck = found.is_empty();
        found.into_iter().try_for_each(|vector| schur.push(inverse, vector))?;

        let look = Task { wanted: 2, basis: basis.min(SPARE_VECTORS), most_restarts: 1, ..task };
        let left = schur.iterate(inverse, look, round + 1)?.values;
        let next = left.iter().map(|ritz| ritz.value.norm().recip()).fold(f64::INFINITY, f64::min);
        let mut distances: Vec<f64> =
            (0..schur.vectors.len()).map(|index| schur.eigenvalue(index).norm().recip()).collect();
        distances.sort_by(f64::total_cmp);
        let next = next.min(distances.first().map_or(next, |nearest| INFINITE * nearest));
        distances.retain(|distance| (1.0 + GAP) * distance < next);
        radius = distances.last().map_or(0.0, |last| (1.0 + 0.5 * GAP) * last);
        if distances.len() >= count || is_stuck {
            break;
        }
    }
    let inside = (0..schur.vectors.len()).filter(|&index| schur.eigenvalue(index).norm() * radius > 1.0);
    let modes = inside.map(|index| schur.mode(inverse, index)).collect::<Result<_>>()?;
    Ok(Disc { centre: inverse.shift, radius, modes })
}
