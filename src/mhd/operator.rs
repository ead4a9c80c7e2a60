//! The whole weak form on a rank's cells: its action on a vector, and its element matrices.

use super::fields::Indices;
use super::form::Form;
use super::fused::{Fused, Pass};
use super::terms::Integrated;
use crate::field::Layout;
use crate::parallel::Halo;
use crate::solver::Visitor;
use crate::space::MixedSpace;

pub struct Operator {
    pub(super) fused: Fused,
    /// Only those that the case uses.
    pub(super) terms: Vec<Integrated>,
}

impl Operator {
    /// Takes the fields that carry from a local vector whose ghosts are up to date. Collective.
    pub fn freeze(&self, layout: Layout, values: &[f64], for_newton: bool) {
        self.freeze_flow(layout, values, for_newton);
        if self.fused.is_buoyant() {
            self.fused.freeze_heat(values);
        }
    }

    /// The same, but for the temperature's terms, which `Heated::carry` freezes as it completes a step.
    pub fn freeze_flow(&self, layout: Layout, values: &[f64], for_newton: bool) {
        self.fused.freeze(values);
        self.terms.iter().for_each(|term| term.freeze(layout, values, for_newton));
    }

    /// Sets the own part of the local vector `y` to the `form` at `x`, of which only the own part needs to be set.
    /// Messages travel while interior cells are worked on. Collective.
    pub fn apply<T: Pass>(&self, space: &MixedSpace, form: &Form, x: &mut [T], y: &mut [T]) {
        y.fill(T::default());
        self.apply_updating(&space.near_halo, space, form, x, y);
    }

    /// `apply` for a `y` that is zero, which updates the `stale` ghosts of `x`. Those of the own cells must be among them, or be set.
    /// Returns this rank's share of what `Pass::add_terms` does. Collective.
    pub fn apply_updating<T: Pass>(
        &self,
        stale: &Halo,
        space: &MixedSpace,
        form: &Form,
        x: &mut [T],
        y: &mut [T],
    ) -> [f64; 2] {
        let fused = &self.fused;
        let terms = &fused.terms(form);
        let mut currents = [0.0; 2];
        let mut add = |slots: &[usize], x: &[T], y: &mut [T]| {
            currents
                .iter_mut()
                .zip(T::add_terms(fused, slots, terms, x, y))
                .for_each(|(sum, part)| *sum += part)
        };
        let (early, late) = fused.interior().split_at(fused.interior().len() / 2);
        T::begin(fused, terms);
        stale.update_during(x, 1, |x| add(early, x, y));
        add(fused.border(), x, y);
        self.terms.iter().for_each(|term| term.add(form, x, y));
        space.near_halo.accumulate_during(y, 1, |y| add(late, x, y));
        currents
    }

    /// `apply` with the fused terms on some `slots` only, for `x` with its ghosts set and a `y` that is zero. Collective.
    pub fn apply_in(&self, slots: &[usize], space: &MixedSpace, form: &Form, x: &[f64], y: &mut [f64]) {
        self.add(&[slots], form, x, y);
        space.near_halo.accumulate(y, 1);
    }

    /// Adds the `form` at `x` to `y`, with the fused terms on some lists of `slots` only, and without any message.
    pub fn add<T: Pass>(&self, slots: &[&[usize]], form: &Form, x: &[T], y: &mut [T]) {
        let terms = self.fused.terms(form);
        for slots in slots {
            T::add_terms(&self.fused, slots, &terms, x, y);
        }
        self.terms.iter().for_each(|term| term.add(form, x, y));
    }

    /// Visits each local cell's matrix of the `form`, for the unknowns at the given places.
    pub fn for_each_matrix(&self, form: &Form, rows: &[usize], columns: &[usize], visit: Visitor) {
        self.fused.for_each_matrix(&self.fused.terms(form), rows, columns, |cell, matrix| {
            self.terms.iter().for_each(|term| term.add_matrix(form, cell, rows, columns, matrix));
            visit(cell, matrix);
        });
    }

    /// The row field and the column field of each block that a `form` may fill.
    pub(super) fn blocks(&self, index: Indices, form: &Form) -> Vec<[usize; 2]> {
        let Indices { velocity: u, pressure: p, magnetic, temperature } = index;
        let mut blocks = vec![[u, u], [u, p], [p, u]];
        blocks.extend(magnetic.into_iter().flat_map(|b| [[u, b], [b, u], [b, b]]));
        blocks.extend(temperature.map(|t| [t, t]));
        blocks.extend(
            temperature.into_iter().filter(|_| self.fused.is_buoyant()).flat_map(|t| [[u, t], [t, u]]),
        );
        blocks.extend(self.terms.iter().flat_map(Integrated::blocks));
        blocks.retain(|block| block.iter().all(|&field| form.active[field]));
        blocks.sort_unstable();
        blocks.dedup();
        blocks
    }
}
