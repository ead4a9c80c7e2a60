//! The value of a key at which the leading growth rate is zero.

use serde_json::json;

use super::grid::{Point, listed};
use super::{Record, Sweep};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::files::{EIGENVALUES, ONSET};
use crate::output::{Existing, write_atomically};
use crate::parallel::Comm;
use crate::simulation::stability::{Request, steady};
use crate::simulation::{RunOptions, Status};
use crate::text::rounded;

/// The search ends when its next step would be less than this share of the value, or of the bracket if that holds zero.
const TOLERANCE: f64 = 1e-5;
const MOST_TRIES: usize = 40;
/// A growth rate that keeps this share of those at the bracket's ends has jumped, and not passed through zero.
const JUMP: f64 = 0.01;

pub struct Bracket {
    key: String,
    ends: [f64; 2],
}

/// A value, and its leading growth rate.
#[derive(Clone, Copy, Debug)]
struct Try {
    value: f64,
    growth: f64,
}

/// The next value, after some `tries` of which the first two have growth rates of either sign; or nothing if the last is the root.
///
/// Where another mode takes the lead, the growth rate has a kink, which lies on the stable side. So the secant goes through the two
/// tries that are nearest to the bracket on one side, if those fall steeply enough to reach zero inside it.
fn next_value(tries: &[Try]) -> Option<f64> {
    let side = |is_unstable: bool| -> Vec<Try> {
        tries.iter().rev().copied().filter(|one| (one.growth > 0.0) == is_unstable).take(2).collect()
    };
    let [stable, unstable] = [false, true].map(side);
    let (low, high) = (stable[0].value.min(unstable[0].value), stable[0].value.max(unstable[0].value));
    let root = |a: Try, b: Try| a.value - a.growth * (b.value - a.value) / (b.growth - a.growth);
    let tolerance = TOLERANCE
        * if tries[0].value * tries[1].value > 0.0 {
            low.abs()
        } else {
            (tries[0].value - tries[1].value).abs()
        };
    let [before, last] = [tries[tries.len() - 2], tries[tries.len() - 1]];
    // A flat stretch of slightly stable modes must not pass for the root, so two secants have to agree.
    let is_settled = tries.len() > 3
        && [before, tries[tries.len() - 3]]
            .iter()
            .all(|&other| (root(last, other) - last.value).abs() < tolerance);
    let is_flat = last.growth <= 0.0
        && stable.get(1).is_some_and(|&other| (root(last, other) - last.value).abs() > 10.0 * tolerance);
    if last.growth == 0.0 || is_settled && !is_flat || high - low < tolerance {
        return None;
    }
    let is_inside = |value: &f64| low < *value && *value < high;
    let of_side = |side: &[Try]| side.get(1).map(|&other| root(side[0], other)).filter(is_inside);
    let on_plateau = stable.len() > 1 && of_side(&stable).is_none();
    let across = Some(root(before, last)).filter(|value| is_inside(value) && !on_plateau);
    // Every fifth try halves the bracket, which bounds their number.
    let secant = across.or(of_side(&unstable)).filter(|_| tries.len() < 8 || !tries.len().is_multiple_of(5));
    Some(secant.unwrap_or(0.5 * (low + high)))
}

impl Bracket {
    pub fn parse(word: &str) -> Result<Self> {
        let (key, values) = listed("--onset", word)?;
        match values
            .iter()
            .map(|value| value.parse::<f64>().ok().filter(|value| value.is_finite()))
            .collect::<Vec<_>>()[..]
        {
            [Some(low), Some(high)] if low != high => Ok(Self { key, ends: [low, high] }),
            _ => Err(Error::input(format!(
                "--onset {word}: give two different numbers, as in constants.Ra=1000,3000"
            ))),
        }
    }

    fn point(&self, value: f64) -> Point {
        Point::new(std::slice::from_ref(&self.key), vec![rounded(value, 9)])
    }

