//! Line charts, and the axes that all drawings share.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::{Axis, bounds};
use super::html::{escape, figure};
use crate::error::{Error, Result};

/// SVG units to a pixel: `plotters` draws on whole units only, which would make curves jagged.
pub const SCALE: u32 = 4;

/// As many curves as a chart has colours for.
pub const MAX_CURVES: usize = 20;

const SIZE: (u32, u32) = (580, 290);

/// A long curve keeps its extremes in each of this many strips.
const STRIPS: f64 = 400.0;

pub const INK: RGBColor = RGBColor(0x3a, 0x46, 0x55);
const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xef);

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn<T = ()> = std::result::Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The SVG of `draw` on a canvas of `size` pixels.
pub fn svg(size: (u32, u32), draw: impl FnOnce(&Canvas) -> Drawn) -> Result<String> {
    let mut text = String::new();
    {
        let canvas = SVGBackend::with_string(&mut text, (size.0 * SCALE, size.1 * SCALE)).into_drawing_area();
        let drawn = draw(&canvas).and_then(|()| canvas.present());
        drawn.map_err(|cause| Error::run(format!("cannot draw the report: {cause}")))?;
    }
    Ok(text)
}

/// The pixels that a vertical axis takes, with its labels and title.
pub fn room_for(axis: &Axis) -> u32 {
    36 + 7 * axis.longest_label().max(3) as u32
}

/// The pixels that a horizontal axis takes.
pub const ROOM_BELOW: u32 = 44;

pub fn font() -> TextStyle<'static> {
    ("sans-serif", 15 * SCALE).into_font().color(&INK)
}

/// Draws labelled axes around the rectangle of `size` pixels whose top left is `corner`.
pub fn axes<'a, 'b>(
    canvas: &'a Canvas<'b>,
    corner: (u32, u32),
    size: (u32, u32),
    [(x, x_title), (y, y_title)]: [(&Axis, &str); 2],
    grid: bool,
) -> Drawn<ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>> {
    let (width, height) = canvas.dim_in_pixel();
    let mut chart = ChartBuilder::on(canvas)
        .margin_left((corner.0 - room_for(y)) * SCALE)
        .margin_top(corner.1 * SCALE)
        .margin_right(width - (corner.0 + size.0) * SCALE)
        .margin_bottom(height - (corner.1 + size.1 + ROOM_BELOW) * SCALE)
        .y_label_area_size(room_for(y) * SCALE)
        .x_label_area_size(ROOM_BELOW * SCALE)
        .build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = chart.configure_mesh();
    if !grid {
        mesh.disable_mesh();
    }
    mesh.bold_line_style(GRID.stroke_width(SCALE))
        .axis_style(INK.stroke_width(SCALE))
        .set_all_tick_mark_size(4 * SCALE)
        .label_style(font())
        .axis_desc_style(font())
        .x_desc(x_title)
        .y_desc(y_title)
        .draw()?;
    Ok(chart)
}

pub struct Curve {
    /// For the legend; a lone curve may go without.
    pub name: String,
    /// A value that is not finite makes a gap.
    pub points: Vec<[f64; 2]>,
}

pub struct Chart<'a> {
    pub title: &'a str,
    pub x_title: &'a str,
    pub y_title: &'a str,
    /// Shows magnitudes by decade, unless all are zero.
    pub logarithmic: bool,
    pub remark: &'a str,
}

/// How a chart sets its points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Lines,
    /// The same, with the horizontal axis by decade.
    LinesByDecade,
    Dots,
}

