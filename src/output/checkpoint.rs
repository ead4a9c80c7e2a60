//! Checkpoints: the last states, by the unknowns' partition-free numbers. `docs/output.md` has the format.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Snapshot;
use super::files::{CASE, CHECKPOINTS, DAMAGED_CHECKPOINT};
use super::folder::Folder;
use super::hdf5_file::Hdf5File;
use crate::error::{Error, ErrorKind, Result};
use crate::mhd::{Discretization, FIELD_NAMES, Fields, History, MAGNETIC, PRESSURE, VELOCITY};
use crate::parallel::{Blocks, Comm, mix, noise};

const VERSION: u64 = 1;

/// Where a run stands, beside its fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// The size that the next adaptive step should try.
    pub next_size: Option<f64>,
    /// Of the last step.
    pub relative_change: Option<f64>,
    /// Whether that may be small only because an adaptive step was short.
    #[serde(default)]
    pub is_unsettled: bool,
    /// The part of it that is u's and B's.
    #[serde(default)]
    pub motion: f64,
    /// A checksum of the case that the last step was taken with.
    #[serde(default)]
    pub case: u64,
    /// A sum of B⁰'s coefficients with pseudo-random weights.
    #[serde(default)]
    pub initial_signature: Option<f64>,
    pub iterations: u64,
    /// The steps that count for `seconds_per_step`, and their wall time.
    pub timed_steps: u64,
    pub timed_seconds: f64,
    pub snapshots: Vec<Snapshot>,
}

impl Progress {
    pub fn seconds_per_step(&self) -> f64 {
        self.timed_seconds / self.timed_steps.max(1) as f64
    }

    /// Makes it that of a run of the `case` text. What was steady need not be so in a changed case.
    pub fn adopt(&mut self, case: &str, initial_signature: f64) {
        let case = text_checksum(case.as_bytes());
        if std::mem::replace(&mut self.case, case) != case {
            self.relative_change = None;
        }
        self.initial_signature = Some(initial_signature);
    }
}

/// What a run must share with a checkpoint to go on from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Identity {
    cells: u64,
    mesh_fingerprint: u64,
    velocity_degree: usize,
    magnetic_order: usize,
}

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    identity: Identity,
    step: u64,
    /// Each state's time and step size, the newest first.
    states: Vec<[f64; 2]>,
    /// Of all states' values.
    checksum: u64,
    progress: Progress,
}

pub struct Restored {
    pub step: u64,
    pub states: Vec<Fields>,
    pub progress: Progress,
    /// Why the newest checkpoint was passed over, if it was.
    pub warning: Option<String>,
}

fn text_checksum(text: &[u8]) -> u64 {
    text.iter().fold(0, |sum, &byte| mix(sum ^ u64::from(byte)))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::run(cause.to_string())
}

/// A checkpoint is never written to once it has its name, so it is read without HDF5's lock, which many
/// parallel file systems lack.
fn open(path: &Path) -> Result<hdf5_metno::File> {
    hdf5_metno::File::with_options()
        .with_fapl(|access| access.file_locking(false))
        .open(path)
        .map_err(damaged)
}

/// A damaged file gives a `Run` error, and a sound one that cannot be used an `Input` error.
fn read_header(path: &Path) -> Result<Header> {
    let file = open(path)?;
    let stamp = file
        .dataset("version_and_checksum")
        .and_then(|dataset| dataset.read_raw::<u64>())
        .map_err(damaged)?;
    let text = file.dataset("header").and_then(|dataset| dataset.read_raw::<u8>()).map_err(damaged)?;
    match stamp[..] {
        [version, checksum] if checksum != mix(version) ^ text_checksum(&text) => {
            Err(damaged("its header's checksum is wrong"))
        }
        [VERSION, _] => serde_json::from_slice(&text).map_err(damaged),
        [version, _] => Err(Error::input(format!(
            "{} has format version {version}, and this alfven reads up to {VERSION}. Use the release that wrote it, or a later one",
            path.display()
        ))),
        _ => Err(damaged("it has no version")),
    }
}

pub struct Checkpointer {
    comm: Comm,
    folder: PathBuf,
    identity: Identity,
    /// For each field, and its unknowns a node.
    blocks: Vec<(Blocks, usize)>,
}

impl Checkpointer {
    /// Collective.
    pub fn new(folder: &Folder, discretization: &Discretization) -> Self {
        let Discretization { comm, mesh, problem, space, .. } = discretization;
        let identity = Identity {
            cells: mesh.entities[mesh.dim].map.total,
            mesh_fingerprint: mesh.fingerprint(),
            velocity_degree: problem.velocity_degree,
            magnetic_order: problem.magnetic_order,
        };
        let blocks = space
            .fields
            .iter()
            .map(|field| (Blocks::new(*comm, &field.nodes.numbers[..field.nodes.owned]), field.block));
        Self { comm: *comm, folder: folder.path.clone(), identity, blocks: blocks.collect() }
    }

