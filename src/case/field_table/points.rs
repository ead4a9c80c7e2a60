//! Sorts the rows of a table into a grid.

use std::array::from_fn;

use super::Checked;
use super::header::NAMES;
use crate::element::vector::{Vector, norm, sub};
use crate::mhd::applied::Grid;
use crate::text::rounded;

/// Numbers are the same if they differ by less than this share of their range, or for fields of their size.
const ROUNDING: f64 = 1e-9;

/// The noise in a coordinate that should be constant, as a share of the largest coordinate along any axis.
const NOISE: f64 = 1e-14;

/// In the units of the file, so that messages quote what the user wrote.
pub struct Row {
    pub line: usize,
    pub point: Vector,
    pub field: Vector,
}

/// Each quantity is divided by its entry in `divisors`.
pub fn grid(mut rows: Vec<Row>, divisors: [f64; 6]) -> Checked<Grid> {
    let largest = rows.iter().flat_map(|row| row.point).map(f64::abs).fold(0.0, f64::max);
    let axes: [Vec<f64>; 3] =
        from_fn(|axis| nodes(rows.iter().map(|row| row.point[axis]).collect(), largest));
    if axes.iter().all(|nodes| nodes.len() < 2) {
        return Err("it has fewer than two points. Give the field at two or more, one in each row".into());
    }
    for row in &mut rows {
        row.point =
            from_fn(|axis| axes[axis][axes[axis].partition_point(|&node| node <= row.point[axis]) - 1]);
    }
    rows.sort_by(|a, b| a.point.iter().rev().partial_cmp(b.point.iter().rev()).expect("they are finite"));

    let describe = |point: Vector| {
        let varying = (0..3).filter(|&axis| axes[axis].len() > 1);
        varying
            .map(|axis| format!("{} = {}", NAMES[axis], rounded(point[axis], 12)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    for [first, second] in rows.windows(2).map(|pair| [&pair[0], &pair[1]]) {
        if first.point == second.point && norm(sub(first.field, second.field)) > ROUNDING * norm(first.field)
        {
            return Err(format!(
                "line {}: the field at {} differs from that in line {}. Remove one of the rows, or name the \
                 coordinate that tells them apart x, y or z",
                second.line,
                describe(first.point),
                first.line
            ));
        }
    }
    rows.dedup_by_key(|row| row.point);

    // This ends at the first gap, so scattered points cost no more than their number.
    let [xs, ys, zs] = &axes;
    let points = zs.iter().flat_map(|&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z])));
    let mut given = rows.iter().map(|row| row.point);
    for point in points {
        if given.next() != Some(point) {
            return Err(format!(
                "the points do not fill a grid: there is no row for {}. Give the field at every combination of \
                 the coordinates, with each coordinate rounded alike in all rows",
                describe(point)
            ));
        }
    }

    let axes = from_fn(|axis| match &axes[axis][..] {
        [_] => Vec::new(),
        nodes => nodes.iter().map(|node| node / divisors[axis]).collect(),
    });
    Ok(Grid::new(axes, rows.iter().map(|row| from_fn(|i| row.field[i] / divisors[3 + i])).collect()))
}

/// Ascending. Of coordinates that differ only by rounding, the least stands for all.
fn nodes(mut coordinates: Vec<f64>, largest: f64) -> Vec<f64> {
    coordinates.sort_unstable_by(f64::total_cmp);
    if let [least, .., greatest] = coordinates[..] {
        let tolerance = (ROUNDING * greatest - ROUNDING * least).max(NOISE * largest);
        coordinates.dedup_by(|next, kept| *next - *kept <= tolerance);
    }
    coordinates.shrink_to_fit();
    coordinates
}
