//! Schwarz's method on overlapping subdomains, each factored by one rank. Those of one colour are solved together, and each
//! colour sees the corrections of those before it.

use std::collections::BTreeMap;

use super::{Factors, Front, Site, Symmetric, Unknown, layout, rescale, unscale};
use crate::element::vector::Vector;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::Halo;
use crate::solver::system::System;
use crate::solver::watch::Watch;

/// An own cell's place in a subdomain.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Duty {
    cell: u32,
    subdomain: u32,
    colour: u32,
    rank: u32,
}

/// A cell on its way to a subdomain's rank. Its unknowns and its entries go apart.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Parcel {
    site: Site,
    unknowns: u64,
}

/// This rank's subdomains of one colour.
struct Colour {
    factors: Vec<Factors>,
    /// Their unknowns follow the own ones in a work vector of this length, as copies.
    copies: Halo,
    len: usize,
}

pub struct Subdomains {
    weights: Vec<f64>,
    colours: Vec<Colour>,
    work: Vec<f64>,
}

/// Collective.
fn duties(mesh: &Mesh, directions: &[Vector], count: usize) -> Vec<Duty> {
    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    struct Known {
        number: u64,
        site: Site,
        direction: Vector,
        owner: [u32; 2],
    }
    let comm = mesh.comm;
    let known = |(cell, &direction): (usize, &Vector)| Known {
        number: mesh.entities[mesh.dim].map.numbers[cell],
        site: Site::new(mesh, cell),
        direction,
        owner: [comm.rank as u32, cell as u32],
    };
    let mut cells = comm.gather(directions.iter().enumerate().map(known).collect());
    cells.sort_unstable_by_key(|cell| cell.number);
    let (sites, directions): (Vec<Site>, Vec<Vector>) =
        cells.iter().map(|cell| (cell.site, cell.direction)).unzip();
    let subdomains = layout::subdomains(&sites, &directions, count, comm.size);
    let duties = subdomains.iter().zip(0..).flat_map(|(subdomain, index)| {
        subdomain.cells.iter().map(|&cell| cells[cell as usize].owner).map(move |[owner, cell]| {
            (
                owner as usize,
                Duty { cell, subdomain: index, colour: subdomain.colour as u32, rank: subdomain.rank as u32 },
            )
        })
    });
    comm.route(duties).into_iter().flat_map(|(_, duties)| duties).collect()
}

/// Sends the own cells' `fronts`, of so many `sides`, where the `duties` say, and returns the cells that arrive. Collective.
fn deliver(mesh: &Mesh, fronts: &[Front], sides: usize, duties: &[Duty]) -> (Vec<Site>, Vec<Front>) {
    let comm = mesh.comm;
    let each = || duties.iter().map(|duty| (duty.rank as usize, duty.cell as usize));
    let parcels = comm.route(each().map(|(rank, cell)| {
        (rank, Parcel { site: Site::new(mesh, cell), unknowns: fronts[cell].unknowns.len() as u64 })
    }));
    let mut outgoing = BTreeMap::<usize, (Vec<Unknown>, Vec<f64>)>::new();
    for (rank, cell) in each() {
        let (unknowns, entries) = outgoing.entry(rank).or_default();
        unknowns.extend(&fronts[cell].unknowns);
        fronts[cell].sides.iter().for_each(|side| entries.extend(side));
    }
    let (unknowns, entries): (Vec<_>, Vec<_>) =
        outgoing.into_iter().map(|(rank, (unknowns, entries))| ((rank, unknowns), (rank, entries))).unzip();
    let mut unknowns = comm.exchange(unknowns).into_iter().flat_map(|(_, unknowns)| unknowns);
    let mut entries = comm.exchange(entries).into_iter().flat_map(|(_, entries)| entries);
    let unpack = |Parcel { site, unknowns: size }| {
        (site, Front::unpack(unknowns.by_ref().take(size as usize).collect(), sides, &mut entries))
    };
    parcels.into_iter().flat_map(|(_, parcels)| parcels).map(unpack).unzip()
}

/// Takes the unknowns on a subdomain's rim out of its `fronts`, and gives the others slots from `first` on. Returns the slots
/// that those came with.
fn restrict(fronts: &mut [Front], first: usize) -> Vec<u32> {
    let [inside, _] = super::front::join(fronts.iter().map(|front| &front.unknowns[..]));
    let place = |unknown: &Unknown| inside.binary_search_by_key(&unknown.key, |other| other.key);
    for front in fronts {
        if front.unknowns.iter().any(|unknown| place(unknown).is_err()) {
            *front = front.filtered(|unknown| place(unknown).is_ok());
        }
        front
            .unknowns
            .iter_mut()
            .for_each(|unknown| unknown.slot = (first + place(unknown).unwrap_or_default()) as u32);
    }
    inside.iter().map(|unknown| unknown.slot).collect()
}

