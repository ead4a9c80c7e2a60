//! A problem on a mesh: everything about it that does not change from step to step.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::alternating::Eddies;
use super::applied::Magnet;
use super::curl_free::CurlFree;
use super::fields::Indices;
use super::form::Form;
use super::fused::Fused;
use super::gauge::{Freedom, Gauge};
use super::heat::{Heated, transfer_terms};
use super::kernel::Isa;
use super::materials::Materials;
use super::operator::Operator;
use super::problem::Problem;
use super::survey::Survey;
use super::terms::{Diffusion, Integrated, Mass, Term};
use super::walls::{Circuits, Walls};
use crate::element::vector::{Vector, scale};
use crate::error::{Error, Result};
use crate::field::{Field, Layout};
use crate::mesh::Mesh;
use crate::parallel::Comm;
use crate::solver::{Unknowns, Visitor};
use crate::space::{Constraints, MixedSpace, Part, ReferenceForm, Scalar, Space};

pub struct Discretization {
    pub comm: Comm,
    pub mesh: Mesh,
    pub problem: Problem,
    pub space: MixedSpace,
    pub(super) index: Indices,
    pub(super) materials: Materials,
    pub(super) walls: Walls,
    pub(super) constraints: Constraints,
    pub(super) gauge: Gauge,
    pub(super) operator: Operator,
    pub(super) circuits: Circuits,
    /// The directions in which a uniform force holds the mean velocity.
    pub(super) drives: Vec<Vector>,
    pub(super) scalars: Vec<Scalar>,
    /// The applied field in the fluid, at t = 0.
    pub(super) applied: Option<Survey>,
    pub(super) magnet: Magnet,
    /// The alternating field's, once they are solved for.
    pub(super) eddies: OnceCell<Eddies>,
    pub(super) heated: Option<Heated>,
    /// It is made when it is first needed.
    pub(super) curl_free: RefCell<Option<CurlFree>>,
    pub(super) fluid_volume: f64,
    /// The greatest resistivity/h² of any cell, with h its least height.
    pub(super) fastest_diffusion: f64,
    pub warnings: Vec<String>,
}

/// The fastest instruction set, or the one that `ALFVEN_SIMD` names.
fn instruction_set() -> Result<Isa> {
    let available = Isa::available();
    let Ok(name) = std::env::var("ALFVEN_SIMD") else { return Ok(available[0]) };
    available.iter().copied().find(|isa| isa.name == name).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|isa| isa.name).collect();
        Error::input(format!(
            "ALFVEN_SIMD is {name:?}, but this processor has {}. Choose one, or unset it",
            names.join(", ")
        ))
    })
}

/// Refuses a mesh on which nothing can flow, and warns of one that leaves the pressure undecided.
fn check_freedom(gauge: &Gauge, origin: &str) -> Result<Option<String>> {
    const REMEDY: &str = "Use a finer mesh, or set mesh.refine";
    if gauge.freedom.iter().any(|freedom| freedom.velocities == 0) {
        return Err(Error::input(format!(
            "{origin}: the mesh is too coarse to carry a solution: in a piece of the fluid, every velocity node lies on a wall. {REMEDY}"
        )));
    }
    Ok(gauge.overconstrained().map(|Freedom { velocities, pressures }| {
        format!(
            "{origin}: the mesh is too coarse to decide the pressure: {pressures} constraints act on {velocities} free velocities. {REMEDY}"
        )
    }))
}

/// The terms that a problem has beside the fused ones.
fn separate_terms(problem: &Problem, walls: &Walls, index: Indices) -> Vec<Rc<dyn Term>> {
    let mut terms = walls.terms(&problem.physics);
    terms.extend(problem.heat.iter().flat_map(|heat| transfer_terms(heat, walls)));
    for (_, field) in problem.fields.iter().enumerate().filter(|(field, _)| !index.is_fused(*field)) {
        terms.push(Rc::new(Mass { field: field.name }));
        terms.push(Rc::new(Diffusion { field: field.name, diffusivity: field.diffusivity() }));
    }
    terms.extend(problem.terms.iter().cloned());
    terms
}

