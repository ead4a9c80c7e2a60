//! The continuous problem and its discretisation, validated and in the equations' own units.

use crate::element::Element;
use crate::formula::Formula;
use crate::mesh::Counts;

/// The four coefficients of the equations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Physics {
    pub viscosity: f64,
    pub lorentz: f64,
    pub resistivity: f64,
    /// Zero only if `lorentz` is.
    pub induction: f64,
}

impl Physics {
    /// The factor on ½‖B‖² in the energy that the equations preserve.
    pub fn magnetic_weight(&self) -> f64 {
        if self.induction == 0.0 { 1.0 } else { self.lorentz / self.induction }
    }
}

/// Turns the equations' quantities into the user's. The factors are 1 unless the case is in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    /// Multiplies pressures, forces and energies.
    pub density: f64,
    /// Divides curl B to give the current density.
    pub permeability: f64,
    pub are_si: bool,
}

/// The scales that the dimensionless numbers are formed with, where the user gives them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scales {
    pub length: Option<f64>,
    pub velocity: Option<f64>,
}

/// A time-stepping scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    GaoQiu,
    CrankNicolson,
    Bdf2,
    BackwardEuler,
}

/// Names of boundaries or regions, not yet checked against the mesh.
#[derive(Clone, Debug)]
pub struct Names {
    pub names: Vec<String>,
    /// Where the user wrote them, to begin messages with.
    pub origin: String,
}

#[derive(Clone, Debug)]
pub enum VelocityCondition {
    /// No-slip is the zero formula.
    Given(Formula),
    Slip,
    Outflow,
}

#[derive(Clone, Debug)]
pub enum MagneticCondition {
    Conducting,
    /// Pseudo-vacuum is the zero formula.
    Tangential(Formula),
    /// A wall that carries the current sheet n × (B - `outside`).
    ThinWall {
        /// The conductance ratio times the reference length: the thickness of fluid that
        /// conducts as well as the wall. Positive.
        thickness: f64,
        outside: Formula,
    },
}

/// One `[[boundary]]` entry. What it leaves unset, earlier entries decide.
#[derive(Clone, Debug)]
pub struct Boundary {
    pub on: Names,
    pub velocity: Option<VelocityCondition>,
    pub magnetic: Option<MagneticCondition>,
}

#[derive(Clone, Debug)]
pub enum Selection {
    Named(Names),
    /// The cells at whose centroid the formula is not zero.
    Where(Formula),
}

/// One `[[region]]` entry. What it leaves unset, earlier entries decide.
#[derive(Clone, Debug)]
pub struct Region {
    pub cells: Selection,
    pub solid: Option<bool>,
    pub resistivity: Option<f64>,
}

/// Known solutions to measure errors against.
#[derive(Clone, Debug, Default)]
pub struct Exact {
    pub velocity: Option<Formula>,
    pub pressure: Option<Formula>,
    pub magnetic: Option<Formula>,
}

/// Everything that determines the discrete solution, but for the mesh and the time steps.
#[derive(Clone, Debug)]
pub struct Problem {
    pub physics: Physics,
    pub units: Units,
    pub scales: Scales,
    /// 2 to 4.
    pub velocity_degree: usize,
    /// 1 to 3.
    pub magnetic_order: usize,
    pub scheme: Scheme,
    pub initial_velocity: Formula,
    pub initial_magnetic: Formula,
    pub project_initial: bool,
    /// The body force f, per unit mass.
    pub force: Formula,
    /// The source g of the induction equation.
    pub magnetic_source: Formula,
    pub boundaries: Vec<Boundary>,
    pub regions: Vec<Region>,
    pub exact: Exact,
}

/// Points at which the fields are sampled: one for a probe, several for a line.
#[derive(Clone, Debug)]
pub struct Samples {
    pub name: String,
    pub points: Vec<[f64; 3]>,
    pub origin: String,
}

/// A part of the boundary to integrate over.
#[derive(Clone, Debug)]
pub struct Surface {
    pub name: String,
    pub on: Names,
}

/// What the user wants measured.
#[derive(Clone, Debug, Default)]
pub struct Measurements {
    pub probes: Vec<Samples>,
    pub lines: Vec<Samples>,
    pub flow_rates: Vec<Surface>,
    pub forces: Vec<Surface>,
}

impl Problem {
    /// The elements of velocity, pressure and magnetic field, each with its number of components.
    pub fn elements(&self, dim: usize) -> [(Element, usize); 3] {
        [
            (Element::lagrange(dim, self.velocity_degree), dim),
            (Element::lagrange(dim, self.velocity_degree - 1), 1),
            (Element::nedelec(dim, self.magnetic_order), 1),
        ]
    }

    /// The unknowns of each field on a mesh of this size, constrained ones included.
    pub fn dofs(&self, counts: &Counts) -> [f64; 3] {
        self.elements(counts.dim)
            .map(|(element, components)| components as f64 * counts.functions(element.per_entity))
    }

    /// Whether anything makes B differ from zero.
    pub fn has_field(&self) -> bool {
        let drives = |condition: &MagneticCondition| match condition {
            MagneticCondition::Conducting => false,
            MagneticCondition::Tangential(field) | MagneticCondition::ThinWall { outside: field, .. } => {
                !field.is_zero()
            }
        };
        !self.initial_magnetic.is_zero()
            || !self.magnetic_source.is_zero()
            || self.boundaries.iter().filter_map(|entry| entry.magnetic.as_ref()).any(drives)
    }
}
