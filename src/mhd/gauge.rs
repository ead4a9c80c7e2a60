//! What the equations leave open of the pressure.
//!
//! In each connected piece of fluid without an outflow, that is a constant: we take the mean to be zero.
//! It is also the value at a *stranded* node, in a corner where no velocity around it is free: we take
//! the mean of its neighbours.

use std::collections::{BTreeMap, BTreeSet};

use super::fields::Indices;
use super::walls::Walls;
use crate::element::Rule;
use crate::field::Layout;
use crate::parallel::{Comm, Halo};
use crate::space::Constraints;

/// How many velocities of a piece are free, and how many pressures constrain them.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Freedom {
    pub velocities: u64,
    pub pressures: u64,
}

/// An own pressure node in a piece without an outflow.
struct ClosedNode {
    dof: usize,
    piece: usize,
    /// Of its basis function.
    integral: f64,
}

pub struct Gauge {
    comm: Comm,
    piece_of_cell: Vec<Option<u32>>,
    has_outflow: Vec<bool>,
    closed: Vec<ClosedNode>,
    /// The own stranded nodes' unknowns, each with its neighbours'.
    stranded: Vec<(usize, Vec<usize>)>,
    /// The ghosts among those neighbours.
    halo: Halo,
    /// For each piece.
    pub freedom: Vec<Freedom>,
}

impl Gauge {
    /// Also fixes the own pressure unknowns that no equation decides. The velocity's constraints must be
    /// complete. Collective.
    pub fn new(layout: Layout, walls: &Walls, constraints: &mut Constraints) -> Self {
        let Layout { mesh, space, .. } = layout;
        let index = Indices::of(layout.fields);
        let (piece_of_cell, pieces) = mesh.pieces(layout.fluid);
        let mut outflows = vec![0u32; pieces];
        walls
            .openings
            .facets()
            .filter_map(|facet| piece_of_cell[facet.cell])
            .for_each(|piece| outflows[piece as usize] = 1);
        mesh.comm.max_each(&mut outflows);

        let (pressure, range) = (&space.fields[index.pressure], space.range(index.pressure));
        let rule = Rule::new(mesh.dim, pressure.element.degree + mesh.volume_degree());
        let table = pressure.element.tabulate(&rule.points);

        let (mut piece_of_dof, mut integrals) = (vec![None; range.end], vec![0.0; range.end]);
        constraints.fixed[range.clone()].fill(true);
        let fluid_cells =
            || piece_of_cell.iter().enumerate().filter_map(|(cell, piece)| Some((cell, (*piece)?)));
        for (cell, piece) in fluid_cells() {
            let moves = space.cell_dofs(index.velocity, cell).any(|dof| !constraints.fixed[dof]);
            let geometry = mesh.geometry(cell);
            space
                .cell_dofs(index.velocity, cell)
                .filter(|&dof| dof < range.end)
                .for_each(|dof| piece_of_dof[dof] = Some(piece));
            for (place, dof) in
                space.cell_dofs(index.pressure, cell).enumerate().filter(|(_, dof)| range.contains(dof))
            {
                piece_of_dof[dof] = Some(piece);
                for ((at, weight), shapes) in rule.points.iter().zip(&rule.weights).zip(&table) {
                    integrals[dof] += weight * geometry.at(at).volume * shapes[place].value[0];
                }
                constraints.fixed[dof] &= !moves;
            }
        }
        let mut freedom = vec![Freedom::default(); pieces];
        for dof in (0..range.end).filter(|&dof| !constraints.fixed[dof]) {
            let Some(freedom) = piece_of_dof[dof].map(|piece| &mut freedom[piece as usize]) else { continue };
            *if range.contains(&dof) { &mut freedom.pressures } else { &mut freedom.velocities } += 1;
        }
        mesh.comm.sum_each::<u64>(bytemuck::cast_slice_mut(&mut freedom));
        freedom.iter_mut().zip(&outflows).for_each(|(Freedom { pressures, .. }, &open)| {
            *pressures = pressures.saturating_sub((1 - open).into())
        });

        let mut is_fixed: Vec<u8> = constraints.fixed.iter().map(|&fixed| fixed.into()).collect();
        space.halo.update(&mut is_fixed, 1);
        let mut stranded = BTreeMap::<usize, Vec<usize>>::new();
        for (cell, _) in fluid_cells() {
            for dof in
                space.cell_dofs(index.pressure, cell).filter(|dof| range.contains(dof) && is_fixed[*dof] == 1)
            {
                stranded
                    .entry(dof)
                    .or_default()
                    .extend(space.cell_dofs(index.pressure, cell).filter(|&other| is_fixed[other] == 0));
            }
        }
        let neighbours: BTreeSet<usize> = stranded.values().flatten().copied().collect();
        let in_closed_piece = |dof: usize| {
            let piece = piece_of_dof[dof].filter(|&piece| outflows[piece as usize] == 0)? as usize;
            Some(ClosedNode { dof, piece, integral: integrals[dof] })
        };
        Self {
            comm: mesh.comm,
            closed: range.filter_map(in_closed_piece).collect(),
            halo: space.halo.subset(mesh.comm, |dof| neighbours.contains(&(dof as usize))),
            stranded: stranded.into_iter().collect(),
            has_outflow: outflows.iter().map(|&open| open == 1).collect(),
            piece_of_cell,
            freedom,
        }
    }

