//! The fields' quantities at points. A *reading* has them end to end, in the table's order and the user's units.

use std::ops::Range;

use super::{Layout, Quantity, Reads};
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::Vector;
use crate::element::{Geometry, Rule, Shape};
use crate::parallel::Comm;

/// Every field's basis at one point of the reference cell.
pub struct Bases {
    pub at: Barycentric,
    shapes: Vec<Vec<Shape>>,
}

impl Layout<'_> {
    pub fn bases(&self, at: &Barycentric) -> Bases {
        Bases { at: *at, shapes: self.space.fields.iter().map(|space| space.element.shapes(at)).collect() }
    }

    /// For each facet of the reference cell, the points and weights of a rule that is exact to `degree`. Both cells of a
    /// facet have its points in the same order.
    pub fn facet_rules(&self, degree: usize) -> Vec<Vec<(Bases, f64)>> {
        let dim = self.mesh.dim;
        let on_facet = |opposite| {
            let rule = Rule::on(Entity::facet(dim, opposite), degree);
            rule.points.iter().map(|at| self.bases(at)).zip(rule.weights).collect()
        };
        (0..=dim).map(on_facet).collect()
    }

    /// Each quantity, with its part of a reading.
    pub fn quantities(&self) -> Vec<(Quantity, Range<usize>)> {
        let mut quantities = Vec::new();
        let mut start = 0;
        for field in self.fields {
            for quantity in &field.quantities {
                quantities.push((*quantity, start..start + field.width()));
                start += field.width();
            }
        }
        quantities
    }

    /// The name of each number in a reading.
    pub fn columns(&self) -> Vec<String> {
        let names = |(quantity, part): (Quantity, Range<usize>)| match part.len() {
            1 => vec![quantity.symbol.to_owned()],
            _ => ["x", "y", "z"].map(|axis| format!("{}_{axis}", quantity.symbol)).into(),
        };
        self.quantities().into_iter().flat_map(names).collect()
    }
}

/// Evaluates the fields of a local vector on one cell, in the equations' units.
pub struct CellFields<'a> {
    layout: Layout<'a>,
    cell: usize,
    pub geometry: Geometry<'a>,
    coefficients: Vec<Vec<f64>>,
}

impl<'a> CellFields<'a> {
    pub fn new(layout: Layout<'a>, values: &[f64], cell: usize) -> Self {
        let gather = |field: usize| {
            let mut coefficients = Vec::with_capacity(layout.space.fields[field].dofs_per_cell());
            layout.space.gather(field, cell, values, &mut coefficients);
            coefficients
        };
        let coefficients = (0..layout.fields.len()).map(gather).collect();
        Self { layout, cell, geometry: layout.mesh.geometry(cell), coefficients }
    }

    #[inline]
    pub fn value(&self, field: usize, bases: &Bases) -> Vector {
        let space = &self.layout.space.fields[field];
        space.value(&self.geometry.at(&bases.at), &bases.shapes[field], &self.coefficients[field])
    }

    /// As `Space::derivative` gives it.
    #[inline]
    pub fn derivative(&self, field: usize, bases: &Bases) -> [Vector; 3] {
        let space = &self.layout.space.fields[field];
        space.derivative(&self.geometry.at(&bases.at), &bases.shapes[field], &self.coefficients[field])
    }
}

/// For each of several points, a weighted mean of readings in the cells around it. Each field's mean is over the
/// cells that it lives in.
pub struct Means<'a> {
    layout: Layout<'a>,
    /// For each point: the weighted sum of the readings, then each field's sum of weights.
    sums: Vec<f64>,
    /// For each number in a reading, its field.
    owners: Vec<usize>,
}

impl<'a> Means<'a> {
    pub fn new(layout: Layout<'a>, points: usize) -> Self {
        let fields = layout.fields.iter().enumerate();
        let owners: Vec<usize> =
            fields.flat_map(|(index, field)| vec![index; field.quantities.len() * field.width()]).collect();
        Self { layout, sums: vec![0.0; points * (owners.len() + layout.fields.len())], owners }
    }

    fn span(&self, point: usize) -> Range<usize> {
        let stride = self.owners.len() + self.layout.fields.len();
        point * stride..(point + 1) * stride
    }

    pub fn add(&mut self, point: usize, cell: &CellFields, bases: &Bases, weight: f64) {
        let span = self.span(point);
        let (sums, weights) = self.sums[span].split_at_mut(self.owners.len());
        let mut sums = sums.iter_mut();
        for (index, field) in self.layout.fields.iter().enumerate() {
            let weight = weight * f64::from(self.layout.lives_in(index, cell.cell));
            weights[index] += weight;
            for quantity in &field.quantities {
                let values = match quantity.reads {
                    Reads::Value => cell.value(index, bases),
                    Reads::Curl => cell.derivative(index, bases)[0],
                };
                for (value, sum) in values[..field.width()].iter().zip(&mut sums) {
                    *sum += weight * (quantity.unit * value);
                }
            }
        }
    }

    /// Adds the other ranks' readings of the same points. Collective.
    pub fn combine(&mut self, comm: Comm) {
        comm.sum_each(&mut self.sums);
    }

    /// One `number` of a point's reading: 0 where its field does not live.
    pub fn get(&self, point: usize, number: usize) -> f64 {
        let (sums, weights) = self.sums[self.span(point)].split_at(self.owners.len());
        let weight = weights[self.owners[number]];
        if weight > 0.0 { sums[number] / weight } else { 0.0 }
    }

    pub fn reading(&self, point: usize) -> Vec<f64> {
        (0..self.owners.len()).map(|number| self.get(point, number)).collect()
    }
}
