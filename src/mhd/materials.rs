//! What each cell is made of.

use std::collections::BTreeMap;

use super::fields::TEMPERATURE;
use super::problem::{MagneticCondition, Problem, Selection};
use crate::error::{Error, Result};
use crate::mesh::{Chosen, Mesh};

/// A perfectly conducting sheet has this conductance ratio, on the domain's width.
const PERFECT: f64 = 1e6;

/// By local cell.
pub struct Materials {
    pub fluid: Vec<bool>,
    pub resistivity: Vec<f64>,
    /// The heat capacity and the heat conductivity, both over the fluid's capacity; and the region whose source of heat stands in
    /// for the fluid's. They are empty without heat.
    pub capacity: Vec<f64>,
    pub conductivity: Vec<f64>,
    pub heated_by: Vec<Option<u32>>,
}

impl Materials {
    /// Collective.
    pub fn new(mesh: &Mesh, problem: &Problem) -> Result<Self> {
        let cells = mesh.cells.len();
        let temperature = problem.field(TEMPERATURE);
        let heated = temperature.map_or(0, |_| cells);
        let mut materials = Self {
            fluid: vec![true; cells],
            resistivity: vec![problem.physics.resistivity; cells],
            capacity: vec![1.0; heated],
            conductivity: vec![temperature.map_or(0.0, |field| field.diffusivity()); heated],
            heated_by: vec![None; heated],
        };
        for (region, index) in problem.regions.iter().zip(0..) {
            let inside: Vec<bool> = match &region.cells {
                Selection::Named(names) => {
                    let chosen = Chosen::regions(mesh, names)?;
                    (0..cells).map(|cell| chosen.has_cell(mesh, cell)).collect()
                }
                Selection::Where(formula) => {
                    let centroids: Vec<_> = (0..cells).map(|cell| mesh.middle(cell)).collect();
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
            for cell in (0..heated).filter(|&cell| inside[cell]) {
                materials.capacity[cell] =
                    region.heat.capacity.as_ref().map_or(materials.capacity[cell], |(ratio, _)| *ratio);
                materials.conductivity[cell] =
                    region.heat.conductivity.unwrap_or(materials.conductivity[cell]);
                materials.heated_by[cell] =
                    region.heat.source.as_ref().map_or(materials.heated_by[cell], |_| Some(index));
            }
        }
        materials.add_sheets(mesh, problem)?;
        materials.check_capacities(mesh, problem)?;
        Ok(materials)
    }

    /// Refuses a fluid whose heat capacity changes as it flows from one region into another. Collective.
    fn check_capacities(&self, mesh: &Mesh, problem: &Problem) -> Result<()> {
        for (ratio, origin) in problem
            .regions
            .iter()
            .filter_map(|region| region.heat.capacity.as_ref())
            .filter(|(ratio, _)| *ratio != 1.0)
        {
            if mesh
                .comm
                .any(self.capacity.iter().zip(&self.fluid).any(|(own, &is_fluid)| is_fluid && own == ratio))
            {
                return Err(Error::input(format!(
                    "{origin}: only a solid can have a heat capacity of its own, since the fluid carries its heat from one region to \
                     the next. Set solid = true, or take this out"
                )));
            }
        }
        Ok(())
    }

    /// A sheet is a solid that conducts as its magnetic condition says, or else as the fluid does.
    fn add_sheets(&mut self, mesh: &Mesh, problem: &Problem) -> Result<()> {
        let Some(sheets) = &mesh.outline.sheets else { return Ok(()) };
        let conditions = sheet_conditions(mesh, problem)?;
        for (index, cell) in mesh.cells.iter().enumerate() {
            let Some(tag) = sheets.surface_of(cell.tag) else { continue };
            let relative = match conditions.get(&tag) {
                None => 1.0,
                Some(MagneticCondition::ThinWall { thickness, .. }) => sheets.thickness / thickness,
                Some(_) => sheets.thickness / (PERFECT * mesh.width()),
            };
            self.fluid[index] = false;
            self.resistivity[index] = relative * problem.physics.resistivity;
        }
        Ok(())
    }
}

/// For the tag of each sheet's surface that has one, the last magnetic condition on it.
pub fn sheet_conditions<'a>(
    mesh: &Mesh,
    problem: &'a Problem,
) -> Result<BTreeMap<u32, &'a MagneticCondition>> {
    let mut conditions = BTreeMap::new();
    for wall in &problem.magnetic_walls {
        let chosen = Chosen::surfaces(mesh, &wall.on)?;
        let tags = mesh.outline.sheets.iter().flat_map(|sheets| &sheets.tags);
        conditions.extend(tags.filter(|tag| chosen.has_tag(**tag)).map(|&tag| (tag, &wall.condition)));
    }
    Ok(conditions)
}
