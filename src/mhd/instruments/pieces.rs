//! Parts of own cells to integrate over: the cells themselves, facets, and cuts by a plane.

use std::rc::Rc;

use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled, norm, scale};
use crate::element::{Geometry, Rule};
use crate::error::{Error, Result};
use crate::field::{Bases, Layout};
use crate::mesh::{Chosen, Facet, Names};

/// Points in a cell, with their shares of an extent.
pub type Points = Rc<[(Bases, f64)]>;

#[derive(Clone, Copy)]
pub enum Extent {
    Cell,
    /// By its opposite vertex.
    Facet(usize),
    /// Something that is flat in the reference cell, with its area vector there.
    Cut(Vector),
    /// A segment, by its vector in the reference cell.
    Line(Vector),
}

pub struct Piece {
    pub cell: usize,
    pub extent: Extent,
    pub points: Points,
}

impl Piece {
    pub fn bases(&self) -> Vec<&Bases> {
        self.points.iter().map(|(bases, _)| bases).collect()
    }

    /// What each point stands for: its normal times its area, its tangent times its length, or in the first entry its volume.
    pub fn measures(&self, geometry: Geometry) -> impl Iterator<Item = Vector> {
        self.points.iter().map(move |(bases, weight)| {
            let whole = match self.extent {
                Extent::Cell => [geometry.at(&bases.at).volume, 0.0, 0.0],
                Extent::Facet(opposite) => geometry.at(&bases.at).facet_area_vector(opposite),
                Extent::Cut(area) => geometry.at(&bases.at).area_vector(area),
                Extent::Line(edge) => geometry.at(&bases.at).tangent(edge),
            };
            scale(*weight, whole)
        })
    }
}

pub fn points(layout: Layout, rule: &Rule) -> Points {
    rule.points.iter().map(|at| layout.bases(at)).zip(rule.weights.iter().copied()).collect()
}

/// Refuses surfaces that no fluid touches, unless the mesh is a stand-in. Collective.
pub fn check_wet(layout: Layout, on: &Names, facets: &[Facet]) -> Result<()> {
    if layout.mesh.comm.any(facets.iter().any(|facet| layout.fluid[facet.cell]))
        || layout.mesh.outline.is_stand_in
    {
        return Ok(());
    }
    Err(Error::input(format!(
        "{}: no fluid touches this surface, so there is nothing to measure. Name a surface of the fluid",
        on.origin
    )))
}

/// The facets of the surfaces `on`, each once. One between fluid and solid is seen from the fluid, and one between a conductor and an insulator from the conductor.
/// Any other inside the mesh
/// is seen from the side that it leaves along the axis nearest to the surface's normal. Collective.
pub fn one_sided(layout: Layout, on: &Names) -> Result<Vec<Facet>> {
    let Layout { mesh, fluid, lacks_curl, .. } = layout;
    let chosen = Chosen::surfaces(mesh, on)?;
    let mut facets: Vec<Facet> = mesh
        .facets()
        .filter(|&facet| facet.cell < mesh.owned_cells && chosen.has_facet(mesh, facet))
        .collect();
    let rank = |facet: Facet| (fluid[facet.cell], !lacks_curl[facet.cell]);
    let mut lesser_sides = vec![None; mesh.entities[mesh.dim - 1].map.len()];
    for [a, b] in mesh.shared_facets().filter(|&[a, b]| rank(a) != rank(b)) {
        lesser_sides[mesh.facet_index(a)] = Some(rank(a).min(rank(b)));
    }
    let mut shadows = [0.0; 3];
    facets.iter().for_each(|&facet| add_scaled(&mut shadows, 1.0, mesh.area_vector(facet).map(f64::abs)));
    mesh.comm.sum_each(&mut shadows);
    let axis =
        (1..3).fold(0, |best, axis| if shadows[axis] > (1.0 + 1e-9) * shadows[best] { axis } else { best });
    // A facet that lies along that axis goes by the next.
    let leaves = |area: Vector| {
        (0..3).map(|next| area[(axis + next) % 3]).find(|part| part.abs() > 1e-9 * norm(area)) > Some(0.0)
    };
    facets.retain(|&facet| match lesser_sides[mesh.facet_index(facet)] {
        _ if mesh.is_exterior(facet) => true,
        Some(lesser) => rank(facet) > lesser,
        None => leaves(mesh.area_vector(facet)),
    });
    Ok(facets)
}

/// `rule` gives the points on an entity of the reference cell.
pub fn of_facets(layout: Layout, facets: &[Facet], rule: impl Fn(Entity) -> Rule) -> Vec<Piece> {
    let dim = layout.mesh.dim;
    let rules: Vec<Points> =
        (0..=dim).map(|opposite| points(layout, &rule(Entity::facet(dim, opposite)))).collect();
    let piece = |facet: &Facet| Piece {
        cell: facet.cell,
        extent: Extent::Facet(facet.opposite),
        points: rules[facet.opposite].clone(),
    };
    facets.iter().map(piece).collect()
}
