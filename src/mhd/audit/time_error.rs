//! The error that the time steps have left in the newest state.
//!
//! Each step's error is added to those before, which fade as disturbances of the solution do. While the data are
//! constant, the solution's own change is such a disturbance, so its growth or decay is theirs. Otherwise they fade at
//! the rate of diffusion. `docs/checks.md` has the formulas.

use serde::{Deserialize, Serialize};

use super::evidence::{Evidence, FieldEvidence};
use super::lag::Lag;
use crate::mhd::diagnostics::ratio;
use crate::mhd::problem::{Problem, Scheme};
use crate::mhd::timing::Timing;
use crate::text::{percent, rounded};
use crate::verdict::{Check, Finding};

/// The most that the estimate may be, as a share of the field; and together with the mesh's error.
const MOST_ERROR: f64 = 0.025;
const MOST_WITH_MESH: f64 = 0.05;
/// The remedy aims at this, and cuts the step by at most so much.
const AIM: f64 = 0.005;
const MOST_CUT: f64 = 100.0;
/// A field that has fallen below this share of its peak has died out.
pub const EXTINCT: f64 = 1e-6;
/// What is left of a field that fades counts down to this share of its peak.
pub(super) const SLIGHT: f64 = 0.1;
/// A change that does not fade at all is taken to fade by this share a step, so that rounding adds up to nothing.
const LEAST_FADING: f64 = 1e-7;
/// The lag is measured after this many steps, and stands for all of them.
const WINDOW: usize = 50;
/// A solution is lost once a field has grown so many times over at least so many steps in a row, none of which follows
/// it: their second differences exceed this share of it.
const LOST_GROWTH: f64 = 30.0;
const LOST_STEPS: u64 = 10;
const LOST_ROUGHNESS: f64 = 0.2;
/// An energy law keeps some lost solutions bounded. Their derivatives flip by this share, for so many steps in a row.
const LOST_FLIP: f64 = 0.2;
const LOST_FLIPPING_STEPS: u64 = 300;

/// One field's error, in L2.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Account {
    /// The part that fades as the solution's own change does.
    free: f64,
    /// The part that only diffusion takes away, and the share of it that outlasts a step.
    lasting: f64,
    lasts: f64,
    /// The share of both that is due to the lag.
    lag_share: f64,
    /// The norm that the error is held against. It does not fall where an oscillation passes through zero.
    envelope: f64,
    peak: f64,
}

impl Account {
    /// With the `lag` as it is estimated for this step.
    fn add(&mut self, step: &FieldEvidence, lag: Lag, whole: &Evidence) {
        let is_driven = whole.is_driven;
        let lasts = |damping: f64| 1.0 / (1.0 + damping.max(0.0));
        let error = step.truncation + lag.size;
        let lag_share = ratio(lag.size, error);
        let new_lasts = lag_share * lasts(lag.damping) + (1.0 - lag_share) * lasts(step.damping);
        let coherent = step.coherence * step.growth + (1.0 - step.coherence) * new_lasts;
        // What the scheme damps away of a wave stays lost, however still the solution then is.
        let lost = f64::from(whole.damps_waves && !is_driven) * (1.0 - step.coherence);
        self.free += (1.0 - lost) * step.inherited;
        self.free *= if is_driven { new_lasts } else { coherent.min(step.growth) };
        self.lasting *= self.lasts / (1.0 + whole.cancelling);

        let earlier = self.free + self.lasting;
        self.lag_share = ratio(self.lag_share * earlier + lag.size, earlier + error);
        let lasting = if is_driven { error } else { lost * step.truncation };
        let added = lasting + lost * step.inherited * new_lasts;
        self.lasts = ratio(self.lasts * self.lasting + new_lasts * added, self.lasting + added);
        self.lasting += added;
        self.free += error - lasting;
        self.peak = self.peak.max(step.norm);
        self.envelope = step.norm.max(self.envelope * step.growth.min(1.0)).max(EXTINCT * self.peak);
        // No error is larger than this, and a larger one would take too long to fade.
        self.free = self.free.min(2.0 * self.peak);
    }
}

