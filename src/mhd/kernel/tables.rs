//! The small matrices that take a cell's coefficients to values at points and to modes, and back.

use nalgebra::DMatrix;

use super::algebra::{add_scaled, scale};
use super::simd::Lanes;
use crate::element::{Element, Modes, Rule, Shape, binomial};
use crate::real::Real;

/// The lengths of a kernel's loops. Where they are constants the compiler specialises the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// The components of a vector. With three in 2D, the kernel is that of 3D, and its derivatives along z are zero.
    pub dim: usize,
    pub velocity_nodes: usize,
    pub pressure_nodes: usize,
    /// 0 in a model without a magnetic field.
    pub magnetic_dofs: usize,
    /// The first of those, which belong to the edges.
    pub edge_dofs: usize,
    /// Of the velocity's gradient, and of the pressure.
    pub gradient_modes: usize,
    /// Of the divergence of a heat flux.
    pub divergence_modes: usize,
    pub field_modes: usize,
    pub current_modes: usize,
    pub points: usize,
    /// Whether each point has a Jacobian of its own. The modes are then the points.
    pub is_curved: bool,
}

impl Sizes {
    /// For Taylor–Hood with velocity of degree `k`, Nédélec of order `m` unless that is 0, and a rule of so many
    /// `points`, on straight cells.
    pub const fn new(dim: usize, k: usize, m: usize, points: usize) -> Self {
        Self {
            dim,
            velocity_nodes: binomial(k + dim, dim),
            pressure_nodes: binomial(k - 1 + dim, dim),
            magnetic_dofs: m * binomial(m + dim, dim - 1),
            edge_dofs: m * binomial(dim + 1, 2),
            gradient_modes: binomial(k - 1 + dim, dim),
            divergence_modes: binomial(k - 2 + dim, dim),
            field_modes: if m == 0 { 0 } else { binomial(m + dim, dim) },
            current_modes: binomial(m + dim - 1, dim),
            points,
            is_curved: false,
        }
    }

    fn curved(self) -> Self {
        let magnetic = if self.has_field() { self.points } else { 0 };
        Self {
            gradient_modes: self.points,
            field_modes: magnetic,
            current_modes: magnetic,
            is_curved: true,
            ..self
        }
    }

    pub const fn has_field(&self) -> bool {
        self.magnetic_dofs > 0
    }

    /// The Jacobians that a cell has.
    pub const fn jacobians(&self) -> usize {
        if self.is_curved { self.points } else { 1 }
    }

    /// The numbers that describe a cell: its material, its size, and each Jacobian's inverse and volume.
    pub const fn geometry(&self) -> usize {
        4 + self.jacobians() * (self.dim * self.dim + 1)
    }

    /// The numbers that are frozen at a point: û, B̂ if there is one, and ½ div û.
    pub const fn frozen_per_point(&self) -> usize {
        if self.has_field() { 2 * self.dim + 1 } else { self.dim + 1 }
    }

    /// Those of a cell.
    pub const fn frozen(&self) -> usize {
        self.points * self.frozen_per_point()
    }

    /// The numbers that Newton's terms need beside those: the modes of grad û and of curl B̂.
    pub const fn slopes(&self) -> usize {
        self.gradient_modes * self.dim * self.dim + 3 * self.current_modes
    }

    /// The unknowns of a cell: velocity, then pressure, then magnetic field.
    pub const fn dofs(&self) -> usize {
        self.dim * self.velocity_nodes + self.pressure_nodes + self.magnetic_dofs
    }

    /// In 2D a curl has only its third component.
    pub const fn curl_components(&self) -> usize {
        2 * self.dim - 3
    }

    /// The edges' block of the field's table. Their functions are linear, or of a degree below the order.
    pub fn edge_field(&self) -> Corner {
        Corner {
            rows: self.current_modes.max(self.dim + 1).min(self.field_modes) * self.dim,
            columns: self.edge_dofs,
        }
    }

    /// The edges' block of the curl's table. Their functions are Whitney's or gradients: the curl is constant.
    pub fn edge_curl(&self) -> Corner {
        let modes = if self.is_curved { self.current_modes } else { self.current_modes.min(1) };
        Corner { rows: modes * self.curl_components(), columns: self.edge_dofs }
    }
}

/// A matrix, held by columns and by rows.
pub struct Table<T> {
    by_columns: Vec<T>,
    by_rows: Vec<T>,
}

