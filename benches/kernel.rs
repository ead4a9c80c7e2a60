//! The operator's kernel on one batch in cache, for each instruction set, precision and order, beside the peak of one core.
//!
//! The kernel is not public, so its source is compiled in here.

#[allow(dead_code, unused_imports)]
#[path = "../src/element/mod.rs"]
mod element;
#[allow(dead_code, unused_imports)]
#[path = "../src/mhd/kernel/mod.rs"]
mod kernel;
#[allow(dead_code)]
#[path = "../src/processor.rs"]
mod processor;
#[allow(dead_code)]
#[path = "../src/real.rs"]
mod real;

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use element::Geometry;
use kernel::{Aligned, Batch, Degrees, Isa, Kernel, Precision, Terms};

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
    type Real = f64;

    fn broadcast(value: f64) -> Self {
        Self(value)
    }

    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self * factor + sum
    }
}

/// A batch of reference cells, and its frozen fields.
fn batch<T: Precision>(kernel: &Kernel<T>, dim: usize) -> [Aligned<T>; 2] {
    let [mut cells, mut frozen] = [kernel.sizes().geometry(), kernel.sizes().frozen()]
        .map(|numbers| Aligned::zeros(numbers * kernel.width()));
    let corners = [0, 1, 2, 3].map(element::simplex::reference_vertex);
    (0..kernel.width()).for_each(|lane| {
        kernel.set_cell(&mut cells, lane, &Geometry::new(dim, &corners, &[]), [1.0; 2], true)
    });
    frozen.fill(T::of(1.0));
    [cells, frozen]
}

/// The floating-point operations of the weak form on one cell.
fn flops(degrees: Degrees, terms: &Terms, isa: Isa) -> usize {
    let kernel = Kernel::new(degrees, 1, isa);
    let [cells, frozen] = batch(&kernel, degrees.dim);
    let tables = kernel::tables::Tables::new(degrees, 1);
    let apply = [kernel::weak_form::apply::<Tally, 2>, kernel::weak_form::apply::<Tally, 3>];
    let batch = Batch { cells: &cells, frozen: &frozen, slopes: &[] };
    apply[tables.sizes.dim - 2](tables.sizes, &tables, terms, batch, &mut kernel.workspace());
    OPERATIONS.swap(0, Ordering::Relaxed)
}

/// Prints a row of the table. `peak` is that of double precision.
fn measure<T: Precision>(degrees: Degrees, terms: &Terms, isa: Isa, peak: f64) {
    let Degrees { dim, velocity, magnetic, .. } = degrees;
    let kernel = Kernel::<T>::new(degrees, 1, isa);
    let [cells, frozen] = batch(&kernel, dim);
    let batch = Batch { cells: &cells, frozen: &frozen, slopes: &[] };
    let mut work = kernel.workspace();
    work.input.fill(T::of(1.0));
    let flops = flops(degrees, terms, isa);
    let each = seconds(100_000_000 / flops, || kernel.apply(terms, batch, black_box(&mut work)));
    let nanoseconds = 1e9 * each / kernel.width() as f64;
    println!(
        "{},{},{dim},{velocity},{magnetic},{flops},{nanoseconds:.0},{:.1},{:.1}",
        isa.name,
        8 * size_of::<T>(),
        flops as f64 / nanoseconds,
        peak * kernel::parts::<T>() as f64
    );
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
    println!(
        "instruction_set,bits,dimension,velocity,magnetic,flops_per_cell,ns_per_cell,gflops,peak_gflops"
    );
    for isa in Isa::available() {
        for (dim, k, m) in [(3, 2, 2), (3, 2, 1), (3, 3, 3), (3, 4, 3), (2, 2, 2), (2, 4, 3)] {
            let degrees = Degrees { dim, components: dim, velocity: k, magnetic: m };
            measure::<f32>(degrees, &terms, isa, peak);
            measure::<f64>(degrees, &terms, isa, peak);
        }
    }
}
