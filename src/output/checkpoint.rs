//! Checkpoints: the last states, by the unknowns' partition-free numbers. `docs/output.md` has the format.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::files::{CASE, CHECKPOINTS, DAMAGED_CHECKPOINT, MODES};
use super::hdf5_file::Hdf5File;
use super::header::{self, Header, Identity, VERSION, damaged};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Layout, Solution};
use crate::hash::mix;
use crate::parallel::{Blocks, Comm};

/// What a checkpoint holds. `Progress` is what the run keeps beside its fields.
pub struct Restored<Progress> {
    pub step: u64,
    /// The newest comes first. Only their own parts are set.
    pub states: Vec<Solution>,
    pub progress: Progress,
    /// The file.
    pub path: PathBuf,
    /// Why the newest checkpoint was passed over, if it was.
    pub warning: Option<String>,
}

/// A further dataset, whose owner reads and checks it: so many `values` for each own entry of the `blocks`.
pub struct Annex<'a> {
    pub name: &'static str,
    pub blocks: &'a Blocks,
    pub width: usize,
    pub values: &'a [f64],
}

/// How one field's unknowns lie in a file and in a vector.
struct Storage {
    name: &'static str,
    blocks: Blocks,
    /// The unknowns of a node.
    width: usize,
    own: Range<usize>,
    has_invariant: bool,
}

/// One field of one state.
struct Dataset<'a> {
    storage: &'a Storage,
    field: usize,
    state: usize,
    /// Whether it is of `Solution::ideal`.
    is_ideal: bool,
}

impl Dataset<'_> {
    fn name(&self) -> String {
        format!("{}{}_{}", if self.is_ideal { "ideal_" } else { "" }, self.storage.name, self.state)
    }

    fn len(&self) -> u64 {
        self.storage.blocks.total * self.storage.width as u64
    }

    /// This rank's block of it.
    fn block(&self) -> Range<u64> {
        let Storage { blocks, width, .. } = self.storage;
        blocks.range.start * *width as u64..blocks.range.end * *width as u64
    }

    /// The hash of that block's `values`, which depends on their places in the file and on the dataset's `index`.
    fn hash(&self, index: usize, values: &[f64]) -> u64 {
        let hash = |(value, place): (&f64, u64)| mix(value.to_bits() ^ mix(place << 8 | index as u64));
        values.iter().zip(self.block()).map(hash).fold(0, |all, one| all ^ one)
    }
}

pub struct Checkpointer {
    comm: Comm,
    folder: PathBuf,
    /// Of the newest file, and of the one before.
    names: [&'static str; 2],
    identity: Identity,
    fields: Vec<Storage>,
    /// They end a local vector.
    scalars: Range<usize>,
}

impl Checkpointer {
    /// Collective.
    pub fn new(folder: &Path, layout: Layout) -> Self {
        let comm = layout.mesh.comm;
        let storage = |index: usize| {
            let space = &layout.space.fields[index];
            Storage {
                name: layout.fields[index].name,
                blocks: Blocks::new(comm, &space.nodes.numbers[..space.nodes.owned]),
                width: space.block,
                own: layout.space.range(index),
                has_invariant: layout.fields[index].has_invariant,
            }
        };
        let fields = (0..layout.fields.len()).map(storage).collect();
        Self {
            comm,
            folder: folder.to_owned(),
            names: CHECKPOINTS,
            identity: Identity::of(layout),
            fields,
            scalars: layout.space.scalars.clone(),
        }
    }

    /// For a file whose states are modes. Collective.
    pub fn of_modes(folder: &Path, layout: Layout) -> Self {
        Self { names: MODES, ..Self::new(folder, layout) }
    }

    /// Whether the newest sound checkpoint in a `folder` is of a mesh with curved cells, if there is one. Collective.
    pub fn is_curved(comm: Comm, folder: &Path) -> Result<Option<bool>> {
        let newest = || CHECKPOINTS.iter().find_map(|name| Header::read(&folder.join(name)).ok());
        comm.on_root(|| Ok(newest().map(|header| header.identity.is_curved)))
    }

    /// In the order of the checksum.
    fn datasets(&self, states: usize) -> Vec<Dataset<'_>> {
        let mut datasets = Vec::new();
        for (state, is_ideal) in (0..states).flat_map(|state| [(state, false), (state, true)]) {
            let fields =
                self.fields.iter().enumerate().filter(|(_, storage)| !is_ideal || storage.has_invariant);
            datasets.extend(fields.map(|(field, storage)| Dataset { storage, field, state, is_ideal }));
        }
        datasets
    }