/// `output[r..r + R] = ` (or `+=`) rows `r..r + R` of `matrix` times `input`, with all sums in registers.
#[inline(always)]
fn rows<V: Lanes, const C: usize, const R: usize, const ADD: bool>(
    matrix: &[V::Real],
    r: usize,
    input: &[[V; C]],
    output: &mut [[V; C]],
) {
    let mut sums = [[V::zeroed(); C]; R];
    if ADD {
        sums.copy_from_slice(&output[r..r + R]);
    }
    for (column, values) in matrix.chunks_exact(output.len()).zip(input) {
        let column = &column[r..r + R];
        for row in 0..R {
            let entry = V::broadcast(column[row]);
            for c in 0..C {
                sums[row][c] = entry.mul_add(values[c], sums[row][c]);
            }
        }
    }
    output[r..r + R].copy_from_slice(&sums);
}

/// Works in blocks of nine to twelve sums: enough to hide the latency of a multiply-add, and few enough for
/// sixteen registers. Twelve sums of three components would spill.
#[inline(always)]
fn multiply<V: Lanes, const C: usize, const ADD: bool>(
    matrix: &[V::Real],
    input: &[[V; C]],
    output: &mut [[V; C]],
) {
    let matrix = &matrix[..input.len() * output.len()];
    // With a length that it knows, the compiler unrolls the loops, and the kernel outgrows the cache of decoded instructions.
    let input = &input[..std::hint::black_box(input.len())];
    let mut r = 0;
    macro_rules! blocks {
        ($($height:literal)*) => {$(
            // A block is taken only if it does not leave a single row behind.
            while $height * C <= 12 && output.len() - r >= $height && ($height <= 2 || r + $height + 1 != output.len()) {
                rows::<V, C, $height, ADD>(matrix, r, input, output);
                r += $height;
            }
        )*};
    }
    if C == 1 && output.len().is_multiple_of(10) {
        blocks!(10);
    } else if C == 1 {
        blocks!(12 8 6 4 3 2 1);
    } else {
        blocks!(6 3 2 1);
    }
}

impl<T: Real> Table<T> {
    fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let by_rows: Vec<T> =
            (0..rows * columns).map(|at| T::of(entry(at / columns, at % columns))).collect();
        Self {
            by_columns: (0..rows * columns).map(|at| by_rows[at % rows * columns + at / rows]).collect(),
            by_rows,
        }
    }

    /// `output = self input`, for `C` components at once.
    #[inline(always)]
    pub fn evaluate<V: Lanes<Real = T>, const C: usize>(&self, input: &[[V; C]], output: &mut [[V; C]]) {
        multiply::<V, C, false>(&self.by_columns, input, output);
    }

    /// One `row` of `self input`, where each entry of `input` is a matrix.
    #[inline(always)]
    pub fn evaluate_row<V: Lanes<Real = T>, const M: usize, const N: usize>(
        &self,
        row: usize,
        input: &[[[V; N]; M]],
    ) -> [[V; N]; M] {
        let entries = &self.by_rows[row * input.len()..][..input.len()];
        let mut sums = input[0];
        for i in 0..M {
            sums[i] = scale(V::broadcast(entries[0]), &input[0][i]);
        }
        for column in 1..input.len() {
            for i in 0..M {
                add_scaled(&mut sums[i], V::broadcast(entries[column]), &input[column][i]);
            }
        }
        sums
    }

    /// `output += selfᵀ input`, for `C` components at once.
    #[inline(always)]
    pub fn integrate<V: Lanes<Real = T>, const C: usize>(&self, input: &[[V; C]], output: &mut [[V; C]]) {
        multiply::<V, C, true>(&self.by_rows, input, output);
    }
}

/// The top left block of a table whose first columns are zero below it.
#[derive(Clone, Copy)]
pub struct Corner {
    rows: usize,
    columns: usize,
}

/// A table without the zeros below its `Corner`. Each call names the corner, so that it can be a constant.
pub struct SteppedTable<T> {
    corner: Table<T>,
    right: Table<T>,
}

impl<T: Real> SteppedTable<T> {
    fn new(rows: usize, columns: usize, corner: Corner, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            corner: Table::new(corner.rows, corner.columns, &entry),
            right: Table::new(rows, columns - corner.columns, |row, column| {
                entry(row, corner.columns + column)
            }),
        }
    }

    /// `output = self input`
    #[inline(always)]
    pub fn evaluate<V: Lanes<Real = T>>(&self, corner: Corner, input: &[[V; 1]], output: &mut [[V; 1]]) {
        let (left, right) = input.split_at(corner.columns);
        self.right.evaluate(right, output);
        multiply::<V, 1, true>(&self.corner.by_columns, left, &mut output[..corner.rows]);
    }

    /// `output += selfᵀ input`
    #[inline(always)]
    pub fn integrate<V: Lanes<Real = T>>(&self, corner: Corner, input: &[[V; 1]], output: &mut [[V; 1]]) {
        let (left, right) = output.split_at_mut(corner.columns);
        self.corner.integrate(&input[..corner.rows], left);
        self.right.integrate(input, right);
    }
}

