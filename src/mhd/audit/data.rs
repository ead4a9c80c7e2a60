//! What the sources and the walls' values do in time, also between the steps.

use crate::element::vector::Vector;
use crate::formula::{Departure, Formula};
use crate::hash::mix;
use crate::mesh::{Chosen, Mesh, Names};
use crate::mhd::Discretization;
use crate::parallel::Comm;
use crate::text::{percent, rounded, short};
use crate::verdict::{Check, Finding};

/// A formula is followed at about this many points, over all ranks.
const MOST_POINTS: u64 = 1024;
/// A step misses what leaves the range between its two ends by this share of the formula's variation in the run. A sine
/// does so with fewer than about 6 steps a period.
const MISSED_SHARE: f64 = 0.1;
/// A change below this share of a formula's size does not count.
const NEGLIGIBLE: f64 = 1e-3;
/// The remedy halves a step until it sees the feature, and then asks for this many steps in its place.
const MOST_HALVINGS: usize = 100;
const STEPS_PER_FEATURE: f64 = 40.0;

/// How a formula acts on the field with this index.
#[derive(Clone, Copy)]
enum Input {
    Source(usize),
    Wall(usize),
}

/// The root mean squares of what the data of one field change by in a step.
#[derive(Clone, Copy, Default)]
pub struct Drive {
    pub source: f64,
    pub wall: f64,
}

/// A formula that depends on time, and some of this rank's points at which it is used.
struct Signal {
    formula: Formula,
    input: Input,
    points: Vec<Vector>,
    /// Over all ranks: its greatest size at the start, and about the most that it departs from that in the run.
    size: f64,
    variation: f64,
}

pub struct Data {
    comm: Comm,
    fields: usize,
    signals: Vec<Signal>,
}

/// What a step does not see of a formula.
pub struct Missed<'a> {
    origin: &'a str,
    /// Of its variation.
    share: f64,
    time: f64,
}

/// Some of the points, chosen by their entities' numbers so that the partition does not matter. Collective.
fn thinned(comm: Comm, points: Vec<(u64, Vector)>) -> Vec<Vector> {
    let stride = comm.sum(points.len() as u64).div_ceil(MOST_POINTS).max(1);
    points
        .into_iter()
        .filter(|(number, _)| mix(*number).is_multiple_of(stride))
        .map(|(_, point)| point)
        .collect()
}

fn in_cells(mesh: &Mesh, included: impl Fn(usize) -> bool) -> Vec<(u64, Vector)> {
    let numbered = |cell: usize| (mesh.entities[mesh.dim].map.numbers[cell], mesh.middle(cell));
    (0..mesh.owned_cells).filter(|&cell| included(cell)).map(numbered).collect()
}

/// On the facets of the `entry` that no later one of the entries `on` these names overrides.
fn on_walls<'a>(mesh: &Mesh, on: impl Iterator<Item = &'a Names>, entry: usize) -> Vec<(u64, Vector)> {
    let chosen: Vec<Chosen> =
        on.map(|names| Chosen::surfaces(mesh, names).expect("the walls have found them")).collect();
    let own = mesh.facets().filter(|&facet| facet.cell < mesh.owned_cells && mesh.is_exterior(facet));
    own.filter(|&facet| chosen.iter().rposition(|chosen| chosen.has_facet(mesh, facet)) == Some(entry))
        .map(|facet| (mesh.number(facet.cell, mesh.side(facet)), mesh.centre(facet)))
        .collect()
}

impl Signal {
    /// Collective.
    fn new(comm: Comm, formula: &Formula, input: Input, points: Vec<(u64, Vector)>, end: f64) -> Self {
        let mut signal = Self {
            formula: formula.clone(),
            input,
            points: thinned(comm, points),
            size: 0.0,
            variation: 0.0,
        };
        signal.size = comm.max(signal.values(0.0).into_iter().map(f64::abs).fold(0.0, f64::max));
        let departure = formula.departure(&signal.points, [0.0, end], NEGLIGIBLE * signal.size);
        signal.variation = comm.max(departure.map_or(0.0, |departure| departure.size));
        signal
    }

    /// Where the formula is not finite they are 0; the step that meets that says so.
    fn values(&self, time: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.points.len() * self.formula.components()];
        if self.formula.evaluate(&self.points, time, &mut values).is_err() {
            values.fill(0.0);
        }
        values
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.size.max(self.variation)
    }
}