    /// Reads this rank's block of each dataset, hands it to `take`, and checks the sum. Collective.
    fn read_blocks(
        &self,
        path: &Path,
        header: &Header,
        mut take: impl FnMut(&Dataset, &[f64]),
    ) -> Result<()> {
        let file = self.comm.agree(header::open(path))?;
        let mut hashes = Vec::new();
        for (index, dataset) in self.datasets(header.states.len()).iter().enumerate() {
            let range = dataset.block().start as usize..dataset.block().end as usize;
            let read = |stored: hdf5_metno::Dataset| {
                if range.is_empty() {
                    Ok(Vec::new())
                } else {
                    stored.read_slice_1d::<f64, _>(range.clone()).map(|values| values.to_vec())
                }
            };
            let block = self.comm.agree(file.dataset(&dataset.name()).and_then(read).map_err(damaged))?;
            hashes.push(dataset.hash(index, &block));
            take(dataset, &block);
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
        step: u64,
        states: &[&Solution],
        progress: &impl Serialize,
        annex: Option<Annex>,
    ) -> Result<()> {
        let [path, previous] = self.names.map(|name| self.folder.join(name));
        let progress = serde_json::to_value(progress).expect("progress is plain data");
        let datasets = self.datasets(states.len());
        let bytes = 8 * datasets.iter().map(Dataset::len).sum::<u64>() + progress.to_string().len() as u64;
        let in_annex = annex.as_ref().map_or(0, |annex| annex.blocks.total * annex.width as u64);
        let mut file = Hdf5File::create(self.comm, &path, bytes + 8 * in_annex)?;
        if let Some(Annex { name, blocks, width, values }) = annex {
            let rows = blocks.range.start * width as u64..blocks.range.end * width as u64;
            file.write(name, [in_annex, 1], rows, &blocks.collect(values, width))?;
        }
        let mut hashes = Vec::new();
        for (index, dataset) in datasets.iter().enumerate() {
            let Storage { blocks, width, own, .. } = dataset.storage;
            let state = states[dataset.state];
            let values =
                if dataset.is_ideal { &state.ideal[dataset.field] } else { &state.values[own.clone()] };
            let block = blocks.collect(values, *width);
            file.write(&dataset.name(), [dataset.len(), 1], dataset.block(), &block)?;
            hashes.push(dataset.hash(index, &block));
        }
        let header = Header {
            identity: self.identity.clone(),
            step,
            states: states.iter().map(|state| [state.time, state.step_size]).collect(),
            scalars: states.iter().map(|state| state.values[self.scalars.clone()].to_vec()).collect(),
            checksum: self.comm.digest(hashes.into_iter()),
            progress,
        };
        let text = serde_json::to_vec(&header).expect("a header is plain data");
        file.write_small("header", &text)?;
        file.write_small("version_and_checksum", &header::stamp(VERSION, &text))?;

        let written = file.close()?;
        let header = self.comm.on_root(|| Header::read(&written));
        let check = header.and_then(|header| self.read_blocks(&written, &header, |_, _| ()));
        check.map_err(|cause| Error::writing(&path, cause))?;
        self.comm.on_root(|| match std::fs::rename(&path, &previous) {
            Err(cause) if path.exists() => Err(Error::writing(&previous, cause)),
            _ => Ok(()),
        })?;
        file.publish()
    }

    /// Collective.
    fn load<Progress: DeserializeOwned>(&self, path: &Path) -> Result<Restored<Progress>> {
        let header = self.comm.on_root(|| Header::read(path))?;
        if let Some(difference) = self.identity.difference(&header.identity) {
            return Err(Error::input(format!(
                "{} was written with {difference}. Go on with `alfven run {} --output {} --restart`, or start anew with --overwrite, or from this run with initial.from and another --output",
                path.display(),
                self.folder.join(CASE).display(),
                self.folder.display()
            )));
        }
        let ideal = |storage: &Storage| vec![0.0; if storage.has_invariant { storage.own.len() } else { 0 }];
        let empty = |&[time, step_size]: &[f64; 2]| Solution {
            time,
            step_size,
            values: vec![0.0; self.scalars.end],
            ideal: self.fields.iter().map(ideal).collect(),
        };
        let mut states: Vec<Solution> = header.states.iter().map(empty).collect();
        // Other walls have other scalars, which then start from zero.
        for (state, scalars) in
            states.iter_mut().zip(&header.scalars).filter(|(_, scalars)| scalars.len() == self.scalars.len())
        {
            state.values[self.scalars.clone()].copy_from_slice(scalars);
        }
        self.read_blocks(path, &header, |dataset, block| {
            let Storage { blocks, width, own, .. } = dataset.storage;
            let state = &mut states[dataset.state];
            let values = if dataset.is_ideal {
                &mut state.ideal[dataset.field]
            } else {
                &mut state.values[own.clone()]
            };
            blocks.distribute(block, *width, values);
        })?;
        let progress = serde_json::from_value(header.progress).map_err(damaged)?;
        Ok(Restored { step: header.step, states, progress, path: path.to_owned(), warning: None })
    }

    /// The newest sound checkpoint, if the folder has any. Collective.
    pub fn restore<Progress: DeserializeOwned>(&self) -> Result<Option<Restored<Progress>>> {
        let mut faults = Vec::new();
        for path in self.names.map(|name| self.folder.join(name)) {
            if !self.comm.on_root(|| Ok(path.exists()))? {
                continue;
            }
            match self.load(&path) {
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
