//! The model's unknowns that belong to no node: first the sizes of the walls' circuits, and then the uniform forces that hold
//! a mean velocity.

use super::Discretization;
use super::applied::Applied;
use super::form::Form;
use super::scheme::Stencil;
use super::state::History;
use super::walls::Path;
use crate::element::Rule;
use crate::element::vector::{Vector, across, add_scaled, cross, dot, norm, scale, sub};
use crate::error::{Error, Result};
use crate::field::Background;
use crate::space::{Scalar, Sparse};

/// A ray through a hole is cut into so many pieces, each with a rule of this degree.
const RAY_PIECES: usize = 16;
const RAY_DEGREE: usize = 7;

impl Discretization {
    /// The directions in which a uniform force holds the mean velocity. Collective.
    pub(super) fn drive_directions(&self) -> Result<Vec<Vector>> {
        let Some(formula) = &self.problem.mean_velocity else { return Ok(Vec::new()) };
        let mut directions = self.mesh.periodic_directions(&self.materials.fluid);
        directions.extend((self.problem.components() > self.mesh.dim).then_some([0.0, 0.0, 1.0]));
        if directions.is_empty() {
            return Err(Error::input(format!(
                "{}: needs a periodic axis along which the fluid can pass. Set mesh.periodic, or give an inlet velocity = {{ flow_rate = ... }}",
                formula.origin()
            )));
        }
        Ok(directions)
    }

    /// Collective.
    pub(super) fn find_scalars(&self) -> Result<Vec<Scalar>> {
        let Self { space, constraints, operator, index, .. } = self;
        let mut scalars = Vec::new();
        for circuit in &self.circuits.list {
            let field = index.magnetic.expect("circuits are the magnetic field's");
            // A thin wall acts on B less the field outside.
            let walls = Form { diffusion: true, ..Form::empty(space.fields.len()) };
            let [mut outside, mut column] = [(); 2].map(|()| space.zeros());
            circuit.field.add_to(-1.0, &mut outside);
            operator.terms.iter().for_each(|term| term.add(&walls.only(&[field]), &outside, &mut column));
            let mut corner: Vec<f64> =
                self.circuits.list.iter().map(|other| -other.field.dot(&column)).collect();
            self.comm.sum_each(&mut corner);
            space.near_halo.accumulate(&mut column, 1);
            scalars.push(Scalar {
                field,
                is_given: matches!(circuit.path, Path::Fed(_)),
                is_multiplier: false,
                motion: circuit.field.filtered(|dof| dof < space.owned && constraints.fixed[dof]),
                column: Sparse::of(&column[..space.owned]),
                corner,
            });
        }
        for &direction in &self.drives {
            let moments =
                self.moments(index.velocity, &|points| Ok(vec![scale(-1.0, direction); points.len()]))?;
            let entries =
                space.range(index.velocity).zip(moments.products).filter(|(_, entry)| *entry != 0.0);
            scalars.push(Scalar {
                field: index.velocity,
                is_given: false,
                is_multiplier: true,
                motion: Sparse::default(),
                column: Sparse(entries.collect()),
                corner: Vec::new(),
            });
        }
        Ok(scalars)
    }

    /// A local vector without the circuits' fields on the walls.
    pub(super) fn less_circuits(&self, values: &[f64]) -> Vec<f64> {
        let mut rest = values.to_vec();
        self.circuits
            .list
            .iter()
            .zip(&values[self.space.scalars.clone()])
            .for_each(|(circuit, size)| circuit.field.add_to(-size, &mut rest));
        rest
    }

    /// The uniform force in a local vector, if the problem has one.
    pub(super) fn drive(&self, values: &[f64]) -> Option<Vector> {
        let sizes = &values[self.space.scalars.clone()][self.circuits.list.len()..];
        let mut force = [0.0; 3];
        self.drives.iter().zip(sizes).for_each(|(&direction, &size)| add_scaled(&mut force, size, direction));
        self.problem.mean_velocity.as_ref().map(|_| force)
    }

    /// The mean velocity that is asked for at `time`. Refuses one that no force can hold.
    pub(super) fn wanted_mean(&self, time: f64) -> Result<Vector> {
        let Some(formula) = &self.problem.mean_velocity else { return Ok([0.0; 3]) };
        let wanted = formula.at_time(time)?;
        if norm(self.drives.iter().fold(wanted, |rest, &direction| across(rest, direction)))
            > 1e-6 * norm(wanted)
        {
            return Err(Error::input(format!(
                "{}: has a part along an axis that is not periodic, or that a wall blocks, where no force can hold it. Write 0 there",
                formula.origin()
            )));
        }
        Ok(wanted)
    }

