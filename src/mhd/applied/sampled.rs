//! The applied field on a mesh: at the kernel's points, and against the basis.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::flux::Flux;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled};
use crate::error::Result;
use crate::field::{Background, CellFields};
use crate::mhd::Discretization;

/// A step needs the moments at three times.
const KEPT: usize = 3;

/// What is kept from one use to the next.
#[derive(Default)]
pub struct Magnet {
    /// The time of the field that the kernel has.
    felt: Cell<Option<f64>>,
    /// By their times, the newest last.
    moments: RefCell<Vec<(f64, Rc<Flux>)>>,
}

impl Discretization {
    /// The time that stands for all at which the applied field is as at this one.
    fn applied_time(&self, time: f64) -> f64 {
        if self.applied_varies() { time } else { 0.0 }
    }

    pub(in crate::mhd) fn applied_varies(&self) -> bool {
        self.problem.applied.as_ref().is_some_and(|applied| applied.depends_on_time())
    }

    /// Makes the applied field at `time` a part of the fields that are frozen from now on. Collective.
    pub(in crate::mhd) fn feel_applied(&self, time: f64) -> Result<()> {
        let time = self.applied_time(time);
        if let Some(applied) = self.problem.applied.as_ref().filter(|_| self.magnet.felt.get() != Some(time))
        {
            self.comm
                .agree(self.operator.fused.set_applied(&self.mesh, |points| applied.at(points, time)))?;
            self.magnet.felt.set(Some(time));
        }
        Ok(())
    }

    /// Of the applied field, if there is one. Collective.
    pub(in crate::mhd) fn applied_moments(&self, time: f64) -> Result<Option<Rc<Flux>>> {
        let Some((applied, field)) = self.problem.applied.as_ref().zip(self.index.magnetic) else {
            return Ok(None);
        };
        let time = self.applied_time(time);
        let mut kept = self.magnet.moments.borrow_mut();
        let moments = match kept.iter().position(|(other, _)| *other == time) {
            Some(index) => kept.remove(index).1,
            None => Rc::new(self.flux(field, applied, time)?),
        };
        if kept.len() == KEPT {
            kept.remove(0);
        }
        kept.push((time, moments.clone()));
        Ok(Some(moments))
    }

    /// The field that the fluid feels at the centroid of each of the local `cells`, for estimates. `values` is a local vector.
    pub(in crate::mhd) fn felt_in(&self, cells: &[usize], values: &[f64]) -> Vec<Vector> {
        let centres: Vec<Vector> = cells.iter().map(|&cell| self.mesh.middle(cell)).collect();
        let time = self.magnet.felt.get().unwrap_or_default();
        let applied = self.problem.applied.as_ref().and_then(|applied| applied.at(&centres, time).ok());
        let mut sums = applied.unwrap_or_else(|| vec![[0.0; 3]; cells.len()]);
        if let Some(field) =
            self.index.magnetic.filter(|_| !self.problem.is_inductionless() && !values.is_empty())
        {
            let centre = self.layout().bases(&Entity::cell(self.mesh.dim).centroid());
            for (sum, &cell) in sums.iter_mut().zip(cells) {
                add_scaled(sum, 1.0, CellFields::new(self.layout(), values, cell).value(field, &centre));
            }
        }
        sums
    }
}
