//! The fused terms on a rank's cells, batch by batch.

mod frozen;
mod heat;
mod lanes;
mod slots;
mod thermal;
mod upwinding;

use std::cell::{OnceCell, RefCell};
use std::ops::Range;

use frozen::Frozen;
use lanes::PerCell;
use slots::{Kernels, Slot, Slots, half_of};
use thermal::Thermal;
pub use upwinding::Upwinding;

use super::fields::Indices;
use super::form::Form;
use super::kernel::{Aligned, Batch, HeatTerms, Isa, Precision, Terms, Workspace};
use super::materials::Materials;
use super::problem::{Physics, Problem};
use crate::element::vector::Vector;
use crate::mesh::Mesh;
use crate::space::MixedSpace;

pub struct Fused {
    index: Indices,
    physics: Physics,
    rotation: Option<Vector>,
    bulk_rate: f64,
    feels_induced: bool,
    double: Kernels<f64>,
    single: Kernels<f32>,
    /// For each of a cell's unknowns, its place among the kernel's.
    places: Vec<Option<usize>>,
    slots: Slots,
    geometry: PerCell,
    narrow_geometry: OnceCell<Aligned<f32>>,
    frozen: RefCell<Frozen>,
    thermal: Option<RefCell<Thermal>>,
}

/// The kernels' shares of a form.
pub struct Selection {
    /// Those of the flow's kernel, and whether it has to run.
    flow: Terms,
    has_flow: bool,
    heat: Option<HeatTerms>,
    /// Whether any of them reads the flow's frozen fields.
    are_carried: bool,
    /// The fields that they read and write, as `Kernels` counts them.
    fields: Range<usize>,
}

/// A precision in which the fused terms can be applied.
pub trait Pass: Precision {
    /// Adds the `terms` at `x`, on some `slots`, to `y`. In double precision it returns those slots' share of ‖curl B‖² and of
    /// that times the resistivity, if the terms have a curl.
    fn add_terms(fused: &Fused, slots: &[usize], terms: &Selection, x: &[Self], y: &mut [Self]) -> [f64; 2];

    /// Notes that a pass over all cells follows.
    fn begin(_: &Fused, _: &Selection) {}
}

impl Pass for f64 {
    fn add_terms(fused: &Fused, slots: &[usize], terms: &Selection, x: &[f64], y: &mut [f64]) -> [f64; 2] {
        let kernels = &fused.double;
        let work = &mut kernels.workspace();
        let frozen = &mut *fused.frozen.borrow_mut();
        fused.make_room(frozen, terms, false);
        for slot in slots.iter().map(|&index| &fused.slots.all[index]) {
            if terms.are_carried {
                fused.evaluate(frozen, slot, work);
            }
            for half in 0..2 {
                let offsets = fused.slots.offsets(slot, half);
                kernels.gather(terms.fields.clone(), offsets, half, x, work);
                fused.apply_to_half(terms, frozen, slot, half, work);
                kernels.scatter(terms.fields.clone(), offsets, half, work, y);
            }
        }
        [0, 1].map(|part| work.currents[half_of(&(0..work.currents.len()), part)].iter().sum())
    }

    fn begin(fused: &Fused, terms: &Selection) {
        fused.count_pass(terms);
    }
}

impl Pass for f32 {
    fn add_terms(fused: &Fused, slots: &[usize], terms: &Selection, x: &[f32], y: &mut [f32]) -> [f64; 2] {
        let kernels = &fused.single;
        let work = &mut kernels.workspace();
        let room = &mut fused.double.workspace();
        let geometry = fused.narrow_geometry.get_or_init(|| fused.geometry.narrowed(&fused.slots));
        let frozen = &mut *fused.frozen.borrow_mut();
        let has_frozen = terms.has_flow || terms.are_carried;
        fused.make_room(frozen, terms, has_frozen);
        let mut heat = terms.heat.as_ref().zip(fused.thermal.as_ref().map(RefCell::borrow_mut));
        for slot in slots.iter().map(|&index| &fused.slots.all[index]) {
            if terms.are_carried && !frozen.has_single(slot) {
                fused.evaluate(frozen, slot, room);
            }
            let kernel = kernels.of(slot.is_curved);
            let cells = &geometry[fused.geometry.extent.of(slot)];
            (0..2).for_each(|half| {
                kernels.gather(terms.fields.clone(), fused.slots.offsets(slot, half), half, x, work)
            });
            let batch =
                if has_frozen { frozen.single(slot, cells) } else { Batch { cells, ..Batch::default() } };
            if terms.has_flow {
                kernel.apply(&terms.flow, batch, work);
            }
            if let Some((terms, thermal)) = &mut heat {
                kernel.apply_heat(terms, thermal.single(slot, batch), work);
            }
            (0..2).for_each(|half| {
                kernels.scatter(terms.fields.clone(), fused.slots.offsets(slot, half), half, work, y)
            });
        }
        [0.0; 2]
    }
}

