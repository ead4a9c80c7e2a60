//! The rows of the models' tables of fields.

use super::heat::HeatCondition;
use super::problem::{MagneticCondition, Physics, Units, VelocityCondition};
use crate::element::Family;
use crate::field::{Entry, Field, Quantity, Reads, Role, Support, position};
use crate::formula::Formula;

pub const VELOCITY: &str = "u";
pub const PRESSURE: &str = "p";
pub const MAGNETIC: &str = "B";
pub const CURRENT: &str = "J";
pub const TEMPERATURE: &str = "T";

/// Where the fields that the fused terms act on stand in a table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Indices {
    pub velocity: usize,
    pub pressure: usize,
    pub magnetic: Option<usize>,
    pub temperature: Option<usize>,
}

impl Indices {
    pub fn of(fields: &[Field]) -> Self {
        let required = |name| position(fields, name).expect("every model has a flow");
        Self {
            velocity: required(VELOCITY),
            pressure: required(PRESSURE),
            magnetic: position(fields, MAGNETIC),
            temperature: position(fields, TEMPERATURE),
        }
    }

    /// In the kernel's order.
    pub fn all(self) -> impl Iterator<Item = usize> {
        [self.velocity, self.pressure].into_iter().chain(self.magnetic).chain(self.temperature)
    }

    pub fn is_fused(self, field: usize) -> bool {
        self.all().any(|fused| fused == field)
    }
}

/// One entry for each of `walls`, with the values that it holds the field at.
fn held<T>(walls: &[Entry<T>], values: fn(&T) -> Option<Formula>) -> Vec<Entry<Option<Formula>>> {
    walls.iter().map(|wall| Entry { on: wall.on.clone(), condition: values(&wall.condition) }).collect()
}

pub fn velocity(
    degree: usize,
    entries: usize,
    physics: &Physics,
    walls: &[Entry<VelocityCondition>],
) -> Field {
    let role = Role::Evolves { diffusivity: physics.viscosity, energy_weight: 1.0 };
    Field {
        entries,
        support: Support::Fluid,
        held: held(walls, VelocityCondition::given),
        sticks: true,
        ..Field::scalar(VELOCITY, "velocity", degree, role)
    }
}

/// Its invariant is -(div u, q), which starts from u⁰'s, and in each step changes sign or vanishes.
pub fn pressure(degree: usize, units: &Units) -> Field {
    let mut field = Field::scalar(PRESSURE, "pressure", degree, Role::Constrains);
    field.quantities[0].unit = units.density;
    Field { support: Support::Fluid, has_invariant: true, ..field }
}

/// Its invariant is (B, C) as the sources alone change it, since on a gradient C nothing else acts.
pub fn magnetic(
    order: usize,
    entries: usize,
    physics: &Physics,
    units: &Units,
    walls: &[Entry<MagneticCondition>],
) -> Field {
    let role = Role::Evolves { diffusivity: physics.resistivity, energy_weight: physics.magnetic_weight() };
    let mut field = Field::scalar(MAGNETIC, "magnetic_field", order, role);
    let unit = 1.0 / units.permeability;
    field.quantities.push(Quantity { symbol: CURRENT, dataset: "current_density", reads: Reads::Curl, unit });
    Field {
        family: Family::Nedelec,
        entries,
        held: held(walls, MagneticCondition::given),
        has_invariant: true,
        is_weighted: true,
        ..field
    }
}

/// The `magnetic` field in the limit Rm → 0, where it is only the vector potential of the current.
pub fn inductionless(magnetic: Field) -> Field {
    Field { is_instant: true, has_invariant: false, initial: None, exact: None, ..magnetic }
}

/// It has the velocity's `degree`, and follows the fields of the flow. Its work on the flow is counted as a source's.
pub fn temperature(degree: usize, diffusivity: f64, walls: &[Entry<HeatCondition>]) -> Field {
    let role = Role::Evolves { diffusivity, energy_weight: 0.0 };
    Field {
        held: held(walls, HeatCondition::given),
        ..Field::scalar(TEMPERATURE, "temperature", degree, role)
    }
}

/// The electric potential, which is derived from the fields.
pub const POTENTIAL: Quantity =
    Quantity { symbol: "phi", dataset: "potential", reads: Reads::Value, unit: 1.0 };