    /// Each dataset of `states` states: its name, its state, its field, and whether it is of `Fields::ideal`.
    fn datasets(states: usize) -> impl Iterator<Item = (String, usize, usize, bool)> {
        (0..states).flat_map(|state| {
            let parts =
                [(VELOCITY, false), (PRESSURE, false), (MAGNETIC, false), (PRESSURE, true), (MAGNETIC, true)];
            parts.map(|(field, is_ideal)| {
                (
                    format!("{}{}_{state}", if is_ideal { "ideal_" } else { "" }, FIELD_NAMES[field]),
                    state,
                    field,
                    is_ideal,
                )
            })
        })
    }

    /// The hashes of this rank's `block` of a dataset, which depend on each value's place in the file.
    fn hash(&self, dataset: usize, field: usize, block: &[f64]) -> u64 {
        let (blocks, width) = &self.blocks[field];
        let places = blocks.range.start * *width as u64..;
        block
            .iter()
            .zip(places)
            .fold(0, |hash, (value, place)| hash ^ mix(value.to_bits() ^ mix(place << 8 | dataset as u64)))
    }

    /// Reads this rank's block of each dataset, hands it to `take`, and checks the sum. Collective.
    fn read_blocks(
        &self,
        path: &Path,
        header: &Header,
        mut take: impl FnMut(usize, usize, bool, &[f64]),
    ) -> Result<()> {
        let file = self.comm.agree(open(path))?;
        let mut hashes = Vec::new();
        for (index, (name, state, field, is_ideal)) in Self::datasets(header.states.len()).enumerate() {
            let (blocks, width) = &self.blocks[field];
            let range = blocks.range.start as usize * width..blocks.range.end as usize * width;
            let read = |dataset: hdf5_metno::Dataset| {
                if range.is_empty() {
                    Ok(Vec::new())
                } else {
                    dataset.read_slice_1d::<f64, _>(range.clone()).map(|values| values.to_vec())
                }
            };
            let block = self.comm.agree(file.dataset(&name).and_then(read).map_err(damaged))?;
            hashes.push(self.hash(index, field, &block));
            take(state, field, is_ideal, &block);
        }
        if self.comm.digest(hashes.into_iter()) == header.checksum {
            Ok(())
        } else {
            Err(damaged("its values' checksum is wrong"))
        }
    }

    /// Writes a checkpoint, reads it back, and only then makes the last one the previous one. Collective.
    pub fn save(
        &self,
        discretization: &Discretization,
        history: &History,
        progress: &Progress,
    ) -> Result<()> {
        let [path, previous] = CHECKPOINTS.map(|name| self.folder.join(name));
        let datasets = || Self::datasets(history.states.len());
        let values: u64 =
            datasets().map(|(_, _, field, _)| self.blocks[field].0.total * self.blocks[field].1 as u64).sum();
        let mut file = Hdf5File::create(self.comm, &path, 8 * values + 64 * progress.snapshots.len() as u64)?;
        let mut hashes = Vec::new();
        for (index, (name, state, field, is_ideal)) in datasets().enumerate() {
            let ((blocks, width), fields) = (&self.blocks[field], &history.states[state].fields);
            let block = blocks.collect(
                if is_ideal {
                    &fields.ideal[field - PRESSURE]
                } else {
                    &fields.values[discretization.space.range(field)]
                },
                *width,
            );
            let width = *width as u64;
            file.write(
                &name,
                [blocks.total * width, 1],
                blocks.range.start * width..blocks.range.end * width,
                &block,
            )?;
            hashes.push(self.hash(index, field, &block));
        }
        let header = Header {
            identity: self.identity.clone(),
            step: history.step,
            states: history.states.iter().map(|state| [state.fields.time, state.fields.step_size]).collect(),
            checksum: self.comm.digest(hashes.into_iter()),
            progress: progress.clone(),
        };
        let text = serde_json::to_vec(&header).expect("a header is plain data");
        file.write_small("header", &text)?;
        file.write_small("version_and_checksum", &[VERSION, mix(VERSION) ^ text_checksum(&text)])?;

        let written = file.close()?;
        let check = self
            .comm
            .on_root(|| read_header(&written))
            .and_then(|header| self.read_blocks(&written, &header, |_, _, _, _| ()));
        check.map_err(|cause| Error::writing(&path, cause))?;
        self.comm.on_root(|| match std::fs::rename(&path, &previous) {
            Err(cause) if path.exists() => Err(Error::writing(&previous, cause)),
            _ => Ok(()),
        })?;
        file.publish()
    }

