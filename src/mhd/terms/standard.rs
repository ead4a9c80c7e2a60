//! The terms that every evolving field has. The fused kernel has its own for the flow and the magnetic field.

use super::{Kind, Local, Signature, Term};
use crate::element::vector::Vector;

/// (x, v)
#[derive(Debug)]
pub struct Mass {
    pub field: &'static str,
}

impl Term for Mass {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Mass, tests: self.field, acts_on: self.field, frozen: None }
    }

    fn integrand(&self, _: Vector, _: &Local, state: &Local) -> Local {
        Local { value: state.value, ..Local::default() }
    }
}

/// (diffusivity grad x, grad v)
#[derive(Debug)]
pub struct Diffusion {
    pub field: &'static str,
    pub diffusivity: f64,
}

impl Term for Diffusion {
    fn signature(&self) -> Signature {
        Signature { kind: Kind::Diffusion, tests: self.field, acts_on: self.field, frozen: None }
    }

    fn integrand(&self, _: Vector, _: &Local, state: &Local) -> Local {
        Local {
            derivative: state.derivative.map(|row| row.map(|slope| slope * self.diffusivity)),
            ..Local::default()
        }
    }
}
