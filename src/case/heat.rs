//! `[heat]`, and what other tables say of the temperature.

use crate::case::keys::{self, CaseFile, Temperature};
use crate::case::physics::{Medium, quotient};
use crate::case::scope::{Range, Scope};
use crate::case::values::{OneOrMany, Real};
use crate::error::{Error, Result};
use crate::field::{Entry, Field};
use crate::formula::Formula;
use crate::formula::spelling::closest;
use crate::mhd::fields;
use crate::mhd::heat::{Heat, HeatCondition, MeanGradient, RegionHeat};

const ADIABATIC: &str = "adiabatic";
const AUTO: &str = "auto";
const SPELLINGS: &str = "[heat] takes a diffusivity; or a conductivity and a capacity";

/// The fluid's properties, which turn heat into temperature.
struct Fluid {
    density: f64,
    /// Per unit mass. An SI case may lack it.
    capacity: Option<f64>,
}

impl Fluid {
    /// The heat capacity per unit volume, for a `key` that cannot do without it.
    fn unit(&self, scope: &Scope, key: &str) -> Result<f64> {
        let missing =
            || scope.error(key, "in SI units this needs heat.capacity, the specific heat in J/(kg K)");
        Ok(self.density * self.capacity.ok_or_else(missing)?)
    }

    /// Without a capacity, a source is a rate of temperature.
    fn unit_or_one(&self) -> f64 {
        self.capacity.map_or(1.0, |capacity| self.density * capacity)
    }
}

/// The temperature's row of the table, the rest of `[heat]`, and each region's part.
pub struct Resolved {
    pub field: Field,
    pub heat: Heat,
    pub regions: Vec<RegionHeat>,
}

pub fn resolve(scope: &Scope, file: &mut CaseFile, medium: &Medium) -> Result<Option<Resolved>> {
    let Some(keys) = &mut file.heat else { return refuse_strays(scope, file).map(|()| None) };
    let capacity = scope.optional_real("heat.capacity", &keys.capacity, Range::Positive)?;
    let fluid =
        Fluid { density: medium.units.density, capacity: capacity.or((!medium.units.are_si).then_some(1.0)) };
    let unit = fluid.unit_or_one();
    quotient(scope, "heat.capacity", unit.max(1.0), unit.min(1.0))?;
    let diffusivity = conductivity(scope, "heat", [&keys.diffusivity, &keys.conductivity], &fluid, 1.0)?
        .ok_or_else(|| scope.error("heat.diffusivity", format!("is missing. {SPELLINGS}")))?;
    let reference = scope.real_or("heat.reference", &mut keys.reference, 0.0, Range::Finite)?;

    let mut walls = Vec::new();
    for (index, entry) in file.boundary.iter().enumerate() {
        let Some(value) = &entry.temperature else { continue };
        let condition = condition(scope, &format!("boundary.{index}.temperature"), value, &fluid)?;
        walls.push(Entry { on: scope.names(&format!("boundary.{index}.on"), &entry.on)?, condition });
    }
    let heat = Heat {
        buoyancy: buoyancy(scope, keys)?.filter(|buoyancy| !buoyancy.is_zero()),
        reference,
        joule: if *keys.joule.get_or_insert(file.alternating.is_some()) {
            fluid.density / fluid.unit(scope, "heat.joule")?
        } else {
            0.0
        },
        gradient: keys.gradient.as_ref().map(|value| gradient(scope, value)).transpose()?,
        unit,
        walls,
    };
    check_gradient(scope, &heat)?;

    let scalar = |key, value: Option<&Real>| value.map(|value| scope.scalar(key, value)).transpose();
    let field = Field {
        initial: Some(
            scope
                .scalar("initial.T", file.initial.temperature.as_ref().unwrap_or(&Real::Number(reference)))?,
        ),
        source: scalar("heat.source", keys.source.as_ref())?.map(|source| source.scaled(1.0 / unit)),
        exact: scalar("exact.T", file.exact.as_ref().and_then(|exact| exact.temperature.as_ref()))?,
        ..fields::temperature(file.elements.velocity, diffusivity, &heat.walls)
    };
    let region = |(index, entry): (usize, &keys::Region)| {
        entry.heat.as_ref().map_or(Ok(RegionHeat::default()), |keys| {
            region(scope, &format!("region.{index}.heat"), keys, &fluid)
        })
    };
    Ok(Some(Resolved {
        field,
        heat,
        regions: file.region.iter().enumerate().map(region).collect::<Result<_>>()?,
    }))
}