/// The steps in a row that have not followed a field.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Streak {
    steps: u64,
    /// The largest norm in its first two steps and before.
    first_norm: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TimeError {
    /// For each field, up to the last time that the lag was measured.
    accounts: Vec<Account>,
    /// The steps since.
    pending: Vec<Evidence>,
    /// The last two steps, the newest last.
    latest: Vec<Evidence>,
    streaks: Vec<Streak>,
    /// The steps in a row that have flipped strongly, each at least half as much as the first; and that one's flip.
    flipping_steps: u64,
    first_flip: f64,
}

/// The largest error of a field, as a share of it.
struct Worst {
    field: usize,
    share: f64,
    lag_share: f64,
}

impl TimeError {
    pub fn add(&mut self, mut step: Evidence) {
        if let [first] = &self.latest[..] {
            for (field, first) in step.fields.iter_mut().zip(&first.fields) {
                field.inherited = (field.inherited - first.truncation).max(0.0);
            }
        }
        self.streaks.resize(step.fields.len(), Streak::default());
        for (streak, field) in self.streaks.iter_mut().zip(&step.fields) {
            streak.steps = if field.roughness > LOST_ROUGHNESS { streak.steps + 1 } else { 0 };
            if streak.steps <= 2 {
                streak.first_norm = streak.first_norm.max(field.norm);
            }
        }
        if step.flip > LOST_FLIP && self.flipping_steps > 0 && step.flip > 0.5 * self.first_flip {
            self.flipping_steps += 1;
        } else {
            self.flipping_steps = u64::from(step.flip > LOST_FLIP);
            self.first_flip = step.flip;
        }
        self.latest.push(step.clone());
        self.latest.drain(..self.latest.len().saturating_sub(2));
        self.pending.push(step);
    }

    /// With the pending steps. Their bounds on the lag are scaled by what was `measured` in the last of them.
    fn accounts(&self, measured: Option<&[Lag]>) -> Vec<Account> {
        let mut accounts = self.accounts.clone();
        let Some(last) = self.pending.last() else { return accounts };
        accounts.resize(last.fields.len(), Account::default());
        for (field, account) in accounts.iter_mut().enumerate() {
            let last = &last.fields[field];
            for step in &self.pending {
                let own = &step.fields[field];
                let bound = Lag { size: own.lag, damping: own.damping };
                let lag = measured.map(|measured| measured[field]).filter(|_| last.lag > 0.0).map_or(
                    bound,
                    |measured| Lag {
                        // Where the bound is too low, that is known of the last step alone.
                        size: (own.lag * measured.size / last.lag).min(own.lag.max(measured.size)),
                        damping: own.damping * ratio(measured.damping, last.damping).max(1.0),
                    },
                );
                account.add(own, lag, step);
            }
        }
        accounts
    }

    fn worst(&self) -> Worst {
        let of_field = |(field, account): (usize, Account)| Worst {
            field,
            share: ratio(account.free + account.lasting, account.envelope),
            lag_share: account.lag_share,
        };
        let worst = self
            .accounts(None)
            .into_iter()
            .enumerate()
            .map(of_field)
            .max_by(|a, b| a.share.total_cmp(&b.share));
        worst.unwrap_or(Worst { field: 0, share: 0.0, lag_share: 0.0 })
    }

    /// Whether the pending steps should be settled now.
    pub fn is_due(&self, is_last: bool) -> bool {
        self.pending.len() >= WINDOW || is_last && self.worst().share > AIM
    }

    pub fn has_lag(&self) -> bool {
        self.pending.last().is_some_and(|step| step.fields.iter().any(|field| field.lag > 0.0))
    }

    pub fn settle(&mut self, measured: Option<&[Lag]>) {
        self.accounts = self.accounts(measured);
        self.pending.clear();
    }

