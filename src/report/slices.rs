//! The part of the page that shows the fields on a plane.

use std::path::Path;

use nalgebra::Vector3;

use super::axis::{bounds, round_values};
use super::html::{Page, figure, grid, note, number};
use super::picture::{ColourBar, Picture, SAMPLES, Sample};
use super::plane::Plane;
use super::section::{Place, Point, Section};
use super::snapshot::Snapshot;
use super::units::{Field, Units};
use super::view::View;
use super::{Options, contours, default_plane, streamlines};
use crate::error::{Error, Result};

/// Relative differences below this are rounding errors.
const ROUNDING: f64 = 1e-10;

/// B is nearly uniform if its root mean square departure from its mean is below this part of the mean.
const NEARLY_UNIFORM: f64 = 0.2;

/// A mode's leading field has the size 1, and one below this is left out.
const FAINT_IN_MODE: f64 = 1e-9;

/// A colour bar may leave out this part of a picture at each end.
const OUTLIERS: f64 = 0.01;

pub fn add(page: &mut Page, folder: &Path, options: &Options, units: Units) -> Result<()> {
    let xdmf = folder.join(crate::output::files::SERIES);
    let snapshot = match xdmf.is_file() {
        true => Snapshot::read(&xdmf, options.time, |text| page.warn(text)),
        false => Ok(None),
    };
    let body = match snapshot {
        Ok(Some(snapshot)) => describe(&cut(&snapshot, options.plane.as_ref())?, units)?,
        Ok(None) => note(
            "There is no slice, because solution.xdmf is missing or lists no snapshot. Either the run has \
             not written one yet, or output.every is 0: set it to a number of steps to get snapshots.",
        ),
        Err(error) if options.plane.is_some() || options.time.is_some() => return Err(error),
        Err(error) => {
            page.warn(&error.to_string());
            note("There is no slice, because the snapshots cannot be read.")
        }
    };
    page.section("fields", "Fields", &body);
    Ok(())
}

/// Pictures of the real part of the mode of that `number` in the series `xdmf`, if it can be read.
pub fn of_mode(page: &mut Page, xdmf: &Path, number: usize, options: &Options) -> Result<String> {
    let Ok(Some(snapshot)) = Snapshot::read(xdmf, Some(number as f64), |text| page.warn(text)) else {
        return Ok(String::new());
    };
    let section = cut(&snapshot, options.plane.as_ref())?;
    let mut panels = panels(&section);
    let size = |field| section.quadrature(field).fold(0.0, |most: f64, (value, _)| most.max(value.norm()));
    panels.retain(|panel| panel.field != Field::Pressure && size(panel.field) > FAINT_IN_MODE);
    Sheet::new(&section, &View::even(&section), Units::Dimensionless).draw(&panels)
}

fn cut<'a>(snapshot: &'a Snapshot, plane: Option<&Plane>) -> Result<Section<'a>> {
    let Some(plane) = plane else {
        return default_plane::section(snapshot)
            .ok_or_else(|| Error::input("the cells of solution.xdmf have no volume. Run the case again"));
    };
    let frame = plane.frame(snapshot);
    Section::cut(snapshot, frame.clone()).ok_or_else(|| {
        if snapshot.dimension == 2 {
            return Error::input("this run is two-dimensional, and is shown whole. Leave out --plane");
        }
        let (low, high) = snapshot.extent(&frame.normal);
        Error::input(format!(
            "the plane {} misses the mesh or only grazes it. The mesh spans {} from {} to {}. \
             Give a --plane that passes through cells, or leave it out",
            frame.description(),
            if frame.axis.is_some() { frame.names()[2] } else { "n·x" },
            number(low),
            number(high)
        ))
    })
}

fn describe(section: &Section, units: Units) -> Result<String> {
    let view = View::even(section);
    let time = units.amount(section.snapshot.time, "s");
    let mut text = match section.snapshot.dimension {
        2 => format!("At t = {time}."),
        _ => format!(
            "At t = {time}, on the plane {}. Streamlines follow the components in that plane.",
            section.frame.description()
        ),
    };
    if !view.to_scale {
        text += " The axes have different scales.";
    }
    if section.has_solids() {
        text += " Solids are grey where a field does not exist in them.";
    }
    let panels = panels(section);
    let mut body = note(&text) + &Sheet::new(section, &view, units).draw(&panels)?;
    if let Some(magnified) = view.magnifying_layers(section) {
        body += "<h3>With thin layers magnified</h3>\n";
        body += &note("The same slice, on axes that are stretched where the mesh is fine.");
        body += &Sheet::new(section, &magnified, units).draw(&panels)?;
    }
    Ok(body)
}

/// What of a field gives the colour.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Colouring {
    Scalar,
    Magnitude,
    NormalComponent,
}

/// One picture of `field - base`.
struct Panel {
    title: &'static str,
    field: Field,
    base: Vector3<f64>,
    colouring: Colouring,
    /// What its streamlines are called. Without them it has contours.
    lines: Option<&'static str>,
    /// Differences below this are not shown.
    noise: f64,
}

impl Panel {
    fn colour_value(&self, value: Vector3<f64>) -> f64 {
        let value = value - self.base;
        match self.colouring {
            Colouring::Scalar => value.x,
            Colouring::Magnitude => value.norm(),
            Colouring::NormalComponent => value.z,
        }
    }
}

