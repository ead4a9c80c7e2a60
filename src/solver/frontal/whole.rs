//! The factors of the whole system. Each rank eliminates what lies inside its own cells. Then the ranks pair off, again and
//! again, and one of each pair takes over what both have left.

use super::{Factors, Front, Site, Symmetric, Unknown, rescale, unscale};
use crate::error::Result;
use crate::solver::system::System;
use crate::solver::watch::Watch;

/// What a rank does in one round of pairing.
#[derive(Default)]
struct Round {
    /// The other rank, and the slots of the front that passes between them.
    partner: usize,
    slots: Vec<u32>,
    /// What the rank that takes over eliminates. It is empty for the other.
    factors: Factors,
}

pub struct Whole {
    weights: Vec<f64>,
    own: Factors,
    rounds: Vec<Round>,
    work: Vec<f64>,
}

impl Whole {
    /// Gives nothing if it breaks down. Collective.
    pub fn new(system: &System, matrix: &Symmetric, watch: &Watch) -> Result<Option<Self>> {
        let mesh = system.unknowns().mesh;
        let comm = mesh.comm;
        let fronts = matrix.fronts(system);
        let sites: Vec<Site> = (0..mesh.owned_cells).map(|cell| Site::new(mesh, cell)).collect();
        let (own, mut left) = watch.agree(comm, Factors::new(&sites, fronts, watch, [0.0, 1.0]))?;

        let mut slots = system.unknowns().space.len as u32;
        let mut rounds = Vec::new();
        for distance in (0..comm.size.next_power_of_two().ilog2()).map(|level| 1 << level) {
            let mut round = Round { partner: comm.rank ^ distance, ..Round::default() };
            let given = if comm.rank % (2 * distance) == distance {
                std::mem::take(&mut left).filtered(|_| true)
            } else {
                Front::default()
            };
            round.slots = given.unknowns.iter().map(|unknown| unknown.slot).collect();
            let unknowns = comm.exchange([(round.partner, given.unknowns)]).pop();
            let mut sides = given.sides;
            sides.resize(matrix.sides(), Vec::new());
            let exchange = |side| Some(comm.exchange([(round.partner, side)]).pop()?.1);
            let sides = sides.into_iter().filter_map(exchange).collect();
            if let Some((_, mut unknowns)) = unknowns {
                for Unknown { key, slot, .. } in &mut unknowns {
                    let shared = left.unknowns.binary_search_by_key(key, |unknown| unknown.key);
                    *slot = shared.map_or(slots, |at| left.unknowns[at].slot);
                    slots += u32::from(shared.is_err());
                    round.slots.push(*slot);
                }
                left = round.factors.merge(vec![left, Front { unknowns, sides }]);
            }
            rounds.push(round);
        }
        let is_sound = own.is_finite() && rounds.iter().all(|round| round.factors.is_finite());
        let whole = Self { weights: matrix.weights.clone(), own, rounds, work: vec![0.0; slots as usize] };
        Ok((!comm.any(!is_sound)).then_some(whole))
    }

    /// On vectors of the scaled system. Collective.
    pub fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) {
        let comm = system.unknowns().mesh.comm;
        let work = &mut self.work;
        work.fill(0.0);
        unscale(system, &self.weights, residual, work);
        // Gives what arrives, by its slots.
        let pass = |round: &Round, sends: bool, work: &[f64]| -> Vec<(u32, f64)> {
            let values = round.slots.iter().filter(|_| sends).map(|&slot| work[slot as usize]).collect();
            let arrived = comm.exchange([(round.partner, values)]).pop().unwrap_or_default();
            round.slots.iter().copied().zip(arrived.1).collect()
        };
        self.own.forward(work);
        for round in &mut self.rounds {
            pass(round, round.partner < comm.rank, work)
                .into_iter()
                .for_each(|(slot, value)| work[slot as usize] += value);
            round.factors.forward(work);
        }
        for round in self.rounds.iter_mut().rev() {
            round.factors.backward(work);
            pass(round, round.partner > comm.rank, work)
                .into_iter()
                .for_each(|(slot, value)| work[slot as usize] = value);
        }
        self.own.backward(work);
        rescale(system, work, correction);
    }
}
