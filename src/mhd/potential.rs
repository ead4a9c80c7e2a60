//! The electric potential: the one whose gradient is nearest to u×B - resistivity·J.
//!
//! It has the given values on electrodes, or else the mean zero in each piece of the mesh. It is not periodic, since a
//! voltage may build up along a period.

use std::rc::Rc;

use super::fields::POTENTIAL;
use super::problem::{Feed, MagneticCondition};
use super::{Discretization, poisson};
use crate::element::vector::{add_scaled, cross, dot, scale};
use crate::element::{Element, Rule};
use crate::error::Result;
use crate::field::{Derived, Scene};
use crate::formula::Formula;
use crate::solver::Auxiliary;
use crate::space::Space;

pub struct Potential {
    field: usize,
    space: Rc<Space>,
    /// For each local node, whether its potential is given.
    is_given: Vec<bool>,
    /// It is made when there first is a load.
    solver: Option<Option<Auxiliary>>,
    /// Each given potential, with its local nodes.
    given: Vec<(Formula, Vec<usize>)>,
    /// For each local cell, its piece unless that has a given potential; and the number of pieces.
    floating: Vec<Option<u32>>,
    pieces: usize,
}

impl Potential {
    /// For the magnetic `field`. Collective.
    pub fn new(discretization: &Discretization, field: usize) -> Self {
        let Discretization { mesh, walls, problem, .. } = discretization;
        let space = Space::new(&mesh.unwrapped(), mesh.cells.len(), Element::lagrange(mesh.dim, 2), 1);
        let (mut floating, pieces) = mesh.pieces(&vec![true; mesh.cells.len()]);
        let mut is_tied = vec![0u8; pieces];
        let mut entries = vec![u32::MAX; space.nodes.len()];
        let potentials = || {
            problem.magnetic_walls.iter().zip(0..).filter_map(|(wall, entry)| match &wall.condition {
                MagneticCondition::Electrode(Feed::Potential(formula)) => Some((entry, formula)),
                _ => None,
            })
        };
        for (entry, facet) in potentials()
            .flat_map(|(entry, _)| walls.magnetic_facets(entry as usize).map(move |facet| (entry, facet)))
        {
            space.nodes_on(facet.cell, mesh.side(facet)).for_each(|(_, node)| entries[node] = entry);
            floating[facet.cell].inspect(|&piece| is_tied[piece as usize] = 1);
        }
        space.nodes.halo.update(&mut entries, 1);
        mesh.comm.max_each(&mut is_tied);
        floating.iter_mut().for_each(|piece| *piece = piece.filter(|&piece| is_tied[piece as usize] == 0));

        let nodes = |entry: u32| (0..entries.len()).filter(|&node| entries[node] == entry).collect();
        Self {
            field,
            is_given: entries.iter().map(|&entry| entry != u32::MAX).collect(),
            solver: None,
            given: potentials().map(|(entry, formula)| (formula.clone(), nodes(entry))).collect(),
            space: Rc::new(space),
            floating,
            pieces,
        }
    }

    /// The own rows of (u×B - resistivity·J, grad s), less what the `given` values make of the left side. Collective.
    fn loads(&self, discretization: &Discretization, scene: Scene, given: &[f64]) -> Result<Vec<f64>> {
        let Discretization { mesh, problem, materials, index, .. } = discretization;
        let physics = problem.physics;
        let rule = Rule::new(
            mesh.dim,
            problem.fields[index.velocity].degree
                + problem.fields[self.field].degree
                + 1
                + mesh.area_degree(),
        );
        let bases: Vec<_> = rule.points.iter().map(|at| scene.layout.bases(at)).collect();
        let points: Vec<_> = bases.iter().collect();
        let laplacian = poisson::laplacian(discretization, &self.space, poisson::Purpose::Potential);
        let mut loads = vec![0.0; given.len()];
        mesh.comm.agree((0..mesh.owned_cells).try_for_each(|cell| {
            let conducts = f64::from(!materials.insulates[cell]);
            let fields = scene.cell(cell);
            let nodes = self.space.nodes_of(cell);
            for ((bases, weight), whole) in
                bases.iter().zip(&rule.weights).zip(scene.whole(self.field, &fields, &points)?)
            {
                let mut slope =
                    scale(conducts * physics.induction, cross(fields.value(index.velocity, bases), whole));
                add_scaled(&mut slope, -materials.resistivity[cell], fields.curl(self.field, bases));
                let jacobian = fields.geometry.at(&bases.at);
                let reference = jacobian.gradients.map(|gradient| {
                    weight * jacobian.volume * dot(gradient, slope) / physics.electric_scale()
                });
                nodes
                    .iter()
                    .zip(&bases.quadratic)
                    .for_each(|(&node, shape)| loads[node as usize] += dot(reference, shape.derivative));
            }
            if nodes.iter().any(|&node| given[node as usize] != 0.0) {
                for (row, &node) in laplacian(cell).chunks_exact(nodes.len()).zip(nodes) {
                    loads[node as usize] -= row
                        .iter()
                        .zip(nodes)
                        .map(|(entry, &other)| entry * given[other as usize])
                        .sum::<f64>();
                }
            }
            Ok(())
        }))?;
        self.space.nodes.halo.accumulate(&mut loads, 1);
        Ok(loads)
    }