    /// `alfven stability --onset`. Collective.
    pub fn search(&self, comm: Comm, case: &Case, request: Request, options: &RunOptions) -> Result<Status> {
        let Self { key, ends } = self;
        let mut sweep = Sweep::new(
            comm,
            &steady(case)?,
            std::slice::from_ref(key),
            &self.point(ends[0]),
            options,
            "onset",
        )?;
        // The nearest mode need not be the least stable of those near a point.
        sweep.modes =
            Some(Request { count: if request.near.is_some() { request.count } else { 1 }, ..request });
        comm.agree(ends.iter().try_for_each(|&end| sweep.checksum(&self.point(end)).map(drop)))?;
        sweep.make_way(&ends.map(|end| self.point(end)), true)?;
        comm.on_root(|| {
            [ONSET, EIGENVALUES].iter().try_for_each(|name| crate::output::remove(&sweep.folder.join(name)))
        })?;

        let mut tries: Vec<Try> = Vec::new();
        while let Some(value) = ends.get(tries.len()).copied().or_else(|| next_value(&tries)) {
            let Some(record) = self.measure(&mut sweep, value, &tries)? else { return Ok(Status::Stopped) };
            tries.push(Try { value, growth: record.number("growth_rate").unwrap_or(f64::NAN) });
            match tries[..] {
                [a, b] if (a.growth > 0.0) == (b.growth > 0.0) => {
                    return Err(Error::run(format!(
                        "the state is {} at both ends of --onset: the growth rate is {:.3e} at {key} = {}, and {:.3e} at {}. Give a wider bracket",
                        if a.growth > 0.0 { "unstable" } else { "stable" },
                        a.growth,
                        ends[0],
                        b.growth,
                        ends[1]
                    )));
                }
                _ if tries.len() == MOST_TRIES => {
                    return Err(Error::run(format!(
                        "no onset was found in {MOST_TRIES} tries. Give a narrower bracket"
                    )));
                }
                _ => (),
            }
        }
        let Try { value, growth } = tries[tries.len() - 1];
        if growth.abs() > JUMP * tries[0].growth.abs().max(tries[1].growth.abs()) {
            return Err(Error::run(format!(
                "the growth rate jumps across zero at {key} = {}, as where the steady state changes its branch. Sweep that range with --stability",
                rounded(value, 6)
            )));
        }
        self.conclude(sweep, value, request, &tries, options.strict)
    }

    /// Solves at a `value`, and adds it to the table of the `tries`. Gives nothing if the search must stop. Collective.
    fn measure(&self, sweep: &mut Sweep, value: f64, tries: &[Try]) -> Result<Option<Record>> {
        let point = self.point(value);
        let record = sweep.reach(&point)?;
        let mut values: Vec<f64> = tries.iter().map(|one| one.value).chain([value]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        sweep.tabulate(&values.into_iter().map(|value| self.point(value)).collect::<Vec<_>>())?;
        match &record.error {
            Some(error) => Err(Error::run(format!("at {}: {error}", point.describe(&sweep.keys)))),
            None if record.has_result() => Ok(Some(record)),
            None => {
                sweep.log.line("Stopped early. --restart goes on.");
                Ok(None)
            }
        }
    }

    /// Finds all the modes of the `request` at the onset's `value`, and tells of it. Collective.
    fn conclude(
        &self,
        mut sweep: Sweep,
        value: f64,
        request: Request,
        tries: &[Try],
        is_strict: bool,
    ) -> Result<Status> {
        sweep.modes = Some(request);
        sweep.options.existing = Existing::Restart;
        let Some(record) = self.measure(&mut sweep, value, tries)? else { return Ok(Status::Stopped) };
        let name = self.point(value).name;
        let frequency = record.number("frequency").unwrap_or_default();
        let onset = json!({ "format_version": 1, "key": self.key, "value": value, "frequency": frequency, "folder": name });
        sweep.comm.on_root(|| {
            let table = sweep.folder.join(&name).join(EIGENVALUES);
            write_atomically(
                &sweep.folder.join(EIGENVALUES),
                &std::fs::read(&table).map_err(|cause| Error::writing(&table, cause))?,
            )?;
            write_atomically(&sweep.folder.join(ONSET), format!("{onset:#}\n").as_bytes())
        })?;
        sweep.log.line(&format!(
            "\nThe onset is at {} = {}, with the frequency {}. Its modes are in {}",
            self.key,
            rounded(value, 6),
            rounded(frequency, 6),
            sweep.folder.join(&name).display()
        ));
        sweep.judge(usize::from(!record.doubts.is_empty()), is_strict)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_found_beside_plateaus_and_bends() {
        let mut random = fastrand::Rng::with_seed(19);
        for _ in 0..2000 {
            let root = 1.1 + 8.8 * random.f64();
            let power = 0.3 + 2.0 * random.f64();
            let plateau = -(10f64).powf(1.0 - 6.0 * random.f64());
            let at =
                |value: f64| Try { value, growth: ((value / root).powf(power) - 1.0).max(plateau / value) };
            let mut tries = if random.bool() { vec![at(1.0), at(10.0)] } else { vec![at(10.0), at(1.0)] };
            while let Some(value) = next_value(&tries) {
                tries.push(at(value));
                assert!(tries.len() < 25, "{tries:?}");
            }
            assert!((tries[tries.len() - 1].value / root - 1.0).abs() < 3.0 * TOLERANCE, "{root}: {tries:?}");
        }
    }
}
