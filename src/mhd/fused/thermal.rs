//! What the temperature's kernels read of a rank's cells.

use super::lanes::PerCell;
use super::slots::{Kernels, Slot, Slots};
use super::upwinding::{Upwinding, smearing};
use crate::field::Layout;
use crate::mhd::form::Form;
use crate::mhd::heat::Heat;
use crate::mhd::kernel::{Batch, HeatBatch, HeatTerms, Means, Sizes};
use crate::mhd::materials::Materials;

/// The numbers in `Means`, and all that `Preparation::Survey` gives for a cell.
const MEANS: usize = size_of::<Means>() / size_of::<f64>();
pub const SURVEYED: usize = MEANS + 6;

/// `HeatBatch` says what each array holds.
pub struct Thermal {
    /// The temperature's place in the table.
    field: usize,
    pub is_buoyant: bool,
    /// Those that do not depend on a form.
    pub terms: HeatTerms,
    pub material: PerCell,
    pub carrier: PerCell,
    pub carried: PerCell,
    pub upwind: PerCell,
    pub lift: PerCell,
    /// For each local cell, the greatest size of `Lifting::reach`.
    pub reach: Vec<f64>,
    pub load: PerCell,
    /// The formulas' part of `load`, if there is one.
    pub sources: Option<PerCell>,
    /// Whether `begin_load` has put anything into `load`.
    pub has_sources: bool,
}

impl Thermal {
    pub fn new(
        slots: &Slots,
        kernels: &Kernels<f64>,
        materials: &Materials,
        heat: &Heat,
        field: usize,
    ) -> Self {
        let per_cell = |numbers: &dyn Fn(Sizes) -> usize| PerCell::new(slots, kernels, numbers);
        let is_buoyant = heat.buoyancy.is_some();
        let is_sampled = heat.buoyancy.as_ref().is_some_and(|buoyancy| buoyancy.depends_on_position());
        let mut material = per_cell(&|_| 2);
        for slot in &slots.all {
            for (place, cell) in slot.cells.clone().enumerate() {
                material.set(slot, place, [materials.capacity[cell], materials.conductivity[cell]]);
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
            carrier: per_cell(&|n| usize::from(!is_buoyant) * n.carrier()),
            carried: per_cell(&|n| usize::from(is_buoyant) * n.carried()),
            upwind: per_cell(&|n| 4 + n.dim),
            lift: per_cell(&|n| usize::from(is_buoyant) * n.points * n.lift_per_point(!is_sampled)),
            reach: Vec::new(),
            load: per_cell(&|n| n.points),
            sources: None,
            has_sources: false,
        }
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

    /// Renews a batch's upwinding from the `means` that `Preparation::Survey` has given, unless it `is_kept`. Returns the sum of its
    /// cells' `smearing`.
    pub fn set_upwinding(
        &mut self,
        upwinding: &Upwinding,
        slot: &Slot,
        half: usize,
        means: &[f64],
        layout: Layout,
    ) -> f64 {
        let mut sum = 0.0;
        let width = means.len() / SURVEYED;
        let dim = layout.mesh.dim;
        let [material, lift] = [&self.material, &self.lift].map(|array| array.half(slot, half));
        let upwind = self.upwind.half_mut(slot, half);
        for (lane, cell) in slot.cells.clone().skip(half * width).take(width).enumerate() {
            let mean = |at: usize| means[at * width + lane];
            let of_cell: Means = bytemuck::cast(std::array::from_fn::<f64, MEANS, _>(mean));
            let conductivity = material[width + lane];
            let time = upwinding.time(&of_cell, conductivity);
            if upwinding.is_kept {
                sum += smearing(&of_cell, conductivity, upwind[lane], time);
                continue;
            }
            let added = f64::from(layout.fluid[cell]) * upwinding.added_conductivity(&of_cell, conductivity);
            sum += smearing(&of_cell, conductivity, added, time);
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
        sum
    }

    /// A slot's `half`, of which the `flow` has this batch.
    #[inline]
    pub fn double<'a>(&'a self, slot: &Slot, half: usize, flow: Batch<'a>) -> HeatBatch<'a> {
        let [material, carrier, carried, upwind, lift, load] =
            [&self.material, &self.carrier, &self.carried, &self.upwind, &self.lift, &self.load]
                .map(|array| array.half(slot, half));
        HeatBatch { cells: flow.cells, material, carrier, frozen: flow.frozen, carried, upwind, lift, load }
    }

    #[inline]
    pub fn single<'a>(&'a mut self, slot: &Slot, flow: Batch<'a, f32>) -> HeatBatch<'a, f32> {
        let [material, carrier, carried, upwind, lift] =
            [&mut self.material, &mut self.carrier, &mut self.carried, &mut self.upwind, &mut self.lift]
                .map(|array| array.single(slot));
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
