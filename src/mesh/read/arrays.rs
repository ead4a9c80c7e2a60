//! What the formats share that store a mesh as arrays of numbers. Whole numbers are held as reals too, exactly up to 2^53.

use std::collections::BTreeMap;

use super::kind::Kind;
use super::listing::{Label, Listing, Origin};
use crate::error::Result;

/// Deflate shrinks data about 1000 times at most.
pub const MAX_COMPRESSION: usize = 1100;

/// How a number is stored in binary.
#[derive(Clone, Copy)]
pub enum Number {
    /// These two have so many bytes.
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Number {
    pub fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// Leaves out any bytes at the end that make no whole number.
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> impl Iterator<Item = f64> {
        bytes.chunks_exact(self.width()).map(move |bytes| {
            let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let bits =
                if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
            match self {
                Self::Signed(width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
                Self::Unsigned(_) => bits as f64,
                Self::Single => f32::from_bits(bits as u32).into(),
                Self::Double => f64::from_bits(bits),
            }
        })
    }
}

pub fn whole(value: f64) -> Option<u32> {
    (f64::from(value as u32) == value).then_some(value as u32)
}

/// The number of values in an array of this `shape`.
pub fn length(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, &length| product.saturating_mul(length))
}

/// Points from an array that has all their x, then all their y, and perhaps all their z.
pub fn points_by_axis(values: &[f64], count: usize) -> Vec<[f64; 3]> {
    (0..count).map(|i| [0, 1, 2].map(|axis| values.get(axis * count + i).copied().unwrap_or(0.0))).collect()
}

/// Fills a `Listing` from numbers that have not been checked.
pub struct Collector<'a> {
    pub listing: Listing,
    origin: Origin<'a>,
    /// The number of the file's first node.
    first: f64,
    /// Indices into `listing.labels`, by their groups.
    labels: BTreeMap<Vec<i64>, u32>,
    /// Those of the element at hand.
    nodes: Vec<u32>,
}

impl<'a> Collector<'a> {
    /// The file numbers its `points` from `first`.
    pub fn new(points: Vec<[f64; 3]>, first: usize, origin: Origin<'a>) -> Result<Self> {
        if let Some(index) = points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
            return Err(origin.refusal(format!(
                "node {} has a coordinate that is not finite. Check the geometry and mesh it again",
                first + index
            )));
        }
        let mut listing = Listing::default();
        listing.points = points;
        Ok(Self { listing, origin, first: first as f64, labels: BTreeMap::new(), nodes: Vec::new() })
    }

    /// Adds an element that is in these `groups`, with the `numbers` of as many nodes as its `kind` has.
    pub fn add(
        &mut self,
        kind: Kind,
        numbers: impl Iterator<Item = f64>,
        groups: &[i64],
        position: usize,
    ) -> Result<()> {
        let count = self.listing.points.len();
        self.nodes.clear();
        for number in numbers {
            self.nodes.push(whole(number - self.first).filter(|&node| (node as usize) < count).ok_or_else(|| {
                let message = format!(
                    "the cell uses a node that is missing: the file has {count}, numbered from {}. Write the mesh again",
                    self.first
                );
                self.origin.error(position, message)
            })?);
        }
        let label = self.labels.get(groups).copied().unwrap_or_else(|| {
            let label = self.listing.add_label(Label { entity: 0, groups: groups.to_vec() });
            self.labels.insert(groups.to_vec(), label);
            label
        });
        self.listing.add(kind, &self.nodes, label, position);
        Ok(())
    }
}
