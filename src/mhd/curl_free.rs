//! The part of the magnetic field that has no curl, and is zero along the walls that act on it.
//!
//! Only the mass term acts on that part. Where resistivity·τ/h² nears the inverse of rounding, no solve of the whole system
//! can see it, and it is found apart. Where there is no mass term, the load must not act on it.

use nalgebra::{DMatrix, DVector};

use super::equations::Statement;
use super::form::Form;
use super::problem::Scheme;
use super::{Discretization, poisson};
use crate::element::simplex::Entity;
use crate::element::vector::{dot, largest};
use crate::element::{Element, Interpolation};
use crate::error::Result;
use crate::solver::Auxiliary;
use crate::space::{Complex, Space};

/// Above this resistivity·τ/h² in any cell, the part is found apart.
const STIFF: f64 = 1e9;
/// What is left of a load is rounding, if it is less than this share of it.
const ROUNDING: f64 = 1e-12;
/// The Poisson solve is not exact, so the part is taken out of a load again while much of it was there.
const MOST_PASSES: usize = 3;

/// It is spanned by the gradients of Lagrange functions, and by a few fields that owe their being to holes or periods.
pub struct CurlFree {
    /// An own unknown of the field, a local node of the potential, and the share of that node's gradient in the unknown.
    gradient: Vec<(u32, u32, f64)>,
    potential: Space,
    solver: Option<Auxiliary>,
    /// Those few, made perpendicular to the gradients, on the field's own unknowns; and the inverse of their mass matrix.
    harmonic: Vec<Vec<f64>>,
    inverse: DMatrix<f64>,
}

/// The coefficients of the gradients of a `potential`'s functions: a function of the `field`, one of those, and the weight.
pub fn reference_gradients(field: &Element, potential: &Element) -> Vec<(usize, usize, f64)> {
    let mut entries = Vec::new();
    for ((_, functions), Interpolation { points, weights }) in
        field.entities().into_iter().zip(field.interpolations())
    {
        let table = potential.tabulate(&points);
        for (function, weights) in functions.zip(weights) {
            let weight = |node: usize| {
                weights
                    .iter()
                    .zip(&table)
                    .map(|(&weight, shapes)| dot(weight, shapes[node].derivative))
                    .sum::<f64>()
            };
            // All are multiples of a quarter. Rounding them keeps the curl exactly zero.
            entries.extend(
                (0..potential.size()).map(|node| (function, node, (4.0 * weight(node)).round() / 4.0)),
            );
        }
    }
    entries.retain(|(.., weight)| *weight != 0.0);
    entries
}

impl CurlFree {
    /// Collective.
    fn new(discretization: &Discretization, field: usize) -> Result<Self> {
        let Discretization { mesh, space, walls, .. } = discretization;
        let magnetic = &space.fields[field];
        let range = space.range(field);
        let held = walls.where_magnetic(|condition| condition.field().is_some());
        let (potential, is_fixed) = discretization.potential_space(field);

        let reference = reference_gradients(&magnetic.element, &potential.element);
        let mut gradient = Vec::new();
        let mut is_new = vec![true; range.len()];
        for cell in 0..mesh.owned_cells {
            let dofs: Vec<Option<usize>> = space
                .cell_dofs(field, cell)
                .map(|dof| range.contains(&dof).then(|| dof - range.start))
                .collect();
            for &(function, place, weight) in &reference {
                let node = potential.nodes_of(cell)[place];
                let dof = dofs[function].filter(|&dof| is_new[dof] && !is_fixed[node as usize]);
                gradient.extend(dof.map(|dof| (dof as u32, node, weight)));
            }
            dofs.into_iter().flatten().for_each(|dof| is_new[dof] = false);
        }
        let solver =
            poisson::solver(discretization, &potential, poisson::Purpose::Gauge, &|node| is_fixed[node])?;
        let mut curl_free =
            Self { gradient, potential, solver, harmonic: Vec::new(), inverse: DMatrix::zeros(0, 0) };

        let cells = || (0..mesh.owned_cells).map(|cell| (cell, Entity::cell(mesh.dim)));
        let mut harmonic = Vec::new();
        for link in usize::from(!magnetic.element.is_axial())..=1 {
            let complex = Complex::gather(mesh, link, cells(), &held);
            for cochain in mesh.comm.on_root(|| Ok(complex.closed()))? {
                let mut values = vec![0.0; range.len()];
                for (cell, entity) in
                    cells().flat_map(|(cell, whole)| whole.parts(link).map(move |entity| (cell, entity)))
                {
                    let Ok(at) = cochain.binary_search_by_key(&mesh.number(cell, entity), |entry| entry.0)
                    else {
                        continue;
                    };
                    values
                        .get_mut(magnetic.first_node(cell, entity) * magnetic.block)
                        .into_iter()
                        .for_each(|value| *value = cochain[at].1);
                }
                let gradient = curl_free.part(discretization, &discretization.field_mass(field, &values))?;
                harmonic.push(
                    values
                        .iter()
                        .zip(gradient)
                        .map(|(value, gradient)| value - gradient)
                        .collect::<Vec<f64>>(),
                );
            }
        }
        curl_free.harmonic = harmonic;
        let columns: Vec<_> = curl_free
            .harmonic
            .iter()
            .map(|values| curl_free.moments(discretization, &discretization.field_mass(field, values)))
            .collect();
        if !columns.is_empty() {
            curl_free.inverse = DMatrix::from_columns(&columns).try_inverse().expect("they are independent");
        }
        Ok(curl_free)
    }

    /// With the harmonic fields. Collective.
    fn moments(&self, discretization: &Discretization, products: &[f64]) -> DVector<f64> {
        let moment =
            |values: &Vec<f64>| values.iter().zip(products).map(|(value, product)| value * product).sum();
        let mut moments: Vec<f64> = self.harmonic.iter().map(moment).collect();
        discretization.comm.sum_each(&mut moments);
        moments.into()
    }

