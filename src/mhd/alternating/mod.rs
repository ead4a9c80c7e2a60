//! An applied field that alternates far faster than the flow changes. The currents that it induces are solved for once, in the
//! frequency domain. Their mean force and heat then act as sources.

mod effects;
mod review;
mod solve;

use std::rc::Rc;

use super::Discretization;
use super::applied::Applied;
use super::instruments::Record;
use crate::element::vector::{Vector, add_scaled, cross, dot, scale};
use crate::error::Result;
use crate::field::{Background, Bases, CellFields, Layout, Quantity, Reads, Sampled};
use crate::solver::settings::SolverSettings;
use crate::verdict::Finding;

/// `[alternating]`
#[derive(Debug)]
pub struct Alternating {
    /// The angular one, ω.
    pub frequency: f64,
    /// The factors on cos ωt and on sin ωt.
    pub parts: [Applied; 2],
    /// Whether the case says how strong a field the currents make. If not, there is no skin effect.
    pub knows_induced: bool,
    pub origin: String,
}

impl Alternating {
    /// What the user sees of it, each with its width.
    pub const QUANTITIES: [(Quantity, usize); 4] = [
        (Quantity { symbol: "Bac", dataset: "magnetic_amplitude", reads: Reads::Value, unit: 1.0 }, 3),
        (Quantity { symbol: "Jac", dataset: "current_amplitude", reads: Reads::Curl, unit: 1.0 }, 3),
        (Quantity { symbol: "Fac", dataset: "mean_force", reads: Reads::Curl, unit: 1.0 }, 3),
        (Quantity { symbol: "Qac", dataset: "joule_heat", reads: Reads::Curl, unit: 1.0 }, 1),
    ];

    /// In a conductor of this `resistivity` and relative `permeability`.
    pub fn skin_depth(&self, resistivity: f64, permeability: f64) -> f64 {
        if self.knows_induced {
            (2.0 * resistivity / (permeability * self.frequency)).sqrt()
        } else {
            f64::INFINITY
        }
    }
}

/// The induced field, and what follows from it.
pub struct Eddies {
    alternating: Rc<Alternating>,
    /// The magnetic field's place in the table.
    field: usize,
    /// Local vectors of its parts in cos ωt and sin ωt.
    pub(super) parts: [Vec<f64>; 2],
    /// The share of those that adds to the applied field: 1, or next to nothing where there is no skin effect.
    felt: f64,
    /// By local cell: the heat per unit mass, over J².
    resistance: Vec<f64>,
    /// What turns J×B into a force per unit mass; and what turns that, and J, into the user's units.
    lorentz: f64,
    density: f64,
    current_unit: f64,
    /// The velocity's own rows of the mean force.
    pub(super) load: Vec<f64>,
    /// The mean heat of the whole mesh, per unit density.
    pub(super) power: f64,
    /// Each region's name, power, force and torque.
    regions: Vec<(String, [f64; 7])>,
    pub findings: Vec<Finding>,
    pub iterations: usize,
}

/// B and J at a point, as their parts in cos ωt and sin ωt.
struct Amplitudes {
    field: [Vector; 2],
    current: [Vector; 2],
}

impl Amplitudes {
    /// The mean of J×B.
    fn force(&self) -> Vector {
        let mut mean = scale(0.5, cross(self.current[0], self.field[0]));
        add_scaled(&mut mean, 0.5, cross(self.current[1], self.field[1]));
        mean
    }

    /// The mean of J².
    fn square(&self) -> f64 {
        0.5 * self.current.iter().map(|&part| dot(part, part)).sum::<f64>()
    }
}

