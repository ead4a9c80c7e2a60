//! Numbers of single or double precision.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

use bytemuck::Pod;

pub trait Real:
    Pod
    + Default
    + Into<f64>
    + From<f32>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The nearest to `value`.
    fn of(value: f64) -> Self;

    fn single(self) -> f32;
}

macro_rules! reals {
    ($($real:ty)*) => {$(
        impl Real for $real {
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn single(self) -> f32 {
                self as f32
            }
        }
    )*};
}
reals!(f32 f64);
