//! What a model says about each of its fields.

use std::rc::Rc;

use crate::element::vector::{Vector, add_scaled};
use crate::element::{Element, Family};
use crate::error::Result;
use crate::formula::Formula;
use crate::mesh::{Counts, Names};

/// The cells in which a field exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Everywhere,
    Fluid,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It diffuses, and has a time derivative unless it is instant.
    Evolves {
        /// In the fluid.
        diffusivity: f64,
        /// The factor on half its squared norm in the energy; 0 if it does no work on the other fields.
        energy_weight: f64,
    },
    /// It is the multiplier of a constraint on the field before it.
    Constrains,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    Value,
    /// Of a Nédélec field.
    Curl,
}

/// Something that probes and snapshots read off a field.
#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    /// Its name in tables. A vector's columns end in `_x`, `_y` and `_z`.
    pub symbol: &'static str,
    /// Its name in snapshots.
    pub dataset: &'static str,
    pub reads: Reads,
    /// Turns the equations' units into the user's.
    pub unit: f64,
}

impl Quantity {
    /// The names of its numbers, of which it has 1 or 3.
    pub fn columns(&self, width: usize) -> Vec<String> {
        match width {
            1 => vec![self.symbol.to_owned()],
            _ => ["x", "y", "z"].map(|axis| format!("{}_{axis}", self.symbol)).into(),
        }
    }
}

/// A known function of position and time.
pub trait Background: std::fmt::Debug {
    fn at(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>>;
}

/// What the user set on some boundaries. Later entries override earlier ones.
#[derive(Clone, Debug)]
pub struct Entry<T> {
    pub on: Names,
    pub condition: T,
}

/// One row of a model's table.
#[derive(Clone, Debug)]
pub struct Field {
    /// In case keys, columns, checkpoints and PETSc's options.
    pub name: &'static str,
    pub family: Family,
    pub degree: usize,
    /// 1 for a scalar. A vector has one for each axis, or three in 2D.
    pub entries: usize,
    pub support: Support,
    pub role: Role,
    /// Whether it follows the other fields at once. It then has no mass term, and only its derivative means anything.
    pub is_instant: bool,
    /// What the user sees is this plus the field, or this alone if the field is instant.
    pub background: Option<Rc<dyn Background>>,
    /// Whether that sum, and its mass term, have the factor `Layout::weights`.
    pub is_weighted: bool,
    /// What is known of a scalar's gradient, from which `Layout::excess` follows.
    pub slope: Option<Formula>,
    /// The first is the field's own value.
    pub quantities: Vec<Quantity>,
    /// The boundaries on which it is held at a formula's values, or is free.
    pub held: Vec<Entry<Option<Formula>>>,
    /// Its values in all its cells, if it is given and not solved for.
    pub imposed: Option<Formula>,
    /// Whether it is held at zero on solids, and on the boundaries that no entry names.
    pub sticks: bool,
    /// Whether the equations keep something of it, which `Solution::ideal` follows.
    pub has_invariant: bool,
    pub initial: Option<Formula>,
    pub source: Option<Formula>,
    pub exact: Option<Formula>,
}

/// Where the field of that `name` stands in a table.
pub fn position(fields: &[Field], name: &str) -> Option<usize> {
    fields.iter().position(|field| field.name == name)
}

impl Field {
    /// A Lagrange scalar that lives everywhere, is free on the boundary, and starts from zero.
    pub fn scalar(name: &'static str, dataset: &'static str, degree: usize, role: Role) -> Self {
        Self {
            name,
            family: Family::Lagrange,
            degree,
            entries: 1,
            support: Support::Everywhere,
            role,
            is_instant: false,
            background: None,
            is_weighted: false,
            slope: None,
            quantities: vec![Quantity { symbol: name, dataset, reads: Reads::Value, unit: 1.0 }],
            held: Vec::new(),
            imposed: None,
            sticks: false,
            has_invariant: false,
            initial: None,
            source: None,
            exact: None,
        }
    }

    pub fn element(&self, dim: usize) -> Element {
        match self.family {
            Family::Lagrange => Element::lagrange(dim, self.degree),
            Family::Nedelec if self.entries > dim => Element::axial_nedelec(self.degree),
            Family::Nedelec => Element::nedelec(dim, self.degree),
        }
    }

    /// How many unknowns share one function of the element.
    pub fn components(&self) -> usize {
        if self.family == Family::Lagrange { self.entries } else { 1 }
    }

    /// Its unknowns on a mesh of this size, constrained ones included.
    pub fn dofs(&self, counts: &Counts) -> f64 {
        self.components() as f64 * counts.functions(self.element(counts.dim).per_entity)
    }

    /// Turns its values into the user's units.
    pub fn unit(&self) -> f64 {
        self.quantities[0].unit
    }

    pub fn evolves(&self) -> bool {
        self.role != Role::Constrains
    }

    /// Its initial formula plus its background at `time`: what is known of it before a run.
    pub fn given_at(&self, points: &[Vector], time: f64) -> Result<Vec<Vector>> {
        let mut sums = vec![[0.0; 3]; points.len()];
        let initial = self.initial.iter().map(|initial| initial.vectors(points, 0.0));
        for values in initial.chain(self.background.iter().map(|background| background.at(points, time))) {
            sums.iter_mut().zip(values?).for_each(|(sum, value)| add_scaled(sum, 1.0, value));
        }
        Ok(sums)
    }

    pub fn has_mass(&self) -> bool {
        self.evolves() && !self.is_instant
    }

    pub fn diffusivity(&self) -> f64 {
        if let Role::Evolves { diffusivity, .. } = self.role { diffusivity } else { 0.0 }
    }

    pub fn energy_weight(&self) -> f64 {
        if let Role::Evolves { energy_weight, .. } = self.role { energy_weight } else { 0.0 }
    }

    /// The numbers in each of its quantities: three for a vector, in 2D too.
    pub fn width(&self) -> usize {
        if self.entries > 1 { 3 } else { 1 }
    }
}
