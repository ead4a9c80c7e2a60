//! Evenly spaced streamlines, after Jobard and Lefer (1997): each new line starts one spacing from an
//! old one, and ends where it comes within half a spacing of any. All lengths are in pixels.

use std::collections::{HashMap, VecDeque};

use super::section::Point;

const STEP: f64 = 1.0;

/// Traces lines of `field`, which is absent outside the domain, in a picture of `size`.
/// Each line runs along the field, in steps of one pixel.
pub fn trace(size: Point, spacing: f64, field: impl Fn(Point) -> Option<Point>) -> Vec<Vec<Point>> {
    let direction = |point| field(point)?.try_normalize(0.0);
    // These reach the regions that no line borders, starting in the middle.
    let [columns, rows] = [size.x, size.y].map(|length| (2.0 * length / spacing) as usize);
    let mut lattice: Vec<_> = (0..columns * rows)
        .map(|i| Point::new((i % columns) as f64 + 0.5, (i / columns) as f64 + 0.5) * spacing / 2.0)
        .collect();
    lattice.sort_by(|a, b| (b - size / 2.0).norm().total_cmp(&(a - size / 2.0).norm()));

    let mut drawn = Crowd::new(spacing);
    let mut beside_lines = VecDeque::new();
    let mut lines = Vec::new();
    while let Some(seed) = beside_lines.pop_front().or_else(|| lattice.pop()) {
        if drawn.near(seed, 0.95 * spacing).next().is_some() {
            continue;
        }
        let line = line_through(seed, &direction, &drawn);
        if (line.len() as f64) * STEP < 1.5 * spacing {
            continue;
        }
        for pair in line.windows(2).step_by(4) {
            let along = (pair[1] - pair[0]) / STEP;
            let across = Point::new(-along.y, along.x) * spacing;
            beside_lines.extend([pair[0] + across, pair[0] - across]);
        }
        line.iter().for_each(|&point| drawn.insert(point, 0.0));
        lines.push(line);
    }
    lines
}

fn line_through(seed: Point, direction: &impl Fn(Point) -> Option<Point>, drawn: &Crowd) -> Vec<Point> {
    let (spacing, gap) = (drawn.spacing, drawn.spacing / 2.0);
    let Some(heading) = direction(seed) else { return Vec::new() };
    let mut own = Crowd::new(spacing);
    let mut line = vec![seed];
    for step in [-STEP, STEP] {
        line.reverse();
        let (mut point, mut arc) = (seed, 0.0);
        while let Some(next) = advance(point, step, direction) {
            arc += step;
            let [before, after] = [point, next].map(|at| (at - seed).dot(&heading) * step);
            if before < 0.0 && after >= 0.0 && (next - seed).norm() < 2.0 * STEP {
                line.push(seed);
                if step < 0.0 {
                    line.reverse();
                }
                return line;
            }
            // A line may approach its own seed, to close a loop, but may not otherwise crowd itself.
            let closing = |earlier: f64| earlier.abs() < spacing && (point - seed).dot(&heading) * step < 0.0;
            let crowds = |earlier: f64| (arc - earlier).abs() > spacing && !closing(earlier);
            if drawn.near(next, gap).next().is_some() || own.near(next, gap).any(crowds) {
                break;
            }
            own.insert(next, arc);
            line.push(next);
            point = next;
        }
    }
    line
}

/// One step of the midpoint rule. It fails at the boundary, and at stagnation points, where the direction jumps.
fn advance(point: Point, step: f64, direction: &impl Fn(Point) -> Option<Point>) -> Option<Point> {
    let first = direction(point)?;
    let middle = direction(point + first * step / 2.0)?;
    let next = point + middle * step;
    (first.dot(&middle) > 0.5 && middle.dot(&direction(next)?) > 0.5).then_some(next)
}

/// Points with their arc lengths, binned for searches within one spacing.
struct Crowd {
    spacing: f64,
    bins: HashMap<[i32; 2], Vec<(Point, f64)>>,
}

impl Crowd {
    fn new(spacing: f64) -> Self {
        Self { spacing, bins: HashMap::new() }
    }

    fn bin(&self, point: Point) -> [i32; 2] {
        [point.x, point.y].map(|coordinate| (coordinate / self.spacing).floor() as i32)
    }

    fn insert(&mut self, point: Point, arc: f64) {
        self.bins.entry(self.bin(point)).or_default().push((point, arc));
    }

    /// The arc lengths of the points within `radius`.
    fn near(&self, point: Point, radius: f64) -> impl Iterator<Item = f64> {
        let [column, row] = self.bin(point);
        let around = (0..9).filter_map(move |i| self.bins.get(&[column + i % 3 - 1, row + i / 3 - 1]));
        around.flatten().filter(move |(other, _)| (other - point).norm() < radius).map(|&(_, arc)| arc)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CENTRE: Point = Point::new(100.0, 100.0);

    fn in_disc(field: impl Fn(Point) -> Point) -> Vec<Vec<Point>> {
        trace(CENTRE * 2.0, 15.0, |at| ((at - CENTRE).norm() < 100.0).then(|| field(at - CENTRE)))
    }

    #[test]
    fn a_rotation_gives_closed_evenly_spaced_circles() {
        let lines = in_disc(|r| Point::new(-r.y, r.x));
        assert_eq!(lines.len(), 7);
        for (ring, line) in lines.iter().enumerate() {
            let radius = (lines[0][0] - CENTRE).norm() + 15.0 * ring as f64;
            assert_eq!(line.first(), line.last());
            assert!(line.iter().all(|point| ((point - CENTRE).norm() - radius).abs() < 0.5));
            assert!((line[1] - CENTRE).perp(&(line[2] - CENTRE)) > 0.0, "it runs against the field");
        }
    }

    #[test]
    fn sinks_spirals_and_noise_end() {
        assert!(in_disc(|_| Point::zeros()).is_empty());
        // Lines half a spacing apart would have this length in all.
        let most = std::f64::consts::PI * 1e4 / 7.5;
        let length = |field: fn(Point) -> Point| in_disc(field).concat().len() as f64;
        assert!((0.4 * most..most).contains(&length(|r| -r)));
        assert!((0.4 * most..most).contains(&length(|r| Point::new(-r.y, r.x) - r * 0.01)));
        assert!(length(|r| Point::new((9.0 * r.y).sin(), 1.5)) < most);
    }
}
