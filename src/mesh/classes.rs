//! Union-find.

/// Disjoint sets of points, each known by its lowest member.
pub struct Classes(Vec<u32>);

impl Classes {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn lowest(&mut self, mut point: u32) -> u32 {
        while self.0[point as usize] != point {
            self.0[point as usize] = self.0[self.0[point as usize] as usize];
            point = self.0[point as usize];
        }
        point
    }

    pub fn unite(&mut self, [a, b]: [u32; 2]) {
        let (a, b) = (self.lowest(a), self.lowest(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    pub fn flatten(mut self) -> Vec<u32> {
        (0..self.0.len() as u32).map(|point| self.lowest(point)).collect()
    }
}