impl Fused {
    pub fn new(mesh: &Mesh, space: &MixedSpace, materials: &Materials, problem: &Problem, isa: Isa) -> Self {
        let index = Indices::of(&problem.fields);
        let degrees = problem.degrees(mesh.dim);
        let mut places = vec![None; space.places(space.fields.len() - 1).end];
        index
            .all()
            .flat_map(|field| space.places(field))
            .enumerate()
            .for_each(|(own, place)| places[place] = Some(own));
        let double = Kernels::new(mesh, space, index, degrees, isa);
        let slots = Slots::new(mesh, space, index, &double);

        let mut geometry = PerCell::new(&slots, &double, |n| n.geometry());
        for slot in &slots.all {
            for (place, cell) in slot.cells.clone().enumerate() {
                double.of(slot.is_curved).set_cell(
                    geometry.half_mut(slot, place / isa.width),
                    place % isa.width,
                    &mesh.geometry(cell),
                    [materials.resistivity[cell], materials.permeability[cell]],
                    materials.fluid[cell],
                );
            }
        }
        Self {
            index,
            physics: problem.physics,
            rotation: problem.rotation,
            bulk_rate: problem.bulk_rate(),
            thermal: problem
                .heat
                .as_ref()
                .zip(index.temperature)
                .map(|(heat, field)| RefCell::new(Thermal::new(&slots, &double, materials, heat, field))),
            feels_induced: !problem.is_inductionless(),
            frozen: RefCell::new(Frozen::new(&slots.all, &double, space.zeros())),
            double,
            single: Kernels::new(mesh, space, index, degrees, isa),
            places,
            slots,
            geometry,
            narrow_geometry: OnceCell::new(),
        }
    }

    pub fn isa(&self) -> Isa {
        self.double.of(false).isa()
    }

    /// The slots of own cells that touch no ghost.
    pub fn interior(&self) -> &[usize] {
        &self.slots.interior
    }

    /// Those that do.
    pub fn border(&self) -> &[usize] {
        &self.slots.border
    }

    /// Whether a temperature acts on the flow.
    pub fn is_buoyant(&self) -> bool {
        self.thermal.as_ref().is_some_and(|thermal| thermal.borrow().is_buoyant)
    }

    /// Sets `work.output` to the `terms` at `work.input`, on a `half` of a `slot`.
    #[inline]
    fn apply_to_half(
        &self,
        terms: &Selection,
        frozen: &Frozen,
        slot: &Slot,
        half: usize,
        work: &mut Workspace,
    ) {
        let kernel = self.double.of(slot.is_curved);
        let batch = frozen.double(slot, half, self.geometry.half(slot, half));
        if terms.has_flow {
            kernel.apply(&terms.flow, batch, work);
        }
        if let Some((terms, thermal)) = terms.heat.as_ref().zip(self.thermal.as_ref()) {
            kernel.apply_heat(terms, thermal.borrow().double(slot, half, batch), work);
        }
    }

    pub fn terms(&self, form: &Form) -> Selection {
        let Indices { velocity, pressure, magnetic, .. } = self.index;
        let has_flow = [velocity, pressure].into_iter().chain(magnetic).any(|field| form.active[field]);
        let heat =
            self.thermal.as_ref().and_then(|thermal| thermal.borrow().terms(form, form.active[velocity]));
        let [of_flow, of_heat] = [self.double.flow(), self.double.heat()];
        let fields = if has_flow { of_flow.start } else { of_flow.end }..if heat.is_some() {
            of_heat.end
        } else {
            of_heat.start
        };
        let is_buoyant = heat.is_some_and(|heat| heat.couples);
        let flow = Terms { is_buoyant, ..self.flow_terms(form) };
        let are_carried = flow.are_carried() || heat.is_some_and(|heat| heat.advection && self.is_buoyant());
        Selection { flow, has_flow, heat, are_carried, fields }
    }

