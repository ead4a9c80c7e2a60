//! The continuous problem and its discretisation, validated and in the equations' own units.

use std::rc::Rc;

use super::fields::{Indices, MAGNETIC};
use super::kernel::Degrees;
use super::terms::Term;
use crate::field::{Entry, Field, Samples, position};
use crate::formula::Formula;
use crate::mesh::Names;

/// Which equations are solved.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    #[default]
    Induction,
    Hydrodynamic,
}

impl Model {
    pub fn is_implicit_by_default(self) -> bool {
        self != Self::Induction
    }

    pub fn default_scheme(self) -> Scheme {
        if self == Self::Induction { Scheme::GaoQiu } else { Scheme::Bdf2 }
    }
}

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
    Steady,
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

impl VelocityCondition {
    pub fn given(&self) -> Option<&Formula> {
        if let Self::Given(formula) = self { Some(formula) } else { None }
    }
}

impl MagneticCondition {
    pub fn given(&self) -> Option<&Formula> {
        if let Self::Tangential(formula) = self { Some(formula) } else { None }
    }

    /// The field that it names, at the wall or behind it.
    pub fn field(&self) -> Option<&Formula> {
        if let Self::ThinWall { outside, .. } = self { Some(outside) } else { self.given() }
    }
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

/// Everything that determines the discrete solution, but for the mesh and the time steps.
#[derive(Clone, Debug)]
pub struct Problem {
    pub physics: Physics,
    pub units: Units,
    pub scales: Scales,
    /// The table of fields, in the order in which vectors hold them. Sources are per unit mass.
    pub fields: Vec<Field>,
    /// The terms beside the fused ones, the walls', and each field's own mass and diffusion.
    pub terms: Vec<Rc<dyn Term>>,
    pub scheme: Scheme,
    /// Whether each step converges its nonlinear terms, in place of freezing the fields that carry.
    pub is_implicit: bool,
    pub project_initial: bool,
    /// One for each entry of the velocity's `Field::held`, and likewise for the magnetic field.
    pub velocity_walls: Vec<Entry<VelocityCondition>>,
    pub magnetic_walls: Vec<Entry<MagneticCondition>>,
    pub regions: Vec<Region>,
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
    pub fn field(&self, name: &str) -> Option<&Field> {
        position(&self.fields, name).map(|index| &self.fields[index])
    }

    pub(super) fn degrees(&self, dim: usize) -> Degrees {
        let index = Indices::of(&self.fields);
        let magnetic = index.magnetic.map_or(0, |field| self.fields[field].degree);
        Degrees { dim, velocity: self.fields[index.velocity].degree, magnetic }
    }

    /// Whether anything makes B differ from zero.
    pub fn has_field(&self) -> bool {
        let of_walls = self.magnetic_walls.iter().filter_map(|wall| wall.condition.field());
        self.field(MAGNETIC).is_some_and(|field| {
            field.initial.iter().chain(&field.source).chain(of_walls).any(|data| !data.is_zero())
        })
    }

    /// Every formula that is evaluated in each step.
    pub fn data(&self) -> impl Iterator<Item = &Formula> {
        let sources = self.fields.iter().filter_map(|field| field.source.as_ref());
        let held =
            self.fields.iter().flat_map(|field| &field.held).filter_map(|entry| entry.condition.as_ref());
        sources.chain(held).chain(self.magnetic_walls.iter().filter_map(|wall| wall.condition.field()))
    }

    /// For the log.
    pub fn describe_elements(&self, dim: usize) -> String {
        let Degrees { velocity, magnetic, .. } = self.degrees(dim);
        let mut parts = vec![format!("Taylor-Hood P{velocity}/P{}", velocity - 1)];
        parts.extend((magnetic > 0).then(|| format!("Nédélec of order {magnetic}")));
        let index = Indices::of(&self.fields);
        let others = self.fields.iter().enumerate().filter(|(field, _)| !index.is_fused(*field));
        parts.extend(others.map(|(_, field)| format!("{} of degree {}", field.name, field.degree)));
        parts.join(", ")
    }

    /// Those of the model, by their keys.
    pub fn coefficients(&self) -> Vec<(&'static str, f64)> {
        let Physics { viscosity, lorentz, resistivity, induction } = self.physics;
        let mut coefficients = vec![("viscosity", viscosity)];
        if self.field(MAGNETIC).is_some() {
            coefficients.extend([
                ("lorentz", lorentz),
                ("resistivity", resistivity),
                ("induction", induction),
            ]);
        }
        coefficients
    }

    /// The same, with the density and the regions' own.
    pub fn all_coefficients(&self) -> Vec<(String, f64)> {
        let of_fluid = self.coefficients().into_iter().chain([("density", self.units.density)]);
        let of_region = |(index, region): (usize, &Region)| {
            Some((format!("the resistivity of region {index}"), region.resistivity?))
        };
        of_fluid
            .map(|(name, value)| (name.to_owned(), value))
            .chain(self.regions.iter().enumerate().filter_map(of_region))
            .collect()
    }

    /// The summary's `dofs`, from each field's `counts`. It names B in every model, since scripts sum over it.
    pub fn named_dofs(&self, counts: &[f64]) -> serde_json::Value {
        let named = self.fields.iter().zip(counts).map(|(field, count)| (field.name, *count as u64));
        named.chain(self.field(MAGNETIC).is_none().then_some((MAGNETIC, 0))).collect()
    }
}
