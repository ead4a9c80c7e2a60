//! The stiffness and the mass as one sparse matrix of pairs.

use super::Complex;
use crate::hash::noise;
use crate::parallel::Comm;
use crate::space::{Constraints, MixedSpace, Pattern, Scalar};

/// A pencil in the making.
pub struct Assembly {
    pub space: MixedSpace,
    /// Fixed unknowns keep their entries, which scalars need. So these are the sliding nodes alone.
    sliding: Constraints,
    pattern: Pattern,
    entries: Vec<[Complex; 2]>,
}

impl Assembly {
    pub const STIFFNESS: usize = 0;
    pub const MASS: usize = 1;

    pub fn new(space: MixedSpace, constraints: &Constraints) -> Self {
        let dofs = |cell: usize| Self::dofs_in(&space, cell).into_iter().map(|dof| dof as u32);
        let own = |cell: usize| dofs(cell).filter(|&dof| (dof as usize) < space.owned);
        let pattern = Pattern::from_cells([space.owned, space.len], space.fields[0].cells(), own, dofs);
        Self {
            sliding: Constraints { fixed: vec![false; space.len], ..constraints.clone() },
            entries: vec![Default::default(); pattern.columns.len()],
            pattern,
            space,
        }
    }

    fn dofs_in(space: &MixedSpace, cell: usize) -> Vec<usize> {
        (0..space.fields.len()).flat_map(|field| space.cell_dofs(field, cell)).collect()
    }

    /// Adds a local cell's `matrix` of all fields, by rows, to one `part`.
    pub fn add(&mut self, part: usize, cell: usize, matrix: &[Complex]) {
        let dofs = Self::dofs_in(&self.space, cell);
        let [mut real, mut imaginary]: [Vec<f64>; 2] =
            [matrix.iter().map(|entry| entry.re).collect(), matrix.iter().map(|entry| entry.im).collect()];
        self.sliding.project_matrix(&dofs, &mut real);
        self.sliding.project_matrix(&dofs, &mut imaginary);
        for (i, &row) in dofs.iter().enumerate().filter(|(_, row)| **row < self.space.owned) {
            for (j, &column) in dofs.iter().enumerate() {
                let entry = Complex::new(real[i * dofs.len() + j], imaginary[i * dofs.len() + j]);
                if entry != Complex::ZERO {
                    self.entries[self.pattern.position(row, column as u32)][part] += entry;
                }
            }
        }
    }

    /// `weights` has a factor for each field, which makes its size comparable with the others'. Collective.
    pub fn finish(self, comm: Comm, constraints: Constraints, weights: &[f64], least_rate: f64) -> Pencil {
        let Self { space, pattern, entries, .. } = self;
        // A sliding node's components stay coupled, for its blocked directions.
        let node = |dof: usize| {
            let first = constraints.sliding.range(..=dof).next_back().map(|(first, _)| *first);
            first.filter(|first| dof < first + constraints.block).unwrap_or(dof)
        };
        let is_kept = |row: usize, column: usize| {
            entries[pattern.position(row, column as u32)] != [Complex::ZERO; 2]
                || row.abs_diff(column) < 3 && node(row) == node(column)
        };
        let kept = pattern.filtered(is_kept);
        let places = |row: usize| kept.row(row).iter().map(move |&column| (row, column));
        let entries: Vec<_> = (0..space.owned)
            .flat_map(places)
            .map(|(row, column)| entries[pattern.position(row, column)])
            .collect();
        let mut measured = Vec::new();
        for (field, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            for (dof, number) in space.range(field).zip(space.fields[field].dof_numbers()) {
                let mass = entries[kept.position(dof, dof as u32)][Assembly::MASS].norm();
                let seed = number << 8 | field as u64;
                measured.extend((mass > 0.0).then(|| Measured { dof, weight: weight * mass.sqrt(), seed }));
            }
        }
        Pencil {
            is_real: !comm.any(entries.as_flattened().iter().any(|entry| entry.im != 0.0)),
            comm,
            space,
            constraints,
            pattern: kept,
            entries,
            measured,
            least_rate,
            scalars: Vec::new(),
            invariants: Vec::new(),
            spread: Vec::new(),
            givers: Vec::new(),
        }
    }
}

/// An own unknown that has a mass.
pub(super) struct Measured {
    dof: usize,
    weight: f64,
    /// It does not depend on the partition.
    seed: u64,
}

