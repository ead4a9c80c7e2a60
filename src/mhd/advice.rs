//! What a user should know of a problem before it runs: its dimensionless numbers, and signs of trouble.

use serde::Serialize;

use super::heat::Stirring;
use super::materials::sheet_conditions;
use super::problem::{Physics, Units, VelocityCondition};
use super::{Diagnostics, Discretization};
use crate::element::vector::{dot, norm, padded, unit};
use crate::error::Result;
use crate::mesh::{Facet, Shape};
use crate::text::{count, short};

/// Boundary velocities that change are checked at so many times before a run.
const FLOW_CHECKS: usize = 7;

/// Those that are infinite or undefined are not finite.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Numbers {
    #[serde(rename = "Re")]
    pub reynolds: f64,
    #[serde(rename = "Rm")]
    pub magnetic_reynolds: f64,
    #[serde(rename = "Ha")]
    pub hartmann: f64,
    #[serde(rename = "N")]
    pub interaction: f64,
    #[serde(flatten)]
    pub heat: Option<HeatNumbers>,
    #[serde(rename = "Ek", skip_serializing_if = "Option::is_none")]
    pub ekman: Option<f64>,
    /// What they are formed with.
    #[serde(skip)]
    length: f64,
    #[serde(skip)]
    speed: f64,
    #[serde(skip)]
    field: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct HeatNumbers {
    #[serde(rename = "Pr")]
    prandtl: f64,
    #[serde(rename = "Pe")]
    peclet: f64,
    #[serde(rename = "Ra")]
    rayleigh: f64,
    #[serde(rename = "Gr")]
    grashof: f64,
    /// The difference of temperature that the last two are formed with.
    #[serde(skip)]
    spread: f64,
}

impl std::fmt::Display for Numbers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Without a speed, as in an SI case that starts from rest, only Ha means anything.
        let moves = self.speed != 0.0;
        let has_field = self.field.is_some();
        let mut named = vec![
            ("Re", self.reynolds, moves || !has_field),
            ("Rm", self.magnetic_reynolds, moves && has_field && self.magnetic_reynolds != 0.0),
            ("Hartmann number Ha", self.hartmann, has_field),
            ("interaction parameter N", self.interaction, moves && has_field),
        ];
        if let Some(HeatNumbers { prandtl, peclet, rayleigh, grashof, .. }) = self.heat {
            named.extend([
                ("Pr", prandtl, true),
                ("Pe", peclet, moves),
                ("Ra", rayleigh, rayleigh != 0.0),
                ("Gr", grashof, grashof != 0.0),
            ]);
        }
        named.extend(self.ekman.map(|ekman| ("Ekman number Ek", ekman, true)));
        let show = |(name, value, is_shown): (&str, f64, bool)| {
            is_shown
                .then(|| format!("{name} {}", if value.is_nan() { "undefined".into() } else { short(value) }))
        };
        let named: Vec<String> = named.into_iter().filter_map(show).collect();
        let field = self.field.map_or(String::new(), |field| format!(", field {}", short(field)));
        let spread = self
            .heat
            .map_or(String::new(), |heat| format!(", temperature difference {}", short(heat.spread)));
        write!(
            f,
            "{} (length {}, speed {}{field}{spread})",
            named.join(", "),
            short(self.length),
            short(self.speed)
        )
    }
}

impl Numbers {
    /// Whether they are formed with scales of the state.
    pub fn follow_state(&self, units: Units) -> bool {
        units.are_si || self.heat.is_some()
    }
}

impl Discretization {
    /// About the field that a flow of unit speed induces in an applied one of this mean square: by diffusion, or by a wave.
    pub(super) fn induced_by_flow(&self, applied_squared: f64) -> f64 {
        let physics = self.problem.physics;
        let diffused =
            physics.induction * (applied_squared / self.longest_wave()).sqrt() / physics.resistivity;
        let wave = if self.problem.is_inductionless() {
            f64::INFINITY
        } else {
            physics.magnetic_weight().sqrt().recip()
        };
        Some(diffused.min(wave)).filter(|field| applied_squared > 0.0 && field.is_finite()).unwrap_or(0.0)
    }

