//! Walls that lose heat in proportion to their temperature: ∮ coefficient T w. What the surroundings give back is a load.

use super::{Kind, Local, Place, Signature, Term};
use crate::element::vector::Vector;
use crate::field::Layout;
use crate::mesh::Facet;
use crate::mhd::fields::TEMPERATURE;

#[derive(Debug)]
pub struct Transfer {
    pub facets: Vec<Facet>,
    pub coefficient: f64,
}

impl Term for Transfer {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Diffusion, tests: TEMPERATURE, acts_on: TEMPERATURE, frozen: None }
    }

    fn places(&self, _: Layout, _: &[f64]) -> Vec<Place> {
        self.facets.iter().copied().map(Place::Facet).collect()
    }

    fn integrand(&self, _: Vector, _: &Local, temperature: &Local) -> Local {
        Local { value: temperature.value.map(|value| value * self.coefficient), ..Local::default() }
    }
}
