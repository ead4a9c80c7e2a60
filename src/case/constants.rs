//! Evaluates `[constants]`, each after those that it mentions.

use std::collections::BTreeMap;

use crate::case::document::{Content, Node, Origin};
use crate::case::values::Real;
use crate::error::{Error, Result};
use crate::formula::{self, Formula, spelling};

struct Constant<'a> {
    name: &'a str,
    value: &'a Real,
    origin: &'a Origin,
    /// The constants that it mentions and that have not been looked at yet.
    needs: Vec<usize>,
    in_progress: bool,
}

impl Constant<'_> {
    fn key(&self) -> String {
        format!("constants.{}", self.name)
    }
}

pub fn evaluate(root: &Node, definitions: &BTreeMap<String, Real>) -> Result<BTreeMap<String, f64>> {
    let mut constants = collect(root, definitions)?;
    // With every name present from the start, any of them can be suggested for a misspelt one.
    let mut values: BTreeMap<_, _> = definitions.keys().map(|name| (name.clone(), f64::NAN)).collect();
    let mut done = vec![false; constants.len()];
    for first in 0..constants.len() {
        let mut chain = vec![first];
        while let Some(&current) = chain.last().filter(|&&current| !done[current]) {
            constants[current].in_progress = true;
            match constants[current].needs.pop() {
                Some(need) if done[need] => {}
                Some(need) if constants[need].in_progress => return Err(cycle(&constants, &chain, need)),
                Some(need) => chain.push(need),
                None => {
                    let constant = &constants[current];
                    let origin = constant.origin.with_key(&constant.key());
                    let value = number(constant.value, &values, &origin)?;
                    if !value.is_finite() {
                        return Err(Error::input(format!("{origin}: must be finite, not {value}")));
                    }
                    values.insert(constant.name.to_owned(), value);
                    done[current] = true;
                    chain.pop();
                }
            }
        }
    }
    Ok(values)
}

/// The value of a number, or of a formula of constants alone.
pub fn number(value: &Real, constants: &BTreeMap<String, f64>, origin: &str) -> Result<f64> {
    match value {
        Real::Number(number) => Ok(*number),
        Real::Formula(text) => Formula::parse(&[text], constants, origin)?.as_number().ok_or_else(|| {
            Error::input(format!("{origin}: must be a constant, so it cannot use x, y, z or t"))
        }),
    }
}

fn collect<'a>(root: &'a Node, definitions: &'a BTreeMap<String, Real>) -> Result<Vec<Constant<'a>>> {
    let Some(Node { content: Content::Table(entries), .. }) = root.get("constants") else {
        return Ok(Vec::new());
    };
    let index: BTreeMap<_, _> =
        entries.iter().enumerate().map(|(index, (name, _))| (name.as_str(), index)).collect();
    let constant = |(name, node): &'a (String, Node)| {
        let value = &definitions[name];
        let needs = match value {
            Real::Number(_) => Vec::new(),
            Real::Formula(text) => {
                formula::names_in(text).iter().filter_map(|name| index.get(name).copied()).collect()
            }
        };
        let constant = Constant { name, value, origin: &node.origin, needs, in_progress: false };
        match formula::objection_to_name(name) {
            Some(objection) => {
                Err(node.origin.error(&constant.key(), format!("choose another name: {objection}")))
            }
            None => Ok(constant),
        }
    };
    entries.iter().map(constant).collect()
}

fn cycle(constants: &[Constant], chain: &[usize], start: usize) -> Error {
    let circle = chain.iter().skip_while(|&&link| link != start).chain([&start]);
    let names: Vec<_> = circle.map(|&link| constants[link].name).collect();
    let message = format!(
        "is defined by itself: {}. Give one of these a number",
        spelling::abridged(&names.join(" -> "))
    );
    constants[start].origin.error(&constants[start].key(), message)
}
