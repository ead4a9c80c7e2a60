//! L2 errors against known solutions.

use super::Discretization;
use crate::element::Rule;
use crate::element::vector::{add_scaled, dot, scale, sub};
use crate::error::Result;
use crate::formula::Formula;

impl Discretization {
    /// The error of `field` in a local vector. The pressure is compared at equal mean in each closed
    /// piece. Collective.
    pub fn error(&self, field: usize, values: &[f64], exact: &Formula, time: f64) -> Result<f64> {
        let space = &self.space.fields[field];
        let rule = Rule::new(self.mesh.dim, 2 * space.element.degree + 2 + self.mesh.area_degree());
        let (table, mut coefficients) = (space.element.tabulate(&rule.points), Vec::new());
        let is_pressure = field == self.index.pressure;
        let mut square = 0.0;
        // The pressure's differences in closed pieces, with their weights, wait for their means.
        let (mut waiting, mut sums) = (Vec::new(), vec![[0.0; 2]; self.gauge.pieces()]);
        let row = &self.problem.fields[field];
        let mut failure = Ok(());
        let sampled = self.for_each_sampled(&|points| exact.vectors(points, time), &rule, |cell, exact| {
            let excess = self.layout().excess(field, cell, &rule.points, time).unwrap_or_else(|error| {
                failure = Err(error);
                None
            });
            let geometry = self.mesh.geometry(cell);
            let places = || rule.points.iter().map(|at| geometry.position(at)).collect::<Vec<_>>();
            let known = row
                .background
                .as_ref()
                .map(|background| background.at(&places(), time))
                .transpose()
                .unwrap_or_else(|error| {
                    failure = Err(error);
                    None
                });
            let factor = if row.is_weighted { self.materials.permeability[cell] } else { 1.0 };
            self.space.gather(field, cell, values, &mut coefficients);
            for (point, exact) in exact.iter().enumerate() {
                let jacobian = geometry.at(&rule.points[point]);
                let weight = rule.weights[point] * jacobian.volume;
                let mut whole = space.value(&jacobian, &table[point], &coefficients);
                known.iter().for_each(|known| add_scaled(&mut whole, 1.0, known[point]));
                let mut difference = sub(scale(factor, whole), *exact);
                difference[0] += excess.as_ref().map_or(0.0, |excess| excess[point]);
                match self.gauge.closed_piece(cell).filter(|_| is_pressure) {
                    Some(piece) => {
                        sums[piece] = [sums[piece][0] + weight * difference[0], sums[piece][1] + weight];
                        waiting.push((piece, weight, difference[0]));
                    }
                    // A field that sticks is zero in solids, and is compared there too.
                    None if !self.layout().lives_in(field, cell) && !self.problem.fields[field].sticks => (),
                    None => square += weight * dot(difference, difference),
                }
            }
        });
        self.comm.agree(sampled.and(failure))?;
        if is_pressure {
            self.comm.sum_each(sums.as_flattened_mut());
            square += waiting
                .iter()
                .map(|&(piece, weight, at)| weight * (at - sums[piece][0] / sums[piece][1]).powi(2))
                .sum::<f64>();
        }
        Ok(self.comm.sum(square).sqrt())
    }
}
