//! Users' formulas in x, y, z and t, compiled for evaluation on many points at once.
//!
//! The parser is our own because the maintained crates either give -2^2 = 4 or have a licence
//! that does not fit, and none of them evaluates a vector's components together over arrays.

mod departure;
mod enclosure;
mod graph;
mod interval;
mod lexer;
mod noise;
mod operation;
mod parser;
mod program;
pub mod spelling;
#[cfg(test)]
mod tests;
mod trace;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result};
pub use departure::Departure;
use departure::Search;
use graph::{Graph, NodeId};
use lexer::{Kind, SyntaxError};
use program::Program;
use trace::Trace;

/// A scalar or vector function of position and time. Clones share their storage.
#[derive(Clone)]
pub struct Formula(Arc<Compiled>);

struct Compiled {
    graph: Graph,
    outputs: Vec<NodeId>,
    program: Program,
    origin: String,
}

/// The names that a formula may use beside x, y, z, t and pi.
#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    pub constants: &'a BTreeMap<String, f64>,
    /// Scalars.
    pub formulas: &'a BTreeMap<String, Formula>,
    /// `evaluate_with` takes their values.
    pub variables: &'a [String],
}

impl Formula {
    /// Compiles the components together. `origin` begins every message about the formula.
    pub fn parse(components: &[&str], constants: &BTreeMap<String, f64>, origin: &str) -> Result<Self> {
        Self::parse_with(
            components,
            Vocabulary { constants, formulas: &BTreeMap::new(), variables: &[] },
            origin,
        )
    }

    /// The same with further names.
    pub fn parse_with(components: &[&str], vocabulary: Vocabulary, origin: &str) -> Result<Self> {
        let mut graph = Graph::default();
        let mut outputs = Vec::new();
        for (component, text) in components.iter().enumerate() {
            let place = place(origin, component, components.len());
            let root =
                parser::parse(text, vocabulary, &mut graph).map_err(|error| explain(&place, text, &error))?;
            if let Some(value) = graph.value(root).filter(|value| !value.is_finite()) {
                let text = spelling::abridged(text);
                return Err(Error::input(format!("{place}: `{text}` gives {}", non_finite(value, ""))));
            }
            outputs.push(root);
        }
        Ok(Self::compile(graph, outputs, 3 + vocabulary.variables.len(), origin))
    }

    /// The same values at every point and time.
    pub fn constant(values: &[f64]) -> Self {
        let mut graph = Graph::default();
        let outputs = values.iter().map(|&value| graph.number(value)).collect();
        Self::compile(graph, outputs, 3, "a constant")
    }

    fn compile(graph: Graph, outputs: Vec<NodeId>, inputs: usize, origin: &str) -> Self {
        let program = Program::compile(&graph, &outputs, inputs);
        Self(Arc::new(Compiled { graph, outputs, program, origin: origin.to_owned() }))
    }

    /// Whether the two are one expression, however they are spelled.
    pub fn is_same(&self, other: &Self) -> bool {
        self.0.program == other.0.program
    }

    pub fn components(&self) -> usize {
        self.0.outputs.len()
    }

    pub fn depends_on_position(&self) -> bool {
        self.0.program.depends_on_position()
    }

    pub fn depends_on_time(&self) -> bool {
        self.0.program.depends_on_time()
    }

    /// Whether every component is the constant 0.
    pub fn is_zero(&self) -> bool {
        self.0.outputs.iter().all(|&output| self.0.graph.value(output) == Some(0.0))
    }

    /// The value of a scalar that depends on neither position nor time.
    pub fn as_number(&self) -> Option<f64> {
        match self.0.outputs[..] {
            [output] => self.0.graph.value(output),
            _ => None,
        }
    }

    /// Where the user wrote it, such as `case.toml:12: initial.u`.
    pub fn origin(&self) -> &str {
        &self.0.origin
    }

