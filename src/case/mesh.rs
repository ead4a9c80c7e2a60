//! `[mesh]`: a box or a file.

use std::path::Path;

use crate::case::document::Origin;
use crate::case::grading;
use crate::case::keys::{self, Periodic};
use crate::case::path::locate;
use crate::case::scope::{Range, Scope};
use crate::case::values::{OneOrMany, Real};
use crate::error::Result;
use crate::mesh::{BoxMesh, Layers, MeshSource, Shape, is_built_in};
use crate::mhd::problem::Problem;

const MAX_CELLS: f64 = (1u64 << 40) as f64;

/// With fewer, distinct edges would join the same two identified vertices.
const MIN_PERIODIC_BRICKS: usize = 3;

/// The thinnest brick, relative to its coordinates, whose width keeps a few digits.
const MIN_RELATIVE_WIDTH: f64 = 1e-12;

/// So many numbers fit a case file.
const MOST_RESAMPLED: usize = 10_000;

const SCALES: std::ops::RangeInclusive<f64> = 1e-12..=1e12;

const AXES: [&str; 3] = ["x", "y", "z"];

/// The stretch that `grade` chooses, unless a constant has this name.
const AUTO: &str = "auto";

/// Of a box.
pub fn dimension(mesh: &keys::Mesh) -> Option<usize> {
    let listed = mesh.x.as_ref().and(mesh.y.as_ref()).map(|_| 2 + usize::from(mesh.z.is_some()));
    mesh.cells.as_ref().map(Vec::len).or(listed)
}

/// `folder` is the case file's. A mesh file need not exist.
pub fn resolve(scope: &Scope, mesh: &mut keys::Mesh, folder: &Path) -> Result<MeshSource> {
    for key in ["mesh.cells", "mesh.min", "mesh.max", "mesh.stretch", "mesh.x", "mesh.y", "mesh.z"] {
        scope.exclusive("mesh.file", key, &format!("Only a box takes {key}: remove one of the two"))?;
    }
    for key in ["mesh.cells", "mesh.x"] {
        scope.exclusive(key, "mesh.scale", "Only a file takes mesh.scale: give a box's size as mesh.max")?;
    }
    let (key, shape, coarse_cells) = if let Some(file) = &mut mesh.file {
        let path = match is_built_in(Path::new(file)) {
            true => file.as_str().into(),
            false => locate(scope, "mesh.file", "a mesh file", file, folder)?,
        };
        *file = path.to_string_lossy().into_owned();
        let Periodic::Switch(periodic) = mesh.periodic else {
            return Err(scope.error(
                "mesh.periodic",
                "only a box takes axes. Write true to use the file's $Periodic section",
            ));
        };
        let scale = scope.real_or("mesh.scale", &mut mesh.scale, 1.0, Range::Positive)?;
        if !SCALES.contains(&scale) {
            return Err(scope.error(
                "mesh.scale",
                format!("must lie in {SCALES:?}, not {scale:?}. For millimetres, write 0.001"),
            ));
        }
        mesh.curved.get_or_insert(true);
        ("mesh.file", Shape::File { path, periodic, scale }, 1.0)
    } else if let Some(dim) = dimension(mesh) {
        let key = if mesh.cells.is_some() { "mesh.cells" } else { "mesh.x" };
        let cells = mesh.cells.as_deref().unwrap_or_default();
        let nodes = [
            nodes(scope, 0, &mut mesh.x, cells)?,
            nodes(scope, 1, &mut mesh.y, cells)?,
            nodes(scope, 2, &mut mesh.z, cells)?,
        ];
        let given = |axis: usize| mesh.cells.as_ref().map_or(0, |cells| cells[axis]);
        let cells: Vec<usize> =
            (0..dim).map(|axis| nodes[axis].len().checked_sub(1).unwrap_or_else(|| given(axis))).collect();
        let simplices = if cells.len() == 2 { 2.0 } else { 6.0 };
        let count = simplices * cells.iter().map(|&bricks| bricks as f64).product::<f64>();
        check_count(scope, key, count)?;
        (key, Shape::Box(resolve_box(scope, mesh, &cells, nodes)?), count)
    } else {
        return Err(scope.error(
            "mesh",
            "needs `cells` for a box, as in cells = [8, 8, 8], or the nodes along all its axes, or a `file`",
        ));
    };
    let children = 2f64.powi(scope.dim.unwrap_or(2) as i32);
    check_count(scope, "mesh.refine", coarse_cells * children.powi(mesh.refine as i32))?;
    Ok(MeshSource {
        shape,
        curved: mesh.curved.unwrap_or(true),
        refine: mesh.refine,
        layers: mesh.layers.as_ref().map(|keys| layers(scope, keys)).transpose()?,
        origin: scope.origin(key),
    })
}

