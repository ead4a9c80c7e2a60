//! `--set KEY=VALUE`: reads the word and changes the tree.

use std::collections::HashSet;

use toml::de::DeValue;

use crate::case::document::{Content, MAX_DEPTH, Node, Origin};
use crate::case::encoding;
use crate::error::{Error, Result};

/// In a table, setting the key removes its rivals.
const RIVALS: [(&str, &str, &[&str]); 33] = [
    ("mesh", "file", &["cells", "min", "max", "stretch", "x", "y", "z"]),
    ("mesh", "cells", &["file", "scale"]),
    ("physics", "viscosity", &["dynamic_viscosity"]),
    ("physics", "dynamic_viscosity", &["viscosity"]),
    ("physics", "S", &["Sc", "Ha"]),
    ("physics", "Sc", &["S", "Ha"]),
    ("physics", "Rm", &["Ha"]),
    ("physics", "Ha", &["Rm", "S", "Sc"]),
    ("velocity", "pressure", &["flow_rate"]),
    ("velocity", "flow_rate", &["pressure"]),
    ("magnetic", "potential", &["current", "conductance", "outside"]),
    ("magnetic", "current", &["potential", "conductance", "outside"]),
    ("magnetic", "conductance", &["potential", "current"]),
    ("heat", "diffusivity", &["conductivity"]),
    ("heat", "conductivity", &["diffusivity"]),
    ("heat", "buoyancy", &["expansion", "gravity"]),
    ("heat", "expansion", &["buoyancy"]),
    ("heat", "gravity", &["buoyancy"]),
    ("temperature", "flux", &["transfer", "ambient"]),
    ("temperature", "transfer", &["flux"]),
    ("temperature", "ambient", &["flux"]),
    ("section", "on", &["point", "normal"]),
    ("section", "point", &["on"]),
    ("coil", "points", &["radius", "centre", "normal"]),
    ("coil", "radius", &["points"]),
    ("region", "on", &["where"]),
    ("region", "where", &["on"]),
    ("region", "conductivity", &["resistivity"]),
    ("region", "resistivity", &["conductivity"]),
    ("output", "every", &["interval"]),
    ("output", "interval", &["every"]),
    ("checkpoint", "every", &["minutes"]),
    ("checkpoint", "minutes", &["every"]),
];

pub fn assign(root: &mut Node, word: &str) -> Result<()> {
    let origin = Origin::Set(word.into());
    encoding::check_size(&origin.to_string(), word.len())?;
    let malformed =
        || Error::input(format!("{origin}: write a dotted key, `=` and a value, as in time.step=0.01"));
    let (key, value) = word.split_once('=').ok_or_else(malformed)?;
    let key = key.replace('[', ".").replace(']', "");
    let path: Vec<_> = key.split('.').map(str::trim).collect();
    if path.contains(&"") || path.len() > MAX_DEPTH {
        return Err(malformed());
    }
    let value = parse_value(value, &origin, path.len())?;

    let mut node = root;
    for (depth, &name) in path.iter().enumerate() {
        if depth + 1 == path.len() {
            prepare_parent(node, path[0], name, &origin);
        }
        node = child_or_new(node, &path[..depth].join("."), name, &origin)?;
    }
    *node = value;
    Ok(())
}

/// Adjusts the table or array in `section` whose entry `name` is about to be set.
fn prepare_parent(parent: &mut Node, section: &str, name: &str, origin: &Origin) {
    match &mut parent.content {
        // Messages about a vector name the whole of it, so they should lead to the last change.
        Content::Array(_) => parent.origin = origin.clone(),
        Content::Table(entries) => {
            if let Some((_, _, rivals)) =
                RIVALS.iter().find(|&&(table, key, _)| (table, key) == (section, name))
            {
                entries.retain(|(key, _)| !rivals.contains(&key.as_str()));
            }
            // A periodic box gives way to a periodic file: the periodicity is never dropped unasked.
            if (section, name) == ("mesh", "file")
                && let Some((_, periodic)) = entries.iter_mut().find(|(key, _)| key == "periodic")
            {
                match &periodic.content {
                    Content::Array(axes) => periodic.content = Content::Boolean(!axes.is_empty()),
                    Content::Text(_) => periodic.content = Content::Boolean(true),
                    _ => {}
                }
            }
        }
        _ => {}
    }
}

