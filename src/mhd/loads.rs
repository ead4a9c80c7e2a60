//! The sources, integrated against the test functions.

use std::rc::Rc;

use super::Discretization;
use super::heat::Heat;
use super::scheme::Stencil;
use super::state::History;
use super::terms::Integrated;
use crate::element::Rule;
use crate::element::vector::{Vector, add_scaled, cross, dot, scale};
use crate::error::Result;
use crate::field::CellFields;
use crate::formula::Formula;
use crate::mesh::Facet;

/// Formulas are evaluated on this many cells at once.
pub const CELLS_AT_ONCE: usize = 128;

/// Gives the values at some points.
pub type Function<'a> = &'a dyn Fn(&[Vector]) -> Result<Vec<Vector>>;

/// A function's integrals over the cells that a field lives in.
pub struct Moments {
    /// Against each of the field's own basis functions.
    pub products: Vec<f64>,
    /// Of its square.
    pub squared: f64,
}

impl Discretization {
    /// Those that are not zero, each with its field. The temperature's kernel has its own.
    fn sources(&self) -> impl Iterator<Item = (usize, &Formula)> {
        let fields = self
            .problem
            .fields
            .iter()
            .enumerate()
            .filter(|(field, _)| Some(*field) != self.index.temperature);
        fields
            .filter_map(|(field, row)| Some((field, row.source.as_ref().filter(|source| !source.is_zero())?)))
    }

    /// Whether there are openings, and a buoyancy or a Coriolis force that their pressure must follow.
    pub(super) fn has_force_on_openings(&self) -> bool {
        self.walls.openings.exist() && (self.problem.is_buoyant() || self.problem.rotation.is_some())
    }

    /// The mean of the buoyancy and the Coriolis force of a local vector on a facet; or nothing without those or without openings.
    pub(super) fn force_on_openings(
        &self,
        values: &[f64],
        time: f64,
    ) -> Option<impl Fn(Facet) -> Result<Vector>> {
        let Self { mesh, problem, index, .. } = self;
        if !self.has_force_on_openings() {
            return None;
        }
        let rules = self.layout().facet_rules(problem.fields[index.velocity].degree);
        Some(move |facet: Facet| {
            let cell = CellFields::new(self.layout(), values, facet.cell);
            let mean = |field: usize| {
                let mut mean = [0.0; 3];
                rules[facet.opposite]
                    .iter()
                    .for_each(|(bases, weight)| add_scaled(&mut mean, *weight, cell.value(field, bases)));
                mean
            };
            let mut force = scale(-2.0, cross(problem.rotation.unwrap_or_default(), mean(index.velocity)));
            if let Some((Heat { buoyancy: Some(buoyancy), reference, .. }, field)) =
                problem.heat.as_ref().zip(index.temperature)
            {
                add_scaled(
                    &mut force,
                    mean(field)[0] - reference,
                    buoyancy.vectors(&[mesh.centre(facet)], time)?[0],
                );
            }
            Ok(force)
        })
    }

    /// The velocity's own rows of the pressure that this force calls for along the openings, if there is any. Collective.
    pub(super) fn opening_load(&self, values: &[f64], time: f64) -> Result<Option<Vec<f64>>> {
        let Self { space, walls, index, .. } = self;
        let Some(force) = self.force_on_openings(values, time) else { return Ok(None) };
        let mut load = space.zeros();
        walls.openings.add_balance(self.layout(), force, &mut load)?;
        space.near_halo.accumulate(&mut load, 1);
        Ok(Some(load[space.range(index.velocity)].to_vec()))
    }

    /// Calls `visit` with each own cell and the values of `function` at the points of `rule` in it.
    pub(super) fn for_each_sampled(
        &self,
        function: Function,
        rule: &Rule,
        mut visit: impl FnMut(usize, &[Vector]),
    ) -> Result<()> {
        let mut points = Vec::new();
        for first in (0..self.mesh.owned_cells).step_by(CELLS_AT_ONCE) {
            points.clear();
            for cell in first..self.mesh.owned_cells.min(first + CELLS_AT_ONCE) {
                let geometry = self.mesh.geometry(cell);
                points.extend(rule.points.iter().map(|at| geometry.position(at)));
            }
            function(&points)?
                .chunks_exact(rule.points.len())
                .enumerate()
                .for_each(|(i, values)| visit(first + i, values));
        }
        Ok(())
    }

    pub(super) fn load_rule(&self, field: usize) -> Rule {
        let degree = self.space.fields[field].element.degree;
        // A uniform force is integrated exactly.
        Rule::new(self.mesh.dim, (2 * degree + 1).max(degree + self.mesh.volume_degree()))
    }

