//! Vectors of one value a cell, for each instruction set.
//!
//! The `pulp` and `wide` crates do not give both run-time choice and plain operators, and without
//! operators the weak form would not read like the mathematics.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};

/// The same quantity in several cells.
pub trait Lanes:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn splat(value: f64) -> Self;
    /// `self * factor + sum`
    fn mul_add(self, factor: Self, sum: Self) -> Self;
}

/// Plain arrays, which the compiler turns into SSE2, NEON or VSX: 128-bit vectors are part of every
/// 64-bit target's baseline.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
pub struct Portable([f64; 2]);

macro_rules! portable_operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([self.0[0].$method(other.0[0]), self.0[1].$method(other.0[1])])
            }
        }
    )*};
}
portable_operators!(Add add, Sub sub, Mul mul, Div div);

impl Lanes for Portable {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 2])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        // Without the instruction, a fused product would be a slow library call.
        if cfg!(any(target_arch = "aarch64", target_arch = "powerpc64", target_feature = "fma")) {
            Self([self.0[0].mul_add(factor.0[0], sum.0[0]), self.0[1].mul_add(factor.0[1], sum.0[1])])
        } else {
            self * factor + sum
        }
    }
}

/// These types may be computed with only in a function that `Isa::available` guards.
#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    macro_rules! lanes {
        ($name:ident, $register:ty, $splat:ident, $fused:ident, $($operator:ident $method:ident $intrinsic:ident),*) => {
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
                #[inline(always)]
                fn splat(value: f64) -> Self {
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

    lanes!(Avx2, __m256d, _mm256_set1_pd, _mm256_fmadd_pd,
        Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
    lanes!(Avx512, __m512d, _mm512_set1_pd, _mm512_fmadd_pd,
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa {
    pub name: &'static str,
    /// Cells in a batch.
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
pub struct Aligned {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        Self { lines: vec![CacheLine::zeroed(); len.div_ceil(8)], len }
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}