    fn check_identity(&self, path: &Path, theirs: &Identity) -> Result<()> {
        let ours = &self.identity;
        let difference = if (theirs.cells, theirs.mesh_fingerprint) != (ours.cells, ours.mesh_fingerprint) {
            format!("another mesh (of {} cells; this one has {})", theirs.cells, ours.cells)
        } else if theirs != ours {
            format!(
                "other elements (elements.velocity = {}, elements.magnetic = {})",
                theirs.velocity_degree, theirs.magnetic_order
            )
        } else {
            return Ok(());
        };
        Err(Error::input(format!(
            "{} was written with {difference}. Go on with `alfven run {} --output {} --restart`, or start anew with --overwrite or another --output",
            path.display(),
            self.folder.join(CASE).display(),
            self.folder.display()
        )))
    }

    /// Collective.
    fn load(&self, discretization: &Discretization, path: &Path) -> Result<Restored> {
        let (header, space) = (self.comm.on_root(|| read_header(path))?, &discretization.space);
        self.check_identity(path, &header.identity)?;
        let empty = |&[time, step_size]: &[f64; 2]| Fields {
            time,
            step_size,
            values: space.zeros(),
            ideal: [PRESSURE, MAGNETIC].map(|field| vec![0.0; space.range(field).len()]),
        };
        let mut states: Vec<Fields> = header.states.iter().map(empty).collect();
        self.read_blocks(path, &header, |state, field, is_ideal, block| {
            let ((blocks, width), fields) = (&self.blocks[field], &mut states[state]);
            blocks.distribute(
                block,
                *width,
                if is_ideal {
                    &mut fields.ideal[field - PRESSURE]
                } else {
                    &mut fields.values[space.range(field)]
                },
            );
        })?;
        Ok(Restored { step: header.step, states, progress: header.progress, warning: None })
    }

    /// The newest sound checkpoint, if the folder has any. Collective.
    pub fn restore(&self, discretization: &Discretization) -> Result<Option<Restored>> {
        let mut faults = Vec::new();
        for path in CHECKPOINTS.map(|name| self.folder.join(name)) {
            if !self.comm.on_root(|| Ok(path.exists()))? {
                continue;
            }
            match self.load(discretization, &path) {
                Ok(restored) => {
                    let warning =
                        faults.first().map(|fault| format!("{fault}; going on from {}", path.display()));
                    return Ok(Some(Restored { warning, ..restored }));
                }
                Err(error) if error.kind() == ErrorKind::Input => return Err(error),
                Err(cause) => faults.push(format!("{} is damaged ({cause})", path.display())),
            }
        }
        if faults.is_empty() {
            return Ok(None);
        }
        Err(Error::input(format!(
            "{}. Restore a checkpoint from a backup, or start anew with --overwrite",
            faults.join(", and ")
        )))
    }

    /// Moves a damaged newest checkpoint aside, so that it never replaces the sound previous one. Collective.
    pub fn set_aside(&self) -> Result<()> {
        let path = self.folder.join(DAMAGED_CHECKPOINT);
        self.comm.on_root(|| {
            std::fs::rename(self.folder.join(CHECKPOINTS[0]), &path)
                .map_err(|cause| Error::writing(&path, cause))
        })
    }
}

/// Returns `Progress::initial_signature` of the initial `values`, and refuses to go on from a run with another.
/// Collective.
pub fn check_initial_field(
    discretization: &Discretization,
    values: &[f64],
    restored: Option<&Restored>,
) -> Result<f64> {
    let (field, mut sums) = (&discretization.space.fields[MAGNETIC], [0.0; 2]);
    let block = field.block as u64;
    let numbers = field.nodes.numbers.iter().flat_map(|node| node * block..(node + 1) * block);
    for (value, number) in values[discretization.space.range(MAGNETIC)].iter().zip(numbers) {
        sums = [sums[0] + value * noise(number), sums[1] + value * value];
    }
    discretization.comm.sum_each(&mut sums);
    let [ours, squares] = sums;
    match restored.and_then(|restored| restored.progress.initial_signature) {
        Some(theirs) if (ours - theirs).abs() > 1e-9 * squares.sqrt() => Err(Error::input(
            "initial.B is not that of the checkpoint, whose flux through the walls a restart would keep. Start anew with --overwrite or another --output",
        )),
        _ => Ok(ours),
    }
}
