//! Draws panels on a view of a section.

use nalgebra::Vector3;

use super::axis::{bounds, round_values};
use super::html::{figure, grid};
use super::panels::{Colouring, Panel};
use super::picture::{ColourBar, Picture, SAMPLES, Sample};
use super::section::{Place, Point, Section};
use super::units::{Field, Units};
use super::view::View;
use super::{contours, streamlines};
use crate::error::Result;

/// A colour bar may leave out this part of a picture at each end.
const OUTLIERS: f64 = 0.01;

/// A component that has less than this share of its range on one side of zero goes one way.
const ONE_WAY: f64 = 0.05;

/// The contours of a vector's size that varies by less than this share would follow the cells.
const EVEN: f64 = 0.05;

/// What the pictures of one view share.
pub struct Sheet<'a> {
    section: &'a Section<'a>,
    view: &'a View,
    units: Units,
    /// Of the samples, row by row from the top.
    places: Vec<Option<Place>>,
    outline: Vec<[Point; 2]>,
}

impl<'a> Sheet<'a> {
    pub fn new(section: &'a Section<'a>, view: &'a View, units: Units) -> Self {
        let [columns, rows] = [view.size.x, view.size.y].map(|pixels| pixels as usize * SAMPLES);
        let centre =
            |i: usize| Point::new((i % columns) as f64 + 0.5, (i / columns) as f64 + 0.5) / SAMPLES as f64;
        let places = (0..columns * rows).map(|i| section.locate(view.point(centre(i)))).collect();
        // An oblique edge bends on a stretched axis.
        let pieces = |[a, b]: [Point; 2]| {
            let count = ((view.pixel(a) - view.pixel(b)).norm() / 6.0).ceil().max(1.0);
            (0..count as u32)
                .map(move |i| [i, i + 1].map(|end| view.pixel(a.lerp(&b, f64::from(end) / count))))
        };
        Self {
            section,
            view,
            units,
            places,
            outline: section
                .outline()
                .into_iter()
                .flat_map(pieces)
                .filter(|ends| ends.iter().all(|&end| view.shows(end)))
                .collect(),
        }
    }

    pub fn draw(&self, panels: &[Panel]) -> Result<String> {
        let figures = panels.iter().map(|panel| self.figure(panel)).collect::<Result<String>>()?;
        Ok(format!(
            "<div class=\"{}\">{}</div>\n",
            if self.view.is_wide() { "wide" } else { "half" },
            grid(&figures)
        ))
    }

    fn figure(&self, panel: &Panel) -> Result<String> {
        let Self { section, view, units, .. } = *self;
        let colour_at = |place| section.value(panel.field, place).map(|value| panel.colour_value(value));
        let mut samples: Vec<_> = (self.places.iter())
            .map(|place| {
                place.map_or(Sample::Outside, |at| colour_at(at).map_or(Sample::Blank, Sample::Value))
            })
            .collect();
        let mut shown: Vec<f64> = (samples.iter())
            .filter_map(|sample| if let Sample::Value(value) = sample { Some(*value) } else { None })
            .collect();
        if shown.is_empty() {
            return Ok(figure(panel.title, "", "It has no finite values on this slice."));
        }
        let at_corners = section.corner_values(panel.field).map(|value| panel.colour_value(value));
        let (least, most) = bounds(at_corners.chain(shown.iter().copied()));
        let [least, most] =
            [least, most].map(|value| if value.abs() <= panel.rounding { 0.0 } else { value });

        let symbol = self.symbol(panel);
        let amount = |value| units.amount(value, panel.field.si_unit());
        let is_exact = most - least <= panel.rounding;
        let uniform = is_exact || panel.is_noise;
        let level = if is_exact { most } else { shown.iter().sum::<f64>() / shown.len() as f64 };
        let mut remark = match is_exact {
            true => format!("{symbol} is {} throughout.", amount(most)),
            false if panel.is_noise => format!(
                "{symbol} runs from {} to {}. That is only noise, and is shown as flat.",
                amount(least),
                amount(most)
            ),
            false if most - least < 1e-3 * most.abs() => {
                format!("{symbol} is about {}, and varies by {}.", amount(most), amount(most - least))
            }
            false => format!("{symbol} runs from {} to {}.", amount(least), amount(most)),
        };
        let mut own_range = || match panel.field {
            _ if uniform => (level, level),
            // Their extremes are the lids, jets and hot spots that one looks for.
            Field::Velocity | Field::Temperature => (least, most),
            _ => robust_range(&mut shown, least, most, panel.rounding),
        };
        let mut range = panel.range.unwrap_or_else(&mut own_range);
        if uniform {
            samples
                .iter_mut()
                .filter(|s| matches!(s, Sample::Value(_)))
                .for_each(|s| *s = Sample::Value(level));
        }
        let signed = panel.colouring == Colouring::NormalComponent
            && range.0 < -ONE_WAY * range.1
            && range.1 > -ONE_WAY * range.0;
        if signed {
            let reach = range.0.abs().max(range.1.abs());
            range = (-reach, reach);
        } else if range == (0.0, 0.0) && panel.colouring == Colouring::Magnitude {
            range.1 = 1.0;
        }

        let (mut streamlines, mut contours) = (Vec::new(), Vec::new());
        if let Some(name) = panel.lines.filter(|_| !panel.is_noise) {
            streamlines = self.streamlines(panel, most.max(-least));
            if !streamlines.is_empty() {
                remark += &format!(" The {name} are evenly spaced.");
            }
        } else if !uniform && (panel.colouring != Colouring::Magnitude || most - least > EVEN * most) {
            let mut levels = contour_levels(range, signed);
            (contours, levels) =
                contours::trace(view.size, levels, |at| colour_at(section.locate(view.point(at))?));
            if let [first, second, ..] = levels[..] {
                remark += &format!(" Contours are {} apart.", amount(second - first));
            }
        }

        let gradient = match panel.field {
            _ if signed => colorous::RED_BLUE,
            Field::Velocity | Field::MeanVelocity | Field::Fluctuation => colorous::VIRIDIS,
            Field::Pressure | Field::Potential | Field::MeanForce => colorous::PLASMA,
            Field::Magnetic | Field::Alternating => colorous::CIVIDIS,
            Field::Current | Field::EddyCurrent => colorous::INFERNO,
            Field::Temperature | Field::JouleHeat => colorous::MAGMA,
        };
        let names = section.frame.names();
        let picture = Picture {
            view,
            axis_titles: &[0, 1].map(|axis| units.label(names[axis], "m")),
            samples: &samples,
            bar: ColourBar {
                title: units.label(&symbol, panel.field.si_unit()),
                gradient,
                reversed: signed,
                range,
                exceeded: [least < range.0 - panel.rounding, most > range.1 + panel.rounding]
                    .map(|is| is && !uniform),
            },
            streamlines: &streamlines,
            contours: &contours,
            outline: &self.outline,
        };
        Ok(figure(panel.title, &picture.draw()?, &remark))
    }

