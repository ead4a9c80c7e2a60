//! What the temperature's kernels read of a rank's cells, and how a step sets it.

use super::lanes::PerCell;
use super::slots::{Kernels, Slot, Slots, half_of};
use super::{Fused, Upwinding};
use crate::element::simplex::Barycentric;
use crate::element::vector::Vector;
use crate::error::Result;
use crate::field::Layout;
use crate::mhd::form::Form;
use crate::mhd::heat::Heat;
use crate::mhd::kernel::{Aligned, Batch, HeatBatch, HeatTerms, Means, Past, Preparation, Workspace};
use crate::mhd::materials::Materials;

/// Gives some numbers for each of these points of a local cell, end to end.
pub type AtPoints<'a> = &'a dyn Fn(usize, &[Barycentric]) -> Result<Vec<f64>>;

/// A batch in double precision: its slot's index, the slot, which half of it, and its geometry.
type Half<'a> = (usize, &'a Slot, usize, &'a [f64]);

const MEANS: usize = size_of::<Means>() / size_of::<f64>();

/// `HeatBatch` says what each array holds.
pub struct Thermal {
    /// The temperature's place in the table.
    field: usize,
    is_buoyant: bool,
    /// Those that do not depend on a form.
    terms: HeatTerms,
    material: PerCell,
    carrier: PerCell,
    carried: PerCell,
    upwind: PerCell,
    lift: PerCell,
    /// For each local cell, the greatest size of the second factor in `lift`.
    reach: Vec<f64>,
    load: PerCell,
    /// The formulas' part of `load`, if there is one.
    sources: Option<PerCell>,
    /// Whether `begin_load` has put anything into `load`.
    has_sources: bool,
}

impl Thermal {
    pub fn new(
        slots: &Slots,
        kernels: &Kernels<f64>,
        materials: &Materials,
        heat: &Heat,
        field: usize,
    ) -> Self {
        let width = kernels.of(false).width();
        let dim = kernels.of(false).sizes().dim;
        let sizes = |slot: &Slot| kernels.of(slot.is_curved).sizes();
        let is_buoyant = heat.buoyancy.is_some();
        let is_sampled = heat.buoyancy.as_ref().is_some_and(|buoyancy| buoyancy.depends_on_position());
        let per_point = usize::from(is_buoyant) * 2 + usize::from(is_sampled) * dim;
        let mut material = PerCell::new(&slots.all, width, |_| 2);
        for (index, slot) in slots.all.iter().enumerate() {
            for (place, cell) in slot.cells.clone().enumerate() {
                material.set(index, place, [materials.capacity[cell], materials.conductivity[cell]]);
            }
        }
        Self {
            field,
            is_buoyant,
            terms: HeatTerms {
                reference: heat.reference,
                uniform_buoyancy: (!is_sampled).then_some([0.0; 3]),
                ..HeatTerms::default()
            },
            material,
            carrier: PerCell::new(&slots.all, width, |slot| sizes(slot).carrier()),
            carried: PerCell::new(&slots.all, width, |slot| usize::from(is_buoyant) * sizes(slot).carried()),
            upwind: PerCell::new(&slots.all, width, |_| 4 + dim),
            lift: PerCell::new(&slots.all, width, |slot| sizes(slot).points * per_point),
            reach: Vec::new(),
            load: PerCell::new(&slots.all, width, |slot| sizes(slot).points),
            sources: None,
            has_sources: false,
        }
    }

    pub fn is_buoyant(&self) -> bool {
        self.is_buoyant
    }

    /// Its share of a `form`, if it has one.
    pub fn terms(&self, form: &Form, has_flow: bool) -> Option<HeatTerms> {
        let terms = HeatTerms {
            mass: form.mass[self.field],
            conduction: form.diffusion,
            advection: form.transport,
            couples: self.is_buoyant && form.transport && has_flow,
            affine: form.affine,
            leaves_out_solids: form.leaves_out_solids,
            ..self.terms
        };
        (form.active[self.field] && (terms.mass != 0.0 || terms.conduction || terms.advection))
            .then_some(terms)
    }