impl Eddies {
    fn cells<'a>(&self, layout: Layout<'a>, cell: usize) -> [CellFields<'a>; 2] {
        self.parts.each_ref().map(|part| CellFields::new(layout, part, cell))
    }

    /// At some `points` of a local cell.
    fn amplitudes(&self, layout: Layout, cell: usize, points: &[&Bases]) -> Result<Vec<Amplitudes>> {
        let parts = self.cells(layout, cell);
        let places: Vec<Vector> = points.iter().map(|bases| parts[0].geometry.position(&bases.at)).collect();
        let applied =
            [self.alternating.parts[0].at(&places, 0.0)?, self.alternating.parts[1].at(&places, 0.0)?];
        let at = |(point, bases): (usize, &&Bases)| Amplitudes {
            field: [0, 1].map(|part| {
                let mut whole = applied[part][point];
                add_scaled(&mut whole, self.felt, parts[part].value(self.field, bases));
                scale(layout.weights[cell], whole)
            }),
            current: parts.each_ref().map(|part| part.curl(self.field, bases)),
        };
        Ok(points.iter().enumerate().map(at).collect())
    }

    /// The mean heat per unit mass, at some `points` of a local cell.
    pub(super) fn heat(&self, layout: Layout, cell: usize, points: &[Bases]) -> Vec<f64> {
        let parts = self.cells(layout, cell);
        let square = |bases| {
            parts
                .iter()
                .map(|part| part.curl(self.field, bases))
                .map(|current| dot(current, current))
                .sum::<f64>()
        };
        points.iter().map(|bases| 0.5 * self.resistance[cell] * square(bases)).collect()
    }

    /// In the user's units.
    pub fn records(&self) -> Vec<Record<'_>> {
        const COLUMNS: [&str; 7] =
            ["power", "force_x", "force_y", "force_z", "torque_x", "torque_y", "torque_z"];
        let of_region =
            |values: &[f64; 7]| COLUMNS.into_iter().zip(values.map(|value| self.density * value)).collect();
        self.regions.iter().map(|(name, values)| (name.as_str(), of_region(values))).collect()
    }

    /// In the user's units.
    pub fn total_power(&self) -> f64 {
        self.density * self.power
    }
}

impl Sampled for Eddies {
    fn quantities(&self) -> &[(Quantity, usize)] {
        &Alternating::QUANTITIES
    }

    fn read(&self, layout: Layout, cell: usize, points: &[&Bases], readings: &mut [Vec<f64>]) -> Result<()> {
        let amplitude = |[cos, sin]: [Vector; 2]| [0, 1, 2].map(|axis| cos[axis].hypot(sin[axis]));
        for (reading, at) in readings.iter_mut().zip(self.amplitudes(layout, cell, points)?) {
            reading.extend(amplitude(at.field));
            reading.extend(scale(self.current_unit, amplitude(at.current)));
            reading.extend(scale(self.density * self.lorentz, at.force()));
            reading.push(self.density * self.resistance[cell] * at.square());
        }
        Ok(())
    }
}

impl Discretization {
    /// Solves for the currents of the alternating field, if there is one. It must come before the first step. `memory` is what all
    /// ranks may use. Collective.
    pub fn alternate(&self, settings: SolverSettings, memory: f64) -> Result<Option<&Eddies>> {
        let Some((alternating, field)) = self.problem.alternating.clone().zip(self.index.magnetic) else {
            return Ok(None);
        };
        let Self { problem, materials, .. } = self;
        let solve::Induced { parts, felt, iterations } = self.induced_by(&alternating, settings, memory)?;
        let weight = problem.physics.magnetic_weight();
        let mut eddies = Eddies {
            alternating,
            field,
            parts,
            felt,
            resistance: materials.resistivity.iter().map(|resistivity| weight * resistivity).collect(),
            lorentz: problem.physics.lorentz,
            density: problem.units.density,
            current_unit: problem.units.permeability.recip(),
            load: Vec::new(),
            power: 0.0,
            regions: Vec::new(),
            findings: Vec::new(),
            iterations,
        };
        eddies.integrate(self)?;
        eddies.findings = eddies.review(self);
        self.heated.iter().for_each(|heated| heated.forget_samples());
        Ok(Some(self.eddies.get_or_init(|| eddies)))
    }
}
