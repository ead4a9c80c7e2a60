//! The dimensionless numbers that tell what kind of matrix a step has.

use std::f64::consts::PI;

use crate::mhd::Discretization;
use crate::mhd::equations::Statement;
use crate::mhd::form::Form;

/// The bulk viscosity resists the shortest waves like a mass term of so many times its rate.
const BULK_STIFFNESS: f64 = 8.0;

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

    /// A field's diffusivity · τ/h² in a `form`, with τ the inverse of the mass term's factor and h the distance of nodes.
    pub fn diffusion(&self, discretization: &Discretization, form: &Form, field: usize) -> f64 {
        let nodes_squared = discretization.problem.fields[field].degree.pow(2) as f64;
        f64::from(form.diffusion) * self.diffusive[field] * nodes_squared / form.mass[field]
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
    /// `MeshScales::diffusion` of each field that evolves and is solved for.
    pub diffusion: Vec<Option<f64>>,
    /// The most by which a coupling outweighs the diagonal blocks, over the waves that the mesh holds: that of the flow with the
    /// magnetic field or the temperature, or of its components by the rotation and its bulk viscosity.
    pub coupling: f64,
    /// The Coriolis force over the other terms, for the longest wave.
    pub turning: f64,
    /// What the mass term adds to the resistivity for that wave.
    pub braking_floor: f64,
}

impl Regime {
    /// For a `form` of this `statement`.
    pub fn new(
        discretization: &Discretization,
        scales: &MeshScales,
        form: &Form,
        statement: &Statement,
    ) -> Self {
        let Discretization { problem, index, .. } = discretization;
        let nodes_squared = |field: usize| problem.fields[field].degree.pow(2) as f64;
        let shortest_wave = PI * PI * scales.inverse_square * nodes_squared(index.velocity);
        let form = &discretization.solved_part(form);
        let diffusion = |field: usize| {
            (form.active[field] && problem.fields[field].evolves())
                .then(|| scales.diffusion(discretization, form, field))
        };
        let mut regime = Self {
            diffusion: (0..problem.fields.len()).map(diffusion).collect(),
            coupling: 0.0,
            turning: 0.0,
            braking_floor: 0.0,
        };
        if let Some(magnetic) = index
            .magnetic
            .filter(|&field| form.active[field] && form.transport && form.active[index.velocity])
        {
            let physics = problem.physics;
            let flow_rate = form.mass[index.velocity];
            let field_rate = form.mass[magnetic];
            let wave = (flow_rate * field_rate / (physics.viscosity * physics.resistivity))
                .sqrt()
                .min(shortest_wave)
                .max(scales.longest_wave);
            let stiffness = physics.lorentz * physics.induction * statement.field_squared * wave;
            regime.coupling = stiffness
                / ((flow_rate + physics.viscosity * wave) * (field_rate + physics.resistivity * wave));
            regime.braking_floor = field_rate / wave;
        }
        if form.transport {
            let damping =
                |field: usize| form.mass[field] + problem.fields[field].diffusivity() * scales.longest_wave;
            let buoyant = index.temperature.filter(|&field| form.active[field]);
            let stratification = buoyant.map_or(0.0, |field| {
                statement.stirring.acceleration / (discretization.mesh.width() * damping(field))
            });
            regime.turning = problem.coriolis() / damping(index.velocity);
            let swelling = BULK_STIFFNESS * problem.bulk_rate()
                / (form.mass[index.velocity] + problem.physics.viscosity * shortest_wave);
            regime.coupling = [stratification / damping(index.velocity), regime.turning.powi(2), swelling]
                .into_iter()
                .fold(regime.coupling, f64::max);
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
    let rate = form.mass[index.velocity] + if friction.is_finite() { friction } else { 0.0 };
    let of_flow = of_field(speed, rate, physics.viscosity);
    let carried =
        index.magnetic.filter(|&field| form.newton && form.active[field] && !problem.is_inductionless());
    carried.map_or(of_flow, |field| {
        of_flow.max(of_field(physics.induction * speed, form.mass[field], physics.resistivity))
    })
}
