//! Chooses what of each field a slice shows.

use nalgebra::Vector3;

use super::section::Section;
use super::units::Field;
use crate::output::VTK_EDGES;

/// Relative differences below this are rounding errors.
const ROUNDING: f64 = 1e-10;

/// B is nearly uniform if its root mean square departure from its mean is below this part of the mean.
const NEARLY_UNIFORM: f64 = 0.2;

/// A vector crosses the slice if less than this share of it lies in the plane. A flow in the plane below the second may be the
/// discretisation's error.
const CROSSES: f64 = 0.3;
const TRACE: f64 = 0.04;

/// The potential vanishes on a plane of symmetry, if its mean size there is below this share of that in the whole mesh.
const VANISHES: f64 = 0.02;

/// The `roughness` above which a field is noise. A pressure on six cells across has 0.8.
const NOISY: f64 = 1.2;
/// On a slice with fewer triangles of one size, a true field may be as rough.
const ENOUGH_TRIANGLES: f64 = 200.0;

/// What of a field gives the colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colouring {
    Scalar,
    Magnitude,
    NormalComponent,
}

/// One picture of `field - base`.
#[derive(Clone)]
pub struct Panel {
    pub title: &'static str,
    pub field: Field,
    pub base: Vector3<f64>,
    pub colouring: Colouring,
    /// What its streamlines are called. Without them it has contours.
    pub lines: Option<&'static str>,
    /// Differences below this are rounding errors.
    pub rounding: f64,
    /// Whether it is negligible beside the other fields, or has no pattern larger than the cells.
    pub is_noise: bool,
    /// Of the colours, if that is not this picture's own.
    pub range: Option<(f64, f64)>,
}

/// The median difference along an edge, over the mean departure from the mean, of a field. White noise has about 1.4.
/// A smooth field has little, also where it has layers or singular corners. Too few triangles give 0.
fn roughness(section: &Section, field: Field) -> f64 {
    let cells: Vec<_> = section.nodal_values(field).collect();
    let area: f64 = cells.iter().map(|(area, _)| area).sum();
    if area * area < ENOUGH_TRIANGLES * cells.iter().map(|(own, _)| own * own).sum::<f64>() {
        return 0.0;
    }
    let mut weighted = Vec::new();
    for (own, values) in &cells {
        weighted.extend(values.iter().map(|&value| (own / area / values.len() as f64, value)));
    }
    let samples = || weighted.iter().copied();
    let mean: Vector3<f64> = samples().map(|(weight, value)| weight * value).sum();
    let departure: f64 = samples().map(|(weight, value)| weight * (value - mean).norm()).sum();
    let vertices = section.snapshot.dimension + 1;
    let difference = |values: &[Vector3<f64>]| {
        let edges = VTK_EDGES.iter().zip(&values[vertices..]);
        let along =
            edges.map(|(&[a, b], &middle)| ((values[a] - middle).norm() + (values[b] - middle).norm()) / 2.0);
        along.sum::<f64>() / (values.len() - vertices) as f64
    };
    // A linear field, such as the pressure, changes by half as much up to an edge's middle.
    let factor = if field == Field::Pressure { 2.0 } else { 1.0 };
    let mut differences: Vec<_> =
        cells.iter().map(|(area, values)| (factor * difference(values), area)).collect();
    differences.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0.0;
    let median = differences.into_iter().find(|(_, own)| {
        below += *own;
        below >= area / 2.0
    });
    median.filter(|_| departure > 0.0).map_or(0.0, |(difference, _)| difference / departure)
}

pub fn largest(section: &Section, field: Field) -> f64 {
    section.quadrature(field).fold(0.0, |most: f64, (value, _)| most.max(value.norm()))
}

impl Panel {
    fn new(section: &Section, title: &'static str, field: Field, base: Vector3<f64>) -> Self {
        let lines = match field {
            Field::Velocity | Field::MeanVelocity => Some("streamlines"),
            Field::Magnetic => Some("field lines"),
            Field::Current => Some("current lines"),
            Field::MeanForce => Some("lines of force"),
            _ => None,
        };
        let share = section.share_in_plane(field, base);
        let colouring = match lines {
            _ if field.is_scalar() => Colouring::Scalar,
            Some(_) if share < CROSSES => Colouring::NormalComponent,
            _ => Colouring::Magnitude,
        };
        // A secondary flow is worth its lines, however weak.
        let lines = lines.filter(|&name| share >= CROSSES || name == "streamlines" && share > TRACE);
        let is_noise = roughness(section, field) > NOISY;
        Self {
            title,
            field,
            base,
            colouring,
            lines,
            rounding: ROUNDING * largest(section, field),
            is_noise,
            range: None,
        }
    }

    pub fn colour_value(&self, value: Vector3<f64>) -> f64 {
        let value = value - self.base;
        match self.colouring {
            Colouring::Scalar => value.x,
            Colouring::Magnitude => value.norm(),
            Colouring::NormalComponent => value.z,
        }
    }
}

/// The run has found the datasets with the `negligible` names to be that.
pub fn panels(section: &Section, negligible: &[&str]) -> Vec<Panel> {
    let is_negligible = |field: Field| {
        negligible.contains(&if field == Field::Potential { Field::Current } else { field }.attribute())
    };
    let has = |field: Field| !section.snapshot.field(field).is_empty();
    let is_idle = |field: Field| {
        let is_steady_part = has(Field::Alternating) && matches!(field, Field::Magnetic | Field::Current);
        (is_steady_part || field == Field::Potential) && largest(section, field) == 0.0
    };
    let mut panels = Vec::new();
    for field in Field::ALL.into_iter().filter(|&field| has(field) && !is_idle(field)) {
        let mut panel = Panel::new(section, field.title(), field, Vector3::zeros());
        panel.is_noise |= is_negligible(field);
        if field == Field::Potential {
            let nodes = section.snapshot.field(field).iter();
            let (sum, area) = section
                .quadrature(field)
                .fold((0.0, 0.0), |(sum, all), (value, area)| (sum + area * value.x.abs(), all + area));
            panel.is_noise |= sum
                < VANISHES * area * nodes.map(|value| value.x.abs()).sum::<f64>()
                    / section.snapshot.points.len() as f64;
        }
        if field == Field::Current {
            // The curl of a uniform field is the rounding error of B over a length.
            let (low, high) = section.extent(0);
            panel.rounding = panel.rounding.max(ROUNDING * largest(section, Field::Magnetic) / (high - low));
        }
        panels.push(panel);
    }

    let magnetic = || section.quadrature(Field::Magnetic);
    let area: f64 = magnetic().map(|(_, area)| area).sum();
    let mean = magnetic().map(|(value, area)| value * area).sum::<Vector3<f64>>() / area;
    let spread =
        (magnetic().map(|(value, area)| (value - mean).norm_squared() * area).sum::<f64>() / area).sqrt();
    if spread > ROUNDING * mean.norm()
        && spread < NEARLY_UNIFORM * mean.norm()
        && !is_negligible(Field::Current)
    {
        panels.push(Panel::new(
            section,
            "Induced field: B less its mean over the slice",
            Field::Magnetic,
            mean,
        ));
    }
    panels
}
