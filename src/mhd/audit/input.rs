//! Parts of the input that are dropped, or that contradict others, as far as that shows before a run.

use crate::formula::Formula;
use crate::mhd::Discretization;
use crate::mhd::fields::MAGNETIC;
use crate::mhd::shaping::dropped_baffles;
use crate::mhd::timing::Timing;
use crate::text::short;
use crate::verdict::{Check, Finding};

/// A domain wider than this many reference lengths is likely to be in the wrong units.
const WIDEST: f64 = 300.0;

impl Discretization {
    /// With `starts_anew` false, the fields come from another run. `origin` says where the user chose the mesh.
    /// Collective.
    pub fn input_findings(&self, origin: &str, starts_anew: bool, timing: &Timing) -> Vec<Finding> {
        let mut data: Vec<String> = self.scale_warning().into_iter().collect();
        data.extend(self.mesh.outline.has_unused_periodicity.then(|| {
            format!(
                "{origin}: the file has periodic sides, which this case treats as walls. Set mesh.periodic = true, or take \
                 `Periodic` out of the geometry if they are meant as walls"
            )
        }));
        data.extend(self.walls.override_warnings(&self.mesh, &self.problem));
        data.extend(dropped_baffles(&self.mesh, &self.problem, &self.materials.fluid));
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
            // Of such a seed, only the currents count.
            let is_seed = self.cleans_initial_field() && field.depends_on_position();
            data.extend(self.walls.field_warning(&self.mesh, field).filter(|_| !is_seed));
            data.extend(self.review_initial_field(field, timing));
        }
        data.extend(self.review_changing_field(timing.end));
        let flaws = self.mesh.outline.flaws.iter().map(|flaw| Check::Mesh.finds(flaw));
        flaws.chain(data.into_iter().map(|message| Check::Data.finds(message))).collect()
    }

    /// Collective.
    pub fn opening_warning(&self) -> Option<String> {
        self.walls.opening_warning(&self.mesh, &self.problem)
    }

    /// A warning if the mesh seems to be in other units than the reference length.
    fn scale_warning(&self) -> Option<String> {
        let (length, width) = (self.problem.scales.length?, self.mesh.width());
        (self.problem.units.are_si && width > WIDEST * length).then(|| {
            format!(
                "the mesh is at least {} m across, and physics.length is {} m. If the mesh is in millimetres, set mesh.scale = 0.001",
                short(width),
                short(length)
            )
        })
    }
}
