//! The heat that walls give: by a flux, by a transfer coefficient, and by the current in a thin wall.

use std::rc::Rc;

use super::{Heat, HeatCondition};
use crate::element::vector::{Vector, across, dot, norm, sub, unit};
use crate::error::Result;
use crate::field::{Bases, CellFields};
use crate::formula::Formula;
use crate::mesh::Facet;
use crate::mhd::Discretization;
use crate::mhd::problem::MagneticCondition;
use crate::mhd::terms::{Term, Transfer};
use crate::mhd::walls::{Wall, Walls};
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// A flux's integrals are held against those of a rule of this degree, and may differ from them by this share.
const FINE_DEGREE: usize = 20;
const MOST_DIFFERENCE: f64 = 0.025;
/// Above this share of all that enters, the fluid that does so without a temperature spoils the result.
const MOST_UNKNOWN_INFLOW: f64 = 0.05;

type FacetRules = Vec<Vec<(Bases, f64)>>;

/// The terms of the `walls` that have a transfer coefficient.
pub fn transfer_terms(heat: &Heat, walls: &Walls) -> Vec<Rc<dyn Term>> {
    let of_entry = |entry: usize| {
        let HeatCondition::Transfer { coefficient, .. } = heat.walls[entry].condition else { return None };
        let facets = walls.thermal.iter().filter(|wall| wall.heat == Some(entry)).map(|wall| wall.facet);
        Some(Rc::new(Transfer { facets: facets.collect(), coefficient }) as _)
    };
    (0..heat.walls.len()).filter_map(of_entry).collect()
}

impl Discretization {
    /// It is adiabatic if it has none.
    pub(in crate::mhd) fn heat_condition(&self, wall: &Wall) -> Option<&HeatCondition> {
        wall.heat
            .map(|entry| &self.heat_data().walls[entry].condition)
            .filter(|condition| !condition.is_adiabatic())
    }

    fn own_walls(&self) -> impl Iterator<Item = &Wall> {
        self.walls.thermal.iter().filter(|wall| wall.facet.cell < self.mesh.owned_cells)
    }

    /// This rank's share of the integral of the transfer coefficient.
    pub(super) fn wall_conductance(&self) -> f64 {
        let of_wall = |wall: &Wall| {
            Some(self.heat_condition(wall)?.factors()?[1] * norm(self.mesh.area_vector(wall.facet)))
        };
        self.own_walls().filter_map(of_wall).sum()
    }