/// For a case without `[heat]`.
fn refuse_strays(scope: &Scope, file: &CaseFile) -> Result<()> {
    let of_walls = (0..file.boundary.len()).map(|index| format!("boundary.{index}.temperature"));
    let of_regions = (0..file.region.len()).map(|index| format!("region.{index}.heat"));
    let mut keys = ["initial.T", "exact.T"].map(String::from).into_iter().chain(of_walls).chain(of_regions);
    keys.find(|key| scope.has(key)).map_or(Ok(()), |key| {
        Err(scope.error(&key, format!("the case has no temperature. Add [heat]. {SPELLINGS}")))
    })
}

/// The conductivity of the `table`, over the fluid's heat capacity. The material's own is `capacity` times that.
fn conductivity(
    scope: &Scope,
    table: &str,
    [diffusivity, conductivity]: [&Option<Real>; 2],
    fluid: &Fluid,
    capacity: f64,
) -> Result<Option<f64>> {
    let keys = ["diffusivity", "conductivity"].map(|name| format!("{table}.{name}"));
    scope.exclusive(&keys[0], &keys[1], "Give one: the first in m²/s, or the second in W/(m K)")?;
    match scope.optional_real(&keys[1], conductivity, Range::NonNegative)? {
        Some(conductivity) => quotient(scope, &keys[1], conductivity, fluid.unit(scope, &keys[1])?).map(Some),
        None => Ok(scope
            .optional_real(&keys[0], diffusivity, Range::NonNegative)?
            .map(|diffusivity| capacity * diffusivity)),
    }
}

fn buoyancy(scope: &Scope, keys: &keys::Heat) -> Result<Option<Formula>> {
    for other in ["heat.expansion", "heat.gravity"] {
        scope.exclusive(
            "heat.buoyancy",
            other,
            "The buoyancy is -expansion × gravity, so give it or those two",
        )?;
    }
    match (
        &keys.buoyancy,
        scope.optional_real("heat.expansion", &keys.expansion, Range::Finite)?,
        &keys.gravity,
    ) {
        (Some(buoyancy), ..) => scope.vector("heat.buoyancy", buoyancy).map(Some),
        (_, Some(expansion), Some(gravity)) => {
            Ok(Some(scope.vector("heat.gravity", gravity)?.scaled(-expansion)))
        }
        (_, Some(_), None) => {
            Err(scope.error("heat.expansion", "needs heat.gravity, the acceleration as a vector"))
        }
        (_, None, Some(_)) => {
            Err(scope
                .error("heat.gravity", "needs heat.expansion, the fluid's relative expansion per degree"))
        }
        _ => Ok(None),
    }
}

fn gradient(scope: &Scope, value: &OneOrMany<Real>) -> Result<MeanGradient> {
    const KEY: &str = "heat.gradient";
    let given = match value {
        OneOrMany::One(Real::Formula(word)) if word == AUTO => None,
        OneOrMany::One(_) => return Err(scope.error(KEY, format!("must be a vector, or {AUTO:?}"))),
        OneOrMany::Many(components) => Some(scope.fixed_vector(KEY, components)?),
    };
    Ok(MeanGradient { given, origin: scope.origin(KEY) })
}