fn layers(scope: &Scope, keys: &keys::Layers) -> Result<Layers> {
    Ok(Layers {
        on: scope.names("mesh.layers.on", &keys.on)?,
        first: scope.optional_real("mesh.layers.first", &keys.first, Range::Positive)?,
        count: keys.count,
    })
}

fn check_count(scope: &Scope, key: &str, cells: f64) -> Result<()> {
    if cells > MAX_CELLS {
        return Err(
            scope.error(key, format!("gives at least {cells:.1e} cells, and the limit is 2^40. Lower it"))
        );
    }
    Ok(())
}

/// `mesh.x` or its like; none if it is not given. A file's are resampled for the `cells` that `--set` asks for.
fn nodes(scope: &Scope, axis: usize, given: &mut Option<Vec<Real>>, cells: &[usize]) -> Result<Vec<f64>> {
    let key = format!("mesh.{}", AXES[axis]);
    let Some(given) = given else { return Ok(Vec::new()) };
    if Some(axis) == scope.dim {
        return Err(scope.error(&key, "a 2D box has no z axis. Give mesh.cells three entries"));
    }
    let number = |(index, value): (usize, &Real)| scope.real(&format!("{key}.{index}"), value, Range::Finite);
    let nodes = given.iter().enumerate().map(number).collect::<Result<Vec<f64>>>()?;
    let [first, .., last] = nodes[..] else {
        return Err(scope.error(&key, "needs at least the two ends of the box"));
    };
    let least = MIN_RELATIVE_WIDTH * first.abs().max(last.abs());
    if let Some(pair) = nodes.windows(2).find(|pair| pair[1] - pair[0] <= least) {
        return Err(scope.error(&key, format!("must ascend, but {:?} is followed by {:?}", pair[0], pair[1])));
    }
    let is_set = |key: &str| matches!(scope.root.origin_of(key), Origin::Set(_));
    let Some(&bricks) = cells.get(axis).filter(|_| is_set("mesh.cells") && !is_set(&key)) else {
        return Ok(nodes);
    };
    if bricks > MOST_RESAMPLED {
        return Err(scope.error(
            "mesh.cells",
            format!("{key} can be resampled for up to {MOST_RESAMPLED} bricks. Use fewer"),
        ));
    }
    let line = BoxMesh {
        cells: [bricks; 3],
        max: [last; 3],
        nodes: [nodes, Vec::new(), Vec::new()],
        ..BoxMesh::default()
    };
    let nodes: Vec<f64> = (0..=bricks).map(|index| line.coordinate(0, index)).collect();
    *given = nodes.iter().copied().map(Real::Number).collect();
    Ok(nodes)
}

/// For each axis: the key of its stretch, and the value unless that is "auto".
fn stretches<'a>(scope: &Scope, given: &'a OneOrMany<Real>, dim: usize) -> Vec<(String, Option<&'a Real>)> {
    let is_auto = |value: &Real| matches!(value, Real::Formula(text) if text == AUTO && !scope.defines(AUTO));
    let of_axis = |axis: usize| match given {
        OneOrMany::One(value) => Some(("mesh.stretch".to_owned(), value)),
        OneOrMany::Many(values) => Some((format!("mesh.stretch.{axis}"), values.get(axis)?)),
    };
    (0..dim)
        .filter_map(of_axis)
        .map(|(key, value)| (key, Some(value).filter(|value| !is_auto(value))))
        .collect()
}

