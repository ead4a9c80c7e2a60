//! Whether a magnetic field is given in a way that the model can follow.

use crate::element::vector::sub;
use crate::field::Background;
use crate::formula::Formula;
use crate::mhd::diagnostics::ratio;
use crate::mhd::problem::Scheme;
use crate::mhd::survey::Survey;
use crate::mhd::timing::Timing;
use crate::mhd::{Diagnostics, Discretization};
use crate::text::percent;
use crate::verdict::{Check, Finding};

/// The share of B⁰'s derivatives above which its divergence or curl counts.
const NOTABLE: f64 = 1e-3;
/// A field whose curl across the domain's width exceeds this many times its size is made by that current, as a pinch's is.
const OWN_CURRENT: f64 = 1.5;
/// A current that diffuses through the domain this many times in a step is no initial condition.
const FLEETING: f64 = 10.0;
/// The changes of an applied field are looked at at these shares of the run, which no simple period divides.
const INSTANTS: [f64; 3] = [0.137, 0.571, 0.983];
/// The most of such a change that may be dropped, or that may hang on how the holes are filled.
const MOST_DROPPED: f64 = 0.05;
/// The most that the induced field may be of the applied one, where it is left out.
const MOST_INDUCED: f64 = 0.05;

impl Discretization {
    /// A warning if the `formula` of B⁰ has a divergence, or the curl of a magnet's model. Collective.
    pub(super) fn review_initial_field(&self, formula: &Formula, timing: &Timing) -> Option<String> {
        let problem = &self.problem;
        let origin = formula.origin();
        let field = &problem.fields[self.index.magnetic.filter(|_| formula.depends_on_position())?];
        let survey = Survey::new(&self.mesh, |_| true, &|points| formula.vectors(points, 0.0)).ok()?;
        let is_current_free = survey.share(survey.curl) == 0.0
            && survey.share(survey.divergence) == 0.0
            && survey.greatest > 0.0;
        let is_held = problem
            .magnetic_walls
            .iter()
            .filter_map(|wall| wall.condition.field())
            .any(|held| held.is_same(formula));
        if self.cleans_initial_field() && is_current_free && !is_held {
            return Some(format!(
                "{origin}: this field has no curl, so it is a magnet's, but beside insulators only its currents are kept. Give it as applied.B"
            ));
        }
        if survey.share(survey.divergence) > NOTABLE && !self.cleans_initial_field() {
            return Some(format!(
                "{origin}: the field is not solenoidal, and the scheme keeps its divergence for the whole run. Give one with div B = 0, \
                 or a magnet's field as applied.B"
            ));
        }
        let width = self.mesh.width();
        let diffusions = |time: f64| match problem.scheme {
            Scheme::Steady => f64::INFINITY,
            _ => time * problem.physics.resistivity * (std::f64::consts::PI / width).powi(2),
        };
        let is_at_rest = problem.fields[self.index.velocity].initial.as_ref().is_none_or(Formula::is_zero);
        let is_designed =
            field.exact.is_some() || field.source.as_ref().is_some_and(|source| !source.is_zero());
        let is_weak = survey.curl * width < OWN_CURRENT * survey.greatest;
        let is_magnet = match problem.units.are_si {
            true if diffusions(timing.step) > FLEETING => is_weak,
            _ => is_weak && is_held && is_at_rest && diffusions(timing.end) > 1.0,
        };
        (is_magnet && !is_designed && survey.share(survey.curl) > NOTABLE).then(|| {
            format!(
                "{origin}: this field has a curl, {} of its gradient, which is taken for a current and drives the fluid. If it is a \
                 magnet's field, give it as applied.B, and take it out of initial.B and the walls. A current that is meant can be \
                 fed through electrodes",
                percent(survey.share(survey.curl))
            )
        })
    }

    /// A warning if an applied field changes, up to the time `end`, in a way that cannot be followed. Collective.
    pub(super) fn review_changing_field(&self, end: f64) -> Option<String> {
        let (applied, field) =
            self.problem.applied.as_ref().zip(self.index.magnetic).filter(|_| self.applied_varies())?;
        let origin = applied.origin();
        INSTANTS.into_iter().find_map(|instant| {
            let time = instant * end;
            let change = |points: &[_]| Ok(applied.at(points, time)?.into_iter().zip(applied.at(points, 0.0)?).map(|(new, old)| sub(new, old)).collect());
            let change = self.moments(field, &change).ok()?;
            if self.problem.is_inductionless() && self.walls.has_perfect_conductor {
                let part = self.curl_free_part(field, &change.products).ok()?;
                let squared = self.comm.sum(part.iter().zip(&change.products).map(|(a, b)| a * b).sum::<f64>());
                let share = ratio(squared.abs(), change.squared).sqrt();
                if share > MOST_DROPPED {
                    return Some(format!(
                        "{origin}: {} of this field's change would pass through a perfectly conducting wall or be trapped between two, or has a divergence. The \
                         inductionless model drops that part. Make the walls \"insulating\" or thin, or set physics.model = \"induction\"",
                        percent(share)
                    ));
                }
            }
            let fluxes = |origin: f64| -> Option<Vec<f64>> {
                let [new, old] = [time, 0.0].map(|time| self.fluxes_through_holes(applied, time, origin).ok());
                Some(new?.iter().zip(old?).map(|(new, old)| new - old).collect())
            };
            let [central, aside] = [0.5, 0.39].map(fluxes);
            let mut pairs = central?.into_iter().zip(aside?);
            let typical = (change.squared / self.mesh.extents().iter().product::<f64>()).sqrt() * self.mesh.width().powi(2);
            pairs.any(|(central, aside)| (central - aside).abs() > MOST_DROPPED * central.abs().max(MOST_DROPPED * typical)).then(|| {
                format!(
                    "{origin}: the current round a hole depends on the changing flux through it, and there this field is too narrow to \
                     integrate or has a divergence. Give one that is smooth and solenoidal in the holes too"
                )
            })
        })
    }

    /// The finding that the induced field, which the inductionless model leaves out, is not small. Only SI units say how
    /// large it is.
    pub(super) fn review_induced(&self, diagnostics: &Diagnostics) -> Option<Finding> {
        let induced = diagnostics.current * self.mesh.width() / std::f64::consts::PI;
        let share = ratio(induced, (diagnostics.field_squared * diagnostics.volume).sqrt());
        (self.problem.is_inductionless() && self.problem.units.are_si && share > MOST_INDUCED).then(|| {
            Check::Data.finds(format!(
                "the currents make a field of about {} of the applied one, which the inductionless model leaves out. Set physics.model = \"induction\"",
                percent(share)
            ))
        })
    }
}
