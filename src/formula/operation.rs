//! The operators and functions, each as a loop over a chunk of points and as a rule for intervals.
//!
//! Every operation passes on a NaN that its result depends on, so that checking the final values
//! is enough.

use std::hash::{Hash, Hasher};

use crate::formula::interval::Interval;
use crate::formula::{enclosure, noise};

/// The most operands that an operation takes.
pub const MAX_ARITY: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// Identifies the operation.
    pub name: &'static str,
    pub arity: usize,
    /// Fills the first argument. Operands beyond the arity are not read.
    pub kernel: fn(&mut [f64], [&[f64]; MAX_ARITY]),
    enclosure: fn([Interval; MAX_ARITY]) -> Interval,
}

impl Operation {
    pub fn apply(&self, operands: [f64; MAX_ARITY]) -> f64 {
        let mut result = [0.0];
        (self.kernel)(&mut result, operands.each_ref().map(std::slice::from_ref));
        result[0]
    }

    /// An interval that holds every result but NaN that such operands can have.
    pub fn enclose(&self, operands: [Interval; MAX_ARITY]) -> Interval {
        (self.enclosure)(operands)
    }
}

impl PartialEq for Operation {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Operation {}

impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

macro_rules! unary {
    ($name:literal, $f:expr, $rule:ident) => {
        Operation {
            name: $name,
            arity: 1,
            kernel: |result, [a, _, _]| map(result, a, $f),
            enclosure: |[a, _, _]| enclosure::$rule(a, $f),
        }
    };
}

macro_rules! binary {
    ($name:literal, $f:expr, $rule:ident) => {
        Operation {
            name: $name,
            arity: 2,
            kernel: |result, [a, b, _]| zip(result, a, b, $f),
            enclosure: |[a, b, _]| enclosure::$rule(a, b, $f),
        }
    };
}

/// For functions that would otherwise hide a NaN.
macro_rules! strict {
    ($name:literal, $f:expr, $rule:ident) => {
        binary!($name, strictly($f), $rule)
    };
}

fn map(result: &mut [f64], a: &[f64], f: impl Fn(f64) -> f64) {
    for (result, &a) in result.iter_mut().zip(a) {
        *result = f(a);
    }
}

fn zip(result: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    for ((result, &a), &b) in result.iter_mut().zip(a).zip(b) {
        *result = f(a, b);
    }
}

fn strictly<T: Into<f64>>(f: impl Fn(f64, f64) -> T) -> impl Fn(f64, f64) -> f64 {
    move |a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { f(a, b).into() }
}

fn choose(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition.is_nan() {
        f64::NAN
    } else if condition != 0.0 {
        then
    } else {
        otherwise
    }
}

fn truth(a: f64) -> f64 {
    choose(a, 1.0, 0.0)
}

pub const NEGATE: Operation = unary!("unary -", |a| -a, monotone);
pub const NOT: Operation = unary!("!", |a| choose(a, 0.0, 1.0), even);
pub const ADD: Operation = binary!("+", |a, b| a + b, corners);
pub const SUBTRACT: Operation = binary!("-", |a, b| a - b, corners);
pub const MULTIPLY: Operation = binary!("*", |a, b| a * b, product);
pub const DIVIDE: Operation = binary!("/", |a, b| a / b, quotient);
pub const POWER: Operation = strict!("pow", f64::powf, power);
pub const LESS: Operation = strict!("<", |a, b| a < b, corners);
pub const LESS_OR_EQUAL: Operation = strict!("<=", |a, b| a <= b, corners);
pub const GREATER: Operation = strict!(">", |a, b| a > b, corners);
pub const GREATER_OR_EQUAL: Operation = strict!(">=", |a, b| a >= b, corners);
pub const EQUAL: Operation = strict!("==", |a, b| a == b, equality);
pub const NOT_EQUAL: Operation = strict!("!=", |a, b| a != b, equality);
pub const AND: Operation = binary!("&&", |a, b| choose(a, truth(b), 0.0), logical);
pub const OR: Operation = binary!("||", |a, b| choose(a, 1.0, truth(b)), logical);
pub const MIN: Operation = strict!("min", f64::min, corners);
pub const MAX: Operation = strict!("max", f64::max, corners);
pub const IF: Operation = Operation {
    name: "if",
    arity: 3,
    kernel: |result, [condition, then, otherwise]| {
        for (((result, &c), &a), &b) in result.iter_mut().zip(condition).zip(then).zip(otherwise) {
            *result = choose(c, a, b);
        }
    },
    enclosure: |[condition, then, otherwise]| enclosure::choice(condition, then, otherwise),
};

/// The parts of `noise`. Its name is not reserved, since a case may have a constant of that name.
pub const NOISE: Operation = Operation {
    name: "noise",
    arity: 3,
    kernel: |result, [x, y, z]| {
        for (((result, &x), &y), &z) in result.iter_mut().zip(x).zip(y).zip(z) {
            *result = noise::at([x, y, z]);
        }
    },
    enclosure: |point| match point.iter().all(|coordinate| coordinate.is_point()) {
        true => Interval::spanning([noise::at(point.map(|coordinate| coordinate.low))]),
        false => Interval::new(-1.0, 1.0),
    },
};
pub const OFFSET: Operation = Operation {
    name: "offset of noise",
    arity: 2,
    kernel: |result, [seed, axis, _]| zip(result, seed, axis, strictly(noise::offset)),
    enclosure: |[seed, axis, _]| match seed.is_point() {
        true => Interval::spanning([noise::offset(seed.low, axis.low)]),
        false => Interval::new(0.0, noise::MOST_OFFSET),
    },
};

/// What else a formula may call by name.
pub const FUNCTIONS: &[Operation] = &[
    unary!("sin", f64::sin, sine),
    unary!("cos", f64::cos, cosine),
    unary!("tan", f64::tan, tangent),
    unary!("asin", f64::asin, monotone_within_one),
    unary!("acos", f64::acos, monotone_within_one),
    unary!("atan", f64::atan, monotone),
    unary!("sinh", f64::sinh, monotone),
    unary!("cosh", f64::cosh, even),
    unary!("tanh", f64::tanh, monotone),
    unary!("asinh", f64::asinh, monotone),
    unary!("acosh", f64::acosh, monotone_from_one),
    unary!("atanh", f64::atanh, monotone_within_one),
    unary!("exp", f64::exp, monotone),
    unary!("log", f64::ln, monotone_from_zero),
    unary!("ln", f64::ln, monotone_from_zero),
    unary!("log2", f64::log2, monotone_from_zero),
    unary!("log10", f64::log10, monotone_from_zero),
    unary!("sqrt", f64::sqrt, monotone_from_zero),
    unary!("cbrt", f64::cbrt, monotone),
    unary!("abs", f64::abs, even),
    unary!("sign", |a| if a == 0.0 { 0.0 } else { a.signum() }, monotone),
    unary!("floor", f64::floor, monotone),
    unary!("ceil", f64::ceil, monotone),
    unary!("round", f64::round, monotone),
    unary!("erf", libm::erf, monotone),
    unary!("erfc", libm::erfc, monotone),
    unary!("besselj0", libm::j0, bessel),
    unary!("besselj1", libm::j1, bessel),
    binary!("atan2", f64::atan2, angle),
    binary!("mod", f64::rem_euclid, remainder),
    strict!("hypot", f64::hypot, even_in_both),
    POWER,
    MIN,
    MAX,
    IF,
];

pub fn function(name: &str) -> Option<Operation> {
    FUNCTIONS.iter().find(|function| function.name == name).copied()
}