    /// Adds the integrals of `function` against the basis of `field`, on the own cells that it lives in, to a local vector.
    /// Returns that of its square there. Both have each cell's `weight`.
    fn add_integrals(
        &self,
        field: usize,
        function: Function,
        weight: &dyn Fn(usize) -> f64,
        load: &mut [f64],
    ) -> Result<f64> {
        let space = &self.space.fields[field];
        let rule = self.load_rule(field);
        let table = space.element.tabulate(&rule.points);
        let mut integrals = vec![0.0; space.dofs_per_cell()];
        let mut squared = 0.0;
        self.for_each_sampled(function, &rule, |cell, values| {
            if !self.layout().lives_in(field, cell) || weight(cell) == 0.0 {
                return;
            }
            let geometry = self.mesh.geometry(cell);
            integrals.fill(0.0);
            for (point, &value) in values.iter().enumerate() {
                let jacobian = geometry.at(&rule.points[point]);
                let weighted = scale(weight(cell) * rule.weights[point] * jacobian.volume, value);
                space.test(&jacobian, &table[point], weighted, &mut integrals);
                squared += dot(weighted, value);
            }
            self.space.scatter(field, cell, &integrals, load);
        })?;
        Ok(squared)
    }

    /// Collective.
    pub(super) fn moments(&self, field: usize, function: Function) -> Result<Moments> {
        self.weighted_moments(field, function, &|_| 1.0)
    }

    /// The same with a `weight` for each cell. Collective.
    pub(super) fn weighted_moments(
        &self,
        field: usize,
        function: Function,
        weight: &dyn Fn(usize) -> f64,
    ) -> Result<Moments> {
        let mut load = self.space.zeros();
        let squared = self.comm.agree(self.add_integrals(field, function, weight, &mut load))?;
        self.space.near_halo.accumulate(&mut load, 1);
        Ok(Moments { products: load[self.space.range(field)].to_vec(), squared: self.comm.sum(squared) })
    }

    /// The `sources`, less the applied field's rate of change as a step to `time` takes it. So the sum of the two fields
    /// obeys the scheme, also across a kink. Collective.
    pub(super) fn with_induction(
        &self,
        sources: &Rc<Vec<f64>>,
        history: &History,
        stencil: Stencil,
        time: f64,
    ) -> Result<Rc<Vec<f64>>> {
        let Some(field) = self.index.magnetic.filter(|_| self.applied_varies()) else {
            return Ok(sources.clone());
        };
        let flux = |(time, weight): (f64, f64)| Ok((weight, self.applied_moments(time)?.expect("it varies")));
        let fluxes = stencil.derivative(history, time).map(flux).collect::<Result<Vec<_>>>()?;
        let rates = self
            .inducing(field, &fluxes.iter().map(|(weight, flux)| (*weight, &**flux)).collect::<Vec<_>>())?;
        let mut load = sources.to_vec();
        load[self.space.range(field)].iter_mut().zip(rates).for_each(|(load, rate)| *load -= rate);
        Ok(Rc::new(load))
    }
}

/// The own part of the load vector, computed once if it does not change.
pub struct Loads {
    varies: bool,
    last: Option<Rc<Vec<f64>>>,
}

impl Loads {
    pub fn new(discretization: &Discretization) -> Self {
        let sources = discretization.sources().map(|(_, source)| source);
        let references = discretization.operator.terms.iter().filter_map(|term| term.reference());
        let pressures = discretization.walls.openings.pressures();
        Self { varies: sources.chain(references).chain(pressures).any(Formula::depends_on_time), last: None }
    }

    /// Collective.
    pub fn at(&mut self, discretization: &Discretization, time: f64) -> Result<Rc<Vec<f64>>> {
        if let Some(load) = self.last.as_ref().filter(|_| !self.varies) {
            return Ok(load.clone());
        }
        let Discretization { comm, space, problem, walls, operator, .. } = discretization;
        let layout = discretization.layout();
        let sources: Vec<_> = discretization.sources().collect();
        let mut load = space.zeros();
        let mut add_all = || {
            for (field, source) in &sources {
                discretization.add_integrals(
                    *field,
                    &|points| source.vectors(points, time),
                    &|_| 1.0,
                    &mut load,
                )?;
            }
            discretization.add_hydrostatic_load(time, &mut load)?;
            operator.terms.iter().try_for_each(|term: &Integrated| {
                term.add_load(layout, &walls.interpolators, time, &mut load)
            })
        };
        comm.agree(add_all())?;
        walls.openings.add_load(layout, time, &mut load)?;
        space.near_halo.accumulate(&mut load, 1);
        load.truncate(space.owned);
        let rows = load[space.range(discretization.index.velocity)].iter_mut();
        rows.zip(discretization.eddies().iter().flat_map(|eddies| &eddies.load))
            .for_each(|(row, force)| *row += force);
        for &(field, _) in sources.iter().filter(|(field, _)| problem.fields[*field].is_instant) {
            discretization.drop_curl_free(field, &mut load[space.range(field)])?;
        }
        Ok(self.last.insert(Rc::new(load)).clone())
    }
}