    /// A piece that has more pressures than its velocities can satisfy.
    pub fn overconstrained(&self) -> Option<Freedom> {
        self.freedom.iter().copied().find(|freedom| freedom.velocities < freedom.pressures)
    }

    pub fn pieces(&self) -> usize {
        self.has_outflow.len()
    }

    /// The piece of a fluid cell, if that has no outflow.
    pub fn closed_piece(&self, cell: usize) -> Option<usize> {
        self.piece_of_cell[cell].map(|piece| piece as usize).filter(|&piece| !self.has_outflow[piece])
    }

    /// For each closed piece, the sum of `top` over that of `bottom`, both taken of a node and its integral.
    fn ratios(&self, fraction: impl Fn(usize, f64) -> [f64; 2]) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.pieces()];
        for &ClosedNode { dof, piece, integral } in &self.closed {
            let [top, bottom] = fraction(dof, integral);
            sums[piece] = [sums[piece][0] + top, sums[piece][1] + bottom];
        }
        self.comm.sum_each(sums.as_flattened_mut());
        sums.iter().map(|[top, bottom]| if *bottom == 0.0 { 0.0 } else { top / bottom }).collect()
    }

    /// Makes the continuity rows of a residual solvable: spreads the net flow that interpolation leaves
    /// through a closed piece's walls evenly over its volume. Collective.
    pub fn balance(&self, constraints: &Constraints, residual: &mut [f64]) {
        let sources = self.ratios(
            |dof, integral| if constraints.fixed[dof] { [0.0; 2] } else { [residual[dof], integral] },
        );
        for &ClosedNode { dof, piece, integral } in
            self.closed.iter().filter(|node| !constraints.fixed[node.dof])
        {
            residual[dof] -= sources[piece] * integral;
        }
    }

    /// Settles what is open in the own part of a local vector's pressure. Collective.
    pub fn settle(&self, fields: &mut [f64]) {
        self.halo.update(fields, 1);
        for (dof, neighbours) in &self.stranded {
            fields[*dof] =
                neighbours.iter().map(|&other| fields[other]).sum::<f64>() / neighbours.len().max(1) as f64;
        }
        let means = self.ratios(|dof, integral| [integral * fields[dof], integral]);
        self.closed.iter().for_each(|&ClosedNode { dof, piece, .. }| fields[dof] -= means[piece]);
    }
}
