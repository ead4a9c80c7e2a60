//! Partitioned files: a whole mesh is read as if it had no partitions, and a part is refused.

use std::collections::BTreeMap;

use super::{Parser, group_number};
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

/// The partitions and the physical number in a name like `_part{1,2}_physical{5}_dim{2}`.
fn parent_group(name: &str) -> Option<(&str, i64)> {
    let (partitions, rest) = name.strip_prefix("_part{")?.split_once("}_physical{")?;
    Some((partitions, rest.split_once("}_dim{")?.0.parse().ok()?))
}

impl Parser<'_> {
    /// With `Mesh.PartitionOldStyleMsh2 = 0`, Gmsh replaces each physical group by one for each
    /// partition and for each interface between partitions. This restores the user's groups.
    pub fn restore_groups(&mut self) {
        let mut parents = BTreeMap::new();
        self.listing.names.retain(|&(dim, number), name| {
            let Some((partitions, parent)) = parent_group(name) else { return true };
            parents.insert((dim, number), group_number(parent).filter(|_| !partitions.contains(',')));
            false
        });
        for (&(dim, ..), &label) in &self.labels {
            let groups = &mut self.listing.labels[label as usize].groups;
            let restored = |&number: &i64| parents.get(&(dim, number)).copied().unwrap_or(Some(number));
            *groups = groups.iter().filter_map(restored).collect();
        }
    }
}
