//! How a section is laid onto the pixels of a picture.

use plotters::coord::ranged1d::Ranged;

use super::axis::{Axis, bounds};
use super::section::{Point, Section};

/// The most that a picture is wider than high, and higher than wide.
const MAX_ASPECT: (f64, f64) = (6.0, 3.0);

/// A flatter picture takes the page's whole width.
const WIDE_ASPECT: f64 = 2.2;

/// The room for a picture, in pixels.
const HALF_PAGE: Point = Point::new(410.0, 520.0);
const WHOLE_PAGE: Point = Point::new(1020.0, 400.0);

/// Cells thinner than this many pixels cannot be seen.
const VISIBLE: f64 = 2.0;

/// Pixels count from the top left; the section's second coordinate points up.
pub struct View {
    pub axes: [Axis; 2],
    /// In whole pixels.
    pub size: Point,
    pub to_scale: bool,
}

impl View {
    /// With equal scales on both axes, unless that would leave a mere strip.
    pub fn even(section: &Section) -> Self {
        let extents = [0, 1].map(|axis| section.extent(axis));
        let [width, height] = extents.map(|(low, high)| high - low);
        let aspect = (width / height).clamp(1.0 / MAX_ASPECT.1, MAX_ASPECT.0);
        let room = if aspect > WIDE_ASPECT { WHOLE_PAGE } else { HALF_PAGE };
        let size = (Point::new(aspect, 1.0) * room.y.min(room.x / aspect)).map(f64::round);
        let axes = [0, 1].map(|i| Axis::linear(extents[i].0, extents[i].1, parts(size, i).max(3)));
        Self { axes, size, to_scale: aspect == width / height }
    }

    /// A view that gives thin layers of cells room, if `self` hides any.
    pub fn magnifying_layers(&self, section: &Section) -> Option<Self> {
        let size = Point::new(self.size.x.max(HALF_PAGE.x), self.size.y.clamp(300.0, HALF_PAGE.y));
        let knots = [0, 1].map(|i| {
            let (range, cells) = (self.axes[i].range(), section.cell_extents(i));
            let (thinnest, thickest) = bounds(cells.iter().map(|(low, high)| high - low));
            let hidden = thinnest / (range.end - range.start) * self.size[i] < VISIBLE;
            (hidden && thickest > 8.0 * thinnest).then(|| knots_by_density(&cells, range.start, range.end))
        });
        knots.iter().any(Option::is_some).then(|| {
            let axes = [0, 1].map(|i| match &knots[i] {
                Some(knots) => Axis::graded(knots.clone(), parts(size, i)),
                None => self.axes[i].clone(),
            });
            Self { axes, size, to_scale: false }
        })
    }

    pub fn is_wide(&self) -> bool {
        self.size.x > HALF_PAGE.x
    }

    pub fn shows(&self, pixel: Point) -> bool {
        (0..2).all(|axis| (-0.5..=self.size[axis] + 0.5).contains(&pixel[axis]))
    }

    pub fn point(&self, pixel: Point) -> Point {
        Point::new(self.axes[0].value(pixel.x / self.size.x), self.axes[1].value(1.0 - pixel.y / self.size.y))
    }

    pub fn pixel(&self, point: Point) -> Point {
        Point::new(self.axes[0].fraction(point.x), 1.0 - self.axes[1].fraction(point.y))
            .component_mul(&self.size)
    }

    /// How `vector` at `point` looks in the picture.
    pub fn direction(&self, point: Point, vector: Point) -> Point {
        let slopes = Point::new(self.axes[0].slope(point.x), -self.axes[1].slope(point.y));
        vector.component_mul(&slopes).component_mul(&self.size)
    }
}

/// Into how many parts ticks may cut an axis before their labels crowd.
fn parts(size: Point, axis: usize) -> usize {
    (size[axis] / [65.0, 45.0][axis]) as usize
}

/// An axis from `start` to `end` that shares most of its length evenly among the `cells`, given by
/// their extents along it.
fn knots_by_density(cells: &[(f64, f64)], start: f64, end: f64) -> Vec<[f64; 2]> {
    let background = (start, end, cells.len() as f64 / 3.0);
    let mut density_changes = Vec::new();
    for (low, high, weight) in cells.iter().map(|&(low, high)| (low, high, 1.0)).chain([background]) {
        let density = weight / (high - low);
        density_changes.extend([[low.max(start), density], [high.min(end), -density]]);
    }
    density_changes.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut knots = vec![[start, 0.0]];
    let (mut density, mut total, mut previous) = (0.0, 0.0, start);
    for [position, change] in density_changes {
        if position > previous {
            total += density * (position - previous);
            knots.push([position, total]);
            previous = position;
        }
        density += change;
    }
    // Knots that only rounding tells apart would give pieces of no length.
    knots.dedup_by(|next, kept| next[1] - kept[1] < 1e-6 * total);
    knots.into_iter().map(|[position, sum]| [position, sum / total]).collect()
}

#[cfg(test)]
mod tests {
    use super::super::default_plane;
    use super::super::fixture::Grid;
    use super::*;

    #[test]
    fn only_hidden_layers_are_magnified() {
        let views = |stretch| {
            let snapshot = Grid { stretch, ..Grid::square(24) }.snapshot(|p| [p; 4]);
            let section = default_plane::section(&snapshot).unwrap();
            let even = View::even(&section);
            (even.magnifying_layers(&section), even)
        };
        assert!(views(0.0).0.is_none() && views(1.0).0.is_none());
        let (Some(magnified), even) = views(5.0) else { panic!("the layers stay hidden") };
        let in_layer = Point::repeat(1e-3);
        assert!(even.to_scale && even.pixel(in_layer).x < 1.0);
        assert!(magnified.pixel(in_layer).x > 30.0);
        assert!((magnified.point(magnified.pixel(in_layer)) - in_layer).norm() < 1e-12);
    }
}
