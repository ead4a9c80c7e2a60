//! The linear system as the Krylov method sees it: for the correction to a guess, with constraints
//! projected out, and scaled to a unit diagonal.
//!
//! Without Dirichlet rows and the old state's mass term in the right side, and with that scaling, the
//! residual's norm is close to the error's in the energy norm.

use std::cell::{Cell, Ref, RefCell};
use std::ops::Range;
use std::rc::Rc;

use crate::mhd::{Discretization, MAGNETIC, PRESSURE, Terms, VELOCITY};
use crate::parallel::timers::{self, Phase};
use crate::space::Part;

pub struct System {
    pub discretization: Rc<Discretization>,
    terms: Cell<Terms>,
    /// The magnetic rows are multiplied by this and their unknowns divided, which weights that field in
    /// the residual's norm and leaves the diagonal blocks alone.
    pub balance: Cell<f64>,
    /// For each own unknown: the inverse root of its diagonal, or 0 if it is fixed.
    scale: RefCell<Vec<f64>>,
    work: RefCell<[Vec<f64>; 2]>,
    /// Tells whether this rank wants the solve given up.
    pub is_called_off: Cell<fn() -> bool>,
}

/// `1/scale`, or 0 for a fixed unknown.
#[inline]
pub fn inverse(scale: f64) -> f64 {
    if scale == 0.0 { 0.0 } else { 1.0 / scale }
}

impl System {
    pub fn new(discretization: Rc<Discretization>) -> Self {
        let work = RefCell::new([discretization.space.zeros(), discretization.space.zeros()]);
        Self {
            discretization,
            terms: Cell::default(),
            balance: Cell::new(1.0),
            scale: RefCell::default(),
            work,
            is_called_off: Cell::new(|| false),
        }
    }

    pub fn terms(&self) -> Terms {
        self.terms.get()
    }

    /// The terms with `balance` in them.
    pub fn balanced_terms(&self) -> Terms {
        let (terms, balance) = (self.terms.get(), self.balance.get());
        Terms { lorentz: terms.lorentz / balance, induction: terms.induction * balance, ..terms }
    }

    pub fn scale(&self) -> Ref<'_, Vec<f64>> {
        self.scale.borrow()
    }

    pub fn range(&self, field: usize) -> Range<usize> {
        self.discretization.space.range(field)
    }

    /// Where the flow's own unknowns lie, and the field's.
    pub fn splits(&self) -> [Range<usize>; 2] {
        [0..self.range(PRESSURE).end, self.range(MAGNETIC)]
    }

    /// Whether the magnetic field takes part in the solve.
    pub fn has_field(&self) -> bool {
        self.terms().magnetic_mass != 0.0
    }

    /// Returns whether the scaling changed, as it does with the step's size. Collective.
    pub fn set_terms(&self, terms: Terms) -> bool {
        let rate = terms.velocity_mass;
        if self.terms.replace(terms).velocity_mass == rate {
            return false;
        }
        let (mass, mut scale) =
            (self.discretization.diagonal(Part::Value), self.discretization.diagonal(Part::Derivative));
        for field in [VELOCITY, PRESSURE, MAGNETIC] {
            for dof in self.range(field) {
                let (mass, stiffness) = (mass[dof], scale[dof]);
                scale[dof] = match field {
                    _ if self.discretization.constraints.fixed[dof] => 0.0,
                    VELOCITY => (rate * mass + terms.viscosity * stiffness).sqrt().recip(),
                    // The pressure's diagonal is that of its Schur complement's approximation.
                    PRESSURE => (rate / stiffness + terms.viscosity / mass).sqrt(),
                    _ => (rate * mass + stiffness).sqrt().recip(),
                };
            }
        }
        self.scale.replace(scale);
        true
    }

    /// The product of the block that has the own `rows` and `columns`. Constrained directions have the
    /// identity's rows. Collective.
    pub fn multiply(
        &self,
        [rows, columns]: [Range<usize>; 2],
        is_diagonal: bool,
        input: &[f64],
        output: &mut [f64],
    ) {
        let _timer = timers::time(Phase::Operator);
        let Discretization { space, operator, constraints, .. } = &*self.discretization;
        let (scale, [x, y]) = (self.scale(), &mut *self.work.borrow_mut());
        x[..columns.start].fill(0.0);
        x[columns.end..space.owned].fill(0.0);
        for ((x, input), scale) in x[columns.clone()].iter_mut().zip(input).zip(&scale[columns.clone()]) {
            *x = scale * input;
        }
        constraints.slide(&mut x[..space.owned]);
        operator.apply(space, &self.balanced_terms(), x, y);
        constraints.slide(&mut y[..space.owned]);

        let products = output.iter_mut().zip(&y[rows.clone()]).zip(&scale[rows.clone()]);
        if !is_diagonal {
            products.for_each(|((output, y), scale)| *output = scale * y);
            return;
        }
        products.zip(input).for_each(|(((output, y), &scale), &input)| {
            *output = if scale == 0.0 { input } else { scale * y }
        });
        if rows.start == 0 {
            constraints.blocked(input, |dof, normal| output[dof] += normal);
        }
    }
}
