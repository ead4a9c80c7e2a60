//! Formulas into finite element coefficients.

use std::ops::Range;

use super::Space;
use crate::element::simplex::Entity;
use crate::element::vector::{dot, padded};
use crate::element::{Family, Interpolation, position};
use crate::error::Result;
use crate::formula::Formula;
use crate::mesh::Mesh;

/// Formulas are evaluated for this many sites at once.
const SITES_AT_ONCE: usize = 512;

/// An entity that has unknowns, as one of its cells sees it.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    cell: u32,
    /// Its position in `Element::entities`.
    entity: u32,
}

pub struct Interpolator {
    /// For each entity of a cell that has unknowns: itself, the places of its nodes, and its rule.
    entities: Vec<(Entity, Range<usize>, Interpolation)>,
}

impl Interpolator {
    pub fn new(space: &Space) -> Self {
        let per_node = space.element.size() / space.nodes_per_cell;
        let entities = space.element.entities().into_iter().zip(space.element.interpolations());
        let nodes = |functions: Range<usize>| functions.start / per_node..functions.end / per_node;
        Self {
            entities: entities.map(|((entity, functions), rule)| (entity, nodes(functions), rule)).collect(),
        }
    }

    /// The sites on `entity` of `cell`, and on its boundary, each with its first node.
    pub fn sites<'a>(
        &'a self,
        space: &'a Space,
        cell: usize,
        entity: Entity,
    ) -> impl Iterator<Item = (usize, Site)> + 'a {
        let inside = self.entities.iter().zip(0..).filter(move |((part, ..), _)| entity.contains(*part));
        inside.map(move |((_, nodes, _), entity)| {
            (space.nodes_of(cell)[nodes.start] as usize, Site { cell: cell as u32, entity })
        })
    }

    /// A site for each entity that this rank owns.
    pub fn own_sites(&self, mesh: &Mesh, space: &Space) -> Vec<Site> {
        let mut seen = vec![false; space.nodes.owned];
        let sites = (0..mesh.owned_cells).flat_map(|cell| self.sites(space, cell, Entity::cell(mesh.dim)));
        let is_new = |&(node, _): &(usize, Site)| {
            seen.get_mut(node).is_some_and(|seen| !std::mem::replace(seen, true))
        };
        sites.filter(is_new).map(|(_, site)| site).collect()
    }

    /// Sets the unknowns at `sites` from `formula` at `time`. `field` is indexed by node and block.
    pub fn interpolate(
        &self,
        mesh: &Mesh,
        space: &Space,
        sites: &[Site],
        formula: &Formula,
        time: f64,
        field: &mut [f64],
    ) -> Result<()> {
        let (mut points, mut values) = (Vec::new(), Vec::new());
        let components = formula.components();
        for sites in sites.chunks(SITES_AT_ONCE) {
            points.clear();
            for site in sites {
                let corners = &mesh.cells[site.cell as usize].corners;
                points.extend(
                    self.entities[site.entity as usize].2.points.iter().map(|at| position(corners, at)),
                );
            }
            values.resize(points.len() * components, 0.0);
            formula.evaluate(&points, time, &mut values)?;

            let mut rest = &values[..];
            for site in sites {
                let (_, nodes, rule) = &self.entities[site.entity as usize];
                let values =
                    rest.split_off(..rule.points.len() * components).expect("each site has its values");
                let first = space.nodes_of(site.cell as usize)[nodes.start] as usize;
                let coefficients = &mut field[first * space.block..][..nodes.len() * space.block];
                if space.element.family() == Family::Lagrange {
                    coefficients.copy_from_slice(values);
                    continue;
                }
                let edges = mesh.geometry(site.cell as usize).edges;
                coefficients.fill(0.0);
                for (point, value) in values.chunks_exact(components).map(padded).enumerate() {
                    let reference = edges.map(|edge| dot(edge, value));
                    coefficients
                        .iter_mut()
                        .zip(&rule.weights)
                        .for_each(|(c, weights)| *c += dot(weights[point], reference));
                }
            }
        }
        Ok(())
    }
}
