//! What a problem does to its mesh: the layers at its walls, and the sheets in its baffles.

use super::materials::Materials;
use super::problem::{MagneticCondition, Problem, VelocityCondition};
use crate::element::vector::{Vector, norm};
use crate::error::{Error, Result};
use crate::mesh::{ALL, Chosen, Facet, Ladders, Layers, Marks, Mesh, Names};
use crate::parallel::available_memory;
use crate::text::{bytes, count, rounded};

/// The first layer's thickness over the Hartmann layer's, and the most by which a layer outgrows the one before. Both are fitted
/// to the mean velocity in a pipe, from Ha = 10 to 1,000.
const FIRST_SHARE: f64 = 1.0;
const GROWTH: f64 = 4.0;
/// The same over the skin depth of an alternating field.
const SKIN_SHARE: f64 = 0.4;
/// Below this share of the cells that it is cut from, a layer is lost in the solver's rounding.
const THINNEST: f64 = 1e-6;
/// The peak of cutting a mesh and building it.
const BYTES_PER_CELL: f64 = 1200.0;

/// The layers that were cut.
#[derive(Clone, Copy, Debug)]
pub struct Layering {
    pub first: f64,
    pub count: usize,
}

/// The facets of fluid cells on the surfaces `on`. Here `all` is the whole boundary of the fluid, with that against solids. Collective.
fn wet_facets(mesh: &Mesh, fluid: &[bool], on: &Names) -> Result<Vec<Facet>> {
    let chosen = Chosen::surfaces(mesh, on)?;
    let mut facets: Vec<Facet> = mesh.facets().filter(|&facet| chosen.has_facet(mesh, facet)).collect();
    if on.names.iter().any(|name| name == ALL) {
        facets.extend(mesh.shared_facets().filter(|[a, b]| fluid[a.cell] != fluid[b.cell]).flatten());
    }
    facets.retain(|facet| fluid[facet.cell]);
    Ok(facets)
}

/// The first layer that fits the strongest field on some `facets`, up to the time `end`. Collective.
fn fitting_first(mesh: &Mesh, problem: &Problem, facets: &[Facet], end: f64, on: &Names) -> Result<f64> {
    let own = facets.iter().filter(|facet| facet.cell < mesh.owned_cells);
    let centres: Vec<Vector> = own.map(|&facet| mesh.centre(facet)).collect();
    let fields = mesh.comm.agree(problem.foreseen_fields(&centres, end))?;
    let of_field = FIRST_SHARE
        / problem.physics.steepness(mesh.comm.max(fields.into_iter().map(norm).fold(0.0, f64::max)));
    let skin = problem
        .alternating
        .as_ref()
        .map(|alternating| alternating.skin_depth(problem.physics.resistivity, 1.0));
    let first = skin.map_or(of_field, |depth| of_field.min(SKIN_SHARE * depth));
    if !first.is_normal() {
        return Err(Error::input(format!(
            "{}: there is no Hartmann layer here to fit, for want of a field, a viscosity or a resistivity. Give the first layer's \
             thickness as mesh.layers.first",
            on.origin
        )));
    }
    // Rounded, so that every machine makes the same mesh.
    Ok(rounded(first, 2).parse().expect("it is a number"))
}

/// The fewest layers that fill a `depth`, from the `first` on.
fn fitting_count(first: f64, depth: f64) -> usize {
    let ends = std::iter::successors(Some(first), |end| Some(end * GROWTH + first));
    1 + ends.take_while(|&end| end < depth).count()
}

/// Cuts the `wanted` layers on the fluid's side of their walls, for a run to the time `end`. Collective.
pub fn cut_layers(mesh: Mesh, problem: &Problem, wanted: &Layers, end: f64) -> Result<(Mesh, Layering)> {
    let (comm, on) = (mesh.comm, &wanted.on);
    let fluid = Materials::new(&mesh, problem)?.fluid;
    for name in &on.names {
        let alone = Names { names: vec![name.clone()], ..on.clone() };
        if !comm.any(!wet_facets(&mesh, &fluid, &alone)?.is_empty()) {
            return Err(Error::input(format!(
                "{}: no fluid touches {name:?}, so it has no boundary layer. Name walls of the fluid",
                on.origin
            )));
        }
    }
    let wall = wet_facets(&mesh, &fluid, on)?;
    let first = wanted.first.map_or_else(|| fitting_first(&mesh, problem, &wall, end, on), Ok)?;
    let [marked, within] = [Marks::of_facets(&mesh, &wall), Marks::of_cells(&mesh, &fluid)];
    let mesh = mesh.without_chords(&marked, &within);

    let fluid = Materials::new(&mesh, problem)?.fluid;
    let wall = wet_facets(&mesh, &fluid, on)?;
    let ladders = Ladders::new(mesh, &fluid, &wall);
    let depth = ladders.typical_depth();
    if first < THINNEST * depth {
        return Err(Error::input(format!(
            "{}: a first layer of {} is too thin for cells that are {} deep: the limit is {THINNEST:e} of that. Give a thicker \
             mesh.layers.first, or refine the mesh",
            on.origin,
            rounded(first, 3),
            rounded(depth, 3)
        )));
    }
    let layers = wanted.count.unwrap_or_else(|| fitting_count(first, depth));
    let cells = ladders.cells(layers.max(2));
    let available = available_memory(comm)?;
    if BYTES_PER_CELL * cells > available {
        return Err(Error::input(format!(
            "{}: {layers} layers make {} cells, which alone need about {} of memory, and these ranks have {}. Use more nodes, a \
             coarser mesh or a lower mesh.layers.count",
            on.origin,
            count(cells),
            bytes(BYTES_PER_CELL * cells),
            bytes(available)
        )));
    }
    let mut mesh = ladders.cut(first, layers)?;
    mesh.outline.layered = on.names.clone();
    Ok((mesh, Layering { first, count: layers }))
}

