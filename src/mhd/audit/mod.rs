//! The evidence for a run's verdict. `docs/checks.md` says what each check means.

mod data;
mod evidence;
mod input;
mod lag;
mod magnet;
mod normal_field;
mod openings;
mod resolution;
mod sources;
mod stabilisation;
mod time_error;

use std::rc::Rc;

pub use data::Data;
pub use lag::Tools;
use normal_field::{NormalField, Response};
use serde::{Deserialize, Serialize};
use stabilisation::Smearing;
use time_error::{EXTINCT, TimeError, roughly};

use super::diagnostics::ratio;
use super::problem::Scheme;
use super::timing::Timing;
use super::{Diagnostics, Discretization, History, State, Step};
use crate::error::Result;
use crate::field::Scene;
use crate::mesh::Shape;
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// The most that a discrete law may leave over: a hundred times what solves at the default tolerance do.
const MOST_LEFT_OVER: f64 = 1e-3;
/// Above this share of the dissipation, the backflow term shapes the flow; and above this, by 5% or so.
const STRONG_BACKFLOW: f64 = 0.05;
const MOST_BACKFLOW: f64 = 0.3;

/// What the steps so far have shown. Checkpoints keep it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    time_error: TimeError,
    /// Each field's largest norm.
    peaks: Vec<f64>,
    /// The most that the energy law has left over; and what the weak divergence has drifted by, over B's peak.
    imbalance: f64,
    drift: f64,
    /// The most that the heat balance has left over.
    heat_defect: f64,
    smearing: Smearing,
    /// Whether the data changed in the last step.
    was_driven: bool,
    /// The first step that missed something.
    missed_data: Option<Finding>,
    normal_parts: Vec<Response>,
}

impl Ledger {
    /// The sum of the evolving fields' relative changes, of which those that have died out make none.
    pub fn motion(&self, discretization: &Discretization, diagnostics: &Diagnostics) -> f64 {
        let of_field = |(field, _): (usize, _)| {
            let measure = diagnostics.fields[field];
            let size = measure.norm.max(measure.floor).max(EXTINCT * self.peaks[field]);
            // Rounding moves a field at rest, by far less than its floor.
            ratio(measure.distance, size) * ratio(measure.norm.max(measure.distance), size).min(1.0)
        };
        discretization.evolving().map(of_field).sum()
    }

    /// For each field, the norm below which it has died out.
    pub fn extinction(&self) -> Vec<f64> {
        self.peaks.iter().map(|peak| EXTINCT * peak).collect()
    }

    fn note_peaks(&mut self, diagnostics: &Diagnostics) {
        self.peaks.resize(diagnostics.fields.len(), 0.0);
        self.peaks.iter_mut().zip(&diagnostics.fields).for_each(|(peak, field)| *peak = peak.max(field.norm));
    }

    fn review_laws(&self) -> Option<Finding> {
        let evidence = if self.drift > MOST_LEFT_OVER {
            format!(
                "the weak divergence of B, which the equations keep, has drifted by {} of the field",
                percent(self.drift)
            )
        } else if self.imbalance > MOST_LEFT_OVER {
            format!("a step left {} of the energy law's terms unbalanced", percent(self.imbalance))
        } else if self.heat_defect > MOST_LEFT_OVER {
            format!("a step left {} of the heat balance's terms unbalanced", percent(self.heat_defect))
        } else {
            return None;
        };
        Some(Check::Conservation.finds(format!(
            "{evidence}. Lower solver.tolerance. If that does not help, rounding is the cause, as with very long steps in a \
             very poor conductor: take a shorter time.step"
        )))
    }
}

/// A step that stands, and is not yet part of the history.
pub struct Taken<'a> {
    pub history: &'a History,
    pub step: Step,
    pub state: &'a State,
    pub diagnostics: &'a Diagnostics,
    pub is_last: bool,
}

pub struct Auditor {
    pub data: Data,
    normal_field: NormalField,
    timing: Timing,
}

impl Auditor {
    /// `initial` is the local vector of the interpolated initial formulas. Collective.
    pub fn new(discretization: &Discretization, timing: Timing, initial: &mut [f64]) -> Self {
        discretization.space.halo.update(initial, 1);
        Self {
            data: Data::new(discretization, timing.end),
            normal_field: NormalField::new(discretization, initial),
            timing,
        }
    }

    /// Enters the state that a run begins or goes on with.
    pub fn open(&self, ledger: &mut Ledger, diagnostics: &Diagnostics) {
        ledger.note_peaks(diagnostics);
    }