    fn flow_terms(&self, form: &Form) -> Terms {
        let Indices { velocity, pressure, magnetic, .. } = self.index;
        let has_flow = form.active[velocity];
        let has_saddle = has_flow && form.active[pressure];
        let has_field = magnetic.is_some_and(|field| form.active[field]);
        let mass = |field: usize| if form.active[field] { form.mass[field] } else { 0.0 };
        // Newton's terms have the velocity carry B, which acts within B's own block.
        let couples = form.transport && has_field && (has_flow || form.newton);
        let convection = form.transport && has_flow && !form.symmetric;
        Terms {
            velocity_mass: mass(velocity),
            viscosity: if form.diffusion && has_flow { self.physics.viscosity } else { 0.0 },
            bulk_rate: if form.diffusion && has_flow { self.bulk_rate } else { 0.0 },
            convection,
            rotation: self.rotation.filter(|_| convection),
            pressure_gradient: form.pressure_gradient && has_saddle,
            continuity: form.continuity && has_saddle,
            pressure_mass: mass(pressure),
            magnetic_mass: magnetic.map_or(0.0, mass),
            resistive: form.diffusion && has_field,
            lorentz: if couples { self.physics.lorentz } else { 0.0 },
            induction: if couples { self.physics.induction } else { 0.0 },
            newton: form.newton,
            feels_induced: self.feels_induced,
            braking: form.braking.strength,
            braking_floor: form.braking.floor,
            is_buoyant: false,
        }
    }

    /// The slots of own cells that have any of the `marked` unknowns.
    pub fn slots_with(&self, marked: impl Fn(usize) -> bool) -> Vec<usize> {
        let own = self.interior().iter().chain(self.border()).copied();
        let mut slots: Vec<usize> = own.filter(|&slot| self.slots.has(slot, &marked)).collect();
        slots.sort_unstable();
        slots
    }

    /// Calls `visit` with each local cell and its matrix of `terms`, by rows, for the unknowns at the given places.
    /// A column is the kernel's answer to a unit vector.
    pub fn for_each_matrix(
        &self,
        terms: &Selection,
        rows: &[usize],
        columns: &[usize],
        mut visit: impl FnMut(usize, &mut [f64]),
    ) {
        let fused = |places: &[usize]| -> Vec<(usize, usize)> {
            places.iter().enumerate().filter_map(|(at, &place)| Some((at, self.places[place]?))).collect()
        };
        let tests = fused(rows);
        let trials = fused(columns);
        let width = self.isa().width;
        let size = rows.len() * columns.len();
        let [mut work, mut room] = [(); 2].map(|()| self.double.workspace());
        let mut matrices = vec![0.0; 2 * width * size];
        self.make_room(&mut self.frozen.borrow_mut(), terms, false);
        for slot in &self.slots.all {
            if terms.are_carried {
                self.evaluate(&mut self.frozen.borrow_mut(), slot, &mut room);
            }
            matrices.fill(0.0);
            for (half, matrices) in matrices.chunks_exact_mut(width * size).enumerate() {
                let frozen = self.frozen.borrow();
                for &(column, trial) in &trials {
                    work.input[trial * width..][..width].fill(1.0);
                    self.apply_to_half(terms, &frozen, slot, half, &mut work);
                    work.input[trial * width..][..width].fill(0.0);
                    let output = &work.output[..];
                    for (lane, matrix) in matrices.chunks_exact_mut(size).enumerate() {
                        tests.iter().for_each(|&(row, test)| {
                            matrix[row * columns.len() + column] = output[test * width + lane]
                        });
                    }
                }
            }
            slot.cells
                .clone()
                .zip(matrices.chunks_exact_mut(size))
                .for_each(|(cell, matrix)| visit(cell, matrix));
        }
    }
}
