//! The sections of MSH 2.0 to 2.2, where each element carries its own tags.

use super::cursor::Cursor;
use super::{Parser, group_number};
use crate::error::Result;
use crate::mesh::read::kind::Kind;
use crate::mesh::read::listing::Label;

impl Parser<'_> {
    pub fn msh2_nodes(&mut self, parametric: bool) -> Result<()> {
        let count = self.cursor.count(Cursor::int)?;
        self.cursor.begin_data();
        for _ in 0..count {
            let tag = self.cursor.int()?;
            self.node(tag)?;
            if parametric {
                let dim = self.cursor.dimension()?;
                let _entity = self.cursor.int()?;
                // Nodes inside a volume have no parameters here.
                self.cursor.skip_reals(dim % 3)?;
            }
            self.cursor.end_record()?;
        }
        Ok(())
    }

    pub fn msh2_elements(&mut self) -> Result<()> {
        let mut left = self.cursor.count(Cursor::int)?;
        self.admit(left)?;
        self.cursor.begin_data();
        while left > 0 {
            if self.cursor.encoding.is_some() {
                let kind = self.kind()?;
                let run = self.cursor.count(Cursor::int)?;
                let tags = self.cursor.count(Cursor::int)?;
                left = left
                    .checked_sub(run)
                    .ok_or_else(|| self.cursor.damaged("there are more elements than announced"))?;
                for _ in 0..run {
                    let tag = self.cursor.int()?;
                    self.tagged_element(tag, kind, tags)?;
                }
            } else {
                let tag = self.cursor.int()?;
                let kind = self.kind()?;
                let tags = self.cursor.count(Cursor::int)?;
                self.tagged_element(tag, kind, tags)?;
                left -= 1;
            }
        }
        Ok(())
    }

    /// The tags are the physical group, the entity, a count of partitions, the owning partition,
    /// and, negated, those where the element is a ghost. Any may be missing from the end.
    fn tagged_element(&mut self, tag: i64, kind: Kind, count: usize) -> Result<()> {
        let mut tags = [0; 5];
        for i in 0..count {
            let value = self.cursor.int()?;
            if let Some(slot) = tags.get_mut(i) {
                *slot = value;
            }
        }
        let [physical, entity, _, owner, ghost] = tags;
        if owner > 0 {
            self.partitions.own(kind.shape.dim(), owner);
            self.partitions.has_neighbours |= ghost < 0;
        }
        let label = *self.labels.entry((kind.shape.dim(), entity, physical)).or_insert_with(|| {
            self.listing.add_label(Label { entity, groups: group_number(physical).into_iter().collect() })
        });
        self.element(tag, kind, label)?;
        self.cursor.end_record()
    }
}
