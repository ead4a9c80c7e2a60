//! A term as element matrices, on the places where it is not zero.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Dual, Kind, Local, Place, Term};
use crate::element::simplex::{Barycentric, Entity};
use crate::element::vector::{Vector, norm, scale};
use crate::element::{Family, Jacobian, Rule, Shape};
use crate::error::Result;
use crate::field::Layout;
use crate::formula::Formula;
use crate::mhd::form::Form;
use crate::mhd::walls::Interpolators;
use crate::real::Real;
use crate::space::Space;

/// One of a cell's unknowns.
#[derive(Clone, Copy)]
struct Unknown {
    /// Among those of its field in the cell.
    function: usize,
    /// Among those of all fields in the cell.
    place: usize,
    /// In a local vector.
    dof: usize,
}

struct LocalMatrix {
    place: Place,
    rows: Vec<Unknown>,
    columns: Vec<Unknown>,
    entries: Vec<f64>,
}

impl LocalMatrix {
    /// xᵀ times it times x.
    fn square(&self, x: impl Fn(usize) -> f64) -> f64 {
        let product = |entries: &[f64]| {
            entries.iter().zip(&self.columns).map(|(entry, column)| entry * x(column.dof)).sum::<f64>()
        };
        self.entries
            .chunks_exact(self.columns.len())
            .zip(&self.rows)
            .map(|(entries, row)| x(row.dof) * product(entries))
            .sum()
    }

    fn add_product<T: Real>(&self, factor: f64, x: &[T], y: &mut [T]) {
        for (entries, row) in self.entries.chunks_exact(self.columns.len()).zip(&self.rows) {
            let products =
                entries.iter().zip(&self.columns).map(|(entry, column)| entry * x[column.dof].into());
            y[row.dof] += T::of(factor * products.sum::<f64>());
        }
    }
}

/// A quadrature point on the reference cell, with every field's basis there.
struct Point {
    at: Barycentric,
    weight: f64,
    shapes: Vec<Vec<Shape>>,
}

/// The field that a matrix's columns vary.
#[derive(Clone, Copy)]
enum Varied {
    State,
    Frozen,
}

pub struct Integrated {
    term: Rc<dyn Term>,
    kind: Kind,
    tests: usize,
    acts_on: usize,
    frozen: Option<usize>,
    owned_cells: usize,
    /// On each facet of the reference cell, and last in the cell itself.
    rules: Vec<Vec<Point>>,
    /// The derivatives by the state and, for Newton's method, by the frozen field. Both are by ascending cell.
    by_state: RefCell<Vec<LocalMatrix>>,
    by_frozen: RefCell<Vec<LocalMatrix>>,
}

fn entity(dim: usize, place: Place) -> Entity {
    if let Place::Facet(facet) = place { Entity::facet(dim, facet.opposite) } else { Entity::cell(dim) }
}

/// Those of a field whose functions do not vanish on a place.
fn unknowns(layout: Layout, field: usize, place: Place) -> Vec<Unknown> {
    let space = &layout.space.fields[field];
    let first = layout.space.places(field).start;
    let nodes = space.nodes_on(place.cell(), entity(layout.mesh.dim, place));
    let functions = nodes.flat_map(|(at, node)| (at * space.block..).zip(layout.space.dofs(field, node)));
    functions.map(|(function, dof)| Unknown { function, place: first + function, dof }).collect()
}

/// One basis function at a point, with each number made a `Dual` by `make`.
fn basis(
    space: &Space,
    jacobian: &Jacobian,
    shapes: &[Shape],
    function: usize,
    make: fn(f64) -> Dual,
) -> Local {
    let family = space.element.family();
    let shape = shapes[function / space.components()];
    let component = function % space.components();
    let mut local = Local { value: family.push_value(jacobian, shape.value).map(make), ..Local::default() };
    if family == Family::Lagrange {
        local.value.swap(0, component);
    }
    local.derivative[component] = family.push_derivative(jacobian, shape.derivative).map(make);
    local
}

