//! Identifies the points of periodic sides.
//!
//! Files differ in which pairs of nodes they list, so the links serve only to find the sides and
//! their translations. Facets are then paired by position, and they alone identify points.

use std::collections::BTreeMap;

use super::assemble::Topology;
use super::geometry::{Vector, centroid, position, show};
use super::listing::{ABSENT, Link, Listing, Origin};
use super::locator::Locator;
use crate::error::{Error, Result};
use crate::mesh::SerialMesh;
use crate::mesh::classes::Classes;

/// Most distinct translations. Each costs a pass over the boundary.
pub const MAX_TRANSLATIONS: usize = 32;

const REMEDY: &str =
    "In Gmsh, write `Periodic Surface {A} = {B} Translate {dx, dy, dz};` (Periodic Curve in 2D)";

/// A facet and its periodic image, with their vertices in the same order.
pub struct Twins<'a> {
    pub facets: [[u32; 3]; 2],
    pub link: &'a Link,
}

/// Fills `mesh.identified`, and returns the facets that it joins.
pub fn identify<'a>(
    mesh: &mut SerialMesh,
    topology: &Topology,
    listing: &'a Listing,
    origin: &Origin,
) -> Result<Vec<Twins<'a>>> {
    if listing.links.is_empty() {
        return Err(origin.refusal(format!(
            "mesh.periodic is set, but the file has no $Periodic section, or an empty one. {REMEDY}. MSH 2 \
             keeps it only for sides in physical groups"
        )));
    }
    let matcher = Matcher::new(mesh, topology, listing, origin);
    let mut twins = Vec::new();
    let mut searched: Vec<Vector> = Vec::new();
    let mut facet_links = Vec::new();
    // Sides come first, so that a message names them rather than their corners.
    for link in (0..4).rev().flat_map(|dim| listing.links.iter().filter(move |link| link.dim == dim)) {
        let Some(shift) = matcher.translation(link)? else { continue };
        if link.dim + 1 != mesh.dim {
            continue;
        }
        facet_links.push(link);
        let [image, source] = link.entities.map(|entity| matcher.facets_of(entity));
        for (facets, shift) in [(image, -shift), (source, shift)] {
            facets.iter().try_for_each(|facet| matcher.join(facet, shift, link, &mut twins))?;
        }
        if image.is_empty() && source.is_empty() && !searched.iter().any(|&other| matcher.same(other, shift))
        {
            searched.push(shift);
            if searched.len() > MAX_TRANSLATIONS {
                let message = format!(
                    "there are over {MAX_TRANSLATIONS} periodic translations. Keep one for each direction"
                );
                return Err(origin.error(link.position, message));
            }
            matcher.join_unlisted_sides(shift, link, &mut twins)?;
        }
    }

    let mut classes = Classes::new(mesh.points.len());
    for Twins { facets: [facet, image], .. } in &twins {
        (0..mesh.dim).for_each(|i| classes.unite([facet[i], image[i]]));
    }
    let identified = classes.flatten();
    let apart = |link: &Link| {
        matcher.corner_pairs(link).find(|&[a, b]| identified[a as usize] != identified[b as usize])
    };
    for link in facet_links {
        if let Some([node, _]) = apart(link) {
            return Err(matcher.mismatch(link, position(&mesh.points, node)));
        }
    }
    if identified.iter().zip(0..).all(|(&lowest, point)| lowest == point) {
        return Err(origin.refusal(format!(
            "$Periodic links no two sides of the domain, and links of points or edges alone identify \
             nothing. {REMEDY}"
        )));
    }
    let idle = listing.links.iter().filter(|link| apart(link).is_some()).count();
    if listing.links_need_groups && !matcher.lists_whole_boundary() {
        mesh.warnings.push(
            "part of the boundary is in no physical group, and MSH 2 does not record whether such a part \
             is periodic. If it should be, save the mesh as MSH 4.1"
                .into(),
        );
    }
    if idle > 0 {
        mesh.warnings.push(format!("periodic links that lie on no periodic side identify nothing: {idle}"));
    }
    mesh.identified = identified;
    Ok(twins)
}

struct Matcher<'a> {
    mesh: &'a SerialMesh,
    topology: &'a Topology,
    listing: &'a Listing,
    origin: &'a Origin<'a>,
    /// Of the boundary facets.
    centroids: Locator,
    /// The facets that the file lists, by geometric entity.
    entities: BTreeMap<i64, Vec<[u32; 3]>>,
}

impl<'a> Matcher<'a> {
    fn new(mesh: &'a SerialMesh, topology: &'a Topology, listing: &'a Listing, origin: &'a Origin) -> Self {
        let dim = mesh.dim;
        let centroids =
            (0..).zip(topology.boundary.iter().map(|facet| centroid(&mesh.points, &facet[..dim])));
        let mut entities = BTreeMap::<i64, Vec<[u32; 3]>>::new();
        for facet in &listing.elements[dim - 1] {
            let key = topology.key_of(facet, dim);
            if !key[..dim].contains(&ABSENT) {
                entities.entry(listing.labels[facet.label as usize].entity).or_default().push(key);
            }
        }
        Self {
            mesh,
            topology,
            listing,
            origin,
            centroids: Locator::new(centroids, topology.tolerance),
            entities,
        }
    }

    fn same(&self, a: Vector, b: Vector) -> bool {
        (a - b).iter().all(|difference| difference.abs() <= self.topology.tolerance)
    }

    fn point(&self, vertex: u32) -> Vector {
        position(&self.mesh.points, vertex)
    }

    fn facets_of(&self, entity: i64) -> &[[u32; 3]] {
        self.entities.get(&entity).map_or(&[], Vec::as_slice)
    }

