//! What a case says of heat. Sources, fluxes and conductivities are divided by the fluid's heat capacity per unit volume.

use crate::element::vector::Vector;
use crate::field::Entry;
use crate::formula::Formula;

#[derive(Clone, Debug)]
pub enum HeatCondition {
    Given(Formula),
    /// What enters per unit area. An adiabatic wall has the zero formula.
    Flux(Formula),
    /// The coefficient times (`ambient` - T) enters.
    Transfer {
        coefficient: f64,
        ambient: Formula,
    },
}

impl HeatCondition {
    /// The user's formula in it.
    pub fn formula(&self) -> &Formula {
        let (Self::Given(formula) | Self::Flux(formula) | Self::Transfer { ambient: formula, .. }) = self;
        formula
    }

    /// The values at which it holds the temperature.
    pub fn given(&self) -> Option<Formula> {
        if let Self::Given(formula) = self { Some(formula.clone()) } else { None }
    }

    pub fn is_adiabatic(&self) -> bool {
        matches!(self, Self::Flux(flux) if flux.is_zero())
    }

    /// Where it does not hold the temperature, what enters is the first of these times the formula, less the second times T.
    pub fn factors(&self) -> Option<[f64; 2]> {
        match *self {
            Self::Given(_) => None,
            Self::Flux(_) => Some([1.0, 0.0]),
            Self::Transfer { coefficient, .. } => Some([coefficient; 2]),
        }
    }
}

/// The temperature's steady rise along a periodic duct. The unknown is what is left without it.
#[derive(Clone, Debug)]
pub struct MeanGradient {
    /// Without one, it is that with which the flow carries off all the heat that is put in.
    pub given: Option<Vector>,
    pub origin: String,
}

/// One `[[region]]` entry's part.
#[derive(Clone, Debug, Default)]
pub struct RegionHeat {
    /// Per unit volume, with where the user gave it.
    pub capacity: Option<(f64, String)>,
    pub conductivity: Option<f64>,
    pub source: Option<Formula>,
}

/// The diffusivity, the source and the initial value are in the temperature's `Field`.
#[derive(Clone, Debug)]
pub struct Heat {
    /// The force per unit mass is this times (T - `reference`). Without it, the temperature is *passive*.
    pub buoyancy: Option<Formula>,
    pub reference: f64,
    /// The rate of heating, over the Joule dissipation per unit mass. It is 0 if that heat is left out.
    pub joule: f64,
    pub gradient: Option<MeanGradient>,
    /// Turns the equations' heat flows into the user's.
    pub unit: f64,
    /// One for each entry of the temperature's `Field::held`.
    pub walls: Vec<Entry<HeatCondition>>,
}
