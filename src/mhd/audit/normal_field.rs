//! A wall imposes only the tangential part of its field. This finds a normal part that the solution does not follow.

use serde::{Deserialize, Serialize};

use crate::element::vector::{Vector, dot, norm, scale};
use crate::field::{CellFields, Solution};
use crate::formula::Formula;
use crate::hash::mix;
use crate::mesh::Facet;
use crate::mhd::Discretization;
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// A wall is looked at on about this many facets, over all ranks.
const MOST_FACETS: u64 = 256;
/// The normal part asks for something once it differs from the initial field's by this share of the wall's field.
const LEAST_DEMAND: f64 = 0.02;
/// It counts as dropped if the solution goes less than this share of the way.
const LEAST_FOLLOWED: f64 = 0.5;
/// A normal part below this share of the field is rounding: the user gave none.
const ROUNDING: f64 = 1e-9;

struct Spot {
    facet: Facet,
    normal: Vector,
    area: f64,
    /// The initial field's normal part: by its formula, and as it was interpolated.
    initial: f64,
    interpolated: f64,
}

/// One entry's field, and this rank's spots of its facets with their centres.
struct Wall {
    formula: Formula,
    spots: Vec<Spot>,
    centres: Vec<Vector>,
}

/// Integrals over a wall: of its field's square, of the square of what its normal part asks for, and of the product of
/// that with what the solution gives.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Response {
    field: f64,
    demand: f64,
    followed: f64,
}

pub struct NormalField {
    walls: Vec<Wall>,
}

fn evaluate(formula: &Formula, points: &[Vector], time: f64) -> Vec<Vector> {
    formula.vectors(points, time).unwrap_or_else(|_| vec![[0.0; 3]; points.len()])
}

/// The normal part at each spot, of the magnetic field in a local vector.
fn normal_parts(discretization: &Discretization, values: &[f64], spots: &[Spot]) -> Vec<f64> {
    let layout = discretization.layout();
    let centres = layout.facet_rules(1);
    let part = |spot: &Spot| {
        let field = CellFields::new(layout, values, spot.facet.cell)
            .value(discretization.index.magnetic?, &centres[spot.facet.opposite][0].0);
        Some(dot(field, spot.normal))
    };
    spots.iter().filter_map(part).collect()
}

impl NormalField {
    /// `initial` is the local vector of the interpolated initial formulas, with its ghosts. Collective.
    pub fn new(discretization: &Discretization, initial: &[f64]) -> Self {
        let Discretization { mesh, walls, problem, index, .. } = discretization;
        let mut found = Vec::new();
        for (entry, wall) in problem.magnetic_walls.iter().enumerate() {
            let Some(formula) =
                wall.condition.field().filter(|formula| !formula.is_zero() && !problem.is_inductionless())
            else {
                continue;
            };
            let mut facets: Vec<Facet> =
                walls.magnetic_facets(entry).filter(|facet| facet.cell < mesh.owned_cells).collect();
            let stride = mesh.comm.sum(facets.len() as u64).div_ceil(MOST_FACETS).max(1);
            facets.retain(|&facet| {
                mix(mesh.entities[mesh.dim - 1].map.numbers[mesh.facet_index(facet)]).is_multiple_of(stride)
            });

            let mut wall = Wall { formula: formula.clone(), spots: Vec::new(), centres: Vec::new() };
            for facet in facets {
                let geometry = mesh.geometry(facet.cell);
                let centre = mesh.side(facet).centroid();
                let area = geometry.at(&centre).facet_area_vector(facet.opposite);
                wall.centres.push(geometry.position(&centre));
                wall.spots.push(Spot {
                    facet,
                    normal: scale(1.0 / norm(area), area),
                    area: norm(area),
                    initial: 0.0,
                    interpolated: 0.0,
                });
            }
            let start = index.magnetic.and_then(|field| problem.fields[field].initial.as_ref());
            let starts = start.map_or(Vec::new(), |start| evaluate(start, &wall.centres, 0.0));
            let interpolated = normal_parts(discretization, initial, &wall.spots);
            for ((spot, start), interpolated) in wall.spots.iter_mut().zip(starts).zip(interpolated) {
                spot.initial = dot(start, spot.normal);
                spot.interpolated = interpolated;
            }
            found.push(wall);
        }
        Self { walls: found }
    }

    /// For a local vector at `time`. Collective.
    fn response(wall: &Wall, discretization: &Discretization, values: &[f64], time: f64) -> Response {
        let found = normal_parts(discretization, values, &wall.spots);
        let mut sums = [0.0; 3];
        for ((spot, given), found) in
            wall.spots.iter().zip(evaluate(&wall.formula, &wall.centres, time)).zip(found)
        {
            let across = dot(given, spot.normal);
            let is_given = wall.formula.depends_on_time() || across.abs() > ROUNDING * norm(given);
            let demand = if is_given { across - spot.initial } else { 0.0 };
            let parts = [dot(given, given), demand * demand, demand * (found - spot.interpolated)];
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += spot.area * part);
        }
        discretization.comm.sum_each(&mut sums);
        let [field, demand, followed] = sums;
        Response { field, demand, followed }
    }

    /// Adds a step's `solution` to the `sums` over time, of each wall whose field varies. Collective.
    pub fn follow(&self, discretization: &Discretization, solution: &Solution, sums: &mut Vec<Response>) {
        sums.resize(self.walls.len(), Response::default());
        for (wall, sum) in self.walls.iter().zip(sums).filter(|(wall, _)| wall.formula.depends_on_time()) {
            let now = Self::response(wall, discretization, &solution.values, solution.time);
            sum.field += solution.step_size * now.field;
            sum.demand += solution.step_size * now.demand;
            sum.followed += solution.step_size * now.followed;
        }
    }

    /// A wall whose field varies is judged by those `sums`, and any other by the last `solution`. Collective.
    pub fn review(
        &self,
        discretization: &Discretization,
        solution: &Solution,
        sums: &[Response],
    ) -> Option<Finding> {
        self.walls.iter().enumerate().find_map(|(index, wall)| {
            let Response { field, demand, followed } = match wall.formula.depends_on_time() {
                true => *sums.get(index)?,
                false => Self::response(wall, discretization, &solution.values, solution.time),
            };
            (demand > LEAST_DEMAND.powi(2) * field && followed < LEAST_FOLLOWED * demand).then(|| {
                Check::Data.finds(format!(
                    "{}: a wall imposes only the tangential part of its field, and cannot change the flux through it. The \
                     normal part of this one differs from initial.B's, and the solution has followed {} of that. Give the \
                     magnet's field as applied.B, which may depend on t, and make the wall \"insulating\"",
                    wall.formula.origin(),
                    percent((100.0 * followed / demand).round().max(0.0) / 100.0),
                ))
            })
        })
    }
}
