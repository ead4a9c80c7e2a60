//! Thin solid sheets, put into surfaces that have fluid on both sides.
//!
//! The fluid is parted along the surface: a vertex on it gets a copy for each *sector*, a group of fluid cells around it that the
//! surface does not separate. On each side, a thin prism joins the copies of a facet's vertices to the originals. So the pressure
//! may jump, the fluid sticks, and the magnetic field passes through a conductor, as at any meshed wall.
//!
//! The fluid does not move to make room. Each cell has its own corners, so a prism can reach into the cell behind it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::classes::Classes;
use super::part::{Corner, NewNumbers, Parent, Part};
use super::{Facet, Marks, Mesh};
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

/// What lies across a local facet, by its index.
#[derive(Clone, Copy, PartialEq)]
enum Across {
    Same,
    Sheet,
    /// Fluid meets solid.
    Interface,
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

    /// Where the surface of some `immersed` facets ends in the midst of the `fluid`. Collective.
    pub fn free_rim(&self, fluid: &[bool], immersed: &[Facet]) -> Marks {
        let ridges =
            |facet: Facet| self.side(facet).parts(self.dim - 2).map(move |ridge| (facet.cell, ridge));
        let mut sides = vec![0u32; self.entities[self.dim - 2].map.len()];
        let held = self.facets().filter(|&facet| self.is_exterior(facet) || !fluid[facet.cell]);
        for (cell, ridge) in immersed.iter().copied().chain(held).flat_map(ridges) {
            sides[self.index(cell, ridge)] += 1;
        }
        Marks::new(
            self,
            immersed
                .iter()
                .copied()
                .flat_map(ridges)
                .filter(|&(cell, ridge)| sides[self.index(cell, ridge)] == 2),
        )
    }

    /// For each vertex of each local cell, the least number of a cell in its sector. It is right for the own cells' vertices.
    fn sectors(&self, across: &[Across]) -> Vec<u64> {
        let slot = |cell: usize, local: usize| (4 * cell + local) as u32;
        let mut classes = Classes::new(4 * self.cells.len());
        for [a, b] in self.shared_facets().filter(|[a, _]| across[self.facet_index(*a)] == Across::Same) {
            for (in_a, in_b) in self.side(a).vertices().zip(self.side(b).vertices()) {
                classes.unite([slot(a.cell, in_a), slot(b.cell, in_b)]);
            }
        }
        let roots = classes.flatten();
        let mut least = vec![u64::MAX; roots.len()];
        for (slot, &root) in roots.iter().enumerate() {
            least[root as usize] = least[root as usize].min(self.number(slot / 4, Entity::cell(self.dim)));
        }
        roots.iter().map(|&root| least[root as usize]).collect()
    }

    /// Puts sheets into the `immersed` facets, whose free rim must have no chords among them. Collective.
    pub fn with_sheets(self, fluid: &[bool], immersed: &[Facet]) -> Self {
        let (comm, dim) = (self.comm, self.dim);
        let mut across = vec![Across::Same; self.entities[dim - 1].map.len()];
        for [facet, _] in self.shared_facets().filter(|[a, b]| fluid[a.cell] != fluid[b.cell]) {
            across[self.facet_index(facet)] = Across::Interface;
        }
        immersed.iter().for_each(|&facet| across[self.facet_index(facet)] = Across::Sheet);
        let surface = Marks::of_facets(&self, immersed);
        let sectors = self.sectors(&across);

        let mut outline = self.outline.clone();
        let wet = || (0..self.owned_cells).filter(|&cell| fluid[cell]);
        let slots: Vec<(usize, usize)> =
            wet().flat_map(|cell| surface.vertices(&self, cell).map(move |local| (cell, local))).collect();
        let copies = NewNumbers::new(comm, &mut outline, 1, |numbers| {
            slots
                .iter()
                .map(|&(cell, local)| [numbers(&self.cells[cell])[local], sectors[4 * cell + local], 0, 0])
                .collect()
        });
        let copy = |cell: usize, local: usize| {
            let index = slots.binary_search(&(cell, local)).ok()?;
            Some(copies.corner(index, 0, Entity::vertex(local).centroid()))
        };

        // A prism's side on the boundary takes the tag of the facet that it continues.
        let in_sector = |cell: usize, ridge: Entity| {
            (
                self.index(cell, ridge),
                ridge.vertices().map(|local| sectors[4 * cell + local]).collect::<Vec<_>>(),
            )
        };
        let mut boundary_tags = BTreeMap::new();
        for facet in self
            .facets()
            .filter(|&facet| self.is_exterior(facet) && surface.vertices(&self, facet.cell).count() > 0)
        {
            boundary_tags.extend(
                self.side(facet).parts(dim - 2).map(|ridge| (in_sector(facet.cell, ridge), self.tag(facet))),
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
                let kind = across[self.facet_index(facet)];
                if kind == Across::Same || surface.vertices(&self, cell).all(|local| local == facet.opposite)
                {
                    continue;
                }
                if !fluid[cell] {
                    kept.facet_tags[facet.opposite] = 0;
                    continue;
                }
                let side_tag = |lacking: usize| {
                    let mut ridges = self.side(facet).parts(dim - 2);
                    let ridge = ridges.find(|ridge| !ridge.contains(Entity::vertex(lacking)))?;
                    boundary_tags.get(&in_sector(cell, ridge)).copied()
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
        self.replaced(outline, part)
    }
}
