//! The passes over the cells that prepare the temperature's kernels for a step, and the buoyancy's work in it.

use super::lanes::PerCell;
use super::slots::{Kernels, Slot};
use super::thermal::{SURVEYED, Thermal};
use super::{Fused, Upwinding};
use crate::element::simplex::Barycentric;
use crate::element::vector::Vector;
use crate::error::Result;
use crate::field::Layout;
use crate::mhd::kernel::{Aligned, Batch, HeatBatch, HeatTerms, Lifting, Past, Preparation, Workspace};

/// Gives something for each of these points of a local cell.
pub type AtPoints<'a, T> = &'a mut dyn FnMut(usize, &[Barycentric]) -> Result<Vec<T>>;

/// A batch in double precision: its slot, which half of that, and its geometry.
type Half<'a> = (&'a Slot, usize, &'a [f64]);

impl Fused {
    fn thermal(&self) -> std::cell::RefMut<'_, Thermal> {
        self.thermal.as_ref().expect("the problem has heat").borrow_mut()
    }

    fn halves(&self) -> impl Iterator<Item = Half<'_>> {
        let slots = self.slots.all.iter();
        slots.flat_map(move |slot| (0..2).map(move |half| (slot, half, self.geometry.half(slot, half))))
    }

    /// Sets `HeatBatch::lift` from what `lifts` gives at the points of each local cell, and the buoyancy if it is `uniform`.
    pub fn set_lift(&self, uniform: Option<Vector>, lifts: AtPoints<Lifting>) -> Result<()> {
        let Thermal { terms, lift, reach, .. } = &mut *self.thermal();
        terms.uniform_buoyancy = uniform;
        reach.clear();
        for slot in &self.slots.all {
            let kernel = self.double.of(slot.is_curved);
            let kept = kernel.sizes().lift_per_point(uniform.is_some());
            for (place, cell) in slot.cells.clone().enumerate() {
                let points = lifts(cell, kernel.points())?;
                reach.push(points.iter().map(|point| point.reach.abs()).fold(0.0, f64::max));
                let numbers =
                    points.iter().flat_map(|point| &bytemuck::cast_ref::<_, [f64; 5]>(point)[..kept]);
                lift.set(slot, place, numbers.copied());
            }
        }
        Ok(())
    }

    /// Takes out the upwinding and the hydrostatic excess, which know of no wave along z.
    pub fn drop_corrections(&self) {
        let Some(mut thermal) = self.thermal.as_ref().map(std::cell::RefCell::borrow_mut) else { return };
        let width = self.isa().width;
        for (slot, half, _) in self.halves() {
            thermal.upwind.half_mut(slot, half).fill(0.0);
            let lift = thermal.lift.half_mut(slot, half);
            let of_point = lift.len() / self.double.of(slot.is_curved).sizes().points;
            for numbers in lift.chunks_exact_mut(of_point.max(1)) {
                numbers[..of_point.min(2 * width)].fill(0.0);
            }
        }
    }

    /// Says whether the flow has internal waves, which need the counterpart of the excess. The search for a steady state has none,
    /// and Newton's method fares better without it.
    pub fn expect_waves(&self, has_waves: bool) {
        self.thermal.iter().for_each(|thermal| thermal.borrow_mut().terms.counterpart = has_waves);
    }

    /// For `begin_load` to take.
    pub fn set_heat_sources(&self, sources: AtPoints<f64>) -> Result<()> {
        let mut thermal = self.thermal();
        let array =
            thermal.sources.get_or_insert_with(|| PerCell::new(&self.slots, &self.double, |n| n.points));
        for slot in &self.slots.all {
            for (place, cell) in slot.cells.clone().enumerate() {
                array.set(slot, place, sources(cell, self.double.of(slot.is_curved).points())?);
            }
        }
        Ok(())
    }

    /// Takes a buoyant flow's T̂ from a local vector whose ghosts are up to date.
    pub fn freeze_heat(&self, values: &[f64]) {
        let thermal = &mut *self.thermal();
        let work = &mut self.double.workspace();
        self.halves().for_each(|batch| self.freeze_half(thermal, batch, values, work));
    }

    /// A passive temperature has no T̂. It keeps the û in `work.input`, which is not the flow's.
    #[inline]
    fn freeze_half(
        &self,
        thermal: &mut Thermal,
        (slot, half, cells): Half,
        values: &[f64],
        work: &mut Workspace,
    ) {
        if thermal.is_buoyant {
            self.double.gather(self.double.heat(), self.slots.offsets(slot, half), half, values, work);
        }
        let [carrier, carried] =
            [&mut thermal.carrier, &mut thermal.carried].map(|array| array.half_mut(slot, half));
        self.double.of(slot.is_curved).prepare_heat(work, Preparation::Freeze { cells, carrier, carried });
    }

    /// Sets the load to the sources, with the Joule heat of the local vector `values` times `joule`. Returns their integral over the
    /// own cells.
    pub fn begin_load(&self, joule: f64, values: &[f64]) -> f64 {
        let Thermal { load, sources, has_sources, .. } = &mut *self.thermal();
        *has_sources = joule != 0.0 || sources.is_some();
        if !*has_sources {
            return 0.0;
        }
        let work = &mut self.double.workspace();
        let [mut own, mut ghosts] = [(); 2].map(|()| Aligned::zeros(self.isa().width));
        for (slot, half, cells) in self.halves() {
            let load = load.half_mut(slot, half);
            match sources {
                Some(sources) => load.copy_from_slice(sources.half(slot, half)),
                None => load.fill(0.0),
            }
            if joule != 0.0 {
                self.double.gather(self.double.flow(), self.slots.offsets(slot, half), half, values, work);
            }
            let sum = if slot.index < self.slots.own_count() { &mut own } else { &mut ghosts };
            self.double
                .of(slot.is_curved)
                .prepare_heat(work, Preparation::Sources { cells, joule, load, sum });
        }
        own.iter().sum()
    }

    /// Freezes the temperature's terms at the `carrier`, adds the last two states to the load, and renews the `upwinding`. All
    /// are local vectors. It follows `begin_load`, and returns the own cells' `smearing`.
    pub fn end_load(
        &self,
        carrier: &[f64],
        [now, before]: [&[f64]; 2],
        past: Past,
        layout: Layout,
        upwinding: Upwinding,
    ) -> f64 {
        let thermal = &mut *self.thermal();
        thermal.terms.mean_gradient = past.mean_gradient;
        let width = self.isa().width;
        let [mut work, mut earlier] = [(); 2].map(|()| self.double.workspace());
        let mut means = Aligned::zeros(SURVEYED * width);
        let mut sum = 0.0;
        for batch @ (slot, half, cells) in self.halves() {
            let kernel = self.double.of(slot.is_curved);
            let offsets = self.slots.offsets(slot, half);
            self.double.gather(Kernels::<f64>::VELOCITY, offsets, half, carrier, &mut work);
            self.freeze_half(thermal, batch, carrier, &mut work);
            self.double.gather(self.double.heat(), offsets, half, now, &mut work);
            self.double.gather(self.double.heat(), offsets, half, before, &mut earlier);
            let [material, carrier, carried] =
                [&thermal.material, &thermal.carrier, &thermal.carried].map(|array| array.half(slot, half));
            let load = thermal.load.half_mut(slot, half);
            if !thermal.has_sources {
                load.fill(0.0);
            }
            kernel.prepare_heat(
                &mut work,
                Preparation::Survey {
                    batch: HeatBatch { cells, material, carrier, carried, ..HeatBatch::default() },
                    before: &earlier.input[kernel.sizes().dofs() * width..],
                    past,
                    dim: layout.mesh.dim,
                    load,
                    means: &mut means,
                },
            );
            sum += f64::from(slot.index < self.slots.own_count())
                * thermal.set_upwinding(&upwinding, slot, half, &means, layout);
            if half == 1 {
                for array in [&mut thermal.carrier, &mut thermal.carried, &mut thermal.upwind] {
                    array.renew(slot);
                }
            }
        }
        sum
    }

    /// This rank's share of the work that the buoyancy does per unit time, at a local vector whose ghosts are up to date.
    pub fn buoyancy_power(&self, values: &[f64]) -> f64 {
        let Some(thermal) =
            self.thermal.as_ref().map(|thermal| thermal.borrow()).filter(|thermal| thermal.is_buoyant)
        else {
            return 0.0;
        };
        let terms = &HeatTerms { affine: true, ..thermal.terms };
        let work = &mut self.double.workspace();
        let sum = &mut Aligned::zeros(self.isa().width);
        for (slot, half, cells) in self.halves().take(2 * self.slots.own_count()) {
            for fields in [Kernels::<f64>::VELOCITY, self.double.heat()] {
                self.double.gather(fields, self.slots.offsets(slot, half), half, values, work);
            }
            let batch = thermal.double(slot, half, Batch { cells, ..Batch::default() });
            self.double.of(slot.is_curved).prepare_heat(work, Preparation::Power { terms, batch, sum });
        }
        sum.iter().sum()
    }
}
