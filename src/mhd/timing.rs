//! How far to step, and in what strides.

use crate::text::plain;

/// Bounds for steps chosen from an error estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adaptive {
    /// Of the local error of one step, relative to the solution.
    pub tolerance: f64,
    pub min_step: f64,
    pub max_step: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// The fixed step, or the first of adaptive ones.
    pub step: f64,
    pub end: f64,
    pub steady_tolerance: Option<f64>,
    pub adaptive: Option<Adaptive>,
}

/// Times that differ by less than this share of a step are the same.
pub const ROUNDING: f64 = 1e-6;

impl Timing {
    pub fn is_over(&self, time: f64) -> bool {
        self.end - time
            <= ROUNDING * self.adaptive.map_or(self.step, |adaptive| adaptive.min_step).min(self.end)
    }

    /// The end and the size of the fixed step after `time`. The last one is shortened to end on time.
    pub fn fixed_stride(&self, time: f64) -> (f64, f64) {
        let steps = (time / self.step).round();
        let on_grid = (time / self.step - steps).abs() < ROUNDING;
        let next = if on_grid { plain((steps + 1.0) * self.step) } else { time + self.step };
        match (next - self.end) / self.step {
            past if past > ROUNDING => (self.end, self.end - time),
            past if past > -ROUNDING => (self.end, self.step),
            _ => (next, self.step),
        }
    }
}

/// The end and the size of a step of at most `size` after `time` that does not pass `goal`, nor leave a
/// sliver before it.
pub fn stride_towards(goal: f64, time: f64, size: f64) -> (f64, f64) {
    match (goal - time) / size {
        steps if steps <= 1.0 + ROUNDING => (goal, goal - time),
        steps if steps < 2.0 => (0.5 * (time + goal), 0.5 * (goal - time)),
        _ => (time + size, size),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fixed_steps_end_on_time_without_a_sliver() {
        for (step, end, count, last) in
            [(0.01, 4.0, 400, 0.01), (0.1, 0.3, 3, 0.1), (0.25, 0.625, 3, 0.125), (1.0, 1e-9, 1, 1e-9)]
        {
            let timing = Timing { step, end, steady_tolerance: None, adaptive: None };
            let (mut time, mut sizes) = (0.0, Vec::new());
            while !timing.is_over(time) {
                let (next, size) = timing.fixed_stride(time);
                time = next;
                sizes.push(size);
            }
            assert_eq!((time, sizes.len(), sizes[count - 1]), (end, count, last));
        }
    }
}
