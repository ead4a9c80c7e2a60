//! The operators and functions, each as a loop over a chunk of points.
//!
//! Every operation passes on a NaN that its result depends on, so that checking the final values
//! is enough.

use std::hash::{Hash, Hasher};

/// The most operands that an operation takes.
pub const MAX_ARITY: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// Identifies the operation.
    pub name: &'static str,
    pub arity: usize,
    /// Fills the first argument. Operands beyond the arity are not read.
    pub kernel: fn(&mut [f64], [&[f64]; MAX_ARITY]),
}

impl Operation {
    pub fn apply(&self, operands: [f64; MAX_ARITY]) -> f64 {
        let mut result = [0.0];
        (self.kernel)(&mut result, operands.each_ref().map(std::slice::from_ref));
        result[0]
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
    ($name:literal, $f:expr) => {
        Operation { name: $name, arity: 1, kernel: |result, [a, _, _]| map(result, a, $f) }
    };
}

macro_rules! binary {
    ($name:literal, $f:expr) => {
        Operation { name: $name, arity: 2, kernel: |result, [a, b, _]| zip(result, a, b, $f) }
    };
}

/// For functions that would otherwise hide a NaN.
macro_rules! strict {
    ($name:literal, $f:expr) => {
        Operation { name: $name, arity: 2, kernel: |result, [a, b, _]| zip_strictly(result, a, b, $f) }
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

fn zip_strictly<T: Into<f64>>(result: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> T) {
    zip(result, a, b, |a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { f(a, b).into() });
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

pub const NEGATE: Operation = unary!("unary -", |a| -a);
pub const NOT: Operation = unary!("!", |a| choose(a, 0.0, 1.0));
pub const ADD: Operation = binary!("+", |a, b| a + b);
pub const SUBTRACT: Operation = binary!("-", |a, b| a - b);
pub const MULTIPLY: Operation = binary!("*", |a, b| a * b);
pub const DIVIDE: Operation = binary!("/", |a, b| a / b);
pub const POWER: Operation = strict!("pow", f64::powf);
pub const LESS: Operation = strict!("<", |a, b| a < b);
pub const LESS_OR_EQUAL: Operation = strict!("<=", |a, b| a <= b);
pub const GREATER: Operation = strict!(">", |a, b| a > b);
pub const GREATER_OR_EQUAL: Operation = strict!(">=", |a, b| a >= b);
pub const EQUAL: Operation = strict!("==", |a, b| a == b);
pub const NOT_EQUAL: Operation = strict!("!=", |a, b| a != b);
pub const AND: Operation = binary!("&&", |a, b| choose(a, truth(b), 0.0));
pub const OR: Operation = binary!("||", |a, b| choose(a, 1.0, truth(b)));
pub const MIN: Operation = strict!("min", f64::min);
pub const MAX: Operation = strict!("max", f64::max);
pub const IF: Operation = Operation {
    name: "if",
    arity: 3,
    kernel: |result, [condition, then, otherwise]| {
        for (((result, &c), &a), &b) in result.iter_mut().zip(condition).zip(then).zip(otherwise) {
            *result = choose(c, a, b);
        }
    },
};

/// What a formula may call by name.
pub const FUNCTIONS: &[Operation] = &[
    unary!("sin", f64::sin),
    unary!("cos", f64::cos),
    unary!("tan", f64::tan),
    unary!("asin", f64::asin),
    unary!("acos", f64::acos),
    unary!("atan", f64::atan),
    unary!("sinh", f64::sinh),
    unary!("cosh", f64::cosh),
    unary!("tanh", f64::tanh),
    unary!("asinh", f64::asinh),
    unary!("acosh", f64::acosh),
    unary!("atanh", f64::atanh),
    unary!("exp", f64::exp),
    unary!("log", f64::ln),
    unary!("ln", f64::ln),
    unary!("log2", f64::log2),
    unary!("log10", f64::log10),
    unary!("sqrt", f64::sqrt),
    unary!("cbrt", f64::cbrt),
    unary!("abs", f64::abs),
    unary!("sign", |a| if a == 0.0 { 0.0 } else { a.signum() }),
    unary!("floor", f64::floor),
    unary!("ceil", f64::ceil),
    unary!("round", f64::round),
    unary!("erf", libm::erf),
    unary!("erfc", libm::erfc),
    unary!("besselj0", libm::j0),
    unary!("besselj1", libm::j1),
    binary!("atan2", f64::atan2),
    binary!("mod", f64::rem_euclid),
    strict!("hypot", f64::hypot),
    POWER,
    MIN,
    MAX,
    IF,
];

pub fn function(name: &str) -> Option<Operation> {
    FUNCTIONS.iter().find(|function| function.name == name).copied()
}
