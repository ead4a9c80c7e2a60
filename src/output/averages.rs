//! The fields' means over time and their fluctuations, at the nodes of the snapshots.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::checkpoint::Annex;
use super::header::{self, damaged};
use super::nodes::{NodeData, Nodes};
use crate::error::{Error, Result};
use crate::field::{Part, Scene};
use crate::hash::mix;
use crate::parallel::Comm;
use crate::text::short;

const DATASET: &str = "averages";

/// What a checkpoint's header says of the averages in it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Kept {
    from: f64,
    checksum: u64,
}

/// The integrals are trapezoidal, and updated as West (1979) does, so that a small fluctuation about a large mean keeps its digits.
pub struct Averages {
    comm: Comm,
    from: f64,
    nodes: Nodes,
    parts: Vec<Part>,
    /// The numbers in a reading.
    width: usize,
    /// How far they reach.
    time: f64,
    /// The readings then. Those are not taken before they are needed.
    last: Vec<f64>,
    /// For each number of each own node's reading: its mean, and the integral of its squared departure from that.
    moments: Vec<[f64; 2]>,
}

impl Averages {
    /// For a run that stands at a `scene`. If that is later than `from`, it has come from the `checkpoint`. Collective.
    pub fn open(from: f64, scene: Scene, checkpoint: Option<(&Path, Option<Kept>)>) -> Result<Self> {
        let (comm, nodes, width) =
            (scene.layout.mesh.comm, Nodes::new(scene.layout.mesh), scene.columns().len());
        let moments = vec![[0.0; 2]; width * nodes.space.nodes.owned];
        let mut averages = Self {
            comm,
            from,
            nodes,
            parts: scene.parts(),
            width,
            time: scene.time,
            last: Vec::new(),
            moments,
        };
        match checkpoint {
            _ if scene.time <= from * (1.0 + 1e-12) => averages.time = from,
            Some((path, Some(kept))) if kept.from == from => averages.read(path, kept).map_err(|cause| {
                Error::input(format!("the averages in {} are damaged ({cause}). Begin new ones with a later output.average_from", path.display()))
            })?,
            _ => {
                return Err(Error::input(format!(
                    "output.average_from: the run has reached t = {}, and has kept no averages from {}. Give that time or a later one",
                    scene.time,
                    short(from)
                )));
            }
        }
        Ok(averages)
    }

    /// Collective.
    fn read(&mut self, path: &Path, kept: Kept) -> Result<()> {
        let (blocks, width) = (&self.nodes.blocks, 2 * self.width);
        let rows = blocks.range.start as usize * width..blocks.range.end as usize * width;
        let read = |file: hdf5_metno::File| match rows.is_empty() {
            true => Ok(Vec::new()),
            false => Ok(file
                .dataset(DATASET)
                .and_then(|all| all.read_slice_1d::<f64, _>(rows))
                .map_err(damaged)?
                .to_vec()),
        };
        let block = self.comm.agree(header::open(path).and_then(read))?;
        blocks.distribute(&block, width, self.moments.as_flattened_mut());
        if self.kept().checksum == kept.checksum { Ok(()) } else { Err(damaged("their checksum is wrong")) }
    }

    /// Collective.
    pub fn kept(&self) -> Kept {
        let of_nodes = self.moments.chunks_exact(self.width).zip(&self.nodes.space.nodes.numbers);
        let hashes = of_nodes.map(|(moments, &node)| {
            moments.as_flattened().iter().fold(mix(node), |hash, value| mix(hash ^ value.to_bits()))
        });
        Kept { from: self.from, checksum: self.comm.digest(hashes) }
    }

    pub fn annex(&self) -> Annex<'_> {
        Annex {
            name: DATASET,
            blocks: &self.nodes.blocks,
            width: 2 * self.width,
            values: self.moments.as_flattened(),
        }
    }

    /// Collective.
    fn readings(&self, scene: Scene) -> Result<Vec<f64>> {
        let means = self.nodes.read(scene)?;
        Ok((0..self.nodes.space.nodes.owned).flat_map(|node| means.reading(node)).collect())
    }

    /// Takes in the step from the scene `before` to that of `now`, unless they have it. Collective.
    pub fn add(&mut self, before: Scene, now: Scene) -> Result<()> {
        if now.time <= self.time {
            return Ok(());
        }
        let new = self.readings(now)?;
        if self.comm.any(self.last.len() != new.len()) {
            self.last = self.readings(before)?;
        }
        let (span, weight) = (self.time - self.from, (now.time - self.time) / 2.0);
        let unused = (self.time - before.time) / (now.time - before.time);
        for (([mean, squares], &old), &new) in self.moments.iter_mut().zip(&self.last).zip(&new) {
            for (value, total) in [(old + unused * (new - old), span + weight), (new, span + 2.0 * weight)] {
                let departure = value - *mean;
                *mean += departure * (weight / total);
                *squares += weight * departure * (value - *mean);
            }
        }
        (self.time, self.last) = (now.time, new);
        Ok(())
    }

    /// For a snapshot: each quantity's mean, and the root mean square of each component's departure from it.
    pub fn datasets(&self) -> Vec<NodeData> {
        let span = self.time - self.from;
        let of_part = |part: &Part| {
            let moments =
                || self.moments.chunks_exact(self.width).flat_map(|node| &node[part.numbers.clone()]);
            let means = moments().map(|[mean, _]| *mean).collect();
            let fluctuations = moments().map(|[_, squares]| (squares / span).max(0.0).sqrt()).collect();
            [("mean", means), ("fluctuation", fluctuations)].map(|(kind, values)| NodeData {
                name: format!("{kind}_{}", part.quantity.dataset),
                width: part.numbers.len(),
                values,
            })
        };
        self.parts.iter().filter(|_| span > 0.0).flat_map(of_part).collect()
    }
}
