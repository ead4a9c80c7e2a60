//! A coloured slice with its lines, axes and colour bar.
//!
//! `plotters` draws the axes. The colours are an embedded PNG, whose size does not grow with the mesh.

use base64::prelude::{BASE64_STANDARD, Engine};
use colorous::Gradient;
use plotters::prelude::*;

use super::axis::Axis;
use super::chart::{self, INK, ROOM_BELOW, SCALE, room_for};
use super::section::Point;
use super::view::View;
use crate::error::{Error, Result};

/// Samples to a pixel, each way: enough for dense screens.
pub const SAMPLES: usize = 2;

/// The palette is the colour map, then these two.
const SHADES: u8 = 254;
const BLANK: u8 = 254;
const OUTSIDE: u8 = 255;

const TOP: u32 = 18;
const BAR_GAP: u32 = 18;
const BAR_WIDTH: u32 = 14;

#[derive(Clone, Copy)]
pub enum Sample {
    Outside,
    /// In the mesh, but without a value.
    Blank,
    Value(f64),
}

pub struct ColourBar {
    pub title: String,
    pub gradient: Gradient,
    pub reversed: bool,
    pub range: (f64, f64),
    /// Whether there are values below and above the range.
    pub exceeded: [bool; 2],
}

impl ColourBar {
    fn colour(&self, fraction: f64) -> colorous::Color {
        self.gradient.eval_continuous(if self.reversed { 1.0 - fraction } else { fraction })
    }
}

/// Lengths are in the view's pixels.
pub struct Picture<'a> {
    pub view: &'a View,
    pub axis_titles: &'a [String; 2],
    /// Row by row from the top.
    pub samples: &'a [Sample],
    pub bar: ColourBar,
    pub streamlines: &'a [Vec<Point>],
    pub contours: &'a [[Point; 2]],
    pub outline: &'a [[Point; 2]],
}

impl Picture<'_> {
    pub fn draw(&self) -> Result<String> {
        let (width, height) = (self.view.size.x as u32, self.view.size.y as u32);
        let [x, y] = &self.view.axes;
        let scale = Axis::linear(self.bar.range.0, self.bar.range.1, (height as usize / 40).clamp(4, 9));
        // Pictures of one section have one canvas, and so one size on the page, unless labels are very long.
        let least_width: u32 = if self.view.is_wide() { 1200 } else { 580 };
        let left = room_for(y).max(least_width.saturating_sub(width + 40) / 2);
        let bar_left = left + width + BAR_GAP;
        let canvas_width = least_width.max(bar_left + BAR_WIDTH + room_for(&scale));

        let frame = chart::svg((canvas_width, TOP + height + ROOM_BELOW), |canvas| {
            let titled = [(x, self.axis_titles[0].as_str()), (y, self.axis_titles[1].as_str())];
            chart::axes(canvas, (left, TOP), (width, height), titled, false)?;
            ChartBuilder::on(canvas)
                .margin_left(bar_left * SCALE)
                .margin_right((canvas_width - bar_left - BAR_WIDTH - room_for(&scale)) * SCALE)
                .margin_top(TOP * SCALE)
                .margin_bottom(ROOM_BELOW * SCALE)
                .right_y_label_area_size(room_for(&scale) * SCALE)
                .build_cartesian_2d(0.0..1.0, scale.clone())?
                .configure_mesh()
                .disable_mesh()
                .axis_style(INK.stroke_width(SCALE))
                .set_all_tick_mark_size(4 * SCALE)
                .label_style(chart::font())
                .axis_desc_style(chart::font())
                .y_desc(&self.bar.title)
                .draw()
        })?;

        let shade = |sample: &Sample| match *sample {
            Sample::Outside => OUTSIDE,
            Sample::Blank => BLANK,
            Sample::Value(value) => {
                (scale.fraction(value).clamp(0.0, 1.0) * f64::from(SHADES - 1)).round() as u8
            }
        };
        let shades: Vec<u8> = self.samples.iter().map(shade).collect();
        let field = self.image(&shades, width * SAMPLES as u32, (width, height))?;
        let bar = self.image(&(0..SHADES).rev().collect::<Vec<_>>(), 1, (BAR_WIDTH, height))?;
        Ok(format!(
            "{}<g transform=\"scale({SCALE}) translate({left} {TOP})\">\n{field}{}\
             <g transform=\"translate({} 0)\">{bar}{}</g></g></svg>\n",
            frame.trim_end().trim_end_matches("</svg>"),
            self.lines(),
            width + BAR_GAP,
            self.bar_tips(height),
        ))
    }

    fn image(&self, shades: &[u8], columns: u32, (width, height): (u32, u32)) -> Result<String> {
        let colours = (0..SHADES).map(|shade| self.bar.colour(f64::from(shade) / f64::from(SHADES - 1)));
        let palette: Vec<u8> =
            colours.flat_map(|colour| colour.as_array()).chain([0xc9; 3]).chain([0xff; 3]).collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, columns, shades.len() as u32 / columns);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(shades)?;
            writer.finish()
        });
        written.map_err(|cause| Error::run(format!("cannot draw the report: {cause}")))?;
        Ok(format!(
            "<image width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             href=\"data:image/png;base64,{}\"/>\n",
            BASE64_STANDARD.encode(bytes)
        ))
    }

    /// A pointed end tells that values go beyond the bar.
    fn bar_tips(&self, height: u32) -> String {
        let ends = [(0.0, height, 10), (1.0, 0, -10)].into_iter().zip(self.bar.exceeded);
        let tip = |((end, base, rise), _)| {
            let colour = self.bar.colour(end);
            format!(
                "<path class=\"tip\" fill=\"#{colour:x}\" d=\"M0 {base}h{BAR_WIDTH}l-{} {rise}z\"/>",
                BAR_WIDTH / 2
            )
        };
        ends.filter(|&(_, exceeded)| exceeded).map(tip).collect()
    }

    fn lines(&self) -> String {
        let segments =
            |all: &[[Point; 2]]| all.iter().map(|ends| path(ends.iter().copied())).collect::<String>();
        let mut streamlines = String::new();
        for line in self.streamlines {
            streamlines += &path(line.iter().step_by(2).chain(line.last()).copied());
            let arrows = line.len().div_ceil(260);
            for arrow in 0..arrows {
                let at = line.len() * (2 * arrow + 1) / (2 * arrows);
                let along = line[at] - line[at - 1];
                let (base, across) = (line[at] - along * 4.5, Point::new(-along.y, along.x) * 2.4);
                streamlines += &path([base + across, line[at], base - across]);
            }
        }
        let stroke = |class: &str, colour: &str, width: f64, opacity: f64, path: &str| match path {
            "" => String::new(),
            _ => format!(
                "<path class=\"{class}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" \
                 opacity=\"{opacity}\" d=\"{path}\"/>\n"
            ),
        };
        // A dark rim keeps white lines visible on the light end of a colour map.
        stroke("rim", "#000", 1.9, 0.25, &streamlines)
            + &stroke("streamlines", "#fff", 0.85, 0.9, &streamlines)
            + &stroke("contours", "#000", 0.8, 0.6, &segments(self.contours))
            + &stroke("outline", "#1d2733", 1.2, 1.0, &segments(self.outline))
    }
}

fn path(points: impl IntoIterator<Item = Point>) -> String {
    let command = |(index, point): (usize, Point)| {
        format!("{}{:.1} {:.1}", if index == 0 { 'M' } else { ' ' }, point.x, point.y)
    };
    points.into_iter().enumerate().map(command).collect()
}
