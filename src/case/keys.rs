//! A case file's keys as the user writes them. The doc comments are the schema's descriptions.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::case::values::{Name, OneOrMany, Real, Vector};
use crate::mhd::problem::{Model, Scheme};
use crate::solver::settings::{DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE, OperatorKind, PreconditionerKind};

/// The latest version of the format.
pub const VERSION: u32 = 1;

/// A problem in incompressible magnetohydrodynamics, and how to solve it.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "alfven case")]
pub struct CaseFile {
    /// The version of the case format.
    #[serde(default = "version")]
    #[schemars(range(min = 1, max = VERSION))]
    pub version: u32,
    /// Names for use in formulas. Each is a number or a formula of other constants, in any order.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub constants: BTreeMap<String, Real>,
    /// Names for formulas in x, y, z and t. An array is a vector, whose name in quotes can stand for a whole vector, and
    /// whose components are NAME_x, NAME_y and NAME_z.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub formulas: BTreeMap<String, OneOrMany<Real>>,
    /// A box, given by `cells`, or a mesh `file`.
    pub mesh: Mesh,
    /// The coefficients: viscosity, lorentz, resistivity and induction; or Re, Rm and S or Sc; or, in SI
    /// units, density, dynamic_viscosity and conductivity. The inductionless model also takes Re and Ha.
    pub physics: Physics,
    /// The finite elements.
    #[serde(default)]
    pub elements: Elements,
    /// The time stepping: `step` and `end`, or the scheme steady.
    pub time: Time,
    /// The fields at t = 0.
    #[serde(default)]
    pub initial: Initial,
    /// The field of magnets outside, whose parts add up; and a flow that is given.
    pub applied: Option<Applied>,
    /// A field that alternates far faster than the flow changes. Its mean force and heat act on the fluid.
    pub alternating: Option<Alternating>,
    /// Adds a temperature, which the flow carries and which may drive it.
    pub heat: Option<Heat>,
    /// The right-hand sides.
    #[serde(default)]
    pub source: Source,
    /// Boundary conditions. Later entries override earlier ones key by key. Where given values meet,
    /// the later sets the shared nodes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub boundary: Vec<Boundary>,
    /// Solid parts, and parts of another material. Later entries override earlier ones key by key.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub region: Vec<Region>,
    /// A known solution, to measure errors against.
    pub exact: Option<Exact>,
    /// The linear solver.
    #[serde(default)]
    pub solver: Solver,
    /// The disturbances that `alfven stability` looks at.
    pub stability: Option<Stability>,
    /// Snapshots of the fields. The default is about 20 a run.
    #[serde(default)]
    pub output: Output,
    /// Checkpoints to restart from. A run that ends or is stopped writes one too.
    #[serde(default)]
    pub checkpoint: Checkpoint,
    /// Points at which to record the fields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probe: Vec<Probe>,
    /// Straight lines along which to record the fields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub line: Vec<Line>,
    /// Boundaries through which to record the flow rate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flow_rate: Vec<Surface>,
    /// Boundaries on which to record the force and the torque.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub force: Vec<Force>,
    /// Surfaces or planes on which to record the flow rate, the current, the heat flow, and the mean pressure, potential and temperature.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub section: Vec<Section>,
    /// Formulas in the fields, of which to record the integral and the range.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub integral: Vec<Integral>,
}

