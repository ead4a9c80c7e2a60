//! The memory that a run will take, from the sizes of its arrays and measured factors for the libraries'.

use super::blocks::Method;
use super::plan::Plan;
use super::regime::Resolution;
use super::settings::OperatorKind;
use crate::element::{Element, binomial};
use crate::mesh::Counts;
use crate::mhd::problem::Problem;
use crate::mhd::{MAGNETIC, PRESSURE, VELOCITY, quadrature};

const MEBIBYTE: f64 = 1024.0 * 1024.0;
/// The program, MPI, PETSc and HDF5, before any work.
const PER_RANK: f64 = 53.0 * MEBIBYTE;
/// MPI's buffers for each other rank on a node.
const PER_PEER: f64 = 0.2 * MEBIBYTE;
/// The mesh, its topology, and the operator's indices and geometry.
const PER_CELL: f64 = 620.0;
/// The vectors of the states, the guess, the right side and the field split.
const VECTORS: f64 = 30.0;
/// What BoomerAMG and AMS take for each lowest-order unknown, with their matrices.
const PER_VERTEX: f64 = 1200.0;
const PER_EDGE: f64 = 1100.0;
/// With MUMPS's fronts and indices.
const PER_FACTOR_ENTRY: f64 = 8.0;

/// The number of pairs of a function of `rows` and one of `columns` that share a cell.
fn couplings(counts: &Counts, rows: &Element, columns: &Element) -> f64 {
    // Two functions are counted on the least entity that holds both of theirs. Of its n vertices, a
    // belong to the one and b to the other, and together they cover it.
    let covers =
        |n: usize, a: usize, b: usize| if a + b < n { 0 } else { binomial(n, a) * binomial(a, a + b - n) };
    let pairs = |n| {
        (1..=n)
            .flat_map(|a| {
                (1..=n).map(move |b| covers(n, a, b) * rows.per_entity[a - 1] * columns.per_entity[b - 1])
            })
            .sum()
    };
    counts.functions([1, 2, 3, 4].map(pairs))
}

/// A problem's size.
#[derive(Clone)]
pub struct Forecast {
    counts: Counts,
    ranks: f64,
    dofs: [f64; 3],
    points: f64,
    elements: [Element; 3],
    has_field: bool,
    has_history: bool,
}

impl Forecast {
    pub fn new(counts: Counts, problem: &Problem, ranks: usize) -> Self {
        let elements = problem.elements(counts.dim).map(|(element, _)| element);
        Self {
            counts,
            ranks: ranks as f64,
            dofs: problem.dofs(&counts),
            points: quadrature(&elements[VELOCITY], &elements[MAGNETIC]).points.len() as f64,
            elements,
            has_field: problem.has_field(),
            has_history: problem.scheme.order() > 1,
        }
    }

    pub fn cells(&self) -> f64 {
        self.counts.cells()
    }

    pub fn dofs(&self) -> [f64; 3] {
        self.dofs
    }

    /// Whether PETSc's index type can count a rank's entries of the assembled system.
    pub fn fits_indices(&self) -> bool {
        self.entries() / self.ranks < 0.9 * crate::petsc::Index::MAX as f64
    }

    fn couplings(&self, rows: usize, columns: usize) -> f64 {
        couplings(&self.counts, &self.elements[rows], &self.elements[columns])
    }

    /// The entries of the assembled system.
    pub fn entries(&self) -> f64 {
        let dim = self.counts.dim as f64;
        let flow =
            dim * dim * self.couplings(VELOCITY, VELOCITY) + 2.0 * dim * self.couplings(VELOCITY, PRESSURE);
        flow + f64::from(self.has_field)
            * (2.0 * dim * self.couplings(VELOCITY, MAGNETIC) + self.couplings(MAGNETIC, MAGNETIC))
    }

    /// The entries for each unknown in the LU factors of the whole system, or of the field's block alone; and
    /// the unknowns. Nested dissection cuts a slab as a plane until its pieces are cubes.
    fn fill(&self, resolution: &Resolution, whole: bool) -> (f64, f64) {
        let unknowns = f64::from(whole) * (self.dofs[VELOCITY] + self.dofs[PRESSURE])
            + f64::from(self.has_field) * self.dofs[MAGNETIC];
        let mut across = resolution.across;
        across.sort_by(f64::total_cmp);
        let per_column = unknowns / (across[1] * across[2]);
        let levels = if self.counts.dim == 2 {
            1.3 * across[1].log2()
        } else {
            2.0 + 1.6 * (across[1] / across[0]).log2()
        };
        (per_column * levels.max(1.0) * if resolution.periodic { 1.4 } else { 1.0 }, unknowns)
    }

