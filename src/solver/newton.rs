//! Newton's method, with inexact solves. Where whole steps fail it searches along one, and where that stalls it takes
//! steps in pseudo-time, which grow back into Newton's.

use super::equations::{Equations, Failure};
use super::linear::{Goal, LinearSolver};
use crate::error::Result;
use crate::space::sum;

/// The share of the residual that a linear solve may leave: at first, and at most. In between it is the square of the
/// last iteration's gain (Eisenstat and Walker), which keeps the convergence quadratic.
const FIRST_FORCING: f64 = 1e-3;
const MOST_FORCING: f64 = 0.02;
/// A linear solve aims this far below the final target, so that the nonlinear residual meets it too.
const HEADROOM: f64 = 0.5;
/// A step must take off this share of the residual, times its length.
const SUFFICIENT_GAIN: f64 = 0.1;
/// Whole steps often raise the residual before they converge. So many may, in a row.
const EXCURSIONS: usize = 2;
/// The shares of a step that the search tries.
const LENGTHS: [f64; 3] = [0.5, 0.25, 0.125];
const MOST_NEWTON_STEPS: usize = 25;
const MOST_PSEUDO_STEPS: usize = 200;
/// The pseudo-time step is chosen so that the nonlinear terms leave this share of its residual. One in which they
/// leave more than all of it is taken again.
const NONLINEARITY: f64 = 0.25;
/// The bounds of the factor on the damping from step to step, and the factor after a step that is taken again.
const DAMPING_FACTORS: [f64; 2] = [0.1, 2.0];
const RETRY_FACTOR: f64 = 4.0;
/// A step that is taken again has gained nothing if it leaves this share of what the last try did.
const UNCHANGED: f64 = 0.7;
/// Damping below this share of the first is none.
const LEAST_DAMPING: f64 = 1e-6;
/// A damping this many times the first has not helped either.
const MOST_DAMPING: f64 = 1e6;

/// What one iteration came to.
#[derive(Clone, Copy, Debug)]
pub struct Iterate {
    pub number: usize,
    /// As a share of the first.
    pub residual: f64,
    pub linear_iterations: usize,
    /// The inverse of the step in pseudo-time, or 0.
    pub damping: f64,
}

/// The norms of a scaled residual.
#[derive(Clone, Copy)]
struct Norms {
    /// As the goal measures it.
    balanced: f64,
    /// With the fields in common units, as far as they have any. Steps are judged by it.
    merit: f64,
}

#[derive(Clone)]
struct Point {
    solution: Vec<f64>,
    residual: Vec<f64>,
    norms: Norms,
}

pub struct Newton<'a> {
    linear: &'a mut LinearSolver,
    equations: &'a dyn Equations,
    goal: Goal,
    watch: &'a mut dyn FnMut(Iterate),
    iterations: usize,
    /// Why the last linear solve failed, if it did.
    linear_failure: Option<String>,
    /// `Equations::pace` at the end of the first step, for a start that has none.
    first_pace: f64,
}

impl<'a> Newton<'a> {
    pub fn new(
        linear: &'a mut LinearSolver,
        equations: &'a dyn Equations,
        goal: Goal,
        watch: &'a mut dyn FnMut(Iterate),
    ) -> Self {
        Self { linear, equations, goal, watch, iterations: 0, linear_failure: None, first_pace: 0.0 }
    }

    /// Collective.
    fn norms(&self, residual: &[f64]) -> Norms {
        let unknowns = self.linear.system.unknowns();
        let balance = self.linear.system.balance.borrow();
        let mut squares = [0.0; 2];
        for group in self.equations.groups() {
            let [square] = sum([residual], unknowns.space.span(&group.fields), |[row]| [row * row]);
            let square = square + self.linear.system.scalar_square(residual, &group.fields);
            let balance = balance[group.fields.start];
            squares[0] += square * balance.powi(2);
            squares[1] += square * if group.weight > 0.0 { group.weight } else { balance }.powi(2);
        }
        unknowns.mesh.comm.sum_each(&mut squares);
        let [balanced, merit] =
            squares.map(|square| if square.is_nan() { f64::INFINITY } else { square.sqrt() });
        Norms { balanced, merit }
    }

    /// Also linearises the equations there. Collective.
    fn point(&mut self, mut solution: Vec<f64>) -> Point {
        let residual = self.linear.system.residual(self.equations, &mut solution);
        self.linear.note_move();
        Point { norms: self.norms(&residual), solution, residual }
    }

    /// Collective.
    fn moved(&mut self, from: &Point, length: f64, change: &[f64]) -> Point {
        let mut solution = from.solution.clone();
        solution.iter_mut().zip(change).for_each(|(value, change)| *value += length * change);
        self.point(solution)
    }

    /// The step from the point that the equations are linearised `at`, unless its solve fails. Collective.
    fn step(&mut self, at: &Point, forcing: f64, damping: f64) -> Result<Option<Vec<f64>>> {
        let first = at.norms.balanced;
        let last = (forcing * first).max(HEADROOM * self.goal.last.min(first));
        let mut change = at.residual.clone();
        self.linear.system.set_operator(self.equations.operator(damping));
        self.linear_failure = self.linear.correct(
            &*self.equations.advisor(damping),
            &mut change,
            Goal { first, last, ..self.goal },
        )?;
        Ok(self.linear_failure.is_none().then_some(change))
    }

    /// Tells of the step from `old` to `new`, and returns whether that has converged, or has stalled at rounding.
    fn conclude(&mut self, old: &Point, new: &Point, damping: f64) -> bool {
        self.iterations += 1;
        let norm = new.norms.balanced;
        let linear_iterations = self.linear.last_iterations;
        (self.watch)(Iterate {
            number: self.iterations,
            residual: norm / self.goal.first,
            linear_iterations,
            damping,
        });
        norm <= self.goal.last || norm < self.goal.floor && norm > HEADROOM * old.norms.balanced
    }