/// The entry `name` of `node`, whose dotted key is `key`. A plain value gives way to a container.
fn child_or_new<'a>(node: &'a mut Node, key: &str, name: &str, origin: &Origin) -> Result<&'a mut Node> {
    let blank = || Node { content: Content::Boolean(false), origin: origin.clone() };
    let index = name.parse::<usize>().ok();
    if !matches!(node.content, Content::Array(_) | Content::Table(_)) {
        let content = if index.is_some() { Content::Array(Vec::new()) } else { Content::Table(Vec::new()) };
        *node = Node { content, origin: origin.clone() };
    }
    match &mut node.content {
        Content::Array(items) => {
            let count = items.len();
            let index = index.filter(|&index| index <= count).ok_or_else(|| {
                let remedy =
                    format!("Give an index from 0 after it, where {count} adds an entry, or set it whole");
                origin.error(key, format!("is an array of length {count}. {remedy}"))
            })?;
            if index == count {
                items.push(blank());
            }
            Ok(&mut items[index])
        }
        Content::Table(entries) => {
            let index = entries.iter().position(|(key, _)| key == name).unwrap_or(entries.len());
            if index == entries.len() {
                entries.push((name.to_owned(), blank()));
            }
            Ok(&mut entries[index].1)
        }
        _ => unreachable!("it was just made a container"),
    }
}

/// A TOML value in which strings may be bare, even in arrays and tables, since shells strip quotes.
fn parse_value(text: &str, origin: &Origin, depth: usize) -> Result<Node> {
    let text = text.trim();
    let refuse = |message: &str| Error::input(format!("{origin}: {message}"));
    let complaint = match DeValue::parse(text) {
        Ok(value) if value.get_ref().is_datetime() => String::new(),
        Ok(value) => return Node::convert(value.get_ref(), origin.clone(), &|_| origin.clone(), depth),
        Err(error) => error.message().to_owned(),
    };
    let inside = |open, close| text.strip_prefix(open)?.strip_suffix(close).filter(|_| depth < MAX_DEPTH);
    let content = if let Some(list) = inside('[', ']') {
        Content::Array(
            split(list)
                .into_iter()
                .map(|item| parse_value(item, origin, depth + 1))
                .collect::<Result<_>>()?,
        )
    } else if let Some(list) = inside('{', '}') {
        let entry = |item: &str| {
            let (key, value) =
                item.split_once('=').ok_or_else(|| refuse("write a table as {key=value, key=value}"))?;
            Ok((key.trim().to_owned(), parse_value(value, origin, depth + 1)?))
        };
        let entries: Vec<_> = split(list).into_iter().map(entry).collect::<Result<_>>()?;
        if entries.iter().map(|(key, _)| key).collect::<HashSet<_>>().len() < entries.len() {
            return Err(refuse("the table has a key twice. Give each once"));
        }
        Content::Table(entries)
    } else if text.is_empty() {
        return Err(refuse("a value is missing"));
    } else if text.starts_with(['[', '{', '"', '\'']) {
        let remedy = "If it holds spaces, put the whole word in single quotes";
        return Err(refuse(&format!("the value is not valid TOML: {complaint}. {remedy}")));
    } else {
        Content::Text(text.to_owned())
    };
    Ok(Node { content, origin: origin.clone() })
}

/// Cuts at the commas outside brackets and quotes. A last comma is allowed.
pub fn split(list: &str) -> Vec<&str> {
    let (mut items, mut start, mut open, mut quote) = (Vec::new(), 0, 0, None);
    for (offset, c) in list.char_indices() {
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            '"' | '\'' => quote = Some(c),
            '(' | '[' | '{' => open += 1,
            ')' | ']' | '}' => open -= 1,
            ',' if open == 0 => {
                items.push(&list[start..offset]);
                start = offset + 1;
            }
            _ => {}
        }
    }
    items.extend(Some(&list[start..]).filter(|last| !last.trim().is_empty()));
    items
}