    fn lists_whole_boundary(&self) -> bool {
        let mut listed: Vec<_> = self.entities.values().flatten().collect();
        listed.sort_unstable();
        self.topology.boundary.iter().all(|facet| listed.binary_search(&facet).is_ok())
    }

    /// The pairs of a link that are vertices of the mesh, in its numbering.
    fn corner_pairs(&self, link: &Link) -> impl Iterator<Item = [u32; 2]> {
        let vertices = |pair: &[u32; 2]| pair.map(|node| self.topology.vertex[node as usize]);
        link.pairs.iter().map(vertices).filter(|pair| !pair.contains(&ABSENT))
    }

    /// The translation from the source to the image, unless the file gives no clue to it.
    fn translation(&self, link: &Link) -> Result<Option<Vector>> {
        let dim = self.mesh.dim;
        let shifts = || self.corner_pairs(link).map(|[image, source]| self.point(image) - self.point(source));
        let turns = link.affine.is_some_and(|matrix| {
            !(0..dim).all(|i| (0..dim).all(|j| (matrix[4 * i + j] - f64::from(i == j)).abs() < 1e-6))
        });
        let first = shifts().next();
        if turns || first.is_some_and(|first| shifts().any(|shift| !self.same(shift, first))) {
            let message = format!(
                "{} is not a translation. Rotations and reflections cannot be used: mesh the whole domain \
                 and remove mesh.periodic, or keep only `Translate` links",
                describe(link)
            );
            return Err(self.origin.error(link.position, message));
        }
        let least_corner = |entity: i64| {
            let nodes = self.facets_of(entity).iter().flat_map(|facet| &facet[..dim]);
            nodes.map(|&node| self.point(node)).reduce(|a, b| a.inf(&b))
        };
        let shift = first.or_else(|| link.stated_shift(&self.listing.points)).or_else(|| {
            (link.dim + 1 == dim).then_some(())?;
            Some(least_corner(link.entities[0])? - least_corner(link.entities[1])?)
        });
        if link.dim + 1 == dim && shift.is_some_and(|shift| self.same(shift, Vector::zeros())) {
            let message =
                format!("{} joins two sides in the same place. Merge them with Coherence", describe(link));
            return Err(self.origin.error(link.position, message));
        }
        Ok(shift)
    }

    /// The nodes, in the order of `facet`, of the boundary facet that lies `shift` away.
    fn counterpart(&self, facet: &[u32], shift: Vector) -> Option<[u32; 3]> {
        self.centroids.near(centroid(&self.mesh.points, facet) + shift).find_map(|index| {
            let other = &self.topology.boundary[index as usize][..facet.len()];
            let mut nodes = [ABSENT; 3];
            for (slot, &node) in nodes.iter_mut().zip(facet) {
                *slot = *other.iter().find(|&&twin| self.same(self.point(twin), self.point(node) + shift))?;
            }
            Some(nodes)
        })
    }

    /// Pairs a facet of a periodic side with its counterpart, which it must have.
    fn join<'l>(
        &self,
        key: &[u32; 3],
        shift: Vector,
        link: &'l Link,
        twins: &mut Vec<Twins<'l>>,
    ) -> Result<()> {
        let facet = &key[..self.mesh.dim];
        let image =
            self.topology.boundary.binary_search(key).ok().and_then(|_| self.counterpart(facet, shift));
        let image = image.ok_or_else(|| self.mismatch(link, centroid(&self.mesh.points, facet)))?;
        twins.push(Twins { facets: [*key, image], link });
        Ok(())
    }

    /// Sides in no physical group are saved without their facets. They consist of the boundary
    /// facets whose nodes all have a partner `shift` away, through some chain of listed pairs.
    fn join_unlisted_sides<'l>(
        &self,
        shift: Vector,
        link: &'l Link,
        twins: &mut Vec<Twins<'l>>,
    ) -> Result<()> {
        let (dim, links) = (self.mesh.dim, &self.listing.links);
        let mut chains = Classes::new(self.mesh.points.len());
        let mut paired: Vec<u32> = Vec::new();
        for pair in links.iter().flat_map(|link| self.corner_pairs(link)) {
            chains.unite(pair);
            paired.extend(pair);
        }
        paired.sort_unstable();
        paired.dedup();
        let chain = chains.flatten();
        let partners =
            Locator::new(paired.iter().map(|&node| (node, self.point(node))), self.topology.tolerance);
        // Without links of lower dimension, the nodes on the rim of a side may be listed nowhere.
        let rims_listed = links.iter().any(|link| link.dim + 1 < dim);
        for shift in [shift, -shift] {
            let has_partner = |&&node: &&u32| {
                partners
                    .near(self.point(node) + shift)
                    .any(|other| chain[other as usize] == chain[node as usize])
            };
            for key in &self.topology.boundary {
                let count = key[..dim].iter().filter(has_partner).count();
                if count == dim
                    || (count > 0 && !rims_listed && self.counterpart(&key[..dim], shift).is_some())
                {
                    self.join(key, shift, link, twins)?;
                }
            }
        }
        Ok(())
    }

    fn mismatch(&self, link: &Link, place: Vector) -> Error {
        let message = format!(
            "the sides of {} do not match one to one near {}. Both must lie on the boundary and carry the \
             same mesh: declare them periodic before meshing, and do not alter the mesh afterwards",
            describe(link),
            show(place, self.mesh.dim)
        );
        self.origin.error(link.position, message)
    }
}

pub fn describe(link: &Link) -> String {
    let kind = ["point", "curve", "surface", "volume"][link.dim];
    format!("the periodic link from {kind} {} to {kind} {}", link.entities[1], link.entities[0])
}
