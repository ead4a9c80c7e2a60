//! Formulas into finite element coefficients.

use std::ops::Range;

use super::Space;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, dot};
use crate::element::{Family, Interpolation};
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

/// An entity of the reference cell that has unknowns.
struct Carrier {
    entity: Entity,
    /// The places of its nodes.
    nodes: Range<usize>,
    rule: Interpolation,
}

pub struct Interpolator {
    entities: Vec<Carrier>,
}

impl Interpolator {
    pub fn new(space: &Space) -> Self {
        Self::with_rules(space, space.element.interpolations())
    }

    /// For fields of a Nédélec space that are known to have no curl. It has the same sites.
    pub fn curl_free(space: &Space) -> Self {
        Self::with_rules(space, space.element.curl_free_interpolations())
    }

    fn with_rules(space: &Space, rules: Vec<Interpolation>) -> Self {
        let per_node = space.element.size() / space.nodes_per_cell;
        let entities = space.element.entities().into_iter().zip(rules);
        let nodes = |functions: Range<usize>| functions.start / per_node..functions.end / per_node;
        Self {
            entities: entities
                .map(|((entity, functions), rule)| Carrier { entity, nodes: nodes(functions), rule })
                .collect(),
        }
    }

    /// The sites on `entity` of `cell`, and on its boundary, each with its first node.
    pub fn sites<'a>(
        &'a self,
        space: &'a Space,
        cell: usize,
        entity: Entity,
    ) -> impl Iterator<Item = (usize, Site)> + 'a {
        let inside = self.entities.iter().zip(0..).filter(move |(part, _)| entity.contains(part.entity));
        inside.map(move |(Carrier { nodes, .. }, entity)| {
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
        for sites in sites.chunks(SITES_AT_ONCE) {
            let values = formula.vectors(&self.points(mesh, sites), time)?;
            self.set(mesh, space, sites, values.into_iter(), field);
        }
        Ok(())
    }

    /// Where a function must be known to interpolate it at `sites`.
    pub fn points(&self, mesh: &Mesh, sites: &[Site]) -> Vec<Vector> {
        let mut points = Vec::new();
        for site in sites {
            let geometry = mesh.geometry(site.cell as usize);
            points.extend(
                self.entities[site.entity as usize].rule.points.iter().map(|at| geometry.position(at)),
            );
        }
        points
    }

    /// Sets the unknowns at `sites` from a function's `values` at their `points`.
    pub fn set(
        &self,
        mesh: &Mesh,
        space: &Space,
        sites: &[Site],
        mut values: impl Iterator<Item = Vector>,
        field: &mut [f64],
    ) {
        let family = space.element.family();
        for site in sites {
            let Carrier { nodes, rule, .. } = &self.entities[site.entity as usize];
            let first = space.nodes_of(site.cell as usize)[nodes.start] as usize;
            let coefficients = &mut field[first * space.block..][..nodes.len() * space.block];
            if family == Family::Lagrange {
                for (node, value) in coefficients.chunks_exact_mut(space.block).zip(&mut values) {
                    node.copy_from_slice(&value[..space.block]);
                }
                continue;
            }
            let geometry = mesh.geometry(site.cell as usize);
            coefficients.fill(0.0);
            for (point, (at, value)) in rule.points.iter().zip(&mut values).enumerate() {
                let reference = family.pull_value(&geometry.at(at), value);
                for (coefficient, weights) in coefficients.iter_mut().zip(&rule.weights) {
                    *coefficient += dot(weights[point], reference);
                }
            }
        }
    }
}