    /// The evidence that the solution is plainly lost, if it is.
    pub fn loss(&self, problem: &Problem) -> Option<String> {
        if self.flipping_steps >= LOST_FLIPPING_STEPS {
            return Some(format!(
                "much of it has changed sign in each of the last {} steps",
                self.flipping_steps
            ));
        }
        let mut fields = self.streaks.iter().zip(&self.latest.last()?.fields).zip(&problem.fields);
        fields.find_map(|((streak, now), field)| {
            let growth = ratio(now.norm, streak.first_norm);
            (streak.steps >= LOST_STEPS && growth > LOST_GROWTH).then(|| {
                format!(
                    "{} has grown {} times over steps that are all too long to follow it",
                    field.name,
                    rounded(growth, 2)
                )
            })
        })
    }

    /// The field that is far from its steady state if its last change goes on fading as it does, and how far.
    pub fn way_to_go(&self) -> Option<(usize, f64)> {
        let of_field = |(field, account): (&FieldEvidence, Account)| {
            let fading = field.damping.max(1.0 - field.growth).max(LEAST_FADING);
            ratio(field.change / fading, account.envelope.max(SLIGHT * account.peak))
        };
        let shares = self.latest.last()?.fields.iter().zip(self.accounts(None)).map(of_field);
        shares.enumerate().find(|(_, share)| *share > MOST_ERROR)
    }

    /// The amplitude of what has changed sign in both of the last steps, as a share of its field or derivative.
    fn flip(&self) -> f64 {
        let accounts = self.accounts(None);
        let of_step = |step: &Evidence| {
            let fields = step.fields.iter().zip(&accounts);
            // The derivatives of what has died out do not count.
            let alive = fields.clone().any(|(field, account)| field.flip > EXTINCT * account.peak);
            fields
                .map(|(field, account)| ratio(field.flip, account.envelope))
                .fold(f64::from(alive) * step.flip, f64::max)
        };
        self.latest.iter().map(of_step).reduce(f64::min).unwrap_or(0.0)
    }

    /// `mesh_error` is the relative error that the mesh adds.
    pub fn review(&self, problem: &Problem, timing: &Timing, mesh_error: f64) -> Option<Finding> {
        let worst = self.worst();
        let flip = self.flip();
        let message = if flip > MOST_ERROR {
            format!(
                "a part of the solution or of its derivative changes sign in every step, with {} of its size: these steps do \
                 not damp it. {}",
                percent(flip.min(1.0)),
                remedy(problem, timing, None)
            )
        } else if worst.share > MOST_ERROR.min(MOST_WITH_MESH - mesh_error) {
            let size = roughly(worst.share);
            let cause = match worst.lag_share > 0.5 && !problem.is_implicit {
                true => "mostly by freezing the nonlinear terms",
                false => "as their local errors show",
            };
            format!(
                "the steps are too long: they have left an error of {size} in {}, {cause}. A restart would keep it. {}",
                problem.fields[worst.field].name,
                remedy(problem, timing, Some(worst.share))
            )
        } else {
            return None;
        };
        Some(Check::TimeStep.finds(message))
    }
}

pub fn roughly(share: f64) -> String {
    if share < 1.0 { format!("about {}", percent(share)) } else { "over 100%".into() }
}

/// What makes the steps safe. `error` is the estimate, if there is one to choose a step by.
pub fn remedy(problem: &Problem, timing: &Timing, error: Option<f64>) -> String {
    let mut settings = Vec::new();
    settings.extend((problem.scheme != Scheme::Bdf2).then(|| "time.scheme = \"bdf2\"".to_owned()));
    settings.extend((!problem.is_implicit).then(|| "time.implicit = true".to_owned()));
    // With the safe scheme already, only a shorter step is left.
    if let Some(excess) = error.or(settings.is_empty().then_some(1.0)).map(|error| error / AIM) {
        let step = timing.step / excess.sqrt().min(MOST_CUT);
        settings.extend(timing.adaptive.map(|bounds| {
            let tolerance = bounds.tolerance / excess.powf(1.5).min(MOST_CUT.powi(2));
            format!("time.adaptive.tolerance = {}", rounded(tolerance, 1))
        }));
        // No tolerance shortens the first of adaptive steps, which has no estimate.
        if timing.adaptive.is_none_or(|bounds| step > 2.0 * bounds.min_step) {
            settings.push(format!("time.step = {}", rounded(step, 1)));
        }
    }
    format!("Set {}", settings.join(", "))
}