    /// A `formula` at the points of a `facet`, each with its basis and its share of the area vector.
    pub(in crate::mhd) fn on_facet<'a>(
        &self,
        rules: &'a FacetRules,
        facet: Facet,
        formula: &Formula,
        time: f64,
    ) -> Result<Vec<(&'a Bases, Vector, Vector)>> {
        let geometry = self.mesh.geometry(facet.cell);
        let rule = &rules[facet.opposite];
        let places: Vec<Vector> = rule.iter().map(|(bases, _)| geometry.position(&bases.at)).collect();
        let point = |((bases, weight), value): (&'a (Bases, f64), Vector)| {
            (bases, geometry.at(&bases.at).facet_area_vector(facet.opposite).map(|part| weight * part), value)
        };
        Ok(rule.iter().zip(formula.vectors(&places, time)?).map(point).collect())
    }

    pub(in crate::mhd) fn heat_rules(&self, field: usize) -> FacetRules {
        self.layout().facet_rules(2 * self.problem.fields[field].degree + 1)
    }

    /// The own rows of the temperature's `field` for what `entering` gives at each point of each own wall. Collective.
    fn wall_rows<'a>(
        &self,
        field: usize,
        entering: impl Fn(&Wall) -> Result<Vec<(&'a Bases, f64)>>,
    ) -> Result<Vec<f64>> {
        let space = &self.space.fields[field];
        let mut rows = vec![0.0; space.nodes.len()];
        self.comm.agree(self.own_walls().try_for_each(|wall| {
            for (bases, heat) in entering(wall)? {
                let nodes = space.nodes_of(wall.facet.cell).iter().zip(&bases.shapes[field]);
                nodes.for_each(|(&node, shape)| rows[node as usize] += heat * shape.value[0]);
            }
            Ok(())
        }))?;
        space.nodes.halo.accumulate(&mut rows, 1);
        rows.truncate(space.nodes.owned);
        Ok(rows)
    }

    /// What a `wall`'s formula lets in at each of its points.
    fn supplied<'a>(&self, rules: &'a FacetRules, wall: &Wall, time: f64) -> Result<Vec<(&'a Bases, f64)>> {
        let condition = self.heat_condition(wall);
        let Some((condition, [factor, _])) = condition.zip(condition.and_then(HeatCondition::factors)) else {
            return Ok(Vec::new());
        };
        let points = self.on_facet(rules, wall.facet, condition.formula(), time)?;
        Ok(points.into_iter().map(|(bases, area, value)| (bases, factor * norm(area) * value[0])).collect())
    }

    /// The own rows of the fluxes and the ambient temperatures. Collective.
    pub(super) fn wall_supply(&self, field: usize, time: f64) -> Result<Vec<f64>> {
        let rules = self.heat_rules(field);
        self.wall_rows(field, |wall| self.supplied(&rules, wall, time))
    }

    /// Those of the Joule heat in thin walls, at a local vector; or nothing if there is none. Collective.
    pub(super) fn thin_wall_heat(&self, field: usize, values: &[f64], time: f64) -> Result<Option<Vec<f64>>> {
        let physics = self.problem.physics;
        let factor = self.heat_data().joule * physics.magnetic_weight() * physics.resistivity;
        let is_thin = self
            .problem
            .magnetic_walls
            .iter()
            .any(|wall| matches!(wall.condition, MagneticCondition::ThinWall { .. }));
        let Some(magnetic) = self.index.magnetic.filter(|_| is_thin && factor > 0.0) else { return Ok(None) };
        let rules = self.heat_rules(field);
        let values = self.less_circuits(values);
        let entering = |wall: &Wall| {
            let MagneticCondition::ThinWall { thickness, outside } = self.walls.magnetic(wall) else {
                return Ok(Vec::new());
            };
            let cell = CellFields::new(self.layout(), &values, wall.facet.cell);
            let points = self.on_facet(&rules, wall.facet, outside, time)?.into_iter().map(
                |(bases, area, outside)| {
                    let sheet = across(sub(cell.value(magnetic, bases), outside), unit(area));
                    (bases, factor / thickness * norm(area) * dot(sheet, sheet))
                },
            );
            Ok(points.collect())
        };
        self.wall_rows(field, entering).map(Some)
    }

    /// Whether the mesh resolves the walls' fluxes as they are at `time`. Collective.
    pub(in crate::mhd) fn review_fluxes(&self, time: f64) -> Option<Finding> {
        let field = self.index.temperature?;
        let rules = [self.heat_rules(field), self.layout().facet_rules(FINE_DEGREE)];
        let entries = self.heat_data().walls.iter().enumerate();
        let mut fluxes = entries.filter(
            |(_, entry)| matches!(&entry.condition, HeatCondition::Flux(flux) if flux.depends_on_position()),
        );
        fluxes.find_map(|(index, entry)| {
            let mut sums = [0.0; 2];
            for wall in self.own_walls().filter(|wall| wall.heat == Some(index)) {
                let [taken, finer] = rules.each_ref().map(|rules| self.supplied(rules, wall, time).unwrap_or_default().iter().map(|point| point.1).sum::<f64>());
                sums = [sums[0] + (taken - finer).abs(), sums[1] + taken.abs().max(finer.abs())];
            }
            self.comm.sum_each(&mut sums);
            (sums[0] > MOST_DIFFERENCE * sums[1]).then(|| {
                Check::Resolution.finds(format!(
                    "{}: the mesh is too coarse for this flux, whose integrals over the facets are {} off. Refine the mesh where the \
                     flux is narrow, and let cells end where it jumps",
                    entry.condition.formula().origin(),
                    percent(sums[0] / sums[1])
                ))
            })
        })
    }

    /// Whether there is heat, and it has no way out. Collective.
    pub(in crate::mhd) fn heat_is_trapped(&self) -> bool {
        let lets_out = |wall: &Wall| {
            self.walls.lets_through(wall)
                || match self.heat_condition(wall) {
                    Some(HeatCondition::Given(_)) => true,
                    Some(HeatCondition::Transfer { coefficient, .. }) => *coefficient > 0.0,
                    Some(HeatCondition::Flux(_)) | None => false,
                }
        };
        self.problem.heat.as_ref().is_some_and(|heat| heat.gradient.is_none())
            && !self.comm.any(self.own_walls().any(lets_out))
    }

    /// Whether all the fluid that enters has a temperature, in a local vector whose velocity is above its `floor`. Collective.
    pub(in crate::mhd) fn review_inflow(&self, values: &[f64], floor: f64) -> Option<Finding> {
        self.index.temperature?;
        let rules = self.layout().facet_rules(self.problem.fields[self.index.velocity].degree);
        let mut sums = [0.0; 2];
        let mut tags = Vec::new();
        for wall in self.own_walls().filter(|wall| !self.walls.uneven.has(wall.facet)) {
            let cell = CellFields::new(self.layout(), values, wall.facet.cell);
            let through = |(bases, weight): &(Bases, f64)| {
                weight
                    * dot(
                        cell.value(self.index.velocity, bases),
                        cell.geometry.at(&bases.at).facet_area_vector(wall.facet.opposite),
                    )
            };
            let inflow = -rules[wall.facet.opposite].iter().map(through).sum::<f64>();
            if self.walls.lets_through(wall)
                && inflow > floor / self.fluid_volume.sqrt() * norm(self.mesh.area_vector(wall.facet))
            {
                let is_known = matches!(self.heat_condition(wall), Some(HeatCondition::Given(_)));
                sums[usize::from(is_known)] += inflow;
                tags.extend((!is_known).then(|| self.mesh.tag(wall.facet)));
            }
        }
        self.comm.sum_each(&mut sums);
        let share = sums[0] / (sums[0] + sums[1]);
        (share > MOST_UNKNOWN_INFLOW).then(|| {
            Check::Data.finds(format!(
                "{} of the fluid that enters has no given temperature, and takes what it finds inside. It comes through {:?}. Give a \
                 `temperature` on an inlet, and move an outlet with backflow further downstream",
                percent(share),
                self.mesh.names_covering(&tags)
            ))
        })
    }
}
