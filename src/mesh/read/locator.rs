//! Finds points by their coordinates, to a tolerance.

use super::geometry::Vector;

/// Points sorted by the bin of a uniform grid that holds them.
pub struct Locator {
    entries: Vec<([i64; 3], u32, Vector)>,
    tolerance: f64,
}

impl Locator {
    /// Takes each point with the number by which it is to be reported.
    pub fn new(points: impl Iterator<Item = (u32, Vector)>, tolerance: f64) -> Self {
        let mut locator = Self { entries: Vec::new(), tolerance: tolerance.max(f64::MIN_POSITIVE) };
        locator.entries = points.map(|(number, point)| (locator.bin(point), number, point)).collect();
        locator.entries.sort_unstable_by_key(|&(bin, number, _)| (bin, number));
        locator
    }

    /// Bins are several tolerances wide, so that a search seldom looks into more than one or two.
    fn bin(&self, point: Vector) -> [i64; 3] {
        point.map(|x| (x / (16.0 * self.tolerance)).round() as i64).into()
    }

    /// The points that differ from `point` by at most the tolerance in each coordinate.
    pub fn near(&self, point: Vector) -> impl Iterator<Item = u32> {
        let low = self.bin(point.add_scalar(-self.tolerance));
        let high = self.bin(point.add_scalar(self.tolerance));
        let ends = move |axis: usize| {
            [low[axis], high[axis]].into_iter().take(1 + usize::from(low[axis] != high[axis]))
        };
        ends(0)
            .flat_map(move |i| ends(1).flat_map(move |j| ends(2).map(move |k| [i, j, k])))
            .flat_map(move |bin| {
                let start = self.entries.partition_point(|entry| entry.0 < bin);
                self.entries[start..].iter().take_while(move |entry| entry.0 == bin)
            })
            .filter(move |entry| (entry.2 - point).amax() <= self.tolerance)
            .map(|entry| entry.1)
    }
}
