//! The continuous problem and its discretisation, validated and in the equations' own units.

use std::rc::Rc;

use super::alternating::Alternating;
use super::applied::Applied;
use super::fields::{Indices, MAGNETIC, TEMPERATURE, VELOCITY};
use super::heat::{Heat, RegionHeat};
use super::kernel::Degrees;
use super::terms::Term;
use crate::element::vector::{Vector, norm};
use crate::error::Result;
use crate::field::{Entry, Field, position};
use crate::formula::Formula;
use crate::mesh::Names;

/// A field that changes is looked at so many times after the start.
const FORESEEN_TIMES: usize = 15;

/// Which equations are solved.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    #[default]
    Induction,
    Inductionless,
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
    /// The equations' electric field over the user's, which is -u×B where no current flows.
    pub fn electric_scale(&self) -> f64 {
        if self.induction == 0.0 { 1.0 } else { self.induction }
    }

    /// The inverse of the thickness of a Hartmann layer, on a wall that a `field` of this strength crosses.
    pub fn steepness(&self, field: f64) -> f64 {
        field * (self.lorentz * self.induction / (self.viscosity * self.resistivity)).sqrt()
    }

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
    /// No flow through it, and no normal derivative of the flow along it.
    Slip,
    /// No flow through it, and no shear stress. It differs from `Slip` where the wall is curved.
    StressFree,
    /// An open boundary at this pressure.
    Outflow(Formula),
    /// Developed flow, with this volume entering per unit time.
    FlowRate(Formula),
}

/// What is given of an electrode, as a formula in time.
#[derive(Clone, Debug)]
pub enum Feed {
    Potential(Formula),
    /// That which enters.
    Current(Formula),
}

impl Feed {
    pub fn formula(&self) -> &Formula {
        let (Self::Potential(formula) | Self::Current(formula)) = self;
        formula
    }
}

#[derive(Clone, Debug)]
pub enum MagneticCondition {
    Conducting,
    /// Pseudo-vacuum is the zero formula.
    Tangential(Formula),
    /// The tangential field is this, plus that of the currents which circulate inside.
    Insulating(Formula),
    /// A perfect conductor that is connected to a source.
    Electrode(Feed),
    /// A wall that carries the current sheet n × (B - `outside`).
    ThinWall {
        /// The conductance ratio times the reference length: the thickness of fluid that
        /// conducts as well as the wall. Positive.
        thickness: f64,
        outside: Formula,
    },
}

impl VelocityCondition {
    /// The user's formula in it.
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::Given(formula) | Self::Outflow(formula) | Self::FlowRate(formula) => Some(formula),
            Self::Slip | Self::StressFree => None,
        }
    }

    /// The values at which it holds the velocity. An inlet's profile is added to them.
    pub fn given(&self) -> Option<Formula> {
        match self {
            Self::Given(formula) => Some(formula.clone()),
            Self::FlowRate(_) => Some(Formula::constant(&[0.0; 3])),
            Self::Slip | Self::StressFree | Self::Outflow(_) => None,
        }
    }
}

impl MagneticCondition {
    /// The user's formula in it.
    pub fn formula(&self) -> Option<&Formula> {
        if let Self::Electrode(feed) = self { Some(feed.formula()) } else { self.field() }
    }

    /// The values at which it holds the tangential field.
    pub fn given(&self) -> Option<Formula> {
        self.field().filter(|_| !matches!(self, Self::ThinWall { .. })).cloned()
    }

    /// The field that it names, at the wall or behind it. A perfect conductor names none.
    pub fn field(&self) -> Option<&Formula> {
        match self {
            Self::Tangential(field) | Self::Insulating(field) | Self::ThinWall { outside: field, .. } => {
                Some(field)
            }
            Self::Conducting | Self::Electrode(_) => None,
        }
    }

