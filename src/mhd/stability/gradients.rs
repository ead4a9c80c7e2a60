//! The gradients among the magnetic field's functions. The equations keep B's products with them, so each would be a neutral mode.
//! A multiplier, the *potential*, holds those products at zero.
//! In insulators, where the field is a gradient, the potential is the field's own, and no multiplier.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::element::Interpolation;
use crate::element::vector::Vector;
use crate::field::phases;
use crate::mesh::Mesh;
use crate::mhd::Discretization;
use crate::mhd::curl_free::reference_gradients;
use crate::solver::Complex;
use crate::space::{MixedSpace, Space};

/// The share by which the diagonal of an insulator's potential is raised, which decides its constant.
const SHIFT: f64 = 1e-12;

pub struct Gradients {
    pub potential: Space,
    /// For each of its local nodes, whether a wall holds it at zero.
    is_held: Vec<bool>,
    /// And whether it lies in an insulator or on one.
    is_own: Vec<bool>,
    /// Among a cell's unknowns: the magnetic field's places, and the potential's first.
    places: Range<usize>,
    first: usize,
    /// A function of the field, one of the potential, and the coefficient of the former in the latter's gradient.
    entries: Vec<(usize, usize, Complex)>,
}

impl Gradients {
    /// Of the magnetic `field`, where the derivative along z is i times `axial`. Collective.
    pub fn new(discretization: &Discretization, field: usize, axial: f64) -> Self {
        let space = &discretization.space;
        let element = &space.fields[field].element;
        let (potential, is_held) = discretization.potential_space(field);
        let in_plane = reference_gradients(element, &potential.element).into_iter();
        let mut entries: Vec<_> =
            in_plane.map(|(function, node, weight)| (function, node, Complex::from(weight))).collect();
        let rules = element.entities().into_iter().zip(element.interpolations()).filter(|_| axial != 0.0);
        for ((_, functions), Interpolation { points, weights }) in rules {
            let table = potential.element.tabulate(&points);
            for (function, weights) in functions.zip(weights) {
                for node in 0..potential.element.size() {
                    let weight: f64 = weights
                        .iter()
                        .zip(&table)
                        .map(|(weight, shapes)| weight[2] * shapes[node].value[0])
                        .sum();
                    entries.extend((weight.abs() > 1e-9).then_some((
                        function,
                        node,
                        Complex::I * axial * weight,
                    )));
                }
            }
        }
        let mut is_own = vec![0u8; potential.nodes.len()];
        for cell in
            (0..discretization.mesh.cells.len()).filter(|&cell| discretization.materials.insulates[cell])
        {
            potential.nodes_of(cell).iter().for_each(|&node| is_own[node as usize] = 1);
        }
        potential.nodes.halo.update(&mut is_own, 1);
        Self {
            is_own: is_own.into_iter().map(|flag| flag == 1).collect(),
            potential,
            is_held,
            places: space.places(field),
            first: space.places(space.fields.len() - 1).end,
            entries,
        }
    }

    /// For each own node.
    pub fn held(&self) -> &[bool] {
        &self.is_held[..self.potential.nodes.owned]
    }

    /// The own nodes at which the potential is the field's own.
    pub fn own_nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.potential.nodes.owned).filter(|&node| self.is_own[node])
    }

    /// The `entries` of those of a `cell`'s nodes at which the potential is the field's own.
    fn own_entries(&self, cell: usize) -> impl Iterator<Item = (usize, usize, Complex)> {
        let nodes = self.potential.nodes_of(cell);
        self.entries.iter().copied().filter(|&(_, node, _)| self.is_own[nodes[node] as usize])
    }

    /// The constraint's rows and the multiplier's columns, from a `cell`'s `mass` matrix of this `size`.
    pub fn constraint(&self, cell: usize, size: usize, mass: &[Complex]) -> Vec<Complex> {
        let mut matrix = vec![Complex::ZERO; size * size];
        for &(function, node, weight) in &self.entries {
            let is_multiplier = !self.is_own[self.potential.nodes_of(cell)[node] as usize];
            for place in self.places.clone() {
                let entry = mass[place * size + self.places.start + function] * weight;
                matrix[place * size + self.first + node] += f64::from(is_multiplier) * entry;
                matrix[(self.first + node) * size + place] += entry.conj();
            }
        }
        matrix
    }

    /// Gives a `cell`'s `matrix` of this `size` the columns of the field's own potential.
    pub fn widen(&self, cell: usize, size: usize, matrix: &mut [Complex]) {
        for (function, node, weight) in self.own_entries(cell) {
            for (at, row) in matrix.chunks_exact_mut(size).enumerate() {
                let shift = 1.0 + SHIFT * f64::from(at == self.first + node);
                row[self.first + node] += shift * weight * row[self.places.start + function];
            }
        }
    }

    /// For `Pencil::spread`, in a `space` whose last field is the potential. A disturbance has the factor e^(i `wave`·x).
    pub fn spread(
        &self,
        mesh: &Mesh,
        space: &MixedSpace,
        field: usize,
        wave: Vector,
    ) -> Vec<(usize, usize, Complex)> {
        let mut entries = BTreeMap::new();
        for cell in 0..mesh.cells.len() {
            let [edges, nodes] = [field, space.fields.len() - 1].map(|field| {
                space
                    .cell_dofs(field, cell)
                    .zip(phases(mesh, &space.fields[field], cell, wave))
                    .collect::<Vec<_>>()
            });
            for (function, node, weight) in
                self.own_entries(cell).filter(|(function, ..)| edges[*function].0 < space.owned)
            {
                entries.insert(
                    [edges[function].0, nodes[node].0],
                    edges[function].1.conj() * weight * nodes[node].1,
                );
            }
        }
        entries.into_iter().map(|([row, column], weight)| (row, column, weight)).collect()
    }
}
