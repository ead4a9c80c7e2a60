//! Enclosures hold the values of every operation, and shrink with their operands.

use fastrand::Rng;

use crate::formula::interval::Interval;
use crate::formula::operation::*;

/// Library functions are monotone only up to their last digits.
const TOLERANCE: f64 = 1e-14;

fn operations() -> impl Iterator<Item = Operation> {
    let arithmetic = [NEGATE, ADD, SUBTRACT, MULTIPLY, DIVIDE];
    let comparisons = [LESS, LESS_OR_EQUAL, GREATER, GREATER_OR_EQUAL, EQUAL, NOT_EQUAL];
    arithmetic.into_iter().chain(comparisons).chain([NOT, AND, OR]).chain(FUNCTIONS.iter().copied())
}

fn number(rng: &mut Rng) -> f64 {
    match rng.u8(..10) {
        0 => f64::INFINITY.copysign(rng.f64() - 0.5),
        1..=4 => f64::from(rng.i8(-3..=3)),
        _ => (rng.f64() - 0.5) * 10f64.powi(rng.i32(-3..=3)),
    }
}

fn interval(rng: &mut Rng) -> Interval {
    let start = number(rng);
    match rng.u8(..10) {
        0 => Interval::EMPTY,
        1..=2 => Interval::new(start, start),
        3..=5 => Interval::spanning([start, start + number(rng)]),
        _ => Interval::spanning([start, number(rng)]),
    }
}

fn member(rng: &mut Rng, interval: Interval) -> f64 {
    if interval.is_empty() {
        return f64::NAN;
    }
    let inner = interval.low + rng.f64() * interval.width();
    let candidate = if inner.is_finite() && rng.bool() { inner } else { number(rng) };
    candidate.clamp(interval.low, interval.high)
}

#[test]
fn hold_every_finite_value() {
    let mut rng = Rng::with_seed(1);
    for operation in operations() {
        for _ in 0..20_000 {
            let intervals = [(); MAX_ARITY].map(|()| interval(&mut rng));
            let enclosure = operation.enclose(intervals);
            for _ in 0..10 {
                let operands = intervals.map(|interval| member(&mut rng, interval));
                let value = operation.apply(operands);
                let excess = Interval::spanning([value]).excess_over(enclosure);
                assert!(
                    excess == 0.0 || excess <= TOLERANCE * value.abs(),
                    "{} of {operands:?} in {intervals:?} is {value}, outside {enclosure:?}",
                    operation.name
                );
            }
        }
    }
}

#[test]
fn shrink_with_their_operands() {
    let mut rng = Rng::with_seed(2);
    for operation in operations() {
        for _ in 0..200 {
            let operands = [(); MAX_ARITY].map(|()| 6.0 * rng.f64() - 3.0);
            let enclosure = operation.enclose(operands.map(|low| Interval::new(low, low + 1e-12)));
            let size = 1.0 + operation.apply(operands).abs();
            assert!(
                enclosure.is_empty() || enclosure.width() < 1e-6 * size,
                "{} near {operands:?} has {enclosure:?}",
                operation.name
            );
        }
    }
}
