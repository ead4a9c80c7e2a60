//! Reads one time of `solution.xdmf` from the HDF5 files that it refers to.

use std::fs;
use std::path::Path;

use hdf5_metno::H5Type;
use nalgebra::Vector3;
use roxmltree::{Document, Node, ParsingOptions};

use super::axis::bounds;
use super::html::number;
use super::units::{Field, Matter};
use crate::error::{Error, Result};

/// A kill spoils one snapshot at most, so a search for a readable one need not go far.
const ATTEMPTS: usize = 3;

/// A dataset that claims more entries than this for each byte of its file is damaged.
const MAX_ENTRIES_PER_BYTE: u64 = 64;

/// Quadratic fields on straight-sided simplices.
pub struct Snapshot {
    pub time: f64,
    pub dimension: usize,
    pub points: Vec<Vector3<f64>>,
    /// The nodes of each cell in turn, vertices first.
    pub nodes: Vec<usize>,
    pub matter: Vec<Matter>,
    /// At the nodes, by `Field`. A scalar is the first component. Empty if the file lacks the field.
    pub fields: [Vec<Vector3<f64>>; Field::ALL.len()],
}

impl Snapshot {
    /// Those of the series, in order. It has none if it cannot be read.
    pub fn times(xdmf: &Path) -> Vec<f64> {
        let text = fs::read_to_string(xdmf).unwrap_or_default();
        parse(&text).map_or(Vec::new(), |document| grids(&document).iter().map(|grid| grid.0).collect())
    }

    /// Reads the snapshot nearest to `time`, or the last. Tells `warn` of those it had to pass over.
    /// Gives nothing if the series is still empty.
    pub fn read(xdmf: &Path, time: Option<f64>, mut warn: impl FnMut(&str)) -> Result<Option<Self>> {
        let text = fs::read_to_string(xdmf).map_err(|cause| unreadable(xdmf, cause))?;
        let document = parse(&text).map_err(|cause| unreadable(xdmf, cause))?;
        let mut grids = grids(&document);
        // Of those at one time, the last counts.
        grids.reverse();
        let (first, last) = bounds(grids.iter().map(|grid| grid.0));
        let wanted = time.unwrap_or(last).max(first).min(last);
        grids.sort_by(|a, b| (a.0 - wanted).abs().total_cmp(&(b.0 - wanted).abs()));

        let mut failures = Vec::new();
        for &(time, grid) in grids.iter().take(ATTEMPTS) {
            match (Source { xdmf, grid }).snapshot(time) {
                Ok(snapshot) => {
                    for (time, error) in failures {
                        warn(&format!("The snapshot at t = {} is left out: {error}", number(time)));
                    }
                    return Ok(Some(snapshot));
                }
                Err(error) => failures.push((time, error)),
            }
        }
        failures.into_iter().next().map_or(Ok(None), |(_, error)| Err(error))
    }

    /// The nodes of each cell, and what fills it.
    pub fn cells(&self) -> impl Iterator<Item = (&[usize], Matter)> {
        self.nodes.chunks_exact(nodes_per_cell(self.dimension)).zip(self.matter.iter().copied())
    }

    /// The least and greatest coordinate along `direction`.
    pub fn extent(&self, direction: &Vector3<f64>) -> (f64, f64) {
        bounds(self.points.iter().map(|point| point.dot(direction)))
    }

    pub fn field(&self, field: Field) -> &[Vector3<f64>] {
        &self.fields[field as usize]
    }
}

fn parse(text: &str) -> std::result::Result<Document<'_>, roxmltree::Error> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })
}

/// With their times.
fn grids<'a>(document: &'a Document) -> Vec<(f64, Node<'a, 'a>)> {
    document
        .descendants()
        .filter_map(|grid| Some((child(grid, "Time")?.attribute("Value")?.trim().parse().ok()?, grid)))
        .filter(|(time, _): &(f64, Node)| time.is_finite())
        .collect()
}

fn nodes_per_cell(dimension: usize) -> usize {
    (dimension + 1) * (dimension + 2) / 2
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "cannot read {}: {cause}. Copy the output folder whole, or run the case again",
        path.display()
    ))
}

fn child<'a>(parent: Node<'a, 'a>, tag: &str) -> Option<Node<'a, 'a>> {
    parent.children().find(|node| node.has_tag_name(tag))
}

