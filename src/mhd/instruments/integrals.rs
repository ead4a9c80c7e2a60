//! The integral and the range of a user's formula in the fields.

use super::pieces::{self, Extent, Piece};
use crate::element::simplex::Entity;
use crate::element::vector::norm;
use crate::element::{Element, Rule};
use crate::error::{Error, Result};
use crate::field::{Field, Layout, Scene, position};
use crate::formula::Formula;
use crate::mesh::{Chosen, Names};
use crate::mhd::alternating::Alternating;
use crate::mhd::fields::{MAGNETIC, POTENTIAL, VELOCITY};

const VORTICITY: [&str; 3] = ["omega_x", "omega_y", "omega_z"];
/// A formula is evaluated on this many pieces at once.
const PIECES_AT_ONCE: usize = 64;

/// What a formula may use beside x, y, z and t: the vorticity, and then a reading.
pub fn variables(fields: &[Field], alternates: bool) -> Vec<String> {
    let sampled = Alternating::QUANTITIES
        .iter()
        .filter(|_| alternates)
        .flat_map(|(quantity, width)| quantity.columns(*width));
    let of_fields = fields
        .iter()
        .flat_map(|field| field.quantities.iter().flat_map(|quantity| quantity.columns(field.width())));
    let derived = position(fields, MAGNETIC).map(|_| POTENTIAL.symbol.to_owned());
    VORTICITY.map(String::from).into_iter().chain(of_fields).chain(sampled).chain(derived).collect()
}

/// Names are those of regions if the mesh has such, and otherwise of surfaces. Collective.
pub fn pieces(layout: Layout, on: Option<&Names>) -> Result<Vec<Piece>> {
    let mesh = layout.mesh;
    let degree = layout.fields.iter().map(|field| field.degree).max().unwrap_or_default();
    // The nodes have no weight, and count for the range.
    let rule = |entity: Entity| {
        let mut rule = Rule::on(entity, 2 * degree + 1 + mesh.area_degree());
        let nodes = Element::lagrange(entity.dim(), degree).points().into_iter();
        rule.points.extend(nodes.map(|at| entity.embed(&at)));
        rule.weights.resize(rule.points.len(), 0.0);
        rule
    };
    let regions = match on.map(|on| (on, Chosen::regions(mesh, on))) {
        Some((on, Err(no_region))) => {
            let both =
                |no_surface: Error| no_surface.with_note(&format!("Nor are they all regions: {no_region}"));
            return Ok(pieces::of_facets(layout, &pieces::one_sided(layout, on).map_err(both)?, rule));
        }
        chosen => chosen.and_then(|(_, regions)| regions.ok()),
    };
    let points = pieces::points(layout, &rule(Entity::cell(mesh.dim)));
    let cells = (0..mesh.owned_cells).filter(|&cell| {
        !mesh.is_in_sheet(cell) && regions.as_ref().is_none_or(|regions| regions.has_cell(mesh, cell))
    });
    Ok(cells.map(|cell| Piece { cell, extent: Extent::Cell, points: points.clone() }).collect())
}

/// Collective.
pub fn measure(scene: Scene, formula: &Formula, pieces: &[Piece]) -> Result<Vec<(&'static str, f64)>> {
    let Layout { mesh, fields, .. } = scene.layout;
    let width = 3 + variables(fields, scene.sampled.is_some()).len();
    let velocity = scene.layout.position(VELOCITY);
    let mut integral = 0.0;
    // Minus the least value, and the greatest.
    let mut range = [f64::MIN; 2];
    mesh.comm.agree(pieces.chunks(PIECES_AT_ONCE).try_for_each(|pieces| {
        let mut inputs = Vec::new();
        let mut weights = Vec::new();
        for piece in pieces {
            let cell = scene.cell(piece.cell);
            let points = piece.bases();
            for (bases, reading) in points.iter().zip(scene.read(&cell, &points)?) {
                let end = inputs.len() + width;
                inputs.extend(
                    cell.geometry
                        .position(&bases.at)
                        .into_iter()
                        .chain(cell.curl(velocity, bases))
                        .chain(reading),
                );
                // The scene lacks what is derived, unless some formula uses it.
                inputs.resize(end, 0.0);
            }
            weights.extend(piece.measures(cell.geometry).map(norm));
        }
        let mut values = vec![0.0; weights.len()];
        let evaluated = formula.evaluate_with(&inputs, scene.time, &mut values);
        for (value, weight) in values.into_iter().zip(weights) {
            if value.is_finite() {
                integral += weight * value;
                range = [range[0].max(-value), range[1].max(value)];
            } else if weight > 0.0 {
                return evaluated;
            }
        }
        Ok(())
    }))?;
    mesh.comm.max_each(&mut range);
    Ok(vec![("value", mesh.comm.sum(integral)), ("min", -range[0]), ("max", range[1])])
}
