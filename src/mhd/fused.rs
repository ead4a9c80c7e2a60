//! The fused terms on a rank's cells, batch by batch.

use std::cell::RefCell;
use std::ops::Range;

use super::fields::Indices;
use super::form::Form;
use super::kernel::{Aligned, Batch, Freezing, Isa, Kernel, Mover, Terms, Workspace};
use super::materials::Materials;
use super::problem::{Physics, Problem};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::space::MixedSpace;

/// A batch's cells, and where its numbers lie in the arrays of all.
struct Slot {
    cells: Range<usize>,
    is_curved: bool,
    geometry: Range<usize>,
    applied: Range<usize>,
    frozen: Range<usize>,
    slopes: Range<usize>,
}

#[derive(Default)]
struct Frozen {
    values: Aligned,
    /// Empty without an applied field.
    applied: Aligned,
    /// Empty until Newton's terms are first asked for.
    slopes: Aligned,
}

pub struct Fused {
    index: Indices,
    physics: Physics,
    feels_induced: bool,
    straight: Kernel,
    /// Only if some cell is curved.
    curved: Option<Kernel>,
    movers: Vec<Mover>,
    /// For each of a cell's unknowns, its place among the kernel's.
    places: Vec<Option<usize>>,
    /// Own cells and ghosts never share a batch.
    slots: Vec<Slot>,
    /// For each batch, node and lane, where the node's unknowns lie in a local vector.
    offsets: Vec<u32>,
    geometry: Aligned,
    frozen: RefCell<Frozen>,
    /// The batches of own cells that touch no ghost, and those that do.
    pub interior: Vec<usize>,
    pub border: Vec<usize>,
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
        let mover = |field: usize| {
            Mover::new(isa.width, space.fields[field].nodes_per_cell, space.fields[field].block)
        };
        let mut fused = Self {
            index,
            physics: problem.physics,
            feels_induced: !problem.is_inductionless(),
            straight: Kernel::new(degrees, false, isa),
            curved: (!mesh.bends.is_empty()).then(|| Kernel::new(degrees, true, isa)),
            movers: index.all().map(mover).collect(),
            places,
            slots: Vec::new(),
            offsets: Vec::new(),
            geometry: Aligned::default(),
            frozen: RefCell::default(),
            interior: Vec::new(),
            border: Vec::new(),
        };
        for cells in [0..mesh.owned_cells, mesh.owned_cells..mesh.cells.len()] {
            for first in cells.clone().step_by(isa.width) {
                fused.add_batch(mesh, space, first..cells.end.min(first + isa.width));
            }
        }
        fused.offsets.shrink_to_fit();