/// For each boundary entry: its names, and its key if a baffle cannot have that condition.
fn entries(problem: &Problem) -> impl Iterator<Item = (&Names, Option<&'static str>)> {
    let velocity = problem.velocity_walls.iter().map(|wall| {
        let sticks = matches!(&wall.condition, VelocityCondition::Given(formula) if formula.is_zero());
        (&wall.on, (!sticks).then_some("velocity"))
    });
    let magnetic = problem.magnetic_walls.iter().skip(problem.has_insulators().into()).map(|wall| {
        let fits = match &wall.condition {
            MagneticCondition::ThinWall { outside, .. } => outside.is_zero(),
            other => matches!(other, MagneticCondition::Conducting),
        };
        (&wall.on, (!fits).then_some("magnetic"))
    });
    let heat = problem.heat.iter().flat_map(|heat| &heat.walls).map(|wall| (&wall.on, Some("temperature")));
    velocity.chain(magnetic).chain(heat)
}

/// The facets inside the `fluid` that boundary entries name, if any rank has one. Collective.
fn baffles(mesh: &Mesh, problem: &Problem, fluid: &[bool]) -> Result<Option<Vec<Facet>>> {
    let mut facets = Vec::new();
    for (on, unfit) in entries(problem) {
        let chosen = Chosen::interior(mesh, on)?;
        let immersed = mesh.immersed(fluid, |facet| chosen.has_facet(mesh, facet));
        if let Some(key) = unfit.filter(|_| mesh.comm.any(!immersed.is_empty())) {
            return Err(Error::input(format!(
                "{}: names a surface inside the fluid, which cannot have this `{key}`. Such a baffle takes velocity = \"no-slip\", and \
                 magnetic = \"conducting\" or a conductance above 0, and heat passes through it. For an insulator or any other wall, cut a thin gap into the mesh there",
                on.origin
            )));
        }
        facets.extend(immersed);
    }
    facets.sort_unstable();
    facets.dedup();
    Ok(mesh.comm.any(!facets.is_empty()).then_some(facets))
}

/// Puts a sheet into each surface inside the fluid that a boundary entry names. `origin` says where the user chose the mesh.
/// Collective.
pub fn add_sheets(mesh: Mesh, problem: &Problem, origin: &str) -> Result<Mesh> {
    let sizes = mesh.surface_sizes();
    if sizes.iter().all(|(_, [exterior, interior])| *exterior > 0 || *interior == 0) {
        return Ok(mesh);
    }
    let fluid = Materials::new(&mesh, problem)?.fluid;
    let Some(facets) = baffles(&mesh, problem, &fluid)? else { return Ok(mesh) };
    let mesh = mesh.untangled(&fluid, &facets);
    let fluid = Materials::new(&mesh, problem)?.fluid;
    let facets = baffles(&mesh, problem, &fluid)?.unwrap_or_default();
    mesh.with_sheets(&fluid, &facets).map_err(|place| {
        Error::input(format!(
            "{origin}: a baffle ends at {place} on solids that touch each other only along an edge. Join those solids there, or part them"
        ))
    })
}

/// A warning for each entry whose surfaces reach from the boundary into the `fluid`, where they are no baffles. Collective.
pub fn dropped_baffles(mesh: &Mesh, problem: &Problem, fluid: &[bool]) -> Vec<String> {
    if mesh.surface_sizes().iter().all(|(_, [_, interior])| *interior == 0) {
        return Vec::new();
    }
    let is_dropped = |on: &&Names| {
        let immersed = Chosen::surfaces(mesh, on)
            .map(|chosen| mesh.immersed(fluid, |facet| chosen.has_facet(mesh, facet)));
        mesh.comm.any(immersed.is_ok_and(|facets| !facets.is_empty()))
    };
    let warning = |on: &Names| {
        format!(
            "{}: these surfaces have facets inside the fluid as well as on the boundary, and those inside are no wall. For a baffle, \
             put them in a group of their own and name that; otherwise take them out of the group",
            on.origin
        )
    };
    let mut warnings: Vec<String> =
        entries(problem).map(|(on, _)| on).filter(is_dropped).map(warning).collect();
    warnings.sort();
    warnings.dedup();
    warnings
}
