//! Thin solid sheets, put into surfaces that have fluid on both sides.
//!
//! The fluid is parted along the surface: a vertex on it gets a copy for each of its
//! sectors. On each side, a thin prism joins the copies of a facet's vertices to the originals. So the pressure
//! may jump, the fluid sticks, and the magnetic field passes through a conductor, as at any meshed wall.
//!
//! The fluid does not move to make room. Each cell has its own corners, so a prism can reach into the cell behind it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::part::{Corner, NewNumbers, Parent, Part};
use super::sectors::{Across, Sectors};
use super::{Facet, Mesh};
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, add_scaled, scale, unit};

/// A prism's height, over that of the thinnest cell on any sheet.
const HEIGHT: f64 = 1e-3;

/// What a mesh knows of its sheets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sheets {
    /// A cell of a sheet has this tag plus that of its surface. Where a sheet ends on a solid, wedges with this tag fill the gap.
    first_tag: u32,
    /// Those of the surfaces.
    pub tags: Vec<u32>,
    /// Of both sides' prisms together.
    pub thickness: f64,
}

impl Sheets {
    /// The tag of the surface, if a cell with this `tag` is in a sheet. It is 0 for a wedge.
    pub fn surface_of(&self, tag: u32) -> Option<u32> {
        tag.checked_sub(self.first_tag)
    }
}

/// One side of a sheet, or a wedge.
struct Prism<'a> {
    parent: Parent<'a>,
    /// The facet's vertices in the parent, each with its copy, if it has one.
    columns: Vec<(usize, Option<Corner>)>,
    /// From a copy to its original.
    depth: Vector,
    tag: u32,
    /// Of the facet against the fluid.
    wet_tag: u32,
    /// For each of the parent's vertices, the tag of the prism's side that lacks it.
    side_tags: [u32; 4],
}

impl Prism<'_> {
    /// Each simplex has both ends of one column, the originals of those before it, and the copies of those after.
    fn add_to(&self, part: &mut Part) {
        let original = |&(local, _): &(usize, Option<Corner>)| self.parent.corner(local);
        let copy = |column: &(usize, Option<Corner>)| column.1.unwrap_or(original(column));
        let is_dry = |corner: &Corner| {
            self.columns.iter().any(|column| column.1.is_some() && original(column) == *corner)
        };
        for step in (0..self.columns.len()).filter(|&step| self.columns[step].1.is_some()) {
            let before = self.columns[..=step].iter().map(original);
            let mut corners: Vec<Corner> = before.chain(self.columns[step..].iter().map(copy)).collect();
            let (mut cell, bend) = self.parent.child(&mut corners);
            cell.tag = self.tag;
            for (vertex, corner) in corners.iter().enumerate() {
                add_scaled(&mut cell.corners[vertex], f64::from(is_dry(corner)), self.depth);
                let mut facet = corners.iter().filter(|other| *other != corner);
                let lacking =
                    self.columns.iter().find(|(local, _)| facet.clone().all(|other| other.at[*local] == 0.0));
                cell.facet_tags[vertex] = match lacking {
                    Some(&(local, _)) => self.side_tags[local],
                    None if facet.any(is_dry) => 0,
                    None => self.wet_tag,
                };
            }
            part.push((cell, bend));
        }
    }
}

impl Mesh {
    pub fn is_in_sheet(&self, cell: usize) -> bool {
        self.outline.sheets.iter().any(|sheets| sheets.surface_of(self.cells[cell].tag).is_some())
    }

    /// Both sides of each facet that is `chosen` and has `fluid` cells on both, but for periodic ones.
    pub fn immersed(&self, fluid: &[bool], chosen: impl Fn(Facet) -> bool) -> Vec<Facet> {
        let points =
            |facet: Facet| self.side(facet).vertices().map(move |local| self.cells[facet.cell].points[local]);
        let is_immersed =
            |&[a, b]: &[Facet; 2]| fluid[a.cell] && fluid[b.cell] && chosen(a) && points(a).eq(points(b));
        self.shared_facets().filter(is_immersed).flatten().collect()
    }