    /// Whether there is an insulator behind it, whose field follows the currents inside.
    pub fn is_sealed(&self) -> bool {
        matches!(self, Self::Insulating(_))
            || matches!(self, Self::ThinWall { outside, .. } if outside.is_zero())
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
    /// An insulator's is infinite.
    pub resistivity: Option<f64>,
    /// Over the fluid's.
    pub permeability: Option<f64>,
    pub heat: RegionHeat,
    pub origin: String,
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
    /// Whether the modes of its steady state are to be found.
    pub seeks_modes: bool,
    /// One for each entry of the velocity's `Field::held`, and likewise for the magnetic field. With insulators, the first
    /// magnetic one is the default of their walls, and applies to no others.
    pub velocity_walls: Vec<Entry<VelocityCondition>>,
    pub magnetic_walls: Vec<Entry<MagneticCondition>>,
    pub regions: Vec<Region>,
    /// It is also the magnetic field's background.
    pub applied: Option<Rc<Applied>>,
    pub alternating: Option<Rc<Alternating>>,
    /// What a uniform force holds the fluid's mean velocity at, along the periodic directions.
    pub mean_velocity: Option<Formula>,
    /// The frame's angular velocity, unless it is zero.
    pub rotation: Option<Vector>,
    /// With it, the table has a temperature.
    pub heat: Option<Heat>,
}

impl Region {
    pub fn insulates(&self) -> bool {
        self.resistivity == Some(f64::INFINITY)
    }
}

impl Problem {
    pub fn has_insulators(&self) -> bool {
        self.regions.iter().any(Region::insulates)
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        position(&self.fields, name).map(|index| &self.fields[index])
    }

    pub(super) fn degrees(&self, dim: usize) -> Degrees {
        let index = Indices::of(&self.fields);
        let magnetic = index.magnetic.map_or(0, |field| self.fields[field].degree);
        Degrees { dim, components: self.components(), velocity: self.fields[index.velocity].degree, magnetic }
    }

    /// Of u and B.
    pub fn components(&self) -> usize {
        self.fields[Indices::of(&self.fields).velocity].entries
    }

    /// The velocity, if it is given and not solved for.
    pub fn given_flow(&self) -> Option<&Formula> {
        self.field(VELOCITY)?.imposed.as_ref()
    }

    pub fn is_inductionless(&self) -> bool {
        self.field(MAGNETIC).is_some_and(|field| field.is_instant)
    }

    /// Whether a temperature acts on the flow.
    pub fn is_buoyant(&self) -> bool {
        self.heat.as_ref().is_some_and(|heat| heat.buoyancy.is_some())
    }

    /// The rate at which the Coriolis force turns a velocity.
    pub fn coriolis(&self) -> f64 {
        2.0 * self.rotation.map_or(0.0, norm)
    }

    /// The bulk viscosity over the square of the nodes' distance. It holds back the flow that the Coriolis force would drive
    /// where the pressure's element cannot balance it. An inviscid flow has none, so that it keeps its energy.
    pub fn bulk_rate(&self) -> f64 {
        if self.physics.viscosity > 0.0 { self.coriolis() } else { 0.0 }
    }

    /// That viscosity in a cell of this `volume`, in a mesh of `dim` dimensions.
    pub fn bulk_viscosity(&self, dim: usize, volume: f64) -> f64 {
        self.bulk_rate() * self.degrees(dim).spacing_squared(volume)
    }

    /// What is known of B before a run, at some `points` and at times up to the `end`.
    pub fn foreseen_fields(&self, points: &[Vector], end: f64) -> Result<Vec<Vector>> {
        let Some(field) = self.field(MAGNETIC) else { return Ok(Vec::new()) };
        let varies =
            end.is_finite() && self.applied.as_ref().is_some_and(|applied| applied.depends_on_time());
        let later = (1..=FORESEEN_TIMES)
            .filter(|_| varies)
            .map(|instant| end * instant as f64 / FORESEEN_TIMES as f64);
        let at_times: Result<Vec<_>> =
            [0.0].into_iter().chain(later).map(|time| field.given_at(points, time)).collect();
        Ok(at_times?.concat())
    }

    /// Whether anything makes B differ from zero.
    pub fn has_field(&self) -> bool {
        let of_walls = self.magnetic_walls.iter().filter_map(|wall| wall.condition.formula());
        self.field(MAGNETIC).is_some_and(|field| {
            self.applied.is_some()
                || field.initial.iter().chain(&field.source).chain(of_walls).any(|data| !data.is_zero())
        })
    }

