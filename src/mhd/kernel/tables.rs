//! The small matrices that take a cell's coefficients to values at points and to modes, and back.

use super::simd::Lanes;
use crate::element::{Element, Modes, Rule, Shape, binomial};

/// The lengths of a kernel's loops. Where they are constants the compiler specialises the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub dim: usize,
    pub velocity_nodes: usize,
    /// As many as the modes of the velocity's gradient.
    pub pressure_nodes: usize,
    pub magnetic_dofs: usize,
    pub field_modes: usize,
    pub current_modes: usize,
    pub points: usize,
}

impl Sizes {
    pub const fn new(
        dim: usize,
        [velocity_nodes, pressure_nodes, magnetic_dofs, field_modes, current_modes, points]: [usize; 6],
    ) -> Self {
        Self { dim, velocity_nodes, pressure_nodes, magnetic_dofs, field_modes, current_modes, points }
    }

    /// The unknowns of a cell: velocity, then pressure, then magnetic field.
    pub const fn dofs(&self) -> usize {
        self.dim * self.velocity_nodes + self.pressure_nodes + self.magnetic_dofs
    }

    /// In 2D a curl has only its third component.
    pub const fn curl_components(&self) -> usize {
        2 * self.dim - 3
    }
}

/// A matrix, held by columns and by rows.
pub struct Table {
    by_columns: Vec<f64>,
    by_rows: Vec<f64>,
}

/// `output[r..r + R] = ` (or `+=`) rows `r..r + R` of `matrix` times `input`, with all sums in registers.
#[inline(always)]
fn rows<V: Lanes, const C: usize, const R: usize, const ADD: bool>(
    matrix: &[f64],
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
            let entry = V::splat(column[row]);
            for c in 0..C {
                sums[row][c] = entry.mul_add(values[c], sums[row][c]);
            }
        }
    }
    output[r..r + R].copy_from_slice(&sums);
}

/// Works in blocks of about twelve sums: enough to hide the latency of a multiply-add, and few enough for
/// sixteen registers.
#[inline(always)]
fn multiply<V: Lanes, const C: usize, const ADD: bool>(
    matrix: &[f64],
    input: &[[V; C]],
    output: &mut [[V; C]],
) {
    let matrix = &matrix[..input.len() * output.len()];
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
    } else {
        blocks!(12 6 4 3 2 1);
    }
}

impl Table {
    fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let by_rows: Vec<f64> = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Self {
            by_columns: (0..rows * columns).map(|at| by_rows[at % rows * columns + at / rows]).collect(),
            by_rows,
        }
    }

    /// `output = self input`, for `C` components at once.
    #[inline(always)]
    pub fn evaluate<V: Lanes, const C: usize>(&self, input: &[[V; C]], output: &mut [[V; C]]) {
        multiply::<V, C, false>(&self.by_columns, input, output);
    }

    /// `output += selfᵀ input`, for `C` components at once.
    #[inline(always)]
    pub fn integrate<V: Lanes, const C: usize>(&self, input: &[[V; C]], output: &mut [[V; C]]) {
        multiply::<V, C, true>(&self.by_rows, input, output);
    }
}

/// The kernel's rule. It is exact for convection and for the coupling: the energy law rests on that.
pub fn quadrature(velocity: &Element, magnetic: &Element) -> Rule {
    Rule::new(velocity.dim, (3 * velocity.degree - 1).max(velocity.degree + 2 * magnetic.degree - 1))
}

/// Modes are those of `element::Modes`. Where a row stands for a mode and a reference component, the
/// component runs fastest.
pub struct Tables {
    pub sizes: Sizes,
    pub weights: Vec<f64>,
    /// Velocity nodes to points.
    pub velocity: Table,
    /// The means of the products of the velocity's functions.
    pub velocity_mass: Table,
    /// Velocity nodes to the modes of the gradient.
    pub gradient: Table,
    /// Pressure nodes to modes.
    pub pressure: Table,
    /// Magnetic unknowns to the modes of the field.
    pub field: Table,
    /// Magnetic unknowns to the modes of the curl.
    pub curl: Table,
    /// The modes of the gradient, of the field and of the curl, each to points.
    pub gradient_modes: Table,
    pub field_modes: Table,
    pub current_modes: Table,
}

impl Tables {
    pub fn new([velocity, pressure, magnetic]: [&Element; 3]) -> Self {
        let (dim, k, m) = (velocity.dim, velocity.degree, magnetic.degree);
        let rule = quadrature(velocity, magnetic);
        let modes = Modes::new(dim, (k - 1).max(m), &rule);
        let points = rule.points.len();
        let sizes = Sizes::new(
            dim,
            [
                velocity.size(),
                binomial(k - 1 + dim, dim),
                magnetic.size(),
                modes.count(m),
                modes.count(m - 1),
                points,
            ],
        );

        let to_modes = |element: &Element,
                        count: usize,
                        components: usize,
                        pick: &dyn Fn(&Shape, usize) -> f64| {
            let shapes = element.tabulate(&rule.points);
            Table::new(count * components, element.size(), |row, function| {
                modes.coefficient(row / components, |point| pick(&shapes[point][function], row % components))
            })
        };
        let to_points = |count: usize| Table::new(points, count, |point, mode| modes.values[(point, mode)]);
        let (velocity_shapes, curls) = (velocity.tabulate(&rule.points), sizes.curl_components());
        Self {
            velocity: Table::new(points, velocity.size(), |point, node| {
                velocity_shapes[point][node].value[0]
            }),
            velocity_mass: Table::new(velocity.size(), velocity.size(), |i, j| {
                velocity_shapes
                    .iter()
                    .zip(&rule.weights)
                    .map(|(shapes, weight)| weight * shapes[i].value[0] * shapes[j].value[0])
                    .sum()
            }),
            gradient: to_modes(velocity, sizes.pressure_nodes, dim, &|shape, axis| shape.derivative[axis]),
            pressure: to_modes(pressure, sizes.pressure_nodes, 1, &|shape, _| shape.value[0]),
            field: to_modes(magnetic, sizes.field_modes, dim, &|shape, axis| shape.value[axis]),
            curl: to_modes(magnetic, sizes.current_modes, curls, &|shape, axis| {
                shape.derivative[3 - curls + axis]
            }),
            gradient_modes: to_points(sizes.pressure_nodes),
            field_modes: to_points(sizes.field_modes),
            current_modes: to_points(sizes.current_modes),
            weights: rule.weights,
            sizes,
        }
    }
}
