//! The integrals of the alternating field's mean force and heat.

use super::Eddies;
use crate::element::Rule;
use crate::element::vector::{cross, scale};
use crate::error::Result;
use crate::field::Bases;
use crate::mhd::materials::cells_of;
use crate::mhd::problem::Selection;
use crate::mhd::{Discretization, Monitor};

impl Discretization {
    /// The fluid, the mesh's regions, and the entries that choose cells by a formula: each with its name, and which local cells it has.
    /// Collective.
    fn named_regions(&self) -> Result<Vec<(String, Vec<bool>)>> {
        let mesh = &self.mesh;
        let of_mesh = mesh.outline.regions.iter().map(|group| {
            (group.name.clone(), mesh.cells.iter().map(|cell| group.tags.contains(&cell.tag)).collect())
        });
        let mut regions: Vec<(String, Vec<bool>)> = of_mesh.collect();
        for (index, region) in self
            .problem
            .regions
            .iter()
            .enumerate()
            .filter(|(_, region)| matches!(region.cells, Selection::Where(_)))
        {
            regions.push((format!("region{index}"), cells_of(mesh, &region.cells)?));
        }
        if regions.iter().all(|(name, _)| name != "fluid") {
            regions.insert(0, ("fluid".into(), self.materials.fluid.clone()));
        }
        Ok(regions)
    }
}

impl Eddies {
    /// Sets the load, the power and the regions' values. Collective.
    pub(super) fn integrate(&mut self, discretization: &Discretization) -> Result<()> {
        let Discretization { comm, mesh, space, problem, materials, index, .. } = discretization;
        let layout = discretization.layout();
        let velocity = &space.fields[index.velocity];
        let rule = Rule::new(
            mesh.dim,
            2 * problem.fields[self.field].degree + velocity.element.degree + mesh.volume_degree() - 1,
        );
        let bases: Vec<Bases> = rule.points.iter().map(|at| layout.bases(at)).collect();
        let points: Vec<&Bases> = bases.iter().collect();
        let regions = discretization.named_regions()?;
        // For each region, and last for the whole.
        let mut sums = vec![[0.0; 7]; regions.len() + 1];
        let mut load = space.zeros();
        comm.agree((0..mesh.owned_cells).filter(|&cell| !materials.insulates[cell]).try_for_each(|cell| {
            let geometry = mesh.geometry(cell);
            let mut integrals = vec![0.0; velocity.dofs_per_cell()];
            let mut of_cell = [0.0; 7];
            for ((bases, weight), at) in
                bases.iter().zip(&rule.weights).zip(self.amplitudes(layout, cell, &points)?)
            {
                let jacobian = geometry.at(&bases.at);
                let volume = weight * jacobian.volume;
                let force = scale(volume * self.lorentz, at.force());
                velocity.test(&jacobian, &bases.shapes[index.velocity], force, &mut integrals);
                let parts = [volume * self.resistance[cell] * at.square()]
                    .into_iter()
                    .chain(force)
                    .chain(cross(geometry.position(&bases.at), force));
                of_cell.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            }
            if materials.fluid[cell] {
                space.scatter(index.velocity, cell, &integrals, &mut load);
            }
            let members = regions.iter().map(|(_, cells)| cells[cell]).chain([true]);
            for (sums, _) in sums.iter_mut().zip(members).filter(|(_, is_member)| *is_member) {
                sums.iter_mut().zip(of_cell).for_each(|(sum, part)| *sum += part);
            }
            Ok(())
        }))?;
        for part in &self.parts {
            let of_walls = Monitor::wall_dissipation(discretization, self.field, part, 0.0)?;
            sums[regions.len()][0] += 0.5 * problem.physics.magnetic_weight() * of_walls;
        }
        comm.sum_each(sums.as_flattened_mut());
        space.near_halo.accumulate(&mut load, 1);
        self.load = load[space.range(index.velocity)].to_vec();
        self.power = sums[regions.len()][0];
        self.regions =
            regions.into_iter().map(|(name, _)| name).chain([crate::mesh::ALL.into()]).zip(sums).collect();
        Ok(())
    }
}
