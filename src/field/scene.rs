//! What the user sees of a state. A *reading* has its quantities at a point end to end, in the user's units.

use std::ops::Range;
use std::rc::Rc;

use super::{Bases, CellFields, Layout, Quantity, Reads, Wave};
use crate::element::vector::{Vector, add_scaled};
use crate::error::Result;
use crate::parallel::Comm;
use crate::space::Space;

/// A scalar that is worked out from the fields, in the user's units.
pub struct Derived {
    pub quantity: Quantity,
    /// Of quadratic Lagrange functions.
    pub space: Rc<Space>,
    /// At its local nodes.
    pub values: Vec<f64>,
}

/// Quantities that are known at every point, apart from the state.
pub trait Sampled {
    /// Each with its width.
    fn quantities(&self) -> &[(Quantity, usize)];

    /// Appends them, in the user's units, to the `readings` at some `points` of a local cell.
    fn read(&self, layout: Layout, cell: usize, points: &[&Bases], readings: &mut [Vec<f64>]) -> Result<()>;
}

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub layout: Layout<'a>,
    /// A local vector, with its ghosts.
    pub values: &'a [f64],
    pub time: f64,
    pub sampled: Option<&'a dyn Sampled>,
    pub derived: &'a [Derived],
    /// With it, `values` is the real part of a complex vector.
    pub wave: Option<Wave<'a>>,
}

/// A quantity's part of a reading.
pub struct Part {
    pub quantity: Quantity,
    pub numbers: Range<usize>,
    /// The field that it is read off, unless it is derived.
    pub field: Option<usize>,
}

impl<'a> Scene<'a> {
    /// Of the fields alone.
    pub fn new(layout: Layout<'a>, values: &'a [f64], time: f64) -> Self {
        Self { layout, values, time, sampled: None, derived: &[], wave: None }
    }

    /// The fields' in the table's order, then the sampled ones, and then the derived ones.
    pub fn parts(&self) -> Vec<Part> {
        let of_fields = self.layout.fields.iter().enumerate().flat_map(|(index, field)| {
            field.quantities.iter().map(move |quantity| (*quantity, field.width(), Some(index)))
        });
        let mut end = 0;
        let part = |(quantity, width, field)| {
            end += width;
            Part { quantity, numbers: end - width..end, field }
        };
        let sampled = self
            .sampled
            .into_iter()
            .flat_map(Sampled::quantities)
            .map(|&(quantity, width)| (quantity, width, None));
        of_fields
            .chain(sampled)
            .chain(self.derived.iter().map(|derived| (derived.quantity, 1, None)))
            .map(part)
            .collect()
    }

    /// The name of each number in a reading.
    pub fn columns(&self) -> Vec<String> {
        self.parts().iter().flat_map(|part| part.quantity.columns(part.numbers.len())).collect()
    }

