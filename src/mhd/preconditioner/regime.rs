//! The dimensionless numbers that tell what kind of matrix a step has.

use std::f64::consts::PI;

use crate::mhd::Discretization;
use crate::mhd::form::Form;

/// What the choice needs to know of a mesh and its materials. Here h is a cell's least height.
#[derive(Clone, Debug)]
pub struct MeshScales {
    /// The mean over the fluid's cells of 1/h².
    inverse_square: f64,
    /// For each field, the mean over its cells of diffusivity/h².
    diffusive: Vec<f64>,
    /// The square of the least wave number that fits the domain.
    pub longest_wave: f64,
    /// About how many cells lie along each axis; 1 past the dimension.
    pub across: [f64; 3],
    pub periodic: bool,
    /// The mean over the cells of their width over h.
    pub aspect: f64,
}

impl MeshScales {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Self {
        let layout = discretization.layout();
        let mesh = layout.mesh;
        let inverse_squares: Vec<f64> =
            (0..mesh.owned_cells).map(|cell| mesh.geometry(cell).central.least_height().powi(-2)).collect();
        let width = |cell: usize, axis: usize| {
            let along = mesh.cells[cell].corners[..=mesh.dim].iter().map(|corner| corner[axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        };
        let mean = |of_cell: &dyn Fn(usize) -> Option<f64>| {
            let mut sums = (0..mesh.owned_cells)
                .filter_map(of_cell)
                .fold([0.0; 2], |[sum, count], value| [sum + value, count + 1.0]);
            mesh.comm.sum_each(&mut sums);
            sums[0] / sums[1].max(1.0)
        };
        let diffusive = |field: usize| {
            mean(&|cell| {
                layout
                    .lives_in(field, cell)
                    .then(|| discretization.diffusivity(field, cell) * inverse_squares[cell])
            })
        };
        let extents = mesh.extents();
        Self {
            inverse_square: mean(&|cell| layout.fluid[cell].then_some(inverse_squares[cell])),
            diffusive: (0..layout.fields.len()).map(diffusive).collect(),
            longest_wave: discretization.longest_wave(),
            across: [0, 1, 2].map(|axis| {
                extents.get(axis).map_or(1.0, |extent| extent / mean(&|cell| Some(width(cell, axis))))
            }),
            periodic: mesh.outline.periodic,
            aspect: mean(&|cell| {
                Some(width(cell, 0).max(width(cell, 1)).max(width(cell, 2)) * inverse_squares[cell].sqrt())
            }),
        }
    }

    /// For a mesh with `factor` times as many cells along each of `dim` axes.
    pub fn refined(mut self, dim: usize, factor: f64) -> Self {
        self.across[..dim].iter_mut().for_each(|count| *count *= factor);
        self.diffusive.iter_mut().chain([&mut self.inverse_square]).for_each(|mean| *mean *= factor.powi(2));
        self
    }
}

/// The dimensionless numbers of a step's matrix.
#[derive(Clone, Debug)]
pub struct Regime {
    /// For each field that evolves and is solved for: diffusivity · τ/h², with τ the inverse of the mass term's factor
    /// and h the distance of nodes.
    pub diffusion: Vec<Option<f64>>,
    /// The most by which the coupling outweighs the diagonal blocks, over the waves that the mesh holds.
    pub coupling: f64,
    /// What the mass term adds to the resistivity for that wave.
    pub braking_floor: f64,
}

impl Regime {
    /// For a magnetic field whose mean square is `field_squared`.
    pub fn new(
        discretization: &Discretization,
        scales: &MeshScales,
        form: &Form,
        field_squared: f64,
    ) -> Self {
        let Discretization { problem, index, .. } = discretization;
        let nodes_squared = |field: usize| problem.fields[field].degree.pow(2) as f64;
        let diffusion = |field: usize| {
            (form.active[field] && problem.fields[field].evolves()).then(|| {
                f64::from(form.diffusion) * scales.diffusive[field] * nodes_squared(field) / form.mass[field]
            })
        };
        let mut regime = Self {
            diffusion: (0..problem.fields.len()).map(diffusion).collect(),
            coupling: 0.0,
            braking_floor: 0.0,
        };
        if let Some(magnetic) = index.magnetic.filter(|&field| form.active[field] && form.transport) {
            let physics = problem.physics;
            let flow_rate = form.mass[index.velocity];
            let field_rate = form.mass[magnetic];
            let shortest_wave = PI * PI * scales.inverse_square * nodes_squared(index.velocity);
            let wave = (flow_rate * field_rate / (physics.viscosity * physics.resistivity))
                .sqrt()
                .min(shortest_wave)
                .max(scales.longest_wave);
            let stiffness = physics.lorentz * physics.induction * field_squared * wave;
            regime.coupling = stiffness
                / ((flow_rate + physics.viscosity * wave) * (field_rate + physics.resistivity * wave));
            regime.braking_floor = field_rate / wave;
        }
        regime
    }
}

/// The most by which convection at this `speed` outweighs the symmetric terms of a `form`, over all waves. In a field of this
/// mean square, the Hartmann layers damp even the eddies that lie along it.
pub fn skewness(discretization: &Discretization, form: &Form, speed: f64, field_squared: f64) -> f64 {
    let Discretization { mesh, problem, index, applied, .. } = discretization;
    let physics = problem.physics;
    let longest = PI / mesh.width();
    let of_field = |speed: f64, rate: f64, diffusivity: f64| {
        let wave = (rate / diffusivity).sqrt().max(longest);
        speed / (rate / wave + diffusivity * wave)
    };
    let weakest = applied.map_or(field_squared.sqrt(), |applied| applied.least);
    let friction = weakest
        * (physics.lorentz * physics.induction * physics.viscosity / physics.resistivity).sqrt()
        / mesh.width();
    let of_flow = of_field(
        speed,
        form.mass[index.velocity] + if friction.is_finite() { friction } else { 0.0 },
        physics.viscosity,
    );
    let carried =
        index.magnetic.filter(|&field| form.newton && form.active[field] && !problem.is_inductionless());
    carried.map_or(of_flow, |field| {
        of_flow.max(of_field(physics.induction * speed, form.mass[field], physics.resistivity))
    })
}
