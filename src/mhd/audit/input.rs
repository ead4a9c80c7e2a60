//! Parts of the input that are dropped, or that contradict others, as far as that shows before a run.

use crate::formula::Formula;
use crate::mhd::Discretization;
use crate::mhd::fields::MAGNETIC;
use crate::text::short;
use crate::verdict::{Check, Finding};

/// The divergence of B⁰ is looked at in this many cells a rank.
const SAMPLED_CELLS: usize = 1000;
/// The share of B⁰'s derivatives above which its divergence is no error of the differences.
const DIVERGENT: f64 = 1e-3;
/// A domain wider than this many reference lengths is likely to be in the wrong units.
const WIDEST: f64 = 300.0;

impl Discretization {
    /// With `starts_anew` false, the fields come from another run. `origin` says where the user chose the mesh.
    /// Collective.
    pub fn input_findings(&self, origin: &str, starts_anew: bool) -> Vec<Finding> {
        let mut data: Vec<String> = self.scale_warning().into_iter().collect();
        data.extend(self.mesh.outline.has_unused_periodicity.then(|| {
            format!(
                "{origin}: the file has periodic sides, which this case treats as walls. Set mesh.periodic = true, or take \
                 `Periodic` out of the geometry if they are meant as walls"
            )
        }));
        data.extend(self.walls.override_warnings(&self.mesh));
        // A formula that is also a wall's value or the exact solution has its use for t.
        let exact = || self.problem.fields.iter().filter_map(|field| field.exact.as_ref());
        let has_other_use =
            |formula: &Formula| self.problem.data().chain(exact()).any(|other| other.is_same(formula));
        let initial = self.problem.fields.iter().filter_map(|field| field.initial.as_ref());
        data.extend(initial.filter(|formula| formula.depends_on_time() && !has_other_use(formula)).map(|formula| {
            format!(
                "{}: an initial value is taken at t = 0 only, so its dependence on t is dropped. Write 0 for t, and give what \
                 changes in time in a [[boundary]] entry or under [source]",
                formula.origin()
            )
        }));
        let field = self.problem.field(MAGNETIC).and_then(|field| field.initial.as_ref());
        if let Some(field) = field.filter(|field| starts_anew || !field.is_zero()) {
            data.extend(self.walls.field_warning(&self.mesh, field));
            data.extend(self.divergence_warning(field));
        }
        let flaws = self.mesh.outline.flaws.iter().map(|flaw| Check::Mesh.finds(flaw));
        flaws.chain(data.into_iter().map(|message| Check::Data.finds(message))).collect()
    }

    /// A warning if the mesh seems to be in other units than the reference length.
    fn scale_warning(&self) -> Option<String> {
        let (length, width) = (self.problem.scales.length?, self.width());
        (self.problem.units.are_si && width > WIDEST * length).then(|| {
            format!(
                "the mesh is at least {} m across, and physics.length is {} m. If the mesh is in millimetres, set mesh.scale = 0.001",
                short(width),
                short(length)
            )
        })
    }

    /// A warning if the formula of B⁰ has a divergence inside the domain. Collective.
    fn divergence_warning(&self, formula: &Formula) -> Option<String> {
        let mesh = &self.mesh;
        let dim = mesh.dim;
        let (mut sums, mut values) = ([0.0; 2], vec![0.0; 2 * dim * dim]);
        for cell in (0..mesh.owned_cells).step_by(mesh.owned_cells / SAMPLED_CELLS + 1) {
            let (centre, step) =
                (mesh.cells[cell].centroid(dim), 1e-3 * mesh.geometry(cell).straight.least_height());
            let shifted = |i: usize| {
                std::array::from_fn(|axis| {
                    centre[axis] + f64::from(axis == i / 2) * if i.is_multiple_of(2) { step } else { -step }
                })
            };
            if formula.evaluate(&(0..2 * dim).map(shifted).collect::<Vec<_>>(), 0.0, &mut values).is_ok() {
                let slope = |axis: usize, c: usize| {
                    (values[2 * axis * dim + c] - values[(2 * axis + 1) * dim + c]) / step
                };
                sums[0] += (0..dim).map(|axis| slope(axis, axis)).sum::<f64>().abs();
                sums[1] += (0..dim * dim).map(|i| slope(i / dim, i % dim).abs()).sum::<f64>();
            }
        }
        self.comm.sum_each(&mut sums);
        (sums[0] > DIVERGENT * sums[1]).then(|| {
            format!("{}: the field is not solenoidal, and the scheme keeps its divergence for the whole run. Give one with div B = 0", formula.origin())
        })
    }
}
