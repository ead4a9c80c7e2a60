//! Vectors of one value a cell, for each instruction set.
//!
//! The `pulp` and `wide` crates do not give both run-time choice and plain operators, and without
//! operators the weak form would not read like the mathematics.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};

use crate::real::Real;

/// The same quantity in several cells.
pub trait Lanes:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;

    fn broadcast(value: Self::Real) -> Self;
    /// `self * factor + sum`
    fn mul_add(self, factor: Self, sum: Self) -> Self;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::broadcast(Real::of(value))
    }
}

/// A precision, with its vectors. Those of single precision have twice the lanes.
pub trait Precision: Real {
    type Portable: Lanes<Real = Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx2: Lanes<Real = Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx512: Lanes<Real = Self>;
}

/// Defines plain arrays, which the compiler turns into SSE2, NEON or VSX: 128-bit vectors are part of every
/// 64-bit target's baseline.
macro_rules! portable {
    ($name:ident, $real:ty, $width:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align(16))]
        pub struct $name([$real; $width]);

        portable!($name: Add add, Sub sub, Mul mul, Div div);

        impl Lanes for $name {
            type Real = $real;

            #[inline(always)]
            fn broadcast(value: $real) -> Self {
                Self([value; $width])
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, sum: Self) -> Self {
                // Without the instruction, a fused product would be a slow library call.
                if cfg!(any(target_arch = "aarch64", target_arch = "powerpc64", target_feature = "fma")) {
                    Self(std::array::from_fn(|lane| self.0[lane].mul_add(factor.0[lane], sum.0[lane])))
                } else {
                    self * factor + sum
                }
            }
        }
    };
    ($name:ident: $($operator:ident $method:ident),*) => {$(
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
portable!(PortableDouble, f64, 2);
portable!(PortableSingle, f32, 4);

impl Precision for f64 {
    type Portable = PortableDouble;
    #[cfg(target_arch = "x86_64")]
    type Avx2 = x86::Avx2Double;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = x86::Avx512Double;
}

impl Precision for f32 {
    type Portable = PortableSingle;
    #[cfg(target_arch = "x86_64")]
    type Avx2 = x86::Avx2Single;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = x86::Avx512Single;
}

/// These types may be computed with only in a function that `Isa::available` guards.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    macro_rules! lanes {
        ($name:ident, $real:ty, $register:ty, $splat:ident, $fused:ident, $($operator:ident $method:ident $intrinsic:ident),*) => {
            #[derive(Clone, Copy, Pod, Zeroable)]
            #[repr(transparent)]
            pub struct $name($register);

            $(impl $operator for $name {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: reached only from entry points that `Kernel::new` picks if the processor has the set.
                    Self(unsafe { $intrinsic(self.0, other.0) })
                }
            })*

            impl Lanes for $name {
                type Real = $real;

                #[inline(always)]
                fn broadcast(value: $real) -> Self {
                    // SAFETY: as for the operators.
                    Self(unsafe { $splat(value) })
                }

                #[inline(always)]
                fn mul_add(self, factor: Self, sum: Self) -> Self {
                    // SAFETY: as for the operators.
                    Self(unsafe { $fused(self.0, factor.0, sum.0) })
                }
            }
        };
    }

    lanes!(Avx2Double, f64, __m256d, _mm256_set1_pd, _mm256_fmadd_pd,
        Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
    lanes!(Avx2Single, f32, __m256, _mm256_set1_ps, _mm256_fmadd_ps,
        Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
    lanes!(Avx512Single, f32, __m512, _mm512_set1_ps, _mm512_fmadd_ps,
        Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);
    lanes!(Avx512Double, f64, __m512d, _mm512_set1_pd, _mm512_fmadd_pd,
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa {
    pub name: &'static str,
    /// Cells in a batch, in double precision.
    pub width: usize,
    _checked: (),
}

impl Isa {
    /// The fastest comes first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", 8, is_x86_feature_detected!("avx512f")),
            #[cfg(target_arch = "x86_64")]
            ("avx2", 4, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            ("portable", 2, true),
        ];
        sets.into_iter()
            .filter(|set| set.2)
            .map(|(name, width, _)| Self { name, width, _checked: () })
            .collect()
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

/// Numbers aligned for any of the vector types.
#[derive(Clone, Default)]
pub struct Aligned<T = f64> {
    lines: Vec<CacheLine>,
    len: usize,
    of: std::marker::PhantomData<T>,
}

impl<T: Real> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        let lines = (len * size_of::<T>()).div_ceil(size_of::<CacheLine>());
        Self { lines: vec![CacheLine::zeroed(); lines], len, of: std::marker::PhantomData }
    }
}

impl<T: Real> std::ops::Deref for Aligned<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl<T: Real> std::ops::DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}
