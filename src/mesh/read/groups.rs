//! Turns the physical groups of elements into tags, one for each set of groups.

use std::collections::{BTreeMap, HashMap};

use super::listing::Listing;
use crate::mesh::Group;

/// Hands out provisional tags to the cells, or to the facets.
pub struct Tagger<'a> {
    listing: &'a Listing,
    by_labels: HashMap<Vec<u32>, u32>,
    by_groups: BTreeMap<Vec<i64>, u32>,
    /// Neighbouring elements mostly share their labels.
    last: (Vec<u32>, u32),
}

impl<'a> Tagger<'a> {
    pub fn new(listing: &'a Listing) -> Self {
        let by_groups = BTreeMap::from([(Vec::new(), 0)]);
        Self { listing, by_labels: HashMap::new(), by_groups, last: (Vec::new(), 0) }
    }

    /// The tag of a simplex that the file lists once with each of `labels`.
    pub fn tag(&mut self, labels: impl Iterator<Item = u32> + Clone) -> u32 {
        if !labels.clone().eq(self.last.0.iter().copied()) {
            self.last.0.clear();
            self.last.0.extend(labels);
            self.last.1 = match self.by_labels.get(&self.last.0) {
                Some(&tag) => tag,
                None => self.add(self.last.0.clone()),
            };
        }
        self.last.1
    }

    fn add(&mut self, labels: Vec<u32>) -> u32 {
        let mut groups: Vec<i64> =
            labels.iter().flat_map(|&label| &self.listing.labels[label as usize].groups).copied().collect();
        groups.sort_unstable();
        groups.dedup();
        let next = self.by_groups.len() as u32;
        let tag = *self.by_groups.entry(groups).or_insert(next);
        self.by_labels.insert(labels, tag);
        tag
    }

    /// Renumbers `tags` in the order of their sets of groups, which no file format affects, and
    /// returns the groups, of dimension `dim`, that have members.
    pub fn finish(self, dim: usize, tags: &mut [u32], warnings: &mut Vec<String>) -> Vec<Group> {
        let mut renumbered = vec![0; self.by_groups.len()];
        let mut members = BTreeMap::<i64, Vec<u32>>::new();
        for (tag, (groups, &provisional)) in (0..).zip(&self.by_groups) {
            renumbered[provisional as usize] = tag;
            groups.iter().for_each(|&number| members.entry(number).or_default().push(tag));
        }
        tags.iter_mut().for_each(|tag| *tag = renumbered[*tag as usize]);

        let names = &self.listing.names;
        let mut empty = names.iter().filter(|((d, number), _)| *d == dim && !members.contains_key(number));
        if let Some((_, name)) = empty.next() {
            let others = match empty.count() {
                0 => String::new(),
                count => format!(" (like {count} more)"),
            };
            warnings.push(format!(
                "the physical group {name:?}{others} has no elements in the mesh and is left out. If the \
                 file is MSH 2 saved with Mesh.SaveAll, which drops the groups, save it as MSH 4.1"
            ));
        }
        let group = |(number, tags): (i64, Vec<u32>)| {
            let name = names.get(&(dim, number)).or(self.listing.names_in_any_dimension.get(&number));
            let name = name.cloned().unwrap_or_else(|| number.to_string());
            Group { name, number: (!self.listing.has_names_alone).then_some(number), tags }
        };
        unite_namesakes(members.into_iter().map(group).collect())
    }
}

/// A name that several groups bear comes to mean all of them. Each keeps its number.
fn unite_namesakes(mut groups: Vec<Group>) -> Vec<Group> {
    let mut bearers = BTreeMap::<String, Vec<usize>>::new();
    for (index, group) in groups.iter().enumerate() {
        bearers.entry(group.name.clone()).or_default().push(index);
    }
    for (name, indices) in bearers {
        if indices.len() < 2 || name.parse::<i64>().is_ok() {
            continue;
        }
        let mut tags = Vec::new();
        for index in indices {
            let group = &mut groups[index];
            tags.extend(&group.tags);
            group.name = group.number.unwrap_or_default().to_string();
        }
        tags.sort_unstable();
        tags.dedup();
        groups.push(Group { name, number: None, tags });
    }
    groups
}