impl Discretization {
    /// `origin` says where the user chose the mesh. Collective.
    pub fn new(mesh: Mesh, problem: Problem, origin: &str) -> Result<Self> {
        let comm = mesh.comm;
        let index = Indices::of(&problem.fields);
        let space_of = |field: &Field| {
            Space::new(&mesh.entities, mesh.cells.len(), field.element(mesh.dim), field.components())
        };
        let space = MixedSpace::new(&mesh, problem.fields.iter().map(space_of).collect());
        let materials = Materials::new(&mesh, &problem)?;
        let layout = materials.layout(&mesh, &problem.fields, &space);

        let applied = problem
            .applied
            .as_ref()
            .map(|applied| applied.examine(layout, problem.components()))
            .transpose()?;
        for part in problem.alternating.iter().flat_map(|alternating| &alternating.parts) {
            part.examine(layout, problem.components())?;
        }
        let (walls, mut constraints) = Walls::new(layout, &problem, &materials.is_unheated)?;
        let share = |constraints: &mut Constraints| {
            let mut flags: Vec<u8> = constraints.fixed.iter().map(|&fixed| fixed.into()).collect();
            space.halo.update(&mut flags, 1);
            constraints.fixed = flags.into_iter().map(|flag| flag == 1).collect();
        };
        share(&mut constraints);
        let gauge = Gauge::new(layout, &walls, &mut constraints);
        share(&mut constraints);
        let too_coarse = if mesh.outline.is_stand_in || problem.given_flow().is_some() {
            None
        } else {
            check_freedom(&gauge, origin)?
        };
        let warnings = mesh.outline.warnings.iter().cloned().chain(too_coarse).collect();

        let operator = Operator {
            fused: Fused::new(&mesh, &space, &materials, &problem, comm.agree(instruction_set())?),
            terms: separate_terms(&problem, &walls, index)
                .into_iter()
                .map(|term| Integrated::new(layout, term))
                .collect(),
        };
        let circuits =
            index.magnetic.map(|field| Circuits::new(layout, field, &walls)).transpose()?.unwrap_or_default();
        let own = || (0..mesh.owned_cells).map(|cell| (cell, mesh.geometry(cell)));
        let fluid_volume =
            own().filter(|(cell, _)| materials.fluid[*cell]).map(|(_, geometry)| geometry.volume()).sum();
        let rates = own()
            .map(|(cell, geometry)| materials.resistivity[cell] / geometry.central.least_height().powi(2));
        let mut new = Self {
            fluid_volume: comm.sum(fluid_volume),
            fastest_diffusion: comm.max(rates.fold(0.0, f64::max)),
            circuits,
            drives: Vec::new(),
            scalars: Vec::new(),
            applied,
            magnet: Magnet::default(),
            eddies: OnceCell::new(),
            heated: None,
            curl_free: RefCell::default(),
            comm,
            mesh,
            problem,
            space,
            index,
            materials,
            walls,
            constraints,
            gauge,
            operator,
            warnings,
        };
        new.drives = new.drive_directions()?;
        new.scalars = new.find_scalars()?;
        new.space.add_scalars(new.scalars.len());
        new.constraints.fixed.resize(new.space.len, false);
        if let Some(field) = index.magnetic.filter(|_| new.materials.has_insulators) {
            new.with_empty_insulators(field, new.space.zeros())?;
        }
        new.heated = Heated::new(&new)?;
        Ok(new)
    }