impl Local {
    fn numbers(&self) -> impl Iterator<Item = &Dual> {
        self.value.iter().chain(self.derivative.as_flattened())
    }

    fn plus(mut self, other: &Self) -> Self {
        let numbers = self.value.iter_mut().chain(self.derivative.as_flattened_mut());
        numbers.zip(other.numbers()).for_each(|(number, other)| *number = *number + *other);
        self
    }
}

impl Integrated {
    /// A term that has a frozen field is empty until it is frozen. Collective.
    pub fn new(layout: Layout, term: Rc<dyn Term>) -> Self {
        let signature = term.signature();
        let dim = layout.mesh.dim;
        let names = [signature.tests, signature.acts_on].into_iter().chain(signature.frozen);
        let degree = names.map(|name| layout.fields[layout.position(name)].degree).sum::<usize>()
            + layout.mesh.area_degree();
        let points = |entity: Entity| {
            let rule = Rule::on(entity, degree);
            let shapes = |at| layout.space.fields.iter().map(|space| space.element.shapes(at)).collect();
            rule.points
                .iter()
                .zip(&rule.weights)
                .map(|(at, &weight)| Point { at: *at, weight, shapes: shapes(at) })
                .collect()
        };
        let integrated = Self {
            kind: signature.kind,
            tests: layout.position(signature.tests),
            acts_on: layout.position(signature.acts_on),
            frozen: signature.frozen.map(|name| layout.position(name)),
            owned_cells: layout.mesh.owned_cells,
            rules: (0..=dim)
                .map(|opposite| Entity::facet(dim, opposite))
                .chain([Entity::cell(dim)])
                .map(points)
                .collect(),
            by_state: RefCell::default(),
            by_frozen: RefCell::default(),
            term,
        };
        if integrated.frozen.is_none() {
            let places = integrated.term.places(layout, &[]);
            integrated.by_state.replace(integrated.integrate(layout, &places, &[], Varied::State));
        }
        integrated
    }

    /// Takes the frozen field from a local vector whose ghosts are up to date. Collective.
    pub fn freeze(&self, layout: Layout, values: &[f64], for_newton: bool) {
        if self.frozen.is_some() {
            let places = self.term.places(layout, values);
            self.by_state.replace(self.integrate(layout, &places, values, Varied::State));
            self.by_frozen.replace(if for_newton {
                self.integrate(layout, &places, values, Varied::Frozen)
            } else {
                Vec::new()
            });
        }
    }

    fn integrate(
        &self,
        layout: Layout,
        places: &[Place],
        values: &[f64],
        varied: Varied,
    ) -> Vec<LocalMatrix> {
        let matrices = places.iter().map(|&place| self.matrix(layout, place, values, varied));
        matrices.filter(|matrix| matrix.entries.iter().any(|&entry| entry != 0.0)).collect()
    }

