//! Contour lines by marching squares. The contouring crates trace closed regions, and so cannot leave
//! holes out. All lengths are in pixels.

use super::section::Point;

const SQUARE: f64 = 2.0;

/// Keeps a noisy field from swelling the page.
const MAX_SEGMENTS: usize = 15_000;

/// The segments on which `field`, which is absent outside the domain, takes one of the `levels`,
/// and the levels drawn: every second is dropped for as long as there are too many segments.
pub fn trace(
    size: Point,
    mut levels: Vec<f64>,
    field: impl Fn(Point) -> Option<f64>,
) -> (Vec<[Point; 2]>, Vec<f64>) {
    let [columns, rows] = [size.x, size.y].map(|length| (length / SQUARE).ceil() as usize + 1);
    let position = |i: usize| (Point::new((i % columns) as f64, (i / columns) as f64) * SQUARE).inf(&size);
    let values: Vec<_> = (0..columns * rows).map(|i| field(position(i)).unwrap_or(f64::NAN)).collect();
    let squares: Vec<[usize; 4]> = (0..columns * (rows - 1))
        .filter(|i| i % columns + 1 < columns)
        .map(|i| [i, i + 1, i + 1 + columns, i + columns])
        .filter(|corners| corners.iter().all(|&i| !values[i].is_nan()))
        .collect();
    loop {
        let mut segments = Vec::new();
        for &level in &levels {
            for corners in &squares {
                let mut crossings = (0..4).filter_map(|side| {
                    let (a, b) = (corners[side], corners[(side + 1) % 4]);
                    ((values[a] < level) != (values[b] < level)).then(|| {
                        position(a).lerp(&position(b), (level - values[a]) / (values[b] - values[a]))
                    })
                });
                while let (Some(start), Some(end)) = (crossings.next(), crossings.next()) {
                    segments.push([start, end]);
                }
            }
        }
        if segments.len() <= MAX_SEGMENTS {
            return (segments, levels);
        }
        levels = levels.into_iter().skip(1).step_by(2).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_with_a_half_missing_gives_a_half_circle() {
        let centre = Point::repeat(50.0);
        let (segments, _) =
            trace(centre * 2.0, vec![31.0], |at| (at.x <= 50.0).then(|| (at - centre).norm()));
        let length: f64 = segments.iter().map(|[a, b]| (a - b).norm()).sum();
        assert!((length - 31.0 * std::f64::consts::PI).abs() < 0.1);
    }

    #[test]
    fn a_busy_field_gets_fewer_levels() {
        let levels: Vec<_> = (-9..=9).map(|level| f64::from(level) / 10.0).collect();
        let (segments, drawn) = trace(Point::repeat(400.0), levels, |at| Some((at.x / 8.0).sin()));
        assert!(segments.len() <= MAX_SEGMENTS && drawn == [-0.6, -0.2, 0.2, 0.6]);
    }
}