    /// The formulas that are evaluated in each step, beside the fields' sources and held values. Each comes with the field
    /// that it drives, and with the entry of that field's walls that has it, if one does.
    pub fn further_data(&self) -> Vec<(&Formula, &'static str, Option<usize>)> {
        let of_flow = self
            .velocity_walls
            .iter()
            .enumerate()
            .filter(|(_, wall)| !matches!(wall.condition, VelocityCondition::Given(_)));
        let of_field =
            self.magnetic_walls.iter().enumerate().filter(|(_, wall)| wall.condition.given().is_none());
        let mut data: Vec<_> = of_flow
            .filter_map(|(entry, wall)| Some((wall.condition.formula()?, VELOCITY, Some(entry))))
            .collect();
        data.extend(
            of_field.filter_map(|(entry, wall)| Some((wall.condition.formula()?, MAGNETIC, Some(entry)))),
        );
        data.extend(
            self.mean_velocity.iter().chain(self.given_flow()).map(|formula| (formula, VELOCITY, None)),
        );
        data.extend(
            self.applied
                .iter()
                .flat_map(|applied| applied.formulas())
                .map(|formula| (formula, MAGNETIC, None)),
        );
        if let Some(heat) = &self.heat {
            let walls = heat.walls.iter().enumerate().filter(|(_, wall)| wall.condition.factors().is_some());
            data.extend(walls.map(|(entry, wall)| (wall.condition.formula(), TEMPERATURE, Some(entry))));
            data.extend(
                self.regions
                    .iter()
                    .filter_map(|region| Some((region.heat.source.as_ref()?, TEMPERATURE, None))),
            );
            data.extend(heat.buoyancy.iter().map(|formula| (formula, VELOCITY, None)));
        }
        data
    }

    /// Every formula that is evaluated in each step.
    pub fn data(&self) -> impl Iterator<Item = &Formula> {
        let sources = self.fields.iter().filter_map(|field| field.source.as_ref());
        let held =
            self.fields.iter().flat_map(|field| &field.held).filter_map(|entry| entry.condition.as_ref());
        sources.chain(held).chain(self.further_data().into_iter().map(|(formula, ..)| formula))
    }

    /// For the log.
    pub fn describe_elements(&self, dim: usize) -> String {
        let Degrees { velocity, magnetic, .. } = self.degrees(dim);
        let mut parts = vec![format!("Taylor-Hood P{velocity}/P{}", velocity - 1)];
        parts.extend((magnetic > 0).then(|| format!("Nédélec of order {magnetic}")));
        parts.extend((self.components() > dim).then(|| "three components".to_owned()));
        let index = Indices::of(&self.fields);
        let others = self
            .fields
            .iter()
            .enumerate()
            .filter(|(field, _)| !index.is_fused(*field) || Some(*field) == index.temperature);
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
        coefficients.extend(self.field(TEMPERATURE).map(|field| ("heat.diffusivity", field.diffusivity())));
        coefficients
    }

    /// The same, with the other numbers that the equations depend on.
    pub fn all_coefficients(&self) -> Vec<(String, f64)> {
        let mut of_fluid = self.coefficients();
        of_fluid.push(("density", self.units.density));
        of_fluid.extend(self.rotation.into_iter().flat_map(|rotation| {
            ["rotation along x", "rotation along y", "rotation along z"].into_iter().zip(rotation)
        }));
        of_fluid.extend(
            self.alternating.as_ref().map(|alternating| ("the angular frequency", alternating.frequency)),
        );
        if let Some(heat) = &self.heat {
            let buoyancy = heat.buoyancy.as_ref().and_then(|buoyancy| buoyancy.at_time(0.0).ok());
            of_fluid.extend([
                ("the heat capacity", heat.unit),
                ("heat.reference", heat.reference),
                ("the buoyancy's size", buoyancy.map_or(0.0, norm)),
            ]);
        }
        let mut all: Vec<_> = of_fluid.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        for (index, Region { resistivity, permeability, heat, .. }) in self.regions.iter().enumerate() {
            let own = [
                ("resistivity", resistivity.filter(|value| value.is_finite())),
                ("conductivity", resistivity.filter(|value| value.is_infinite()).map(|_| 0.0)),
                ("permeability", *permeability),
                ("heat conductivity", heat.conductivity),
                ("heat capacity", heat.capacity.as_ref().map(|(ratio, _)| *ratio)),
            ];
            all.extend(
                own.into_iter()
                    .filter_map(|(name, value)| Some((format!("the {name} of region {index}"), value?))),
            );
        }
        all
    }

    /// The summary's `dofs`, from each field's `counts`. It names B in every model, since scripts sum over it.
    pub fn named_dofs(&self, counts: &[f64]) -> serde_json::Value {
        let named = self.fields.iter().zip(counts).map(|(field, count)| (field.name, *count as u64));
        named.chain(self.field(MAGNETIC).is_none().then_some((MAGNETIC, 0))).collect()
    }
}
