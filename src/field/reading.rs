//! The fields' values and derivatives at points.

use num_complex::Complex64 as Complex;

use super::{Layout, Wave, phases};
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::{Vector, add_scaled, cross, dot, sub};
use crate::element::{Element, Family, Geometry, Rule, Shape};
use crate::error::Result;

/// Every field's basis at one point of the reference cell.
pub struct Bases {
    pub at: Barycentric,
    pub shapes: Vec<Vec<Shape>>,
    /// That of `Derived` quantities.
    pub quadratic: Vec<Shape>,
}

impl Layout<'_> {
    pub fn bases(&self, at: &Barycentric) -> Bases {
        Bases {
            at: *at,
            shapes: self.space.fields.iter().map(|space| space.element.shapes(at)).collect(),
            quadratic: Element::lagrange(self.mesh.dim, 2).shapes(at),
        }
    }

    /// A known part of a field that has a `slope`, at some `points` of a local cell. An element's functions are polynomials in the cell's
    /// own coordinates, so in a curved cell they miss a part even of a linear function. That is the slope, times the way from where they
    /// interpolate a point to the point. Gives nothing where it is zero.
    pub fn excess(
        &self,
        field: usize,
        cell: usize,
        points: &[Barycentric],
        time: f64,
    ) -> Result<Option<Vec<f64>>> {
        let Some(slope) = self.fields[field].slope.as_ref().filter(|_| self.mesh.bends.contains_key(&cell))
        else {
            return Ok(None);
        };
        let geometry = self.mesh.geometry(cell);
        let element = &self.space.fields[field].element;
        let nodes: Vec<Vector> = element.points().iter().map(|at| geometry.position(at)).collect();
        let places: Vec<Vector> = points.iter().map(|at| geometry.position(at)).collect();
        let excess = |((at, &place), slope): ((&Barycentric, &Vector), Vector)| {
            let mut way = place;
            element
                .shapes(at)
                .iter()
                .zip(&nodes)
                .for_each(|(shape, node)| add_scaled(&mut way, -shape.value[0], *node));
            dot(slope, way)
        };
        Ok(Some(points.iter().zip(&places).zip(slope.vectors(&places, time)?).map(excess).collect()))
    }

    /// For each facet of the reference cell, the points and weights of a rule that is exact to `degree`. Both cells of a
    /// facet have its points in the same order.
    pub fn facet_rules(&self, degree: usize) -> Vec<Vec<(Bases, f64)>> {
        let dim = self.mesh.dim;
        let on_facet = |opposite| {
            let rule = Rule::on(Entity::facet(dim, opposite), degree + self.mesh.area_degree());
            rule.points.iter().map(|at| self.bases(at)).zip(rule.weights).collect()
        };
        (0..=dim).map(on_facet).collect()
    }
}

/// Evaluates the fields of a local vector on one cell, in the equations' units.
pub struct CellFields<'a> {
    layout: Layout<'a>,
    pub cell: usize,
    pub geometry: Geometry<'a>,
    coefficients: Vec<Vec<f64>>,
    /// Those of the derivative along z in 2D, with the opposite sign. It is empty where that is zero.
    axial: Vec<Vec<f64>>,
}

impl<'a> CellFields<'a> {
    pub fn new(layout: Layout<'a>, values: &[f64], cell: usize) -> Self {
        let coefficients =
            (0..layout.fields.len()).map(|field| layout.space.on_cell(field, cell, values)).collect();
        Self { layout, cell, geometry: layout.mesh.geometry(cell), coefficients, axial: Vec::new() }
    }

    /// With its fields as the real part of a `wave`.
    pub(super) fn in_wave(mut self, wave: &Wave) -> Self {
        let Layout { mesh, space, .. } = self.layout;
        for (field, real) in self.coefficients.iter_mut().enumerate() {
            let imaginary = space.on_cell(field, self.cell, wave.imaginary);
            let factors = phases(mesh, &space.fields[field], self.cell, wave.vector);
            let whole: Vec<Complex> = real
                .iter()
                .zip(imaginary)
                .zip(factors)
                .map(|((&re, im), factor)| wave.turn * factor * Complex::new(re, im))
                .collect();
            *real = whole.iter().map(|value| value.re).collect();
            self.axial.extend(
                (mesh.dim == 2).then(|| whole.iter().map(|value| wave.vector[2] * value.im).collect()),
            );
        }
        self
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

    /// The derivative along z of a wave in 2D, with the opposite sign.
    #[inline]
    fn axial_fall(&self, field: usize, bases: &Bases) -> Vector {
        let space = &self.layout.space.fields[field];
        self.axial
            .get(field)
            .map_or([0.0; 3], |fall| space.value(&self.geometry.at(&bases.at), &bases.shapes[field], fall))
    }

    /// That of each component of a Lagrange field, with a wave's along z.
    #[inline]
    pub fn gradient(&self, field: usize, bases: &Bases) -> [Vector; 3] {
        let mut gradient = self.derivative(field, bases);
        gradient.iter_mut().zip(self.axial_fall(field, bases)).for_each(|(row, fall)| row[2] -= fall);
        gradient
    }

    /// Of a vector field.
    #[inline]
    pub fn curl(&self, field: usize, bases: &Bases) -> Vector {
        if self.layout.fields[field].family == Family::Nedelec {
            return sub(
                self.derivative(field, bases)[0],
                cross([0.0, 0.0, 1.0], self.axial_fall(field, bases)),
            );
        }
        let [x, y, z] = self.gradient(field, bases);
        [z[1] - y[2], x[2] - z[0], y[0] - x[1]]
    }
}
