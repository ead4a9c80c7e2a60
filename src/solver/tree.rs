//! A preconditioner as a model describes it.

use std::ops::Range;

use super::blocks::{Block, Saddle};
use super::frontal::Symmetric;
use crate::element::vector::Vector;

pub enum Tree<'a> {
    /// PETSc's field split. Its parts have their names in options, and together cover neighbouring fields.
    Split {
        parts: Vec<(&'static str, Tree<'a>)>,
        /// Whether each part sees the corrections of those before it.
        in_turn: bool,
    },
    Leaf(Leaf<'a>),
}

/// An approximate inverse of the operator's diagonal block for some fields.
pub enum Leaf<'a> {
    Block(Block<'a>),
    Saddle(Box<Saddle<'a>>),
    /// Of fields that are not solved for, or only in a later solve.
    Idle {
        fields: Range<usize>,
        name: &'static str,
        is_later: bool,
    },
    /// The sparse LU of the whole operator, which has so many fields.
    Factored {
        fields: usize,
    },
    /// The factors of a symmetric matrix that stands for it.
    Symmetric(Symmetric<'a>),
    /// The same on so many subdomains.
    Subdomains {
        matrix: Symmetric<'a>,
        /// For each own cell, a vector along which the unknowns are tied, and that is long where they are so tightly.
        directions: Box<dyn Fn() -> Vec<Vector> + 'a>,
        count: usize,
    },
}

impl Leaf<'_> {
    pub(super) fn fields(&self) -> Range<usize> {
        match self {
            Self::Block(block) => block.field..block.field + 1,
            Self::Idle { fields, .. } => fields.clone(),
            Self::Saddle(saddle) => saddle.primal.field..saddle.primal.field + 2,
            Self::Factored { fields } => 0..*fields,
            Self::Symmetric(matrix) | Self::Subdomains { matrix, .. } => 0..matrix.weights.len(),
        }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Self::Block(block) => block.describe(),
            Self::Saddle(saddle) => saddle.describe(),
            Self::Idle { name, is_later: true, .. } => format!("{name}: solved for afterwards"),
            Self::Idle { name, .. } => format!("{name}: not solved for"),
            Self::Factored { .. } => "sparse LU of the whole system, kept over steps".into(),
            Self::Symmetric(matrix) => {
                let lack = if matrix.has_skew_part { "" } else { " without convection" };
                format!("sparse {} of the whole system{lack}, kept over steps", matrix.letters())
            }
            Self::Subdomains { matrix, count, .. } => format!(
                "sparse {} on {count} overlapping subdomains along the field, kept over steps",
                matrix.letters()
            ),
        }
    }
}

impl<'a> Tree<'a> {
    /// In the order in which they are applied.
    pub(super) fn leaves(&self) -> Vec<&Leaf<'a>> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Split { parts, .. } => parts.iter().flat_map(|(_, part)| part.leaves()).collect(),
        }
    }

    pub(super) fn fields(&self) -> Range<usize> {
        let ranges = self.leaves().into_iter().map(Leaf::fields);
        ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).expect("a tree has leaves")
    }

    pub(super) fn describe(&self) -> String {
        let mut leaves = self.leaves();
        leaves.sort_by_key(|leaf| leaf.fields().start);
        let split = matches!(self, Self::Split { .. }).then(|| "field split".to_owned());
        split.into_iter().chain(leaves.into_iter().map(Leaf::describe)).collect::<Vec<_>>().join("; ")
    }
}
