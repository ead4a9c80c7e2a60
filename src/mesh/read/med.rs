//! Salome's MED files, versions 2.3 to 4, which are HDF5 files with French names.
//!
//! Each element is in one *family*, and each family in any number of named groups.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use hdf5_metno::{File, Group};

use super::arrays::{Collector, length, points_by_axis};
use super::format::padded_name;
use super::kind::{Kind, Numbering};
use super::listing::{Listing, Origin, Positions};
use super::room::Room;
use super::shape::Shape;
use super::{hdf5, refusal};
use crate::error::{Error, Result};

/// Holds the meshes.
pub const MESHES: &str = "ENS_MAA";

/// The characters in the name of a group.
const NAME_LENGTH: usize = 80;

/// The types of elements, each with its number of nodes, in the order in which MED counts them.
#[rustfmt::skip]
const TYPES: [(&str, Shape, usize); 20] = [
    ("PO1", Shape::Point, 1), ("SE2", Shape::Line, 2), ("SE3", Shape::Line, 3), ("SE4", Shape::Line, 4),
    ("TR3", Shape::Triangle, 3), ("QU4", Shape::Quadrilateral, 4), ("TR6", Shape::Triangle, 6), ("TR7", Shape::Triangle, 7),
    ("QU8", Shape::Quadrilateral, 8), ("QU9", Shape::Quadrilateral, 9),
    ("TE4", Shape::Tetrahedron, 4), ("PY5", Shape::Pyramid, 5), ("PE6", Shape::Prism, 6), ("HE8", Shape::Hexahedron, 8),
    ("T10", Shape::Tetrahedron, 10), ("P13", Shape::Pyramid, 13), ("P15", Shape::Prism, 15), ("P18", Shape::Prism, 18),
    ("H20", Shape::Hexahedron, 20), ("H27", Shape::Hexahedron, 27),
];

/// Polygons, quadratic polygons, polyhedra and hexagonal prisms.
const UNUSABLE_TYPES: [&str; 4] = ["POG", "PO2", "POE", "O12"];

struct Reader<'a> {
    path: &'a Path,
    file: &'a File,
    room: Room,
}

pub fn parse<'a>(path: &'a Path, file: &File, room: Room) -> Result<(Listing, Origin<'a>)> {
    let reader = Reader { path, file, room };
    let meshes = reader.members(MESHES)?;
    let dimension = |name: &&String| reader.attribute(&format!("{MESHES}/{name}"), "DIM").unwrap_or(0);
    let name = meshes
        .iter()
        .rev()
        .max_by_key(dimension)
        .ok_or_else(|| reader.damaged(MESHES, "there is no mesh"))?;
    let mesh = format!("{MESHES}/{name}");
    if ["TYP", "REP"].iter().any(|attribute| reader.attribute(&mesh, attribute).is_ok_and(|value| value != 0))
    {
        return Err(refusal(
            path,
            format!(
                "the mesh {name:?} is a structured grid, or its coordinates are not Cartesian. Export it as an unstructured \
                 mesh in x, y and z"
            ),
        ));
    }
    // From version 3 on, a mesh has a group for each time step.
    let is_old = reader.has(&format!("{mesh}/NOE"));
    let step = match reader.members(&mesh)?.first() {
        Some(step) if !is_old => format!("{mesh}/{step}"),
        _ => mesh.clone(),
    };
    let origin = Origin { path, positions: Positions::Elements };
    let mut collector = Collector::new(reader.points(&format!("{step}/NOE/COO"))?, 1, origin)?;
    let families = if is_old { format!("{mesh}/FAS/ELEME") } else { format!("FAS/{name}/ELEME") };
    let families = reader.families(&families, &mut collector.listing)?;
    reader.elements(&format!("{step}/MAI"), &families, &mut collector)?;
    if meshes.len() > 1 {
        collector.listing.warnings.push(format!("of the file's {} meshes, {name:?} is read", meshes.len()));
    }
    Ok((collector.listing, origin))
}