/// Refuses a mean gradient that the rest of the case leaves no meaning.
fn check_gradient(scope: &Scope, heat: &Heat) -> Result<()> {
    let Some(MeanGradient { given, origin }) = &heat.gradient else { return Ok(()) };
    let fault = if heat.buoyancy.as_ref().is_some_and(Formula::depends_on_position) {
        "cannot be combined with a buoyancy that varies in space, whose force would not be periodic. Use an inlet and an outlet"
    } else if given.is_none()
        && heat.walls.iter().any(|wall| !matches!(wall.condition, HeatCondition::Flux(_)))
    {
        "\"auto\" needs to know the heat that enters, so each wall must have a flux or be adiabatic. Give the gradient as a vector"
    } else if given.is_none() && heat.buoyancy.is_some() && !scope.has("source.mean_velocity") {
        "\"auto\" with buoyancy needs to know the flow rate. Set source.mean_velocity, or give the gradient as a vector"
    } else {
        return Ok(());
    };
    Err(Error::input(format!("{origin}: {fault}")))
}

fn condition(scope: &Scope, key: &str, value: &Temperature, fluid: &Fluid) -> Result<HeatCondition> {
    let table = match value {
        Temperature::Given(Real::Formula(word)) if word == ADIABATIC => {
            return Ok(HeatCondition::Flux(scope.scalar(key, &Real::Number(0.0))?));
        }
        Temperature::Given(value) => {
            let is_meant = |word: &str| word.starts_with("insulat") || closest(word, [ADIABATIC]).is_some();
            return scope.scalar(key, value).map(HeatCondition::Given).map_err(|error| match value {
                Real::Formula(word) if is_meant(word) => scope.error(
                    key,
                    format!(
                        "{word:?} is no temperature. For a wall that no heat crosses, write {ADIABATIC:?}"
                    ),
                ),
                _ => error,
            });
        }
        Temperature::Table(table) => table,
    };
    let [flux, transfer, ambient] = ["flux", "transfer", "ambient"].map(|name| format!("{key}.{name}"));
    for other in [&transfer, &ambient] {
        scope.exclusive(
            &flux,
            other,
            "A wall has a flux or a transfer coefficient. For both, add flux/transfer to `ambient`",
        )?;
    }
    match (&table.flux, scope.optional_real(&transfer, &table.transfer, Range::NonNegative)?, &table.ambient)
    {
        (Some(value), ..) => {
            Ok(HeatCondition::Flux(scope.scalar(&flux, value)?.scaled(1.0 / fluid.unit(scope, &flux)?)))
        }
        (_, Some(coefficient), Some(value)) => Ok(HeatCondition::Transfer {
            coefficient: quotient(scope, &transfer, coefficient, fluid.unit(scope, &transfer)?)?,
            ambient: scope.scalar(&ambient, value)?,
        }),
        (_, Some(_), None) => Err(scope.error(&ambient, "is missing. It is the temperature beyond the wall")),
        _ => Err(scope.error(key, "needs a `flux`, or `transfer` with the `ambient` temperature")),
    }
}

fn region(scope: &Scope, table: &str, keys: &keys::RegionHeat, fluid: &Fluid) -> Result<RegionHeat> {
    let mut capacity: Option<(f64, String)> = None;
    for (name, value, of_fluid) in
        [("density", &keys.density, Some(fluid.density)), ("capacity", &keys.capacity, fluid.capacity)]
    {
        let key = format!("{table}.{name}");
        let Some(value) = scope.optional_real(&key, value, Range::Positive)? else { continue };
        let of_fluid = of_fluid.map_or_else(|| fluid.unit(scope, &key), Ok)?;
        capacity = Some((
            quotient(scope, &key, capacity.map_or(1.0, |(ratio, _)| ratio) * value, of_fluid)?,
            scope.origin(&key),
        ));
    }
    let source =
        keys.source.as_ref().map(|source| scope.scalar(&format!("{table}.source"), source)).transpose()?;
    Ok(RegionHeat {
        conductivity: conductivity(
            scope,
            table,
            [&keys.diffusivity, &keys.conductivity],
            fluid,
            capacity.as_ref().map_or(1.0, |(ratio, _)| *ratio),
        )?,
        capacity,
        source: source.map(|source| source.scaled(1.0 / fluid.unit_or_one())),
    })
}
