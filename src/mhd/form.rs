//! Which parts of the weak form to apply. The residual, its linearisations, the norms and the preconditioner's blocks
//! are all such selections.

use crate::field::Field;

/// For preconditioners: the force (u×B̂, v×B̂) times `strength`, over the resistivity plus `floor`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Braking {
    pub strength: f64,
    pub floor: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Form {
    /// For each field, whether its rows and columns take part.
    pub active: Vec<bool>,
    /// For each field, the factor on its mass matrix.
    pub mass: Vec<f64>,
    /// The symmetric terms: viscosity, resistivity, thin walls.
    pub diffusion: bool,
    /// The constraint's rows.
    pub continuity: bool,
    /// Its multiplier's columns.
    pub pressure_gradient: bool,
    /// The nonlinear terms, with the fields that carry frozen.
    pub transport: bool,
    /// Keeps of those terms only the coupling of u and B, which is symmetric but for a factor on B's rows.
    pub symmetric: bool,
    /// Makes those terms their derivative at the frozen fields.
    pub newton: bool,
    pub braking: Braking,
    /// Adds the parts of the temperature's terms that do not depend on the state, which its kernel has.
    pub affine: bool,
    /// Takes the temperature's rows from the fluid's cells alone.
    pub leaves_out_solids: bool,
    /// The scalars' rows and columns, which the solver adds.
    pub scalars: bool,
}

impl Form {
    /// No term yet, on all of so many `fields`.
    pub fn empty(fields: usize) -> Self {
        Self { active: vec![true; fields], mass: vec![0.0; fields], ..Self::default() }
    }

    /// The mass matrices alone, of the `fields` that have one.
    pub fn masses(fields: &[Field]) -> Self {
        Self {
            mass: fields.iter().map(|field| f64::from(!field.is_instant)).collect(),
            ..Self::empty(fields.len())
        }
    }

    /// With all fields but the `chosen` ones left out.
    pub fn only(&self, chosen: &[usize]) -> Self {
        Self { active: (0..self.active.len()).map(|field| chosen.contains(&field)).collect(), ..self.clone() }
    }
}