        let mut geometry = Aligned::zeros(fused.end(|slot| &slot.geometry));
        for slot in &fused.slots {
            for (lane, cell) in slot.cells.clone().enumerate() {
                let data = &mut geometry[slot.geometry.clone()];
                fused.kernel(slot.is_curved).set_cell(
                    data,
                    lane,
                    &mesh.geometry(cell),
                    materials.resistivity[cell],
                    materials.fluid[cell],
                );
            }
        }
        fused.frozen.get_mut().values = Aligned::zeros(fused.end(|slot| &slot.frozen));
        Self { geometry, ..fused }
    }

    /// The length of one of the arrays, so far.
    fn end(&self, part: fn(&Slot) -> &Range<usize>) -> usize {
        self.slots.last().map_or(0, |slot| part(slot).end)
    }

    fn add_batch(&mut self, mesh: &Mesh, space: &MixedSpace, cells: Range<usize>) {
        let first = self.offsets.len();
        for field in self.index.all() {
            for place in 0..space.fields[field].nodes_per_cell {
                // Spare lanes point at the last cell's unknowns, and add zero to them.
                let lanes = (0..self.isa().width).map(|lane| (cells.start + lane).min(cells.end - 1));
                let nodes = lanes.map(|cell| space.fields[field].nodes_of(cell)[place] as usize);
                self.offsets.extend(nodes.map(|node| space.dofs(field, node).start as u32));
            }
        }
        if cells.start < mesh.owned_cells {
            let has_ghosts = self.offsets[first..].iter().any(|&offset| offset as usize >= space.owned);
            if has_ghosts { &mut self.border } else { &mut self.interior }.push(self.slots.len());
        }
        let is_curved = cells.clone().any(|cell| mesh.bends.contains_key(&cell));
        let kernel = self.kernel(is_curved);
        let next = |part, len: usize| self.end(part)..self.end(part) + len;
        self.slots.push(Slot {
            cells,
            is_curved,
            geometry: next(|slot| &slot.geometry, kernel.cells_len()),
            applied: next(|slot| &slot.applied, kernel.applied_len()),
            frozen: next(|slot| &slot.frozen, kernel.frozen_len()),
            slopes: next(|slot| &slot.slopes, kernel.slopes_len()),
        });
    }

    #[inline]
    fn kernel(&self, is_curved: bool) -> &Kernel {
        self.curved.as_ref().filter(|_| is_curved).unwrap_or(&self.straight)
    }

    pub fn isa(&self) -> Isa {
        self.straight.isa()
    }

    /// It serves every batch.
    pub fn workspace(&self) -> Workspace {
        self.kernel(true).workspace()
    }

    /// The kernel's share of a `form`.
    pub fn terms(&self, form: &Form) -> Terms {
        let Indices { velocity, pressure, magnetic } = self.index;
        let has_flow = form.active[velocity];
        let has_saddle = has_flow && form.active[pressure];
        let has_field = magnetic.is_some_and(|field| form.active[field]);
        let mass = |field: usize| if form.active[field] { form.mass[field] } else { 0.0 };
        // Newton's terms have the velocity carry B, which acts within B's own block.
        let couples = form.transport && has_field && (has_flow || form.newton);
        Terms {
            velocity_mass: mass(velocity),
            viscosity: if form.diffusion && has_flow { self.physics.viscosity } else { 0.0 },
            convection: form.transport && has_flow && !form.symmetric,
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
        }
    }

    /// For each field: its mover, its offsets in `batch`, and where it lies in a workspace.
    fn fields(&self, batch: usize) -> impl Iterator<Item = (&Mover, &[u32], Range<usize>)> {
        let width = self.isa().width;
        let mut offset = batch * width * self.movers.iter().map(|mover| mover.nodes).sum::<usize>();
        let mut lanes = 0;
        self.movers.iter().map(move |mover| {
            let nodes = mover.nodes * width;
            offset += nodes;
            lanes += nodes * mover.block;
            (mover, &self.offsets[offset - nodes..offset], lanes - nodes * mover.block..lanes)
        })
    }

    fn gather(&self, batch: usize, vector: &[f64], work: &mut Workspace) {
        self.fields(batch)
            .for_each(|(mover, offsets, lanes)| (mover.gather)(offsets, vector, &mut work.input[lanes]));
    }

    #[inline]
    fn apply(&self, slot: &Slot, frozen: &Frozen, terms: &Terms, work: &mut Workspace) {
        let batch = Batch {
            cells: &self.geometry[slot.geometry.clone()],
            frozen: &frozen.values[slot.frozen.clone()],
            slopes: if terms.newton { &frozen.slopes[slot.slopes.clone()] } else { &[] },
        };
        self.kernel(slot.is_curved).apply(terms, batch, work);
    }

    /// Sets the applied field, for `freeze` to take.
    pub fn set_applied(&self, mesh: &Mesh, field: impl Fn(&[Vector]) -> Result<Vec<Vector>>) -> Result<()> {
        let applied = &mut self.frozen.borrow_mut().applied;
        if applied.is_empty() {
            *applied = Aligned::zeros(self.end(|slot| &slot.applied));
        }
        let width = self.isa().width;
        for slot in &self.slots {
            let kernel = self.kernel(slot.is_curved);
            let mut points = Vec::new();
            for geometry in slot.cells.clone().map(|cell| mesh.geometry(cell)) {
                points.extend(kernel.points().iter().map(|at| geometry.position(at)));
            }
            for (lane, values) in field(&points)?.chunks_exact(kernel.points().len()).enumerate() {
                let entries = values.iter().flat_map(|value| &value[..kernel.sizes().dim]);
                applied[slot.applied.clone()][lane..]
                    .iter_mut()
                    .step_by(width)
                    .zip(entries)
                    .for_each(|(to, from)| *to = *from);
            }
        }
        Ok(())
    }

    /// Takes û and B̂ from a local vector whose ghosts are up to date, and with `for_newton` their derivatives too.
    pub fn freeze(&self, values: &[f64], for_newton: bool) {
        let mut work = self.workspace();
        let frozen = &mut *self.frozen.borrow_mut();
        if for_newton && frozen.slopes.is_empty() {
            frozen.slopes = Aligned::zeros(self.end(|slot| &slot.slopes));
        }
        for (batch, slot) in self.slots.iter().enumerate() {
            self.gather(batch, values, &mut work);
            let into = Freezing {
                cells: &self.geometry[slot.geometry.clone()],
                applied: frozen.applied.get(slot.applied.clone()).unwrap_or_default(),
                feels_induced: self.feels_induced,
                frozen: &mut frozen.values[slot.frozen.clone()],
                slopes: if for_newton { &mut frozen.slopes[slot.slopes.clone()] } else { &mut [] },
            };
            self.kernel(slot.is_curved).freeze(&mut work, into);
        }
    }

    /// Adds the `terms` at `x`, on some `batches`, to `y`.
    pub fn add(&self, batches: &[usize], terms: &Terms, x: &[f64], y: &mut [f64], work: &mut Workspace) {
        let frozen = self.frozen.borrow();
        for &batch in batches {
            self.gather(batch, x, work);
            self.apply(&self.slots[batch], &frozen, terms, work);
            self.fields(batch)
                .for_each(|(mover, offsets, lanes)| (mover.scatter)(offsets, &work.output[lanes], y));
        }
    }

    /// The batches of own cells that have any of the `marked` unknowns.
    pub fn batches_with(&self, marked: impl Fn(usize) -> bool) -> Vec<usize> {
        let touches = |batch: &usize| {
            self.fields(*batch).any(|(_, offsets, _)| offsets.iter().any(|&at| marked(at as usize)))
        };
        let mut batches: Vec<usize> =
            self.interior.iter().chain(&self.border).copied().filter(touches).collect();
        batches.sort_unstable();
        batches
    }

    /// Calls `visit` with each local cell and its matrix of `terms`, by rows, for the unknowns at the given places.
    /// A column is the kernel's answer to a unit vector.
    pub fn for_each_matrix(
        &self,
        terms: &Terms,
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
        let frozen = self.frozen.borrow();
        let mut work = self.workspace();
        let mut matrices = vec![0.0; width * size];
        for slot in &self.slots {
            matrices.fill(0.0);
            for &(column, trial) in &trials {
                work.input[trial * width..][..width].fill(1.0);
                self.apply(slot, &frozen, terms, &mut work);
                work.input[trial * width..][..width].fill(0.0);
                let output = &work.output[..];
                for (lane, matrix) in matrices.chunks_exact_mut(size).enumerate() {
                    tests.iter().for_each(|&(row, test)| {
                        matrix[row * columns.len() + column] = output[test * width + lane]
                    });
                }
            }
            slot.cells
                .clone()
                .zip(matrices.chunks_exact_mut(size))
                .for_each(|(cell, matrix)| visit(cell, matrix));
        }
    }
}
