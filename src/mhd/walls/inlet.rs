//! The profile of developed flow on an inlet, as if the duct went on upstream with the walls and the field that it has there.
//!
//! With w the velocity and β the induced field along the duct, and derivatives along the inlet:
//!
//! ```text
//! viscosity (grad w, grad v) - lorentz (B·grad β, v) = (1, v)
//! resistivity (grad β, grad c) + induction (w, B·grad c) + rim terms = 0
//! ```
//!
//! On the rim, a wall's resistance acts on β less its value outside. That is 0, but round a hole any constant.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::{Wall, Walls};
use crate::element::Rule;
use crate::element::simplex::{Entity, reference_edge};
use crate::element::vector::{Vector, across, add_scaled, dot, norm, scale, sub, unit};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::mesh::{Facet, Mesh};
use crate::mhd::Discretization;
use crate::mhd::problem::{MagneticCondition, VelocityCondition};
use crate::solver::{Approach, Auxiliary, Elements};
use crate::space::Sparse;

/// The unknowns of a node: w, β, and β outside.
const BLOCK: usize = 3;
const FLOW: usize = 0;
const FIELD: usize = 1;
const OUTSIDE: usize = 2;
/// An insulator is a thin wall whose thickness is this share of the domain's width. The constant outside is kept by a
/// penalty of the same strength, and is tied to 0 this weakly.
const TINY: f64 = 1e-10;
/// Normals whose product is above this are parallel.
const PARALLEL: f64 = 1.0 - 1e-6;

pub struct Inlet {
    /// Among the velocity's walls.
    pub entry: usize,
    pub rate: Formula,
    /// The own nodes whose velocity it decides.
    pub nodes: Vec<usize>,
    /// The velocity of a unit rate, and the time of the field that it is for.
    pub profile: RefCell<Option<(f64, Sparse)>>,
}

/// A part of the section: a facet, or with `rim` an edge of one and the wall beyond that.
#[derive(Clone, Copy)]
struct Part {
    facet: Facet,
    rim: Option<(Entity, Wall)>,
}

/// A quadrature point of a part.
struct Point {
    position: Vector,
    weight: f64,
    /// Of the part's facet.
    inwards: Vector,
    /// Each node's function, with its gradient along the part.
    functions: Vec<(f64, Vector)>,
}

impl Part {
    fn entity(&self, mesh: &Mesh) -> Entity {
        self.rim.map_or(mesh.side(self.facet), |(edge, _)| edge)
    }
}

impl Walls {
    /// The wet facets of an `entry`, the ends of meshed walls in their plane, and the rim of both. Collective.
    fn section(&self, mesh: &Mesh, fluid: &[bool], entry: usize) -> Vec<Part> {
        let is_inlet = |wall: &Wall| wall.velocity == Some(entry) && fluid[wall.facet.cell];
        let mut sums = [[0.0; 3]; 3];
        for Wall { facet, .. } in
            self.facets.iter().filter(|wall| is_inlet(wall) && wall.facet.cell < mesh.owned_cells)
        {
            let area = mesh.area_vector(*facet);
            add_scaled(&mut sums[0], 1.0, area);
            add_scaled(&mut sums[1], norm(area), mesh.centre(*facet));
            sums[2][0] += norm(area);
        }
        mesh.comm.sum_each(sums.as_flattened_mut());
        let [normal, centre] = [unit(sums[0]), scale(1.0 / sums[2][0], sums[1])];
        let is_wall_end = |Wall { facet, .. }: &Wall| {
            !fluid[facet.cell]
                && dot(unit(mesh.area_vector(*facet)), normal) > PARALLEL
                && dot(sub(mesh.centre(*facet), centre), normal).abs() < (1.0 - PARALLEL) * mesh.width()
        };
        let (inside, beyond): (Vec<&Wall>, Vec<&Wall>) =
            self.facets.iter().partition(|wall| is_inlet(wall) || is_wall_end(wall));
        let edges = |wall: &Wall| {
            let cell = wall.facet.cell;
            mesh.side(wall.facet).parts(mesh.dim - 2).map(move |edge| (mesh.index(cell, edge), edge))
        };
        let neighbours: BTreeMap<usize, Wall> =
            beyond.into_iter().flat_map(|wall| edges(wall).map(move |(index, _)| (index, *wall))).collect();
        let mut parts = Vec::new();
        for wall in inside {
            let rims = edges(wall).filter_map(|(index, edge)| Some(Some((edge, *neighbours.get(&index)?))));
            parts.extend([None].into_iter().chain(rims).map(|rim| Part { facet: wall.facet, rim }));
        }
        parts
    }
}

impl Discretization {
    /// The place and the index of each of the velocity's nodes on a `part`.
    fn part_nodes(&self, part: &Part) -> Vec<(usize, usize)> {
        self.space.fields[self.index.velocity].nodes_on(part.facet.cell, part.entity(&self.mesh)).collect()
    }

