//! Walls that slip and are not flat. On a flat one, these terms vanish.

use std::rc::Rc;

use super::{Dual, Kind, Local, Place, Signature, Term, dot};
use crate::element::vector::Vector;
use crate::field::Layout;
use crate::mesh::Facet;
use crate::mhd::fields::{PRESSURE, VELOCITY};

/// ∮ p v·n, or ∮ q u·n. Only at its nodes does the velocity lie along the wall, so between them the pressure would push the
/// fluid about. With these, the pressure acts by its gradient alone, and what crosses the wall is no part of the divergence.
#[derive(Debug)]
pub struct Sealing {
    facets: Vec<Facet>,
    kind: Kind,
}

impl Sealing {
    pub fn both(facets: &[Facet]) -> [Rc<dyn Term>; 2] {
        [Kind::Multiplier, Kind::Constraint].map(|kind| Rc::new(Self { facets: facets.to_vec(), kind }) as _)
    }
}

impl Term for Sealing {
    fn signature(&self) -> Signature {
        let [tests, acts_on] =
            if self.kind == Kind::Multiplier { [VELOCITY, PRESSURE] } else { [PRESSURE, VELOCITY] };
        Signature { kind: self.kind, tests, acts_on, frozen: None }
    }

    fn places(&self, _: Layout, _: &[f64]) -> Vec<Place> {
        self.facets.iter().copied().map(Place::Facet).collect()
    }

    fn integrand(&self, normal: Vector, _: &Local, state: &Local) -> Local {
        let value = match self.kind {
            Kind::Multiplier => normal.map(|part| state.value[0] * part),
            _ => [dot(state.value, normal), Dual::default(), Dual::default()],
        };
        Local { value, ..Local::default() }
    }
}

/// viscosity ∮ ((grad u)ᵀ n - (div u) n)·v, the part of the shear stress that the fused terms leave out. Each facet takes the mean of
/// that and its transpose, which has the same sum over the wall and is symmetric.
#[derive(Debug)]
pub struct StressFree {
    pub facets: Vec<Facet>,
    pub viscosity: f64,
}

impl Term for StressFree {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Diffusion, tests: VELOCITY, acts_on: VELOCITY, frozen: None }
    }

    fn places(&self, _: Layout, _: &[f64]) -> Vec<Place> {
        self.facets.iter().copied().map(Place::Facet).collect()
    }

    fn integrand(&self, normal: Vector, _: &Local, velocity: &Local) -> Local {
        let half = 0.5 * self.viscosity;
        let gradient = velocity.derivative;
        let divergence = gradient[0][0] + gradient[1][1] + gradient[2][2];
        let across = dot(velocity.value, normal);
        let on_value =
            |axis: usize| (dot(gradient.map(|row| row[axis]), normal) + divergence * -normal[axis]) * half;
        let on_slope = |component: usize, axis: usize| {
            (velocity.value[axis] * normal[component] + across * -f64::from(component == axis)) * half
        };
        Local {
            value: [0, 1, 2].map(on_value),
            derivative: [0, 1, 2].map(|component| [0, 1, 2].map(|axis| on_slope(component, axis))),
        }
    }
}