    /// From the `means` that `Preparation::Survey` has given for a batch.
    fn set_upwinding(
        &mut self,
        upwinding: &Upwinding,
        (index, slot, half, _): Half,
        means: &[f64],
        layout: Layout,
    ) {
        let width = means.len() / (MEANS + 6);
        let dim = layout.mesh.dim;
        let [material, lift] = [&self.material, &self.lift].map(|array| array.half(index, half));
        let upwind = self.upwind.half_mut(index, half);
        for (lane, cell) in slot.cells.clone().skip(half * width).take(width).enumerate() {
            let mean = |at: usize| means[at * width + lane];
            let of_cell: Means = bytemuck::cast(std::array::from_fn::<f64, MEANS, _>(mean));
            let conductivity = material[width + lane];
            let time = upwinding.time(&of_cell, conductivity);
            let added = f64::from(layout.fluid[cell]) * upwinding.added_conductivity(&of_cell, conductivity);
            let rise = |axis: usize| {
                let sampled = || lift[(2 + axis) * width + lane];
                mean(MEANS + 3 + axis)
                    * self.terms.uniform_buoyancy.map_or_else(sampled, |uniform| uniform[axis])
            };
            let stratification: f64 = (0..dim).map(rise).sum();
            let is_stable = stratification > 0.0;
            let dropped = match is_stable && self.terms.counterpart {
                true => upwinding.dropped_excess(&of_cell, conductivity + added, self.reach[cell]),
                false => 0.0,
            };
            let mut set = |at: usize, number: f64| upwind[at * width + lane] = number;
            set(0, added);
            set(1, dropped);
            set(2, f64::from(is_stable));
            set(3, upwinding.bulk_rate(stratification));
            (0..dim).for_each(|axis| set(4 + axis, time * mean(MEANS + axis)));
        }
    }

    /// Makes `single` ready for these `terms`.
    pub fn narrow(&mut self, terms: &HeatTerms) {
        let frozen = if terms.couples { &mut self.carried } else { &mut self.carrier };
        [&mut self.material, frozen, &mut self.upwind, &mut self.lift].into_iter().for_each(PerCell::narrow);
    }

    /// A slot's `half`, of which the `flow` has this batch.
    #[inline]
    pub fn double<'a>(&'a self, slot: usize, half: usize, flow: Batch<'a>) -> HeatBatch<'a> {
        let [material, carrier, carried, upwind, lift, load] =
            [&self.material, &self.carrier, &self.carried, &self.upwind, &self.lift, &self.load]
                .map(|array| array.half(slot, half));
        HeatBatch { cells: flow.cells, material, carrier, frozen: flow.frozen, carried, upwind, lift, load }
    }

    #[inline]
    pub fn single<'a>(&'a self, slot: usize, flow: Batch<'a, f32>) -> HeatBatch<'a, f32> {
        let [material, carrier, carried, upwind, lift] =
            [&self.material, &self.carrier, &self.carried, &self.upwind, &self.lift]
                .map(|array| array.whole(slot));
        HeatBatch {
            cells: flow.cells,
            material,
            carrier,
            frozen: flow.frozen,
            carried,
            upwind,
            lift,
            load: &[],
        }
    }
}

