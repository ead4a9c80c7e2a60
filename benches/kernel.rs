//! The operator's kernel on one batch in cache, for each instruction set and order, beside the peak of one core.
//!
//! The kernel is not public, so its source is compiled in here.

#[path = "../src/cache.rs"]
mod cache;
#[allow(dead_code, unused_imports)]
#[path = "../src/element/mod.rs"]
mod element;
#[allow(dead_code, unused_imports)]
#[path = "../src/mhd/kernel/mod.rs"]
mod kernel;

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use element::Geometry;
use kernel::{Aligned, Batch, Degrees, Freezing, Isa, Kernel, Terms, Workspace};

/// The least seconds that a call of `work` takes, over several rounds.
fn seconds(calls: usize, mut work: impl FnMut()) -> f64 {
    let round = |_| {
        let start = Instant::now();
        (0..calls).for_each(|_| work());
        start.elapsed().as_secs_f64() / calls as f64
    };
    (0..7).map(round).fold(f64::MAX, f64::min)
}

const CHAIN: usize = 10_000;

/// `N` independent chains of multiply-adds, which the compiler packs into twelve registers.
#[inline(always)]
fn chains<const N: usize>() {
    let (factor, mut sums) = (black_box(0.5f64), black_box([1.0f64; N]));
    for _ in 0..CHAIN {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    black_box(sums);
}

/// Of one core, in GFLOP/s.
fn peak(isa: Isa) -> f64 {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,fma")]
    fn avx2() {
        chains::<48>();
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn avx512() {
        chains::<96>();
    }
    let work: unsafe fn() = match isa.name {
        #[cfg(target_arch = "x86_64")]
        "avx2" => avx2,
        #[cfg(target_arch = "x86_64")]
        "avx512" => avx512,
        _ => chains::<24>,
    };
    // SAFETY: the processor has the instruction set.
    2e-9 * (12 * isa.width * CHAIN) as f64 / seconds(1000, || unsafe { work() })
}

static OPERATIONS: AtomicUsize = AtomicUsize::new(0);

/// A lane that only counts what is done with it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Tally(f64);

macro_rules! counted {
    ($($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator for Tally {
            type Output = Self;
            fn $method(self, _: Self) -> Self {
                OPERATIONS.fetch_add(1, Ordering::Relaxed);
                self
            }
        }
    )*};
}
counted!(Add add, Sub sub, Mul mul, Div div);

impl kernel::simd::Lanes for Tally {
    fn splat(value: f64) -> Self {
        Self(value)
    }

    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self * factor + sum
    }
}

/// The floating-point operations of the weak form on one cell.
fn flops(degrees: Degrees, terms: &Terms, batch: Batch, work: &mut Workspace) -> usize {
    let tables = kernel::tables::Tables::new(degrees, false);
    let apply = [kernel::weak_form::apply::<Tally, 2>, kernel::weak_form::apply::<Tally, 3>];
    apply[tables.sizes.dim - 2](tables.sizes, &tables, terms, batch, work);
    OPERATIONS.swap(0, Ordering::Relaxed)
}

fn main() {
    let terms = Terms {
        velocity_mass: 1.0,
        viscosity: 1.0,
        convection: true,
        pressure_gradient: true,
        continuity: true,
        magnetic_mass: 1.0,
        resistive: true,
        lorentz: 1.0,
        induction: 1.0,
        ..Terms::default()
    };
    let peak = peak(Isa::available()[0]);
    println!("instruction_set,dimension,velocity,magnetic,flops_per_cell,ns_per_cell,gflops,peak_gflops");
    for isa in Isa::available() {
        for (dim, k, m) in [(3, 2, 2), (3, 2, 1), (3, 3, 3), (3, 4, 3), (2, 2, 2), (2, 4, 3)] {
            let degrees = Degrees { dim, components: dim, velocity: k, magnetic: m };
            let kernel = Kernel::new(degrees, false, isa);
            let (mut cells, mut frozen, mut work) =
                (Aligned::zeros(kernel.cells_len()), Aligned::zeros(kernel.frozen_len()), kernel.workspace());
            let corners = [0, 1, 2, 3].map(element::simplex::reference_vertex);
            let geometry = Geometry::new(dim, &corners, &[]);
            (0..isa.width).for_each(|lane| kernel.set_cell(&mut cells, lane, &geometry, 1.0, true));
            work.input.fill(1.0);
            kernel.freeze(
                &mut work,
                Freezing {
                    cells: &cells,
                    applied: &[],
                    feels_induced: true,
                    frozen: &mut frozen,
                    slopes: &mut [],
                },
            );
            let batch = Batch { cells: &cells, frozen: &frozen, slopes: &[] };
            let flops = flops(degrees, &terms, batch, &mut work);
            let nanoseconds = 1e9
                * seconds(100_000_000 / flops, || kernel.apply(&terms, batch, black_box(&mut work)))
                / isa.width as f64;
            println!(
                "{},{dim},{k},{m},{flops},{nanoseconds:.0},{:.1},{peak:.1}",
                isa.name,
                flops as f64 / nanoseconds
            );
        }
    }
}
