//! The kinds of value that several keys share.
//!
//! The alternatives of each differ in their TOML type, which is how `shape` tells them apart.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Real {
    Number(f64),
    #[schemars(title = "a formula in quotes")]
    Formula(String),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Vector {
    #[schemars(title = "an array of one formula for each dimension")]
    Components(#[schemars(length(min = 2, max = 3))] Vec<Real>),
    Zero(#[schemars(range(max = 0))] u8),
}

impl Default for Vector {
    fn default() -> Self {
        Self::Zero(0)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Name {
    Text(String),
    Number(i64),
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum OneOrMany<T> {
    One(T),
    Many(Vec<T>),
}

impl<T> OneOrMany<T> {
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::Many(many) => many,
        }
    }
}