    /// At the nodes, in a local vector. Collective.
    pub(super) fn greatest_speed(&self, values: &[f64]) -> f64 {
        self.comm.max(self.own_speed(values))
    }

    /// The same on this rank.
    pub(super) fn own_speed(&self, values: &[f64]) -> f64 {
        let nodes = values[self.space.range(self.index.velocity)].chunks_exact(self.problem.components());
        nodes.map(|node| dot(padded(node), padded(node))).fold(0.0, f64::max).sqrt()
    }

    /// That of the local vector `values`. If no step has led to it, it is given the walls' values first. Collective.
    fn stirring_with_walls(&self, values: &[f64], diagnostics: &Diagnostics) -> Stirring {
        let mut values = values.to_vec();
        if diagnostics.reaction.is_none() {
            // A formula that fails does so again in the first step, which tells of it.
            let _ = self.walls.impose(
                &self.mesh,
                &self.space,
                &vec![diagnostics.time; self.space.fields.len()],
                &mut values,
            );
        }
        self.stirring(&values)
    }

    /// The scales that the user does not give are 1, or in SI units half the domain's least width and the
    /// greatest speed in the local vector `values`. B is its root mean square, or the applied field's peak. Collective.
    pub fn numbers(&self, values: &[f64], diagnostics: &Diagnostics) -> Numbers {
        let field_squared =
            diagnostics.field_squared.max(self.applied.map_or(0.0, |applied| applied.greatest.powi(2)));
        let (physics, scales, si) = (self.problem.physics, self.problem.scales, self.problem.units.are_si);
        let length = scales.length.unwrap_or(if si { 0.5 * self.mesh.width() } else { 1.0 });
        let speed = scales.velocity.unwrap_or(if si { self.greatest_speed(values) } else { 1.0 });
        let braking = physics.lorentz * physics.induction * field_squared / physics.resistivity;
        let heat = self.index.temperature.map(|field| {
            let Stirring { spread, acceleration, .. } = self.stirring_with_walls(values, diagnostics);
            let diffusivity = self.problem.fields[field].diffusivity();
            let over =
                |product: f64| if acceleration > 0.0 { acceleration * length.powi(3) / product } else { 0.0 };
            HeatNumbers {
                prandtl: physics.viscosity / diffusivity,
                peclet: speed * length / diffusivity,
                rayleigh: over(physics.viscosity * diffusivity),
                grashof: over(physics.viscosity.powi(2)),
                spread,
            }
        });
        Numbers {
            heat,
            ekman: self
                .problem
                .rotation
                .map(|rotation| physics.viscosity / (norm(rotation) * length * length)),
            reynolds: speed * length / physics.viscosity,
            magnetic_reynolds: f64::from(si || !self.problem.is_inductionless())
                * physics.induction
                * speed
                * length
                / physics.resistivity,
            hartmann: length * (braking / physics.viscosity).sqrt(),
            interaction: braking * length / speed,
            length,
            speed,
            field: self.index.magnetic.map(|_| field_squared.sqrt()),
        }
    }

    /// The facets of local fluid cells that lie on a solid, or on a boundary of some `kind`.
    pub(super) fn wet_walls(&self, kind: impl Fn(Option<&VelocityCondition>) -> bool) -> Vec<Facet> {
        let (mesh, fluid) = (&self.mesh, &self.materials.fluid);
        let mut is_wall = vec![false; mesh.entities[mesh.dim - 1].map.len()];
        mesh.facets()
            .filter(|facet| !fluid[facet.cell])
            .for_each(|facet| is_wall[mesh.facet_index(facet)] = true);
        for wall in &self.walls.facets {
            is_wall[mesh.facet_index(wall.facet)] = kind(self.walls.velocity(wall));
        }
        mesh.facets().filter(|facet| fluid[facet.cell] && is_wall[mesh.facet_index(*facet)]).collect()
    }

