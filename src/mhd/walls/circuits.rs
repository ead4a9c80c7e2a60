//! The paths that a current can take as a whole: round a hole, and from one electrode to another.
//!
//! Behind an insulating or thin wall no current flows, so the field there has no curl along the wall. Holding it at zero
//! would also forbid any net current through a section of the conductor. So it is a sum of *circuits*: fields on those
//! walls that have no curl and are not gradients, each with one unknown size. `docs/method.md` says which are taken.

use nalgebra::{DMatrix, DVector};

use super::Walls;
use super::insulators::Insulators;
use super::skin::Skin;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, cross, dot, norm};
use crate::error::{Error, Result};
use crate::field::Layout;
use crate::mesh::{Facet, Mesh};
use crate::mhd::problem::{Feed, MagneticCondition};
use crate::space::{Complex, Sparse, Subspace};
use crate::text::short;

/// A loop that advances by more than this share of the domain runs along a period.
const LEAST_ADVANCE: f64 = 0.25;
/// In choosing among fields of the same current, the walls of holes count this little. So the field outside the whole is zero.
const HOLE_WEIGHT: f64 = 1e-6;
/// Given currents must add up to zero within this share of the largest.
const MISMATCH: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    /// It closes inside the conductor.
    Loop,
    /// It joins electrodes whose potentials are given.
    Between,
    /// It carries a unit of the current that is given at this electrode.
    Fed(usize),
}

pub struct Circuit {
    pub path: Path,
    /// Its field on the walls and in the insulators, in a local vector.
    pub field: Sparse,
    /// What enters through each electrode.
    pub currents: Vec<f64>,
}

#[derive(Default)]
pub struct Circuits {
    pub list: Vec<Circuit>,
    pub electrodes: Vec<Feed>,
    /// The own cells' facets that have an insulator behind them.
    pub sealed: Vec<Facet>,
}

/// Perfect conductors, in groups that each have one potential: first the electrodes, then the pieces of other walls.
struct Contacts {
    facets: Vec<(Facet, usize)>,
    groups: usize,
    electrodes: Vec<Feed>,
}

impl Contacts {
    /// Collective.
    fn new(mesh: &Mesh, walls: &Walls) -> Result<Self> {
        let feed = |(entry, condition): (usize, &MagneticCondition)| match condition {
            MagneticCondition::Electrode(feed)
                if mesh.comm.any(walls.magnetic_facets(entry).next().is_some()) =>
            {
                Some((entry, feed.clone()))
            }
            _ => None,
        };
        let conditions = walls.magnetic_entries.iter().map(|entry| &entry.condition);
        let (entries, electrodes): (Vec<usize>, Vec<Feed>) = conditions.enumerate().filter_map(feed).unzip();
        let perfect: Vec<_> =
            walls.facets.iter().filter(|wall| walls.magnetic(wall).field().is_none()).collect();
        let (patches, count) = mesh.patches(&perfect.iter().map(|wall| wall.facet).collect::<Vec<_>>());
        let mut facets = Vec::new();
        // For each patch, its highest group and minus its lowest.
        let mut extremes = vec![[i64::MIN; 2]; count];
        for (wall, patch) in perfect.into_iter().zip(patches) {
            let group = entries
                .iter()
                .position(|&entry| Some(entry) == wall.magnetic)
                .unwrap_or(entries.len() + patch);
            extremes[patch] = [extremes[patch][0].max(group as i64), extremes[patch][1].max(-(group as i64))];
            facets.extend((wall.facet.cell < mesh.owned_cells).then_some((wall.facet, group)));
        }
        mesh.comm.max_each(extremes.as_flattened_mut());
        if let Some(&[highest, lowest]) = extremes.iter().find(|[highest, lowest]| *highest != -lowest) {
            let other = electrodes
                .get(highest as usize)
                .map_or("a conducting wall, as every wall is by default".into(), |other| {
                    format!("another ({})", other.formula().origin())
                });
            return Err(Error::input(format!(
                "{}: this electrode touches {other}, which shorts it. Put a wall with magnetic = \"insulating\" between them",
                electrodes[-lowest as usize].formula().origin()
            )));
        }
        Ok(Self { facets, groups: entries.len() + count, electrodes })
    }

