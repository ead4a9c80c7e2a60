//! A temperature that does not act on the flow. It is solved for after the flow, with the new velocity, on vectors of its own.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use crate::error::Result;
use crate::mhd::form::Form;
use crate::mhd::fused::Pass;
use crate::mhd::{Chooser, Diagnostics, Discretization, History, Step};
use crate::parallel::timers::{self, Phase};
use crate::solver::settings::{PreconditionerKind, SolverSettings};
use crate::solver::{
    Advisor, Equations, Failure, Group, Guess, Operator, Solver, Unknowns, Variation, Visitor,
};
use crate::space::{Constraints, MixedSpace, Space};

/// The temperature's unknowns, as a system with one field.
struct Alone {
    discretization: Rc<Discretization>,
    field: usize,
    space: MixedSpace,
    constraints: Constraints,
    /// The input and output of the kernels, which work on local vectors of all fields. Only the temperature's pages are touched.
    double: RefCell<[Vec<f64>; 2]>,
    single: RefCell<[Vec<f32>; 2]>,
}

impl Alone {
    /// Where the own unknowns and the ghosts lie in a vector of the temperature, and in one of all fields.
    fn ranges(&self) -> [(Range<usize>, Range<usize>); 2] {
        let whole = &self.discretization.space;
        [
            (self.space.range(0), whole.range(self.field)),
            (self.space.ghost_range(0), whole.ghost_range(self.field)),
        ]
    }

    fn unknowns(&self) -> Unknowns<'_> {
        Unknowns {
            mesh: &self.discretization.mesh,
            space: &self.space,
            constraints: &self.constraints,
            scalars: &[],
        }
    }

    /// As `mhd::Operator::apply`. Collective.
    fn apply<T: Pass>(&self, form: &Form, room: &RefCell<[Vec<T>; 2]>, x: &mut [T], y: &mut [T]) {
        let [input, output] = &mut *room.borrow_mut();
        self.space.near_halo.update(x, 1);
        for (own, whole) in self.ranges() {
            input[whole.clone()].copy_from_slice(&x[own]);
            output[whole].fill(T::default());
        }
        let operator = &self.discretization.operator;
        operator.add(&[operator.fused.interior(), operator.fused.border()], form, input, output);
        self.ranges().into_iter().for_each(|(own, whole)| y[own].copy_from_slice(&output[whole]));
        self.space.near_halo.accumulate(y, 1);
    }
}

struct Linear {
    alone: Rc<Alone>,
    form: Form,
}

impl Operator for Linear {
    fn unknowns(&self) -> Unknowns<'_> {
        self.alone.unknowns()
    }

    fn apply(&self, x: &mut [f64], y: &mut [f64]) {
        self.alone.apply(&self.form, &self.alone.double, x, y);
    }

    fn apply_single(&self, x: &mut [f32], y: &mut [f32]) {
        self.alone.apply(&self.form, &self.alone.single, x, y);
    }

    fn blocks(&self) -> Vec<[usize; 2]> {
        vec![[0, 0]]
    }

    fn for_each_matrix(&self, _: &[usize], visit: Visitor) {
        self.alone.discretization.field_matrices(&self.form, self.alone.field, visit);
    }

    fn shifts(&self) -> Vec<f64> {
        vec![self.form.mass[self.alone.field]]
    }

    fn scaling(&self) -> Vec<f64> {
        let Alone { discretization, field, .. } = &*self.alone;
        discretization.scaling(&self.form)[discretization.space.range(*field)].to_vec()
    }
}

struct HeatEquation<'a> {
    alone: &'a Rc<Alone>,
    chooser: &'a Chooser,
    history: &'a History,
    step: &'a Step,
}

impl HeatEquation<'_> {
    fn form(&self, affine: bool) -> Form {
        Form { affine, scalars: false, ..self.step.statement.form.only(&[self.alone.field]) }
    }
}

