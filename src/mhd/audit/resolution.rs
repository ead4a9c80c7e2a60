//! Whether the mesh resolves a solution: by the jumps of its derivatives between cells, which the exact one does not have.

use crate::element::Rule;
use crate::element::vector::{Vector, dot, sub};
use crate::field::{Bases, CellFields, Scene};
use crate::mesh::{Facet, Shape};
use crate::mhd::{Diagnostics, Discretization};
use crate::text::{percent, rounded};
use crate::verdict::{Check, Finding};

/// The most that the jumps' root mean square may be of the derivative's. Calibrated on the problems of
/// `scripts/verify.py verdict`, so that a result within it is within 5%.
const MOST_JUMP: f64 = 0.3;
/// A curl shows only a part of a field's error, so its jumps count this many times.
const CURL_WEIGHT: f64 = 1.2;
/// A field's relative error is about this times its squared jumps.
const ERROR_PER_SQUARE: f64 = 0.5;
/// The remedy aims at this.
const AIM: f64 = 0.1;
/// A field with less than this share of the dissipation is judged as if it had that much. So the trace of a flow that
/// the mesh's own error drives is not taken for a result.
const LEAST_SHARE: f64 = 0.01;
/// The same for a current, which passes through zero in a standing wave.
const CURRENT_SHARE: f64 = 0.2;
/// A field that varies by less than this share of itself across the domain counts as uniform.
pub(super) const UNIFORM: f64 = 0.01;
/// The same for a field without energy, such as a temperature, whose small differences are the result.
const UNIFORM_WITHOUT_ENERGY: f64 = 1e-3;

/// The jumps of one state.
pub struct Jumps {
    /// For each own cell, the root mean square of the jumps around it, over that of the derivative in the domain.
    pub of_cells: Vec<f64>,
    /// The same for the whole mesh, of the worst field; and that field.
    overall: f64,
    field: usize,
}

impl Jumps {
    /// About the relative error that the mesh leaves, if it passes the check.
    pub(super) fn passing_error(&self) -> f64 {
        if self.overall <= MOST_JUMP { ERROR_PER_SQUARE * self.overall.powi(2) } else { 0.0 }
    }
}

fn square(derivative: [Vector; 3]) -> f64 {
    derivative.iter().map(|&row| dot(row, row)).sum()
}

impl Discretization {
    /// The derivative that a `field` is judged by.
    fn slope(&self, cell: &CellFields, field: usize, bases: &Bases) -> [Vector; 3] {
        match Some(field) == self.index.magnetic {
            true => [cell.curl(field, bases), [0.0; 3], [0.0; 3]],
            false => cell.derivative(field, bases),
        }
    }

    /// For each field and each own cell, the integral of the squared jumps. Each facet stands for its share of the
    /// smaller of its cells. Where materials meet, a derivative may jump.
    fn jump_integrals(&self, scene: Scene) -> Vec<Vec<f64>> {
        let layout = self.layout();
        let rules = layout.facet_rules(2);
        let mut integrals = vec![vec![0.0; self.mesh.owned_cells]; layout.fields.len()];
        let is_judged = |[a, b]: &[Facet; 2]| {
            // A wave gains a phase from one side of a period to the other.
            let is_apart = scene.wave.is_some() && self.mesh.spans_period(*a, *b);
            a.cell < self.mesh.owned_cells && layout.fluid[a.cell] == layout.fluid[b.cell] && !is_apart
        };
        for sides in self.mesh.shared_facets().filter(is_judged) {
            let [near, far] = sides.map(|side| scene.cell(side.cell));
            let volume =
                near.geometry.central.volume.min(far.geometry.central.volume) / (self.mesh.dim + 1) as f64;
            for (field, _) in self.evolving() {
                let [here, there] =
                    sides.map(|side| (self.diffusivity(field, side.cell), layout.weights[side.cell]));
                if here != there || !layout.lives_in(field, sides[0].cell) {
                    continue;
                }
                let mut mean = 0.0;
                for ((here, weight), (there, _)) in
                    rules[sides[0].opposite].iter().zip(&rules[sides[1].opposite])
                {
                    let [a, b] = [self.slope(&near, field, here), self.slope(&far, field, there)];
                    mean += weight * square([0, 1, 2].map(|row| sub(a[row], b[row])));
                }
                let weight = volume * self.relative_diffusivity(field, sides[0].cell);
                sides
                    .iter()
                    .filter(|side| side.cell < self.mesh.owned_cells)
                    .for_each(|side| integrals[field][side.cell] += weight * mean);
            }
        }
        integrals
    }

    /// A cell's diffusivity over the fluid's, which weighs it as its dissipation does.
    fn relative_diffusivity(&self, field: usize, cell: usize) -> f64 {
        let fluid = self.problem.fields[field].diffusivity();
        if fluid > 0.0 { self.diffusivity(field, cell) / fluid } else { 1.0 }
    }