    /// Newton's steps from `start`, at which the equations are linearised. Gives nothing if they stall. Collective.
    fn iterate(&mut self, start: Point) -> Result<Option<Point>> {
        let gains = |old: &Point, new: &Point, length: f64| {
            new.norms.merit < (1.0 - SUFFICIENT_GAIN * length) * old.norms.merit
        };
        let mut here = start;
        let mut forcing = FIRST_FORCING;
        let mut excursions_left = EXCURSIONS;
        // During an excursion: the best point, and the step that left it.
        let mut best: Option<(Point, Vec<f64>)> = None;
        while self.iterations < MOST_NEWTON_STEPS {
            let Some(change) = self.step(&here, forcing, 0.0)? else { break };
            let mut next = self.moved(&here, 1.0, &change);
            if self.conclude(&here, &next, 0.0) {
                return Ok(Some(next));
            }
            if self.iterations == 1 {
                self.first_pace = self.equations.pace(&next.solution);
            }
            forcing = (next.norms.balanced / here.norms.balanced).powi(2).min(MOST_FORCING);
            let (from, change) = best.take().unwrap_or((here, change));
            if gains(&from, &next, 1.0) {
                // A gain earns no new excursions once they have failed.
                excursions_left = if excursions_left > 0 { EXCURSIONS } else { 0 };
            } else if excursions_left > 0 && next.norms.merit.is_finite() {
                excursions_left -= 1;
                best = Some((from, change));
            } else {
                let shorter = |length| {
                    Some(self.moved(&from, length, &change)).filter(|next| gains(&from, next, length))
                };
                let Some(found) = LENGTHS.into_iter().find_map(shorter) else { break };
                next = found;
            }
            here = next;
        }
        Ok(None)
    }

    /// What the nonlinear terms leave of the residual of a step in pseudo-time, which went by `change` to `new`.
    /// Collective.
    fn remainder(&self, new: &Point, change: &[f64], damping: f64) -> f64 {
        let system = &self.linear.system;
        let space = system.unknowns().space;
        let mut local = change.to_vec();
        local.resize(space.len, 0.0);
        let [damped, undamped] = [damping, 0.0].map(|damping| {
            let mut product = space.zeros();
            self.equations.operator(damping).apply(&mut local, &mut product);
            product
        });
        let scale = system.scale();
        let mut left: Vec<f64> = (0..space.owned)
            .map(|dof| new.residual[dof] - scale[dof] * (damped[dof] - undamped[dof]))
            .collect();
        system.unknowns().constraints.slide(0, &mut left);
        self.norms(&left).merit
    }

    /// Steps in pseudo-time from `start`. Returns the last point, and whether it is a solution. Collective.
    fn relax(&mut self, start: Vec<f64>) -> Result<(Point, bool)> {
        let mut here = self.point(start);
        let own_pace = self.equations.pace(&here.solution);
        let first_damping = if own_pace > 0.0 { own_pace } else { self.first_pace };
        let mut damping = first_damping;
        // That of the last try, until a step has been taken.
        let mut tried = Some(f64::INFINITY);
        for _ in (0..MOST_PSEUDO_STEPS).take_while(|_| first_damping.is_normal()) {
            if damping > MOST_DAMPING * first_damping {
                break;
            }
            let applied = if damping < LEAST_DAMPING * first_damping { 0.0 } else { damping };
            let Some(change) = self.step(&here, MOST_FORCING, applied)? else {
                // Damping makes a linear solve easy. If the first is not enough, the fault lies elsewhere.
                if damping >= first_damping {
                    break;
                }
                damping = (damping * first_damping).sqrt().max(RETRY_FACTOR * damping);
                continue;
            };
            let next = self.moved(&here, 1.0, &change);
            if self.conclude(&here, &next, applied) {
                return Ok((next, true));
            }
            let nonlinearity = self.remainder(&next, &change, applied) / here.norms.merit;
            // A start that breaks the constraints has to move whatever the damping, which then lowers nothing.
            let is_forced =
                tried.is_some_and(|last| nonlinearity.is_finite() && nonlinearity > UNCHANGED * last);
            tried = tried.and(Some(nonlinearity));
            if nonlinearity < 1.0 || is_forced {
                tried = None;
                damping *= (nonlinearity / NONLINEARITY).sqrt().clamp(DAMPING_FACTORS[0], DAMPING_FACTORS[1]);
                here = next;
            } else {
                damping = RETRY_FACTOR * damping.max(LEAST_DAMPING * first_damping);
                here = self.point(here.solution);
            }
        }
        Ok((here, false))
    }

    /// From the guess in `solution`, at which the equations are linearised and have the scaled `residual`; and if that
    /// fails, from `fallback`. Collective.
    pub fn solve(
        mut self,
        solution: &mut [f64],
        residual: Vec<f64>,
        fallback: Vec<f64>,
    ) -> Result<Option<Failure>> {
        let start = Point { solution: solution.to_vec(), norms: self.norms(&residual), residual };
        let (end, is_solved) = match self.iterate(start)? {
            Some(end) => (end, true),
            None => self.relax(fallback)?,
        };
        solution.copy_from_slice(&end.solution);
        let stalled = Failure::Nonlinear {
            iterations: self.iterations,
            residual: end.norms.balanced / self.goal.first,
        };
        Ok((!is_solved).then(|| self.linear_failure.map_or(stalled, Failure::Linear)))
    }
}
