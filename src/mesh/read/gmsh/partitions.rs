//! Tells a whole partitioned mesh from one file of a set that was split by partition.

use crate::error::Result;
use crate::mesh::read::listing::Origin;

const REMEDY: &str =
    "Save the whole mesh in one file (Mesh.PartitionSplitMeshFiles = 0): it is partitioned when it is read";

#[derive(Default)]
pub struct Partitions {
    /// How many the file says there are, or 0.
    pub announced: usize,
    /// Whether something is shared with, or a ghost in, another partition.
    pub has_neighbours: bool,
    /// The lowest and highest partition that owns something, by dimension.
    owners: [Option<(i64, i64)>; 4],
}

impl Partitions {
    pub fn own(&mut self, dim: usize, partition: i64) {
        let (low, high) = self.owners[dim].unwrap_or((partition, partition));
        self.owners[dim] = Some((low.min(partition), high.max(partition)));
    }

    /// The partition that owns all the cells, if there may be others.
    fn lone(&self) -> Option<i64> {
        let (low, high) = self.owners.iter().rev().find_map(|&owners| owners)?;
        (low == high && self.announced != 1).then_some(low)
    }

    /// Gmsh names the parts `NAME_1.msh`, `NAME_2.msh` and so on.
    pub fn refuse_part(&self, origin: &Origin) -> Result<()> {
        let Some(partition) = self.lone() else { return Ok(()) };
        let stem = origin.path.file_stem().unwrap_or_default().to_string_lossy();
        let named_as_part = stem.strip_suffix(&format!("_{partition}")).is_some_and(|name| {
            partition > 1
                || self.announced > 1
                || origin.path.with_file_name(format!("{name}_2.msh")).exists()
        });
        if self.has_neighbours || named_as_part {
            return Err(origin.refusal(format!(
                "the file holds only partition {partition} of a mesh split over several files. {REMEDY}"
            )));
        }
        Ok(())
    }

    /// For a file that `refuse_part` lets pass.
    pub fn doubt(&self) -> Option<String> {
        self.lone().map(|partition| {
            format!(
                "all cells are in partition {partition}, so this may be one part of a split mesh. {REMEDY}"
            )
        })
    }
}
