//! The weak form's kernels, vectorised across cells, and the choice among them at run time.
//!
//! A *batch* is as many cells as a vector has lanes. In its arrays the cell runs fastest.

mod algebra;
mod fields;
pub(super) mod simd;
pub(super) mod tables;
pub(super) mod weak_form;

pub use simd::{Aligned, Isa, prefetch};
use tables::Tables;
pub use tables::{Sizes, quadrature};

use crate::element::{Element, Geometry};

/// Which terms of the weak form to apply, and their coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Terms {
    pub velocity_mass: f64,
    pub viscosity: f64,
    pub convection: bool,
    pub pressure_gradient: bool,
    pub continuity: bool,
    pub pressure_mass: f64,
    pub magnetic_mass: f64,
    /// With each cell's own resistivity.
    pub resistive: bool,
    pub lorentz: f64,
    pub induction: f64,
    /// For preconditioners: (u×B̂, v×B̂) times this, over the resistivity plus `braking_floor`.
    pub braking: f64,
    pub braking_floor: f64,
}

impl Terms {
    fn couples(&self) -> bool {
        self.lorentz != 0.0 || self.induction != 0.0
    }

    fn has_curl(&self) -> bool {
        self.resistive || self.couples()
    }

    fn has_stress(&self) -> bool {
        self.viscosity != 0.0 || self.pressure_gradient || self.continuity
    }
}

/// What the form reads of a batch beside the unknowns.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub cells: &'a [f64],
    pub frozen: &'a [f64],
}

/// A batch's unknowns, and room to work.
pub struct Workspace {
    pub input: Aligned,
    pub output: Aligned,
    /// A running sum of ‖curl B‖² in each lane.
    pub current_squared: Aligned,
    scratch: Aligned,
}

type Apply = unsafe fn(&Tables, &Terms, Batch, &mut Workspace);
type Freeze = unsafe fn(&Tables, &[f64], &mut Workspace, &mut [f64]);

/// Taylor–Hood P2/P1 with Nédélec of order 2 in 3D, of order 1 in 3D, and of order 2 in 2D.
const COMMON: [Sizes; 3] = [Sizes::new(3, 2, 2, 14), Sizes::new(3, 2, 1, 14), Sizes::new(2, 2, 2, 7)];

/// Those of `COMMON[S]`. Past its end, they are read at run time.
#[inline(always)]
fn known_sizes<const D: usize, const S: usize>(tables: &Tables) -> Sizes {
    if S < COMMON.len() { COMMON[S] } else { Sizes { dim: D, ..tables.sizes } }
}

/// Defines `$name`, which picks among copies of the kernels compiled for one instruction set.
macro_rules! entry_points {
    ($name:ident, $lanes:ty $(, $features:literal)?) => {
        fn $name(sizes: Sizes) -> (Apply, Freeze) {
            $(#[target_feature(enable = $features)])?
            fn apply<const D: usize, const S: usize>(tables: &Tables, terms: &Terms, batch: Batch, work: &mut Workspace) {
                weak_form::apply::<$lanes, D>(known_sizes::<D, S>(tables), tables, terms, batch, work);
            }
            $(#[target_feature(enable = $features)])?
            fn freeze<const D: usize, const S: usize>(tables: &Tables, cells: &[f64], work: &mut Workspace, frozen: &mut [f64]) {
                fields::freeze::<$lanes, D>(known_sizes::<D, S>(tables), tables, cells, work, frozen);
            }
            match (sizes.dim, COMMON.iter().position(|common| *common == sizes)) {
                (3, Some(0)) => (apply::<3, 0>, freeze::<3, 0>),
                (3, Some(1)) => (apply::<3, 1>, freeze::<3, 1>),
                (2, Some(2)) => (apply::<2, 2>, freeze::<2, 2>),
                (3, _) => (apply::<3, 3>, freeze::<3, 3>),
                _ => (apply::<2, 3>, freeze::<2, 3>),
            }
        }
    };
}

entry_points!(portable, simd::Portable);
#[cfg(target_arch = "x86_64")]
entry_points!(avx2, simd::x86::Avx2, "avx2,fma");
#[cfg(target_arch = "x86_64")]
entry_points!(avx512, simd::x86::Avx512, "avx512f");

pub struct Kernel {
    isa: Isa,
    tables: Tables,
    entry_points: (Apply, Freeze),
}

impl Kernel {
    /// For the elements of velocity, pressure and magnetic field.
    pub fn new(elements: [&Element; 3], isa: Isa) -> Self {
        let tables = Tables::new(elements);
        let entry_points = match isa.name {
            #[cfg(target_arch = "x86_64")]
            "avx512" => avx512(tables.sizes),
            #[cfg(target_arch = "x86_64")]
            "avx2" => avx2(tables.sizes),
            _ => portable(tables.sizes),
        };
        Self { isa, tables, entry_points }
    }

    pub fn isa(&self) -> Isa {
        self.isa
    }

    pub fn sizes(&self) -> Sizes {
        self.tables.sizes
    }

    /// The numbers in `Batch::cells`.
    pub fn cells_len(&self) -> usize {
        (self.sizes().dim.pow(2) + 3) * self.isa.width
    }

    /// The numbers in `Batch::frozen`.
    pub fn frozen_len(&self) -> usize {
        self.sizes().points * (2 * self.sizes().dim + 1) * self.isa.width
    }

    /// Writes one cell into its `lane` of `Batch::cells`. A lane left at zero contributes nothing.
    pub fn set_cell(
        &self,
        cells: &mut [f64],
        lane: usize,
        geometry: &Geometry,
        resistivity: f64,
        fluid: bool,
    ) {
        let dim = self.sizes().dim;
        let gradients = geometry.gradients[..dim].iter().flat_map(|gradient| &gradient[..dim]).copied();
        let values = gradients.chain([geometry.volume, resistivity, f64::from(fluid)]);
        cells[lane..].iter_mut().step_by(self.isa.width).zip(values).for_each(|(slot, value)| *slot = value);
    }

    pub fn workspace(&self) -> Workspace {
        let (n, zeros) = (self.sizes(), |lanes: usize| Aligned::zeros(lanes * self.isa.width));
        let scratch = zeros(7 * n.points + 10 * n.pressure_nodes + 3 * n.field_modes + 9 * n.current_modes);
        Workspace { input: zeros(n.dofs()), output: zeros(n.dofs()), current_squared: zeros(1), scratch }
    }

    /// Sets `work.output` to the form's `terms` at `work.input`.
    #[inline]
    pub fn apply(&self, terms: &Terms, batch: Batch, work: &mut Workspace) {
        // SAFETY: the entry point needs only its instruction set, and an `Isa` names one that was detected.
        unsafe { self.entry_points.0(&self.tables, terms, batch, work) }
    }

    /// Sets `frozen` from the fields û and B̂ in `work.input`.
    #[inline]
    pub fn freeze(&self, cells: &[f64], work: &mut Workspace, frozen: &mut [f64]) {
        // SAFETY: as in `apply`.
        unsafe { self.entry_points.1(&self.tables, cells, work, frozen) }
    }
}

#[cfg(test)]
mod tests;
