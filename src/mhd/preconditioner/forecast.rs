//! The memory that a run will take, from the sizes of its arrays and measured factors for the libraries'.

use super::regime::MeshScales;
use crate::element::{Element, Family, binomial};
use crate::mesh::Counts;
use crate::mhd::fields::Indices;
use crate::mhd::kernel::tables::Sizes;
use crate::mhd::problem::Problem;
use crate::solver::settings::OperatorKind;
use crate::solver::{HAS_MUMPS, Index, Method, Plan, is_single};

const MEBIBYTE: f64 = 1024.0 * 1024.0;
const DOUBLE: f64 = 8.0;
/// A single-precision entry, or a column's index.
const WORD: f64 = 4.0;

// Fitted to the peak memory of the cavity, on 2 and 64 ranks and up to M = 64.
/// The program, MPI, PETSc and HDF5, before any work.
const PER_RANK: f64 = 53.0 * MEBIBYTE;
/// MPI's buffers for each other rank on a node, and the ranks that a node is taken to have at most.
const PER_PEER: f64 = 0.2 * MEBIBYTE;
const MOST_PEERS: f64 = 64.0;
/// The mesh, its topology, and the operator's indices and geometry.
const PER_CELL: f64 = 620.0;
/// The vectors of the states, the guess and the right side, and the share of them that has ghosts.
const VECTORS: f64 = 22.0;
/// Those that PETSc's solve and its field split have beside the Krylov vectors.
const PETSC_VECTORS: f64 = 9.0;
const GHOSTED_SHARE: f64 = 0.3;
/// The iterates and residuals that Newton's method holds.
const NEWTON_VECTORS: f64 = 5.0;
/// The Krylov vectors of a solve that takes few iterations. Two in single precision count as one.
const FEW_KRYLOV_VECTORS: f64 = 26.0;
const SINGLE_KRYLOV_VECTORS: f64 = 8.0;
/// An entry of ILU(0)'s factors, and what padding and the rows' numbers add to the entries and to their indices.
const HALF_WORD: f64 = 2.0;
const PADDING: [f64; 2] = [1.1, 1.4];
/// The pressure gradient's four single-precision entries and their index.
const PER_GRADIENT_ENTRY: f64 = 5.0 * WORD;

// Fitted to the manufactured case, and to ducts with the coupled field split.
/// What BoomerAMG and AMS take for each lowest-order unknown, with their matrices.
const PER_VERTEX: f64 = 1200.0;
const PER_EDGE: f64 = 1100.0;
/// The share of a Nédélec block's columns that the coarse correction reaches.
const REACHED_SHARE: f64 = 0.5;
const MULTIGRID_KRYLOV_VECTORS: f64 = 36.0;
const COUPLED_KRYLOV_VECTORS: f64 = 60.0;

// Fitted to MUMPS's factors of ducts.
/// With MUMPS's fronts and indices.
const PER_FACTOR_ENTRY: f64 = 8.0;
/// The entries of the factors for each unknown, in layers of cells through the mesh: in 2D for each halving of the
/// mesh, and in 3D for a cube and for each halving of a slab.
const LAYERS_PER_HALVING_2D: f64 = 1.3;
const LAYERS_OF_CUBE: f64 = 2.0;
const LAYERS_PER_HALVING_3D: f64 = 1.6;
/// A periodic mesh must be cut twice.
const PERIODIC_FILL: f64 = 1.4;
/// A factorisation takes as long as this many iterations, and one more for so much of fill^1.5.
const LEAST_FACTORING_ITERATIONS: f64 = 20.0;
const FILL_PER_ITERATION: f64 = 400.0;
/// The copies of the assembled matrix that MUMPS's input makes, and that a field split makes.
const FACTORED_COPIES: f64 = 3.0;
const SPLIT_COPIES: f64 = 2.3;
/// The bytes for each entry of a block that is factored alone, and its fill beside the whole system's.
const PER_DIRECT_ENTRY: f64 = 30.0;
const BLOCK_FILL: f64 = 0.7;
/// That of a Lagrange scalar, which has a greater share of its unknowns on the cuts.
const SCALAR_FILL: f64 = 2.0;

