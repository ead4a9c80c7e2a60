//! Conformity on shuffled meshes. Ghost cells take part, and their values come from other ranks.

use std::collections::BTreeMap;

use super::*;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, cross, dot, norm, sub};
use crate::element::{Element, Family, Rule};
use crate::formula::Formula;
use crate::hash::mix;
use crate::mesh::Mesh;
use crate::testing::{irregular_mesh, on_ranks};

fn on_shuffled_meshes(work: impl Fn(&Mesh)) {
    on_ranks(&[1, 3], |comm| [2, 3].into_iter().for_each(|dim| work(&irregular_mesh(comm, dim, 3, 0))));
}

fn space(mesh: &Mesh, element: Element) -> Space {
    Space::new(&mesh.entities, mesh.cells.len(), element, 1)
}

fn spaces(mesh: &Mesh) -> Vec<Space> {
    let lagrange = (1..=4).map(|degree| Element::lagrange(mesh.dim, degree));
    lagrange
        .chain((1..=3).map(|order| Element::nedelec(mesh.dim, order)))
        .map(|element| space(mesh, element))
        .collect()
}

/// Each rank draws its own coefficients, and gets its ghosts' from their owners.
fn random_field(mesh: &Mesh, space: &Space) -> Vec<f64> {
    let draw = |dof: usize| mix((mesh.comm.rank << 32 | dof) as u64) as f64 / u64::MAX as f64;
    let mut field: Vec<f64> = (0..space.nodes.len() * space.block).map(draw).collect();
    space.nodes.halo.update(&mut field, space.block);
    field
}

fn coefficients(space: &Space, field: &[f64], cell: usize) -> Vec<f64> {
    space
        .nodes_of(cell)
        .iter()
        .flat_map(|&node| &field[node as usize * space.block..][..space.block])
        .copied()
        .collect()
}

fn value(mesh: &Mesh, space: &Space, field: &[f64], cell: usize, point: Vector) -> Vector {
    let geometry = mesh.geometry(cell);
    space.value(
        &geometry.central,
        &space.element.shapes(&geometry.locate(point)),
        &coefficients(space, field, cell),
    )
}

fn points(mesh: &Mesh, cell: usize, entity: Entity) -> Vec<Vector> {
    Rule::on(entity, 3).points.iter().map(|at| mesh.geometry(cell).position(at)).collect()
}

#[test]
fn elements_reproduce_their_polynomials() {
    on_shuffled_meshes(|mesh| {
        for space in spaces(mesh) {
            let (k, z) = (space.element.degree, if mesh.dim == 3 { "z" } else { "0" });
            // Beyond the full degree k - 1, Nédélec has the fields of degree k that are normal to the radius.
            let texts = match space.element.family() {
                Family::Lagrange => vec![format!("(1 + x - 2*y + 3*{z})^{k}")],
                Family::Nedelec => {
                    [("x", format!("2*{z} - y")), ("y", format!("x - {z}")), ("z", "y - 2*x".into())]
                        [..mesh.dim]
                        .iter()
                        .map(|(axis, turn)| {
                            format!("(2 + {axis} + x)^{0} + (x - 3*y + {z})^{0}*({turn})", k - 1)
                        })
                        .collect()
                }
            };
            let formula =
                Formula::parse(&texts.iter().map(String::as_str).collect::<Vec<_>>(), &BTreeMap::new(), "")
                    .unwrap();
            let (interpolator, mut field) =
                (Interpolator::new(&space), vec![f64::NAN; space.nodes.len() * space.block]);
            interpolator
                .interpolate(mesh, &space, &interpolator.own_sites(mesh, &space), &formula, 0.0, &mut field)
                .unwrap();
            space.nodes.halo.update(&mut field, space.block);
            for cell in 0..mesh.cells.len() {
                for point in points(mesh, cell, Entity::cell(mesh.dim)) {
                    let mut exact = [0.0; 3];
                    formula.evaluate(&[point], 0.0, &mut exact[..texts.len()]).unwrap();
                    assert!(norm(sub(value(mesh, &space, &field, cell, point), exact)) < 1e-9, "{texts:?}");
                }
            }
        }
    });
}

#[test]
fn fields_are_continuous_across_faces_and_ranks() {
    on_shuffled_meshes(|mesh| {
        let mut first_sides = BTreeMap::new();
        let pairs: Vec<_> = mesh
            .facets()
            .filter_map(|facet| Some((first_sides.insert(mesh.facet_index(facet), facet.cell)?, facet)))
            .collect();
        assert!(
            mesh.comm.size == 1
                || pairs.iter().any(|(cell, facet)| mesh.cells[*cell].owner != mesh.cells[facet.cell].owner)
        );
        for space in spaces(mesh) {
            let (field, mut normal_jump) = (random_field(mesh, &space), 0.0);
            for &(other, facet) in &pairs {
                let normal = mesh.geometry(facet.cell).central.barycentric_gradient(facet.opposite);
                for point in points(mesh, facet.cell, Entity::facet(mesh.dim, facet.opposite)) {
                    let jump = sub(
                        value(mesh, &space, &field, facet.cell, point),
                        value(mesh, &space, &field, other, point),
                    );
                    normal_jump += dot(jump, normal).abs();
                    assert!(
                        norm(if space.element.family() == Family::Nedelec {
                            cross(jump, normal)
                        } else {
                            jump
                        }) < 1e-10
                    );
                }
            }
            assert_eq!(normal_jump > 1.0, space.element.family() == Family::Nedelec);
        }
    });
}

#[test]
fn the_curl_of_a_discrete_gradient_is_zero() {
    on_shuffled_meshes(|mesh| {
        for order in 1..=3 {
            let (scalars, edges) = (
                space(mesh, Element::lagrange(mesh.dim, order)),
                space(mesh, Element::nedelec(mesh.dim, order)),
            );
            let (potential, rules) = (random_field(mesh, &scalars), edges.element.interpolations());
            let gradient = |cell, at| {
                scalars.derivative(
                    &mesh.geometry(cell).central,
                    &scalars.element.shapes(at),
                    &coefficients(&scalars, &potential, cell),
                )[0]
            };
            let mut field = vec![f64::NAN; edges.nodes.len() * order];
            for cell in 0..mesh.owned_cells {
                let dofs = edges
                    .nodes_of(cell)
                    .iter()
                    .flat_map(|&node| node as usize * order..(node as usize + 1) * order);
                for (dof, (rule, weights)) in dofs.zip(
                    rules.iter().flat_map(|rule| rule.weights.iter().map(move |weights| (rule, weights))),
                ) {
                    let reference =
                        |at| mesh.geometry(cell).central.edges.map(|edge| dot(edge, gradient(cell, at)));
                    field[dof] =
                        rule.points.iter().zip(weights).map(|(at, weight)| dot(*weight, reference(at))).sum();
                }
            }
            edges.nodes.halo.update(&mut field, order);
            let at = &Rule::new(mesh.dim, 2).points[0];
            for cell in 0..mesh.cells.len() {
                let (geometry, shapes, coefficients) = (
                    mesh.geometry(cell).central,
                    edges.element.shapes(at),
                    coefficients(&edges, &field, cell),
                );
                assert!(norm(edges.derivative(&geometry, &shapes, &coefficients)[0]) < 1e-8);
                assert!(
                    norm(sub(
                        edges.value(&geometry, &shapes, &coefficients),
                        scalars.derivative(
                            &geometry,
                            &scalars.element.shapes(at),
                            &self::coefficients(&scalars, &potential, cell)
                        )[0]
                    )) < 1e-9
                );
            }
        }
    });
}
