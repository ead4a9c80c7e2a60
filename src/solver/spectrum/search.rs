//! Which modes to find: those near a point, or the least stable ones.
//!
//! For the latter, a long pass of Arnoldi's method with a real shift outlines the spectrum's right edge, roughly but over a wide range
//! of frequencies. Each point of that outline which may be among the least stable then gets a shift of its own.

use std::ops::Range;

use super::inverse::Inverse;
use super::nearest::{disc, survey};
use super::{Complex, Mode, Pencil};
use crate::error::{Error, Result};

/// One outline serves rates that differ by this factor. There are at most so many, of so many steps.
const OUTLINE_SPAN: f64 = 25.0;
const MOST_OUTLINES: f64 = 4.0;
const OUTLINE_STEPS: usize = 160;
/// A point of an outline is noise if its residual exceeds the first of these shares of it; or the second, where it lies so many times
/// further out than the shift.
const NOISE: [f64; 2] = [0.03, 1e-4];
const FAR: f64 = 20.0;
/// The share of its residual by which a point may lie too far left.
const DOUBT: f64 = 0.2;
const MOST_DISCS: usize = 24;
/// A shift keeps these shares of its size and of the least rate away from its point, which may be an eigenvalue.
const CLEARANCE: [f64; 2] = [0.02, 0.2];
/// A disc is to hold at least so many modes, and at most so many where most are not wanted.
const DISC_MODES: [usize; 2] = [4, 256];
/// An eigenvalue is real if its imaginary part is below this share of its distance from the shift.
const REAL: f64 = 1e-7;

pub struct Search<'a> {
    pub count: usize,
    /// Without it, the least stable modes are found.
    pub near: Option<Complex>,
    /// The sizes that their eigenvalues may have.
    pub rates: Range<f64>,
    /// Collective.
    pub is_wanted: &'a dyn Fn(&Mode) -> bool,
    /// Hears of each factorisation, and may call the search off. Collective.
    pub tell: &'a dyn Fn(&str) -> Result<()>,
}

pub struct Spectrum {
    /// The least stable comes first. Of a conjugate pair there is only one.
    pub modes: Vec<Mode>,
    /// A point that may be less stable than one of them, and was not looked at.
    pub unexplored: Option<Complex>,
}

/// A point of an outline.
struct Candidate {
    point: Complex,
    doubt: f64,
}

impl Pencil {
    /// The one of a conjugate pair that is kept.
    fn upper(&self, point: Complex) -> Complex {
        if self.is_real { Complex::new(point.re, point.im.abs()) } else { point }
    }

    fn shift_for(&self, point: Complex, share: f64) -> Complex {
        let clearance = share * (CLEARANCE[0] * point.norm() + CLEARANCE[1] * self.least_rate);
        Complex::new(point.re + clearance, if point.im.abs() < clearance { 0.0 } else { point.im })
    }
}