// Fitted to the symmetric factors of ducts.
/// Their entries, over those of the LU factors.
const SYMMETRIC_FILL: f64 = 0.47;
/// The dense fronts that a rank holds at once, in bytes for the square of the unknowns in a layer of cells that is cut.
const PER_FRONT: f64 = 7.0;
/// The share of the cells' matrices that is still held when the subdomains are factored.
const KEPT_SHARE: f64 = 0.7;
/// The unknowns of a subdomain, without its overlap.
const SUBDOMAIN: f64 = 60_000.0;
/// The layers of cells that the overlap adds to its width.
const OVERLAP: f64 = 1.5;
/// Subdomains take less time than the whole above so many entries an unknown: for a steady state, and in time.
const MOST_WHOLE_FILL: [f64; 2] = [1200.0, 1650.0];
/// Where they take few iterations, and are so many that no rank waits, they do from this share of that on. It is fitted to a
/// bend at Ha = 100.
const MANY_SUBDOMAINS: usize = 8;
const EASY_FILL_SHARE: f64 = 0.6;
/// The time of a symmetric factorisation, over an LU one's.
const SYMMETRIC_COST: f64 = 0.3;

/// An entry of the linearised equations' stiffness and mass, and the complex vectors with which their spectrum is outlined.
const PER_PENCIL_ENTRY: f64 = 36.0;
const ARNOLDI_VECTORS: f64 = 170.0;

/// What the solver of the electric potential takes for each quadratic node.
const PER_POTENTIAL_NODE: f64 = 600.0;

/// A rank's entries may fill this share of the range of PETSc's indices, since ranks differ.
const INDEX_SHARE: f64 = 0.9;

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

/// A field's size.
#[derive(Clone)]
struct Size {
    element: Element,
    components: f64,
    dofs: f64,
    /// Whether it is so with the flow.
    is_solved: bool,
}

/// A problem's size.
#[derive(Clone)]
pub struct Forecast {
    counts: Counts,
    ranks: f64,
    index: Indices,
    fields: Vec<Size>,
    /// The numbers that are frozen in a cell.
    frozen: f64,
    /// The numbers that curved cells' maps add to a cell's, on the mean.
    jacobians: f64,
    /// Those that the temperature's kernels keep of a cell, in both precisions.
    thermal: f64,
    /// Those that the scheme keeps beside `VECTORS`.
    more_vectors: f64,
    /// The electric potential's unknowns, if it is solved for.
    potential: f64,
    /// The share of the cells that are no insulators. Only those have unknowns of the flow and the magnetic field in any matrix.
    solved_share: f64,
    /// The triangles that the symmetric factors keep: two with the skew part of a rotation, or else one.
    sides: f64,
}

impl Forecast {
    pub fn new(counts: Counts, problem: &Problem, ranks: usize) -> Self {
        let index = Indices::of(&problem.fields);
        let size = |(at, field): (usize, &crate::field::Field)| Size {
            element: field.element(counts.dim),
            components: field.components() as f64,
            dofs: field.dofs(&counts),
            is_solved: (at > index.pressure || problem.given_flow().is_none())
                && (Some(at) != index.magnetic || problem.has_field() || problem.seeks_modes)
                && (Some(at) != index.temperature || problem.is_buoyant()),
        };
        let degrees = problem.degrees(counts.dim);
        let [straight, curved] = [1, counts.map_degree].map(|map_degree| degrees.sizes(map_degree));
        let frozen = |sizes: Sizes| {
            (sizes.points * (sizes.frozen_per_point() + usize::from(problem.applied.is_some()) * sizes.dim)
                + usize::from(problem.is_implicit) * sizes.slopes()) as f64
        };
        let curved_share = counts.curved / counts.cells();
        Self {
            counts,
            ranks: ranks as f64,
            index,
            fields: problem.fields.iter().enumerate().map(size).collect(),
            frozen: frozen(straight) + curved_share * (frozen(curved) - frozen(straight)),
            jacobians: curved_share * (curved.geometry() - straight.geometry()) as f64,
            thermal: problem.heat.as_ref().map_or(0.0, |heat| {
                let of_cell = |sizes: Sizes| {
                    let frozen = heat.buoyancy.as_ref().map_or(sizes.carrier(), |buoyancy| {
                        sizes.carried() + sizes.points * sizes.lift_per_point(!buoyancy.depends_on_position())
                    });
                    (4 + sizes.dim + frozen + sizes.points + sizes.velocity_nodes) as f64
                };
                of_cell(straight) + curved_share * (of_cell(curved) - of_cell(straight))
            }),
            more_vectors: f64::from(problem.scheme.order() > 1)
                + f64::from(problem.is_implicit) * NEWTON_VECTORS,
            potential: 0.0,
            solved_share: 1.0,
            sides: 1.0 + f64::from(problem.rotation.is_some()),
        }
    }

