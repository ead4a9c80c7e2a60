//! The table of a model's fields, and all that can be done with it without knowing the physics.

mod reading;
mod sampler;
mod scene;
mod table;
mod wave;

pub use reading::{Bases, CellFields};
pub use sampler::{Sampler, Samples};
pub use scene::{Derived, Means, Part, Sampled, Scene};
pub use table::{Background, Entry, Field, Quantity, Reads, Role, Support, position};
pub use wave::{Wave, phases};

use crate::mesh::Mesh;
use crate::space::MixedSpace;

/// Fields on a mesh: what gives a vector of unknowns its meaning. `fields` and `space.fields` are in one order.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub mesh: &'a Mesh,
    pub fields: &'a [Field],
    pub space: &'a MixedSpace,
    /// For each local cell, whether it is fluid.
    pub fluid: &'a [bool],
    /// For each, the factor on the fields that are `Field::is_weighted`; and whether no Nédélec field has a curl in it.
    pub weights: &'a [f64],
    pub lacks_curl: &'a [bool],
}

impl Layout<'_> {
    /// Where the field of that `name` stands. The model must have it.
    pub fn position(&self, name: &str) -> usize {
        position(self.fields, name).unwrap_or_else(|| panic!("the model has no field {name}"))
    }

    /// Whether a field exists in a cell.
    #[inline]
    pub fn lives_in(&self, field: usize, cell: usize) -> bool {
        self.fields[field].support == Support::Everywhere || self.fluid[cell]
    }
}

/// The fields at one time: all that a checkpoint has to keep of them.
#[derive(Clone, Debug)]
pub struct Solution {
    pub time: f64,
    /// The size of the step that led here; 0 at the start.
    pub step_size: f64,
    /// A local vector.
    pub values: Vec<f64>,
    /// For each field that has an invariant, the own part of what that would be after exact solves.
    pub ideal: Vec<Vec<f64>>,
}