/// The kernel's elements: Taylor–Hood, and Nédélec if the model has a magnetic field.
#[derive(Clone, Copy, Debug)]
pub struct Degrees {
    pub dim: usize,
    /// Of u and B.
    pub components: usize,
    pub velocity: usize,
    /// 0 if there is no field.
    pub magnetic: usize,
}

impl Degrees {
    /// The square of the distance of the velocity's nodes, in a cell of this `volume` that is cut from a cube.
    pub fn spacing_squared(&self, volume: f64) -> f64 {
        let square = if self.dim == 2 { 2.0 * volume } else { (6.0 * volume).cbrt().powi(2) };
        square / self.velocity.pow(2) as f64
    }

    /// For cells whose maps have up to this degree.
    pub fn sizes(self, map_degree: usize) -> Sizes {
        let mut sizes =
            Sizes::new(self.dim, self.velocity, self.magnetic, self.quadrature(map_degree).points.len());
        if self.components > self.dim {
            sizes = Sizes {
                dim: 3,
                magnetic_dofs: sizes.magnetic_dofs + sizes.field_modes,
                edge_dofs: 0,
                ..sizes
            };
        }
        if map_degree > 1 { sizes.curved() } else { sizes }
    }

    pub fn nedelec(self) -> Element {
        let is_axial = self.components > self.dim && self.magnetic > 0;
        if is_axial {
            Element::axial_nedelec(self.magnetic)
        } else {
            Element::nedelec(self.dim, self.magnetic)
        }
    }

    /// The kernel's rule, for cells whose maps have up to this degree. It is exact for convection and for the coupling: the
    /// energy law rests on that.
    pub fn quadrature(self, map_degree: usize) -> Rule {
        let straight = (3 * self.velocity - 1).max(self.velocity + 2 * self.magnetic - 1);
        // The map's cofactors raise the degree of convection.
        Rule::new(self.dim, straight + (self.dim - 1) * (map_degree - 1))
    }
}

/// Takes modes to the points, and back. In a curved cell each mode belongs to one point, so the table is diagonal.
pub struct ToPoints<T> {
    table: Table<T>,
    diagonal: Vec<T>,
}

impl<T: Real> ToPoints<T> {
    fn new(modes: &Modes, count: usize) -> Self {
        Self {
            table: Table::new(modes.values.nrows(), count, |point, mode| modes.values[(point, mode)]),
            diagonal: (0..count).map(|mode| T::of(modes.values[(mode, mode)])).collect(),
        }
    }

    /// As `Table` has it.
    #[inline(always)]
    pub fn evaluate<V: Lanes<Real = T>, const C: usize>(
        &self,
        n: Sizes,
        input: &[[V; C]],
        output: &mut [[V; C]],
    ) {
        if !n.is_curved {
            return self.table.evaluate(input, output);
        }
        for point in 0..n.points {
            output[point] = scale(V::broadcast(self.diagonal[point]), &input[point]);
        }
    }

    /// As `Table` has it.
    #[inline(always)]
    pub fn evaluate_row<V: Lanes<Real = T>, const M: usize, const N: usize>(
        &self,
        n: Sizes,
        point: usize,
        input: &[[[V; N]; M]],
    ) -> [[V; N]; M] {
        if !n.is_curved {
            return self.table.evaluate_row(point, input);
        }
        let mut value = input[point];
        for i in 0..M {
            value[i] = scale(V::broadcast(self.diagonal[point]), &value[i]);
        }
        value
    }

    /// As `Table` has it.
    #[inline(always)]
    pub fn integrate<V: Lanes<Real = T>, const C: usize>(
        &self,
        n: Sizes,
        input: &[[V; C]],
        output: &mut [[V; C]],
    ) {
        if !n.is_curved {
            return self.table.integrate(input, output);
        }
        for point in 0..n.points {
            add_scaled(&mut output[point], V::broadcast(self.diagonal[point]), &input[point]);
        }
    }
}

/// Modes are those of `element::Modes`. Where a row stands for a mode and a reference component, the
/// component runs fastest.
pub struct Tables<T> {
    pub sizes: Sizes,
    pub weights: Vec<T>,
    /// Velocity nodes to points.
    pub velocity: Table<T>,
    /// The means of the products of the velocity's functions.
    pub velocity_mass: Table<T>,
    /// Velocity nodes to the modes of the gradient.
    pub gradient: Table<T>,
    /// Pressure nodes to modes.
    pub pressure: Table<T>,
    /// Magnetic unknowns to the modes of the field.
    pub field: SteppedTable<T>,
    /// Magnetic unknowns to the modes of the curl.
    pub curl: SteppedTable<T>,
    /// The modes of the gradient, of the field and of the curl, each to points.
    pub gradient_modes: ToPoints<T>,
    pub field_modes: ToPoints<T>,
    pub current_modes: ToPoints<T>,
    /// The function 1 in the gradient's modes.
    pub unit: Vec<T>,
    /// The first `Sizes::dim` + 1 velocity nodes, which have the vertices among them, to their linear interpolant at the points.
    pub linear: Table<T>,
    /// A flux's modes to those of its divergence, and those to the gradient's.
    pub divergence: Table<T>,
    pub divergence_modes: Table<T>,
}

