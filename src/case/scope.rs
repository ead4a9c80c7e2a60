//! Turns one key's value into a number, point, formula or list of names, or into a located error.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::case::constants;
use crate::case::document::{Node, Origin};
use crate::case::values::{Name, OneOrMany, Real, Vector};
use crate::element::vector::{largest, unit};
use crate::error::{Error, Result};
use crate::formula::{Formula, Vocabulary};
use crate::mesh::Names;

/// The values that a real key may take.
#[derive(Clone, Copy)]
pub enum Range {
    Finite,
    Positive,
    NonNegative,
    PositiveOrInfinite,
    NonNegativeOrInfinite,
    Fraction,
}

impl Range {
    /// What `value` should have been, if it is out of range.
    fn objection(self, value: f64) -> Option<&'static str> {
        let (holds, wanted) = match self {
            Self::Finite => (value.is_finite(), "finite"),
            Self::Positive => (value > 0.0 && value.is_finite(), "positive and finite"),
            Self::NonNegative => (value >= 0.0 && value.is_finite(), "zero or positive, and finite"),
            Self::PositiveOrInfinite => (value > 0.0, "positive, or inf"),
            Self::NonNegativeOrInfinite => (value >= 0.0, "zero, positive or inf"),
            Self::Fraction => (value > 0.0 && value < 1.0, "greater than 0 and less than 1"),
        };
        (!holds).then_some(wanted)
    }
}

/// What is needed to read any key. Keys are dotted, with indices: `boundary.0.velocity`.
pub struct Scope<'a> {
    pub root: &'a Node,
    pub constants: BTreeMap<String, f64>,
    pub formulas: BTreeMap<String, Formula>,
    /// Unknown until a mesh file is read. Until then vectors may have two or three entries.
    pub dim: Option<usize>,
    /// `physics.components`
    pub components: Option<usize>,
}

