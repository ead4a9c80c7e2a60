//! The JSON Schema of a case file, which serves editors and our own checks alike.

use std::sync::LazyLock;

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::Value;

use crate::case::keys::CaseFile;

/// Draft 7, which TOML editors read, and without references.
pub static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let mut settings = SchemaSettings::draft07().with_transform(RecursiveTransform(tidy));
    settings.inline_subschemas = true;
    settings.into_generator().into_root_schema_for::<CaseFile>().to_value()
});

/// Removes null, which TOML lacks, and what only reflects the Rust source.
fn tidy(schema: &mut Schema) {
    let Some(schema) = schema.as_object_mut() else { return };
    schema.shift_remove("format");
    if schema.get("default").is_some_and(|default| default.is_null() || default.is_object()) {
        schema.shift_remove("default");
    }
    for keyword in ["type", "enum", "anyOf"] {
        if let Some(Value::Array(list)) = schema.get_mut(keyword) {
            list.retain(|item| !(item.is_null() || item == "null" || item["type"] == "null"));
        }
    }
    if let Some(Value::Array(types)) = schema.get("type")
        && let [only] = &types[..]
    {
        schema.insert("type".into(), only.clone());
    }
    if schema.contains_key("anyOf") {
        let whole = Value::Object(schema.clone());
        schema.insert("anyOf".into(), alternatives(&whole).into_iter().cloned().collect());
    }
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}

/// The plain schemas of which a value must fit one.
pub fn alternatives(schema: &Value) -> Vec<&Value> {
    match schema["anyOf"].as_array() {
        Some(list) => list.iter().flat_map(alternatives).collect(),
        None => vec![schema],
    }
}

/// Every key that takes a value, in dotted form without indices, with its schema.
pub fn leaves() -> Vec<(String, &'static Value)> {
    fn collect(prefix: &str, table: &'static Value, leaves: &mut Vec<(String, &'static Value)>) {
        for (name, schema) in table["properties"].as_object().into_iter().flatten() {
            let entry = schema.get("items").unwrap_or(schema);
            if entry.get("properties").is_none() {
                leaves.push((format!("{prefix}{name}"), schema));
            }
            for alternative in alternatives(entry) {
                collect(&format!("{prefix}{name}."), alternative, leaves);
            }
        }
    }
    let mut leaves = Vec::new();
    collect("", &SCHEMA, &mut leaves);
    leaves
}
