//! The dimensionless numbers that tell what kind of matrix a step has.

use std::f64::consts::PI;

use crate::mhd::{Discretization, Terms};

/// What the choice needs to know of a mesh and its materials.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    /// The mean over the cells of 1/h² in the fluid, and of resistivity/h², where h is a cell's least height.
    inverse_square: f64,
    resistive: f64,
    /// The square of the least wave number that fits the domain.
    longest_wave: f64,
    /// About how many cells lie along each axis; 1 past the dimension.
    pub across: [f64; 3],
    pub periodic: bool,
    aspect: f64,
}

impl Resolution {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, materials, .. } = discretization;
        let mut sums = [0.0; 8];
        for cell in 0..mesh.owned_cells {
            let (inverse_square, fluid) =
                (mesh.geometry(cell).least_height().powi(-2), f64::from(materials.fluid[cell]));
            let width = |axis: usize| {
                let along = mesh.cells[cell].corners[..=mesh.dim].iter().map(|corner| corner[axis]);
                along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
            };
            let parts = [
                width(0),
                width(1),
                width(2),
                width(0).max(width(1)).max(width(2)) * inverse_square.sqrt(),
                1.0,
                fluid,
                fluid * inverse_square,
                materials.resistivity[cell] * inverse_square,
            ];
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        mesh.comm.sum_each(&mut sums);
        let ([.., aspects, cells, fluid_cells, inverse_squares, resistive], extents) = (sums, mesh.extents());
        Self {
            inverse_square: inverse_squares / fluid_cells.max(1.0),
            resistive: resistive / cells,
            longest_wave: extents.iter().map(|extent| (PI / extent).powi(2)).fold(f64::MAX, f64::min),
            across: [0, 1, 2].map(|axis| extents.get(axis).map_or(1.0, |extent| extent * cells / sums[axis])),
            periodic: mesh.outline.periodic,
            aspect: aspects / cells,
        }
    }

    /// For a mesh with `factor` times as many cells along each of `dim` axes.
    pub fn refined(mut self, dim: usize, factor: f64) -> Self {
        self.across[..dim].iter_mut().for_each(|count| *count *= factor);
        Self {
            inverse_square: self.inverse_square * factor.powi(2),
            resistive: self.resistive * factor.powi(2),
            ..self
        }
    }
}

/// The dimensionless numbers of a step's matrix.
#[derive(Clone, Copy, Debug)]
pub struct Regime {
    /// Diffusivity · τ/h² of the velocity and of the field, with τ the inverse of the mass term's factor and h
    /// the distance of nodes.
    pub diffusion: [f64; 2],
    /// The most by which the coupling outweighs the diagonal blocks, over the waves that the mesh holds.
    pub coupling: f64,
    /// What the mass term adds to the resistivity for that wave.
    pub braking_floor: f64,
    /// The mean over the cells of their width over their least height.
    pub aspect: f64,
    pub has_field: bool,
}

impl Regime {
    /// For a field whose mean square is `field_squared`.
    pub fn new(
        discretization: &Discretization,
        resolution: &Resolution,
        terms: &Terms,
        field_squared: f64,
    ) -> Self {
        let (problem, rate, viscosity) = (&discretization.problem, terms.velocity_mass, terms.viscosity);
        let shortest_wave = resolution.inverse_square * problem.velocity_degree.pow(2) as f64;
        let resistivity = problem.physics.resistivity;
        let wave = (rate / (viscosity * resistivity).sqrt())
            .min(PI * PI * shortest_wave)
            .max(resolution.longest_wave);
        let stiffness = terms.lorentz * terms.induction * field_squared * wave;
        Self {
            diffusion: [
                viscosity * shortest_wave / rate,
                f64::from(terms.resistive) * resolution.resistive * problem.magnetic_order.pow(2) as f64
                    / rate,
            ],
            coupling: stiffness / ((rate + viscosity * wave) * (rate + resistivity * wave)),
            braking_floor: rate / wave,
            aspect: resolution.aspect,
            has_field: terms.magnetic_mass != 0.0,
        }
    }
}
