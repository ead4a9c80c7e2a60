//! The inverses at a tree's leaves.

use std::ops::Range;

use super::blocks::{Apply, Inverse, SaddleInverse};
use super::factored::Factored;
use super::frontal::{Subdomains, Whole};
use super::system::{System, inverse};
use super::tree::{Leaf, Tree};
use super::watch::Watch;
use crate::error::Result;
use crate::parallel::timers::{self, Phase};
use crate::real::Real;

/// Which parts are built anew.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Renewal {
    All,
    /// Those that follow the state.
    Following,
    /// Of those, only the blocks, which cost little beside factors.
    Blocks,
}

/// A leaf's inverse.
#[derive(Default)]
enum Part {
    /// Gives no correction.
    #[default]
    Empty,
    Block(Box<dyn Inverse>, Phase),
    Saddle(Box<SaddleInverse>),
    Factored(Factored),
    Whole(Whole),
    Subdomains(Subdomains),
}

impl Part {
    /// What is `old` goes before its successor is built, to keep the peak of memory down. Gives nothing if it cannot be built. Collective.
    fn build(
        leaf: &Leaf,
        system: &System,
        old: Self,
        renewal: Renewal,
        prefix: &str,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let is_stale = renewal == Renewal::All;
        Ok(match (leaf, old) {
            (Leaf::Idle { .. }, _) => Some(Self::Empty),
            (Leaf::Block(block), old @ Self::Block(..)) if !is_stale && !block.follows_state => Some(old),
            (Leaf::Block(block), old) => {
                drop(old);
                block.invert(prefix)?.map(|inverse| Self::Block(inverse, block.phase()))
            }
            (_, old) if renewal == Renewal::Blocks => Some(old),
            (Leaf::Saddle(saddle), old) => {
                let old = if let Self::Saddle(old) = old { Some(*old).filter(|_| !is_stale) } else { None };
                SaddleInverse::new(saddle, system.unknowns(), old, prefix)?
                    .map(|new| Self::Saddle(Box::new(new)))
            }
            (Leaf::Factored { .. }, old) => {
                let old = if let Self::Factored(old) = old { Some(old) } else { None };
                Factored::new(system, old, prefix)?.map(Self::Factored)
            }
            (Leaf::Symmetric(matrix), old) => {
                drop(old);
                Whole::new(system, matrix, watch)?.map(Self::Whole)
            }
            (Leaf::Subdomains { matrix, directions, count }, old) => {
                drop(old);
                Subdomains::new(system, matrix, &directions(), *count, watch)?.map(Self::Subdomains)
            }
        })
    }

    fn phase(&self) -> Option<Phase> {
        match self {
            Self::Empty => None,
            Self::Block(_, phase) => Some(*phase),
            Self::Saddle(saddle) => Some(saddle.primal_phase),
            Self::Factored(_) | Self::Whole(_) | Self::Subdomains(_) => Some(Phase::Factors),
        }
    }

    /// On the own unknowns of its fields, not scaled. Factors, which undo the scaling themselves, give no correction. Collective.
    fn apply_unscaled<T: Real>(&mut self, system: &System, residual: &[T], correction: &mut [T]) -> Result<()>
    where
        dyn Inverse: Apply<T>,
    {
        match self {
            Self::Block(block, _) => block.apply(residual, correction)?,
            Self::Saddle(saddle) => saddle.apply(system.unknowns().constraints, residual, correction)?,
            _ => correction.fill(T::default()),
        }
        Ok(())
    }
}

pub struct Parts {
    /// Each with its fields, in the order of `Tree::leaves`.
    leaves: Vec<(Part, Range<usize>)>,
    unscaled: Vec<f64>,
}

impl Parts {
    /// Nothing is built yet.
    pub fn new(tree: &Tree) -> Self {
        Self {
            leaves: tree.leaves().into_iter().map(|leaf| (Part::Empty, leaf.fields())).collect(),
            unscaled: Vec::new(),
        }
    }

    /// As `Part::build`, for the leaves of a `tree` of the same shape. Returns what could not be built, if anything. Collective.
    pub fn build(
        &mut self,
        tree: &Tree,
        system: &System,
        renewal: Renewal,
        prefix: &str,
        watch: &Watch,
    ) -> Result<Option<String>> {
        for (leaf, (part, _)) in tree.leaves().into_iter().zip(&mut self.leaves) {
            match Part::build(leaf, system, std::mem::take(part), renewal, prefix, watch)? {
                Some(built) => *part = built,
                None => return Ok(Some(leaf.describe())),
            }
        }
        Ok(None)
    }

    /// The one for these `fields`, on the scaled system's own unknowns of them. Collective.
    pub fn apply(
        &mut self,
        system: &System,
        fields: &Range<usize>,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (part, _) = self.leaves.iter_mut().find(|(_, own)| own == fields).expect("they are a leaf's");
        let _timer = part.phase().map(timers::time);
        match part {
            Part::Factored(factors) => factors.apply(system, residual, correction)?,
            Part::Whole(factors) => factors.apply(system, residual, correction),
            Part::Subdomains(factors) => factors.apply(system, residual, correction),
            Part::Empty => correction.fill(0.0),
            Part::Block(..) | Part::Saddle(_) => {
                let scale = &system.scale()[system.unknowns().space.span(fields)];
                self.unscaled.clear();
                self.unscaled
                    .extend(residual.iter().zip(scale).map(|(value, &scale)| value * inverse(scale)));
                part.apply_unscaled(system, &self.unscaled, correction)?;
                correction.iter_mut().zip(scale).for_each(|(value, &scale)| *value *= inverse(scale));
            }
        }
        Ok(())
    }

    /// All blocks side by side, on the own unknowns, not scaled. Collective.
    pub fn apply_single(&mut self, system: &System, residual: &[f32], correction: &mut [f32]) -> Result<()> {
        self.leaves.iter_mut().try_for_each(|(part, fields)| {
            let _timer = part.phase().map(timers::time);
            let span = system.unknowns().space.span(fields);
            part.apply_unscaled(system, &residual[span.clone()], &mut correction[span])
        })
    }
}