impl Search<'_> {
    /// Collective.
    pub fn perform(&self, pencil: &Pencil) -> Result<Spectrum> {
        let mut spectrum = match self.near {
            Some(point) => Spectrum { modes: self.nearest(pencil, point)?, unexplored: None },
            None => self.least_stable(pencil)?,
        };
        if spectrum.modes.is_empty() {
            return Err(Error::run(
                "no eigenvalue has converged. Give --near with a point close to those that you want",
            ));
        }
        spectrum.modes.sort_by(|a, b| b.eigenvalue.re.total_cmp(&a.eigenvalue.re));
        spectrum.modes.truncate(self.count);
        Ok(spectrum)
    }

    /// The wanted ones among the `modes` of a `shift`. Collective.
    fn sift(&self, pencil: &Pencil, shift: Complex, mut modes: Vec<Mode>) -> Vec<Mode> {
        for Mode { eigenvalue, .. } in &mut modes {
            eigenvalue.im =
                if eigenvalue.im.abs() < REAL * (*eigenvalue - shift).norm() { 0.0 } else { eigenvalue.im };
        }
        modes.retain(|mode| pencil.upper(mode.eigenvalue) == mode.eigenvalue && (self.is_wanted)(mode));
        modes
    }

    /// Collective.
    fn nearest(&self, pencil: &Pencil, given: Complex) -> Result<Vec<Mode>> {
        let point = pencil.upper(given);
        let shift = pencil.shift_for(point, 0.01);
        (self.tell)(&format!("modes near {shift:.4}"))?;
        let mut inverse = Inverse::new(pencil, shift)?;
        let distance = |mode: &Mode| (mode.eigenvalue - point).norm();
        let mut count = self.count + 2;
        loop {
            let found = disc(&mut inverse, count)?;
            let is_exhausted = found.modes.len() < count || count > DISC_MODES[1].max(3 * self.count);
            let mut modes = self.sift(pencil, shift, found.modes);
            modes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            if is_exhausted || modes.len() >= self.count {
                modes.truncate(self.count);
                for Mode { eigenvalue, values, .. } in modes.iter_mut().filter(|_| point != given) {
                    values.iter_mut().chain([eigenvalue]).for_each(|value| *value = value.conj());
                }
                return Ok(modes);
            }
            count *= 2;
        }
    }

    /// The points of all outlines, from right to left. Collective.
    fn candidates(&self, pencil: &Pencil) -> Result<Vec<Candidate>> {
        let span = self.rates.end / self.rates.start;
        let outlines = span.log(OUTLINE_SPAN).ceil().clamp(1.0, MOST_OUTLINES);
        let mut candidates = Vec::new();
        for outline in 0..outlines as usize {
            let shift = self.rates.start * span.powf((outline as f64 + 0.5) / outlines);
            (self.tell)(&format!("an outline of the spectrum, from {shift:.3e}"))?;
            for ritz in survey(&mut Inverse::new(pencil, shift.into())?, OUTLINE_STEPS)? {
                let size = ritz.value.norm();
                let point = pencil.upper(shift - ritz.value.inv());
                if ritz.residual < size * if point.norm() < FAR * shift { NOISE[0] } else { NOISE[1] } {
                    candidates.push(Candidate { point, doubt: DOUBT * ritz.residual / (size * size) });
                }
            }
        }
        candidates.sort_by(|a, b| b.point.re.total_cmp(&a.point.re));
        Ok(candidates)
    }

    /// Collective.
    fn least_stable(&self, pencil: &Pencil) -> Result<Spectrum> {
        let mut modes: Vec<Mode> = Vec::new();
        let mut discs: Vec<(Complex, f64)> = Vec::new();
        for Candidate { point, doubt } in self.candidates(pencil)? {
            let is_covered =
                |point: Complex| discs.iter().any(|(centre, radius)| (point - centre).norm() < *radius);
            let last = modes.get(self.count - 1).map_or(f64::NEG_INFINITY, |mode| mode.eigenvalue.re);
            if point.re + doubt < last || is_covered(point) {
                continue;
            }
            if discs.len() == MOST_DISCS {
                return Ok(Spectrum { modes, unexplored: Some(point) });
            }
            let shift = pencil.shift_for(point, 1.0);
            (self.tell)(&format!("modes near {shift:.4}"))?;
            let found = disc(&mut Inverse::new(pencil, shift)?, (self.count + 2).max(DISC_MODES[0]))?;
            if found.modes.is_empty() {
                return Ok(Spectrum { modes, unexplored: Some(point) });
            }
            // A mode belongs to the first disc that holds it.
            modes.extend(
                self.sift(pencil, shift, found.modes).into_iter().filter(|mode| !is_covered(mode.eigenvalue)),
            );
            modes.sort_by(|a, b| b.eigenvalue.re.total_cmp(&a.eigenvalue.re));
            modes.truncate(self.count);
            discs.push((found.centre, found.radius));
        }
        Ok(Spectrum { modes, unexplored: None })
    }
}
