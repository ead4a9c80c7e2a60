//! The field of magnets outside. The fluid feels it, but its curl is not a current.

mod coil;
mod grid;
mod review;
mod sampled;

pub use coil::Winding;
pub use grid::Grid;
pub(super) use sampled::Magnet;

use crate::element::vector::{Vector, add_scaled};
use crate::error::{Error, Result};
use crate::field::Background;
use crate::formula::Formula;

#[derive(Debug)]
pub struct Table {
    pub grid: Grid,
    pub origin: String,
}

#[derive(Debug)]
pub struct Coil {
    pub winding: Winding,
    /// Times the permeability; a formula in time.
    pub current: Formula,
    pub origin: String,
}

/// The sum of its parts.
#[derive(Debug, Default)]
pub struct Applied {
    pub formula: Option<Formula>,
    pub table: Option<Table>,
    pub coils: Vec<Coil>,
}

impl Applied {
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.formula.iter().chain(self.coils.iter().map(|coil| &coil.current))
    }

    pub fn depends_on_time(&self) -> bool {
        self.formulas().any(Formula::depends_on_time)
    }

    /// Of its first part.
    pub fn origin(&self) -> &str {
        let mut origins =
            self.table.iter().map(|table| table.origin.as_str()).chain(self.formulas().map(Formula::origin));
        origins.next().unwrap_or("applied")
    }
}

impl Background for Applied {
    fn at(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>> {
        let mut sums = match &self.formula {
            Some(formula) => formula.vectors(points, time)?,
            None => vec![[0.0; 3]; points.len()],
        };
        if let Some(table) = &self.table {
            sums.iter_mut().zip(points).for_each(|(sum, point)| add_scaled(sum, 1.0, table.grid.at(*point)));
        }
        for Coil { winding, current, origin } in &self.coils {
            let [current, ..] = current.at_time(time)?;
            for (sum, point) in sums.iter_mut().zip(points) {
                add_scaled(sum, current, winding.field(*point));
                if !sum.iter().all(|entry| entry.is_finite()) {
                    return Err(Error::input(format!(
                        "{origin}: the wire passes through the mesh at {point:?}. Move it outside"
                    )));
                }
            }
        }
        Ok(sums)
    }
}
