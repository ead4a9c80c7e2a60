//! Holds a tree to the schema: its keys, types, words and integer ranges.
//!
//! Neither serde nor a general validator can say which line or `--set` word is at fault inside a
//! choice of types, or what was probably meant.

use serde_json::Value;

use crate::case::document::{Content, Node, Origin};
use crate::case::keys::VERSION;
use crate::case::schema::{SCHEMA, alternatives, leaves};
use crate::error::{Error, Result};
use crate::formula::spelling::{abridged, closest};

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// More may yet be set, so missing keys and entries are no fault.
    Draft,
    Complete,
}

/// Also turns whole reals into integers where the schema wants those. In a complete case, it puts vectors in place of their names.
pub fn check(root: &mut Node, stage: Stage) -> Result<()> {
    // A later format's other keys mean nothing to us, so this comes first.
    if let Some(Node { content: Content::Integer(version), origin }) = root.get("version")
        && *version > i64::from(VERSION)
    {
        let message =
            format!("the case has format {version}, and this alfven reads up to {VERSION}. Upgrade alfven");
        return Err(origin.error("version", message));
    }
    let formulas = root.get("formulas").cloned();
    check_node(root, &SCHEMA, "", Context { stage, formulas: formulas.as_ref() })
}

#[derive(Clone, Copy)]
struct Context<'a> {
    stage: Stage,
    /// The table of that name.
    formulas: Option<&'a Node>,
}

impl Context<'_> {
    /// The vector among the formulas that a `node` names.
    fn vector_named(&self, node: &Node) -> Option<&Content> {
        let Content::Text(name) = &node.content else { return None };
        Some(&self.formulas?.get(name)?.content).filter(|content| matches!(content, Content::Array(_)))
    }
}

fn check_node(node: &mut Node, schema: &Value, key: &str, context: Context) -> Result<()> {
    let choices = alternatives(schema);
    let wants_vector = choices.iter().any(|choice| choice["minItems"].is_number())
        && !choices.iter().any(|choice| fits(&node.content, choice));
    if let Some(vector) = context.vector_named(node).filter(|_| wants_vector) {
        match context.stage {
            Stage::Draft => return Ok(()),
            Stage::Complete => node.content = vector.clone(),
        }
    }
    let Some(chosen) = choices.iter().find(|choice| fits(&node.content, choice)) else {
        return Err(mismatch(node, &choices, key));
    };
    match &mut node.content {
        Content::Float(value) if chosen["type"] == "integer" => {
            node.content = Content::Integer(*value as i64)
        }
        Content::Array(items) => {
            if let (Some(min), Some(max)) = (chosen["minItems"].as_u64(), chosen["maxItems"].as_u64())
                && context.stage == Stage::Complete
                && !(min..=max).contains(&(items.len() as u64))
            {
                let message =
                    format!("needs {min} or {max} entries, one for each dimension, not {}", items.len());
                return Err(node.origin.error(key, message));
            }
            for (index, item) in items.iter_mut().enumerate() {
                check_node(item, &chosen["items"], &format!("{key}.{index}"), context)?;
            }
        }
        Content::Table(entries) => check_table(entries, &node.origin, chosen, key, context)?,
        _ => {}
    }
    Ok(())
}

fn check_table(
    entries: &mut [(String, Node)],
    origin: &Origin,
    schema: &Value,
    key: &str,
    context: Context,
) -> Result<()> {
    let prefix = if key.is_empty() { String::new() } else { format!("{key}.") };
    for (name, node) in entries.iter_mut() {
        let key = format!("{prefix}{name}");
        let any_name = schema.get("additionalProperties").filter(|schema| schema.is_object());
        match schema["properties"].get(name.as_str()).or(any_name) {
            Some(schema) => check_node(node, schema, &key, context)?,
            None => return Err(node.origin.error(&key, unknown_key(name, &prefix, schema))),
        }
    }
    if context.stage == Stage::Complete
        && let Some(name) =
            words(&schema["required"]).find(|&name| entries.iter().all(|(key, _)| key != name))
    {
        let meaning = schema["properties"][name]["description"].as_str().unwrap_or_default();
        return Err(origin.error(&format!("{prefix}{name}"), format!("is required. {meaning}")));
    }
    Ok(())
}

fn fits(content: &Content, schema: &Value) -> bool {
    let in_range = |value: f64| {
        schema["minimum"].as_f64().is_none_or(|min| value >= min)
            && schema["maximum"].as_f64().is_none_or(|max| value <= max)
    };
    match (content, schema["type"].as_str().unwrap_or_default()) {
        (Content::Integer(value), "integer") => in_range(*value as f64),
        (Content::Float(value), "integer") => {
            value.fract() == 0.0 && value.abs() < i64::MAX as f64 && in_range(*value)
        }
        (Content::Text(text), "string") => {
            schema["enum"].is_null() || words(&schema["enum"]).any(|word| word == text)
        }
        (Content::Integer(_) | Content::Float(_), "number")
        | (Content::Boolean(_), "boolean")
        | (Content::Array(_), "array")
        | (Content::Table(_), "object") => true,
        _ => false,
    }
}

