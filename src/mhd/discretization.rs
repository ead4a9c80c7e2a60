//! A problem on a mesh: everything about it that does not change from step to step.

use super::gauge::Gauge;
use super::kernel::{Isa, Terms};
use super::materials::Materials;
use super::operator::Operator;
use super::problem::Problem;
use super::walls::{ThinWalls, Walls};
use super::{MAGNETIC, VELOCITY};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::parallel::Comm;
use crate::space::{Constraints, MixedSpace, Part, ReferenceForm, Space};

pub struct Discretization {
    pub comm: Comm,
    pub mesh: Mesh,
    pub problem: Problem,
    pub space: MixedSpace,
    pub materials: Materials,
    pub walls: Walls,
    pub constraints: Constraints,
    pub gauge: Gauge,
    pub operator: Operator,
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
    if gauge.freedom.iter().any(|[velocities, _]| *velocities == 0) {
        return Err(Error::input(format!(
            "{origin}: the mesh is too coarse to carry a solution: in a piece of the fluid, every velocity node lies on a wall. {REMEDY}"
        )));
    }
    Ok(gauge.freedom.iter().find(|[velocities, pressures]| velocities < pressures).map(|[velocities, pressures]| {
        format!(
            "{origin}: the mesh is too coarse to decide the pressure: {pressures} constraints act on {velocities} free velocities. {REMEDY}"
        )
    }))
}

impl Discretization {
    /// `origin` says where the user chose the mesh. Collective.
    pub fn new(mesh: Mesh, problem: Problem, origin: &str) -> Result<Self> {
        let comm = mesh.comm;
        let field = |(element, components)| Space::new(&mesh.entities, mesh.cells.len(), element, components);
        let space = MixedSpace::new(&mesh, problem.elements(mesh.dim).map(field).into());
        let materials = Materials::new(&mesh, &problem)?;

        let (walls, mut constraints) = Walls::new(&mesh, &space, &materials, &problem)?;
        let share = |constraints: &mut Constraints| {
            let mut flags: Vec<u8> = constraints.fixed.iter().map(|&fixed| fixed.into()).collect();
            space.halo.update(&mut flags, 1);
            constraints.fixed = flags.into_iter().map(|flag| flag == 1).collect();
        };
        share(&mut constraints);
        let gauge = Gauge::new(&mesh, &space, &materials, &walls, &mut constraints);
        share(&mut constraints);
        let too_coarse = if mesh.outline.is_stand_in { None } else { check_freedom(&gauge, origin)? };
        let warnings = mesh.outline.warnings.iter().cloned().chain(too_coarse).collect();

        let thin_walls = ThinWalls::new(&mesh, &space, &walls, problem.physics.resistivity);
        let operator = Operator::new(&mesh, &space, &materials, thin_walls, comm.agree(instruction_set())?);
        Ok(Self { comm, mesh, problem, space, materials, walls, constraints, gauge, operator, warnings })
    }

    /// `terms` without the magnetic ones, if B is zero and stays so.
    pub fn active_terms(&self, terms: Terms, field_squared: f64) -> Terms {
        if self.problem.has_field() || field_squared > 0.0 {
            return terms;
        }
        Terms { magnetic_mass: 0.0, resistive: false, lorentz: 0.0, induction: 0.0, ..terms }
    }

    /// Whether some piece of fluid has more pressures than its velocities can satisfy.
    pub fn is_too_coarse(&self) -> bool {
        self.gauge.freedom.iter().any(|[velocities, pressures]| velocities < pressures)
    }

    /// The own part of the diagonal of each field's mass matrix, or of its stiffness matrix; the magnetic
    /// one has the resistivity in it. Collective.
    pub fn diagonal(&self, part: Part) -> Vec<f64> {
        let mut diagonal = self.space.zeros();
        for (index, field) in self.space.fields.iter().enumerate() {
            let (form, repeats) =
                (ReferenceForm::new(&field.element, part), if index == VELOCITY { field.block } else { 1 });
            for cell in 0..self.mesh.owned_cells {
                let factor = if index == MAGNETIC && part == Part::Derivative {
                    self.materials.resistivity[cell]
                } else {
                    1.0
                };
                let entries = form
                    .diagonal(&self.mesh.geometry(cell))
                    .flat_map(|entry| std::iter::repeat_n(entry, repeats));
                self.space
                    .cell_dofs(index, cell)
                    .zip(entries)
                    .for_each(|(dof, entry)| diagonal[dof] += factor * entry);
            }
        }
        if part == Part::Derivative {
            self.operator.thin_walls.add_diagonal(&mut diagonal);
        }
        self.space.near_halo.accumulate(&mut diagonal, 1);
        diagonal.truncate(self.space.owned);
        diagonal
    }
}
