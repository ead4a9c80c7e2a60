//! Which preconditioner suits a step.

use std::f64::consts::PI;
use std::fmt;

use super::blocks::Method;
use super::knob;
use super::settings::PreconditionerKind;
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
}

impl Resolution {
    /// Collective.
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { mesh, materials, .. } = discretization;
        let mut sums = [0.0; 7];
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
                1.0,
                fluid,
                fluid * inverse_square,
                materials.resistivity[cell] * inverse_square,
            ];
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        mesh.comm.sum_each(&mut sums);
        let ([.., cells, fluid_cells, inverse_squares, resistive], extents) = (sums, mesh.extents());
        Self {
            inverse_square: inverse_squares / fluid_cells.max(1.0),
            resistive: resistive / cells,
            longest_wave: extents.iter().map(|extent| (PI / extent).powi(2)).fold(f64::MAX, f64::min),
            across: [0, 1, 2].map(|axis| extents.get(axis).map_or(1.0, |extent| extent * cells / sums[axis])),
            periodic: mesh.outline.periodic,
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
                resolution.resistive * problem.magnetic_order.pow(2) as f64 / rate,
            ],
            coupling: stiffness / ((rate + viscosity * wave) * (rate + resistivity * wave)),
            braking_floor: rate / wave,
        }
    }
}

/// Above these values of `Regime::diffusion`, multigrid pays for the velocity and for the field.
const DIFFUSIVE: [f64; 2] = [4.0, 4.0];
/// Above this `Regime::coupling`, the preconditioner must know of the coupling.
const COUPLED: f64 = 2.0;

/// A preconditioner. A later one is the stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plan {
    /// The three fields in turn, with these methods for the velocity and the field.
    Split([Method; 2]),
    /// The same, with the field's Schur complement folded into the other two as a braking force.
    Coupled([Method; 2]),
    Factored,
}

impl Plan {
    /// `factoring` is what a factorisation costs, in iterations of multigrid, if it fits in memory.
    pub fn choose(wanted: PreconditionerKind, regime: &Regime, factoring: Option<f64>) -> Self {
        let methods = [0, 1].map(|i| {
            if regime.diffusion[i] > knob("DIFF", DIFFUSIVE[i]) {
                Method::Multigrid
            } else {
                Method::Incomplete
            }
        });
        match wanted {
            PreconditionerKind::Incomplete => Self::Split([Method::Incomplete; 2]),
            PreconditionerKind::Multigrid => Self::Split([Method::Multigrid; 2]),
            PreconditionerKind::Coupled => Self::Coupled([Method::Multigrid; 2]),
            PreconditionerKind::Factored => Self::Factored,
            PreconditionerKind::Auto if regime.coupling < COUPLED => Self::Split(methods),
            PreconditionerKind::Auto
                if factoring
                    .is_some_and(|cost| Self::pays_to_factor(30.0 * regime.coupling.sqrt(), cost)) =>
            {
                Self::Factored
            }
            PreconditionerKind::Auto => Self::Coupled(methods),
        }
    }

    /// Whether steps of so many `iterations` would soon repay a factorisation of that `cost`.
    pub fn pays_to_factor(iterations: f64, cost: f64) -> bool {
        iterations > (cost / 5.0).max(60.0)
    }

    pub fn strength(self) -> usize {
        let multigrids =
            |methods: [Method; 2]| methods.iter().filter(|&&method| method == Method::Multigrid).count();
        match self {
            Self::Split(methods) => multigrids(methods),
            Self::Coupled(methods) => 3 + multigrids(methods),
            Self::Factored => 6,
        }
    }

    /// The next to try when this one fails.
    pub fn stronger(self, regime: &Regime, can_factor: bool) -> Option<Self> {
        const FULL: [Method; 2] = [Method::Multigrid; 2];
        match self {
            Self::Factored => None,
            Self::Split(methods) if methods != FULL => Some(Self::Split(FULL)),
            _ if can_factor => Some(Self::Factored),
            Self::Coupled(FULL) => None,
            _ => (regime.coupling > 0.0).then_some(Self::Coupled(FULL)),
        }
    }

    /// What it does for the flow and for the field.
    pub fn stages([velocity, field]: [Method; 2]) -> [String; 2] {
        let name = |method, multigrid| if method == Method::Multigrid { multigrid } else { "ILU(0)" };
        let (nodal, edge) = if crate::petsc::HAS_HYPRE {
            ("ILU(0) + BoomerAMG", "ILU(0) + AMS")
        } else {
            ("ILU(0) + GAMG", "ILU(0) + LU")
        };
        [format!("u: {}; p: Cahouet-Chabard", name(velocity, nodal)), format!("B: {}", name(field, edge))]
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, methods) = match *self {
            Self::Factored => {
                return f.write_str("factored (sparse LU of the whole system, kept over steps)");
            }
            Self::Coupled(methods) => ("coupled", methods),
            Self::Split(methods) => {
                (if methods.contains(&Method::Multigrid) { "multigrid" } else { "incomplete" }, methods)
            }
        };
        write!(f, "{name} (field split; {})", Self::stages(methods).join("; "))

    }
}