    /// The scalars' right sides, for electrodes as they are at `time` and this `mean` velocity.
    pub(super) fn targets(&self, time: f64, mean: Vector) -> Result<Vec<f64>> {
        let voltages =
            self.circuits.list.iter().map(|circuit| {
                Ok(self.problem.physics.electric_scale() * self.circuits.voltage(circuit, time)?)
            });
        voltages
            .chain(self.drives.iter().map(|&direction| Ok(-self.fluid_volume * dot(direction, mean))))
            .collect()
    }

    /// The same for a step from the `history`, whose newest state has the mean velocity `last`. Collective.
    pub(super) fn step_targets(
        &self,
        history: &History,
        last: Vector,
        stencil: Stencil,
        time: f64,
    ) -> Result<Vec<f64>> {
        let mut mean = scale(1.0 - stencil.theta, last);
        add_scaled(&mut mean, stencil.theta, self.wanted_mean(time)?);
        let mut targets = self.targets(time - stencil.lag, mean)?;
        if let Some(applied) = self.problem.applied.as_ref().filter(|applied| applied.depends_on_time()) {
            for (time, weight) in stencil.derivative(history, time) {
                let fluxes = self.fluxes_through_holes(applied, time, 0.5)?;
                targets.iter_mut().zip(fluxes).for_each(|(target, flux)| *target += weight * flux);
            }
        }
        Ok(targets)
    }

    /// For each circuit h that is a loop, ∮ n×A·h over the walls, where A is an `applied` field's vector potential at `time`.
    /// That is the flux through the loop which the mesh does not cover. A is an integral along rays from the point that lies
    /// the share `origin` of the way across the bounding box. Collective.
    pub(super) fn fluxes_through_holes(&self, applied: &Applied, time: f64, origin: f64) -> Result<Vec<f64>> {
        let mut fluxes = vec![0.0; self.circuits.list.len()];
        let has_loops = self.circuits.list.iter().any(|circuit| circuit.path == Path::Loop);
        let Some(field) =
            self.index.magnetic.filter(|_| has_loops && self.comm.any(!self.circuits.sealed.is_empty()))
        else {
            return Ok(fluxes);
        };
        let [low, high] = self.mesh.bounds;
        let origin: Vector = std::array::from_fn(|axis| low[axis] + origin * (high[axis] - low[axis]));
        let rule = Rule::new(1, RAY_DEGREE);
        let ray: Vec<[f64; 2]> = (0..RAY_PIECES)
            .flat_map(|piece| {
                rule.points
                    .iter()
                    .zip(&rule.weights)
                    .map(move |(at, weight)| [piece as f64 + at[1], *weight].map(|x| x / RAY_PIECES as f64))
            })
            .collect();
        let potential = |point: Vector| -> Result<Vector> {
            let arm = sub(point, origin);
            let points: Vec<Vector> = ray.iter().map(|[share, _]| sub(origin, scale(-share, arm))).collect();
            let mut sum = [0.0; 3];
            applied
                .at(&points, time)?
                .into_iter()
                .zip(&ray)
                .for_each(|(value, [share, weight])| add_scaled(&mut sum, share * weight, value));
            Ok(cross(sum, arm))
        };

        let rules = self.layout().facet_rules(2);
        let space = &self.space.fields[field];
        let mut load = self.space.zeros();
        self.comm.agree(self.circuits.sealed.iter().try_for_each(|facet| {
            let geometry = self.mesh.geometry(facet.cell);
            let mut integrals = vec![0.0; space.dofs_per_cell()];
            for (bases, weight) in &rules[facet.opposite] {
                let jacobian = geometry.at(&bases.at);
                let value = cross(
                    jacobian.facet_area_vector(facet.opposite),
                    potential(geometry.position(&bases.at))?,
                );
                space.test(&jacobian, &bases.shapes[field], scale(*weight, value), &mut integrals);
            }
            self.space.scatter(field, facet.cell, &integrals, &mut load);
            Ok(())
        }))?;
        for (flux, circuit) in
            fluxes.iter_mut().zip(&self.circuits.list).filter(|(_, circuit)| circuit.path == Path::Loop)
        {
            *flux = circuit.field.dot(&load);
        }
        self.comm.sum_each(&mut fluxes);
        Ok(fluxes)
    }
}
