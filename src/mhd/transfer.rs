//! Starting from the fields of another run, which may have another mesh, model or degree.

use std::rc::Rc;

use super::fields::MAGNETIC;
use super::{Chooser, Discretization};
use crate::element::vector::{Vector, add_scaled};
use crate::error::Result;
use crate::field::position;
use crate::formula::Formula;
use crate::space::Lookup;

/// Values are fetched for this many sites at once.
const SITES_AT_ONCE: usize = 1 << 14;

/// Another run's last state.
pub struct Source<'a> {
    pub discretization: &'a Discretization,
    /// A local vector.
    pub values: Vec<f64>,
    /// Whether that run began from its own initial formulas.
    pub is_original: bool,
    /// Whether it is of the same case with other values, whose initial field is then no default for this one's.
    pub is_sibling: bool,
}

fn given(formula: &Option<Formula>) -> Option<&Formula> {
    formula.as_ref().filter(|formula| !formula.is_zero())
}

impl Source<'_> {
    /// Whether it is known which field that run began with.
    fn knows_start(&self) -> bool {
        self.is_original
            || self.discretization.problem.field(MAGNETIC).is_none_or(|field| given(&field.initial).is_some())
    }

    /// Whether the `new` problem has an initial field that cannot take the place of that run's.
    pub fn hides_initial_field(&self, new: &Discretization) -> bool {
        !self.knows_start()
            && new.problem.field(MAGNETIC).is_some_and(|field| given(&field.initial).is_some())
    }
}

impl Discretization {
    /// Sets a field in the local vector `values` to the `source`'s of the same name, plus `added`. Where the source has
    /// no cell it takes its own initial formula. Returns the share of points at which that was so. Collective.
    fn fetch(
        &self,
        field: usize,
        source: &Source,
        added: Option<&Formula>,
        values: &mut [f64],
    ) -> Result<f64> {
        let row = &self.problem.fields[field];
        let from = source.discretization.layout();
        let other = from.position(row.name);
        let lookup = Lookup::new(from.mesh, |cell| row.sticks || from.lives_in(other, cell));
        let value = |cell: usize, at: &_| {
            let space = &from.space.fields[other];
            let coefficients: Vec<f64> =
                from.space.cell_dofs(other, cell).map(|dof| source.values[dof]).collect();
            space.value(&from.mesh.geometry(cell).at(at), &space.element.shapes(at), &coefficients)
        };
        let evaluate = |formula: Option<&Formula>, points: &[Vector]| -> Result<Vec<Vector>> {
            let Some(formula) = formula else { return Ok(vec![[0.0; 3]; points.len()]) };
            self.comm.agree(formula.vectors(points, 0.0))
        };

        let space = &self.space.fields[field];
        let interpolator = self.walls.interpolators.plain(field);
        let sites = interpolator.own_sites(&self.mesh, space);
        let mut chunks = sites.chunks(SITES_AT_ONCE);
        let [mut outside, mut all] = [0u64; 2];
        for _ in 0..self.comm.max(chunks.len() as u64) {
            let sites = chunks.next().unwrap_or_default();
            let points = interpolator.points(&self.mesh, sites);
            let mut sums = evaluate(added, &points)?;
            let initial = evaluate(given(&row.initial), &points)?;
            for ((sum, initial), found) in sums.iter_mut().zip(initial).zip(lookup.fetch(&points, value)) {
                match found {
                    Some(found) => add_scaled(sum, 1.0, found),
                    None => *sum = initial,
                }
                outside += u64::from(found.is_none());
            }
            all += points.len() as u64;
            interpolator.set(
                &self.mesh,
                space,
                sites,
                sums.into_iter(),
                &mut values[self.space.range(field)],
            );
        }
        Ok(self.comm.sum(outside) as f64 / self.comm.sum(all) as f64)
    }

