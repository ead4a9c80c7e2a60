//! The preconditioner's tree, and the matrices that stand for the fields in it.

use nalgebra::{Matrix3, Vector3};

use super::Advice;
use crate::element::vector::{Vector, dot, scale};
use crate::mhd::Discretization;
use crate::mhd::equations::LEAST_FACTORED_MASS;
use crate::mhd::form::{Braking, Form};
use crate::solver::{Block, Leaf, Matrices, Method, Plan, Saddle, Symmetric, Tree, Visitor};
use crate::space::{Part, ReferenceForm};

/// The pressure's Laplacian gets the mass matrix times this over the domain's size squared: far below its
/// least eigenvalue, and enough to make it regular.
const LAPLACIAN_SHIFT: f64 = 1e-3;
/// At an outflow the Schur complement acts like the Laplacian with its diagonal this many times larger.
const OUTFLOW_PENALTY: f64 = 6.0;
/// The velocities cannot follow a pressure that changes from cell to cell, so the Laplacian overrates it. A
/// viscosity of this times h²/τ makes up for that, and keeps the mass matrix regular without viscosity.
const GRID_VISCOSITY: f64 = 0.003;
/// Without a mass term, only viscosity resists a velocity along B: at least this share of what it does to the
/// longest wave.
const LEAST_RESISTANCE: f64 = 1e-3;
/// Up to this `Regime::turning`, BoomerAMG bears the skew part that the rotation gives the pressure's Laplacian at walls.
const MOST_TURNING_FOR_MULTIGRID: f64 = 4.0;

/// The least mass term that an iteration can tell from rounding, as `Discretization::for_each_matrix` takes it.
const LEAST_ITERATED_MASS: f64 = 1e-10;

/// What couples the velocity's components in its block.
#[derive(Clone, Copy)]
struct Resistance {
    braking: Braking,
    rotation: Option<Vector>,
    has_bulk_viscosity: bool,
}

/// The inverse of u ↦ `rate` u + `field`×(u×`field`) + `turning`×u, in a form that does not cancel.
fn mobility(rate: f64, field: Vector3<f64>, turning: Vector3<f64>) -> Matrix3<f64> {
    let across = rate + field.norm_squared();
    // Of the symmetric terms: the adjugate, the determinant, and what they make of `turning`.
    let adjugate = across * (rate * Matrix3::identity() + field * field.transpose());
    let determinant = rate * across * across;
    let resisted = rate * turning + field.cross(&turning.cross(&field));
    (adjugate + turning * turning.transpose() - resisted.cross_matrix())
        / (determinant + turning.dot(&resisted))
}

