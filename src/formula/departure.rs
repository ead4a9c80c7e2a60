//! The search for what a formula does between two times.
//!
//! Interval arithmetic bounds how far the formula can depart in a stretch of time. The stretch with the
//! highest bound is halved, and the value at its middle is a witness of how far it does depart.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::formula::interval::Interval;
use crate::formula::trace::Trace;

/// A stretch is dropped unless it may hold this many times the largest departure so far.
const SLACK: f64 = 2.0;
/// A difference counts from this many times its estimated rounding error.
const ROUNDING_MARGIN: f64 = 8.0;
/// The shortest stretch, as a part of the whole. Next to t = 0, the spacing of numbers sets no such limit.
const SHORTEST_STRETCH: f64 = 1e-30;
/// Following one jump down to neighbouring numbers takes some 50 halvings, so this allows for ten.
const HALVINGS_PER_POINT: usize = 512;
/// The limit on the halvings at all points together, times the nodes that depend on time.
const WORK: usize = 1 << 19;

/// By how much a formula leaves a range of values, and when.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Departure {
    pub size: f64,
    pub time: f64,
}

/// A stretch of time. The greatest is the next to be halved.
#[derive(PartialEq)]
struct Stretch {
    times: Interval,
    /// No departure in it is larger.
    bound: f64,
}

impl Eq for Stretch {}

impl Ord for Stretch {
    /// Among equal bounds the shortest wins, so that one pulse of a train is followed to the end.
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.times.width().total_cmp(&self.times.width()))
    }
}

impl PartialOrd for Stretch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub struct Search<'a> {
    trace: Trace<'a>,
    times: [f64; 2],
    /// The times whose values span the range that departures are measured from.
    references: &'a [f64],
    negligible: f64,
    halvings_left: usize,
    largest: Option<Departure>,
    /// Each component's range at the present point.
    ranges: Vec<Interval>,
    /// The largest difference at the present point that turned out to be rounding.
    noise: f64,
}

impl<'a> Search<'a> {
    pub fn new(trace: Trace<'a>, times: [f64; 2], references: &'a [f64], negligible: f64) -> Self {
        let halvings_left = (WORK / trace.cost()).max(HALVINGS_PER_POINT);
        Self {
            trace,
            times,
            references,
            negligible,
            halvings_left,
            largest: None,
            ranges: Vec::new(),
            noise: 0.0,
        }
    }

    pub fn largest_at(mut self, points: &[[f64; 3]]) -> Option<Departure> {
        let distinct = if self.trace.depends_on_position() { points.len() } else { 1 };
        for &point in points.iter().take(distinct) {
            self.search_at(point);
        }
        self.largest
    }

    fn search_at(&mut self, point: [f64; 3]) {
        self.trace.move_to(point);
        self.noise = 0.0;
        let whole = Interval::spanning(self.times);
        let threshold = self.threshold();
        if self.trace.enclosures(whole).all(|enclosure| enclosure.width() <= threshold) {
            return;
        }
        self.take_ranges();
        if !self.references.contains(&self.times[1]) {
            self.sample(self.times[1]);
        }
        self.bisect(whole);
    }

    fn take_ranges(&mut self) {
        self.ranges.clear();
        for &time in self.references {
            for (component, value) in self.trace.values(time).enumerate() {
                // Nothing departs from a value that is not finite.
                let range = if value.is_finite() { Interval::new(value, value) } else { Interval::ALL };
                match self.ranges.get_mut(component) {
                    Some(earlier) => *earlier = earlier.hull(range),
                    None => self.ranges.push(range),
                }
            }
        }
    }

    fn bisect(&mut self, whole: Interval) {
        let mut stretches = BinaryHeap::new();
        stretches.extend(self.promising(whole));
        for _ in 0..HALVINGS_PER_POINT.min(self.halvings_left) {
            let next = stretches.pop().filter(|stretch| stretch.bound > self.threshold());
            let Some(Stretch { times, .. }) = next else { return };
            self.halvings_left -= 1;
            let middle = times.low.midpoint(times.high);
            if times.low < middle && middle < times.high && times.width() > SHORTEST_STRETCH * whole.width() {
                self.sample(middle);
                stretches.extend(self.promising(Interval::new(times.low, middle)));
                stretches.extend(self.promising(Interval::new(middle, times.high)));
            }
        }
    }

    /// The stretch of these `times`, if it is worth a search.
    fn promising(&mut self, times: Interval) -> Option<Stretch> {
        let (_, bound) = largest_excess(self.trace.enclosures(times), &self.ranges);
        (bound > self.threshold()).then_some(Stretch { times, bound })
    }

    /// Keeps the departure at `time` if it is the largest so far.
    fn sample(&mut self, time: f64) {
        let values = self.trace.values(time).map(|value| Interval::spanning([value]));
        let (component, size) = largest_excess(values, &self.ranges);
        if size <= self.negligible.max(self.largest_size()).max(self.noise) {
            return;
        }
        let compared = self.references.iter().chain([&time]);
        let rounding: f64 = compared.map(|&time| self.trace.rounding(component, time)).sum();
        if size > ROUNDING_MARGIN * rounding {
            self.largest = Some(Departure { size, time });
        } else {
            self.noise = size;
        }
    }

    fn largest_size(&self) -> f64 {
        self.largest.map_or(0.0, |departure| departure.size)
    }

    /// Departures up to this size are not worth a search.
    fn threshold(&self) -> f64 {
        self.negligible.max(SLACK * self.largest_size().max(self.noise))
    }
}

/// The component that reaches farthest beyond its range, and how far.
fn largest_excess(components: impl Iterator<Item = Interval>, ranges: &[Interval]) -> (usize, f64) {
    let excesses = components.zip(ranges).map(|(values, &range)| values.excess_over(range));
    excesses.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default()
}