/// The unknowns that have a mass decide all others. So Arnoldi's method works on *short* vectors of those alone, weighted so that
/// their plain norm is about the energy's.
pub struct Pencil {
    pub(super) comm: Comm,
    pub(super) space: MixedSpace,
    pub(super) constraints: Constraints,
    pub(super) pattern: Pattern,
    pub(super) entries: Vec<[Complex; 2]>,
    pub(super) measured: Vec<Measured>,
    pub(super) is_real: bool,
    /// About the slowest rate that means anything.
    pub(super) least_rate: f64,
    /// Those that are solved for.
    pub scalars: Vec<Scalar>,
    /// The own parts of vectors whose amounts the equations may keep. No mode has any of those that they do keep.
    pub invariants: Vec<Vec<f64>>,
    /// Some unknowns only stand for a part of others, and are handed on to those after each solve. Each entry is an own unknown that
    /// takes, a local one that gives, and the factor.
    pub spread: Vec<(usize, usize, Complex)>,
    /// The own ones that give.
    pub givers: Vec<usize>,
}

impl Pencil {
    /// The columns of an own `row`, with the entries of `stiffness` K + `mass` M.
    pub(super) fn row(
        &self,
        row: usize,
        stiffness: f64,
        mass: Complex,
    ) -> impl Iterator<Item = (usize, Complex)> {
        let entries = self.pattern.row(row).iter().zip(&self.entries[self.pattern.span(row)]);
        entries.map(move |(&column, [k, m])| (column as usize, stiffness * k + mass * m))
    }

    /// The local vector that has this `own` part. Collective.
    pub(super) fn with_ghosts(&self, own: &[Complex]) -> Vec<Complex> {
        let mut local = own.to_vec();
        local.resize(self.space.len, Complex::ZERO);
        self.space.halo.update(&mut local, 1);
        local
    }

    /// The own part of (`stiffness` K + `mass` M) x, from that of `x`. Collective.
    pub(super) fn product(&self, stiffness: f64, mass: Complex, x: &[Complex]) -> Vec<Complex> {
        let x = self.with_ghosts(x);
        let of_row = |row| self.row(row, stiffness, mass).map(|(column, entry)| entry * x[column]).sum();
        (0..self.space.owned).map(of_row).collect()
    }

    /// Applies `spread` to the own part of a `solution`. Collective.
    pub(super) fn hand_on(&self, solution: &mut [Complex]) {
        let local = self.with_ghosts(solution);
        for &(taker, giver, factor) in &self.spread {
            solution[taker] += factor * local[giver];
        }
        self.givers.iter().for_each(|&dof| solution[dof] = Complex::ZERO);
    }

    pub(super) fn shortened(&self, own: &[Complex]) -> Vec<Complex> {
        self.measured.iter().map(|entry| entry.weight * own[entry.dof]).collect()
    }

    pub(super) fn lengthened(&self, short: &[Complex]) -> Vec<Complex> {
        let mut own = vec![Complex::ZERO; self.space.owned];
        self.measured.iter().zip(short).for_each(|(entry, value)| own[entry.dof] = value / entry.weight);
        own
    }

    /// A short vector of noise, which is another in each `round`.
    pub(super) fn noise(&self, round: usize) -> Vec<Complex> {
        self.measured.iter().map(|entry| noise(entry.seed << 8 | round as u64).into()).collect()
    }

    /// A bound on the number of modes, from below. Collective.
    pub(super) fn freedom(&self) -> usize {
        let is_free = |dof: &usize| !self.constraints.fixed[*dof];
        let massive = self.measured.iter().map(|entry| entry.dof).filter(is_free).count();
        let multipliers =
            (0..self.space.owned).filter(|&dof| is_free(&dof) && self.diagonal(dof) == [Complex::ZERO; 2]);
        self.comm.sum(massive as u64).saturating_sub(self.comm.sum(multipliers.count() as u64)) as usize
    }

    pub(super) fn diagonal(&self, dof: usize) -> [Complex; 2] {
        self.entries[self.pattern.position(dof, dof as u32)]
    }

    /// The sum over all ranks of each of some `values`. Collective.
    pub(super) fn sums(&self, mut values: Vec<Complex>) -> Vec<Complex> {
        if !values.is_empty() {
            self.comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut values));
        }
        values
    }
}
