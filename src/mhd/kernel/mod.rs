//! The weak form's kernels, vectorised across cells, and the choice among them at run time.
//!
//! A *batch* is as many cells as a vector has lanes. In its arrays the cell runs fastest. In single precision it
//! has twice the cells.

mod algebra;
mod fields;
mod heat;
mod momentum;
mod mover;
pub(super) mod simd;
pub(super) mod tables;
mod transport;
pub(super) mod weak_form;

pub use heat::{HeatBatch, HeatTerms, Lifting, Means, Past, Preparation};
pub use mover::{Mover, parts};
pub use simd::{Aligned, Isa, Precision};
use tables::Tables;
pub use tables::{Degrees, Sizes};

use crate::element::Geometry;
use crate::element::simplex::Barycentric;

/// Which terms of the weak form to apply, and their coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Terms {
    pub velocity_mass: f64,
    pub viscosity: f64,
    /// The bulk viscosity over `Degrees::spacing_squared`.
    pub bulk_rate: f64,
    pub convection: bool,
    /// The frame's angular velocity. The Coriolis force comes with the convection.
    pub rotation: Option<[f64; 3]>,
    pub pressure_gradient: bool,
    pub continuity: bool,
    pub pressure_mass: f64,
    pub magnetic_mass: f64,
    /// With each cell's own resistivity.
    pub resistive: bool,
    pub lorentz: f64,
    pub induction: f64,
    /// Makes the nonlinear terms their derivative at the frozen fields.
    pub newton: bool,
    /// Whether the induced field is a part of B̂, and so of that derivative.
    pub feels_induced: bool,
    /// For preconditioners: (u×B̂, v×B̂) times this, over the resistivity plus `braking_floor`.
    pub braking: f64,
    pub braking_floor: f64,
    /// Leaves the velocity's rows to the temperature's kernel, which must follow. It comes with the convection.
    pub is_buoyant: bool,
}

impl Terms {
    /// Whether any of them reads the frozen fields.
    pub fn are_carried(&self) -> bool {
        self.convection || self.couples() || self.braking != 0.0
    }

    fn couples(&self) -> bool {
        self.lorentz != 0.0 || self.induction != 0.0
    }

    fn has_curl(&self) -> bool {
        self.resistive || self.couples()
    }

    fn has_stress(&self) -> bool {
        self.viscosity != 0.0 || self.pressure_gradient || self.continuity || self.is_buoyant
    }
}

/// What the form reads of a batch beside the unknowns.
#[derive(Clone, Copy, Default)]
pub struct Batch<'a, T = f64> {
    pub cells: &'a [T],
    /// û, B̂ and ½ div û at the points.
    pub frozen: &'a [T],
    /// The modes of grad û and curl B̂. It may be empty unless `Terms::newton` is set.
    pub slopes: &'a [T],
}

/// A `Batch` whose frozen fields are to be set.
pub struct Freezing<'a> {
    pub cells: &'a [f64],
    /// B̂ is the applied field, which is given at the points unless this is empty, and perhaps the induced one.
    pub applied: &'a [f64],
    pub feels_induced: bool,
    pub frozen: &'a mut [f64],
    pub slopes: &'a mut [f64],
}

/// A batch's unknowns, the temperature's last, and room to work.
pub struct Workspace<T = f64> {
    pub input: Aligned<T>,
    pub output: Aligned<T>,
    /// Running sums in each lane: of ‖curl B‖², and then of that times the resistivity.
    pub currents: Aligned<T>,
    scratch: Aligned<T>,
}

type Apply<T> = unsafe fn(&Tables<T>, &Terms, Batch<T>, &mut Workspace<T>);
type Freeze = unsafe fn(&Tables<f64>, &mut Workspace, Freezing);
type ApplyHeat<T> = unsafe fn(&Tables<T>, &HeatTerms, HeatBatch<T>, &mut Workspace<T>);
type PrepareHeat = unsafe fn(&Tables<f64>, &mut Workspace, Preparation);