    /// A warning if a cell at a wall is too thick for the Hartmann layer there. Collective.
    pub fn hartmann_warning(&self, values: &[f64], shape: &Shape) -> Option<String> {
        let (physics, dim) = (self.problem.physics, self.mesh.dim);
        self.index.magnetic?;
        let mut facets =
            self.wet_walls(|condition| matches!(condition, None | Some(VelocityCondition::Given(_))));
        facets.retain(|facet| facet.cell < self.mesh.owned_cells);
        let fields = self.felt_in(&facets.iter().map(|facet| facet.cell).collect::<Vec<_>>(), values);
        // The cell's thickness over the layer's, the layer's, and the axis nearest to the normal.
        let mut worst = [0.0; 3];
        let mut too_thick = Vec::new();
        for (facet, field) in facets.into_iter().zip(fields) {
            let normal = unit(self.mesh.area_vector(facet));
            let local = Physics { resistivity: self.materials.resistivity[facet.cell], ..physics };
            let layer = local.steepness(dot(field, normal).abs()).recip();
            let ratio = self.mesh.thickness(facet) / layer;
            if ratio > self.problem.fields[self.index.velocity].degree as f64 && ratio.is_finite() {
                too_thick.push(self.mesh.tag(facet));
                let axis =
                    (0..dim).fold(0, |best, a| if normal[a].abs() > normal[best].abs() { a } else { best });
                worst = if ratio > worst[0] { [ratio, layer, axis as f64] } else { worst };
            }
        }
        if worst[0] < self.comm.max(worst[0]) {
            worst = [0.0; 3];
        }
        self.comm.max_each(&mut worst);
        let [ratio, layer, axis] = worst;
        if ratio == 0.0 {
            return None;
        }
        let stretch = match shape {
            Shape::Box(shape) => shape.stretch_for(axis as usize, layer),
            Shape::File { .. } => None,
        };
        let mut walls = self.mesh.names_covering(&too_thick);
        walls.extend(self.mesh.outline.layered.iter().map(String::as_str));
        walls.sort_unstable();
        walls.dedup();
        let layers = format!("set mesh.layers = {{ on = {walls:?}, first = {layer:.2e} }}");
        let grading = stretch.map_or(layers, |stretch| {
            format!("set mesh.stretch to {stretch} along {}", ["x", "y", "z"][axis as usize])
        });
        let levels = ratio.log2().ceil();
        Some(format!(
            "the mesh does not resolve the Hartmann layer: it is {layer:.2e} thick, and a cell at that wall {:.2e}. \
             Cells as thin as the layer would: {grading}, or add {levels} to mesh.refine, for {} times the cells",
            ratio * layer,
            count((dim as f64 * levels).exp2())
        ))
    }

    /// The conditions that are in force together, each with the boundaries that have them somewhere. `None` stands
    /// for the facets without a name. Collective.
    pub fn conditions(&self) -> Vec<(String, Vec<Option<&str>>)> {
        let of_walls = self.walls.conditions(&self.mesh, &self.problem).into_iter();
        let conducting = sheet_conditions(&self.mesh, &self.problem).unwrap_or_default();
        let of_sheets = [("no-slip baffle", false), ("no-slip baffle, conducting sheet", true)].map(
            |(kind, conducts)| {
                let groups = self.mesh.outline.surfaces.iter().filter(|group| {
                    group.is_on_sheet(&self.mesh)
                        && group.tags.iter().any(|tag| conducting.contains_key(tag)) == conducts
                });
                (kind.to_owned(), groups.map(|group| Some(group.name.as_str())).collect::<Vec<_>>())
            },
        );
        of_walls.chain(of_sheets.into_iter().filter(|(_, names)| !names.is_empty())).collect()
    }

    /// Refuses given velocities that have no way out, at the first step's `time` and at some up to the `end`, so that
    /// the fault shows before the run. Collective.
    pub fn check_net_flows(&self, time: f64, end: f64) -> Result<()> {
        let later = (1..=FLOW_CHECKS)
            .filter(|_| self.walls.velocity_varies())
            .map(|i| end * i as f64 / FLOW_CHECKS as f64);
        [time]
            .into_iter()
            .chain(later)
            .try_for_each(|time| self.walls.check_net_flow(&self.mesh, &self.gauge, time))
    }
}
