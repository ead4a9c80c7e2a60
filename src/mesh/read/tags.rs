//! Finds the groups among the cell data of XDMF and VTU files, which may hold fields as well.

use roxmltree::Node;

use crate::error::Result;

/// What meshio calls Gmsh's physical groups.
const PHYSICAL: &str = "gmsh:physical";

#[derive(Default)]
pub struct Tags {
    /// Of each element, or empty.
    groups: Vec<Option<i64>>,
    pub warning: Option<String>,
}

impl Tags {
    /// Takes `gmsh:physical`, or else the first of the scalar `arrays` that holds whole numbers.
    pub fn choose<'a>(
        arrays: impl Iterator<Item = Node<'a, 'a>>,
        zero_is_tag: bool,
        read: impl Fn(Node) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let name = |array: &Node<'a, 'a>| array.attribute("Name").unwrap_or_default();
        let is_bookkeeping =
            |array: &Node<'a, 'a>| ["gmsh:", "vtk"].iter().any(|prefix| name(array).starts_with(prefix));
        let mut candidates: Vec<Node> =
            arrays.filter(|array| name(array) == PHYSICAL || !is_bookkeeping(array)).collect();
        if let Some(&physical) = candidates.iter().find(|array| name(array) == PHYSICAL) {
            candidates = vec![physical];
        }
        for array in &candidates {
            let values = read(*array)?;
            if values.iter().any(|value| value.fract() != 0.0) {
                continue;
            }
            // Writers mark what is untagged with -1, with -1 in an unsigned type, or with 0.
            let zero_is_tag = zero_is_tag && name(array) != PHYSICAL;
            let is_tag = |&tag: &i64| tag != -1 && tag < i64::from(u32::MAX) && (tag != 0 || zero_is_tag);
            return Ok(Self {
                groups: values.iter().map(|&value| Some(value as i64).filter(is_tag)).collect(),
                warning: (candidates.len() > 1)
                    .then(|| format!("of several cell attributes, {:?} is read as the tags", name(array))),
            });
        }
        Ok(Self::default())
    }

    pub fn group(&self, element: usize) -> Option<i64> {
        self.groups.get(element).copied().flatten()
    }
}
