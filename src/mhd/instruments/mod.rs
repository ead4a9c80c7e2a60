//! What the user wants measured, in the user's units.

mod forces;
mod heat;
mod integrals;
mod pieces;
mod plane;
mod sections;
mod sheets;

use forces::Forces;
use heat::HeatGauge;
pub use integrals::variables;
use pieces::Piece;
use sections::Surface;

use super::potential::Potential;
use super::{Diagnostics, Discretization};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::field::{Derived, Sampler, Samples, Scene, Solution};
use crate::formula::Formula;
use crate::mesh::Names;

/// A named measurement's columns.
pub type Record<'a> = (&'a str, Vec<(&'static str, f64)>);

/// Where a section lies.
#[derive(Clone, Debug)]
pub enum Cut {
    On(Names),
    Plane { point: Vector, normal: Vector, origin: String },
}

#[derive(Clone, Debug)]
pub struct Section {
    pub name: String,
    pub cut: Cut,
}

#[derive(Clone, Debug)]
pub struct Force {
    pub name: String,
    pub on: Names,
    /// The point that the torque is taken about.
    pub about: Vector,
}

#[derive(Clone, Debug)]
pub struct Integral {
    pub name: String,
    /// In the `variables`.
    pub of: Formula,
    pub needs_potential: bool,
    /// Regions or surfaces. The default is the whole mesh.
    pub on: Option<Names>,
}

#[derive(Clone, Debug, Default)]
pub struct Measurements {
    pub probes: Vec<Samples>,
    pub lines: Vec<Samples>,
    pub flow_rates: Vec<Section>,
    pub sections: Vec<Section>,
    pub forces: Vec<Force>,
    pub integrals: Vec<Integral>,
}

impl Measurements {
    /// Whether the potential is needed after every step.
    pub fn follow_potential(&self) -> bool {
        !self.probes.is_empty()
            || !self.sections.is_empty()
            || self.integrals.iter().any(|integral| integral.needs_potential)
    }
}

pub struct Instruments {
    pub probes: Sampler,
    pub lines: Sampler,
    flow_rates: Vec<Surface>,
    sections: Vec<Surface>,
    forces: Forces,
    /// Only if there are sections.
    heat: Option<HeatGauge>,
    integrals: Vec<(Integral, Vec<Piece>)>,
    /// Whether each step's records need what `derive` gives.
    pub need_derived: bool,
    /// It is made when it is first needed.
    potential: Option<Potential>,
}

impl Discretization {
    pub fn scene<'a>(&'a self, solution: &'a Solution, derived: &'a [Derived]) -> Scene<'a> {
        Scene {
            derived,
            sampled: self.eddies().map(|eddies| eddies as _),
            ..Scene::new(self.layout(), &solution.values, solution.time)
        }
    }
}

impl Instruments {
    /// Collective.
    pub fn new(discretization: &Discretization, wanted: &Measurements) -> Result<Self> {
        let layout = discretization.layout();
        let cut = |sections: &[Section], needs_fluid: bool| -> Result<Vec<_>> {
            sections.iter().map(|section| Surface::new(discretization, section, needs_fluid)).collect()
        };
        let integral =
            |integral: &Integral| Ok((integral.clone(), integrals::pieces(layout, integral.on.as_ref())?));
        Ok(Self {
            probes: Sampler::new(layout, &wanted.probes)?,
            lines: Sampler::new(layout, &wanted.lines)?,
            flow_rates: cut(&wanted.flow_rates, true)?,
            sections: cut(&wanted.sections, false)?,
            forces: Forces::new(discretization, &wanted.forces)?,
            heat: discretization
                .index
                .temperature
                .filter(|_| !wanted.sections.is_empty())
                .map(|field| HeatGauge::new(discretization, field)),
            integrals: wanted.integrals.iter().map(integral).collect::<Result<_>>()?,
            need_derived: wanted.follow_potential(),
            potential: None,
        })
    }

    /// The quantities that take a solve of their own. Collective.
    pub fn derive(&mut self, discretization: &Discretization, solution: &Solution) -> Result<Vec<Derived>> {
        let Some(field) = discretization.index.magnetic else { return Ok(Vec::new()) };
        let potential = self.potential.get_or_insert_with(|| Potential::new(discretization, field));
        Ok(vec![potential.of(discretization, discretization.scene(solution, &[]))?])
    }

    /// Of a state that has these `diagnostics`. Collective.
    pub fn sections(
        &self,
        discretization: &Discretization,
        scene: Scene,
        diagnostics: &Diagnostics,
    ) -> Result<Vec<Record<'_>>> {
        let heat = self
            .heat
            .as_ref()
            .zip(diagnostics.heat.as_ref())
            .map(|(gauge, report)| gauge.read(discretization, scene, report));
        sections::measure(discretization, scene, &self.sections, heat.as_ref())
    }

    /// Collective.
    pub fn flow_rates(&self, discretization: &Discretization, scene: Scene) -> Result<Vec<Record<'_>>> {
        let mut records = sections::measure(discretization, scene, &self.flow_rates, None)?;
        records.iter_mut().for_each(|(_, columns)| columns.retain(|(name, _)| *name == sections::FLOW_RATE));
        Ok(records)
    }

    /// Of a state that has these `diagnostics`. Collective.
    pub fn forces(
        &self,
        discretization: &Discretization,
        scene: Scene,
        diagnostics: &Diagnostics,
    ) -> Result<Vec<Record<'_>>> {
        self.forces.measure(discretization, scene, diagnostics.reaction.as_ref())
    }

    /// Collective.
    pub fn integrals(&self, scene: Scene) -> Result<Vec<Record<'_>>> {
        self.integrals
            .iter()
            .map(|(integral, pieces)| {
                Ok((integral.name.as_str(), integrals::measure(scene, &integral.of, pieces)?))
            })
            .collect()
    }
}
