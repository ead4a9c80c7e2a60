//! The sources, integrated against the test functions.

use std::rc::Rc;

use super::problem::MagneticCondition;
use super::{Discretization, MAGNETIC, VELOCITY};
use crate::element::vector::{Vector, padded, scale};
use crate::element::{Rule, position};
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
        for (chunk, cells) in self.mesh.cells[..self.mesh.owned_cells].chunks(CELLS_AT_ONCE).enumerate() {
            points.clear();
            cells
                .iter()
                .for_each(|cell| points.extend(rule.points.iter().map(|at| position(&cell.corners, at))));
            values.resize(points.len() * formula.components(), 0.0);
            formula.evaluate(&points, time, &mut values)?;
            points
                .iter_mut()
                .zip(values.chunks_exact(formula.components()))
                .for_each(|(slot, value)| *slot = padded(value));
            points
                .chunks_exact(rule.points.len())
                .enumerate()
                .for_each(|(i, values)| visit(chunk * CELLS_AT_ONCE + i, values));
        }
        Ok(())
    }

    /// Adds the integrals of `formula` against the basis of `field`, on own cells, to a local vector. The
    /// velocity's are taken over the fluid alone.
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
        let rule = Rule::new(self.mesh.dim, 2 * space.element.degree + 1);
        let (table, mut integrals) = (space.element.tabulate(&rule.points), vec![0.0; space.dofs_per_cell()]);
        self.for_each_sampled(formula, time, &rule, |cell, values| {
            if field == VELOCITY && !self.materials.fluid[cell] {
                return;
            }
            let geometry = self.mesh.geometry(cell);
            integrals.fill(0.0);
            for ((shapes, weight), value) in table.iter().zip(&rule.weights).zip(values) {
                space.test(&geometry, shapes, scale(weight * geometry.volume, *value), &mut integrals);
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
        let problem = &discretization.problem;
        let outside = problem.boundaries.iter().filter_map(|entry| match &entry.magnetic {
            Some(MagneticCondition::ThinWall { outside, .. }) => Some(outside),
            _ => None,
        });
        Self {
            varies: outside.chain([&problem.force, &problem.magnetic_source]).any(Formula::depends_on_time),
            last: None,
        }
    }

    /// Collective.
    pub fn at(&mut self, discretization: &Discretization, time: f64) -> Result<Rc<Vec<f64>>> {
        if let Some(load) = self.last.as_ref().filter(|_| !self.varies) {
            return Ok(load.clone());
        }
        let Discretization { mesh, space, problem, walls, operator, .. } = discretization;
        let mut load = space.zeros();
        let integrated = (discretization.add_integrals(VELOCITY, &problem.force, time, &mut load))
            .and_then(|()| discretization.add_integrals(MAGNETIC, &problem.magnetic_source, time, &mut load))
            .and_then(|()| operator.thin_walls.add_load(mesh, space, walls, time, &mut load));
        mesh.comm.agree(integrated)?;
        space.near_halo.accumulate(&mut load, 1);
        load.truncate(space.owned);
        Ok(self.last.insert(Rc::new(load)).clone())
    }
}