struct EntryPoints<T> {
    apply: Apply<T>,
    freeze: Freeze,
    apply_heat: ApplyHeat<T>,
    prepare_heat: PrepareHeat,
}

/// Taylor–Hood P2/P1 with Nédélec of order 2 in 3D, of order 1 in 3D, of order 2 in 2D, and alone in 3D.
const COMMON: [Sizes; 4] =
    [Sizes::new(3, 2, 2, 14), Sizes::new(3, 2, 1, 14), Sizes::new(2, 2, 2, 7), Sizes::new(3, 2, 0, 14)];

/// Those of `COMMON[S]`. Past its end, they are read at run time.
#[inline(always)]
fn known_sizes<const D: usize, const S: usize>(sizes: Sizes) -> Sizes {
    if S < COMMON.len() { COMMON[S] } else { Sizes { dim: D, ..sizes } }
}

/// Defines `$name`, which picks among copies of the kernels compiled for one instruction set.
macro_rules! entry_points {
    ($name:ident, $lanes:ident $(, $features:literal)?) => {
        fn $name<T: Precision>(sizes: Sizes) -> EntryPoints<T> {
            $(#[target_feature(enable = $features)])?
            fn apply<T: Precision, const D: usize, const S: usize>(tables: &Tables<T>, terms: &Terms, batch: Batch<T>, work: &mut Workspace<T>) {
                weak_form::apply::<T::$lanes, D>(known_sizes::<D, S>(tables.sizes), tables, terms, batch, work);
            }
            $(#[target_feature(enable = $features)])?
            fn freeze<const D: usize, const S: usize>(tables: &Tables<f64>, work: &mut Workspace, into: Freezing) {
                fields::freeze::<<f64 as Precision>::$lanes, D>(known_sizes::<D, S>(tables.sizes), tables, work, into);
            }
            $(#[target_feature(enable = $features)])?
            fn apply_heat<T: Precision, const D: usize, const S: usize>(tables: &Tables<T>, terms: &HeatTerms, batch: HeatBatch<T>, work: &mut Workspace<T>) {
                heat::apply::<T::$lanes, D>(known_sizes::<D, S>(tables.sizes), tables, terms, batch, work);
            }
            $(#[target_feature(enable = $features)])?
            fn prepare_heat<const D: usize, const S: usize>(tables: &Tables<f64>, work: &mut Workspace, preparation: Preparation) {
                heat::prepare::<<f64 as Precision>::$lanes, D>(known_sizes::<D, S>(tables.sizes), tables, work, preparation);
            }
            let common = COMMON.iter().position(|common| *common == sizes);
            // The heat kernels see only the flow's sizes, which the common ones in 3D share.
            let (apply_heat, prepare_heat): (ApplyHeat<T>, PrepareHeat) = match (sizes.dim, common) {
                (3, Some(_)) => (apply_heat::<T, 3, 3>, prepare_heat::<3, 3>),
                (3, None) => (apply_heat::<T, 3, 4>, prepare_heat::<3, 4>),
                _ => (apply_heat::<T, 2, 4>, prepare_heat::<2, 4>),
            };
            let (apply, freeze): (Apply<T>, Freeze) = match (sizes.dim, common) {
                (3, Some(0)) => (apply::<T, 3, 0>, freeze::<3, 0>),
                (3, Some(1)) => (apply::<T, 3, 1>, freeze::<3, 1>),
                (2, Some(2)) => (apply::<T, 2, 2>, freeze::<2, 2>),
                (3, Some(3)) => (apply::<T, 3, 3>, freeze::<3, 3>),
                (3, _) => (apply::<T, 3, 4>, freeze::<3, 4>),
                _ => (apply::<T, 2, 4>, freeze::<2, 4>),
            };
            EntryPoints { apply, freeze, apply_heat, prepare_heat }
        }
    };
}

entry_points!(portable, Portable);
#[cfg(target_arch = "x86_64")]
entry_points!(avx2, Avx2, "avx2,fma");
#[cfg(target_arch = "x86_64")]
entry_points!(avx512, Avx512, "avx512f");

pub struct Kernel<T = f64> {
    isa: Isa,
    degrees: Degrees,
    tables: Tables<T>,
    points: Vec<Barycentric>,
    entry_points: EntryPoints<T>,
}

impl<T: Precision> Kernel<T> {
    /// For cells whose maps have up to this degree.
    pub fn new(degrees: Degrees, map_degree: usize, isa: Isa) -> Self {
        let tables = Tables::new(degrees, map_degree);
        let entry_points = match isa.name {
            #[cfg(target_arch = "x86_64")]
            "avx512" => avx512(tables.sizes),
            #[cfg(target_arch = "x86_64")]
            "avx2" => avx2(tables.sizes),
            _ => portable(tables.sizes),
        };
        Self { isa, degrees, tables, points: degrees.quadrature(map_degree).points, entry_points }
    }

    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The cells in a batch.
    pub fn width(&self) -> usize {
        self.isa.width * parts::<T>()
    }

    pub fn sizes(&self) -> Sizes {
        self.tables.sizes
    }

    pub fn points(&self) -> &[Barycentric] {
        &self.points
    }

    /// Writes one cell into its `lane` of `Batch::cells`. Its `material` is its resistivity and its relative permeability.
    /// A lane left at zero contributes nothing.
    pub fn set_cell(
        &self,
        cells: &mut [T],
        lane: usize,
        geometry: &Geometry,
        material: [f64; 2],
        fluid: bool,
    ) {
        let dim = self.sizes().dim;
        let mut slots = cells[lane..].iter_mut().step_by(self.width());
        let mut push = |value: f64| *slots.next().expect("`Sizes::geometry` counts it") = T::of(value);
        material.into_iter().for_each(&mut push);
        push(f64::from(fluid));
        push(f64::from(fluid) * self.degrees.spacing_squared(geometry.central.volume));
        for at in &self.points[..self.sizes().jacobians()] {
            let jacobian = geometry.at(at);
            jacobian.gradients[..dim]
                .iter()
                .flat_map(|gradient| &gradient[..dim])
                .for_each(|&entry| push(entry));
            push(jacobian.volume);
        }
    }

    pub fn workspace(&self) -> Workspace<T> {
        let (n, zeros) = (self.sizes(), |lanes: usize| Aligned::zeros(lanes * self.width()));
        let of_flow = 9 * n.points + 11 * n.gradient_modes + 3 * n.field_modes + 9 * n.current_modes;
        let dofs = n.dofs() + n.velocity_nodes;
        Workspace {
            input: zeros(dofs),
            output: zeros(dofs),
            currents: zeros(2),
            scratch: zeros(of_flow.max(n.heat_scratch())),
        }
    }

    /// Sets `work.output` to the form's `terms` at `work.input`.
    #[inline]
    pub fn apply(&self, terms: &Terms, batch: Batch<T>, work: &mut Workspace<T>) {
        // SAFETY: the entry point needs only its instruction set, and an `Isa` names one that was detected.
        unsafe { (self.entry_points.apply)(&self.tables, terms, batch, work) }
    }

    /// Sets the temperature's part of `work.output` to these `terms` at `work.input`, and the velocity's if they couple the two.
    #[inline]
    pub fn apply_heat(&self, terms: &HeatTerms, batch: HeatBatch<T>, work: &mut Workspace<T>) {
        // SAFETY: as in `apply`.
        unsafe { (self.entry_points.apply_heat)(&self.tables, terms, batch, work) }
    }
}

impl Kernel {
    /// Sets `into` from the fields û and B̂ in `work.input`.
    #[inline]
    pub fn freeze(&self, work: &mut Workspace, into: Freezing) {
        // SAFETY: as in `apply`.
        unsafe { (self.entry_points.freeze)(&self.tables, work, into) }
    }

    #[inline]
    pub fn prepare_heat(&self, work: &mut Workspace, preparation: Preparation) {
        // SAFETY: as in `apply`.
        unsafe { (self.entry_points.prepare_heat)(&self.tables, work, preparation) }
    }
}

#[cfg(test)]
mod tests;