    fn part_points(&self, part: &Part) -> Vec<Point> {
        let element = &self.space.fields[self.index.velocity].element;
        let entity = part.entity(&self.mesh);
        let geometry = self.mesh.geometry(part.facet.cell);
        let ends: Vec<_> = entity.vertices().map(|vertex| Entity::vertex(vertex).centroid()).collect();
        let rule = Rule::on(entity, 2 * element.degree + 1 + self.mesh.area_degree());
        let point = |(at, weight): (_, &f64)| {
            let jacobian = geometry.at(at);
            let area = jacobian.facet_area_vector(part.facet.opposite);
            let (measure, along): (f64, &dyn Fn(Vector) -> Vector) = match (part.rim, &ends[..]) {
                (None, _) => (norm(area), &|gradient| across(gradient, unit(area))),
                (_, [from, to]) => {
                    let edge = jacobian.tangent(reference_edge(from, to));
                    (norm(edge), &move |gradient| sub(gradient, across(gradient, unit(edge))))
                }
                _ => (1.0, &|_| [0.0; 3]),
            };
            let shapes = element.shapes(at);
            let function = |(place, _): (usize, _)| {
                (shapes[place].value[0], along(jacobian.covariant(shapes[place].derivative)))
            };
            Point {
                position: geometry.position(at),
                weight: weight * measure,
                inwards: scale(-1.0, unit(area)),
                functions: self.part_nodes(part).into_iter().map(function).collect(),
            }
        };
        rule.points.iter().zip(&rule.weights).map(point).collect()
    }

    /// A `part`'s matrix, with the `fields` at its points.
    fn part_matrix(&self, part: &Part, fields: &[Vector]) -> Vec<f64> {
        let physics = self.problem.physics;
        let width = self.mesh.width();
        let fluid = f64::from(self.materials.fluid[part.facet.cell]);
        let resistivity = match self.materials.insulates[part.facet.cell] {
            true => physics.resistivity / TINY,
            false => self.materials.resistivity[part.facet.cell].max(TINY * physics.resistivity),
        };
        let resistance = part.rim.map(|(_, wall)| match self.walls.magnetic(&wall) {
            MagneticCondition::Conducting | MagneticCondition::Electrode(_) => 0.0,
            MagneticCondition::ThinWall { thickness, .. } => physics.resistivity / thickness,
            MagneticCondition::Insulating(_) | MagneticCondition::Tangential(_) => {
                resistivity / (TINY * width)
            }
        });
        let size = BLOCK * self.part_nodes(part).len();
        let mut matrix = vec![0.0; size * size];
        for (Point { weight, functions, .. }, &field) in self.part_points(part).iter().zip(fields) {
            for (i, &(test, test_slope)) in functions.iter().enumerate() {
                for (j, &(trial, trial_slope)) in functions.iter().enumerate() {
                    let mut add = |row, column, entry: f64| {
                        matrix[(BLOCK * i + row) * size + BLOCK * j + column] += weight * entry
                    };
                    let [mass, stiffness] = [test * trial, dot(test_slope, trial_slope)];
                    if let Some(resistance) = resistance {
                        [FIELD, OUTSIDE].into_iter().for_each(|row| add(row, row, resistance * mass));
                        [[FIELD, OUTSIDE], [OUTSIDE, FIELD]]
                            .into_iter()
                            .for_each(|[row, column]| add(row, column, -resistance * mass));
                        add(
                            OUTSIDE,
                            OUTSIDE,
                            physics.resistivity * (width / TINY * stiffness + TINY / width * mass),
                        );
                    } else {
                        add(FLOW, FLOW, fluid * physics.viscosity * stiffness);
                        add(FLOW, FIELD, -fluid * physics.lorentz * dot(field, trial_slope) * test);
                        add(FIELD, FLOW, fluid * physics.induction * dot(field, test_slope) * trial);
                        add(FIELD, FIELD, resistivity * (stiffness + TINY / width.powi(2) * mass));
                    }
                }
            }
        }
        matrix
    }

    /// For each local node's unknowns, whether they are zero.
    fn section_zeros(&self, parts: &[Part]) -> Vec<[bool; BLOCK]> {
        let Self { mesh, materials, walls, .. } = self;
        let is_uncoupled = !self.problem.has_field();
        // A rim that is not closed has no hole inside it.
        let may_have_holes = mesh.dim == 3 && !mesh.outline.periodic && !is_uncoupled;
        let mut zeros = vec![[false, is_uncoupled, true]; self.space.fields[self.index.velocity].nodes.len()];
        for part in parts {
            let sticks = part.rim.is_some_and(|(_, wall)| {
                !matches!(
                    walls.velocity(&wall),
                    Some(
                        VelocityCondition::Slip
                            | VelocityCondition::StressFree
                            | VelocityCondition::Outflow(_)
                    )
                )
            });
            for (_, node) in self.part_nodes(part) {
                zeros[node][FLOW] |= sticks || !materials.fluid[part.facet.cell];
                zeros[node][OUTSIDE] &= !(may_have_holes && part.rim.is_some());
            }
        }
        zeros
    }