impl Advice<'_> {
    /// The flow comes last, so that its block can stand for the Schur complement of the others.
    pub(super) fn describe_tree(&self, plan: &Plan) -> Tree<'_> {
        let Discretization { problem, index, .. } = self.discretization;
        let (methods, is_coupled) = match *plan {
            Plan::Split { ref methods, ref is_coupled } => (methods, is_coupled),
            Plan::Factored => return Tree::Leaf(Leaf::Factored { fields: problem.fields.len() }),
            Plan::Symmetric => return self.beside_heat(Leaf::Symmetric(self.symmetric())),
            Plan::Subdomains(count) => {
                let directions = Box::new(move || self.ties());
                return self.beside_heat(Leaf::Subdomains { matrix: self.symmetric(), directions, count });
            }
        };
        let strength = problem.physics.lorentz * problem.physics.induction;
        let brakes = *is_coupled && self.magnetic().is_some();
        let braking =
            if brakes { Braking { strength, floor: self.regime.braking_floor } } else { Braking::default() };
        let rotation = problem.rotation.filter(|_| *is_coupled && self.regime.turning > 1.0);
        let has_bulk_viscosity = *is_coupled && problem.bulk_rate() > 0.0;
        // BoomerAMG's smoothers diverge where that force outweighs the diagonal. ILU(0) takes it node by node.
        let method = if rotation.is_some() { Method::Incomplete } else { methods[index.velocity] };
        let flow = Tree::Leaf(if self.discretization.solved_part(&self.form).active[index.velocity] {
            Leaf::Saddle(Box::new(self.flow(method, Resistance { braking, rotation, has_bulk_viscosity })))
        } else {
            Leaf::Idle { fields: index.velocity..index.pressure + 1, name: "flow", is_later: false }
        });
        // PETSc takes the parts of nested matrices in turn only if there are two.
        let others = self.discretization.evolving().filter(|(field, _)| *field != index.velocity);
        others.fold(flow, |rest, (field, row)| {
            let is_active = self.form.active[field];
            let leaf = if is_active {
                // Newton's terms make the block indefinite where the flow is fast, which only a direct solve bears.
                let newton = self.form.newton && methods[field] == Method::Direct;
                Leaf::Block(self.block(field, Form { newton, ..self.form.only(&[field]) }, methods[field], 1))
            } else {
                let is_later = Some(field) == self.discretization.passive_field() && self.form.transport;
                Leaf::Idle { fields: field..field + 1, name: row.name, is_later }
            };
            Tree::Split {
                parts: vec![(row.name, Tree::Leaf(leaf)), ("flow", rest)],
                in_turn: *is_coupled && is_active,
            }
        })
    }

    /// For each own cell, what ties the flow together along lines: the magnetic field, or else the rotation.
    fn ties(&self) -> Vec<Vector> {
        let own: Vec<usize> = (0..self.discretization.mesh.owned_cells).collect();
        match self.discretization.problem.rotation.filter(|_| self.magnetic().is_none()) {
            Some(rotation) => vec![rotation; own.len()],
            None => self.discretization.felt_in(&own, self.values),
        }
    }

    /// The temperature, if it is solved for with the flow.
    fn buoyant(&self) -> Option<usize> {
        self.discretization.index.temperature.filter(|&field| self.form.active[field])
    }

    /// A temperature is mostly carried, which no symmetric matrix can stand for. So it has a block before the `factors` of the rest.
    fn beside_heat<'a>(&'a self, factors: Leaf<'a>) -> Tree<'a> {
        let Some(field) = self.buoyant() else { return Tree::Leaf(factors) };
        let block = self.block(
            field,
            self.form.only(&[field]),
            self.chooser.heat_method(self.discretization, field, &self.form),
            1,
        );
        Tree::Split {
            parts: vec![(block.name, Tree::Leaf(Leaf::Block(block))), ("flow", Tree::Leaf(factors))],
            in_turn: true,
        }
    }

    /// The system without what Newton's method adds. The Coriolis force gives it a skew part, and only then does it have convection.
    fn symmetric(&self) -> Symmetric<'_> {
        let Discretization { problem, space, index, .. } = self.discretization;
        let covered = 0..self.buoyant().unwrap_or(problem.fields.len());
        let solved = self.discretization.solved_part(&self.form);
        let fields: Vec<usize> = covered.clone().filter(|&field| solved.active[field]).collect();
        let has_skew_part = problem.rotation.is_some() && self.form.transport;
        let form = Form { symmetric: !has_skew_part, newton: false, ..self.form.only(&fields) };
        let places: Vec<usize> = fields.iter().flat_map(|&field| space.places(field)).collect();
        // Without a force, any factor serves.
        let of_field = Some(problem.physics.magnetic_weight()).filter(|&weight| weight > 0.0).unwrap_or(1.0);
        Symmetric {
            weights: covered
                .map(|field| if Some(field) == index.magnetic { -of_field } else { 1.0 })
                .collect(),
            multipliers: fields.iter().copied().filter(|&field| !problem.fields[field].evolves()).collect(),
            matrices: Box::new(move |visit| {
                self.discretization.operator.for_each_matrix(&form, &places, &places, visit)
            }),
            fields,
            has_skew_part,
        }
    }

    fn matrices(&self, form: Form, rows: Vec<usize>, columns: Vec<usize>) -> Matrices<'_> {
        Box::new(move |visit| self.discretization.operator.for_each_matrix(&form, &rows, &columns, visit))
    }

    /// A field's diagonal block of `form`, on every `stride`-th unknown of a node.
    fn block(&self, field: usize, form: Form, method: Method, stride: usize) -> Block<'_> {
        let Discretization { problem, space, index, .. } = self.discretization;
        let places: Vec<usize> = space.places(field).step_by(stride).collect();
        let follows_state = Some(field) != index.magnetic || form.newton;
        let least_mass = if method == Method::Direct { LEAST_FACTORED_MASS } else { LEAST_ITERATED_MASS };
        let matrices: Matrices =
            Box::new(move |visit| self.discretization.for_each_matrix(&form, &places, least_mass, visit));
        let mut block =
            Block::new(self.discretization.unknowns(), field, problem.fields[field].name, method, matrices);
        block.rows_per_node /= stride;
        block.follows_state = follows_state;
        if Some(field) == index.temperature {
            block.least_influence = super::heat::LEAST_INFLUENCE;
        }
        block
    }

    /// Mass, viscosity and convection are one scalar matrix for all components, unless a `resistance` couples them. The Schur
    /// complement's inverse is Cahouet and Chabard's: L⁻¹ + viscosity M⁻¹.
    fn flow(&self, method: Method, resistance: Resistance) -> Saddle<'_> {
        let Discretization { space, problem, index, .. } = self.discretization;
        let Resistance { braking, rotation, has_bulk_viscosity } = resistance;
        let brakes = braking.strength != 0.0;
        let form = Form { braking, newton: false, ..self.form.only(&[index.velocity]) };
        let gradient = Form { pressure_gradient: true, ..Form::empty(problem.fields.len()) };
        let name = problem.fields[index.pressure].name;
        let of_pressure = |method, matrices| {
            Block::new(self.discretization.unknowns(), index.pressure, name, method, matrices)
        };

        let mut schur = vec![of_pressure(Method::Incomplete, Box::new(|visit| self.pressure_masses(visit)))];
        if brakes || self.form.mass[index.velocity] > 0.0 {
            let is_skew = rotation.is_some() && self.regime.turning > MOST_TURNING_FOR_MULTIGRID;
            let mut laplacian = of_pressure(
                if is_skew { Method::Direct } else { Method::Multigrid },
                Box::new(move |visit| self.pressure_laplacians(resistance, visit)),
            );
            laplacian.follows_state = brakes;
            schur.push(laplacian);
        }
        Saddle {
            primal: self.block(
                index.velocity,
                form,
                method,
                if brakes || rotation.is_some() || has_bulk_viscosity { 1 } else { problem.components() },
            ),
            gradient: self.matrices(
                gradient,
                space.places(index.velocity).collect(),
                space.places(index.pressure).collect(),
            ),
            schur,
            schur_name: "Cahouet-Chabard",
        }
    }

    fn fluid_cells(&self) -> impl Iterator<Item = usize> {
        (0..self.discretization.mesh.cells.len()).filter(|&cell| self.discretization.materials.fluid[cell])
    }

    fn viscosity(&self) -> f64 {
        f64::from(self.form.diffusion) * self.discretization.problem.physics.viscosity
    }

    fn pressure_masses(&self, visit: Visitor) {
        let Discretization { mesh, space, problem, index, .. } = self.discretization;
        let mass = ReferenceForm::new(&space.fields[index.pressure].element, Part::Value);
        for cell in self.fluid_cells() {
            let jacobian = mesh.geometry(cell).central;
            let viscosity = self.viscosity()
                + f64::from(self.form.diffusion) * problem.bulk_viscosity(mesh.dim, jacobian.volume)
                + GRID_VISCOSITY * self.form.mass[index.velocity] * jacobian.least_height().powi(2);
            visit(
                cell,
                &mut mass.matrix(&jacobian, |value| scale(1.0 / viscosity, value)).collect::<Vec<f64>>(),
            );
        }
    }

    /// The Laplacian L has as its coefficient the inverse of what resists a velocity at a point: its mass term,
    /// any braking across B, and any Coriolis force.
    fn pressure_laplacians(&self, Resistance { braking, rotation, .. }: Resistance, visit: Visitor) {
        let Discretization { mesh, space, materials, walls, index, .. } = self.discretization;
        let pressure = &space.fields[index.pressure];
        let [mass, stiffness] =
            [Part::Value, Part::Derivative].map(|part| ReferenceForm::new(&pressure.element, part));
        let shift = LAPLACIAN_SHIFT / mesh.extents().iter().map(|extent| extent * extent).sum::<f64>();
        let rate = self.form.mass[index.velocity]
            .max(LEAST_RESISTANCE * self.viscosity() * self.chooser.scales.longest_wave);
        let turning = Vector3::from(scale(2.0, rotation.unwrap_or_default()));
        // The walls' Ekman layers resist a rotating flow, and leave it no direction that is free.
        let rate = rate.max((self.viscosity() * turning.norm()).sqrt() / mesh.width());
        let mut is_open = vec![false; pressure.nodes.len()];
        for facet in walls.openings.facets() {
            let nodes = pressure.nodes_on(facet.cell, mesh.side(facet));
            nodes.for_each(|(_, node)| is_open[node] = true);
        }

        let cells: Vec<usize> = self.fluid_cells().collect();
        let brakes = braking.strength != 0.0;
        let fields = if brakes {
            self.discretization.felt_in(&cells, self.values)
        } else {
            vec![[0.0; 3]; cells.len()]
        };
        for (cell, field) in cells.into_iter().zip(fields) {
            let strength =
                if brakes { braking.strength / (materials.resistivity[cell] + braking.floor) } else { 0.0 };
            let mobility = mobility(rate, strength.sqrt() * Vector3::from(field), turning);
            let across = 1.0 / (rate + strength * dot(field, field) + turning.norm_squared() / rate);
            let jacobian = mesh.geometry(cell).central;
            let parts = stiffness
                .matrix(&jacobian, |force| (mobility * Vector3::from(force)).into())
                .zip(mass.matrix(&jacobian, |value| scale(across * shift, value)));
            let mut matrix: Vec<f64> = parts.map(|(stiffness, mass)| stiffness + mass).collect();
            for (place, _) in
                pressure.nodes_of(cell).iter().enumerate().filter(|(_, node)| is_open[**node as usize])
            {
                matrix[place * (pressure.nodes_per_cell + 1)] *= OUTFLOW_PENALTY;
            }
            visit(cell, &mut matrix);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mobility_undoes_what_resists_a_velocity() {
        let mut random = fastrand::Rng::with_seed(1);
        let [field, turning, u] = [(); 3].map(|()| Vector3::from_fn(|_, _| 10.0 * random.f64() - 5.0));
        let force = 0.3 * u + field.cross(&u.cross(&field)) + turning.cross(&u);
        assert!((mobility(0.3, field, turning) * force - u).norm() < 1e-12);
    }
}