    /// This formula with every component multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut graph = self.0.graph.clone();
        let factor = graph.number(factor);
        let outputs =
            self.0.outputs.iter().map(|&id| graph.apply(operation::MULTIPLY, &[id, factor])).collect();
        Self::compile(graph, outputs, self.0.program.inputs, self.origin())
    }

    /// Fills `values[point * components + component]`, and refuses any that is not finite.
    ///
    /// Each call allocates its registers, so pass many points at once.
    pub fn evaluate(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) -> Result<()> {
        self.evaluate_with(points.as_flattened(), time, values)
    }

    /// `evaluate`, where each point has its coordinates and then the further variables.
    pub fn evaluate_with(&self, points: &[f64], time: f64, values: &mut [f64]) -> Result<()> {
        let components = self.components();
        let inputs = self.0.program.inputs;
        assert_eq!(
            values.len() * inputs,
            points.len() * components,
            "one value for each point and component"
        );
        self.0.program.run(points, time, values);
        let Some(index) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let [x, y, z] = std::array::from_fn(|axis| points[index / components * inputs + axis]);
        Err(Error::input(format!(
            "{}: the formula gives {}",
            place(self.origin(), index % components, components),
            non_finite(values[index], &format!(" at (x, y, z) = ({x}, {y}, {z}), t = {time}")),
        )))
    }

    /// The values at `points`, each filled up with zeros.
    pub fn vectors(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let mut values = vec![0.0; points.len() * self.components()];
        self.evaluate(points, time, &mut values)?;
        let padded = |value: &[f64]| std::array::from_fn(|i| value.get(i).copied().unwrap_or(0.0));
        Ok(values.chunks_exact(self.components()).map(padded).collect())
    }

    /// The value of a formula that does not depend on position, filled up with zeros.
    pub fn at_time(&self, time: f64) -> Result<[f64; 3]> {
        Ok(self.vectors(&[[0.0; 3]], time)?[0])
    }

    /// The most by which any component, at any of `points`, leaves the range between its values at the two
    /// `times`, in between them; and when.
    ///
    /// The result is a value that the formula takes, and at least half of the largest unless the search
    /// uses up its budget. Sizes up to `negligible`, rounding errors and values that are not finite do not
    /// count.
    pub fn excursion(&self, points: &[[f64; 3]], times: [f64; 2], negligible: f64) -> Option<Departure> {
        Search::new(self.trace()?, times, &times, negligible).largest_at(points)
    }

    /// The most by which any component, at any of `points`, differs from its value at the first of the
    /// `times`, up to the second; and when. What `excursion` says of its result holds here too.
    pub fn departure(&self, points: &[[f64; 3]], times: [f64; 2], negligible: f64) -> Option<Departure> {
        Search::new(self.trace()?, times, &times[..1], negligible).largest_at(points)
    }

    /// The formula as a function of time, if it is one.
    fn trace(&self) -> Option<Trace<'_>> {
        self.depends_on_time().then(|| Trace::new(&self.0.graph, &self.0.outputs))
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Formula").field("origin", &self.0.origin).field("program", &self.0.program).finish()
    }
}

/// The names that `text` mentions. A formula that cannot be read mentions none.
pub fn names_in(text: &str) -> Vec<&str> {
    let tokens = lexer::tokens(text).unwrap_or_default();
    tokens.iter().filter(|token| token.kind == Kind::Name).map(|token| token.text).collect()
}

/// Why `name` cannot be the name of a constant, if it cannot.
pub fn objection_to_name(name: &str) -> Option<&'static str> {
    if !lexer::is_name(name) {
        Some("a name is letters, digits and `_`, and does not begin with a digit")
    } else if parser::VARIABLES.contains(&name) {
        Some("x, y, z, t and pi are reserved")
    } else {
        operation::function(name).map(|_| "it is reserved for the function")
    }
}

fn place(origin: &str, component: usize, components: usize) -> String {
    match ["x", "y", "z"].get(component) {
        _ if components == 1 => origin.to_owned(),
        Some(axis) => format!("{origin}, {axis} component"),
        None => format!("{origin}, component {}", component + 1),
    }
}

fn non_finite(value: f64, at: &str) -> String {
    if value.is_nan() {
        format!("NaN{at}. Look for 0/0, or a root, power or logarithm of a negative number")
    } else {
        format!("infinity{at}. Look for a division by zero, log(0) or an overflow")
    }
}

/// The message, and below it the text around the fault with a mark.
fn explain(place: &str, text: &str, error: &SyntaxError) -> Error {
    const CONTEXT: usize = 40;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let (before, after) = text.split_at(error.offset);
    let skipped = before.chars().count().saturating_sub(CONTEXT);
    let mut left = String::from(if skipped > 0 { "..." } else { "" });
    left.extend(before.chars().skip(skipped).map(printable));
    let right: String = spelling::abridged(after).chars().map(printable).collect();
    let indent = " ".repeat(left.chars().count());
    Error::input(format!("{place}: {}\n    {left}{right}\n    {indent}^", error.message))
}
