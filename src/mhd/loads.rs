//! The sources, integrated against the test functions.

use std::rc::Rc;

use super::Discretization;
use super::terms::Integrated;
use crate::element::Rule;
use crate::element::vector::{Vector, padded, scale};
use crate::error::Result;
use crate::formula::Formula;

/// Formulas are evaluated on this many cells at once.
const CELLS_AT_ONCE: usize = 128;

impl Discretization {
    /// Calls `visit` with each own cell and the values of `formula` at the points of `rule` in it.
    pub(super) fn for_each_sampled(
        &self,
        formula: &Formula,
        time: f64,
        rule: &Rule,
        mut visit: impl FnMut(usize, &[Vector]),
    ) -> Result<()> {
        let (mut points, mut values) = (Vec::new(), Vec::new());
        for first in (0..self.mesh.owned_cells).step_by(CELLS_AT_ONCE) {
            points.clear();
            for cell in first..self.mesh.owned_cells.min(first + CELLS_AT_ONCE) {
                let geometry = self.mesh.geometry(cell);
                points.extend(rule.points.iter().map(|at| geometry.position(at)));
            }
            values.resize(points.len() * formula.components(), 0.0);
            formula.evaluate(&points, time, &mut values)?;
            points
                .iter_mut()
                .zip(values.chunks_exact(formula.components()))
                .for_each(|(slot, value)| *slot = padded(value));
            points
                .chunks_exact(rule.points.len())
                .enumerate()
                .for_each(|(i, values)| visit(first + i, values));
        }
        Ok(())
    }

    pub(super) fn load_rule(&self, field: usize) -> Rule {
        Rule::new(self.mesh.dim, 2 * self.space.fields[field].element.degree + 1)
    }

    /// Adds the integrals of `formula` against the basis of `field`, on the own cells that it lives in, to a
    /// local vector.
    pub(super) fn add_integrals(
        &self,
        field: usize,
        formula: &Formula,
        time: f64,
        load: &mut [f64],
    ) -> Result<()> {
        if formula.is_zero() {
            return Ok(());
        }
        let space = &self.space.fields[field];
        let rule = self.load_rule(field);
        let (table, mut integrals) = (space.element.tabulate(&rule.points), vec![0.0; space.dofs_per_cell()]);
        self.for_each_sampled(formula, time, &rule, |cell, values| {
            if !self.layout().lives_in(field, cell) {
                return;
            }
            let geometry = self.mesh.geometry(cell);
            integrals.fill(0.0);
            for (point, value) in values.iter().enumerate() {
                let jacobian = geometry.at(&rule.points[point]);
                space.test(
                    &jacobian,
                    &table[point],
                    scale(rule.weights[point] * jacobian.volume, *value),
                    &mut integrals,
                );
            }
            self.space
                .cell_dofs(field, cell)
                .zip(&integrals)
                .for_each(|(dof, integral)| load[dof] += integral);
        })
    }
}

/// The own part of the load vector, computed once if it does not change.
pub struct Loads {
    varies: bool,
    last: Option<Rc<Vec<f64>>>,
}

impl Loads {
    pub fn new(discretization: &Discretization) -> Self {
        let sources = discretization.problem.fields.iter().filter_map(|field| field.source.as_ref());
        let references = discretization.operator.terms.iter().filter_map(|term| term.reference());
        Self { varies: sources.chain(references).any(Formula::depends_on_time), last: None }
    }

    /// Collective.
    pub fn at(&mut self, discretization: &Discretization, time: f64) -> Result<Rc<Vec<f64>>> {
        if let Some(load) = self.last.as_ref().filter(|_| !self.varies) {
            return Ok(load.clone());
        }
        let Discretization { mesh, space, problem, walls, operator, .. } = discretization;
        let mut load = space.zeros();
        let mut sources = problem
            .fields
            .iter()
            .enumerate()
            .filter_map(|(index, field)| Some((index, field.source.as_ref()?)));
        let integrated = sources
            .try_for_each(|(field, source)| discretization.add_integrals(field, source, time, &mut load));
        let add =
            |term: &Integrated| term.add_load(discretization.layout(), &walls.interpolators, time, &mut load);
        mesh.comm.agree(integrated.and_then(|()| operator.terms.iter().try_for_each(add)))?;
        space.near_halo.accumulate(&mut load, 1);
        load.truncate(space.owned);
        Ok(self.last.insert(Rc::new(load)).clone())
    }
}
