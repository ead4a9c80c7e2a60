//! A checkpoint's header, in each version of the format.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::field::Layout;
use crate::hash::mix;

pub const VERSION: u64 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredField {
    pub name: String,
    pub degree: usize,
    #[serde(default)]
    pub is_instant: bool,
    /// Whether it is a vector with three components in 2D.
    #[serde(default)]
    pub is_axial: bool,
}

/// What a run must share with a checkpoint to go on from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub cells: u64,
    pub mesh_fingerprint: u64,
    /// Whether the mesh has curved cells.
    #[serde(default)]
    pub is_curved: bool,
    pub fields: Vec<StoredField>,
}

impl Identity {
    /// Collective.
    pub fn of(Layout { mesh, fields, .. }: Layout) -> Self {
        Self {
            cells: mesh.entities[mesh.dim].map.total,
            mesh_fingerprint: mesh.fingerprint(),
            is_curved: mesh.outline.map_degree > 1,
            fields: fields
                .iter()
                .map(|field| StoredField {
                    name: field.name.into(),
                    degree: field.degree,
                    is_instant: field.is_instant,
                    is_axial: field.entries > mesh.dim,
                })
                .collect(),
        }
    }

    /// What sets a `stored` one apart, if anything does.
    pub fn difference(&self, stored: &Self) -> Option<String> {
        if stored.is_curved != self.is_curved && stored.cells == self.cells {
            return Some(format!("{} cells", if stored.is_curved { "curved" } else { "straight" }));
        }
        if (stored.cells, stored.mesh_fingerprint) != (self.cells, self.mesh_fingerprint) {
            return Some(format!("another mesh (of {} cells; this one has {})", stored.cells, self.cells));
        }
        let names = |identity: &Self| {
            identity.fields.iter().map(|field| StoredField { degree: 0, ..field.clone() }).collect::<Vec<_>>()
        };
        let kind = if names(self) == names(stored) { "other elements" } else { "another model" };
        let listed: Vec<_> =
            stored.fields.iter().map(|field| format!("{} of degree {}", field.name, field.degree)).collect();
        (stored.fields != self.fields).then(|| format!("{kind} ({})", listed.join(", ")))
    }
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    #[serde(flatten)]
    pub identity: Identity,
    pub step: u64,
    /// Each state's time and step size, the newest first.
    pub states: Vec<[f64; 2]>,
    /// Each state's unknowns that belong to no node.
    #[serde(default)]
    pub scalars: Vec<Vec<f64>>,
    /// Of all states' values.
    pub checksum: u64,
    /// Where the run stands, beside its fields.
    pub progress: Value,
}

pub fn text_checksum(text: &[u8]) -> u64 {
    text.iter().fold(0, |sum, &byte| mix(sum ^ u64::from(byte)))
}

/// The dataset `version_and_checksum` that goes with a header's `text`.
pub fn stamp(version: u64, text: &[u8]) -> [u64; 2] {
    [version, mix(version) ^ text_checksum(text)]
}

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::run(cause.to_string())
}

pub fn open(path: &Path) -> Result<hdf5_metno::File> {
    super::open_unlocked(path).map_err(damaged)
}

/// Version 1 always had the same three fields, and gave two of their degrees.
fn migrate_from_1(header: &mut Value) {
    let [velocity, magnetic] =
        ["velocity_degree", "magnetic_order"].map(|key| header[key].as_u64().unwrap_or(1));
    let fields = [("u", velocity), ("p", velocity - 1), ("B", magnetic)];
    header["fields"] =
        fields.iter().map(|(name, degree)| json!({ "name": name, "degree": degree })).collect();
}

impl Header {
    /// A damaged file gives a `Run` error, and a sound one that cannot be used an `Input` error.
    pub fn read(path: &Path) -> Result<Self> {
        let file = open(path)?;
        let found = file
            .dataset("version_and_checksum")
            .and_then(|dataset| dataset.read_raw::<u64>())
            .map_err(damaged)?;
        let text = file.dataset("header").and_then(|dataset| dataset.read_raw::<u8>()).map_err(damaged)?;
        let Some(&version) = found.first() else { return Err(damaged("it has no version")) };
        if found != stamp(version, &text) {
            return Err(damaged("its header's checksum is wrong"));
        }
        if version > VERSION {
            return Err(Error::input(format!(
                "{} has format version {version}, and this alfven reads up to {VERSION}. Use the release that wrote it, or a later one",
                path.display()
            )));
        }
        let mut header: Value = serde_json::from_slice(&text).map_err(damaged)?;
        if version == 1 {
            migrate_from_1(&mut header);
        }
        serde_json::from_value(header).map_err(damaged)
    }
}
