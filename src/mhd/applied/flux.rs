//! The applied field's products with the magnetic basis. Their rates of change induce the currents.

use super::Applied;
use crate::element::vector::{Vector, cross, dot, scale};
use crate::error::Result;
use crate::field::Background;
use crate::mhd::Discretization;

pub struct Flux {
    /// With each own basis function.
    pub products: Vec<f64>,
    /// What permeable solids add to those. It is empty without any.
    pub magnetised: Vec<f64>,
    /// The integral of the permeability times the field's square.
    pub squared: f64,
}

impl Discretization {
    /// Of an `applied` field at `time`, with the basis of the magnetic `field`. Collective.
    pub(in crate::mhd) fn flux(&self, field: usize, applied: &Applied, time: f64) -> Result<Flux> {
        let whole = |points: &[Vector]| applied.at(points, time);
        let plain = self.moments(field, &whole)?;
        let mut flux = Flux { products: plain.products, magnetised: Vec::new(), squared: plain.squared };
        if self.materials.has_insulators && !applied.coils.is_empty() {
            flux.products = self.moments(field, &|points| applied.without_coils(points, time))?.products;
            flux.products
                .iter_mut()
                .zip(self.coil_products(field, applied, time)?)
                .for_each(|(sum, part)| *sum += part);
        }
        if self.materials.is_permeable {
            let more =
                self.weighted_moments(field, &whole, &|cell| self.materials.permeability[cell] - 1.0)?;
            flux.squared += more.squared;
            flux.magnetised = more.products;
        }
        Ok(flux)
    }

    /// Those of the coils, as (A, curl C) + ∮ n×A·C with their vector potential A. No rule could integrate the field beside a wire
    /// in the mesh, but in an insulator the curl is zero. Collective.
    fn coil_products(&self, field: usize, applied: &Applied, time: f64) -> Result<Vec<f64>> {
        let Self { mesh, space, .. } = self;
        let magnetic = &space.fields[field];
        let rule = self.load_rule(field);
        let table = magnetic.element.tabulate(&rule.points);
        let facet_rules = self.layout().facet_rules(2 * magnetic.element.degree + 1);
        let mut load = space.zeros();
        let mut add_all = || {
            self.for_each_sampled(
                &|points| applied.coil_potential(points, time),
                &rule,
                |cell, potentials| {
                    let geometry = mesh.geometry(cell);
                    let mut integrals = vec![0.0; magnetic.dofs_per_cell()];
                    for (point, &potential) in potentials.iter().enumerate() {
                        let jacobian = geometry.at(&rule.points[point]);
                        let weighted = scale(rule.weights[point] * jacobian.volume, potential);
                        let curls = table[point].iter().map(|shape| jacobian.contravariant(shape.derivative));
                        integrals.iter_mut().zip(curls).for_each(|(sum, curl)| *sum += dot(weighted, curl));
                    }
                    space.scatter(field, cell, &integrals, &mut load);
                },
            )?;
            // Along a period, the potential need not repeat itself.
            let is_apart = |[a, b]: &[_; 2]| mesh.spans_period(*a, *b);
            let sides = self
                .walls
                .facets
                .iter()
                .map(|wall| wall.facet)
                .chain(mesh.shared_facets().filter(is_apart).flatten());
            for facet in sides.filter(|facet| facet.cell < mesh.owned_cells) {
                let geometry = mesh.geometry(facet.cell);
                let mut integrals = vec![0.0; magnetic.dofs_per_cell()];
                for (bases, weight) in &facet_rules[facet.opposite] {
                    let jacobian = geometry.at(&bases.at);
                    let potential = applied.coil_potential(&[geometry.position(&bases.at)], time)?[0];
                    let value = scale(*weight, cross(jacobian.facet_area_vector(facet.opposite), potential));
                    magnetic.test(&jacobian, &bases.shapes[field], value, &mut integrals);
                }
                space.scatter(field, facet.cell, &integrals, &mut load);
            }
            Ok(())
        };
        self.comm.agree(add_all())?;
        space.near_halo.accumulate(&mut load, 1);
        Ok(load[space.range(field)].to_vec())
    }

    /// The own rows of the magnetic `field` for a sum of `fluxes` with weights, as far as they induce anything. Collective.
    pub(in crate::mhd) fn inducing(&self, field: usize, fluxes: &[(f64, &Flux)]) -> Result<Vec<f64>> {
        let mut rows = vec![0.0; self.space.range(field).len()];
        let add = |rows: &mut [f64], part: fn(&Flux) -> &[f64]| {
            for (weight, flux) in fluxes {
                rows.iter_mut().zip(part(flux)).for_each(|(row, product)| *row += weight * product);
            }
        };
        add(&mut rows, |flux| &flux.products);
        // Only a perfect conductor keeps a flux out. Without one, a curl-free induced field could only undo the change of the
        // flux through a periodic layer, or a table's divergence.
        if self.problem.is_inductionless() || !self.walls.has_perfect_conductor {
            self.drop_curl_free(field, &mut rows)?;
        }
        add(&mut rows, |flux| &flux.magnetised);
        Ok(rows)
    }
}