impl Equations for HeatEquation<'_> {
    fn residual(&self, solution: &mut [f64]) -> Vec<f64> {
        let Alone { discretization, field, space, constraints, double, .. } = &**self.alone;
        let mut residual = space.zeros();
        self.alone.apply(&self.form(true), double, solution, &mut residual);
        residual.truncate(space.owned);
        let right_side = &self.step.statement.right_side[discretization.space.range(*field)];
        residual.iter_mut().zip(right_side).for_each(|(product, right)| *product = right - *product);
        constraints.project(&mut residual);
        residual
    }

    fn operator(&self, _: f64) -> Rc<dyn Operator> {
        Rc::new(Linear { alone: self.alone.clone(), form: self.form(false) })
    }

    fn advisor(&self, _: f64) -> Box<dyn Advisor + '_> {
        Box::new(self.chooser.passive_advice(
            &self.alone.discretization,
            self.alone.unknowns(),
            self.form(false),
        ))
    }

    fn groups(&self) -> Vec<Group> {
        vec![Group { fields: 0..1, weight: 1.0 }]
    }

    fn variation(&self, _: usize, scale: &[f64]) -> Variation {
        self.alone.discretization.variation(self.history, &self.step.statement.form, self.alone.field, scale)
    }
}

/// Solves for the fields that a step's `Statement` leaves out, since they act on no other.
pub struct Passive {
    alone: Rc<Alone>,
    /// Its options begin with `heat_`.
    pub solver: Solver,
    /// Of the last solve.
    solution: Vec<f64>,
}

impl Passive {
    /// Nothing if the problem has no such field. Collective.
    pub fn new(discretization: &Rc<Discretization>, settings: SolverSettings) -> Option<Self> {
        let Discretization { mesh, space: whole, problem, constraints, .. } = &**discretization;
        let field = discretization.passive_field()?;
        let space = Space::new(&mesh.entities, mesh.cells.len(), problem.fields[field].element(mesh.dim), 1);
        let fixed =
            [whole.range(field), whole.ghost_range(field)].map(|range| &constraints.fixed[range]).concat();
        let alone = Rc::new(Alone {
            discretization: discretization.clone(),
            field,
            space: MixedSpace::new(mesh, vec![space]),
            constraints: Constraints { fixed, block: 1, ..Constraints::default() },
            double: RefCell::new([(); 2].map(|()| vec![0.0; whole.len])),
            single: RefCell::new([(); 2].map(|()| vec![0.0; whole.len])),
        });
        let first =
            Rc::new(Linear { alone: alone.clone(), form: Form::masses(&problem.fields).only(&[field]) });
        let solver = Solver::new(
            first,
            SolverSettings { preconditioner: PreconditionerKind::Auto, ..settings },
            "heat_",
        );
        Some(Self { solution: alone.space.zeros(), alone, solver })
    }

    /// Completes a `step` whose other fields are solved for. `last` are the diagnostics of the newest state. Collective.
    pub fn solve(
        &mut self,
        chooser: &Chooser,
        history: &History,
        last: &Diagnostics,
        step: &mut Step,
        guess: Guess,
    ) -> Result<Option<Failure>> {
        let discretization = &*self.alone.discretization;
        let timer = timers::time(Phase::RightHandSide);
        let mut unknown = std::mem::take(&mut step.unknown);
        discretization.space.halo.update(&mut unknown, 1);
        discretization.heated.as_ref().expect("the problem has heat").carry(
            discretization,
            history,
            last,
            step,
            &unknown,
        )?;
        let [(own, whole), _] = self.alone.ranges();
        self.solution[own.clone()].copy_from_slice(&unknown[whole.clone()]);
        drop(timer);

        let equation = HeatEquation { alone: &self.alone, chooser, history, step };
        let failure = self.solver.solve(&equation, &mut self.solution, guess, &mut drop)?;
        unknown[whole].copy_from_slice(&self.solution[own]);
        step.unknown = unknown;
        Ok(failure)
    }

    /// Notes that the `step` of the last solve stands. Collective.
    pub fn accept(&mut self, chooser: &Chooser, history: &History, step: &Step) {
        self.solver.accept(&HeatEquation { alone: &self.alone, chooser, history, step }, &self.solution);
    }
}
