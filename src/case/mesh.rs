//! `[mesh]`: a box or a file.

use std::path::Path;

use crate::case::keys::{self, Periodic};
use crate::case::path::locate;
use crate::case::scope::{Range, Scope};
use crate::case::values::{OneOrMany, Real};
use crate::error::Result;
use crate::mesh::{BoxMesh, MeshSource, Shape};

const MAX_CELLS: f64 = (1u64 << 40) as f64;

/// With fewer, distinct edges would join the same two identified vertices.
const MIN_PERIODIC_BRICKS: usize = 3;

/// The thinnest brick, relative to its coordinates, whose width keeps a few digits.
const MIN_RELATIVE_WIDTH: f64 = 1e-12;

const SCALES: std::ops::RangeInclusive<f64> = 1e-12..=1e12;

const AXES: [&str; 3] = ["x", "y", "z"];

/// `folder` is the case file's. A mesh file need not exist.
pub fn resolve(scope: &Scope, mesh: &mut keys::Mesh, folder: &Path) -> Result<MeshSource> {
    for key in ["mesh.cells", "mesh.min", "mesh.max", "mesh.stretch"] {
        scope.exclusive("mesh.file", key, &format!("Only a box takes {key}: remove one of the two"))?;
    }
    scope.exclusive(
        "mesh.cells",
        "mesh.scale",
        "Only a file takes mesh.scale: give a box's size as mesh.max",
    )?;
    let (key, shape, coarse_cells) = if let Some(file) = &mut mesh.file {
        let path = locate(scope, "mesh.file", "a Gmsh or XDMF file", file, folder)?;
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
        ("mesh.file", Shape::File { path, periodic, scale }, 1.0)
    } else if let Some(cells) = mesh.cells.clone() {
        let simplices = if cells.len() == 2 { 2.0 } else { 6.0 };
        let count = simplices * cells.iter().map(|&bricks| bricks as f64).product::<f64>();
        check_count(scope, "mesh.cells", count)?;
        ("mesh.cells", Shape::Box(resolve_box(scope, mesh, &cells)?), count)
    } else {
        return Err(scope.error("mesh", "needs `cells` for a box, as in cells = [8, 8, 8], or a `file`"));
    };
    let children = 2f64.powi(scope.dim.unwrap_or(2) as i32);
    check_count(scope, "mesh.refine", coarse_cells * children.powi(mesh.refine as i32))?;
    Ok(MeshSource { shape, refine: mesh.refine, origin: scope.origin(key) })
}

fn check_count(scope: &Scope, key: &str, cells: f64) -> Result<()> {
    if cells > MAX_CELLS {
        return Err(
            scope.error(key, format!("gives at least {cells:.1e} cells, and the limit is 2^40. Lower it"))
        );
    }
    Ok(())
}

fn resolve_box(scope: &Scope, mesh: &mut keys::Mesh, bricks: &[usize]) -> Result<BoxMesh> {
    let dim = bricks.len();
    let corner = |value| move || vec![Real::Number(value); dim];
    let stretch = match mesh.stretch.get_or_insert(OneOrMany::One(Real::Number(0.0))) {
        OneOrMany::One(value) => {
            let stretch = scope.real("mesh.stretch", value, Range::NonNegative)?;
            std::array::from_fn(|axis| if axis < dim { stretch } else { 0.0 })
        }
        OneOrMany::Many(values) => scope.per_axis("mesh.stretch", values, Range::NonNegative)?,
    };
    let shape = BoxMesh {
        dim,
        cells: std::array::from_fn(|axis| bricks.get(axis).copied().unwrap_or(1)),
        min: scope.per_axis("mesh.min", mesh.min.get_or_insert_with(corner(0.0)), Range::Finite)?,
        max: scope.per_axis("mesh.max", mesh.max.get_or_insert_with(corner(1.0)), Range::Finite)?,
        stretch,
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
        return Err(scope.error("mesh.cells", message));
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
