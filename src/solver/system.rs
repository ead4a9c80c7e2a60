//! The linear system as the Krylov method sees it: for the correction to a guess, with constraints
//! projected out, and scaled to a unit diagonal.
//!
//! Without Dirichlet rows and the old state's mass term in the right side, and with that scaling, the
//! residual's norm is close to the error's in the energy norm.

use std::cell::{Ref, RefCell};
use std::ops::Range;
use std::rc::Rc;

use super::equations::{Equations, Operator, Unknowns};
use crate::parallel::timers::{self, Phase};
use crate::space::{Scalar, Sparse, sum};

pub struct System {
    /// The first operator, which is kept for its unknowns: all have the same.
    first: Rc<dyn Operator>,
    operator: RefCell<Rc<dyn Operator>>,
    /// For each field. Its rows are multiplied by this and its unknowns divided, which weights it in the residual's
    /// norm and leaves the diagonal blocks alone.
    pub balance: RefCell<Vec<f64>>,
    /// For each own unknown: the inverse root of its diagonal, or 0 if it is fixed or idle.
    scale: RefCell<Vec<f64>>,
    /// The same for each scalar.
    scalar_scale: RefCell<Vec<f64>>,
    /// The shifts of the operator that the scale was taken from.
    scaled_for: RefCell<Vec<f64>>,
    work: RefCell<[Vec<f64>; 2]>,
}

/// `1/scale`, or 0 for a fixed unknown.
#[inline]
pub fn inverse(scale: f64) -> f64 {
    if scale == 0.0 { 0.0 } else { 1.0 / scale }
}

impl System {
    /// It must be given a scale before it is used.
    pub fn new(operator: Rc<dyn Operator>) -> Self {
        let space = operator.unknowns().space;
        Self {
            balance: RefCell::new(vec![1.0; space.fields.len()]),
            scale: RefCell::default(),
            scalar_scale: RefCell::default(),
            scaled_for: RefCell::default(),
            work: RefCell::default(),
            operator: RefCell::new(operator.clone()),
            first: operator,
        }
    }