fn panels(section: &Section) -> Vec<Panel> {
    let zero = Vector3::zeros();
    let largest = |field| section.quadrature(field).fold(0.0, |most: f64, (value, _)| most.max(value.norm()));
    // Lines of a mere trace in the plane would show the discretisation's error, not the field.
    let panel = |title, field, base, lines, least_share: f64, otherwise| {
        let lines = (section.share_in_plane(field, base) > least_share).then_some(lines);
        let colouring = if lines.is_some() { Colouring::Magnitude } else { otherwise };
        Panel { title, field, base, colouring, lines, noise: ROUNDING * largest(field) }
    };
    let whole =
        |field: Field, lines, share, otherwise| panel(field.title(), field, zero, lines, share, otherwise);
    let mut panels = vec![
        whole(Field::Velocity, "streamlines", 0.01, Colouring::Magnitude),
        whole(Field::Pressure, "", f64::INFINITY, Colouring::Scalar),
        whole(Field::Magnetic, "field lines", 0.01, Colouring::Magnitude),
        whole(Field::Current, "current lines", 0.3, Colouring::NormalComponent),
        whole(Field::Temperature, "", f64::INFINITY, Colouring::Scalar),
    ];

    // The curl of a uniform field is the rounding error of B over a length.
    let (low, high) = section.extent(0);
    panels[3].noise = panels[3].noise.max(ROUNDING * largest(Field::Magnetic) / (high - low));

    let magnetic = || section.quadrature(Field::Magnetic);
    let area: f64 = magnetic().map(|(_, area)| area).sum();
    let mean = magnetic().map(|(value, area)| value * area).sum::<Vector3<f64>>() / area;
    let spread =
        (magnetic().map(|(value, area)| (value - mean).norm_squared() * area).sum::<f64>() / area).sqrt();
    if spread > ROUNDING * mean.norm() && spread < NEARLY_UNIFORM * mean.norm() {
        let title = "Induced field: B less its mean over the slice";
        panels.push(panel(title, Field::Magnetic, mean, "field lines", 0.3, Colouring::NormalComponent));
    }
    panels.retain(|panel| !section.snapshot.field(panel.field).is_empty());
    panels
}

/// What the pictures of one view share.
struct Sheet<'a> {
    section: &'a Section<'a>,
    view: &'a View,
    units: Units,
    /// Of the samples, row by row from the top.
    places: Vec<Option<Place>>,
    outline: Vec<[Point; 2]>,
}

impl<'a> Sheet<'a> {
    fn new(section: &'a Section<'a>, view: &'a View, units: Units) -> Self {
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
            outline: section.outline().into_iter().flat_map(pieces).collect(),
        }
    }

    fn draw(&self, panels: &[Panel]) -> Result<String> {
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
        let [least, most] = [least, most].map(|value| if value.abs() <= panel.noise { 0.0 } else { value });

        let symbol = self.symbol(panel);
        let amount = |value| units.amount(value, panel.field.si_unit());
        let uniform = most - least <= panel.noise;
        let mut remark = match uniform {
            true => format!("{symbol} is {} throughout.", amount(most)),
            false if most - least < 1e-3 * most.abs() => {
                format!("{symbol} is about {}, and varies by {}.", amount(most), amount(most - least))
            }
            false => format!("{symbol} runs from {} to {}.", amount(least), amount(most)),
        };
        let mut range = match panel.field {
            _ if uniform => (most, most),
            // Their extremes are the lids, jets and hot spots that one looks for.
            Field::Velocity | Field::Temperature => (least, most),
            _ => robust_range(&mut shown, least, most, panel.noise),
        };
        if uniform {
            samples
                .iter_mut()
                .filter(|s| matches!(s, Sample::Value(_)))
                .for_each(|s| *s = Sample::Value(most));
        }
        let signed = panel.colouring == Colouring::NormalComponent;
        if signed {
            let reach = range.0.abs().max(range.1.abs());
            range = (-reach, reach);
        } else if range == (0.0, 0.0) && panel.colouring == Colouring::Magnitude {
            range.1 = 1.0;
        }

        let (mut streamlines, mut contours) = (Vec::new(), Vec::new());
        if let Some(name) = panel.lines {
            streamlines = self.streamlines(panel, most);
            if !streamlines.is_empty() {
                remark += &format!(" The {name} are evenly spaced.");
            }
        } else if !uniform {
            let mut levels = contour_levels(range, signed);
            (contours, levels) =
                contours::trace(view.size, levels, |at| colour_at(section.locate(view.point(at))?));
            if let [first, second, ..] = levels[..] {
                remark += &format!(" Contours are {} apart.", amount(second - first));
            }
        }

        let gradient = match panel.field {
            _ if signed => colorous::RED_BLUE,
            Field::Velocity => colorous::VIRIDIS,
            Field::Pressure => colorous::PLASMA,
            Field::Magnetic => colorous::CIVIDIS,
            Field::Current => colorous::INFERNO,
            Field::Temperature => colorous::MAGMA,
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
                exceeded: [least < range.0 - panel.noise, most > range.1 + panel.noise],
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
        let faintest = panel.noise.max(1e-7 * largest);
        streamlines::trace(self.view.size, spacing, |pixel| {
            let point = self.view.point(pixel);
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