    /// The term's derivative on one place, at the local vector `values`.
    fn matrix(&self, layout: Layout, place: Place, values: &[f64], varied: Varied) -> LocalMatrix {
        let spaces = &layout.space.fields;
        let geometry = layout.mesh.geometry(place.cell());
        let column_field = match varied {
            Varied::State => self.acts_on,
            Varied::Frozen => self.frozen.expect("only such terms are frozen"),
        };
        let rows = unknowns(layout, self.tests, place);
        let columns = unknowns(layout, column_field, place);
        let mut entries = vec![0.0; rows.len() * columns.len()];
        let mut coefficients = Vec::new();
        let rule = if let Place::Facet(facet) = place { facet.opposite } else { layout.mesh.dim + 1 };
        for Point { at, weight, shapes } in &self.rules[rule] {
            let jacobian = geometry.at(at);
            let (measure, normal): (f64, Vector) = match place {
                Place::Cell(_) => (jacobian.volume, [0.0; 3]),
                Place::Facet(facet) => {
                    let area = jacobian.facet_area_vector(facet.opposite);
                    (norm(area), scale(1.0 / norm(area), area))
                }
            };
            let mut read = |field: usize| {
                layout.space.gather(field, place.cell(), values, &mut coefficients);
                Local {
                    value: spaces[field].value(&jacobian, &shapes[field], &coefficients).map(Dual::from),
                    derivative: spaces[field]
                        .derivative(&jacobian, &shapes[field], &coefficients)
                        .map(|row| row.map(Dual::from)),
                }
            };
            let frozen = self.frozen.map(&mut read).unwrap_or_default();
            let state = if let Varied::Frozen = varied { read(self.acts_on) } else { Local::default() };
            let test = |row: &Unknown| {
                basis(&spaces[self.tests], &jacobian, &shapes[self.tests], row.function, Dual::from)
            };
            let tests: Vec<Local> = rows.iter().map(test).collect();
            for (column, unknown) in columns.iter().enumerate() {
                let as_slope = |slope| Dual { value: 0.0, slope };
                let change = basis(
                    &spaces[column_field],
                    &jacobian,
                    &shapes[column_field],
                    unknown.function,
                    as_slope,
                );
                let integrand = match varied {
                    Varied::State => self.term.integrand(normal, &frozen, &change),
                    Varied::Frozen => self.term.integrand(normal, &frozen.plus(&change), &state),
                };
                for (row, test) in tests.iter().enumerate() {
                    let product: f64 =
                        integrand.numbers().zip(test.numbers()).map(|(a, b)| a.slope * b.value).sum();
                    entries[row * columns.len() + column] += weight * measure * product;
                }
            }
        }
        LocalMatrix { place, rows, columns, entries }
    }

    /// The row field and the column field of the blocks that it may fill.
    pub fn blocks(&self) -> impl Iterator<Item = [usize; 2]> {
        [self.acts_on].into_iter().chain(self.frozen).map(|column| [self.tests, column])
    }

    /// Calls `visit` with the matrices that a `form` has of it, and their factor.
    fn in_form(&self, form: &Form, mut visit: impl FnMut(f64, &[LocalMatrix])) {
        let factor = match self.kind {
            Kind::Mass => form.mass[self.tests],
            Kind::Diffusion => f64::from(form.diffusion),
            Kind::Multiplier => f64::from(form.pressure_gradient),
            Kind::Constraint => f64::from(form.continuity),
            Kind::Transport => f64::from(form.transport && !form.symmetric),
        };
        if factor == 0.0 || !form.active[self.tests] {
            return;
        }
        if form.active[self.acts_on] {
            visit(factor, &self.by_state.borrow());
        }
        if form.newton && self.frozen.is_some_and(|field| form.active[field]) {
            visit(factor, &self.by_frozen.borrow());
        }
    }

