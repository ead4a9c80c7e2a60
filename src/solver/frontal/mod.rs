//! L D U factors of a system, straight from its element matrices: of the whole, or of overlapping subdomains. Where it is symmetric,
//! U is Lᵀ, and is neither computed nor kept.
//!
//! MUMPS would do this too, with factors in double precision and beside two copies of the assembled matrix, and could be neither watched nor
//! stopped. The systems here need no pivoting: the symmetric part of each field's own block is definite, and a multiplier comes after
//! the unknowns around it.

mod dense;
mod dissection;
mod front;
mod layout;
mod subdomains;
#[cfg(test)]
mod tests;
mod whole;

use dissection::{Dissection, Site};
use front::{Columns, Front, Unknown};
pub use subdomains::Subdomains;
pub use whole::Whole;

use super::equations::Matrices;
use super::system::{System, inverse};
use super::watch::Watch;

/// A matrix that stands for the operator, or for its block of the first fields. It is symmetric, but for any skew part.
pub struct Symmetric<'a> {
    /// Those that are solved for.
    pub fields: Vec<usize>,
    /// On their unknowns.
    pub matrices: Matrices<'a>,
    /// For each of the first fields of the table, which it covers: the factor on its rows that makes the matrices symmetric.
    pub weights: Vec<f64>,
    /// The fields that are multipliers.
    pub multipliers: Vec<usize>,
    /// It doubles the factors' memory and time.
    pub has_skew_part: bool,
}

impl Symmetric<'_> {
    /// How many `Front::sides` it has.
    fn sides(&self) -> usize {
        1 + usize::from(self.has_skew_part)
    }

    /// Those of its factors.
    pub(super) fn letters(&self) -> &'static str {
        if self.has_skew_part { "LDU" } else { "LDLᵀ" }
    }

    /// Each own cell's matrix, on its free unknowns. Their slots are their places in a local vector. Collective.
    fn fronts(&self, system: &System) -> Vec<Front> {
        let super::Unknowns { mesh, space, constraints, .. } = system.unknowns();
        let dofs = |cell: usize| {
            self.fields
                .iter()
                .flat_map(move |&field| space.cell_dofs(field, cell).map(move |dof| (field, dof)))
        };
        // For each local unknown: its key, and its cells.
        let mut facts = vec![[0u64; 2]; space.len];
        (0..mesh.cells.len()).flat_map(dofs).for_each(|(_, dof)| facts[dof][1] += 1);
        for &field in &self.fields {
            // Fields of negative weight come first: their null pivots then show before the coupling adds its rounding.
            let turn =
                if self.multipliers.contains(&field) { 2 } else { usize::from(self.weights[field] > 0.0) };
            let rank = (turn * space.fields.len() + field) as u64;
            let numbers = space.fields[field].dof_numbers();
            space.range(field).zip(numbers).for_each(|(dof, number)| facts[dof][0] = rank << 56 | number);
        }
        space.halo.update(&mut facts, 1);

        let mut fronts = Vec::new();
        (self.matrices)(&mut |cell, matrix| {
            if cell >= mesh.owned_cells {
                return;
            }
            let (fields, dofs): (Vec<usize>, Vec<usize>) = dofs(cell).unzip();
            constraints.project_matrix(&dofs, matrix);
            let mut free: Vec<usize> =
                (0..dofs.len()).filter(|&place| !constraints.fixed[dofs[place]]).collect();
            free.sort_unstable_by_key(|&place| facts[dofs[place]][0]);
            let entry =
                |row: usize, column: usize| self.weights[fields[row]] * matrix[row * dofs.len() + column];
            let unknown = |&place: &usize| {
                let [key, cells] = facts[dofs[place]];
                Unknown {
                    key,
                    magnitude: entry(place, place).abs(),
                    slot: dofs[place] as u32,
                    seen: 1,
                    cells: cells as u16,
                }
            };
            let side = |side: usize| {
                let mut entries = Vec::with_capacity(free.len() * (free.len() + 1) / 2);
                for (at, &first) in free.iter().enumerate() {
                    let of_side =
                        |&later: &usize| if side == 0 { entry(later, first) } else { entry(first, later) };
                    entries.extend(free[at..].iter().map(of_side));
                }
                entries
            };
            let sides = (0..self.sides()).map(side).collect();
            fronts.push(Front { unknowns: free.iter().map(unknown).collect(), sides });
        });
        fronts
    }
}

/// Sets the own part of `work` to the right side that a scaled and balanced `residual` is for the matrix with these `weights`.
fn unscale(system: &System, weights: &[f64], residual: &[f64], work: &mut [f64]) {
    let (scale, balance) = (system.scale(), system.balance.borrow());
    for field in 0..weights.len() {
        let factor = weights[field] / balance[field];
        system
            .unknowns()
            .space
            .range(field)
            .for_each(|dof| work[dof] = factor * residual[dof] * inverse(scale[dof]));
    }
}

/// The way back, for the solution in `work`.
fn rescale(system: &System, work: &[f64], correction: &mut [f64]) {
    correction.copy_from_slice(&work[..correction.len()]);
    system.unknowns().constraints.slide(0, correction);
    correction.iter_mut().zip(system.scale().iter()).for_each(|(value, &scale)| *value *= inverse(scale));
    system.weigh(correction, std::convert::identity);
}

/// Columns in the order in which they were eliminated.
#[derive(Default)]
struct Factors {
    columns: Vec<Columns>,
    local: Vec<f64>,
}

impl Factors {
    /// Eliminates what the `fronts` of the cells at these `sites` complete. Returns the front that is left, unless the `watch`
    /// calls it off. This is the `part` of all that has to be factored, from one share to another.
    fn new(sites: &[Site], mut fronts: Vec<Front>, watch: &Watch, part: [f64; 2]) -> Option<(Self, Front)> {
        let dissection = Dissection::new(sites);
        // A rank may have nothing to eliminate.
        let mut total = f64::MIN_POSITIVE;
        dissection.fold(&mut |cell| fronts[cell].unknowns.clone(), &mut |lists| {
            let [complete, others] = front::join(lists.iter().map(Vec::as_slice));
            total += front::work(complete.len(), others.len());
            Some(others)
        });
        let mut factors = Self::default();
        let mut done = 0.0;
        let left = dissection.fold(&mut |cell| std::mem::take(&mut fronts[cell]), &mut |parts| {
            let left = factors.merge(parts);
            done += factors.columns.last().map_or(0.0, Columns::work);
            watch.tell(|| {
                format!("factoring: {:.0}% done", 100.0 * (part[0] + (part[1] - part[0]) * done / total))
            });
            (!watch.is_called_off()).then_some(left)
        })?;
        Some((factors, left))
    }

    fn merge(&mut self, parts: Vec<Front>) -> Front {
        let (columns, left) = Front::merge(parts);
        self.columns.push(columns);
        left
    }

    fn is_finite(&self) -> bool {
        self.columns.iter().all(Columns::is_finite)
    }

    fn forward(&mut self, work: &mut [f64]) {
        self.columns.iter().for_each(|columns| columns.forward(work, &mut self.local));
    }

    fn backward(&mut self, work: &mut [f64]) {
        self.columns.iter().rev().for_each(|columns| columns.backward(work, &mut self.local));
    }
}