    /// For a run whose output has what is derived from the fields of this `problem`.
    pub fn with_derived(self, problem: &Problem) -> Self {
        let [vertices, edges, ..] = self.counts.entities;
        Self {
            potential: f64::from(problem.has_field() && problem.components() == 3) * (vertices + edges),
            ..self
        }
    }

    pub(super) fn solved_in(self, solved_share: f64) -> Self {
        Self { solved_share, ..self }
    }

    pub fn cells(&self) -> f64 {
        self.counts.cells()
    }

    /// Of each field.
    pub fn dofs(&self) -> Vec<f64> {
        self.fields.iter().map(|field| field.dofs).collect()
    }

    pub fn unknowns(&self) -> f64 {
        self.dofs().iter().sum()
    }

    /// Whether PETSc's index type can count a rank's entries of the assembled system.
    pub fn fits_indices(&self) -> bool {
        self.entries() / self.ranks < INDEX_SHARE * Index::MAX as f64
    }

    fn couplings(&self, rows: usize, columns: usize) -> f64 {
        couplings(&self.counts, &self.fields[rows].element, &self.fields[columns].element)
    }

    fn solved(&self) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(|&field| self.fields[field].is_solved)
    }

    /// The entries of the assembled system, in which every field is coupled with the velocity.
    fn entries(&self) -> f64 {
        let Indices { velocity, pressure, .. } = self.index;
        let block = |rows: usize, columns: usize| {
            self.fields[rows].components * self.fields[columns].components * self.couplings(rows, columns)
        };
        let of_field = |field: usize| {
            f64::from(field != pressure) * block(field, field)
                + f64::from(field != velocity && self.fields[velocity].is_solved)
                    * 2.0
                    * block(velocity, field)
        };
        self.solved().map(|field| self.share_of(field) * of_field(field)).sum()
    }

    fn share_of(&self, field: usize) -> f64 {
        if Some(field) == self.index.temperature { 1.0 } else { self.solved_share }
    }

    /// The unknowns that a plan factors together.
    fn factored_unknowns(&self, plan: &Plan) -> f64 {
        let is_factored = |field: &usize| match plan {
            Plan::Factored => true,
            Plan::Symmetric | Plan::Subdomains(_) => Some(*field) != self.index.temperature,
            Plan::Split { methods, .. } => methods[*field] == Method::Direct,
        };
        self.solved().filter(is_factored).map(|field| self.share_of(field) * self.fields[field].dofs).sum()
    }

    /// The entries for each of so many `unknowns` in their LU factors. Nested dissection cuts a slab as a plane until
    /// its pieces are cubes.
    fn fill(&self, unknowns: f64, scales: &MeshScales) -> f64 {
        let mut across = scales.across;
        across.sort_by(f64::total_cmp);
        let [fewest, middle, most] = across;
        let layers = if self.counts.dim == 2 {
            LAYERS_PER_HALVING_2D * middle.log2()
        } else {
            LAYERS_OF_CUBE + LAYERS_PER_HALVING_3D * (middle / fewest).log2()
        };
        unknowns / (middle * most) * layers.max(1.0) * if scales.periodic { PERIODIC_FILL } else { 1.0 }
    }

    /// Into how many the problem would be cut.
    pub(super) fn subdomains(&self) -> usize {
        (self.factored_unknowns(&Plan::Symmetric) / SUBDOMAIN).log2().round().exp2() as usize
    }

    pub(super) fn prefers_subdomains(&self, scales: &MeshScales, is_steady: bool, is_easy: bool) -> bool {
        let share = if is_easy && self.subdomains() >= MANY_SUBDOMAINS { EASY_FILL_SHARE } else { 1.0 };
        self.symmetric_size(1, scales)[1] > share * MOST_WHOLE_FILL[usize::from(!is_steady)]
    }

    /// The unknowns of so many subdomains together, the entries for each in their symmetric factors, and the unknowns in a
    /// layer across one of them. One side, which is taken to be the middle one, is never cut.
    fn symmetric_size(&self, count: usize, scales: &MeshScales) -> [f64; 3] {
        let mut across = scales.across;
        across.sort_by(f64::total_cmp);
        let mut pieces = [1.0; 3];
        for _ in 0..count.ilog2() {
            pieces[if across[0] / pieces[0] > across[2] / pieces[2] { 0 } else { 2 }] *= 2.0;
        }
        let width = |axis: usize| across[axis] / pieces[axis] + OVERLAP * f64::from(pieces[axis] > 1.0);
        let each = self.factored_unknowns(&Plan::Symmetric)
            * (0..3).map(|axis| width(axis) / across[axis]).product::<f64>();
        let mut scales = scales.clone();
        scales.across = [0, 1, 2].map(width);
        scales.periodic &= count == 1;
        let layer = each / scales.across.into_iter().fold(1.0, f64::max);
        [count as f64 * each, SYMMETRIC_FILL * self.fill(each, &scales), layer]
    }

    fn symmetric_bytes(&self, count: usize, scales: &MeshScales) -> f64 {
        let [unknowns, fill, layer] = self.symmetric_size(count, scales);
        let in_cell: f64 = self
            .solved()
            .filter(|&field| Some(field) != self.index.temperature)
            .map(|field| self.fields[field].components * self.fields[field].element.size() as f64)
            .sum();
        // The cells' matrices make way for the factors.
        let of_cells = 0.5 * DOUBLE * in_cell.powi(2) * self.cells();
        let factors = (WORD * unknowns * fill + f64::from(count > 1) * KEPT_SHARE * of_cells).max(of_cells);
        let krylov_vectors = if count == 1 { FEW_KRYLOV_VECTORS } else { COUPLED_KRYLOV_VECTORS };
        let at_once = self.ranks.min(if count == 1 { 4.0 } else { count as f64 });
        self.shared_bytes(krylov_vectors) + self.sides * (factors + at_once * PER_FRONT * layer.powi(2))
    }

    /// What a plan's factorisations cost, in iterations with multigrid.
    pub(super) fn factoring_cost(&self, plan: &Plan, scales: &MeshScales) -> f64 {
        let unknowns = self.factored_unknowns(plan);
        let work = match *plan {
            Plan::Symmetric => self.sides * SYMMETRIC_COST * self.fill(unknowns, scales).powf(1.5),
            Plan::Subdomains(count) => {
                let [overlapping, fill, _] = self.symmetric_size(count, scales);
                self.sides * SYMMETRIC_COST * overlapping / unknowns * (fill / SYMMETRIC_FILL).powf(1.5)
            }
            _ => self.fill(unknowns, scales).powf(1.5),
        };
        f64::from(unknowns > 0.0) * (LEAST_FACTORING_ITERATIONS + work / FILL_PER_ITERATION)
    }

    /// The same for one field's block.
    pub(super) fn block_factoring_cost(&self, field: usize, scales: &MeshScales) -> f64 {
        LEAST_FACTORING_ITERATIONS + self.fill(self.fields[field].dofs, scales).powf(1.5) / FILL_PER_ITERATION
    }

    /// The least that any run of this problem takes, summed over the ranks.
    pub fn least_bytes(&self) -> f64 {
        self.split_bytes(&vec![Method::Incomplete; self.fields.len()], false, true)
    }

    fn shared_bytes(&self, krylov_vectors: f64) -> f64 {
        self.shared_bytes_in(DOUBLE, PETSC_VECTORS + krylov_vectors)
    }

    /// With the frozen fields in numbers of this `precision`.
    fn shared_bytes_in(&self, precision: f64, krylov_vectors: f64) -> f64 {
        let vectors = VECTORS + krylov_vectors + self.more_vectors;
        self.ranks * (PER_RANK + PER_PEER * self.ranks.min(MOST_PEERS))
            + PER_POTENTIAL_NODE * self.potential
            + self.overlap()
                * self.counts.cells()
                * (PER_CELL + precision * self.frozen + (DOUBLE + WORD) * (self.jacobians + self.thermal))
            + (1.0 + GHOSTED_SHARE * (self.overlap() - 1.0)) * DOUBLE * vectors * self.unknowns()
    }

    /// The cells with their ghosts, over the cells.
    fn overlap(&self) -> f64 {
        let dim = self.counts.dim as f64;
        let bricks = (self.counts.cells() / if dim == 2.0 { 2.0 } else { 6.0 }).powf(1.0 / dim);
        (1.0 + 2.0 * (self.ranks.powf(1.0 / dim) - 1.0) / bricks).powf(dim).min(self.ranks)
    }

    fn block_bytes(&self, field: usize, method: Method, is_coupled: bool) -> f64 {
        let Size { element, components, .. } = &self.fields[field];
        let [vertices, edges, ..] = self.counts.entities;
        let is_nodal = element.family() == Family::Lagrange;
        let functions = if is_coupled { components * components } else { 1.0 };
        let entries = functions * self.couplings(field, field);
        let index = WORD / if is_nodal { functions } else { element.degree.pow(2) as f64 };
        let factors = entries * (PADDING[0] * HALF_WORD + PADDING[1] * index) * self.overlap();
        match method {
            Method::Incomplete => factors,
            Method::Direct => entries * (WORD + index) * self.overlap() + PER_DIRECT_ENTRY * entries,
            Method::Multigrid if !is_nodal => {
                factors + REACHED_SHARE * entries * (DOUBLE + index) + PER_EDGE * edges
            }
            Method::Multigrid if element.degree == 1 => factors + PER_VERTEX * vertices,
            Method::Multigrid => factors + entries * (DOUBLE + index) + PER_VERTEX * vertices * functions,
        }
    }

    /// Without the factors of blocks.
    fn split_bytes(&self, methods: &[Method], is_coupled: bool, is_single: bool) -> f64 {
        let Indices { velocity, pressure, .. } = self.index;
        let krylov_vectors =
            if methods.contains(&Method::Multigrid) { MULTIGRID_KRYLOV_VECTORS } else { FEW_KRYLOV_VECTORS };
        let block = |field: usize| {
            self.block_bytes(
                field,
                if field == pressure { Method::Multigrid } else { methods[field] },
                is_coupled,
            )
        };
        let shared = if is_single {
            self.shared_bytes_in(WORD, SINGLE_KRYLOV_VECTORS)
        } else {
            self.shared_bytes(krylov_vectors + f64::from(is_coupled) * COUPLED_KRYLOV_VECTORS)
        };
        shared
            + PER_GRADIENT_ENTRY * self.couplings(velocity, pressure)
            + self.solved().map(block).sum::<f64>()
    }

    /// The LU factors of so many `unknowns`. Without MUMPS, each rank factors a copy of its own.
    fn factor_bytes(&self, unknowns: f64, scales: &MeshScales) -> f64 {
        PER_FACTOR_ENTRY * if HAS_MUMPS { 1.0 } else { self.ranks } * self.fill(unknowns, scales) * unknowns
    }

    /// What a field's block takes where it stands apart from the others' plan.
    pub(super) fn block_bytes_with_factors(&self, field: usize, method: Method, scales: &MeshScales) -> f64 {
        let dofs = self.fields[field].dofs;
        self.block_bytes(field, method, false)
            + DOUBLE * FEW_KRYLOV_VECTORS * dofs
            + f64::from(method == Method::Direct) * SCALAR_FILL * self.factor_bytes(dofs, scales)
    }

    /// As `Chooser` gives it.
    pub(super) fn bytes_for_modes(&self, modes: usize, width: usize, scales: &MeshScales) -> f64 {
        let unknowns = self.factored_unknowns(&Plan::Factored);
        let matrix = self.entries() * (DOUBLE + size_of::<Index>() as f64);
        (width * width) as f64 * (FACTORED_COPIES * matrix + self.factor_bytes(unknowns, scales))
            + PER_PENCIL_ENTRY * self.entries()
            + 2.0 * DOUBLE * unknowns * ARNOLDI_VECTORS.max(6.0 * modes as f64)
    }

    /// The peak, summed over the ranks.
    pub(super) fn bytes(&self, plan: &Plan, operator: OperatorKind, scales: &MeshScales) -> f64 {
        let matrix = self.entries() * (DOUBLE + size_of::<Index>() as f64);
        let factors = self.factor_bytes(self.factored_unknowns(plan), scales);
        let preconditioner = match plan {
            Plan::Split { methods, is_coupled } => {
                self.split_bytes(methods, *is_coupled, is_single(plan, operator, "")) + BLOCK_FILL * factors
            }
            Plan::Symmetric => self.symmetric_bytes(1, scales),
            Plan::Subdomains(count) => self.symmetric_bytes(*count, scales),
            Plan::Factored => self.shared_bytes(FEW_KRYLOV_VECTORS) + FACTORED_COPIES * matrix + factors,
        };
        preconditioner + if operator == OperatorKind::Assembled { SPLIT_COPIES * matrix } else { 0.0 }
    }
}