    /// That part of the field which has these `products` with the own basis functions. Collective.
    fn part(&mut self, discretization: &Discretization, products: &[f64]) -> Result<Vec<f64>> {
        let mut part = vec![0.0; products.len()];
        if let Some(solver) = &mut self.solver {
            let mut loads = vec![0.0; self.potential.nodes.len()];
            self.gradient
                .iter()
                .for_each(|&(dof, node, weight)| loads[node as usize] += weight * products[dof as usize]);
            self.potential.nodes.halo.accumulate(&mut loads, 1);
            let potential = solver.solve(&loads)?;
            self.gradient
                .iter()
                .for_each(|&(dof, node, weight)| part[dof as usize] += weight * potential[node as usize]);
        }
        self.add_harmonic_part(discretization, products, &mut part);
        Ok(part)
    }

    /// Collective.
    fn add_harmonic_part(&self, discretization: &Discretization, products: &[f64], part: &mut [f64]) {
        for (values, size) in
            self.harmonic.iter().zip(&(&self.inverse * self.moments(discretization, products)))
        {
            part.iter_mut().zip(values).for_each(|(part, value)| *part += size * value);
        }
    }
}

impl Discretization {
    /// The space whose gradients lie in that of the magnetic `field`; and for each of its local nodes, whether a wall holds it at zero.
    /// Collective.
    pub(super) fn potential_space(&self, field: usize) -> (Space, Vec<bool>) {
        let mesh = &self.mesh;
        let element = Element::lagrange(mesh.dim, self.problem.fields[field].degree);
        let potential = Space::new(&mesh.entities, mesh.cells.len(), element, 1);
        let mut is_held = vec![0u8; potential.nodes.len()];
        for facet in self.walls.where_magnetic(|condition| condition.field().is_some()) {
            potential.nodes_on(facet.cell, mesh.side(facet)).for_each(|(_, node)| is_held[node] = 1);
        }
        potential.nodes.halo.update(&mut is_held, 1);
        (potential, is_held.into_iter().map(|flag| flag == 1).collect())
    }

    /// Lends it to `work`. Collective.
    fn with_curl_free<T>(&self, field: usize, work: impl FnOnce(&mut CurlFree) -> Result<T>) -> Result<T> {
        let mut kept = self.curl_free.borrow_mut();
        let curl_free = match kept.take() {
            Some(curl_free) => curl_free,
            None => CurlFree::new(self, field)?,
        };
        work(kept.insert(curl_free))
    }

    /// The curl-free fields that are no gradients, on the own unknowns of the magnetic `field`. Collective.
    pub(super) fn harmonic_fields(&self, field: usize) -> Result<Vec<Vec<f64>>> {
        self.with_curl_free(field, |curl_free| Ok(curl_free.harmonic.clone()))
    }

    /// A field's mass matrix times `values`, on its own unknowns. Collective.
    pub(super) fn field_mass(&self, field: usize, values: &[f64]) -> Vec<f64> {
        let mut form = Form::empty(self.space.fields.len()).only(&[field]);
        form.mass[field] = 1.0;
        let mut local = self.space.zeros();
        local[self.space.range(field)].copy_from_slice(values);
        self.product(&form, &mut local)[self.space.range(field)].to_vec()
    }

    /// The curl-free part of the magnetic `field` that has these `products` with its own basis functions. Collective.
    pub(super) fn curl_free_part(&self, field: usize, products: &[f64]) -> Result<Vec<f64>> {
        self.with_curl_free(field, |curl_free| curl_free.part(self, products))
    }

    /// The share of that which is no gradient. Collective.
    pub(super) fn harmonic_part(&self, field: usize, products: &[f64]) -> Result<Vec<f64>> {
        let mut part = vec![0.0; products.len()];
        self.with_curl_free(field, |curl_free| {
            curl_free.add_harmonic_part(self, products, &mut part);
            Ok(part)
        })
    }

    /// Takes out of a `load` on the magnetic `field` what no current can balance. Collective.
    pub(super) fn drop_curl_free(&self, field: usize, load: &mut [f64]) -> Result<()> {
        let greatest = |load: &[f64]| self.comm.max(largest(load));
        let whole = greatest(load);
        for _ in 0..MOST_PASSES {
            let unbalanced = self.field_mass(field, &self.curl_free_part(field, load)?);
            load.iter_mut().zip(&unbalanced).for_each(|(load, part)| *load -= part);
            if greatest(&unbalanced) <= ROUNDING.sqrt() * whole {
                break;
            }
        }
        // Rounding has a curl-free part again, on which a solve with nothing else to do would diverge.
        if greatest(load) < ROUNDING * whole {
            load.fill(0.0);
        }
        Ok(())
    }

    /// Makes the `solution` of a step's `statement` obey it in the curl-free part, if the solve could not. An instant field's
    /// is made zero, or the guesses of later steps would let it grow. Collective.
    pub(super) fn hold_gauge(&self, statement: &Statement, solution: &mut [f64]) -> Result<()> {
        let Form { active, mass, .. } = &statement.form;
        let is_open = |&field: &usize| match mass[field] {
            0.0 => self.problem.scheme != Scheme::Steady,
            rate => self.materials.has_insulators || self.fastest_diffusion > STIFF * rate,
        };
        let Some(field) = self.index.magnetic.filter(|field| active[*field] && is_open(field)) else {
            return Ok(());
        };
        let wanted =
            |dof: usize| if mass[field] > 0.0 { statement.right_side[dof] / mass[field] } else { 0.0 };
        self.set_curl_free_part(field, self.space.range(field).map(wanted), solution)
    }
}