impl Scope<'_> {
    /// Whether the user wrote the key.
    pub fn has(&self, key: &str) -> bool {
        self.root.get(key).is_some()
    }

    pub fn origin(&self, key: &str) -> String {
        self.root.origin_of(key).with_key(key)
    }

    pub fn error(&self, key: &str, message: impl Display) -> Error {
        self.root.origin_of(key).error(key, message)
    }

    /// Refuses the two keys together, and blames the one that came from `--set`, or else the second.
    pub fn exclusive(&self, first: &str, second: &str, remedy: &str) -> Result<()> {
        if !(self.has(first) && self.has(second)) {
            return Ok(());
        }
        let (blamed, other) = if matches!(self.root.origin_of(first), Origin::Set(_)) {
            (first, second)
        } else {
            (second, first)
        };
        Err(self.error(
            blamed,
            format!("cannot be combined with {other} ({}). {remedy}", self.root.origin_of(other)),
        ))
    }

    fn vocabulary<'a>(&'a self, variables: &'a [String]) -> Vocabulary<'a> {
        Vocabulary { constants: &self.constants, formulas: &self.formulas, variables }
    }

    /// Whether it is among the constants or the formulas.
    pub fn defines(&self, name: &str) -> bool {
        self.constants.contains_key(name) || self.formulas.contains_key(name)
    }

    pub fn real(&self, key: &str, value: &Real, range: Range) -> Result<f64> {
        let number = constants::number(value, self.vocabulary(&[]), &self.origin(key))?;
        match range.objection(number) {
            Some(wanted) => Err(self.error(key, format!("must be {wanted}, not {number:?}"))),
            None => Ok(number),
        }
    }

    pub fn optional_real(&self, key: &str, value: &Option<Real>, range: Range) -> Result<Option<f64>> {
        value.as_ref().map(|value| self.real(key, value, range)).transpose()
    }

    /// Writes the default back, for the record of the case as it ran.
    pub fn real_or(&self, key: &str, value: &mut Option<Real>, default: f64, range: Range) -> Result<f64> {
        self.real(key, value.get_or_insert(Real::Number(default)), range)
    }

    /// One number for each axis, and zero beyond the dimension.
    pub fn per_axis(&self, key: &str, values: &[Real], range: Range) -> Result<[f64; 3]> {
        self.check_length(key, values.len())?;
        let mut numbers = [0.0; 3];
        for (axis, (number, value)) in numbers.iter_mut().zip(values).enumerate() {
            *number = self.real(&format!("{key}.{axis}"), value, range)?;
        }
        Ok(numbers)
    }

    /// The same, of length 1.
    pub fn direction(&self, key: &str, values: &[Real]) -> Result<[f64; 3]> {
        let given = self.per_axis(key, values, Range::Finite)?;
        let largest = largest(&given);
        if largest == 0.0 {
            return Err(self.error(key, "is zero, and so has no direction"));
        }
        Ok(unit(given.map(|entry| entry / largest)))
    }

    /// Of u and B.
    pub fn components(&self) -> usize {
        self.components.or(self.dim).unwrap_or(3)
    }

    /// Refuses a `formula` of `key` that depends on position.
    pub fn uniform(&self, key: &str, formula: Formula) -> Result<Formula> {
        match formula.depends_on_position() {
            true => Err(self.error(key, "has one value for the whole, so it may use t but not x, y or z")),
            false => Ok(formula),
        }
    }

    /// A scalar formula in time.
    pub fn signal(&self, key: &str, value: &Real) -> Result<Formula> {
        self.uniform(key, self.scalar(key, value)?)
    }

    pub fn scalar(&self, key: &str, value: &Real) -> Result<Formula> {
        self.formula(key, std::slice::from_ref(value), &[])
    }

    /// A number for each component of u, and zero beyond those.
    pub fn fixed_vector(&self, key: &str, components: &[Real]) -> Result<[f64; 3]> {
        if !(2..=3).contains(&components.len()) {
            return Err(
                self.error(key, format!("needs {} entries, not {}", self.components(), components.len()))
            );
        }
        let formula = self.vector(key, &Vector::Components(components.to_vec()))?;
        if formula.depends_on_position() || formula.depends_on_time() {
            return Err(self.error(key, "is a constant, so it cannot use x, y, z or t"));
        }
        formula.at_time(0.0)
    }

    pub fn vector(&self, key: &str, value: &Vector) -> Result<Formula> {
        match value {
            Vector::Zero(_) => self.formula(key, &vec![Real::Number(0.0); self.components()], &[]),
            Vector::Components(components) => {
                match (self.components.or(self.dim), components.len()) {
                    (Some(2), 3) => Err(self.error(key, "needs 2 entries, since the mesh is 2D, not 3. For a third component, set physics.components = 3")),
                    (Some(3), 2) if self.dim != Some(3) => Err(self.error(key, "needs 3 entries, since physics.components is 3, not 2")),
                    (Some(3), 3) => Ok(()),
                    (_, length) => self.check_length(key, length),
                }?;
                self.formula(key, components, &[])
            }
        }
    }

    pub fn names(&self, key: &str, value: &OneOrMany<Name>) -> Result<Names> {
        let names: Vec<_> = value.as_slice().iter().map(Name::to_string).collect();
        if names.is_empty() {
            return Err(self.error(key, "needs at least one name"));
        }
        Ok(Names { names, origin: self.origin(key) })
    }

    /// It may use further `variables`.
    pub fn formula(&self, key: &str, components: &[Real], variables: &[String]) -> Result<Formula> {
        let text = |component: &Real| match component {
            // The shortest digits that read back to the same number.
            Real::Number(_) => Ok(format!("{:e}", self.real(key, component, Range::Finite)?)),
            Real::Formula(text) => Ok(text.clone()),
        };
        let texts = components.iter().map(text).collect::<Result<Vec<_>>>()?;
        Formula::parse_with(
            &texts.iter().map(String::as_str).collect::<Vec<_>>(),
            self.vocabulary(variables),
            &self.origin(key),
        )
    }

    pub fn check_length(&self, key: &str, length: usize) -> Result<()> {
        match self.dim {
            Some(dim) if dim != length => {
                Err(self.error(key, format!("needs {dim} entries, since the mesh is {dim}D, not {length}")))
            }
            _ => Ok(()),
        }
    }
}
