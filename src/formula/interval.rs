//! Closed intervals of numbers.

/// The numbers from `low` to `high`. The ends may be infinite, and are never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The least interval that holds those of `values` that are not NaN.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::EMPTY, Self::including)
    }

    /// A NaN changes nothing.
    pub fn including(self, value: f64) -> Self {
        Self::new(self.low.min(value), self.high.max(value))
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The part from `low` to `high`.
    pub fn within(self, low: f64, high: f64) -> Self {
        let part = Self::new(self.low.max(low), self.high.min(high));
        if part.is_empty() { Self::EMPTY } else { part }
    }

    /// The absolute values.
    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0).abs(), self.high.max(-self.low))
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// How far the finite numbers of this interval reach beyond `other`.
    pub fn excess_over(self, other: Self) -> f64 {
        let finite = self.within(f64::MIN, f64::MAX);
        if finite.is_empty() { 0.0 } else { (finite.high - other.high).max(other.low - finite.low).max(0.0) }
    }
}