    pub fn layout(&self) -> Layout<'_> {
        self.materials.layout(&self.mesh, &self.problem.fields, &self.space)
    }

    pub(super) fn unknowns(&self) -> Unknowns<'_> {
        Unknowns {
            mesh: &self.mesh,
            space: &self.space,
            constraints: &self.constraints,
            scalars: &self.scalars,
        }
    }

    /// The currents of the alternating field, once they are solved for.
    pub fn eddies(&self) -> Option<&Eddies> {
        self.eddies.get()
    }

    /// Whether a step's solution can be guessed from earlier ones. It cannot where a part of it follows from the rest.
    pub fn is_predictable(&self) -> bool {
        !self.materials.has_insulators
    }

    pub fn instruction_set(&self) -> &'static str {
        self.operator.fused.isa().name
    }

    /// The fields that are not multipliers, with their places in the table.
    pub(super) fn evolving(&self) -> impl Iterator<Item = (usize, &Field)> {
        self.problem.fields.iter().enumerate().filter(|(_, field)| field.evolves())
    }

    /// The field that acts on no other, and so is solved for after them.
    pub(super) fn passive_field(&self) -> Option<usize> {
        self.index.temperature.filter(|_| !self.problem.is_buoyant())
    }

    /// The own part of a `form` at the local vector `values`, of which only the own part needs to be set. Collective.
    pub(super) fn product(&self, form: &Form, values: &mut [f64]) -> Vec<f64> {
        let mut product = self.space.zeros();
        self.operator.apply_updating(&self.space.near_halo, &self.space, form, values, &mut product);
        product.truncate(self.space.owned);
        product
    }

    /// Visits each local cell's matrix of a `form`, for the unknowns at `places`. The magnetic field's mass term is at least
    /// `least_mass` times resistivity/h², so that a preconditioner's matrix stays regular.
    pub(super) fn for_each_matrix(&self, form: &Form, places: &[usize], least_mass: f64, visit: Visitor) {
        let needs_more =
            |&field: &usize| form.diffusion && form.mass[field] < least_mass * self.fastest_diffusion;
        let first = |field: usize| Some((field, places.binary_search(&self.space.places(field).start).ok()?));
        let Some((field, first)) = self.index.magnetic.filter(needs_more).and_then(first) else {
            return self.operator.for_each_matrix(form, places, places, visit);
        };
        let element = &self.space.fields[field].element;
        let mass = ReferenceForm::new(element, Part::Value);
        self.operator.for_each_matrix(form, places, places, &mut |cell, matrix| {
            let jacobian = self.mesh.geometry(cell).central;
            let more = least_mass * self.materials.resistivity[cell] / jacobian.least_height().powi(2)
                - form.mass[field];
            for (at, entry) in mass.matrix(&jacobian, |value| scale(more.max(0.0), value)).enumerate() {
                matrix[(first + at / element.size()) * places.len() + first + at % element.size()] += entry;
            }
            visit(cell, matrix);
        });
    }

    /// Visits each local cell's matrix of a `form`, for the unknowns of one `field`.
    pub(super) fn field_matrices(&self, form: &Form, field: usize, visit: Visitor) {
        let places: Vec<usize> = self.space.places(field).collect();
        self.operator.for_each_matrix(form, &places, &places, visit);
    }

    /// An evolving field's diffusivity in a cell.
    pub(super) fn diffusivity(&self, field: usize, cell: usize) -> f64 {
        if Some(field) == self.index.magnetic {
            self.materials.resistivity[cell]
        } else if Some(field) == self.index.temperature {
            self.materials.conductivity[cell]
        } else {
            self.problem.fields[field].diffusivity()
        }
    }

    /// The own part of the diagonal of each field's mass matrix, or of its stiffness matrix. An evolving field's has
    /// its diffusivity in it. Collective.
    pub(super) fn diagonal(&self, part: Part) -> Vec<f64> {
        let mut diagonal = self.space.zeros();
        for (field, space) in self.space.fields.iter().enumerate() {
            let form = ReferenceForm::new(&space.element, part);
            let diffuses = part == Part::Derivative && self.problem.fields[field].evolves();
            for cell in 0..self.mesh.owned_cells {
                let weight = if self.problem.fields[field].is_weighted {
                    self.materials.permeability[cell]
                } else {
                    1.0
                };
                let factor = if diffuses { self.diffusivity(field, cell) } else { weight };
                let entries = form.diagonal(&self.mesh.geometry(cell).central);
                let entries = entries.flat_map(|entry| std::iter::repeat_n(entry, space.components()));
                self.space
                    .cell_dofs(field, cell)
                    .zip(entries)
                    .for_each(|(dof, entry)| diagonal[dof] += factor * entry);
            }
        }
        if part == Part::Derivative {
            self.operator.terms.iter().for_each(|term| term.add_wall_diagonal(&mut diagonal));
        }
        self.space.near_halo.accumulate(&mut diagonal, 1);
        diagonal.truncate(self.space.owned);
        diagonal
    }
}