    /// The velocity at the inlet's own nodes for a unit rate, in the field at `time`. Collective.
    fn developed_profile(&self, inlet: &Inlet, time: f64) -> Result<Sparse> {
        let Self { mesh, space, problem, index, comm, .. } = self;
        let velocity = &space.fields[index.velocity];
        let parts = self.walls.section(mesh, &self.materials.fluid, inlet.entry);
        let field_at = |part: &Part| -> Result<Vec<Vector>> {
            let points: Vec<Vector> =
                self.part_points(part).into_iter().map(|point| point.position).collect();
            index.magnetic.map_or_else(
                || Ok(vec![[0.0; 3]; points.len()]),
                |field| problem.fields[field].given_at(&points, time),
            )
        };
        let fields = comm.agree(parts.iter().map(field_at).collect::<Result<Vec<_>>>())?;

        // For each node: the integral of its function, and that times the inward normal; and the normal itself.
        let mut loads = vec![[0.0; BLOCK]; velocity.nodes.len()];
        let mut inflows = vec![[0.0; 3]; velocity.nodes.len()];
        let mut normals = inflows.clone();
        for part in parts.iter().filter(|part| part.rim.is_none() && self.materials.fluid[part.facet.cell]) {
            for Point { weight, inwards, functions, .. } in self.part_points(part) {
                for ((_, node), (value, _)) in self.part_nodes(part).into_iter().zip(functions) {
                    loads[node][FLOW] += weight * value;
                    add_scaled(&mut inflows[node], weight * value, inwards);
                    add_scaled(&mut normals[node], weight, inwards);
                }
            }
        }
        let zeros = self.section_zeros(&parts);
        let has_friction = comm.any(parts.iter().any(|part| {
            self.part_nodes(part).iter().any(|&(_, node)| node < velocity.nodes.owned && zeros[node][FLOW])
        }));
        let elements = Elements {
            nodes: &velocity.nodes,
            block: BLOCK,
            count: parts.len(),
            unknowns: &|part| {
                self.part_nodes(&parts[part])
                    .into_iter()
                    .flat_map(|(_, node)| BLOCK * node..BLOCK * (node + 1))
                    .collect()
            },
            matrix: &|part| self.part_matrix(&parts[part], &fields[part]),
            is_fixed: &|unknown| zeros.as_flattened()[unknown],
        };
        // Between walls that slip, the flow is a plug.
        let solver =
            has_friction.then(|| Auxiliary::new(*comm, "inlet", Approach::Lu, elements)).transpose()?;
        let solution = solver.flatten().map(|mut solver| solver.solve(loads.as_flattened())).transpose()?;
        let speed = |node: usize| {
            solution.as_ref().map_or(f64::from(!zeros[node][FLOW]), |solution| solution[BLOCK * node + FLOW])
        };

        let wet = inlet.nodes.iter().filter(|&&node| normals[node] != [0.0; 3]);
        let velocities: Vec<(usize, Vector)> =
            wet.map(|&node| (node, scale(speed(node), unit(normals[node])))).collect();
        let rate =
            comm.sum(velocities.iter().map(|&(node, velocity)| dot(velocity, inflows[node])).sum::<f64>());
        if !rate.is_normal() && !mesh.outline.is_stand_in {
            return Err(Error::input(format!(
                "{}: no fluid can pass here, since every node of the boundary lies on a wall or a solid. Name a boundary of the fluid, or refine the mesh",
                inlet.rate.origin()
            )));
        }
        let entries = velocities
            .into_iter()
            .flat_map(|(node, velocity)| space.dofs(index.velocity, node).zip(scale(1.0 / rate, velocity)));
        Ok(Sparse(entries.filter(|(_, value)| value.is_finite()).collect()))
    }

    /// Adds the inlets' velocities at `time` to a local vector. Collective.
    pub(in crate::mhd) fn add_inflows(&self, time: f64, values: &mut [f64]) -> Result<()> {
        for inlet in &self.walls.inlets {
            let mut profile = inlet.profile.borrow_mut();
            if profile.as_ref().is_none_or(|(old, _)| *old != time && self.applied_varies()) {
                *profile = Some((time, self.developed_profile(inlet, time)?));
            }
            let [rate, ..] = inlet.rate.at_time(time)?;
            profile.iter().for_each(|(_, profile)| profile.add_to(rate, values));
        }
        Ok(())
    }
}
