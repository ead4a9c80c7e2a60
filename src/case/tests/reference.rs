//! The documents that describe case files stay true.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::*;
use crate::case::{builtin, schema};

fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn the_published_schema_is_current() {
    let path = in_package("docs/case.schema.json");
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(&path, schema()).unwrap();
    }
    let published = fs::read_to_string(path).unwrap();
    assert!(published == schema(), "docs/case.schema.json is stale: run this test with UPDATE_SCHEMA=1");
}

#[test]
fn the_reference_lists_exactly_the_schemas_keys_and_defaults() {
    let page = fs::read_to_string(in_package("docs/case.md")).unwrap();
    let tables = page.split("| Key | Default | Meaning |\n").skip(1);
    let rows: Vec<Vec<_>> = tables
        .flat_map(|table| table.lines().skip(1).take_while(|line| line.starts_with('|')))
        .map(|row| row.split('|').skip(1).map(|cell| cell.trim().trim_matches('`')).collect())
        .collect();
    let leaves = schema::leaves();
    let documented: BTreeSet<_> = rows.iter().map(|row| row[0]).collect();
    assert_eq!(documented, leaves.iter().map(|(key, _)| key.as_str()).collect());
    for (key, schema) in &leaves {
        assert!(schema["description"].is_string(), "{key} has no description");
        if let Some(default) = schema.get("default") {
            let row = rows.iter().find(|row| row[0] == key).unwrap();
            assert_eq!(serde_json::from_str(row[1]).ok().as_ref(), Some(default), "the default of {key}");
        }
    }
}

#[test]
fn the_references_examples_load() {
    let page = fs::read_to_string(in_package("docs/case.md")).unwrap();
    let examples: Vec<_> =
        page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(settings(examples[0], &[]).measurements.flow_rates[0].name, "xmax");
    for fragment in &examples[1..] {
        Case::from_toml(fragment).unwrap();
    }
}

#[test]
fn built_in_cases_begin_with_a_description() {
    for name in builtin::NAMES {
        assert!(builtin::text(name).unwrap().starts_with("# "), "{name}");
        assert_eq!(Case::load(name, &[]).unwrap().name(), *name);
    }
}
