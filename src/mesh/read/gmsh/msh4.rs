//! The sections of MSH 4.0 and 4.1, where elements come in blocks, one for each entity.

use super::cursor::Cursor;
use super::{Parser, Version, group_number};
use crate::error::Result;
use crate::mesh::read::listing::Label;

impl Parser<'_> {
    /// `$Entities` or `$PartitionedEntities`.
    pub fn entities(&mut self, partitioned: bool) -> Result<()> {
        self.cursor.begin_data();
        let partition_count = if self.version == Version::Msh41 { Cursor::size } else { Cursor::int };
        if partitioned {
            self.partitions.announced = self.cursor.count(partition_count)?;
            for _ in 0..self.cursor.count(partition_count)? {
                let _ghost_entity_and_partition = (self.cursor.int()?, self.cursor.int()?);
            }
        }
        let mut counts = [0; 4];
        for count in &mut counts {
            *count = self.cursor.count(Cursor::size)?;
        }
        self.has_volumes |= counts[3] > 0;
        for (dim, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.cursor.int()?;
                let (mut parent_dim, mut parent) = (dim as i64, tag);
                if partitioned {
                    (parent_dim, parent) = (self.cursor.int()?, self.cursor.int()?);
                    match self.cursor.ints(partition_count)?[..] {
                        [owner] => self.partitions.own(dim, owner),
                        [] => {}
                        _ => self.partitions.has_neighbours = true,
                    }
                }
                self.cursor.skip_reals(if dim == 0 && self.version == Version::Msh41 { 3 } else { 6 })?;
                let groups = self.cursor.ints(Cursor::size)?.into_iter().filter_map(group_number).collect();
                if dim > 0 {
                    let _bounding_entities = self.cursor.ints(Cursor::size)?;
                }
                // An interface between partitions inherits the groups of the entity that it cuts,
                // whose numbers mean something else in its own dimension.
                let label = if parent_dim == dim as i64 {
                    Label { entity: parent, groups }
                } else {
                    Label::default()
                };
                self.labels.insert((dim, tag, 0), self.listing.add_label(label));
            }
        }
        // The elements of one part may use nodes of another, so this cannot wait for them.
        self.partitions.refuse_part(&self.cursor.origin())
    }

    /// Returns the number of blocks, and the total that they are said to hold. The range of tags is not needed.
    fn blocks(&mut self) -> Result<(usize, usize)> {
        self.cursor.begin_data();
        let blocks = self.cursor.count(Cursor::size)?;
        let total = usize::try_from(self.cursor.size()?).unwrap_or(0);
        for _ in 0..if self.version == Version::Msh41 { 2 } else { 0 } {
            self.cursor.size()?;
        }
        Ok((blocks, total))
    }

    /// The dimension and tag of a block's entity.
    fn block_entity(&mut self) -> Result<(usize, i64)> {
        if self.version == Version::Msh41 {
            return Ok((self.cursor.dimension()?, self.cursor.int()?));
        }
        let tag = self.cursor.int()?;
        Ok((self.cursor.dimension()?, tag))
    }

    pub fn msh4_nodes(&mut self) -> Result<()> {
        let (blocks, _) = self.blocks()?;
        for _ in 0..blocks {
            let (dim, _) = self.block_entity()?;
            let parameters = if self.cursor.int()? == 0 { 0 } else { dim };
            let count = self.cursor.count(Cursor::size)?;
            // Version 4.1 gives all of a block's tags before its coordinates.
            let ahead = if self.version == Version::Msh41 { count } else { 0 };
            let tags = (0..ahead).map(|_| self.tag()).collect::<Result<Vec<_>>>()?;
            for i in 0..count {
                let tag = tags.get(i).map_or_else(|| self.tag(), |&tag| Ok(tag))?;
                self.node(tag)?;
                self.cursor.skip_reals(parameters)?;
            }
        }
        Ok(())
    }

    pub fn msh4_elements(&mut self) -> Result<()> {
        let (blocks, total) = self.blocks()?;
        self.admit(total)?;
        for _ in 0..blocks {
            let (_, entity) = self.block_entity()?;
            let kind = self.kind()?;
            let label = *self
                .labels
                .entry((kind.shape.dim(), entity, 0))
                .or_insert_with(|| self.listing.add_label(Label { entity, groups: Vec::new() }));
            for _ in 0..self.cursor.count(Cursor::size)? {
                let tag = self.tag()?;
                self.element(tag, kind, label)?;
                self.cursor.end_record()?;
            }
        }
        Ok(())
    }
}