    /// Splits the edges and facets of the `immersed` surface whose two sides would get the same simplices, as near its free
    /// rim. Collective.
    pub fn untangled(self, fluid: &[bool], immersed: &[Facet]) -> Self {
        let tangles = Sectors::new(&self, fluid, immersed).tangles();
        self.split_at(&tangles)
    }

    /// Puts sheets into the `immersed` facets of an `untangled` mesh. If it is still tangled, the error is the place. Collective.
    pub fn with_sheets(self, fluid: &[bool], immersed: &[Facet]) -> Result<Self, String> {
        let (comm, dim) = (self.comm, self.dim);
        let sectors = Sectors::new(&self, fluid, immersed);
        let surface = &sectors.surface;
        let tangles = sectors
            .tangles()
            .into_iter()
            .map(|(cell, entity)| self.geometry(cell).position(&entity.centroid()));
        self.show_one(tangles).map_or(Ok(()), Err)?;

        let mut outline = self.outline.clone();
        let wet = || (0..self.owned_cells).filter(|&cell| fluid[cell]);
        let slots: Vec<(usize, usize)> =
            wet().flat_map(|cell| surface.vertices(&self, cell).map(move |local| (cell, local))).collect();
        let copies = NewNumbers::new(comm, &mut outline, 1, |numbers| {
            slots
                .iter()
                .map(|&(cell, local)| [numbers(&self.cells[cell])[local], sectors.of(cell, local), 0, 0])
                .collect()
        });
        let copy = |cell: usize, local: usize| {
            let index = slots.binary_search(&(cell, local)).ok()?;
            Some(copies.corner(index, 0, Entity::vertex(local).centroid()))
        };

        // A prism's side on the boundary takes the tag of the facet that it continues.
        let mut boundary_tags = BTreeMap::new();
        for facet in self
            .facets()
            .filter(|&facet| self.is_exterior(facet) && surface.vertices(&self, facet.cell).count() > 0)
        {
            boundary_tags.extend(
                self.side(facet)
                    .parts(dim - 2)
                    .map(|ridge| (sectors.seen(facet.cell, ridge), self.tag(facet))),
            );
        }

        let height =
            HEIGHT * comm.min(immersed.iter().map(|&facet| self.thickness(facet)).fold(f64::MAX, f64::min));
        let first_tag = 1 + comm.max(self.cells.iter().map(|cell| cell.tag).max().unwrap_or(0));
        let mut part = Part::default();
        for cell in 0..self.owned_cells {
            let parent = self.parent(cell);
            let mut corners: Vec<Corner> =
                (0..=dim).map(|local| copy(cell, local).unwrap_or(parent.corner(local))).collect();
            let mut kept = *parent.cell;
            for facet in (0..=dim).map(|opposite| Facet { cell, opposite }) {
                let kind = sectors.across(facet);
                if !sectors.needs_prism(facet) {
                    continue;
                }
                if !fluid[cell] {
                    kept.facet_tags[facet.opposite] = 0;
                    continue;
                }
                let side_tag = |lacking: usize| {
                    let mut ridges = self.side(facet).parts(dim - 2);
                    let ridge = ridges.find(|ridge| !ridge.contains(Entity::vertex(lacking)))?;
                    boundary_tags.get(&sectors.seen(cell, ridge)).copied()
                };
                let prism = Prism {
                    parent,
                    columns: self.side(facet).vertices().map(|local| (local, copy(cell, local))).collect(),
                    depth: scale(height, unit(self.area_vector(facet))),
                    tag: first_tag + if kind == Across::Sheet { self.tag(facet) } else { 0 },
                    wet_tag: self.tag(facet),
                    side_tags: [0, 1, 2, 3].map(|local| side_tag(local).unwrap_or(0)),
                };
                prism.add_to(&mut part);
            }
            part.push(Parent { cell: &kept, ..parent }.child(&mut corners));
        }

        let mut tags: Vec<u32> = immersed.iter().map(|&facet| self.tag(facet)).collect();
        tags.sort_unstable();
        tags.dedup();
        outline.sheets = Some(Sheets {
            first_tag,
            tags: comm.broadcast(0, Some(&comm.gather(tags))),
            thickness: 2.0 * height,
        });
        Ok(self.replaced(outline, part))
    }
}
