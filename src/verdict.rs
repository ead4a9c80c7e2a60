//! The five checks of a run, and what they find.

use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    TimeStep,
    Resolution,
    Conservation,
    Data,
    Mesh,
}

impl Check {
    pub const ALL: [Self; 5] = [Self::TimeStep, Self::Resolution, Self::Conservation, Self::Data, Self::Mesh];

    /// Those that can be made before a run.
    pub const OF_INPUT: [Self; 2] = [Self::Data, Self::Mesh];

    pub fn name(self) -> &'static str {
        ["time_step", "resolution", "conservation", "data", "mesh"][self as usize]
    }

    /// `message` gives the evidence and the remedy.
    pub fn finds(self, message: impl Into<String>) -> Finding {
        Finding { check: self, message: message.into() }
    }

    /// All that it has found, unless that is nothing.
    pub fn objection(self, findings: &[Finding]) -> Option<String> {
        let own: Vec<&str> = findings
            .iter()
            .filter(|finding| finding.check == self)
            .map(|finding| finding.message.as_str())
            .collect();
        (!own.is_empty()).then(|| own.join(". Also, "))
    }
}

/// A reason not to trust a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub check: Check,
    pub message: String,
}

/// The object `checks`, with those that have been `made`.
pub fn to_json(made: &[Check], findings: &[Finding]) -> Value {
    made.iter().map(|check| (check.name(), check.objection(findings).unwrap_or("ok".into()))).collect()
}