    /// Makes the mean zero in each floating piece. Collective.
    fn level(&self, discretization: &Discretization, values: &mut [f64]) {
        let mesh = &discretization.mesh;
        let rule = Rule::new(mesh.dim, 2);
        let table = self.space.element.tabulate(&rule.points);
        let mean = |place: usize| {
            table
                .iter()
                .zip(&rule.weights)
                .map(|(shapes, weight)| weight * shapes[place].value[0])
                .sum::<f64>()
        };
        let means: Vec<f64> = (0..self.space.nodes_per_cell).map(mean).collect();
        let cells =
            || self.floating.iter().enumerate().filter_map(|(cell, piece)| Some((cell, (*piece)? as usize)));
        let mut sums = vec![[0.0; 2]; self.pieces];
        for (cell, piece) in cells().filter(|(cell, _)| *cell < mesh.owned_cells) {
            let volume = mesh.geometry(cell).volume();
            sums[piece][0] += volume
                * self
                    .space
                    .nodes_of(cell)
                    .iter()
                    .zip(&means)
                    .map(|(&node, mean)| mean * values[node as usize])
                    .sum::<f64>();
            sums[piece][1] += volume;
        }
        mesh.comm.sum_each(sums.as_flattened_mut());
        let mut levels = vec![0.0; values.len()];
        cells().for_each(|(cell, piece)| {
            self.space
                .nodes_of(cell)
                .iter()
                .for_each(|&node| levels[node as usize] = sums[piece][0] / sums[piece][1])
        });
        values.iter_mut().zip(levels).for_each(|(value, level)| *value -= level);
    }

    /// Collective.
    pub fn of(&mut self, discretization: &Discretization, scene: Scene) -> Result<Derived> {
        let mut values = vec![0.0; self.space.nodes.len()];
        // Potentials count from the first electrode's, so that a high level costs no digits.
        let [base, ..] =
            self.given.first().map_or(Ok([0.0; 3]), |(formula, _)| formula.at_time(scene.time))?;
        for (formula, nodes) in &self.given {
            let [potential, ..] = formula.at_time(scene.time)?;
            nodes.iter().for_each(|&node| values[node] = potential - base);
        }
        let Discretization { mesh, problem, .. } = discretization;
        // With two components, the electric field has no part in the plane.
        let may_vary = problem.components() == 3 && problem.has_field();
        let loads =
            may_vary.then(|| self.loads(discretization, scene, &values)).transpose()?.unwrap_or_default();
        if self.solver.is_none() && mesh.comm.any(loads.iter().any(|&load| load != 0.0)) {
            self.solver =
                Some(poisson::solver(discretization, &self.space, poisson::Purpose::Potential, &|node| {
                    self.is_given[node]
                })?);
        }
        if let Some(Some(solver)) = &mut self.solver {
            values.iter_mut().zip(solver.solve(&loads)?).for_each(|(value, part)| *value += part);
        }
        values.iter_mut().for_each(|value| *value += base);
        self.level(discretization, &mut values);
        Ok(Derived { quantity: POTENTIAL, space: self.space.clone(), values })
    }
}