    pub fn cell(&self, cell: usize) -> CellFields<'a> {
        let fields = CellFields::new(self.layout, self.values, cell);
        if let Some(wave) = &self.wave { fields.in_wave(wave) } else { fields }
    }

    /// A field at some `points` of a cell, with its background and its excess, in the equations' units.
    pub fn whole(&self, field: usize, cell: &CellFields, points: &[&Bases]) -> Result<Vec<Vector>> {
        let row = &self.layout.fields[field];
        let mut sums = match &row.background {
            Some(background) => {
                let places: Vec<Vector> =
                    points.iter().map(|bases| cell.geometry.position(&bases.at)).collect();
                background.at(&places, self.time)?
            }
            None => vec![[0.0; 3]; points.len()],
        };
        for (sum, bases) in sums.iter_mut().zip(points).filter(|_| !row.is_instant) {
            add_scaled(sum, 1.0, cell.value(field, bases));
        }
        if row.is_weighted {
            sums.as_flattened_mut().iter_mut().for_each(|sum| *sum *= self.layout.weights[cell.cell]);
        }
        if row.slope.is_some() {
            let places: Vec<_> = points.iter().map(|bases| bases.at).collect();
            let excess = self.layout.excess(field, cell.cell, &places, self.time)?;
            sums.iter_mut().zip(excess.into_iter().flatten()).for_each(|(sum, excess)| sum[0] += excess);
        }
        Ok(sums)
    }

    /// The reading at each of some `points` of a cell.
    pub fn read(&self, cell: &CellFields, points: &[&Bases]) -> Result<Vec<Vec<f64>>> {
        let mut readings: Vec<Vec<f64>> = points.iter().map(|_| Vec::with_capacity(16)).collect();
        for (index, field) in self.layout.fields.iter().enumerate() {
            for quantity in &field.quantities {
                let values = match quantity.reads {
                    Reads::Value => self.whole(index, cell, points)?,
                    Reads::Curl => points.iter().map(|bases| cell.curl(index, bases)).collect(),
                };
                for (reading, value) in readings.iter_mut().zip(values) {
                    reading.extend(value[..field.width()].iter().map(|entry| quantity.unit * entry));
                }
            }
        }
        self.sampled
            .iter()
            .try_for_each(|sampled| sampled.read(self.layout, cell.cell, points, &mut readings))?;
        for Derived { space, values, .. } in self.derived {
            for (reading, bases) in readings.iter_mut().zip(points) {
                let nodes = space.nodes_of(cell.cell).iter().zip(&bases.quadratic);
                reading.push(nodes.map(|(&node, shape)| values[node as usize] * shape.value[0]).sum());
            }
        }
        Ok(readings)
    }
}

/// For each of several points, a weighted mean of readings in the cells around it. Each quantity's mean is over the
/// cells that its field lives in. A curl leaves out those that have none, and those of sheets, where its size depends on their
/// nominal thickness.
pub struct Means<'a> {
    layout: Layout<'a>,
    parts: Vec<Part>,
    /// The numbers in a reading.
    width: usize,
    /// For each point: the weighted sum of the readings, then each part's sum of weights.
    sums: Vec<f64>,
}

impl<'a> Means<'a> {
    pub fn new(scene: Scene<'a>, points: usize) -> Self {
        let parts = scene.parts();
        let width = scene.columns().len();
        Self { layout: scene.layout, sums: vec![0.0; points * (width + parts.len())], parts, width }
    }

    fn span(&self, point: usize) -> Range<usize> {
        let stride = self.width + self.parts.len();
        point * stride..(point + 1) * stride
    }

    pub fn add(&mut self, point: usize, cell: usize, reading: &[f64], weight: f64) {
        let span = self.span(point);
        let (sums, weights) = self.sums[span].split_at_mut(self.width);
        for (part, total) in self.parts.iter().zip(weights) {
            let is_nominal = part.quantity.reads == Reads::Curl
                && (self.layout.mesh.is_in_sheet(cell) || self.layout.lacks_curl[cell]);
            if part.field.is_none_or(|field| self.layout.lives_in(field, cell)) && !is_nominal {
                *total += weight;
                part.numbers.clone().for_each(|number| sums[number] += weight * reading[number]);
            }
        }
    }

    /// Adds the other ranks' readings of the same points. Collective.
    pub fn combine(&mut self, comm: Comm) {
        comm.sum_each(&mut self.sums);
    }

    /// The numbers of one `part` of a point's reading: 0 where its field does not live.
    pub fn get(&self, point: usize, part: usize) -> impl Iterator<Item = f64> {
        let (sums, weights) = self.sums[self.span(point)].split_at(self.width);
        let weight = weights[part];
        sums[self.parts[part].numbers.clone()]
            .iter()
            .map(move |sum| if weight > 0.0 { sum / weight } else { 0.0 })
    }

    pub fn reading(&self, point: usize) -> Vec<f64> {
        (0..self.parts.len()).flat_map(|part| self.get(point, part)).collect()
    }
}