fn words(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn mismatch(node: &Node, choices: &[&Value], key: &str) -> Error {
    let found = match &node.content {
        Content::Boolean(value) => value.to_string(),
        Content::Integer(value) => value.to_string(),
        Content::Float(value) => format!("{value:?}"),
        Content::Text(text) => format!("{:?}", abridged(text)),
        Content::Array(_) => "an array".to_owned(),
        Content::Table(_) => "a table".to_owned(),
    };
    let takes = |kind: &str| choices.iter().any(|choice| choice["type"] == kind);
    let repeats = choices[0]["items"]["type"] == "object";
    let remedy = match (&node.content, &node.origin) {
        (Content::Text(text), _) if takes("array") && text.contains(',') => {
            Some(format!(". An array goes in brackets: [{}]", abridged(text)))
        }
        (Content::Text(text), _) if takes("integer") && text.parse::<i64>().is_ok() => {
            Some(". Write integers without quotes or leading zeros".to_owned())
        }
        (Content::Text(text), _) => closest(text, choices.iter().flat_map(|choice| words(&choice["enum"])))
            .map(|meant| format!(". Did you mean \"{meant}\"?")),
        (Content::Table(_), Origin::Set(_)) if repeats => {
            Some(format!(". Give the entry's index, as in {key}.0"))
        }
        (Content::Table(_), _) if repeats => Some(format!(". Write [[{key}]], with double brackets")),
        _ => None,
    };
    let mut wanted: Vec<_> = choices.iter().flat_map(|choice| describe(choice)).collect();
    let last = wanted.pop().unwrap_or_default();
    let wanted = if wanted.is_empty() { last } else { format!("{} or {last}", wanted.join(", ")) };
    node.origin.error(key, format!("must be {wanted}, not {found}{}", remedy.unwrap_or_default()))
}

/// The things that a plain schema accepts, in words.
fn describe(schema: &Value) -> Vec<String> {
    if schema["enum"].is_array() {
        return words(&schema["enum"]).map(|word| format!("\"{word}\"")).collect();
    }
    if let Some(title) = schema["title"].as_str() {
        return vec![title.to_owned()];
    }
    vec![match schema["type"].as_str().unwrap_or_default() {
        "integer" => match (schema["minimum"].as_i64(), schema["maximum"].as_i64()) {
            (Some(min), Some(max)) if min == max => min.to_string(),
            (Some(min), Some(max)) => format!("an integer from {min} to {max}"),
            (Some(min), None) => format!("an integer of at least {min}"),
            _ => "an integer".to_owned(),
        },
        "boolean" => return vec!["true".to_owned(), "false".to_owned()],
        "array" if schema["items"]["type"] == "object" => "an array of tables".to_owned(),
        "array" if schema["minItems"].is_number() => "an array of one entry for each dimension".to_owned(),
        "array" => "an array".to_owned(),
        "object" => "a table".to_owned(),
        other => format!("a {other}"),
    }]
}

/// Words that people use for a key of another name, or of another table.
const SYNONYMS: [(&str, &str); 16] = [
    ("thermal_conductivity", "heat.conductivity"),
    ("heat_conductivity", "heat.conductivity"),
    ("thermal_diffusivity", "heat.diffusivity"),
    ("thermal_expansion", "heat.expansion"),
    ("heat_capacity", "heat.capacity"),
    ("specific_heat", "heat.capacity"),
    ("cp", "heat.capacity"),
    ("heat_source", "heat.source"),
    ("Pr", "heat.diffusivity"),
    ("Ra", "heat.buoyancy"),
    ("Gr", "heat.buoyancy"),
    ("electrical_conductivity", "physics.conductivity"),
    ("kinematic_viscosity", "physics.viscosity"),
    ("magnetic_diffusivity", "physics.resistivity"),
    ("dt", "time.step"),
    ("heat_flux", "boundary.temperature.flux"),
];

/// A field's symbol and its name. Some tables take the one, and some the other.
const TWINS: [[&str; 2]; 3] = [["u", "velocity"], ["B", "magnetic"], ["T", "temperature"]];

fn unknown_key(name: &str, prefix: &str, table: &Value) -> String {
    let known: Vec<_> =
        table["properties"].as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect();
    let is_slip_for = |word: &str| closest(name, [word]).is_some() && word.len().abs_diff(name.len()) <= 1;
    let is_meant = |word: &str| {
        word == name || word.len() > 2 && is_slip_for(word) && !known.iter().any(|key| is_slip_for(key))
    };
    let twin = TWINS.iter().filter(|pair| pair.contains(&name)).flatten().find(|key| known.contains(key));
    let synonym = SYNONYMS.iter().find(|(word, _)| is_meant(word)).map(|(_, key)| (*key).to_owned());
    let guesses: Vec<String> = match twin.map(|key| format!("{prefix}{key}")).or(synonym) {
        Some(key) => vec![key],
        None => {
            // A word before a key's name makes it another quantity, as a rule: thermal conductivity is not conductivity.
            let alike = known.iter().copied().filter(|key| !name.ends_with(&format!("_{key}")));
            let elsewhere =
                leaves().into_iter().map(|(key, _)| key).filter(|key| key.rsplit('.').next() == Some(name));
            closest(name, alike)
                .map(|meant| format!("{prefix}{meant}"))
                .into_iter()
                .chain(elsewhere)
                .collect()
        }
    };
    if guesses.is_empty() {
        format!("unknown key. The keys here are {}", known.join(", "))
    } else {
        format!("unknown key. Did you mean `{}`?", guesses.join("` or `"))
    }
}