    /// For each group, the current that enters through it in each of the `fields`. Collective.
    fn currents(&self, mesh: &Mesh, skin: &Skin, fields: &[Vec<f64>]) -> Vec<DVector<f64>> {
        let mut sums = DMatrix::zeros(fields.len(), self.groups);
        for &(facet, group) in &self.facets {
            fields
                .iter()
                .enumerate()
                .for_each(|(index, field)| sums[(index, group)] -= skin.outflow(facet, field));
        }
        mesh.comm.sum_each(sums.as_mut_slice());
        sums.column_iter().map(|column| column.into_owned()).collect()
    }

    /// Refuses an electrode that none of the fields with these `currents` reaches, unless it only sets the potential's level.
    fn check_reach(&self, currents: &[DVector<f64>]) -> Result<()> {
        let mut electrodes = self
            .electrodes
            .iter()
            .zip(currents)
            .filter(|_| !matches!(self.electrodes[..], [Feed::Potential(_)]));
        electrodes.find(|(_, currents)| currents.iter().all(|current| current.abs() < MISMATCH)).map_or(Ok(()), |(feed, _)| {
            Err(Error::input(format!(
                "{}: no current can pass this electrode. It needs a second one, and between the two a wall that is \"insulating\", or \
                 thin without `outside`. A given tangential field, \"pseudo-vacuum\" too, fixes the current; and an electrode that is \
                 a closed or wholly periodic surface leaves no way for its lead: mesh its ends, or a gap in it, as insulating walls",
                feed.formula().origin()
            )))
        })
    }
}

/// The products of the `fields` on the walls, and for each piece of the mesh and each axis how far their currents advance,
/// over the mesh's extent. Collective.
fn integrals(
    mesh: &Mesh,
    walls: &Walls,
    skin: &Skin,
    fields: &[Vec<f64>],
) -> (DMatrix<f64>, Vec<DVector<f64>>) {
    let all: Vec<Facet> = walls.facets.iter().map(|wall| wall.facet).collect();
    let (shells, count) = mesh.patches(&all);
    let own = || walls.facets.iter().zip(&shells).filter(|(wall, _)| wall.facet.cell < mesh.owned_cells);
    let mut enclosed = vec![0.0; count];
    own().for_each(|(wall, &shell)| {
        enclosed[shell] += dot(mesh.centre(wall.facet), mesh.area_vector(wall.facet))
    });
    mesh.comm.sum_each(&mut enclosed);

    let (pieces, count) = mesh.pieces(&vec![true; mesh.cells.len()]);
    let mut products = DMatrix::zeros(fields.len(), fields.len());
    let mut advances = DMatrix::zeros(fields.len(), mesh.dim * count);
    for (wall, &shell) in own().filter(|(wall, _)| walls.magnetic(wall).is_sealed()) {
        let area = mesh.area_vector(wall.facet);
        let weight = norm(area) * if enclosed[shell] < 0.0 { HOLE_WEIGHT } else { 1.0 };
        let values: Vec<Vector> = fields.iter().map(|field| skin.value(wall.facet, field)).collect();
        products += DMatrix::from_fn(values.len(), values.len(), |i, j| weight * dot(values[i], values[j]));
        let first = mesh.dim * pieces[wall.facet.cell].unwrap_or_default() as usize;
        for (index, &value) in values.iter().enumerate().filter(|_| mesh.outline.periodic) {
            for (axis, extent) in mesh.extents().into_iter().enumerate() {
                advances[(index, first + axis)] += cross(area, value)[axis] / extent;
            }
        }
    }
    mesh.comm.sum_each(products.as_mut_slice());
    mesh.comm.sum_each(advances.as_mut_slice());
    (products, advances.column_iter().map(|column| column.into_owned()).collect())
}