    /// What a factorisation costs, in iterations with multigrid.
    pub fn factoring_cost(&self, resolution: &Resolution, whole: bool) -> f64 {
        20.0 + self.fill(resolution, whole).0.powf(1.5) / 400.0
    }

    /// The least that any run of this problem takes, summed over the ranks.
    pub fn least_bytes(&self) -> f64 {
        self.split_bytes([Method::Incomplete; 2], 1.0)
    }

    fn shared_bytes(&self, krylov_vectors: f64) -> f64 {
        let (dim, dofs) = (self.counts.dim as f64, self.dofs.iter().sum::<f64>());
        let cells = self.counts.cells() * (PER_CELL + 8.0 * self.points * (2.0 * dim + 1.0));
        let vectors = VECTORS + krylov_vectors + f64::from(self.has_history);
        self.ranks * (PER_RANK + PER_PEER * self.ranks.min(64.0))
            + self.overlap() * cells
            + (1.0 + 0.3 * (self.overlap() - 1.0)) * 8.0 * vectors * dofs
    }

    /// The cells with their ghosts, over the cells.
    fn overlap(&self) -> f64 {
        let dim = self.counts.dim as f64;
        let bricks = (self.counts.cells() / if dim == 2.0 { 2.0 } else { 6.0 }).powf(1.0 / dim);
        (1.0 + 2.0 * (self.ranks.powf(1.0 / dim) - 1.0) / bricks).powf(dim).min(self.ranks)
    }

    /// With `components` rows for each velocity node in its preconditioner.
    fn split_bytes(&self, methods: [Method; 2], components: f64) -> f64 {
        let block = |field: usize, rows: f64, method: Method, coarse: f64| {
            let entries = self.couplings(field, field) * if field == VELOCITY { rows * rows } else { 1.0 };
            let factors = entries * (4.0 + 4.0 / (rows * rows)) * self.overlap();
            factors
                + if method == Method::Multigrid {
                    entries * (8.0 + 4.0 / (rows * rows)) * if field == MAGNETIC { 0.5 } else { 1.0 } + coarse
                } else {
                    0.0
                }
        };
        let [vertices, edges, ..] = self.counts.entities;
        let pressure_method =
            if self.elements[PRESSURE].degree > 1 { Method::Multigrid } else { Method::Incomplete };
        let krylov_vectors = if methods.contains(&Method::Multigrid) { 36.0 } else { 26.0 };
        self.shared_bytes(krylov_vectors)
            + block(VELOCITY, components, methods[0], PER_VERTEX * vertices * components * components)
            + block(PRESSURE, 1.0, pressure_method, 0.0)
            + PER_VERTEX * vertices
            + 20.0 * self.couplings(VELOCITY, PRESSURE)
            + f64::from(self.has_field)
                * block(MAGNETIC, self.elements[MAGNETIC].degree as f64, methods[1], PER_EDGE * edges)
    }

    /// The peak, summed over the ranks.
    pub fn bytes(&self, plan: Plan, operator: OperatorKind, resolution: &Resolution) -> f64 {
        let matrix = self.entries() * (8 + size_of::<crate::petsc::Index>()) as f64;
        // Without MUMPS, each rank factors a copy of its own.
        let per_entry = PER_FACTOR_ENTRY * if crate::petsc::HAS_MUMPS { 1.0 } else { self.ranks };
        let preconditioner = match plan {
            Plan::Split(methods) => self.split_bytes(methods, 1.0),
            Plan::Coupled(methods) => {
                self.split_bytes(methods, self.counts.dim as f64) + 8.0 * 60.0 * self.dofs.iter().sum::<f64>()
            }
            Plan::Factored => {
                let (per_unknown, unknowns) = self.fill(resolution, true);
                self.shared_bytes(26.0) + 3.0 * matrix + per_entry * per_unknown * unknowns
            }
        };
        let (per_unknown, unknowns) = self.fill(resolution, false);
        let is_direct = matches!(plan, Plan::Split([_, Method::Direct]) | Plan::Coupled([_, Method::Direct]));
        let preconditioner = preconditioner
            + f64::from(is_direct)
                * (30.0 * self.couplings(MAGNETIC, MAGNETIC) + 0.7 * per_entry * per_unknown * unknowns);
        // The field split copies its rows and its diagonal blocks out of an assembled matrix.
        preconditioner + if operator == OperatorKind::Assembled { 2.3 * matrix } else { 0.0 }
    }
}
