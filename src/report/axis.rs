//! Axes for `plotters`. Its own give no ticks to ranges below 1e-16, where defects lie, and cannot follow
//! a graded mesh.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// The least and greatest value; (∞, -∞) of none. NaN is passed over.
pub fn bounds(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)))
}

/// The multiples of the least of 1, 2 or 5 times a power of ten that cuts the range into `most` parts or fewer.
pub fn round_values(low: f64, high: f64, most: usize) -> Vec<f64> {
    let least_step = (high - low) / most as f64;
    let exponent = least_step.log10().floor() as i32;
    let power = 10f64.powi(exponent);
    let factor = [1, 2, 5].into_iter().find(|&f| f as f64 * power >= least_step * (1.0 - 1e-9)).unwrap_or(10);
    let step = factor as f64 * power;
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples.take(most + 1).map(|multiple| decimal(multiple.saturating_mul(factor), exponent)).collect()
}

/// Parsed, not multiplied, so that it prints as it was written.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

/// An increasing, piecewise linear map from values to fractions of an axis, and its ticks.
#[derive(Clone, Debug)]
pub struct Axis {
    /// Pairs of a value and its fraction, from 0 to 1.
    knots: Vec<[f64; 2]>,
    ticks: Vec<f64>,
    /// Whether values are the decimal logarithms of what the labels show.
    logarithmic: bool,
}

impl Axis {
    /// Widened if the range is too narrow to label.
    pub fn linear(low: f64, high: f64, most_parts: usize) -> Self {
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            _ if size < 1e-290 => 1.0,
            span if span <= 1e-13 * size => 0.1 * size,
            span if span < 1e-7 * size => 1e-7 * size,
            _ => 0.0,
        };
        let (low, high) = (low - margin, high + margin);
        Self {
            knots: vec![[low, 0.0], [high, 1.0]],
            ticks: round_values(low, high, most_parts),
            logarithmic: false,
        }
    }

    /// Whole decades around the logarithms `low` and `high`.
    pub fn decades(low: f64, high: f64) -> Self {
        let (low, high) = (low.floor(), high.ceil().max(low.floor() + 1.0));
        let ticks = round_values(low, high, ((high - low) as usize).min(8));
        Self { knots: vec![[low, 0.0], [high, 1.0]], ticks, logarithmic: true }
    }

    /// Through `knots`, with the shortest numbers near evenly spaced ticks.
    pub fn graded(knots: Vec<[f64; 2]>, parts: usize) -> Self {
        let mut axis = Self { knots, ticks: Vec::new(), logarithmic: false };
        for tick in 0..=parts {
            let [low, middle, high] = [-0.15, 0.0, 0.15]
                .map(|shift| axis.value(((tick as f64 + shift) / parts as f64).clamp(0.0, 1.0)));
            let coarsest = (high - low).log10().ceil() as i32 + 1;
            let slack = 1e-6 * (high - low);
            let mut rounded =
                (0..4).map(|k| decimal((middle / 10f64.powi(coarsest - k)).round() as i64, coarsest - k));
            axis.ticks.extend(rounded.find(|value| (low - slack..=high + slack).contains(value)));
        }
        axis
    }

    pub fn fraction(&self, value: f64) -> f64 {
        let [[v0, f0], [v1, f1]] = self.piece(0, value);
        f0 + (f1 - f0) * ((value - v0) / (v1 - v0))
    }

    pub fn value(&self, fraction: f64) -> f64 {
        let [[v0, f0], [v1, f1]] = self.piece(1, fraction);
        v0 + (v1 - v0) * (fraction - f0) / (f1 - f0)
    }

    /// The derivative of `fraction`.
    pub fn slope(&self, value: f64) -> f64 {
        let [[v0, f0], [v1, f1]] = self.piece(0, value);
        (f1 - f0) / (v1 - v0)
    }

    fn piece(&self, column: usize, at: f64) -> [[f64; 2]; 2] {
        let next = self.knots.partition_point(|knot| knot[column] < at).clamp(1, self.knots.len() - 1);
        [self.knots[next - 1], self.knots[next]]
    }

    pub fn label(&self, tick: f64) -> String {
        let largest = bounds(self.ticks.iter().map(|tick| tick.abs())).1;
        if self.logarithmic {
            if tick == 0.0 { "1".to_owned() } else { format!("1e{tick}") }
        } else if (1e-3..1e6).contains(&largest) && tick.abs() >= 1e-5 {
            // One notation along the whole axis.
            tick.to_string()
        } else if tick == 0.0 {
            "0".to_owned()
        } else {
            format!("{tick:e}")
        }
    }

    /// In characters.
    pub fn longest_label(&self) -> usize {
        self.ticks.iter().map(|&tick| self.label(tick).len()).max().unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        (f64::from(start) + f64::from(end - start) * self.fraction(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.knots[0][0]..self.knots[self.knots.len() - 1][0]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, tick: &f64) -> String {
        self.label(*tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.ticks.iter().map(|&tick| axis.label(tick)).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&Axis::linear(0.0, 0.6, 3)), ["0", "0.2", "0.4", "0.6"]);
        assert_eq!(labels(&Axis::linear(-1e-20, 1.2e-20, 3)), ["-1e-20", "0", "1e-20"]);
        assert_eq!(labels(&Axis::decades(-1.5, -0.2)), ["1e-2", "1e-1", "1"]);
        let graded = Axis::graded(vec![[0.0, 0.0], [0.0012, 0.4], [1.0, 1.0]], 3);
        assert_eq!(labels(&graded), ["0", "0.001", "0.4", "1"]);
    }

    #[test]
    fn any_range_gets_distinct_short_labels() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let low = (random.f64() - 0.5) * 10f64.powi(random.i32(-320..299));
            let axis = Axis::linear(low, low + low.abs() * 10f64.powi(random.i32(-20..2)), 6);
            let labels = labels(&axis);
            assert!(labels.len() >= 2 && axis.longest_label() <= 17, "{labels:?}");
            assert!(labels.windows(2).all(|pair| pair[0] != pair[1]), "{labels:?}");
        }
    }
}