impl Data {
    /// For a run up to the time `end`. Collective.
    pub fn new(discretization: &Discretization, end: f64) -> Self {
        let layout = discretization.layout();
        let mesh = layout.mesh;
        let mut signals = Vec::new();
        let mut follow =
            |formula: Option<&Formula>, input: Input, points: &dyn Fn() -> Vec<(u64, Vector)>| {
                signals.extend(
                    formula
                        .filter(|formula| formula.depends_on_time())
                        .map(|formula| Signal::new(mesh.comm, formula, input, points(), end)),
                );
            };
        for (index, field) in layout.fields.iter().enumerate() {
            follow(field.source.as_ref(), Input::Source(index), &|| {
                in_cells(mesh, |cell| layout.lives_in(index, cell))
            });
            for (entry, held) in field.held.iter().enumerate() {
                follow(held.condition.as_ref(), Input::Wall(index), &|| {
                    on_walls(mesh, field.held.iter().map(|held| &held.on), entry)
                });
            }
        }
        for (formula, name, entry) in discretization.problem.further_data() {
            let field = layout.position(name);
            follow(Some(formula), Input::Wall(field), &|| match entry {
                Some(entry) => on_walls(mesh, layout.fields[field].held.iter().map(|held| &held.on), entry),
                None => in_cells(mesh, |_| true),
            });
        }
        Self { comm: mesh.comm, fields: layout.fields.len(), signals }
    }

    /// For each field, between the two `times`. Collective.
    pub fn drives(&self, times: [f64; 2]) -> Vec<Drive> {
        let mut drives = vec![Drive::default(); self.fields];
        for signal in &self.signals {
            let [old, new] = times.map(|time| signal.values(time));
            let mut sums =
                [old.iter().zip(new).map(|(old, new)| (new - old).powi(2)).sum(), signal.points.len() as f64];
            self.comm.sum_each(&mut sums);
            let drive = match signal.input {
                Input::Source(field) => &mut drives[field].source,
                Input::Wall(field) => &mut drives[field].wall,
            };
            *drive = drive.max((sums[0] / sums[1].max(1.0)).sqrt());
        }
        drives
    }

    /// Whether they change to speak of between the two `times`. Collective.
    pub fn change(&self, times: [f64; 2]) -> bool {
        let changes =
            |signal: &Signal| signal.formula.departure(&signal.points, times, signal.negligible()).is_some();
        self.comm.any(self.signals.iter().any(changes))
    }

    /// What a step between the two `times` would not see. Collective.
    pub fn missed(&self, times: [f64; 2]) -> Option<Missed<'_>> {
        self.signals.iter().find_map(|signal| {
            let least = signal.negligible().max(MISSED_SHARE * signal.variation);
            let own = signal.formula.excursion(&signal.points, times, least);
            let size = self.comm.max(own.map_or(0.0, |own| own.size));
            (size > 0.0).then(|| {
                let time = own.filter(|own| own.size == size).map_or(f64::MIN, |Departure { time, .. }| time);
                Missed {
                    origin: signal.formula.origin(),
                    share: size / signal.variation.max(size),
                    time: self.comm.max(time),
                }
            })
        })
    }

    /// The finding that a step between the two `times` misses something, if it does. Collective.
    pub fn review(&self, times: [f64; 2], is_adaptive: bool) -> Option<Finding> {
        let Missed { origin, share, time } = self.missed(times)?;
        let sees = |size: &f64| self.missed([time - 0.5 * size, time + 0.5 * size]).is_none();
        let halvings = std::iter::successors(Some(times[1] - times[0]), |size| Some(0.5 * size));
        let enough = halvings.take(MOST_HALVINGS).find(sees).unwrap_or(0.0) / STEPS_PER_FEATURE;
        let key = if is_adaptive { "time.adaptive.min_step" } else { "time.step" };
        let adaptive = if is_adaptive {
            ""
        } else {
            ", or time.adaptive = true with a time.adaptive.min_step that small"
        };
        Some(Check::TimeStep.finds(format!(
            "{origin}: the step from t = {} to {} does not see what this formula does in between, which near t = {} is {} of \
             its variation. Set {key} = {}{adaptive}",
            short(times[0]),
            short(times[1]),
            short(time),
            percent(share),
            rounded(enough, 1),
        )))
    }
}
