//! What passes through a surface, and the means over it.

use super::heat::{HeatReading, HeatSums};
use super::pieces::{self, Piece};
use super::plane::Plane;
use super::sheets::Sheets;
use super::{Cut, Record, Section};
use crate::element::Rule;
use crate::element::vector::{Vector, dot, norm, padded};
use crate::error::{Error, Result};
use crate::field::Scene;
use crate::mhd::Discretization;
use crate::mhd::diagnostics::ratio;
use crate::mhd::fields::{CURRENT, POTENTIAL, PRESSURE, VELOCITY};

pub const FLOW_RATE: &str = "flow_rate";

/// Integrals over the fluid's part of a section, or over the solid's.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Sums {
    area: f64,
    flow_rate: f64,
    pressure: f64,
    current: f64,
    potential: f64,
    heat: HeatSums,
}

pub struct Surface {
    name: String,
    pieces: Vec<Piece>,
    /// Those that give the flow, if they are others.
    conserving: Option<Vec<Piece>>,
    sheets: Sheets,
    /// Of a plane. Its cut may leave it in curved cells, so areas are those of the cut's shadow on it.
    normal: Option<Vector>,
}

impl Surface {
    /// Collective.
    pub fn new(
        discretization: &Discretization,
        Section { name, cut }: &Section,
        needs_fluid: bool,
    ) -> Result<Self> {
        let layout = discretization.layout();
        let mesh = layout.mesh;
        let carried = discretization.index.temperature.map_or(0, |field| layout.fields[field].degree);
        let degree = layout.fields.iter().map(|field| field.degree).max().unwrap_or_default()
            + carried
            + mesh.area_degree();
        let name = name.clone();
        match cut {
            Cut::On(on) => {
                let facets = pieces::one_sided(layout, on)?;
                needs_fluid.then(|| pieces::check_wet(layout, on, &facets)).transpose()?;
                Ok(Self {
                    name,
                    pieces: pieces::of_facets(layout, &facets, |side| Rule::on(side, degree)),
                    conserving: None,
                    normal: None,
                    sheets: Sheets::of_facets(discretization, &facets),
                })
            }
            Cut::Plane { point, normal, origin } => {
                let plane = Plane::new(layout, *point, *normal, degree);
                let pieces = plane.pieces();
                if !mesh.comm.any(!pieces.is_empty()) {
                    let [low, high] = mesh.bounds.each_ref().map(|corner| &corner[..mesh.dim]);
                    return Err(Error::input(format!(
                        "{origin}: the plane misses the mesh, whose bounding box is {low:?} to {high:?}. Move its `point` into a cell"
                    )));
                }
                Ok(Self {
                    name,
                    pieces,
                    conserving: Some(plane.conserving_pieces()),
                    normal: Some(*normal),
                    sheets: Sheets::of_plane(discretization, |facet| plane.rim(facet)),
                })
            }
        }
    }

    /// This rank's share.
    fn flow_rate(&self, scene: Scene) -> f64 {
        let velocity = scene.layout.position(VELOCITY);
        let through = |piece: &Piece| {
            let cell = scene.cell(piece.cell);
            piece
                .bases()
                .into_iter()
                .zip(piece.measures(cell.geometry))
                .map(|(bases, area)| dot(cell.value(velocity, bases), area))
                .sum::<f64>()
        };
        self.conserving.as_ref().unwrap_or(&self.pieces).iter().map(through).sum()
    }
}

/// The area and the means are those of the fluid's part, if there is one. Collective.
pub fn measure<'a>(
    discretization: &Discretization,
    scene: Scene,
    sections: &'a [Surface],
    heat: Option<&HeatReading>,
) -> Result<Vec<Record<'a>>> {
    if sections.is_empty() {
        return Ok(Vec::new());
    }
    let comm = scene.layout.mesh.comm;
    let parts = scene.parts();
    let [pressure, current, potential] = [PRESSURE, CURRENT, POTENTIAL.symbol].map(|symbol| {
        parts.iter().find(|part| part.quantity.symbol == symbol).map_or(0..0, |part| part.numbers.clone())
    });
    let start = |section: &Surface| {
        let current = section.sheets.current(discretization, scene)?;
        Ok([Sums { flow_rate: section.flow_rate(scene), current, ..Sums::default() }, Sums::default()])
    };
    let mut sums: Vec<_> = comm.agree(sections.iter().map(start).collect())?;
    let mut all = sections
        .iter()
        .enumerate()
        .flat_map(|(index, section)| section.pieces.iter().map(move |piece| (index, piece)));
    comm.agree(all.try_for_each(|(index, piece)| {
        let cell = scene.cell(piece.cell);
        let sums = &mut sums[index][usize::from(!scene.layout.fluid[piece.cell])];
        let size = |area: Vector| sections[index].normal.map_or(norm(area), |normal| dot(area, normal));
        for (reading, area) in scene.read(&cell, &piece.bases())?.iter().zip(piece.measures(cell.geometry)) {
            let [pressure, current, potential] =
                [&pressure, &current, &potential].map(|part| padded(&reading[part.clone()]));
            let size = size(area);
            sums.area += size;
            sums.pressure += pressure[0] * size;
            sums.current += dot(current, area);
            sums.potential += potential[0] * size;
        }
        heat.map_or(Ok(()), |heat| heat.add(&cell, piece, size, &mut sums.heat))
    }))?;
    comm.sum_each::<f64>(bytemuck::cast_slice_mut(&mut sums));
    let columns = |[fluid, solid]: [Sums; 2]| {
        let main = if fluid.area > 0.0 { fluid } else { solid };
        let mut columns = vec![
            ("area", main.area),
            (FLOW_RATE, fluid.flow_rate),
            ("mean_pressure", ratio(fluid.pressure, fluid.area)),
            ("current", fluid.current + solid.current),
            ("mean_potential", ratio(main.potential, main.area)),
        ];
        if heat.is_some() {
            let parts = [fluid, solid].map(|sums| (sums.heat, sums.area));
            columns.extend(HeatSums::columns(parts, fluid.flow_rate, discretization.heat_data().unit));
        }
        columns
    };
    Ok(sections.iter().map(|section| section.name.as_str()).zip(sums.into_iter().map(columns)).collect())
}