/// One uniform grid of the series.
struct Source<'a> {
    xdmf: &'a Path,
    grid: Node<'a, 'a>,
}

impl<'a> Source<'a> {
    fn snapshot(&self, time: f64) -> Result<Snapshot> {
        let topology = self.element("Topology")?;
        let dimension = match topology.attribute("TopologyType").or(topology.attribute("Type")) {
            Some("Triangle_6") => 2,
            Some("Tetrahedron_10") => 3,
            _ => return Err(unreadable(self.xdmf, "its cells are neither Triangle_6 nor Tetrahedron_10")),
        };
        let points = self.vectors(self.element("Geometry")?, 3, None)?;
        if !points.iter().flatten().all(|coordinate| coordinate.abs() < 1e100) {
            return Err(unreadable(self.xdmf, "a point of its mesh is not finite"));
        }
        let nodes: Vec<i64> = self.dataset(topology, nodes_per_cell(dimension), None)?;
        let nodes: Vec<usize> = nodes.into_iter().map(|node| node as usize).collect();
        if nodes.iter().any(|&node| node >= points.len()) {
            return Err(unreadable(self.xdmf, "a cell of its mesh names a point that does not exist"));
        }
        let cells = nodes.len() / nodes_per_cell(dimension);
        let mut matter = vec![Matter::Fluid; cells];
        for (name, kind) in [("solid", Matter::Solid), ("insulator", Matter::Insulator)] {
            let Some(flags) = self.attribute(name) else { continue };
            let flags = self.dataset::<f64>(flags, 1, Some(cells))?;
            matter.iter_mut().zip(flags).filter(|(_, flag)| *flag != 0.0).for_each(|(cell, _)| *cell = kind);
        }
        let mut fields: [Vec<_>; Field::ALL.len()] = Default::default();
        for field in Field::ALL {
            if let Some(attribute) = self.attribute(field.attribute()) {
                fields[field as usize] =
                    self.vectors(attribute, field.columns().len(), Some(points.len()))?;
            }
        }
        Ok(Snapshot { time, dimension, points, nodes, matter, fields })
    }

    fn element(&self, tag: &str) -> Result<Node<'a, 'a>> {
        child(self.grid, tag).ok_or_else(|| unreadable(self.xdmf, format!("a grid has no {tag}")))
    }

    fn attribute(&self, name: &str) -> Option<Node<'a, 'a>> {
        self.grid
            .children()
            .find(|node| node.has_tag_name("Attribute") && node.attribute("Name") == Some(name))
    }

    fn vectors(&self, owner: Node, width: usize, rows: Option<usize>) -> Result<Vec<Vector3<f64>>> {
        let values: Vec<f64> = self.dataset(owner, width, rows)?;
        let padded = |row: &[f64]| Vector3::from_fn(|i, _| row.get(i).copied().unwrap_or(0.0));
        Ok(values.chunks_exact(width).map(padded).collect())
    }

    /// The rows of `width` entries to which the DataItem of `owner` refers.
    fn dataset<T: H5Type>(&self, owner: Node, width: usize, rows: Option<usize>) -> Result<Vec<T>> {
        let reference = child(owner, "DataItem").and_then(|item| item.text()?.trim().rsplit_once(':'));
        let (file, name) =
            reference.ok_or_else(|| unreadable(self.xdmf, "a DataItem is not of the form file:/dataset"))?;
        let path = self.xdmf.with_file_name(file);
        let bytes = fs::metadata(&path).map_err(|cause| unreadable(&path, cause))?.len();
        let dataset = crate::output::open_unlocked(&path)
            .and_then(|file| file.dataset(name))
            .map_err(|cause| unreadable(&path, cause))?;
        let shape = dataset.shape();
        let (found_rows, found_width) = match shape[..] {
            [rows] => (rows, 1),
            [rows, width] => (rows, width),
            _ => (0, 0),
        };
        let most_rows = bytes.saturating_mul(MAX_ENTRIES_PER_BYTE) / width as u64;
        if found_width != width
            || rows.is_some_and(|rows| rows != found_rows)
            || !(1..=most_rows).contains(&(found_rows as u64))
        {
            return Err(unreadable(&path, format!("{name} has the shape {shape:?}, which does not fit")));
        }
        dataset.read_raw().map_err(|cause| unreadable(&path, cause))
    }
}