    /// Whether the walls and insulators of an `other` one on the same mesh hold the magnetic field in the same places. Collective.
    fn has_same_gauge(&self, other: &Self) -> bool {
        let held = |of: &Self| {
            of.walls.facets.iter().map(|wall| of.walls.magnetic(wall).field().is_some()).collect::<Vec<_>>()
        };
        !self.comm.any(held(self) != held(other) || self.materials.insulates != other.materials.insulates)
    }

    /// Replaces those of the initial `values` that the `source` has too. Returns the share of the mesh that it does not
    /// cover. Collective.
    ///
    /// A magnetic field is taken as its change since that run's start, and added to this run's initial field. So a
    /// stronger magnet does not clash with the old field.
    pub fn take_over(
        self: &Rc<Self>,
        chooser: &Chooser,
        mut source: Source,
        values: &mut [f64],
    ) -> Result<f64> {
        let old = source.discretization;
        let old_field = old.problem.field(MAGNETIC);
        let old_start = old_field.and_then(|field| given(&field.initial));
        let knows_start = source.knows_start();
        let start = self
            .problem
            .field(MAGNETIC)
            .and_then(|field| given(&field.initial))
            .or(old_start.filter(|_| self.problem.applied.is_none() && !source.is_sibling))
            .filter(|_| knows_start);
        if let Some((field, formula)) = old.index.magnetic.zip(old_start) {
            let mut initial = old.space.zeros();
            old.interpolate(field, formula, &mut initial)?;
            source.values.iter_mut().zip(initial).for_each(|(value, initial)| *value -= initial);
        }
        old.space.halo.update(&mut source.values, 1);

        let is_alike = !self.comm.any(!self.space.is_like(&old.space))
            && self.mesh.fingerprint() == old.mesh.fingerprint();
        let names = |of: &Self| {
            of.problem.fields.iter().map(|field| (field.name, field.is_instant)).collect::<Vec<_>>()
        };
        if is_alike && names(self) == names(old) && self.has_same_gauge(old) {
            let mut added = self.space.zeros();
            self.index
                .magnetic
                .zip(start)
                .map_or(Ok(()), |(field, start)| self.interpolate(field, start, &mut added))?;
            for field in
                (0..self.space.fields.len()).filter(|&field| self.problem.fields[field].imposed.is_none())
            {
                self.space.range(field).for_each(|dof| values[dof] = source.values[dof] + added[dof]);
            }
            // What moves with a scalar must keep step with it.
            if self.scalars.len() == old.scalars.len() {
                values[self.space.scalars.clone()].copy_from_slice(&source.values[old.space.scalars.clone()]);
            }
            self.stop_solids(values);
            return self.fit_to_matter(chooser, start, values).map(|()| 0.0);
        }

        let mut uncovered = 0.0f64;
        for (field, row) in self.problem.fields.iter().enumerate() {
            // An instant field follows from the others, and its curl-free part means nothing.
            if position(&old.problem.fields, row.name).is_some() && !row.is_instant && row.imposed.is_none() {
                let outside = self.fetch(field, &source, start.filter(|_| row.name == MAGNETIC), values)?;
                uncovered = uncovered.max(outside * f64::from(row.evolves()));
            }
        }
        self.stop_solids(values);

        if self.materials.has_insulators || self.materials.is_permeable {
            return self.fit_to_matter(chooser, start, values).map(|()| uncovered);
        }
        // Interpolation between meshes adds a divergence, which the run would keep for ever. A source g adds a true one.
        let keeps_gauge = knows_start && old_field.is_some_and(|field| given(&field.source).is_none());
        if let Some(field) = self.index.magnetic.filter(|_| {
            keeps_gauge && self.problem.physics.resistivity > 0.0 && !self.problem.is_inductionless()
        }) {
            let mut like = self.space.zeros();
            start.map_or(Ok(()), |formula| self.interpolate(field, formula, &mut like))?;
            self.regauge(chooser, field, values, like)?;
        }
        Ok(uncovered)
    }
}
