//! Open boundaries that survive backflow.
//!
//! Convection carries the energy ½∮(û·n)|u|² out, which is a gain without bound where û·n is negative. The term
//! -½∮min(û·n, 0) u·v cancels that gain, and is zero where the fluid leaves.
//!
//! An open boundary may also be the inlet, of a channel that a force drives. There the inflow is no backflow, and the
//! term is left out.

use super::{Kind, Local, Place, Signature, Term, dot};
use crate::element::vector::{self, Vector};
use crate::field::{CellFields, Layout};
use crate::mesh::Facet;
use crate::mhd::fields::VELOCITY;

#[derive(Debug)]
pub struct Backflow {
    /// The open facets, each with the connected opening that it belongs to.
    pub facets: Vec<(Facet, usize)>,
    pub openings: usize,
}

impl Backflow {
    /// For each opening, whether more enters through it than all given velocities supply or take. Collective.
    fn inlets(&self, layout: Layout, values: &[f64]) -> Vec<bool> {
        if self.openings < 2 {
            return vec![false; self.openings];
        }
        let mesh = layout.mesh;
        let velocity = layout.position(VELOCITY);
        let rules = layout.facet_rules(layout.fields[velocity].degree);
        let mut outflows = vec![0.0; self.openings];
        for &(facet, opening) in self.facets.iter().filter(|(facet, _)| facet.cell < mesh.owned_cells) {
            let fields = CellFields::new(layout, values, facet.cell);
            for (bases, weight) in &rules[facet.opposite] {
                let area = fields.geometry.at(&bases.at).facet_area_vector(facet.opposite);
                outflows[opening] += weight * vector::dot(fields.value(velocity, bases), area);
            }
        }
        mesh.comm.sum_each(&mut outflows);
        let given = outflows.iter().sum::<f64>().abs();
        outflows.iter().map(|outflow| -outflow > given).collect()
    }
}

impl Term for Backflow {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Transport, tests: VELOCITY, acts_on: VELOCITY, frozen: Some(VELOCITY) }
    }

    fn places(&self, layout: Layout, frozen: &[f64]) -> Vec<Place> {
        let is_inlet = self.inlets(layout, frozen);
        self.facets
            .iter()
            .filter(|(_, opening)| !is_inlet[*opening])
            .map(|(facet, _)| Place::Facet(*facet))
            .collect()
    }

    fn integrand(&self, normal: Vector, frozen: &Local, velocity: &Local) -> Local {
        let outflow = dot(frozen.value, normal);
        if outflow.value >= 0.0 {
            return Local::default();
        }
        Local { value: velocity.value.map(|component| component * outflow * -0.5), ..Local::default() }
    }
}
