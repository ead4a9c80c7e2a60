//! The heat that passes through a section, and its temperatures.
//!
//! On a wall with a flux or a transfer coefficient, the conducted heat is what the condition says. Elsewhere it is the integral of the
//! gradient. Where the temperature is given, and between fluid and solid, each facet adds its share by area of what those integrals miss
//! of the equations' reaction at its nodes. So the flows through all walls add up to the heat balance.

use std::collections::{BTreeMap, BTreeSet};

use super::pieces::{Extent, Piece};
use crate::element::vector::{Vector, add_scaled, dot, norm, scale};
use crate::error::Result;
use crate::field::{Bases, CellFields, Scene};
use crate::mesh::Facet;
use crate::mhd::Discretization;
use crate::mhd::diagnostics::ratio;
use crate::mhd::heat::{HeatCondition, HeatReport};
use crate::space::Sparse;

/// A section through which less than this share of the flow goes one way has no bulk temperature but its mean.
const LEAST_NET_FLOW: f64 = 1e-3;

/// Integrals over the fluid's part of a section, or over the solid's.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct HeatSums {
    temperature: f64,
    /// Of u·n, of its size, and of it times the temperature.
    flow: f64,
    traffic: f64,
    carried: f64,
    conducted: f64,
}

impl HeatSums {
    /// `parts` are those of the fluid and the solid, each with its area. `flow_rate` is the section's, which is conserved.
    pub fn columns(parts: [(Self, f64); 2], flow_rate: f64, unit: f64) -> [(&'static str, f64); 3] {
        let [(fluid, area), (solid, _)] = parts;
        let (main, area) = parts[usize::from(area == 0.0)];
        let mean = ratio(main.temperature, area);
        let carried = fluid.carried + mean * (flow_rate - fluid.flow);
        let bulk =
            if fluid.flow.abs() > LEAST_NET_FLOW * fluid.traffic { fluid.carried / fluid.flow } else { mean };
        [
            ("heat_flow", unit * (carried + fluid.conducted + solid.conducted)),
            ("mean_temperature", mean),
            ("bulk_temperature", bulk),
        ]
    }
}

pub struct HeatGauge {
    field: usize,
    /// The local facets that have a reaction: those with a given temperature, and those of the fluid on solids.
    sides: [BTreeSet<Facet>; 2],
    /// The other walls, each with its entry unless it is adiabatic.
    natural: BTreeMap<Facet, Option<usize>>,
    /// The local nodes on walls that pass heat, where the fluid's reaction has a part that is not the solid's.
    rims: BTreeSet<usize>,
    rules: Vec<Vec<(Bases, f64)>>,
}

/// The gauge for one state.
pub struct HeatReading<'a> {
    gauge: &'a HeatGauge,
    discretization: &'a Discretization,
    scene: Scene<'a>,
    gradient: Vector,
    /// For either kind of side, and each local node: what the gradient misses of the heat that leaves, per unit area.
    missed: Option<[Vec<f64>; 2]>,
}

impl HeatGauge {
    pub fn new(discretization: &Discretization, field: usize) -> Self {
        let Discretization { mesh, space, walls, .. } = discretization;
        let mut gauge = Self {
            field,
            sides: Default::default(),
            natural: BTreeMap::new(),
            rims: BTreeSet::new(),
            rules: discretization.heat_rules(field),
        };
        for wall in &walls.thermal {
            let condition = discretization.heat_condition(wall);
            if let Some(HeatCondition::Given(_)) = condition {
                gauge.sides[0].insert(wall.facet);
            } else {
                gauge.natural.insert(wall.facet, condition.and(wall.heat));
            }
            let nodes = space.fields[field].nodes_on(wall.facet.cell, mesh.side(wall.facet));
            gauge.rims.extend(nodes.filter(|_| condition.is_some()).map(|(_, node)| node));
        }
        gauge.sides[1].extend(discretization.wet_walls(|_| false));
        gauge
    }

    /// Of the state in a `scene`, which has this `report`. Collective.
    pub fn read<'a>(
        &'a self,
        discretization: &'a Discretization,
        scene: Scene<'a>,
        report: &HeatReport,
    ) -> HeatReading<'a> {
        let mut reading =
            HeatReading { gauge: self, discretization, scene, gradient: report.gradient, missed: None };
        reading.missed = report.reactions.as_ref().map(|reactions| {
            let wetted = reactions.wetted.filtered(|node| !self.rims.contains(&node));
            [reading.missed(&self.sides[0], &reactions.held), reading.missed(&self.sides[1], &wetted)]
        });
        reading
    }
}