/// Sets the stretches of a box that are "auto", for a `problem` that runs to the time `end`. They are written back, so
/// that the record of the case has this mesh for any end.
pub fn grade(
    scope: &Scope,
    mesh: &mut keys::Mesh,
    problem: &Problem,
    end: f64,
    shape: &mut Shape,
) -> Result<()> {
    let (Shape::Box(shape), Some(given)) = (shape, &mut mesh.stretch) else { return Ok(()) };
    for (axis, (key, _)) in
        stretches(scope, given, shape.dim).into_iter().enumerate().filter(|(_, (_, value))| value.is_none())
    {
        if problem.regions.iter().any(|region| region.solid == Some(true)) {
            return Err(scope.error(&key, "\"auto\" grades towards the box's sides, but solid regions put the walls inside. List the nodes as mesh.x, mesh.y and mesh.z"));
        }
        shape.stretch[axis] = grading::stretch(shape, axis, problem, end)?;
    }
    if stretches(scope, given, shape.dim).iter().any(|(_, value)| value.is_none()) {
        *given = OneOrMany::Many(shape.stretch[..shape.dim].iter().copied().map(Real::Number).collect());
    }
    Ok(())
}

fn resolve_box(
    scope: &Scope,
    mesh: &mut keys::Mesh,
    bricks: &[usize],
    nodes: [Vec<f64>; 3],
) -> Result<BoxMesh> {
    let dim = bricks.len();
    let corner = |value| move || vec![Real::Number(value); dim];
    let given = mesh.stretch.get_or_insert(OneOrMany::One(Real::Number(0.0)));
    if let OneOrMany::Many(values) = given {
        scope.check_length("mesh.stretch", values.len())?;
    }
    let mut stretch = [0.0; 3];
    for (axis, (key, value)) in stretches(scope, given, dim).into_iter().enumerate() {
        stretch[axis] = value.map_or(Ok(0.0), |value| scope.real(&key, value, Range::NonNegative))?;
    }
    let min = scope.per_axis("mesh.min", mesh.min.get_or_insert_with(corner(0.0)), Range::Finite)?;
    let max = scope.per_axis("mesh.max", mesh.max.get_or_insert_with(corner(1.0)), Range::Finite)?;
    let shape = BoxMesh {
        dim,
        cells: std::array::from_fn(|axis| bricks.get(axis).copied().unwrap_or(1)),
        min: std::array::from_fn(|axis| *nodes[axis].first().unwrap_or(&min[axis])),
        max: std::array::from_fn(|axis| *nodes[axis].last().unwrap_or(&max[axis])),
        stretch,
        nodes,
        periodic: std::array::from_fn(|axis| match &mesh.periodic {
            Periodic::Switch(all) => *all && axis < dim,
            Periodic::Axes(axes) => axes.as_slice().iter().any(|&named| named as usize == axis),
        }),
    };
    if dim == 2 && shape.periodic[2] {
        return Err(scope.error("mesh.periodic", "a 2D box has no z axis. Use \"x\" or \"y\""));
    }
    (0..dim).try_for_each(|axis| check_axis(scope, &shape, axis))?;
    Ok(shape)
}

fn check_axis(scope: &Scope, shape: &BoxMesh, axis: usize) -> Result<()> {
    let (name, bricks, min, max) = (AXES[axis], shape.cells[axis], shape.min[axis], shape.max[axis]);
    let corner = if scope.has("mesh.max") { "mesh.max" } else { "mesh.min" };
    if !(max > min && (max - min).is_finite()) {
        let message = format!(
            "along {name} the box runs from {min:?} to {max:?}. Put mesh.max a finite way above mesh.min"
        );
        return Err(scope.error(corner, message));
    }
    if shape.periodic[axis] && bricks < MIN_PERIODIC_BRICKS {
        let message =
            format!("the periodic axis {name} needs at least {MIN_PERIODIC_BRICKS} bricks, not {bricks}");
        return Err(scope.error(
            &if shape.nodes[axis].is_empty() { "mesh.cells".into() } else { format!("mesh.{name}") },
            message,
        ));
    }
    // Widths as fractions of the box's. Stretching leaves the thinnest brick at the wall.
    let least = MIN_RELATIVE_WIDTH * min.abs().max(max.abs()) / (max - min);
    let uniform = 1.0 / bricks as f64;
    if uniform < least {
        let message = format!(
            "along {name} the bricks are too thin for double precision. Centre the box, or use fewer"
        );
        return Err(scope.error(corner, message));
    }
    let s = shape.stretch[axis];
    if s > 0.0 && shape.coordinate(axis, 1) - min < least * (max - min) {
        let message =
            format!("{s:?} flattens the bricks at the {name} walls to nothing. Usual values are 1 to 5");
        return Err(scope.error("mesh.stretch", message));
    }
    Ok(())
}