impl Subdomains {
    /// So many, which hold whole lines of the own cells' `directions`. Gives nothing if one breaks down. Collective.
    pub fn new(
        system: &System,
        matrix: &Symmetric,
        directions: &[Vector],
        count: usize,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let crate::solver::Unknowns { mesh, space, .. } = system.unknowns();
        let comm = mesh.comm;
        let duties = duties(mesh, directions, count);
        // An unknown travels with its place when the ranks' own are laid end to end.
        let mut starts = vec![0u64; comm.size];
        starts[comm.rank] = comm.offset_and_total(space.owned).0;
        comm.sum_each(&mut starts);
        let mut places: Vec<u32> = (starts[comm.rank] as u32..).take(space.len).collect();
        space.halo.update(&mut places, 1);
        let mut fronts = matrix.fronts(system);
        for unknown in fronts.iter_mut().flat_map(|front| &mut front.unknowns) {
            unknown.slot = places[unknown.slot as usize];
        }

        // In each round, every rank takes on one subdomain of a colour.
        let mut homes = vec![[0u32; 2]; count];
        duties.iter().for_each(|duty| homes[duty.subdomain as usize] = [duty.colour, duty.rank]);
        comm.max_each(homes.as_flattened_mut());
        let round_of = |subdomain: usize| {
            (homes[subdomain][0], homes[..subdomain].iter().filter(|home| **home == homes[subdomain]).count())
        };
        let rounds_of: Vec<(u32, usize)> = (0..count).map(round_of).collect();
        let rounds: std::collections::BTreeSet<(u32, usize)> = rounds_of.iter().copied().collect();
        let mut uses = vec![0; fronts.len()];
        duties.iter().for_each(|duty| uses[duty.cell as usize] += 1);

        let mut colours = BTreeMap::<u32, (Vec<Factors>, Vec<u32>)>::new();
        for (done, round) in rounds.iter().enumerate() {
            let due: Vec<Duty> =
                duties.iter().copied().filter(|duty| rounds_of[duty.subdomain as usize] == *round).collect();
            let (sites, mut cells) = deliver(mesh, &fronts, matrix.sides(), &due);
            for cell in due.iter().map(|duty| duty.cell as usize) {
                uses[cell] -= 1;
                if uses[cell] == 0 {
                    fronts[cell] = Front::default();
                }
            }
            let (factors, copies) = colours.entry(round.0).or_default();
            copies.extend(restrict(&mut cells, space.owned + copies.len()));
            let part = [done, done + 1].map(|rounds_done| rounds_done as f64 / rounds.len() as f64);
            factors.push(watch.agree(comm, Factors::new(&sites, cells, watch, part))?.0);
        }

        let colour = |(factors, copies): (Vec<Factors>, Vec<u32>)| {
            let ghost = |(place, slot): (&u32, u32)| {
                let owner = starts.partition_point(|&start| start <= u64::from(*place)) - 1;
                (slot, owner, u64::from(*place) - starts[owner])
            };
            let ghosts = copies.iter().zip(space.owned as u32..).map(ghost);
            Colour {
                factors,
                copies: Halo::new(comm, ghosts, |dof| dof as u32),
                len: space.owned + copies.len(),
            }
        };
        let colours: Vec<Colour> = colours.into_values().map(colour).collect();
        let is_sound = colours.iter().flat_map(|colour| &colour.factors).all(Factors::is_finite);
        Ok((!comm.any(!is_sound)).then(|| Self {
            weights: matrix.weights.clone(),
            colours,
            work: Vec::new(),
        }))
    }

    /// On vectors of the scaled system. Collective.
    pub fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) {
        let mut left = residual.to_vec();
        let mut change = vec![0.0; residual.len()];
        correction.fill(0.0);
        for (index, colour) in self.colours.iter_mut().enumerate() {
            if index > 0 {
                let fields = 0..self.weights.len();
                system.multiply(&fields, &fields, correction, &mut left);
                left.iter_mut().zip(residual).for_each(|(left, residual)| *left = residual - *left);
            }
            let work = &mut self.work;
            work.resize(colour.len, 0.0);
            unscale(system, &self.weights, &left, work);
            colour.copies.update(work, 1);
            for factors in &mut colour.factors {
                factors.forward(work);
                factors.backward(work);
            }
            work[..residual.len()].fill(0.0);
            colour.copies.accumulate(work, 1);
            rescale(system, work, &mut change);
            correction.iter_mut().zip(&change).for_each(|(sum, change)| *sum += change);
        }
    }
}