    /// For each field, the integral of its squared derivative; and last the domain's volume. Collective.
    fn derivative_integrals(&self, scene: Scene) -> Vec<f64> {
        let layout = self.layout();
        let rule = Rule::new(self.mesh.dim, 2);
        let bases: Vec<_> = rule.points.iter().map(|at| layout.bases(at)).collect();
        let mut integrals = vec![0.0; layout.fields.len() + 1];
        for cell in 0..self.mesh.owned_cells {
            let fields = scene.cell(cell);
            let volume = fields.geometry.central.volume;
            for (field, _) in self.evolving().filter(|&(field, _)| layout.lives_in(field, cell)) {
                let mean: f64 = bases
                    .iter()
                    .zip(&rule.weights)
                    .map(|(bases, weight)| weight * square(self.slope(&fields, field, bases)))
                    .sum();
                integrals[field] += volume * self.relative_diffusivity(field, cell) * mean;
            }
            integrals[layout.fields.len()] += volume;
        }
        self.comm.sum_each(&mut integrals);
        integrals
    }

    /// Of the local vector `values`, which has these `diagnostics`. Collective.
    pub fn jumps(&self, values: &[f64], diagnostics: &Diagnostics) -> Jumps {
        self.jumps_in(Scene::new(self.layout(), values, diagnostics.time), diagnostics)
    }

    /// The same of a `scene`. Collective.
    pub(in crate::mhd) fn jumps_in(&self, scene: Scene, diagnostics: &Diagnostics) -> Jumps {
        let integrals = self.jump_integrals(scene);
        let mut derivatives = self.derivative_integrals(scene);
        let volume = derivatives.pop().expect("it comes last");
        let all_diffuse =
            self.evolving().all(|(_, field)| field.diffusivity() > 0.0 || field.energy_weight() == 0.0);
        let weight = |field: usize| {
            let row = &self.problem.fields[field];
            row.energy_weight() * if all_diffuse { row.diffusivity() } else { 1.0 }
        };
        let dissipation: f64 = self.evolving().map(|(field, _)| weight(field) * derivatives[field]).sum();

        let mut jumps =
            Jumps { of_cells: vec![0.0; self.mesh.owned_cells], overall: 0.0, field: self.index.velocity };
        for (field, _) in self.evolving() {
            let measure = diagnostics.fields[field];
            let is_magnetic = Some(field) == self.index.magnetic;
            let whole = measure
                .norm
                .max(f64::from(is_magnetic) * (diagnostics.field_squared * diagnostics.volume).sqrt());
            let share = if weight(field) > 0.0 || is_magnetic { UNIFORM } else { UNIFORM_WITHOUT_ENERGY };
            let uniform = self.longest_wave() * (share * whole).max(measure.floor).powi(2);
            let minor = LEAST_SHARE * dissipation / weight(field);
            // A weak field that is carried along is a result, and so is the small induced part of a strong one.
            let least = if field == self.index.velocity {
                uniform.max(minor)
            } else {
                uniform
                    .min(minor * CURRENT_SHARE / LEAST_SHARE)
                    .max(f64::EPSILON * uniform * f64::from(!self.problem.is_inductionless()))
                    .max(self.longest_wave() * measure.floor.powi(2))
            };
            let counted = if is_magnetic { CURL_WEIGHT } else { 1.0 };
            let reference = (derivatives[field].max(least) / counted.powi(2)).max(f64::MIN_POSITIVE);
            for (cell, (worst, integral)) in jumps.of_cells.iter_mut().zip(&integrals[field]).enumerate() {
                *worst = worst
                    .max((integral / self.mesh.geometry(cell).central.volume * volume / reference).sqrt());
            }
            let overall = (self.comm.sum(integrals[field].iter().sum::<f64>()) / reference).sqrt();
            if overall > jumps.overall {
                jumps.overall = overall;
                jumps.field = field;
            }
        }
        jumps
    }

    /// Collective.
    pub(in crate::mhd) fn review_resolution(
        &self,
        values: &[f64],
        jumps: Jumps,
        shape: &Shape,
    ) -> Option<Finding> {
        let Jumps { of_cells, overall, field } = jumps;
        if overall <= MOST_JUMP {
            return None;
        }
        let largest = self.comm.max(of_cells.iter().copied().fold(0.0, f64::max));
        let worst = of_cells.iter().position(|&jump| jump == largest).map(|cell| self.mesh.middle(cell));
        let rank = self.comm.max(if worst.is_some() { self.comm.rank as u64 } else { 0 });
        let place: Vector = self.comm.broadcast(rank as usize, Some(&worst.unwrap_or_default()));
        let place: Vec<String> =
            place[..self.mesh.dim].iter().map(|&coordinate| rounded(coordinate, 3)).collect();
        let levels = (overall / AIM).log2().ceil();
        let remedy = self.hartmann_warning(values, shape).map_or(
            format!(
                "Refine the mesh where the snapshots' field `resolution` is large, or add {levels} to mesh.refine. Where a \
                 wall's velocity jumps or a corner is sharp the jumps stay, so compare what you measure on two meshes"
            ),
            |warning| format!("Likely {warning}"),
        );
        Some(Check::Resolution.finds(format!(
            "the mesh is too coarse for the last state: {} jumps between cells by {} of its size, most near ({}). {remedy}",
            if Some(field) == self.index.magnetic { "the current, the derivative of B,".to_owned() } else { format!("the derivative of {}", self.problem.fields[field].name) },
            percent(overall),
            place.join(", "),
        )))
    }
}
