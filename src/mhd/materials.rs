//! What each cell is made of.

use super::problem::{Problem, Selection};
use crate::error::{Error, Result};
use crate::mesh::{Chosen, Mesh};

/// By local cell.
pub struct Materials {
    pub fluid: Vec<bool>,
    pub resistivity: Vec<f64>,
}

impl Materials {
    /// Collective.
    pub fn new(mesh: &Mesh, problem: &Problem) -> Result<Self> {
        let cells = mesh.cells.len();
        let mut materials =
            Self { fluid: vec![true; cells], resistivity: vec![problem.physics.resistivity; cells] };
        for region in &problem.regions {
            let inside: Vec<bool> = match &region.cells {
                Selection::Named(names) => {
                    let chosen = Chosen::regions(mesh, names)?;
                    (0..cells).map(|cell| chosen.has_cell(mesh, cell)).collect()
                }
                Selection::Where(formula) => {
                    let centroids: Vec<_> = mesh.cells.iter().map(|cell| cell.centroid(mesh.dim)).collect();
                    let mut values = vec![0.0; cells];
                    mesh.comm.agree(formula.evaluate(&centroids, 0.0, &mut values))?;
                    if !mesh.comm.any(values.iter().any(|&value| value != 0.0)) && !mesh.outline.is_stand_in {
                        return Err(Error::input(format!(
                            "{}: holds at no cell's centroid. Correct it, or refine the mesh there",
                            formula.origin()
                        )));
                    }
                    values.iter().map(|&value| value != 0.0).collect()
                }
            };
            for cell in (0..cells).filter(|&cell| inside[cell]) {
                materials.fluid[cell] = region.solid.map_or(materials.fluid[cell], |solid| !solid);
                materials.resistivity[cell] = region.resistivity.unwrap_or(materials.resistivity[cell]);
            }
        }
        Ok(materials)
    }
}