impl Chart<'_> {
    /// The figure's markup; empty if there is not one finite point.
    pub fn draw(&self, curves: &[Curve]) -> Result<String> {
        self.draw_as(Style::Lines, curves)
    }

    pub fn draw_as(&self, style: Style, curves: &[Curve]) -> Result<String> {
        let mut values = curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]);
        let logarithmic = self.logarithmic && values.any(|value| value != 0.0 && drawable(value));
        let height = |value: f64| if logarithmic { value.abs().log10() } else { value };
        let place = |x: f64| if style == Style::LinesByDecade { x.log10() } else { x };
        let strokes = |curve: &Curve| {
            let points = curve.points.iter().map(|&[x, y]| [place(x), height(y)]);
            match style {
                Style::Dots => points
                    .filter(|point| point.iter().all(|&value| drawable(value)))
                    .map(|point| vec![point])
                    .collect(),
                _ => thin(points.collect()),
            }
        };
        let strokes: Vec<Vec<Vec<[f64; 2]>>> = curves.iter().map(strokes).collect();
        let [(left, right), (low, high)] =
            [0, 1].map(|i| bounds(strokes.iter().flatten().flatten().map(|point| point[i])));
        if left > right {
            return Ok(String::new());
        }
        let x = match style {
            Style::Lines => Axis::linear(left, right, 7),
            Style::LinesByDecade => Axis::decades(left, right),
            Style::Dots => Axis::linear(left - 0.05 * (right - left), right + 0.05 * (right - left), 7),
        };
        let margin = 0.05 * (high - low);
        let y =
            if logarithmic { Axis::decades(low, high) } else { Axis::linear(low - margin, high + margin, 7) };

        let mut drawing = svg(SIZE, |canvas| {
            let corner = (room_for(&y).max(72), 12);
            let size = (SIZE.0 - corner.0 - 20, SIZE.1 - corner.1 - ROOM_BELOW);
            let mut chart = axes(canvas, corner, size, [(&x, self.x_title), (&y, self.y_title)], true)?;
            for (index, strokes) in strokes.iter().enumerate() {
                for stroke in strokes {
                    let points = stroke.iter().map(|&[x, y]| (x, y));
                    if stroke.len() <= 12 {
                        let radius =
                            if strokes.len() <= 12 || style == Style::Dots { 3 * SCALE } else { SCALE };
                        chart.draw_series(
                            points.clone().map(|at| Circle::new(at, radius, colour(index).filled())),
                        )?;
                    }
                    chart.draw_series(LineSeries::new(points, colour(index).stroke_width(7 * SCALE / 4)))?;
                }
            }
            Ok(())
        })?;
        drawing += "<ul class=\"legend\">";
        for (index, curve) in curves.iter().enumerate() {
            if !curve.name.is_empty() && !strokes[index].is_empty() {
                let (RGBColor(r, g, b), name) = (colour(index), escape(&curve.name));
                drawing += &format!("<li><i style=\"background:rgb({r},{g},{b})\"></i>{name}</li>");
            }
        }
        Ok(figure(self.title, &(drawing + "</ul>\n"), self.remark))
    }
}

fn colour(index: usize) -> RGBColor {
    let colorous::Color { r, g, b } = colorous::CATEGORY10[index % 10];
    let shade = |channel: u8| if index < 10 { channel } else { 128 + channel / 2 };
    RGBColor(shade(r), shade(g), shade(b))
}

/// Differences of larger numbers could overflow.
fn drawable(value: f64) -> bool {
    value.abs() < 1e300
}

/// The unbroken stretches of a curve, reduced to their ends and the extremes of each strip.
fn thin(mut points: Vec<[f64; 2]>) -> Vec<Vec<[f64; 2]>> {
    points.retain(|point| drawable(point[0]));
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (left, right) = bounds(points.iter().map(|point| point[0]));
    let strip = |point: &[f64; 2]| ((point[0] - left) / (right - left) * STRIPS) as usize;
    let mut strokes = vec![Vec::new()];
    let strips: Vec<_> = points.chunk_by(|a, b| strip(a) == strip(b)).collect();
    for (index, points) in strips.iter().enumerate() {
        let finite = || (0..points.len()).filter(|&i| drawable(points[i][1]));
        let by_height = |&i: &usize, &j: &usize| points[i][1].total_cmp(&points[j][1]);
        let first = finite().next().filter(|_| index == 0);
        let last = finite().next_back().filter(|_| index + 1 == strips.len());
        let mut kept: Vec<_> = [first, finite().min_by(by_height), finite().max_by(by_height), last]
            .into_iter()
            .flatten()
            .collect();
        kept.sort_unstable();
        kept.dedup();
        match strokes.last_mut() {
            Some(stroke) if !kept.is_empty() => stroke.extend(kept.into_iter().map(|i| points[i])),
            _ => strokes.push(Vec::new()),
        }
    }
    strokes.retain(|stroke| !stroke.is_empty());
    strokes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_ends_spikes_and_gaps() {
        let mut points: Vec<_> = (0..300_000).map(|i| [f64::from(i), f64::from(i).sin()]).collect();
        points[12_345][1] = 7.0;
        points[250_001][1] = -9.0;
        points[100_000..110_000].iter_mut().for_each(|point| point[1] = f64::NAN);
        let strokes = thin(points.clone());
        assert_eq!(strokes.len(), 2);
        let kept = strokes.concat();
        assert!(kept.len() < 1000);
        assert!([0, 12_345, 250_001, 299_999].iter().all(|&i| kept.contains(&points[i])));
    }
}