fn version() -> u32 {
    VERSION
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mesh {
    /// A box's bricks along each axis. Two or three entries set the dimension.
    #[schemars(length(min = 2, max = 3), inner(range(min = 1)))]
    pub cells: Option<Vec<usize>>,
    /// A box's lowest corner. The default is the origin.
    #[schemars(length(min = 2, max = 3))]
    pub min: Option<Vec<Real>>,
    /// A box's highest corner. The default is 1 on each axis.
    #[schemars(length(min = 2, max = 3))]
    pub max: Option<Vec<Real>>,
    /// Crowds a box's cells towards its walls: ξ in [-1, 1] moves to tanh(sξ)/tanh(s). One s, or one
    /// for each axis. The default, 0, is uniform. "auto" fits the Hartmann and side layers.
    pub stretch: Option<OneOrMany<Real>>,
    /// A box's node coordinates along x, ascending. They take the place of `cells`, `min`, `max` and `stretch` on that axis.
    pub x: Option<Vec<Real>>,
    /// The same along y.
    pub y: Option<Vec<Real>>,
    /// The same along z.
    pub z: Option<Vec<Real>>,
    /// A mesh file or a Gmsh script, relative to the case file.
    pub file: Option<String>,
    /// Multiplies a file's coordinates: 0.001 turns millimetres into metres. The default is 1.
    pub scale: Option<Real>,
    /// A box's periodic axes, or true for all. For a file, true uses its $Periodic section.
    #[serde(default)]
    pub periodic: Periodic,
    /// Uniform refinements. Each halves every edge.
    #[serde(default)]
    #[schemars(range(max = 20))]
    pub refine: u32,
    /// Use a file's nodes of higher order, so that its cells are curved. The default is true.
    pub curved: Option<bool>,
    /// Boundary layers, which are cut into the cells at some walls.
    pub layers: Option<Layers>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Layers {
    /// Names or numbers of walls. `all` is the whole boundary of the fluid, with that against solids.
    pub on: OneOrMany<Name>,
    /// About how thick the layer on the wall is. The default fits the Hartmann layer.
    pub first: Option<Real>,
    /// How many layers each cell at the walls is cut into. The default is the fewest that grow by at most a factor of 4.
    #[schemars(range(min = 1, max = 40))]
    pub count: Option<usize>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Periodic {
    Switch(bool),
    Axes(OneOrMany<Axis>),
}

impl Default for Periodic {
    fn default() -> Self {
        Self::Switch(false)
    }
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    X,
    Y,
    Z,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Physics {
    /// induction solves for the flow and the magnetic field. inductionless solves for the flow and the current, in the
    /// limit of a small Rm. hydrodynamic solves for the flow alone, and needs only Re or the viscosity.
    #[serde(default)]
    pub model: Model,
    /// The components of u and B. The default is the mesh's dimension; 3 adds those along z to a 2D case.
    #[schemars(range(min = 2, max = 3))]
    pub components: Option<usize>,
    /// The kinematic viscosity, in m²/s if the case is in SI units. May be 0.
    pub viscosity: Option<Real>,
    /// The factor on (curl B)×B in the momentum equation. May be 0.
    pub lorentz: Option<Real>,
    /// The factor on curl curl B in the induction equation. May be 0.
    pub resistivity: Option<Real>,
    /// The factor on curl(u×B) in the induction equation. May be 0 only if lorentz is.
    pub induction: Option<Real>,
    /// The Reynolds number: viscosity = 1/Re. May be inf.
    #[serde(rename = "Re")]
    pub reynolds: Option<Real>,
    /// The magnetic Reynolds number: resistivity = 1/Rm, or with Sc, Sc/Rm. May be inf.
    #[serde(rename = "Rm")]
    pub magnetic_reynolds: Option<Real>,
    /// The paper's coupling number, which scales the induction equation too: lorentz = induction = Sc.
    #[serde(rename = "Sc")]
    pub coupling: Option<Real>,
    /// In place of Sc, the coupling number of the usual scaling: lorentz = S, induction = 1 and resistivity = 1/Rm.
    #[serde(rename = "S")]
    pub lorentz_number: Option<Real>,
    /// With Re, for the inductionless model: the Hartmann number of an applied field of 1. The force is (Ha²/Re) J×B.
    #[serde(rename = "Ha")]
    pub hartmann: Option<Real>,
    /// SI: the density in kg/m³.
    pub density: Option<Real>,
    /// SI: the dynamic viscosity in Pa s, in place of `viscosity`.
    pub dynamic_viscosity: Option<Real>,
    /// SI: the electrical conductivity in S/m. May be inf.
    pub conductivity: Option<Real>,
    /// SI: the magnetic permeability in H/m. The default is 4e-7*pi.
    pub permeability: Option<Real>,
    /// The angular velocity of the frame, which adds the Coriolis force -2Ω×u. In 2D it is a number, for a rotation about z.
    pub rotation: Option<OneOrMany<Real>>,
    /// The reference length of the dimensionless numbers and of thin walls' conductance ratios.
    pub length: Option<Real>,
    /// The reference speed of the dimensionless numbers.
    pub velocity: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Elements {
    /// The degree of the velocity. The pressure's is one lower.
    #[schemars(range(min = 2, max = 4))]
    pub velocity: usize,
    /// The order of the first-kind Nédélec elements for B.
    #[schemars(range(min = 1, max = 3))]
    pub magnetic: usize,
}

impl Default for Elements {
    fn default() -> Self {
        Self { velocity: 2, magnetic: 2 }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    /// The time-stepping scheme, or steady to solve for the steady state. The default is gao-qiu for the induction model, and otherwise bdf2.
    pub scheme: Option<Scheme>,
    /// Converge each step's nonlinear terms by Newton's method, in place of freezing u and B. The default is false
    /// for the induction model, and otherwise true.
    pub implicit: Option<bool>,
    /// The time step, or the first of adaptive ones. Every scheme but steady requires it.
    pub step: Option<Real>,
    /// The final time. It may be 0, and need not be a multiple of the step. Every scheme but steady requires it.
    pub end: Option<Real>,
    /// Stop when the relative change in a step falls below this. The default, 0, is off; for the steady scheme it
    /// stands for 1e-6.
    pub steady_tolerance: Option<Real>,
    /// Choose the steps from an error estimate: true, or a table of bounds.
    #[serde(default)]
    pub adaptive: Adaptive,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Adaptive {
    Switch(bool),
    Bounds(StepBounds),
}

impl Default for Adaptive {
    fn default() -> Self {
        Self::Switch(false)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StepBounds {
    /// The error allowed in one step, relative to the solution.
    pub tolerance: Real,
    /// The shortest step. The default is step/1000.
    pub min_step: Option<Real>,
    /// The longest step. The default is end/10, but at least step.
    pub max_step: Option<Real>,
}

impl Default for StepBounds {
    fn default() -> Self {
        Self { tolerance: Real::Number(1e-3), min_step: None, max_step: None }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Initial {
    /// The velocity.
    pub u: Vector,
    /// The magnetic field, but for that of [applied].
    #[serde(rename = "B")]
    pub magnetic: Vector,
    /// The temperature. The default is heat.reference.
    #[serde(rename = "T")]
    pub temperature: Option<Real>,
    /// The output folder of another run, whose last state this one starts from. It may have another mesh, model or
    /// degree. The path is relative to the case file.
    pub from: Option<String>,
    /// With `from`, the folder of `alfven stability`: the number of a mode, whose real part is added to that steady state.
    #[schemars(range(min = 1))]
    pub mode: Option<usize>,
    /// The root mean square of that mode's leading field.
    pub amplitude: Option<Real>,
    /// Project u onto discretely solenoidal fields with the boundary values at t = 0.
    pub project: bool,
}

impl Default for Initial {
    fn default() -> Self {
        Self {
            u: Vector::default(),
            magnetic: Vector::default(),
            temperature: None,
            from: None,
            mode: None,
            amplitude: None,
            project: true,
        }
    }
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Source {
    /// The body force: per unit mass, or in N/m³ if the case is in SI units.
    pub f: Vector,
    /// The source of the induction equation.
    pub g: Vector,
    /// Along the periodic axes, a uniform force holds the fluid's mean velocity at this. It may depend on t.
    pub mean_velocity: Option<Vector>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Heat {
    /// The thermal diffusivity, in m²/s if the case is in SI units. May be 0.
    pub diffusivity: Option<Real>,
    /// In place of `diffusivity`: the thermal conductivity, in W/(m K) if the case is in SI units.
    pub conductivity: Option<Real>,
    /// The specific heat, in J/(kg K) if the case is in SI units. Otherwise the default is 1.
    pub capacity: Option<Real>,
    /// The force per unit mass is this vector of formulas times (T - reference). Without it, T does not act on the flow.
    pub buoyancy: Option<Vector>,
    /// In place of `buoyancy`, which is then -expansion × gravity: the fluid's relative expansion per degree.
    pub expansion: Option<Real>,
    /// The acceleration of gravity, as a vector of formulas.
    pub gravity: Option<Vector>,
    /// The temperature at which there is no buoyancy. The default is 0.
    pub reference: Option<Real>,
    /// The heat that is released per unit volume, in W/m³ if the case is in SI units. Without `capacity`, it is a rate of temperature.
    pub source: Option<Real>,
    /// Add the heat of the electric currents. The default is true with [alternating], and otherwise false.
    pub joule: Option<bool>,
    /// For a periodic duct: the temperature's mean gradient along it, or "auto" for the one that carries off all the heat. T is
    /// then what is left without that rise.
    pub gradient: Option<OneOrMany<Real>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Applied {
    /// The field as formulas, which may depend on t.
    #[serde(rename = "B")]
    pub magnetic: Option<Vector>,
    /// A CSV table of the field on a grid, relative to the case file. It has one to three of the columns x, y and z, and any
    /// of B_x, B_y and B_z.
    pub file: Option<String>,
    /// A velocity that is given, and not solved for. It may depend on t.
    pub u: Option<Vector>,
    /// Wires that carry a current.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coil: Vec<Coil>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Alternating {
    /// The frequency f, in Hz if the case is in SI units.
    pub frequency: Real,
    /// The field's part that goes as cos(2πft), as formulas in x, y and z.
    pub cos: Option<Vector>,
    /// The part that goes as sin(2πft).
    pub sin: Option<Vector>,
    /// A CSV table of the part in cos(2πft), as applied.file is.
    pub cos_file: Option<String>,
    /// The same for sin(2πft).
    pub sin_file: Option<String>,
    /// Wires whose current is `current` times cos(2πft - `phase`).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coil: Vec<Coil>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Coil {
    /// The current times the number of turns, in A if the case is in SI units. It may depend on t.
    pub current: Real,
    /// In [alternating]: the angle by which the current lags, in degrees.
    pub phase: Option<Real>,
    /// A loop's radius.
    pub radius: Option<Real>,
    /// A loop's centre. The default is the origin.
    #[schemars(length(min = 2, max = 3))]
    pub centre: Option<Vec<Real>>,
    /// The direction of a loop's field at its centre, for a positive current. The default is the last axis.
    #[schemars(length(min = 2, max = 3))]
    pub normal: Option<Vec<Real>>,
    /// In place of a loop: the corners of a polyline, along which the current runs. Repeat the first to close it.
    pub points: Option<Vec<Vec<Real>>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Boundary {
    /// Names or numbers of boundaries, or of baffles inside the fluid. `all` is the whole boundary.
    pub on: OneOrMany<Name>,
    /// The kind of wall, the velocity on it, or a table with a pressure or a flow rate. Where no entry sets it, it is no-slip.
    pub velocity: Option<Velocity>,
    /// The kind of wall, a vector whose tangential part is imposed, or the table of a thin wall or an electrode. Where no
    /// entry sets it, it is conducting.
    pub magnetic: Option<Magnetic>,
    /// The temperature as a formula, "adiabatic", or a table with a flux or a transfer coefficient. Where no entry sets it, it is
    /// adiabatic.
    pub temperature: Option<Temperature>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Temperature {
    Given(Real),
    Table(HeatExchange),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HeatExchange {
    /// The heat that enters per unit area, in W/m² if the case is in SI units.
    pub flux: Option<Real>,
    /// In place of `flux`: this number times (ambient - T) enters. It is in W/(m² K) if the case is in SI units.
    pub transfer: Option<Real>,
    /// The temperature outside.
    pub ambient: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Velocity {
    Kind(VelocityKind),
    // Before the table, since serde would also read an array as a struct.
    Given(Vector),
    Table(Opening),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Opening {
    /// An open boundary at this pressure, in Pa if the case is in SI units.
    pub pressure: Option<Real>,
    /// An inlet through which this volume enters per unit time, as developed flow. It may depend on t.
    pub flow_rate: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum VelocityKind {
    NoSlip,
    Slip,
    StressFree,
    Outflow,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Magnetic {
    Kind(MagneticKind),
    Given(Vector),
    Table(MagneticTable),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MagneticKind {
    Conducting,
    Insulating,
    PseudoVacuum,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MagneticTable {
    /// A thin wall's conductivity times its thickness, over the fluid's conductivity times
    /// physics.length. 0 insulates, and inf conducts perfectly.
    pub conductance: Option<Real>,
    /// The field outside a thin wall, but for that of [applied]. The default is an insulator there.
    pub outside: Option<Vector>,
    /// An electrode at this potential, in V if the case is in SI units. It may depend on t.
    pub potential: Option<Real>,
    /// An electrode through which this current enters, in A if the case is in SI units. It may depend on t.
    pub current: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// Names or numbers of the mesh's regions.
    pub on: Option<OneOrMany<Name>>,
    /// In place of `on`: the cells at whose centroid this formula is not zero.
    #[serde(rename = "where")]
    pub condition: Option<Real>,
    /// No flow in these cells, and no slip on their faces. Insulators and permeable regions are always solid.
    pub solid: Option<bool>,
    /// The factor on curl curl B in these cells, or inf for an insulator. Not for cases in SI units.
    pub resistivity: Option<Real>,
    /// SI: the electrical conductivity of these cells in S/m, or 0 for an insulator.
    pub conductivity: Option<Real>,
    /// A solid's magnetic permeability: in H/m if the case is in SI units, and otherwise over the fluid's.
    pub permeability: Option<Real>,
    /// The thermal properties of these cells. Those left out are the fluid's.
    pub heat: Option<RegionHeat>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RegionHeat {
    /// The thermal diffusivity, in m²/s if the case is in SI units.
    pub diffusivity: Option<Real>,
    /// In place of `diffusivity`: the thermal conductivity, in W/(m K) if the case is in SI units.
    pub conductivity: Option<Real>,
    /// A solid's specific heat, in J/(kg K) if the case is in SI units.
    pub capacity: Option<Real>,
    /// A solid's density, in kg/m³ if the case is in SI units, and otherwise over the fluid's.
    pub density: Option<Real>,
    /// It takes the place of heat.source in these cells.
    pub source: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exact {
    /// The velocity.
    pub u: Option<Vector>,
    /// The pressure, in Pa if the case is in SI units.
    pub p: Option<Real>,
    /// The magnetic field, with the applied one.
    #[serde(rename = "B")]
    pub magnetic: Option<Vector>,
    /// The temperature.
    #[serde(rename = "T")]
    pub temperature: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Solver {
    /// The relative tolerance of each linear solve.
    pub tolerance: Real,
    /// A solve that needs more outer iterations than this fails.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub max_iterations: usize,
    /// matrix-free is the fast path. assembled makes every block a PETSc matrix, so that any PETSc
    /// option applies.
    pub operator: OperatorKind,
    /// auto chooses among incomplete (ILU, for mass-dominated steps), multigrid (AMG and AMS),
    /// coupled (multigrid with the Lorentz braking folded in), subdomains (factors of parts that hold whole
    /// field lines), symmetric (factors of the whole, without convection) and factored (sparse LU).
    pub preconditioner: PreconditionerKind,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            tolerance: Real::Number(DEFAULT_TOLERANCE),
            max_iterations: DEFAULT_MAX_ITERATIONS,
            operator: OperatorKind::default(),
            preconditioner: PreconditionerKind::default(),
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stability {
    /// A disturbance goes as exp(λt - ik·x) with this k: a vector along the periodic axes, or in 2D a number for z.
    pub wave_number: OneOrMany<Real>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Output {
    /// Steps between snapshots. 0 writes none.
    pub every: Option<u64>,
    /// In place of `every`: simulated time between snapshots.
    pub interval: Option<Real>,
    /// From this time on, snapshots also hold each field's mean over time, and its fluctuation.
    pub average_from: Option<Real>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    /// Steps between checkpoints. 0 writes one only when the run ends or is stopped.
    pub every: Option<u64>,
    /// In place of `every`: minutes of wall time between checkpoints. The default is 15.
    pub minutes: Option<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Probe {
    /// Its name in the results. The default is probe0, probe1 and so on.
    pub name: Option<Name>,
    /// The point.
    #[schemars(length(min = 2, max = 3))]
    pub at: Vec<Real>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// Its name in the results. The default is line0, line1 and so on.
    pub name: Option<Name>,
    /// The first point.
    #[schemars(length(min = 2, max = 3))]
    pub from: Vec<Real>,
    /// The last point.
    #[schemars(length(min = 2, max = 3))]
    pub to: Vec<Real>,
    /// The number of evenly spaced points, both ends included.
    #[serde(default = "line_points")]
    #[schemars(range(min = 2))]
    pub points: usize,
}

fn line_points() -> usize {
    101
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Surface {
    /// Its name in the results. The default is the boundaries' names, joined by `+`.
    pub name: Option<Name>,
    /// Names or numbers of boundaries. `all` is the whole boundary.
    pub on: OneOrMany<Name>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Force {
    /// Its name in the results. The default is the boundaries' names, joined by `+`.
    pub name: Option<Name>,
    /// Names or numbers of boundaries. `all` is the whole boundary.
    pub on: OneOrMany<Name>,
    /// The point that the torque is taken about. The default is the origin.
    #[schemars(length(min = 2, max = 3))]
    pub about: Option<Vec<Real>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Section {
    /// Its name in the results. The default is the surfaces' names, joined by `+`, or section0, section1 and so on.
    pub name: Option<Name>,
    /// Names or numbers of surfaces. Flows count outwards.
    pub on: Option<OneOrMany<Name>>,
    /// In place of `on`: a point of a plane.
    #[schemars(length(min = 2, max = 3))]
    pub point: Option<Vec<Real>>,
    /// The plane's normal, along which flows count.
    #[schemars(length(min = 2, max = 3))]
    pub normal: Option<Vec<Real>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Integral {
    /// Its name in the results. The default is integral0, integral1 and so on.
    pub name: Option<Name>,
    /// A formula that may use u_x, p, B_x, J_x, omega_x, phi, T and their like.
    pub of: Real,
    /// Names or numbers of regions, or else of surfaces. The default is the whole mesh.
    pub on: Option<OneOrMany<Name>>,
}