/// For each of so many `modes`, the coefficients of its L2 projection onto the functions that have these `shapes` at the points of a `rule`.
fn projections(rule: &Rule, modes: &Modes, count: usize, shapes: &[Vec<Shape>]) -> DMatrix<f64> {
    let weighted = |point: usize, value: f64| rule.weights[point].sqrt() * value;
    let basis = DMatrix::from_fn(shapes.len(), shapes[0].len(), |point, node| {
        weighted(point, shapes[point][node].value[0])
    });
    let targets =
        DMatrix::from_fn(shapes.len(), count, |point, mode| weighted(point, modes.values[(point, mode)]));
    basis.tr_mul(&basis).cholesky().expect("a mass matrix is positive").solve(&basis.tr_mul(&targets))
}

impl<T: Real> Tables<T> {
    pub fn new(degrees: Degrees, map_degree: usize) -> Self {
        let Degrees { dim, components, velocity: k, magnetic: m } = degrees;
        let rule = degrees.quadrature(map_degree);
        let sizes = degrees.sizes(map_degree);
        let Sizes { points, is_curved, .. } = sizes;
        let modes = if is_curved { Modes::collocated(&rule) } else { Modes::new(dim, (k - 1).max(m), &rule) };

        let velocity_shapes = Element::lagrange(dim, k).tabulate(&rule.points);
        let pressure_shapes = Element::lagrange(dim, k - 1).tabulate(&rule.points);
        let magnetic_shapes = degrees.nedelec().tabulate(&rule.points);
        let curls = sizes.curl_components();
        let gradient = |row: usize, node: usize| {
            modes.coefficient(row / components, |point| {
                velocity_shapes[point][node].derivative[row % components]
            })
        };
        let field = |row: usize, dof: usize| {
            modes.coefficient(row / components, |point| magnetic_shapes[point][dof].value[row % components])
        };
        let curl = |row: usize, dof: usize| {
            modes.coefficient(row / curls, |point| {
                magnetic_shapes[point][dof].derivative[3 - curls + row % curls]
            })
        };
        let linear = |point: usize, node: usize| if node <= dim { rule.points[point][node] } else { 0.0 };
        let projected = projections(&rule, &modes, sizes.gradient_modes, &pressure_shapes);
        let lower_modes = Modes::new(dim, k - 2, &rule);
        let divergence = |mode: usize, column: usize| {
            lower_modes.coefficient(mode, |point| {
                let parts = pressure_shapes[point].iter().zip(projected.column(column / components));
                parts.map(|(shape, part)| part * shape.derivative[column % components]).sum()
            })
        };
        let to_points = |count: usize| ToPoints::new(&modes, count);
        Self {
            velocity: Table::new(points, sizes.velocity_nodes, |point, node| {
                velocity_shapes[point][node].value[0]
            }),
            velocity_mass: Table::new(sizes.velocity_nodes, sizes.velocity_nodes, |i, j| {
                velocity_shapes
                    .iter()
                    .zip(&rule.weights)
                    .map(|(shapes, weight)| weight * shapes[i].value[0] * shapes[j].value[0])
                    .sum()
            }),
            gradient: Table::new(sizes.gradient_modes * components, sizes.velocity_nodes, gradient),
            pressure: Table::new(sizes.gradient_modes, sizes.pressure_nodes, |mode, node| {
                modes.coefficient(mode, |point| pressure_shapes[point][node].value[0])
            }),
            field: SteppedTable::new(
                sizes.field_modes * components,
                sizes.magnetic_dofs,
                sizes.edge_field(),
                field,
            ),
            curl: SteppedTable::new(
                sizes.current_modes * curls,
                sizes.magnetic_dofs,
                sizes.edge_curl(),
                curl,
            ),
            gradient_modes: to_points(sizes.gradient_modes),
            field_modes: to_points(sizes.field_modes),
            current_modes: to_points(sizes.current_modes),
            unit: (0..sizes.gradient_modes).map(|mode| T::of(modes.coefficient(mode, |_| 1.0))).collect(),
            linear: Table::new(points, components + 1, linear),
            divergence: Table::new(sizes.divergence_modes, sizes.gradient_modes * components, divergence),
            divergence_modes: Table::new(sizes.gradient_modes, sizes.divergence_modes, |mode, lower| {
                modes.coefficient(mode, |point| lower_modes.values[(point, lower)])
            }),
            weights: rule.weights.iter().copied().map(T::of).collect(),
            sizes,
        }
    }
}