    fn symbol(&self, panel: &Panel) -> String {
        let symbol = if panel.base == Vector3::zeros() { panel.field.symbol() } else { "b" };
        match panel.colouring {
            Colouring::Scalar => symbol.to_owned(),
            Colouring::Magnitude => format!("|{symbol}|"),
            Colouring::NormalComponent => format!("{symbol}_{}", self.section.frame.names()[2]),
        }
    }

    fn streamlines(&self, panel: &Panel, largest: f64) -> Vec<Vec<Point>> {
        let spacing = (self.view.size.min() / 14.0).clamp(9.0, 15.0);
        let faintest = panel.rounding.max(1e-7 * largest);
        streamlines::trace(self.view.size, spacing, |pixel| {
            let point = self.view.shows(pixel).then(|| self.view.point(pixel))?;
            let vector = (self.section.value(panel.field, self.section.locate(point)?)? - panel.base).xy();
            (vector.norm() > faintest).then(|| self.view.direction(point, vector))
        })
    }
}

/// A field that rests at a level would be outlined along its noise. So levels keep clear of the ends
/// of the range, where a core flow lies, and a `signed` field's are shifted off zero.
fn contour_levels((low, high): (f64, f64), signed: bool) -> Vec<f64> {
    let levels = round_values(low, high, 36);
    let shift = match levels[..] {
        [first, second, ..] if signed => (second - first) / 2.0,
        _ => 0.0,
    };
    let clearance = 0.01 * (high - low);
    let shifted = levels.into_iter().map(|level| level + shift);
    shifted.filter(|level| (low + clearance..high - clearance).contains(level)).collect()
}

/// The range from `least` to `most`, without the ends that lie far from the bulk of the `shown` values,
/// as at singular corners.
fn robust_range(shown: &mut [f64], least: f64, most: f64, noise: f64) -> (f64, f64) {
    let [low, high] = [OUTLIERS, 1.0 - OUTLIERS].map(|share| {
        let rank = (share * (shown.len() - 1) as f64) as usize;
        *shown.select_nth_unstable_by(rank, f64::total_cmp).1
    });
    if high - low <= noise.max(1e-6 * (most - least)) {
        return (least, most);
    }
    let far = high - low;
    (if low - least > far { low } else { least }, if most - high > far { high } else { most })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contours_avoid_plateaus() {
        assert_eq!(contour_levels((0.0, 1.0001), false).last(), Some(&0.95));
        assert!(contour_levels((-1.0, 1.0), true).iter().all(|level| level.abs() > 0.04));
    }

    #[test]
    fn only_far_outliers_are_left_out() {
        let mut ramp: Vec<_> = (0..=1000).map(f64::from).collect();
        assert_eq!(robust_range(&mut ramp, 0.0, 1000.0, 0.0), (0.0, 1000.0));
        assert_eq!(robust_range(&mut ramp, 0.0, 1e5, 0.0), (0.0, 990.0));
        assert_eq!(robust_range(&mut [0.0; 1000], 0.0, 5.0, 0.0), (0.0, 5.0));
    }
}
