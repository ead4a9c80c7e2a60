//! Fields without a curl on a part of the boundary, by their values on its links: its edges, or in 2D its vertices.

use std::collections::{BTreeMap, BTreeSet};

use crate::element::simplex::Entity;
use crate::element::vector::{Vector, across, add_scaled, cross, dot, norm, sub, unit};
use crate::error::Result;
use crate::field::Layout;
use crate::mesh::{Facet, Mesh};
use crate::solver::{Approach, Auxiliary, Elements};
use crate::space::{Cochain, Sparse};

/// The Laplacian's diagonal is raised by this share, which decides its constant.
const SHIFT: f64 = 1e-13;

/// A link's coefficient is that of the field's lowest function there.
struct Link {
    number: u64,
    dof: usize,
    /// An edge's local vertices.
    ends: [usize; 2],
}

pub struct Skin<'a> {
    mesh: &'a Mesh,
    facets: &'a [Facet],
    links: Vec<Link>,
    /// The places in `links`, by the entities' local indices.
    places: BTreeMap<usize, usize>,
}

impl<'a> Skin<'a> {
    /// Of the magnetic `field`, on some `facets` of the local cells.
    pub fn new(layout: Layout<'a>, field: usize, facets: &'a [Facet]) -> Self {
        let mesh = layout.mesh;
        let mut skin = Self { mesh, facets, links: Vec::new(), places: BTreeMap::new() };
        for &facet @ Facet { cell, .. } in facets {
            for link in mesh.side(facet).parts(mesh.dim - 2) {
                skin.places.entry(mesh.index(cell, link)).or_insert_with(|| {
                    skin.links.push(Link {
                        number: mesh.number(cell, link),
                        dof: layout
                            .space
                            .dofs(field, layout.space.fields[field].first_node(cell, link))
                            .start,
                        ends: ends(link).map(|end| mesh.entities[0].of(cell)[end] as usize),
                    });
                    skin.links.len() - 1
                });
            }
        }
        skin
    }

    /// A `field`'s values on the links of any boundary facet.
    fn on_links(&self, facet: Facet, field: &[f64]) -> impl Iterator<Item = (Entity, f64)> {
        let value = move |link| {
            self.places.get(&self.mesh.index(facet.cell, link)).map_or(0.0, |&place| field[place])
        };
        self.mesh.side(facet).parts(self.mesh.dim - 2).map(move |link| (link, value(link)))
    }

    /// Of a vertex's hat function, along a facet.
    fn slope(&self, facet: Facet, vertex: usize) -> Vector {
        across(
            self.mesh.geometry(facet.cell).at(&self.mesh.side(facet).centroid()).barycentric_gradient(vertex),
            unit(self.mesh.area_vector(facet)),
        )
    }

    /// A `field`'s value on one of the facets, on which it is constant.
    pub fn value(&self, facet: Facet, field: &[f64]) -> Vector {
        let mut sum = [0.0; 3];
        for (link, value) in self.on_links(facet, field) {
            let [tail, head] = ends(link);
            let whitney = if tail == head {
                [0.0, 0.0, 1.0]
            } else {
                sub(self.slope(facet, head), self.slope(facet, tail))
            };
            add_scaled(&mut sum, value / self.mesh.dim as f64, whitney);
        }
        sum
    }

    /// The current that leaves through any boundary facet, if the `field` is zero on all other links.
    pub fn outflow(&self, facet: Facet, field: &[f64]) -> f64 {
        let corners: Vec<Vector> = self
            .mesh
            .side(facet)
            .vertices()
            .map(|vertex| self.mesh.cells[facet.cell].corners[vertex])
            .collect();
        let second = corners.get(2).map_or([0.0, 0.0, -1.0], |&corner| sub(corner, corners[0]));
        let orientation =
            dot(cross(sub(corners[1], corners[0]), second), self.mesh.area_vector(facet)).signum();
        orientation
            * self
                .on_links(facet, field)
                .zip([1.0, -1.0, 1.0])
                .map(|((_, value), sign)| sign * value)
                .sum::<f64>()
    }

    /// Each of the `cochains`, less the gradient that makes it least and is zero on the `held` facets. A cochain is a sheet of
    /// field along a cut, and this spreads it over the wall. Collective.
    pub fn smoothed(&self, cochains: &[Cochain], held: &[Facet]) -> Result<Vec<Vec<f64>>> {
        let mesh = self.mesh;
        let on_links = |cochain: &Cochain| -> Vec<f64> {
            let value = |link: &Link| {
                cochain.binary_search_by_key(&link.number, |entry| entry.0).map_or(0.0, |at| cochain[at].1)
            };
            self.links.iter().map(value).collect()
        };
        let mut fields: Vec<Vec<f64>> = cochains.iter().map(on_links).collect();
        if mesh.dim == 2 || fields.is_empty() {
            return Ok(fields);
        }
        let vertices = |facet: Facet| {
            mesh.side(facet)
                .vertices()
                .map(move |local| (local, mesh.entities[0].of(facet.cell)[local] as usize))
        };
        let is_held: BTreeSet<usize> =
            held.iter().flat_map(|&facet| vertices(facet)).map(|(_, vertex)| vertex).collect();
        let laplacian = |index: usize| {
            let facet = self.facets[index];
            let entry = |a: usize, b: usize| {
                (1.0 + SHIFT * f64::from(a == b))
                    * norm(mesh.area_vector(facet))
                    * dot(self.slope(facet, a), self.slope(facet, b))
            };
            vertices(facet).flat_map(|(a, _)| vertices(facet).map(move |(b, _)| entry(a, b))).collect()
        };
        let elements = Elements {
            nodes: &mesh.entities[0].map,
            block: 1,
            count: self.facets.len(),
            unknowns: &|index| vertices(self.facets[index]).map(|(_, vertex)| vertex).collect(),
            matrix: &laplacian,
            is_fixed: &|vertex| is_held.contains(&vertex),
        };
        let Some(mut solver) = Auxiliary::new(mesh.comm, "circuits", Approach::Cholesky, elements)? else {
            return Ok(fields);
        };
        for field in &mut fields {
            let mut loads = vec![0.0; mesh.entities[0].map.len()];
            for &facet in self.facets {
                let value = self.value(facet, field);
                vertices(facet).for_each(|(local, vertex)| {
                    loads[vertex] += norm(mesh.area_vector(facet)) * dot(value, self.slope(facet, local))
                });
            }
            let potential = solver.solve(&loads)?;
            field
                .iter_mut()
                .zip(&self.links)
                .for_each(|(value, link)| *value -= potential[link.ends[1]] - potential[link.ends[0]]);
        }
        Ok(fields)
    }

    /// The sum of `fields` with `weights`, in a local vector.
    pub fn combined(&self, fields: &[Vec<f64>], weights: &[f64]) -> Sparse {
        let sum =
            |place: usize| fields.iter().zip(weights).map(|(field, weight)| weight * field[place]).sum();
        Sparse(self.links.iter().enumerate().map(|(place, link)| (link.dof, sum(place))).collect())
    }
}

/// An edge's vertices, or a vertex twice.
fn ends(link: Entity) -> [usize; 2] {
    [link.vertices().next(), link.vertices().last()].map(Option::unwrap_or_default)
}