impl HeatReading<'_> {
    /// The heat that the gradient conducts through an `area` at a point of a `cell`.
    fn conducted(&self, cell: &CellFields, bases: &Bases, area: Vector) -> f64 {
        let [mut slope, ..] = cell.derivative(self.gauge.field, bases);
        add_scaled(&mut slope, 1.0, self.gradient);
        -self.discretization.materials.conductivity[cell.cell] * dot(slope, area)
    }

    /// As the field of that name has it, for some `facets` and the `reaction` at their own nodes. Collective.
    fn missed(&self, facets: &BTreeSet<Facet>, reaction: &Sparse) -> Vec<f64> {
        let Discretization { mesh, space, .. } = self.discretization;
        let field = self.gauge.field;
        let space = &space.fields[field];
        let mut sums = vec![[0.0; 2]; space.nodes.len()];
        for &facet in facets {
            let cell = self.scene.cell(facet.cell);
            let nodes: Vec<_> = space.nodes_on(facet.cell, mesh.side(facet)).collect();
            for (bases, weight) in &self.gauge.rules[facet.opposite] {
                let heat = self.conducted(
                    &cell,
                    bases,
                    scale(*weight, cell.geometry.at(&bases.at).facet_area_vector(facet.opposite)),
                );
                nodes
                    .iter()
                    .for_each(|&(place, node)| sums[node][0] += heat * bases.shapes[field][place].value[0]);
            }
            nodes.iter().for_each(|&(_, node)| sums[node][1] += norm(mesh.area_vector(facet)));
        }
        let mut missed = vec![0.0; sums.len()];
        reaction
            .0
            .iter()
            .for_each(|&(node, entering)| missed[node] = ratio(-entering - sums[node][0], sums[node][1]));
        space.nodes.halo.update(&mut missed, 1);
        missed
    }

    /// The heat that is conducted out through an own `facet`.
    fn through(&self, cell: &CellFields, facet: Facet) -> Result<f64> {
        let Self { gauge, discretization, .. } = *self;
        if let Some(entry) = gauge.natural.get(&facet) {
            let Some(condition) = entry.map(|entry| &discretization.heat_data().walls[entry].condition)
            else {
                return Ok(0.0);
            };
            let [gain, loss] = condition.factors().unwrap_or_default();
            let points =
                discretization.on_facet(&gauge.rules, facet, condition.formula(), self.scene.time)?;
            return Ok(points
                .into_iter()
                .map(|(bases, area, value)| {
                    norm(area) * (loss * cell.value(gauge.field, bases)[0] - gain * value[0])
                })
                .sum());
        }
        let at_point = |(bases, weight): &(Bases, f64)| {
            weight
                * self.conducted(cell, bases, cell.geometry.at(&bases.at).facet_area_vector(facet.opposite))
        };
        let mut heat: f64 = gauge.rules[facet.opposite].iter().map(at_point).sum();
        let mesh = &discretization.mesh;
        for (_, missed) in
            gauge.sides.iter().zip(self.missed.iter().flatten()).filter(|(sides, _)| sides.contains(&facet))
        {
            let nodes = discretization.space.fields[gauge.field].nodes_on(facet.cell, mesh.side(facet));
            heat += norm(mesh.area_vector(facet)) * nodes.map(|(_, node)| missed[node]).sum::<f64>();
        }
        Ok(heat)
    }

    /// Adds a `piece` of a `cell` to the `sums`. `size` gives the area that counts of an area vector.
    pub fn add(
        &self,
        cell: &CellFields,
        piece: &Piece,
        size: impl Fn(Vector) -> f64,
        sums: &mut HeatSums,
    ) -> Result<()> {
        for (bases, area) in piece.bases().into_iter().zip(piece.measures(cell.geometry)) {
            let [temperature, ..] = cell.value(self.gauge.field, bases);
            let flow = dot(cell.value(self.discretization.index.velocity, bases), area);
            sums.temperature += temperature * size(area);
            sums.flow += flow;
            sums.traffic += flow.abs();
            sums.carried += temperature * flow;
            if !matches!(piece.extent, Extent::Facet(_)) {
                sums.conducted += self.conducted(cell, bases, area);
            }
        }
        if let Extent::Facet(opposite) = piece.extent {
            sums.conducted += self.through(cell, Facet { cell: piece.cell, opposite })?;
        }
        Ok(())
    }
}