impl Fused {
    fn thermal(&self) -> std::cell::RefMut<'_, Thermal> {
        self.thermal.as_ref().expect("the problem has heat").borrow_mut()
    }

    fn halves(&self) -> impl Iterator<Item = Half<'_>> {
        let slots = self.slots.all.iter().enumerate();
        slots.flat_map(move |(index, slot)| {
            (0..2).map(move |half| (index, slot, half, &self.geometry[half_of(&slot.geometry, half)]))
        })
    }

    fn sample(&self, array: &mut PerCell, function: AtPoints) -> Result<()> {
        for (index, slot) in self.slots.all.iter().enumerate() {
            for (place, cell) in slot.cells.clone().enumerate() {
                array.set(index, place, function(cell, self.double.of(slot.is_curved).points())?);
            }
        }
        Ok(())
    }

    /// Sets `HeatBatch::lift`, and the buoyancy if it is `uniform`.
    pub fn set_lift(&self, uniform: Option<Vector>, lift: AtPoints) -> Result<()> {
        let mut thermal = self.thermal();
        thermal.terms.uniform_buoyancy = uniform;
        let reach = std::cell::RefCell::new(Vec::new());
        self.sample(&mut thermal.lift, &|cell, points| {
            let numbers = lift(cell, points)?;
            let of_points = numbers.chunks_exact(numbers.len() / points.len());
            reach.borrow_mut().push(of_points.map(|numbers| numbers[1].abs()).fold(0.0, f64::max));
            Ok(numbers)
        })?;
        thermal.reach = reach.into_inner();
        Ok(())
    }

    /// Takes out the bulk viscosity, the upwinding and the hydrostatic excess, which know of no wave along z.
    pub fn drop_corrections(&self) {
        self.bulk_rate.set(0.0);
        let Some(mut thermal) = self.thermal.as_ref().map(std::cell::RefCell::borrow_mut) else { return };
        let width = self.isa().width;
        for (index, slot, half, _) in self.halves() {
            thermal.upwind.half_mut(index, half).fill(0.0);
            let lift = thermal.lift.half_mut(index, half);
            let of_point = lift.len() / self.double.of(slot.is_curved).sizes().points;
            lift.chunks_exact_mut(of_point.max(1)).for_each(|numbers| numbers[..2 * width].fill(0.0));
        }
    }

    /// Says whether the flow has internal waves, which need the counterpart of the excess. The search for a steady state has none,
    /// and Newton's method fares better without it.
    pub fn expect_waves(&self, has_waves: bool) {
        self.thermal.iter().for_each(|thermal| thermal.borrow_mut().terms.counterpart = has_waves);
    }

    /// For `begin_load` to take.
    pub fn set_heat_sources(&self, sources: AtPoints) -> Result<()> {
        let points = |slot: &Slot| self.double.of(slot.is_curved).sizes().points;
        let mut thermal = self.thermal();
        self.sample(
            thermal.sources.get_or_insert_with(|| PerCell::new(&self.slots.all, self.isa().width, points)),
            sources,
        )
    }

    /// Takes û, and in a buoyant flow T̂, from a local vector whose ghosts are up to date.
    pub fn freeze_heat(&self, values: &[f64]) {
        let thermal = &mut *self.thermal();
        let work = &mut self.double.workspace();
        self.halves().for_each(|batch| self.freeze_half(thermal, batch, values, work));
    }

    #[inline]
    fn freeze_half(
        &self,
        thermal: &mut Thermal,
        (index, slot, half, cells): Half,
        values: &[f64],
        work: &mut Workspace,
    ) {
        let offsets = self.slots.offsets(slot, half);
        self.double.gather(Kernels::<f64>::VELOCITY, offsets, half, values, work);
        if thermal.is_buoyant {
            self.double.gather(self.double.heat(), offsets, half, values, work);
        }
        let [carrier, carried] =
            [&mut thermal.carrier, &mut thermal.carried].map(|array| array.half_mut(index, half));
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
        for (index, slot, half, cells) in self.halves() {
            let load = load.half_mut(index, half);
            match sources {
                Some(sources) => load.copy_from_slice(sources.half(index, half)),
                None => load.fill(0.0),
            }
            if joule != 0.0 {
                self.double.gather(self.double.flow(), self.slots.offsets(slot, half), half, values, work);
            }
            let sum = if index < self.slots.own_count() { &mut own } else { &mut ghosts };
            self.double
                .of(slot.is_curved)
                .prepare_heat(work, Preparation::Sources { cells, joule, load, sum });
        }
        own.iter().sum()
    }

    /// Does as `freeze_heat` with the `carrier`, adds the last two states to the load, and renews the `upwinding` if there is one. All
    /// are local vectors. It follows `begin_load`.
    pub fn end_load(
        &self,
        carrier: &[f64],
        [now, before]: [&[f64]; 2],
        past: Past,
        layout: Layout,
        upwinding: Option<Upwinding>,
    ) {
        let thermal = &mut *self.thermal();
        thermal.terms.mean_gradient = past.mean_gradient;
        let width = self.isa().width;
        let [mut work, mut earlier] = [(); 2].map(|()| self.double.workspace());
        let mut means = Aligned::zeros((MEANS + 6) * width);
        for batch @ (index, slot, half, cells) in self.halves() {
            self.freeze_half(thermal, batch, carrier, &mut work);
            let kernel = self.double.of(slot.is_curved);
            let offsets = self.slots.offsets(slot, half);
            self.double.gather(self.double.heat(), offsets, half, now, &mut work);
            self.double.gather(self.double.heat(), offsets, half, before, &mut earlier);
            let [material, carrier, carried] =
                [&thermal.material, &thermal.carrier, &thermal.carried].map(|array| array.half(index, half));
            let load = thermal.load.half_mut(index, half);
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
            if let Some(upwinding) = &upwinding {
                thermal.set_upwinding(upwinding, batch, &means, layout);
            }
            if half == 1 {
                for array in [&mut thermal.carrier, &mut thermal.carried, &mut thermal.upwind] {
                    array.renew(index);
                }
            }
        }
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
        for (index, slot, half, cells) in self.halves().take(2 * self.slots.own_count()) {
            for fields in [Kernels::<f64>::VELOCITY, self.double.heat()] {
                self.double.gather(fields, self.slots.offsets(slot, half), half, values, work);
            }
            let batch = thermal.double(index, half, Batch { cells, ..Batch::default() });
            self.double.of(slot.is_curved).prepare_heat(work, Preparation::Power { terms, batch, sum });
        }
        sum.iter().sum()
    }
}
