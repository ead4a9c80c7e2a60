//! Plays the snapshots. Radio buttons and a style sheet do it, since the page runs no script.

use std::path::Path;

use super::axis::bounds;
use super::html::{escape, note};
use super::panels::Panel;
use super::section::Section;
use super::sheet::Sheet;
use super::snapshot::Snapshot;
use super::units::{Field, Units};
use super::view::View;
use crate::error::Result;

const MOST_FRAMES: usize = 12;
const FRAME_SECONDS: f64 = 0.6;

/// The velocity and one more of the `panels`, on the plane of a `section`, at times spread over the series `xdmf`.
pub fn of(xdmf: &Path, section: &Section, view: &View, panels: &[Panel], units: Units) -> Result<String> {
    let all = Snapshot::times(xdmf);
    let count = all.len().min(MOST_FRAMES);
    let varied = |field: &Field| {
        panels.iter().find(|panel| panel.field == *field && panel.rounding > 0.0 && !panel.is_noise)
    };
    let mut panels: Vec<Panel> = [Field::Velocity, Field::Temperature, Field::Current]
        .iter()
        .filter_map(varied)
        .take(2)
        .cloned()
        .collect();
    if count < 3 || panels.is_empty() {
        return Ok(String::new());
    }
    // Each is read twice, first for the colours' range, so that only one is in memory.
    let each = |work: &mut dyn FnMut(&Section) -> Result<()>| {
        for time in (0..count).map(|frame| all[frame * (all.len() - 1) / (count - 1)]) {
            let snapshot =
                Snapshot::read(xdmf, Some(time), |_| ()).ok().flatten().filter(|found| found.time == time);
            snapshot
                .as_ref()
                .and_then(|snapshot| Section::cut(snapshot, section.frame.clone()))
                .as_ref()
                .map_or(Ok(()), &mut *work)?;
        }
        Result::Ok(())
    };
    each(&mut |section| {
        for panel in &mut panels {
            let values = section.quadrature(panel.field).map(|(value, _)| panel.colour_value(value));
            panel.range =
                Some(bounds(values.chain(panel.range.into_iter().flat_map(|(low, high)| [low, high]))))
                    .filter(|(low, high)| low <= high);
        }
        Ok(())
    })?;
    let mut frames = Vec::new();
    each(&mut |section| {
        let (index, time) = (frames.len(), escape(&units.amount(section.snapshot.time, "s")));
        frames.push(format!(
            "<input type=\"radio\" name=\"frame\" id=\"frame-{index}\"{}><label for=\"frame-{index}\">{time}</label>\n\
             <div class=\"frame\" style=\"animation-delay:{:.1}s\"><h3>t = {time}</h3>{}</div>\n",
            if index == 0 { " checked" } else { "" },
            index as f64 * FRAME_SECONDS,
            Sheet::new(section, view, units).draw(&panels)?
        ));
        Ok(())
    })?;
    Ok(format!(
        "{}<style>@keyframes frame {{ 0% {{ opacity: 1 }} {:.3}%, 100% {{ opacity: 0 }} }}</style>\n\
         <div class=\"film\" style=\"--seconds:{:.1}s\"><input type=\"radio\" name=\"frame\" id=\"play\"><label for=\"play\">▶ Play</label>\n{}</div>\n",
        note(&format!(
            "{} of the {} snapshots, on one colour scale. Choose a time, step with the arrow keys, or play them.",
            frames.len(),
            all.len()
        )),
        100.0 / frames.len().max(1) as f64,
        frames.len() as f64 * FRAME_SECONDS,
        frames.concat()
    ))
}
