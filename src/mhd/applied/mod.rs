//! The field of magnets outside. The fluid feels it, but its curl is not a current.

mod coil;
mod flux;
mod grid;
mod review;
mod sampled;

pub use coil::Winding;
pub use grid::Grid;
pub(super) use sampled::Magnet;

use crate::element::vector::{Vector, add_scaled};
use crate::error::Result;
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

impl Applied {
    fn without_coils(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>> {
        let mut sums = match &self.formula {
            Some(formula) => formula.vectors(points, time)?,
            None => vec![[0.0; 3]; points.len()],
        };
        if let Some(table) = &self.table {
            sums.iter_mut().zip(points).for_each(|(sum, point)| add_scaled(sum, 1.0, table.grid.at(*point)));
        }
        Ok(sums)
    }

    /// Adds what each coil's winding gives `at` the `points` to their `sums`. A wire gives nothing on itself.
    fn add_coils(
        &self,
        at: fn(&Winding, Vector) -> Vector,
        points: &[Vector],
        time: f64,
        mut sums: Vec<Vector>,
    ) -> Result<Vec<Vector>> {
        for Coil { winding, current, .. } in &self.coils {
            let [current, ..] = current.at_time(time)?;
            for (sum, value) in sums.iter_mut().zip(points.iter().map(|point| at(winding, *point))) {
                if value.iter().all(|entry| entry.is_finite()) {
                    add_scaled(sum, current, value);
                }
            }
        }
        Ok(sums)
    }

    /// The coils' vector potential.
    fn coil_potential(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>> {
        self.add_coils(Winding::potential, points, time, vec![[0.0; 3]; points.len()])
    }
}

impl Background for Applied {
    fn at(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>> {
        self.add_coils(Winding::field, points, time, self.without_coils(points, time)?)
    }
}
