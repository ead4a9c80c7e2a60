//! Thin conducting walls.
//!
//! The jump of tangential B across such a wall is a current sheet, and Ohm's law in the wall gives the
//! electric field on it. That adds (resistivity / thickness) ∮ (B - outside)ₜ·Cₜ to the weak form.

use super::{Kind, Local, Place, Signature, Term, dot};
use crate::element::vector::Vector;
use crate::field::Layout;
use crate::formula::Formula;
use crate::mesh::Facet;
use crate::mhd::fields::MAGNETIC;

#[derive(Debug)]
pub struct ThinWall {
    pub facets: Vec<Facet>,
    /// The resistivity over the thickness.
    pub resistance: f64,
    pub outside: Formula,
}

impl Term for ThinWall {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Diffusion, tests: MAGNETIC, acts_on: MAGNETIC, frozen: None }
    }

    fn places(&self, _: Layout, _: &[f64]) -> Vec<Place> {
        self.facets.iter().copied().map(Place::Facet).collect()
    }

    fn integrand(&self, normal: Vector, _: &Local, field: &Local) -> Local {
        let across = dot(field.value, normal);
        let value = [0, 1, 2].map(|axis| (field.value[axis] + across * -normal[axis]) * self.resistance);
        Local { value, ..Local::default() }
    }

    fn reference(&self) -> Option<&Formula> {
        Some(&self.outside)
    }
}