impl Reader<'_> {
    fn damaged(&self, place: &str, cause: impl Display) -> Error {
        refusal(self.path, format!("at /{place:.200}, {cause}. The file is damaged: export the mesh again"))
    }

    fn has(&self, place: &str) -> bool {
        self.file.link_exists(place)
    }

    /// Sorted.
    fn members(&self, place: &str) -> Result<Vec<String>> {
        let names = self.file.group(place).and_then(|group: Group| group.member_names());
        let mut names = names.map_err(|cause| self.damaged(place, cause))?;
        names.sort_unstable();
        Ok(names)
    }

    fn attribute(&self, place: &str, name: &str) -> Result<i64> {
        let attribute = self.file.group(place).and_then(|group| group.attr(name));
        let attribute = attribute.or_else(|_| self.file.dataset(place)?.attr(name));
        attribute.and_then(|attribute| attribute.read_scalar()).map_err(|cause| self.damaged(place, cause))
    }

    fn length(&self, place: &str) -> Result<usize> {
        Ok(length(&hdf5::dataset(self.file, place).map_err(|cause| self.damaged(place, cause))?.1))
    }

    fn values<T: hdf5_metno::H5Type>(&self, place: &str) -> Result<Vec<T>> {
        self.room.admit_array(self.path, place, self.length(place)?.saturating_mul(size_of::<T>()))?;
        self.file
            .dataset(place)
            .and_then(|dataset| dataset.read_raw())
            .map_err(|cause| self.damaged(place, cause))
    }

    fn points(&self, place: &str) -> Result<Vec<[f64; 3]>> {
        let count = usize::try_from(self.attribute(place, "NBR")?).unwrap_or(0);
        let values: Vec<f64> = self.values(place)?;
        if ![2, 3].iter().any(|&axes| count.checked_mul(axes) == Some(values.len())) {
            return Err(
                self.damaged(place, format!("there are {} coordinates for {count} nodes", values.len()))
            );
        }
        Ok(points_by_axis(&values, count))
    }

    /// The groups of each family. They are given numbers in the order of their names, which go into the `listing`.
    fn families(&self, place: &str, listing: &mut Listing) -> Result<BTreeMap<i64, Vec<i64>>> {
        let mut families = BTreeMap::new();
        for family in if self.has(place) { self.members(place)? } else { Vec::new() } {
            let names = format!("{place}/{family}/GRO/NOM");
            if self.has(&names) {
                // The characters may be signed or not, and in old files they are not in rows.
                let rows = self.values::<[i16; NAME_LENGTH]>(&names).map(Vec::into_flattened);
                let bytes: Vec<u8> =
                    rows.or_else(|_| self.values(&names))?.into_iter().map(|code| code as u8).collect();
                let names: Vec<String> =
                    bytes.chunks(NAME_LENGTH).map(padded_name).filter(|name| !name.is_empty()).collect();
                families.insert(self.attribute(&format!("{place}/{family}"), "NUM")?, names);
            }
        }
        let mut numbers: BTreeMap<&String, i64> = families.values().flatten().map(|name| (name, 0)).collect();
        for ((&name, number), next) in numbers.iter_mut().zip(1..) {
            *number = next;
            listing.names_in_any_dimension.insert(next, name.clone());
        }
        listing.has_names_alone = true;
        Ok(families
            .iter()
            .map(|(&family, names)| (family, names.iter().map(|name| numbers[name]).collect()))
            .collect())
    }

    fn elements(
        &self,
        place: &str,
        families: &BTreeMap<i64, Vec<i64>>,
        collector: &mut Collector,
    ) -> Result<()> {
        let present = self.members(place)?;
        if let Some(name) = present.iter().find(|name| UNUSABLE_TYPES.contains(&name.as_str())) {
            return Err(refusal(
                self.path,
                format!(
                    "at /{place:.200}/{name}, the mesh has polygons or polyhedra, which cannot be used. In Salome, split \
                     them with Modification > Split Volumes, or mesh without them"
                ),
            ));
        }
        let types = || TYPES.iter().filter(|(name, ..)| present.iter().any(|other| other == name));
        let mut total: usize = 0;
        let mut largest = 0;
        for (name, _, nodes) in types() {
            let length = self.length(&format!("{place}/{name}/NOD"))?;
            total = total.saturating_add(length / nodes);
            largest = largest.max(length);
        }
        let held = size_of_val(&collector.listing.points[..])
            .saturating_add(largest.saturating_mul(size_of::<f64>()));
        self.room.admit_elements(self.path, total, held)?;

        let mut position = 0;
        for &(name, shape, nodes) in types() {
            let kind = Kind::counted(Numbering::Med, shape, nodes).expect("each type has its corners");
            let numbers: Vec<f64> = self.values(&format!("{place}/{name}/NOD"))?;
            let count = numbers.len() / nodes;
            let members = format!("{place}/{name}/FAM");
            let members: Vec<i64> = if self.has(&members) { self.values(&members)? } else { vec![0; count] };
            if members.len() * nodes != numbers.len() {
                let cause = format!("{} nodes are listed for {} elements", numbers.len(), members.len());
                return Err(self.damaged(&format!("{place}/{name}"), cause));
            }
            for (index, family) in members.iter().enumerate() {
                position += 1;
                let groups = families.get(family).map_or(&[][..], Vec::as_slice);
                collector.add(kind, numbers[index..].iter().step_by(count).copied(), groups, position)?;
            }
        }
        Ok(())
    }
}
