//! Readings at the points that a user names.

use super::{Layout, Means, Scene};
use crate::element::vector::Vector;
use crate::error::{Error, Result};
use crate::space::{Location, locate};

/// Points at which the fields are sampled: one for a probe, several for a line.
#[derive(Clone, Debug)]
pub struct Samples {
    pub name: String,
    pub points: Vec<Vector>,
    pub origin: String,
}

/// Named points, and the own cells that hold them.
pub struct Sampler {
    pub groups: Vec<Samples>,
    locations: Vec<Location>,
    /// For each point of each group, whether it lies in the mesh.
    is_inside: Vec<bool>,
}

impl Sampler {
    /// Refuses a group with no point in the mesh. Collective.
    pub fn new(layout: Layout, groups: &[Samples]) -> Result<Self> {
        let mesh = layout.mesh;
        let points: Vec<Vector> = groups.iter().flat_map(|group| &group.points).copied().collect();
        let locations = locate(mesh, &points);
        let mut found = vec![0u8; points.len()];
        locations.iter().for_each(|location| found[location.point] = 1);
        mesh.comm.max_each(&mut found);

        let mut rest = &found[..];
        for group in groups {
            if !rest.split_off(..group.points.len()).is_some_and(|found| found.contains(&1)) {
                let [low, high] = mesh.bounds.each_ref().map(|corner| &corner[..mesh.dim]);
                return Err(Error::input(format!(
                    "{}: {:?} lies outside the mesh, whose bounding box is {low:?} to {high:?}. Move it into a cell",
                    group.origin, group.name,
                )));
            }
        }
        Ok(Self {
            groups: groups.to_vec(),
            locations,
            is_inside: found.iter().map(|&flag| flag == 1).collect(),
        })
    }

    /// The reading at each point inside the mesh. On a face between cells it is their mean. Collective.
    pub fn read(&self, scene: Scene) -> Result<Vec<Option<Vec<f64>>>> {
        if self.groups.is_empty() {
            return Ok(Vec::new());
        }
        let comm = scene.layout.mesh.comm;
        let mut means = Means::new(scene, self.is_inside.len());
        comm.agree(self.locations.iter().try_for_each(|&Location { point, cell, at }| {
            means.add(point, cell, &scene.read(&scene.cell(cell), &[&scene.layout.bases(&at)])?[0], 1.0);
            Ok(())
        }))?;
        means.combine(comm);
        Ok(self
            .is_inside
            .iter()
            .enumerate()
            .map(|(point, is_inside)| is_inside.then(|| means.reading(point)))
            .collect())
    }
}