    fn own<'a>(&self, matrices: &'a [LocalMatrix]) -> &'a [LocalMatrix] {
        &matrices[..matrices.partition_point(|matrix| matrix.place.cell() < self.owned_cells)]
    }

    /// Adds its part of a `form` at `x`, on the own cells, to `y`.
    pub fn add<T: Real>(&self, form: &Form, x: &[T], y: &mut [T]) {
        self.in_form(form, |factor, matrices| {
            self.own(matrices).iter().for_each(|matrix| matrix.add_product(factor, x, y));
        });
    }

    /// Adds its part of a `form` to a cell's `target` matrix, whose rows and columns are the unknowns at the given places.
    pub fn add_matrix(
        &self,
        form: &Form,
        cell: usize,
        rows: &[usize],
        columns: &[usize],
        target: &mut [f64],
    ) {
        let find = |places: &[usize], unknown: &Unknown| places.binary_search(&unknown.place).ok();
        self.in_form(form, |factor, matrices| {
            let first = matrices.partition_point(|matrix| matrix.place.cell() < cell);
            for matrix in matrices[first..].iter().take_while(|matrix| matrix.place.cell() == cell) {
                for (entries, row) in matrix.entries.chunks_exact(matrix.columns.len()).zip(&matrix.rows) {
                    let Some(row) = find(rows, row) else { continue };
                    for (entry, column) in entries.iter().zip(&matrix.columns) {
                        find(columns, column)
                            .inspect(|column| target[row * columns.len() + column] += factor * entry);
                    }
                }
            }
        });
    }

    /// Adds the diagonal of a diffusion term on the own cells' facets to a local vector.
    pub fn add_wall_diagonal(&self, diagonal: &mut [f64]) {
        let matrices = self.by_state.borrow();
        let on_walls = self.own(&matrices).iter().filter(|matrix| matches!(matrix.place, Place::Facet(_)));
        for matrix in on_walls.filter(|_| self.kind == Kind::Diffusion) {
            let entries = matrix.entries.iter().step_by(matrix.rows.len() + 1);
            matrix.rows.iter().zip(entries).for_each(|(row, entry)| diagonal[row.dof] += entry);
        }
    }

    /// This rank's share of the energy that a transport term takes out per unit time, at the local vector `x`.
    pub fn power(&self, layout: Layout, x: &[f64]) -> f64 {
        let weight = layout.fields[self.tests].energy_weight() * f64::from(self.kind == Kind::Transport);
        let matrices = self.by_state.borrow();
        let own = self.own(&matrices).iter().filter(|_| weight != 0.0);
        weight * own.map(|matrix| matrix.square(|dof| x[dof])).sum::<f64>()
    }

    pub fn reference(&self) -> Option<&Formula> {
        self.term.reference()
    }

    /// A local vector with the reference at `time` on the own places, unless that is zero. It is interpolated as the
    /// initial field is, so that a field equal to it is left alone.
    fn interpolated_reference(
        &self,
        layout: Layout,
        interpolators: &Interpolators,
        time: f64,
    ) -> Result<Option<Vec<f64>>> {
        let Some(reference) = self.reference().filter(|reference| !reference.is_zero()) else {
            return Ok(None);
        };
        let space = &layout.space.fields[self.acts_on];
        let interpolator = interpolators.of(self.acts_on, reference);
        let mut sites = BTreeMap::new();
        for LocalMatrix { place, .. } in self.own(&self.by_state.borrow()) {
            sites.extend(interpolator.sites(space, place.cell(), entity(layout.mesh.dim, *place)));
        }
        let mut by_node = vec![0.0; space.nodes.len() * space.block];
        interpolator.interpolate(
            layout.mesh,
            space,
            &sites.into_values().collect::<Vec<_>>(),
            reference,
            time,
            &mut by_node,
        )?;
        let mut values = layout.space.zeros();
        for (node, entries) in by_node.chunks_exact(space.block).enumerate() {
            values[layout.space.dofs(self.acts_on, node)].copy_from_slice(entries);
        }
        Ok(Some(values))
    }

    /// Adds the term at its reference, at `time` and on the own cells, to a local vector.
    pub fn add_load(
        &self,
        layout: Layout,
        interpolators: &Interpolators,
        time: f64,
        load: &mut [f64],
    ) -> Result<()> {
        if let Some(values) = self.interpolated_reference(layout, interpolators, time)? {
            self.own(&self.by_state.borrow())
                .iter()
                .for_each(|matrix| matrix.add_product(1.0, &values, load));
        }
        Ok(())
    }

    /// This rank's share of what a diffusion term of `field` takes from half its square per unit time, at the local vector `x`.
    pub fn dissipation(
        &self,
        layout: Layout,
        interpolators: &Interpolators,
        field: usize,
        time: f64,
        x: &[f64],
    ) -> Result<f64> {
        if self.kind != Kind::Diffusion || self.tests != field {
            return Ok(0.0);
        }
        let reference = self.interpolated_reference(layout, interpolators, time)?;
        let excess = |dof: usize| x[dof] - reference.as_ref().map_or(0.0, |reference| reference[dof]);
        Ok(self.own(&self.by_state.borrow()).iter().map(|matrix| matrix.square(excess)).sum())
    }
}
