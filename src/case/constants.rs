//! Works out `[constants]` and `[formulas]`, each after those that it mentions.

use std::collections::BTreeMap;

use crate::case::document::{Content, Node};
use crate::case::values::{OneOrMany, Real};
use crate::error::{Error, Result};
use crate::formula::{self, Formula, Vocabulary, spelling};

/// Each holds a copy of those that it mentions, so a long chain would take long.
const MOST_FORMULAS: usize = 1000;

struct Definition<'a> {
    name: String,
    key: String,
    value: &'a Real,
}

impl Definition<'_> {
    fn origin(&self, root: &Node) -> String {
        root.origin_of(&self.key).with_key(&self.key)
    }
}

/// The names of a `table`, in the order written.
fn names<'a>(root: &'a Node, table: &str) -> Result<Vec<&'a str>> {
    let Some(Node { content: Content::Table(entries), .. }) = root.get(table) else { return Ok(Vec::new()) };
    let checked = |(name, node): &'a (String, Node)| match formula::objection_to_name(name) {
        Some(objection) => {
            Err(node.origin.error(&format!("{table}.{name}"), format!("choose another name: {objection}")))
        }
        None => Ok(name.as_str()),
    };
    entries.iter().map(checked).collect()
}

/// Calls `define` on each of the `definitions`, after those that it mentions.
fn in_order(
    root: &Node,
    definitions: &[Definition],
    mut define: impl FnMut(&Definition) -> Result<()>,
) -> Result<()> {
    let index: BTreeMap<_, _> =
        definitions.iter().enumerate().map(|(index, one)| (one.name.as_str(), index)).collect();
    let mentioned = |definition: &Definition| match definition.value {
        Real::Number(_) => Vec::new(),
        Real::Formula(text) => {
            formula::names_in(text).iter().filter_map(|name| index.get(name).copied()).collect()
        }
    };
    let mut needs: Vec<Vec<usize>> = definitions.iter().map(mentioned).collect();
    let (mut begun, mut done) = (vec![false; needs.len()], vec![false; needs.len()]);
    for first in 0..needs.len() {
        let mut chain = vec![first];
        while let Some(&current) = chain.last().filter(|&&current| !done[current]) {
            begun[current] = true;
            match needs[current].pop() {
                Some(need) if done[need] => {}
                Some(need) if begun[need] => {
                    let circle = chain.iter().skip_while(|&&link| link != need).chain([&need]);
                    let names: Vec<_> = circle.map(|&link| definitions[link].name.as_str()).collect();
                    return Err(Error::input(format!(
                        "{}: is defined by itself: {}. Give one of these a number",
                        definitions[need].origin(root),
                        spelling::abridged(&names.join(" -> "))
                    )));
                }
                Some(need) => chain.push(need),
                None => {
                    define(&definitions[current])?;
                    done[current] = true;
                    chain.pop();
                }
            }
        }
    }
    Ok(())
}

pub fn evaluate(root: &Node, given: &BTreeMap<String, Real>) -> Result<BTreeMap<String, f64>> {
    let definition =
        |name: &str| Definition { name: name.into(), key: format!("constants.{name}"), value: &given[name] };
    let definitions: Vec<_> = names(root, "constants")?.into_iter().map(definition).collect();
    // With every name present from the start, any of them can be suggested for a misspelt one.
    let mut values: BTreeMap<_, _> = given.keys().map(|name| (name.clone(), f64::NAN)).collect();
    in_order(root, &definitions, |constant| {
        let origin = constant.origin(root);
        let vocabulary = Vocabulary { constants: &values, formulas: &BTreeMap::new(), variables: &[] };
        let value = number(constant.value, vocabulary, &origin)?;
        if !value.is_finite() {
            return Err(Error::input(format!("{origin}: must be finite, not {value}")));
        }
        values.insert(constant.name.clone(), value);
        Ok(())
    })?;
    Ok(values)
}

/// Scalars by their names, and each vector's components as `NAME_x` and so on.
pub fn compile(
    root: &Node,
    given: &BTreeMap<String, OneOrMany<Real>>,
    constants: &BTreeMap<String, f64>,
) -> Result<BTreeMap<String, Formula>> {
    let mut definitions = Vec::new();
    for name in names(root, "formulas")? {
        let key = format!("formulas.{name}");
        match &given[name] {
            OneOrMany::One(value) => definitions.push(Definition { name: name.into(), key, value }),
            OneOrMany::Many(values) if (2..=3).contains(&values.len()) => {
                let components = values.iter().zip(["x", "y", "z"]);
                definitions.extend(components.map(|(value, axis)| Definition {
                    name: format!("{name}_{axis}"),
                    key: key.clone(),
                    value,
                }));
            }
            OneOrMany::Many(values) => {
                return Err(root
                    .origin_of(&key)
                    .error(&key, format!("a vector needs 2 or 3 entries, not {}", values.len())));
            }
        }
    }
    let mut formulas = BTreeMap::new();
    for definition in &definitions {
        let (name, origin) = (&definition.name, definition.origin(root));
        if formulas.insert(name.clone(), Formula::constant(&[0.0])).is_some() || constants.contains_key(name)
        {
            return Err(Error::input(format!(
                "{origin}: `{name}` is the name of a constant or of another formula too. Rename one"
            )));
        }
        if formulas.len() > MOST_FORMULAS {
            return Err(Error::input(format!(
                "{origin}: a case may name up to {MOST_FORMULAS} formulas. Join some"
            )));
        }
    }
    in_order(root, &definitions, |definition| {
        let vocabulary = Vocabulary { constants, formulas: &formulas, variables: &[] };
        let origin = definition.origin(root);
        let formula = match definition.value {
            Real::Number(value) if value.is_finite() => Formula::constant(&[*value]),
            Real::Number(value) => {
                return Err(Error::input(format!("{origin}: must be finite, not {value}")));
            }
            Real::Formula(text) => Formula::parse_with(&[text], vocabulary, &origin)?,
        };
        formulas.insert(definition.name.clone(), formula);
        Ok(())
    })?;
    Ok(formulas)
}

/// The value of a number, or of a formula of constants alone.
pub fn number(value: &Real, vocabulary: Vocabulary, origin: &str) -> Result<f64> {
    match value {
        Real::Number(number) => Ok(*number),
        Real::Formula(text) if text == "inf" && !vocabulary.constants.contains_key(text) => Ok(f64::INFINITY),
        Real::Formula(text) => {
            Formula::parse_with(&[text], vocabulary, origin)?.as_number().ok_or_else(|| {
                Error::input(format!("{origin}: must be a constant, so it cannot use x, y, z or t"))
            })
        }
    }
}