    pub fn unknowns(&self) -> Unknowns<'_> {
        self.first.unknowns()
    }

    pub fn fields(&self) -> Range<usize> {
        0..self.unknowns().space.fields.len()
    }

    pub fn operator(&self) -> Rc<dyn Operator> {
        self.operator.borrow().clone()
    }

    /// The scale stays as it is.
    pub fn set_operator(&self, operator: Rc<dyn Operator>) {
        self.operator.replace(operator);
    }

    pub fn scale(&self) -> Ref<'_, Vec<f64>> {
        self.scale.borrow()
    }

    /// Takes the operator's scaling. Returns whether that has changed, as it does with a step's size. Collective.
    pub fn rescale(&self) -> bool {
        let operator = self.operator();
        if self.scaled_for.replace(operator.shifts()) == operator.shifts() {
            return false;
        }
        let Unknowns { mesh, space, constraints, scalars } = self.unknowns();
        let mut scale = operator.scaling();
        let blocks = operator.blocks();
        let of_scalar = |(index, scalar): (usize, &Scalar)| {
            if scalar.is_given || !operator.has_scalars() || !blocks.as_flattened().contains(&scalar.field) {
                return 0.0;
            }
            let square = |entries: &Sparse, power: i32| -> f64 {
                entries.0.iter().map(|&(dof, entry)| (entry * scale[dof].powi(power)).powi(2)).sum()
            };
            let diagonal = mesh.comm.sum(square(&scalar.motion, -1) + square(&scalar.column, 1));
            inverse((diagonal + scalar.corner.get(index).unwrap_or(&0.0)).sqrt())
        };
        self.scalar_scale.replace(scalars.iter().enumerate().map(of_scalar).collect());
        scale
            .iter_mut()
            .zip(&constraints.fixed)
            .filter(|(_, fixed)| **fixed)
            .for_each(|(scale, _)| *scale = 0.0);
        for idle in self.fields().filter(|field| !blocks.as_flattened().contains(field)) {
            scale[space.range(idle)].fill(0.0);
        }
        self.scale.replace(scale);
        true
    }

    /// The residual of `equations`, scaled but not balanced. Collective.
    pub fn residual(&self, equations: &dyn Equations, solution: &mut [f64]) -> Vec<f64> {
        let _timer = timers::time(Phase::RightHandSide);
        self.scaled(equations.residual(solution))
    }

    /// Scales the own rows of a `residual`, and the scalars' after them.
    pub fn scaled(&self, mut residual: Vec<f64>) -> Vec<f64> {
        let (fields, scalars) = residual.split_at_mut(self.unknowns().space.owned);
        for (rows, scale) in [(fields, self.scale()), (scalars, self.scalar_scale.borrow())] {
            rows.iter_mut().zip(scale.iter()).for_each(|(row, scale)| *row *= scale);
        }
        residual
    }

    /// What the local vector `change` leaves of the own rows of a scaled `residual`. Collective.
    pub fn remainder(&self, residual: &[f64], change: &mut [f64]) -> Vec<f64> {
        let _timer = timers::time(Phase::Operator);
        let Unknowns { space, constraints, .. } = self.unknowns();
        let mut left = space.zeros();
        self.operator.borrow().apply(change, &mut left);
        left.truncate(space.owned);
        constraints.slide(0, &mut left);
        for ((left, row), scale) in left.iter_mut().zip(residual).zip(self.scale().iter()) {
            *left = row - scale * *left;
        }
        left
    }

    /// Those that are solved for.
    pub fn free_scalars(&self) -> Vec<usize> {
        self.scalar_scale
            .borrow()
            .iter()
            .enumerate()
            .filter(|(_, scale)| **scale != 0.0)
            .map(|(index, _)| index)
            .collect()
    }

    /// This rank's share of the squared norm of the scalars' rows in a `residual`, for those that act on `fields`.
    pub fn scalar_square(&self, residual: &[f64], fields: &Range<usize>) -> f64 {
        let Unknowns { mesh, space, scalars, .. } = self.unknowns();
        let rows = scalars.iter().zip(&residual[space.owned..]).filter(|_| mesh.comm.is_root());
        rows.filter(|(scalar, _)| fields.contains(&scalar.field)).map(|(_, row)| row * row).sum()
    }

    /// Of the fields' rows of a scaled `residual`. Collective.
    pub fn balanced_norm(&self, residual: &[f64]) -> f64 {
        let Unknowns { mesh, space, .. } = self.unknowns();
        let balance = self.balance.borrow();
        let square =
            |field: usize| sum([residual], space.range(field), |[row]| [(balance[field] * row).powi(2)])[0];
        mesh.comm.sum(self.fields().map(square).sum::<f64>()).sqrt()
    }

    /// Multiplies each field's part of an own `vector`, which may end after any field, by what `factor` makes of its balance.
    pub fn weigh(&self, vector: &mut [f64], factor: fn(f64) -> f64) {
        for (field, &balance) in
            self.balance.borrow().iter().enumerate().filter(|(_, balance)| **balance != 1.0)
        {
            let factor = factor(balance);
            vector
                .get_mut(self.unknowns().space.range(field))
                .into_iter()
                .flatten()
                .for_each(|entry| *entry *= factor);
        }
    }

    /// The product of the block of the fields `rows` and `columns`. Constrained directions have the identity's rows.
    /// Collective.
    pub fn multiply(&self, rows: &Range<usize>, columns: &Range<usize>, input: &[f64], output: &mut [f64]) {
        let _timer = timers::time(Phase::Operator);
        let Unknowns { space, constraints, .. } = self.unknowns();
        let scale = self.scale();
        let balance = self.balance.borrow();
        let [x, y] = &mut *self.work.borrow_mut();
        x.resize(space.len, 0.0);
        y.resize(space.len, 0.0);

        let given = space.span(columns);
        x[..given.start].fill(0.0);
        x[given.end..space.owned].fill(0.0);
        for field in columns.clone() {
            let range = space.range(field);
            let weight = 1.0 / balance[field];
            let input = &input[range.start - given.start..];
            for ((x, input), scale) in x[range.clone()].iter_mut().zip(input).zip(&scale[range]) {
                *x = weight * scale * input;
            }
        }
        constraints.slide(0, &mut x[..space.owned]);
        self.operator.borrow().apply(x, y);
        constraints.slide(0, &mut y[..space.owned]);

        let start = space.span(rows).start;
        for field in rows.clone() {
            let range = space.range(field);
            let weight = balance[field];
            let products =
                output[range.start - start..].iter_mut().zip(&y[range.clone()]).zip(&scale[range.clone()]);
            if rows == columns {
                products.zip(&input[range.start - start..]).for_each(|(((output, y), &scale), &input)| {
                    *output = if scale == 0.0 { input } else { weight * scale * y }
                });
            } else {
                products.for_each(|((output, y), scale)| *output = weight * scale * y);
            }
        }
        if rows == columns {
            constraints.blocked(start, input, |at, normal| {
                output[at] += normal * f64::from(scale[start + at] != 0.0)
            });
        }
    }
}
