//! Interval arithmetic. An *enclosure* of an operation holds every result but NaN that operands from
//! given intervals can have.
//!
//! Each rule serves the functions `f` of one shape. What it encloses is the computed result and not the
//! exact one. Rounding keeps the order of numbers, so the ends need not be rounded outwards.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::formula::interval::Interval;

const FALSE: Interval = Interval::new(0.0, 0.0);
const TRUE: Interval = Interval::new(1.0, 1.0);

pub trait Unary: Fn(f64) -> f64 {}
impl<F: Fn(f64) -> f64> Unary for F {}

pub trait Binary: Fn(f64, f64) -> f64 {}
impl<F: Fn(f64, f64) -> f64> Binary for F {}

pub fn monotone(a: Interval, f: impl Unary) -> Interval {
    if a.is_empty() { Interval::EMPTY } else { Interval::spanning([f(a.low), f(a.high)]) }
}

pub fn monotone_from_zero(a: Interval, f: impl Unary) -> Interval {
    monotone(a.within(0.0, f64::INFINITY), f)
}

pub fn monotone_from_one(a: Interval, f: impl Unary) -> Interval {
    monotone(a.within(1.0, f64::INFINITY), f)
}

pub fn monotone_within_one(a: Interval, f: impl Unary) -> Interval {
    monotone(a.within(-1.0, 1.0), f)
}

/// For a monotone function of the absolute value.
pub fn even(a: Interval, f: impl Unary) -> Interval {
    monotone(a.abs(), f)
}

pub fn sine(a: Interval, f: impl Unary) -> Interval {
    wave(a, f, FRAC_PI_2)
}

pub fn cosine(a: Interval, f: impl Unary) -> Interval {
    wave(a, f, 0.0)
}

fn wave(a: Interval, f: impl Unary, crest: f64) -> Interval {
    let passes = |phase: f64| ((a.low - phase) / TAU).ceil() <= (a.high - phase) / TAU;
    let mut range = monotone(a, f);
    if passes(crest) {
        range = range.including(1.0);
    }
    if passes(crest + PI) {
        range = range.including(-1.0);
    }
    range
}

pub fn tangent(a: Interval, f: impl Unary) -> Interval {
    let first = f(a.low);
    let last = f(a.high);
    if a.width() < PI && first <= last { Interval::new(first, last) } else { Interval::ALL }
}

/// |f| and |f''| are at most 1, so f is within width²/8 of its chord.
pub fn bessel(a: Interval, f: impl Unary) -> Interval {
    let chord = monotone(a, f);
    let sag = a.width().powi(2) / 8.0;
    Interval::new((chord.low - sag).max(-1.0), (chord.high + sag).min(1.0))
}

/// For a function that is monotone in each operand while the other is fixed.
pub fn corners(a: Interval, b: Interval, f: impl Binary) -> Interval {
    if a.is_empty() || b.is_empty() {
        return Interval::EMPTY;
    }
    Interval::spanning([f(a.low, b.low), f(a.low, b.high), f(a.high, b.low), f(a.high, b.high)])
}

pub fn even_in_both(a: Interval, b: Interval, f: impl Binary) -> Interval {
    corners(a.abs(), b.abs(), f)
}

/// A corner such as 0·∞ has no value, but the results next to it include 0.
pub fn product(a: Interval, b: Interval, f: impl Binary) -> Interval {
    corners(a, b, |a, b| Some(f(a, b)).filter(|result| !result.is_nan()).unwrap_or(0.0))
}

/// A zero at one end of the divisor has the sign of the rest, so that exp(-1/t²) stays bounded.
pub fn quotient(a: Interval, b: Interval, f: impl Binary) -> Interval {
    let positive = b.within(0.0, f64::INFINITY).abs();
    let negative = b.within(f64::NEG_INFINITY, 0.0).abs();
    let side = |size: Interval, sign: f64| {
        if size.high > 0.0 { product(a, size, |a, size| f(a, sign * size)) } else { Interval::EMPTY }
    };
    if b.is_point() { product(a, b, &f) } else { side(positive, 1.0).hull(side(negative, -1.0)) }
}

pub fn power(base: Interval, exponent: Interval, f: impl Binary) -> Interval {
    // Unlike other negative numbers, -∞ has fractional powers, which are those of ∞.
    let positive =
        if base.low == f64::NEG_INFINITY { base.abs() } else { base.within(0.0, f64::INFINITY).abs() };
    let of_positive = corners(positive, exponent, &f);
    let whole = Interval::new(exponent.low.ceil(), exponent.high.floor());
    if base.low >= 0.0 || whole.is_empty() {
        return of_positive;
    }
    let size = base.within(f64::NEG_INFINITY, 0.0).abs();
    let of_negative = if whole.is_point() {
        corners(size, whole, |size, exponent| f(-size, exponent))
    } else {
        let largest = corners(size, whole, &f).high;
        Interval::new(-largest, largest)
    };
    of_positive.hull(of_negative)
}

pub fn angle(y: Interval, x: Interval, f: impl Binary) -> Interval {
    let crosses_cut = x.low < 0.0 && y.low.is_sign_negative() && y.high.is_sign_positive();
    if crosses_cut { Interval::new(-PI, PI) } else { corners(y, x, f) }
}

pub fn remainder(a: Interval, b: Interval, f: impl Binary) -> Interval {
    let period = b.abs();
    let turns = corners(a, period, |a, period| ((a - f(a, period)) / period).round());
    if a.width().is_finite() && period.low > 0.0 && period.high.is_finite() && turns.is_point() {
        corners(a, period, f)
    } else {
        Interval::new(0.0, period.high)
    }
}

/// For `==` and `!=`.
pub fn equality(a: Interval, b: Interval, f: impl Binary) -> Interval {
    let is_decided = (a.is_point() && b.is_point()) || a.within(b.low, b.high).is_empty();
    if is_decided { corners(a, b, f) } else { FALSE.hull(TRUE) }
}

/// For `&&` and `||`, whose second operand may be NaN where the first decides.
pub fn logical(a: Interval, b: Interval, f: impl Binary) -> Interval {
    let first = choice(a, TRUE, FALSE);
    let second = choice(b, TRUE, FALSE);
    monotone(first, |a| f(a, f64::NAN)).hull(corners(first, second, f))
}

pub fn choice(condition: Interval, then: Interval, otherwise: Interval) -> Interval {
    let may_hold = condition.abs().high > 0.0;
    let may_fail = condition.contains(0.0);
    match (may_hold, may_fail) {
        (true, true) => then.hull(otherwise),
        (true, false) => then,
        (false, true) => otherwise,
        (false, false) => Interval::EMPTY,
    }
}
