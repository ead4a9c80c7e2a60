//! Numbers that carry their derivative along.
//!
//! A crate for automatic differentiation would bring generics that keep a term from being a trait object, for the sake
//! of two operations.

use std::ops::{Add, Mul};

#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl<T: Into<Dual>> Add<T> for Dual {
    type Output = Self;
    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl<T: Into<Dual>> Mul<T> for Dual {
    type Output = Self;
    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }
}

pub fn dot<T: Into<Dual> + Copy>(a: [Dual; 3], b: [T; 3]) -> Dual {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
