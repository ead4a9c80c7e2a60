//! A magnetic field given at the points of a tensor-product grid.
//!
//! Each component is interpolated by monotone cubics, one axis after another. Unlike a spline, they do not
//! overshoot at the edge of a magnet: the field stays between its values at the corners of the cell.

use std::array::from_fn;

use crate::element::vector::Vector;

#[derive(Debug)]
pub struct Grid {
    /// Ascending, and empty where the field does not vary along the axis.
    axes: [Vec<f64>; 3],
    values: Vec<Vector>,
}

impl Grid {
    /// In `values`, x runs fastest.
    pub fn new(axes: [Vec<f64>; 3], values: Vec<Vector>) -> Self {
        assert_eq!(values.len(), axes.iter().map(|axis| axis.len().max(1)).product::<usize>());
        Self { axes, values }
    }

    /// The least and greatest coordinate along an axis, if the field varies along it.
    pub fn range(&self, axis: usize) -> Option<[f64; 2]> {
        match self.axes[axis][..] {
            [least, .., greatest] => Some([least, greatest]),
            _ => None,
        }
    }

    /// Outside the grid it has the value at the nearest point of it.
    pub fn at(&self, point: Vector) -> Vector {
        let stencils: [_; 3] = from_fn(|axis| Stencil::new(&self.axes[axis], point[axis]));
        let [along_x, along_y, along_z] = &stencils;
        let [nx, ny, _] = self.axes.each_ref().map(|axis| axis.len().max(1));
        along_z.apply(|k| along_y.apply(|j| along_x.apply(|i| self.values[(k * ny + j) * nx + i])))
    }
}

/// The two ends of the interval that holds a coordinate, and their neighbours where they have them.
#[derive(Default)]
struct Stencil {
    first: usize,
    intervals: usize,
    widths: [f64; 3],
    /// Which of the intervals holds the coordinate.
    inside: usize,
    /// How far along that interval it is, from 0 to 1.
    share: f64,
}

impl Stencil {
    fn new(axis: &[f64], coordinate: f64) -> Self {
        let [_, inner @ .., _] = axis else { return Self::default() };
        let left = inner.partition_point(|&node| node <= coordinate);
        let first = left.saturating_sub(1);
        let intervals = (left + 2).min(axis.len() - 1) - first;
        Self {
            first,
            intervals,
            widths: from_fn(|i| if i < intervals { axis[first + i + 1] - axis[first + i] } else { 1.0 }),
            inside: left - first,
            share: ((coordinate - axis[left]) / (axis[left + 1] - axis[left])).clamp(0.0, 1.0),
        }
    }

    fn apply(&self, value_at_node: impl Fn(usize) -> Vector) -> Vector {
        if self.intervals == 0 {
            return value_at_node(0);
        }
        let values: [Vector; 4] =
            from_fn(|i| if i <= self.intervals { value_at_node(self.first + i) } else { [0.0; 3] });
        from_fn(|component| self.cubic(values.map(|value| value[component])))
    }

    fn cubic(&self, values: [f64; 4]) -> f64 {
        let Self { intervals, widths, inside, share, .. } = *self;
        let chords: [_; 3] =
            from_fn(|i| Chord { width: widths[i], slope: (values[i + 1] - values[i]) / widths[i] });
        let slope = |node: usize| match node {
            _ if intervals == 1 => chords[0].slope,
            0 => end_slope(chords[0], chords[1]),
            _ if node == intervals => end_slope(chords[node - 1], chords[node - 2]),
            _ => inner_slope(chords[node - 1], chords[node]),
        };
        let chord = chords[inside];
        let rest = 1.0 - share;
        let bend = rest * (slope(inside) - chord.slope) - share * (slope(inside + 1) - chord.slope);
        values[inside] + share * chord.width * (chord.slope + rest * bend)
    }
}

/// The straight line between two neighbouring values.
#[derive(Clone, Copy)]
struct Chord {
    width: f64,
    slope: f64,
}

impl Chord {
    /// A cubic is monotone if its slopes at both ends lie between 0 and 3 times its chord's.
    fn limit(self, slope: f64) -> f64 {
        let steepest = 3.0 * self.slope;
        slope.max(steepest.min(0.0)).min(steepest.max(0.0))
    }
}

/// Fritsch and Butland's harmonic mean. The weights are a parabola's, since theirs lose an order of accuracy
/// where the spacing jumps. On an even grid the two agree.
fn inner_slope(left: Chord, right: Chord) -> f64 {
    let product = left.slope * right.slope;
    if product <= 0.0 {
        return 0.0;
    }
    let mean = product * (left.width + right.width) / (left.width * left.slope + right.width * right.slope);
    left.limit(right.limit(mean))
}

