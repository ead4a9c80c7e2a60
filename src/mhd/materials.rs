//! What each cell is made of.

use std::collections::BTreeMap;

use super::fields::{MAGNETIC, TEMPERATURE};
use super::problem::{MagneticCondition, Problem, Selection};
use crate::error::{Error, Result};
use crate::field::{Field, Layout};
use crate::mesh::{Chosen, Mesh};
use crate::space::MixedSpace;

/// A perfectly conducting sheet has this conductance ratio, on the domain's width.
const PERFECT: f64 = 1e6;
/// What an insulator that takes no part in the heat has of the fluid's capacity and conductivity. Its temperature then only
/// continues that of its surface.
const TRACE: f64 = 1e-9;

/// By local cell.
pub struct Materials {
    pub fluid: Vec<bool>,
    /// It is 0 in an insulator, where no current flows for it to act on.
    pub resistivity: Vec<f64>,
    pub insulates: Vec<bool>,
    /// Over the fluid's.
    pub permeability: Vec<f64>,
    /// Whether any rank has an insulator, and a permeability other than the fluid's.
    pub has_insulators: bool,
    pub is_permeable: bool,
    /// The heat capacity and the heat conductivity, both over the fluid's capacity; and the region whose source of heat stands in
    /// for the fluid's. They are empty without heat.
    pub capacity: Vec<f64>,
    pub conductivity: Vec<f64>,
    pub heated_by: Vec<Option<u32>>,
    /// The insulators without a heat conductivity of their own. Heat ends at their surface.
    pub is_unheated: Vec<bool>,
}

/// For each local cell, whether a `selection` has it. Collective.
pub fn cells_of(mesh: &Mesh, selection: &Selection) -> Result<Vec<bool>> {
    let cells = 0..mesh.cells.len();
    match selection {
        Selection::Named(names) => {
            let chosen = Chosen::regions(mesh, names)?;
            Ok(cells.map(|cell| chosen.has_cell(mesh, cell)).collect())
        }
        Selection::Where(formula) => {
            let centroids: Vec<_> = cells.map(|cell| mesh.middle(cell)).collect();
            let mut values = vec![0.0; centroids.len()];
            mesh.comm.agree(formula.evaluate(&centroids, 0.0, &mut values))?;
            if !mesh.comm.any(values.iter().any(|&value| value != 0.0)) && !mesh.outline.is_stand_in {
                return Err(Error::input(format!(
                    "{}: holds at no cell's centroid. Correct it, or refine the mesh there",
                    formula.origin()
                )));
            }
            Ok(values.iter().map(|&value| value != 0.0).collect())
        }
    }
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
            insulates: vec![false; cells],
            permeability: vec![1.0; cells],
            has_insulators: false,
            is_permeable: false,
            capacity: vec![1.0; heated],
            conductivity: vec![temperature.map_or(0.0, |field| field.diffusivity()); heated],
            heated_by: vec![None; heated],
            is_unheated: vec![true; heated],
        };
        for (region, index) in problem.regions.iter().zip(0..) {
            let inside = cells_of(mesh, &region.cells)?;
            for cell in (0..cells).filter(|&cell| inside[cell]) {
                materials.fluid[cell] = region.solid.map_or(materials.fluid[cell], |solid| !solid);
                materials.resistivity[cell] = region.resistivity.unwrap_or(materials.resistivity[cell]);
                materials.permeability[cell] = region.permeability.unwrap_or(materials.permeability[cell]);
            }
            for cell in (0..heated).filter(|&cell| inside[cell]) {
                materials.capacity[cell] =
                    region.heat.capacity.as_ref().map_or(materials.capacity[cell], |(ratio, _)| *ratio);
                materials.conductivity[cell] =
                    region.heat.conductivity.unwrap_or(materials.conductivity[cell]);
                materials.is_unheated[cell] &= region.heat.conductivity.is_none();
                materials.heated_by[cell] =
                    region.heat.source.as_ref().map_or(materials.heated_by[cell], |_| Some(index));
            }
        }
        materials.add_sheets(mesh, problem)?;
        materials.check_capacities(mesh, problem)?;
        materials.leave_unheated(mesh, problem)?;
        materials.find_insulators(mesh, problem)?;
        Ok(materials)
    }

    /// Also refuses an insulator or a permeable region that a later entry has made fluid. Collective.
    fn find_insulators(&mut self, mesh: &Mesh, problem: &Problem) -> Result<()> {
        let is_magnetic = problem.field(MAGNETIC).is_some();
        for (resistivity, insulates) in
            self.resistivity.iter_mut().zip(&mut self.insulates).filter(|(value, _)| value.is_infinite())
        {
            *resistivity = 0.0;
            *insulates = is_magnetic;
        }
        self.has_insulators = mesh.comm.any(self.insulates.contains(&true));
        self.is_permeable = is_magnetic && mesh.comm.any(self.permeability.iter().any(|&ratio| ratio != 1.0));
        let flows =
            |cell: usize| self.fluid[cell] && (self.insulates[cell] || self.permeability[cell] != 1.0);
        match problem.regions.iter().rfind(|region| region.solid == Some(false)) {
            Some(region) if mesh.comm.any((0..self.fluid.len()).any(flows)) => Err(Error::input(format!(
                "{}: makes a fluid of cells that insulate or have a permeability of their own. Give them the fluid's here too",
                region.origin
            ))),
            _ => Ok(()),
        }
    }

    /// Also refuses such an insulator that has other keys of heat. Collective.
    fn leave_unheated(&mut self, mesh: &Mesh, problem: &Problem) -> Result<()> {
        for (cell, is_unheated) in self.is_unheated.iter_mut().enumerate() {
            *is_unheated &= self.resistivity[cell].is_infinite();
            if *is_unheated {
                self.capacity[cell] = TRACE;
                self.conductivity[cell] *= TRACE;
            }
        }
        for region in problem
            .regions
            .iter()
            .filter(|region| region.heat.capacity.is_some() || region.heat.source.is_some())
        {
            let inside = cells_of(mesh, &region.cells)?;
            if mesh.comm.any(
                self.is_unheated.iter().zip(inside).any(|(&is_unheated, is_inside)| is_unheated && is_inside),
            ) {
                return Err(Error::input(format!(
                    "{}: an insulator carries heat only if it has a heat.conductivity of its own. Give it one, or take its `heat` out",
                    region.origin
                )));
            }
        }
        Ok(())
    }

    pub fn layout<'a>(&'a self, mesh: &'a Mesh, fields: &'a [Field], space: &'a MixedSpace) -> Layout<'a> {
        Layout {
            mesh,
            fields,
            space,
            fluid: &self.fluid,
            weights: &self.permeability,
            lacks_curl: &self.insulates,
        }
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
    for wall in problem.magnetic_walls.iter().skip(problem.has_insulators().into()) {
        let chosen = Chosen::surfaces(mesh, &wall.on)?;
        let tags = mesh.outline.sheets.iter().flat_map(|sheets| &sheets.tags);
        conditions.extend(tags.filter(|tag| chosen.has_tag(**tag)).map(|&tag| (tag, &wall.condition)));
    }
    Ok(conditions)
}