/// `vector` plus the member of `others` that makes it least in the `metric`.
fn least(vector: &DVector<f64>, others: &Subspace, metric: &DMatrix<f64>) -> DVector<f64> {
    if others.0.is_empty() {
        return vector.clone();
    }
    let basis = DMatrix::from_columns(&others.0);
    let weighted = basis.transpose() * metric;
    (&weighted * &basis)
        .lu()
        .solve(&(weighted * vector))
        .map_or(vector.clone(), |shares| vector - basis * shares)
}

impl Circuits {
    /// Of the magnetic `field`. Collective.
    pub fn new(layout: Layout, field: usize, walls: &Walls) -> Result<Self> {
        let mesh = layout.mesh;
        if !mesh.comm.any(layout.lacks_curl.contains(&true)) {
            return Self::of_walls(layout, field, walls, None);
        }
        let held = walls.where_magnetic(|condition| condition.field().is_some());
        let first_link = usize::from(!layout.space.fields[field].element.is_axial());
        let insulators: Vec<_> =
            (first_link..=1).map(|link| Insulators::new(layout, field, link, &held)).collect();
        let mut circuits = Self::of_walls(layout, field, walls, insulators.first())?;
        for circuit in &mut circuits.list {
            circuit.field = insulators[0].continued(&circuit.field)?;
        }
        for fields in insulators.iter().map(Insulators::loops) {
            let circuit =
                |field| Circuit { path: Path::Loop, field, currents: vec![0.0; circuits.electrodes.len()] };
            circuits.list.extend(fields?.into_iter().map(circuit));
        }
        Ok(circuits)
    }