    /// Enters a step. Returns what it has found that the user should hear of at once. Collective.
    pub fn enter(
        &self,
        discretization: &Rc<Discretization>,
        ledger: &mut Ledger,
        tools: Tools,
        taken: Taken,
    ) -> Result<Option<Finding>> {
        let Taken { history, state, diagnostics, is_last, .. } = taken;
        ledger.note_peaks(diagnostics);
        let of_peak = |field: usize| ratio(diagnostics.fields[field].norm, ledger.peaks[field]);
        ledger.drift =
            discretization.index.magnetic.map_or(0.0, |field| diagnostics.divergence_drift * of_peak(field));
        let heat_defect = diagnostics.heat.as_ref().map_or(0.0, |heat| heat.defect);
        if discretization.problem.scheme == Scheme::Steady {
            // Only the last of these steps is a result, and it owes nothing to earlier steps in time.
            *ledger = Ledger {
                peaks: ledger.peaks.clone(),
                drift: ledger.drift,
                imbalance: diagnostics.imbalance,
                heat_defect,
                ..Ledger::default()
            };
            ledger.smearing.add(discretization, diagnostics, f64::INFINITY);
            return Ok(None);
        }
        ledger.imbalance = ledger.imbalance.max(diagnostics.imbalance);
        ledger.heat_defect = ledger.heat_defect.max(heat_defect);
        ledger.smearing.add(discretization, diagnostics, taken.step.size);

        let times = [history.time(), taken.step.time];
        let mut news = None;
        if ledger.missed_data.is_none() {
            ledger.missed_data = self.data.review(times, self.timing.adaptive.is_some());
            news = ledger.missed_data.clone();
        }
        self.normal_field.follow(discretization, &state.solution, &mut ledger.normal_parts);

        let drives = self.data.drives(times);
        let is_driven = drives.iter().any(|drive| drive.source + drive.wall > 0.0);
        let was_driven = std::mem::replace(&mut ledger.was_driven, is_driven);
        ledger.time_error.add(discretization.evidence(&taken, &drives, is_driven || was_driven));
        if ledger.time_error.is_due(is_last) {
            // The step stands whether or not its lag can be measured, so only a library's failure counts.
            let measured = match ledger
                .time_error
                .has_lag()
                .then(|| discretization.measure_lag(tools, history, taken.step))
            {
                Some(Err(error)) if error.is_from_library() => return Err(error),
                measured => measured.and_then(Result::ok).flatten(),
            };
            ledger.time_error.settle(measured.as_deref());
        }
        Ok(news)
    }

    /// The finding that the solution is plainly lost, if it is.
    pub fn loss(&self, discretization: &Discretization, ledger: &Ledger) -> Option<Finding> {
        let evidence = ledger.time_error.loss(&discretization.problem)?;
        let remedy = time_error::remedy(&discretization.problem, &self.timing, Some(1.0));
        Some(Check::TimeStep.finds(format!("the solution is lost: {evidence}. {remedy}")))
    }

    /// The finding that a run which has met its steady tolerance is far from steady, if it is.
    pub fn false_rest(discretization: &Discretization, ledger: &Ledger) -> Option<Finding> {
        let (field, share) = ledger.time_error.way_to_go()?;
        Some(Check::TimeStep.finds(format!(
            "the run has met time.steady_tolerance only because its steps are short: at this rate {} has {} of its size still \
             to change. Set time.scheme = \"steady\", or take longer steps or a lower time.steady_tolerance",
            discretization.problem.fields[field].name,
            roughly(share),
        )))
    }

    /// All that the steps and the newest `state` have shown. Collective.
    pub fn conclude(
        &self,
        discretization: &Discretization,
        ledger: &Ledger,
        history: &History,
        diagnostics: &Diagnostics,
        shape: &Shape,
    ) -> Vec<Finding> {
        let solution = &history.now().solution;
        let jumps = discretization.jumps(&solution.values, diagnostics);
        let steps = self.loss(discretization, ledger).or_else(|| {
            ledger.time_error.review(&discretization.problem, &self.timing, jumps.passing_error())
        });
        let has_field = discretization.index.magnetic.is_some_and(|field| {
            diagnostics.fields[field].norm > ledger.extinction().get(field).copied().unwrap_or_default()
        });
        let is_steady = discretization.problem.scheme == Scheme::Steady;
        // The guess that a steady run starts from is no result.
        let is_result = history.step > 0 || !is_steady;
        let floor = diagnostics.fields[discretization.index.velocity].floor;
        let resolution = || {
            let scene = Scene::new(discretization.layout(), &solution.values, solution.time);
            let duration = if is_steady { f64::INFINITY } else { solution.time };
            discretization
                .review_resolution(&solution.values, jumps, shape)
                .or_else(|| discretization.review_rotation(scene, "the last state", duration, floor))
                .or_else(|| ledger.smearing.review(discretization, diagnostics, &ledger.peaks))
        };
        let findings = [
            ledger.missed_data.clone(),
            steps,
            is_result.then(resolution).flatten(),
            discretization.review_sources(solution.time),
            discretization.review_fluxes(solution.time),
            discretization.review_inflow(&solution.values, floor),
            (history.step > 0).then(|| discretization.review_openings(solution, diagnostics)).flatten(),
            discretization.review_induced(diagnostics),
            has_field
                .then(|| discretization.review_reach(discretization.scene(solution, &[]), false))
                .flatten(),
            discretization.eddies().and_then(|eddies| eddies.review_motion(discretization, &solution.values)),
            ledger.review_laws(),
            self.normal_field.review(discretization, solution, &ledger.normal_parts),
            (diagnostics.backflow >= MOST_BACKFLOW).then(|| Check::Data.finds(backflow_message(diagnostics))),
        ];
        findings.into_iter().flatten().collect()
    }

    /// A warning if the state that has these `diagnostics` owes something to the term that holds backflow in check, but
    /// not enough for a finding.
    pub fn backflow_warning(diagnostics: &Diagnostics) -> Option<String> {
        (STRONG_BACKFLOW..MOST_BACKFLOW)
            .contains(&diagnostics.backflow)
            .then(|| backflow_message(diagnostics))
    }
}

fn backflow_message(diagnostics: &Diagnostics) -> String {
    format!(
        "fluid flows back in through an outflow, and holding that in check takes {} as much power as the fluid dissipates, \
         which changes the flow there. Move the outflow further downstream; or, if it is the inlet, give the velocity there \
         and make the other end the outflow",
        percent(diagnostics.backflow)
    )
}