/// That of the parabola through the last three values.
fn end_slope(last: Chord, next: Chord) -> f64 {
    last.limit(last.slope + (last.slope - next.slope) * last.width / (last.width + next.width))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::element::vector::{norm, sub};

    fn sampled(axes: [Vec<f64>; 3], mut field: impl FnMut(Vector) -> Vector) -> Grid {
        let [xs, ys, zs] = axes.clone().map(|axis| if axis.is_empty() { vec![0.0] } else { axis });
        let mut values = Vec::new();
        for &z in &zs {
            for &y in &ys {
                values.extend(xs.iter().map(|&x| field([x, y, z])));
            }
        }
        Grid::new(axes, values)
    }

    /// From 0 to 1.
    fn uneven(rng: &mut Rng) -> Vec<f64> {
        let mut axis: Vec<f64> = (0..rng.usize(..6)).map(|_| rng.f64()).chain([0.0, 1.0]).collect();
        axis.sort_by(f64::total_cmp);
        axis
    }

    #[test]
    fn trilinear_fields_are_exact_and_constant_outside() {
        let mut rng = Rng::with_seed(1);
        let field = |[x, y, z]: Vector| [1.0 + 2.0 * x - y + 3.0 * z, x * y * z, -4.0];
        for _ in 0..500 {
            let grid = sampled(from_fn(|_| uneven(&mut rng)), field);
            let point: Vector = from_fn(|_| 1.4 * rng.f64() - 0.2);
            assert!(norm(sub(grid.at(point), field(point.map(|x| x.clamp(0.0, 1.0))))) < 1e-12);
        }
    }

    #[test]
    fn rough_values_are_met_and_never_overshot() {
        let mut rng = Rng::with_seed(2);
        for _ in 0..500 {
            let grid = sampled(from_fn(|_| uneven(&mut rng)), |_| from_fn(|_| rng.f64().powi(4)));
            let [nx, ny, _] = grid.axes.each_ref().map(Vec::len);
            let cell = grid.axes.each_ref().map(|axis| rng.usize(..axis.len() - 1));
            let corners: [Vector; 8] = from_fn(|corner| {
                let [i, j, k] = from_fn(|axis| cell[axis] + ((corner >> axis) & 1));
                let value = grid.values[(k * ny + j) * nx + i];
                assert!(
                    norm(sub(grid.at([grid.axes[0][i], grid.axes[1][j], grid.axes[2][k]]), value)) < 1e-14
                );
                value
            });
            let value = grid.at(from_fn(|axis| {
                let ends = &grid.axes[axis][cell[axis]..];
                ends[0] + rng.f64() * (ends[1] - ends[0])
            }));
            for i in 0..3 {
                assert!(corners.iter().any(|corner| corner[i] <= value[i] + 1e-14));
                assert!(corners.iter().any(|corner| corner[i] >= value[i] - 1e-14));
            }
        }
    }

    #[test]
    fn the_order_is_three_even_where_the_spacing_jumps() {
        let field = |[x, _, z]: Vector| [(x + 0.5 * z).exp(), 0.0, (x - z).atan()];
        let error = |cells: usize| {
            let axis: Vec<f64> =
                (0..=cells).map(|i| (i as f64 + 0.5 * (i % 2) as f64) / cells as f64).collect();
            let grid = sampled([axis.clone(), vec![], axis], field);
            let mut rng = Rng::with_seed(3);
            let points = (0..3000).map(|_| from_fn(|_| rng.f64()));
            points.map(|point| norm(sub(grid.at(point), field(point)))).fold(0.0, f64::max)
        };
        let order = (error(16) / error(64)).log2() / 2.0;
        assert!(order > 2.8, "{order}");
    }

    #[test]
    fn a_step_is_a_cubic_between_two_plateaus() {
        let grid = sampled([vec![], vec![-1.0, 0.0, 1.0, 2.0], vec![]], |[_, y, _]| [y.clamp(0.0, 1.0); 3]);
        assert_eq!([-0.5, 0.25, 1.5].map(|y| grid.at([7.0, y, -7.0])[0]), [0.0, 0.15625, 1.0]);
        assert_eq!([0, 1, 2].map(|axis| grid.range(axis)), [None, Some([-1.0, 2.0]), None]);
    }
}