    /// Those that have a field on the walls, as far as any `insulators` let them pass. Collective.
    fn of_walls(
        layout: Layout,
        field: usize,
        walls: &Walls,
        insulators: Option<&Insulators>,
    ) -> Result<Self> {
        let mesh = layout.mesh;
        let conditions = || walls.magnetic_entries.iter().map(|entry| &entry.condition);
        // In a plane with two components, the current runs along z.
        if layout.fields[field].entries < 3
            || !conditions().any(|kind| kind.is_sealed() || matches!(kind, MagneticCondition::Electrode(_)))
        {
            return Ok(Self::default());
        }
        let contacts = Contacts::new(mesh, walls)?;
        let sealed = walls.where_magnetic(MagneticCondition::is_sealed);
        let given = walls.where_magnetic(|condition| condition.field().is_some() && !condition.is_sealed());
        let link = mesh.dim - 2;
        let surface =
            Complex::gather(mesh, link, sealed.iter().map(|&facet| (facet.cell, mesh.side(facet))), &given);
        let mut cochains = mesh.comm.on_root(|| Ok(surface.closed()))?;
        if let Some(insulators) = insulators.filter(|_| !cochains.is_empty()) {
            cochains = insulators
                .allowed(&cochains)?
                .0
                .iter()
                .map(|weights| Complex::combined(&cochains, weights))
                .collect();
        }
        let skin = Skin::new(layout, field, &sealed);
        let fields = skin.smoothed(&cochains, &given)?;
        let currents = contacts.currents(mesh, &skin, &fields);
        contacts.check_reach(&currents)?;
        if fields.is_empty() {
            return Ok(Self { electrodes: contacts.electrodes, ..Self::default() });
        }

        let cells = (0..mesh.owned_cells).map(|cell| (cell, Entity::cell(mesh.dim)));
        let volume = Complex::gather(mesh, link, cells, &[&sealed[..], &given].concat());
        let idle: Vec<Vec<f64>> = mesh.comm.on_root(|| {
            Ok(volume.extendable(&cochains).0.iter().map(|idle| idle.as_slice().to_vec()).collect())
        })?;
        // These carry no current at all.
        let idle = Subspace(idle.into_iter().map(DVector::from_vec).collect());
        let (metric, advances) = integrals(mesh, walls, &skin, &fields);
        let whole = Subspace::whole(fields.len());
        let closed = whole.clone().across(&currents);
        let loops = advances
            .iter()
            .fold(closed.clone().across(&idle.0), |loops, advance| loops.without(advance, LEAST_ADVANCE));
        let is_bound = |group: &usize| !matches!(contacts.electrodes.get(*group), Some(Feed::Potential(_)));
        let bound: Vec<usize> = (0..contacts.groups).filter(is_bound).collect();
        let between = whole.across(bound.iter().map(|&group| &currents[group]).chain(&closed.0));

        let mut chosen: Vec<_> =
            loops.0.iter().map(|weights| (Path::Loop, least(weights, &idle, &metric))).collect();
        chosen.extend(between.0.iter().map(|weights| (Path::Between, least(weights, &closed, &metric))));
        if bound.first().is_some_and(|&group| group < contacts.electrodes.len()) {
            let matrix =
                DMatrix::from_fn(bound.len(), fields.len(), |row, column| currents[bound[row]][column]);
            let inverse = matrix.pseudo_inverse(MISMATCH).expect("the threshold is positive");
            let fed = bound
                .iter()
                .zip(inverse.column_iter())
                .filter(|(group, _)| **group < contacts.electrodes.len());
            chosen.extend(
                fed.map(|(&group, weights)| {
                    (Path::Fed(group), least(&weights.into_owned(), &closed, &metric))
                }),
            );
        }
        let circuit = |(path, weights): (Path, DVector<f64>)| Circuit {
            path,
            field: skin.combined(&fields, weights.as_slice()),
            currents: currents[..contacts.electrodes.len()]
                .iter()
                .map(|currents| currents.dot(&weights))
                .collect(),
        };
        let list = chosen.into_iter().map(circuit).collect();
        let sealed = sealed.into_iter().filter(|facet| facet.cell < mesh.owned_cells).collect();
        Ok(Self { list, electrodes: contacts.electrodes, sealed })
    }

    /// The size at `time` of each circuit that is fed, with its index. Refuses currents that have no way out.
    pub fn given_sizes(&self, time: f64) -> Result<Vec<(usize, f64)>> {
        let mut sizes = Vec::new();
        let mut wanted = Vec::new();
        for (index, circuit) in self.list.iter().enumerate() {
            let Path::Fed(electrode) = circuit.path else { continue };
            let [current, ..] = self.electrodes[electrode].formula().at_time(time)?;
            sizes.push((index, current));
            wanted.push((electrode, current));
        }
        let largest = wanted.iter().fold(0.0, |largest: f64, (_, current)| largest.max(current.abs()));
        for (electrode, current) in wanted {
            let found: f64 =
                sizes.iter().map(|&(index, size)| size * self.list[index].currents[electrode]).sum();
            if (found - current).abs() > MISMATCH * largest {
                return Err(Error::input(format!(
                    "{}: at t = {} the currents into the electrodes do not add up to zero. Balance them, or give one electrode a `potential`",
                    self.electrodes[electrode].formula().origin(),
                    short(time)
                )));
            }
        }
        Ok(sizes)
    }

    /// The sum of the electrodes' potentials at `time`, each times the current that a `circuit` takes in there.
    pub fn voltage(&self, circuit: &Circuit, time: f64) -> Result<f64> {
        let part = |(feed, current): (&Feed, &f64)| match feed {
            Feed::Potential(potential) => Ok(current * potential.at_time(time)?[0]),
            Feed::Current(_) => Ok(0.0),
        };
        self.electrodes.iter().zip(&circuit.currents).map(part).sum()
    }
}
